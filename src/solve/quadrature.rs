//! Averages over a cell that stay accurate where the function has a step, a cusp or a narrow peak.
//!
//! Samples alone could miss such a feature, so they are trusted only where an interval bound on the function is not
//! much wider than the range that they show.

use super::tuning::averages;
use crate::expr::Interval;
use crate::space::Point;

/// Where Gauss's two-point rule samples, as a `reach` for [`around`]: 1/√12.
pub const GAUSS: f64 = 0.288_675_134_594_812_9;

/// A function of position whose range over a box can be bounded.
pub trait Integrand {
    fn value(&mut self, at: Point) -> f64;
    fn bound(&mut self, over: [Interval; 2]) -> Interval;

    fn values(&mut self, points: &[Point]) -> Vec<f64> {
        points.iter().map(|&at| self.value(at)).collect()
    }
}

/// The mean over a cell, by Gauss's two-point rule on parts that are halved where it cannot be trusted. The cell is
/// flat along an axis whose `size` is 0. Variation below `negligible` is not followed, and a mean that diverges is
/// infinite.
pub fn cell_average(integrand: &mut impl Integrand, centre: Point, size: Point, negligible: f64) -> f64 {
    let whole = Subcell::new(integrand, centre, size);
    if !whole.is_unresolved || whole.bound_width <= negligible {
        return whole.mean;
    }

    // What the finished parts add to the mean, and the rest, which are all of one size and one share of the cell.
    let mut settled = 0.0;
    let mut parts = vec![whole];
    let mut part_size = size;
    let mut part_share = 1.0;
    for depth in 1..=averages::MAX_DEPTH {
        let centres: Vec<Point> = parts.iter().flat_map(|part| around(part.centre, part_size, 0.25)).collect();
        part_share *= parts.len() as f64 / centres.len() as f64;
        part_size = part_size.map(|length| 0.5 * length);
        parts = centres.into_iter().map(|centre| Subcell::new(integrand, centre, part_size)).collect();

        let estimate = settled + part_share * parts.iter().map(|part| part.mean).sum::<f64>();
        let tolerance =
            if part_size.contains(&0.0) { averages::TOLERANCE_ON_LINE } else { averages::TOLERANCE_ON_PLANE };
        let allowed = tolerance * estimate.abs();
        parts.retain(|part| {
            let needs_halving =
                part.is_unresolved && part.bound_width > negligible && part_share * part.bound_width > allowed;
            if !needs_halving {
                settled += part_share * part.mean;
            }
            needs_halving
        });

        if parts.is_empty() || parts.len() > averages::MAX_PARTS || !estimate.is_finite() {
            return estimate;
        }
        if depth == averages::MAX_DEPTH {
            let is_unsettled = (estimate - settled).abs() > averages::DIVERGENT_SHARE * estimate.abs();
            let is_unbounded = parts.iter().any(|part| part.bound_width.is_infinite());
            return if is_unsettled && is_unbounded { f64::INFINITY } else { estimate };
        }
    }
    settled
}

/// The means over a block of cells, row by row, from the values at their centres and the curvature between those. None
/// if the function is not smooth enough for that. `first` is the centre of the first cell.
pub fn smooth_averages(
    integrand: &mut impl Integrand,
    first: Point,
    size: Point,
    shape: [usize; 2],
    negligible: f64,
) -> Option<Vec<f64>> {
    let [columns, rows] = shape;
    let along = |axis: usize, cells: f64| first[axis] + cells * size[axis];
    let block = std::array::from_fn(|axis| Interval::new(along(axis, -0.5), along(axis, shape[axis] as f64 - 0.5)));
    let bound = integrand.bound(block);
    let bound_width = bound.high - bound.low;
    if bound_width <= negligible && !bound.maybe_nan {
        return Some(vec![integrand.value(first); columns * rows]);
    }

    // The block is sampled with a border of one cell.
    let stride = columns + 2;
    let mut centres = Vec::with_capacity(stride * (rows + 2));
    for row in 0..rows + 2 {
        centres.extend((0..stride).map(|column| [along(0, column as f64 - 1.0), along(1, row as f64 - 1.0)]));
    }
    let values = integrand.values(&centres);
    let mut least = f64::INFINITY;
    let mut greatest = f64::NEG_INFINITY;
    for &value in &values {
        least = if value < least { value } else { least };
        greatest = if value > greatest { value } else { greatest };
    }
    let sampled_width = greatest - least;

    let mut is_smooth = greatest < f64::INFINITY && bound_width <= averages::MAX_BOUND_OVER_BLOCK * sampled_width;
    let mut means = Vec::with_capacity(columns * rows);
    for row in 1..=rows {
        for at in row * stride + 1..=row * stride + columns {
            let bend_along_x = values[at - 1] - 2.0 * values[at] + values[at + 1];
            let bend_along_y = values[at - stride] - 2.0 * values[at] + values[at + stride];
            is_smooth &= bend_along_x.abs() + bend_along_y.abs() <= averages::MAX_BEND * sampled_width;
            // The mean of a parabola over a cell is above its central value by 1/24 of its second difference.
            let mean = values[at] + (bend_along_x + bend_along_y) / 24.0;
            means.push(mean.max(bound.low).min(bound.high));
        }
    }
    is_smooth.then_some(means)
}

/// The points at `reach` times the size from the centre, each way along every axis that is not flat.
pub fn around(centre: Point, size: Point, reach: f64) -> impl Iterator<Item = Point> {
    let ways = move |axis: usize| [-reach, reach].into_iter().take(if size[axis] == 0.0 { 1 } else { 2 });
    ways(1).flat_map(move |dy| ways(0).map(move |dx| [centre[0] + dx * size[0], centre[1] + dy * size[1]]))
}

struct Subcell {
    centre: Point,
    /// By Gauss's rule.
    mean: f64,
    bound_width: f64,
    /// Whether the rule may have missed something.
    is_unresolved: bool,
}

impl Subcell {
    fn new(integrand: &mut impl Integrand, centre: Point, size: Point) -> Self {
        let extent =
            std::array::from_fn(|axis| Interval::point(centre[axis]).widened(averages::JUST_INSIDE * size[axis]));
        let bound = integrand.bound(extent);
        let bound_width = bound.high - bound.low;
        let at_centre = integrand.value(centre);
        if bound_width == 0.0 {
            return Self { centre, mean: at_centre, bound_width, is_unresolved: false };
        }

        let mut sum = 0.0;
        let mut count = 0.0;
        let mut sampled = Interval::point(at_centre);
        for at in around(centre, size, GAUSS) {
            let value = integrand.value(at);
            sum += value;
            count += 1.0;
            sampled = sampled.hull(Interval::point(value));
        }
        let mean = sum / count;
        let sampled_width = sampled.high - sampled.low;
        let is_unresolved = !at_centre.is_finite()
            || bound_width > averages::MAX_BOUND_OVER_PART * sampled_width
            || (mean - at_centre).abs() > averages::MAX_BEND * sampled_width;
        Self { centre, mean, bound_width, is_unresolved }
    }
}
