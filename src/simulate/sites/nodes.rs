//! A Gaussian kernel sum kept on a coarse grid of nodes, with a proved bound on its error.
//!
//! A Gaussian K of width σ is the convolution of two, g, of width a = σ/√2. Along one axis, with nodes z a step h apart,
//! Poisson summation gives
//!
//! ```text
//! h Σ_z g(x − z) g(y − z) = K(x − y) (1 + ε),    |ε| ≤ 2 Σ_{k≥1} exp(−π² k² σ² / 2h²).
//! ```
//!
//! So each site adds g to the nodes near it, and a sum is read by weighing the nodes near the focal site with g. Every
//! term is positive, so ε bounds the relative error of the whole sum. Both steps stop at `width / 2` nodes to each
//! side. What that drops is at most the tail of g, summed over cells, times the weight of sites in the fullest cell.

use crate::expr::Interval;
use crate::space::{Boundary, Domain, Point};
use std::f64::consts::{PI, TAU};

/// The step, in σ, at which ε is 2e-5 and twelve nodes leave a tail of 2e-7.
const STEP: f64 = 0.65;
const NARROW: usize = 12;
const WIDE: usize = 24;

#[derive(Clone)]
pub struct NodeGrid {
    axes: [Axis; 2],
    dimensions: usize,
    width: usize,
    boundary: Boundary,
    relative_error: f64,
    /// The absolute error for each unit of weight in the fullest cell.
    tail_error: f64,
}

#[derive(Clone)]
struct Axis {
    nodes: usize,
    /// Where node 0 is.
    origin: f64,
    step: f64,
    /// h² / 2a².
    decay: f64,
    /// √h · g at each whole number of steps from the node just below a point.
    profile: [f64; WIDE],
}

impl Axis {
    fn new(domain: &Domain, axis: usize, sd: f64, width: usize) -> Self {
        let inside = (domain.length(axis) / (STEP * sd)).ceil();
        let (step, pad) =
            if domain.boundary.has_images() { (domain.length(axis) / inside, 0) } else { (STEP * sd, width / 2 + 1) };
        let decay = (step / sd).powi(2);
        let peak = step.sqrt() / (sd * PI.sqrt());
        let profile =
            std::array::from_fn(|node| peak * (-decay * (node as f64 + 1.0 - (width / 2) as f64).powi(2)).exp());
        Self {
            nodes: inside as usize + 2 * pad,
            origin: domain.low[axis] + (0.5 - pad as f64) * step,
            step,
            decay,
            profile,
        }
    }

    /// The node just below a coordinate, on the unbounded axis, and how far past it that is.
    #[inline(always)]
    fn locate(&self, x: f64) -> (i64, f64) {
        let steps = (x - self.origin) / self.step;
        let below = (steps + 1.0) as i64 - 1;
        (below, steps - below as f64)
    }

    /// The first of the nodes near a coordinate, and their weights. Two exponentials serve them all.
    #[inline(always)]
    fn weights<const WIDTH: usize>(&self, x: f64) -> (i64, [f64; WIDTH]) {
        let ((below, past), back) = (self.locate(x), (WIDTH / 2 - 1) as f64);
        let (first, ratio) = ((-self.decay * past * (past + 2.0 * back)).exp(), (2.0 * self.decay * past).exp());
        let squared = ratio * ratio;
        let (mut powers, fourth) =
            ([first, first * ratio, first * squared, first * ratio * squared], squared * squared);
        let mut weights = [0.0; WIDTH];
        for (four, profile) in weights.as_chunks_mut::<4>().0.iter_mut().zip(self.profile.as_chunks::<4>().0) {
            *four = std::array::from_fn(|lane| powers[lane] * profile[lane]);
            powers = powers.map(|power| power * fourth);
        }
        (below - back as i64, weights)
    }
}

