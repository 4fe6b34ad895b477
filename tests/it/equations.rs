//! The printed equations, and the limits that they state.

use crate::common::{ecoc_in, files_in, folder_with, root};
use ecoc::{Average, Family, Model, Notation, Solver, Times};

/// The equations of a model, as one line.
fn equations(model: &str) -> Result<String, String> {
    let text = Model::parse(model).unwrap().equations(Notation::Text, None).map_err(|error| error.to_string())?;
    Ok(text.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[track_caller]
fn assert_states(model: &str, expected: &str) {
    let text = equations(model).unwrap_or_else(|message| message);
    assert!(text.contains(expected), "expected `{expected}` in: {text}");
}

#[test]
fn the_gallery_keeps_its_equations() {
    for path in files_in("models", "eco") {
        let text = Model::load(&path).unwrap().equations(Notation::Text, None).unwrap();
        insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), text);
    }
}

#[test]
fn the_gallery_is_well_formed_in_every_markup() {
    for path in files_in("models", "eco") {
        let model = Model::load(&path).unwrap();
        let html = format!("<div>{}</div>", model.equations(Notation::MathMl, None).unwrap());
        assert!(roxmltree::Document::parse(&html).unwrap().descendants().any(|node| node.has_tag_name("mfrac")));
        let latex = model.equations(Notation::Latex, None).unwrap();
        assert!(latex.is_ascii() && latex.matches('{').count() == latex.matches('}').count(), "{latex}");
        assert!(model.family() == Family::Points || model.equations(Notation::Python, None).is_ok(), "{path:?}");
    }
}

#[test]
fn each_notation_keeps_its_form() {
    let model = Model::parse(include_str!("../../models/savanna.eco")).unwrap();
    for notation in [Notation::Latex, Notation::Python, Notation::R, Notation::Xpp] {
        insta::assert_snapshot!(
            format!("savanna_as_{notation:?}").to_lowercase(),
            model.equations(notation, None).unwrap()
        );
    }
}

#[test]
fn terms_that_vanish_with_the_scale_are_dropped() {
    let limit =
        |rest: &str, expected: &str| assert_states(&format!("param K = 100\nstates A, B\nscale K\n{rest}"), expected);
    limit("param c = 0.3 / K\nA + B -> 2 B at c", "db/dt = 0.3 a b");
    limit("2 A -> B at 1 / K", "da/dt = −2 a² db/dt = a²");
    limit("A -> 0 at (A - 1) / K\n0 -> A at 5", "da/dt = −a² db");
    limit("fn f(n) = n / (n + K)\nA -> 0 at f(B)", "da/dt = −a b / (1 + b)");
    limit("fn f(u) = u^2\nA -> 0 at f(B / K)", "da/dt = −f(b) a");
    limit("param p = 2\nA -> 0 at 1 - (1 - p / K)^B", "da/dt = exp(−p b) a − a");
    limit("A -> 0 at K * (exp(1 / K) - 1)", "da/dt = −a db");
    limit("A -> 0 at log(B) - log(K)", "da/dt = −log(b) a");
    limit("A -> 0 at B >= 1", "da/dt = −𝟙[b > 0] a");
    limit("A -> 0 at total K", "da/dt = −𝟙[a > 0]");
    for growing in ["A -> 0 at B", "A + B -> 0 at 1", "A -> 0 at log(B)", "A -> 0 at sqrt(K)"] {
        limit(growing, "grows with the scale K");
    }
    limit("A -> 0 at 1 + sin(B)", "no limit of the rate could be found");
}

#[test]
fn a_saturating_rate_is_not_saturated_by_an_absent_state() {
    let rates = [
        ("tanh(B)", 0.0, 1.0),
        ("erf(1 - B)^2", 0.710_144_626_438_078, 1.0),
        ("exp(1 - B)", 1f64.exp(), 0.0),
        ("1 / (1 + exp(50 - B))", 0.0, 1.0),
        ("1 / (2 + B)", 0.5, 0.0),
        ("(1 + B)^-2", 1.0, 0.0),
        ("1 / max(1, B)", 1.0, 0.0),
        ("max(0, 1 - B)", 1.0, 0.0),
        ("1 / (1 + exp(B))", 0.5, 0.0),
        ("1 / (1 + B) + 1 / (2 + C)", 1.5, 0.5),
        ("1 - 1 / (1 + B) / (1 + C)", 0.0, 1.0),
        ("1 / (1 + B * C)", 1.0, 1.0),
        ("(3 + B) / (1 + B)", 3.0, 1.0),
    ];
    for (rate, without, with) in rates {
        for (start, expected) in [("0", without), ("K", with)] {
            let text = format!("param K = 1000\nstates A, B, C\nscale K\nA -> 0 at {rate}\ninit A = K, B = {start}");
            let solver = Solver::new(&Model::parse(&text).unwrap(), Times::new(1.0, Some(1.0)).unwrap());
            let left = solver.table().unwrap().column("A").unwrap()[1] / 1000.0;
            assert!((left.ln() + expected).abs() < 1e-6, "{rate} with B = {start}: {left}");
        }
    }
}

#[test]
fn a_kernel_may_carry_the_scale() {
    let model = "param K = 100\nspace patches(2)\nstates A\nscale K\nkernel W = 1 / K\nA -> 0 at W[A]";
    assert_states(model, "daᵢ/dt = −K aᵢ ∑ⱼ Wᵢⱼ aⱼ");
}

#[test]
fn a_site_counts_itself_only_where_it_has_weight() {
    let model = |space: &str| format!("{space}\nstates G, F\nkernel W = gaussian(1)\nF -> G at W[all F]\ninit F = 1");
    assert_states(&model("space lattice(9)\nsites"), "W(x, x) P_F(x)");
    assert!(!equations(&model("space line(0..9)\nsites 99")).unwrap().contains("W(x, x)"));
}

#[test]
fn names_that_look_alike_stay_apart() {
    assert_states("param beta = 1, β = 2\nstates A\nA -> 0 at beta\nA -> 2 A at β", "dA/dt = (β − beta) A");
}

#[test]
fn ten_thousand_transitions_are_collected() {
    let chain: String = (0..5_000).map(|i| format!("S{i} -> S{} at k\nS{i} + E -> E at k\n", i + 1)).collect();
    let states: Vec<String> = (0..=5_000).map(|i| format!("S{i}")).collect();
    assert_states(&format!("param k = 1\nstates E, {}\n{chain}", states.join(", ")), "dS₇/dt = k S₆ − k S₇ − k E S₇");
}

#[test]
fn what_a_target_cannot_do_is_refused() {
    let ring = ecoc_in(root(), &["gke", "models/ring.eco", "--format", "xpp"]);
    assert!(ring.status == 1 && ring.stderr.contains("--format python"), "{}", ring.stderr);
    let folder = folder_with(&[("m.eco", "states A\nA -> 0 at sqrt(A)\nwhen A < 5: A = 9\ninit A = 1")]);
    let refusal = |average| ecoc_in(folder.path(), &["gke", "m.eco", "--format", "xpp", "--average", average]).stderr;
    assert!(refusal("poisson").contains("no closed form") && refusal("none").contains("true at the start"));
    let sites = Model::load(root().join("models/ring.eco")).unwrap();
    assert!(sites.equations(Notation::Text, Some(Average::Poisson)).unwrap_err().to_string().contains("is for counts"));
}
