//! One stretch of a branch, followed by pseudo-arclength continuation (Keller 1977) for as long as it is smooth.
//!
//! Each step predicts along the tangent and corrects on the plane across it. A step that fails any check is halved, and
//! one on which the curve is nearly straight makes the next longer.

use super::continuation::Continuation;
use super::point::{ContinuationPoint, SpecialPoint, moved_along, parameter_of, set_parameter};
use super::tuning::{
    ABSENCE_CHECK, ARRIVED, CLOSING_COSINE, CORRECTION_ROUND_OFF, FIRST_STEP, GREATEST_CORRECTION, GREATEST_FALL,
    GREATEST_IMBALANCE, LEAST_COSINE, LIMIT_SLACK, LONGEST_STEP, MOST_POINTS, POINTS_BEFORE_CLOSING, ROUNDED_LIMIT,
    SHORTEST_STEP, STEP_AT_THRESHOLD, STEP_GROWTH, STRAIGHT_COSINE, STUCK_AT_END, TRACE, VANISHING_TOGETHER,
};
use crate::analysis::newton::{BalanceEquations, active_unknowns};
use crate::analysis::vector_field::PhasePoint;

/// Why a stretch ends.
#[derive(Clone, Copy, PartialEq)]
pub enum StretchEnd {
    /// At the end of the range, on a branch that it crosses, or far away.
    Natural,
    /// It has come round to its seed.
    Closed,
    /// On a threshold, or where an unknown runs out.
    Threshold,
    /// At a kink, or for no known reason.
    Stuck,
}

