//! Points on the curves of equilibria against a parameter, and the distances between them.
//!
//! A position is a [`PhasePoint`] whose values end with the parameter. Each unknown is measured against its own size at
//! that point, so a fold among tens is seen as clearly as one among billions, and a branch never passes through 0.

use crate::analysis::linear_algebra::{Spectrum, unit_vector};
use crate::analysis::vector_field::PhasePoint;
use crate::solve::vector::dot;

/// A kind of bifurcation.
#[derive(Clone, Copy, PartialEq)]
pub enum SpecialPoint {
    Fold,
    Branch,
    Hopf,
}

impl SpecialPoint {
    /// What a table calls it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Fold => "fold",
            Self::Branch => "branch",
            Self::Hopf => "hopf",
        }
    }
}

/// An equilibrium on a curve, with the curve's direction there.
#[derive(Clone)]
pub struct ContinuationPoint {
    pub position: PhasePoint,
    /// Of length 1.
    pub tangent: Vec<f64>,
    /// What each coordinate is multiplied by in a length.
    pub metric: Vec<f64>,
    pub spectrum: Spectrum,
    pub special: Option<SpecialPoint>,
}

pub fn parameter_of(position: &PhasePoint) -> f64 {
    position.values[position.values.len() - 1]
}

pub fn set_parameter(position: &mut PhasePoint, value: f64) {
    let last = position.values.len() - 1;
    position.values[last] = value;
}

/// The change that takes `b` to `a`.
pub fn difference(a: &PhasePoint, b: &PhasePoint) -> Vec<f64> {
    a.values.iter().zip(&b.values).map(|(a, b)| a - b).collect()
}

pub fn moved_along(from: &PhasePoint, by: f64, along: &[f64]) -> PhasePoint {
    let values = from.values.iter().zip(along).map(|(from, along)| from + by * along).collect();
    PhasePoint { values, sliding: from.sliding.clone() }
}

impl ContinuationPoint {
    pub fn parameter(&self) -> f64 {
        parameter_of(&self.position)
    }

    /// The change in the parameter that has length 1.
    pub fn scale(&self) -> f64 {
        1.0 / self.metric[self.metric.len() - 1]
    }

    /// The tangent's part along the parameter.
    pub fn heading(&self) -> f64 {
        self.tangent[self.tangent.len() - 1]
    }

    /// What a change is dotted with to give its length along a direction.
    pub fn normal(&self, direction: &[f64]) -> Vec<f64> {
        let length = self.length(direction);
        direction.iter().zip(&self.metric).map(|(part, weight)| part * weight / length * weight).collect()
    }

    pub fn length(&self, change: &[f64]) -> f64 {
        change.iter().zip(&self.metric).map(|(part, weight)| (part * weight).powi(2)).sum::<f64>().sqrt()
    }

    pub fn distance(&self, a: &PhasePoint, b: &PhasePoint) -> f64 {
        self.length(&difference(a, b))
    }

    /// The cosine of the angle between the tangent and a direction.
    pub fn alignment(&self, direction: &[f64]) -> f64 {
        dot(&self.normal(direction), &self.tangent)
    }

    pub fn reversed(&self) -> Self {
        Self { tangent: self.tangent.iter().map(|part| -part).collect(), ..self.clone() }
    }

    /// The direction in which only one coordinate changes.
    pub fn axis(&self, coordinate: usize) -> Vec<f64> {
        unit_vector(self.metric.len(), coordinate)
    }

    pub fn along_parameter(&self) -> Vec<f64> {
        self.axis(self.metric.len() - 1)
    }
}
