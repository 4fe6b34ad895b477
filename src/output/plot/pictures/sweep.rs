//! Results against the varied parameters.
//!
//! The first parameter runs along x. The values of the others get a curve each if they are few. Otherwise two
//! parameters make a heat map, and more make a cloud of dots.

use super::columns::MOST_PANELS;
use super::ending::{CaseEnding, SweptQuantity, groups};
use super::style::{MOST_CURVES, MOST_DOTS, band, band_swatch, case_title, colour_swatch, limit_pen, lone_limit_pen};
use crate::expr::Interval;
use crate::output::plot::axis::{Axis, finite_range, share_along};
use crate::output::plot::colour::{Colour, GREY, Ramp};
use crate::output::plot::draw::{Pen, Pixels};
use crate::output::plot::figure::{BandEdges, ColourBar, Figure, Mark, Panel, Swatch};

/// The pixels along each axis of a heat map, whose cells need not be of one width.
const HEAT_MAP_PIXELS: usize = 600;

pub struct SweepPicture<'a> {
    pub varied: &'a [String],
    pub quantities: &'a [SweptQuantity],
    pub endings: &'a [CaseEnding],
    /// Names all the quantities together.
    pub label: &'a str,
    pub title: &'a str,
}

impl SweepPicture<'_> {
    pub fn add_to(&self, figure: &mut Figure) {
        let groups = groups(self.endings);
        if let [group] = &groups[..]
            && self.quantities.iter().all(|quantity| !quantity.is_log)
        {
            let panel = self.panel_of_all(figure, group);
            figure.rows.push(vec![panel]);
        } else {
            let shown = self.quantities.len().min(MOST_PANELS);
            let panels = (0..shown).map(|index| self.panel_of_one(figure, &groups, index)).collect();
            figure.add_panels(panels);
        }
    }

    fn x_axis(&self) -> Axis {
        let values: Vec<f64> = self.endings.iter().map(|ending| ending.values[0]).collect();
        Axis::suited_to(&self.varied[0], &values)
    }

    /// A curve for each quantity.
    fn panel_of_all(&self, figure: &mut Figure, group: &[&CaseEnding]) -> Panel {
        if self.quantities.len() > 1 {
            for quantity in self.quantities {
                figure.add_to_legend(&quantity.name, colour_swatch(quantity.colour));
            }
        }
        let mut panel = Panel::new(self.title, self.x_axis(), Axis::new(self.label));
        for (index, quantity) in self.quantities.iter().enumerate() {
            panel.marks.extend(self.curves(figure, group, index, quantity.colour));
        }
        panel
    }

    /// The quantity at `index`, for all groups.
    fn panel_of_one(&self, figure: &mut Figure, groups: &[Vec<&CaseEnding>], index: usize) -> Panel {
        let quantity = &self.quantities[index];
        let label = if self.quantities.len() == 1 { self.label } else { &quantity.name };
        let value_axis = Axis::new(label).log_if(quantity.is_log);
        if groups.len() > MOST_CURVES && self.varied.len() == 2 {
            return self.heat_map(groups, index, value_axis);
        }

        let mut panel = Panel::new(self.title, self.x_axis(), value_axis);
        if groups.len() > MOST_CURVES {
            let points = self.endings.iter().map(|ending| ending.point(index)).collect();
            panel.marks.push(Mark::Dots { points, colour: quantity.colour.faded(0.6), radius: 2.0 });
            return panel;
        }
        for (position, group) in groups.iter().enumerate() {
            let mut colour = quantity.colour;
            if groups.len() > 1 {
                colour = Colour::in_order(position, groups.len());
                figure.add_to_legend(case_title(&self.varied[1..], &group[0].values[1..]), colour_swatch(colour));
            }
            panel.marks.extend(self.curves(figure, group, index, colour));
        }
        panel
    }

    /// One quantity for one group: whichever there are of a band, the simulation and the limit.
    fn curves(&self, figure: &mut Figure, group: &[&CaseEnding], index: usize, colour: Colour) -> Vec<Mark> {
        let mut edges = Vec::new();
        let mut simulated = Vec::new();
        let mut limit = Vec::new();
        for ending in group {
            let x = ending.values[0];
            let reading = ending.readings[index];
            if let Some(sd) = reading.sd {
                edges.push(BandEdges::around(ending.point(index), sd));
            }
            if let Some(value) = reading.simulated {
                simulated.push([x, value]);
            }
            if let Some(value) = reading.limit {
                limit.push([x, value]);
            }
        }

        let has_band = !edges.is_empty();
        let has_simulation = !simulated.is_empty();
        let has_limit = !limit.is_empty();
        if has_simulation && (has_limit || has_band) {
            figure.add_to_legend(if has_band { "mean of runs" } else { "simulation" }, Swatch::Dot(GREY));
        }
        if has_band {
            figure.add_to_legend("± 1 s.d.", band_swatch());
        }
        if has_simulation && has_limit {
            figure.add_to_legend("limit", Swatch::Line(limit_pen(GREY)));
        }

        let radius = if group.len() > MOST_DOTS { 1.8 } else { 3.0 };
        vec![
            band(edges, colour, self.quantities[index].range),
            Mark::Line(simulated.clone(), Pen::solid(colour, 0.9)),
            Mark::Dots { points: simulated, colour, radius },
            Mark::Line(limit, if has_simulation { limit_pen(colour) } else { lone_limit_pen(colour) }),
        ]
    }

    /// The second parameter runs along y, and the quantity at `index` is the colour.
    fn heat_map(&self, groups: &[Vec<&CaseEnding>], index: usize, value_axis: Axis) -> Panel {
        let mut groups: Vec<&Vec<&CaseEnding>> = groups.iter().collect();
        groups.sort_by(|a, b| a[0].values[1].total_cmp(&b[0].values[1]));
        let xs: Vec<f64> = groups[0].iter().map(|ending| ending.values[0]).collect();
        let ys: Vec<f64> = groups.iter().map(|group| group[0].values[1]).collect();
        let columns = AxisCells::around(&xs, self.x_axis());
        let rows = AxisCells::around(&ys, Axis::suited_to(&self.varied[1], &ys));

        let value = |ending: &CaseEnding| ending.readings[index].value();
        let values = groups.iter().copied().flatten().map(|ending| value(ending));
        let range = finite_range(values.filter(|&value| value_axis.level(value).is_finite()));
        let bar = ColourBar { axis: value_axis.over(range), ramp: Ramp::viridis() };

        let span = bar.axis.fixed_span();
        let image = Pixels::new(columns.by_pixel.len(), rows.by_pixel.len(), |x, y| {
            let ending = groups[rows.by_pixel[y]].get(columns.by_pixel[x]);
            let level = bar.axis.level(ending.map_or(f64::NAN, |ending| value(ending)));
            bar.ramp.at(share_along(span, level))
        });
        Panel::new(self.title, columns.axis, rows.axis).with_image(image, Some(bar))
    }
}

