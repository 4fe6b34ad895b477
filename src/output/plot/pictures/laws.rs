//! Pictures of quasi-stationary laws, and of their summaries. Both tables start with the varied parameters.

use super::columns::{AMOUNT, FRACTION, ShownColumn, choose_columns, choose_state_columns, position_of};
use super::ending::{CaseEnding, FinalReading, SweptQuantity};
use super::style::{MOST_CURVES, MOST_DOTS, band, case_title, colour_swatch, padded};
use super::sweep::{AxisCells, SweepPicture};
use super::tables::analysis_column;
use crate::error::Result;
use crate::expr::Interval;
use crate::output::plot::axis::{Axis, finite_range, share_along};
use crate::output::plot::colour::{Colour, INK, Ramp};
use crate::output::plot::draw::{Pen, Pixels};
use crate::output::plot::error::PictureError;
use crate::output::plot::figure::{BandEdges, ColourBar, Figure, Mark, Panel};
use crate::results::{Cell, Table};
use crate::space::Point;

/// The height of an image of laws side by side, in pixels.
const STRIP_PIXELS: usize = 400;

/// The law of one column in one case.
struct MarginalLaw {
    /// Those of the varied parameters.
    values: Vec<f64>,
    /// The probability against each value of the column, in order.
    points: Vec<Point>,
}

/// The marginal law of each state that is shown. A few cases are curves, and many are strips of an image.
pub fn quasi_stationary(table: &Table, varied: &[String], states: &[String], show: &[String]) -> Result<Figure> {
    let first_state = varied.len();
    let probability = analysis_column(table, "probability").unwrap_or(first_state);
    let cases: Vec<&[Vec<Cell>]> = table.rows.chunk_by(|a, b| a[..first_state] == b[..first_state]).collect();
    if cases.len() > MOST_CURVES && varied.len() > 1 {
        return Err(PictureError::TooManyLaws { most: MOST_CURVES }.into());
    }

    let mut figure = Figure::default();
    let mut panels = Vec::new();
    for column in choose_state_columns(show, &table.columns[first_state..probability], states)? {
        let law = |rows: &&[Vec<Cell>]| MarginalLaw {
            values: rows[0][..first_state].iter().map(Cell::number).collect(),
            points: marginal(rows, first_state + column.index, probability),
        };
        let laws: Vec<MarginalLaw> = cases.iter().map(law).collect();
        panels.push(if laws.len() > MOST_CURVES {
            laws_as_strips(&varied[0], &column, laws)
        } else {
            laws_as_curves(&mut figure, varied, &column, laws)
        });
    }
    figure.add_panels(panels);
    Ok(figure)
}

/// Each value of one column, in order, with the probabilities of its rows added up.
fn marginal(rows: &[Vec<Cell>], column: usize, probability: usize) -> Vec<Point> {
    let mut points: Vec<Point> = rows.iter().map(|row| [row[column].number(), row[probability].number()]).collect();
    points.sort_by(|[a, _], [b, _]| a.total_cmp(b));
    let added = |alike: &[Point]| {
        let [value, _] = alike[0];
        [value, alike.iter().map(|[_, probability]| probability).sum()]
    };
    points.chunk_by(|[a, _], [b, _]| a == b).map(added).collect()
}

fn laws_as_curves(figure: &mut Figure, varied: &[String], column: &ShownColumn, laws: Vec<MarginalLaw>) -> Panel {
    let is_whole = laws.iter().flat_map(|law| &law.points).all(|[value, _]| value.fract() == 0.0);
    let mut panel = Panel::new("", Axis::new(&column.name).whole_if(is_whole), Axis::new("probability"));
    let count = laws.len();
    for (position, MarginalLaw { values, points }) in laws.into_iter().enumerate() {
        let colour = if count > 1 { Colour::in_order(position, count) } else { column.colour };
        panel.marks.push(band(points.iter().copied().map(BandEdges::under).collect(), colour, AMOUNT));
        panel.marks.push(Mark::Line(points.clone(), Pen::solid(colour, 1.5)));
        if points.len() <= MOST_DOTS {
            panel.marks.push(Mark::Dots { points, colour, radius: 2.5 });
        }
        if !varied.is_empty() {
            figure.add_to_legend(case_title(varied, &values), colour_swatch(colour));
        }
    }
    panel
}