impl NodeGrid {
    /// None if the grid would have more than `most` nodes, or the kernel is far wider than a space with images.
    pub fn new(domain: &Domain, sd: f64, most: f64) -> Option<Self> {
        let dimensions = domain.dimensions;
        if (0..dimensions).map(|axis| domain.length(axis) / (STEP * sd) + WIDE as f64).product::<f64>() > most {
            return None;
        }
        let axes = |width: usize| [0, dimensions - 1].map(|axis| Axis::new(domain, axis, sd, width));
        let finest = axes(NARROW).iter().map(|axis| axis.step / sd).fold(STEP, f64::min);
        let width = [NARROW, WIDE].into_iter().find(|&width| width as f64 * finest >= 7.0)?;
        let axes = axes(width);
        let (mut aliasing, mut tails, mut over_nodes, mut over_cells, mut cell) = (1.0, 0.0, 1.0, 1.0, 1.0);
        for axis in &axes[..dimensions] {
            let in_widths = axis.step / sd * 2f64.sqrt();
            let mass_at = |steps: f64| in_widths / TAU.sqrt() * (-0.5 * (steps * in_widths).powi(2)).exp();
            let series = |term: &dyn Fn(f64) -> f64| 2.001 * (0..40).map(|k| term(f64::from(k))).sum::<f64>();
            aliasing *= 1.0 + series(&|k| (-(PI * (k + 1.0) / in_widths).powi(2)).exp());
            tails += series(&|k| mass_at((width / 2) as f64 + k));
            // h·g summed over all nodes, and its greatest value summed over all cells.
            let whole = 1.0 + series(&|k| (-2.0 * (PI * (k + 1.0) / in_widths).powi(2)).exp());
            (over_nodes, over_cells, cell) =
                (over_nodes * whole, over_cells * (whole + mass_at(0.0)), cell * axis.step);
        }
        // Reading and spreading each drop a tail. The last term covers the kernel's own cut-off, and rounding over
        // `REBUILD` changes.
        let tail_error = (2.0 * tails + 1e-7) * over_nodes * over_cells / cell;
        Some(Self {
            axes,
            dimensions,
            width,
            boundary: domain.boundary,
            relative_error: 1.001 * (aliasing - 1.0),
            tail_error,
        })
    }

    /// Node values should be added up afresh after this many changes.
    pub const REBUILD: u64 = 1 << 26;

    pub fn nodes(&self) -> usize {
        self.axes[..self.dimensions].iter().map(|axis| axis.nodes).product()
    }

    /// The absolute error of a sum over any of these points, each of this weight.
    pub fn absolute_error(&self, points: &[Point], weight: f64) -> f64 {
        // The cells lie between nodes. One that straddles the edge is counted with its image.
        let sides = [0, 1].map(|axis| if axis < self.dimensions { self.axes[axis].nodes } else { 1 });
        let mut counts = vec![0_u32; sides[0] * sides[1]];
        for point in points {
            let (mut index, mut images) = (0, 1);
            for axis in (0..self.dimensions).rev() {
                let (below, last) = (self.axes[axis].locate(point[axis]).0, sides[axis] as i64 - 1);
                images *= 1 + u32::from(self.boundary == Boundary::Reflecting && !(0..last).contains(&below));
                index = index * sides[axis] + if (0..last).contains(&below) { below } else { last } as usize;
            }
            counts[index] += images;
        }
        self.tail_error * weight * f64::from(counts.into_iter().max().unwrap_or(0))
    }

    /// A range that surely holds the kernel sum at a point, over all that has been added.
    #[inline]
    pub fn bracket(&self, values: &[f64], point: Point, absolute_error: f64) -> Interval {
        let near =
            if self.width == NARROW { self.read::<NARROW>(values, point) } else { self.read::<WIDE>(values, point) };
        Interval::point(near).widened((near.abs() + absolute_error) * self.relative_error + absolute_error)
    }

    #[inline]
    pub fn add(&self, values: &mut [f64], point: Point, weight: f64) {
        if self.width == NARROW {
            self.spread::<NARROW>(values, point, weight)
        } else {
            self.spread::<WIDE>(values, point, weight)
        }
    }

    #[inline(always)]
    fn fold(&self, axis: usize, node: i64) -> usize {
        self.boundary.fold_index(node, self.axes[axis].nodes).expect("an open grid is padded")
    }

    /// Visits the start of each row of nodes near a point, with its weight.
    #[inline(always)]
    fn rows<const WIDTH: usize>(&self, y: f64, mut visit: impl FnMut(usize, f64)) {
        if self.dimensions == 1 {
            return visit(0, 1.0);
        }
        let (first, weights) = self.axes[1].weights::<WIDTH>(y);
        (0..WIDTH).for_each(|row| visit(self.fold(1, first + row as i64) * self.axes[0].nodes, weights[row]));
    }

