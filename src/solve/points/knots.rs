//! Where a kernel's shape changes with a trait, it is worked out at a few knots and interpolated by cubics.

use super::axis::TraitAxis;
use super::factors::{Both, SpatialPart};
use super::range::length;
use super::space_cells::SpaceCells;
use super::tuning::KNOT_ERROR;
use crate::error::Result;
use crate::expr::brief;
use crate::graph::KernelId;
use crate::solve::vector::add_scaled;

/// The values of one trait at which a kernel is worked out.
#[derive(Clone)]
pub struct Knots {
    pub values: Vec<f64>,
    /// Whether they are all the values that the trait takes.
    is_exact: bool,
}

#[derive(Clone, Copy)]
pub struct KnotWeight {
    pub knot: usize,
    pub weight: f64,
}

/// The four knots that a value is interpolated from. Those that are not needed have no weight.
#[derive(Clone, Copy)]
pub struct Interpolation(pub [KnotWeight; 4]);

impl Interpolation {
    #[inline(always)]
    pub fn used(&self) -> impl Iterator<Item = KnotWeight> {
        self.0.iter().copied().filter(|term| term.weight != 0.0)
    }

    pub fn times(self, factor: f64) -> Self {
        Self(self.0.map(|term| KnotWeight { weight: factor * term.weight, ..term }))
    }

    /// The weight where there is only one knot.
    pub fn only_weight(&self) -> f64 {
        self.0[0].weight
    }
}

impl Knots {
    /// They do not depend on the axis's cells, so one table serves every grid.
    fn new(axis: &TraitAxis, count: usize) -> Self {
        if axis.cells == 0 && axis.cohorts().is_empty() && axis.len() <= count {
            return Self { values: axis.nodes.clone(), is_exact: true };
        }
        // They stop short of the ends of the range, where a kernel's width is apt to be zero.
        let margin = length(axis.range) / 512.0;
        let first = axis.range.low + margin;
        let last = axis.range.high - margin;
        let value = |knot: usize| first + (last - first) * knot as f64 / (count - 1).max(1) as f64;
        Self { values: (0..count).map(value).collect(), is_exact: false }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The value that lies a `share` of the way from the first knot to the last.
    fn along(&self, share: f64) -> f64 {
        self.values[0] + share * (self.values[self.len() - 1] - self.values[0])
    }

    /// Lagrange's weights for the knots about a value.
    pub fn interpolation(&self, value: f64) -> Interpolation {
        let values = &self.values;
        let count = values.len().min(4);
        let first = values.partition_point(|&knot| knot <= value).saturating_sub(2).min(values.len() - count);
        let mut terms = [KnotWeight { knot: 0, weight: 0.0 }; 4];
        for (term, knot) in terms.iter_mut().zip(first..first + count) {
            let others = (first..first + count).filter(|&other| other != knot);
            let weight = others.map(|other| (value - values[other]) / (values[knot] - values[other])).product();
            *term = KnotWeight { knot, weight };
        }
        Interpolation(terms)
    }
}

/// A kernel's spatial part over the knots of two traits.
pub struct KernelTable {
    pub knots: Both<Knots>,
    /// By the focal trait's knot, and then the other's.
    pub operators: Vec<SpatialPart>,
}

/// Gives a kernel's spatial part at some values of the traits.
type AtTraits<'a> = &'a dyn Fn(Both<f64>) -> Result<SpatialPart>;

impl KernelTable {
    /// Doubles the knots, along the axes that the kernel is `shaped_by`, until the response to a step in density is
    /// interpolated well.
    pub fn fit(
        space: &SpaceCells,
        kernel: KernelId,
        axes: Both<&TraitAxis>,
        shaped_by: Both<bool>,
        at_traits: AtTraits,
    ) -> Result<Self> {
        // Two traits take the square of the knots, and on a grid each pair of knots takes an operator.
        let most = match (shaped_by.focal, shaped_by.other) {
            (false, false) => 1,
            (true, true) if space.uniform => 33,
            (true, true) => 17,
            (true, false) | (false, true) => 65,
        };
        let mut count = most.min(5);
        loop {
            let focal = Knots::new(axes.focal, if shaped_by.focal { count } else { 1 });
            let other = Knots::new(axes.other, if shaped_by.other { count } else { 1 });
            let is_exact = (!shaped_by.focal || focal.is_exact) && (!shaped_by.other || other.is_exact);
            let mut table = Self::new(Both { focal, other }, at_traits)?;

            let error = if is_exact { 0.0 } else { table.error(space, at_traits)? };
            if error > KNOT_ERROR && count >= most {
                warn_of_sharp_kernel(space, kernel, error);
            }
            if error <= KNOT_ERROR || count >= most {
                return Ok(table);
            }
            count = 2 * count - 1;
        }
    }

