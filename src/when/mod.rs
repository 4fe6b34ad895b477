//! What `when` means, for the simulator and the solver alike.
//!
//! A condition is a statement about real numbers, and a line fires each time it turns true, if only for an instant.
//! Doubles seldom hit such an instant: `mod(t, 1/12)` is hardly ever 0, and 3 × 0.1 is not 0.3. So two values that only
//! rounding sets apart are tied (`switches`), and the first tie or crossing is found by interval bounds (`trigger`).

mod slopes;
mod switches;
mod trigger;

pub use trigger::Trigger;

use crate::error::{Error, Result};
use crate::expr::{Interval, brief};
use crate::graph::{Formula, Graph, StateId};
use switches::Switched;

/// Times that differ by this share are one moment. It covers the 15 digits to which a row's time is rounded.
pub const SIMULTANEOUS: f64 = 128.0 * f64::EPSILON;
/// Rounds of firing at one moment, each set off by the last, past which they are taken never to end.
const LONGEST_CASCADE: usize = 1000;

/// The totals at one time.
#[derive(Clone)]
pub struct Moment {
    pub time: f64,
    pub totals: Vec<f64>,
    /// How far each total may be from its exact value within the moment. It is zero for whole counts.
    pub blur: Vec<f64>,
}

/// How the totals may run over a stretch of time.
pub trait Course {
    /// A range that holds a total over these times.
    fn range(&self, state: StateId, times: Interval) -> Interval;

    /// A range that holds its derivative.
    fn slope(&self, state: StateId, times: Interval) -> Interval;
}

/// What a line asks of one state.
pub struct Assignment {
    /// An index into the graph's interventions, and one into that line's assignments.
    pub intervention: usize,
    pub position: usize,
    pub state: StateId,
    pub before: f64,
    pub value: f64,
    /// What the value could be, but for rounding and the blur of the totals.
    pub range: Interval,
}

/// A model's `when` lines, with what each has seen so far.
#[derive(Clone)]
pub struct Lines<'g> {
    graph: &'g Graph,
    /// By line.
    pub triggers: Vec<Trigger>,
    right_hand_sides: Vec<Vec<Switched>>,
}

impl Moment {
    pub fn new(states: usize) -> Self {
        Self { time: 0.0, totals: vec![0.0; states], blur: vec![0.0; states] }
    }

    fn times(&self) -> Interval {
        Interval::point(self.time).widened(SIMULTANEOUS * self.time)
    }

    fn range(&self, state: StateId) -> Interval {
        let range = Interval::point(self.totals[state]).widened(self.blur[state]);
        Interval { low: range.low.max(0.0), ..range }
    }
}

impl<'g> Lines<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let compile = |formula: &Formula| Switched::number(&graph.resolve(formula));
        let lines = || graph.interventions.iter();
        Self {
            graph,
            triggers: lines().map(|line| Trigger::new(graph, &line.condition)).collect(),
            right_hand_sides: lines()
                .map(|line| line.assignments.iter().map(|own| compile(&own.formula)).collect())
                .collect(),
        }
    }

    /// Fires the lines whose conditions have turned true, and those that they set off, and tells whether there were
    /// any. `assign` gives the value that a state really takes.
    pub fn fire(&mut self, moment: &mut Moment, mut assign: impl FnMut(&Assignment) -> Result<f64>) -> Result<bool> {
        let mut rounds = 0;
        loop {
            let due: Vec<usize> = (0..self.triggers.len()).filter(|&index| self.triggers[index].look(moment)).collect();
            let Some(&first) = due.first() else { return Ok(rounds > 0) };
            rounds += 1;
            if rounds > LONGEST_CASCADE {
                let origin = self.graph.cite(self.graph.interventions[first].line);
                let time = brief(moment.time);
                return Err(Error::run(format!("{origin}: `when` lines set each other off without end at t = {time}")));
            }
            // Lines that fire together take their turns in the order written.
            for intervention in due {
                for assignment in self.assignments(intervention, moment) {
                    moment.totals[assignment.state] = assign(&assignment)?;
                    moment.blur[assignment.state] = match moment.blur[assignment.state] {
                        0.0 => 0.0,
                        _ => SIMULTANEOUS * moment.totals[assignment.state],
                    };
                }
            }
        }
    }

    /// A line reads all its right-hand sides before it sets any.
    fn assignments(&mut self, intervention: usize, moment: &Moment) -> Vec<Assignment> {
        let targets = &self.graph.interventions[intervention].assignments;
        let mut assignments = Vec::new();
        for (position, formula) in self.right_hand_sides[intervention].iter_mut().enumerate() {
            let state = targets[position].state;
            let range = formula.settle(moment.times(), |state| moment.range(state));
            let value = formula.value(moment.time, |state| moment.totals[state]);
            assignments.push(Assignment { intervention, position, state, before: moment.totals[state], value, range });
        }
        assignments
    }

    /// The line of the first condition that was NaN when last looked at.
    pub fn undefined(&self) -> Option<usize> {
        let index = self.triggers.iter().position(Trigger::is_undefined)?;
        Some(self.graph.interventions[index].line)
    }
}
