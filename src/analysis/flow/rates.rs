//! The rates and the switches' levels at every place, with their symbolic derivatives.
//!
//! They are evaluated by the solver's [`Pointwise`], so what is undefined at 0 means the same here as there.

use super::linear::{Partial, Sloped};
use super::switches::{Input, Switch, with_switches};
use crate::analysis::matrix::Matrix;
use crate::analysis::setting::Setting;
use crate::error::{Error, Result};
use crate::expr::{Expr, Op};
use crate::graph::{Graph, Net, Symbol};
use crate::limit::{Evaluator, Expectation, Quantity, System};
use crate::solve::block::Block;
use crate::solve::pointwise::{Pointwise, Slot, Values};
use crate::solve::time::vector::dot;

/// Parameters stay symbols, so that one of these serves for all their values.
pub struct Rates {
    pub switches: Vec<Switch>,
    /// The integrals that a rate reads, each with its integrand.
    integrands: Vec<(usize, Stage)>,
    /// The rates, and then the levels.
    last: Stage,
    fields: Fields,
}

/// Expressions that are evaluated together.
struct Stage {
    count: usize,
    values: Outputs,
    /// The gross size of each expression, and then each partial derivative followed by its own gross size.
    details: Outputs,
    /// For each partial derivative: of which expression, and by what.
    pattern: Vec<(usize, Input)>,
}

struct Outputs {
    program: Pointwise,
    /// The Poisson series that it reads.
    series: Vec<usize>,
    /// Expression by expression, each over the places.
    results: Vec<f64>,
}

/// What the expressions read, besides the time and the unknowns.
#[derive(Default)]
struct Fields {
    places: usize,
    integrals: usize,
    /// What each of `given` holds.
    names: Vec<Input>,
    given: Vec<Vec<f64>>,
    totals: Vec<f64>,
    /// The integrals, and then the Poisson series.
    derived: Vec<Block>,
    /// Each with where it finds what it reads.
    series: Vec<(Evaluator, Vec<(Quantity, Slot)>)>,
    failure: Option<Error>,
}

impl Fields {
    fn slot(&mut self, input: Input) -> Slot {
        match input {
            Input::Quantity(Quantity::Given(Symbol::Time)) => Slot::Time,
            Input::Quantity(Quantity::Unknown(state)) => Slot::Unknown(state),
            Input::Quantity(Quantity::Total(state)) => Slot::Total(state),
            Input::Quantity(Quantity::Integral(index)) => Slot::Derived(index.index()),
            Input::Quantity(Quantity::Expectation(index)) => Slot::Derived(self.integrals + index.index()),
            Input::Quantity(Quantity::Given(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_)) | Input::Switch(_) => {
                if !self.names.contains(&input) {
                    self.names.push(input);
                    self.given.push(vec![0.0; self.places]);
                }
                Slot::Given(self.names.iter().position(|&name| name == input).unwrap_or_default())
            }
        }
    }

    fn compile(&mut self, exprs: &[Expr<Input>]) -> Outputs {
        let mut series = Vec::new();
        let mut bind = |&input: &Input| {
            if let Input::Quantity(Quantity::Expectation(index)) = input
                && !series.contains(&index.index())
            {
                series.push(index.index());
            }
            Expr::Var(self.slot(input))
        };
        let bound: Vec<Expr<Slot>> = exprs.iter().map(|expr| expr.substitute(&mut bind)).collect();
        Outputs { program: Pointwise::new(&bound), series, results: vec![0.0; exprs.len() * self.places] }
    }

    fn values<'a>(&'a self, time: f64, unknowns: &'a [f64]) -> Values<'a> {
        let Self { places, totals, given, derived, .. } = self;
        Values { places: *places, time, unknowns, totals, given, derived, partitions: &[] }
    }

