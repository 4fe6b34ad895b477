//! `when` lines in the solver: following their conditions along each step, and setting the counts.

use super::time::{DenseOutput, Events};
use crate::error::{Error, Result};
use crate::expr::{Interval, brief};
use crate::graph::{Graph, StateId};
use crate::when::{Assignment, Course, Lines, Moment, SIMULTANEOUS};

/// The highest degree of the integrator's interpolant within a step.
const DEGREE: usize = 5;
/// A line that fires so often in a row, each time within this share of the run, is resetting a count without pause,
/// as `when A > 100: A = 100` does. It then rests between firings for the longer share.
const CHATTER_FIRINGS: u32 = 20;
const CHATTER_INTERVAL: f64 = 1e-7;
const REST: f64 = 1e-5;
/// It goes on resting until it has been quiet for this share. Two lines that undo each other each wait out several rests.
const QUIET: f64 = 1e-3;
/// The share by which a count may stray during a rest without a warning.
const OVERSHOOT: f64 = 1e-3;
/// The steps in long rests after which a line that overshoots is taken to fire ever faster.
const RUNAWAY_STEPS: usize = 100_000;
/// A count that would change by less than this share of itself over the whole run so far has come to rest. The time
/// at which it meets a level is then set by the solver's error.
const STAGNANT: f64 = 1e-5;
/// The share of the counts that a line reads by which the solver's error may take its result below zero.
const SOLVER_ERROR: f64 = 1e-6;

pub struct Interventions<'g> {
    graph: &'g Graph,
    scale: f64,
    until: f64,
    lines: Lines<'g>,
    /// By line.
    histories: Vec<History>,
    step: StepPolynomial,
    /// By state: the steepest slope at the end of any step so far, and that at the end of the last but one.
    steepest: Vec<f64>,
    recent_slope: Vec<f64>,
    moment: Moment,
    /// The lines that fired when last applied, in their turns.
    pub turns: Vec<usize>,
    steps: usize,
    /// Those of them that were taken in long rests.
    runaway_steps: usize,
    /// Each with the first time at which it arose.
    warnings: Vec<(String, f64)>,
}

/// When a line last fired.
#[derive(Clone, Default)]
struct History {
    time: f64,
    /// The steps that had been taken by then.
    steps: usize,
    /// Firings in quick succession.
    chatter: u32,
}

/// The counts over one step, in Newton's form.
#[derive(Default)]
struct StepPolynomial {
    span: [f64; 2],
    /// As shares of the step.
    nodes: Vec<f64>,
    /// Each state's divided differences.
    coefficients: Vec<[f64; DEGREE + 1]>,
}

impl<'g> Interventions<'g> {
    pub fn new(graph: &'g Graph, scale: f64, until: f64) -> Self {
        let states = graph.states.len();
        Self {
            graph,
            scale,
            until,
            lines: Lines::new(graph),
            histories: vec![History::default(); graph.interventions.len()],
            step: StepPolynomial::default(),
            steepest: vec![0.0; states],
            recent_slope: vec![0.0; states],
            moment: Moment::new(states),
            turns: Vec::new(),
            steps: 0,
            runaway_steps: 0,
            warnings: Vec::new(),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|(text, time)| text.replace("{time}", &brief(*time)))
    }

    /// `{time}` in the text stands for the first time at which it arose.
    fn warn(&mut self, line: usize, text: &str) {
        let text = format!("warning: {}: {text}", self.graph.cite(line));
        if self.warnings.iter().all(|known| known.0 != text) {
            self.warnings.push((text, self.moment.time));
        }
    }

    fn follow_step(&mut self, integrator: &dyn DenseOutput) {
        if self.step.span == [integrator.step_start(), integrator.time()] {
            return;
        }
        self.steps += 1;
        for state in StateId::all(self.step.coefficients.len()) {
            self.recent_slope[state] = self.step.steepness(state, self.step.span[1]);
            self.steepest[state] = self.steepest[state].max(self.recent_slope[state]);
        }
        self.step.fit(integrator, self.graph.states.len(), self.scale);
    }

