//! A coarse grid on which simulations and solutions can be set side by side.
//!
//! Individuals and listed sites are counted in the bin that they fall in. A cell of a grid is shared out among the
//! bins that it overlaps, in proportion to each overlap, so that no mass is lost.

use super::error::CallError;
use super::model::Model;
use crate::error::{Result, caps};
use crate::expr::Interval;
use crate::graph::{Family, Sites};
use crate::results::{Fields, GridAxis, GridFields, Individuals};
use crate::space::{Point, Space};
use ndarray::{ArrayD, IxDyn};

/// What gathering is reckoned to take for each value of its result: four doubles.
const BYTES_PER_VALUE: f64 = 32.0;
/// An overlap that is a smaller share than this of both the cell and the bin is put down to rounding.
const LEAST_OVERLAP: f64 = 1e-9;

/// Equal bins over a model's space, or over one of its traits, on which its runs and its limit can be compared.
#[derive(Clone, Debug)]
pub struct Bins {
    family: Family,
    kept: Vec<BinAxis>,
    /// The range of each axis of the model's grids: those of the space, then the one that all traits share.
    spans: Vec<Interval>,
    /// Which of those is the first that is kept. The others are summed over.
    first_kept: usize,
    /// Whether each state has a place on the kept axes.
    present: Vec<bool>,
    sites: Option<Sites>,
}

#[derive(Clone, Debug)]
struct BinAxis {
    name: String,
    range: Interval,
    cells: usize,
}

/// What has been gathered in the bins.
struct BinTotals {
    /// What there is of each state in each bin.
    amounts: Vec<f64>,
    /// How much of each bin was seen: its sites, or the size of the cells that cover it.
    weights: Vec<f64>,
}

/// How much of a grid's cell lies in one bin, along one axis.
struct Overlap {
    bin: usize,
    length: f64,
}

/// How one axis of a grid lies over the bins.
struct AxisOverlaps {
    /// How far apart its neighbouring bins are in the list of all bins.
    stride: usize,
    by_cell: Vec<Vec<Overlap>>,
}

impl BinAxis {
    /// An axis that is all one bin.
    fn undivided(name: &str, range: Interval) -> Self {
        Self { name: name.into(), range, cells: 1 }
    }

    fn length(&self) -> f64 {
        self.range.high - self.range.low
    }

    fn width(&self) -> f64 {
        self.length() / self.cells as f64
    }

    fn cell_of(&self, point: f64) -> usize {
        (((point - self.range.low) / self.width()) as usize).min(self.cells - 1)
    }

    /// In this form, centres that are short decimals mostly come out as such.
    fn centre(&self, cell: usize) -> f64 {
        let before = cell as f64 + 0.5;
        let all = self.cells as f64;
        (self.range.low * (all - before) + self.range.high * before) / all
    }

    /// For each cell of another grid over `span`, the bins that it overlaps and by how much. The end bins take
    /// whatever lies beyond them.
    fn overlaps(&self, centres: &[f64], span: Interval) -> Vec<Vec<Overlap>> {
        let cell_start = |cell: usize| match cell {
            0 => span.low,
            _ if cell == centres.len() => span.high,
            _ => centres[cell - 1].midpoint(centres[cell]),
        };
        let bin_start = |bin: usize| match bin {
            0 => span.low,
            _ if bin == self.cells => span.high,
            _ => self.range.low + bin as f64 * self.width(),
        };
        let of_cell = |cell: usize| {
            let low = cell_start(cell);
            let high = cell_start(cell + 1);
            (self.cell_of(low)..=self.cell_of(high))
                .map(|bin| Overlap { bin, length: high.min(bin_start(bin + 1)) - low.max(bin_start(bin)) })
                .filter(|overlap| overlap.length > LEAST_OVERLAP * (high - low).min(self.width()))
                .collect()
        };
        (0..centres.len()).map(of_cell).collect()
    }
}

