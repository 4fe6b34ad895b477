//! A coarse grid on which simulations and solutions can be set side by side.

use crate::graph::Sites;
use crate::space::{Point, Space};
use crate::{Error, Family, Fields, GridAxis, GridFields, Individuals, Model, Result, limits};
use ndarray::{ArrayD, IxDyn};

/// Equal bins over a model's space, or over one of its traits, on which its runs and its limit can be compared.
#[derive(Clone, Debug)]
pub struct Bins {
    family: Family,
    kept: Vec<BinAxis>,
    /// The range of each axis of the model's grids: those of the space, then the one that all traits share.
    spans: Vec<[f64; 2]>,
    /// Which of those is the first that is kept. The others are summed over.
    first_kept: usize,
    /// Whether each state has a place on the kept axes.
    present: Vec<bool>,
    sites: Option<Sites>,
}

#[derive(Clone, Debug)]
struct BinAxis {
    name: String,
    range: [f64; 2],
    cells: usize,
}

/// What there is of each state in each bin, and how much of each bin was seen.
type Sums = (Vec<f64>, Vec<f64>);

impl BinAxis {
    fn width(&self) -> f64 {
        (self.range[1] - self.range[0]) / self.cells as f64
    }

    fn cell_of(&self, point: f64) -> usize {
        (((point - self.range[0]) / self.width()) as usize).min(self.cells - 1)
    }

    /// For each cell of another grid over `span`, the bins that it overlaps and by how much. The end bins take
    /// whatever lies beyond them.
    fn overlaps(&self, centres: &[f64], span: [f64; 2]) -> Vec<Vec<(usize, f64)>> {
        let edge = |index: usize| match index {
            0 => span[0],
            _ if index == centres.len() => span[1],
            _ => centres[index - 1].midpoint(centres[index]),
        };
        let start = |bin: usize| match bin {
            0 => span[0],
            _ if bin == self.cells => span[1],
            _ => self.range[0] + bin as f64 * self.width(),
        };
        let overlaps = |[low, high]: [f64; 2]| {
            (self.cell_of(low)..=self.cell_of(high))
                .map(|bin| (bin, high.min(start(bin + 1)) - low.max(start(bin))))
                .filter(|overlap| overlap.1 > 1e-9 * (high - low).min(self.width()))
                .collect()
        };
        (0..centres.len()).map(|index| overlaps([edge(index), edge(index + 1)])).collect()
    }
}

impl Bins {
    /// Nearly square bins, `cells` of them along the longer axis. They are made larger if they would be smaller than
    /// a node or patch, or would hold fewer than `sites` of the sites in a line or plane on average. None for a
    /// model without a space.
    pub fn in_space(model: &Model, cells: usize, sites: usize) -> Option<Self> {
        let (graph, mut kept) = (&model.graph, space_axes(model));
        let least = match (&graph.space, &graph.sites) {
            (Space::Continuum(domain), Some(all)) => {
                (sites as f64 * domain.measure() / all.count(&graph.space) as f64).powf(1.0 / domain.dimensions as f64)
            }
            (Space::Continuum(_), None) => 0.0,
            _ => 1.0,
        };
        let length = |axis: &BinAxis| axis.range[1] - axis.range[0];
        let step = least.max(kept.iter().map(length).reduce(f64::max)? / cells.max(1) as f64);
        kept.iter_mut().for_each(|axis| axis.cells = ((length(axis) / step).round() as usize).max(1));
        Some(Self::new(model, kept, 0, vec![true; graph.states.len()]))
    }

    /// `cells` bins along a trait. None if the model has no trait of this name.
    pub fn in_trait(model: &Model, name: &str, cells: usize) -> Option<Self> {
        let graph = &model.graph;
        let namesakes = || graph.traits.iter().filter(|own| graph.trait_names[own.name] == name);
        let kept = BinAxis { name: name.into(), range: hull(namesakes().map(|own| own.range))?, cells: cells.max(1) };
        let present = (0..graph.states.len()).map(|state| namesakes().any(|own| own.state == state)).collect();
        Some(Self::new(model, vec![kept], graph.space.dimensions(), present))
    }

