//! The rates and the switches' levels at every place, with their derivatives.
//!
//! The integrands of the kernel sums are evaluated first, in turn, and then the rates. Each is differentiated
//! symbolically by what it reads directly, and the chain rule takes that through the sums to the unknowns.

use super::inputs::{ExprBatch, InputValues};
use super::linearisation::{Differentiated, Partial};
use super::place_data::{PlaceData, unknown_of};
use super::rewriting::{gross_size, one_sided};
use super::switches::{RateInput, RateSwitch, with_switches};
use crate::analysis::linear_algebra::Matrix;
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{Graph, Net, TransitionId};
use crate::limit::{IntegralId, Quantity, System};

/// How much of the rates is to be evaluated.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Values,
    /// The values, their derivatives, and the gross sizes of both.
    Derivatives,
}

/// Parameters stay symbols, so that one of these serves for all their values.
pub struct CompiledRates {
    pub switches: Vec<RateSwitch>,
    /// The integrals that a rate reads, each after any that it reads itself.
    integrands: Vec<IntegrandStage>,
    /// The rates, and then the levels.
    last: RateStage,
    inputs: InputValues,
}

struct IntegrandStage {
    integral: IntegralId,
    stage: RateStage,
}

/// Expressions that are evaluated together.
struct RateStage {
    count: usize,
    values: ExprBatch,
    /// The gross size of each expression, and then each partial derivative followed by its own gross size.
    details: ExprBatch,
    /// One for each partial derivative.
    dependencies: Vec<RateDependency>,
}

/// Which expression of a stage is differentiated, and by what.
#[derive(Clone, Copy)]
struct RateDependency {
    expr: usize,
    by: RateInput,
}

/// The unknowns, totals, integrals and switches on which an expression depends.
fn varying_inputs(system: &System, expr: &Expr<RateInput>) -> Vec<RateInput> {
    let mut all = Vec::new();
    for input in expr.variables() {
        let inner = match input {
            RateInput::Quantity(quantity) => {
                let read = system.inputs(&Expr::Var(quantity)).into_iter();
                read.filter(|quantity| quantity.is_population()).map(RateInput::Quantity).collect()
            }
            RateInput::Switch(_) => vec![input],
        };
        for input in inner {
            if !all.contains(&input) {
                all.push(input);
            }
        }
    }
    all
}

fn without_switches(expr: &Expr<Quantity>) -> Expr<RateInput> {
    expr.inlined().substitute(&mut |&quantity| Expr::Var(RateInput::Quantity(quantity)))
}

impl RateStage {
    fn new(system: &mut System, inputs: &mut InputValues, exprs: &[Expr<RateInput>]) -> Self {
        let mut details: Vec<Expr<RateInput>> = exprs.iter().map(gross_size).collect();
        let mut dependencies = Vec::new();
        for (index, expr) in exprs.iter().enumerate() {
            let expr = &one_sided(expr);
            for by in varying_inputs(system, expr) {
                let partial = expr.derivative_by(&mut |&input| match (input, by) {
                    (RateInput::Quantity(quantity), RateInput::Quantity(by)) => {
                        without_switches(&system.derivative(&Expr::Var(quantity), by))
                    }
                    _ => f64::from(input == by).into(),
                });
                dependencies.push(RateDependency { expr: index, by });
                details.extend([partial.clone(), gross_size(&partial)]);
            }
        }
        Self { count: exprs.len(), values: inputs.compile(exprs), details: inputs.compile(&details), dependencies }
    }

    fn reads(&self, integral: IntegralId) -> bool {
        self.dependencies.iter().any(|dependency| dependency.by == RateInput::Quantity(Quantity::Integral(integral)))
    }

    fn evaluate(&mut self, inputs: &mut InputValues, time: f64, unknowns: &[f64], wanted: Wanted) {
        inputs.evaluate(&mut self.values, time, unknowns);
        if wanted == Wanted::Derivatives {
            inputs.evaluate(&mut self.details, time, unknowns);
        }
    }
}

impl CompiledRates {
    pub fn new(graph: &Graph, system: &mut System, data: &PlaceData) -> Self {
        let mut switches = Vec::new();
        let mut exprs = Vec::new();
        for (transition, term) in TransitionId::enumerate(&system.terms) {
            exprs.push(match graph.transitions[transition].net {
                None => with_switches(graph, &term.rate, transition, &mut switches),
                // The signed rate, of which the births are the positive part, is smooth where its halves are not.
                Some(Net::Births(_)) => with_switches(graph, &term.rate.children()[0], transition, &mut switches),
                Some(Net::Deaths) => 0.0.into(),
            });
        }
        exprs.extend(switches.iter().map(RateSwitch::level));

        let mut inputs = InputValues::new(data.weights.len(), graph.states.len(), system.integrals.len());
        let last = RateStage::new(system, &mut inputs, &exprs);
        // An integrand reads only earlier integrals, so going backwards finds all that are needed.
        let mut integrands: Vec<IntegrandStage> = Vec::new();
        for integral in IntegralId::all(system.integrals.len()).rev() {
            if last.reads(integral) || integrands.iter().any(|later| later.stage.reads(integral)) {
                let integrand = without_switches(&system.integrals[integral].integrand);
                let stage = RateStage::new(system, &mut inputs, &[integrand]);
                integrands.insert(0, IntegrandStage { integral, stage });
            }
        }
        inputs.add_series(&system.expectations);
        inputs.read_parameters(graph, data);
        Self { switches, integrands, last, inputs }
    }

