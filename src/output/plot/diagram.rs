//! The rate-graph as a diagram: transitions in the middle, what they take and read on the left, and what they make
//! on the right. No arrow then crosses a name, whatever the model.

use super::colour::{Colour, GREY, INK, WHITE};
use super::draw::{self, Anchor, Pen, Point, Rect, Scene, Shape, text_width};
use serde_json::Value;

/// A larger graph is easier to read as a list.
const MOST_ROWS: usize = 40;
const WIDTH: f64 = 820.0;
const ROW: f64 = 50.0;
const BOX: Point = [360.0, 40.0];
const TOP: f64 = 26.0;

/// From the JSON of `graph`. None if the graph is too large to draw.
pub fn rate_graph_svg(graph: &Value, prefix: &str) -> Option<String> {
    let (states, transitions) = (graph["states"].as_array()?, graph["transitions"].as_array()?);
    let rows = Some(states.len().max(transitions.len())).filter(|&rows| rows <= MOST_ROWS)?;
    let height = rows as f64 * ROW;
    let level = |index: usize, count: usize| TOP + height * (index as f64 + 0.5) / count as f64;
    let words = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let node = states.iter().map(|state| text_width(&words(state), 14.0) + 20.0).fold(44.0, f64::max).min(130.0);
    let (left, right) = ((WIDTH - BOX[0]) / 2.0, (WIDTH + BOX[0]) / 2.0);
    let mut shapes = Vec::new();
    for (row, transition) in transitions.iter().enumerate() {
        let y = level(row, transitions.len());
        let (taken, made) = (list(&transition["reactants"]), list(&transition["products"]));
        for (index, state) in states.iter().enumerate() {
            let (at, colour) = (level(index, states.len()), Colour::of_column(index));
            let has = |side: &[Value]| side.iter().any(|entry| entry["state"] == *state);
            if has(taken) {
                arrow(&mut shapes, [node + 4.0, at], [left, y - 6.0], Pen::solid(colour, 1.8));
            }
            if reads(graph, transition, state) {
                arrow(&mut shapes, [node + 4.0, at], [left, y + 8.0], Pen::dashed(colour, 1.0));
            }
            if has(made) {
                arrow(&mut shapes, [right, y], [WIDTH - node - 4.0, at], Pen::solid(colour, 1.8));
            }
        }
        let label = transition["label"].as_str().map_or(String::new(), |label| format!("{label}: "));
        let rate =
            format!("at {}{}", if transition["total"] == true { "total " } else { "" }, words(&transition["rate"]));
        outlined(&mut shapes, Rect { x: left, y: y - BOX[1] / 2.0, width: BOX[0], height: BOX[1] }, GREY);
        for (line, below, size) in
            [(format!("{label}{} → {}", side(taken), side(made)), -3.0, 13.0), (rate, 13.0, 11.0)]
        {
            shapes.push(Shape::fitted(&shortened(&line), [WIDTH / 2.0, y + below], size, BOX[0] - 12.0));
        }
    }
    for (index, state) in states.iter().enumerate() {
        for x in [4.0, WIDTH - node - 4.0] {
            let y = level(index, states.len());
            outlined(&mut shapes, Rect { x, y: y - 14.0, width: node, height: 28.0 }, Colour::of_column(index));
            shapes.push(Shape::fitted(&words(state), [x + node / 2.0, y + 5.0], 14.0, node - 8.0));
        }
    }
    shapes.push(Shape::text("takes (solid) and reads (dashed)", [4.0, 14.0], 12.0, Anchor::Start));
    shapes.push(Shape::text("makes", [WIDTH - 4.0, 14.0], 12.0, Anchor::End));
    Some(draw::svg(&Scene { width: WIDTH, height: TOP + height, shapes }, prefix))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Whether a transition's rate reads a state, directly or through a kernel sum.
fn reads(graph: &Value, transition: &Value, state: &Value) -> bool {
    list(&transition["reads"]).iter().any(|read| {
        let global = read.as_str().and_then(|name| name.strip_prefix("global(")?.strip_suffix(')'));
        let sum = list(&graph["sums"]).iter().find(|sum| sum["name"] == *read);
        read == state || global == state.as_str() || sum.is_some_and(|sum| list(&sum["states"]).contains(state))
    })
}

/// Reactants or products as a model writes them.
fn side(entries: &[Value]) -> String {
    let entry = |entry: &Value| {
        let count = if entry["count"] == 1 { String::new() } else { format!("{} ", entry["count"]) };
        let via = entry["via"].as_str().map_or(String::new(), |kernel| format!(" via {kernel}"));
        format!("{count}{}{via}", entry["state"].as_str().unwrap_or_default())
    };
    if entries.is_empty() { "0".into() } else { entries.iter().map(entry).collect::<Vec<_>>().join(" + ") }
}

fn shortened(line: &str) -> String {
    line.char_indices().nth(72).map_or_else(|| line.into(), |(end, _)| format!("{}…", &line[..end]))
}

fn outlined(shapes: &mut Vec<Shape>, place: Rect, colour: Colour) {
    shapes.push(Shape::Area(place.corners(), WHITE.towards(colour, if colour == GREY { 0.06 } else { 0.25 })));
    shapes.push(Shape::Lines(vec![place.corners()], Pen::solid(colour.towards(INK, 0.1), 1.0)));
}

/// An S-shaped curve from left to right, with a head.
fn arrow(shapes: &mut Vec<Shape>, from: Point, [x, y]: Point, pen: Pen) {
    let point = |step: u8| {
        let share = f64::from(step) / 24.0;
        [from[0] + (x - 8.0 - from[0]) * share, from[1] + (y - from[1]) * share * share * (3.0 - 2.0 * share)]
    };
    shapes.push(Shape::Lines(vec![(0..=24).map(point).collect()], pen));
    shapes.push(Shape::Area(vec![[x, y], [x - 9.0, y - 2.0 - pen.width], [x - 9.0, y + 2.0 + pen.width]], pen.colour));
}
