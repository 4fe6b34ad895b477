//! Bifurcation diagrams: the limit's branches of equilibria against a parameter, alone or under the ends of runs.
//!
//! They are drawn from the table of a continuation, whose columns are the branch, the parameter, the states, and then
//! the stability and more.

use super::columns::{MOST_PANELS, choose_state_columns};
use super::study::StudyPicture;
use super::style::{padded, time_title};
use super::tables::{analysis_column, curve};
use crate::error::Result;
use crate::output::plot::axis::{Axis, finite_range};
use crate::output::plot::colour::{Colour, GREY, INK};
use crate::output::plot::draw::Pen;
use crate::output::plot::figure::{Figure, Mark, Panel, Swatch};
use crate::output::table::shown;
use crate::results::Table;
use crate::space::Point;

const PARAMETER_COLUMN: usize = 1;
const FIRST_STATE_COLUMN: usize = 2;

/// One row of the table, for one state.
struct BranchRow {
    /// The state against the parameter.
    point: Point,
    branch: String,
    is_stable: bool,
    /// The kind of special point that it is, such as `fold`; empty for an ordinary one.
    special: String,
}

/// How the step from one row to the next is drawn.
#[derive(Clone, Copy, PartialEq)]
enum BranchStretch {
    Stable,
    Unstable,
    /// The next row starts another branch.
    Gap,
}

/// A panel for each state that is shown.
pub fn bifurcation(table: &Table, states: &[String], show: &[String]) -> Result<Figure> {
    let after_states = analysis_column(table, "stability").unwrap_or(FIRST_STATE_COLUMN);
    let columns = choose_state_columns(show, &table.columns[FIRST_STATE_COLUMN..after_states], states)?;
    let mut figure = Figure::default();
    let panels = columns.iter().map(|column| diagram(&mut figure, table, &column.name, column.colour)).collect();
    figure.add_panels(panels);
    Ok(figure)
}

/// The same in black, with the end of each of a sweep's cases as a dot.
pub fn add_endings_over_branches(figure: &mut Figure, picture: &StudyPicture) {
    let Some(table) = &picture.branches else { return };
    let mut panels = Vec::new();
    for (index, column) in picture.columns.iter().enumerate().take(MOST_PANELS) {
        let mut panel = diagram(figure, table, &column.name, INK);
        panel.title = time_title(picture.times.until());
        let points = picture.endings.iter().map(|ending| ending.point(index)).collect();
        panel.marks.insert(0, Mark::Dots { points, colour: column.colour.faded(0.7), radius: 3.2 });
        figure.add_to_legend(format!("{} at the end of a run", column.name), Swatch::Dot(column.colour));
        panels.push(panel);
    }
    figure.add_panels(panels);
}

fn diagram(figure: &mut Figure, table: &Table, state: &str, colour: Colour) -> Panel {
    let parameter = &table.columns[PARAMETER_COLUMN];
    let rows = read_rows(table, state);
    let range = padded(finite_range(rows.iter().map(|row| row.point[0])));
    let mut panel = Panel::new("", Axis::new(parameter).over(range), Axis::new(state));

    panel.marks.extend(branch_lines(&rows, colour));
    figure.add_to_legend("stable", Swatch::Line(stable_pen(GREY)));
    figure.add_to_legend("unstable", Swatch::Line(unstable_pen(GREY)));

    let mut extremes = curve(table, parameter, &format!("{state}_min"));
    extremes.extend(curve(table, parameter, &format!("{state}_max")));
    extremes.retain(|[_, value]| value.is_finite());
    if !extremes.is_empty() {
        figure.add_to_legend("least and greatest on a cycle", Swatch::Dot(GREY));
        panel.marks.push(Mark::Dots { points: extremes, colour: colour.towards(INK, 0.3), radius: 1.6 });
    }

    panel.marks.extend(special_points(&rows));
    panel
}

fn read_rows(table: &Table, state: &str) -> Vec<BranchRow> {
    let text = |row: usize, name: &str| {
        analysis_column(table, name).map_or(String::new(), |column| shown(&table.rows[row][column]))
    };
    let read = |(row, point): (usize, Point)| BranchRow {
        point,
        branch: text(row, "branch"),
        is_stable: text(row, "stability") == "stable",
        special: text(row, "point"),
    };
    curve(table, &table.columns[PARAMETER_COLUMN], state).into_iter().enumerate().map(read).collect()
}

fn stable_pen(colour: Colour) -> Pen {
    Pen::solid(colour, 2.2)
}

fn unstable_pen(colour: Colour) -> Pen {
    Pen::dashed(colour, 1.4)
}

fn stretch_between(from: &BranchRow, to: &BranchRow) -> BranchStretch {
    if from.branch != to.branch {
        return BranchStretch::Gap;
    }
    // A special point is neither stable nor unstable, so a step from it takes after its other end.
    let deciding = if from.special.is_empty() { from } else { to };
    if deciding.is_stable { BranchStretch::Stable } else { BranchStretch::Unstable }
}

/// A line for each part of a branch over which the stability stays the same.
fn branch_lines(rows: &[BranchRow], colour: Colour) -> Vec<Mark> {
    let steps: Vec<BranchStretch> = rows.windows(2).map(|pair| stretch_between(&pair[0], &pair[1])).collect();
    let mut lines = Vec::new();
    let mut first = 0;
    for alike in steps.chunk_by(|a, b| a == b) {
        let last = first + alike.len();
        let points = rows[first..=last].iter().map(|row| row.point).collect();
        match alike[0] {
            BranchStretch::Stable => lines.push(Mark::Line(points, stable_pen(colour))),
            BranchStretch::Unstable => lines.push(Mark::Line(points, unstable_pen(colour))),
            BranchStretch::Gap => {}
        }
        first = last;
    }
    lines
}

/// A dot and a name for each. Neighbours take turns above and below, and a fold's name goes outside its bend.
fn special_points(rows: &[BranchRow]) -> Vec<Mark> {
    let parameter = |row: usize| rows[row].point[0];
    let mut special: Vec<usize> = (0..rows.len()).filter(|&row| !rows[row].special.is_empty()).collect();
    special.sort_by(|&a, &b| parameter(a).total_cmp(&parameter(b)));

    let mut marks = Vec::new();
    for (position, row) in special.into_iter().enumerate() {
        let point = rows[row].point;
        let name = if rows[row].special == "hopf" { "Hopf" } else { &rows[row].special };
        let opens_to_right = name == "fold" && row + 1 < rows.len() && parameter(row + 1) > parameter(row);
        marks.push(Mark::Dots { points: vec![point], colour: INK, radius: 3.5 });
        marks.push(Mark::Label {
            point,
            text: name.into(),
            prefers_left: opens_to_right,
            prefers_under: position % 2 == 0,
        });
    }
    marks
}
