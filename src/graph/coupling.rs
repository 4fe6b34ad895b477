//! A kernel as a matrix of weights between patches or lattice nodes, with the images of the space folded in.
//!
//! It is read a row at a time, and stored in whichever of three forms suits it: one stencil that all the nodes of a
//! lattice share, a dense matrix, or compressed sparse rows.

use super::error::GraphError;
use super::stencil::{is_bad_weight, nodes_within};
use super::{CompiledKernel, Graph, KernelId, Sites, StencilEntry};
use crate::error::{Result, caps};
use crate::expr::Interval;
use crate::space::{Boundary, Domain, PlaceId, Space};
use std::collections::BTreeMap;

/// A dense matrix is transposed this many rows at a time, so that they stay in the cache.
const BAND_ROWS: usize = 16;
/// A sparse entry is a `u32` and an `f64`.
const BYTES_PER_ENTRY: f64 = 12.0;
/// A lattice's entries are first gathered by row, at 16 bytes each, and then copied.
const BYTES_PER_LATTICE_ENTRY: f64 = 16.0 + BYTES_PER_ENTRY;
/// The size of a matrix of patches is forecast from its rows so far, as if this many more had been empty. A few full
/// rows at the start then do not get it refused.
const FORECAST_DAMPING_ROWS: usize = 100;

/// Which end of a pair the rows of a [`Coupling`] belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Row p lists K(p, q): whom p sums over, or where its `via` sends things.
    FromFocal,
    /// Row q lists K(p, q): the places whose sums count q.
    ToFocal,
}

/// K between places. It does not include a site's [share](Graph::share), and does not leave the focal one out.
#[derive(Clone, Debug)]
pub struct Coupling {
    storage: CouplingStorage,
}

#[derive(Clone, Debug)]
enum CouplingStorage {
    Stencil {
        /// In order of `dy`, and then of `dx`.
        entries: Vec<StencilEntry>,
        /// The longest offset along each axis.
        span: [i64; 2],
        domain: Domain,
    },
    Dense {
        places: usize,
        /// Row by row.
        weights: Vec<f64>,
    },
    Sparse {
        /// Row p is the stretch `starts[p]..starts[p + 1]` of `others` and `weights`.
        starts: Vec<usize>,
        others: Vec<u32>,
        weights: Vec<f64>,
        /// What each node of a lattice sends beyond the edge. Empty for patches.
        outside: Vec<f64>,
    },
}

impl Coupling {
    pub fn new(graph: &Graph, id: KernelId, direction: Direction) -> Result<Self> {
        let kernel = &graph.kernels[id];
        let storage = match &graph.space {
            Space::Lattice(domain) => {
                // In a mirror, only an even kernel looks the same from both ends.
                let is_reversible = domain.boundary != Boundary::Reflecting || kernel.is_even();
                if kernel.is_stationary() && (direction == Direction::FromFocal || is_reversible) {
                    shared_stencil(graph.stencil(id)?, domain, direction)
                } else {
                    lattice_rows(graph, id, domain, direction)?
                }
            }
            Space::Mixed | Space::Patches(_) | Space::Continuum(_) => patch_rows(graph, id, direction)?,
        };
        Ok(Self { storage })
    }

    /// The other direction of a dense coupling, which saves weighing every pair again.
    pub fn transposed(&self) -> Option<Self> {
        let &CouplingStorage::Dense { places, ref weights } = &self.storage else { return None };
        let mut transposed = vec![0.0; weights.len()];
        for first_row in (0..places).step_by(BAND_ROWS) {
            for column in 0..places {
                for row in first_row..places.min(first_row + BAND_ROWS) {
                    transposed[column * places + row] = weights[row * places + column];
                }
            }
        }
        Some(Self { storage: CouplingStorage::Dense { places, weights: transposed } })
    }

    /// Visits the places of a row with their weights. A place may come more than once, by its images.
    #[inline]
    pub fn row(&self, place: PlaceId, mut visit: impl FnMut(PlaceId, f64)) {
        let row = place.index();
        match &self.storage {
            CouplingStorage::Dense { places, weights } => {
                for (other, &weight) in PlaceId::enumerate(&weights[row * places..][..*places]) {
                    visit(other, weight);
                }
            }
            CouplingStorage::Sparse { starts, others, weights, .. } => {
                for entry in starts[row]..starts[row + 1] {
                    visit(PlaceId::new(others[entry] as usize), weights[entry]);
                }
            }
            CouplingStorage::Stencil { entries, span, domain } => {
                let [x, y] = node_of(domain, place);
                // Away from the edge, an offset is a fixed step in the numbering of the places.
                if domain.outline.is_none() && is_interior(domain, span, [x, y]) {
                    let nx = domain.nodes()[0] as i64;
                    for &StencilEntry { offset: [dx, dy], weight } in entries {
                        visit(PlaceId::new((row as i64 + dy * nx + dx) as usize), weight);
                    }
                    return;
                }
                for &StencilEntry { offset: [dx, dy], weight } in entries {
                    if let Some(other) = domain.node_at([x + dx, y + dy]) {
                        visit(other, weight);
                    }
                }
            }
        }
    }

