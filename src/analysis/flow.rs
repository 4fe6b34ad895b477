//! The limit equations of a well-mixed or patch model as one vector field, with its exact Jacobian.

use super::matrix::Matrix;
use super::setting::{Setting, names};
use crate::Result;
use crate::expr::{Expr, Program};
use crate::graph::{Family, Graph, Symbol};
use crate::limit::{Evaluator, Expectation, Quantity, System};
use crate::solve::pointwise::{TRACE, mend, with_safe_roots};
use crate::solve::time::Dynamics;
use crate::solve::time::vector::{add_scaled, dot, largest};
use std::sync::Arc;

/// Unknowns are stored state by state, each over all places.
pub struct Flow {
    pub graph: Arc<Graph>,
    pub system: System,
    pub setting: Setting,
    /// One for each integral, and last the derivatives.
    blocks: Vec<Block>,
    rates: Program<Quantity>,
    series: Vec<Evaluator>,
    /// The values of each block's expressions by place; for an integral, after the kernel.
    results: Vec<Vec<f64>>,
    /// The same for the partial derivatives.
    partials: Vec<Vec<f64>>,
}

/// Expressions with their symbolic partial derivatives. Parameters stay symbols, so one block serves for all values.
struct Block {
    count: usize,
    values: Program<Quantity>,
    partials: Program<Quantity>,
    /// For each partial derivative: of which expression, and by what.
    pattern: Vec<(usize, Quantity)>,
}

impl Block {
    fn new(system: &mut System, exprs: &[Expr<Quantity>]) -> Self {
        let by_each =
            |(index, expr)| system.inputs(expr).into_iter().filter(|by| by.is_population()).map(move |by| (index, by));
        let pattern: Vec<(usize, Quantity)> = exprs.iter().enumerate().flat_map(by_each).collect();
        let partials: Vec<_> = pattern.iter().map(|&(index, by)| system.derivative(&exprs[index], by)).collect();
        Self { count: exprs.len(), values: compile(exprs), partials: compile(&partials), pattern }
    }
}

fn compile(exprs: &[Expr<Quantity>]) -> Program<Quantity> {
    Program::new(&exprs.iter().map(|expr| with_safe_roots(&expr.inlined())).collect::<Vec<_>>())
}

/// Reads quantities at a place.
struct Reader<'a> {
    graph: &'a Graph,
    setting: &'a Setting,
    time: f64,
    unknowns: &'a [f64],
    integrals: &'a [Vec<f64>],
}

impl Reader<'_> {
    fn read(&self, quantity: Quantity, place: usize) -> f64 {
        let places = self.setting.locations.len();
        match quantity {
            Quantity::Given(Symbol::Time) => self.time,
            Quantity::Given(symbol) => self.graph.read_local(symbol, &self.setting.locations[place]),
            Quantity::Unknown(state) => self.unknowns[state * places + place],
            Quantity::Total(state) => dot(&self.setting.weights, &self.unknowns[state * places..]),
            Quantity::Integral(index) => self.integrals[index][place],
            Quantity::Outflow(_) | Quantity::OwnWeight(_) => self.setting.given[&quantity][place],
            Quantity::Expectation(_) => f64::NAN,
        }
    }

    /// Writes `count` outputs, each over the places. As in the solver, what is undefined at 0 is read just above it.
    fn run(&self, program: &mut Program<Quantity>, count: usize, series: &mut [Evaluator], out: &mut Vec<f64>) {
        let places = self.setting.locations.len();
        out.resize(count * places, 0.0);
        for place in (0..places).filter(|&place| self.setting.weights[place] > 0.0) {
            let mut read = |quantity: Quantity| match quantity {
                Quantity::Expectation(index) => {
                    series[index].value(|&input| self.read(input, place)).unwrap_or(f64::NAN)
                }
                _ => self.read(quantity, place),
            };
            program.run(|&quantity| read(quantity));
            (0..count).for_each(|index| out[index * places + place] = program.output(index));
            if !(0..count).all(|index| program.output(index).is_finite()) {
                program.run(|&quantity| match (quantity, read(quantity)) {
                    (Quantity::Unknown(_) | Quantity::Total(_), value) => value.max(TRACE),
                    (Quantity::Integral(_), 0.0) => TRACE,
                    (_, value) => value,
                });
                (0..count).for_each(|index| mend(&mut out[index * places + place], program.output(index)));
            }
        }
    }
}

impl Flow {
    pub fn new(graph: &Arc<Graph>, mut system: System) -> Result<Self> {
        let integrands = system.integrals.iter().map(|integral| vec![integral.integrand.clone()]);
        let lists: Vec<_> = integrands.chain([system.derivatives.clone()]).collect();
        let blocks: Vec<Block> = lists.iter().map(|exprs| Block::new(&mut system, exprs)).collect();
        let rates = compile(&system.terms.iter().map(|term| term.rate.clone()).collect::<Vec<_>>());
        // A table of an expectation would hold for only one value of the parameters.
        let series =
            system.expectations.iter().map(|own| Expectation { tabulated: false, ..own.clone() }.evaluator()).collect();
        let (setting, results) = (Setting::new(graph, &system, None)?, vec![Vec::new(); blocks.len()]);
        let mut flow =
            Self { graph: graph.clone(), system, setting, blocks, rates, series, partials: results.clone(), results };
        flow.require_series()?;
        Ok(flow)
    }

