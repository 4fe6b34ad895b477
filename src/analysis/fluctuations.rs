//! Gaussian fluctuations about a stable equilibrium (Kurtz 1971): an Ornstein–Uhlenbeck process whose drift is the
//! Jacobian, and whose noise is the sum of jump × jumpᵀ × rate. Its stationary covariance solves a Lyapunov equation.

use super::conservation::ConservationLaws;
use super::error::{AnalysisError, NotGaussian, Requested};
use super::linear_algebra::{LyapunovSolution, Matrix, solve_lyapunov};
use super::newton::active_unknowns;
use super::notes::{LISTED_UNKNOWNS, search_note};
use super::requirements::{require_autonomous, require_patches};
use super::search::{FULL_EFFORT, find_equilibria};
use super::stability::{ReducedJacobian, Stability, assess_closely};
use super::vector_field::{Linearisation, PhasePoint, VectorField};
use crate::error::Result;
use crate::error::advice::{Setting, Task};
use crate::expr::brief;
use crate::graph::{Graph, Prepared, TransitionId};
use crate::limit;
use crate::results::{Cell, Table};
use std::sync::Arc;

/// A covariance that misses its equation by more than this share gets a warning.
const TOLERATED_MISS: f64 = 1e-8;

/// Those about one equilibrium, in the units of the output.
pub struct Fluctuations {
    /// Its place among the stable equilibria, from 1.
    pub number: usize,
    /// Those that are not set aside, to which the rest refers.
    pub unknowns: Vec<usize>,
    pub state: Vec<f64>,
    pub drift: Matrix,
    pub noise: Matrix,
    /// None if a quantity that the equations conserve wanders in the finite system.
    pub covariance: Option<Matrix>,
}

impl Fluctuations {
    /// Each matrix with its title.
    pub fn matrices(&self) -> Vec<(&'static str, &Matrix)> {
        let mut matrices = vec![("drift", &self.drift), ("noise", &self.noise)];
        if let Some(covariance) = &self.covariance {
            matrices.push(("covariance", covariance));
        }
        matrices
    }
}

/// The fluctuations about each stable equilibrium, with what a reader should be told.
#[derive(Default)]
pub struct AllFluctuations {
    pub all: Vec<Fluctuations>,
    pub notes: Vec<String>,
    /// The stable equilibria that are left out.
    not_gaussian: Vec<NotGaussian>,
}

/// The table of every entry of every matrix.
pub fn clt(graph: &Prepared) -> Result<Table> {
    let mut field = field_for_fluctuations(graph)?;
    let AllFluctuations { all, notes, not_gaussian } = about_equilibria(&mut field)?;
    if all.is_empty() {
        let fault = match not_gaussian.into_iter().next() {
            Some(reason) => AnalysisError::NeverGaussian { reason },
            None => AnalysisError::NoStableEquilibrium,
        };
        return Err(fault.into());
    }

    let names = field.names();
    let mut table = Table::new(["equilibrium", "matrix", "row", "column", "value"]);
    for fluctuations in &all {
        let name = |index: usize| Cell::from(names[fluctuations.unknowns[index]].as_str());
        for (title, matrix) in fluctuations.matrices() {
            for (index, &value) in matrix.entries.iter().enumerate() {
                let number = Cell::from(fluctuations.number as f64);
                // Adding 0 turns −0 into 0.
                let value = Cell::from(value + 0.0);
                table.rows.push(vec![
                    number,
                    title.into(),
                    name(index / matrix.size),
                    name(index % matrix.size),
                    value,
                ]);
            }
        }
    }
    table.notes = notes;
    Ok(table)
}

/// The vector field of a model, if this analysis applies to it.
pub fn field_for_fluctuations(graph: &Arc<Graph>) -> Result<VectorField> {
    require_patches(graph, Requested::Task(Task::Clt))?;
    require_autonomous(graph, Task::Clt)?;
    VectorField::new(graph, limit::derive(graph, None)?)
}

pub fn about_equilibria(field: &mut VectorField) -> Result<AllFluctuations> {
    let laws = ConservationLaws::of(field);
    let search = find_equilibria(field, &laws, FULL_EFFORT);
    let mut found = AllFluctuations { notes: laws.notes(field), ..AllFluctuations::default() };
    for (row, equilibrium) in (1..).zip(&search.found) {
        if !equilibrium.is_isolated() {
            continue;
        }
        let point = &equilibrium.point;
        let stability = assess_closely(field, &laws, point, &search.sizes)?;
        if !stability.spectrum.decays() {
            continue;
        }
        match rough_transition(field, point, &stability) {
            Some(transition) => found.not_gaussian.push(NotGaussian { row, transition: field.cite(transition) }),
            None => found.add(field, &laws, point, row)?,
        }
    }
    found.notes.extend(found.not_gaussian.iter().map(NotGaussian::to_string));
    found.notes.push(search_note(&search));
    Ok(found)
}

