//! One expression outside any model.

use super::scope::{Reads, Scope};
use super::{Files, Lowering, Settings, Source};
use crate::data::composed;
use crate::diagnostic::{Diagnostic, render};
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::syntax::{Name, Node, NodeKind, Parsed, parse_formula};
use std::path::Path;

/// Reads an expression in which every name but `pi` and those of built-in functions is a variable.
pub fn expression(text: &str) -> Result<Expr<String>> {
    let text = &*composed(text);
    let name = "the expression";
    let fail =
        |found: &[Diagnostic]| Error::diagnosed(render(found, name, text, false), render(found, name, text, true));
    let node = parse_formula(text).map_err(|fault| fail(&[fault]))?;
    let mut variables = Vec::new();
    gather(&node, &mut variables);
    let source = Source {
        name: name.into(),
        text: text.into(),
        parsed: Parsed::default(),
        files: Files::new(Path::new("")),
        from_sbml: false,
    };
    let settings = Settings::new();
    let mut lowering = Lowering::new(&source, &settings);
    let value =
        lowering.value(&node, &Scope { arguments: &variables, ..Scope::new("this expression", Reads::NOTHING) });
    Ok(named(&value.map_err(|_| fail(&lowering.diagnostics))?.formula, &variables))
}

fn gather(node: &Node, variables: &mut Vec<Name>) {
    if let NodeKind::Name { name, .. } = &node.kind
        && !["pi", "π"].contains(&name.text.as_str())
        && variables.iter().all(|known| known.text != name.text)
    {
        variables.push(name.clone());
    }
    node.kind.children().into_iter().for_each(|child| gather(child, variables));
}

fn named(formula: &crate::graph::Formula, variables: &[Name]) -> Expr<String> {
    match formula {
        Expr::Arg(index) => Expr::Var(variables[*index].text.clone()),
        Expr::Call(op, operands) => Expr::call(*op, operands.iter().map(|operand| named(operand, variables))),
        other => Expr::Number(other.as_number().unwrap_or(f64::NAN)),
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
            let (expr, at) = (rng.expression(3), [(); 3].map(|()| rng.inside(Interval::new(-2.0, 2.0))));
            let code = expr.code(Dialect::Eco, |variable| format!("v{variable}"));
            let read = super::expression(&code).unwrap().value(|name| at[name[1..].parse::<usize>().unwrap()]);
            let (value, mut finite) = (expr.value(|&variable| at[variable]), true);
            expr.visit(&mut |part| finite &= part.value(|&variable| at[variable]).is_finite());
            assert!(!finite || (read - value).abs() <= 1e-12 * value.abs().max(1.0), "{code}: {read}, not {value}");
        }
    }
}
