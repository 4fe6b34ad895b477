//! The formulas of a point model in which a step must not pass over a jump or a pulse.

use super::mesh::Mesh;
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Symbol};
use crate::solve::time::{Forcing, jumps_in};

/// The nodes that are watched where each has to be watched at every place.
const SAMPLE: usize = 8;

pub fn of(mesh: &Mesh) -> Forcing {
    let graph = mesh.graph;
    let mut formulas: Vec<(Option<crate::graph::StateId>, &Formula)> = Vec::new();
    for transition in &graph.transitions {
        let traits = transition.products.iter().flat_map(|product| &product.traits).map(|set| &set.formula);
        formulas.extend(traits.chain([&transition.rate]).map(|formula| (transition.focal(), formula)));
    }
    for own in &graph.traits {
        formulas.extend(own.drift.iter().chain(&own.noise).map(|formula| (Some(own.state), formula)));
    }
    let mut forcing = Forcing::new(graph, formulas.iter().map(|own| own.1), &mesh.locations);
    for (axis, formula) in formulas.iter().filter_map(|&(state, formula)| Some((&mesh.axes[state?], formula))) {
        // When a cohort will cross a threshold cannot be foreseen.
        forcing.has_unlocated_jumps |=
            !axis.cohorts().is_empty() && jumps_in(&graph.resolve(formula), |symbol| is_trait(&symbol));
        for part in timed_by_trait(&graph.resolve(formula)) {
            let stride = if part.reads(|symbol| symbol.is_local()) { axis.len().div_ceil(SAMPLE) } else { 1 };
            let at_node = |&node: &f64| {
                part.substitute(&mut |&symbol| if is_trait(&symbol) { node.into() } else { Expr::Var(symbol) })
            };
            let at_nodes: Vec<Formula> = axis.nodes[..axis.fixed].iter().step_by(stride).map(at_node).collect();
            forcing.watch_too(Forcing::new(graph, &at_nodes, &mesh.locations));
        }
    }
    forcing
}

pub fn is_trait(symbol: &Symbol) -> bool {
    matches!(symbol, Symbol::Trait(..))
}

/// The parts, such as `t > z`, that may jump or peak at a time which depends on the trait.
fn timed_by_trait(formula: &Formula) -> Vec<Formula> {
    if !(formula.reads(is_trait) && formula.reads(|&symbol| symbol == Symbol::Time)) {
        return Vec::new();
    }
    let is_arithmetic = matches!(formula, Expr::Call(Op::Add | Op::Neg | Op::Mul | Op::Div, _));
    if is_arithmetic || formula.has_draw() || formula.reads(|symbol| symbol.is_population()) {
        return formula.children().iter().flat_map(timed_by_trait).collect();
    }
    vec![formula.clone()]
}
