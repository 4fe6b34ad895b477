//! Curves of equilibria against a parameter, followed by pseudo-arclength continuation (Keller 1977).

use super::SEARCHED;
use crate::analysis::conservation::Laws;
use crate::analysis::eigenvalues::Spectrum;
use crate::analysis::flow::Flow;
use crate::analysis::matrix::Matrix;
use crate::analysis::search::{ceiling, is_solved, residuals};
use crate::graph::{Graph, Prepared};
use crate::solve::time::vector::{dot, largest};
use crate::{Average, Result, limit};
use std::sync::Arc;

/// The longest step. It is not round, so as not to land on a bifurcation at a round value.
const LONGEST: f64 = 0.0197;
const SHORTEST: f64 = 1e-9;
const STEPS: usize = 5000;
/// A branch that gets this far beyond the usual sizes is on its way to infinity.
const FAR: f64 = 1e5;

/// The model at a value of the parameter.
pub type Variants<'a> = dyn Fn(f64) -> Result<Prepared> + 'a;

/// A position is the unknowns over their `scales`, and last the share of the way through the parameter's range.
pub struct Continuation<'a> {
    pub flow: Flow,
    pub laws: Laws,
    pub scales: Vec<f64>,
    variants: &'a Variants<'a>,
    range: [f64; 2],
    /// Whether the equations themselves change along the range, and so have to be derived at each value.
    derives_anew: bool,
    /// The share that `flow` is at.
    share: f64,
}

#[derive(Clone)]
pub struct Point {
    pub position: Vec<f64>,
    pub spectrum: Spectrum,
    /// `fold`, `branch`, `hopf` or nothing.
    pub kind: &'static str,
}

impl Point {
    pub fn share(&self) -> f64 {
        self.position[self.position.len() - 1]
    }

    /// The lowest unknown.
    pub fn lowest(&self) -> f64 {
        self.position[..self.position.len() - 1].iter().copied().fold(f64::INFINITY, f64::min)
    }

    pub fn is_feasible(&self) -> bool {
        self.lowest() > -1e-11
    }
}

/// Why a branch ends.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// At the end of the range, where a state turns negative, or far away.
    Natural,
    Closed,
    Lost,
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

pub fn moved(from: &[f64], by: f64, along: &[f64]) -> Vec<f64> {
    from.iter().zip(along).map(|(from, along)| from + by * along).collect()
}

impl<'a> Continuation<'a> {
    /// `graph` is the model at some value inside the range.
    pub fn new(
        graph: &Arc<Graph>,
        average: Option<Average>,
        variants: &'a Variants<'a>,
        range: [f64; 2],
    ) -> Result<Self> {
        let system = limit::derive(graph, average)?;
        let flow = Flow::new(graph, system.clone())?;
        let (laws, scales) = (Laws::default(), vec![1.0; flow.size()]);
        let mut new = Self { flow, laws, scales, variants, range, derives_anew: false, share: f64::NAN };
        // A derivation keeps parameters as symbols, but it uses their signs, and writes a lattice kernel's weights
        // as numbers. The very ends are not tried, as a value such as 0 often has a special form of the same equations.
        for share in SEARCHED {
            let variant = variants(new.parameter(share.clamp(1e-6, 1.0 - 1e-6)))?;
            let other = limit::derive(&variant, average)?;
            new.derives_anew |= !other.has_same_equations(&system);
        }
        Ok(new)
    }

    /// The parameter at a share of its range, which is spread by the logarithm if it spans more than two decades.
    pub fn parameter(&self, share: f64) -> f64 {
        match self.range {
            [_, high] if share >= 1.0 => high,
            [low, high] if low > 0.0 && high > 100.0 * low => low * (high / low).powf(share),
            [low, high] => low + share * (high - low),
        }
    }

    pub fn go_to(&mut self, share: f64) -> Result<()> {
        if share != self.share {
            self.share = f64::NAN;
            let graph = (self.variants)(self.parameter(share))?;
            if self.derives_anew {
                self.flow = Flow::new(&graph, limit::derive(&graph, Some(self.flow.system.average))?)?;
            } else {
                self.flow.move_to(&graph)?;
            }
            self.share = share;
        }
        Ok(())
    }

    pub fn state(&self, position: &[f64]) -> Vec<f64> {
        position.iter().zip(&self.scales).map(|(value, scale)| value * scale).collect()
    }

    /// The equations at a position, and their Jacobian by the unknowns.
    pub fn equations(&mut self, position: &[f64]) -> Option<(Vec<f64>, Matrix)> {
        self.go_to(position[self.scales.len()]).ok()?;
        let state = self.state(position);
        let (residuals, jacobian) = residuals(&mut self.flow, &self.laws, &state);
        Some((residuals, Matrix::from_fn(jacobian.size, |row, column| jacobian[row][column] * self.scales[column])))
    }

    /// The derivative of the equations by the share. Its error slows Newton's method, but does not move the root.
    fn drift(&mut self, position: &[f64], residuals: &[f64]) -> Option<Vec<f64>> {
        let (mut other, last) = (position.to_vec(), self.scales.len());
        let nudge = 1e-7f64.copysign(0.5 - position[last]);
        other[last] += nudge;
        Some(self.equations(&other)?.0.iter().zip(residuals).map(|(after, before)| (after - before) / nudge).collect())
    }

    /// Solves the equations, linearised and bordered by a last row.
    fn solve_bordered(jacobian: &Matrix, drift: &[f64], border: &[f64], mut right: Vec<f64>) -> Option<Vec<f64>> {
        let size = jacobian.size;
        let mut matrix = Matrix::from_fn(size + 1, |row, column| match (row < size, column < size) {
            (true, true) => jacobian[row][column],
            (true, false) => drift[row],
            _ => border[column],
        });
        for (row, right) in right.iter_mut().enumerate() {
            let most = largest(&matrix[row]);
            matrix[row].iter_mut().chain([right]).for_each(|entry| *entry /= most);
        }
        matrix.factored()?.solve(&mut right);
        right.iter().all(|value| value.is_finite()).then_some(right)
    }

