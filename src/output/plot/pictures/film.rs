//! The fields that a picture needs, kept in bounded memory however large the run.

use crate::graph::Family;
use crate::results::{Fields, GridAxis, GridFields, Individuals, Times};
use crate::{Bins, Model};

/// Rows of a space-time plot, frames of a GIF, and maps side by side.
const LINE_STILLS: usize = 500;
const ANIMATED_STILLS: usize = 200;
const MAP_STILLS: usize = 2;
/// Past this many, sites and points are shown by their density.
const MOST_INDIVIDUALS: usize = 30_000;
/// With fewer, the fractions in a bin are mostly noise.
pub const SITES_IN_A_BIN: usize = 10;

#[derive(Clone)]
pub struct Film {
    pub(super) title: String,
    pub(super) extent: Vec<[f64; 2]>,
    pub(super) trait_range: [f64; 2],
    pub(super) stills: Vec<Still>,
    /// Whether it shows a solution or a mean, which is drawn as a curve and not as bars.
    pub(super) smooth: bool,
    model: Model,
    shown_trait: Option<String>,
    /// One row in so many is kept.
    stride: usize,
    last_row: usize,
    animated: bool,
}

#[derive(Clone)]
pub(super) struct Still {
    pub time: f64,
    pub space: Option<GridFields>,
    pub individuals: Option<Individuals>,
    pub traits: Option<GridFields>,
}

impl Film {
    pub(super) fn new(title: &str, model: &Model, times: Times, shown_trait: Option<String>, animated: bool) -> Self {
        let extent = Bins::in_space(model, 1, 0).map_or(Vec::new(), |bins| bins.extent());
        let trait_bins = shown_trait.as_ref().and_then(|name| Bins::in_trait(model, name, 1));
        let stills = match extent.len() {
            1 => LINE_STILLS,
            _ if animated => ANIMATED_STILLS,
            _ => MAP_STILLS,
        };
        Self {
            title: title.into(),
            extent,
            trait_range: trait_bins.map_or([0.0, 1.0], |bins| bins.extent()[0]),
            stills: Vec::new(),
            smooth: true,
            model: model.clone(),
            shown_trait,
            stride: (times.rows() - 1).div_ceil(stills).max(1),
            last_row: times.rows() - 1,
            animated,
        }
    }

    pub fn wants(&self, row: usize) -> bool {
        row.is_multiple_of(self.stride) || row == self.last_row
    }

    pub fn add(&mut self, time: f64, fields: &Fields) {
        let (model, is_flat) = (&self.model, self.extent.len() == 2);
        let finest = if is_flat && self.animated { 256 } else { 500 };
        let (space, trait_cells, individuals) = match fields {
            Fields::Individuals(everyone) => {
                let few = everyone.states.len() <= MOST_INDIVIDUALS;
                let cells = match model.family() {
                    Family::Points if is_flat => {
                        if few {
                            24
                        } else {
                            64
                        }
                    }
                    Family::Points => 100,
                    _ => finest,
                };
                self.smooth = false;
                (Bins::in_space(model, cells, SITES_IN_A_BIN), 32, (few && is_flat).then(|| everyone.clone()))
            }
            Fields::Grid(grid) => {
                let (of_space, of_traits) = grid.axes.split_at(self.extent.len().min(grid.axes.len()));
                let cells =
                    |axes: &[GridAxis]| axes.iter().map(|axis| axis.points.len()).fold(1, usize::max).min(finest);
                let is_listed = of_space.first().is_some_and(|axis| axis.name == "site");
                let sites = if is_listed { SITES_IN_A_BIN } else { 0 };
                (Bins::in_space(model, cells(of_space), sites), cells(of_traits), None)
            }
        };
        let traits = self.shown_trait.as_ref().and_then(|name| Bins::in_trait(model, name, trait_cells));
        // The bins are few and are those of the fields' own model, so they fit.
        let [space, traits] = [space, traits].map(|bins| bins?.gather(fields).ok());
        self.stills.push(Still { time, space, individuals, traits });
    }

    /// Adds fields that are in bins already.
    pub fn add_binned(&mut self, time: f64, space: Option<GridFields>, traits: Option<GridFields>) {
        self.stills.push(Still { time, space, individuals: None, traits });
    }

    /// The first, middle and last still, as far as they differ.
    pub(super) fn moments(&self) -> Vec<&Still> {
        let last = self.stills.len().saturating_sub(1);
        let mut indices = vec![0, last / 2, last];
        indices.dedup();
        indices.into_iter().filter_map(|index| self.stills.get(index)).collect()
    }
}

/// One state's values along the only axis.
pub(super) fn profile(grid: &GridFields, state: usize) -> Vec<[f64; 2]> {
    grid.axes[0].points.iter().enumerate().map(|(cell, &x)| [x, grid.values[[state, cell]]]).collect()
}
