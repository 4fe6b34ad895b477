//! A program for SciPy.

use super::places::{self, grid};
use super::problem::Problem;
use super::source::{Context, Source};
use crate::Result;
use crate::expr::Expr;
use crate::expr::print::{Dialect, comment};
use crate::graph::{Prepared, Sites, Start};
use crate::limit::System;
use crate::space::Space;

const RESERVED: &str = "t x y patch dx dy here there state index space start first derivatives columns conditions outcomes flat \
    main solve settle sys math itertools partial signal sparse stats integrate Grid Places Stencil Matrix raster \
    poisson_mean Weight COLUMNS METHOD ONES SITES WEIGHT SHARE bool abs any all round ValueError RuntimeError";
/// Each import, with what shows that it is needed.
const IMPORTS: [(&str, &str); 4] = [
    ("itertools.", "import itertools"),
    ("math.", "import math"),
    ("sys.", "import sys"),
    ("partial(", "from functools import partial"),
];
/// With more unknowns than this, a method for stiff equations would spend its time on the Jacobian.
const STIFF_UNKNOWNS: usize = 500;

pub fn function(signature: &str, lines: Vec<String>, result: &str) -> String {
    let body: Vec<String> = lines.into_iter().chain([format!("return {result}")]).collect();
    format!("def {signature}:\n    {}", body.join("\n").replace('\n', "\n    "))
}

fn list(entries: &[String]) -> String {
    let line = entries.join(", ");
    if line.len() <= 80 { format!("[{line}]") } else { format!("[\n    {},\n]", entries.join(",\n    ")) }
}

