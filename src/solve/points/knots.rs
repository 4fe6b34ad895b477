//! Where a kernel's shape changes with a trait, it is worked out at a few knots and interpolated by cubics.

use super::axis::Axis;
use super::factors::Spatial;
use super::mesh::Mesh;
use crate::error::Result;
use crate::expr::brief;
use crate::graph::KernelId;
use crate::solve::time::vector::add_scaled;

/// The error, as a share of the largest response, at which there are enough knots.
const ENOUGH: f64 = 1e-3;

#[derive(Clone)]
pub struct Knots {
    pub values: Vec<f64>,
    /// Whether they are all the values that the trait takes.
    is_exact: bool,
}

/// The knots that a value is interpolated from, with their weights. Those that are not needed have no weight.
pub type Weights = [(usize, f64); 4];

pub fn used(weights: &Weights) -> impl Iterator<Item = (usize, f64)> {
    weights.iter().copied().filter(|weight| weight.1 != 0.0)
}

impl Knots {
    /// They do not depend on the axis's cells, so one table serves every grid.
    fn new(axis: &Axis, count: usize) -> Self {
        if axis.cells == 0 && axis.cohorts().is_empty() && axis.len() <= count {
            return Self { values: axis.nodes.clone(), is_exact: true };
        }
        // They stop short of the ends of the range, where a kernel's width is apt to be zero.
        let margin = (axis.range[1] - axis.range[0]) / 512.0;
        let [first, last] = [axis.range[0] + margin, axis.range[1] - margin];
        let value = |knot: usize| first + (last - first) * knot as f64 / (count - 1).max(1) as f64;
        Self { values: (0..count).map(value).collect(), is_exact: false }
    }

    pub fn weights(&self, value: f64) -> Weights {
        let (values, count) = (&self.values, self.values.len().min(4));
        let first = values.partition_point(|&knot| knot <= value).saturating_sub(2).min(values.len() - count);
        let weight = |knot: usize| {
            let others = (first..first + count).filter(|&other| other != knot);
            others.map(|other| (value - values[other]) / (values[knot] - values[other])).product()
        };
        std::array::from_fn(|index| if index < count { (first + index, weight(first + index)) } else { (0, 0.0) })
    }
}

/// A kernel's spatial part over the knots of two traits.
pub struct Table {
    pub knots: [Knots; 2],
    /// By the first trait's knot, and then the second's.
    pub operators: Vec<Spatial>,
}

impl Table {
    /// Doubles the knots, along the axes that are `read`, until the response to a step in density is interpolated well.
    pub fn fit(
        mesh: &Mesh,
        kernel: KernelId,
        (axes, read): ([&Axis; 2], [bool; 2]),
        make: &dyn Fn([f64; 2]) -> Result<Spatial>,
    ) -> Result<Self> {
        let most = match read {
            [false, false] => 1,
            [true, true] => {
                if mesh.uniform {
                    33
                } else {
                    17
                }
            }
            _ => 65,
        };
        let mut count = most.min(5);
        loop {
            let knots = [0, 1].map(|side| Knots::new(axes[side], if read[side] { count } else { 1 }));
            let pairs =
                knots[0].values.iter().flat_map(|&first| knots[1].values.iter().map(move |&second| [first, second]));
            let mut table = Self { operators: pairs.map(make).collect::<Result<_>>()?, knots };
            let is_exact = (0..2).all(|side| !read[side] || table.knots[side].is_exact);
            let error = if is_exact { 0.0 } else { table.error(mesh, make)? };
            if error > ENOUGH && count >= most {
                let (name, error) = (&mesh.graph.kernels[kernel].name, brief((1e3 * error).round() / 10.0));
                let origin = mesh.graph.cite(mesh.graph.kernels[kernel].line);
                mesh.kernel_warnings.borrow_mut().push(format!(
                    "warning: {origin}: kernel {name} changes sharply with the traits, and is followed only to about \
                     {error}%; narrow the range of the trait, or use `simulate`"
                ));
            }
            if error <= ENOUGH || count >= most {
                return Ok(table);
            }
            count = 2 * count - 1;
        }
    }

    /// From values at the second trait's knots to sums at the first's, both by knot and cell.
    pub fn apply(&mut self, gathered: &[f64], results: &mut [f64]) {
        let knots = self.knots[1].values.len();
        let cells = gathered.len() / knots;
        if let [only] = &mut self.operators[..] {
            return only.apply(gathered, results);
        }
        let mut felt = vec![0.0; cells];
        results.fill(0.0);
        for (knot, values) in gathered.chunks(cells).enumerate().filter(|own| own.1.iter().any(|&value| value != 0.0)) {
            for (operators, result) in self.operators.chunks_mut(knots).zip(results.chunks_mut(cells)) {
                operators[knot].apply(values, &mut felt);
                add_scaled(result, 1.0, &felt);
            }
        }
    }

    /// The root mean square error between the knots, as a share of that of the kernel itself.
    fn error(&mut self, mesh: &Mesh, make: &dyn Fn([f64; 2]) -> Result<Spatial>) -> Result<f64> {
        let step: Vec<f64> =
            (0..mesh.cells()).map(|cell| mesh.shares[cell] * f64::from(2 * cell < mesh.cells())).collect();
        let (mut error, mut size, mut out) = (0.0, 0.0, vec![0.0; step.len()]);
        for trial in 1..=24 {
            // Multiples of these two irrationals fill a square evenly.
            let shares = [0.754_877_666, 0.569_840_291].map(|stride| (stride * f64::from(trial)).fract());
            let traits = [0, 1].map(|side| {
                let values = &self.knots[side].values;
                values[0] + shares[side] * (values[values.len() - 1] - values[0])
            });
            let mut gap = vec![0.0; step.len()];
            make(traits)?.apply(&step, &mut gap);
            size += gap.iter().map(|value| value * value).sum::<f64>();
            for (first, along) in used(&self.knots[0].weights(traits[0])) {
                for (second, across) in used(&self.knots[1].weights(traits[1])) {
                    self.operators[first * self.knots[1].values.len() + second].apply(&step, &mut out);
                    gap.iter_mut().zip(&out).for_each(|(gap, out)| *gap -= along * across * out);
                }
            }
            error += gap.iter().map(|gap| gap * gap).sum::<f64>();
        }
        Ok(if error > 0.0 { (error / size).sqrt() } else { 0.0 })
    }
}
