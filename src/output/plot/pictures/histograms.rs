//! How individuals are spread along a trait: bars for a simulation, and a curve for the limit or a mean.

use super::case::PictureCase;
use super::film::{Film, profile};
use super::study::StudyPicture;
use super::style::{add_columns_to_legend, joined, limit_pen, lone_limit_pen, time_title};
use crate::expr::Interval;
use crate::output::plot::axis::Axis;
use crate::output::plot::figure::{BandEdges, Figure, Mark, Panel};
use crate::space::Point;

/// A lone case is shown at its start, middle and end, and each of several at its end.
pub fn add_histograms(figure: &mut Figure, picture: &StudyPicture) {
    add_columns_to_legend(figure, &picture.columns);
    let mut panels = Vec::new();
    for case in &picture.cases {
        let Some(film) = case.films_to_compare().first() else { continue };
        let moments = film.key_stills().len();
        let first = if picture.cases.len() > 1 { moments.saturating_sub(1) } else { 0 };
        for moment in first..moments {
            panels.push(histogram(picture, case, film, moment));
        }
    }
    figure.add_panels(panels);
}

/// `moment` counts the [key stills](Film::key_stills). The first film gives the time and the axis.
fn histogram(picture: &StudyPicture, case: &PictureCase, first_film: &Film, moment: usize) -> Panel {
    let name = picture.shown_trait().unwrap_or_default();
    let title = joined(&[&picture.title_of(case), &time_title(first_film.key_stills()[moment].time)]);
    let x = Axis::new(name).over(first_film.trait_range);
    let mut panel = Panel::new(title, x, Axis::new(format!("individuals per unit {name}")));

    let films = case.films_to_compare();
    for (position, film) in films.iter().enumerate() {
        let Some(grid) = film.key_stills().get(moment).and_then(|&still| still.traits.as_ref()) else { continue };
        let is_curve = film.is_smooth && position + 1 == films.len();
        for column in &picture.columns {
            let heights = profile(grid, column.index);
            panel.marks.push(if !is_curve {
                Mark::Band(bars(&heights, film.trait_range), column.colour.faded(0.6))
            } else if films.len() == 1 {
                Mark::Line(heights, lone_limit_pen(column.colour))
            } else {
                Mark::Line(heights, limit_pen(column.colour))
            });
        }
    }
    panel
}

/// The outline of bars that fill a range, from the middle of the top of each.
fn bars(tops: &[Point], range: Interval) -> Vec<BandEdges> {
    let half_width = (range.high - range.low) / tops.len() as f64 / 2.0;
    let sides = |&[x, y]: &Point| [BandEdges::under([x - half_width, y]), BandEdges::under([x + half_width, y])];
    tops.iter().flat_map(sides).collect()
}