    fn read_moment(&mut self, time: f64, state: &[f64]) {
        self.moment.time = time;
        for (index, value) in StateId::enumerate(state).take(self.graph.states.len()) {
            let total = value.max(0.0) * self.scale;
            self.moment.totals[index] = total;
            self.moment.blur[index] = SIMULTANEOUS * total;
            if time > 0.0 {
                let searched = self.step.range(index, time.into()).high;
                self.moment.blur[index] +=
                    (searched - total).abs() + SIMULTANEOUS * time * self.step.steepness(index, time);
            }
        }
    }

    /// Keeps the history of a line that has just fired, and warns if its timing is in doubt. `before` has the counts
    /// from before any line fired.
    fn review(&mut self, index: usize, before: &[f64], is_first: bool) -> Result<()> {
        let (trigger, history) = (&self.lines.triggers[index], &self.histories[index]);
        let (line, time) = (self.graph.interventions[index].line, self.moment.time);
        if trigger.states.is_empty() {
            return Ok(());
        }
        let was_resting = history.chatter >= CHATTER_FIRINGS;
        let quick = if was_resting { QUIET } else { CHATTER_INTERVAL };
        let chatter = if time - history.time < quick * self.until { history.chatter.saturating_add(1) } else { 0 };
        let rest = REST * self.until;
        let strays = |&state: &StateId| self.step.steepness(state, time) * rest > OVERSHOOT * before[state];
        let overshoots = was_resting && time <= history.time + rest && trigger.states.iter().any(strays);
        let slope = |state: StateId| self.step.steepness(state, time).max(self.recent_slope[state]);
        let is_stagnant = |&state: &StateId| slope(state) * time <= STAGNANT * (before[state] + 1e-200);
        let has_slowed = |&state: &StateId| slope(state) < STAGNANT.sqrt() * self.steepest[state];
        let creeps = is_first
            && !trigger.reads_time
            && history.time < time * (1.0 - REST)
            && trigger.states.iter().all(is_stagnant)
            && trigger.states.iter().any(has_slowed);
        // Following a count down to nothing takes hundreds of steps, where an ordinary rest takes a few.
        let steps = self.steps - history.steps;
        self.runaway_steps += if was_resting && steps > 20 { steps } else { 0 };
        if overshoots && self.runaway_steps > RUNAWAY_STEPS {
            return Err(Error::run(format!(
                "{}: this line fires ever faster, and the solution cannot be followed past t = {}. Check that no count \
                 grows without bound, or put the threshold in a rate",
                self.graph.cite(line),
                brief(time)
            )));
        }
        self.histories[index] = History { time, steps: self.steps, chatter };
        if overshoots {
            self.warn(
                line,
                "this line fires without pause, and is applied only every 1e-5 of the run, so from t = {time} the \
                 counts overshoot its threshold by more than 0.1%; put the threshold in a rate, or shorten the run",
            );
        }
        if creeps {
            self.warn(
                line,
                "this line fired at t = {time}, but the solution only creeps up to its threshold and may never truly \
                 meet it; move the threshold a little, as in `A < 0.5` for `A == 0`",
            );
        }
        Ok(())
    }
}

impl Events for Interventions<'_> {
    fn first(&mut self, integrator: &dyn DenseOutput, from: f64, to: f64) -> Option<f64> {
        self.follow_step(integrator);
        let mut first = None;
        for (trigger, history) in self.lines.triggers.iter_mut().zip(&self.histories) {
            let rests_until = if history.chatter >= CHATTER_FIRINGS { history.time + REST * self.until } else { 0.0 };
            let to = first.unwrap_or(to);
            if from >= rests_until {
                first = trigger.first_change(&self.step, from, to).or(first);
            } else if rests_until <= to {
                first = Some(rests_until);
            }
        }
        first
    }

    fn apply(&mut self, time: f64, state: &mut [f64]) -> Result<bool> {
        self.read_moment(time, state);
        let (graph, before) = (self.graph, self.moment.totals.clone());
        let mut fired = Vec::new();
        self.turns.clear();
        self.lines.fire(&mut self.moment, |assignment| {
            let count = count_for(graph, assignment, time)?;
            state[assignment.state] = count / self.scale;
            if assignment.position == 0 {
                self.turns.push(assignment.intervention);
            }
            if !fired.contains(&assignment.intervention) {
                fired.push(assignment.intervention);
            }
            Ok(count)
        })?;
        for (turn, &index) in fired.iter().enumerate() {
            self.review(index, &before, turn == 0)?;
        }
        if let Some(line) = self.lines.undefined() {
            self.warn(
                line,
                "the condition is NaN (not a number) at t = {time}, and is taken as false; try `ratio(a, b)`",
            );
        }
        Ok(!fired.is_empty())
    }
}