impl Bins {
    /// Nearly square bins, `cells` of them along the longer axis. They are made larger if they would be smaller than
    /// a node or patch, or would hold fewer than `sites` of the sites in a line or plane on average. None for a
    /// model without a space.
    pub fn in_space(model: &Model, cells: usize, sites: usize) -> Option<Self> {
        let graph = &model.graph;
        let least_width = match (&graph.space, &graph.sites) {
            (Space::Continuum(domain), Some(all)) => {
                let least_size = sites as f64 * domain.measure() / all.count(&graph.space) as f64;
                least_size.powf(1.0 / domain.dimensions as f64)
            }
            (Space::Continuum(_), None) => 0.0,
            (Space::Mixed | Space::Patches(_) | Space::Lattice(_), _) => 1.0,
        };

        let mut kept = space_axes(model);
        let longest = kept.iter().map(BinAxis::length).reduce(f64::max)?;
        let width = least_width.max(longest / cells.max(1) as f64);
        for axis in &mut kept {
            axis.cells = ((axis.length() / width).round() as usize).max(1);
        }
        Some(Self::new(model, kept, 0, vec![true; graph.states.len()]))
    }

    /// `cells` bins along a trait. None if the model has no trait of this name.
    pub fn in_trait(model: &Model, name: &str, cells: usize) -> Option<Self> {
        let graph = &model.graph;
        let namesakes: Vec<_> = graph.traits.iter().filter(|known| graph.trait_names[known.name] == name).collect();
        let range = namesakes.iter().map(|namesake| namesake.range).reduce(Interval::hull)?;
        let axis = BinAxis { name: name.into(), range, cells: cells.max(1) };
        let present = graph.state_ids().map(|state| namesakes.iter().any(|namesake| namesake.state == state)).collect();
        Some(Self::new(model, vec![axis], graph.space.dimensions(), present))
    }

    fn new(model: &Model, kept: Vec<BinAxis>, first_kept: usize, present: Vec<bool>) -> Self {
        let of_traits = model.graph.traits.iter().map(|known| known.range).reduce(Interval::hull);
        let spans = space_axes(model).into_iter().map(|axis| axis.range).chain(of_traits).collect();
        Self { family: model.family(), kept, spans, first_kept, present, sites: model.graph.sites.clone() }
    }

    /// The lower and upper end of each axis.
    pub fn extent(&self) -> Vec<[f64; 2]> {
        self.kept.iter().map(|axis| [axis.range.low, axis.range.high]).collect()
    }

    fn cells(&self) -> usize {
        self.kept.iter().map(|axis| axis.cells).product()
    }

    /// How many values there are in all the bins, which may be more than can be held.
    pub(super) fn values(&self) -> f64 {
        let mut values = self.present.len() as f64;
        for axis in &self.kept {
            values *= axis.cells as f64;
        }
        values
    }

    /// Each state in each bin: a fraction of its sites, a mean count for its places, or a density of points.
    /// NaN marks a bin with no site or place in it, and a state without the trait. The fields have to be of the model
    /// that the bins were made for.
    pub fn gather(&self, fields: &Fields) -> Result<GridFields> {
        caps::afford(BYTES_PER_VALUE * self.values(), "so many bins")?;
        let totals = match (fields, &self.sites) {
            (Fields::Individuals(individuals), _) => self.count(individuals),
            (Fields::Grid(grid), Some(Sites::Listed(points))) => self.add_sites(grid, points),
            (Fields::Grid(grid), None | Some(Sites::InPlaces(_) | Sites::OnNodes | Sites::Drawn { .. })) => {
                self.integrate(grid)
            }
        };
        let BinTotals { mut amounts, weights } = totals.ok_or(CallError::FieldsOfAnotherModel)?;

        let bin_size: f64 = self.kept.iter().map(BinAxis::width).product();
        for (of_state, &present) in amounts.chunks_mut(self.cells()).zip(&self.present) {
            for (amount, &weight) in of_state.iter_mut().zip(&weights) {
                *amount = match self.family {
                    _ if !present || weight == 0.0 => f64::NAN,
                    Family::Points => *amount / bin_size,
                    Family::Sites | Family::Counts => *amount / weight,
                };
            }
        }
        Ok(self.layers(amounts))
    }

