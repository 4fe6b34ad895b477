//! The right-hand side of a sites or counts model, at every place.
//!
//! An evaluation has two parts. First come the things that join places: the totals, and the derived fields such as
//! kernel integrals. After that each place's derivatives depend only on values at that place. `binding` sets all this
//! up, and `thresholds` adds what is needed where a rate jumps.

use super::block::Block;
use super::budget::EvaluationBudget;
use super::derived::{DerivedField, StoredFields};
use super::layout::Layout;
use super::operator::NOISE;
use super::operator_set::OperatorSet;
use super::peaks::PeakFinder;
use super::pointwise::{Pointwise, Slot};
use super::thresholds::StateThreshold;
use super::time::{OVERHEAD, TimedState};
use crate::error::Error;
use crate::expr::Expr;

pub struct PlaceEquations<'g> {
    pub layout: Layout<'g>,
    pub operators: OperatorSet,
    /// How each derived field is worked out. It reads only those before it.
    pub derived: Vec<DerivedField>,
    pub fields: StoredFields,
    /// By state.
    pub derivatives: Pointwise,
    /// The derivatives with their comparisons still in them.
    pub written: Vec<Expr<Slot>>,

    pub thresholds: Vec<StateThreshold>,
    /// Whether there are jumps with the state besides those.
    pub has_unlocated_jumps: bool,
    /// Whether thresholds were given up while the solution circled about one.
    pub has_circled: bool,
    /// The evaluations that following thresholds has taken since the integrator last asked.
    pub threshold_work: f64,
    pub peaks: PeakFinder,

    /// Why an evaluation gave NaN, if that is known.
    pub failure: Option<Error>,
    pub budget: EvaluationBudget,
    /// Scratch space.
    integrand: Block,
}

impl<'g> PlaceEquations<'g> {
    /// With no equations yet.
    pub fn empty(layout: Layout<'g>) -> Self {
        Self {
            integrand: Block::zeros(layout.places()),
            layout,
            operators: OperatorSet::default(),
            derived: Vec::new(),
            fields: StoredFields::default(),
            derivatives: Pointwise::new(&[]),
            written: Vec::new(),
            thresholds: Vec::new(),
            has_unlocated_jumps: false,
            has_circled: false,
            threshold_work: 0.0,
            peaks: PeakFinder::default(),
            failure: None,
            budget: EvaluationBudget::unlimited(),
        }
    }

    /// Writes the time derivatives of as many states as there is room for.
    pub fn evaluate(&mut self, time: f64, unknowns: &[f64], slopes: &mut [f64]) {
        self.budget.spend(1.0);
        if self.is_sliding() {
            self.evaluate_sliding(time, unknowns, slopes);
        } else {
            self.derive_fields(time, unknowns);
            self.evaluate_locally(time, unknowns, slopes);
        }
    }

    /// Brings the totals and the derived fields up to date.
    pub fn derive_fields(&mut self, time: f64, unknowns: &[f64]) {
        for (total, value) in self.fields.totals.iter_mut().zip(self.layout.totals(unknowns)) {
            *total = value;
        }

        for (index, derived) in self.derived.iter_mut().enumerate() {
            if self.fields.partitions.iter().any(|partition| partition.remainder == index) {
                continue;
            }
            // The field is taken out while it is written, so that the others can be read.
            let mut field = std::mem::take(&mut self.fields.derived[index]);
            let values = self.fields.values(self.layout.places(), time, unknowns);
            match derived {
                DerivedField::Integral(integral) => {
                    let operator = &mut self.operators.built[integral.operator];
                    if let [state] = integral.summed_states[..] {
                        operator.apply(&unknowns[self.layout.unknowns_of(state)], &mut field);
                    } else {
                        integral.integrand.evaluate(values, &mut self.integrand);
                        operator.apply(&self.integrand, &mut field);
                    }
                }
                DerivedField::Expectation(expectation) => {
                    if let Err(failure) = expectation.evaluate(values, &mut field) {
                        self.failure = Some(failure);
                    }
                }
            }
            self.fields.derived[index] = field;
        }
    }

    /// Writes the derivatives from the totals and the derived fields as they stand.
    pub fn evaluate_locally(&mut self, time: f64, unknowns: &[f64], slopes: &mut [f64]) {
        let values = self.fields.values(self.layout.places(), time, unknowns);
        self.derivatives.evaluate(values, slopes);
        self.layout.clear_outside(slopes);
    }

    /// What one evaluation costs, in evaluations of one unknown.
    pub fn cost(&self) -> f64 {
        let cost_of = |derived: &DerivedField| match derived {
            DerivedField::Integral(integral) => self.operators.built[integral.operator].cost(),
            DerivedField::Expectation(expectation) => expectation.evaluator.cost(),
        };
        let at_each_place = self.written.len() as f64 + self.derived.iter().map(cost_of).sum::<f64>();
        at_each_place * self.layout.places() as f64 + OVERHEAD
    }

    pub fn has_thresholds(&self) -> bool {
        !self.thresholds.is_empty()
    }

    /// See [`Dynamics::keep_digits`](super::time::Dynamics::keep_digits).
    pub fn keep_digits(&mut self, depth: f64) -> f64 {
        // What is found by subtraction has no digits where it is small.
        if depth < NOISE {
            self.fields.partitions.clear();
        }
        let mut round_off: f64 = 0.0;
        for operator in &mut self.operators.built {
            round_off = round_off.max(operator.keep_digits(depth));
        }
        round_off
    }

    /// Makes the greatest integral of each partition the one that is found by subtraction.
    pub fn review_partitions(&mut self, unknowns: &[f64]) {
        for partition in &mut self.fields.partitions {
            let totals: Vec<f64> = self.layout.totals(unknowns).collect();
            let share = |member: usize| -> f64 {
                let integral = self.derived[member].as_integral();
                integral.map_or(0.0, |integral| integral.summed_states.iter().map(|&state| totals[state]).sum())
            };
            let greatest = partition.members.iter().copied().max_by(|&a, &b| share(a).total_cmp(&share(b)));
            partition.remainder = greatest.unwrap_or(0);
        }
    }

    /// The share of the way through a step at which a rate has a peak that the step cannot have seen, if it has one.
    pub fn hidden_peak(&mut self, start: TimedState, end: TimedState) -> Option<f64> {
        if self.peaks.is_empty() {
            return None;
        }
        let mut inputs_at = |TimedState { time, state }: TimedState| {
            if self.peaks.reads_other_places() {
                self.derive_fields(time, state);
            }
            self.peaks.read_inputs(self.fields.values(self.layout.places(), time, state))
        };
        let before = inputs_at(start);
        let after = inputs_at(end);
        self.peaks.first_hidden(self.layout.places(), &before, &after)
    }
}
