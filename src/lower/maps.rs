//! `map` lines: reading a raster, and laying it over the space.

use super::error::{DefinitionFinding, SpaceFinding};
use super::lowering::Lowering;
use super::reported::Lowered;
use crate::expr::Interval;
use crate::graph::{Map, MapId};
use crate::space::{Domain, Point, Raster, Space};
use crate::syntax::Node;
use std::sync::Arc;

/// A rectangle's corners are tested this share of its sides inside it, so that rounding leaves no gap at the edge.
const CORNER_INSET: f64 = 1e-9;

impl Lowering<'_> {
    pub(super) fn map(&mut self, name: &str, body: &Node) -> Lowered<MapId> {
        let Some(file) = body.as_text() else {
            return self.fail(DefinitionFinding::MapWithoutFile { span: body.span });
        };
        let raster = self.data_at(body.span, self.source.files.raster(file))?;
        let known = raster.values.iter().filter(|value| !value.is_nan());
        let range = known.map(|&value| Interval::point(value)).reduce(Interval::hull).expect("a raster has a value");

        let id = MapId::new(self.graph.maps.len());
        self.graph.maps.push(Map { name: name.to_owned(), raster, range });
        if self.space_is_known {
            self.fit_map(id)?;
        }
        Ok(id)
    }

    /// Brings a map into the space's coordinates, and checks that it has a value all over the space.
    pub(super) fn fit_map(&mut self, id: MapId) -> Lowered<()> {
        let name = self.as_declared(&self.graph.maps[id].name);
        if self.graph.space.dimensions() != 2 {
            return self.fail(SpaceFinding::MapWithoutPlane { name });
        }
        if let Space::Lattice(domain) = &self.graph.space {
            let map = &mut self.graph.maps[id];
            map.raster = Arc::new(on_lattice(&map.raster, domain, self.lattice_raster.as_deref()));
        }
        match gap_in_space(&self.graph.maps[id].raster, &self.graph.space) {
            Some(point) => self.fail(SpaceFinding::GapInMap { name, point }),
            None => Ok(()),
        }
    }
}

/// A raster in the coordinates of a lattice, which count nodes from 0.
fn on_lattice(raster: &Raster, lattice: &Domain, lattice_raster: Option<&Raster>) -> Raster {
    let mut fitted = raster.clone();
    if let Some(grid) = lattice_raster {
        // The two files share their coordinates, so this one goes where it lies on the other.
        fitted.origin = [0, 1].map(|axis| (raster.origin[axis] - grid.origin[axis]) / grid.cell[axis] - 0.5);
        fitted.cell = [0, 1].map(|axis| raster.cell[axis] / grid.cell[axis]);
    } else if raster.shape == lattice.nodes() {
        // It has a cell for each node.
        fitted.origin = [-0.5; 2];
        fitted.cell = [1.0; 2];
    }
    fitted
}

/// A point of the space where the raster has no value.
fn gap_in_space(raster: &Raster, space: &Space) -> Option<Point> {
    match space {
        Space::Continuum(domain) => gap_in_plane(raster, domain),
        Space::Mixed | Space::Patches(_) | Space::Lattice(_) => {
            let mut points = space.inside_places().map(|place| space.locate(place).point);
            points.find(|&point| raster.at(point).is_nan())
        }
    }
}

/// A raster may fail to cover the plane, or have no-data cells inside it.
fn gap_in_plane(raster: &Raster, domain: &Domain) -> Option<Point> {
    let is_gap = |point: &Point| domain.contains(*point) && raster.at(*point).is_nan();

    let along_diagonal = |share: f64| [0, 1].map(|axis| domain.low[axis] + share * domain.length(axis));
    let uncovered = match &domain.outline {
        Some(outline) => (0..outline.values.len()).map(|cell| outline.centre(cell)).find(is_gap),
        None => [along_diagonal(CORNER_INSET), along_diagonal(1.0 - CORNER_INSET)].into_iter().find(is_gap),
    };
    if uncovered.is_some() {
        return uncovered;
    }

    let is_off_edge =
        |point: &Point| (0..2).all(|axis| domain.low[axis] < point[axis] && point[axis] < domain.high[axis]);
    let empty_cells = (0..raster.values.len()).filter(|&cell| raster.values[cell].is_nan());
    empty_cells.map(|cell| raster.centre(cell)).filter(is_off_edge).find(is_gap)
}
