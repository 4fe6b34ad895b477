//! Pictures of the long run and of the limit: branches, quasi-stationary laws, averaged terms and convergence.

use super::sweep::{self, Ending, MOST_CURVES, Quantity, Reading, cells_along, groups};
use super::{AMOUNT, ANYTHING, Column, StudyPicture, choose, curve, describe};
use crate::error::Result;
use crate::output::plot::axis::{Axis, hull};
use crate::output::plot::colour::{Colour, GREY, INK, Ramp};
use crate::output::plot::draw::{Pen, Pixels};
use crate::output::plot::error::PictureError;
use crate::output::plot::figure::{ColourBar, Figure, Mark, Panel, Swatch};
use crate::output::table::shown;
use crate::results::{Cell, Table};

const MOST_PANELS: usize = 6;

/// The chosen ones among columns that are states, or states in a patch such as `A_2`, each in its state's colour.
fn state_columns(names: &[String], states: &[String], show: &[String]) -> Result<Vec<Column>> {
    let mut columns = choose(show, names, names.len().min(MOST_PANELS))?;
    for column in &mut columns {
        let state = |name: &str| states.iter().position(|state| state == name);
        let found = state(&column.name).or_else(|| state(column.name.rsplit_once('_')?.0));
        column.colour = found.map_or(INK, Colour::of_column);
    }
    Ok(columns)
}

/// Keeps what lies at the ends of a range clear of the frame.
fn padded([low, high]: [f64; 2]) -> [f64; 2] {
    [low - 0.02 * (high - low), high + 0.02 * (high - low)]
}

fn words(table: &Table, column: &str) -> Vec<String> {
    let place = table.columns.iter().rposition(|own| own == column);
    table.rows.iter().map(|row| place.map_or(String::new(), |place| shown(&row[place]))).collect()
}

/// From the table of `bifurcate`.
pub fn bifurcation(table: &Table, states: &[String], show: &[String]) -> Result<Figure> {
    let names = &table.columns[2..table.columns.iter().rposition(|own| own == "stability").unwrap_or(2)];
    let (mut figure, columns) = (Figure::default(), state_columns(names, states, show)?);
    let panels = columns.iter().map(|own| branches(&mut figure, table, &own.name, own.colour)).collect();
    figure.add_wrapped(panels);
    Ok(figure)
}

fn branches(figure: &mut Figure, table: &Table, name: &str, colour: Colour) -> Panel {
    let (parameter, pen) =
        (&table.columns[1], |colour, stable| if stable { Pen::solid(colour, 2.2) } else { Pen::dashed(colour, 1.4) });
    let (points, [branch, stability, kind]) =
        (curve(table, parameter, name), ["branch", "stability", "point"].map(|own| words(table, own)));
    // A special point is neither stable nor unstable, so a step from it takes after its other end.
    let step = |to: usize| {
        (branch[to - 1] == branch[to]).then(|| stability[to - usize::from(kind[to - 1].is_empty())] == "stable")
    };
    let steps: Vec<(usize, Option<bool>)> = (1..points.len()).map(|to| (to, step(to))).collect();
    let along = Axis::new(parameter).over(padded(hull(points.iter().map(|point| point[0]))));
    let mut panel = Panel::new("", along, Axis::new(name));
    for run in steps.chunk_by(|a, b| a.1 == b.1) {
        if let Some(stable) = run[0].1 {
            panel.marks.push(Mark::Line(points[run[0].0 - 1..=run[run.len() - 1].0].to_vec(), pen(colour, stable)));
        }
    }
    figure.key("stable", Swatch::Line(pen(GREY, true)));
    figure.key("unstable", Swatch::Line(pen(GREY, false)));
    let extremes = ["min", "max"].iter().flat_map(|end| curve(table, parameter, &format!("{name}_{end}")));
    let extremes: Vec<[f64; 2]> = extremes.filter(|point| point[1].is_finite()).collect();
    if !extremes.is_empty() {
        figure.key("least and greatest on a cycle", Swatch::Dot(GREY));
        panel.marks.push(Mark::Dots(extremes, colour.towards(INK, 0.3), 1.6));
    }
    let mut special: Vec<usize> = (0..points.len()).filter(|&row| !kind[row].is_empty()).collect();
    special.sort_by(|&a, &b| points[a][0].total_cmp(&points[b][0]));
    // Neighbours take turns above and below, and a fold's name goes outside its bend.
    for (nth, row) in special.into_iter().enumerate() {
        let (point, name) = (points[row], if kind[row] == "hopf" { "Hopf" } else { &kind[row] });
        let left = name == "fold" && points.get(row + 1).is_some_and(|next| next[0] > point[0]);
        panel.marks.extend([Mark::Dots(vec![point], INK, 3.5), Mark::Label(point, name.into(), [left, nth % 2 == 0])]);
    }
    panel
}

