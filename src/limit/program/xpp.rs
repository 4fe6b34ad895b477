//! A file for XPPAUT.

use super::problem::{Problem, is_moving};
use super::source::Source;
use super::template::Needs;
use crate::error::{Error, Result};
use crate::expr::print::{Dialect, comment, literal};
use crate::expr::{Expr, Function, Op};
use crate::graph::{Prepared, Symbol};
use crate::limit::NewValue;
use crate::limit::{Quantity, Reset, System};

/// XPPAUT's own limits: characters in a line, parameters, functions with arguments, and variables of all kinds.
const LINE: usize = 1000;
const PARAMETERS: usize = 290;
const FUNCTIONS: usize = 50;
const VARIABLES: usize = 1900;
/// A condition turns true this share of its level early.
const LEAD: f64 = 1e-10;

fn refusal(origin: &str, what: &str) -> Error {
    Error::run(format!("{origin}: XPPAUT cannot take {what}; `--format r` and `--format python` can"))
}

pub fn xpp(graph: &Prepared, system: &System) -> Result<String> {
    let problem = Problem::unrolled(graph, system, "XPPAUT")?;
    let mut has_curve = false;
    let resets = problem
        .system
        .interventions
        .iter()
        .flat_map(|when| when.assignments.iter().map(|set| &set.value).chain([&when.condition]));
    for expr in problem.system.derivatives.iter().chain(problem.columns.iter().map(|column| &column.1)).chain(resets) {
        expr.visit(&mut |part| has_curve |= matches!(part, Expr::Interpolate(..)));
    }
    if has_curve || !problem.system.expectations.is_empty() {
        return Err(refusal(
            &graph.file,
            if has_curve { "a curve from a table" } else { "a Poisson average with no closed form" },
        ));
    }
    let parameter = |quantity: &Quantity| {
        if let Quantity::Given(Symbol::Param(index)) = quantity { graph.parameters[*index].values[0] } else { 0.0 }
    };
    let starts: Vec<f64> = problem.starts.iter().map(|start| start.value(parameter)).collect();

    let (mut source, mut lines) = (Source::new(graph, &problem, Dialect::Xpp, &[]), Vec::new());
    // Its functions take few arguments, and cannot read what changes.
    let code = |source: &mut Source, expr: &Expr<Quantity>| source.code(&simple_functions(expr));
    for (name, derivative) in source.unknowns.clone().iter().zip(&problem.system.derivatives) {
        lines.push(format!("{name}'={}", code(&mut source, derivative)));
    }
    for (name, value) in problem.columns.iter().filter(|column| !matches!(column.1, Expr::Var(Quantity::Unknown(_)))) {
        let name = if graph.states.contains(name) { format!("n_{name}") } else { name.clone() };
        lines.push(format!("aux {}={}", source.names.fresh(&name), code(&mut source, value)));
    }
    for when in &problem.system.interventions {
        let at_start = |quantity: &Quantity| {
            if let Quantity::Unknown(state) = quantity { starts[*state] } else { parameter(quantity) }
        };
        let crossing = crossing(when, when.condition.value(at_start) != 0.0)
            .map_err(|what| refusal(&graph.cite(when.line).to_string(), what))?;
        let mut set = |NewValue { state, value }: &NewValue| {
            format!("{}={}", source.unknowns[*state].clone(), code(&mut source, &value.inlined()))
        };
        let assignments: Vec<String> = when.assignments.iter().map(&mut set).collect();
        let [crossing, assignments] =
            [code(&mut source, &crossing), assignments.join(";")].map(|code| code.replace(' ', ""));
        lines.push(format!("global 1 {{{crossing}}} {{{assignments}}}"));
    }
    lines.extend(
        source
            .unknowns
            .iter()
            .zip(&starts)
            .map(|(name, &start)| format!("init {name}={}", literal(start, Dialect::Xpp))),
    );

    let (parameters, definitions): (Vec<String>, Vec<String>) =
        source.preamble().into_iter().partition(|line| line.starts_with("par "));
    let helpers = source.helpers().into_iter().flat_map(str::lines).map(String::from);
    let definitions: Vec<String> = helpers.chain(definitions).chain(source.inner.lines.iter().cloned()).collect();
    let functions =
        definitions.iter().filter(|line| line.split('=').next().is_some_and(|left| left.contains('('))).count();
    if parameters.len() > PARAMETERS
        || functions > FUNCTIONS
        || definitions.len() + lines.len() - starts.len() > VARIABLES
    {
        return Err(refusal(&graph.file, "a model this large"));
    }
    if definitions.iter().chain(&lines).any(|line| line.len() > LINE) {
        return Err(refusal(&graph.file, "a formula this long"));
    }
    let needs = Problem::unrolled(graph, system, "XPPAUT")?.with_stops(graph).needs();
    let mut head: Vec<String> = problem.summary(graph).iter().map(|line| comment(line)).collect();
    head.push(comment(
        "Usage: xppaut FILE, or with -silent to write t, the unknowns and the aux columns to output.dat.",
    ));
    let blocks =
        [head, parameters, definitions, lines, vec![options(needs)]].into_iter().filter(|block| !block.is_empty());
    Ok(blocks.map(|block| block.join("\n")).collect::<Vec<_>>().join("\n\n") + "\n")
}

