//! Terms where every place has the same densities.

use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::KernelId;
use crate::graph::{Coupling, Direction, Graph, Symbol};
use crate::limit::{Evaluator, Integral, Quantity, System};
use crate::space::PlaceId;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

fn places(graph: &Graph) -> impl Iterator<Item = PlaceId> {
    graph.space.inside_places()
}

/// The expression with the populations taken out of its sums over places.
pub fn everywhere(graph: &Graph, expr: &Expr<Quantity>, system: &mut System) -> Expr<Quantity> {
    expr.substitute(&mut |&quantity| match quantity {
        Quantity::Total(state) => Expr::Number(places(graph).count() as f64) * Expr::Var(Quantity::Unknown(state)),
        Quantity::Integral(index) => {
            let integral = system.integrals[index].clone();
            let factors = integral.integrand.flattened(Op::Mul).into_iter();
            let (outside, inside): (Vec<_>, Vec<_>) =
                factors.partition(|factor| factor.reads(|quantity| quantity.is_population()));
            Expr::product(outside) * system.integral(Integral { integrand: Expr::product(inside), ..integral })
        }
        Quantity::Expectation(index) => {
            let expectation = system.expectations[index].clone();
            let expectation = expectation.with_quantities(&mut |part| everywhere(graph, part, system));
            expectation.listed(&mut system.expectations)
        }
        _ => Expr::Var(quantity),
    })
}

/// Values at time 0 and at one place: the first patch, or the middle of a lattice.
pub struct Uniform<'a> {
    graph: &'a Graph,
    system: &'a System,
    place: PlaceId,
    /// Each kernel's weights from that place, and what it sends outside.
    rows: HashMap<KernelId, (Vec<(PlaceId, f64)>, f64)>,
    evaluators: Vec<Evaluator>,
}

impl<'a> Uniform<'a> {
    pub fn new(graph: &'a Graph, system: &'a System) -> Result<Self> {
        let middle = graph
            .space
            .domain()
            .map_or(0, |domain| domain.nodes()[0] * (domain.nodes()[1] / 2) + domain.nodes()[0] / 2);
        let place = places(graph).min_by_key(|place| place.index().abs_diff(middle)).unwrap_or_default();
        let mut rows = HashMap::new();
        let dispersal = graph.transitions.iter().filter_map(|transition| Some(transition.via()?.kernel));
        for kernel in graph.sums.iter().map(|sum| sum.kernel).chain(dispersal) {
            if let Entry::Vacant(entry) = rows.entry(kernel) {
                let (coupling, mut row) = (Coupling::new(graph, kernel, Direction::FromFocal)?, Vec::new());
                coupling.row(place, |other, weight| row.push((other, weight)));
                entry.insert((row, coupling.outside(place)));
            }
        }
        let once = |expectation: &crate::limit::Expectation| {
            crate::limit::Expectation { tabulated: false, ..expectation.clone() }.evaluator()
        };
        Ok(Self { graph, system, place, rows, evaluators: system.expectations.iter().map(once).collect() })
    }

    pub fn value(&mut self, expr: &Expr<Quantity>, densities: &[f64]) -> Result<f64> {
        let (mut evaluators, mut failure) = (std::mem::take(&mut self.evaluators), None);
        let read = |&quantity: &Quantity| self.read(quantity, self.place, densities);
        let value = expr.value(|quantity| match *quantity {
            Quantity::Expectation(index) => {
                evaluators[index].value(read).map_err(|error| failure = Some(error)).unwrap_or(f64::NAN)
            }
            _ => read(quantity),
        });
        self.evaluators = evaluators;
        failure.map_or(Ok(value), Err)
    }

    fn read(&self, quantity: Quantity, place: PlaceId, densities: &[f64]) -> f64 {
        let summed = |kernel: KernelId, of: &dyn Fn(PlaceId) -> f64| {
            self.rows[&kernel].0.iter().map(|&(other, weight)| weight * of(other)).sum::<f64>()
        };
        match quantity {
            Quantity::Given(Symbol::Time) => 0.0,
            Quantity::Given(symbol) => self.graph.read_local(symbol, &self.graph.space.locate(place)),
            Quantity::Unknown(state) => densities[state],
            Quantity::Total(state) => places(self.graph).count() as f64 * densities[state],
            Quantity::Integral(index) => {
                let Integral { kernel, integrand, .. } = &self.system.integrals[index];
                summed(*kernel, &|other| integrand.value(|&quantity| self.read(quantity, other, densities)))
            }
            Quantity::Outflow(kernel) => summed(kernel, &|_| 1.0) + self.rows[&kernel].1,
            Quantity::OwnWeight(kernel) => summed(kernel, &|other| f64::from(u8::from(other == place))),
            Quantity::Expectation(_) => f64::NAN,
        }
    }

    /// Says where and when the values hold, if that matters to these expressions.
    pub fn remark<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr<Quantity>>) -> Option<String> {
        let inputs: Vec<Quantity> = exprs.into_iter().flat_map(|expr| self.system.inputs(expr)).collect();
        let timed = inputs.contains(&Quantity::Given(Symbol::Time));
        let placed = inputs.iter().any(|quantity| match quantity {
            Quantity::Given(symbol) => symbol.is_local(),
            other => !matches!(other, Quantity::Unknown(_) | Quantity::Total(_)),
        });
        let place = self.graph.describe_location(&self.graph.space.locate(self.place));
        let parts: Vec<&str> =
            [(timed, "at t = 0"), (placed, &place)].into_iter().filter(|part| part.0).map(|part| part.1).collect();
        (!parts.is_empty()).then(|| format!("The numbers are for the rates as they are {}.", parts.join(" and ")))
    }
}