    fn run(&mut self, outputs: &mut Outputs, time: f64, unknowns: &[f64]) {
        let mut series = std::mem::take(&mut self.series);
        for &index in &outputs.series {
            let (evaluator, slots) = &mut series[index];
            for place in 0..self.places {
                let values = self.values(time, unknowns);
                let slot = |quantity: &Quantity| slots.iter().find(|slot| slot.0 == *quantity);
                let sum = evaluator.value(|quantity| slot(quantity).map_or(f64::NAN, |slot| values.at(slot.1, place)));
                self.derived[self.integrals + index][place] = sum.unwrap_or_else(|failure| {
                    self.failure = Some(failure);
                    f64::NAN
                });
            }
        }
        self.series = series;
        if !outputs.results.is_empty() {
            outputs.program.evaluate(self.values(time, unknowns), &mut outputs.results);
        }
    }
}

/// The unknowns, totals, integrals and switches on which an expression depends.
fn dependencies(system: &System, expr: &Expr<Input>) -> Vec<Input> {
    let mut all = Vec::new();
    for input in expr.variables() {
        let inner = match input {
            Input::Quantity(quantity) => {
                let read = system.inputs(&Expr::Var(quantity)).into_iter();
                read.filter(|quantity| quantity.is_population()).map(Input::Quantity).collect()
            }
            Input::Switch(_) => vec![input],
        };
        for input in inner {
            if !all.contains(&input) {
                all.push(input);
            }
        }
    }
    all
}

fn plain(expr: &Expr<Quantity>) -> Expr<Input> {
    expr.inlined().substitute(&mut |&quantity| Expr::Var(Input::Quantity(quantity)))
}

/// The size against which an expression's round-off is judged. What is rewritten to keep its digits does not cancel.
fn gross_size(expr: &Expr<Input>) -> Expr<Input> {
    gross(&expr.keeping_digits(&Input::is_population))
}

/// What an expression would come to if nothing in it cancelled.
fn gross(expr: &Expr<Input>) -> Expr<Input> {
    let magnitude = |expr: &Expr<Input>| Expr::call(Op::Abs, [expr.clone()]);
    match expr {
        Expr::Call(op @ (Op::Add | Op::Mul), operands) => Expr::call(*op, operands.iter().map(gross)),
        Expr::Call(Op::Neg, operand) => gross(&operand[0]),
        Expr::Call(Op::Times, factors) => Expr::call(Op::Times, [magnitude(&factors[0]), gross(&factors[1])]),
        Expr::Call(op @ (Op::Div | Op::Ratio), parts) => Expr::call(*op, [gross(&parts[0]), magnitude(&parts[1])]),
        Expr::Call(Op::Pow, parts) if parts[1].as_number().is_some_and(|power| power > 1.0) => {
            gross(&parts[0]) * magnitude(&parts[0]).pow(parts[1].clone() - 1.0.into())
        }
        Expr::Call(Op::If, parts) => Expr::call(Op::If, [parts[0].clone(), gross(&parts[1]), gross(&parts[2])]),
        _ => magnitude(expr),
    }
}

/// The same value, with one side of each kink chosen where two meet. The derivatives by all the unknowns are then of that
/// one side, as Newton's method needs when an equilibrium lies on a kink, as under `min(F, M)` with equal sexes.
fn one_sided(expr: &Expr<Input>) -> Expr<Input> {
    let choose = |op: Op, a: Expr<Input>, b: Expr<Input>| {
        let prefers_first = Expr::call(if op == Op::Min { Op::LessEq } else { Op::GreaterEq }, [a.clone(), b.clone()]);
        Expr::call(Op::If, [prefers_first, a, b])
    };
    expr.rewritten(&mut |node| match &node {
        Expr::Call(Op::Abs, operand) => choose(Op::Max, operand[0].clone(), -operand[0].clone()),
        Expr::Call(op @ (Op::Min | Op::Max), operands) => {
            // What moves is preferred, so that `max(0, A)` rises from 0.
            let mut operands = operands.to_vec();
            operands.sort_by_key(|operand| !operand.reads(Input::is_population));
            let last = operands.pop().unwrap_or(node.clone());
            (0..operands.len()).rev().fold(last, |rest, index| choose(*op, operands[index].clone(), rest))
        }
        _ => node,
    })
}

