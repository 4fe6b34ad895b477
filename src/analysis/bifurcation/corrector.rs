//! The corrector of pseudo-arclength continuation (Keller 1977), and the tangent at a point.
//!
//! The equations for an equilibrium are one fewer than the coordinates, of which the parameter is the last. One more,
//! that the point lie on a plane across the curve, *borders* them into a square system that stays regular at a fold.

use super::continuation::Continuation;
use super::point::{ContinuationPoint, difference, moved_along, parameter_of, set_parameter};
use super::tuning::{
    ALONG_PARAMETER, AT_END_OF_STEP, BESIDE_CHORD, BEYOND_CHORD, CORRECTOR_ITERATIONS, CORRECTOR_STALL,
    DIFFERENCE_STEP, FRESH_ITERATIONS, GREATEST_DIFFERENCE_STEP, GREATEST_SCALE, ITERATIONS_OF_GRACE,
    LEAST_DIFFERENCE_STEP, LENGTH_OF_WEIGHT, ON_CURVE, ON_PLANE, REFRESH_PERIOD, USUAL_SCALE, WIDE_GAP, WITHIN_STEPS,
};
use crate::analysis::linear_algebra::{CANCELLED, Echelon, LinearEquation, Spectrum};
use crate::analysis::newton::{BALANCED, BalanceEquations, LEAST_FACTOR, ROUND_OFF, relative_gap};
use crate::analysis::vector_field::PhasePoint;
use crate::solve::vector::dot;

