//! The limit equations of a sites or counts model, ready to be evaluated at every place.

use super::block::Block;
use super::layout::{Layout, Operators};
use super::operator::NOISE;
use super::partition::Partition;
use super::peaks::peaked_parts;
use super::pointwise::{Pointwise, Slot, SlotValues};
use super::thresholds::{Lifter, Threshold, jumps_with_state};
use super::time::OVERHEAD;
use super::vector::{largest, least};
use crate::error::{Error, Result};
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{Family, StateId, Symbol};
use crate::limit::{Evaluator, Quantity, System};
use std::collections::HashMap;

pub struct Equations<'g> {
    pub layout: Layout<'g>,
    pub operators: Operators,
    /// The stage that works out each derived field. It reads only those before it.
    pub(super) stages: Vec<Stage>,
    pub(super) derivatives: Pointwise,
    /// The derivatives with their comparisons still in them.
    written: Vec<Expr<Slot>>,
    pub(super) thresholds: Vec<Threshold>,
    /// Whether there are jumps with the state besides those.
    pub has_unlocated_jumps: bool,
    /// Whether thresholds were given up while the solution circled about one.
    pub(super) has_circled: bool,
    pub(super) peaks: Vec<Program<Slot>>,
    pub(super) inputs: Inputs,
    integrand: Block,
    /// Why an evaluation gave NaN, if that is known.
    pub failure: Option<Error>,
    /// Evaluations so far, or their equivalent, and those of them that following thresholds has lately taken.
    pub evaluations: f64,
    pub(super) threshold_work: f64,
}

/// What the expressions read, besides the time and the unknowns.
#[derive(Clone, Default)]
pub(super) struct Inputs {
    /// Empty if nothing reads them.
    totals: Vec<f64>,
    pub given: Vec<Vec<f64>>,
    /// Those that a partition gives as its rest are not kept.
    pub derived: Vec<Block>,
    partitions: Vec<Partition>,
}

pub(super) enum Stage {
    Integral {
        operator: usize,
        integrand: Box<Pointwise>,
        /// The integrand with its comparisons still in it.
        written: Expr<Slot>,
        /// The states whose unknowns the integrand is just the sum of, if it is that.
        states: Vec<StateId>,
    },
    Expectation(Box<Averaged>),
}

/// A Poisson expectation, with where to find what it reads.
pub(super) struct Averaged {
    evaluator: Evaluator,
    sources: Vec<(Quantity, Expr<Slot>)>,
}

impl Averaged {
    /// Where the series cannot be summed the value is NaN, and the reason is returned.
    pub fn evaluate(&mut self, values: SlotValues, out: &mut [f64]) -> Result<()> {
        out.fill(f64::NAN);
        for (place, out) in out.iter_mut().enumerate() {
            *out = self.evaluator.value(|quantity| match self.sources.iter().find(|source| source.0 == *quantity) {
                Some((_, Expr::Var(slot))) => values.at(*slot, place),
                source => source.and_then(|source| source.1.as_number()).unwrap_or(f64::NAN),
            })?;
        }
        Ok(())
    }
}

impl Inputs {
    pub fn values<'a>(&'a self, places: usize, time: f64, unknowns: &'a [f64]) -> SlotValues<'a> {
        let Self { totals, given, derived, partitions } = self;
        SlotValues { places, time, unknowns, totals, given, derived, partitions }
    }

    /// A copy in which every derived field is kept, and so can be changed alone.
    pub fn written_out(&self) -> Self {
        let mut copy = self.clone();
        for partition in std::mem::take(&mut copy.partitions) {
            partition.rest(&self.derived, 0, &mut copy.derived[partition.rest]);
        }
        copy
    }
}

impl<'g> Equations<'g> {
    pub fn new(layout: Layout<'g>, system: &System) -> Result<Self> {
        let mut equations = Self {
            integrand: Block::zeros(layout.places()),
            layout,
            operators: Operators::default(),
            stages: Vec::new(),
            derivatives: Pointwise::new(&[]),
            written: Vec::new(),
            thresholds: Vec::new(),
            has_unlocated_jumps: false,
            has_circled: false,
            peaks: Vec::new(),
            inputs: Inputs::default(),
            failure: None,
            evaluations: 0.0,
            threshold_work: 0.0,
        };
        let mut known = HashMap::new();
        for derivative in &system.derivatives {
            let bound = equations.bind(system, derivative, &mut known)?;
            equations.written.push(bound.inlined());
        }
        equations.compile(true);
        // Until the integrator finds that small values matter.
        equations.keep_digits(1.0);
        if equations.layout.graph.family == Family::Sites {
            equations.find_partitions();
        }
        Ok(equations)
    }

