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
/// The numbers of nodes along an axis that a site reaches. The second is for a small space, whose steps are finer.
const NARROW: usize = 12;
const WIDE: usize = 24;
/// Those nodes have to span at least this many σ.
const LEAST_SPAN: f64 = 7.0;
/// The terms taken of each series in the error. Its sum is then raised by a two-thousandth, and ε by a thousandth, to
/// cover the rest and rounding.
const SERIES_TERMS: u32 = 40;
const BOTH_SIDES_WITH_MARGIN: f64 = 2.001;
const ERROR_MARGIN: f64 = 1.001;
/// A further tail, which covers the kernel's own cut-off, and rounding over [`NodeGrid::REBUILD`] changes.
const OTHER_ERRORS: f64 = 1e-7;

/// The geometry and the error of a grid. The values on it are kept by the caller, one list for each kernel sum.
#[derive(Clone)]
pub struct NodeGrid {
    /// On a line the second is not used.
    axes: [NodeAxis; 2],
    dimensions: usize,
    /// [`NARROW`] or [`WIDE`].
    width: usize,
    boundary: Boundary,
    relative_error: f64,
    /// The absolute error for each unit of weight in the fullest cell.
    tail_error: f64,
}

#[derive(Clone)]
struct NodeAxis {
    nodes: usize,
    /// Where node 0 is.
    origin: f64,
    step: f64,
    /// h² / 2a².
    decay: f64,
    /// √h · g at each whole number of steps from the node just below a point.
    profile: [f64; WIDE],
}

impl NodeAxis {
    fn new(domain: &Domain, axis: usize, sd: f64, width: usize) -> Self {
        // With images a whole number of steps has to fit the space. Without them the grid goes on past the edge.
        let has_images = domain.boundary.has_images();
        let inside = (domain.length(axis) / (STEP * sd)).ceil();
        let step = if has_images { domain.length(axis) / inside } else { STEP * sd };
        let pad = if has_images { 0 } else { width / 2 + 1 };

        let decay = (step / sd).powi(2);
        let peak = step.sqrt() / (sd * PI.sqrt());
        let profile = std::array::from_fn(|node| {
            let steps_away = node as f64 + 1.0 - (width / 2) as f64;
            peak * (-decay * steps_away.powi(2)).exp()
        });
        let origin = domain.low[axis] + (0.5 - pad as f64) * step;
        Self { nodes: inside as usize + 2 * pad, origin, step, decay, profile }
    }

    /// The node just below a coordinate, on the unbounded axis, and how far past it that is.
    #[inline(always)]
    fn locate(&self, x: f64) -> (i64, f64) {
        let steps = (x - self.origin) / self.step;
        // This is `floor` for steps above −1, and quicker.
        let below = (steps + 1.0) as i64 - 1;
        (below, steps - below as f64)
    }

    /// The first of the nodes near a coordinate, and their weights. Each weight is the profile times a term of a
    /// geometric series, so two exponentials serve them all.
    #[inline(always)]
    fn weights<const WIDTH: usize>(&self, x: f64) -> (i64, [f64; WIDTH]) {
        let (below, past) = self.locate(x);
        let back = (WIDTH / 2 - 1) as f64;
        let first = (-self.decay * past * (past + 2.0 * back)).exp();
        let ratio = (2.0 * self.decay * past).exp();
        let squared = ratio * ratio;
        let fourth = squared * squared;

        // Four terms at a time, which vectorises.
        let mut terms = [first, first * ratio, first * squared, first * ratio * squared];
        let mut weights = [0.0; WIDTH];
        let (weight_fours, _) = weights.as_chunks_mut::<4>();
        let (profile_fours, _) = self.profile.as_chunks::<4>();
        for (four, profile) in weight_fours.iter_mut().zip(profile_fours) {
            *four = std::array::from_fn(|lane| terms[lane] * profile[lane]);
            terms = terms.map(|term| term * fourth);
        }
        (below - back as i64, weights)
    }
}

/// The sum of a series that runs both ways, from its terms 0, 1, 2, … on one side.
fn two_sided_sum(term: impl Fn(f64) -> f64) -> f64 {
    BOTH_SIDES_WITH_MARGIN * (0..SERIES_TERMS).map(|k| term(f64::from(k))).sum::<f64>()
}

impl NodeGrid {
    /// Node values should be added up afresh after this many changes.
    pub const REBUILD: u64 = 1 << 26;

