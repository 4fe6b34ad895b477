//! A program for SciPy: comments and imports, the runtime that the model needs, the model, and the solver.

use super::kernels::check_kernels;
use super::places::{grid, listed_sites};
use super::problem::PrintedProblem;
use super::python_functions::functions;
use super::python_syntax::{boolean, quoted_names};
use super::template::{Needs, functions_in};
use super::tuning::MOST_STIFF_UNKNOWNS;
use super::writer::{ProgramWriter, Routine};
use crate::error::Result;
use crate::expr::Op;
use crate::expr::print::Dialect;
use crate::graph::{Graph, Prepared};
use crate::limit::equations::System;
use crate::space::Space;

/// Names that the program uses for its own purposes.
const RESERVED: &str = "t x y patch dx dy here there state index space start first derivatives columns conditions outcomes flat \
    main solve settle sys math itertools partial signal sparse stats integrate Grid Places Stencil Matrix raster \
    poisson_mean Weight COLUMNS METHOD ONES SITES WEIGHT SHARE bool abs any all round ValueError RuntimeError warnings breaks \
    thresholds gap_slopes above below slope correlate RTOL FLOOR STEPS COUPLED UNREACHED Run";
const USAGE: &str = "Usage: python FILE [UNTIL [EVERY]]. It writes the same columns as `ecoc solve`, and needs SciPy.";
/// A branch that is not chosen may divide by zero.
const QUIET_ARITHMETIC: &str = "np.seterr(divide=\"ignore\", invalid=\"ignore\", over=\"ignore\")";

pub fn python(graph: &Prepared, system: &System) -> Result<String> {
    let problem = PrintedProblem::new(graph, system)?.with_stops(graph);
    check_kernels(graph)?;
    let places = !matches!(graph.space, Space::Mixed);
    let needs = Needs { places, explicit: places && has_many_unknowns(graph), ..problem.needs() };
    let solver = needs.fill(include_str!("runtime/solve.py.txt"));
    let switches = needs.thresholds.then(|| needs.fill(include_str!("runtime/switches.py.txt")));

    let reserved: Vec<&str> = RESERVED.split(' ').chain(functions_in(&solver)).chain(["Switches"]).collect();
    let mut writer = ProgramWriter::new(graph, &problem, Dialect::Python, &reserved);
    let model = model_code(&mut writer, needs);

    let mut parts = writer.helpers();
    if writer.used.routines.contains(&Routine::PoissonMean) {
        parts.push(include_str!("runtime/poisson_mean.py.txt"));
    }
    if writer.used.routines.contains(&Routine::Raster) {
        parts.push(include_str!("runtime/raster.py.txt"));
    }
    if needs.places {
        parts.push(include_str!("runtime/matrix.py.txt"));
        parts.push(match grid(graph) {
            Some(_) => include_str!("runtime/grid.py.txt"),
            None => include_str!("runtime/places.py.txt"),
        });
    }
    parts.push(&model);
    if let Some(switches) = &switches {
        parts.push(switches);
    }
    parts.extend([&solver, include_str!("runtime/main.py.txt")]);
    let body = parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n\n");

    let head = [problem.opening_comments(graph, USAGE), imports(&writer, needs)].concat().join("\n");
    Ok(format!("{head}\n\n{QUIET_ARITHMETIC}\n\n\n{body}\n"))
}

/// Whether a model with places has too many unknowns for a method for stiff equations.
fn has_many_unknowns(graph: &Graph) -> bool {
    grid(graph).is_some()
        || listed_sites(graph).is_some()
        || graph.space.places() * graph.states.len() > MOST_STIFF_UNKNOWNS
}

/// The model's own part of the program.
fn model_code(writer: &mut ProgramWriter, needs: Needs) -> String {
    let layout = if needs.places { writer.layout() } else { Vec::new() };
    let weights = if needs.places { writer.weights() } else { Vec::new() };
    let functions = functions(writer, needs);
    // The preamble is complete only now, as it defines what the others have read.
    let statements = [layout, writer.preamble(), weights, functions, vec![settings(writer, needs)]].concat();

    let mut code = String::new();
    for (index, statement) in statements.iter().enumerate() {
        // Two blank lines stand before and after a function.
        if index > 0 && (statement.starts_with("def ") || statements[index - 1].starts_with("def ")) {
            code += "\n\n";
        }
        code += statement;
        code += "\n";
    }
    code
}

/// The constants that the solver reads.
fn settings(writer: &ProgramWriter, needs: Needs) -> String {
    let mut lines = vec![format!("COLUMNS = [{}]", quoted_names(&writer.graph.columns()))];
    if needs.places && needs.thresholds {
        let flags: Vec<_> = writer.problem.gaps.iter().map(|gap| boolean(gap.is_coupled)).collect();
        lines.push(format!("COUPLED = [{}]  # whether a switch at one place acts on others", flags.join(", ")));
    }
    if needs.explicit {
        lines.push("METHOD = integrate.RK45".into());
    } else {
        lines.push("METHOD = integrate.LSODA".into());
        lines.push("warnings.filterwarnings(\"ignore\", \"lsoda\")  # `solve` deals with a step that fails".into());
    }
    lines.join("\n")
}

/// The imports that the program needs, and no others.
fn imports(writer: &ProgramWriter, needs: Needs) -> Vec<String> {
    let calls = |routine| writer.used.routines.contains(&routine);
    let has_special_function = [Op::Erf, Op::Kummer].iter().any(|op| writer.used.operators.contains(op));
    let mut lines = needed(&[
        ("import itertools", needs.places || calls(Routine::PoissonMean) || calls(Routine::Raster)),
        ("import math", true),
        ("import sys", true),
        ("import warnings", !needs.explicit),
        ("from collections.abc import Callable", true),
        ("from functools import partial", calls(Routine::Interpolation)),
    ]);
    let scipy = needed(&[
        ("integrate", true),
        ("signal", grid(writer.graph).is_some()),
        ("sparse", needs.places),
        ("special", has_special_function),
        ("stats", calls(Routine::PoissonMean)),
    ]);
    lines.push(format!("from typing import Any\n\nimport numpy as np\nfrom scipy import {}", scipy.join(", ")));
    lines
}

fn needed(candidates: &[(&str, bool)]) -> Vec<String> {
    candidates.iter().filter(|(_, is_needed)| *is_needed).map(|&(text, _)| text.to_owned()).collect()
}
