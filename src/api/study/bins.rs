//! A coarse grid on which simulations and solutions can be set side by side.

use crate::space::Space;
use crate::{Family, Fields, GridAxis, GridFields, Individuals, Model};
use ndarray::{ArrayD, IxDyn};

const SITES_IN_A_BIN: f64 = 10.0;

/// Equal bins over a model's space, or over one of its traits.
#[derive(Clone, Debug)]
pub struct Bins {
    family: Family,
    states: usize,
    kept: Vec<BinAxis>,
    /// The model's other axes, which are summed over.
    summed: Vec<BinAxis>,
    /// Whether each state has a place on the kept axes.
    present: Vec<bool>,
}

#[derive(Clone, Debug)]
struct BinAxis {
    name: String,
    range: [f64; 2],
    cells: usize,
}

impl BinAxis {
    fn width(&self) -> f64 {
        (self.range[1] - self.range[0]) / self.cells as f64
    }

    fn cell_of(&self, point: f64) -> usize {
        (((point - self.range[0]) / self.width()) as usize).min(self.cells - 1)
    }

    /// For each cell of another grid along this axis, the bins that it overlaps and by how much.
    fn overlaps(&self, centres: &[f64]) -> Vec<Vec<(usize, f64)>> {
        let edge = |index: usize| match index {
            0 => self.range[0],
            _ if index == centres.len() => self.range[1],
            _ => centres[index - 1].midpoint(centres[index]),
        };
        let overlaps = |[low, high]: [f64; 2]| {
            let start = |bin: usize| self.range[0] + bin as f64 * self.width();
            (self.cell_of(low)..=self.cell_of(high))
                .map(|bin| (bin, high.min(start(bin + 1)) - low.max(start(bin))))
                .filter(|overlap| overlap.1 > 1e-9 * (high - low).min(self.width()))
                .collect()
        };
        (0..centres.len()).map(|index| overlaps([edge(index), edge(index + 1)])).collect()
    }
}

impl Bins {
    /// Nearly square bins, `cells` of them along the longer axis unless there are fewer nodes or patches.
    /// None for a well-mixed model.
    pub fn in_space(model: &Model, cells: usize) -> Option<Self> {
        Self::no_finer_than(model, cells, 0.0)
    }

    /// The same, but coarse enough for a bin to hold several sites.
    pub fn for_runs(model: &Model, cells: usize) -> Option<Self> {
        let graph = &model.graph;
        let (Space::Continuum(domain), Some(sites)) = (&graph.space, &graph.sites) else {
            return Self::in_space(model, cells);
        };
        let size = SITES_IN_A_BIN * domain.measure() / sites.count(&graph.space) as f64;
        Self::no_finer_than(model, cells, size.powf(1.0 / domain.dimensions as f64))
    }

    fn no_finer_than(model: &Model, cells: usize, step: f64) -> Option<Self> {
        let (mut kept, length) = (space_axes(model), |axis: &BinAxis| axis.range[1] - axis.range[0]);
        let step = step.max(kept.iter().map(length).reduce(f64::max)? / cells.max(1) as f64);
        let step = if matches!(model.graph.space, Space::Continuum(_)) { step } else { step.max(1.0) };
        kept.iter_mut().for_each(|axis| axis.cells = ((length(axis) / step).round() as usize).max(1));
        Some(Self::new(model, kept, trait_axes(model), vec![true; model.states().len()]))
    }

    /// `cells` bins along a trait. None if the model has no trait of this name.
    pub fn in_trait(model: &Model, name: &str, cells: usize) -> Option<Self> {
        let (graph, mut summed) = (&model.graph, trait_axes(model));
        let index = summed.iter().position(|axis| axis.name == name)?;
        let kept = BinAxis { cells: cells.max(1), ..summed.remove(index) };
        summed.extend(space_axes(model));
        let has_trait = |state| graph.traits.iter().any(|own| own.state == state && own.name == index);
        Some(Self::new(model, vec![kept], summed, (0..graph.states.len()).map(has_trait).collect()))
    }

    fn new(model: &Model, kept: Vec<BinAxis>, summed: Vec<BinAxis>, present: Vec<bool>) -> Self {
        Self { family: model.family(), states: model.states().len(), kept, summed, present }
    }

    /// The lower and upper end of each axis.
    pub fn extent(&self) -> Vec<[f64; 2]> {
        self.kept.iter().map(|axis| axis.range).collect()
    }

    pub(super) fn cells(&self) -> usize {
        self.kept.iter().map(|axis| axis.cells).product()
    }

