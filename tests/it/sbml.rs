//! SBML in and out.

mod export;
mod import;
mod refusals;

use crate::common::{ecoc_in, folder_with};

/// Shorthand for MathML: `(times k (minus X 1))`. An operator with a leading `@` is a function of the model.
fn math(shorthand: &str) -> String {
    let spaced = shorthand.replace('(', " (").replace(')', " ) ");
    let mut open = Vec::new();
    let element = |word: &str| match word.strip_prefix('(') {
        Some(tag @ ("piecewise" | "piece" | "otherwise" | "lambda" | "bvar" | "degree" | "logbase")) => {
            open.push(tag.to_string());
            format!("<{tag}>")
        }
        Some(operator) => {
            open.push("apply".into());
            operator.strip_prefix('@').map_or(format!("<apply><{operator}/>"), |id| format!("<apply><ci>{id}</ci>"))
        }
        None if word == ")" => format!("</{}>", open.pop().unwrap()),
        None if word == "TIME" => r#"<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/>"#.into(),
        None if word.starts_with('<') => word.into(),
        None if word.parse::<f64>().is_ok() => format!("<cn>{word}</cn>"),
        None => format!("<ci>{word}</ci>"),
    };
    let content: String = spaced.split_whitespace().map(element).collect();
    format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>"#)
}

/// A model with the amounts X = 10 and Y = 0 and the parameter k = 2, and with `rest` on its line 7.
fn document(rest: &str) -> String {
    let kind = r#"compartment="cell" hasOnlySubstanceUnits="true""#;
    format!(
        r#"<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
        <listOfCompartments><compartment id="cell"/></listOfCompartments>
        <listOfSpecies>
          <species id="X" initialAmount="10" {kind}/><species id="Y" initialAmount="0" {kind}/>
        </listOfSpecies>
        <listOfParameters><parameter id="k" value="2"/></listOfParameters>
        {rest}
        </model></sbml>"#
    )
}

/// X → Y.
fn reaction(attributes: &str, law: &str) -> String {
    format!(
        "<listOfReactions><reaction id=\"R\" {attributes}>\
         <listOfReactants><speciesReference species=\"X\"/></listOfReactants>\
         <listOfProducts><speciesReference species=\"Y\" stoichiometry=\"1\"/></listOfProducts>\
         <kineticLaw>{}</kineticLaw></reaction></listOfReactions>",
        math(law)
    )
}

fn event(parts: &str, variable: &str, value: &str) -> String {
    format!(
        "<listOfEvents><event id=\"E\">{parts}<listOfEventAssignments><eventAssignment variable=\"{variable}\">{}\
         </eventAssignment></listOfEventAssignments></event></listOfEvents>",
        math(value)
    )
}

fn trigger(initial_value: bool, condition: &str) -> String {
    format!("<trigger initialValue=\"{initial_value}\">{}</trigger>", math(condition))
}

/// The named columns of the last row that a command prints for a model.
fn last_row(model: &str, command: &str, columns: &[&str]) -> Vec<f64> {
    let arguments: Vec<&str> = command.split(' ').chain(["model"]).collect();
    let run = ecoc_in(folder_with(&[("model", model)]).path(), &arguments);
    assert_eq!(run.status, 0, "{}", run.stderr);

    let header: Vec<&str> = run.stdout.lines().next().unwrap().split(',').collect();
    let last: Vec<&str> = run.stdout.lines().last().unwrap().split(',').collect();
    let index_of = |column: &str| header.iter().position(|name| *name == column).unwrap();
    columns.iter().map(|column| last[index_of(column)].parse().unwrap()).collect()
}