impl Continuation<'_> {
    /// See [`ContinuationPoint::metric`]. `scale` is the change in the parameter that has length 1.
    fn metric(&self, position: &PhasePoint, scale: f64) -> Vec<f64> {
        let mut metric = vec![0.0; position.values.len()];
        // So that many patches take no shorter steps than one.
        let places = (self.field.places() as f64).sqrt();
        for &unknown in self.laws.kept.iter().filter(|&&unknown| position.values[unknown] > 0.0) {
            let ratio = position.values[unknown] / self.usual[unknown];
            let relative = (USUAL_SCALE * ratio.max(1.0 / ratio).sqrt()).min(GREATEST_SCALE);
            metric[unknown] = 1.0 / (relative * places * position.values[unknown]);
        }
        for &column in &position.sliding {
            metric[column] = LENGTH_OF_WEIGHT / places;
        }
        metric[position.values.len() - 1] = 1.0 / scale;
        metric
    }

    /// The `balance`'s equations at a position.
    fn equations(&mut self, balance: &BalanceEquations, position: &PhasePoint) -> Option<Vec<LinearEquation>> {
        self.go_to(parameter_of(position)).ok()?;
        let linear = self.field.linearise(0.0, &position.values);
        Some(balance.restated(&self.field, &self.laws, &linear, position))
    }

    /// The derivative of the equations by the parameter. Its error slows Newton's method, but does not move the root.
    fn parameter_derivative(
        &mut self,
        balance: &BalanceEquations,
        position: &PhasePoint,
        scale: f64,
    ) -> Option<Vec<f64>> {
        let value = parameter_of(position);
        let step =
            (DIFFERENCE_STEP * scale).max(LEAST_DIFFERENCE_STEP * value.abs()).min(GREATEST_DIFFERENCE_STEP * scale);
        // It is taken towards the middle, so as to stay in the range.
        let other_value = value + step.copysign(self.range.at(0.5) - value);
        let mut other = position.clone();
        set_parameter(&mut other, other_value);
        let step = other_value - value;
        let after = self.equations(balance, &other)?;
        Some(after.iter().zip(&balance.equations).map(|(after, before)| (after.value - before.value) / step).collect())
    }

    /// Solves the linearised equations, bordered by a `normal`, for a change of position.
    fn solve_bordered(
        balance: &BalanceEquations,
        position: &PhasePoint,
        by_parameter: &[f64],
        scale: f64,
        normal: &[f64],
        right: Vec<f64>,
    ) -> Option<Vec<f64>> {
        let coordinates = [&balance.columns[..], &[normal.len() - 1]].concat();
        let mut rows = balance.equations.clone();
        for (row, &slope) in rows.iter_mut().zip(by_parameter) {
            row.slopes.push(slope);
            row.gross_slopes.push(slope.abs());
        }
        rows.push(LinearEquation::exact(coordinates.iter().map(|&coordinate| normal[coordinate]).collect()));

        let sizes = [balance.sizes(position), vec![scale]].concat();
        let echelon = Echelon::new(rows, &sizes, balance.constraints(), 0.0);
        let mut change = vec![0.0; normal.len()];
        for (&coordinate, value) in coordinates.iter().zip(echelon.solve(right)) {
            change[coordinate] = value;
        }
        (echelon.free.is_empty() && change.iter().all(|value| value.is_finite())).then_some(change)
    }

    /// The position of the curve on the plane through `guess` that has this `normal`.
    pub fn correct(&mut self, guess: &PhasePoint, normal: &[f64], scale: f64) -> Option<PhasePoint> {
        let last = normal.len() - 1;
        let mut position = guess.clone();
        position.values[last] = position.values[last].clamp(self.range.low, self.range.high);
        self.go_to(parameter_of(&position)).ok()?;
        let mut balance = BalanceEquations::at(&mut self.field, &self.laws, &position);
        let mut by_parameter = Vec::new();
        let mut last_imbalance = f64::INFINITY;
        for iteration in 0..CORRECTOR_ITERATIONS {
            let imbalance = balance.imbalance();
            let off_plane = dot(normal, &difference(&position, guess));
            let has_stalled = imbalance > CORRECTOR_STALL * last_imbalance;
            if (imbalance <= ROUND_OFF || (has_stalled && imbalance <= BALANCED)) && off_plane.abs() < ON_PLANE {
                return Some(position);
            }
            if !imbalance.is_finite() || (iteration > ITERATIONS_OF_GRACE && imbalance > last_imbalance) {
                break;
            }
            last_imbalance = imbalance;

            if iteration < FRESH_ITERATIONS || iteration.is_multiple_of(REFRESH_PERIOD) {
                by_parameter = self.parameter_derivative(&balance, &position, scale)?;
            }
            let right = [balance.residuals(), vec![off_plane]].concat();
            let step = Self::solve_bordered(&balance, &position, &by_parameter, scale, normal, right)?;
            for (coordinate, (value, step)) in position.values.iter_mut().zip(step).enumerate() {
                let aim = *value - step;
                *value = if coordinate == last {
                    aim.clamp(self.range.low, self.range.high)
                } else if coordinate < self.field.size() {
                    aim.max(LEAST_FACTOR * *value)
                } else if aim.abs() < CANCELLED * step.abs() {
                    0.0
                } else {
                    aim
                };
            }
            balance.equations = self.equations(&balance, &position)?;
        }
        None
    }

    /// The point at a position, with a tangent that has a positive part along the `normal`. `scale` is a first guess.
    pub fn point(&mut self, position: PhasePoint, normal: &[f64], scale: f64) -> Option<ContinuationPoint> {
        let mut point = self.point_without_spectrum(position, normal, scale)?;
        point.spectrum = self.spectrum(&point.position)?;
        Some(point)
    }

    /// The same without the spectrum, which costs the most.
    pub fn point_without_spectrum(
        &mut self,
        position: PhasePoint,
        normal: &[f64],
        scale: f64,
    ) -> Option<ContinuationPoint> {
        self.go_to(parameter_of(&position)).ok()?;
        let balance = BalanceEquations::at(&mut self.field, &self.laws, &position);
        let by_parameter = self.parameter_derivative(&balance, &position, scale)?;
        let right = [vec![0.0; by_parameter.len()], vec![1.0]].concat();
        let tangent = Self::solve_bordered(&balance, &position, &by_parameter, scale, normal, right).or_else(|| {
            // The Jacobian is singular, but a state that the parameter does not touch stays where it is. At 0 it may
            // be singular only because a rate is off.
            let last = normal.len() - 1;
            let is_untouched = by_parameter.iter().all(|&slope| slope == 0.0) && parameter_of(&position) != 0.0;
            let mut tangent = vec![0.0; normal.len()];
            tangent[last] = 1.0 / normal[last];
            (is_untouched && normal[last].abs() * scale > ALONG_PARAMETER).then_some(tangent)
        })?;

        // The least change in the parameter that would alter a flow by as much as itself.
        let changes = balance.equations.iter().zip(&by_parameter).map(|(equation, slope)| equation.gross / slope.abs());
        let decisive = changes.filter(|change| change.is_finite()).reduce(f64::min).unwrap_or(0.0);
        let metric = self.metric(&position, self.range.scale(parameter_of(&position), decisive));
        let mut point = ContinuationPoint { position, tangent, metric, spectrum: Spectrum::default(), special: None };
        let length = point.length(&point.tangent);
        for part in &mut point.tangent {
            *part /= length;
        }
        length.is_normal().then_some(point)
    }

    /// The point at an equilibrium for a value of the parameter, heading for greater values.
    pub fn seed(&mut self, mut position: PhasePoint, value: f64) -> Option<ContinuationPoint> {
        let scale = self.range.scale(value, if value == 0.0 { f64::INFINITY } else { 0.0 });
        let normal = [vec![0.0; position.values.len()], vec![1.0 / scale]].concat();
        position.values.push(value);
        self.point(position, &normal, scale)
    }

    /// Whether the stretch of a curve between two of its points passes through an equilibrium.
    pub fn passes_through(&mut self, from: &ContinuationPoint, to: &ContinuationPoint, position: &PhasePoint) -> bool {
        let length = from.distance(&to.position, &from.position);
        if from.distance(position, &from.position) > WITHIN_STEPS * length + AT_END_OF_STEP {
            return false;
        }
        if self.are_close(from, position, AT_END_OF_STEP) || self.are_close(to, position, AT_END_OF_STEP) {
            return true;
        }

        let chord = difference(&to.position, &from.position);
        let normal = from.normal(&chord);
        let share = dot(&difference(position, &from.position), &normal) / length;
        let nearest = moved_along(&from.position, share, &chord);
        (-BEYOND_CHORD..1.0 + BEYOND_CHORD).contains(&share)
            && position.sliding == from.position.sliding
            && relative_gap(&self.laws, &nearest, position) < WIDE_GAP
            && from.distance(&nearest, position) < BESIDE_CHORD * length + AT_END_OF_STEP
            && self.correct(&nearest, &normal, from.scale()).is_some_and(|on| from.distance(&on, position) < ON_CURVE)
    }
}
