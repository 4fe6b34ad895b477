//! The rate-graph as a diagram: transitions in the middle, what they take and read on the left, and what they make
//! on the right. No arrow then crosses a name, whatever the model.

use super::colour::{Colour, GREY, INK, WHITE};
use super::draw::{self, Anchor, Pen, Rect, Scene, Shape, text_width};
use crate::expr::print::Dialect;
use crate::graph::{Graph, KernelId, Per, StateId, Symbol, Transition};
use crate::space::Point;

/// A larger graph is easier to read as a list.
const MOST_ROWS: usize = 40;
/// A longer line in a transition's box is cut short.
const MOST_CHARACTERS: usize = 72;

// Lengths on the page.
const WIDTH: f64 = 820.0;
const ROW_HEIGHT: f64 = 50.0;
const HEADING_HEIGHT: f64 = 26.0;
const MARGIN: f64 = 4.0;
const TRANSITION_WIDTH: f64 = 360.0;
const TRANSITION_HEIGHT: f64 = 40.0;
const TRANSITION_LEFT: f64 = (WIDTH - TRANSITION_WIDTH) / 2.0;
const TRANSITION_RIGHT: f64 = (WIDTH + TRANSITION_WIDTH) / 2.0;
const STATE_HEIGHT: f64 = 28.0;
const LEAST_STATE_WIDTH: f64 = 44.0;
const MOST_STATE_WIDTH: f64 = 130.0;
const STATE_TEXT: f64 = 14.0;

/// None if the graph is too large to draw. `prefix` starts each id in the SVG.
pub fn rate_graph_svg(graph: &Graph, prefix: &str) -> Option<String> {
    let rows = graph.states.len().max(graph.transitions.len());
    if rows > MOST_ROWS {
        return None;
    }
    let name_widths = graph.states.iter().map(|name| text_width(name, STATE_TEXT) + 20.0);
    let state_width = name_widths.fold(LEAST_STATE_WIDTH, f64::max).min(MOST_STATE_WIDTH);
    let mut diagram = Diagram { graph, height: rows as f64 * ROW_HEIGHT, state_width, shapes: Vec::new() };

    for (row, transition) in graph.transitions.iter().enumerate() {
        let y = diagram.row_middle(row, graph.transitions.len());
        diagram.add_arrows(transition, y);
        diagram.add_transition(transition, y);
    }
    for state in graph.state_ids() {
        diagram.add_state(state);
    }

    let mut scene = Scene { width: WIDTH, height: HEADING_HEIGHT + diagram.height, shapes: diagram.shapes };
    scene.shapes.push(Shape::text("takes (solid) and reads (dashed)", [MARGIN, 14.0], 12.0, Anchor::Start));
    scene.shapes.push(Shape::text("makes", [WIDTH - MARGIN, 14.0], 12.0, Anchor::End));
    Some(draw::svg(&scene, prefix))
}

/// The diagram as far as it has been drawn.
struct Diagram<'g> {
    graph: &'g Graph,
    /// Without the heading.
    height: f64,
    state_width: f64,
    shapes: Vec<Shape>,
}