    fn new(model: &Model, kept: Vec<BinAxis>, first_kept: usize, present: Vec<bool>) -> Self {
        let of_traits = hull(model.graph.traits.iter().map(|own| own.range));
        let spans = space_axes(model).into_iter().map(|axis| axis.range).chain(of_traits).collect();
        Self { family: model.family(), kept, spans, first_kept, present, sites: model.graph.sites.clone() }
    }

    /// The lower and upper end of each axis.
    pub fn extent(&self) -> Vec<[f64; 2]> {
        self.kept.iter().map(|axis| axis.range).collect()
    }

    fn cells(&self) -> usize {
        self.kept.iter().map(|axis| axis.cells).product()
    }

    /// How many values there are in all the bins, which may be more than can be held.
    pub(super) fn values(&self) -> f64 {
        self.kept.iter().fold(self.present.len() as f64, |values, axis| values * axis.cells as f64)
    }

    /// Each state in each bin: a fraction of its sites, a mean count for its places, or a density of points.
    /// NaN marks a bin with no site or place in it, and a state without the trait. The fields have to be of the model
    /// that the bins were made for.
    pub fn gather(&self, fields: &Fields) -> Result<GridFields> {
        limits::afford(32.0 * self.values(), "so many bins")?;
        let sums = match (fields, &self.sites) {
            (Fields::Individuals(individuals), _) => self.count(individuals),
            (Fields::Grid(grid), Some(Sites::Listed(points))) => self.add_sites(grid, points),
            (Fields::Grid(grid), _) => self.integrate(grid),
        };
        let (mut amounts, weights) = sums.ok_or_else(|| Error::usage("the fields are not of the bins' model"))?;
        let size: f64 = self.kept.iter().map(BinAxis::width).product();
        for (of_state, &present) in amounts.chunks_mut(self.cells()).zip(&self.present) {
            for (amount, &weight) in of_state.iter_mut().zip(&weights) {
                *amount = match self.family {
                    _ if !present || weight == 0.0 => f64::NAN,
                    Family::Points => *amount / size,
                    _ => *amount / weight,
                };
            }
        }
        Ok(self.layers(amounts))
    }

    /// Values for each bin, one layer after another.
    pub(super) fn layers(&self, values: Vec<f64>) -> GridFields {
        let shape: Vec<usize> =
            std::iter::once(values.len() / self.cells()).chain(self.kept.iter().map(|axis| axis.cells)).collect();
        let axes = self.kept.iter().map(|axis| GridAxis {
            name: axis.name.clone(),
            points: (0..axis.cells).map(|cell| centre(axis, cell)).collect(),
        });
        GridFields {
            axes: axes.collect(),
            values: ArrayD::from_shape_vec(IxDyn(&shape), values).expect("whole layers"),
        }
    }

    fn zeros(&self) -> Sums {
        (vec![0.0; self.present.len() * self.cells()], vec![0.0; self.cells()])
    }

    /// The bin of a point, given its coordinate along each kept axis. None if one is NaN.
    fn bin_of(&self, coordinates: impl Iterator<Item = f64>) -> Option<usize> {
        let mut pairs = self.kept.iter().zip(coordinates);
        pairs.try_fold(0, |bin, (axis, at)| (!at.is_nan()).then(|| bin * axis.cells + axis.cell_of(at)))
    }

    fn count(&self, Individuals { states, columns, .. }: &Individuals) -> Option<Sums> {
        let (mut amounts, mut weights) = self.zeros();
        // A bin without sites has no fractions, but one without points has a density.
        weights.fill(f64::from(self.family == Family::Points));
        let column = |axis: &BinAxis| columns.iter().find(|own| own.0 == axis.name && own.1.len() == states.len());
        let columns: Vec<_> = self.kept.iter().map(column).collect::<Option<_>>()?;
        for (index, &state) in states.iter().enumerate() {
            if let Some(bin) = self.bin_of(columns.iter().map(|column| column.1[index])) {
                *amounts.get_mut(usize::from(state) * weights.len() + bin)? += 1.0;
                weights[bin] += 1.0;
            }
        }
        Some((amounts, weights))
    }

