//! Results against the varied parameters.

use super::series::{band, band_swatch, last, limit_pen};
use super::{Case, describe};
use crate::output::plot::axis::{Axis, hull};
use crate::output::plot::colour::{Colour, GREY, Ramp};
use crate::output::plot::draw::{Pen, Pixels};
use crate::output::plot::figure::{ColourBar, Figure, Mark, Panel, Swatch};
use std::collections::BTreeMap;

/// More curves than this in a panel cannot be told apart.
pub const MOST_CURVES: usize = 7;

pub struct Quantity {
    pub name: String,
    pub colour: Colour,
    pub log: bool,
    pub range: [f64; 2],
}

/// How one case ended.
#[derive(Clone)]
pub struct Ending {
    pub values: Vec<f64>,
    /// One for each quantity.
    pub readings: Vec<Reading>,
}

#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub simulated: Option<f64>,
    pub sd: Option<f64>,
    pub limit: Option<f64>,
}

impl Reading {
    pub fn value(&self) -> f64 {
        self.simulated.or(self.limit).unwrap_or(f64::NAN)
    }
}

impl Ending {
    pub fn of(case: &Case, quantities: &[Quantity]) -> Self {
        let reading = |Quantity { name, .. }: &Quantity| Reading {
            simulated: last(case.ensemble.as_ref(), &format!("{name}_mean")).or(last(case.run.as_ref(), name)),
            sd: last(case.ensemble.as_ref().or(case.limit.as_ref()), &format!("{name}_sd")).filter(|sd| !sd.is_nan()),
            limit: last(case.limit.as_ref(), name),
        };
        Self { values: case.values.clone(), readings: quantities.iter().map(reading).collect() }
    }
}

/// The endings that share the values of all but the first parameter, each group in the order of the first.
pub fn groups(endings: &[Ending]) -> Vec<Vec<&Ending>> {
    let (mut groups, mut places) = (Vec::<Vec<&Ending>>::new(), BTreeMap::new());
    for ending in endings {
        let others: Vec<u64> = ending.values[1..].iter().map(|value| value.to_bits()).collect();
        let place = *places.entry(others).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(ending);
    }
    groups.iter_mut().for_each(|group| group.sort_by(|a, b| a.values[0].total_cmp(&b.values[0])));
    groups
}

/// `label` names all the quantities together.
pub fn draw(
    figure: &mut Figure,
    varied: &[String],
    quantities: &[Quantity],
    endings: &[Ending],
    [label, title]: [&str; 2],
) {
    let groups = groups(endings);
    let x = Axis::suited_to(&varied[0], &endings.iter().map(|ending| ending.values[0]).collect::<Vec<_>>());
    if let [group] = &groups[..]
        && quantities.iter().all(|quantity| !quantity.log)
    {
        let mut panel = Panel::new(title, x, Axis::new(label));
        for Quantity { name, colour, .. } in quantities.iter().filter(|_| quantities.len() > 1) {
            figure.key(name, Swatch::Line(Pen::solid(*colour, 3.0)));
        }
        for (index, quantity) in quantities.iter().enumerate() {
            panel.marks.extend(curves(figure, group, index, quantity.colour, quantity.range));
        }
        return figure.rows.push(vec![panel]);
    }
    let panel = |(index, quantity): (usize, &Quantity)| {
        let y = Axis::new(if quantities.len() == 1 { label } else { &quantity.name }).log(quantity.log);
        let mut panel = Panel::new(title, x.clone(), y);
        if groups.len() <= MOST_CURVES {
            for (nth, group) in groups.iter().enumerate() {
                let colour = if groups.len() > 1 { Colour::in_order(nth, groups.len()) } else { quantity.colour };
                if groups.len() > 1 {
                    figure.key(describe(&varied[1..], &group[0].values[1..]), Swatch::Line(Pen::solid(colour, 3.0)));
                }
                panel.marks.extend(curves(figure, group, index, colour, quantity.range));
            }
        } else if varied.len() == 2 {
            panel = heat_map(panel, &varied[1], &groups, index);
        } else {
            let points = endings.iter().map(|ending| [ending.values[0], ending.readings[index].value()]);
            panel.marks.push(Mark::Dots(points.collect(), quantity.colour.faded(0.6), 2.0));
        }
        panel
    };
    let panels = quantities.iter().enumerate().take(6).map(panel).collect();
    figure.add_wrapped(panels);
}