impl Diagram<'_> {
    /// The y of one of so many boxes, which are spread evenly down the page.
    fn row_middle(&self, row: usize, rows: usize) -> f64 {
        HEADING_HEIGHT + self.height * (row as f64 + 0.5) / rows as f64
    }

    /// The arrows between the states and a transition whose box is at `y`.
    fn add_arrows(&mut self, transition: &Transition, y: f64) {
        for state in self.graph.state_ids() {
            let state_y = self.row_middle(state.index(), self.graph.states.len());
            let on_the_left = [self.state_width + MARGIN, state_y];
            let on_the_right = [WIDTH - self.state_width - MARGIN, state_y];
            let colour = Colour::of_column(state.index());

            if transition.reactants.iter().any(|reactant| reactant.state == state) {
                self.add_arrow(on_the_left, [TRANSITION_LEFT, y - 6.0], Pen::solid(colour, 1.8));
            }
            if reads(self.graph, transition, state) {
                self.add_arrow(on_the_left, [TRANSITION_LEFT, y + 8.0], Pen::dashed(colour, 1.0));
            }
            if transition.products.iter().any(|product| product.state == state) {
                self.add_arrow([TRANSITION_RIGHT, y], on_the_right, Pen::solid(colour, 1.8));
            }
        }
    }

    /// A box with the transition's scheme above its rate.
    fn add_transition(&mut self, transition: &Transition, y: f64) {
        let top = y - TRANSITION_HEIGHT / 2.0;
        self.add_box(Rect { x: TRANSITION_LEFT, y: top, width: TRANSITION_WIDTH, height: TRANSITION_HEIGHT }, GREY);

        let room = TRANSITION_WIDTH - 12.0;
        let scheme = shortened(&scheme(self.graph, transition));
        self.shapes.push(Shape::fitted(&scheme, [WIDTH / 2.0, y - 3.0], 13.0, room));
        let rate = shortened(&rate(self.graph, transition));
        self.shapes.push(Shape::fitted(&rate, [WIDTH / 2.0, y + 13.0], 11.0, room));
    }

    /// The state's box on each side of the page.
    fn add_state(&mut self, state: StateId) {
        let name = &self.graph.states[state];
        let width = self.state_width;
        let y = self.row_middle(state.index(), self.graph.states.len());
        for x in [MARGIN, WIDTH - width - MARGIN] {
            let place = Rect { x, y: y - STATE_HEIGHT / 2.0, width, height: STATE_HEIGHT };
            self.add_box(place, Colour::of_column(state.index()));
            self.shapes.push(Shape::fitted(name, [x + width / 2.0, y + 5.0], STATE_TEXT, width - 8.0));
        }
    }

    fn add_box(&mut self, place: Rect, colour: Colour) {
        let tint = if colour == GREY { 0.06 } else { 0.25 };
        self.shapes.push(Shape::Area(place.corners(), WHITE.towards(colour, tint)));
        self.shapes.push(Shape::line(place.corners(), Pen::solid(colour.towards(INK, 0.1), 1.0)));
    }

    /// An S-shaped curve from left to right, with a head at `[x, y]`.
    fn add_arrow(&mut self, from: Point, [x, y]: Point, pen: Pen) {
        const STEPS: u8 = 24;
        let point = |step: u8| {
            let share = f64::from(step) / f64::from(STEPS);
            let across = (x - 8.0 - from[0]) * share;
            let down = (y - from[1]) * share * share * (3.0 - 2.0 * share);
            [from[0] + across, from[1] + down]
        };
        self.shapes.push(Shape::line((0..=STEPS).map(point).collect(), pen));

        let head = vec![[x, y], [x - 9.0, y - 2.0 - pen.width], [x - 9.0, y + 2.0 + pen.width]];
        self.shapes.push(Shape::Area(head, pen.colour));
    }
}

/// Whether a transition's rate reads a state, directly or through a kernel sum.
fn reads(graph: &Graph, transition: &Transition, state: StateId) -> bool {
    transition.rate.reads(|&symbol| match symbol {
        Symbol::State(read) | Symbol::Global(read) => read == state,
        Symbol::Sum(sum) => graph.sums[sum].states.contains(&state),
        Symbol::Param(_) | Symbol::ByPatch(..) | Symbol::Time | Symbol::Coordinate(..) | Symbol::Patch(_) => false,
        Symbol::Map(..) | Symbol::Trait(..) | Symbol::Dist | Symbol::Offset(_) => false,
    })
}

/// As in `birth: A → A + A via D`.
fn scheme(graph: &Graph, transition: &Transition) -> String {
    let entry = |state: StateId, count: u32, via: Option<KernelId>| {
        let count = if count == 1 { String::new() } else { format!("{count} ") };
        let via = via.map_or(String::new(), |kernel| format!(" via {}", graph.kernels[kernel].name));
        format!("{count}{}{via}", graph.states[state])
    };
    let side = |entries: Vec<String>| if entries.is_empty() { "0".to_owned() } else { entries.join(" + ") };

    let reactants = transition.reactants.iter().map(|reactant| entry(reactant.state, reactant.count, None));
    let products = transition.products.iter().map(|product| entry(product.state, product.count, product.via));
    let label = transition.label.as_ref().map_or(String::new(), |label| format!("{label}: "));
    format!("{label}{} → {}", side(reactants.collect()), side(products.collect()))
}

/// As in `at b * K[A]`.
fn rate(graph: &Graph, transition: &Transition) -> String {
    let formula = transition.rate.code(Dialect::Eco, |&symbol| graph.name_of(symbol));
    match transition.per {
        Per::Choice => format!("at {formula}"),
        Per::Place => format!("at total {formula}"),
    }
}

fn shortened(line: &str) -> String {
    match line.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    }
}
