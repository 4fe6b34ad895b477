//! Curves: against time, against one another, and along a trait.

use super::film::{Film, Still, profile};
use super::{Case, Column, StudyPicture, curve, describe, joined};
use crate::output::plot::axis::{Axis, number};
use crate::output::plot::colour::{Colour, GREY, INK};
use crate::output::plot::draw::Pen;
use crate::output::plot::figure::{Figure, Mark, Panel, Swatch};
use crate::results::{Cell, Table};

const BAND_OPACITY: f64 = 0.22;

pub fn run_pen(colour: Colour) -> Pen {
    Pen::solid(colour, 1.5)
}

/// Beside a simulation the limit is dashed and darker, so that it shows where the two agree.
pub fn limit_pen(colour: Colour, alone: bool) -> Pen {
    if alone { Pen::solid(colour, 1.8) } else { Pen::dashed(colour.towards(INK, 0.55), 1.4) }
}

/// Cut off at the ends of the values that are possible.
pub fn band(edges: Vec<[f64; 3]>, colour: Colour, [least, most]: [f64; 2]) -> Mark {
    let edges = edges.into_iter().map(|[x, low, high]| [x, low.clamp(least, most), high.clamp(least, most)]);
    Mark::Band(edges.collect(), colour.faded(BAND_OPACITY))
}

pub fn band_swatch() -> Swatch {
    Swatch::Area(GREY.faded(BAND_OPACITY))
}

fn key_columns(figure: &mut Figure, columns: &[Column]) {
    if columns.len() > 1 {
        columns.iter().for_each(|column| figure.key(&column.name, Swatch::Line(Pen::solid(column.colour, 3.0))));
    }
}

/// The band between the outermost quantiles, or else one standard deviation to each side, with its name.
fn spread(table: &Table, name: &str, middle: &[[f64; 2]]) -> Option<(Vec<[f64; 3]>, String)> {
    let prefix = format!("{name}_q");
    let percentages = table.columns.iter().filter_map(|column| column.strip_prefix(&prefix)?.parse().ok());
    let [low, high] = crate::output::plot::axis::hull(percentages);
    if low < high {
        let [lower, upper] = [low, high].map(|percentage| curve(table, "t", &format!("{prefix}{percentage}")));
        let edges = lower.iter().zip(upper).map(|(&[t, low], [_, high])| [t, low, high]);
        return Some((edges.collect(), format!("{low}–{high}% of runs")));
    }
    let edges = middle.iter().zip(table.column(&format!("{name}_sd"))?).map(|(&[t, y], sd)| [t, y - sd, y + sd]);
    Some((edges.collect(), "± 1 s.d.".into()))
}

pub fn over_time(figure: &mut Figure, picture: &StudyPicture) {
    key_columns(figure, &picture.columns);
    let panel = |case: &Case| {
        let time = Axis::new("time t");
        let time = if picture.stops { time } else { time.over([0.0, picture.times.until()]) };
        let mut panel = Panel::new(describe(&picture.varied, &case.values), time, Axis::new(picture.unit()));
        let simulated = case.ensemble.as_ref().map(|table| (table, "_mean")).filter(|_| !picture.stops);
        let simulated = simulated.or(case.run.as_ref().map(|table| (table, "")));
        let mut limits = Vec::new();
        for Column { name, colour, range, .. } in &picture.columns {
            let mut banded = None;
            if let Some((table, suffix)) = simulated {
                let middle = curve(table, "t", &format!("{name}{suffix}"));
                if !suffix.is_empty() {
                    banded = spread(table, name, &middle);
                    figure.key("mean of runs", Swatch::Line(run_pen(GREY)));
                } else if case.limit.is_some() {
                    figure.key("simulation", Swatch::Line(run_pen(GREY)));
                }
                panel.marks.push(Mark::Line(middle, run_pen(*colour)));
            }
            if let Some(table) = &case.limit {
                let limit = curve(table, "t", name);
                banded = banded.or_else(|| spread(table, name, &limit));
                limits.push(Mark::Line(limit, limit_pen(*colour, simulated.is_none())));
            }
            if let Some((edges, meaning)) = banded {
                panel.marks.insert(0, band(edges, *colour, *range));
                figure.key(meaning, band_swatch());
            }
        }
        if simulated.is_some() && !limits.is_empty() {
            figure.key("limit", Swatch::Line(limit_pen(GREY, false)));
        }
        panel.marks.extend(limits);
        panel
    };
    let panels = picture.cases.iter().map(panel).collect();
    figure.add_wrapped(panels);
}

