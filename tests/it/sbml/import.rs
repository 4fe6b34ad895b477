use super::{document, event, last_row, math, reaction, trigger};
use crate::common::{ecoc, files_in};
use ecoc::{Model, Notation, Solver, Times};

fn imported(rest: &str) -> Model {
    Model::parse(&document(rest)).unwrap()
}

/// The value of a formula, as the initial assignment of a parameter.
fn value(formula: &str) -> f64 {
    let assignment = format!("<initialAssignment symbol=\"k\">{}</initialAssignment>", math(formula));
    let rest = format!(
        "<listOfInitialAssignments>{assignment}</listOfInitialAssignments>{}",
        reaction("reversible=\"0\"", "k")
    );
    imported(&rest).parameter("k").unwrap()[0]
}

fn transitions(model: &Model) -> Vec<String> {
    let lines = model.text().lines().filter(|line| line.contains("->"));
    lines.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn whole_models_read_well_and_load_without_warnings() {
    for file in files_in("tests/it/sbml/models", "xml") {
        let name = file.file_stem().unwrap().to_str().unwrap();
        insta::assert_snapshot!(name, ecoc(&["import", file.to_str().unwrap()]));
        assert_eq!(Model::load(&file).unwrap().warnings(false), "");
    }
}

#[test]
fn settings_are_written_into_the_text() {
    assert!(ecoc(&["import", "tests/it/sbml/models/enzyme.xml", "--set", "k=0.25"]).contains("\nparam k = 0.25\n"));
}

#[test]
fn operators_keep_their_meaning() {
    for (formula, expected) in [
        ("(minus 1 (minus 2 3))", 2.0),
        ("(divide 12 (times 2 3))", 2.0),
        ("(power -2 2)", 4.0),
        ("(minus (power 2 2))", -4.0),
        ("(power (power 2 3) 2)", 64.0),
        ("(plus (times) (plus) X TIME)", 11.0),
        ("(root (degree 3) 27)", 3.0),
        ("(plus (log 1000) (log (logbase 2) 8) (ln <exponentiale/>))", 7.0),
        ("(quotient -7 2)", -3.0),
        ("(rem -7 2)", -1.0),
        ("(rem 7 -2)", 1.0),
        ("(lt 1 3 2)", 0.0),
        ("(eq (lt 1 2) (lt 3 4))", 1.0),
        ("(xor <true/> <true/> <true/>)", 1.0),
        ("(and (or <true/> <true/>) (not (implies <false/> <false/>)))", 0.0),
        ("(piecewise (piece 1 (lt X 5)) (piece 2 (lt X 20)) (piece 3 (lt X 30)) (otherwise 4))", 2.0),
        ("(factorial 5)", 120.0),
        ("(sinh 0.5)", 0.5f64.sinh()),
        ("(arccosh 2)", 2f64.acosh()),
        ("(arccoth 2)", 0.5f64.atanh()),
    ] {
        assert!((value(formula) - expected).abs() < 1e-14, "{formula}");
    }
}

#[test]
fn a_long_piecewise_takes_its_first_true_piece() {
    let pieces: String = (0..500).map(|bound| format!("(piece {bound} (lt (times X 31.7) {bound}))")).collect();
    assert_eq!(value(&format!("(piecewise {pieces})")), 318.0);
}

#[test]
fn numbers_are_exact() {
    for number in [0.1 + 0.2, 1.0 / 3.0, 6.02214179e23, 5e-324, f64::MAX, -1.2345678901234567e-5] {
        assert_eq!(value(&format!("{number:e}")), number);
    }
}

#[test]
fn a_law_is_per_individual_only_where_that_is_the_same() {
    let written = |law| transitions(&imported(&reaction("reversible=\"false\"", law)));
    assert_eq!(written("(divide (times k X) (plus 1 X))"), ["R: X -> Y at k / (1 + X)"]);
    assert_eq!(written("(times k (power X 2))"), ["R: X -> Y at total k * X^2"]);
}

#[test]
fn a_catalyst_that_the_law_does_not_need_cannot_hold_it_up() {
    let growth = reaction("", "k").replace("\"Y\" stoichiometry=\"1\"", "\"X\" stoichiometry=\"2\"");
    assert_eq!(transitions(&imported(&growth)), ["R: 0 -> X at k"]);
}

#[test]
fn a_reversible_law_is_split_through_functions_and_denominators() {
    let law = math("(lambda (bvar s) (bvar p) (divide (minus s (times 3 p)) (plus 1 s p)))");
    let function = format!(
        "<listOfFunctionDefinitions><functionDefinition id=\"f\">{law}</functionDefinition></listOfFunctionDefinitions>"
    );
    let model = imported(&(function + &reaction("", "(times k (@f X Y))")));
    assert_eq!(transitions(&model), ["R: X -> Y at k / (1 + X + Y)", "R_back: Y -> X at k * 3 / (1 + X + Y)"]);
    assert_eq!(model.warnings(false), "");
    assert_eq!(transitions(&imported(&reaction("", "(times k X (plus 1 (sin TIME)))"))).len(), 1);
}

#[test]
fn ids_that_are_keywords_keep_their_columns() {
    let text = document(&reaction("", "(times k X)"));
    for [x, y, k] in [["in", "net", "total"], ["rest", "pi", "exp"], ["x", "if", "at"]] {
        let mut renamed = text.clone();
        for (old, new) in [("X", x), ("Y", y), ("k", k)] {
            renamed = renamed.replace(&format!("\"{old}\""), &format!("\"{new}\""));
            renamed = renamed.replace(&format!(">{old}<"), &format!(">{new}<"));
        }
        let model = Model::parse(&renamed).unwrap();
        assert_eq!(model.columns(), vec![x.to_string(), y.to_string()]);
        assert_eq!(model.parameter(k), Some(&[2.0][..]));
    }
}

#[test]
fn a_trigger_that_starts_true_fires_only_if_it_was_false_before() {
    for (initial_value, expected) in [(false, 7.0), (true, 0.0)] {
        let model = document(&event(&trigger(initial_value, "(gt X 5)"), "Y", "7"));
        assert_eq!(last_row(&model, "simulate --until 1 --seed 1", &["Y"]), [expected]);
    }
}

#[test]
fn events_that_fire_together_read_the_values_that_they_ask_for() {
    let late = trigger(true, "(geq TIME 1)");
    for (from_trigger_time, expected) in [(true, 10.0), (false, 3.0)] {
        let copy =
            event(&late, "Y", "X").replace("id=\"E\"", &format!("useValuesFromTriggerTime=\"{from_trigger_time}\""));
        let model = document(&(event(&late, "X", "3") + &copy));
        assert_eq!(last_row(&model, "simulate --until 2 --seed 1", &["X", "Y"]), [3.0, expected]);
    }
}

#[test]
fn an_event_does_not_see_a_later_one_with_the_same_trigger() {
    let late = trigger(true, "(geq TIME 1)");
    let events = [event(&late, "X", "3"), event(&late, "Z", "Y"), event(&late, "Y", "X")].concat();
    let third = r#"<species id="Z" initialAmount="5" compartment="cell" hasOnlySubstanceUnits="true"/>"#;
    let model = document(&format!("<listOfSpecies>{third}</listOfSpecies>{events}"));
    assert_eq!(last_row(&model, "simulate --until 2 --seed 1", &["X", "Y", "Z"]), [3.0, 10.0, 0.0]);
}

#[test]
fn an_event_switches_a_parameter() {
    let model = document(&(reaction("", "(times k X)") + &event(&trigger(true, "(geq TIME 1)"), "k", "0.5")));
    let row = last_row(&model, "solve --until 3", &["X", "k"]);
    assert!((row[0] - 10.0 * (-3f64).exp()).abs() < 1e-6 && row[1] == 0.5, "{row:?}");
}

#[track_caller]
fn assert_solves_to(model: &str, column: &str, expected: f64) {
    let found = last_row(model, "solve --until 3", &[column])[0];
    assert!((found / expected - 1.0).abs() < 1e-6, "{found} for {expected}");
}

/// X → 2 X.
fn growth(attributes: &str, law: &str) -> String {
    reaction(attributes, law).replace("\"Y\" stoichiometry=\"1\"", "\"X\" stoichiometry=\"2\"")
}

#[test]
fn a_law_that_turns_negative_runs_its_reaction_backward() {
    let decay = (-3f64).exp();
    for reversible in ["reversible=\"true\"", "reversible=\"false\""] {
        let logistic = document(&growth(reversible, "(times X (minus 1 (divide X 4)))"));
        assert_solves_to(&logistic, "X", 4.0 / (1.0 - 0.6 * decay));
        let gompertz = document(&growth(reversible, "(times X (ln (divide 4 X)))"));
        assert_solves_to(&gompertz, "X", 4.0 * 2.5f64.powf(decay));
        // The reactant starts at 0, and is made by the backward reaction.
        let exchange = document(&reaction(reversible, "(minus X Y)"));
        let swapped =
            exchange.replace("id=\"X\"", "id=\"y\"").replace("id=\"Y\"", "id=\"X\"").replace("id=\"y\"", "id=\"Y\"");
        assert_solves_to(&swapped, "X", 5.0 * (1.0 - decay * decay));
        let seasonal = document(&reaction(reversible, "(times X (cos TIME))"));
        assert_solves_to(&seasonal, "X", 10.0 * (-3f64.sin()).exp());
    }
}

#[test]
fn a_falling_factorial_is_negative_below_one() {
    let pairs = document(&reaction("reversible=\"false\"", "(times X (minus X 1))"));
    let model = pairs.replace("initialAmount=\"10\"", "initialAmount=\"0.5\"").replace("Amount=\"0\"", "Amount=\"1\"");
    assert_solves_to(&model, "X", 1.0 / (1.0 + (-3f64).exp()));
}

#[test]
fn an_irreversible_law_stays_one_way_while_it_is_positive() {
    let filling = document(&growth("reversible=\"false\"", "(times X (minus 12 X))"));
    assert_eq!(
        last_row(&filling, "simulate --until 5 --summary --replicates 50 --seed 1", &["X_mean", "X_sd"]),
        [12.0, 0.0]
    );
}

#[test]
fn a_catalyst_of_order_zero_need_not_be_there() {
    let catalysed = reaction("", "(power Y k)")
        .replace("Reactants><speciesReference species=\"X\"/>", "Reactants><speciesReference species=\"Y\"/>");
    let model = document(&catalysed.replace("<listOfProducts>", "<listOfProducts><speciesReference species=\"X\"/>"));
    assert_eq!(last_row(&model, "solve --until 3 --set k=0", &["X"]), [13.0]);
}

#[test]
fn a_compartment_of_no_dimensions_may_have_a_size() {
    let model = |compartment: &str| {
        let in_concentrations = document(&reaction("", "X")).replace("Units=\"true\"", "Units=\"false\"");
        in_concentrations.replace("id=\"cell\"", &format!("id=\"cell\" spatialDimensions=\"0\" {compartment}"))
    };
    assert_solves_to(&model("size=\"2\""), "X", 10.0 * (-1.5f64).exp());
    assert_solves_to(&model(""), "X", 10.0 * (-3f64).exp());
}

#[test]
fn a_function_that_only_a_parameter_calls_is_defined() {
    let half = math("(lambda (bvar u) (divide u 2))");
    let rest = format!(
        "<listOfFunctionDefinitions><functionDefinition id=\"half\">{half}</functionDefinition></listOfFunctionDefinitions>\
         <listOfInitialAssignments><initialAssignment symbol=\"k\">{}</initialAssignment></listOfInitialAssignments>",
        math("(@half 1)")
    );
    assert_solves_to(&document(&(rest + &reaction("", "(times k X)"))), "X", 10.0 * (-1.5f64).exp());
}

#[test]
fn events_whose_triggers_happen_to_coincide_read_the_values_from_before() {
    let swap = event(&trigger(true, "(geq TIME 2)"), "X", "Y") + &event(&trigger(true, "(geq TIME k)"), "Y", "X");
    for command in ["solve --until 3", "simulate --until 3 --seed 1"] {
        assert_eq!(last_row(&document(&swap), command, &["X", "Y"]), [0.0, 10.0]);
        assert_eq!(last_row(&document(&swap), &format!("{command} --set k=2.5"), &["X", "Y"]), [0.0, 0.0]);
    }
}

#[test]
fn an_event_that_does_not_persist_is_called_off() {
    let full = trigger(true, "(and (geq TIME 1) (gt X 0))");
    for (persistent, expected) in [(true, 7.0), (false, 0.0)] {
        let marked = full.replace("<trigger", &format!("<trigger persistent=\"{persistent}\""));
        let model = document(&(event(&full, "X", "0") + &event(&marked, "Y", "7")));
        for command in ["solve --until 3", "simulate --until 3 --seed 1"] {
            assert_eq!(last_row(&model, command, &["Y"]), [expected]);
        }
    }
}

#[test]
fn a_law_that_would_take_a_species_below_zero_is_warned_of() {
    let notes = |rest: &str, until: f64| {
        Solver::new(&imported(rest), Times::new(until, Some(until)).unwrap()).table().unwrap().notes.join("\n")
    };
    assert!(notes(&reaction("", "k"), 6.0).contains("warning: model (imported):7: X has run out"));
    assert_eq!(notes(&reaction("", "k"), 4.9), "");
    assert_eq!(notes(&reaction("", "(times k (root X))"), 6.0), "");
    // X runs out at t = 1.1 and is back by 6, between two rows.
    assert!(notes(&reaction("", "(times 18 (sin TIME))"), 6.0).contains("X has run out"));
}

#[test]
fn a_law_split_by_its_sign_has_no_kink_in_the_equations() {
    let equations = |law| imported(&reaction("reversible=\"false\"", law)).equations(Notation::Text, None).unwrap();
    assert!(!equations("(divide (minus (times k X) Y) (plus 1 X Y))").contains("max"));
    // This one has to stop when Y runs out.
    assert!(equations("(minus X 3)").contains("max"));
}
