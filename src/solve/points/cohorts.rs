//! Founders that share a value of a drifting trait stay together, and are followed along their path (de Roos 1988).
//!
//! A cohort's position is one more unknown: its distance from the low end of the range.

use super::mesh::Mesh;
use crate::graph::StateId;

/// A position's error is measured against no less than this share of its cell, or of its first distance from the end.
const FINEST: f64 = 1e-3;

/// The states that keep the positions of cohorts.
fn leaders<'a>(mesh: &'a Mesh) -> impl Iterator<Item = StateId> + 'a {
    mesh.graph.state_ids().filter(|&state| mesh.values[state].leader == state && !mesh.axes[state].cohorts().is_empty())
}

pub fn start(mesh: &Mesh, unknowns: &mut [f64]) {
    for state in leaders(mesh) {
        let axis = &mesh.axes[state];
        for (distances, node) in unknowns[mesh.positions_of(state)].chunks_mut(axis.places).zip(axis.cohorts()) {
            distances.fill(axis.nodes[node] - axis.range[0]);
        }
    }
}

/// Tells each axis where its cohorts are.
pub fn follow(mesh: &mut Mesh, unknowns: &[f64]) {
    for state in mesh.graph.state_ids() {
        let distances = &unknowns[mesh.positions_of(mesh.values[state].leader)];
        let axis = &mut mesh.axes[state];
        let [low, high] = axis.range;
        for (index, (position, &distance)) in axis.positions.iter_mut().zip(distances).enumerate() {
            let start = axis.nodes[axis.fixed + index / axis.places];
            // Rounding must not part a cohort that has not moved, or that rests at the end, from its equals.
            *position = match distance {
                _ if distance == start - low => start,
                _ if distance >= high - low => high,
                _ => (low + distance).clamp(low, high),
            };
        }
    }
}

/// Writes the speeds of a state's cohorts, given its drift by node and cell. They stop at the ends of the range.
pub fn set_speeds(mesh: &Mesh, state: StateId, drift: &[f64], slope: &mut [f64]) {
    let axis = &mesh.axes[state];
    for (index, (speed, &position)) in slope[mesh.positions_of(state)].iter_mut().zip(&axis.positions).enumerate() {
        let drift = drift[(axis.fixed + index / axis.places) * mesh.cells() + index % axis.places];
        let end = axis.range[usize::from(drift > 0.0)];
        *speed = if position == end { 0.0 } else { drift };
    }
}

/// The time in which the first cohort gets to the next cell of the coarsest grid, so that no band of values is stepped over.
pub fn longest_step(mesh: &Mesh, state: StateId, drift: &[f64]) -> f64 {
    let axis = &mesh.axes[state];
    let mut longest = f64::INFINITY;
    for (index, &position) in axis.positions.iter().enumerate() {
        let drift = drift[(axis.fixed + index / axis.places) * mesh.cells() + index % axis.places];
        let cell = axis.cell_of(position);
        let next = if drift > 0.0 { Some(cell + axis.parts) } else { cell.checked_sub(axis.parts) };
        if let Some(next) = next.filter(|&next| drift != 0.0 && next + 1 < axis.faces.len()) {
            let middle = axis.faces[next].value.midpoint(axis.faces[next + 1].value);
            longest = longest.min((middle - position) / drift);
        }
    }
    longest
}

pub fn repair(mesh: &Mesh, unknowns: &mut [f64]) {
    for state in leaders(mesh) {
        let [low, high] = mesh.axes[state].range;
        for distance in &mut unknowns[mesh.positions_of(state)] {
            *distance = distance.clamp(0.0, high - low);
        }
    }
}

/// The sizes below which errors in the positions count absolutely.
pub fn set_floors(mesh: &Mesh, floors: &mut [f64]) {
    for state in leaders(mesh) {
        let axis = &mesh.axes[state];
        for (floors, node) in floors[mesh.positions_of(state)].chunks_mut(axis.places).zip(axis.cohorts()) {
            let first = Some(axis.nodes[node] - axis.range[0]).filter(|&distance| distance > 0.0);
            floors.fill(FINEST * first.unwrap_or(f64::INFINITY).min(axis.width(0)));
        }
    }
}
