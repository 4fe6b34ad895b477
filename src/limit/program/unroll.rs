//! A problem on patches as one with an unknown for each state in each patch, for tools that take scalars.

use super::error::ProgramError;
use super::problem::PrintedProblem;
use super::tuning::MOST_UNROLLED_PATCHES;
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{Coupling, Direction, Formula, Graph, KernelForm, KernelId, Sites, StateId, Symbol, Who};
use crate::limit::equations::{Integral, System};
use crate::limit::paper::rank;
use crate::limit::quantity::{Quantity, given_symbol, named, unknown};
use crate::limit::transitions::kernels_in_use;
use crate::space::{PlaceId, Point, Space};
use std::collections::HashMap;

/// What is the same in all patches is worked out in this one.
const FIRST_PATCH: PlaceId = PlaceId::new(0);

impl PrintedProblem {
    /// The problem in scalars, which read only parameters and the time. `tool` is for messages.
    pub fn unrolled(graph: &Graph, system: &System, tool: &'static str) -> Result<Self> {
        let problem = Self::new(graph, system)?;
        let patches = graph.space.places();
        match graph.space {
            Space::Mixed => return Ok(problem),
            Space::Patches(_) if patches <= MOST_UNROLLED_PATCHES => {}
            Space::Patches(_) | Space::Lattice(_) | Space::Continuum(_) => {
                return Err(ProgramError::NotScalar { file: graph.file.clone(), tool }.into());
            }
        }

        let mut couplings = HashMap::new();
        for kernel in kernels_in_use(graph) {
            couplings.insert(kernel, Coupling::new(graph, kernel, Direction::FromFocal)?);
        }
        let scalar = System { notes: system.notes.clone(), ..System::empty(system.average) };
        let mut unroller = Unroller { graph, system, couplings, scalar, known: HashMap::new() };
        let derivatives = unroller.in_every_patch(&system.derivatives);
        let starts = unroller.in_every_patch(&problem.starts);
        let columns = problem.columns.iter().map(|column| unroller.at(column, FIRST_PATCH)).collect();
        let names =
            graph.states.iter().flat_map(|state| (1..=patches).map(move |patch| format!("{state}_{patch}"))).collect();
        Ok(Self { system: System { derivatives, ..unroller.scalar }, names, starts, columns, ..problem })
    }
}

/// Writes expressions out for one patch at a time.
struct Unroller<'a> {
    graph: &'a Graph,
    system: &'a System,
    couplings: HashMap<KernelId, Coupling>,
    /// The new system, which gathers the expectations.
    scalar: System,
    /// Each quantity in each patch, as far as it has been needed.
    known: HashMap<(Quantity, PlaceId), Expr<Quantity>>,
}

