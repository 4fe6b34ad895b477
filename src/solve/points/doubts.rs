//! Warnings of trait values that the grid is too coarse to place.

use super::axis::{End, switches};
use super::forcing::is_trait;
use super::mesh::Mesh;
use crate::expr::{Expr, Op};
use crate::graph::{Formula, KernelForm};

/// The share of a cohort from which a doubt about it is worth a warning.
const MUCH: f64 = 0.1;

/// Looks at the masses by node with which individuals of a state start or are made.
pub fn about(mesh: &Mesh, state: usize, masses: &[(usize, f64)], warnings: &mut Vec<String>) {
    let (graph, axis) = (mesh.graph, &mesh.axes[state]);
    let Some(own) = graph.traits.iter().find(|own| own.state == state && !axis.listed) else { return };
    let name = format!("{}.{}", graph.states[state], graph.trait_names[own.name]);
    let whole: f64 = masses.iter().map(|mass| mass.1).sum();
    let mut warn = |is_doubtful: &mut dyn FnMut(usize) -> bool, warning: String| {
        let doubtful = masses.iter().filter(|mass| axis.centres().contains(&mass.0) && is_doubtful(mass.0));
        if doubtful.map(|mass| mass.1).sum::<f64>() > MUCH * whole && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    };
    let outermost = [axis.centres().start, axis.centres().end - 1];
    warn(
        &mut |node| (0..2).any(|side| axis.ends[side] == End::Repels && node == outermost[side]),
        format!(
            "{name} starts within a cell of an end at which it would not move, so its first growth is timed only roughly; \
             raise --trait-grid, or make its logarithm the trait"
        ),
    );
    if own.drift.iter().chain(&own.noise).any(|motion| !graph.resolve(motion).is_zero()) {
        return;
    }
    let rates = graph.transitions.iter().filter(|transition| transition.focal() == Some(state));
    let mut switches: Vec<_> = rates.flat_map(|own| switches(&graph.resolve(&own.rate), is_trait)).collect();
    warn(
        &mut |node| {
            let about = axis.extent(node).widened(0.5 * axis.width());
            switches.iter_mut().map(|switch| switch.bound(|_| about)).any(|values| values.low < values.high)
        },
        format!(
            "many values of {name} lie within a cell of a threshold in a rate, and are counted partly on each side of it; \
             put the threshold between the values, or raise --trait-grid"
        ),
    );
    let products = graph.transitions.iter().flat_map(|own| &own.products).filter(|product| product.state == state);
    let steps = products
        .flat_map(|product| &product.traits)
        .map(|set| graph.resolve(&set.1))
        .any(|set| !set.has_draw() && set.reads(|_| true));
    let tests_equality = |formula: &Formula| {
        let mut found = false;
        graph.resolve(formula).visit(&mut |part| {
            found |= matches!(part, Expr::Call(Op::Equal | Op::NotEqual, _)) && part.reads(is_trait)
        });
        found
    };
    let in_kernel = graph
        .kernels
        .iter()
        .any(|own| matches!(&own.form, KernelForm::Formula { formula, .. } if tests_equality(formula)));
    let warning = format!(
        "the values of {name} cannot all be nodes of the trait grid, which blurs them where they are compared; \
         put each threshold between two values, or raise --trait-grid above their number"
    );
    if (in_kernel || (steps && !switches.is_empty())) && !warnings.contains(&warning) {
        warnings.push(warning);
    }
}
