//! What cannot be represented is refused by name.

use super::{document, event, math, reaction, trigger};
use ecoc::Model;

#[track_caller]
fn assert_refused(text: &str, expected: &str) {
    let message = Model::parse(text).expect_err(expected).to_string();
    assert!(message.contains(expected), "expected `{expected}` in: {message}");
}

fn listed(list: &str, tag: &str, attributes: &str, formula: &str) -> String {
    format!("<listOf{list}><{tag} {attributes}>{}</{tag}></listOf{list}>", math(formula))
}

#[test]
fn features_that_the_language_lacks() {
    let late = trigger(true, "(geq TIME 1)");
    let priority = event(&format!("{late}<priority>{}</priority>", math("1")), "X", "0");
    let delay = r#"<apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/delay"/></apply>"#;
    for (rest, expected) in [
        (listed("Rules", "rateRule", "variable=\"X\"", "k"), ":7: the rateRule for `X` cannot be represented"),
        (listed("Rules", "algebraicRule", "", "k"), "algebraicRule"),
        (listed("Constraints", "constraint", "", "(gt X 0)"), "constraint"),
        (reaction("fast=\"true\"", "X"), "reaction `R` is fast"),
        (reaction("", "X").replace("\"1\"", "\"1.5\""), "the stoichiometry of `Y` in reaction `R` is 1.5"),
        (reaction("", "(arctan X)"), "<arctan>"),
        (reaction("", "X").replace("<ci>X</ci>", delay), "`delay`"),
        (reaction("", ""), "reaction `R` has no kinetic law"),
        (event(&format!("{late}<delay>{}</delay>", math("2")), "X", "0"), "event `E` has a delay"),
        (priority.repeat(2), "event `E` has a priority"),
        (event(&late, "k", "(times 2 k)"), "sets parameter `k` to a value that varies"),
        (event(&late, "cell", "2"), "changes compartment `cell`"),
        ("<listOfSurprises/>".into(), "<listOfSurprises>"),
    ] {
        assert_refused(&document(&rest), expected);
    }
    let package = r#"xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true" level="#;
    assert_refused(&document("").replace("level=", package), "package `comp`");
    assert_refused(&document("").replace("level=\"3\"", "level=\"1\""), "level `1`");
}

#[test]
fn faults_in_the_file() {
    assert_refused(&document(&reaction("", "(times q X)")), ":7: `q` is not declared");
    assert_refused(&document(&reaction("", "(times cell X)")), "compartment `cell` has no `size`");
    assert_refused(&document(&listed("Rules", "assignmentRule", "variable=\"k\"", "k")), "`k` depends on itself");
    assert_refused(&document("").replace("id=\"Y\"", "id=\"X\""), "`X` is declared twice");
    assert_refused(&document("<open>"), "not well-formed XML");
    let after_blank_lines = format!("\n\n<?xml version=\"1.0\"?>\n{}", document(&reaction("", "q")));
    assert_refused(&after_blank_lines, ":10: `q` is not declared");
    assert_refused("<html/>", "not SBML");
}

#[test]
fn small_files_that_stand_for_huge_models() {
    assert_refused(&format!("<!DOCTYPE sbml [<!ENTITY a \"aaaa\">]>{}", document("")), "DOCTYPE");
    let nested = |operator: &str, levels| format!("{}X{}", format!("({operator} ").repeat(levels), ")".repeat(levels));
    assert_refused(&document(&reaction("", &nested("abs", 100_000))), "nested more than 256 deep");
    assert_refused(&document(&reaction("", &nested("minus 1", 121))), "nested more than 100 deep");
    assert_refused(&document(&reaction("", &nested("minus 1", 245))), "256 levels");
    assert_refused(&document(&reaction("", &nested("sinh", 60))), "200000 operations");
    let square = listed("FunctionDefinitions", "functionDefinition", "id=\"f\"", "(lambda (bvar u) (times u u))");
    assert_refused(&document(&(square + &reaction("", &nested("@f", 60)))), "200000 operations");

    let link = |index: usize| {
        let rule = listed("Rules", "assignmentRule", &format!("variable=\"p{index}\""), &format!("p{}", index + 1));
        format!("<listOfParameters><parameter id=\"p{index}\"/></listOfParameters>{rule}")
    };
    assert_refused(&document(&(0..2000).map(link).collect::<String>()), "more than 100 definitions");
}