    /// Each state in each bin: a fraction of its sites, a mean count for its places, or a density of points.
    /// NaN marks a bin with no site or place in it, and a state without the trait.
    pub fn gather(&self, fields: &Fields) -> GridFields {
        let (mut amounts, weights) = match fields {
            Fields::Individuals(individuals) => self.count(individuals),
            Fields::Grid(grid) => self.integrate(grid),
        };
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
        self.layers(amounts)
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

    fn count(&self, individuals: &Individuals) -> (Vec<f64>, Vec<f64>) {
        let mut amounts = vec![0.0; self.states * self.cells()];
        // A bin without sites has no fractions, but one without points has a density.
        let mut weights = vec![f64::from(self.family == Family::Points); self.cells()];
        let column = |axis: &BinAxis| individuals.columns.iter().find(|column| column.0 == axis.name);
        let columns: Vec<_> = self.kept.iter().map(column).collect();
        for (index, &state) in individuals.states.iter().enumerate() {
            let bin = self.kept.iter().zip(&columns).try_fold(0, |bin, (axis, column)| {
                let point = column.map(|column| column.1[index]).filter(|point| !point.is_nan())?;
                Some(bin * axis.cells + axis.cell_of(point))
            });
            if let Some(bin) = bin {
                amounts[usize::from(state) * weights.len() + bin] += 1.0;
                weights[bin] += 1.0;
            }
        }
        (amounts, weights)
    }

    fn integrate(&self, grid: &GridFields) -> (Vec<f64>, Vec<f64>) {
        let (mut amounts, mut weights) = (vec![0.0; self.states * self.cells()], vec![0.0; self.cells()]);
        let overlaps = grid.axes.iter().map(|given| {
            let axis = self.kept.iter().chain(&self.summed).find(|axis| axis.name == given.name)?;
            let later = self.kept.iter().skip_while(|kept| kept.name != given.name).skip(1);
            Some((later.map(|kept| kept.cells).product::<usize>(), axis.overlaps(&given.points)))
        });
        let Some(overlaps) = overlaps.collect::<Option<Vec<_>>>() else { return (amounts, weights) };
        for (of_state, values) in amounts.chunks_mut(weights.len()).zip(grid.values.outer_iter()) {
            let mut covered = vec![0.0; weights.len()];
            let mut index = vec![0; overlaps.len()];
            for &value in &values {
                if !value.is_nan() {
                    spread(&overlaps, &index, 0, 1.0, &mut |bin, weight| {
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
        (amounts, weights)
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

fn trait_axes(model: &Model) -> Vec<BinAxis> {
    let axis = |(index, name): (usize, &String)| {
        let ranges = model.graph.traits.iter().filter(|own| own.name == index).map(|own| own.range);
        let range = ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0, 1.0]);
        BinAxis { name: name.clone(), range, cells: 1 }
    };
    model.graph.trait_names.iter().enumerate().map(axis).collect()
}

impl Model {
    /// The names of the traits, each once.
    pub fn traits(&self) -> &[String] {
        &self.graph.trait_names
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stand() -> Model {
        Model::parse("space line(0..4)\nstates A\ntrait A.r in 0..2\nA -> 0 at 1\ninit A(r = 1) = 3").unwrap()
    }

    fn listed(grid: GridFields) -> Vec<f64> {
        grid.values.iter().map(|value| (value * 1e9).round() / 1e9).collect()
    }

    #[test]
    fn individuals_become_densities() {
        let columns = vec![("x".into(), vec![0.0, 1.9, 4.0]), ("r".into(), vec![0.1, 0.2, 0.3])];
        let fields = Fields::Individuals(Individuals { states: vec![0; 3], columns, ..Individuals::default() });
        assert_eq!(listed(Bins::in_space(&stand(), 2).unwrap().gather(&fields)), [1.0, 0.5]);
        assert_eq!(listed(Bins::in_trait(&stand(), "r", 4).unwrap().gather(&fields)), [6.0, 0.0, 0.0, 0.0]);
    }

    #[test]
    fn a_grid_is_shared_out_by_overlap_and_keeps_its_mass() {
        let axis = |name: &str, points: [f64; 2]| GridAxis { name: name.into(), points: points.into() };
        let values = ArrayD::from_shape_vec(IxDyn(&[1, 2, 2]), vec![1.0, 2.0, 3.0, 4.0]).unwrap();
        let fields = Fields::Grid(GridFields { axes: vec![axis("x", [1.0, 3.0]), axis("r", [0.5, 1.5])], values });
        assert_eq!(listed(Bins::in_space(&stand(), 3).unwrap().gather(&fields)), [3.0, 5.0, 7.0]);
        assert_eq!(listed(Bins::in_trait(&stand(), "r", 2).unwrap().gather(&fields)), [8.0, 12.0]);
    }
}
