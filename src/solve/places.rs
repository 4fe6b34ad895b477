//! Lists the places of a sites or counts model: where each is, and how much of the population it stands for.

use super::error::SolveError;
use super::grid::Grid;
use super::vector::sum;
use crate::error::Result;
use crate::graph::{Family, Formula, Graph, Sites};
use crate::space::{Location, PlaceId};

/// The fields are those of a `Layout`.
pub struct PlaceList {
    pub locations: Vec<Location>,
    pub weights: Vec<f64>,
    pub outside: Vec<usize>,
}

impl PlaceList {
    /// How many places there are, which is known before any is stored.
    pub fn count(graph: &Graph, grid: Option<&Grid>) -> usize {
        if let Some(grid) = grid {
            grid.stored()
        } else if let Some(Sites::Listed(points)) = &graph.sites {
            points.len()
        } else {
            graph.space.places()
        }
    }

    pub fn new(graph: &Graph, grid: Option<&Grid>) -> Result<Self> {
        let count = Self::count(graph, grid);
        let mut list =
            Self { locations: Vec::with_capacity(count), weights: Vec::with_capacity(count), outside: Vec::new() };
        match (grid, &graph.sites) {
            (Some(grid), Some(Sites::Drawn { density, line, .. })) => {
                list.add_cells(graph, grid, density.as_ref(), *line)?;
            }
            (Some(grid), None | Some(Sites::OnNodes | Sites::InPlaces(_) | Sites::Listed(_))) => {
                list.add_nodes(graph, grid)
            }
            (None, Some(Sites::Listed(points))) => {
                for &point in points.iter() {
                    list.add(Location::at(point), 1.0);
                }
            }
            (None, Some(Sites::InPlaces(sites))) => {
                for place in PlaceId::all(count) {
                    if sites[place] > 0 {
                        list.add(graph.space.locate(place), sites[place] as f64);
                    } else {
                        list.add_outside();
                    }
                }
            }
            (None, None | Some(Sites::OnNodes | Sites::Drawn { .. })) => {
                for place in PlaceId::all(count) {
                    list.add(graph.space.locate(place), 1.0);
                }
            }
        }

        let first_inside = (0..count).find(|&place| list.is_inside(place));
        let somewhere_inside = first_inside.map(|place| list.locations[place]).unwrap_or_default();
        for &place in &list.outside {
            list.locations[place] = somewhere_inside;
        }
        // The total of a state of sites is its share of them all.
        if graph.family == Family::Sites {
            let total = sum(&list.weights);
            for weight in &mut list.weights {
                *weight /= total;
            }
        }
        Ok(list)
    }

    fn add(&mut self, location: Location, weight: f64) {
        self.locations.push(location);
        self.weights.push(weight);
    }

    fn add_outside(&mut self) {
        self.outside.push(self.locations.len());
        self.add(Location::default(), 0.0);
    }

    fn is_inside(&self, place: usize) -> bool {
        self.outside.binary_search(&place).is_err()
    }

    /// The nodes of a lattice. Each stands for all those along a uniform axis.
    fn add_nodes(&mut self, graph: &Graph, grid: &Grid) {
        let copies = (graph.space.places() / grid.stored()) as f64;
        for place in PlaceId::all(grid.stored()) {
            if graph.space.has_place(place) {
                self.add(Location { place, point: grid.centre(place.index()) }, copies);
            } else {
                self.add_outside();
            }
        }
    }

    /// The cells of a grid, each with its share of the sites up to a constant. `line` is that of the density.
    fn add_cells(&mut self, graph: &Graph, grid: &Grid, density: Option<&Formula>, line: usize) -> Result<()> {
        for cell in grid.coverage(graph) {
            match cell.point {
                Some(point) => self.add(Location::at(point), cell.share),
                None => self.add_outside(),
            }
        }

        let densities = density.map(|density| grid.averages(graph, density)).unwrap_or_default();
        for (cell, density) in densities.into_iter().enumerate() {
            if !self.is_inside(cell) {
                continue;
            }
            if !(0.0..f64::INFINITY).contains(&density) {
                let place = graph.describe_location(&self.locations[cell]);
                return Err(SolveError::BadSiteDensity { origin: graph.cite(line), density, place }.into());
            }
            self.weights[cell] *= density;
        }
        if sum(&self.weights) > 0.0 {
            Ok(())
        } else {
            Err(SolveError::NoSiteDensity { origin: graph.cite(line) }.into())
        }
    }

    /// What each place counts for in a kernel sum, unless that is 1 everywhere.
    pub fn weights_in_kernel_sums(&self, graph: &Graph, grid: Option<&Grid>) -> Option<Vec<f64>> {
        let count = self.weights.len();
        if let (Some(Grid { domain, .. }), Some(Sites::Drawn { density, .. })) = (grid, &graph.sites)
            && (density.is_some() || domain.outline.is_some())
        {
            // The density of sites, relative to its mean inside the outline.
            let cells_inside = count as f64 * domain.measure() / (domain.length(0) * domain.length(1));
            return Some(self.weights.iter().map(|weight| weight * cells_inside).collect());
        }
        if self.outside.is_empty() {
            return None;
        }
        Some((0..count).map(|place| f64::from(self.is_inside(place))).collect())
    }
}