pub(super) fn endings_over_branches(figure: &mut Figure, picture: &StudyPicture) {
    let Some(table) = &picture.branches else { return };
    let title = format!("t = {}", super::number(picture.times.until()));
    let panel = |(index, column): (usize, &Column)| {
        let mut panel = Panel { title: title.clone(), ..branches(figure, table, &column.name, INK) };
        let ends = picture.endings.iter().map(|ending| [ending.values[0], ending.readings[index].value()]);
        panel.marks.insert(0, Mark::Dots(ends.collect(), column.colour.faded(0.7), 3.2));
        figure.key(format!("{} at the end of a run", column.name), Swatch::Dot(column.colour));
        panel
    };
    let panels = picture.columns.iter().enumerate().take(MOST_PANELS).map(panel).collect();
    figure.add_wrapped(panels);
}

/// The marginal laws in a table of `qsd`, which starts with the varied parameters.
pub fn quasi_stationary(table: &Table, varied: &[String], states: &[String], show: &[String]) -> Result<Figure> {
    let probability = table.columns.iter().rposition(|own| own == "probability").unwrap_or(varied.len());
    let names = &table.columns[varied.len()..probability];
    let cases: Vec<&[Vec<Cell>]> = table.rows.chunk_by(|a, b| a[..varied.len()] == b[..varied.len()]).collect();
    if cases.len() > MOST_CURVES && varied.len() > 1 {
        return Err(PictureError::TooManyLaws { most: MOST_CURVES }.into());
    }
    let values = |case: &[Vec<Cell>]| case[0][..varied.len()].iter().map(Cell::number).collect::<Vec<_>>();
    let (mut figure, mut panels) = (Figure::default(), Vec::new());
    for column in state_columns(names, states, show)? {
        let laws: Vec<_> =
            cases.iter().map(|case| (values(case), marginal(case, varied.len() + column.index, probability))).collect();
        if laws.len() > MOST_CURVES {
            panels.push(laws_side_by_side(&varied[0], &column, laws));
            continue;
        }
        let whole = laws.iter().flat_map(|law| &law.1).all(|point| point[0].fract() == 0.0);
        let mut panel = Panel::new("", Axis::new(&column.name).whole(whole), Axis::new("probability"));
        for (nth, (values, law)) in laws.iter().enumerate() {
            let colour = if laws.len() > 1 { Colour::in_order(nth, laws.len()) } else { column.colour };
            panel.marks.push(super::series::band(law.iter().map(|&[x, p]| [x, 0.0, p]).collect(), colour, AMOUNT));
            panel.marks.push(Mark::Line(law.clone(), Pen::solid(colour, 1.5)));
            panel.marks.extend((law.len() <= 60).then(|| Mark::Dots(law.clone(), colour, 2.5)));
            if !varied.is_empty() {
                figure.key(describe(varied, values), Swatch::Line(Pen::solid(colour, 3.0)));
            }
        }
        panels.push(panel);
    }
    figure.add_wrapped(panels);
    Ok(figure)
}

