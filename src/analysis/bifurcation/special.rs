//! Folds, branch points and Hopf points, found where the number of growing directions changes along a curve.
//!
//! The change is bracketed by bisection. It is a Hopf point if the eigenvalue that crosses is complex, a fold if the
//! parameter turns back, and otherwise a branch point.

use super::continuation::Continuation;
use super::point::{ContinuationPoint, SpecialPoint, difference, moved_along, parameter_of};
use super::tuning::{
    ALIKE_PATCHES, BRACKET_LENGTH, CLEAR_OF_BRANCH_POINT, GREATEST_CORRECTION, ROOT_CORRECTION, ROOT_ITERATIONS,
    SPECIAL_AT_END,
};
use crate::analysis::linear_algebra::Eigenvalue;
use crate::analysis::vector_field::PhasePoint;

impl Continuation<'_> {
    /// The special points between two points of a curve. None if the two turn out to lie on different curves.
    pub fn locate(&mut self, from: &ContinuationPoint, to: &ContinuationPoint) -> Option<Vec<ContinuationPoint>> {
        self.bisect(from, to, from.heading() * to.heading() < 0.0)
    }

    /// `turns_back` says that the parameter changes direction between the two.
    fn bisect(
        &mut self,
        from: &ContinuationPoint,
        to: &ContinuationPoint,
        turns_back: bool,
    ) -> Option<Vec<ContinuationPoint>> {
        if from.spectrum.growing() == to.spectrum.growing() {
            return Some(Vec::new());
        }
        let chord = difference(&to.position, &from.position);
        let length = from.length(&chord);
        if length <= BRACKET_LENGTH {
            return Some(self.special_point(from, to, turns_back).map_or(Vec::new(), |point| vec![point]));
        }
        let guess = moved_along(&from.position, 0.5, &chord);
        let normal = from.normal(&chord);
        let position = self.correct(&guess, &normal, from.scale())?;
        if from.distance(&position, &guess) > GREATEST_CORRECTION * length {
            return None;
        }

        let with_tangent =
            if length > CLEAR_OF_BRANCH_POINT { self.point(position.clone(), &normal, from.scale()) } else { None };
        let has_tangent = with_tangent.is_some();
        let middle = match with_tangent {
            Some(middle) => middle,
            None => ContinuationPoint { spectrum: self.spectrum(&position)?, position, ..from.clone() },
        };
        let turns_towards =
            |end: &ContinuationPoint| if has_tangent { end.heading() * middle.heading() < 0.0 } else { turns_back };
        let mut points = self.bisect(from, &middle, turns_towards(from))?;
        points.extend(self.bisect(&middle, to, turns_towards(to))?);
        Some(points)
    }

    /// The special point in a short bracket. Its test function is the real part of the eigenvalue that crosses.
    fn special_point(
        &mut self,
        from: &ContinuationPoint,
        to: &ContinuationPoint,
        turns_back: bool,
    ) -> Option<ContinuationPoint> {
        let (fewer, more) = if from.spectrum.growing() < to.spectrum.growing() { (from, to) } else { (to, from) };
        let crossing = fewer.spectrum.growing();
        let real_part =
            |this: &mut Self, position: &PhasePoint| Some(this.spectrum(position)?.values.get(crossing)?.re);
        let position = self.root(from, to, real_part);
        if self.range.is_at_end(parameter_of(&position), SPECIAL_AT_END * from.scale()) {
            return None;
        }

        let spins = |end: &ContinuationPoint| end.spectrum.values.get(crossing).is_some_and(|&value| is_spiral(value));
        // Patches that are copies of each other fold together.
        let places = self.field.places();
        let is_even =
            |amounts: &[f64]| amounts.iter().all(|amount| (amount - amounts[0]).abs() <= ALIKE_PATCHES * amount);
        let changes = more.spectrum.growing() - crossing;
        let is_single = changes == 1 || position.values[..self.field.size()].chunks(places).all(is_even);
        let special = if spins(from) && spins(to) {
            SpecialPoint::Hopf
        } else if turns_back && is_single {
            SpecialPoint::Fold
        } else {
            SpecialPoint::Branch
        };
        // It is shown as stable if either side of it is.
        Some(ContinuationPoint { position, special: Some(special), ..fewer.clone() })
    }

    /// Where a test function that changes sign between two close points is 0, by false position.
    pub fn root(
        &mut self,
        from: &ContinuationPoint,
        to: &ContinuationPoint,
        test: impl Fn(&mut Self, &PhasePoint) -> Option<f64>,
    ) -> PhasePoint {
        let normal = from.normal(&difference(&to.position, &from.position));
        let length = from.distance(&to.position, &from.position);
        let mut first = from.position.clone();
        let mut last = to.position.clone();
        let mut at_first = test(self, &first).unwrap_or(f64::NAN);
        let mut at_last = test(self, &last).unwrap_or(f64::NAN);
        let mut root = from.position.clone();
        for _ in 0..ROOT_ITERATIONS {
            let share = at_first / (at_first - at_last);
            if !share.is_finite() {
                break;
            }
            root = moved_along(&first, share.clamp(0.0, 1.0), &difference(&last, &first));
            let Some(found) = self.correct(&root, &normal, from.scale()) else { break };
            let Some(value) = test(self, &found) else { break };
            let is_near = from.distance(&found, &root) < ROOT_CORRECTION * length;
            if !is_near {
                break;
            }

            root.clone_from(&found);
            if value * at_first <= 0.0 {
                last = found;
                at_last = value;
            } else {
                first = found;
                at_first = value;
            }
        }
        root
    }
}

/// Whether an eigenvalue turns faster than it grows or decays.
fn is_spiral(value: Eigenvalue) -> bool {
    value.im.abs() > value.re.abs()
}
