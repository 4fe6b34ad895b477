//! Gaussian fluctuations about the limit (Kurtz 1971): an Ornstein–Uhlenbeck process whose drift is the Jacobian, and
//! whose noise is the sum of jump × jumpᵀ × rate.

use super::conservation::Laws;
use super::equilibria::{LISTED, search_note};
use super::flow::{Flow, Linearisation, Phase};
use super::matrix::Matrix;
use super::newton::active;
use super::search::{EFFORT, search};
use super::setting::{require_finite, require_steady};
use super::stability::{Reduced, Verdict, judge_closely};
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::graph::{Graph, Prepared};
use crate::limit;
use crate::results::{Cell, Table};
use std::sync::Arc;

/// A covariance that misses its equation by more than this share is doubted.
const MISS: f64 = 1e-8;

/// In the units of the output.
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

#[derive(Default)]
pub struct Findings {
    pub all: Vec<Fluctuations>,
    pub notes: Vec<String>,
    /// Why some stable equilibria are left out.
    exceptions: Vec<String>,
}

pub fn prepare(graph: &Arc<Graph>) -> Result<Flow> {
    require_finite(graph, "clt", false)?;
    require_steady(graph, "clt")?;
    Flow::new(graph, limit::derive(graph, None)?)
}

/// The fluctuations about each stable equilibrium, with what a reader should be told.
pub fn about_equilibria(flow: &mut Flow) -> Result<Findings> {
    let laws = Laws::of(flow);
    let search = search(flow, &laws, EFFORT);
    let mut findings = Findings { notes: laws.notes(flow), ..Findings::default() };
    for (row, equilibrium) in (1..).zip(&search.found).filter(|own| own.1.continuum.is_empty()) {
        let phase = &equilibrium.phase;
        let verdict = judge_closely(flow, &laws, phase, &search.sizes)?;
        if !verdict.spectrum.decays() {
            continue;
        }
        if let Some(transition) = not_gaussian(flow, phase, &verdict) {
            findings.exceptions.push(format!(
                "Row {row} of `ecoc equilibria` is stable, but the rate of {transition} is not smooth there, so its \
                 fluctuations are not Gaussian. Try `ecoc qsd` or `ecoc simulate`."
            ));
        } else {
            describe(flow, &laws, phase, row, &mut findings)?;
        }
    }
    findings.notes.extend(findings.exceptions.iter().cloned());
    findings.notes.push(search_note(&search));
    Ok(findings)
}

/// A transition with a kink or a jump that the fluctuations would meet. What is absent does not fluctuate.
fn not_gaussian(flow: &Flow, phase: &Phase, verdict: &Verdict) -> Option<String> {
    let is_used = |&&column: &&usize| flow.unknown_at_zero(column).is_none() || phase.values[column] > 0.0;
    let threshold = phase.sliding.iter().find(is_used).map(|&column| flow.switch(column).transition);
    threshold.or(verdict.kink_in_present).map(|transition| flow.cite(transition))
}

fn describe(flow: &mut Flow, laws: &Laws, phase: &Phase, row: usize, findings: &mut Findings) -> Result<()> {
    let linear = flow.linearise(0.0, &phase.values);
    if let Some(fault) = flow.negative_rate(&linear) {
        return Err(Error::run(format!("at a stable equilibrium {fault}, so its noise is not defined")));
    }
    let number = findings.all.len() + 1;
    let state: Vec<f64> = laws.kept.iter().map(|&unknown| phase.values[unknown] * flow.unit()).collect();
    let names = flow.names();
    let listed = laws.kept.iter().zip(&state).take(LISTED);
    let values: Vec<String> =
        listed.map(|(&unknown, &value)| format!("{} = {}", names[unknown], brief(value))).collect();
    findings.notes.push(format!("Equilibrium {number}, row {row} of `ecoc equilibria`, is at {}.", values.join(", ")));

    let wanders = flow.noise(&linear, &laws.conserved).entries.iter().any(|&entry| entry != 0.0);
    let solution = if wanders { None } else { covariance(flow, laws, &linear, phase) };
    match solution {
        None if wanders => findings.notes.push(
            "It has no stationary covariance: a total that the equations conserve wanders in the finite system. \
             `ecoc solve --sd` shows how the spread grows."
                .into(),
        ),
        Some((_, miss)) if miss <= MISS => {}
        _ => findings.notes.push(format!(
            "warning: the covariance at equilibrium {number} could not be found accurately, as its time scales are too \
             far apart. Try `ecoc solve --sd` with a long --until."
        )),
    }
    let in_units = |matrix: Matrix| Matrix::from_fn(matrix.size, |a, b| matrix[a][b] * flow.unit().powi(2));
    let singly = flow.stoichiometry.singly(&laws.kept);
    findings.all.push(Fluctuations {
        number,
        unknowns: laws.kept.clone(),
        state,
        drift: Matrix::of_slopes(&linear.changes(&singly, &laws.kept)),
        noise: in_units(flow.noise(&linear, &singly)),
        covariance: solution.map(|solution| in_units(solution.0)),
    });
    Ok(())
}

