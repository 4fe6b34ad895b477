//! Curves through time: the columns against time, one against another, and the share of runs that have not stopped.

use super::case::PictureCase;
use super::columns::ShownColumn;
use super::study::StudyPicture;
use super::style::{add_columns_to_legend, band, band_swatch, limit_pen, lone_limit_pen, run_pen};
use super::tables::curve;
use crate::expr::Interval;
use crate::output::plot::axis::{Axis, finite_range};
use crate::output::plot::colour::{Colour, GREY, INK};
use crate::output::plot::draw::Pen;
use crate::output::plot::figure::{BandEdges, Figure, Mark, Panel, Swatch};
use crate::results::Table;
use crate::space::Point;

/// A band that shows how runs scatter about a curve.
struct ScatterBand {
    edges: Vec<BandEdges>,
    /// For the legend.
    meaning: String,
}

/// A panel for each case, with its columns against time.
pub fn add_time_series(figure: &mut Figure, picture: &StudyPicture) {
    add_columns_to_legend(figure, &picture.columns);
    let panels = picture.cases.iter().map(|case| time_series(figure, picture, case)).collect();
    figure.add_panels(panels);
}

fn time_series(figure: &mut Figure, picture: &StudyPicture, case: &PictureCase) -> Panel {
    let time = if picture.stops { Axis::time() } else { Axis::time().over(Interval::new(0.0, picture.times.until())) };
    let mut panel = Panel::new(picture.title_of(case), time, Axis::new(picture.unit()));
    // Runs that stop at different times have no mean course.
    let ensemble = if picture.stops { None } else { case.ensemble.as_ref() };
    let has_simulation = ensemble.is_some() || case.run.is_some();

    // Bands go under all curves, and limits over them.
    let mut limits = Vec::new();
    for ShownColumn { name, colour, range, .. } in &picture.columns {
        let mut scatter = None;
        if let Some(table) = ensemble {
            let mean = curve(table, "t", &format!("{name}_mean"));
            scatter = scatter_band(table, name, &mean);
            figure.add_to_legend("mean of runs", Swatch::Line(run_pen(GREY)));
            panel.marks.push(Mark::Line(mean, run_pen(*colour)));
        } else if let Some(table) = &case.run {
            if case.limit.is_some() {
                figure.add_to_legend("simulation", Swatch::Line(run_pen(GREY)));
            }
            panel.marks.push(Mark::Line(curve(table, "t", name), run_pen(*colour)));
        }

        if let Some(table) = &case.limit {
            let limit = curve(table, "t", name);
            scatter = scatter.or_else(|| scatter_band(table, name, &limit));
            limits.push(Mark::Line(limit, if has_simulation { limit_pen(*colour) } else { lone_limit_pen(*colour) }));
        }
        if let Some(scatter) = scatter {
            panel.marks.insert(0, band(scatter.edges, *colour, *range));
            figure.add_to_legend(scatter.meaning, band_swatch());
        }
    }
    if has_simulation && !limits.is_empty() {
        figure.add_to_legend("limit", Swatch::Line(limit_pen(GREY)));
    }
    panel.marks.extend(limits);
    panel
}

/// Between a column's outermost quantiles, or else one standard deviation to each side of `middle`.
fn scatter_band(table: &Table, name: &str, middle: &[Point]) -> Option<ScatterBand> {
    let prefix = format!("{name}_q");
    let percentages = table.columns.iter().filter_map(|column| column.strip_prefix(&prefix)?.parse().ok());
    let Interval { low: least, high: greatest, .. } = finite_range(percentages);
    if least < greatest {
        let lower = curve(table, "t", &format!("{prefix}{least}"));
        let upper = curve(table, "t", &format!("{prefix}{greatest}"));
        let edges = lower.into_iter().zip(upper).map(|([x, low], [_, high])| BandEdges { x, low, high }).collect();
        return Some(ScatterBand { edges, meaning: format!("{least}–{greatest}% of runs") });
    }
    let sds = table.column(&format!("{name}_sd"))?;
    let edges = middle.iter().zip(sds).map(|(&point, sd)| BandEdges::around(point, sd)).collect();
    Some(ScatterBand { edges, meaning: "± 1 s.d.".into() })
}

/// A panel for each case, with its second column against its first.
pub fn add_phase_portraits(figure: &mut Figure, picture: &StudyPicture) {
    let x = &picture.columns[0];
    let y = &picture.columns[1];
    let mut panels = Vec::new();
    for case in &picture.cases {
        let mut panel = Panel::new(picture.title_of(case), Axis::new(&x.name), Axis::new(&y.name));
        let mut start = None;
        let mut add_orbit = |table: &Table, name: &str, pen: Pen| {
            let orbit = curve(table, &x.name, &y.name);
            start = orbit.first().copied();
            figure.add_to_legend(name, Swatch::Line(pen));
            panel.marks.push(Mark::Line(orbit, pen));
        };
        if let Some(run) = &case.run {
            add_orbit(run, "one run", Pen::solid(y.colour, 0.8));
        }
        if let Some(limit) = &case.limit {
            add_orbit(limit, "limit", Pen::solid(INK, 1.4));
        }
        if let Some(start) = start {
            panel.marks.push(Mark::Dots { points: vec![start], colour: INK, radius: 3.5 });
        }
        panels.push(panel);
    }
    figure.add_to_legend("start", Swatch::Dot(INK));
    figure.add_panels(panels);
}

/// One panel, with a curve for each case.
pub fn add_survival_curves(figure: &mut Figure, picture: &StudyPicture) {
    let share = Axis::new("share of runs not yet stopped").over(Interval::new(-0.03, 1.03));
    let mut panel = Panel::new("", Axis::time(), share);
    for (index, case) in picture.cases.iter().enumerate() {
        let pen = Pen::solid(Colour::in_order(index, picture.cases.len()), 1.8);
        if !picture.varied.is_empty() {
            figure.add_to_legend(picture.title_of(case), Swatch::Line(pen));
        }
        panel.marks.push(Mark::Line(staircase(&case.survival), pen));
    }
    figure.rows.push(vec![panel]);
}

/// A line that keeps each point's height until it reaches the next.
fn staircase(points: &[Point]) -> Vec<Point> {
    let mut corners = Vec::new();
    for (&[x, y], &[next_x, next_y]) in points.iter().zip(points.iter().skip(1)) {
        corners.extend([[x, y], [next_x, y], [next_x, next_y]]);
    }
    corners
}