/// Each value of one column, in order, with its probability.
fn marginal(rows: &[Vec<Cell>], column: usize, probability: usize) -> Vec<[f64; 2]> {
    let mut pairs: Vec<[f64; 2]> = rows.iter().map(|row| [row[column].number(), row[probability].number()]).collect();
    pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    pairs.chunk_by(|a, b| a[0] == b[0]).map(|same| [same[0][0], same.iter().map(|pair| pair[1]).sum()]).collect()
}

fn laws_side_by_side(parameter: &str, column: &Column, mut laws: Vec<(Vec<f64>, Vec<[f64; 2]>)>) -> Panel {
    const ROWS: usize = 400;
    laws.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let values: Vec<f64> = laws.iter().map(|law| law.0[0]).collect();
    let (x, cases) = cells_along(Axis::suited_to(parameter, &values), &values);
    let [low, high] = padded(hull(laws.iter().flat_map(|law| &law.1).map(|point| point[0])));
    let row_of = |value: f64| (((value - low) / (high - low) * ROWS as f64) as usize).min(ROWS - 1);
    let strip = |law: &[[f64; 2]]| {
        let (mut strip, peak) = (vec![0.0_f64; ROWS], hull(law.iter().map(|point| point[1]))[1]);
        let half = law.windows(2).map(|pair| pair[1][0] - pair[0][0]).fold(high - low, f64::min) / 2.0;
        for &[value, probability] in law {
            strip[row_of(value - half)..=row_of(value + half)]
                .iter_mut()
                .for_each(|cell| *cell = cell.max(probability / peak));
        }
        strip
    };
    let (strips, ramp): (Vec<_>, _) = (laws.iter().map(|law| strip(&law.1)).collect(), Ramp::through(column.colour));
    let image = Pixels::new(cases.len(), ROWS, |pixel, row| ramp.at(strips[cases[pixel]][row]));
    let bar = ColourBar { axis: Axis::new("probability, relative to its peak").over([0.0, 1.0]), ramp };
    Panel {
        marks: vec![Mark::Image(image)],
        bar: Some(bar),
        ..Panel::new("", x, Axis::new(&column.name).over([low, high]))
    }
}

/// From the table of `qsd --summary`: the rate of extinction, or other columns, against the varied parameters.
pub fn extinction(table: &Table, varied: &[String], states: &[String], show: &[String]) -> Result<Figure> {
    if varied.is_empty() {
        return Err(PictureError::SummaryWithoutParameter.into());
    }
    let (numbers, names) = (table.to_array(), &table.columns[varied.len()..]);
    let place = |name: &str| names.iter().position(|own| own == name).map(|at| at + varied.len());
    // A rate too small for a double is given as text.
    let all_fit = place("rate").is_some_and(|rate| numbers.column(rate).iter().all(|rate| !rate.is_nan()));
    let by_default = [if all_fit { "rate" } else { "log10_rate" }.to_owned()];
    let columns = choose(if show.is_empty() { &by_default } else { show }, names, 0)?;
    let quantity = |Column { name, .. }: &Column| {
        let state = states.iter().position(|state| name.strip_suffix("_mean") == Some(state));
        let (log, range) = (name == "rate" || name == "mean_time", if state.is_some() { AMOUNT } else { ANYTHING });
        Quantity { name: name.clone(), colour: state.map_or(INK, Colour::of_column), log, range }
    };
    let ending = |row: ndarray::ArrayView1<f64>| {
        let reading = |Column { name, index, .. }: &Column| Reading {
            limit: Some(row[varied.len() + index]),
            sd: name.strip_suffix("_mean").and_then(|state| place(&format!("{state}_sd"))).map(|at| row[at]),
            simulated: None,
        };
        Ending {
            values: row.iter().take(varied.len()).copied().collect(),
            readings: columns.iter().map(reading).collect(),
        }
    };
    let label = match &columns[..] {
        [only] if only.name == "rate" => "rate of extinction",
        [only] => &only.name,
        _ => "value",
    };
    let (mut figure, endings): (_, Vec<_>) = (Figure::default(), numbers.outer_iter().map(ending).collect());
    sweep::draw(&mut figure, varied, &columns.iter().map(quantity).collect::<Vec<_>>(), &endings, [label, ""]);
    Ok(figure)
}