impl Unroller<'_> {
    fn patches(&self) -> impl Iterator<Item = PlaceId> + use<> {
        PlaceId::all(self.graph.space.places())
    }

    /// The scalar unknown of a state in a patch.
    fn unknown(&self, state: StateId, patch: PlaceId) -> Expr<Quantity> {
        unknown(StateId::new(state.index() * self.graph.space.places() + patch.index()))
    }

    /// From an expression for each state, one for each scalar unknown.
    fn in_every_patch(&mut self, by_state: &[Expr<Quantity>]) -> Vec<Expr<Quantity>> {
        let mut unrolled = Vec::new();
        for expr in by_state {
            for patch in self.patches() {
                unrolled.push(self.at(expr, patch).collected(rank));
            }
        }
        unrolled
    }

    fn at(&mut self, expr: &Expr<Quantity>, patch: PlaceId) -> Expr<Quantity> {
        expr.localised().substitute(&mut |&quantity| self.quantity(quantity, patch))
    }

    fn quantity(&mut self, quantity: Quantity, patch: PlaceId) -> Expr<Quantity> {
        let patch = if matches!(quantity, Quantity::Total(_)) { FIRST_PATCH } else { patch };
        if let Some(known) = self.known.get(&(quantity, patch)) {
            return known.clone();
        }
        let system = self.system;
        let value = match quantity {
            Quantity::Given(symbol) => self.between(&Expr::Var(symbol), patch, patch),
            Quantity::Unknown(state) => self.unknown(state, patch),
            Quantity::Total(state) => self.total(state),
            Quantity::Integral(id) => self.integral(&system.integrals[id], patch),
            Quantity::Outflow(kernel) => {
                let sum = Expr::sum(self.patches().map(|other| self.weight(kernel, patch, other)));
                named(&format!("out_{}", patch.index() + 1), sum.simplified())
            }
            Quantity::OwnWeight(kernel) => self.weight(kernel, patch, patch),
            Quantity::Expectation(id) => {
                let expectation = system.expectations[id].clone();
                let in_patch = expectation.with_quantities(&mut |part| self.at(part, patch).simplified());
                in_patch.listed(&mut self.scalar.expectations)
            }
        };
        self.known.insert((quantity, patch), value.clone());
        value
    }

    /// The sum of a state's counts over the patches, or its share of all their sites.
    fn total(&self, state: StateId) -> Expr<Quantity> {
        let total = if let Some(Sites::InPlaces(sites)) = &self.graph.sites {
            let in_patch = |patch: PlaceId| Expr::Number(sites[patch] as f64) * self.unknown(state, patch);
            Expr::sum(self.patches().map(in_patch)) / Expr::Number(sites.iter().sum::<u64>() as f64)
        } else {
            Expr::sum(self.patches().map(|patch| self.unknown(state, patch)))
        };
        named(&format!("all_{}", self.graph.states[state]), total)
    }

    fn integral(&mut self, integral: &Integral, patch: PlaceId) -> Expr<Quantity> {
        let mut terms = Vec::new();
        for other in self.patches() {
            let weight = match integral.direction {
                Direction::FromFocal => self.weight(integral.kernel, patch, other),
                Direction::ToFocal => self.weight(integral.kernel, other, patch),
            };
            if !weight.is_zero() {
                terms.push(weight * self.at(&integral.integrand, other));
            }
        }
        let name = format!("{}_{}", self.graph.kernels[integral.kernel].name, patch.index() + 1);
        named(&name, Expr::sum(terms).simplified())
    }

    /// A kernel's weight for a pair of patches, in terms of the parameters where it can be.
    fn weight(&self, kernel: KernelId, focal: PlaceId, other: PlaceId) -> Expr<Quantity> {
        let mut value = 0.0;
        self.couplings[&kernel].row(focal, |patch, weight| {
            if patch == other {
                value += weight;
            }
        });
        let formula = match &self.graph.kernels[kernel].form {
            KernelForm::Matrix { entries, .. } => {
                entries.get(focal.index() * self.graph.space.places() + other.index())
            }
            KernelForm::Formula { formula, within: None } if value != 0.0 || focal != other => Some(formula),
            KernelForm::Formula { .. } | KernelForm::BuiltIn { .. } => None,
        };
        formula.map_or(value.into(), |formula| self.between(&formula.inlined(), focal, other).simplified())
    }

    /// A formula with what it reads of the focal patch and the other written out.
    fn between(&self, formula: &Formula, focal: PlaceId, other: PlaceId) -> Expr<Quantity> {
        let graph = self.graph;
        let focal = graph.space.locate(focal);
        let other = graph.space.locate(other);
        let offset: Point = std::array::from_fn(|axis| other.point[axis] - focal.point[axis]);
        formula.substitute(&mut |&symbol| {
            let location = if symbol.who() == Who::Focal { focal } else { other };
            match symbol {
                Symbol::Dist => offset[0].hypot(offset[1]).into(),
                Symbol::Offset(axis) => offset[axis].into(),
                Symbol::ByPatch(parameter, _) if !graph.parameters[parameter].definition.is_empty() => {
                    // There is one formula for each patch, or one for all.
                    let formulas = &graph.parameters[parameter].definition;
                    let formula = &formulas[location.place.index().min(formulas.len() - 1)];
                    self.between(&formula.inlined(), location.place, location.place)
                }
                Symbol::ByPatch(..) | Symbol::Coordinate(..) | Symbol::Patch(_) | Symbol::Map(..) => {
                    graph.read_local(symbol, &location).into()
                }
                Symbol::Param(_)
                | Symbol::Time
                | Symbol::Trait(..)
                | Symbol::State(_)
                | Symbol::Global(_)
                | Symbol::Sum(_) => given_symbol(symbol),
            }
        })
    }
}
