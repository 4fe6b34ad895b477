//! The fields that a picture needs, kept in bounded memory however large the run.
//!
//! A *film* is a run's fields at some of its rows, and a *still* those at one row, gathered into a few bins.

use crate::api::{Bins, Model};
use crate::expr::Interval;
use crate::graph::Family;
use crate::results::{Fields, GridAxis, GridFields, Individuals, Times};
use crate::space::Point;

/// The stills after the first: for the rows of a space-time plot, the frames of a GIF, and maps side by side.
const LINE_STILLS: usize = 500;
const ANIMATED_STILLS: usize = 200;
const MAP_STILLS: usize = 2;
/// Past this many, sites and points are shown by their density.
const MOST_INDIVIDUALS: usize = 30_000;
/// With fewer, the fractions in a bin are mostly noise.
pub const SITES_IN_A_BIN: usize = 10;
/// The most bins along an axis. An animated plane gets fewer, for it keeps many stills.
const MOST_BINS: usize = 500;
const MOST_ANIMATED_BINS: usize = 256;
/// The bins along an axis in which points are counted: in a plane with few points and with many, on a line, and along
/// a trait.
const BINS_FOR_FEW_POINTS: usize = 24;
const BINS_FOR_MANY_POINTS: usize = 64;
const BINS_FOR_POINTS_ON_LINE: usize = 100;
const BINS_FOR_TRAIT: usize = 32;

#[derive(Clone)]
pub struct Film {
    pub(super) title: String,
    /// Along each axis of the space.
    pub(super) extent: Vec<Interval>,
    pub(super) trait_range: Interval,
    pub(super) stills: Vec<Still>,
    /// Whether it shows a solution or a mean, which is drawn as a curve and not as bars.
    pub(super) is_smooth: bool,
    model: Model,
    shown_trait: Option<String>,
    /// One row in so many is kept, and the last.
    stride: usize,
    last_row: usize,
    most_bins: usize,
}

#[derive(Clone)]
pub(super) struct Still {
    pub time: f64,
    /// In bins over the space, if there is one.
    pub space: Option<GridFields>,
    /// Each one itself, if they are few and in a plane.
    pub individuals: Option<Individuals>,
    /// In bins along the trait that is shown.
    pub traits: Option<GridFields>,
}

impl Film {
    pub(super) fn new(title: &str, model: &Model, times: Times, shown_trait: Option<String>, animated: bool) -> Self {
        let extent = Bins::in_space(model, 1, 0).map_or(Vec::new(), |bins| extent_of(&bins));
        let trait_bins = shown_trait.as_ref().and_then(|name| Bins::in_trait(model, name, 1));
        let stills = match extent.len() {
            1 => LINE_STILLS,
            _ if animated => ANIMATED_STILLS,
            _ => MAP_STILLS,
        };
        let last_row = times.rows() - 1;
        Self {
            title: title.into(),
            most_bins: if animated && extent.len() == 2 { MOST_ANIMATED_BINS } else { MOST_BINS },
            extent,
            trait_range: trait_bins.map_or(Interval::new(0.0, 1.0), |bins| extent_of(&bins)[0]),
            stills: Vec::new(),
            is_smooth: true,
            model: model.clone(),
            shown_trait,
            stride: last_row.div_ceil(stills).max(1),
            last_row,
        }
    }

    /// Whether it keeps the fields of this row.
    pub fn wants(&self, row: usize) -> bool {
        row.is_multiple_of(self.stride) || row == self.last_row
    }

    pub fn add(&mut self, time: f64, fields: &Fields) {
        let still = match fields {
            Fields::Individuals(everyone) => {
                self.is_smooth = false;
                self.still_of_individuals(time, fields, everyone)
            }
            Fields::Grid(grid) => self.still_of_grid(time, fields, grid),
        };
        self.stills.push(still);
    }

    /// Adds fields that are in bins already.
    pub fn add_binned(&mut self, time: f64, space: Option<GridFields>, traits: Option<GridFields>) {
        self.stills.push(Still { time, space, individuals: None, traits });
    }

    fn still_of_individuals(&self, time: f64, fields: &Fields, everyone: &Individuals) -> Still {
        let is_plane = self.extent.len() == 2;
        let are_few = everyone.states.len() <= MOST_INDIVIDUALS;
        let bins = match self.model.family() {
            Family::Points if !is_plane => BINS_FOR_POINTS_ON_LINE,
            Family::Points if are_few => BINS_FOR_FEW_POINTS,
            Family::Points => BINS_FOR_MANY_POINTS,
            Family::Sites | Family::Counts => self.most_bins,
        };
        Still {
            time,
            space: self.gather_in_space(fields, bins, SITES_IN_A_BIN),
            individuals: (are_few && is_plane).then(|| everyone.clone()),
            traits: self.gather_along_trait(fields, BINS_FOR_TRAIT),
        }
    }

    /// The grid's own cells are kept, unless they are too many.
    fn still_of_grid(&self, time: f64, fields: &Fields, grid: &GridFields) -> Still {
        let (space_axes, trait_axes) = grid.axes.split_at(self.extent.len().min(grid.axes.len()));
        let bins =
            |axes: &[GridAxis]| axes.iter().map(|axis| axis.points.len()).fold(1, usize::max).min(self.most_bins);
        let has_listed_sites = space_axes.first().is_some_and(|axis| axis.name == "site");
        let sites_in_a_bin = if has_listed_sites { SITES_IN_A_BIN } else { 0 };
        Still {
            time,
            space: self.gather_in_space(fields, bins(space_axes), sites_in_a_bin),
            individuals: None,
            traits: self.gather_along_trait(fields, bins(trait_axes)),
        }
    }

    /// None if the model has no space. Gathering cannot fail, as the bins are few and are those of the fields' model.
    fn gather_in_space(&self, fields: &Fields, bins: usize, sites_in_a_bin: usize) -> Option<GridFields> {
        Bins::in_space(&self.model, bins, sites_in_a_bin)?.gather(fields).ok()
    }

    fn gather_along_trait(&self, fields: &Fields, bins: usize) -> Option<GridFields> {
        Bins::in_trait(&self.model, self.shown_trait.as_ref()?, bins)?.gather(fields).ok()
    }

    /// The first, middle and last still, as far as they differ.
    pub(super) fn key_stills(&self) -> Vec<&Still> {
        let last = self.stills.len().saturating_sub(1);
        let mut indices = vec![0, last / 2, last];
        indices.dedup();
        indices.into_iter().filter_map(|index| self.stills.get(index)).collect()
    }

    /// The still at `index`, or the last one if there are fewer. There has to be one.
    pub(super) fn still_or_last(&self, index: usize) -> &Still {
        &self.stills[index.min(self.stills.len() - 1)]
    }
}

fn extent_of(bins: &Bins) -> Vec<Interval> {
    bins.extent().into_iter().map(|[low, high]| Interval::new(low, high)).collect()
}

/// One state's values along the only axis.
pub(super) fn profile(grid: &GridFields, state: usize) -> Vec<Point> {
    grid.axes[0].points.iter().enumerate().map(|(cell, &x)| [x, grid.values[[state, cell]]]).collect()
}
