//! One stretch of a branch, followed by pseudo-arclength continuation (Keller 1977) for as long as it is smooth.

use super::curve::{Continuation, Point, Special, moved, parameter};
use crate::analysis::flow::Phase;
use crate::analysis::newton::{Balance, active};

/// The longest step. It is not round, so as not to land on a bifurcation at a round value.
const LONGEST: f64 = 0.0197;
const SHORTEST: f64 = 1e-8;
const STEPS: usize = 5000;
/// The greatest share by which an unknown falls in one step.
const FALL: f64 = 0.7;
/// A branch on which unknowns fall towards 0 is followed until all else is within this distance of its limit.
const ARRIVED: f64 = 1e-8;
/// The limit is then checked with those unknowns smaller by this factor. A trickle of immigrants would show there.
const TRACE: f64 = 1e-30;

/// Why a stretch ends.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// At the end of the range, on a branch that it crosses, or far away.
    Natural,
    Closed,
    /// On a threshold, or where an unknown runs out.
    Threshold,
    /// At a kink, or for no known reason.
    Stuck,
}

impl Continuation<'_> {
    /// The points after `seed` in the direction of its tangent, special ones among them.
    pub fn follow(&mut self, seed: &Point) -> (Vec<Point>, End) {
        let mut points: Vec<Point> = Vec::new();
        let mut from = seed.clone();
        let mut step = 0.07 * LONGEST;
        while points.len() < STEPS && step >= SHORTEST {
            if self.has_left(&from) {
                return (points, End::Natural);
            }
            step = step.min(FALL / self.fastest_fall(&from));
            let Some(mut to) = self.advance(&from, &mut step) else {
                step *= 0.5;
                continue;
            };
            if let Some(index) = self.crossed_switch(&to.position) {
                if step > 1e-4 {
                    step *= 0.5;
                    continue;
                }
                points.push(self.at_threshold(&from, &to, index));
                return (points, End::Threshold);
            }
            let closes = points.len() > 3
                && seed.alignment(&to.tangent) > 0.9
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
                return (points, End::Closed);
            }
            if let Some((last, end)) = self.vanishing_point(&to) {
                points.push(last);
                return (points, end);
            }
            if from.alignment(&to.tangent) > 0.997 {
                step = (1.7 * step).min(LONGEST);
            }
            from = to;
        }
        // The equations are often degenerate at the very end, as when a rate is 0 there.
        let is_at_end = self.range.is_at_end(from.parameter(), 1e-5 * from.span());
        (points, if is_at_end { End::Natural } else { End::Stuck })
    }

    /// The end of the range that a point is heading for.
    fn end_ahead(&self, point: &Point) -> f64 {
        if point.heading() > 0.0 { self.range.high } else { self.range.low }
    }

    fn has_left(&self, point: &Point) -> bool {
        let is_far = |&unknown: &usize| {
            let bound = self.far[unknown].min(2.0 * self.flow.ceiling());
            point.position.values[unknown] > bound && point.tangent[unknown] > 0.0
        };
        (point.heading() != 0.0 && point.parameter() == self.end_ahead(point)) || self.laws.kept.iter().any(is_far)
    }

    /// The share by which an unknown falls over a unit of length.
    fn fall(point: &Point, unknown: usize) -> f64 {
        let value = point.position.values[unknown];
        if value > 0.0 { (-point.tangent[unknown] / value).max(0.0) } else { 0.0 }
    }

    fn fastest_fall(&self, point: &Point) -> f64 {
        self.laws.kept.iter().map(|&unknown| Self::fall(point, unknown)).fold(0.0, f64::max)
    }

    /// The point one `step` on, if the curve is nearly straight that far. The step is cut to the end of the range.
    fn advance(&mut self, from: &Point, step: &mut f64) -> Option<Point> {
        let end = self.end_ahead(from);
        let to_end = ((end - from.parameter()) / from.heading()).abs();
        let along = from.normal(&from.tangent);
        let mut normal = along.clone();
        let mut guess = moved(&from.position, *step, &from.tangent);
        if to_end <= *step {
            *step = to_end;
            normal = from.normal(&from.along_parameter());
            guess = moved(&from.position, to_end, &from.tangent);
            *guess.values.last_mut()? = end;
        }
        let mut position = self.correct(&guess, &normal, from.span())?;
        if parameter(&guess) == end {
            *position.values.last_mut()? = end;
        }
        let appears = |&unknown: &usize| position.values[unknown] > 0.0 && from.position.values[unknown] == 0.0;
        if from.distance(&position, &guess) > 0.1 * *step + 1e-10 || self.laws.kept.iter().any(appears) {
            return None;
        }
        let mut to = self.point_without_spectrum(position, &along, from.span())?;
        if from.alignment(&to.tangent) < 0.99 {
            return None;
        }
        to.spectrum = self.spectrum(&to.position)?;
        (Balance::at(&mut self.flow, &self.laws, &to.position).imbalance() < 1e-9).then_some(to)
    }

    /// A switch that is on the wrong side at a position, as an index into the switches' columns.
    fn crossed_switch(&mut self, position: &Phase) -> Option<usize> {
        self.go_to(parameter(position)).ok()?;
        self.flow.margins(0.0, position).iter().position(|margin| margin.value < -margin.round_off)
    }

    fn at_threshold(&mut self, from: &Point, to: &Point, index: usize) -> Point {
        let margin = |own: &mut Self, position: &Phase| {
            own.go_to(parameter(position)).ok()?;
            Some(own.flow.margins(0.0, position)[index].value)
        };
        Point { position: self.root(from, to, margin), ..from.clone() }
    }

    /// The last point of the branch, if some unknowns are about to reach 0.
    fn vanishing_point(&mut self, point: &Point) -> Option<(Point, End)> {
        let fastest = self.fastest_fall(point);
        let falls = |&unknown: &usize| Self::fall(point, unknown) > 0.1 * fastest;
        let vanishing: Vec<usize> = self.laws.kept.iter().copied().filter(falls).collect();
        let mut rest = point.tangent.clone();
        for &unknown in &vanishing {
            rest[unknown] = 0.0;
        }
        // In a narrow range, the parameter's own digits run out first.
        *rest.last_mut()? *= (point.span() / point.parameter().abs()).min(1.0);
        if vanishing.is_empty() || point.length(&rest) > ARRIVED * fastest {
            return None;
        }
        let mut guess = point.position.clone();
        let mut normal = vec![0.0; rest.len()];
        for &unknown in &vanishing {
            guess.values[unknown] *= TRACE.powf(Self::fall(point, unknown) / fastest);
        }
        normal[vanishing[0]] = 1.0 / guess.values[vanishing[0]];
        let mut position = self.correct(&guess, &normal, point.span())?;
        let scale = point.span().max(point.parameter().abs());
        if point.distance(&position, &guess) * point.span() > 1e3 * ARRIVED * scale {
            return None;
        }
        for &unknown in &vanishing {
            position.values[unknown] = 0.0;
        }
        for round in [self.range.low, self.range.high, 0.0] {
            if (parameter(&position) - round).abs() < 1e-10 * point.span() {
                *position.values.last_mut()? = round.clamp(self.range.low, self.range.high);
            }
        }
        let mut last = Point { position, ..point.clone() };
        if self.range.is_at_end(last.parameter(), 0.0) {
            return Some((last, End::Natural));
        }
        if !self.stay_absent(&last, &vanishing) {
            return Some((last, End::Threshold));
        }
        last.special = Some(Special::Branch);
        Some((last, End::Natural))
    }

    /// Whether some unknowns can be 0 on both sides of a point, so that a branch without them passes through it.
    fn stay_absent(&mut self, point: &Point, unknowns: &[usize]) -> bool {
        [-1e-4, 1e-4].into_iter().all(|share| {
            let value = (point.parameter() + share * point.span()).clamp(self.range.low, self.range.high);
            if self.go_to(value).is_err() {
                return false;
            }
            let linear = self.flow.linearise(0.0, &point.position.values);
            !active(&linear, &self.laws, &point.position).iter().any(|unknown| unknowns.contains(unknown))
        })
    }
}