pub fn phase(figure: &mut Figure, picture: &StudyPicture) {
    let [x, y] = [0, 1].map(|index| picture.columns[index].name.as_str());
    let colour = picture.columns[1].colour;
    let panel = |case: &Case| {
        let mut panel = Panel::new(describe(&picture.varied, &case.values), Axis::new(x), Axis::new(y));
        let pens = [("one run", Pen::solid(colour, 0.8)), ("limit", Pen::solid(INK, 1.4))];
        for (table, (name, pen)) in [&case.run, &case.limit].into_iter().zip(pens) {
            if let Some(table) = table {
                figure.key(name, Swatch::Line(pen));
                panel.marks.push(Mark::Line(curve(table, x, y), pen));
            }
        }
        let start = panel.marks.last().and_then(|mark| mark.points().next());
        panel.marks.push(Mark::Dots(start.into_iter().collect(), INK, 3.5));
        panel
    };
    let panels = picture.cases.iter().map(panel).collect();
    figure.key("start", Swatch::Dot(INK));
    figure.add_wrapped(panels);
}

pub fn survival(figure: &mut Figure, picture: &StudyPicture) {
    let mut panel = Panel::new("", Axis::new("time t"), Axis::new("share of runs not yet stopped").over([-0.03, 1.03]));
    for (index, case) in picture.cases.iter().enumerate() {
        let pen = Pen::solid(Colour::in_order(index, picture.cases.len()), 1.8);
        if !picture.varied.is_empty() {
            figure.key(describe(&picture.varied, &case.values), Swatch::Line(pen));
        }
        let steps = case.survival.windows(2).flat_map(|pair| [pair[0], [pair[1][0], pair[0][1]], pair[1]]);
        panel.marks.push(Mark::Line(steps.collect(), pen));
    }
    figure.rows.push(vec![panel]);
}

/// The outline of a histogram's bars.
fn bars(values: &[[f64; 2]], [low, high]: [f64; 2]) -> Vec<[f64; 3]> {
    let half = (high - low) / values.len() as f64 / 2.0;
    values.iter().flat_map(|&[x, height]| [[x - half, 0.0, height], [x + half, 0.0, height]]).collect()
}

pub fn traits(figure: &mut Figure, picture: &StudyPicture) {
    key_columns(figure, &picture.columns);
    let (name, mut panels) = (picture.shown_trait().unwrap_or_default(), Vec::new());
    for case in &picture.cases {
        // An ensemble's mean makes a better histogram than one of its runs.
        let films = &case.films[case.films.len().saturating_sub(2)..];
        let moments: Vec<Vec<&Still>> = films.iter().map(Film::moments).collect();
        let Some((first, film)) = moments.first().zip(films.first()) else { continue };
        let skipped = if picture.cases.len() > 1 { first.len().saturating_sub(1) } else { 0 };
        for (index, still) in first.iter().enumerate().skip(skipped) {
            let title = joined(&[&describe(&picture.varied, &case.values), &format!("t = {}", number(still.time))]);
            let axes = (Axis::new(name).over(film.trait_range), Axis::new(format!("individuals per unit {name}")));
            let mut panel = Panel::new(title, axes.0, axes.1);
            for (nth, (film, moments)) in films.iter().zip(&moments).enumerate() {
                let Some(grid) = moments.get(index).and_then(|still| still.traits.as_ref()) else { continue };
                for column in &picture.columns {
                    let values = profile(grid, column.index);
                    panel.marks.push(if film.smooth && nth + 1 == films.len() {
                        Mark::Line(values, limit_pen(column.colour, films.len() == 1))
                    } else {
                        Mark::Band(bars(&values, film.trait_range), column.colour.faded(0.6))
                    });
                }
            }
            panels.push(panel);
        }
    }
    figure.add_wrapped(panels);
}

/// The last row's cell in a column.
pub fn last(table: Option<&Table>, column: &str) -> Option<f64> {
    let table = table?;
    table.rows.last()?.get(table.columns.iter().position(|own| own == column)?).map(Cell::number)
}
