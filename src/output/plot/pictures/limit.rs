//! Pictures of the limit itself: its terms with and without Poisson averaging, and how runs converge to it.

use super::columns::{MOST_PANELS, choose_columns};
use super::ending::{CaseEnding, FinalReading, groups};
use super::style::{case_title, joined};
use crate::error::Result;
use crate::output::plot::axis::Axis;
use crate::output::plot::colour::{Colour, INK};
use crate::output::plot::draw::Pen;
use crate::output::plot::figure::{Figure, Mark, Panel, Swatch};
use crate::output::plot::numbers::with_minus_sign;
use crate::results::{Cell, Table};
use crate::space::Point;

/// The readings of a case in a table of convergence.
const ERROR: usize = 0;
const EXPONENT: usize = 1;

/// A panel for each term. The table has the density, and then each term plain and averaged. `show` takes the
/// transitions' labels.
pub fn terms(table: &Table, show: &[String]) -> Result<Figure> {
    let plain_pen = Pen::dashed(INK, 1.4);
    let averaged_pen = Pen::solid(Colour::of_column(4), 2.0);
    let mut figure = Figure::default();
    figure.add_to_legend("plain", Swatch::Line(plain_pen));
    figure.add_to_legend("Poisson-averaged", Swatch::Line(averaged_pen));

    let plain_columns = table.columns.iter().skip(1).step_by(2);
    let titles: Vec<&str> = plain_columns.map(|name| name.trim_end_matches(" (plain)")).collect();
    let labels: Vec<String> = titles.iter().map(|title| title.split(':').next().unwrap_or_default().into()).collect();
    let against_density =
        |column: usize| table.rows.iter().map(|row| [row[0].number(), row[column].number()]).collect();

    let mut panels = Vec::new();
    for term in choose_columns(show, &labels, labels.len().min(2 * MOST_PANELS))? {
        let plain = 1 + 2 * term.index;
        let averaged = plain + 1;
        let title = titles[term.index].replace("->", "→");
        let mut panel = Panel::new(title, Axis::new(&table.columns[0]), Axis::new("term"));
        panel.marks.push(Mark::Line(against_density(averaged), averaged_pen));
        panel.marks.push(Mark::Line(against_density(plain), plain_pen));
        panels.push(panel);
    }
    figure.add_panels(panels);
    Ok(figure)
}

/// The error of a run against a parameter, with the power law fitted to it. The table has the varied parameters, the
/// error and its exponent.
pub fn convergence(table: &Table) -> Figure {
    let varied = &table.columns[..table.columns.len() - 2];
    let ending = |row: &Vec<Cell>| {
        let (values, results) = row.split_at(varied.len());
        let reading = |cell: &Cell| FinalReading { simulated: Some(cell.number()), ..FinalReading::default() };
        CaseEnding {
            values: values.iter().map(Cell::number).collect(),
            readings: results.iter().map(reading).collect(),
        }
    };
    let endings: Vec<CaseEnding> = table.rows.iter().map(ending).collect();
    let is_log = endings.iter().map(|ending| ending.point(ERROR)).all(|[x, y]| x > 0.0 && y > 0.0);
    let y = Axis::new("r.m.s. error of one run").log_if(is_log);
    let mut panel = Panel::new("", Axis::new(&varied[0]).log_if(is_log), y);

    let mut figure = Figure::default();
    let groups = groups(&endings);
    for (position, group) in groups.iter().enumerate() {
        let colour = Colour::in_order(position, groups.len());
        let pen = Pen::solid(colour, 1.2);
        let exponent = group[0].readings[EXPONENT].value();
        let points: Vec<Point> = group.iter().map(|ending| ending.point(ERROR)).collect();
        panel.marks.push(Mark::Line(power_law(&points, exponent), pen));
        panel.marks.push(Mark::Dots { points, colour, radius: 4.0 });

        let slope = if exponent.is_nan() { String::new() } else { with_minus_sign(&format!("slope {exponent:.3}")) };
        let name = joined(&[&case_title(&varied[1..], &group[0].values[1..]), &slope]);
        if !name.is_empty() {
            figure.add_to_legend(name, Swatch::Line(pen));
        }
    }
    figure.rows.push(vec![panel]);
    figure
}

/// At each point's x, the power law with this exponent that goes through the points' geometric mean.
fn power_law(points: &[Point], exponent: f64) -> Vec<Point> {
    let geometric_mean = |axis: usize| {
        let sum_of_logs: f64 = points.iter().map(|point| point[axis].ln()).sum();
        (sum_of_logs / points.len() as f64).exp()
    };
    let mean_x = geometric_mean(0);
    let mean_y = geometric_mean(1);
    points.iter().map(|&[x, _]| [x, mean_y * (x / mean_x).powf(exponent)]).collect()
}
