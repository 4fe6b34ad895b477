//! `when` lines in the solver: following their conditions along each step, and setting the counts.
//!
//! The folder `when` says what a line means. What is added here comes of counts that change continuously: a line can
//! fire again at once and without end, which is called chatter, and is then made to rest between firings.

use super::error::SolveError;
use super::step_polynomial::StepPolynomial;
use super::time::{DenseOutput, Events};
use super::tuning::interventions::{self, CHATTER_FIRINGS, REST, STANDSTILL};
use crate::error::Result;
use crate::expr::brief;
use crate::graph::{Graph, StateId};
use crate::when::{Course, Moment, PendingAssignment, SIMULTANEOUS, WhenLines};

pub struct Interventions<'g> {
    graph: &'g Graph,
    scale: f64,
    until: f64,
    lines: WhenLines<'g>,
    /// By line.
    last_firings: Vec<LastFiring>,
    /// The counts over the integrator's last step.
    step: StepPolynomial,
    /// By state: the steepest slope at the end of any step so far, and that at the end of the last but one.
    steepest: Vec<f64>,
    recent_steepness: Vec<f64>,
    moment: Moment,
    /// The lines that fired when last applied, in their turns.
    pub turns: Vec<usize>,
    steps: usize,
    steps_in_long_rests: usize,
    warnings: Vec<LineWarning>,
}

#[derive(Clone, Copy, Default)]
struct LastFiring {
    time: f64,
    /// The steps that had been taken by then.
    steps: usize,
    /// The firings in quick succession up to then.
    in_a_row: u32,
}

impl LastFiring {
    /// Whether the line chatters, and so rests after each firing.
    fn needs_rest(&self) -> bool {
        self.in_a_row >= CHATTER_FIRINGS
    }
}

struct LineWarning {
    /// In the model's file.
    line: usize,
    concern: LineConcern,
    /// When it first arose.
    time: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum LineConcern {
    Overshoots,
    CreepsUp,
    Undefined,
}

impl<'g> Interventions<'g> {
    pub fn new(graph: &'g Graph, scale: f64, until: f64) -> Self {
        let states = graph.states.len();
        Self {
            graph,
            scale,
            until,
            lines: WhenLines::new(graph),
            last_firings: vec![LastFiring::default(); graph.interventions.len()],
            step: StepPolynomial::default(),
            steepest: vec![0.0; states],
            recent_steepness: vec![0.0; states],
            moment: Moment::new(states),
            turns: Vec::new(),
            steps: 0,
            steps_in_long_rests: 0,
            warnings: Vec::new(),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| {
            let origin = self.graph.cite(warning.line);
            let time = brief(warning.time);
            match warning.concern {
                LineConcern::Overshoots => format!(
                    "warning: {origin}: this line fires without pause, and is applied only every 1e-5 of the run, so \
                     from t = {time} the counts overshoot its threshold by more than 0.1%; put the threshold in a \
                     rate, or shorten the run"
                ),
                LineConcern::CreepsUp => format!(
                    "warning: {origin}: this line fired at t = {time}, but the solution only creeps up to its \
                     threshold and may never truly meet it; move the threshold a little, as in `A < 0.5` for `A == 0`"
                ),
                LineConcern::Undefined => format!(
                    "warning: {origin}: the condition is NaN (not a number) at t = {time}, and is taken as false; try \
                     `ratio(a, b)`"
                ),
            }
        })
    }

    fn warn_once(&mut self, line: usize, concern: LineConcern) {
        if !self.warnings.iter().any(|known| known.line == line && known.concern == concern) {
            self.warnings.push(LineWarning { line, concern, time: self.moment.time });
        }
    }

    /// Takes up the integrator's last step, if that is a new one.
    fn follow_step(&mut self, step: &dyn DenseOutput) {
        if self.step.is_of(step) {
            return;
        }
        self.steps += 1;
        for (state, steepness) in self.step.final_steepness().enumerate() {
            self.recent_steepness[state] = steepness;
            self.steepest[state] = self.steepest[state].max(steepness);
        }
        self.step.fit(step, self.graph.states.len(), self.scale);
    }

    /// Reads the counts, each with how far it may be from what the search for this moment saw.
    fn read_moment(&mut self, time: f64, unknowns: &[f64]) {
        self.moment.time = time;
        for state in self.graph.state_ids() {
            let total = unknowns[state].max(0.0) * self.scale;
            let mut blur = SIMULTANEOUS * total;
            if time > 0.0 {
                let searched = self.step.range(state, time.into()).high;
                blur += (searched - total).abs() + SIMULTANEOUS * time * self.step.steepness(state, time);
            }
            self.moment.totals[state] = total;
            self.moment.blur[state] = blur;
        }
    }