    /// The point of the curve on the plane through `guess` that is square to `normal`.
    pub fn correct(&mut self, guess: &[f64], normal: &[f64]) -> Option<Point> {
        let (mut position, last, mut drift) = (guess.to_vec(), self.scales.len(), Vec::new());
        for iteration in 0..12 {
            position[last] = position[last].clamp(0.0, 1.0);
            let (mut residuals, jacobian) = self.equations(&position)?;
            let off_plane = dot(normal, &difference(&position, guess));
            if is_solved(&residuals, &jacobian, &position) && off_plane.abs() < 1e-10 {
                return self.point(position);
            }
            if iteration < 2 || iteration % 3 == 0 {
                drift = self.drift(&position, &residuals)?;
            }
            residuals.push(off_plane);
            let step = Self::solve_bordered(&jacobian, &drift, normal, residuals)?;
            position = moved(&position, -1.0, &step);
            position.iter_mut().filter(|value| value.abs() < 1e-15).for_each(|value| *value = 0.0);
            if largest(&step) < 1e-11 * largest(&position).max(1.0) {
                position[last] = position[last].clamp(0.0, 1.0);
                return self.point(position);
            }
        }
        None
    }

    pub fn point(&mut self, position: Vec<f64>) -> Option<Point> {
        self.go_to(position[self.scales.len()]).ok()?;
        let jacobian = self.flow.linearise(0.0, &self.state(&position)).1;
        Some(Point { spectrum: self.laws.reduce(&jacobian).spectrum().ok()?, position, kind: "" })
    }

    /// The unit tangent that points the same way as `along`.
    pub fn tangent(&mut self, position: &[f64], along: &[f64]) -> Option<Vec<f64>> {
        let (residuals, jacobian) = self.equations(position)?;
        let drift = self.drift(position, &residuals)?;
        let tangent = Self::solve_bordered(&jacobian, &drift, along, self.along_parameter())?;
        let length = dot(&tangent, &tangent).sqrt();
        Some(tangent.iter().map(|value| value / length).collect())
    }

    pub fn along_parameter(&self) -> Vec<f64> {
        self.scales.iter().map(|_| 0.0).chain([1.0]).collect()
    }

    /// The points after `seed` in the direction of `tangent`, special ones among them.
    pub fn follow(&mut self, seed: &Point, mut tangent: Vec<f64>) -> (Vec<Point>, End) {
        let (mut points, mut from, mut step) = (Vec::new(), seed.clone(), 0.07 * LONGEST);
        let (last, first_tangent) = (self.scales.len(), tangent.clone());
        while points.len() < STEPS && step >= SHORTEST {
            let to_edge = (f64::from(tangent[last] > 0.0) - from.share()) / tangent[last];
            if (0.0..1e-12).contains(&to_edge.abs())
                || largest(&from.position) > FAR
                || largest(&self.state(&from.position)) > 2.0 * ceiling(&self.flow)
            {
                return (points, End::Natural);
            }
            let at_edge = to_edge.abs() <= step;
            let (length, normal) = if at_edge { (to_edge, self.along_parameter()) } else { (step, tangent.clone()) };
            let mut guess = moved(&from.position, length, &tangent);
            if at_edge {
                guess[last] = guess[last].round();
            }
            // At a kink in a rate the curve turns at once, however short the step.
            let is_kink = step < 1e-6;
            let next = self
                .correct(&guess, &normal)
                .filter(|to| distance(&to.position, &guess) < length * if is_kink { 100.0 } else { 0.1 });
            let next = next.and_then(|to| Some((self.tangent(&to.position, &tangent)?, to)));
            let Some((turned, mut to)) = next.filter(|next| is_kink || dot(&next.0, &tangent) > 0.99) else {
                step = 0.5 * length;
                continue;
            };
            let closes = points.len() > 3
                && dot(&turned, &first_tangent) > 0.9
                && self.passes_through([&from.position, &to.position], &seed.position);
            if closes {
                to = seed.clone();
            }
            let turns_back = turned[last] * tangent[last] < 0.0;
            if self.locate(&from, &to, turns_back, &mut points).is_break() {
                return (points, End::Natural);
            }
            points.push(to.clone());
            if closes {
                return (points, End::Closed);
            }
            step = (step * if dot(&turned, &tangent) > 0.997 { 1.7 } else { 1.0 })
                .min(LONGEST * largest(&to.position).powi(2).clamp(1.0, 10.0 * largest(&to.position).max(1.0)));
            (from, tangent) = (to, turned);
        }
        let end =
            if from.lowest() < 1e-6 && !points.is_empty() && seed.lowest() > 1e-6 { End::Natural } else { End::Lost };
        (points, end)
    }

    /// Whether the stretch of a curve between two of its points passes through an equilibrium.
    pub fn passes_through(&mut self, [from, to]: [&[f64]; 2], position: &[f64]) -> bool {
        let (chord, length) = (difference(to, from), distance(to, from));
        if distance(from, position) > 1.1 * length + 1e-7 {
            return false;
        }
        let share = dot(&difference(position, from), &chord) / (length * length);
        let nearest = moved(from, share, &chord);
        let off = distance(&nearest, position);
        (-0.01..1.01).contains(&share)
            && (off < 1e-7
                || (off < 0.1 * length
                    && self.correct(&nearest, &chord).is_some_and(|on| distance(&on.position, position) < 1e-6)))
    }
}