    /// Compiles the expressions. Thresholds at which an amount runs out are always followed, and others if asked for.
    pub(super) fn compile(&mut self, follow_all: bool) {
        let mut lifter = Lifter {
            thresholds: &mut self.thresholds,
            given: &mut self.inputs.given,
            places: self.layout.places(),
            only_running_out: !follow_all,
        };
        let mut lifted: Vec<_> = self.written.iter().map(|expr| lifter.lift(expr)).collect();
        self.derivatives = Pointwise::new(&lifted);
        for stage in &mut self.stages {
            if let Stage::Integral { integrand, written, .. } = stage {
                lifted.push(lifter.lift(written));
                **integrand = Pointwise::new(&lifted[lifted.len() - 1..]);
            }
        }
        self.has_unlocated_jumps = lifted.iter().any(jumps_with_state);
        let ranges: Vec<_> =
            self.inputs.given.iter().map(|field| Interval::new(least(field), largest(field))).collect();
        let range = |slot: Slot| if let Slot::Given(field) = slot { ranges[field] } else { Interval::new(0.0, 1e30) };
        let mut peaked = Vec::new();
        for part in lifted.iter().flat_map(|expr| peaked_parts(expr, &range)) {
            if !peaked.contains(&part) {
                peaked.push(part);
            }
        }
        self.peaks = peaked.iter().map(Program::of).collect();
    }

    /// What one evaluation costs, in evaluations of one unknown.
    pub fn cost(&self) -> f64 {
        let at_a_place = |stage: &Stage| match stage {
            Stage::Integral { operator, .. } => self.operators.built[*operator].cost(),
            Stage::Expectation(averaged) => averaged.evaluator.cost(),
        };
        let at_each_place = self.written.len() as f64 + self.stages.iter().map(at_a_place).sum::<f64>();
        at_each_place * self.layout.places() as f64 + OVERHEAD
    }

    pub fn has_thresholds(&self) -> bool {
        !self.thresholds.is_empty()
    }

    /// See [`Dynamics::keep_digits`](super::time::Dynamics::keep_digits).
    pub fn keep_digits(&mut self, depth: f64) -> f64 {
        // What is found as the rest has no digits where it is small.
        if depth < NOISE {
            self.inputs.partitions.clear();
        }
        self.operators.built.iter_mut().map(|operator| operator.keep_digits(depth)).fold(0.0, f64::max)
    }

    /// Says where each quantity of an expression is to be found, and adds the stages that it takes.
    fn bind(
        &mut self,
        system: &System,
        expr: &Expr<Quantity>,
        known: &mut HashMap<Quantity, Expr<Slot>>,
    ) -> Result<Expr<Slot>> {
        let graph = self.layout.graph;
        for quantity in expr.variables() {
            if known.contains_key(&quantity) {
                continue;
            }
            let bound = match quantity {
                Quantity::Given(Symbol::Time) => Expr::Var(Slot::Time),
                Quantity::Given(Symbol::Param(index)) => Expr::Number(graph.parameters[index].values[0]),
                Quantity::Given(symbol) => {
                    self.give(self.layout.locations.iter().map(|at| graph.read_local(symbol, at)).collect())
                }
                Quantity::Outflow(kernel) => self.give(self.layout.outflow(kernel)?),
                Quantity::OwnWeight(kernel) => self.give(self.layout.own_weight(kernel)?),
                Quantity::Unknown(state) => Expr::Var(Slot::Unknown(state)),
                Quantity::Total(state) => {
                    self.inputs.totals.resize(graph.states.len(), 0.0);
                    Expr::Var(Slot::Total(state))
                }
                Quantity::Integral(index) => {
                    let integral = &system.integrals[index];
                    let integrand = self.bind(system, &integral.integrand, known)?.inlined();
                    let operator =
                        self.operators.find(&self.layout, integral.kernel, integral.direction, integral.without_own)?;
                    let state = |term: &Expr<Slot>| {
                        if let Expr::Var(Slot::Unknown(state)) = term { Some(*state) } else { None }
                    };
                    let states =
                        integrand.flattened(Op::Add).iter().map(state).collect::<Option<_>>().unwrap_or_default();
                    let uncompiled = Box::new(Pointwise::new(&[]));
                    self.stage(Stage::Integral { operator, integrand: uncompiled, written: integrand, states })
                }
                Quantity::Expectation(index) => {
                    let evaluator = system.expectations[index].evaluator();
                    let source = |&input: &Quantity| Ok((input, self.bind(system, &Expr::Var(input), known)?));
                    let sources = evaluator.inputs().iter().map(source).collect::<Result<_>>()?;
                    self.stage(Stage::Expectation(Box::new(Averaged { evaluator, sources })))
                }
            };
            known.insert(quantity, bound);
        }
        Ok(expr.substitute(&mut |quantity| known[quantity].clone()))
    }