    /// Records that a line has just fired, and warns if its timing cannot be trusted. `before` has the counts from
    /// before any line fired, and `is_first` says that no other line can have set this one off.
    fn record_firing(&mut self, index: usize, before: &[f64], is_first: bool) -> Result<()> {
        if self.lines.triggers[index].states.is_empty() {
            return Ok(());
        }
        let line = self.graph.interventions[index].line;
        let time = self.moment.time;
        let last = self.last_firings[index];
        let overshoots = self.has_overshot(index, before);
        let creeps_up = is_first && self.has_crept_up(index, before);

        let steps = self.steps - last.steps;
        if last.needs_rest() && steps > interventions::LONG_REST_STEPS {
            self.steps_in_long_rests += steps;
        }
        if overshoots && self.steps_in_long_rests > interventions::RUNAWAY_STEPS {
            return Err(SolveError::FiresEverFaster { origin: self.graph.cite(line), time }.into());
        }

        let quick = if last.needs_rest() { interventions::QUIET } else { interventions::CHATTER_INTERVAL };
        let in_a_row = if time - last.time < quick * self.until { last.in_a_row.saturating_add(1) } else { 0 };
        self.last_firings[index] = LastFiring { time, steps: self.steps, in_a_row };
        if overshoots {
            self.warn_once(line, LineConcern::Overshoots);
        }
        if creeps_up {
            self.warn_once(line, LineConcern::CreepsUp);
        }
        Ok(())
    }

    /// Whether a line fires straight after a rest, in which a count that it reads has strayed by much.
    fn has_overshot(&self, index: usize, counts: &[f64]) -> bool {
        let time = self.moment.time;
        let last = self.last_firings[index];
        let rest = REST * self.until;
        let strays =
            |&state: &StateId| self.step.steepness(state, time) * rest > interventions::OVERSHOOT * counts[state];
        last.needs_rest() && time <= last.time + rest && self.lines.triggers[index].states.iter().any(strays)
    }

    /// Whether a line fires although the counts that it reads have slowed to a standstill.
    fn has_crept_up(&self, index: usize, counts: &[f64]) -> bool {
        let time = self.moment.time;
        let trigger = &self.lines.triggers[index];
        let steepness = |state: StateId| self.step.steepness(state, time).max(self.recent_steepness[state]);
        let stands_still =
            |&state: &StateId| steepness(state) * time <= STANDSTILL * (counts[state] + interventions::DECAYED);
        let has_slowed = |&state: &StateId| steepness(state) < STANDSTILL.sqrt() * self.steepest[state];
        let has_been_quiet = self.last_firings[index].time < time * (1.0 - REST);
        !trigger.reads_time
            && has_been_quiet
            && trigger.states.iter().all(stands_still)
            && trigger.states.iter().any(has_slowed)
    }
}

impl Events for Interventions<'_> {
    fn first(&mut self, step: &dyn DenseOutput, from: f64, to: f64) -> Option<f64> {
        self.follow_step(step);
        let mut first = None;
        for (trigger, last) in self.lines.triggers.iter_mut().zip(&self.last_firings) {
            let rests_until = if last.needs_rest() { last.time + REST * self.until } else { 0.0 };
            let to = first.unwrap_or(to);
            if from >= rests_until {
                first = trigger.first_change(&self.step, from, to).or(first);
            } else if rests_until <= to {
                first = Some(rests_until);
            }
        }
        first
    }

    fn apply(&mut self, time: f64, unknowns: &mut [f64]) -> Result<bool> {
        self.read_moment(time, unknowns);
        let before = self.moment.totals.clone();
        // Each line once, however many turns it has.
        let mut fired = Vec::new();
        self.turns.clear();
        self.lines.fire(&mut self.moment, |assignment| {
            let count = count_for(self.graph, assignment, time)?;
            unknowns[assignment.state] = count / self.scale;
            if assignment.position == 0 {
                self.turns.push(assignment.intervention);
            }
            if !fired.contains(&assignment.intervention) {
                fired.push(assignment.intervention);
            }
            Ok(count)
        })?;

        for (order, &index) in fired.iter().enumerate() {
            let is_first = order == 0;
            self.record_firing(index, &before, is_first)?;
        }
        if let Some(line) = self.lines.undefined() {
            self.warn_once(line, LineConcern::Undefined);
        }
        Ok(!fired.is_empty())
    }
}

/// The count that a state takes. One that only error sets apart from zero is zero.
fn count_for(graph: &Graph, assignment: &PendingAssignment, time: f64) -> Result<f64> {
    let PendingAssignment { value, range, .. } = *assignment;
    // The range shows how the value answers to a known blur of the counts, and so to the solver's error.
    let error = (range.high - range.low) * interventions::SOLVER_ERROR / SIMULTANEOUS;
    let may_be_zero = range.contains(0.0) || (-error..=0.0).contains(&value);
    if may_be_zero && range.is_finite() && !value.is_nan() {
        return Ok(0.0);
    }
    if (0.0..f64::INFINITY).contains(&value) {
        return Ok(value);
    }
    let origin = graph.cite(graph.interventions[assignment.intervention].line);
    Err(SolveError::SetsNoCount { origin, state: graph.states[assignment.state].clone(), value, time }.into())
}
