//! The starting probabilities of a site's states: checking them, and filling in the `rest`.

use super::{Graph, Start};
use crate::error::{ErrorKind, Fault, Origin, Result};
use crate::expr::brief;
use crate::space::Location;

/// How far rounding may take a probability outside 0..1, or a sum of them from 1.
const TOLERANCE: f64 = 1e-9;
/// A wrong sum is shown to ten decimals, which is enough to show one that is just past the tolerance.
const SHOWN_PRECISION: f64 = 1e10;

/// Why some starting values are not probabilities. `place` says where, if they differ from place to place.
#[derive(Debug, thiserror::Error)]
pub enum BadProbabilities {
    #[error("a starting probability lies between 0 and 1, but that of {state} is {}{}", brief(*value), spaced(place))]
    OutOfRange { state: String, value: f64, place: Option<String> },
    #[error("the starting probabilities must sum to 1, but they sum to {}{}", rounded(*total), spaced(place))]
    WrongSum { total: f64, place: Option<String> },
}

/// The same, found at the start of a run.
#[derive(Debug, thiserror::Error)]
#[error("{origin}: {reason}")]
struct BadInitLine {
    origin: Origin,
    reason: BadProbabilities,
}

impl Fault for BadInitLine {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Model
    }
}

fn spaced(place: &Option<String>) -> String {
    place.as_ref().map_or(String::new(), |place| format!(" {place}"))
}

fn rounded(total: f64) -> f64 {
    (total * SHOWN_PRECISION).round() / SHOWN_PRECISION
}

impl Graph {
    /// Completes the starting probabilities at one location, given the values of their formulas there: fills in
    /// the `rest`, and checks that they are probabilities.
    pub fn start_probabilities(&self, location: &Location, probabilities: &mut [f64]) -> Result<()> {
        let Start::Probabilities { line, .. } = self.start else { return Ok(()) };
        let completed = self.fill_in_probabilities(location, probabilities);
        completed.map_err(|reason| BadInitLine { origin: self.cite(line), reason }.into())
    }

    /// The same, with an error that does not cite the line.
    pub fn fill_in_probabilities(
        &self,
        location: &Location,
        probabilities: &mut [f64],
    ) -> std::result::Result<(), BadProbabilities> {
        let Start::Probabilities { formulas, rest, .. } = &self.start else { return Ok(()) };
        let place = || {
            let varies = formulas.iter().any(|formula| formula.reads(|symbol| symbol.is_local()));
            varies.then(|| self.describe_location(location))
        };

        for (state, &value) in self.states.iter().zip(probabilities.iter()) {
            if !(-TOLERANCE..=1.0 + TOLERANCE).contains(&value) {
                return Err(BadProbabilities::OutOfRange { state: state.clone(), value, place: place() });
            }
        }
        let total: f64 = probabilities.iter().sum();
        if total > 1.0 + TOLERANCE || (rest.is_none() && total < 1.0 - TOLERANCE) {
            return Err(BadProbabilities::WrongSum { total, place: place() });
        }

        for probability in probabilities.iter_mut() {
            *probability = probability.clamp(0.0, 1.0);
        }
        if let Some(rest) = *rest {
            probabilities[rest] = (1.0 - total).max(0.0);
        }
        Ok(())
    }
}
