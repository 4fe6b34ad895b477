//! A program for R's deSolve.

use super::problem::Problem;
use super::python::quoted;
use super::source::{Context, Source};
use crate::Result;
use crate::expr::Expr;
use crate::expr::print::{Dialect, comment};
use crate::graph::Prepared;
use crate::limit::{Quantity, System};

const RESERVED: &str = "t c state parms start derivatives columns conditions outcomes settle solve main COLUMNS library \
    poisson_mean which length matrix ode stop cat paste sprintf commandArgs numeric any all nrow Map Reduce outer mapply \
    lapply unname attr rbind colnames pmax seq_len at";

pub fn r(graph: &Prepared, system: &System) -> Result<String> {
    let problem = Problem::unrolled(graph, system, "deSolve")?;
    problem.check_interventions(graph, "a program for deSolve")?;
    let mut source = Source::new(graph, &problem, Dialect::R, RESERVED);
    let unpack: Vec<String> =
        source.unknowns.iter().enumerate().map(|(index, name)| format!("{name} <- state[[{}]]", index + 1)).collect();
    let mut function = |name: &str, of_state: bool, exprs: Vec<&Expr<Quantity>>| {
        let (lines, values) = source.block(Context::EveryPlace, exprs);
        if values.is_empty() {
            return format!("{name} <- function(t, state) numeric(0)");
        }
        let lines = unpack
            .iter()
            .filter(|_| of_state)
            .cloned()
            .chain(lines)
            .chain([format!("c(\n    {}\n  )", values.join(",\n    "))]);
        format!(
            "{name} <- function({}) {{\n  {}\n}}",
            if of_state { "t, state" } else { "" },
            lines.collect::<Vec<_>>().join("\n  ")
        )
    };
    let (resets, outcomes) = (&problem.system.interventions, problem.outcomes());
    let functions = [
        function("start", false, problem.starts.iter().collect()),
        function("derivatives", true, problem.system.derivatives.iter().collect()),
        function("columns", true, problem.columns.iter().map(|column| &column.1).collect()),
        function("conditions", true, resets.iter().map(|when| &when.condition).collect()),
        function("outcomes", true, outcomes.iter().collect()),
    ];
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
    parts.extend([format!("COLUMNS <- c({})", names.join(", ")), include_str!("runtime/solve.r.txt").into()]);
    Ok(parts.join("\n\n"))
}