impl Stage {
    fn new(system: &mut System, fields: &mut Fields, exprs: &[Expr<Input>]) -> Self {
        let mut details: Vec<Expr<Input>> = exprs.iter().map(gross_size).collect();
        let mut pattern = Vec::new();
        for (index, expr) in exprs.iter().enumerate() {
            let expr = &one_sided(expr);
            for by in dependencies(system, expr) {
                let partial = expr.derivative_by(&mut |&input| match (input, by) {
                    (Input::Quantity(quantity), Input::Quantity(by)) => {
                        plain(&system.derivative(&Expr::Var(quantity), by))
                    }
                    _ => f64::from(input == by).into(),
                });
                pattern.push((index, by));
                details.extend([partial.clone(), gross_size(&partial)]);
            }
        }
        Self { count: exprs.len(), values: fields.compile(exprs), details: fields.compile(&details), pattern }
    }
}

impl Rates {
    pub fn new(graph: &Graph, system: &mut System, setting: &Setting) -> Self {
        let mut switches = Vec::new();
        let mut exprs = Vec::new();
        for (index, term) in system.terms.iter().enumerate() {
            exprs.push(match graph.transitions[index].net {
                None => with_switches(graph, &term.rate, index, &mut switches),
                // The signed rate, of which the births are the positive part, is smooth where its halves are not.
                Some(Net::Births(_)) => with_switches(graph, &term.rate.children()[0], index, &mut switches),
                Some(Net::Deaths) => 0.0.into(),
            });
        }
        exprs.extend(switches.iter().map(Switch::level));

        let places = setting.weights.len();
        let mut fields = Fields { places, integrals: system.integrals.len(), ..Fields::default() };
        let last = Stage::new(system, &mut fields, &exprs);
        let mut integrands: Vec<(usize, Stage)> = Vec::new();
        for index in (0..system.integrals.len()).rev() {
            let stages = integrands.iter().map(|integrand| &integrand.1).chain([&last]);
            if stages
                .flat_map(|stage| &stage.pattern)
                .any(|read| read.1 == Input::Quantity(Quantity::Integral(crate::limit::IntegralId::new(index))))
            {
                let integrand = plain(&system.integrals[index].integrand);
                integrands.insert(0, (index, Stage::new(system, &mut fields, &[integrand])));
            }
        }
        for expectation in &system.expectations {
            // A table of an expectation would hold for only one value of the parameters.
            let evaluator = Expectation { tabulated: false, ..expectation.clone() }.evaluator();
            let slots = evaluator.inputs().iter().map(|&input| (input, fields.slot(Input::Quantity(input)))).collect();
            fields.series.push((evaluator, slots));
        }
        fields.derived = (0..fields.integrals + fields.series.len()).map(|_| Block::zeros(places)).collect();
        fields.totals = vec![0.0; graph.states.len()];
        let mut rates = Self { switches, integrands, last, fields };
        rates.read_parameters(graph, setting);
        rates
    }

    pub fn read_parameters(&mut self, graph: &Graph, setting: &Setting) {
        for (name, values) in self.fields.names.iter().zip(&mut self.fields.given) {
            match *name {
                Input::Quantity(Quantity::Given(symbol)) => {
                    *values = setting.locations.iter().map(|at| graph.read_local(symbol, at)).collect();
                }
                Input::Quantity(quantity) => values.clone_from(&setting.given[&quantity]),
                Input::Switch(_) => {}
            }
        }
    }

    /// Fails if a Poisson series could not be summed since this was last asked.
    pub fn require_series(&mut self) -> Result<()> {
        self.fields.failure.take().map_or(Ok(()), Err)
    }