fn curves(figure: &mut Figure, group: &[&Ending], index: usize, colour: Colour, range: [f64; 2]) -> Vec<Mark> {
    let readings = || group.iter().map(|ending| (ending.values[0], ending.readings[index]));
    let edges: Vec<_> =
        readings().filter_map(|(x, own)| Some([x, own.value() - own.sd?, own.value() + own.sd?])).collect();
    let simulated: Vec<_> = readings().filter_map(|(x, own)| Some([x, own.simulated?])).collect();
    let limit: Vec<_> = readings().filter_map(|(x, own)| Some([x, own.limit?])).collect();
    if !(simulated.is_empty() || limit.is_empty() && edges.is_empty()) {
        figure.key(if edges.is_empty() { "simulation" } else { "mean of runs" }, Swatch::Dot(GREY));
    }
    if !edges.is_empty() {
        figure.key("± 1 s.d.", band_swatch());
    }
    if !simulated.is_empty() && !limit.is_empty() {
        figure.key("limit", Swatch::Line(limit_pen(GREY, false)));
    }
    vec![
        band(edges, colour, range),
        Mark::Line(simulated.clone(), Pen::solid(colour, 0.9)),
        Mark::Dots(simulated.clone(), colour, if group.len() > 60 { 1.8 } else { 3.0 }),
        Mark::Line(limit, limit_pen(colour, simulated.is_empty())),
    ]
}

/// Cells around sorted values: the axis that holds them, and which of them each pixel along it shows.
pub fn cells_along(axis: Axis, values: &[f64]) -> (Axis, Vec<usize>) {
    const PIXELS: usize = 600;
    let levels: Vec<f64> = values.iter().map(|&value| axis.level(value)).collect();
    let [low, high] = match levels[..] {
        [first, second, ..] => {
            [1.5 * first - 0.5 * second, 1.5 * levels[levels.len() - 1] - 0.5 * levels[levels.len() - 2]]
        }
        _ => axis.span(values.iter().copied()),
    };
    let borders: Vec<f64> = levels.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let cell =
        |pixel| borders.partition_point(|&border| border < low + (high - low) * (pixel as f64 + 0.5) / PIXELS as f64);
    let range = [low, high].map(|level| if axis.log { 10f64.powf(level) } else { level });
    (axis.over(range), (0..PIXELS).map(cell).collect())
}

fn heat_map(panel: Panel, second: &str, groups: &[Vec<&Ending>], index: usize) -> Panel {
    let mut groups: Vec<&Vec<&Ending>> = groups.iter().collect();
    groups.sort_by(|a, b| a[0].values[1].total_cmp(&b[0].values[1]));
    let [x, scale] = panel.axes;
    let firsts: Vec<f64> = groups[0].iter().map(|ending| ending.values[0]).collect();
    let seconds: Vec<f64> = groups.iter().map(|group| group[0].values[1]).collect();
    let ((x, columns), (y, rows)) = (cells_along(x, &firsts), cells_along(Axis::suited_to(second, &seconds), &seconds));
    let values = groups.iter().copied().flatten().map(|ending| ending.readings[index].value());
    let scale = scale.clone().over(hull(values.filter(|&value| scale.level(value).is_finite())));
    let ([low, high], ramp) = (scale.span(std::iter::empty()), Ramp::viridis());
    let image = Pixels::new(columns.len(), rows.len(), |column, row| {
        let value = groups[rows[row]].get(columns[column]).map_or(f64::NAN, |ending| ending.readings[index].value());
        ramp.at((scale.level(value) - low) / (high - low))
    });
    Panel { axes: [x, y], marks: vec![Mark::Image(image)], bar: Some(ColourBar { axis: scale, ramp }), ..panel }
}
