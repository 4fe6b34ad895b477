//! One expression outside any model.
//!
//! It is lowered as the body of a function in an empty model, with each of its variables as an argument.

use super::files::Files;
use super::lowering::Lowering;
use super::reads::Reads;
use super::scope::Scope;
use super::source::{ModelSource, ParameterValues};
use crate::data::composed;
use crate::diagnostic::FaultyText;
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::Formula;
use crate::syntax::{Name, Node, NodeKind, Parsed, parse_formula};
use std::path::Path;

/// What messages give in place of a file's name.
const TITLE: &str = "the expression";

/// Reads an expression in which every name but `pi` and those of built-in functions is a variable.
pub fn expression(text: &str) -> Result<Expr<String>> {
    let text = &*composed(text);
    let node = parse_formula(text).map_err(|error| FaultyText::new(TITLE, text, vec![error]))?;
    let mut variables = Vec::new();
    gather_variables(&node, &mut variables);

    let empty_model = ModelSource {
        name: TITLE.into(),
        text: text.into(),
        parsed: Parsed::default(),
        files: Files::new(Path::new("")),
        from_sbml: false,
    };
    let no_replacements = ParameterValues::new();
    let mut lowering = Lowering::new(&empty_model, &no_replacements);
    let scope = Scope { arguments: &variables, ..Scope::new("this expression", Reads::NOTHING) };
    match lowering.value(&node, &scope) {
        Ok(value) => Ok(with_named_variables(&value.formula, &variables)),
        Err(_) => Err(FaultyText::new(TITLE, text, lowering.diagnostics).into()),
    }
}

fn gather_variables(node: &Node, variables: &mut Vec<Name>) {
    if let NodeKind::Name { name, .. } = &node.kind
        && !["pi", "π"].contains(&name.text.as_str())
        && variables.iter().all(|known| known.text != name.text)
    {
        variables.push(name.clone());
    }
    for child in node.kind.children() {
        gather_variables(child, variables);
    }
}

fn with_named_variables(formula: &Formula, variables: &[Name]) -> Expr<String> {
    match formula {
        Expr::Number(number) => Expr::Number(*number),
        Expr::Arg(index) => Expr::Var(variables[*index].text.clone()),
        Expr::Call(op, operands) => {
            Expr::call(*op, operands.iter().map(|operand| with_named_variables(operand, variables)))
        }
        // Only a model has symbols, named functions and curves.
        Expr::Var(_) | Expr::Apply(..) | Expr::Interpolate(..) => Expr::Number(f64::NAN),
    }
}

#[cfg(test)]
mod tests {
    use crate::expr::Interval;
    use crate::expr::arbitrary::{Arbitrary, seeded};
    use crate::expr::print::Dialect;

    #[test]
    fn model_syntax_reads_back_with_the_same_value() {
        let mut rng = seeded(8);
        for _ in 0..2_000 {
            let expr = rng.expression(3);
            let at: [f64; 3] = std::array::from_fn(|_| rng.inside(Interval::new(-2.0, 2.0)));
            let value = expr.value(|&variable| at[variable]);
            let mut finite = true;
            expr.visit(&mut |part| finite &= part.value(|&variable| at[variable]).is_finite());

            let code = expr.code(Dialect::Eco, |variable| format!("v{variable}"));
            let read = super::expression(&code).unwrap().value(|name| at[name[1..].parse::<usize>().unwrap()]);
            assert!(!finite || (read - value).abs() <= 1e-12 * value.abs().max(1.0), "{code}: {read}, not {value}");
        }
    }
}
