//! Warnings that the limit under `scale` is not the model at its own values.
//!
//! The rates are compared with their limits along the solution, which is cheap. Only where some differ are the equations
//! solved again with the rates as they stand, and the warning is given if that changes the solution. So a term counts
//! by what it does: a trickle of immigrants matters if it starts an invasion, and not if it joins a crowd.

use super::Options;
use crate::expr::brief;
use crate::graph::{Family, Graph, Prepared};
use crate::limit::Average;
use crate::limit::{Difference, Dropped};
use crate::results::Times;
use crate::space::Space;
use std::ops::ControlFlow;
use std::sync::Arc;

/// A rate that is everywhere this close to its limit is not looked into.
const CLOSE: f64 = 0.01;
/// A solution is changed if a state moves by this share of its highest value, and by more than one individual.
const CHANGED: f64 = 0.05;
/// With no solution to compare, a dropped term is large if it is these shares of its rate and of a state's turnover.
const LARGE_IN_RATE: f64 = 0.1;
const LARGE_IN_TURNOVER: f64 = 0.025;
/// A run with fewer rows than this shows too little of the solution.
const FEWEST_ROWS: usize = 20;
/// The rows and the tolerance of a trial run, and its cells along a trait.
const TRIAL_ROWS: f64 = 200.0;
const TRIAL_TOLERANCE: f64 = 1e-5;
const TRIAL_TRAIT_CELLS: usize = 32;
/// Where no end is given, a trial runs for so many of the slowest lifetimes, but at most so many of the fastest.
const SLOWEST_LIFETIMES: f64 = 30.0;
const FASTEST_LIFETIMES: f64 = 1000.0;
/// The most patches for such a trial.
const TRIAL_PATCHES: usize = 200;

/// The totals of the states at a time.
#[derive(Clone)]
struct Moment {
    time: f64,
    totals: Vec<f64>,
}

pub struct ScaleCheck<'g> {
    graph: &'g Prepared,
    dropped: Dropped<'g>,
    path: Vec<Moment>,
    /// Every so many rows are kept.
    stride: usize,
    seen: usize,
}

impl<'g> ScaleCheck<'g> {
    /// None if the limit drops nothing.
    pub fn new(graph: &'g Prepared) -> Option<Self> {
        Some(Self { graph, dropped: Dropped::of(graph)?, path: Vec::new(), stride: 1, seen: 0 })
    }

    /// Notes a row of the solution, which starts with the states.
    pub fn see(&mut self, time: f64, values: &[f64]) {
        if self.seen.is_multiple_of(self.stride) {
            self.path.push(Moment { time, totals: values[..self.graph.states.len()].to_vec() });
        }
        self.seen += 1;
        if self.path.len() > 4 * TRIAL_ROWS as usize {
            self.path = self.path.iter().step_by(2).cloned().collect();
            self.stride *= 2;
        }
    }

    /// The warnings for the run whose rows have been seen.
    pub fn after_run(&mut self, options: &Options) -> Vec<String> {
        let path = std::mem::take(&mut self.path);
        if path.len() >= FEWEST_ROWS && self.suspects(&path).is_empty() {
            return Vec::new();
        }
        match path.last() {
            Some(last) if last.time > 0.0 => self.by_trial(last.time, options.grid),
            _ => Vec::new(),
        }
    }

    /// The warnings for a model that is not run to any given time.
    pub fn without_run(&mut self) -> Vec<String> {
        let nominal = self.dropped.nominal();
        let is_small = self.graph.family == Family::Counts
            && matches!(self.graph.space, Space::Mixed | Space::Patches(_))
            && self.graph.space.places() <= TRIAL_PATCHES;
        let start = if is_small { trial(self.graph, 0.0, None, &mut |_| true).pop() } else { None };
        let Some(start) = start.filter(|start| start.totals.iter().any(|&total| total > 0.0)) else {
            return self.at(&nominal, "with counts as large as the scale");
        };
        let rates = self.dropped.turnover_rates(&start.totals);
        let slowest = rates.iter().copied().fold(f64::INFINITY, f64::min);
        let fastest = rates.iter().copied().fold(0.0, f64::max);
        match fastest > 0.0 {
            true => self.by_trial((SLOWEST_LIFETIMES / slowest).min(FASTEST_LIFETIMES / fastest), None),
            false => self.at(&nominal, "with counts as large as the scale"),
        }
    }

    /// The warnings for the terms that are large at these totals. `place` says what they are, as in "at row 2".
    pub fn at(&mut self, totals: &[f64], place: &str) -> Vec<String> {
        let differences = self.dropped.at(0.0, totals);
        differences.iter().filter(|own| is_large(own)).map(|own| self.warning(own, place, "")).collect()
    }