/// A transition with a kink or a jump that the fluctuations would meet. What is absent does not fluctuate.
fn rough_transition(field: &VectorField, point: &PhasePoint, stability: &Stability) -> Option<TransitionId> {
    let is_used = |&column: &usize| field.unknown_at_zero(column).is_none() || point.values[column] > 0.0;
    let at_threshold = point.sliding.iter().copied().find(is_used).map(|column| field.switch(column).transition);
    at_threshold.or(stability.kink_in_present)
}

impl AllFluctuations {
    /// Adds those about a stable equilibrium, which has this `row` in the table of equilibria.
    fn add(&mut self, field: &mut VectorField, laws: &ConservationLaws, point: &PhasePoint, row: usize) -> Result<()> {
        let linear = field.linearise(0.0, &point.values);
        if let Some(transition) = field.negative_rate(&linear) {
            return Err(AnalysisError::NegativeRate { transition }.into());
        }
        let number = self.all.len() + 1;
        let state: Vec<f64> = laws.kept.iter().map(|&unknown| point.values[unknown] * field.unit()).collect();
        let names = field.names();
        let listed = laws.kept.iter().zip(&state).take(LISTED_UNKNOWNS);
        let values: Vec<String> =
            listed.map(|(&unknown, &value)| format!("{} = {}", names[unknown], brief(value))).collect();
        self.notes.push(format!(
            "Equilibrium {number}, row {row} of `{}`, is at {}.",
            Task::Equilibria,
            values.join(", ")
        ));

        let wanders = field.noise(&linear, &laws.conserved).entries.iter().any(|&entry| entry != 0.0);
        let solution = if wanders { None } else { stationary_covariance(field, laws, &linear, point) };
        let is_accurate = solution.as_ref().is_some_and(|solution| solution.miss <= TOLERATED_MISS);
        if wanders {
            self.notes.push(format!(
                "It has no stationary covariance: a total that the equations conserve wanders in the finite system. \
                 `{}` shows how the spread grows.",
                Task::Solve.with(Setting::Sd)
            ));
        } else if !is_accurate {
            self.notes.push(format!(
                "warning: the covariance at equilibrium {number} could not be found accurately, as its time scales are \
                 too far apart. Try `{}` with a long {}.",
                Task::Solve.with(Setting::Sd),
                Setting::Until
            ));
        }

        let in_units = |matrix: Matrix| Matrix::from_fn(matrix.size, |a, b| matrix[a][b] * field.unit().powi(2));
        let singly = field.stoichiometry.singly(&laws.kept);
        self.all.push(Fluctuations {
            number,
            unknowns: laws.kept.clone(),
            state,
            drift: Matrix::of_slopes(&linear.changes(&singly, &laws.kept)),
            noise: in_units(field.noise(&linear, &singly)),
            covariance: solution.map(|solution| in_units(solution.covariance)),
        });
        Ok(())
    }
}

/// It is found for combinations in which fast flows do not bury slow ones, and then turned into that of the kept
/// unknowns.
fn stationary_covariance(
    field: &VectorField,
    laws: &ConservationLaws,
    linear: &Linearisation,
    point: &PhasePoint,
) -> Option<LyapunovSolution> {
    let present = active_unknowns(linear, laws, point);
    let jacobian = ReducedJacobian::new(linear, &laws.conserved, point, &present, &point.sliding)?;
    let free = &jacobian.free;
    let combinations = jacobian.separated(free);
    let to_free = Matrix::from_fn(free.len(), |row, column| combinations[row][free[column]]).inverse()?;
    let drift = Matrix::of_slopes(&jacobian.slopes(&combinations, free)).times(&to_free);

    let spectrum = jacobian.spectrum().ok()?;
    let moduli = || spectrum.values.iter().map(|value| value.modulus()).filter(|modulus| modulus.is_finite());
    let shift = moduli().fold(0.0, f64::max).sqrt() * moduli().fold(f64::MAX, f64::min).sqrt();
    let combined = solve_lyapunov(&drift, &field.noise(linear, &combinations), shift)?;

    // How each unknown moves with each combination.
    let mut response = Matrix::zeros(laws.kept.len());
    for combination in 0..free.len() {
        let mut change = vec![0.0; field.size()];
        for (index, &unknown) in free.iter().enumerate() {
            change[unknown] = to_free[index][combination];
        }
        let change = jacobian.constraints.completed(change);
        for (index, &unknown) in laws.kept.iter().enumerate() {
            response[index][combination] = change[unknown];
        }
    }
    let padded =
        Matrix::from_fn(response.size, |a, b| if a.max(b) < free.len() { combined.covariance[a][b] } else { 0.0 });
    let covariance = response.around(&padded);
    let symmetric = Matrix::from_fn(covariance.size, |a, b| covariance[a.min(b)][a.max(b)]);
    Some(LyapunovSolution { covariance: symmetric, miss: combined.miss })
}
