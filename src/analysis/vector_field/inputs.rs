//! The values that the rates read at each place, and the evaluation of expressions over them.
//!
//! They are evaluated by the solver's [`Pointwise`], so what is undefined at 0 means the same here as there.

use super::place_data::PlaceData;
use super::switches::{RateInput, RateSwitch};
use crate::analysis::linear_algebra::Matrix;
use crate::error::Error;
use crate::expr::Expr;
use crate::graph::{Graph, Symbol};
use crate::limit::{Evaluator, Expectation, ExpectationId, IntegralId, Quantity};
use crate::solve::block::Block;
use crate::solve::pointwise::{Pointwise, Slot, SlotValues};
use crate::solve::vector::dot;

/// Compiled expressions, with room for their values.
pub struct ExprBatch {
    program: Pointwise,
    /// The Poisson series that it reads.
    series: Vec<ExpectationId>,
    /// Expression by expression, each over the places.
    pub results: Vec<f64>,
}

/// A Poisson average that is summed term by term.
struct SummedSeries {
    evaluator: Evaluator,
    /// Where it finds each of the evaluator's inputs.
    slots: Vec<(Quantity, Slot)>,
}

/// What the expressions read, besides the time and the unknowns.
#[derive(Default)]
pub struct InputValues {
    pub places: usize,
    /// The number of the system's integrals.
    pub integrals: usize,
    /// What each of `given` holds.
    names: Vec<RateInput>,
    given: Vec<Vec<f64>>,
    totals: Vec<f64>,
    /// The integrals, and then the Poisson series.
    derived: Vec<Block>,
    series: Vec<SummedSeries>,
    /// Why a series could not be summed.
    pub failure: Option<Error>,
}

impl InputValues {
    pub fn new(places: usize, states: usize, integrals: usize) -> Self {
        let derived = (0..integrals).map(|_| Block::zeros(places)).collect();
        Self { places, integrals, totals: vec![0.0; states], derived, ..Self::default() }
    }

    pub fn states(&self) -> usize {
        self.totals.len()
    }

    /// Where an input is kept. Room is made for it if it is new.
    fn slot(&mut self, input: RateInput) -> Slot {
        match input {
            RateInput::Quantity(Quantity::Given(Symbol::Time)) => Slot::Time,
            RateInput::Quantity(Quantity::Unknown(state)) => Slot::Unknown(state),
            RateInput::Quantity(Quantity::Total(state)) => Slot::Total(state),
            RateInput::Quantity(Quantity::Integral(integral)) => Slot::Derived(integral.index()),
            RateInput::Quantity(Quantity::Expectation(series)) => Slot::Derived(self.integrals + series.index()),
            RateInput::Quantity(Quantity::Given(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_))
            | RateInput::Switch(_) => {
                if let Some(index) = self.names.iter().position(|&name| name == input) {
                    return Slot::Given(index);
                }
                self.names.push(input);
                self.given.push(vec![0.0; self.places]);
                Slot::Given(self.names.len() - 1)
            }
        }
    }

    pub fn compile(&mut self, exprs: &[Expr<RateInput>]) -> ExprBatch {
        let mut series = Vec::new();
        let mut bind = |&input: &RateInput| {
            if let RateInput::Quantity(Quantity::Expectation(read)) = input
                && !series.contains(&read)
            {
                series.push(read);
            }
            Expr::Var(self.slot(input))
        };
        let bound: Vec<Expr<Slot>> = exprs.iter().map(|expr| expr.substitute(&mut bind)).collect();
        ExprBatch { program: Pointwise::new(&bound), series, results: vec![0.0; exprs.len() * self.places] }
    }

    /// Makes ready all of a system's Poisson series. Compiling a derivative may add to them, so this comes after that.
    pub fn add_series(&mut self, expectations: &[Expectation]) {
        for expectation in expectations {
            // A table of an expectation would hold for only one value of the parameters.
            let evaluator = Expectation { tabulated: false, ..expectation.clone() }.evaluator();
            let slots =
                evaluator.inputs().iter().map(|&input| (input, self.slot(RateInput::Quantity(input)))).collect();
            self.series.push(SummedSeries { evaluator, slots });
            self.derived.push(Block::zeros(self.places));
        }
    }

    pub fn read_parameters(&mut self, graph: &Graph, data: &PlaceData) {
        for (name, values) in self.names.iter().zip(&mut self.given) {
            match *name {
                RateInput::Quantity(Quantity::Given(symbol)) => {
                    *values = data.locations.iter().map(|at| graph.read_local(symbol, at)).collect();
                }
                RateInput::Quantity(quantity) => values.clone_from(&data.given[&quantity]),
                RateInput::Switch(_) => {}
            }
        }
    }

    pub fn read_totals(&mut self, data: &PlaceData, unknowns: &[f64]) {
        for (total, amounts) in self.totals.iter_mut().zip(unknowns.chunks(self.places)) {
            *total = dot(&data.weights, amounts);
        }
    }

    /// The `weights` are by switch and place.
    pub fn read_switches(&mut self, switches: &[RateSwitch], weights: &[f64]) {
        for (name, given) in self.names.iter().zip(&mut self.given) {
            match *name {
                RateInput::Switch(index) if switches[index].is_global => given.fill(weights[index * self.places]),
                RateInput::Switch(index) => given.copy_from_slice(&weights[index * self.places..][..self.places]),
                RateInput::Quantity(_) => {}
            }
        }
    }

    /// Sets an integral at each place from its kernel's matrix and its integrand.
    pub fn integrate(&mut self, integral: IntegralId, matrix: &Matrix, integrand: &[f64]) {
        for (place, sum) in self.derived[integral].iter_mut().enumerate() {
            *sum = dot(&matrix[place], integrand);
        }
    }

    fn values<'a>(&'a self, time: f64, unknowns: &'a [f64]) -> SlotValues<'a> {
        let Self { places, totals, given, derived, .. } = self;
        SlotValues { places: *places, time, unknowns, totals, given, derived, partitions: &[] }
    }

    /// Sums the series that a batch reads, and then evaluates it.
    pub fn evaluate(&mut self, batch: &mut ExprBatch, time: f64, unknowns: &[f64]) {
        let mut all_series = std::mem::take(&mut self.series);
        for &series in &batch.series {
            let SummedSeries { evaluator, slots } = &mut all_series[series];
            for place in 0..self.places {
                let values = self.values(time, unknowns);
                let sum = evaluator.value(|quantity| match slots.iter().find(|(known, _)| known == quantity) {
                    Some(&(_, slot)) => values.at(slot, place),
                    None => f64::NAN,
                });
                self.derived[self.integrals + series.index()][place] = match sum {
                    Ok(sum) => sum,
                    Err(failure) => {
                        self.failure = Some(failure);
                        f64::NAN
                    }
                };
            }
        }
        self.series = all_series;

        if !batch.results.is_empty() {
            batch.program.evaluate(self.values(time, unknowns), &mut batch.results);
        }
    }
}