    fn give(&mut self, values: Vec<f64>) -> Expr<Slot> {
        if values.iter().all(|&value| value == values[0]) {
            return Expr::Number(values[0]);
        }
        self.inputs.given.push(values);
        Expr::Var(Slot::Given(self.inputs.given.len() - 1))
    }

    fn stage(&mut self, stage: Stage) -> Expr<Slot> {
        self.stages.push(stage);
        self.inputs.derived.push(Block::zeros(self.layout.places()));
        Expr::Var(Slot::Derived(self.stages.len() - 1))
    }

    fn find_partitions(&mut self) {
        for (index, operator) in self.operators.built.iter_mut().enumerate().filter(|own| own.1.is_spectral()) {
            let (mut members, mut covered) = (Vec::new(), Vec::<StateId>::new());
            for (member, stage) in self.stages.iter().enumerate() {
                if let Stage::Integral { operator, states, .. } = stage
                    && *operator == index
                    && !states.is_empty()
                    && !states.iter().any(|state| covered.contains(state))
                {
                    members.push(member);
                    covered.extend(states);
                }
            }
            if covered.len() == self.layout.graph.states.len() {
                self.inputs.partitions.push(Partition::new(members, operator, self.layout.places()));
            }
        }
    }

    /// Chooses anew which integrals are found as the rest.
    pub fn review_partitions(&mut self, unknowns: &[f64]) {
        for partition in &mut self.inputs.partitions {
            let totals: Vec<f64> = self.layout.totals(unknowns).collect();
            let share = |member: usize| match &self.stages[member] {
                Stage::Integral { states, .. } => states.iter().map(|&state| totals[state]).sum::<f64>(),
                Stage::Expectation(_) => 0.0,
            };
            partition.rest =
                partition.members.iter().copied().max_by(|&a, &b| share(a).total_cmp(&share(b))).unwrap_or(0);
        }
    }

    /// Writes the time derivatives of as many states as there is room for.
    pub fn evaluate(&mut self, time: f64, unknowns: &[f64], slopes: &mut [f64]) {
        self.evaluations += 1.0;
        if self.is_sliding() {
            self.slide(time, unknowns, slopes);
        } else {
            self.evaluate_as_sided(time, unknowns, slopes);
        }
    }

    /// The same with the present share of time on each side of each threshold.
    pub(super) fn evaluate_as_sided(&mut self, time: f64, unknowns: &[f64], slopes: &mut [f64]) {
        self.derive_fields(time, unknowns);
        self.evaluate_locally(time, unknowns, slopes);
    }

    /// Brings the totals, integrals and averages up to date.
    pub(super) fn derive_fields(&mut self, time: f64, unknowns: &[f64]) {
        let places = self.layout.places();
        self.inputs.totals.iter_mut().zip(self.layout.totals(unknowns)).for_each(|(total, value)| *total = value);

        for (index, stage) in self.stages.iter_mut().enumerate() {
            if self.inputs.partitions.iter().any(|partition| partition.rest == index) {
                continue;
            }
            let mut field = std::mem::take(&mut self.inputs.derived[index]);
            let values = self.inputs.values(places, time, unknowns);
            match stage {
                Stage::Integral { operator, states, .. } if states.len() == 1 => {
                    self.operators.built[*operator]
                        .apply(&unknowns[states[0].index() * places..][..places], &mut field);
                }
                Stage::Integral { operator, integrand, .. } => {
                    integrand.evaluate(values, &mut self.integrand);
                    self.operators.built[*operator].apply(&self.integrand, &mut field);
                }
                Stage::Expectation(averaged) => {
                    self.failure = averaged.evaluate(values, &mut field).err().or(self.failure.take())
                }
            }
            self.inputs.derived[index] = field;
        }
    }

    /// Writes the derivatives from the totals, integrals and averages as they stand.
    pub(super) fn evaluate_locally(&mut self, time: f64, unknowns: &[f64], slopes: &mut [f64]) {
        let places = self.layout.places();
        self.derivatives.evaluate(self.inputs.values(places, time, unknowns), slopes);
        for slopes in slopes.chunks_mut(places) {
            self.layout.outside.iter().for_each(|&place| slopes[place] = 0.0);
        }
    }
}