    /// The weight between a place and itself, with its own images.
    pub fn self_weight(&self, place: PlaceId) -> f64 {
        match &self.storage {
            CouplingStorage::Dense { places, weights } => weights[place.index() * places + place.index()],
            // Offsets a whole period apart are merged, so only a mirror can lead another one back.
            CouplingStorage::Stencil { entries, span, domain }
                if domain.boundary != Boundary::Reflecting || is_interior(domain, span, node_of(domain, place)) =>
            {
                let centre = entries.binary_search_by_key(&[0, 0], |&StencilEntry { offset: [dx, dy], .. }| [dy, dx]);
                centre.map_or(0.0, |index| entries[index].weight)
            }
            CouplingStorage::Stencil { .. } | CouplingStorage::Sparse { .. } => {
                let mut total = 0.0;
                self.row(place, |other, weight| total += if other == place { weight } else { 0.0 });
                total
            }
        }
    }

    /// The weight that a `FromFocal` row sends beyond an open edge or a wall.
    pub fn outside(&self, place: PlaceId) -> f64 {
        match &self.storage {
            CouplingStorage::Dense { .. } => 0.0,
            CouplingStorage::Sparse { outside, .. } => outside.get(place.index()).copied().unwrap_or(0.0),
            CouplingStorage::Stencil { entries, domain, .. } => {
                let [x, y] = node_of(domain, place);
                let mut total = 0.0;
                for &StencilEntry { offset: [dx, dy], weight } in entries {
                    if domain.node_at([x + dx, y + dy]).is_none() {
                        total += weight;
                    }
                }
                total
            }
        }
    }

    /// The least and the most that a row can add up to over any of its places.
    pub fn mass(&self) -> Interval {
        match &self.storage {
            CouplingStorage::Stencil { entries, .. } => partial_sums(entries.iter().map(|entry| entry.weight)),
            CouplingStorage::Dense { places, weights } => partial_sums_of_rows(weights.chunks(*places)),
            CouplingStorage::Sparse { starts, weights, .. } => {
                partial_sums_of_rows(starts.windows(2).map(|ends| &weights[ends[0]..ends[1]]))
            }
        }
    }

    /// The offsets that every row shares, where the kernel is stationary on a lattice.
    pub fn stencil(&self) -> Option<&[StencilEntry]> {
        if let CouplingStorage::Stencil { entries, .. } = &self.storage { Some(entries) } else { None }
    }
}

/// A node's x and y. Dividing in 32 bits is quicker, and every place's number fits.
#[inline]
fn node_of(domain: &Domain, place: PlaceId) -> [i64; 2] {
    let nx = domain.nodes()[0] as u32;
    let index = place.index() as u32;
    [i64::from(index % nx), i64::from(index / nx)]
}

/// Whether every offset within `span` of a node stays on the lattice.
#[inline]
fn is_interior(domain: &Domain, span: &[i64; 2], [x, y]: [i64; 2]) -> bool {
    let [nx, ny] = domain.nodes().map(|nodes| nodes as i64);
    x >= span[0] && x + span[0] < nx && y >= span[1] && y + span[1] < ny
}

/// The range of the sums of any of these weights: from all the negative ones to all the positive ones.
fn partial_sums(weights: impl Iterator<Item = f64>) -> Interval {
    let mut range = Interval::ZERO;
    for weight in weights {
        range.low += weight.min(0.0);
        range.high += weight.max(0.0);
    }
    range
}

fn partial_sums_of_rows<'w>(rows: impl Iterator<Item = &'w [f64]>) -> Interval {
    let mut range = Interval::ZERO;
    for row in rows {
        range = range.hull(partial_sums(row.iter().copied()));
    }
    range
}

