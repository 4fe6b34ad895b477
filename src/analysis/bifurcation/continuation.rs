//! The vector field as a function of the parameter.
//!
//! Moving to another value usually just reads the parameters again. The equations are derived anew only if their form
//! changes along the range.

use super::point::{ContinuationPoint, parameter_of};
use super::range::ContinuationRange;
use super::tuning::{HIGH_SHARE, INSIDE_ENDS, LOW_SHARE};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::error::AnalysisError;
use crate::analysis::linear_algebra::Spectrum;
use crate::analysis::newton::relative_gap;
use crate::analysis::stability::assess;
use crate::analysis::vector_field::{PhasePoint, VectorField};
use crate::error::Result;
use crate::graph::Prepared;
use crate::limit::{self, Average, System, Term, with_steps_compared};

/// The model at a value of the parameter.
pub type Variants<'a> = dyn Fn(f64) -> Result<Prepared> + 'a;

/// All that is needed to follow curves of equilibria.
pub struct Continuation<'a> {
    pub field: VectorField,
    pub laws: ConservationLaws,
    pub range: ContinuationRange,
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

impl<'a> Continuation<'a> {
    /// `graph` is the model at some value inside the range.
    pub fn new(
        graph: &Prepared,
        average: Option<Average>,
        variants: &'a Variants<'a>,
        range: ContinuationRange,
    ) -> Result<Self> {
        let system = limit::derive(graph, average)?;
        let derives_anew = equations_vary(graph, &system, average, variants, range)?;
        let mut field = VectorField::new(graph, system)?;
        let laws = ConservationLaws::of(&mut field);
        let usual = vec![1.0; field.size()];
        let far = usual.clone();
        let mut new =
            Self { field, laws, range, usual, far, variants, derives_anew, laws_vary: false, value: f64::NAN };

        // A law may hold by chance at one value, so the fewest that are found at any of three are taken.
        for value in [range.at(LOW_SHARE), range.at(HIGH_SHARE)] {
            new.go_to(value)?;
            let other = ConservationLaws::of(&mut new.field);
            if (other.conserved.len(), other.counters.len()) < (new.laws.conserved.len(), new.laws.counters.len()) {
                new.laws = other;
            } else {
                new.laws_vary |= other.conserved.len() == new.laws.conserved.len() && !other.is_like(&new.laws);
            }
        }
        Ok(new)
    }

    /// Moves the field to a value of the parameter.
    pub fn go_to(&mut self, value: f64) -> Result<()> {
        if value == self.value {
            return Ok(());
        }
        self.value = f64::NAN;
        let graph = (self.variants)(value)?;
        if self.derives_anew {
            let field = VectorField::new(&graph, limit::derive(&graph, Some(self.field.system.average))?)?;
            if field.switch_columns() != self.field.switch_columns() {
                return Err(AnalysisError::ParameterChangesThresholds.into());
            }
            self.field = field;
        } else {
            self.field.move_to(&graph)?;
        }
        if self.laws_vary {
            let laws = ConservationLaws::of(&mut self.field);
            if laws.conserved.len() == self.laws.conserved.len() {
                self.laws = laws;
            }
        }
        self.value = value;
        Ok(())
    }

    pub fn spectrum(&mut self, position: &PhasePoint) -> Option<Spectrum> {
        self.go_to(parameter_of(position)).ok()?;
        Some(assess(&mut self.field, &self.laws, position, &self.usual).ok()?.spectrum)
    }

    /// Whether a position differs from a point by less than this share, whatever the sides of their switches.
    pub fn are_close(&self, point: &ContinuationPoint, position: &PhasePoint, share: f64) -> bool {
        relative_gap(&self.laws, &point.position, position) < share
            && (point.parameter() - parameter_of(position)).abs() < share * point.scale()
    }
}

/// Whether the `system` of the `graph` fails to hold somewhere in the range. A derivation keeps parameters as symbols,
/// but it uses their signs, and writes a lattice kernel's weights as numbers.
fn equations_vary(
    graph: &Prepared,
    system: &System,
    average: Option<Average>,
    variants: &Variants,
    range: ContinuationRange,
) -> Result<bool> {
    let mut vary = false;
    for value in range.searched() {
        let variant = variants(range.at(range.share(value).clamp(INSIDE_ENDS, 1.0 - INSIDE_ENDS)))?;
        let other = limit::derive(&variant, average)?;
        let differs = |(term, other): (&Term, &Term)| {
            term.rate != other.rate
                || with_steps_compared(&term.rate.inlined(), graph)
                    != with_steps_compared(&other.rate.inlined(), &variant)
        };
        vary |= !other.has_same_equations(system) || system.terms.iter().zip(&other.terms).any(differs);
    }
    Ok(vary)
}
