//! A file for XPPAUT (Ermentrout 2002).
//!
//! It has no solver of ours, so the equations are written as they are, with cautions about what XPPAUT may miss.

use super::error::{ProgramError, XppObstacle};
use super::problem::PrintedProblem;
use super::template::Needs;
use super::tuning::{XPP_ARGUMENTS, XPP_FUNCTIONS, XPP_LEAD, XPP_LINE, XPP_PARAMETERS, XPP_VARIABLES};
use super::writer::ProgramWriter;
use crate::error::Result;
use crate::expr::print::{Dialect, comment, literal};
use crate::expr::{Expr, Function, Op};
use crate::graph::{Graph, Prepared, Symbol};
use crate::limit::equations::{Reset, System};
use crate::limit::quantity::{Quantity, has_part};

const USAGE: &str = "Usage: xppaut FILE, or with -silent to write t, the unknowns and the aux columns to output.dat.";

pub fn xpp(graph: &Prepared, system: &System) -> Result<String> {
    let refusal = |obstacle| Err(ProgramError::XppModel { file: graph.file.clone(), obstacle }.into());
    let problem = PrintedProblem::unrolled(graph, system, "XPPAUT")?;
    if has_curve(&problem) {
        return refusal(XppObstacle::Curve);
    }
    if !problem.system.expectations.is_empty() {
        return refusal(XppObstacle::Series);
    }

    let mut writer = ProgramWriter::new(graph, &problem, Dialect::Xpp, &[]);
    let starts: Vec<f64> =
        problem.starts.iter().map(|start| start.value(|read| parameter_value(graph, read))).collect();
    let mut equations = equations(&mut writer);
    for when in &problem.system.interventions {
        equations.push(global(&mut writer, when, &starts)?);
    }

    let mut parameters = Vec::new();
    let mut definitions: Vec<String> = writer.helpers().into_iter().flat_map(str::lines).map(String::from).collect();
    // Each line of a helper is a function.
    let functions = definitions.len() + writer.used.functions;
    for parameter in writer.parameters.values() {
        if parameter.is_derived {
            definitions.push(format!("!{}", parameter.line));
        } else {
            parameters.push(format!("par {}", parameter.line));
        }
    }
    definitions.append(&mut writer.top.lines);
    definitions.append(&mut writer.inner.lines);

    let variables = definitions.len() + equations.len();
    if parameters.len() > XPP_PARAMETERS || functions > XPP_FUNCTIONS || variables > XPP_VARIABLES {
        return refusal(XppObstacle::LargeModel);
    }
    for (name, &start) in writer.unknowns.iter().zip(&starts) {
        equations.push(format!("init {name}={}", literal(start, Dialect::Xpp)));
    }
    if definitions.iter().chain(&equations).any(|line| line.len() > XPP_LINE) {
        return refusal(XppObstacle::LongFormula);
    }

    let head = problem.opening_comments(graph, USAGE);
    let options = options(problem.with_stops(graph).needs());
    let blocks = [head, parameters, definitions, equations, options];
    let blocks: Vec<String> = blocks.iter().filter(|block| !block.is_empty()).map(|block| block.join("\n")).collect();
    Ok(blocks.join("\n\n") + "\n")
}

fn has_curve(problem: &PrintedProblem) -> bool {
    let new_values = problem.system.interventions.iter().flat_map(|when| &when.assignments).map(|set| &set.value);
    let mut exprs =
        problem.system.derivatives.iter().chain(&problem.columns).chain(problem.conditions()).chain(new_values);
    exprs.any(|expr| has_part(expr, |part| matches!(part, Expr::Interpolate(..))))
}

/// A parameter's value, and 0 for anything else, such as the time at the start.
fn parameter_value(graph: &Graph, quantity: &Quantity) -> f64 {
    if let Quantity::Given(Symbol::Param(parameter)) = *quantity { graph.parameters[parameter].values[0] } else { 0.0 }
}

fn code(writer: &mut ProgramWriter, expr: &Expr<Quantity>) -> String {
    writer.code(&with_simple_functions(expr))
}

/// A line for each derivative, and an `aux` line for each output column that is not just an unknown.
fn equations(writer: &mut ProgramWriter) -> Vec<String> {
    let graph = writer.graph;
    let problem = writer.problem;
    let mut lines = Vec::new();
    for (name, derivative) in writer.unknowns.clone().iter().zip(&problem.system.derivatives) {
        lines.push(format!("{name}'={}", code(writer, derivative)));
    }
    for (column, value) in graph.columns().into_iter().zip(&problem.columns) {
        if !matches!(value, Expr::Var(Quantity::Unknown(_))) {
            let wanted = if graph.states.contains(&column) { format!("n_{column}") } else { column };
            let name = writer.names.fresh(&wanted);
            lines.push(format!("aux {name}={}", code(writer, value)));
        }
    }
    lines
}