/// The stationary covariance, and the share by which it misses its equation.
///
/// It is found for combinations in which fast flows do not bury slow ones, and then turned into that of the unknowns.
fn covariance(flow: &Flow, laws: &Laws, linear: &Linearisation, phase: &Phase) -> Option<(Matrix, f64)> {
    let present = active(linear, laws, phase);
    let reduced = Reduced::new(linear, &laws.conserved, phase, &present, &phase.sliding)?;
    let free = &reduced.free;
    let combinations = reduced.separated(free);
    let back = Matrix::from_fn(free.len(), |row, column| combinations[row][free[column]]).inverse()?;
    let drift = Matrix::of_slopes(&reduced.slopes(&combinations, free)).times(&back);
    let spectrum = reduced.spectrum().ok()?;
    let moduli = || spectrum.values.iter().map(|value| value.modulus()).filter(|modulus| modulus.is_finite());
    let shift = moduli().fold(0.0, f64::max).sqrt() * moduli().fold(f64::MAX, f64::min).sqrt();
    let (combined, miss) = drift.stationary_covariance(shift, &flow.noise(linear, &combinations))?;

    // How each unknown moves with each combination.
    let mut response = Matrix::zeros(laws.kept.len());
    for combination in 0..free.len() {
        let mut change = vec![0.0; flow.size()];
        for (index, &unknown) in free.iter().enumerate() {
            change[unknown] = back[index][combination];
        }
        for tie in &reduced.ties {
            tie.complete(&mut change);
        }
        for (index, &unknown) in laws.kept.iter().enumerate() {
            response[index][combination] = change[unknown];
        }
    }
    let padded = Matrix::from_fn(response.size, |a, b| if a.max(b) < free.len() { combined[a][b] } else { 0.0 });
    let covariance = response.around(&padded);
    Some((Matrix::from_fn(covariance.size, |a, b| covariance[a.min(b)][a.max(b)]), miss))
}

impl Fluctuations {
    pub fn matrices(&self) -> impl Iterator<Item = (&'static str, &Matrix)> {
        let covariance = self.covariance.iter().map(|own| ("covariance", own));
        [("drift", &self.drift), ("noise", &self.noise)].into_iter().chain(covariance)
    }
}

pub fn clt(graph: &Prepared) -> Result<Table> {
    let mut flow = prepare(graph)?;
    let Findings { all, notes, exceptions } = about_equilibria(&mut flow)?;
    if let (true, Some(exception)) = (all.is_empty(), exceptions.first()) {
        return Err(Error::run(format!("`clt` does not apply. {exception}")));
    }
    if all.is_empty() {
        return Err(Error::run(
            "`clt` found no stable equilibrium for the model to fluctuate about. Try `ecoc equilibria` to see what there \
             is, or `ecoc solve --sd` for the fluctuations along the solution.",
        ));
    }
    let names = flow.names();
    let mut table = Table::new(["equilibrium", "matrix", "row", "column", "value"]);
    for own in &all {
        let name = |index: usize| Cell::from(names[own.unknowns[index]].as_str());
        for (title, matrix) in own.matrices() {
            for (index, &value) in matrix.entries.iter().enumerate() {
                let number = Cell::from(own.number as f64);
                let entry = [name(index / matrix.size), name(index % matrix.size), (value + 0.0).into()];
                table.rows.push([number, title.into()].into_iter().chain(entry).collect());
            }
        }
    }
    table.notes = notes;
    Ok(table)
}
