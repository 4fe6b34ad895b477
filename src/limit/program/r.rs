//! A program for R's deSolve.

use super::problem::Problem;
use super::python::quoted;
use super::source::{Context, Source};
use super::stops::{BREAKS, GAP_SLOPES, THRESHOLDS};
use super::template::functions_in;
use crate::error::Result;
use crate::expr::Expr;
use crate::expr::print::{Dialect, comment};
use crate::graph::Prepared;
use crate::limit::{Quantity, System};

const RESERVED: &str = "t c state parms start derivatives columns conditions outcomes breaks thresholds gap_slopes above \
    below slope switches COLUMNS RTOL FLOOR STEPS library poisson_mean Map Reduce mapply lapply unname pmax at expm1 \
    log1p";

pub fn r(graph: &Prepared, system: &System) -> Result<String> {
    let problem = Problem::unrolled(graph, system, "deSolve")?.with_stops(graph);
    let needs = problem.needs();
    let switches = needs.thresholds.then_some(include_str!("runtime/switches.r.txt").trim_end());
    let solve = needs.fill(include_str!("runtime/solve.r.txt"));
    let called = functions_in(&solve).into_iter().chain(functions_in(switches.unwrap_or_default()));
    let reserved: Vec<&str> = RESERVED.split(' ').chain(called).collect();
    let mut source = Source::new(graph, &problem, Dialect::R, &reserved);
    let functions = functions(&mut source);
    let mut head: Vec<String> = problem.summary(graph).iter().map(|line| comment(line)).collect();
    head.push(comment("Usage: Rscript FILE [UNTIL [EVERY]]. It writes the same columns as `ecoc solve`."));
    let names: Vec<String> = problem.columns.iter().map(|column| quoted(&column.0)).collect();
    let mut parts = vec![head.join("\n") + "\nlibrary(deSolve)"];
    parts.extend(source.helpers().into_iter().map(String::from));
    parts.extend(
        (!problem.system.expectations.is_empty()).then(|| include_str!("runtime/poisson_mean.r.txt").trim_end().into()),
    );
    parts.extend(Some(source.preamble().join("\n")).filter(|lines| !lines.is_empty()));
    parts.extend(functions);
    parts.push(format!("COLUMNS <- c({})", names.join(", ")));
    parts.extend(switches.map(String::from));
    parts.push(solve);
    Ok(parts.join("\n\n") + "\n")
}

/// The model's own part of the program.
fn functions(source: &mut Source) -> Vec<String> {
    let problem = source.problem;
    let needs = problem.needs();
    let unpack: Vec<String> =
        source.unknowns.iter().enumerate().map(|(index, name)| format!("{name} <- state[[{}]]", index + 1)).collect();
    // `width` values stand on each line.
    let mut function = |name: &str, arguments: &str, exprs: Vec<&Expr<Quantity>>, width: usize| {
        let (definitions, values) = source.block(Context::EveryPlace, exprs);
        let values: Vec<String> = values.chunks(width).map(|line| line.join(", ")).collect();
        let mut lines = if arguments.contains("state") { unpack.clone() } else { Vec::new() };
        lines.extend(definitions);
        lines.push(format!("c(\n    {}\n  )", values.join(",\n    ")));
        format!("{name} <- function({arguments}) {{\n  {}\n}}", lines.join("\n  "))
    };
    let switched = if needs.thresholds { "t, state, above, below" } else { "t, state" };
    let mut functions = vec![
        function("start", "", problem.starts.iter().collect(), 1),
        function("derivatives", switched, problem.system.derivatives.iter().collect(), 1),
        function("columns", "t, state", problem.columns.iter().map(|column| &column.1).collect(), 1),
    ];
    if needs.breaks {
        functions.push(format!("# {BREAKS}\n{}", function("breaks", "t", problem.stops.breaks.iter().collect(), 1)));
    }
    if needs.thresholds {
        let sides = problem.stops.gaps.iter().flat_map(|gap| &gap.sides).collect();
        functions.push(format!("# {THRESHOLDS}\n{}", function("thresholds", "t, state", sides, 2)));
        let slopes = problem.stops.gaps.iter().map(|gap| &gap.slope).collect();
        functions.push(format!("# {GAP_SLOPES}\n{}", function("gap_slopes", "t, state, slope", slopes, 1)));
    }
    if needs.when {
        let conditions = problem.system.interventions.iter().map(|when| &when.condition).collect();
        functions.push(function("conditions", switched, conditions, 1));
        functions.push(function("outcomes", "t, state", problem.outcomes().iter().collect(), problem.names.len()));
    }
    functions
}
