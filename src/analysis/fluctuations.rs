//! Gaussian fluctuations about the limit (Kurtz 1971): an Ornstein–Uhlenbeck process whose drift is the Jacobian, and
//! whose noise is the sum of jump × jumpᵀ × rate.

use super::conservation::Laws;
use super::equilibria::{EFFORT, search_note};
use super::flow::Flow;
use super::matrix::Matrix;
use super::search::search;
use super::setting::{require_finite, require_steady};
use crate::expr::brief;
use crate::graph::{Direction, Graph, Prepared, Sites};
use crate::solve::time::vector::{dot, largest};
use crate::{Error, Result, Table, limit};
use std::sync::Arc;

/// In the units of the output.
pub struct Fluctuations {
    /// Its place among the stable equilibria, from 1.
    pub number: usize,
    pub state: Vec<f64>,
    pub drift: Matrix,
    pub noise: Matrix,
    /// None if a quantity that the equations conserve wanders in the finite system.
    pub covariance: Option<Matrix>,
}

impl Flow {
    /// How many sites, or how many individuals for a unit of an unknown, there are at a place.
    pub fn population(&self, place: usize) -> f64 {
        match &self.graph.sites {
            Some(Sites::InPlaces(sites)) => sites[place].max(1) as f64,
            _ => self.system.scale,
        }
    }

    /// The covariance that the jumps add to the unknowns in a unit of time.
    pub fn noise(&mut self, time: f64, unknowns: &[f64]) -> Matrix {
        let (rates, places, mut noise) = (self.firings(time, unknowns), self.places(), Matrix::zeros(self.size()));
        for (term, rates) in self.system.terms.iter().zip(rates.chunks(places)) {
            let arrivals = term.via.and_then(|(kernel, state)| {
                let mut integrals = self.system.integrals.iter();
                let index = integrals.position(|own| own.kernel == kernel && own.direction == Direction::ToFocal)?;
                Some((state, &self.setting.matrices[index]))
            });
            for (place, rate) in rates.iter().enumerate().filter(|own| *own.1 > 0.0) {
                let mut add = |landing: Option<usize>, weight: f64| {
                    let local = term.changes.iter().map(|&(state, change)| (state * places + place, change as f64));
                    let jump = local.chain(landing.map(|unknown| (unknown, 1.0)));
                    for ((row, a), (column, b)) in jump.clone().flat_map(|a| jump.clone().map(move |b| (a, b))) {
                        noise[row][column] += a * b * rate * weight / self.population(place);
                    }
                };
                match arrivals {
                    Some((state, kernel)) => {
                        (0..places).for_each(|to| add(Some(state * places + to), kernel[to][place]))
                    }
                    None => add(None, 1.0),
                }
            }
        }
        noise
    }
}

pub fn prepare(graph: &Arc<Graph>) -> Result<Flow> {
    require_finite(graph, "clt", false)?;
    require_steady(graph, "clt")?;
    Flow::new(graph, limit::derive(graph, None)?)
}

/// The fluctuations about each stable equilibrium, with what a reader should be told.
pub fn about_equilibria(flow: &mut Flow) -> Result<(Vec<Fluctuations>, Vec<String>)> {
    let laws = Laws::of(flow);
    let search = search(flow, &laws, EFFORT);
    let (mut all, mut notes) = (Vec::new(), Vec::from_iter(laws.note(flow)));
    for (index, equilibrium) in search.found.iter().enumerate() {
        let drift = flow.linearise(0.0, &equilibrium.state).1;
        let reduced = laws.reduce(&drift);
        let spectrum = reduced.spectrum()?;
        if !spectrum.decays() || !equilibrium.continuum.is_empty() {
            continue;
        }
        if let Some(fault) = flow.negative_rate(&equilibrium.state) {
            return Err(Error::run(format!("at a stable equilibrium {fault}, so its noise is not defined")));
        }
        let (mut noise, unit) = (flow.noise(0.0, &equilibrium.state), flow.unit());
        noise.entries.iter_mut().for_each(|entry| *entry *= unit * unit);
        let wanders =
            |law: &[f64]| (0..noise.size).any(|row| dot(&noise[row], law).abs() > 1e-9 * largest(&noise[row]));
        let covariance = (!laws.tied.iter().any(|law| wanders(&law.1))).then(|| {
            let free_noise = Matrix::from_fn(reduced.size, |row, column| noise[laws.free[row]][laws.free[column]]);
            let free =
                if reduced.size == 0 { free_noise } else { reduced.stationary_covariance(&spectrum, &free_noise)? };
            let along = |unknown: usize| laws.basis.iter().map(|direction| direction[unknown]).collect::<Vec<f64>>();
            let with_free =
                |unknown: usize| (0..free.size).map(|row| dot(&free[row], &along(unknown))).collect::<Vec<f64>>();
            let (left, right): (Vec<_>, Vec<_>) =
                (0..noise.size).map(|unknown| (with_free(unknown), along(unknown))).unzip();
            Some(Matrix::from_fn(noise.size, |row, column| dot(&left[row.min(column)], &right[row.max(column)])))
        });
        let state: Vec<f64> = equilibrium.state.iter().map(|value| value * unit).collect();
        let values: Vec<String> = flow
            .names()
            .iter()
            .zip(&state)
            .take(12)
            .map(|(name, &value)| format!("{name} = {}", brief(value)))
            .collect();
        let (number, covariance) = (all.len() + 1, covariance.flatten());
        notes.push(format!(
            "Equilibrium {number}, row {} of `ecoc equilibria`, is at {}.",
            index + 1,
            values.join(", ")
        ));
        if covariance.is_none() {
            notes.push(
                "It has no stationary covariance: a total that the equations conserve wanders in the finite system. \
                 `ecoc solve --sd` shows how the spread grows."
                    .into(),
            );
        }
        all.push(Fluctuations { number, state, drift, noise, covariance });
    }
    notes.push(search_note(&search));
    Ok((all, notes))
}

impl Fluctuations {
    pub fn matrices(&self) -> impl Iterator<Item = (&'static str, &Matrix)> {
        [("drift", &self.drift), ("noise", &self.noise)]
            .into_iter()
            .chain(self.covariance.iter().map(|own| ("covariance", own)))
    }
}

pub fn clt(graph: &Prepared) -> Result<Table> {
    let mut flow = prepare(graph)?;
    let (all, notes) = about_equilibria(&mut flow)?;
    if all.is_empty() {
        return Err(Error::run(
            "`clt` found no stable equilibrium for the model to fluctuate about. Try `ecoc equilibria` to see what there \
             is, or `ecoc solve --sd` for the fluctuations along the solution.",
        ));
    }
    let (mut table, names) = (Table::new(["equilibrium", "matrix", "row", "column", "value"]), flow.names());
    for (own, (title, matrix)) in all.iter().flat_map(|own| own.matrices().map(move |matrix| (own, matrix))) {
        for (index, &value) in matrix.entries.iter().enumerate() {
            let [row, column] = [index / matrix.size, index % matrix.size].map(|unknown| names[unknown].as_str());
            table.rows.push(vec![
                (own.number as f64).into(),
                title.into(),
                row.into(),
                column.into(),
                (value + 0.0).into(),
            ]);
        }
    }
    table.notes = notes;
    Ok(table)
}
