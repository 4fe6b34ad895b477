//! The formulas of a point model in which a step must not pass over a jump or a pulse.

use super::mesh::Mesh;
use super::quantities::is_trait_symbol;
use super::tuning::WATCHED_NODES;
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Graph, StateId, Symbol};
use crate::solve::time::{Forcing, jumps_in};

/// A formula, with the state whose trait it reads.
struct StateFormula<'g> {
    state: Option<StateId>,
    formula: &'g Formula,
}

pub fn of(mesh: &Mesh) -> Forcing {
    let graph = mesh.graph;
    let locations = &mesh.space.locations;
    let formulas = formulas_of(graph);
    let mut forcing = Forcing::new(graph, formulas.iter().map(|found| found.formula), locations);
    for StateFormula { state, formula } in formulas {
        let Some(state) = state else { continue };
        let axis = &mesh.axes[state];
        let formula = graph.resolve(formula);
        // When a cohort will cross a threshold cannot be foreseen.
        forcing.has_unlocated_jumps |=
            !axis.cohorts().is_empty() && jumps_in(&formula, |symbol| is_trait_symbol(&symbol));
        for part in timed_by_trait(&formula) {
            let stride = if part.reads(|symbol| symbol.is_local()) { axis.len().div_ceil(WATCHED_NODES) } else { 1 };
            let at_node = |&node: &f64| {
                part.substitute(&mut |&symbol| if is_trait_symbol(&symbol) { node.into() } else { Expr::Var(symbol) })
            };
            let at_nodes: Vec<Formula> = axis.nodes[..axis.fixed].iter().step_by(stride).map(at_node).collect();
            forcing.watch_too(Forcing::new(graph, &at_nodes, locations));
        }
    }
    forcing
}

/// The traits of products, the rates, the drifts and the noises.
fn formulas_of(graph: &Graph) -> Vec<StateFormula<'_>> {
    let mut formulas = Vec::new();
    for transition in &graph.transitions {
        let state = transition.focal();
        for set in transition.products.iter().flat_map(|product| &product.traits) {
            formulas.push(StateFormula { state, formula: &set.formula });
        }
        formulas.push(StateFormula { state, formula: &transition.rate });
    }
    for declared in &graph.traits {
        for formula in declared.drift.iter().chain(&declared.noise) {
            formulas.push(StateFormula { state: Some(declared.state), formula });
        }
    }
    formulas
}

/// The parts, such as `t > z`, that may jump or peak at a time which depends on the trait.
fn timed_by_trait(formula: &Formula) -> Vec<Formula> {
    if !(formula.reads(is_trait_symbol) && formula.reads(|&symbol| symbol == Symbol::Time)) {
        return Vec::new();
    }
    let is_arithmetic = matches!(formula, Expr::Call(Op::Add | Op::Neg | Op::Mul | Op::Div, _));
    if is_arithmetic || formula.has_draw() || formula.reads(|symbol| symbol.is_population()) {
        return formula.children().iter().flat_map(timed_by_trait).collect();
    }
    vec![formula.clone()]
}
