//! Points on the curves of equilibria against a parameter, and the distances between them.
//!
//! A position is a [`Phase`] whose values end with the parameter. Each unknown is measured against its own size at that
//! point, so a fold among tens is seen as clearly as one among billions, and a branch never passes through 0.

use super::range::Range;
use crate::analysis::conservation::Laws;
use crate::analysis::echelon::Echelon;
use crate::analysis::flow::{Equation, Flow, Phase};
use crate::analysis::newton::{BALANCED, Balance, ROUND_OFF, SHRINK, gap};
use crate::analysis::stability::{Spectrum, judge};
use crate::error::{Error, Result};
use crate::graph::Prepared;
use crate::limit;
use crate::limit::Average;
use crate::limit::{Term, with_steps_compared};
use crate::solve::time::vector::dot;

const ITERATIONS: usize = 12;
/// An unknown's change counts as a step of length 1 if it is so many times the unknown: the least at its usual size, and
/// the most far from that.
const STRIDES: [f64; 2] = [2.5, 30.0];

/// The model at a value of the parameter.
pub type Variants<'a> = dyn Fn(f64) -> Result<Prepared> + 'a;

pub struct Continuation<'a> {
    pub flow: Flow,
    pub laws: Laws,
    pub range: Range,
    /// The usual size of each unknown on the diagram, and the size beyond which it is on its way to infinity.
    pub usual: Vec<f64>,
    pub far: Vec<f64>,
    variants: &'a Variants<'a>,
    /// Whether the equations themselves change along the range, and so have to be derived at each value.
    derives_anew: bool,
    /// Whether the parameter is a coefficient of a conservation law.
    laws_vary: bool,
    /// The value that `flow` is at.
    value: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Special {
    Fold,
    Branch,
    Hopf,
}

#[derive(Clone)]
pub struct Point {
    pub position: Phase,
    /// Of length 1.
    pub tangent: Vec<f64>,
    /// What each coordinate is multiplied by in a length.
    pub metric: Vec<f64>,
    pub spectrum: Spectrum,
    pub special: Option<Special>,
}

pub fn parameter(position: &Phase) -> f64 {
    position.values[position.values.len() - 1]
}

pub fn difference(a: &Phase, b: &Phase) -> Vec<f64> {
    a.values.iter().zip(&b.values).map(|(a, b)| a - b).collect()
}

pub fn moved(from: &Phase, by: f64, along: &[f64]) -> Phase {
    let values = from.values.iter().zip(along).map(|(from, along)| from + by * along).collect();
    Phase { values, sliding: from.sliding.clone() }
}

impl Point {
    pub fn parameter(&self) -> f64 {
        parameter(&self.position)
    }

    /// The change in the parameter that has length 1.
    pub fn span(&self) -> f64 {
        1.0 / self.metric[self.metric.len() - 1]
    }

    /// The tangent's part along the parameter.
    pub fn heading(&self) -> f64 {
        self.tangent[self.tangent.len() - 1]
    }

    /// What a change is dotted with to give its length along a direction.
    pub fn normal(&self, direction: &[f64]) -> Vec<f64> {
        let length = self.length(direction);
        direction.iter().zip(&self.metric).map(|(own, weight)| own * weight / length * weight).collect()
    }

    pub fn length(&self, change: &[f64]) -> f64 {
        change.iter().zip(&self.metric).map(|(own, weight)| (own * weight).powi(2)).sum::<f64>().sqrt()
    }

    pub fn distance(&self, a: &Phase, b: &Phase) -> f64 {
        self.length(&difference(a, b))
    }

    /// The cosine of the angle between the tangent and a direction.
    pub fn alignment(&self, direction: &[f64]) -> f64 {
        dot(&self.normal(direction), &self.tangent)
    }

    pub fn reversed(&self) -> Self {
        Self { tangent: self.tangent.iter().map(|own| -own).collect(), ..self.clone() }
    }

    /// The direction in which only one coordinate changes.
    pub fn axis(&self, coordinate: usize) -> Vec<f64> {
        (0..self.metric.len()).map(|other| f64::from(other == coordinate)).collect()
    }

    pub fn along_parameter(&self) -> Vec<f64> {
        self.axis(self.metric.len() - 1)
    }
}

impl<'a> Continuation<'a> {
    /// `graph` is the model at some value inside the range.
    pub fn new(graph: &Prepared, average: Option<Average>, variants: &'a Variants<'a>, range: Range) -> Result<Self> {
        let system = limit::derive(graph, average)?;
        // A derivation keeps parameters as symbols, but it uses their signs, and writes a lattice kernel's weights
        // as numbers. The very ends are not tried, as a value such as 0 often has a special form of the same equations.
        let mut derives_anew = false;
        for value in range.searched() {
            let variant = variants(range.at(range.share(value).clamp(1e-6, 1.0 - 1e-6)))?;
            let other = limit::derive(&variant, average)?;
            let differs = |(own, other): (&Term, &Term)| {
                own.rate != other.rate
                    || with_steps_compared(&own.rate.inlined(), graph)
                        != with_steps_compared(&other.rate.inlined(), &variant)
            };
            derives_anew |= !other.has_same_equations(&system) || system.terms.iter().zip(&other.terms).any(differs);
        }
        let mut flow = Flow::new(graph, system)?;
        let laws = Laws::of(&mut flow);
        let usual = vec![1.0; flow.size()];
        let far = usual.clone();
        let mut new = Self { flow, laws, range, usual, far, variants, derives_anew, laws_vary: false, value: f64::NAN };
        for value in [range.at(0.1213), range.at(0.8783)] {
            new.go_to(value)?;
            let other = Laws::of(&mut new.flow);
            if (other.conserved.len(), other.counters.len()) < (new.laws.conserved.len(), new.laws.counters.len()) {
                new.laws = other;
            } else {
                new.laws_vary |= other.conserved.len() == new.laws.conserved.len() && !other.is_like(&new.laws);
            }
        }
        Ok(new)
    }