    /// The rates as written are solved first, and the limit only for as long as it follows them: a limit that has lost
    /// a term may go on to where it cannot be solved.
    fn by_trial(&mut self, until: f64, grid: Option<usize>) -> Vec<String> {
        let unscaled = Prepared::new(&Arc::new(Graph { scale: None, ..Graph::clone(self.graph) }));
        let exact = trial(&unscaled, until, grid, &mut |_| true);
        if self.suspects(&exact).is_empty() {
            return Vec::new();
        }
        let highest = |state: usize| exact.iter().map(|moment| moment.totals[state]).fold(0.0, f64::max);
        let highest: Vec<f64> = (0..self.graph.states.len()).map(highest).collect();
        let mut rows = exact.iter();
        let mut effect = None;
        let limit = trial(self.graph, until, grid, &mut |moment| {
            let Some(row) = rows.next() else { return false };
            effect = self.change(moment, row, &highest);
            effect.is_none()
        });
        let mut suspects = self.suspects(&exact[..limit.len().clamp(1, exact.len())]);
        if effect.is_some() {
            // Those that are far behind the first are unlikely to be the cause.
            let first = suspects.iter().map(|suspect| suspect.weight).fold(0.0, f64::max);
            suspects.retain(|suspect| suspect.weight >= first / 10.0);
        } else {
            let is_cut_short = limit.len().min(exact.len()) <= TRIAL_ROWS as usize;
            suspects.retain(|suspect| is_cut_short && is_large(&suspect.worst));
        }
        let effect = effect.unwrap_or_default();
        let warning = |own: &Suspect| self.warning(&own.worst, &format!("at t = {}", rounded(own.time)), &effect);
        suspects.iter().map(warning).collect()
    }

    /// The rates that are somewhere on a path not close to their limits.
    fn suspects(&mut self, path: &[Moment]) -> Vec<Suspect> {
        let mut all: Vec<Suspect> = Vec::new();
        for moment in path {
            for (index, own) in self.dropped.at(moment.time, &moment.totals).into_iter().enumerate() {
                if index == all.len() {
                    all.push(Suspect { worst: own.clone(), time: moment.time, weight: 0.0 });
                }
                let suspect = &mut all[index];
                if own.of_rate > CLOSE {
                    // A difference counts for less while few are there to feel it.
                    suspect.weight += own.of_turnover * if own.is_populated { 1.0 } else { 0.1 };
                    let rank = |own: &Difference| (own.of_rate > CLOSE, own.is_populated, own.of_turnover);
                    if rank(&own) > rank(&suspect.worst) {
                        suspect.worst = own;
                        suspect.time = moment.time;
                    }
                }
            }
        }
        all.retain(|suspect| suspect.weight > 0.0);
        all
    }

    /// A sentence on a state that differs much between two solutions, if any does.
    fn change(&self, limit: &Moment, exact: &Moment, highest: &[f64]) -> Option<String> {
        let gap = |state: usize| (limit.totals[state] - exact.totals[state]).abs();
        let state = (0..highest.len()).find(|&state| gap(state) > (CHANGED * highest[state]).max(1.0))?;
        let name = &self.graph.states[state];
        let [time, limit, exact] = [limit.time, limit.totals[state], exact.totals[state]].map(rounded);
        Some(format!(" By t = {time}, {name} is {exact} as written but {limit} in the limit."))
    }

    fn warning(&self, own: &Difference, place: &str, effect: &str) -> String {
        let name = self.graph.scale.map_or("", |scale| &self.graph.parameters[scale].name);
        format!(
            "warning: {}: `scale {name}` drops a large term from {}, which {place} is {} as written but {} in the limit.{effect} \
             The limit lets counts grow with {name} and keeps other numbers fixed: write any number that stands for a count as \
             a multiple of {name}, or remove `scale {name}`.",
            self.graph.cite(own.line),
            own.subject,
            rounded(own.exact),
            rounded(own.limit),
        )
    }
}

struct Suspect {
    worst: Difference,
    time: f64,
    /// Its share of the turnover, summed along the path.
    weight: f64,
}

fn is_large(own: &Difference) -> bool {
    own.is_populated && own.of_rate > LARGE_IN_RATE && own.of_turnover > LARGE_IN_TURNOVER
}

/// To three digits.
fn rounded(value: f64) -> String {
    brief(format!("{value:.2e}").parse().unwrap_or(value))
}

/// A rough solution, as far as it gets or `goes_on` allows.
fn trial(graph: &Prepared, until: f64, grid: Option<usize>, goes_on: &mut dyn FnMut(&Moment) -> bool) -> Vec<Moment> {
    let mut path = Vec::new();
    let Ok(times) = Times::new(until, (until > 0.0).then_some(until / TRIAL_ROWS)) else { return path };
    let options = Options {
        grid,
        trait_grid: (!graph.traits.is_empty()).then_some(TRIAL_TRAIT_CELLS),
        rtol: Some(TRIAL_TOLERANCE),
        average: Some(Average::None),
        ..Options::new(times)
    };
    _ = super::solve(graph, &options, &mut |row| {
        let moment = Moment { time: row.time, totals: row.values[..graph.states.len()].to_vec() };
        let flow = if goes_on(&moment) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        path.push(moment);
        flow
    });
    path
}
