//! The pens, bands and titles that pictures share, so that one thing looks the same in all of them.

use super::columns::ShownColumn;
use crate::expr::Interval;
use crate::output::plot::colour::{Colour, GREY, INK};
use crate::output::plot::draw::Pen;
use crate::output::plot::figure::{BandEdges, Figure, Mark, Swatch};
use crate::output::plot::numbers::number;

const BAND_OPACITY: f64 = 0.22;
/// More curves than this in a panel cannot be told apart.
pub const MOST_CURVES: usize = 7;
/// More dots than this along a curve run together.
pub const MOST_DOTS: usize = 60;

/// For a simulation.
pub fn run_pen(colour: Colour) -> Pen {
    Pen::solid(colour, 1.5)
}

/// For a limit with no simulation beside it.
pub fn lone_limit_pen(colour: Colour) -> Pen {
    Pen::solid(colour, 1.8)
}

/// Beside a simulation the limit is dashed and darker, so that it shows where the two agree.
pub fn limit_pen(colour: Colour) -> Pen {
    Pen::dashed(colour.towards(INK, 0.55), 1.4)
}

/// A pale band, cut off at the ends of the values that are possible.
pub fn band(mut edges: Vec<BandEdges>, colour: Colour, possible: Interval) -> Mark {
    for at in &mut edges {
        at.low = at.low.clamp(possible.low, possible.high);
        at.high = at.high.clamp(possible.low, possible.high);
    }
    Mark::Band(edges, colour.faded(BAND_OPACITY))
}

pub fn band_swatch() -> Swatch {
    Swatch::Area(GREY.faded(BAND_OPACITY))
}

/// Says what a colour stands for. What a kind of line stands for is said in grey.
pub fn colour_swatch(colour: Colour) -> Swatch {
    Swatch::Line(Pen::solid(colour, 3.0))
}

/// A lone column is named by its axis instead.
pub fn add_columns_to_legend(figure: &mut Figure, columns: &[ShownColumn]) {
    if columns.len() > 1 {
        for column in columns {
            figure.add_to_legend(&column.name, colour_swatch(column.colour));
        }
    }
}

/// Keeps what lies at the ends of a range clear of the frame.
pub fn padded(range: Interval) -> Interval {
    range.widened(0.02 * (range.high - range.low))
}

/// As in `J = 0.5, N = 100`.
pub fn case_title(names: &[String], values: &[f64]) -> String {
    let parts: Vec<_> = names.iter().zip(values).map(|(name, &value)| format!("{name} = {}", number(value))).collect();
    parts.join(", ")
}

pub fn time_title(time: f64) -> String {
    format!("t = {}", number(time))
}

/// The parts of a title that are not empty.
pub fn joined(parts: &[&str]) -> String {
    let parts: Vec<&str> = parts.iter().copied().filter(|part| !part.is_empty()).collect();
    parts.join(", ")
}
