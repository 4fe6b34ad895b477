//! Firing a model's `when` lines at one moment.
//!
//! Lines that are due together take their turns in the order written, and each reads all its right-hand sides before
//! it sets any. What they set may turn other conditions true, so this goes on in rounds until none is due.

use super::error::WhenError;
use super::formula::SwitchedFormula;
use super::moment::Moment;
use super::trigger::Trigger;
use super::tuning::LONGEST_CASCADE;
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{Graph, Intervention, StateId};

/// A model's `when` lines, with what each has seen so far.
#[derive(Clone)]
pub struct WhenLines<'g> {
    graph: &'g Graph,
    /// By line.
    pub triggers: Vec<Trigger>,
    /// By line, one for each of its assignments.
    right_hand_sides: Vec<Vec<SwitchedFormula>>,
}

/// What a line that fires asks of one state.
pub struct PendingAssignment {
    /// An index into the graph's interventions, and one into that line's assignments.
    pub intervention: usize,
    pub position: usize,
    pub state: StateId,
    pub before: f64,
    pub value: f64,
    /// What the value could be, but for rounding and the blur of the totals.
    pub range: Interval,
}

impl<'g> WhenLines<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let right_hand_sides = |line: &Intervention| {
            let resolved = line.assignments.iter().map(|assignment| graph.resolve(&assignment.formula));
            resolved.map(|formula| SwitchedFormula::number(&formula)).collect()
        };
        Self {
            graph,
            triggers: graph.interventions.iter().map(|line| Trigger::new(graph, &line.condition)).collect(),
            right_hand_sides: graph.interventions.iter().map(right_hand_sides).collect(),
        }
    }

    /// Fires the lines whose conditions have turned true, and those that they set off, and tells whether there were
    /// any. `assign` gives the value that a state really takes.
    pub fn fire(
        &mut self,
        moment: &mut Moment,
        mut assign: impl FnMut(&PendingAssignment) -> Result<f64>,
    ) -> Result<bool> {
        let mut rounds = 0;
        loop {
            let due = self.due_lines(moment);
            let Some(&first) = due.first() else { return Ok(rounds > 0) };
            rounds += 1;
            if rounds > LONGEST_CASCADE {
                let origin = self.graph.cite(self.graph.interventions[first].line);
                return Err(WhenError::EndlessCascade { origin, time: moment.time }.into());
            }
            for intervention in due {
                for assignment in self.assignments(intervention, moment) {
                    moment.set_total(assignment.state, assign(&assignment)?);
                }
            }
        }
    }

    /// Reads every condition, and gives the lines whose conditions have turned true.
    fn due_lines(&mut self, moment: &Moment) -> Vec<usize> {
        let mut due = Vec::new();
        for (intervention, trigger) in self.triggers.iter_mut().enumerate() {
            if trigger.look(moment) {
                due.push(intervention);
            }
        }
        due
    }

    /// Reads a line's right-hand sides.
    fn assignments(&mut self, intervention: usize, moment: &Moment) -> Vec<PendingAssignment> {
        let targets = &self.graph.interventions[intervention].assignments;
        let mut assignments = Vec::new();
        for (position, formula) in self.right_hand_sides[intervention].iter_mut().enumerate() {
            let state = targets[position].state;
            let before = moment.totals[state];
            let range = formula.settle(moment.times(), |state| moment.range(state));
            let value = formula.value(moment.time, |state| moment.totals[state]);
            assignments.push(PendingAssignment { intervention, position, state, before, value, range });
        }
        assignments
    }

    /// The line of the first condition that was NaN when last looked at.
    pub fn undefined(&self) -> Option<usize> {
        let intervention = self.triggers.iter().position(Trigger::is_undefined)?;
        Some(self.graph.interventions[intervention].line)
    }
}