    pub fn go_to(&mut self, value: f64) -> Result<()> {
        if value == self.value {
            return Ok(());
        }
        self.value = f64::NAN;
        let graph = (self.variants)(value)?;
        if self.derives_anew {
            let flow = Flow::new(&graph, limit::derive(&graph, Some(self.flow.system.average))?)?;
            if flow.switch_columns() != self.flow.switch_columns() {
                return Err(Error::run("the parameter changes which thresholds the rates have; try a narrower range"));
            }
            self.flow = flow;
        } else {
            self.flow.move_to(&graph)?;
        }
        if self.laws_vary {
            let laws = Laws::of(&mut self.flow);
            if laws.conserved.len() == self.laws.conserved.len() {
                self.laws = laws;
            }
        }
        self.value = value;
        Ok(())
    }

    fn metric(&self, position: &Phase, span: f64) -> Vec<f64> {
        let mut metric = vec![0.0; position.values.len()];
        // So that many patches take no shorter steps than one.
        let places = (self.flow.places() as f64).sqrt();
        for &unknown in self.laws.kept.iter().filter(|&&unknown| position.values[unknown] > 0.0) {
            let ratio = position.values[unknown] / self.usual[unknown];
            let stride = (STRIDES[0] * ratio.max(1.0 / ratio).sqrt()).min(STRIDES[1]);
            metric[unknown] = 1.0 / (stride * places * position.values[unknown]);
        }
        for &column in &position.sliding {
            metric[column] = 0.5 / places;
        }
        metric[position.values.len() - 1] = 1.0 / span;
        metric
    }

    /// The `balance`'s equations at a position.
    fn equations(&mut self, balance: &Balance, position: &Phase) -> Option<Vec<Equation>> {
        self.go_to(parameter(position)).ok()?;
        let linear = self.flow.linearise(0.0, &position.values);
        Some(balance.restated(&self.flow, &self.laws, &linear, position))
    }

    /// The derivative of the equations by the parameter. Its error slows Newton's method, but does not move the root.
    fn drift(&mut self, balance: &Balance, position: &Phase, span: f64) -> Option<Vec<f64>> {
        let value = parameter(position);
        let nudge = (1e-7 * span).max(1e-9 * value.abs()).min(0.1 * span).copysign(self.range.at(0.5) - value);
        let mut other = position.clone();
        *other.values.last_mut()? += nudge;
        let nudge = parameter(&other) - value;
        let after = self.equations(balance, &other)?;
        Some(after.iter().zip(&balance.equations).map(|(after, before)| (after.value - before.value) / nudge).collect())
    }

    /// Solves the linearised equations, bordered by a `normal`, for a change of position.
    fn solve_bordered(
        balance: &Balance,
        position: &Phase,
        (drift, span): (&[f64], f64),
        normal: &[f64],
        right: Vec<f64>,
    ) -> Option<Vec<f64>> {
        let coordinates = [&balance.columns[..], &[normal.len() - 1]].concat();
        let mut rows = balance.equations.clone();
        for (row, &drift) in rows.iter_mut().zip(drift) {
            row.slopes.push(drift);
            row.gross_slopes.push(drift.abs());
        }
        rows.push(Equation::exact(0.0, 0.0, coordinates.iter().map(|&coordinate| normal[coordinate]).collect()));
        let sizes = [balance.sizes(position), vec![span]].concat();
        let echelon = Echelon::new(rows, &sizes, balance.constraints(), 0.0);
        let mut change = vec![0.0; normal.len()];
        for (&coordinate, value) in coordinates.iter().zip(echelon.solve(right)) {
            change[coordinate] = value;
        }
        (echelon.free.is_empty() && change.iter().all(|value| value.is_finite())).then_some(change)
    }

