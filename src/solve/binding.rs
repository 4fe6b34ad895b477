//! Turns the symbolic equations of `limit` into [`PlaceEquations`], by giving each quantity that they read a slot.
//!
//! Whatever is the same at every place and time becomes a number, so that it costs nothing in an evaluation.

use super::block::Block;
use super::derived::{BoundInput, DerivedField, ExpectationField, KernelIntegral};
use super::equations::PlaceEquations;
use super::layout::Layout;
use super::operator_set::{OperatorId, OperatorKey};
use super::partition::Partition;
use super::peaks::PeakFinder;
use super::pointwise::{Pointwise, Slot};
use super::thresholds::{ThresholdExtractor, ThresholdScope, jumps_with_state};
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Family, StateId, Symbol};
use crate::limit::{ExpectationId, IntegralId, Quantity, System};
use std::collections::HashMap;

impl<'g> PlaceEquations<'g> {
    pub fn new(layout: Layout<'g>, system: &System) -> Result<Self> {
        let mut binder = SlotBinder { equations: Self::empty(layout), system, bound: HashMap::new() };
        for derivative in &system.derivatives {
            let written = binder.bind(derivative)?.inlined();
            binder.equations.written.push(written);
        }

        let mut equations = binder.equations;
        equations.compile(ThresholdScope::All);
        // Until the integrator finds that small values matter.
        equations.keep_digits(1.0);
        if equations.layout.graph.family == Family::Sites {
            equations.find_partitions();
        }
        Ok(equations)
    }

    /// Compiles the derivatives and the integrands, with the comparisons in `scope` taken out as thresholds.
    pub fn compile(&mut self, scope: ThresholdScope) {
        let mut extractor = ThresholdExtractor {
            thresholds: &mut self.thresholds,
            given: &mut self.fields.given,
            places: self.layout.places(),
            scope,
        };
        let mut compiled: Vec<_> = self.written.iter().map(|expr| extractor.extract(expr)).collect();
        self.derivatives = Pointwise::new(&compiled);
        for derived in &mut self.derived {
            if let DerivedField::Integral(integral) = derived {
                let integrand = extractor.extract(&integral.written);
                integral.integrand = Pointwise::new(std::slice::from_ref(&integrand));
                compiled.push(integrand);
            }
        }

        self.has_unlocated_jumps = compiled.iter().any(jumps_with_state);
        self.peaks = PeakFinder::new(&compiled, &self.fields.given);
    }

    /// Finds the integrals that make a [`Partition`], under each kernel that takes Fourier transforms.
    fn find_partitions(&mut self) {
        for id in OperatorId::all(self.operators.built.len()) {
            let operator = &mut self.operators.built[id];
            if !operator.is_spectral() {
                continue;
            }
            let mut members = Vec::new();
            let mut covered: Vec<StateId> = Vec::new();
            for (index, derived) in self.derived.iter().enumerate() {
                if let DerivedField::Integral(integral) = derived
                    && integral.operator == id
                    && !integral.summed_states.is_empty()
                    && !integral.summed_states.iter().any(|state| covered.contains(state))
                {
                    members.push(index);
                    covered.extend(&integral.summed_states);
                }
            }
            if covered.len() == self.layout.graph.states.len() {
                self.fields.partitions.push(Partition::new(members, operator, self.layout.places()));
            }
        }
    }
}

struct SlotBinder<'g, 's> {
    equations: PlaceEquations<'g>,
    system: &'s System,
    /// The slot or the number of each quantity that has been met.
    bound: HashMap<Quantity, Expr<Slot>>,
}

impl SlotBinder<'_, '_> {
    /// The same expression in terms of slots. Adds the fields that it takes.
    fn bind(&mut self, expr: &Expr<Quantity>) -> Result<Expr<Slot>> {
        for quantity in expr.variables() {
            if !self.bound.contains_key(&quantity) {
                let source = self.source_of(quantity)?;
                self.bound.insert(quantity, source);
            }
        }
        Ok(expr.substitute(&mut |quantity| self.bound[quantity].clone()))
    }

    fn source_of(&mut self, quantity: Quantity) -> Result<Expr<Slot>> {
        let layout = &self.equations.layout;
        let graph = layout.graph;
        Ok(match quantity {
            Quantity::Given(Symbol::Time) => Expr::Var(Slot::Time),
            Quantity::Given(Symbol::Param(parameter)) => Expr::Number(graph.parameters[parameter].values[0]),
            Quantity::Given(symbol) => {
                self.add_given(layout.locations.iter().map(|at| graph.read_local(symbol, at)).collect())
            }
            Quantity::Outflow(kernel) => self.add_given(layout.outflow(kernel)?),
            Quantity::OwnWeight(kernel) => self.add_given(layout.own_weight(kernel)?),
            Quantity::Unknown(state) => Expr::Var(Slot::Unknown(state)),
            Quantity::Total(state) => {
                self.equations.fields.totals.resize(graph.states.len(), 0.0);
                Expr::Var(Slot::Total(state))
            }
            Quantity::Integral(id) => self.add_integral(id)?,
            Quantity::Expectation(id) => self.add_expectation(id)?,
        })
    }

    fn add_given(&mut self, values: Vec<f64>) -> Expr<Slot> {
        if values.iter().all(|&value| value == values[0]) {
            return Expr::Number(values[0]);
        }
        let given = &mut self.equations.fields.given;
        given.push(values);
        Expr::Var(Slot::Given(given.len() - 1))
    }

    fn add_integral(&mut self, id: IntegralId) -> Result<Expr<Slot>> {
        let integral = &self.system.integrals[id];
        let written = self.bind(&integral.integrand)?.inlined();
        let key =
            OperatorKey { kernel: integral.kernel, direction: integral.direction, without_own: integral.without_own };
        let operator = self.equations.operators.find(&self.equations.layout, key)?;
        let summed_states = summed_states(&written).unwrap_or_default();
        // The integrand is compiled later, together with the derivatives.
        let integral = KernelIntegral { operator, integrand: Pointwise::new(&[]), written, summed_states };
        Ok(self.add_derived(DerivedField::Integral(Box::new(integral))))
    }

    fn add_expectation(&mut self, id: ExpectationId) -> Result<Expr<Slot>> {
        let evaluator = self.system.expectations[id].evaluator();
        let mut inputs = Vec::new();
        for &quantity in evaluator.inputs().iter() {
            inputs.push(BoundInput { quantity, source: self.bind(&Expr::Var(quantity))? });
        }
        Ok(self.add_derived(DerivedField::Expectation(Box::new(ExpectationField { evaluator, inputs }))))
    }

    fn add_derived(&mut self, derived: DerivedField) -> Expr<Slot> {
        let equations = &mut self.equations;
        equations.derived.push(derived);
        equations.fields.derived.push(Block::zeros(equations.layout.places()));
        Expr::Var(Slot::Derived(equations.derived.len() - 1))
    }
}

/// The states, if an expression is just a sum of unknowns.
fn summed_states(expr: &Expr<Slot>) -> Option<Vec<StateId>> {
    let state_of = |term: &Expr<Slot>| if let Expr::Var(Slot::Unknown(state)) = term { Some(*state) } else { None };
    expr.flattened(Op::Add).iter().map(state_of).collect()
}