    /// None if the grid would have more than `most` nodes, or the kernel is far wider than a space with images.
    pub fn new(domain: &Domain, sd: f64, most: f64) -> Option<Self> {
        let dimensions = domain.dimensions;
        let nodes_along = |axis: usize| domain.length(axis) / (STEP * sd) + WIDE as f64;
        if (0..dimensions).map(nodes_along).product::<f64>() > most {
            return None;
        }
        let axes_for = |width| [NodeAxis::new(domain, 0, sd, width), NodeAxis::new(domain, dimensions - 1, sd, width)];
        let finest_step = axes_for(NARROW).iter().map(|axis| axis.step / sd).fold(STEP, f64::min);
        let width = [NARROW, WIDE].into_iter().find(|&width| width as f64 * finest_step >= LEAST_SPAN)?;
        let axes = axes_for(width);

        // Over the axes: 1 + ε, and the mass of g that is dropped.
        let mut aliasing = 1.0;
        let mut tails = 0.0;
        // h·g summed over all nodes, and its greatest value summed over all cells.
        let mut over_nodes = 1.0;
        let mut over_cells = 1.0;
        let mut cell_size = 1.0;
        for axis in &axes[..dimensions] {
            // h / a.
            let in_widths = axis.step / sd * 2f64.sqrt();
            let mass_at = |steps: f64| in_widths / TAU.sqrt() * (-0.5 * (steps * in_widths).powi(2)).exp();
            aliasing *= 1.0 + two_sided_sum(|k| (-(PI * (k + 1.0) / in_widths).powi(2)).exp());
            tails += two_sided_sum(|k| mass_at((width / 2) as f64 + k));
            let whole = 1.0 + two_sided_sum(|k| (-2.0 * (PI * (k + 1.0) / in_widths).powi(2)).exp());
            over_nodes *= whole;
            over_cells *= whole + mass_at(0.0);
            cell_size *= axis.step;
        }

        let relative_error = ERROR_MARGIN * (aliasing - 1.0);
        // Reading and spreading each drop a tail.
        let tail_error = (2.0 * tails + OTHER_ERRORS) * over_nodes * over_cells / cell_size;
        Some(Self { axes, dimensions, width, boundary: domain.boundary, relative_error, tail_error })
    }

    pub fn nodes(&self) -> usize {
        self.axes[..self.dimensions].iter().map(|axis| axis.nodes).product()
    }

    /// The absolute error of a sum over any of these points, each of this weight.
    pub fn absolute_error(&self, points: &[Point], weight: f64) -> f64 {
        // The cells lie between nodes. The last along an axis stands for those that straddle an edge, and in those a
        // point is counted with its mirror image.
        let mut counts = vec![0_u32; self.nodes()];
        for point in points {
            let mut index = 0;
            let mut images = 1;
            for axis in (0..self.dimensions).rev() {
                let nodes = self.axes[axis].nodes;
                let last = nodes as i64 - 1;
                let (below, _) = self.axes[axis].locate(point[axis]);
                let straddles = !(0..last).contains(&below);
                if straddles && self.boundary == Boundary::Reflecting {
                    images *= 2;
                }
                let cell = if straddles { last } else { below };
                index = index * nodes + cell as usize;
            }
            counts[index] += images;
        }
        let fullest = counts.into_iter().max().unwrap_or(0);
        self.tail_error * weight * f64::from(fullest)
    }

    /// A range that surely holds the kernel sum at a point, over all that has been added.
    #[inline]
    pub fn bracket(&self, values: &[f64], point: Point, absolute_error: f64) -> Interval {
        let near =
            if self.width == NARROW { self.read::<NARROW>(values, point) } else { self.read::<WIDE>(values, point) };
        Interval::point(near).widened((near.abs() + absolute_error) * self.relative_error + absolute_error)
    }

    /// Adds a site of this weight, or takes one away if the weight is negative.
    #[inline]
    pub fn add(&self, values: &mut [f64], point: Point, weight: f64) {
        if self.width == NARROW {
            self.spread::<NARROW>(values, point, weight)
        } else {
            self.spread::<WIDE>(values, point, weight)
        }
    }

    /// The node inside the grid of which this one is an image.
    #[inline(always)]
    fn fold(&self, axis: usize, node: i64) -> usize {
        self.boundary.fold_index(node, self.axes[axis].nodes).expect("an open grid is padded")
    }

    /// Whether so many nodes along x lie side by side inside the grid, and so need no folding.
    #[inline(always)]
    fn is_inside(&self, first: i64, width: usize) -> bool {
        first >= 0 && first as usize + width <= self.axes[0].nodes
    }

