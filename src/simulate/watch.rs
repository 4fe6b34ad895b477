//! Driving a process under its `when` lines, and the condition that stops a replicate.
//!
//! Engines know nothing of them. They are told how many events they may fire, and how far in time they may go,
//! before any condition could change.

use super::rounding::RoundedAssignments;
use super::statistics::Record;
use super::{Process, Stream};
use crate::error::{Error, Result, caps};
use crate::expr::{Interval, brief};
use crate::graph::{Change, StateId};
use crate::graph::{Formula, Graph, Sites};
use crate::when::{Course, Lines, Moment, Trigger};

#[derive(Clone)]
pub struct Watch<'g> {
    graph: &'g Graph,
    lines: Lines<'g>,
    stop: Option<Trigger>,
    /// For each condition that reads only the time, the next time at which it may change, if that has been found.
    next_changes: Vec<f64>,
    jumps: Vec<Jump>,
    /// Sites in the whole space, or 1 where totals are counts.
    unit: f64,
    moment: Moment,
    last_budget: u64,
    rounded: RoundedAssignments,
    record: Record,
}

/// The most that one event can lower and raise a total.
#[derive(Clone, Copy, Default)]
struct Jump {
    down: f64,
    up: f64,
}

/// The totals that so many events can lead to.
struct Reach<'a> {
    totals: &'a [f64],
    jumps: &'a [Jump],
    unit: f64,
    events: u64,
}

const UNLIMITED: u64 = 1 << 62;

impl Reach<'_> {
    fn total(&self, state: StateId) -> Interval {
        let count = (self.totals[state] * self.unit).round();
        let Jump { down, up } = self.jumps[state];
        let events = self.events as f64;
        Interval::new((count - down * events).max(0.0) / self.unit, (count + up * events) / self.unit)
    }
}

impl Course for Reach<'_> {
    fn range(&self, state: StateId, _: Interval) -> Interval {
        self.total(state)
    }

    /// Each of the totals in reach is tried as a constant.
    fn slope(&self, _: StateId, _: Interval) -> Interval {
        Interval::ZERO
    }
}

impl<'g> Watch<'g> {
    pub fn new(graph: &'g Graph, stop: Option<&Formula>) -> Self {
        Self {
            graph,
            lines: Lines::new(graph),
            stop: stop.map(|condition| Trigger::new(graph, condition)),
            next_changes: vec![0.0; graph.interventions.len() + usize::from(stop.is_some())],
            jumps: jumps(graph),
            unit: graph.sites.as_ref().map_or(1.0, |sites: &Sites| sites.count(&graph.space) as f64),
            moment: Moment::new(graph.states.len()),
            last_budget: 1,
            rounded: RoundedAssignments::new(graph),
            record: Record::default(),
        }
    }

    /// Takes a process on to `until`, applying interventions on the way. Gives true if it stopped at the condition.
    pub fn advance(&mut self, process: &mut dyn Process, until: f64, rng: &mut Stream) -> Result<bool> {
        let is_watching = !self.next_changes.is_empty();
        loop {
            if is_watching && self.look(process)? {
                return Ok(true);
            }
            if process.time() >= until {
                return Ok(false);
            }
            let events = process.events();
            if is_watching {
                let budget = self.budget();
                process.advance(self.first_change(budget - 1, until), budget, rng)?;
            } else {
                process.advance(until, UNLIMITED, rng)?;
            }
            self.record.count(process.engine(), process.events() - events);
        }
    }

    /// The events that it has seen, and what rounding has done to the interventions.
    pub fn finish(mut self) -> Record {
        self.record.warn(self.rounded.warnings(self.graph));
        self.record
    }

    /// Fires the lines that are due, and tells whether the replicate is to stop.
    fn look(&mut self, process: &mut dyn Process) -> Result<bool> {
        let graph = self.graph;
        let time = process.time();
        self.moment.time = time;
        process.totals(&mut self.moment.totals);
        self.lines.fire(&mut self.moment, |assignment| {
            let count = assignment.value.round() + 0.0;
            if !(0.0..=caps::COUNT).contains(&count) {
                return Err(Error::run(format!(
                    "{}: `when` sets {} to {} at t = {}; a count is not negative and at most {}",
                    graph.cite(graph.interventions[assignment.intervention].line),
                    graph.states[assignment.state],
                    brief(assignment.value),
                    brief(time),
                    brief(caps::COUNT)
                )));
            }
            self.rounded.note(assignment, count);
            process.set_count(assignment.state, count);
            Ok(count)
        })?;
        let undefined =
            |whose: &str| Error::run(format!("{whose} condition is NaN (not a number) at t = {}", brief(time)));
        if let Some(line) = self.lines.undefined() {
            return Err(undefined(&format!("{}: the", graph.cite(line))));
        }
        let Some(stop) = &mut self.stop else { return Ok(false) };
        stop.look(&self.moment);
        if stop.is_undefined() { Err(undefined("the stopping")) } else { Ok(stop.holds()) }
    }

    /// So many events that only the last of them can change a condition.
    fn budget(&mut self) -> u64 {
        let mut budget = if self.is_steady(UNLIMITED) { UNLIMITED } else { (2 * self.last_budget).min(UNLIMITED) };
        while budget > 1 && !self.is_steady(budget - 1) {
            budget /= 2;
        }
        self.last_budget = budget;
        budget
    }

    /// Whether every condition surely keeps its truth now, in the states that so many events can reach.
    fn is_steady(&mut self, events: u64) -> bool {
        let reach = Reach { totals: &self.moment.totals, jumps: &self.jumps, unit: self.unit, events };
        let mut triggers = self.lines.triggers.iter_mut().chain(&mut self.stop);
        triggers.all(|trigger| {
            trigger.states.is_empty() || trigger.is_steady_at(self.moment.time, |state| reach.total(state))
        })
    }

    /// The first time, up to `until`, at which a condition may change in the states that so many events can reach.
    fn first_change(&mut self, events: u64, until: f64) -> f64 {
        let reach = Reach { totals: &self.moment.totals, jumps: &self.jumps, unit: self.unit, events };
        let now = self.moment.time;
        let mut first = until;
        for (trigger, next) in self.lines.triggers.iter_mut().chain(&mut self.stop).zip(&mut self.next_changes) {
            if !trigger.reads_time {
                continue;
            }
            if !trigger.states.is_empty() {
                first = trigger.first_change(&reach, now, first).unwrap_or(first);
                continue;
            }
            // Events have no bearing on this one, so it need not be searched again after each batch of them.
            if *next <= now {
                *next = trigger.first_change(&reach, now, until).unwrap_or(until);
            }
            first = first.min(*next);
        }
        first
    }
}

/// By state.
fn jumps(graph: &Graph) -> Vec<Jump> {
    let mut jumps = vec![Jump::default(); graph.states.len()];
    for transition in &graph.transitions {
        let sent = transition.via().map(|via| via.state);
        let mut changes = transition.local_changes();
        if let Some(state) = sent.filter(|&state| changes.iter().all(|change| change.state != state)) {
            changes.push(Change { state, by: 0 });
        }
        for Change { state, by: change } in changes {
            // The product that lands elsewhere may be lost, or not.
            let arrival = i64::from(sent == Some(state));
            jumps[state].down = jumps[state].down.max(-change as f64);
            jumps[state].up = jumps[state].up.max((change + arrival) as f64);
        }
    }
    jumps
}
