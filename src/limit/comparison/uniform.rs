//! Terms where every place has the same densities, as formulas and as numbers.

use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Coupling, Direction, Graph, KernelId, Symbol};
use crate::limit::equations::{Integral, System};
use crate::limit::poisson::{Evaluator, Expectation};
use crate::limit::quantity::{Quantity, TIME, reads_population, unknown};
use crate::limit::transitions::kernels_in_use;
use crate::space::PlaceId;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

fn number_of_places(graph: &Graph) -> f64 {
    graph.space.inside_places().count() as f64
}

/// The expression with the populations taken out of its sums over places.
pub fn at_uniform_densities(graph: &Graph, expr: &Expr<Quantity>, system: &mut System) -> Expr<Quantity> {
    expr.substitute(&mut |&quantity| match quantity {
        Quantity::Total(state) => Expr::Number(number_of_places(graph)) * unknown(state),
        Quantity::Integral(id) => {
            let integral = system.integrals[id].clone();
            let (outside, inside): (Vec<_>, Vec<_>) =
                integral.integrand.flattened(Op::Mul).into_iter().partition(reads_population);
            Expr::product(outside) * system.integral(Integral { integrand: Expr::product(inside), ..integral })
        }
        Quantity::Expectation(id) => {
            let expectation = system.expectations[id].clone();
            let expectation = expectation.with_quantities(&mut |part| at_uniform_densities(graph, part, system));
            expectation.listed(&mut system.expectations)
        }
        Quantity::Given(_) | Quantity::Unknown(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) => {
            Expr::Var(quantity)
        }
    })
}

/// A kernel's weights from one place.
struct WeightsFromPlace {
    inside: Vec<(PlaceId, f64)>,
    /// All that it sends beyond the edge.
    outside: f64,
}

/// Values at time 0 and at one place: the first patch, or the middle of a lattice.
pub struct UniformValues<'a> {
    graph: &'a Graph,
    system: &'a System,
    place: PlaceId,
    weights: HashMap<KernelId, WeightsFromPlace>,
    /// One for each expectation.
    evaluators: Vec<Evaluator>,
}

impl<'a> UniformValues<'a> {
    pub fn new(graph: &'a Graph, system: &'a System) -> Result<Self> {
        let middle = graph.space.domain().map_or(0, |domain| {
            let [columns, rows] = domain.nodes();
            columns * (rows / 2) + columns / 2
        });
        let place = graph.space.inside_places().min_by_key(|place| place.index().abs_diff(middle)).unwrap_or_default();

        let mut weights = HashMap::new();
        for kernel in kernels_in_use(graph) {
            if let Entry::Vacant(vacancy) = weights.entry(kernel) {
                let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
                let mut inside = Vec::new();
                coupling.row(place, |other, weight| inside.push((other, weight)));
                vacancy.insert(WeightsFromPlace { inside, outside: coupling.outside(place) });
            }
        }

        // For one place, tables over the means would not pay.
        let untabulated =
            |expectation: &Expectation| Expectation { tabulated: false, ..expectation.clone() }.evaluator();
        let evaluators = system.expectations.iter().map(untabulated).collect();
        Ok(Self { graph, system, place, weights, evaluators })
    }

    pub fn value(&mut self, expr: &Expr<Quantity>, densities: &[f64]) -> Result<f64> {
        // They are taken out for a while, since they change as they read from the rest.
        let mut evaluators = std::mem::take(&mut self.evaluators);
        let mut failure = None;
        let read = |&quantity: &Quantity| self.read(quantity, self.place, densities);
        let value = expr.value(|quantity| match *quantity {
            Quantity::Expectation(id) => evaluators[id].value(read).unwrap_or_else(|error| {
                failure = Some(error);
                f64::NAN
            }),
            _ => read(quantity),
        });
        self.evaluators = evaluators;
        failure.map_or(Ok(value), Err)
    }

    fn read(&self, quantity: Quantity, place: PlaceId, densities: &[f64]) -> f64 {
        let weighted_sum = |kernel: KernelId, value_at: &dyn Fn(PlaceId) -> f64| {
            self.weights[&kernel].inside.iter().map(|&(other, weight)| weight * value_at(other)).sum::<f64>()
        };
        match quantity {
            Quantity::Given(Symbol::Time) => 0.0,
            Quantity::Given(symbol) => self.graph.read_local(symbol, &self.graph.space.locate(place)),
            Quantity::Unknown(state) => densities[state],
            Quantity::Total(state) => number_of_places(self.graph) * densities[state],
            Quantity::Integral(id) => {
                let Integral { kernel, integrand, .. } = &self.system.integrals[id];
                weighted_sum(*kernel, &|other| integrand.value(|&quantity| self.read(quantity, other, densities)))
            }
            Quantity::Outflow(kernel) => weighted_sum(kernel, &|_| 1.0) + self.weights[&kernel].outside,
            Quantity::OwnWeight(kernel) => weighted_sum(kernel, &|other| if other == place { 1.0 } else { 0.0 }),
            Quantity::Expectation(_) => f64::NAN,
        }
    }

    /// Says where and when the values hold, if that matters to these expressions.
    pub fn remark<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr<Quantity>>) -> Option<String> {
        let inputs: Vec<Quantity> = exprs.into_iter().flat_map(|expr| self.system.inputs(expr)).collect();
        let depends_on_place = |quantity: &Quantity| match quantity {
            Quantity::Given(symbol) => symbol.is_local(),
            Quantity::Unknown(_) | Quantity::Total(_) => false,
            Quantity::Integral(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => true,
        };
        let mut phrases = Vec::new();
        if inputs.contains(&TIME) {
            phrases.push("at t = 0".to_owned());
        }
        if inputs.iter().any(depends_on_place) {
            phrases.push(self.graph.describe_location(&self.graph.space.locate(self.place)));
        }
        (!phrases.is_empty()).then(|| format!("The numbers are for the rates as they are {}.", phrases.join(" and ")))
    }
}