/// The parameter runs along x, and each law is an upright strip.
fn laws_as_strips(parameter: &str, column: &ShownColumn, mut laws: Vec<MarginalLaw>) -> Panel {
    laws.sort_by(|a, b| a.values[0].total_cmp(&b.values[0]));
    let values: Vec<f64> = laws.iter().map(|law| law.values[0]).collect();
    let cases = AxisCells::around(&values, Axis::suited_to(parameter, &values));
    let range = padded(finite_range(laws.iter().flat_map(|law| &law.points).map(|&[value, _]| value)));

    let strips: Vec<Vec<f64>> = laws.iter().map(|law| strip(&law.points, range)).collect();
    let ramp = Ramp::through(column.colour);
    let image = Pixels::new(cases.by_pixel.len(), STRIP_PIXELS, |x, y| ramp.at(strips[cases.by_pixel[x]][y]));
    let bar = ColourBar { axis: Axis::new("probability, relative to its peak").over(FRACTION), ramp };
    Panel::new("", cases.axis, Axis::new(&column.name).over(range)).with_image(image, Some(bar))
}

/// For each pixel along a range, the greatest probability there as a share of the law's peak.
fn strip(law: &[Point], range: Interval) -> Vec<f64> {
    let pixel_of = |value: f64| ((share_along(range, value) * STRIP_PIXELS as f64) as usize).min(STRIP_PIXELS - 1);
    let peak = finite_range(law.iter().map(|&[_, probability]| probability)).high;
    let gaps = law.iter().zip(law.iter().skip(1)).map(|([value, _], [next, _])| next - value);
    let half_gap = gaps.fold(range.high - range.low, f64::min) / 2.0;

    let mut strip = vec![0.0_f64; STRIP_PIXELS];
    for &[value, probability] in law {
        for pixel in &mut strip[pixel_of(value - half_gap)..=pixel_of(value + half_gap)] {
            *pixel = pixel.max(probability / peak);
        }
    }
    strip
}

/// From the summary: the rate of extinction, or other columns, against the varied parameters.
pub fn extinction(table: &Table, varied: &[String], states: &[String], show: &[String]) -> Result<Figure> {
    if varied.is_empty() {
        return Err(PictureError::SummaryWithoutParameter.into());
    }
    let names = &table.columns[varied.len()..];
    let read = |row: &[Cell], name: &str| position_of(name, names).map(|index| row[varied.len() + index].number());

    // A rate too small for a double is given as text.
    let is_a_number = |row: &Vec<Cell>| read(row, "rate").is_some_and(|rate| !rate.is_nan());
    let all_rates_fit = position_of("rate", names).is_some() && table.rows.iter().all(is_a_number);
    let by_default = [if all_rates_fit { "rate" } else { "log10_rate" }.to_owned()];
    let columns = choose_columns(if show.is_empty() { &by_default } else { show }, names, 0)?;

    let mut endings = Vec::new();
    for row in &table.rows {
        let reading = |column: &ShownColumn| FinalReading {
            simulated: None,
            sd: column.name.strip_suffix("_mean").and_then(|state| read(row, &format!("{state}_sd"))),
            limit: read(row, &column.name),
        };
        let values = row[..varied.len()].iter().map(Cell::number).collect();
        endings.push(CaseEnding { values, readings: columns.iter().map(reading).collect() });
    }

    let quantities: Vec<SweptQuantity> = columns.iter().map(|column| summary_quantity(&column.name, states)).collect();
    let label = match &columns[..] {
        [only] if only.name == "rate" => "rate of extinction",
        [only] => &only.name,
        _ => "value",
    };
    let mut figure = Figure::default();
    SweepPicture { varied, quantities: &quantities, endings: &endings, label, title: "" }.add_to(&mut figure);
    Ok(figure)
}

fn summary_quantity(name: &str, states: &[String]) -> SweptQuantity {
    let state = name.strip_suffix("_mean").and_then(|state| position_of(state, states));
    SweptQuantity {
        name: name.to_owned(),
        colour: state.map_or(INK, Colour::of_column),
        is_log: name == "rate" || name == "mean_time",
        range: if state.is_some() { AMOUNT } else { Interval::EVERYTHING },
    }
}