    /// Visits the start of each row of nodes near a point, with its weight.
    #[inline(always)]
    fn rows<const WIDTH: usize>(&self, y: f64, mut visit: impl FnMut(usize, f64)) {
        if self.dimensions == 1 {
            return visit(0, 1.0);
        }
        let (first, weights) = self.axes[1].weights::<WIDTH>(y);
        for (row, &weight) in weights.iter().enumerate() {
            visit(self.fold(1, first + row as i64) * self.axes[0].nodes, weight);
        }
    }

    #[inline(always)]
    fn read<const WIDTH: usize>(&self, values: &[f64], point: Point) -> f64 {
        let (first, weights) = self.axes[0].weights::<WIDTH>(point[0]);
        let mut columns = [0.0; WIDTH];
        if self.is_inside(first, WIDTH) {
            self.rows::<WIDTH>(point[1], |start, weight| {
                let row = &values[start + first as usize..][..WIDTH];
                for column in 0..WIDTH {
                    columns[column] += weight * row[column];
                }
            });
        } else {
            let nodes: [usize; WIDTH] = std::array::from_fn(|column| self.fold(0, first + column as i64));
            self.rows::<WIDTH>(point[1], |start, weight| {
                for column in 0..WIDTH {
                    columns[column] += weight * values[start + nodes[column]];
                }
            });
        }

        // Four partial sums, which vectorises.
        let mut lanes = [0.0; 4];
        for column in 0..WIDTH {
            lanes[column % 4] += weights[column] * columns[column];
        }
        (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
    }

    #[inline(always)]
    fn spread<const WIDTH: usize>(&self, values: &mut [f64], point: Point, amount: f64) {
        let (first, weights) = self.axes[0].weights::<WIDTH>(point[0]);
        let weights = weights.map(|weight| amount * weight);
        if self.is_inside(first, WIDTH) {
            self.rows::<WIDTH>(point[1], |start, weight| {
                let row = &mut values[start + first as usize..][..WIDTH];
                for column in 0..WIDTH {
                    row[column] += weight * weights[column];
                }
            });
        } else {
            let nodes: [usize; WIDTH] = std::array::from_fn(|column| self.fold(0, first + column as i64));
            self.rows::<WIDTH>(point[1], |start, weight| {
                for column in 0..WIDTH {
                    values[start + nodes[column]] += weight * weights[column];
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::seeded;
    use crate::space::Profile;
    use rand::Rng;

    const WEIGHT: f64 = 0.01;

    fn true_sum(domain: &Domain, sd: f64, focal: Point, points: &[Point]) -> f64 {
        let profile = Profile::Gaussian(sd);
        let mut sum = 0.0;
        for &other in points {
            domain.images(focal, other, 7.0 * sd, |offset| {
                sum += WEIGHT * profile.peak(domain.dimensions) * profile.shape(offset);
            });
        }
        sum
    }

    fn check_brackets(boundary: Boundary, dimensions: usize, sd: f64, rng: &mut impl Rng) {
        let high = [1.0, if dimensions == 2 { 0.8 } else { 0.5 }];
        let domain = Domain { dimensions, low: [-0.3, -0.5], high, boundary, outline: None };
        let grid = NodeGrid::new(&domain, sd, 1e6).unwrap();

        // A thin scatter, a point on each edge, and a clump in one corner.
        let mut points: Vec<Point> = (0..60).map(|_| domain.uniform_point(rng)).collect();
        points.extend([[-0.3, 0.0], [1.0, 0.0]]);
        points.extend([[0.99, if dimensions == 2 { 0.79 } else { 0.0 }]; 40]);
        let mut values = vec![0.0; grid.nodes()];
        for &point in &points {
            grid.add(&mut values, point, WEIGHT);
        }

        let error = grid.absolute_error(&points, WEIGHT);
        let mut largest = 0.0_f64;
        let mut widest = 0.0_f64;
        for focal in (0..100).map(|_| domain.uniform_point(rng)).chain(points[55..65].iter().copied()) {
            let sum = true_sum(&domain, sd, focal, &points);
            let bracket = grid.bracket(&values, focal, error);
            assert!(bracket.contains(sum), "{boundary:?} {dimensions} {sd}: {sum} is outside {bracket:?}");
            largest = largest.max(sum);
            widest = widest.max(bracket.high - bracket.low);
        }
        assert!(widest < 1e-3 * largest, "{boundary:?} {dimensions} {sd}: {widest} of {largest}");
    }

    #[test]
    fn brackets_hold_the_true_sum_and_are_narrow() {
        let mut rng = seeded(3);
        for boundary in [Boundary::Periodic, Boundary::Reflecting, Boundary::Open] {
            for dimensions in [1, 2] {
                for sd in [0.04, 0.31, 1.1] {
                    check_brackets(boundary, dimensions, sd, &mut rng);
                }
            }
        }
    }
}