/// From the table of `dl --up-to`: the density, then each term plain and averaged. `show` takes transitions' labels.
pub fn terms(table: &Table, show: &[String]) -> Result<Figure> {
    let pens = [("plain", Pen::dashed(INK, 1.4)), ("Poisson-averaged", Pen::solid(Colour::of_column(4), 2.0))];
    let (mut figure, numbers) = (Figure::default(), table.to_array());
    pens.iter().for_each(|&(name, pen)| figure.key(name, Swatch::Line(pen)));
    let titles: Vec<&str> =
        table.columns.iter().skip(1).step_by(2).map(|own| own.trim_end_matches(" (plain)")).collect();
    let labels: Vec<String> = titles.iter().map(|title| title.split(':').next().unwrap_or_default().into()).collect();
    let panel = |&Column { index, .. }: &Column| {
        let line = |nth: usize| {
            Mark::Line(numbers.outer_iter().map(|row| [row[0], row[1 + 2 * index + nth]]).collect(), pens[nth].1)
        };
        let panel = Panel::new(titles[index].replace("->", "→"), Axis::new(&table.columns[0]), Axis::new("term"));
        Panel { marks: vec![line(1), line(0)], ..panel }
    };
    figure.add_wrapped(choose(show, &labels, labels.len().min(2 * MOST_PANELS))?.iter().map(panel).collect());
    Ok(figure)
}

/// From the table of `compare --vary`: the varied parameters, the error and its exponent.
pub fn convergence(table: &Table) -> Figure {
    let varied = &table.columns[..table.columns.len() - 2];
    let ending = |row: &Vec<Cell>| {
        let mut values: Vec<f64> = row.iter().map(Cell::number).collect();
        let readings =
            values.drain(varied.len()..).map(|value| Reading { simulated: Some(value), ..Reading::default() });
        Ending { readings: readings.collect(), values }
    };
    let (mut figure, endings): (_, Vec<_>) = (Figure::default(), table.rows.iter().map(ending).collect());
    let log = endings.iter().all(|ending| ending.values[0] > 0.0 && ending.readings[0].value() > 0.0);
    let mut panel = Panel::new("", Axis::new(&varied[0]).log(log), Axis::new("r.m.s. error of one run").log(log));
    let groups = groups(&endings);
    for (nth, group) in groups.iter().enumerate() {
        let (colour, exponent) = (Colour::in_order(nth, groups.len()), group[0].readings[1].value());
        let points: Vec<[f64; 2]> = group.iter().map(|ending| [ending.values[0], ending.readings[0].value()]).collect();
        let [x, y] =
            [0, 1].map(|axis| (points.iter().map(|own| own[axis].ln()).sum::<f64>() / points.len() as f64).exp());
        let fitted = points.iter().map(|own| [own[0], y * (own[0] / x).powf(exponent)]).collect();
        panel.marks.extend([Mark::Line(fitted, Pen::solid(colour, 1.2)), Mark::Dots(points, colour, 4.0)]);
        let slope = if exponent.is_nan() { String::new() } else { format!("slope {exponent:.3}").replace('-', "−") };
        let name = super::joined(&[&describe(&varied[1..], &group[0].values[1..]), &slope]);
        if !name.is_empty() {
            figure.key(name, Swatch::Line(Pen::solid(colour, 1.2)));
        }
    }
    figure.rows.push(vec![panel]);
    figure
}