/// The stencil of the unbounded lattice, fitted to this one. Offsets a whole period apart always meet the same node,
/// so they are merged into the shortest of them.
fn shared_stencil(unbounded: Vec<StencilEntry>, domain: &Domain, direction: Direction) -> CouplingStorage {
    let periods = domain.nodes().map(|nodes| match domain.boundary {
        Boundary::Periodic => Some(nodes as i64),
        Boundary::Reflecting => Some(2 * nodes as i64),
        Boundary::Open | Boundary::Wall => None,
    });
    let sign = match direction {
        Direction::FromFocal => 1,
        Direction::ToFocal => -1,
    };

    let mut merged: BTreeMap<[i64; 2], f64> = BTreeMap::new();
    for entry in unbounded {
        let [dx, dy] = [0, 1].map(|axis| {
            let steps = sign * entry.offset[axis];
            periods[axis].map_or(steps, |period| (steps + period / 2).rem_euclid(period) - period / 2)
        });
        *merged.entry([dy, dx]).or_default() += entry.weight;
    }

    let entries: Vec<StencilEntry> =
        merged.into_iter().map(|([dy, dx], weight)| StencilEntry { offset: [dx, dy], weight }).collect();
    let span = [0, 1].map(|axis| entries.iter().map(|entry| entry.offset[axis].abs()).max().unwrap_or(0));
    CouplingStorage::Stencil { entries, span, domain: domain.clone() }
}

/// A row for each node, for a lattice kernel whose rows cannot share a stencil.
fn lattice_rows(graph: &Graph, kernel: KernelId, domain: &Domain, direction: Direction) -> Result<CouplingStorage> {
    let places = graph.space.places();
    let span = graph.span(kernel)?;
    let most_entries = places as f64 * nodes_within(span);
    let what = format!("kernel {}, which differs from node to node,", graph.kernels[kernel].name);
    caps::afford(BYTES_PER_LATTICE_ENTRY * most_entries, &what)?;

    let mut rows = vec![Vec::new(); places];
    let mut outside = vec![0.0; places];
    let mut compiled = CompiledKernel::new(graph, kernel);
    for place in graph.space.inside_places() {
        let [x, y] = node_of(domain, place);
        graph.weigh_offsets(&mut compiled, kernel, span, place, |StencilEntry { offset: [dx, dy], weight }| match (
            domain.node_at([x + dx, y + dy]),
            direction,
        ) {
            (Some(other), Direction::FromFocal) => rows[place].push((other.index() as u32, weight)),
            (Some(other), Direction::ToFocal) => rows[other].push((place.index() as u32, weight)),
            (None, _) => outside[place] += weight,
        })?;
    }

    let mut starts = vec![0];
    let mut entries = 0;
    for row in &rows {
        entries += row.len();
        starts.push(entries);
    }
    let (others, weights) = rows.into_iter().flatten().unzip();
    Ok(CouplingStorage::Sparse { starts, others, weights, outside })
}

/// A row for each patch, found by weighing every pair.
fn patch_rows(graph: &Graph, kernel: KernelId, direction: Direction) -> Result<CouplingStorage> {
    let places = graph.space.places();
    let name = &graph.kernels[kernel].name;
    let pairs = (places as f64).powi(2);
    if pairs > caps::PATCH_PAIRS {
        return Err(GraphError::TooManyPairs { kernel: name.clone(), pairs }.into());
    }

    let mut compiled = CompiledKernel::new(graph, kernel);
    let disperses = graph.disperses(kernel);
    let mut starts = vec![0];
    let mut others = Vec::new();
    let mut weights = Vec::new();
    for row in PlaceId::all(places) {
        // A patch's only site is never summed over by itself, so the kernel need not be finite there.
        let has_lone_site = matches!(&graph.sites, Some(Sites::InPlaces(sites)) if sites[row] <= 1);
        let skips_diagonal = has_lone_site && !graph.counts_focal(kernel);
        for column in PlaceId::all(places) {
            let mut focal = graph.space.locate(row);
            let mut other = graph.space.locate(column);
            if direction == Direction::ToFocal {
                std::mem::swap(&mut focal, &mut other);
            }
            let offset = [0, 1].map(|axis| other.point[axis] - focal.point[axis]);
            let weight = compiled.weight(&focal, &other, offset);
            if weight == 0.0 || (skips_diagonal && row == column && !weight.is_finite()) {
                continue;
            }
            if is_bad_weight(weight, disperses) {
                let pair = format!("from patch {} to patch {}", focal.place.index() + 1, other.place.index() + 1);
                return Err(graph.bad_weight(kernel, weight, &pair));
            }
            others.push(column.index() as u32);
            weights.push(weight);
        }
        starts.push(others.len());

        let bytes_so_far = BYTES_PER_ENTRY * others.len() as f64;
        let forecast = bytes_so_far * places as f64 / (row.index() + FORECAST_DAMPING_ROWS) as f64;
        caps::afford(forecast, &format!("kernel {name}"))?;
    }

    if weights.len() == places * places {
        return Ok(CouplingStorage::Dense { places, weights });
    }
    Ok(CouplingStorage::Sparse { starts, others, weights, outside: Vec::new() })
}