/// Text as a string literal, in ASCII.
pub fn quoted(text: &str) -> String {
    let escaped =
        |c: char| if c.is_ascii_alphanumeric() || c == '_' { c.into() } else { format!("\\U{:08x}", u32::from(c)) };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

pub fn python(graph: &Prepared, system: &System) -> Result<String> {
    let problem = Problem::new(graph, system)?;
    problem.check_interventions(graph, "a program for SciPy")?;
    places::check(graph)?;
    let mut source = Source::new(graph, &problem, Dialect::Python, RESERVED);
    let mixed = matches!(graph.space, Space::Mixed);
    let (layout, weights) = if mixed { Default::default() } else { (source.layout(), source.weights()) };
    let functions = functions(&mut source, mixed);
    let few = mixed
        || (grid(graph).is_none()
            && !matches!(graph.sites, Some(Sites::Listed(_)))
            && graph.space.places() * graph.states.len() <= STIFF_UNKNOWNS);
    let names: Vec<String> = problem.columns.iter().map(|column| quoted(&column.0)).collect();
    let settings =
        format!("COLUMNS = [{}]\nMETHOD = integrate.{}", names.join(", "), if few { "Radau" } else { "RK45" });

    let model: Vec<String> =
        layout.into_iter().chain(source.preamble()).chain(weights).chain(functions).chain([settings]).collect();
    let mut program = String::new();
    for (index, line) in model.iter().enumerate() {
        let apart = index > 0 && [line, &model[index - 1]].iter().any(|line| line.starts_with("def "));
        program += &format!("{}{line}\n", if apart { "\n\n" } else { "" });
    }
    let mut parts = source.helpers();
    parts.extend(program.contains("poisson_mean(").then_some(include_str!("runtime/poisson_mean.py.txt")));
    parts.extend(program.contains("raster(").then_some(include_str!("runtime/raster.py.txt")));
    parts.extend((!mixed).then_some(include_str!("runtime/matrix.py.txt")));
    parts.extend((!mixed).then_some(if grid(graph).is_some() {
        include_str!("runtime/grid.py.txt")
    } else {
        include_str!("runtime/places.py.txt")
    }));
    let solve = if system.interventions.is_empty() {
        include_str!("runtime/solve.py.txt")
    } else {
        include_str!("runtime/intervene.py.txt")
    };
    parts.extend([&program, solve, include_str!("runtime/main.py.txt")]);
    let body = parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n\n");

    let mut head: Vec<String> = problem.summary(graph).iter().map(|line| comment(line)).collect();
    head.push(comment(
        "Usage: python FILE [UNTIL [EVERY]]. It writes the same columns as `ecoc solve`, and needs SciPy.",
    ));
    let uses = |name: &str| {
        body.match_indices(name).any(|(at, _)| !body[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_'))
    };
    let [modules, from]: [Vec<&str>; 2] = [&IMPORTS[..3], &IMPORTS[3..]]
        .map(|imports| imports.iter().filter(|import| uses(import.0)).map(|import| import.1).collect());
    head.extend(
        [modules, vec!["from collections.abc import Callable"; usize::from(uses("Callable"))], from]
            .concat()
            .into_iter()
            .map(String::from),
    );
    let scipy: Vec<&str> = ["integrate", "signal", "sparse", "special", "stats"]
        .into_iter()
        .filter(|module| uses(&format!("{module}.")))
        .collect();
    head.push(format!("from typing import Any\n\nimport numpy as np\nfrom scipy import {}", scipy.join(", ")));
    // A branch that is not chosen may divide by zero.
    Ok(format!(
        "{}\n\nnp.seterr(divide=\"ignore\", invalid=\"ignore\", over=\"ignore\")\n\n\n{body}\n",
        head.join("\n")
    ))
}

/// `start`, `derivatives` and `columns`; with interventions, `conditions` and `outcomes` too.
fn functions(source: &mut Source, mixed: bool) -> Vec<String> {
    let (graph, problem) = (source.graph, source.problem);
    let unknowns = format!("{}{}", source.unknowns.join(", "), if source.unknowns.len() == 1 { "," } else { "" });
    let unpack = format!("{unknowns} = state{}", if mixed { "" } else { ".reshape(-1, x.size)" });
    let flat = |values: &[String]| {
        if mixed { format!("np.array({})", list(values)) } else { format!("flat({})", list(values)) }
    };
    let mut of_state = |name: &str, exprs: Vec<&Expr<_>>, pack: &dyn Fn(&[String]) -> String| {
        let (mut lines, values) = source.block(Context::EveryPlace, exprs);
        lines.insert(0, unpack.clone());
        function(&format!("{name}(t: float, state: Any) -> Any"), lines, &pack(&values))
    };
    let resets = &problem.system.interventions;
    let mut functions = vec![
        of_state("derivatives", problem.system.derivatives.iter().collect(), &flat),
        of_state("columns", problem.columns.iter().map(|column| &column.1).collect(), &list),
    ];
    if !resets.is_empty() {
        let holding = |values: &[String]| format!("np.array({}) != 0", list(values));
        let rows = |values: &[String]| {
            list(&values.chunks(problem.names.len()).map(|row| format!("[{}]", row.join(", "))).collect::<Vec<_>>())
        };
        functions.push(of_state("conditions", resets.iter().map(|when| &when.condition).collect(), &holding));
        functions.push(of_state("outcomes", problem.outcomes().iter().collect(), &rows));
    }
    let start = match (&graph.start, &graph.space) {
        (Start::SiteStates(states), _) => {
            let first = format!("first = {}", source.numbers(states.iter().map(|&state| f64::from(state))));
            function(
                "start() -> Any",
                vec![first],
                &format!("flat([first == index for index in range({})])", problem.names.len()),
            )
        }
        (_, Space::Continuum(_)) if grid(graph).is_some() => {
            let (lines, values) = source.block(Context::Points, &problem.starts);
            function(
                "start() -> Any",
                vec![function("first(x: Any, y: Any) -> Any", lines, &list(&values))],
                "space.cell_means(first)",
            )
        }
        _ => {
            let (lines, values) = source.block(Context::EveryPlace, &problem.starts);
            function("start() -> Any", lines, &flat(&values))
        }
    };
    functions.insert(0, start);
    functions.splice(
        0..0,
        (!mixed).then(|| {
            function("flat(fields: list[Any]) -> Any", Vec::new(), "np.concatenate([ONES * field for field in fields])")
        }),
    );
    functions
}