/// An axis that is cut into a cell for each of some values.
pub struct AxisCells {
    /// With the range that holds the cells.
    pub axis: Axis,
    /// Which value each pixel along it shows.
    pub by_pixel: Vec<usize>,
}

impl AxisCells {
    /// The values are sorted. Each cell reaches halfway to the next value, and the outer ones as far outwards.
    pub fn around(values: &[f64], axis: Axis) -> Self {
        let levels: Vec<f64> = values.iter().map(|&value| axis.level(value)).collect();
        let span = match (levels.first_chunk(), levels.last_chunk()) {
            (Some(&[first, second]), Some(&[last_but_one, last])) => {
                Interval::new(1.5 * first - 0.5 * second, 1.5 * last - 0.5 * last_but_one)
            }
            _ => axis.span(values.iter().copied()),
        };
        let borders: Vec<f64> = levels.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        let cell_at = |pixel: usize| {
            let level = span.low + (span.high - span.low) * (pixel as f64 + 0.5) / HEAT_MAP_PIXELS as f64;
            borders.partition_point(|&border| border < level)
        };
        let range = Interval::new(axis.value_at(span.low), axis.value_at(span.high));
        Self { axis: axis.over(range), by_pixel: (0..HEAT_MAP_PIXELS).map(cell_at).collect() }
    }
}
