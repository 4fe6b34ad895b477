//! Conditions on the totals and the time: `when` lines, and the condition that stops a replicate.
//!
//! Engines know nothing of them. They are told how many events they may fire, and how far in time they may go,
//! before any condition could change.

use super::Process;
use crate::expr::{Interval, Program, brief};
use crate::graph::{Formula, Graph, SETTLING, Sites, Symbol};
use crate::{Error, Result, limits};

#[derive(Clone)]
pub struct Watch<'g> {
    graph: &'g Graph,
    /// Those of the `when` lines in order, then the one that stops.
    conditions: Vec<Condition>,
    /// The most that one event can lower and raise each total.
    jumps: Vec<[f64; 2]>,
    /// Sites in the whole space, or 1 where totals are counts.
    unit: f64,
    totals: Vec<f64>,
    last_budget: u64,
}

#[derive(Clone)]
struct Condition {
    program: Program<Symbol>,
    held: bool,
    /// When its truth last changed.
    changed: f64,
}

const UNLIMITED: u64 = 1 << 62;
/// The bounds to spend on one stretch of time where a condition is in doubt.
const EFFORT: u32 = 4000;

impl Condition {
    fn clock(&self, time: f64) -> f64 {
        if time < self.changed * (1.0 + SETTLING) { self.changed } else { time }
    }

    fn value(&mut self, totals: &[f64], time: f64) -> f64 {
        let time = self.clock(time);
        self.program.value(|&symbol| state_in(symbol).map_or(time, |state| totals[state]))
    }

    fn bound(&mut self, total: impl Fn(usize) -> Interval, times: Interval) -> Interval {
        let times = Interval::new(self.clock(times.low), self.clock(times.high));
        self.program.bound(|&symbol| state_in(symbol).map_or(times, &total))
    }
}

fn state_in(symbol: Symbol) -> Option<usize> {
    if let Symbol::State(state) | Symbol::Global(state) = symbol { Some(state) } else { None }
}

impl<'g> Watch<'g> {
    pub fn new(graph: &'g Graph, stop: Option<&Formula>) -> Self {
        let formulas = graph.interventions.iter().map(|intervention| &intervention.condition).chain(stop);
        let conditions =
            formulas.map(|formula| Condition { program: graph.compile(formula), held: false, changed: 0.0 }).collect();
        let mut jumps = vec![[0.0_f64; 2]; graph.states.len()];
        for transition in &graph.transitions {
            // The product that lands elsewhere may be lost, or not.
            let (local, sent) = (transition.local_changes(), transition.via().map(|via| via.1));
            let mut widen = |state: usize, change: i64| {
                let arrival = i64::from(sent == Some(state));
                jumps[state] = [jumps[state][0].max(-change as f64), jumps[state][1].max((change + arrival) as f64)];
            };
            local.iter().for_each(|&(state, change)| widen(state, change));
            sent.into_iter()
                .filter(|state| local.iter().all(|change| change.0 != *state))
                .for_each(|state| widen(state, 0));
        }
        let unit = graph.sites.as_ref().map_or(1.0, |sites: &Sites| sites.count(&graph.space) as f64);
        Self { graph, conditions, jumps, unit, totals: vec![0.0; graph.states.len()], last_budget: 1 }
    }

    /// Takes a process on to `until`, applying interventions on the way. Gives true if it stopped at the condition.
    pub fn advance(&mut self, process: &mut dyn Process, until: f64, rng: &mut super::Stream) -> Result<bool> {
        loop {
            if !self.conditions.is_empty() && self.apply(process)? {
                return Ok(true);
            }
            if process.time() >= until {
                return Ok(false);
            }
            let (budget, time) =
                if self.conditions.is_empty() { (UNLIMITED, until) } else { self.allowance(process.time(), until) };
            process.advance(time, budget, rng)?;
        }
    }