    /// Fails if a Poisson series cannot be summed at the start.
    fn require_series(&mut self) -> Result<()> {
        let start = self.setting.start.clone();
        self.evaluate(0.0, &start, false);
        let reader = Reader {
            graph: &self.graph,
            setting: &self.setting,
            time: 0.0,
            unknowns: &start,
            integrals: &self.results,
        };
        self.series.iter_mut().try_for_each(|series| series.value(|&input| reader.read(input, 0)).map(drop))
    }

    /// Moves to the same model with other values of its parameters, for which the same equations hold.
    pub fn move_to(&mut self, graph: &Arc<Graph>) -> Result<()> {
        self.system.scale = graph.scale.map_or(1.0, |scale| graph.parameters[scale].values[0]);
        (self.setting, self.graph) = (Setting::new(graph, &self.system, Some(&self.setting))?, graph.clone());
        Ok(())
    }

    pub fn places(&self) -> usize {
        self.setting.locations.len()
    }

    pub fn size(&self) -> usize {
        self.setting.start.len()
    }

    pub fn names(&self) -> Vec<String> {
        names(&self.graph, self.places())
    }

    /// What an unknown is multiplied by to be in the units of the output.
    pub fn unit(&self) -> f64 {
        self.system.scale * if self.graph.family == Family::Sites { 1.0 } else { self.setting.weights[0] }
    }

    /// The value of each of the system's derivatives, by place.
    pub fn slopes(&mut self, time: f64, unknowns: &[f64]) -> &[f64] {
        self.evaluate(time, unknowns, false);
        &self.results[self.blocks.len() - 1]
    }

    /// The slopes and their Jacobian.
    pub fn linearise(&mut self, time: f64, unknowns: &[f64]) -> (Vec<f64>, Matrix) {
        self.evaluate(time, unknowns, true);
        (self.results[self.blocks.len() - 1].clone(), self.jacobian(&self.setting.weights, &self.setting.matrices))
    }

    /// The rate of each of the system's terms, by place.
    pub fn firings(&mut self, time: f64, unknowns: &[f64]) -> Vec<f64> {
        self.evaluate(time, unknowns, false);
        let (reader, mut rates) = (
            Reader { graph: &self.graph, setting: &self.setting, time, unknowns, integrals: &self.results },
            Vec::new(),
        );
        reader.run(&mut self.rates, self.system.terms.len(), &mut self.series, &mut rates);
        rates
    }

    /// Says which transition fires at a negative rate in this state, if one does.
    pub fn negative_rate(&mut self, unknowns: &[f64]) -> Option<String> {
        let rates = self.firings(0.0, unknowns);
        let index = rates.iter().position(|&rate| rate < -1e-9 * largest(&rates).max(largest(unknowns)))?;
        let transition = &self.graph.transitions[index / self.places()];
        Some(format!("the rate of `{}` ({}) is negative", transition.title(), self.graph.cite(transition.line)))
    }

    fn evaluate(&mut self, time: f64, unknowns: &[f64], with_partials: bool) {
        let (places, setting, graph) = (self.places(), &self.setting, &self.graph);
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let (integrals, own) = self.results.split_at_mut(index);
            let reader = Reader { graph, setting, time, unknowns, integrals };
            reader.run(&mut block.values, block.count, &mut self.series, &mut own[0]);
            if with_partials {
                reader.run(&mut block.partials, block.pattern.len(), &mut self.series, &mut self.partials[index]);
            }
            if let Some(matrix) = setting.matrices.get(index) {
                own[0] = (0..places).map(|place| dot(&matrix[place], &own[0])).collect();
            }
        }
    }

    /// The Jacobian at the unknowns last linearised, by the chain rule through these `weights` and kernel `matrices`.
    /// They may be for more places than the model has, in which case its one place is repeated.
    pub fn jacobian(&self, weights: &[f64], matrices: &[Matrix]) -> Matrix {
        let (places, own_places) = (weights.len(), self.places());
        let size = self.graph.states.len() * places;
        let mut gradients: Vec<Vec<f64>> = Vec::new();
        for (index, (block, partials)) in self.blocks.iter().zip(&self.partials).enumerate() {
            let mut rows = vec![0.0; block.count * places * size];
            for (&(expr, by), partials) in block.pattern.iter().zip(partials.chunks(own_places)) {
                for place in 0..places {
                    let (row, partial) =
                        (&mut rows[(expr * places + place) * size..][..size], partials[place % own_places]);
                    match by {
                        Quantity::Unknown(state) => row[state * places + place] += partial,
                        Quantity::Total(state) => add_scaled(&mut row[state * places..], partial, weights),
                        Quantity::Integral(earlier) => add_scaled(row, partial, &gradients[earlier][place * size..]),
                        _ => {}
                    }
                }
            }
            let Some(matrix) = matrices.get(index) else { return Matrix { size, entries: rows } };
            let mut summed = vec![0.0; rows.len()];
            for (entry, value) in rows.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                (0..places)
                    .for_each(|place| summed[place * size + entry % size] += matrix[place][entry / size] * value);
            }
            gradients.push(summed);
        }
        Matrix::zeros(size)
    }
}

impl Dynamics for Flow {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        slope.copy_from_slice(self.slopes(time, state));
    }

    fn describe(&self, unknown: usize) -> String {
        self.names().swap_remove(unknown)
    }

    fn repair(&mut self, state: &mut [f64]) {
        state.iter_mut().for_each(|value| *value = value.max(0.0));
    }
}