    #[inline(always)]
    fn read<const WIDTH: usize>(&self, values: &[f64], point: Point) -> f64 {
        let ((first, weights), mut columns) = (self.axes[0].weights::<WIDTH>(point[0]), [0.0; WIDTH]);
        if first >= 0 && first as usize + WIDTH <= self.axes[0].nodes {
            self.rows::<WIDTH>(point[1], |start, weight| {
                let row = &values[start + first as usize..][..WIDTH];
                (0..WIDTH).for_each(|column| columns[column] += weight * row[column]);
            });
        } else {
            let nodes: [usize; WIDTH] = std::array::from_fn(|column| self.fold(0, first + column as i64));
            self.rows::<WIDTH>(point[1], |start, weight| {
                (0..WIDTH).for_each(|column| columns[column] += weight * values[start + nodes[column]])
            });
        }
        let mut lanes = [0.0; 4];
        (0..WIDTH).for_each(|column| lanes[column % 4] += weights[column] * columns[column]);
        (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
    }

    #[inline(always)]
    fn spread<const WIDTH: usize>(&self, values: &mut [f64], point: Point, amount: f64) {
        let (first, weights) = self.axes[0].weights::<WIDTH>(point[0]);
        let weights = weights.map(|weight| amount * weight);
        if first >= 0 && first as usize + WIDTH <= self.axes[0].nodes {
            self.rows::<WIDTH>(point[1], |start, weight| {
                let row = &mut values[start + first as usize..][..WIDTH];
                (0..WIDTH).for_each(|column| row[column] += weight * weights[column]);
            });
        } else {
            let nodes: [usize; WIDTH] = std::array::from_fn(|column| self.fold(0, first + column as i64));
            self.rows::<WIDTH>(point[1], |start, weight| {
                (0..WIDTH).for_each(|column| values[start + nodes[column]] += weight * weights[column])
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::seeded;
    use crate::space::Profile;

    #[test]
    fn brackets_hold_the_true_sum_and_are_narrow() {
        let mut rng = seeded(3);
        let boundaries = [Boundary::Periodic, Boundary::Reflecting, Boundary::Open];
        for (boundary, dimensions, sd) in boundaries
            .into_iter()
            .flat_map(|b| [1, 2].into_iter().flat_map(move |d| [0.04, 0.31, 1.1].map(|sd| (b, d, sd))))
        {
            let high = [1.0, if dimensions == 2 { 0.8 } else { 0.5 }];
            let domain = Domain { dimensions, low: [-0.3, -0.5], high, boundary, outline: None };
            let (grid, profile) = (NodeGrid::new(&domain, sd, 1e6).unwrap(), Profile::Gaussian(sd));
            // A clump in one corner, a point on each edge, and a thin scatter.
            let mut points: Vec<Point> = (0..60).map(|_| domain.uniform_point(&mut rng)).collect();
            points.extend(
                [[-0.3, 0.0], [1.0, 0.0]].into_iter().chain([[0.99, if dimensions == 2 { 0.79 } else { 0.0 }]; 40]),
            );
            let mut values = vec![0.0; grid.nodes()];
            points.iter().for_each(|&point| grid.add(&mut values, point, 0.01));
            let (error, mut largest, mut widest) = (grid.absolute_error(&points, 0.01), 0.0_f64, 0.0_f64);
            for focal in (0..100).map(|_| domain.uniform_point(&mut rng)).chain(points[55..65].iter().copied()) {
                let mut sum = 0.0;
                points.iter().for_each(|&other| {
                    domain.images(focal, other, 7.0 * sd, |d| sum += 0.01 * profile.peak(dimensions) * profile.shape(d))
                });
                let bracket = grid.bracket(&values, focal, error);
                assert!(bracket.contains(sum), "{boundary:?} {dimensions} {sd}: {sum} is outside {bracket:?}");
                (largest, widest) = (largest.max(sum), widest.max(bracket.high - bracket.low));
            }
            assert!(widest < 1e-3 * largest, "{boundary:?} {dimensions} {sd}: {widest} of {largest}");
        }
    }
}