    /// The rates and then the levels, each over the places. The `values` are the unknowns and then the weights.
    pub fn evaluate(&mut self, setting: &Setting, time: f64, values: &[f64], with_details: bool) -> &[f64] {
        let fields = &mut self.fields;
        let (unknowns, weights) = values.split_at(setting.start.len());
        for (total, amounts) in fields.totals.iter_mut().zip(unknowns.chunks(fields.places)) {
            *total = dot(&setting.weights, amounts);
        }
        for (name, given) in fields.names.iter().zip(&mut fields.given) {
            match *name {
                Input::Switch(index) if self.switches[index].is_global => given.fill(weights[index * fields.places]),
                Input::Switch(index) => given.copy_from_slice(&weights[index * fields.places..][..fields.places]),
                Input::Quantity(_) => {}
            }
        }
        for (index, stage) in &mut self.integrands {
            fields.run(&mut stage.values, time, unknowns);
            if with_details {
                fields.run(&mut stage.details, time, unknowns);
            }
            for (place, sum) in fields.derived[*index].iter_mut().enumerate() {
                *sum = dot(&setting.matrices[*index][place], &stage.values.results);
            }
        }
        fields.run(&mut self.last.values, time, unknowns);
        if with_details {
            fields.run(&mut self.last.details, time, unknowns);
        }
        &self.last.values.results
    }

    /// What was last evaluated with its details, by the chain rule through these `weights` and kernel `matrices`. They
    /// may be for more places than the model has, in which case its one place is repeated.
    pub fn sloped(&self, weights: &[f64], matrices: &[Matrix]) -> Vec<Sloped> {
        let places = weights.len();
        let mut integrals = vec![Vec::new(); self.fields.integrals * places];
        for (index, stage) in &self.integrands {
            let integrand = self.chain(stage, weights, &integrals);
            for (place, partials) in integrals[index * places..][..places].iter_mut().enumerate() {
                for (there, &weight) in integrand.iter().zip(&matrices[*index][place]).filter(|own| *own.1 != 0.0) {
                    partials.extend(there.partials.iter().map(|partial| partial.times(weight, weight.abs())));
                }
            }
        }
        self.chain(&self.last, weights, &integrals)
    }

    fn chain(&self, stage: &Stage, weights: &[f64], integrals: &[Vec<Partial>]) -> Vec<Sloped> {
        let places = weights.len();
        let states = self.fields.totals.len();
        let read = |outputs: &Outputs, index: usize, place: usize| {
            outputs.results[index * self.fields.places + place % self.fields.places]
        };
        let mut all = Vec::with_capacity(stage.count * places);
        for index in 0..stage.count {
            all.extend((0..places).map(|place| Sloped {
                value: read(&stage.values, index, place),
                gross: read(&stage.details, index, place),
                partials: Vec::new(),
            }));
        }
        for (entry, &(index, by)) in stage.pattern.iter().enumerate() {
            for place in 0..places {
                let value = read(&stage.details, stage.count + 2 * entry, place);
                let gross = read(&stage.details, stage.count + 2 * entry + 1, place).max(value.abs());
                if gross == 0.0 {
                    continue;
                }
                let partial = |column: usize| Partial { column, value, gross };
                let partials = &mut all[index * places + place].partials;
                match by {
                    Input::Quantity(Quantity::Unknown(state)) => partials.push(partial(state.index() * places + place)),
                    Input::Quantity(Quantity::Total(state)) => {
                        for (other, &weight) in weights.iter().enumerate().filter(|weight| *weight.1 != 0.0) {
                            partials.push(partial(state.index() * places + other).times(weight, weight));
                        }
                    }
                    Input::Quantity(Quantity::Integral(integral)) => {
                        let inner = &integrals[integral.index() * places + place];
                        partials.extend(inner.iter().map(|inner| inner.times(value, gross)));
                    }
                    Input::Switch(switch) => {
                        let place = if self.switches[switch].is_global { 0 } else { place };
                        partials.push(partial((states + switch) * places + place));
                    }
                    Input::Quantity(
                        Quantity::Given(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_),
                    ) => {}
                }
            }
        }
        all
    }
}
