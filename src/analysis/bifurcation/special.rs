//! Folds, branch points and Hopf points, found where the number of growing directions changes along a curve.

use super::curve::{Continuation, Point, difference, distance, moved};
use crate::analysis::search::null_vector;
use crate::solve::time::vector::dot;
use std::ops::ControlFlow;

/// Bisection stops at this length, short of where two crossing branches could be confused.
const BRACKET: f64 = 1e-4;
/// How far from a branch point another branch is looked for.
const OFFSET: f64 = 3e-3;

impl Continuation<'_> {
    /// Adds the special points between two points of a curve, and breaks off where a state turns negative.
    pub fn locate(&mut self, from: &Point, to: &Point, turns_back: bool, points: &mut Vec<Point>) -> ControlFlow<()> {
        let growing = [from, to].map(|point| point.spectrum.growing());
        if growing[0] == growing[1] && to.is_feasible() {
            return ControlFlow::Continue(());
        }
        let (chord, length) = (difference(&to.position, &from.position), distance(&to.position, &from.position));
        if length > BRACKET
            && let Some(middle) = self.correct(&moved(&from.position, 0.5, &chord), &chord)
            && distance(&middle.position, &from.position) < 0.9 * length
            && distance(&middle.position, &to.position) < 0.9 * length
        {
            self.locate(from, &middle, turns_back, points)?;
            return self.locate(&middle, to, turns_back, points);
        }
        let crossing = growing[0].min(growing[1]);
        let mut point = if growing[0] == growing[1] {
            let lowest = to.position.iter().position(|&value| value == to.lowest()).unwrap_or(0);
            self.root(from, to, |point| point.position[lowest])
        } else {
            let mut point = self.root(from, to, |point| point.spectrum.values[crossing].re);
            let spins = |end: &Point| {
                let value = end.spectrum.values[crossing];
                value.im.abs() > value.re.abs().max(1e4 * end.spectrum.noise)
            };
            let is_upright = (to.share() - from.share()).abs() < 0.05 * length || length < 1e-5;
            point.kind = match growing[0].abs_diff(growing[1]) {
                _ if spins(from) && spins(to) => "hopf",
                1 if turns_back && is_upright && to.is_feasible() => "fold",
                _ => "branch",
            };
            point
        };
        // It is shown as stable if either side of it is.
        point.spectrum = if growing[0] <= growing[1] { from } else { to }.spectrum.clone();
        for (value, beyond) in point.position.iter_mut().zip(&to.position) {
            *value = if *beyond < 0.0 && *value < 1e-7 { 0.0 } else { *value };
        }
        points.push(point);
        if to.is_feasible() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// Where a test that changes sign between two close points is 0, by false position.
    fn root(&mut self, from: &Point, to: &Point, test: impl Fn(&Point) -> f64) -> Point {
        let (normal, mut ends, mut root) =
            (difference(&to.position, &from.position), [from.clone(), to.clone()], from.clone());
        for _ in 0..3 {
            let (share, chord) =
                (test(&ends[0]) / (test(&ends[0]) - test(&ends[1])), difference(&ends[1].position, &ends[0].position));
            if !share.is_finite() {
                break;
            }
            root.position = moved(&ends[0].position, share.clamp(0.0, 1.0), &chord);
            let near = |found: &Point| distance(&found.position, &root.position) < 1e-2 * dot(&normal, &normal).sqrt();
            let Some(found) = self.correct(&root.position, &normal).filter(near) else { break };
            root.position.clone_from(&found.position);
            let side = usize::from(test(&found) * test(&ends[0]) <= 0.0);
            ends[side] = found;
        }
        root
    }

    /// Points of the branches that cross at a branch point, each with its direction. `along` is the known branch's.
    ///
    /// Where several directions open at once, as they do among like patches, each unknown's own is tried.
    pub fn crossing(&mut self, at: &Point, along: &[f64]) -> Vec<(Point, Vec<f64>)> {
        let Some((_, jacobian)) = self.equations(&at.position) else { return Vec::new() };
        let mut directions: Vec<Vec<f64>> = Vec::new();
        for unknown in 0..jacobian.size.min(32) {
            let Some(mut open) =
                null_vector(&jacobian, (0..jacobian.size).map(|other| f64::from(other == unknown)).collect())
            else {
                continue;
            };
            open.push(0.0);
            let across = moved(&open, -dot(&open, along) / dot(along, along), along);
            // On the side branch of a pitchfork, the open direction is the branch's own.
            let across = if dot(&across, &across) < 1e-3 * dot(&open, &open) { self.along_parameter() } else { across };
            let direction: Vec<f64> = across.iter().map(|value| value / dot(&across, &across).sqrt()).collect();
            if directions.iter().all(|known| dot(known, &direction).abs() < 0.999) {
                directions.push(direction);
            }
        }
        let mut seeds = Vec::new();
        for (direction, way) in directions.iter().flat_map(|direction| [OFFSET, -OFFSET].map(|way| (direction, way))) {
            let seed = self.correct(&moved(&at.position, way, direction), direction).filter(Point::is_feasible);
            seeds.extend(seed.map(|seed| (seed, direction.clone())));
        }
        seeds
    }
}
