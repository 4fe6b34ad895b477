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
        let (original, returned) = (moments(model, 1), moments(&exported(model), 2));
        // Four standard errors of the difference of means, which is wider than that of the deviations.
        let bar = 4.0 * original[1] * (2.0 / REPLICATES).sqrt();
        assert!((0..2).all(|moment| (original[moment] - returned[moment]).abs() < bar), "{original:?} {returned:?}");
    }
}

#[test]
fn without_self_exclusion_the_equations_are_the_same() {
    for (model, column) in [(COUNTS, "A"), (SITES, "F")] {
        let original = last_row(model, "solve --until 3", &[column])[0];
        let returned = last_row(&exported(model), "solve --until 3 --set self_exclusion=0", &[column])[0];
        assert!((returned / original - 1.0).abs() < 1e-6, "{original} {returned}");
    }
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
