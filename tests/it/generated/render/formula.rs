//! The factors of a rate, as text.

use super::{Page, number, side, volume};
use crate::generated::recipe::{Factor, Input, Shape, Space};
use ecoc::Family;

/// An input as it is written, and what 1 of it stands for.
struct Reading {
    text: String,
    unit: f64,
    /// Whether it counts individuals, and so grows with `scale`.
    is_amount: bool,
}

impl Page<'_> {
    pub(super) fn product(&mut self, constant: String, factors: &[Factor]) -> String {
        let mut text = constant;
        for factor in factors {
            text += &format!(" * {}", self.factor(factor));
        }
        text
    }

    /// The distance from the lower edge along an axis; with a prime, the other one's.
    pub(super) fn position(&self, axis: usize, prime: &str) -> String {
        let name = ["x", "y"][axis];
        match self.recipe.space {
            Space::Continuous { origin, .. } if origin != 0.0 => {
                format!("({name}{prime} - {})", number(origin * side(self.recipe)))
            }
            _ => format!("{name}{prime}"),
        }
    }

    pub(super) fn trait_above(&self, origin: f64) -> String {
        if origin == 0.0 { "z".into() } else { format!("(z - {})", number(origin * self.recipe.units.trait_range)) }
    }

    fn map(&mut self, rows: &[Vec<f64>]) -> String {
        let side = side(self.recipe);
        let corner =
            number(if let Space::Continuous { origin, .. } = self.recipe.space { origin * side } else { -0.5 });
        let cells = rows.len();
        let mut raster = format!("ncols {cells}\nnrows {cells}\nxllcorner {corner}\nyllcorner {corner}\n");
        raster += &format!("cellsize {}\n", number(side / cells as f64));
        for row in rows {
            raster += &(row.iter().map(|&value| number(value)).collect::<Vec<_>>().join(" ") + "\n");
        }
        let file = format!("map{}.asc", self.files.len());
        let name = self.define("map", "habitat", format!("\"{file}\""));
        self.files.push((file, raster));
        name
    }

    fn reading(&mut self, input: &Input) -> Reading {
        let recipe = self.recipe;
        let amount = |text: String, unit: f64| Reading { text, unit, is_amount: true };
        let plain = |text: String, unit: f64| Reading { text, unit, is_amount: false };
        match input {
            Input::State(state) => amount(self.name(*state), recipe.amount(*state)),
            Input::Global(state) => {
                amount(format!("global({})", self.name(*state)), recipe.amount(*state) * recipe.places_in_total())
            }
            Input::Column(state) => amount(self.name(*state), recipe.amount(*state) * recipe.places_in_total()),
            Input::Share(state, other) => {
                plain(format!("ratio({0}, {0} + {1})", self.name(*state), self.name(*other)), 1.0)
            }
            Input::Sum { kernel, state, all } => {
                let text = format!("{}[{}{}]", self.kernel(kernel), if *all { "all " } else { "" }, self.name(*state));
                let room = if recipe.family == Family::Points { volume(recipe) } else { 1.0 };
                amount(text, recipe.amount(*state) / room)
            }
            Input::Time => plain("t".into(), recipe.until * recipe.units.time),
            Input::Position(axis) => plain(self.position(*axis, ""), side(recipe)),
            Input::Trait(origin) => plain(self.trait_above(*origin), recipe.units.trait_range),
            Input::Map(rows) => plain(self.map(rows), 1.0),
            Input::ByPatch(values) => plain(self.by_patch(values), 1.0),
        }
    }

    pub(super) fn factor(&mut self, factor: &Factor) -> String {
        let reading = self.reading(&factor.input);
        // A moment that falls on a row is meant to, so no nudge may excuse a slip there.
        let level = if matches!(factor.input, Input::Time) { factor.level } else { self.nudged(factor.level) };
        let at = |value: f64| {
            if reading.is_amount { self.individuals(value * reading.unit) } else { number(value * reading.unit) }
        };
        let u = &reading.text;
        let l = at(level);
        match &factor.shape {
            Shape::Linear if l == "1" => u.clone(),
            Shape::Linear => format!("{u} / {l}"),
            Shape::Square => format!("({u} / {l})^2"),
            Shape::Root => format!("sqrt({u} / {l})"),
            Shape::Saturating => format!("{u} / ({l} + {u})"),
            Shape::Hill => {
                let line = "fn hill(u, h) = u^2 / (h^2 + u^2)".to_owned();
                if !self.lines.contains(&line) {
                    self.lines.push(line);
                }
                format!("hill({u}, {l})")
            }
            Shape::Inhibited => format!("{l} / ({l} + {u})"),
            Shape::Decaying => format!("exp(-{u} / {l})"),
            Shape::Sigmoid => format!("(1 / (1 + exp(8 - 8 * {u} / {l})))"),
            Shape::Above => format!("({u} >= {l})"),
            Shape::Below => format!("if({u} < {l}, 1, 0)"),
            Shape::Band => format!("({l} < {u} <= {})", at(1.5 * level)),
            Shape::Hinge => format!("max(0, 1 - {u} / {l})"),
            Shape::Capped => format!("min(1, {u} / {l})"),
            Shape::Vee => format!("min(1, abs({u} / {l} - 1))"),
            Shape::Stairs => format!("min(3, floor({u} / {l})) / 3"),
            Shape::ManyStairs => format!("min(10, floor(4 * {u} / {l})) / 10"),
            Shape::Clumped => format!("(1 - (1 + {u} / {l})^-0.7)"),
            Shape::Room => format!("(1 - {u} / {l})"),
            Shape::Excess => format!("({u} - {l}) / ({u} + {l})"),
            Shape::Wave => format!("(0.55 + 0.45 * sin(2 * pi * {u} / {l}))"),
            Shape::Season => format!("(mod({u}, {l}) < {})", at(0.4 * level)),
            Shape::Pulse(width) => format!("{} * exp(-(({u} - {l}) / {})^2)", number(0.05 / width), at(*width)),
            Shape::Window(width) => format!("{} * ({l} <= {u} < {})", number(0.1 / width), at(level + width)),
            Shape::Spike => format!("{} * exp(-{u} / {l})", number(0.2 / factor.level)),
            Shape::Curve(values) => {
                let mut table = "at,value\n".to_owned();
                for (knot, value) in values.iter().enumerate() {
                    table += &format!("{},{value}\n", at(knot as f64 / (values.len() - 1) as f64));
                }
                let file = format!("curve{}.csv", self.files.len());
                let name = self.define("fn", "curve", format!("interpolate(\"{file}\")"));
                self.files.push((file, table));
                format!("{name}({u})")
            }
        }
    }
}