    /// Values for each bin, one layer after another.
    pub(super) fn layers(&self, values: Vec<f64>) -> GridFields {
        let mut shape = vec![values.len() / self.cells()];
        shape.extend(self.kept.iter().map(|axis| axis.cells));
        let axes = self.kept.iter().map(|axis| GridAxis {
            name: axis.name.clone(),
            points: (0..axis.cells).map(|cell| axis.centre(cell)).collect(),
        });
        GridFields {
            axes: axes.collect(),
            values: ArrayD::from_shape_vec(IxDyn(&shape), values).expect("whole layers"),
        }
    }

    fn zeros(&self) -> BinTotals {
        BinTotals { amounts: vec![0.0; self.present.len() * self.cells()], weights: vec![0.0; self.cells()] }
    }

    /// The bin of a point, given its coordinate along each kept axis. None if one is NaN.
    fn bin_of(&self, coordinates: impl Iterator<Item = f64>) -> Option<usize> {
        let mut bin = 0;
        for (axis, coordinate) in self.kept.iter().zip(coordinates) {
            if coordinate.is_nan() {
                return None;
            }
            bin = bin * axis.cells + axis.cell_of(coordinate);
        }
        Some(bin)
    }

    /// Like the next two, this gives None if the fields are not of the bins' model.
    fn count(&self, Individuals { states, columns, .. }: &Individuals) -> Option<BinTotals> {
        let BinTotals { mut amounts, mut weights } = self.zeros();
        if self.family == Family::Points {
            // A bin without sites has no fractions, but one without points has a density.
            weights.fill(1.0);
        }

        let mut coordinates = Vec::new();
        for axis in &self.kept {
            let (_, along_axis) =
                columns.iter().find(|(name, values)| *name == axis.name && values.len() == states.len())?;
            coordinates.push(along_axis);
        }
        for (index, &state) in states.iter().enumerate() {
            if let Some(bin) = self.bin_of(coordinates.iter().map(|along_axis| along_axis[index])) {
                *amounts.get_mut(usize::from(state) * weights.len() + bin)? += 1.0;
                weights[bin] += 1.0;
            }
        }
        Some(BinTotals { amounts, weights })
    }

    /// A solution on listed sites has each state's probability at each of them.
    fn add_sites(&self, grid: &GridFields, points: &[Point]) -> Option<BinTotals> {
        if grid.values.shape() != [self.present.len(), points.len()] {
            return None;
        }
        let BinTotals { mut amounts, mut weights } = self.zeros();
        for (point, probabilities) in points.iter().zip(grid.values.columns()) {
            let bin = self.bin_of(point.iter().copied())?;
            for (state, probability) in probabilities.iter().enumerate() {
                amounts[state * weights.len() + bin] += probability;
            }
            weights[bin] += 1.0;
        }
        Some(BinTotals { amounts, weights })
    }

    /// Shares out each cell of a grid among the bins that it overlaps.
    fn integrate(&self, grid: &GridFields) -> Option<BinTotals> {
        let mut shape = vec![self.present.len()];
        shape.extend(grid.axes.iter().map(|axis| axis.points.len()));
        if grid.axes.len() != self.spans.len() || grid.values.shape() != shape {
            return None;
        }
        let axes: Vec<AxisOverlaps> =
            grid.axes.iter().enumerate().map(|(index, axis)| self.overlaps_along(index, &axis.points)).collect();

        let BinTotals { mut amounts, mut weights } = self.zeros();
        for (of_state, values) in amounts.chunks_mut(weights.len()).zip(grid.values.outer_iter()) {
            let mut covered = vec![0.0; weights.len()];
            let mut cell = vec![0; axes.len()];
            for &value in &values {
                if !value.is_nan() {
                    // A patch counts for as many sites as it has.
                    let size =
                        if let Some(Sites::InPlaces(sites)) = &self.sites { *sites.get(cell[0])? as f64 } else { 1.0 };
                    visit_overlaps(&axes, &cell, 0, size, &mut |bin, weight| {
                        of_state[bin] += value * weight;
                        covered[bin] += weight;
                    });
                }
                step_to_next_cell(&mut cell, &axes);
            }
            for (weight, covered) in weights.iter_mut().zip(covered) {
                *weight = covered.max(*weight);
            }
        }
        Some(BinTotals { amounts, weights })
    }