    /// Fires the interventions whose conditions have turned true, and those that they set off.
    fn apply(&mut self, process: &mut dyn Process) -> Result<bool> {
        let (graph, time) = (self.graph, process.time());
        let mut rounds = 0;
        loop {
            process.totals(&mut self.totals);
            let mut fired = Vec::new();
            for (index, condition) in self.conditions.iter_mut().enumerate() {
                let value = condition.value(&self.totals, time);
                if value.is_nan() {
                    let whose = graph
                        .interventions
                        .get(index)
                        .map_or("the stopping".into(), |own| format!("{}: the", graph.cite(own.line)));
                    return Err(Error::run(format!("{whose} condition is NaN (not a number) at t = {}", brief(time))));
                }
                if condition.held != (value != 0.0) {
                    (condition.held, condition.changed) = (value != 0.0, condition.clock(time));
                    fired.extend(graph.interventions.get(index).filter(|_| condition.held));
                }
            }
            let Some(first) = fired.first() else {
                return Ok(self.conditions.get(graph.interventions.len()).is_some_and(|stop| stop.held));
            };
            rounds += 1;
            if rounds > 1000 {
                let (origin, time) = (graph.cite(first.line), brief(time));
                return Err(Error::run(format!("{origin}: `when` lines set each other off without end at t = {time}")));
            }
            // Lines that fire together take their turns in the order written.
            for intervention in fired {
                process.totals(&mut self.totals);
                for (state, formula) in &intervention.assignments {
                    let count = formula.value(|&symbol| match symbol {
                        Symbol::State(state) | Symbol::Global(state) => self.totals[state],
                        Symbol::Param(index) => graph.parameters[index].values[0],
                        _ => time,
                    });
                    if !(0.0..=limits::COUNT).contains(&count.round()) {
                        let (origin, name) = (graph.cite(intervention.line), &graph.states[*state]);
                        let (count, time, limit) = (brief(count), brief(time), brief(limits::COUNT));
                        return Err(Error::run(format!(
                            "{origin}: `when` sets {name} to {count} at t = {time}; a count is not negative and at most {limit}"
                        )));
                    }
                    process.set_count(*state, count.round() + 0.0);
                }
            }
        }
    }

    /// Whether every condition surely keeps its truth over these times, in the states that `events` events can reach.
    fn steady(&mut self, events: u64, times: Interval) -> bool {
        let (totals, jumps, unit) = (&self.totals, &self.jumps, self.unit);
        let range = |state: usize| {
            let count = (totals[state] * unit).round();
            let [down, up] = jumps[state].map(|jump| jump * events as f64);
            Interval::new((count - down).max(0.0) / unit, (count + up) / unit)
        };
        self.conditions.iter_mut().all(|condition| {
            if events == 0 && times.low == times.high {
                let value = condition.value(totals, times.low);
                return !value.is_nan() && (value != 0.0) == condition.held;
            }
            condition.bound(range, times).truth() == Some(condition.held)
        })
    }

    /// So many events and so late a time that only the last event, or that very time, can change a condition.
    fn allowance(&mut self, now: f64, until: f64) -> (u64, f64) {
        let mut budget = self.last_budget.saturating_mul(2).min(UNLIMITED);
        if self.steady(UNLIMITED, Interval::point(now)) {
            budget = UNLIMITED;
        }
        while budget > 1 && !self.steady(budget - 1, Interval::point(now)) {
            budget /= 2;
        }
        self.last_budget = budget;
        if !self.conditions.iter().any(|condition| condition.program.inputs().contains(&Symbol::Time)) {
            return (budget, until);
        }
        let change = self.first_change(budget - 1, now, until, &mut { EFFORT }, (until - now) / 1024.0);
        (budget, change.unwrap_or(until))
    }

    /// The first time after `from`, up to `to`, at which a condition may differ. It halves the range of the times' bit
    /// patterns, so it ends on the very number. Past its `effort`, stretches under `grain` are judged by their ends.
    fn first_change(&mut self, events: u64, from: f64, to: f64, effort: &mut u32, grain: f64) -> Option<f64> {
        *effort = effort.saturating_sub(1);
        if self.steady(events, Interval::new(from, to)) {
            // Bounds do work for these conditions, so one hard spot should not blind the search to the next.
            *effort = if to - from >= grain { EFFORT } else { *effort };
            return None;
        }
        let middle = f64::from_bits(from.to_bits().midpoint(to.to_bits()));
        if middle == from || (*effort == 0 && to - from < grain) {
            match self.steady(events, Interval::point(to)) {
                true => return None,
                false if middle == from => return Some(to),
                false => {}
            }
        }
        self.first_change(events, from, middle, effort, grain)
            .or_else(|| self.first_change(events, middle, to, effort, grain))
    }
}