/// A `when` as a `global` line, which acts as a value rises through zero.
fn global(writer: &mut ProgramWriter, when: &Reset, starts: &[f64]) -> Result<String> {
    let graph = writer.graph;
    let refusal = |obstacle| Err(ProgramError::XppWhen { origin: graph.cite(when.line), obstacle }.into());
    let at_start = |quantity: &Quantity| match *quantity {
        Quantity::Unknown(state) => starts[state],
        _ => parameter_value(graph, quantity),
    };
    if when.condition.value(at_start) != 0.0 {
        return refusal(XppObstacle::TrueAtStart);
    }
    for (index, set) in when.assignments.iter().enumerate() {
        let is_set_earlier =
            |read: &Quantity| when.assignments[..index].iter().any(|earlier| *read == Quantity::Unknown(earlier.state));
        if set.value.reads(is_set_earlier) {
            return refusal(XppObstacle::ReadAfterSet);
        }
    }
    let Some(margin) = margin(&when.condition.inlined()) else { return refusal(XppObstacle::NotInequalities) };

    let mut assignments = Vec::new();
    for set in &when.assignments {
        assignments.push(format!("{}={}", writer.unknown(set.state), code(writer, &set.value.inlined())));
    }
    let assignments = assignments.join(";").replace(' ', "");
    let margin = code(writer, &margin).replace(' ', "");
    Ok(format!("global 1 {{{margin}}} {{{assignments}}}"))
}

/// A continuous function that is positive where a condition holds.
fn margin(condition: &Expr<Quantity>) -> Option<Expr<Quantity>> {
    let Expr::Call(op, operands) = condition else { return None };
    let lead = |level: &Expr<Quantity>| {
        if level.is_zero() {
            Expr::Number(XPP_LEAD)
        } else {
            (Expr::Number(XPP_LEAD) * Expr::call(Op::Abs, [level.clone()])).inlined()
        }
    };
    match (op, &operands[..]) {
        (Op::Greater | Op::GreaterEq, [value, level]) => Some(value.clone() - level.clone() + lead(level)),
        (Op::Less | Op::LessEq, [value, level]) => Some(level.clone() - value.clone() + lead(level)),
        (Op::Not, [inner]) => Some(-margin(inner)?),
        (Op::And, [first, second]) => Some(Expr::call(Op::Min, [margin(first)?, margin(second)?])),
        (Op::Or, [first, second]) => Some(Expr::call(Op::Max, [margin(first)?, margin(second)?])),
        _ => None,
    }
}

/// The settings of the integrator, after comments on what it can get wrong.
fn options(needs: Needs) -> Vec<String> {
    let mut lines = Vec::new();
    if needs.breaks {
        lines.push(comment("Caution: XPPAUT does not look for pulses in time, and misses any shorter than dt."));
    }
    if needs.thresholds {
        lines
            .push(comment("Caution: XPPAUT steps across thresholds in the state, and chatters along them or about 0."));
    }
    if needs.when {
        lines.push(comment("Caution: XPPAUT misses a `global` condition that holds for less than dt."));
    }
    let method = if lines.is_empty() {
        lines.push(comment(
            "The tiny atol keeps the digits of a trough, down to 1e-90. XPPAUT's cvode would lose them.",
        ));
        "meth=2rb, dt=0.1, tol=1e-9, atol=1e-100"
    } else {
        // Its adaptive methods would pass over pulses, and stall at a threshold.
        lines.push(comment(
            "The steps are fixed: halve dt to check a result. The Python and R programs need no such care.",
        ));
        "meth=rk4, dt=0.001, njmp=100"
    };
    lines.push(format!("@ total=100, {method}, bounds=1e300, maxstor=100000\ndone"));
    lines
}

/// Writes out the functions that XPPAUT cannot define. Its own take few arguments, and cannot read what changes.
fn with_simple_functions(expr: &Expr<Quantity>) -> Expr<Quantity> {
    expr.rewritten(&mut |node| {
        let Expr::Apply(function, arguments) = &node else { return node };
        let body = if arguments.is_empty() {
            with_simple_functions(&function.body)
        } else if arguments.len() > XPP_ARGUMENTS || function.body.reads(Quantity::varies_in_time) {
            return with_simple_functions(&function.applied(arguments));
        } else {
            function.body.clone()
        };
        let function = Function { name: function.name.clone(), arguments: function.arguments.clone(), body };
        Expr::Apply(function.into(), arguments.clone())
    })
}