    /// For the `index`th axis of the model's grids, whose cells have these centres.
    fn overlaps_along(&self, index: usize, centres: &[f64]) -> AxisOverlaps {
        let span = self.spans[index];
        let onward = index.checked_sub(self.first_kept).and_then(|position| self.kept.get(position..));
        match onward {
            Some([axis, later @ ..]) => AxisOverlaps {
                stride: later.iter().map(|axis| axis.cells).product(),
                by_cell: axis.overlaps(centres, span),
            },
            // An axis that is not kept is summed over.
            _ => AxisOverlaps { stride: 1, by_cell: BinAxis::undivided("", span).overlaps(centres, span) },
        }
    }
}

/// Moves a cell's index along each axis on to the next cell, with the last axis changing fastest.
fn step_to_next_cell(cell: &mut [usize], axes: &[AxisOverlaps]) {
    for (index, axis) in cell.iter_mut().zip(axes).rev() {
        *index = (*index + 1) % axis.by_cell.len();
        if *index > 0 {
            break;
        }
    }
}

/// Visits the bins that a cell overlaps, with the size of each overlap. `bin` and `size` are those of the axes so far.
fn visit_overlaps(axes: &[AxisOverlaps], cell: &[usize], bin: usize, size: f64, visit: &mut impl FnMut(usize, f64)) {
    let Some((axis, later)) = axes.split_first() else { return visit(bin, size) };
    for overlap in &axis.by_cell[cell[0]] {
        visit_overlaps(later, &cell[1..], bin + overlap.bin * axis.stride, size * overlap.length, visit);
    }
}

/// The axes of a model's space, each as one bin.
fn space_axes(model: &Model) -> Vec<BinAxis> {
    match &model.graph.space {
        Space::Mixed => Vec::new(),
        Space::Patches(patches) => vec![BinAxis::undivided("patch", Interval::new(0.5, patches.count as f64 + 0.5))],
        Space::Lattice(_) | Space::Continuum(_) => {
            let named = ["x", "y"].into_iter().zip(model.extent());
            named.map(|(name, [low, high])| BinAxis::undivided(name, Interval::new(low, high))).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stand() -> Model {
        Model::parse("space line(0..4)\nstates A\ntrait A.r in 0..2\nA -> 0 at 1\ninit A(r = 1) = 3").unwrap()
    }

    fn listed(grid: Result<GridFields>) -> Vec<f64> {
        grid.unwrap().values.iter().map(|value| (value * 1e9).round() / 1e9).collect()
    }

    #[test]
    fn individuals_become_densities() {
        let columns = vec![("x".into(), vec![0.0, 1.9, 4.0]), ("r".into(), vec![0.1, 0.2, 0.3])];
        let fields = Fields::Individuals(Individuals { states: vec![0; 3], columns, ..Individuals::default() });
        assert_eq!(listed(Bins::in_space(&stand(), 2, 0).unwrap().gather(&fields)), [1.0, 0.5]);
        assert_eq!(listed(Bins::in_trait(&stand(), "r", 4).unwrap().gather(&fields)), [6.0, 0.0, 0.0, 0.0]);
    }

    #[test]
    fn a_grid_is_shared_out_by_overlap_and_keeps_its_mass() {
        let axis = |name: &str, points: [f64; 2]| GridAxis { name: name.into(), points: points.into() };
        let values = ArrayD::from_shape_vec(IxDyn(&[1, 2, 2]), vec![1.0, 2.0, 3.0, 4.0]).unwrap();
        let fields = Fields::Grid(GridFields { axes: vec![axis("x", [1.0, 3.0]), axis("r", [0.5, 1.5])], values });
        assert_eq!(listed(Bins::in_space(&stand(), 3, 0).unwrap().gather(&fields)), [3.0, 5.0, 7.0]);
        assert_eq!(listed(Bins::in_trait(&stand(), "r", 2).unwrap().gather(&fields)), [8.0, 12.0]);
    }
}
