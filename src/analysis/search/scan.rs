//! Looking along one unknown for the places where its velocity changes sign, or a threshold is passed.
//!
//! Near a kink or a threshold, Newton's method reaches an equilibrium only from close by, and random starts miss that.

use super::tuning::{
    COARSE_SCAN_FACTOR, COARSE_SCAN_STEPS, FINE_SCAN_FACTOR, FINE_SCAN_STEPS, FIRST_SCAN_FACTOR, NEARING, RECEDING,
    SCAN_HALVINGS,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::unit_vector;
use crate::analysis::vector_field::{PhasePoint, VectorField};

/// A point on the line.
struct ScanPoint {
    value: f64,
    point: PhasePoint,
    /// The unknown's growth per head.
    growth: f64,
}

impl ScanPoint {
    fn is_rising(&self) -> bool {
        self.growth > 0.0
    }
}

struct ScanLine<'a> {
    field: &'a mut VectorField,
    base: &'a PhasePoint,
    /// How each unknown changes with the one that is varied, so that the laws are kept.
    direction: Vec<f64>,
    unknown: usize,
}

/// States to start from on the line through `base` along an unknown. `size` is a likely size for it.
pub fn scan(
    field: &mut VectorField,
    laws: &ConservationLaws,
    base: &PhasePoint,
    unknown: usize,
    size: f64,
) -> Vec<PhasePoint> {
    let direction = laws.solved_at(&base.values).completed(unit_vector(field.size(), unknown));
    // An unknown that a law is solved for cannot be varied.
    if direction[unknown] != 1.0 {
        return Vec::new();
    }

    let centre = if base.values[unknown] > 0.0 { base.values[unknown] } else { size };
    let mut line = ScanLine { field, base, direction, unknown };
    let mut starts = Vec::new();
    for sign in [1, -1] {
        let mut value = centre * FIRST_SCAN_FACTOR.powi(sign);
        let mut last = line.at(value);
        let mut is_nearing = false;
        for step in 0..FINE_SCAN_STEPS + COARSE_SCAN_STEPS {
            let factor = if step < FINE_SCAN_STEPS { FINE_SCAN_FACTOR } else { COARSE_SCAN_FACTOR };
            value *= factor.powi(sign);
            let next = line.at(value);
            if let (Some(last), Some(next)) = (&last, &next) {
                starts.extend(line.starts_between(last, next));
                // Growth that comes near 0 and turns away again may have touched it, or crossed it twice.
                let keeps_sign = next.is_rising() == last.is_rising();
                if is_nearing && next.growth.abs() > RECEDING * last.growth.abs() && keeps_sign {
                    starts.push(last.point.clone());
                }
                is_nearing = next.growth.abs() < NEARING * last.growth.abs() && keeps_sign;
            }
            last = next;
        }
    }
    starts
}

impl ScanLine<'_> {
    /// None if the laws do not allow the value, or it is too great.
    fn at(&mut self, value: f64) -> Option<ScanPoint> {
        let change = value - self.base.values[self.unknown];
        let mut state: Vec<f64> =
            self.direction.iter().zip(&self.base.values).map(|(by, at)| at + change * by).collect();
        state[self.unknown] = value;
        if value > self.field.ceiling() || state.iter().any(|&amount| amount < 0.0) {
            return None;
        }
        let mut point = self.field.point_at(0.0, state);
        // What was held on a threshold stays so, unless the line leads off it.
        if !self.base.sliding.is_empty() {
            let before = self.field.levels(0.0, &self.base.values).to_vec();
            let after = self.field.levels(0.0, &point.values).to_vec();
            for &column in &self.base.sliding {
                if before[column - self.field.size()] == after[column - self.field.size()] {
                    point.values[column] = self.base.values[column];
                    point.slide(column);
                }
            }
        }
        let growth = self.field.velocity(&point.values)[self.unknown] / value;
        Some(ScanPoint { value, point, growth })
    }

    /// Starts for each thing that changes between two neighbours on the line: the side of a switch, or the sign of
    /// growth.
    fn starts_between(&mut self, near: &ScanPoint, far: &ScanPoint) -> Vec<PhasePoint> {
        let size = self.field.size();
        let mut columns = size..near.point.values.len();
        let passed = columns.find(|&column| near.point.values[column] != far.point.values[column]);
        let mut starts = Vec::new();
        if let Some(column) = passed {
            starts.push(far.point.clone());
            let mut held = far.point.clone();
            held.slide_evenly(column);
            starts.push(held);
        }
        if near.is_rising() != far.is_rising() {
            let mut near_value = near.value;
            let mut far_value = far.value;
            let mut closest = None;
            for _ in 0..SCAN_HALVINGS {
                let Some(middle) = self.at(near_value.midpoint(far_value)) else { break };
                if middle.is_rising() == far.is_rising() {
                    far_value = middle.value;
                } else {
                    near_value = middle.value;
                }
                closest = Some(middle.point);
            }
            starts.extend(closest);
        }
        starts
    }
}
