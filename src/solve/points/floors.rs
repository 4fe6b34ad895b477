//! The sizes below which masses need no digits of their own, where a trait moves from cell to cell.
//!
//! Ahead of a front along the trait, the cells hold tails that are made by the grid and mean nothing. Following those, or
//! the first products of those, to a relative tolerance would take for ever.

use super::cohorts;
use super::mesh::Mesh;
use super::source::Source;
use crate::graph::StateId;
use crate::solve::time::vector::largest;

/// A mass that falls by more than this from one cell to the next is not resolved.
const STEEPEST: f64 = 0.7;
/// The share of the greatest mass along a trait below which a tail is made by the grid.
const FAINT: f64 = 1e-10;

pub struct Floors {
    /// By state, whether it started with nobody and has never been more than faint.
    is_unborn: Vec<bool>,
    until: f64,
}

impl Floors {
    pub fn new(mesh: &Mesh, until: f64) -> Self {
        Self { is_unborn: vec![true; mesh.axes.len()], until }
    }

    pub fn set(&mut self, mesh: &Mesh, sources: &[Source], unknowns: &[f64], floors: &mut [f64]) {
        cohorts::set_floors(mesh, floors);
        let states = mesh.graph.state_ids();
        let has_tails =
            |state: StateId| mesh.axes[state].cells > 0 && mesh.motions[state].iter().any(|own| own.moves());
        if !states.clone().any(has_tails) {
            return;
        }
        // By state and cell of the space.
        let mut faint = vec![vec![0.0_f64; mesh.cells()]; mesh.axes.len()];
        for state in states.clone().filter(|&state| has_tails(state)) {
            for masses in unknowns[mesh.of(state)].chunks(mesh.cells()) {
                raise(&mut faint[state], FAINT, masses);
            }
        }
        self.pass_on(sources, &mut faint);
        let greatest = faint.iter().map(|faint| largest(faint)).fold(0.0, f64::max);
        for state in states {
            let (masses, floors) = (&unknowns[mesh.of(state)], &mut floors[mesh.of(state)]);
            // A rate may read a faint total, and so make a faint state.
            let most = if self.is_unborn[state] { largest(masses) } else { f64::INFINITY };
            self.is_unborn[state] = most <= greatest;
            for floors in floors.chunks_mut(mesh.cells()) {
                if self.is_unborn[state] { floors.fill(greatest) } else { floors.copy_from_slice(&faint[state]) }
            }
            if has_tails(state) {
                raise_to_neighbours(mesh, state, masses, floors);
            }
        }
    }

    /// What a faint tail makes in the run is faint too. So a state that only grows from itself keeps all its digits.
    fn pass_on(&self, sources: &[Source], faint: &mut [Vec<f64>]) {
        // Chains are seldom longer, and what lies beyond is covered while it is unborn.
        for _ in 0..2 {
            for (source, state) in sources.iter().filter_map(|source| Some((source, source.view.state?))) {
                let parents = faint[state].clone();
                for ((flow, _), rate) in source.flows.iter().zip(&source.fastest) {
                    for gain in &flow.gains {
                        raise(&mut faint[gain.state], (rate * self.until).min(1.0), &parents);
                    }
                }
            }
        }
    }
}

#[inline]
fn raise(floors: &mut [f64], share: f64, sizes: &[f64]) {
    for (floor, size) in floors.iter_mut().zip(sizes) {
        *floor = floor.max(share * size);
    }
}

fn raise_to_neighbours(mesh: &Mesh, state: StateId, masses: &[f64], floors: &mut [f64]) {
    let (axis, places) = (&mesh.axes[state], mesh.cells());
    let mut lift = |from: usize, to: usize| floors[to] = floors[to].max(STEEPEST * masses[from].max(floors[from]));
    for index in places..axis.cells * places {
        lift(index - places, index);
    }
    for index in (places..axis.cells * places).rev() {
        lift(index, index - places);
    }
    for station in axis.stations() {
        for place in 0..places {
            lift(axis.cell_of(axis.nodes[station]) * places + place, station * places + place);
        }
    }
}
