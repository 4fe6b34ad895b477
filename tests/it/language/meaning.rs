use super::first_row;
use ecoc::{Model, ModelBuilder, Parameters};

fn value(expression: &str) -> f64 {
    first_row(&Model::parse(&format!("states A\nobserve it = {expression}")).unwrap())[1]
}

#[test]
fn arithmetic() {
    let cases = [
        ("1/2", 0.5),
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1 * 3", 1.5),
        ("8 / 2 / 0.5", 8.0),
        ("8 / 2 * 4", 16.0),
        ("1 - 2 - 3 + 4", 0.0),
        ("1 - (2 - 3)", 2.0),
        ("2 * -3 - -1", -5.0),
        ("1 < 2 <= 2 < 3", 1.0),
        ("3 > 2 > 1", 1.0),
        ("(3 > 2) > 1", 0.0),
        ("not 1 > 2 and 0 or 1", 1.0),
        ("not 0 and 0", 0.0),
        ("mod(-1, 3)", 2.0),
        ("min(3, 1, 2) + max(1, 5)", 6.0),
        ("ratio(A, A) + if(A > 0, 1 / A, 4)", 4.0),
        ("A > 0 and 0 / A > 1", 0.0),
        ("1e2 + .5 + 1.5E-1 * 0", 100.5),
        ("disc_overlap(0.5, 1, 2) / pi", 1.0),
    ];
    for (expression, expected) in cases {
        assert_eq!(value(expression), expected, "{expression}");
    }
    assert!(value("max(0 / A, 1) > 0").is_nan());
}

#[test]
fn own_names_hide_built_in_ones_and_keywords_keep_to_their_places() {
    let text = "param pi = 3, exp = 2, total = 5, scale = 7, rest_time = 1, β = 13, at_risk = 1, density = 4
                states E, I, N
                init: E -> I at (total) * at_risk
                when: I -> N at total scale
                init E = density, I = rest_time
                observe y = pi * exp + β";
    assert_eq!(first_row(&Model::parse(text).unwrap()), [4.0, 1.0, 0.0, 19.0]);
}

#[test]
fn lines_go_on_and_come_in_any_order() {
    let text = "observe sum = A +  # a comment (\n\n b\n init A =\n f(1,\n 2)\n A ->\n 0 at\n b\n fn f(u, v) = u + v\n param a = 2,\n b = 2 * a\n states A";
    assert_eq!(first_row(&Model::parse(text).unwrap()), [3.0, 7.0]);
}

#[test]
fn a_name_in_backticks_may_hold_a_comment_sign() {
    let model = Model::parse("states `plot #1`, B\n`plot #1` -> B at 1 # a comment").unwrap();
    assert!(model.rate_graph(ecoc::GraphFormat::Text).contains("`plot #1` -> B at 1\n"));
}

#[test]
fn text_pasted_from_a_paper_reads_as_typed() {
    let typed = "space patches(2)\nstates A\nkernel K = patch' - 1\nA -> 0 at 2 * K[A] * (A >= 1e-3)\n";
    let pasted =
        "\u{feff}space\u{a0}patches(2)\r\nstates\u{2009}A\r\nkernel K = patch’ − 1\rA → ∅ at 2 × K[A] · (A ≥ 1e−3)";
    let graph = |text: &str| Model::parse(text).unwrap().rate_graph(ecoc::GraphFormat::Json);
    assert_eq!(graph(typed), graph(pasted));
}

#[test]
fn settings_carry_into_what_is_defined_from_them() {
    let model =
        Model::parse("space patches(2)\nparam a = 1, size = [a, 2 * a], more = size + patch\nstates A\ninit A = more")
            .unwrap();
    assert_eq!(first_row(&model), [6.0]);
    assert_eq!(model.with("a", 10.0).unwrap().parameter("more"), Some(&[11.0, 22.0][..]));
    assert_eq!(first_row(&model.with("size", 5.0).unwrap()), [13.0]);
    assert_eq!(first_row(&model.with_all(&Parameters::new().set_by_patch("size", &[0.0, 7.0])).unwrap()), [10.0]);
}

#[test]
fn a_kernel_reads_another() {
    let arrivals = |kernels: &str| {
        let text = format!(
            "space patches(2)\nparam size = [1, 4]\nstates A, B\n0 -> B at patch * K[A]\ninit A = 10^patch\n{kernels}"
        );
        let solver = ecoc::Solver::new(&Model::parse(&text)?, ecoc::Times::new(1.0, Some(1.0))?);
        ecoc::Result::Ok(solver.table()?.column("B").unwrap()[1].round())
    };
    assert_eq!(
        arrivals("kernel K = J / size'\nkernel J = 2 * M\nkernel M = [[1, 2], [3, 4]]").unwrap(),
        120.0 + 2.0 * 260.0
    );
    assert!(arrivals("kernel K = J\nkernel J = 2 * K").unwrap_err().to_string().contains("[E005]"));
}

#[test]
fn rounding_does_not_shorten_a_reach_on_a_lattice() {
    let seen = |kernel: &str| {
        let text = format!("space lattice(20)\nstates A, B\nkernel K = {kernel}\n0 -> B at K[A]\ninit A = x == 0");
        let solver = ecoc::Solver::new(&Model::parse(&text).unwrap(), ecoc::Times::new(1.0, Some(1.0)).unwrap());
        solver.table().unwrap().column("B").unwrap()[1]
    };
    assert!((seen("1 within 0.3 / 0.1") - 7.0).abs() < 1e-9);
    assert!((seen("disc(0.3 / 0.1)") - 1.0).abs() < 1e-9, "the mass and the taps count the same nodes");
}

#[test]
fn exact_starts_are_whole_and_add_up() {
    let start = |sites: u32, init: &str| {
        first_row(&Model::parse(&format!("sites {sites}\nstates A, B, C\ninit exactly {init}")).unwrap())
    };
    assert_eq!(start(10, "A = 0.3, B = 0.26, C = rest"), [0.3, 0.3, 0.4]);
    assert_eq!(start(2, "A = rest, B = 0.25"), [0.5, 0.5, 0.0]);
    assert_eq!(start(4, "A = 1/3, B = 1/3, C = 1/3"), [0.5, 0.25, 0.25]);
}

#[test]
fn a_model_built_in_code_is_the_model_written_out() {
    let built = ModelBuilder::new()
        .parameter("b", 0.1)
        .states(["A"])
        .transition("A -> 2 A", "b")
        .start("A", "5")
        .statement("observe y = b");
    assert_eq!(first_row(&built.build().unwrap()), [5.0, 0.1]);
}
