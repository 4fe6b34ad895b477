//! Looking along one unknown for the places where its slope changes sign, or a threshold is passed.
//!
//! Near a kink or a threshold, Newton's method reaches an equilibrium only from close by, and random starts miss that.

use crate::analysis::conservation::{Laws, ties};
use crate::analysis::flow::{Flow, Phase};

/// The unknown changes by the first factor so many times each way, and then by the second, which spans 24 orders.
const NEAR: (f64, usize) = (1.12, 40);
const FAR: (f64, usize) = (2.0, 33);
/// Halvings of a stretch in which something changes.
const HALVINGS: usize = 8;

struct Point {
    value: f64,
    phase: Phase,
    /// The unknown's slope over its value.
    growth: f64,
}

impl Point {
    fn is_rising(&self) -> bool {
        self.growth > 0.0
    }
}

struct Line<'a> {
    flow: &'a mut Flow,
    base: &'a Phase,
    /// How each unknown changes with the one that is varied, so that the laws are kept.
    direction: Vec<f64>,
    unknown: usize,
}

/// States to start from on the line through `base` along an unknown. `size` is a likely size for it.
pub fn scan(flow: &mut Flow, laws: &Laws, base: &Phase, unknown: usize, size: f64) -> Vec<Phase> {
    let mut direction = vec![0.0; flow.size()];
    direction[unknown] = 1.0;
    for tie in ties(&laws.conserved, &base.values) {
        tie.complete(&mut direction);
    }
    if direction[unknown] != 1.0 {
        return Vec::new();
    }
    let centre = if base.values[unknown] > 0.0 { base.values[unknown] } else { size };
    let mut line = Line { flow, base, direction, unknown };
    let mut starts = Vec::new();
    for way in [1, -1] {
        let mut value = centre * 1.001f64.powi(way);
        let mut last = line.at(value);
        let mut is_nearing = false;
        for factor in [NEAR, FAR].into_iter().flat_map(|(factor, times)| std::iter::repeat_n(factor, times)) {
            value *= factor.powi(way);
            let next = line.at(value);
            if let (Some(last), Some(next)) = (&last, &next) {
                starts.extend(line.starts_between(last, next));
                // A slope that comes near 0 and turns away again may have touched it, or crossed it twice.
                if is_nearing && next.growth.abs() > 1.001 * last.growth.abs() && next.is_rising() == last.is_rising() {
                    starts.push(last.phase.clone());
                }
                is_nearing = next.growth.abs() < 0.999 * last.growth.abs() && next.is_rising() == last.is_rising();
            }
            last = next;
        }
    }
    starts
}

impl Line<'_> {
    /// None if the laws do not allow the value, or it is too great.
    fn at(&mut self, value: f64) -> Option<Point> {
        let change = value - self.base.values[self.unknown];
        let mut state: Vec<f64> =
            self.direction.iter().zip(&self.base.values).map(|(by, at)| at + change * by).collect();
        state[self.unknown] = value;
        if value > self.flow.ceiling() || state.iter().any(|&amount| amount < 0.0) {
            return None;
        }
        let mut phase = self.flow.phase(0.0, state);
        // What was held on a threshold stays so, unless the line leads off it.
        if !self.base.sliding.is_empty() {
            let before = self.flow.levels(0.0, &self.base.values).to_vec();
            let after = self.flow.levels(0.0, &phase.values).to_vec();
            for &column in &self.base.sliding {
                if before[column - self.flow.size()] == after[column - self.flow.size()] {
                    phase.values[column] = self.base.values[column];
                    phase.slide(column);
                }
            }
        }
        let mut slopes = vec![0.0; self.flow.size()];
        self.flow.slopes(0.0, &phase.values, &mut slopes);
        Some(Point { value, phase, growth: slopes[self.unknown] / value })
    }

    fn starts_between(&mut self, near: &Point, far: &Point) -> Vec<Phase> {
        let size = self.flow.size();
        let columns = size..near.phase.values.len();
        let passed: Vec<usize> =
            columns.filter(|&column| near.phase.values[column] != far.phase.values[column]).collect();
        let mut starts = Vec::new();
        if let [first, ..] = passed[..] {
            starts.push(far.phase.clone());
            let mut held = far.phase.clone();
            held.values[first] = 0.5;
            held.slide(first);
            starts.push(held);
        }
        if near.is_rising() != far.is_rising() {
            let mut ends = [near.value, far.value];
            let mut closest = None;
            for _ in 0..HALVINGS {
                let Some(middle) = self.at(ends[0].midpoint(ends[1])) else { break };
                ends[usize::from(middle.is_rising() == far.is_rising())] = middle.value;
                closest = Some(middle.phase);
            }
            starts.extend(closest);
        }
        starts
    }
}
