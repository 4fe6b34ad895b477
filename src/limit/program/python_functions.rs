//! The functions through which a Python program's solver sees the model.
//!
//! The solver's `state` is one flat array. With places, it holds each unknown at every place in turn.

use super::places::grid;
use super::python_syntax::{docstring, function, list, rows};
use super::stops::{ABOUT_BREAKS, ABOUT_GAP_SLOPES, ABOUT_THRESHOLDS};
use super::template::Needs;
use super::writer::{PlacesRead, ProgramWriter};
use crate::expr::Expr;
use crate::graph::Start;
use crate::limit::quantity::Quantity;
use crate::space::Space;

const OF_STATE: &str = "t: float, state: Any";

/// `start`, `derivatives` and `columns`, and those that the model needs of `flat`, `breaks`, `thresholds`,
/// `gap_slopes`, `conditions` and `outcomes`.
pub fn functions(writer: &mut ProgramWriter, needs: Needs) -> Vec<String> {
    let problem = writer.problem;
    let by_place = if needs.places { ".reshape(-1, x.size)" } else { "" };
    let comma = if writer.unknowns.len() == 1 { "," } else { "" };
    let unpack = format!("{}{comma} = state{by_place}", writer.unknowns.join(", "));
    let of_sides = if needs.thresholds { format!("{OF_STATE}, above: Any, below: Any") } else { OF_STATE.into() };

    let derivatives = format!("derivatives({of_sides})");
    let mut functions = vec![
        define(writer, &derivatives, &[&unpack], &problem.system.derivatives, |values| flat(values, needs)),
        define(writer, &format!("columns({OF_STATE})"), &[&unpack], &problem.columns, list),
    ];
    if needs.breaks {
        functions.push(define(writer, "breaks(t: float)", &[&docstring(ABOUT_BREAKS)], &problem.breaks, list));
    }
    if needs.thresholds {
        let call = format!("thresholds({OF_STATE})");
        let in_pairs = |values: &[String]| {
            if needs.places { format!("{}.reshape(-1, 2, x.size)", flat(values, needs)) } else { rows(values, 2) }
        };
        let about = docstring(ABOUT_THRESHOLDS);
        functions.push(define(writer, &call, &[&about, &unpack], problem.threshold_sides(), in_pairs));

        let call = format!("gap_slopes({OF_STATE}, slope: Any)");
        let about = docstring(ABOUT_GAP_SLOPES);
        let unpack_slope = format!("slope = slope{by_place}");
        let opening: &[&str] = if needs.places { &[&about, &unpack, &unpack_slope] } else { &[&about, &unpack] };
        let by_threshold = |values: &[String]| format!("{}{by_place}", flat(values, needs));
        functions.push(define(writer, &call, opening, problem.gap_slopes(), by_threshold));
    }
    if needs.when {
        let holding = |values: &[String]| format!("np.abs({}) > 0", list(values));
        functions.push(define(writer, &format!("conditions({of_sides})"), &[&unpack], problem.conditions(), holding));
        let by_line = |values: &[String]| rows(values, problem.names.len());
        functions.push(define(writer, &format!("outcomes({OF_STATE})"), &[&unpack], &problem.outcomes(), by_line));
    }

    // The start is written last, so that the equations have the first choice of names.
    functions.insert(0, start(writer, needs));
    if needs.places {
        let joined = "np.concatenate([ONES * field for field in fields])";
        functions.insert(0, function("flat(fields: list[Any])", Vec::new(), joined));
    }
    functions
}

/// A function that opens with some lines, works out some expressions, and returns what `pack` makes of them.
fn define<'e>(
    writer: &mut ProgramWriter,
    call: &str,
    opening: &[&str],
    exprs: impl IntoIterator<Item = &'e Expr<Quantity>>,
    pack: impl Fn(&[String]) -> String,
) -> String {
    let block = writer.block(PlacesRead::EveryPlace, exprs);
    let lines = opening.iter().map(|&line| line.to_owned()).chain(block.definitions).collect();
    function(call, lines, &pack(&block.values))
}

/// Some values as one flat array.
fn flat(values: &[String], needs: Needs) -> String {
    if needs.places { format!("flat({})", list(values)) } else { format!("np.array({})", list(values)) }
}

fn start(writer: &mut ProgramWriter, needs: Needs) -> String {
    let graph = writer.graph;
    let problem = writer.problem;
    if let Start::SiteStates(states) = &graph.start {
        let first = format!("first = {}", writer.numbers(states.iter().map(|&state| f64::from(state))));
        let indicators = format!("flat([first == index for index in range({})])", problem.names.len());
        return function("start()", vec![first], &indicators);
    }
    // A cell of a line or plane starts at its mean over several points.
    if matches!(graph.space, Space::Continuum(_)) && grid(graph).is_some() {
        let block = writer.block(PlacesRead::Points, &problem.starts);
        let at_points = function("first(x: Any, y: Any)", block.definitions, &list(&block.values));
        return function("start()", vec![at_points], "space.cell_means(first)");
    }
    define(writer, "start()", &[], &problem.starts, |values| flat(values, needs))
}
