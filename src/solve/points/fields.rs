//! The unknowns as densities on an even grid, for fields and pictures.

use super::axis::TraitAxis;
use super::mesh::Mesh;
use super::range::{along, length};
use crate::expr::Interval;
use crate::results::{Fields, GridAxis, GridFields};
use crate::solve::grid::Grid;
use ndarray::{ArrayD, IxDyn};

/// Equal bins along the trait.
struct TraitBins {
    low: f64,
    width: f64,
    count: usize,
}

impl TraitBins {
    /// A value that rounding has left just below an edge belongs above it.
    fn of(&self, value: f64) -> usize {
        let bin = ((value - self.low) / self.width + 1e-9) as usize;
        bin.min(self.count - 1)
    }

    fn edge(&self, bin: usize) -> f64 {
        self.low + bin as f64 * self.width
    }
}

/// Densities on one trait axis that spans every state's range. A state without a trait is spread evenly along it.
/// Each state is multiplied by one of the `scales`.
pub fn of(mesh: &Mesh, unknowns: &[f64], scales: &[f64]) -> Fields {
    let graph = mesh.graph;
    let mut axes = mesh.space.grid.as_ref().map(Grid::axes).unwrap_or_default();
    let dimensions = axes.len();

    let all_ranges = graph.traits.iter().map(|declared| declared.range).reduce(Interval::hull);
    let mut bins = TraitBins { low: 0.0, width: 1.0, count: 1 };
    if let Some(range) = all_ranges {
        let count = mesh.shown_cells;
        bins = TraitBins { low: range.low, width: length(range) / count as f64, count };
        let centres = (0..count).map(|bin| along(range, (bin as f64 + 0.5) / count as f64));
        axes.push(GridAxis { name: graph.trait_names.join("/"), points: centres.collect() });
    }
    let densities: Vec<Vec<f64>> =
        graph.state_ids().map(|state| binned(&mesh.axes[state], &unknowns[mesh.of(state)], &bins)).collect();

    let mut lengths = vec![densities.len()];
    lengths.extend(axes.iter().map(|axis| axis.points.len()));
    let [columns, rows] = mesh.space.grid.as_ref().map_or([1; 2], |grid| grid.shape);
    let values = ArrayD::from_shape_fn(IxDyn(&lengths), |index| {
        let state = index[0];
        // Along a uniform axis, one stored cell stands for all.
        let x = if columns > 1 { index[1] } else { 0 };
        let y = if rows > 1 { index[2] } else { 0 };
        let cell = y * columns + x;
        let bin = if all_ranges.is_some() { index[dimensions + 1] } else { 0 };
        let share = mesh.space.shares[cell];
        if share > 0.0 { scales[state] * densities[state][bin * mesh.cells() + cell] / share } else { f64::NAN }
    });
    Fields::Grid(GridFields { axes, values })
}

/// From masses by node and cell of the space to densities by bin and cell.
fn binned(axis: &TraitAxis, masses: &[f64], bins: &TraitBins) -> Vec<f64> {
    if axis.name.is_none() {
        let even: Vec<f64> = masses.iter().map(|mass| mass / (bins.width * bins.count as f64)).collect();
        return even.repeat(bins.count);
    }
    let places = masses.len() / axis.len();
    let mut densities = vec![0.0; bins.count * places];
    for (index, &mass) in masses.iter().enumerate() {
        if mass == 0.0 {
            continue;
        }
        let node = index / places;
        let place = index % places;
        let Some(extent) = spread_over(axis, node) else {
            densities[bins.of(axis.value(node, place)) * places + place] += mass / bins.width;
            continue;
        };
        let density = |cell: usize| masses[cell * places + place] / axis.width(cell);
        let slope = if node < axis.cells { limited_slope(axis, node, density) } else { 0.0 };
        let first = bins.of(extent.low);
        let last = bins.of(extent.high);
        for bin in first..=last {
            let low = if bin == first { extent.low } else { bins.edge(bin).min(extent.high) };
            let high = if bin == last { extent.high } else { bins.edge(bin + 1).min(extent.high) };
            let mean = mass / length(extent) + slope * (low.midpoint(high) - axis.nodes[node]);
            densities[bin * places + place] += (mean * (high - low) / bins.width).max(0.0);
        }
    }
    densities
}

/// The values over which a node's mass is spread, unless it is at a point.
fn spread_over(axis: &TraitAxis, node: usize) -> Option<Interval> {
    if node < axis.cells {
        Some(axis.extent(node))
    } else if axis.cohorts().contains(&node) {
        axis.stretch(node).filter(|stretch| stretch.low < stretch.high)
    } else {
        None
    }
}

/// The slope of the density within a cell, limited so that it makes no new extreme and stays above zero.
fn limited_slope(axis: &TraitAxis, cell: usize, density: impl Fn(usize) -> f64) -> f64 {
    let towards = |other: usize| (density(other) - density(cell)) / (axis.nodes[other] - axis.nodes[cell]);
    let below = (!axis.faces[cell].is_anchor).then(|| towards(cell - 1));
    let above = (!axis.faces[cell + 1].is_anchor).then(|| towards(cell + 1));
    let slope = match (below, above) {
        (Some(below), Some(above)) if below * above <= 0.0 => 0.0,
        (Some(below), Some(above)) => {
            let central = below.midpoint(above).abs();
            central.min(2.0 * below.abs().min(above.abs())).copysign(below)
        }
        (Some(only), None) | (None, Some(only)) => only,
        (None, None) => 0.0,
    };
    let steepest = 2.0 * density(cell).abs() / axis.width(cell);
    slope.max(-steepest).min(steepest)
}