/// The settings of the integrator, after comments on what it can get wrong.
fn options(needs: Needs) -> String {
    let cautions = [
        (needs.breaks, "Caution: XPPAUT does not look for pulses in time, and misses any shorter than dt."),
        (needs.thresholds, "Caution: XPPAUT steps across thresholds in the state, and chatters along them or about 0."),
        (needs.when, "Caution: XPPAUT misses a `global` condition that holds for less than dt."),
    ];
    let mut lines: Vec<String> = cautions.iter().filter(|own| own.0).map(|own| comment(own.1)).collect();
    // Its adaptive methods would pass over pulses, and stall at a threshold.
    let method = if lines.is_empty() {
        lines.push(comment(
            "The tiny atol keeps the digits of a trough, down to 1e-90. XPPAUT's cvode would lose them.",
        ));
        "meth=2rb, dt=0.1, tol=1e-9, atol=1e-100"
    } else {
        lines.push(comment(
            "The steps are fixed: halve dt to check a result. The Python and R programs need no such care.",
        ));
        "meth=rk4, dt=0.001, njmp=100"
    };
    lines.push(format!("@ total=100, {method}, bounds=1e300, maxstor=100000\ndone"));
    lines.join("\n")
}

fn simple_functions(expr: &Expr<Quantity>) -> Expr<Quantity> {
    expr.rewritten(&mut |node| match &node {
        Expr::Apply(function, arguments)
            if arguments.len() > 9 || (!arguments.is_empty() && function.body.reads(is_moving)) =>
        {
            simple_functions(&function.applied(arguments))
        }
        Expr::Apply(function, arguments) => {
            let body = if arguments.is_empty() { simple_functions(&function.body) } else { function.body.clone() };
            let (name, names) = (function.name.clone(), function.arguments.clone());
            Expr::Apply(Function { name, arguments: names, body }.into(), arguments.clone())
        }
        _ => node,
    })
}

/// What rises through zero when a condition turns true.
fn crossing(when: &Reset, starts_true: bool) -> std::result::Result<Expr<Quantity>, &'static str> {
    let reads_earlier = |(index, set): (usize, &NewValue)| {
        set.value.reads(|quantity| {
            when.assignments[..index].iter().any(|earlier| *quantity == Quantity::Unknown(earlier.state))
        })
    };
    match (starts_true, when.assignments.iter().enumerate().any(reads_earlier)) {
        (true, _) => Err("a `when` that is true at the start"),
        (_, true) => Err("a `when` that reads a state after setting it"),
        _ => margin(&when.condition.inlined()).ok_or("a `when` whose condition is not made of `<`, `<=`, `>` and `>=`"),
    }
}

/// A continuous function that is positive where a condition holds.
fn margin(condition: &Expr<Quantity>) -> Option<Expr<Quantity>> {
    let Expr::Call(op, operands) = condition else { return None };
    // XPPAUT misses a crossing that falls exactly on a step, as one at a round time would.
    let lead = || match operands[1].is_zero() {
        true => Expr::Number(LEAD),
        false => (Expr::Number(LEAD) * Expr::call(Op::Abs, [operands[1].clone()])).inlined(),
    };
    match op {
        Op::Greater | Op::GreaterEq => Some(operands[0].clone() - operands[1].clone() + lead()),
        Op::Less | Op::LessEq => Some(operands[1].clone() - operands[0].clone() + lead()),
        Op::Not => Some(-margin(&operands[0])?),
        Op::And | Op::Or => Some(Expr::call(
            if *op == Op::And { Op::Min } else { Op::Max },
            [margin(&operands[0])?, margin(&operands[1])?],
        )),
        _ => None,
    }
}
