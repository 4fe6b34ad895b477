//! Warnings that the limit under `scale` is not the model at its own values.
//!
//! The rates are compared with their limits along the solution, which is cheap. Only where some differ are the
//! equations solved again with the rates as they stand, and the warning is given if that changes the solution. So a
//! term counts by what it does: a trickle of immigrants matters if it starts an invasion, and not if it joins a crowd.

use super::entry::solve;
use super::options::Options;
use super::tuning::at_scale::{self, CLOSE, TRIAL_ROWS};
use crate::expr::brief;
use crate::graph::{Family, Graph, Prepared};
use crate::limit::{Average, DroppedTerms, RateDifference};
use crate::results::Times;
use crate::space::Space;
use std::ops::ControlFlow;
use std::sync::Arc;

pub struct ScaleCheck<'g> {
    graph: &'g Prepared,
    dropped: DroppedTerms<'g>,
    /// The rows of the run that have been kept, which is one in every `stride` of those seen.
    path: Vec<TimedTotals>,
    stride: usize,
    rows_seen: usize,
}

/// The totals of the states at a time.
#[derive(Clone)]
struct TimedTotals {
    time: f64,
    totals: Vec<f64>,
}

/// A rate that differs from its limit somewhere on a path.
struct SuspectRate {
    /// Where it differs most, and when.
    worst: RateDifference,
    time: f64,
    /// Its share of the turnover, summed along the path.
    weight: f64,
}

impl<'g> ScaleCheck<'g> {
    /// None if the limit drops nothing.
    pub fn new(graph: &'g Prepared) -> Option<Self> {
        Some(Self { graph, dropped: DroppedTerms::of(graph)?, path: Vec::new(), stride: 1, rows_seen: 0 })
    }

    /// Notes a row of the solution, which starts with the states.
    pub fn see(&mut self, time: f64, values: &[f64]) {
        if self.rows_seen.is_multiple_of(self.stride) {
            self.path.push(TimedTotals { time, totals: values[..self.graph.states.len()].to_vec() });
        }
        self.rows_seen += 1;
        if self.path.len() > at_scale::MOST_ROWS {
            self.path = self.path.iter().step_by(2).cloned().collect();
            self.stride *= 2;
        }
    }

