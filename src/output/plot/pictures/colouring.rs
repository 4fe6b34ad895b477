//! How the places of a map are coloured. Each way to colour them gets panels of its own.

use super::columns::{FRACTION, MOST_PANELS, ShownColumn};
use super::film::Still;
use super::study::StudyPicture;
use crate::expr::Interval;
use crate::graph::Family;
use crate::output::plot::axis::{Axis, finite_range};
use crate::output::plot::colour::{Colour, NO_VALUE, Ramp, WHITE};
use crate::output::plot::figure::ColourBar;

pub struct Colouring<'a> {
    pub columns: Vec<&'a ShownColumn>,
    /// For the last of the columns. Without it, their colours are mixed.
    pub bar: Option<ColourBar>,
}

impl<'a> Colouring<'a> {
    /// Those that suit a picture with these stills. Individuals and sites are all shown together, since each has one
    /// state. Amounts get a colouring for each column.
    pub fn all_for(picture: &'a StudyPicture, stills: &[&Still]) -> Vec<Self> {
        if stills.iter().all(|still| still.individuals.is_some()) {
            return vec![Self { columns: picture.columns.iter().collect(), bar: None }];
        }
        let label_prefix = match picture.family {
            Family::Sites => return vec![Self::of_fractions(picture)],
            Family::Counts => "",
            Family::Points => "density of ",
        };
        picture.columns.iter().take(MOST_PANELS).map(|column| Self::of_amount(column, label_prefix, stills)).collect()
    }

    /// One fraction, or two that add up to 1, can be read off a bar.
    fn of_fractions(picture: &'a StudyPicture) -> Self {
        let bar = |column: &ShownColumn, ramp: Ramp| ColourBar {
            axis: Axis::new(format!("fraction {}", column.name)).over(FRACTION),
            ramp,
        };
        let bar = match &picture.columns[..] {
            [only] => Some(bar(only, Ramp::through(only.colour))),
            [first, second] if picture.states.len() == 2 => {
                Some(bar(second, Ramp::between(first.colour, second.colour)))
            }
            _ => None,
        };
        Self { columns: picture.columns.iter().collect(), bar }
    }

    /// From zero to the greatest amount in any still that is drawn in bins.
    fn of_amount(column: &'a ShownColumn, label_prefix: &str, stills: &[&Still]) -> Self {
        let grids = stills.iter().filter(|still| still.individuals.is_none()).filter_map(|still| still.space.as_ref());
        let amounts = grids.flat_map(|grid| grid.values.index_axis(ndarray::Axis(0), column.index));
        let greatest = finite_range(amounts.copied()).high;
        let range = Interval::new(0.0, if greatest > 0.0 { greatest } else { 1.0 });
        let axis = Axis::new(format!("{label_prefix}{}", column.name)).over(range);
        Self { columns: vec![column], bar: Some(ColourBar { axis, ramp: Ramp::through(column.colour) }) }
    }

    /// The colour of a place, given the value there of each of the model's columns.
    pub fn colour(&self, value: impl Fn(usize) -> f64) -> Colour {
        let last = value(self.columns[self.columns.len() - 1].index);
        if last.is_nan() {
            return NO_VALUE;
        }
        if let Some(ColourBar { axis, ramp }) = &self.bar {
            return ramp.at(last / axis.range.map_or(1.0, |range| range.high));
        }
        // Sites in a state that is not shown count as white.
        let share = |column: &ShownColumn| value(column.index).clamp(0.0, 1.0);
        let shown: f64 = self.columns.iter().map(|column| share(column)).sum();
        let parts = self.columns.iter().map(|column| (column.colour, share(column)));
        Colour::blend(parts.chain([(WHITE, 1.0 - shown)]))
    }
}