    pub fn read_parameters(&mut self, graph: &Graph, data: &PlaceData) {
        self.inputs.read_parameters(graph, data);
    }

    /// Fails if a Poisson series could not be summed since this was last asked.
    pub fn require_series(&mut self) -> Result<()> {
        self.inputs.failure.take().map_or(Ok(()), Err)
    }

    /// The rates and then the levels, each over the places. The `values` are the unknowns and then the weights.
    pub fn evaluate(&mut self, data: &PlaceData, time: f64, values: &[f64], wanted: Wanted) -> &[f64] {
        let (unknowns, weights) = values.split_at(data.start.len());
        self.inputs.read_totals(data, unknowns);
        self.inputs.read_switches(&self.switches, weights);
        for IntegrandStage { integral, stage } in &mut self.integrands {
            stage.evaluate(&mut self.inputs, time, unknowns, wanted);
            self.inputs.integrate(*integral, &data.matrices[*integral], &stage.values.results);
        }
        self.last.evaluate(&mut self.inputs, time, unknowns, wanted);
        &self.last.values.results
    }

    /// What was last evaluated with its derivatives, by the chain rule through the places' `weights` in a total and the
    /// kernel `matrices`. They may be for more places than the model has, in which case its one place is repeated.
    pub fn differentiated(&self, weights: &[f64], matrices: &[Matrix]) -> Vec<Differentiated> {
        let places = weights.len();
        // The derivatives of each integral at each place.
        let mut integrals = vec![Vec::new(); self.inputs.integrals * places];
        for IntegrandStage { integral, stage } in &self.integrands {
            let integrand = self.chain_rule(stage, weights, &integrals);
            for (place, partials) in integrals[integral.index() * places..][..places].iter_mut().enumerate() {
                for (there, &weight) in integrand.iter().zip(&matrices[*integral][place]) {
                    if weight != 0.0 {
                        partials.extend(there.partials.iter().map(|partial| partial.times(weight, weight.abs())));
                    }
                }
            }
        }
        self.chain_rule(&self.last, weights, &integrals)
    }

    /// A stage's expressions at each place, with their derivatives by the columns.
    fn chain_rule(&self, stage: &RateStage, weights: &[f64], integrals: &[Vec<Partial>]) -> Vec<Differentiated> {
        let places = weights.len();
        let stored = self.inputs.places;
        let read = |batch: &ExprBatch, expr: usize, place: usize| batch.results[expr * stored + place % stored];
        let mut all = Vec::with_capacity(stage.count * places);
        for expr in 0..stage.count {
            all.extend((0..places).map(|place| Differentiated {
                value: read(&stage.values, expr, place),
                gross: read(&stage.details, expr, place),
                partials: Vec::new(),
            }));
        }

        for (entry, &RateDependency { expr, by }) in stage.dependencies.iter().enumerate() {
            for place in 0..places {
                let value = read(&stage.details, stage.count + 2 * entry, place);
                let gross = read(&stage.details, stage.count + 2 * entry + 1, place).max(value.abs());
                if gross == 0.0 {
                    continue;
                }
                let partial = |column: usize| Partial { column, value, gross };
                let partials = &mut all[expr * places + place].partials;
                match by {
                    RateInput::Quantity(Quantity::Unknown(state)) => {
                        partials.push(partial(unknown_of(state, place, places)))
                    }
                    RateInput::Quantity(Quantity::Total(state)) => {
                        for (other, &weight) in weights.iter().enumerate() {
                            if weight != 0.0 {
                                partials.push(partial(unknown_of(state, other, places)).times(weight, weight));
                            }
                        }
                    }
                    RateInput::Quantity(Quantity::Integral(integral)) => {
                        let inner = &integrals[integral.index() * places + place];
                        partials.extend(inner.iter().map(|inner| inner.times(value, gross)));
                    }
                    RateInput::Switch(switch) => {
                        let place = if self.switches[switch].is_global { 0 } else { place };
                        partials.push(partial((self.inputs.states() + switch) * places + place));
                    }
                    RateInput::Quantity(
                        Quantity::Given(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_),
                    ) => {}
                }
            }
        }
        all
    }
}