impl Continuation<'_> {
    /// The points after `seed` in the direction of its tangent, special ones among them.
    pub fn follow(&mut self, seed: &ContinuationPoint) -> (Vec<ContinuationPoint>, StretchEnd) {
        let mut points: Vec<ContinuationPoint> = Vec::new();
        let mut from = seed.clone();
        let mut step = FIRST_STEP;
        while points.len() < MOST_POINTS && step >= SHORTEST_STEP {
            if self.has_left(&from) {
                return (points, StretchEnd::Natural);
            }
            step = step.min(GREATEST_FALL / self.fastest_fall(&from));
            let Some(mut to) = self.advance(&from, &mut step) else {
                step *= 0.5;
                continue;
            };
            if let Some(index) = self.crossed_switch(&to.position) {
                if step > STEP_AT_THRESHOLD {
                    step *= 0.5;
                    continue;
                }
                points.push(self.at_threshold(&from, &to, index));
                return (points, StretchEnd::Threshold);
            }

            let closes = points.len() > POINTS_BEFORE_CLOSING
                && seed.alignment(&to.tangent) > CLOSING_COSINE
                && self.passes_through(&from, &to, &seed.position);
            if closes {
                to = seed.clone();
            }
            // A step that jumped the gap between two branches is taken again, shorter.
            let Some(special) = self.locate(&from, &to) else {
                step *= 0.5;
                continue;
            };
            points.extend(special);
            points.push(to.clone());
            if closes {
                return (points, StretchEnd::Closed);
            }

            if let Some((last, end)) = self.vanishing_point(&to) {
                points.push(last);
                return (points, end);
            }
            if from.alignment(&to.tangent) > STRAIGHT_COSINE {
                step = (STEP_GROWTH * step).min(LONGEST_STEP);
            }
            from = to;
        }
        // The equations are often degenerate at the very end, as when a rate is 0 there.
        let is_at_end = self.range.is_at_end(from.parameter(), STUCK_AT_END * from.scale());
        (points, if is_at_end { StretchEnd::Natural } else { StretchEnd::Stuck })
    }

    /// The end of the range that a point is heading for.
    fn end_ahead(&self, point: &ContinuationPoint) -> f64 {
        if point.heading() > 0.0 { self.range.high } else { self.range.low }
    }

    /// Whether a point is leaving the range, or is on its way to infinity.
    fn has_left(&self, point: &ContinuationPoint) -> bool {
        let is_far = |&unknown: &usize| {
            let bound = self.far[unknown].min(2.0 * self.field.ceiling());
            point.position.values[unknown] > bound && point.tangent[unknown] > 0.0
        };
        (point.heading() != 0.0 && point.parameter() == self.end_ahead(point)) || self.laws.kept.iter().any(is_far)
    }

    /// The share by which an unknown falls over a unit of length.
    fn fall(point: &ContinuationPoint, unknown: usize) -> f64 {
        let value = point.position.values[unknown];
        if value > 0.0 { (-point.tangent[unknown] / value).max(0.0) } else { 0.0 }
    }

    fn fastest_fall(&self, point: &ContinuationPoint) -> f64 {
        self.laws.kept.iter().map(|&unknown| Self::fall(point, unknown)).fold(0.0, f64::max)
    }

    /// The point one `step` on, if the curve is nearly straight that far. The step is cut to the end of the range.
    fn advance(&mut self, from: &ContinuationPoint, step: &mut f64) -> Option<ContinuationPoint> {
        let end = self.end_ahead(from);
        let to_end = ((end - from.parameter()) / from.heading()).abs();
        let along = from.normal(&from.tangent);
        let mut normal = along.clone();
        let mut guess = moved_along(&from.position, *step, &from.tangent);
        if to_end <= *step {
            *step = to_end;
            normal = from.normal(&from.along_parameter());
            guess = moved_along(&from.position, to_end, &from.tangent);
            set_parameter(&mut guess, end);
        }

        let mut position = self.correct(&guess, &normal, from.scale())?;
        if parameter_of(&guess) == end {
            set_parameter(&mut position, end);
        }

        let appears = |&unknown: &usize| position.values[unknown] > 0.0 && from.position.values[unknown] == 0.0;
        if from.distance(&position, &guess) > GREATEST_CORRECTION * *step + CORRECTION_ROUND_OFF
            || self.laws.kept.iter().any(appears)
        {
            return None;
        }
        let mut to = self.point_without_spectrum(position, &along, from.scale())?;
        if from.alignment(&to.tangent) < LEAST_COSINE {
            return None;
        }
        to.spectrum = self.spectrum(&to.position)?;
        (BalanceEquations::at(&mut self.field, &self.laws, &to.position).imbalance() < GREATEST_IMBALANCE).then_some(to)
    }

    /// A switch that is on the wrong side at a position, as an index into the switches' columns.
    fn crossed_switch(&mut self, position: &PhasePoint) -> Option<usize> {
        self.go_to(parameter_of(position)).ok()?;
        self.field.margins(0.0, position).iter().position(|margin| margin.value < -margin.round_off)
    }

    /// The point within a step at which a switch's margin is 0.
    fn at_threshold(&mut self, from: &ContinuationPoint, to: &ContinuationPoint, index: usize) -> ContinuationPoint {
        let margin = |this: &mut Self, position: &PhasePoint| {
            this.go_to(parameter_of(position)).ok()?;
            Some(this.field.margins(0.0, position)[index].value)
        };
        ContinuationPoint { position: self.root(from, to, margin), ..from.clone() }
    }

    /// The last point of the branch, if some unknowns are about to reach 0.
    fn vanishing_point(&mut self, point: &ContinuationPoint) -> Option<(ContinuationPoint, StretchEnd)> {
        let fastest = self.fastest_fall(point);
        let falls = |&unknown: &usize| Self::fall(point, unknown) > VANISHING_TOGETHER * fastest;
        let vanishing: Vec<usize> = self.laws.kept.iter().copied().filter(falls).collect();
        let mut rest = point.tangent.clone();
        for &unknown in &vanishing {
            rest[unknown] = 0.0;
        }
        // In a narrow range, the parameter's own digits run out first.
        *rest.last_mut()? *= (point.scale() / point.parameter().abs()).min(1.0);
        if vanishing.is_empty() || point.length(&rest) > ARRIVED * fastest {
            return None;
        }

        let mut guess = point.position.clone();
        let mut normal = vec![0.0; rest.len()];
        for &unknown in &vanishing {
            guess.values[unknown] *= TRACE.powf(Self::fall(point, unknown) / fastest);
        }
        normal[vanishing[0]] = 1.0 / guess.values[vanishing[0]];
        let mut position = self.correct(&guess, &normal, point.scale())?;
        let magnitude = point.scale().max(point.parameter().abs());
        if point.distance(&position, &guess) * point.scale() > LIMIT_SLACK * magnitude {
            return None;
        }

        for &unknown in &vanishing {
            position.values[unknown] = 0.0;
        }
        for round in [self.range.low, self.range.high, 0.0] {
            if (parameter_of(&position) - round).abs() < ROUNDED_LIMIT * point.scale() {
                set_parameter(&mut position, round.clamp(self.range.low, self.range.high));
            }
        }
        let mut last = ContinuationPoint { position, ..point.clone() };
        if self.range.is_at_end(last.parameter(), 0.0) {
            return Some((last, StretchEnd::Natural));
        }
        if !self.stay_absent(&last, &vanishing) {
            return Some((last, StretchEnd::Threshold));
        }
        last.special = Some(SpecialPoint::Branch);
        Some((last, StretchEnd::Natural))
    }

    /// Whether some unknowns can be 0 on both sides of a point, so that a branch without them passes through it.
    fn stay_absent(&mut self, point: &ContinuationPoint, unknowns: &[usize]) -> bool {
        [-ABSENCE_CHECK, ABSENCE_CHECK].into_iter().all(|share| {
            let value = (point.parameter() + share * point.scale()).clamp(self.range.low, self.range.high);
            if self.go_to(value).is_err() {
                return false;
            }
            let linear = self.field.linearise(0.0, &point.position.values);
            !active_unknowns(&linear, &self.laws, &point.position).iter().any(|unknown| unknowns.contains(unknown))
        })
    }
}
