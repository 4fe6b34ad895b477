//! Averages over a cell that stay accurate where the function has a step, a cusp or a narrow peak.

use crate::expr::Interval;
use crate::space::Point;

/// The most parts that one cell is cut into at one depth.
const PARTS: usize = 512;
const DEPTH: i32 = 40;

/// A function of position whose range over a box can be bounded.
pub trait Integrand {
    fn value(&mut self, at: Point) -> f64;
    fn bound(&mut self, over: [Interval; 2]) -> Interval;

    fn values(&mut self, points: &[Point]) -> Vec<f64> {
        points.iter().map(|&at| self.value(at)).collect()
    }
}

/// The mean over a cell, by Gauss's two-point rule on parts that are halved where it cannot be trusted. The cell is flat
/// along an axis whose `size` is 0. Variation below `negligible` is not followed, and a mean that diverges is infinite.
pub fn cell_average(integrand: &mut impl Integrand, centre: Point, size: Point, negligible: f64) -> f64 {
    let whole = Part::new(integrand, centre, size);
    if !whole.doubtful || whole.range <= negligible {
        return whole.mean;
    }
    let (mut settled, mut doubtful) = (0.0, vec![whole]);
    let (mut size, mut share) = (size, 1.0);
    for depth in 1..=DEPTH {
        let centres: Vec<Point> = doubtful.iter().flat_map(|part| around(part.centre, size, 0.25)).collect();
        share *= doubtful.len() as f64 / centres.len() as f64;
        size = size.map(|length| 0.5 * length);
        doubtful = centres.into_iter().map(|centre| Part::new(integrand, centre, size)).collect();
        let estimate = settled + share * doubtful.iter().map(|part| part.mean).sum::<f64>();
        let enough = if size.contains(&0.0) { 1e-6 } else { 1e-4 } * estimate.abs();
        doubtful.retain(|part| {
            let again = part.doubtful && part.range > negligible && share * part.range > enough;
            settled += if again { 0.0 } else { share * part.mean };
            again
        });
        if doubtful.is_empty() || doubtful.len() > PARTS || !estimate.is_finite() {
            return estimate;
        }
        if depth == DEPTH {
            let diverges = (estimate - settled).abs() > 1e-3 * estimate.abs();
            return if diverges && doubtful.iter().any(|part| part.range.is_infinite()) {
                f64::INFINITY
            } else {
                estimate
            };
        }
    }
    settled
}

/// The means over a block of cells, row by row, from the values at their centres and the curvature between those. None if
/// the function is not smooth enough for that. `first` is the centre of the first cell.
pub fn smooth_averages(
    integrand: &mut impl Integrand,
    first: Point,
    size: Point,
    shape: [usize; 2],
    negligible: f64,
) -> Option<Vec<f64>> {
    let along = |axis: usize, cells: f64| first[axis] + cells * size[axis];
    let bound =
        integrand.bound([0, 1].map(|axis| Interval::new(along(axis, -0.5), along(axis, shape[axis] as f64 - 0.5))));
    let (range, width) = (bound.high - bound.low, shape[0] + 2);
    if range <= negligible && !bound.maybe_nan {
        return Some(vec![integrand.value(first); shape[0] * shape[1]]);
    }
    let mut centres = Vec::with_capacity(width * (shape[1] + 2));
    for row in 0..shape[1] + 2 {
        centres.extend((0..width).map(|column| [along(0, column as f64 - 1.0), along(1, row as f64 - 1.0)]));
    }
    let values = integrand.values(&centres);
    let lesser = |a: f64, b: f64| if b < a { b } else { a };
    let [low, high] =
        [1.0, -1.0].map(|sign| sign * values.iter().fold(f64::INFINITY, |least, value| lesser(least, sign * value)));
    let (mut averages, mut is_smooth) = (Vec::with_capacity(shape[0] * shape[1]), high < f64::INFINITY);
    for first in (1..=shape[1]).map(|row| row * width + 1) {
        averages.extend((first..first + shape[0]).map(|at| {
            let bend = |step: usize| values[at - step] - 2.0 * values[at] + values[at + step];
            is_smooth &= bend(1).abs() + bend(width).abs() <= 0.05 * (high - low);
            (values[at] + (bend(1) + bend(width)) / 24.0).max(bound.low).min(bound.high)
        }));
    }
    (is_smooth && range <= 2.0 * (high - low)).then_some(averages)
}

/// The points at `reach` times the size from the centre, each way along every axis that is not flat.
pub fn around(centre: Point, size: Point, reach: f64) -> impl Iterator<Item = Point> {
    let ways = move |axis: usize| [-reach, reach].into_iter().take(if size[axis] == 0.0 { 1 } else { 2 });
    ways(1).flat_map(move |dy| ways(0).map(move |dx| [centre[0] + dx * size[0], centre[1] + dy * size[1]]))
}

/// Where Gauss's two-point rule samples, as a `reach` for [`around`].
pub const GAUSS: f64 = 0.288_675_134_594_812_9;

struct Part {
    centre: Point,
    mean: f64,
    /// The width of the bound.
    range: f64,
    doubtful: bool,
}

impl Part {
    fn new(integrand: &mut impl Integrand, centre: Point, size: Point) -> Self {
        // A step that lies on the edge is not in the cell.
        let bound =
            integrand.bound([0, 1].map(|axis| Interval::point(centre[axis]).widened(0.499_999_99 * size[axis])));
        let (middle, range) = (integrand.value(centre), bound.high - bound.low);
        if range == 0.0 {
            return Self { centre, mean: middle, range, doubtful: false };
        }
        let (mut sum, mut count, mut seen) = (0.0, 0.0, Interval::point(middle));
        for value in around(centre, size, GAUSS).map(|at| integrand.value(at)) {
            (sum, count, seen) = (sum + value, count + 1.0, seen.hull(Interval::point(value)));
        }
        let (mean, spread) = (sum / count, seen.high - seen.low);
        let doubtful = !middle.is_finite() || range > 4.0 * spread || (mean - middle).abs() > 0.05 * spread;
        Self { centre, mean, range, doubtful }
    }
}