    /// A solution on listed sites has each state's probability at each of them.
    fn add_sites(&self, grid: &GridFields, points: &[Point]) -> Option<Sums> {
        if grid.values.shape() != [self.present.len(), points.len()] {
            return None;
        }
        let (mut amounts, mut weights) = self.zeros();
        for (point, probabilities) in points.iter().zip(grid.values.columns()) {
            let bin = self.bin_of(point.iter().copied())?;
            amounts[bin..].iter_mut().step_by(weights.len()).zip(probabilities).for_each(|(sum, own)| *sum += own);
            weights[bin] += 1.0;
        }
        Some((amounts, weights))
    }

    fn integrate(&self, grid: &GridFields) -> Option<Sums> {
        let shape = std::iter::once(self.present.len()).chain(grid.axes.iter().map(|axis| axis.points.len()));
        if grid.axes.len() != self.spans.len() || !shape.eq(grid.values.shape().iter().copied()) {
            return None;
        }
        let overlaps = |(index, (given, &span)): (usize, (&GridAxis, &[f64; 2]))| {
            let whole = [BinAxis { name: String::new(), range: span, cells: 1 }];
            let kept = index.checked_sub(self.first_kept).filter(|&own| own < self.kept.len());
            let onward = kept.map_or(&whole[..], |own| &self.kept[own..]);
            (onward[1..].iter().map(|later| later.cells).product(), onward[0].overlaps(&given.points, span))
        };
        let overlaps: Vec<Overlaps> = grid.axes.iter().zip(&self.spans).enumerate().map(overlaps).collect();
        let (mut amounts, mut weights) = self.zeros();
        for (of_state, values) in amounts.chunks_mut(weights.len()).zip(grid.values.outer_iter()) {
            let mut covered = vec![0.0; weights.len()];
            let mut index = vec![0; overlaps.len()];
            for &value in &values {
                if !value.is_nan() {
                    // A patch counts for as many sites as it has.
                    let size =
                        if let Some(Sites::InPlaces(sites)) = &self.sites { *sites.get(index[0])? as f64 } else { 1.0 };
                    spread(&overlaps, &index, 0, size, &mut |bin, weight| {
                        of_state[bin] += value * weight;
                        covered[bin] += weight;
                    });
                }
                for (at, (_, cells)) in index.iter_mut().zip(&overlaps).rev() {
                    *at = (*at + 1) % cells.len();
                    if *at > 0 {
                        break;
                    }
                }
            }
            weights.iter_mut().zip(covered).for_each(|(weight, covered)| *weight = covered.max(*weight));
        }
        Some((amounts, weights))
    }
}

/// An axis's stride among the bins, and the overlaps of its cells.
type Overlaps = (usize, Vec<Vec<(usize, f64)>>);

/// Visits the bins that the cell at `index` overlaps, with the size of each overlap.
fn spread(axes: &[Overlaps], index: &[usize], bin: usize, size: f64, visit: &mut impl FnMut(usize, f64)) {
    let Some(((stride, cells), rest)) = axes.split_first() else { return visit(bin, size) };
    for &(own, length) in &cells[index[0]] {
        spread(rest, &index[1..], bin + own * stride, size * length, visit);
    }
}

/// In this form, centres that are short decimals mostly come out as such.
fn centre(axis: &BinAxis, cell: usize) -> f64 {
    let (before, all) = (cell as f64 + 0.5, axis.cells as f64);
    (axis.range[0] * (all - before) + axis.range[1] * before) / all
}

fn space_axes(model: &Model) -> Vec<BinAxis> {
    let axis = |(name, range): (&str, [f64; 2])| BinAxis { name: name.into(), range, cells: 1 };
    match &model.graph.space {
        Space::Patches(patches) => vec![axis(("patch", [0.5, patches.count as f64 + 0.5]))],
        _ => ["x", "y"].into_iter().zip(model.extent()).map(axis).collect(),
    }
}

fn hull(ranges: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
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
