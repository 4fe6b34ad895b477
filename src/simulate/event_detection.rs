//! Event detection: driving a process under its `when` lines, and the condition that stops a replicate.
//!
//! Engines know nothing of conditions. One transition moves each total by a known amount at most, so interval
//! arithmetic can tell how many transitions, and how much time, surely leave every condition as it is. The engine is
//! let go that far and one transition further, and the conditions are then looked at. So no change is missed or late.

use super::engine::{Process, Stream};
use super::error::SimulationError;
use super::rounding::RoundedAssignments;
use super::statistics::ReplicateLog;
use crate::error::{Result, caps};
use crate::expr::Interval;
use crate::graph::{Change, Formula, Graph, StateId};
use crate::when::{Course, Moment, Trigger, WhenLines};

/// A budget of events that no run uses up, and that can still be doubled.
const UNLIMITED: u64 = 1 << 62;

/// The conditions of one replicate.
#[derive(Clone)]
pub struct EventDetector<'g> {
    graph: &'g Graph,
    lines: WhenLines<'g>,
    stop: Option<Trigger>,
    /// By condition, for those that read only the time: when it may next change, if that has been found.
    next_changes: Vec<f64>,
    /// By state.
    jumps: Vec<LargestJump>,
    /// Sites in the whole space, or 1 where totals are counts.
    unit: f64,
    /// The time and totals at the last look.
    moment: Moment,
    last_budget: u64,
    rounded: RoundedAssignments,
    log: ReplicateLog,
}

impl<'g> EventDetector<'g> {
    pub fn new(graph: &'g Graph, stop: Option<&Formula>) -> Self {
        Self {
            graph,
            lines: WhenLines::new(graph),
            stop: stop.map(|condition| Trigger::new(graph, condition)),
            next_changes: vec![0.0; graph.interventions.len() + usize::from(stop.is_some())],
            jumps: largest_jumps(graph),
            unit: graph.sites.as_ref().map_or(1.0, |sites| sites.count(&graph.space) as f64),
            moment: Moment::new(graph.states.len()),
            last_budget: 1,
            rounded: RoundedAssignments::new(graph),
            log: ReplicateLog::default(),
        }
    }

    /// Takes a process on to `until`, applying interventions on the way. Gives true if it stopped at the condition.
    pub fn advance(&mut self, process: &mut dyn Process, until: f64, rng: &mut Stream) -> Result<bool> {
        let has_conditions = !self.next_changes.is_empty();
        loop {
            if has_conditions {
                self.fire_due_lines(process)?;
                if self.should_stop()? {
                    return Ok(true);
                }
            }
            if process.time() >= until {
                return Ok(false);
            }

            let events_before = process.events();
            if has_conditions {
                let budget = self.budget();
                let next_look = self.first_change(budget - 1, until);
                process.advance(next_look, budget, rng)?;
            } else {
                process.advance(until, UNLIMITED, rng)?;
            }
            self.log.count(process.engine(), process.events() - events_before);
        }
    }

    /// The events that it has seen, and what rounding has done to the interventions.
    pub fn finish(mut self) -> ReplicateLog {
        self.log.warn(self.rounded.warnings(self.graph));
        self.log
    }

    /// Reads the process's time and totals, and applies the `when` lines whose conditions have just turned true.
    fn fire_due_lines(&mut self, process: &mut dyn Process) -> Result<()> {
        let graph = self.graph;
        let time = process.time();
        self.moment.time = time;
        process.totals(&mut self.moment.totals);

        self.lines.fire(&mut self.moment, |assignment| {
            // Adding 0 turns −0 into 0.
            let count = assignment.value.round() + 0.0;
            if !(0.0..=caps::COUNT).contains(&count) {
                let origin = graph.cite(graph.interventions[assignment.intervention].line);
                let state = graph.states[assignment.state].clone();
                return Err(SimulationError::BadAssignment { origin, state, value: assignment.value, time }.into());
            }
            self.rounded.note(assignment, count);
            process.set_count(assignment.state, count);
            Ok(count)
        })?;

        match self.lines.undefined() {
            Some(line) => Err(SimulationError::UndefinedCondition { origin: graph.cite(line), time }.into()),
            None => Ok(()),
        }
    }

    fn should_stop(&mut self) -> Result<bool> {
        let Some(stop) = &mut self.stop else { return Ok(false) };
        stop.look(&self.moment);
        if stop.is_undefined() {
            return Err(SimulationError::UndefinedStop { time: self.moment.time }.into());
        }
        Ok(stop.holds())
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
        let reachable = ReachableTotals { totals: &self.moment.totals, jumps: &self.jumps, unit: self.unit, events };
        let mut triggers = self.lines.triggers.iter_mut().chain(&mut self.stop);
        triggers.all(|trigger| {
            trigger.states.is_empty() || trigger.is_steady_at(self.moment.time, |state| reachable.total(state))
        })
    }

    /// The first time, up to `until`, at which a condition may change in the states that so many events can reach.
    fn first_change(&mut self, events: u64, until: f64) -> f64 {
        let reachable = ReachableTotals { totals: &self.moment.totals, jumps: &self.jumps, unit: self.unit, events };
        let now = self.moment.time;
        let triggers = self.lines.triggers.iter_mut().chain(&mut self.stop);

        let mut first = until;
        for (trigger, next_change) in triggers.zip(&mut self.next_changes) {
            if !trigger.reads_time {
                continue;
            }
            if trigger.states.is_empty() {
                // Events have no bearing on this one, so it need not be searched again after each batch of them.
                if *next_change <= now {
                    *next_change = trigger.first_change(&reachable, now, until).unwrap_or(until);
                }
                first = first.min(*next_change);
            } else {
                first = trigger.first_change(&reachable, now, first).unwrap_or(first);
            }
        }
        first
    }
}

/// The most that one event can lower and raise a state's count.
#[derive(Clone, Copy, Default)]
struct LargestJump {
    down: f64,
    up: f64,
}

/// By state.
fn largest_jumps(graph: &Graph) -> Vec<LargestJump> {
    let mut jumps = vec![LargestJump::default(); graph.states.len()];
    for transition in &graph.transitions {
        let sent = transition.via().map(|via| via.state);
        let mut changes = transition.local_changes();
        if let Some(state) = sent
            && changes.iter().all(|change| change.state != state)
        {
            changes.push(Change { state, by: 0 });
        }

        for Change { state, by } in changes {
            // The product that lands elsewhere may be lost, or not.
            let arrival = i64::from(sent == Some(state));
            let jump = &mut jumps[state];
            jump.down = jump.down.max(-by as f64);
            jump.up = jump.up.max((by + arrival) as f64);
        }
    }
    jumps
}

/// The totals that so many events can lead to.
struct ReachableTotals<'a> {
    totals: &'a [f64],
    jumps: &'a [LargestJump],
    unit: f64,
    events: u64,
}

impl ReachableTotals<'_> {
    fn total(&self, state: StateId) -> Interval {
        let count = (self.totals[state] * self.unit).round();
        let LargestJump { down, up } = self.jumps[state];
        let events = self.events as f64;
        let fewest = (count - down * events).max(0.0);
        let most = count + up * events;
        Interval::new(fewest / self.unit, most / self.unit)
    }
}

impl Course for ReachableTotals<'_> {
    fn range(&self, state: StateId, _: Interval) -> Interval {
        self.total(state)
    }

    /// Each of the totals in reach is tried as a constant.
    fn slope(&self, _: StateId, _: Interval) -> Interval {
        Interval::ZERO
    }
}
