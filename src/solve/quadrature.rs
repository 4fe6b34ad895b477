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