/// The count that a state takes. One that only error sets apart from zero is zero.
fn count_for(graph: &Graph, assignment: &Assignment, time: f64) -> Result<f64> {
    let Assignment { value, range, .. } = *assignment;
    // The range shows how the value answers to a known blur of the counts, and so to the solver's error.
    let error = (range.high - range.low) * SOLVER_ERROR / SIMULTANEOUS;
    if range.is_finite() && (range.contains(0.0) || (-error..=0.0).contains(&value)) && !value.is_nan() {
        return Ok(0.0);
    }
    if (0.0..f64::INFINITY).contains(&value) {
        return Ok(value);
    }
    Err(Error::run(format!(
        "{}: this would set {} to {} at t = {}, which is not a count",
        graph.cite(graph.interventions[assignment.intervention].line),
        graph.states[assignment.state],
        brief(value),
        brief(time)
    )))
}

impl StepPolynomial {
    /// Recovers the integrator's interpolant from its values at Chebyshev's nodes.
    fn fit(&mut self, integrator: &dyn DenseOutput, states: usize, scale: f64) {
        let [start, end] = [integrator.step_start(), integrator.time()];
        let mut values = vec![0.0; integrator.state().len()];
        self.span = [start, end];
        self.nodes.clear();
        self.coefficients.resize(states, [0.0; DEGREE + 1]);
        for node in 0..=DEGREE {
            let share = 0.5 - 0.5 * (std::f64::consts::PI * node as f64 / DEGREE as f64).cos();
            // The state at the very end has been repaired, and so is off the polynomial.
            let time = (start + share * (end - start)).min(end.next_down());
            let share = (time - start) / (end - start);
            // A step of a few doubles has fewer nodes.
            if self.nodes.last().is_some_and(|&last| share <= last) {
                continue;
            }
            integrator.interpolate(time, &mut values);
            for (coefficients, value) in self.coefficients.iter_mut().zip(&values) {
                let mut difference = value * scale;
                for (coefficient, earlier) in coefficients.iter().zip(&self.nodes) {
                    difference = (difference - coefficient) / (share - earlier);
                }
                coefficients[self.nodes.len()] = difference;
            }
            self.nodes.push(share);
        }
    }

    fn share(&self, time: f64) -> f64 {
        (time - self.span[0]) / (self.span[1] - self.span[0])
    }

    fn value(&self, state: StateId, time: f64) -> f64 {
        let share = self.share(time);
        let mut value = 0.0;
        for (node, coefficient) in self.nodes.iter().zip(&self.coefficients[state]).rev() {
            value = coefficient + (share - node) * value;
        }
        value
    }

    /// The derivative, by Horner's rule over intervals.
    fn derivative(&self, state: StateId, times: Interval) -> Interval {
        let shares = Interval::new(self.share(times.low), self.share(times.high));
        let mut value = Interval::ZERO;
        let mut derivative = Interval::ZERO;
        for (&node, &coefficient) in self.nodes.iter().zip(&self.coefficients[state]).rev() {
            let distance = shares - node.into();
            derivative = value + distance * derivative;
            value = Interval::point(coefficient) + distance * value;
        }
        derivative / (self.span[1] - self.span[0]).into()
    }

    fn steepness(&self, state: StateId, time: f64) -> f64 {
        self.derivative(state, time.into()).high.abs()
    }
}

/// A count below zero is read as zero.
impl Course for StepPolynomial {
    fn range(&self, state: StateId, times: Interval) -> Interval {
        let mut range = Interval::spanning(self.value(state, times.low), self.value(state, times.high));
        if times.low < times.high {
            let Interval { low: fall, high: rise, .. } = self.derivative(state, times);
            // A curve can pass its ends only by turning back, at no more than the lesser of its two extreme slopes.
            range = range.widened(rise.min(-fall).max(0.0) * (times.high - times.low));
        }
        Interval::new(range.low.max(0.0), range.high.max(0.0))
    }

    fn slope(&self, state: StateId, times: Interval) -> Interval {
        let derivative = self.derivative(state, times);
        if self.range(state, times).low > 0.0 { derivative } else { derivative.hull(Interval::ZERO) }
    }
}
