//! A problem on patches as one with an unknown for each state in each patch, for tools that take scalars.

use super::problem::Problem;
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::graph::{Coupling, Direction, Formula, Graph, KernelForm, Sites, Symbol, Who};
use crate::graph::{KernelId, StateId};
use crate::limit::derive::{named, unknown};
use crate::limit::paper::rank;
use crate::limit::{Quantity, System};
use crate::space::PlaceId;
use crate::space::Space;
use std::collections::HashMap;

/// More patches than this make a program that nobody could read.
const PATCHES: usize = 200;

impl Problem {
    /// The problem in scalars, which read only parameters and the time. `target` names the tool.
    pub fn unrolled(graph: &Graph, system: &System, target: &str) -> Result<Self> {
        let (problem, places) = (Self::new(graph, system)?, graph.space.places());
        match graph.space {
            Space::Mixed => return Ok(problem),
            Space::Patches(_) if places <= PATCHES => {}
            _ => {
                return Err(Error::run(format!(
                    "{}: a program for {target} takes a well-mixed model or up to {PATCHES} patches; `--format python` takes any space",
                    graph.file
                )));
            }
        }
        let mut couplings = HashMap::new();
        let dispersal = graph.transitions.iter().filter_map(|transition| Some(transition.via()?.kernel));
        for kernel in graph.sums.iter().map(|sum| sum.kernel).chain(dispersal) {
            couplings.insert(kernel, Coupling::new(graph, kernel, Direction::FromFocal)?);
        }
        let scalar = System { notes: system.notes.clone(), ..System::empty(system.average) };
        let mut unroller = Unroller { graph, system, couplings, scalar, known: HashMap::new() };
        let mut everywhere = |exprs: &[Expr<Quantity>]| {
            let pairs = exprs.iter().flat_map(|expr| (0..places).map(move |place| (expr, place)));
            pairs.map(|(expr, place)| unroller.at(expr, place).collected(rank)).collect::<Vec<_>>()
        };
        let (derivatives, starts) = (everywhere(&system.derivatives), everywhere(&problem.starts));
        let columns = problem.columns.iter().map(|(name, value)| (name.clone(), unroller.at(value, 0))).collect();
        let names =
            graph.states.iter().flat_map(|state| (1..=places).map(move |patch| format!("{state}_{patch}"))).collect();
        Ok(Self { system: System { derivatives, ..unroller.scalar }, names, starts, columns, ..problem })
    }
}

struct Unroller<'a> {
    graph: &'a Graph,
    system: &'a System,
    couplings: HashMap<KernelId, Coupling>,
    scalar: System,
    known: HashMap<(Quantity, usize), Expr<Quantity>>,
}

impl Unroller<'_> {
    fn at(&mut self, expr: &Expr<Quantity>, place: usize) -> Expr<Quantity> {
        expr.localised().substitute(&mut |&quantity| self.quantity(quantity, place))
    }

    fn quantity(&mut self, quantity: Quantity, place: usize) -> Expr<Quantity> {
        let (graph, system, places) = (self.graph, self.system, self.graph.space.places());
        let place = if matches!(quantity, Quantity::Total(_)) { 0 } else { place };
        if let Some(known) = self.known.get(&(quantity, place)) {
            return known.clone();
        }
        let of_kernel = |kernel: KernelId| format!("{}_{}", graph.kernels[kernel].name, place + 1);
        let value = match quantity {
            Quantity::Given(symbol) => self.between(&Expr::Var(symbol), [place; 2]),
            Quantity::Unknown(state) => unknown(StateId::new(state.index() * places + place)),
            Quantity::Total(state) => {
                let sites = if let Some(Sites::InPlaces(sites)) = &graph.sites { Some(sites) } else { None };
                let part = |place: usize| {
                    Expr::Number(sites.map_or(1.0, |sites| sites[place] as f64))
                        * unknown(StateId::new(state.index() * places + place))
                };
                let whole = Expr::Number(sites.map_or(1.0, |sites| sites.iter().sum::<u64>() as f64));
                named(format!("all_{}", graph.states[state]), Expr::sum((0..places).map(part)) / whole)
            }
            Quantity::Integral(index) => {
                let integral = &system.integrals[index];
                let part = |other: usize| {
                    let weight = self.weight(
                        integral.kernel,
                        if integral.direction == Direction::FromFocal { [place, other] } else { [other, place] },
                    );
                    if weight.is_zero() { weight } else { weight * self.at(&integral.integrand, other) }
                };
                named(of_kernel(integral.kernel), Expr::sum((0..places).map(part)).simplified())
            }
            Quantity::Outflow(kernel) => named(
                format!("out_{}", place + 1),
                Expr::sum((0..places).map(|other| self.weight(kernel, [place, other]))).simplified(),
            ),
            Quantity::OwnWeight(kernel) => self.weight(kernel, [place; 2]),
            Quantity::Expectation(index) => {
                let own =
                    system.expectations[index].clone().with_quantities(&mut |part| self.at(part, place).simplified());
                own.listed(&mut self.scalar.expectations)
            }
        };
        self.known.insert((quantity, place), value.clone());
        value
    }

    /// A kernel's weight for a pair of patches, in terms of the parameters.
    fn weight(&self, kernel: KernelId, pair @ [focal, other]: [usize; 2]) -> Expr<Quantity> {
        let graph = self.graph;
        let mut value = 0.0;
        self.couplings[&kernel]
            .row(PlaceId::new(focal), |place, weight| value += if place.index() == other { weight } else { 0.0 });
        let formula = match &graph.kernels[kernel].form {
            KernelForm::Matrix { entries, .. } => entries.get(focal * graph.space.places() + other),
            KernelForm::Formula { formula, within: None } if value != 0.0 || focal != other => Some(formula),
            _ => None,
        };
        formula.map_or(value.into(), |formula| self.between(&formula.inlined(), pair).simplified())
    }

    /// A formula with what it reads of the focal patch and the other written out.
    fn between(&self, formula: &Formula, pair: [usize; 2]) -> Expr<Quantity> {
        let (graph, [focal, other]) = (self.graph, pair.map(|place| self.graph.space.locate(PlaceId::new(place))));
        let offset = [0, 1].map(|axis| other.point[axis] - focal.point[axis]);
        formula.substitute(&mut |&symbol| {
            let location = if symbol.who() == Who::Focal { focal } else { other };
            match symbol {
                Symbol::Dist => offset[0].hypot(offset[1]).into(),
                Symbol::Offset(axis) => offset[axis].into(),
                Symbol::ByPatch(index, _) if !graph.parameters[index].definition.is_empty() => {
                    let definition = &graph.parameters[index].definition;
                    self.between(
                        &definition[location.place.index().min(definition.len() - 1)].inlined(),
                        [location.place.index(); 2],
                    )
                }
                _ if symbol.is_local() => graph.read_local(symbol, &location).into(),
                _ => Expr::Var(Quantity::Given(symbol)),
            }
        })
    }
}