    /// The position of the curve on the plane through `guess` that has this `normal`.
    pub fn correct(&mut self, guess: &Phase, normal: &[f64], span: f64) -> Option<Phase> {
        let last = normal.len() - 1;
        let mut position = guess.clone();
        position.values[last] = position.values[last].clamp(self.range.low, self.range.high);
        self.go_to(parameter(&position)).ok()?;
        let mut balance = Balance::at(&mut self.flow, &self.laws, &position);
        let mut drift = Vec::new();
        let mut last_imbalance = f64::INFINITY;
        for iteration in 0..ITERATIONS {
            let imbalance = balance.imbalance();
            let off_plane = dot(normal, &difference(&position, guess));
            let has_stalled = imbalance > 0.3 * last_imbalance;
            if (imbalance <= ROUND_OFF || (has_stalled && imbalance <= BALANCED)) && off_plane.abs() < 1e-9 {
                return Some(position);
            }
            if !imbalance.is_finite() || (iteration > 3 && imbalance > last_imbalance) {
                break;
            }
            last_imbalance = imbalance;
            if iteration < 2 || iteration % 3 == 0 {
                drift = self.drift(&balance, &position, span)?;
            }
            let right = [balance.residuals(), vec![off_plane]].concat();
            let step = Self::solve_bordered(&balance, &position, (&drift, span), normal, right)?;
            for (coordinate, (value, step)) in position.values.iter_mut().zip(step).enumerate() {
                let aim = *value - step;
                *value = match coordinate {
                    _ if coordinate == last => aim.clamp(self.range.low, self.range.high),
                    _ if coordinate < self.flow.size() => aim.max(SHRINK * *value),
                    _ if aim.abs() < 1e-13 * step.abs() => 0.0,
                    _ => aim,
                };
            }
            balance.equations = self.equations(&balance, &position)?;
        }
        None
    }

    /// The point at a position, with a tangent that has a positive part along the `normal`. `span` is a first guess.
    pub fn point(&mut self, position: Phase, normal: &[f64], span: f64) -> Option<Point> {
        let mut point = self.point_without_spectrum(position, normal, span)?;
        point.spectrum = self.spectrum(&point.position)?;
        Some(point)
    }

    pub fn point_without_spectrum(&mut self, position: Phase, normal: &[f64], span: f64) -> Option<Point> {
        self.go_to(parameter(&position)).ok()?;
        let balance = Balance::at(&mut self.flow, &self.laws, &position);
        let drift = self.drift(&balance, &position, span)?;
        let right = [vec![0.0; drift.len()], vec![1.0]].concat();
        let tangent = Self::solve_bordered(&balance, &position, (&drift, span), normal, right).or_else(|| {
            // The Jacobian is singular, but a state that the parameter does not touch stays where it is. At 0 it may
            // be singular only because a rate is off.
            let last = normal.len() - 1;
            let is_untouched = drift.iter().all(|&drift| drift == 0.0) && parameter(&position) != 0.0;
            let mut tangent = vec![0.0; normal.len()];
            tangent[last] = 1.0 / normal[last];
            (is_untouched && normal[last].abs() * span > 0.5).then_some(tangent)
        })?;
        let upsets = balance.equations.iter().zip(&drift).map(|(equation, drift)| equation.gross / drift.abs());
        let felt = upsets.filter(|change| change.is_finite()).reduce(f64::min).unwrap_or(0.0);
        let metric = self.metric(&position, self.range.span(parameter(&position), felt));
        let mut point = Point { position, tangent, metric, spectrum: Spectrum::default(), special: None };
        let length = point.length(&point.tangent);
        for own in &mut point.tangent {
            *own /= length;
        }
        length.is_normal().then_some(point)
    }

    pub fn spectrum(&mut self, position: &Phase) -> Option<Spectrum> {
        self.go_to(parameter(position)).ok()?;
        Some(judge(&mut self.flow, &self.laws, position, &self.usual).ok()?.spectrum)
    }

    /// The point at an equilibrium for a value of the parameter, heading for greater values.
    pub fn seed(&mut self, mut phase: Phase, value: f64) -> Option<Point> {
        let span = self.range.span(value, if value == 0.0 { f64::INFINITY } else { 0.0 });
        let normal = [vec![0.0; phase.values.len()], vec![1.0 / span]].concat();
        phase.values.push(value);
        self.point(phase, &normal, span)
    }

    /// Whether the stretch of a curve between two of its points passes through an equilibrium.
    pub fn passes_through(&mut self, from: &Point, to: &Point, position: &Phase) -> bool {
        let length = from.distance(&to.position, &from.position);
        if from.distance(position, &from.position) > 1.1 * length + 1e-7 {
            return false;
        }
        if self.are_close(from, position, 1e-7) || self.are_close(to, position, 1e-7) {
            return true;
        }
        let chord = difference(&to.position, &from.position);
        let normal = from.normal(&chord);
        let share = dot(&difference(position, &from.position), &normal) / length;
        let nearest = moved(&from.position, share, &chord);
        (-0.01..1.01).contains(&share)
            && position.sliding == from.position.sliding
            && gap(&self.laws, &nearest, position) < 0.5
            && from.distance(&nearest, position) < 0.1 * length + 1e-7
            && self.correct(&nearest, &normal, from.span()).is_some_and(|on| from.distance(&on, position) < 1e-6)
    }

    /// Whether a position differs from a point by less than this share, whatever the sides of their switches.
    pub fn are_close(&self, point: &Point, position: &Phase, share: f64) -> bool {
        gap(&self.laws, &point.position, position) < share
            && (point.parameter() - parameter(position)).abs() < share * point.span()
    }
}