    /// The warnings for the run whose rows have been seen.
    pub fn after_run(&mut self, options: &Options) -> Vec<String> {
        let path = std::mem::take(&mut self.path);
        if path.len() >= at_scale::FEWEST_ROWS && self.suspects(&path).is_empty() {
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
        match self.natural_duration() {
            Some(until) => self.by_trial(until, None),
            None => self.at(&nominal, "with counts as large as the scale"),
        }
    }

    /// The warnings for the terms that are large at these totals. `place` says what they are, as in "at row 2".
    pub fn at(&mut self, totals: &[f64], place: &str) -> Vec<String> {
        let differences = self.dropped.at(0.0, totals);
        let large = differences.iter().filter(|difference| is_large(difference));
        large.map(|difference| self.warning(difference, place, "")).collect()
    }

    /// A length for a trial run, from the lifetimes at the start. None if the model is too large for one, or does
    /// nothing.
    fn natural_duration(&mut self) -> Option<f64> {
        let has_few_places = match self.graph.space {
            Space::Mixed | Space::Patches(_) => self.graph.space.places() <= at_scale::TRIAL_PATCHES,
            Space::Lattice(_) | Space::Continuum(_) => false,
        };
        if self.graph.family != Family::Counts || !has_few_places {
            return None;
        }
        let start = trial(self.graph, 0.0, None, &mut |_| true).pop()?;
        if !start.totals.iter().any(|&total| total > 0.0) {
            return None;
        }

        let rates = self.dropped.turnover_rates(&start.totals);
        let slowest = rates.iter().copied().fold(f64::INFINITY, f64::min);
        let fastest = rates.iter().copied().fold(0.0, f64::max);
        (fastest > 0.0).then(|| (at_scale::SLOWEST_LIFETIMES / slowest).min(at_scale::FASTEST_LIFETIMES / fastest))
    }

    /// The rates as written are solved first, and the limit only for as long as it follows them: a limit that has lost
    /// a term may go on to where it cannot be solved.
    fn by_trial(&mut self, until: f64, grid: Option<usize>) -> Vec<String> {
        let unscaled = Prepared::new(&Arc::new(Graph { scale: None, ..Graph::clone(self.graph) }));
        let as_written = trial(&unscaled, until, grid, &mut |_| true);
        if self.suspects(&as_written).is_empty() {
            return Vec::new();
        }

        let highest_of = |state: usize| as_written.iter().map(|row| row.totals[state]).fold(0.0, f64::max);
        let highest: Vec<f64> = (0..self.graph.states.len()).map(highest_of).collect();
        let mut written_rows = as_written.iter();
        let mut effect = None;
        let in_limit = trial(self.graph, until, grid, &mut |limit_row| {
            let Some(written_row) = written_rows.next() else { return false };
            effect = self.describe_change(limit_row, written_row, &highest);
            effect.is_none()
        });

        let mut suspects = self.suspects(&as_written[..in_limit.len().clamp(1, as_written.len())]);
        if effect.is_some() {
            let heaviest = suspects.iter().map(|suspect| suspect.weight).fold(0.0, f64::max);
            suspects.retain(|suspect| suspect.weight >= heaviest / at_scale::FAR_BEHIND);
        } else {
            // Two solutions that agree clear every term, unless one of them has stopped early.
            let is_cut_short = in_limit.len().min(as_written.len()) <= TRIAL_ROWS;
            suspects.retain(|suspect| is_cut_short && is_large(&suspect.worst));
        }
        let effect = effect.unwrap_or_default();
        let warning =
            |suspect: &SuspectRate| self.warning(&suspect.worst, &format!("at t = {}", rounded(suspect.time)), &effect);
        suspects.iter().map(warning).collect()
    }

    /// The rates that are somewhere on a path not close to their limits.
    fn suspects(&mut self, path: &[TimedTotals]) -> Vec<SuspectRate> {
        let mut suspects: Vec<SuspectRate> = Vec::new();
        for row in path {
            for (index, difference) in self.dropped.at(row.time, &row.totals).into_iter().enumerate() {
                if index == suspects.len() {
                    suspects.push(SuspectRate { worst: difference.clone(), time: row.time, weight: 0.0 });
                }
                if difference.of_rate > CLOSE {
                    suspects[index].add(difference, row.time);
                }
            }
        }
        suspects.retain(|suspect| suspect.weight > 0.0);
        suspects
    }

    /// A sentence on a state that differs much between two solutions, if any does.
    fn describe_change(&self, in_limit: &TimedTotals, as_written: &TimedTotals, highest: &[f64]) -> Option<String> {
        let gap = |state: usize| (in_limit.totals[state] - as_written.totals[state]).abs();
        let state = (0..highest.len()).find(|&state| gap(state) > (at_scale::CHANGED * highest[state]).max(1.0))?;
        Some(format!(
            " By t = {}, {} is {} as written but {} in the limit.",
            rounded(in_limit.time),
            self.graph.states[state],
            rounded(as_written.totals[state]),
            rounded(in_limit.totals[state])
        ))
    }

    fn warning(&self, difference: &RateDifference, place: &str, effect: &str) -> String {
        let name = self.graph.scale.map_or("", |scale| &self.graph.parameters[scale].name);
        format!(
            "warning: {}: `scale {name}` drops a large term from {}, which {place} is {} as written but {} in the \
             limit.{effect} The limit lets counts grow with {name} and keeps other numbers fixed: write any number \
             that stands for a count as a multiple of {name}, or remove `scale {name}`.",
            self.graph.cite(difference.line),
            difference.subject,
            rounded(difference.exact),
            rounded(difference.limit),
        )
    }
}

impl SuspectRate {
    fn add(&mut self, difference: RateDifference, time: f64) {
        let share_counted = if difference.is_populated { 1.0 } else { at_scale::WEIGHT_IF_UNPOPULATED };
        self.weight += difference.of_turnover * share_counted;
        // Compared in this order of importance.
        let rank =
            |difference: &RateDifference| (difference.of_rate > CLOSE, difference.is_populated, difference.of_turnover);
        if rank(&difference) > rank(&self.worst) {
            self.worst = difference;
            self.time = time;
        }
    }
}

fn is_large(difference: &RateDifference) -> bool {
    difference.is_populated
        && difference.of_rate > at_scale::LARGE_IN_RATE
        && difference.of_turnover > at_scale::LARGE_IN_TURNOVER
}

/// To three digits. Formatting rounds exactly in decimal, which arithmetic on doubles does not.
fn rounded(value: f64) -> String {
    brief(format!("{value:.2e}").parse().unwrap_or(value))
}

/// A rough solution, as far as it gets or `goes_on` allows.
fn trial(
    graph: &Prepared,
    until: f64,
    grid: Option<usize>,
    goes_on: &mut dyn FnMut(&TimedTotals) -> bool,
) -> Vec<TimedTotals> {
    let every = (until > 0.0).then_some(until / TRIAL_ROWS as f64);
    let Ok(times) = Times::new(until, every) else { return Vec::new() };
    let options = Options {
        grid,
        trait_grid: (!graph.traits.is_empty()).then_some(at_scale::TRIAL_TRAIT_CELLS),
        rtol: Some(at_scale::TRIAL_TOLERANCE),
        average: Some(Average::None),
        ..Options::new(times)
    };

    let mut path = Vec::new();
    // A failure only makes the path short.
    _ = solve(graph, &options, &mut |row| {
        let totals = TimedTotals { time: row.time, totals: row.values[..graph.states.len()].to_vec() };
        let flow = if goes_on(&totals) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        path.push(totals);
        flow
    });
    path
}
