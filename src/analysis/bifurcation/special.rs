//! Folds, branch points and Hopf points, found where the number of growing directions changes along a curve.

use super::curve::{Continuation, Point, Special, difference, moved, parameter};
use crate::analysis::flow::Phase;
use crate::analysis::stability::Eigenvalue;

/// Bisection stops at this length. Two branches that come closer are taken to cross.
const BRACKET: f64 = 1e-5;
/// Closer than this to a branch point, a tangent is not to be trusted.
const CLEAR: f64 = 1e-3;

impl Continuation<'_> {
    /// The special points between two points of a curve. None if the two turn out to lie on different curves.
    pub fn locate(&mut self, from: &Point, to: &Point) -> Option<Vec<Point>> {
        self.bisect(from, to, from.heading() * to.heading() < 0.0)
    }

    fn bisect(&mut self, from: &Point, to: &Point, turns_back: bool) -> Option<Vec<Point>> {
        if from.spectrum.growing() == to.spectrum.growing() {
            return Some(Vec::new());
        }
        let chord = difference(&to.position, &from.position);
        let length = from.length(&chord);
        if length <= BRACKET {
            return Some(Vec::from_iter(self.special_point(from, to, turns_back)));
        }
        let guess = moved(&from.position, 0.5, &chord);
        let normal = from.normal(&chord);
        let position = self.correct(&guess, &normal, from.span())?;
        if from.distance(&position, &guess) > 0.1 * length {
            return None;
        }
        let with_tangent = if length > CLEAR { self.point(position.clone(), &normal, from.span()) } else { None };
        let (middle, turns) = match with_tangent {
            Some(middle) => {
                let turns = [from, to].map(|end| end.heading() * middle.heading() < 0.0);
                (middle, turns)
            }
            None => (Point { spectrum: self.spectrum(&position)?, position, ..from.clone() }, [turns_back; 2]),
        };
        let mut points = self.bisect(from, &middle, turns[0])?;
        points.extend(self.bisect(&middle, to, turns[1])?);
        Some(points)
    }

    fn special_point(&mut self, from: &Point, to: &Point, turns_back: bool) -> Option<Point> {
        let (fewer, more) = if from.spectrum.growing() < to.spectrum.growing() { (from, to) } else { (to, from) };
        let crossing = fewer.spectrum.growing();
        let real_part = |own: &mut Self, position: &Phase| Some(own.spectrum(position)?.values.get(crossing)?.re);
        let position = self.root(from, to, real_part);
        if self.range.is_at_end(parameter(&position), 1e-9 * from.span()) {
            return None;
        }
        let spins = |end: &Point| end.spectrum.values.get(crossing).is_some_and(|&value| is_spiral(value));
        // Patches that are copies of each other fold together.
        let places = self.flow.places();
        let is_even = |amounts: &[f64]| amounts.iter().all(|amount| (amount - amounts[0]).abs() <= 1e-6 * amount);
        let changes = more.spectrum.growing() - crossing;
        let is_single = changes == 1 || position.values[..self.flow.size()].chunks(places).all(is_even);
        let special = match () {
            () if spins(from) && spins(to) => Special::Hopf,
            () if turns_back && is_single => Special::Fold,
            () => Special::Branch,
        };
        // It is shown as stable if either side of it is.
        Some(Point { position, special: Some(special), ..fewer.clone() })
    }

    /// Where a test that changes sign between two close points is 0, by false position.
    pub fn root(&mut self, from: &Point, to: &Point, test: impl Fn(&mut Self, &Phase) -> Option<f64>) -> Phase {
        let normal = from.normal(&difference(&to.position, &from.position));
        let length = from.distance(&to.position, &from.position);
        let mut ends = [from.position.clone(), to.position.clone()];
        let mut tests = ends.each_ref().map(|end| test(self, end).unwrap_or(f64::NAN));
        let mut root = from.position.clone();
        for _ in 0..3 {
            let share = tests[0] / (tests[0] - tests[1]);
            if !share.is_finite() {
                break;
            }
            root = moved(&ends[0], share.clamp(0.0, 1.0), &difference(&ends[1], &ends[0]));
            let Some(found) = self.correct(&root, &normal, from.span()) else { break };
            let Some(value) = test(self, &found).filter(|_| from.distance(&found, &root) < 1e-2 * length) else {
                break;
            };
            root.clone_from(&found);
            let side = usize::from(value * tests[0] <= 0.0);
            ends[side] = found;
            tests[side] = value;
        }
        root
    }
}

fn is_spiral(value: Eigenvalue) -> bool {
    value.im.abs() > value.re.abs()
}
