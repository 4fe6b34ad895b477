use super::last_row;
use ecoc::Model;

const COUNTS: &str = "
    param β = 1.2, crowding = β / 30, quality = [1, 0.5]
    space patches(2)
    states A, B
    kernel rivals = if(patch == patch', crowding, 0.01)
    kernel roads = [[0.2, 0.8], [0.3, 0]]
    birth: A -> A + A via roads at β * quality
    death: A -> 0 at rivals[A + B]
    2 A -> B at 0.02
    B -> 0 at total 0.5 * global(B) / (1 + B)
    observe share = ratio(B, A + B)
    init A = 12 * quality, B = 2";

const SITES: &str = "
    space patches(2)
    param size = [4, 6], cover = [0.5, 0]
    sites size
    states G, F
    kernel seeds = [[2, 0.5], [1, 1.5]]
    G -> F at seeds[F]
    F -> G at 0.2 + seeds[F] * G
    init exactly F = cover, G = rest";

const HARVEST: &str = "
    states A
    net A at 1 - A / 20 + 0.3 * sin(2 * pi * t)
    when t >= 1: A = floor(A / 2)
    init A = 15";

fn exported(model: &str) -> String {
    Model::parse(model).unwrap().to_sbml().unwrap()
}

#[test]
fn what_comes_back_reads_as_the_model_did() {
    insta::assert_snapshot!(Model::parse(&exported(COUNTS)).unwrap().text());
}

#[test]
fn what_comes_back_is_the_same_process() {
    const REPLICATES: f64 = 4000.0;
    for (model, column) in [(COUNTS, "A"), (COUNTS, "share"), (SITES, "F"), (HARVEST, "A")] {
        let moments = |model: &str, seed: u8| {
            let command = format!("simulate --until 2 --every 2 --summary --replicates {REPLICATES} --seed {seed}");
            last_row(model, &command, &[&format!("{column}_mean"), &format!("{column}_sd")])
        };
        let original = moments(model, 1);
        let returned = moments(&exported(model), 2);
        // Four standard errors of the difference of means, which is wider than that of the deviations.
        let bar = 4.0 * original[1] * (2.0 / REPLICATES).sqrt();
        assert!((0..2).all(|moment| (original[moment] - returned[moment]).abs() < bar), "{original:?} {returned:?}");
    }
}

const SCALED: &str = "
    param K = 20
    scale K
    space patches(2)
    states A, B
    kernel rivals = [[1, 0.5], [0.25, 1]]
    A -> 2 A at A / (3 + A)
    A -> B at rivals[A] / K
    0 -> A at 2
    B -> 0 at total 0.2 * K + 1
    init A = [10, 4], B = 30";

const RUNS_OUT: &str = "
    states A, B
    0 -> A at 0.5 * t
    A -> B at total 1
    init A = 0.25";

/// 0.1 + 0.2 is just above 0.3.
const TIED: &str = "
    space patches(2)
    states A, B
    kernel K = [[0.1, 0.2], [0.1, 0.2]]
    0 -> A at 1 + (K[B] > 0.3)
    init B = 1";

const RANDOM: &str = "
    states A
    A -> 0 at 0.1 * mod(t, 0.7)
    init A = 100 * (uniform(0, 1) < 0.3) + poisson(3)^2";

#[test]
fn what_comes_back_has_the_same_equations() {
    let models = [COUNTS, HARVEST, SCALED, RUNS_OUT, TIED, RANDOM].map(|model| (model, "A"));
    for (model, column) in models.into_iter().chain([(SITES, "F"), (SCALED, "B")]) {
        let original = last_row(model, "solve --until 3", &[column])[0];
        let returned = last_row(&exported(model), "solve --until 3", &[column])[0];
        assert!((returned / original - 1.0).abs() < 1e-6, "{original} {returned} {model}");
    }
}

#[test]
fn the_exact_rates_can_be_integrated_too() {
    let pairs = exported("states A\n2 A -> A at 1\ninit A = 2");
    let found = last_row(&pairs, "solve --until 1 --set self_exclusion=1", &["A"])[0];
    assert!((found - 1.0 / (1.0 - 0.5 * (-1f64).exp())).abs() < 1e-6, "{found}");
}

#[test]
fn a_random_start_is_noted() {
    assert!(Model::parse(RANDOM).unwrap().sbml_notes()[0].contains("model:4: SBML has no random start"));
    assert!(Model::parse(SITES).unwrap().sbml_notes().is_empty());
}

#[test]
fn any_name_becomes_a_legal_id() {
    let returned = Model::parse(&exported("states `2nd`, Δ\n`2nd` -> Δ at 1")).unwrap();
    assert_eq!(returned.states(), ["_2nd", "Delta"]);
}

#[test]
fn what_sbml_cannot_hold_is_refused() {
    let refusal = |model: &str| Model::parse(model).unwrap().to_sbml().unwrap_err().to_string();
    assert!(refusal("space lattice(4)\nstates A\nA -> 0 at 1\ninit A = 1").contains("lattice"));
    assert!(refusal("states A\nA -> 0 at erf(A)\ninit A = 1").contains("`erf`"));
}
