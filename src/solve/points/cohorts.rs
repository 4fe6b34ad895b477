//! Founders that share a value of a drifting trait stay together, and are followed along their path (de Roos 1988).
//!
//! A cohort's position is one more unknown: its distance from the low end of the range.

use super::axis::TraitAxis;
use super::mesh::Mesh;
use super::range::length;
use super::tuning::FINEST_POSITION;
use crate::expr::Interval;
use crate::graph::StateId;

/// The states that keep the positions of cohorts.
fn leaders<'a>(mesh: &'a Mesh) -> impl Iterator<Item = StateId> + 'a {
    let leads = |&state: &StateId| mesh.supports[state].leader == state && !mesh.axes[state].cohorts().is_empty();
    mesh.graph.state_ids().filter(leads)
}

/// Puts each cohort at its founders' value.
pub fn start(mesh: &Mesh, unknowns: &mut [f64]) {
    for state in leaders(mesh) {
        let axis = &mesh.axes[state];
        let by_cohort = unknowns[mesh.positions_of(state)].chunks_mut(axis.places);
        for (distances, node) in by_cohort.zip(axis.cohorts()) {
            distances.fill(axis.nodes[node] - axis.range.low);
        }
    }
}

/// Tells each axis where its cohorts are.
pub fn follow(mesh: &mut Mesh, unknowns: &[f64]) {
    for state in mesh.graph.state_ids() {
        let distances = &unknowns[mesh.positions_of(mesh.supports[state].leader)];
        let axis = &mut mesh.axes[state];
        let Interval { low, high, .. } = axis.range;
        for (index, (position, &distance)) in axis.positions.iter_mut().zip(distances).enumerate() {
            let start = axis.nodes[axis.fixed + index / axis.places];
            // Rounding must not part a cohort that has not moved, or that rests at the end, from its equals.
            *position = if distance == start - low {
                start
            } else if distance >= high - low {
                high
            } else {
                (low + distance).clamp(low, high)
            };
        }
    }
}

/// The drift at one of an axis's positions, given the `drifts` by node and cell of the space.
fn drift_at(axis: &TraitAxis, position: usize, drifts: &[f64], cells: usize) -> f64 {
    let node = axis.fixed + position / axis.places;
    drifts[node * cells + position % axis.places]
}

/// Writes the speeds of a state's cohorts. They stop at the ends of the range.
pub fn set_speeds(mesh: &Mesh, state: StateId, drifts: &[f64], slope: &mut [f64]) {
    let axis = &mesh.axes[state];
    for (index, (speed, &position)) in slope[mesh.positions_of(state)].iter_mut().zip(&axis.positions).enumerate() {
        let drift = drift_at(axis, index, drifts, mesh.cells());
        let end_ahead = if drift > 0.0 { axis.range.high } else { axis.range.low };
        *speed = if position == end_ahead { 0.0 } else { drift };
    }
}

/// The time in which the first cohort gets to the next cell of the coarsest grid, so that no band of values is stepped over.
pub fn longest_step(mesh: &Mesh, state: StateId, drifts: &[f64]) -> f64 {
    let axis = &mesh.axes[state];
    let mut longest = f64::INFINITY;
    for (index, &position) in axis.positions.iter().enumerate() {
        let drift = drift_at(axis, index, drifts, mesh.cells());
        let cell = axis.cell_of(position);
        let next = if drift > 0.0 { Some(cell + axis.parts) } else { cell.checked_sub(axis.parts) };
        if let Some(next) = next
            && drift != 0.0
            && next + 1 < axis.faces.len()
        {
            longest = longest.min((axis.middle_after(next) - position) / drift);
        }
    }
    longest
}

/// Brings back a cohort that a step has taken past an end of the range.
pub fn repair(mesh: &Mesh, unknowns: &mut [f64]) {
    for state in leaders(mesh) {
        let farthest = length(mesh.axes[state].range);
        for distance in &mut unknowns[mesh.positions_of(state)] {
            *distance = distance.clamp(0.0, farthest);
        }
    }
}

/// The sizes below which errors in the positions count absolutely.
pub fn set_floors(mesh: &Mesh, floors: &mut [f64]) {
    for state in leaders(mesh) {
        let axis = &mesh.axes[state];
        let by_cohort = floors[mesh.positions_of(state)].chunks_mut(axis.places);
        for (floors, node) in by_cohort.zip(axis.cohorts()) {
            let first_distance = axis.nodes[node] - axis.range.low;
            let scale = if first_distance > 0.0 { first_distance.min(axis.width(0)) } else { axis.width(0) };
            floors.fill(FINEST_POSITION * scale);
        }
    }
}
