//! The unknowns as densities on an even grid, for `--fields` and pictures.

use super::axis::Axis;
use super::mesh::Mesh;
use crate::expr::Interval;
use crate::results::{Fields, GridAxis, GridFields};
use crate::solve::grid::Grid;
use ndarray::{ArrayD, IxDyn};

/// Equal bins along the trait.
struct Bins {
    low: f64,
    width: f64,
    count: usize,
}

impl Bins {
    fn of(&self, value: f64) -> usize {
        (((value - self.low) / self.width + 1e-9) as usize).min(self.count - 1)
    }

    fn edge(&self, bin: usize) -> f64 {
        self.low + bin as f64 * self.width
    }
}

/// Densities on one trait axis that spans every state's range. A state without a trait is spread evenly along it.
/// Each state is multiplied by one of the `scales`.
pub fn of(mesh: &Mesh, unknowns: &[f64], scales: &[f64]) -> Fields {
    let (traits, names) = (&mesh.graph.traits, &mesh.graph.trait_names);
    let whole = traits
        .iter()
        .map(|own| Interval::new([own.range.low, own.range.high][0], [own.range.low, own.range.high][1]))
        .reduce(Interval::hull);
    let count = mesh.shown_cells;
    let bins = whole.map_or(Bins { low: 0.0, width: 1.0, count: 1 }, |whole| Bins {
        low: whole.low,
        width: (whole.high - whole.low) / count as f64,
        count,
    });
    let mut axes = mesh.grid.as_ref().map(Grid::axes).unwrap_or_default();
    let dimensions = axes.len();
    let shape = mesh.grid.as_ref().map_or([1; 2], |grid| grid.shape);
    axes.extend(whole.map(|whole| {
        let centre = |bin: usize| whole.low + (bin as f64 + 0.5) / count as f64 * (whole.high - whole.low);
        GridAxis { name: names.join("/"), points: (0..count).map(centre).collect() }
    }));
    let densities: Vec<Vec<f64>> =
        mesh.graph.state_ids().map(|state| binned(&mesh.axes[state], &unknowns[mesh.of(state)], &bins)).collect();
    let lengths: Vec<usize> =
        std::iter::once(densities.len()).chain(axes.iter().map(|axis| axis.points.len())).collect();
    let values = ArrayD::from_shape_fn(IxDyn(&lengths), |index| {
        let [x, y] = [0, 1].map(|axis| if shape[axis] > 1 { index[axis + 1] } else { 0 });
        let cell = y * shape[0] + x;
        let bin = if whole.is_some() { index[dimensions + 1] } else { 0 };
        let share = mesh.shares[cell];
        if share > 0.0 { scales[index[0]] * densities[index[0]][bin * mesh.cells() + cell] / share } else { f64::NAN }
    });
    Fields::Grid(GridFields { axes, values })
}

/// From masses by node and cell of the space to densities by bin and cell.
fn binned(axis: &Axis, masses: &[f64], bins: &Bins) -> Vec<f64> {
    let places = masses.len() / axis.len();
    if axis.name.is_none() {
        let even: Vec<f64> = masses.iter().map(|mass| mass / (bins.width * bins.count as f64)).collect();
        return even.repeat(bins.count);
    }
    let mut densities = vec![0.0; bins.count * places];
    for (index, &mass) in masses.iter().enumerate().filter(|mass| *mass.1 != 0.0) {
        let (node, place) = (index / places, index % places);
        let density = |cell: usize| masses[cell * places + place] / axis.width(cell);
        let stretch = axis.cohorts().contains(&node).then(|| axis.stretch(node)).flatten();
        let (extent, slope) = match stretch.filter(|stretch| stretch.low < stretch.high) {
            Some(stretch) => (stretch, 0.0),
            None if node < axis.cells => (axis.extent(node), slope(axis, node, density)),
            None => {
                densities[bins.of(axis.value(node, place)) * places + place] += mass / bins.width;
                continue;
            }
        };
        let [first, last] = [extent.low, extent.high].map(|end| bins.of(end));
        for bin in first..=last {
            let low = if bin == first { extent.low } else { bins.edge(bin).min(extent.high) };
            let high = if bin == last { extent.high } else { bins.edge(bin + 1).min(extent.high) };
            let mean = mass / (extent.high - extent.low) + slope * (low.midpoint(high) - axis.nodes[node]);
            densities[bin * places + place] += (mean * (high - low) / bins.width).max(0.0);
        }
    }
    densities
}

/// The slope of the density within a cell, limited so that it makes no new extreme and stays above zero.
fn slope(axis: &Axis, cell: usize, density: impl Fn(usize) -> f64) -> f64 {
    let towards = |other: usize| (density(other) - density(cell)) / (axis.nodes[other] - axis.nodes[cell]);
    let below = (!axis.faces[cell].is_anchor).then(|| towards(cell - 1));
    let above = (!axis.faces[cell + 1].is_anchor).then(|| towards(cell + 1));
    let slope = match (below, above) {
        (Some(below), Some(above)) if below * above <= 0.0 => 0.0,
        (Some(below), Some(above)) => {
            below.midpoint(above).abs().min(2.0 * below.abs().min(above.abs())).copysign(below)
        }
        (below, above) => below.or(above).unwrap_or(0.0),
    };
    let steepest = 2.0 * density(cell).abs() / axis.width(cell);
    slope.max(-steepest).min(steepest)
}