    fn new(knots: Both<Knots>, at_traits: AtTraits) -> Result<Self> {
        let mut operators = Vec::new();
        for &focal in &knots.focal.values {
            for &other in &knots.other.values {
                operators.push(at_traits(Both { focal, other })?);
            }
        }
        Ok(Self { knots, operators })
    }

    /// From values at the other trait's knots to sums at the focal trait's, both by knot and cell.
    pub fn apply(&mut self, gathered: &[f64], results: &mut [f64]) {
        if let [only] = &mut self.operators[..] {
            return only.apply(gathered, results);
        }
        let knots = self.knots.other.len();
        let cells = gathered.len() / knots;
        let mut felt = vec![0.0; cells];
        results.fill(0.0);
        for (knot, values) in gathered.chunks(cells).enumerate() {
            if values.iter().all(|&value| value == 0.0) {
                continue;
            }
            for (operators, result) in self.operators.chunks_mut(knots).zip(results.chunks_mut(cells)) {
                operators[knot].apply(values, &mut felt);
                add_scaled(result, 1.0, &felt);
            }
        }
    }

    /// The root mean square error between the knots, as a share of that of the kernel itself.
    fn error(&mut self, space: &SpaceCells, at_traits: AtTraits) -> Result<f64> {
        const TRIALS: i32 = 24;
        /// Multiples of these two irrationals fill a square evenly.
        const STRIDES: Both<f64> = Both { focal: 0.754_877_666, other: 0.569_840_291 };

        let cells = space.count();
        let step: Vec<f64> = (0..cells).map(|cell| space.shares[cell] * f64::from(2 * cell < cells)).collect();
        let sum_of_squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let mut error = 0.0;
        let mut size = 0.0;
        let mut response = vec![0.0; cells];
        for trial in 1..=TRIALS {
            let traits = Both {
                focal: self.knots.focal.along((STRIDES.focal * f64::from(trial)).fract()),
                other: self.knots.other.along((STRIDES.other * f64::from(trial)).fract()),
            };
            let mut residual = vec![0.0; cells];
            at_traits(traits)?.apply(&step, &mut residual);
            size += sum_of_squares(&residual);
            for focal in self.knots.focal.interpolation(traits.focal).used() {
                for other in self.knots.other.interpolation(traits.other).used() {
                    self.operators[focal.knot * self.knots.other.len() + other.knot].apply(&step, &mut response);
                    for (residual, response) in residual.iter_mut().zip(&response) {
                        *residual -= focal.weight * other.weight * response;
                    }
                }
            }
            error += sum_of_squares(&residual);
        }
        Ok(if error > 0.0 { (error / size).sqrt() } else { 0.0 })
    }
}

fn warn_of_sharp_kernel(space: &SpaceCells, kernel: KernelId, error: f64) {
    let kernel = &space.graph.kernels[kernel];
    space.kernel_warnings.borrow_mut().push(format!(
        "warning: {}: kernel {} changes sharply with the traits, and is followed only to about {}%; narrow the range of \
         the trait, or use `simulate`",
        space.graph.cite(kernel.line),
        kernel.name,
        brief((1e3 * error).round() / 10.0)
    ));
}
