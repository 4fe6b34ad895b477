//! A program for SciPy.

use super::places::{self, grid};
use super::problem::Problem;
use super::source::{Context, Source};
use super::stops::{BREAKS, GAP_SLOPES, THRESHOLDS};
use super::template::{Needs, functions_in};
use crate::error::Result;
use crate::expr::Expr;
use crate::expr::print::{Dialect, comment};
use crate::graph::{Prepared, Sites, Start};
use crate::limit::{Quantity, System};
use crate::space::Space;

const RESERVED: &str = "t x y patch dx dy here there state index space start first derivatives columns conditions outcomes flat \
    main solve settle sys math itertools partial signal sparse stats integrate Grid Places Stencil Matrix raster \
    poisson_mean Weight COLUMNS METHOD ONES SITES WEIGHT SHARE bool abs any all round ValueError RuntimeError warnings breaks \
    thresholds gap_slopes above below slope correlate RTOL FLOOR STEPS COUPLED UNREACHED";
/// Each import, with what shows that it is needed.
const IMPORTS: [(&str, &str); 5] = [
    ("itertools.", "import itertools"),
    ("math.", "import math"),
    ("sys.", "import sys"),
    ("warnings.", "import warnings"),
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
    let problem = Problem::new(graph, system)?.with_stops(graph);
    places::check(graph)?;
    let mixed = matches!(graph.space, Space::Mixed);
    let few = mixed
        || (grid(graph).is_none()
            && !matches!(graph.sites, Some(Sites::Listed(_)))
            && graph.space.places() * graph.states.len() <= STIFF_UNKNOWNS);
    let needs = Needs { places: !mixed, explicit: !few, ..problem.needs() };
    let switches = needs.thresholds.then(|| needs.fill(include_str!("runtime/switches.py.txt")));
    let solve = needs.fill(include_str!("runtime/solve.py.txt"));
    let reserved: Vec<&str> = RESERVED.split(' ').chain(functions_in(&solve)).chain(["Switches"]).collect();
    let mut source = Source::new(graph, &problem, Dialect::Python, &reserved);
    let (layout, weights) = if mixed { Default::default() } else { (source.layout(), source.weights()) };
    let functions = functions(&mut source, needs);
    let settings = settings(&problem, needs);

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
    parts.push(&program);
    parts.extend(switches.as_deref());
    parts.extend([&solve, include_str!("runtime/main.py.txt")]);
    let body = parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n\n");

    let mut head: Vec<String> = problem.summary(graph).iter().map(|line| comment(line)).collect();
    head.push(comment(
        "Usage: python FILE [UNTIL [EVERY]]. It writes the same columns as `ecoc solve`, and needs SciPy.",
    ));
    let uses = |name: &str| {
        body.match_indices(name).any(|(at, _)| !body[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_'))
    };
    let [modules, from]: [Vec<&str>; 2] = [&IMPORTS[..4], &IMPORTS[4..]]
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

fn settings(problem: &Problem, needs: Needs) -> String {
    let names: Vec<String> = problem.columns.iter().map(|column| quoted(&column.0)).collect();
    let mut lines = vec![format!("COLUMNS = [{}]", names.join(", "))];
    if needs.places && needs.thresholds {
        let flags: Vec<_> =
            problem.stops.gaps.iter().map(|gap| if gap.is_coupled { "True" } else { "False" }).collect();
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

/// `start`, `derivatives` and `columns`, and those that the model needs of `breaks`, `thresholds`, `gap_slopes`,
/// `conditions` and `outcomes`.
fn functions(source: &mut Source, needs: Needs) -> Vec<String> {
    let (graph, problem) = (source.graph, source.problem);
    let mixed = !needs.places;
    let unknowns = format!("{}{}", source.unknowns.join(", "), if source.unknowns.len() == 1 { "," } else { "" });
    let shape = if mixed { "" } else { ".reshape(-1, x.size)" };
    let unpack = format!("{unknowns} = state{shape}");
    let flat = |values: &[String]| {
        if mixed { format!("np.array({})", list(values)) } else { format!("flat({})", list(values)) }
    };
    let mut functions = Vec::new();
    let mut define =
        |signature: &str, first: &[&str], exprs: Vec<&Expr<Quantity>>, pack: &dyn Fn(&[String]) -> String| {
            let (lines, values) = source.block(Context::EveryPlace, exprs);
            let lines = first.iter().map(|&line| line.into()).chain(lines).collect();
            functions.push(function(&format!("{signature} -> Any"), lines, &pack(&values)));
        };
    let rows = |values: &[String], width: usize| {
        list(&values.chunks(width).map(|row| format!("[{}]", row.join(", "))).collect::<Vec<_>>())
    };
    let state = "t: float, state: Any";
    let switched = if needs.thresholds { format!("{state}, above: Any, below: Any") } else { state.into() };
    define(&format!("derivatives({switched})"), &[&unpack], problem.system.derivatives.iter().collect(), &flat);
    define(&format!("columns({state})"), &[&unpack], problem.columns.iter().map(|column| &column.1).collect(), &list);
    if needs.breaks {
        define("breaks(t: float)", &[&format!("\"\"\"{BREAKS}\"\"\"")], problem.stops.breaks.iter().collect(), &list);
    }
    if needs.thresholds {
        let gaps = &problem.stops.gaps;
        let pairs = |values: &[String]| {
            if mixed { rows(values, 2) } else { format!("{}.reshape(-1, 2, x.size)", flat(values)) }
        };
        let about = format!("\"\"\"{THRESHOLDS}\"\"\"");
        define(
            &format!("thresholds({state})"),
            &[&about, &unpack],
            gaps.iter().flat_map(|gap| &gap.sides).collect(),
            &pairs,
        );
        let about = format!("\"\"\"{GAP_SLOPES}\"\"\"");
        let reshaped = format!("slope = slope{shape}");
        let first: &[&str] = if mixed { &[&about, &unpack] } else { &[&about, &unpack, &reshaped] };
        let slopes = |values: &[String]| format!("{}{shape}", flat(values));
        define(
            &format!("gap_slopes({state}, slope: Any)"),
            first,
            gaps.iter().map(|gap| &gap.slope).collect(),
            &slopes,
        );
    }
    if needs.when {
        let conditions = problem.system.interventions.iter().map(|when| &when.condition).collect();
        let holding = |values: &[String]| format!("np.abs({}) > 0", list(values));
        define(&format!("conditions({switched})"), &[&unpack], conditions, &holding);
        let by_line = |values: &[String]| rows(values, problem.names.len());
        define(&format!("outcomes({state})"), &[&unpack], problem.outcomes().iter().collect(), &by_line);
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
