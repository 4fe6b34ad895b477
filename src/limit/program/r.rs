//! A program for R's deSolve: comments, the runtime that the model needs, the model, and the solver.

use super::problem::PrintedProblem;
use super::python_syntax::quoted_names;
use super::stops::{ABOUT_BREAKS, ABOUT_GAP_SLOPES, ABOUT_THRESHOLDS};
use super::template::functions_in;
use super::writer::{PlacesRead, ProgramWriter, Routine};
use crate::error::Result;
use crate::expr::Expr;
use crate::expr::print::Dialect;
use crate::graph::Prepared;
use crate::limit::equations::System;
use crate::limit::quantity::Quantity;

/// Names that the program uses for its own purposes.
const RESERVED: &str = "t c state parms start derivatives columns conditions outcomes breaks thresholds gap_slopes above \
    below slope switches COLUMNS RTOL FLOOR STEPS RUN library poisson_mean Map Reduce mapply lapply unname pmax at expm1 \
    log1p";
const USAGE: &str = "Usage: Rscript FILE [UNTIL [EVERY]]. It writes the same columns as `ecoc solve`.";

pub fn r(graph: &Prepared, system: &System) -> Result<String> {
    let problem = PrintedProblem::unrolled(graph, system, "deSolve")?.with_stops(graph);
    let needs = problem.needs();
    let switches = needs.thresholds.then_some(include_str!("runtime/switches.r.txt").trim_end());
    let solver = needs.fill(include_str!("runtime/solve.r.txt"));

    let mut reserved: Vec<&str> = RESERVED.split(' ').collect();
    reserved.extend(functions_in(&solver));
    reserved.extend(functions_in(switches.unwrap_or_default()));
    let mut writer = ProgramWriter::new(graph, &problem, Dialect::R, &reserved);
    let functions = functions(&mut writer);

    let mut parts = vec![problem.opening_comments(graph, USAGE).join("\n") + "\nlibrary(deSolve)"];
    parts.extend(writer.helpers().into_iter().map(String::from));
    if writer.used.routines.contains(&Routine::PoissonMean) {
        parts.push(include_str!("runtime/poisson_mean.r.txt").trim_end().into());
    }
    let preamble = writer.preamble();
    if !preamble.is_empty() {
        parts.push(preamble.join("\n"));
    }
    parts.extend(functions);
    parts.push(format!("COLUMNS <- c({})", quoted_names(&graph.columns())));
    if let Some(switches) = switches {
        parts.push(switches.into());
    }
    parts.push(solver);
    Ok(parts.join("\n\n") + "\n")
}

/// The functions through which the solver sees the model.
fn functions(writer: &mut ProgramWriter) -> Vec<String> {
    let problem = writer.problem;
    let needs = problem.needs();
    let of_state = &["t", "state"][..];
    let of_sides = if needs.thresholds { &["t", "state", "above", "below"] } else { of_state };

    let mut functions = vec![
        define(writer, "start", &[], &problem.starts, 1),
        define(writer, "derivatives", of_sides, &problem.system.derivatives, 1),
        define(writer, "columns", of_state, &problem.columns, 1),
    ];
    if needs.breaks {
        let breaks = define(writer, "breaks", &["t"], &problem.breaks, 1);
        functions.push(format!("# {ABOUT_BREAKS}\n{breaks}"));
    }
    if needs.thresholds {
        let thresholds = define(writer, "thresholds", of_state, problem.threshold_sides(), 2);
        functions.push(format!("# {ABOUT_THRESHOLDS}\n{thresholds}"));
        let gap_slopes = define(writer, "gap_slopes", &["t", "state", "slope"], problem.gap_slopes(), 1);
        functions.push(format!("# {ABOUT_GAP_SLOPES}\n{gap_slopes}"));
    }
    if needs.when {
        functions.push(define(writer, "conditions", of_sides, problem.conditions(), 1));
        functions.push(define(writer, "outcomes", of_state, &problem.outcomes(), problem.names.len()));
    }
    functions
}

/// A function that returns some expressions as a vector.
fn define<'e>(
    writer: &mut ProgramWriter,
    name: &str,
    arguments: &[&str],
    exprs: impl IntoIterator<Item = &'e Expr<Quantity>>,
    values_a_line: usize,
) -> String {
    let mut lines = Vec::new();
    if arguments.contains(&"state") {
        for (index, unknown) in writer.unknowns.iter().enumerate() {
            lines.push(format!("{unknown} <- state[[{}]]", index + 1));
        }
    }
    let block = writer.block(PlacesRead::EveryPlace, exprs);
    lines.extend(block.definitions);
    let values: Vec<String> = block.values.chunks(values_a_line).map(|line| line.join(", ")).collect();
    lines.push(format!("c(\n    {}\n  )", values.join(",\n    ")));
    format!("{name} <- function({}) {{\n  {}\n}}", arguments.join(", "), lines.join("\n  "))
}
