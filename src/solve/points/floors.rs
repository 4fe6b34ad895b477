//! The sizes below which masses need no digits of their own, where a trait moves from cell to cell.
//!
//! Ahead of a front along the trait, the cells hold tails that are made by the grid and mean nothing. Following those, or
//! the first products of those, to a relative tolerance would take for ever.

use super::cohorts;
use super::mesh::Mesh;
use super::terms::StateTerms;
use super::tuning::{FAINT_TAIL, STEEPEST_FALL};
use crate::graph::StateId;
use crate::solve::vector::largest;

pub struct ErrorFloors {
    /// By state, whether it started with nobody and has never been more than faint.
    is_unborn: Vec<bool>,
    /// The end of the run.
    until: f64,
}

impl ErrorFloors {
    pub fn new(mesh: &Mesh, until: f64) -> Self {
        Self { is_unborn: vec![true; mesh.axes.len()], until }
    }

    /// Writes a floor for each unknown.
    pub fn set(&mut self, mesh: &Mesh, terms: &[StateTerms], unknowns: &[f64], floors: &mut [f64]) {
        cohorts::set_floors(mesh, floors);
        let has_tails = |state: StateId| mesh.axes[state].cells > 0 && mesh.moving(state).is_some();
        if !mesh.graph.state_ids().any(has_tails) {
            return;
        }

        // By state and cell of the space.
        let mut faint = vec![vec![0.0_f64; mesh.cells()]; mesh.axes.len()];
        for state in mesh.graph.state_ids().filter(|&state| has_tails(state)) {
            for masses in unknowns[mesh.of(state)].chunks(mesh.cells()) {
                raise(&mut faint[state], FAINT_TAIL, masses);
            }
        }
        self.pass_on(terms, &mut faint);

        let greatest_faint = faint.iter().map(|faint| largest(faint)).fold(0.0, f64::max);
        for state in mesh.graph.state_ids() {
            let masses = &unknowns[mesh.of(state)];
            let floors = &mut floors[mesh.of(state)];
            // A rate may read a faint total, and so make a faint state.
            let greatest_mass = if self.is_unborn[state] { largest(masses) } else { f64::INFINITY };
            self.is_unborn[state] = greatest_mass <= greatest_faint;
            if self.is_unborn[state] {
                floors.fill(greatest_faint);
            } else {
                for floors in floors.chunks_mut(mesh.cells()) {
                    floors.copy_from_slice(&faint[state]);
                }
            }
            if has_tails(state) {
                raise_to_neighbours(mesh, state, masses, floors);
            }
        }
    }

    /// What a faint tail makes in the run is faint too. So a state that only grows from itself keeps all its digits.
    fn pass_on(&self, all_terms: &[StateTerms], faint: &mut [Vec<f64>]) {
        /// Chains are seldom longer, and what lies beyond is covered while it is unborn.
        const LINKS: usize = 2;

        for _ in 0..LINKS {
            for terms in all_terms {
                let Some(state) = terms.formulas.state else { continue };
                let parents = faint[state].clone();
                for term in &terms.flows {
                    let share = (term.fastest * self.until).min(1.0);
                    for gain in &term.flow.gains {
                        raise(&mut faint[gain.state], share, &parents);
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

/// Lets the floors fall no more steeply along the trait than the cells can follow.
fn raise_to_neighbours(mesh: &Mesh, state: StateId, masses: &[f64], floors: &mut [f64]) {
    let axis = &mesh.axes[state];
    let places = mesh.cells();
    let mut lift = |from: usize, to: usize| {
        floors[to] = floors[to].max(STEEPEST_FALL * masses[from].max(floors[from]));
    };
    for index in places..axis.cells * places {
        lift(index - places, index);
    }
    for index in (places..axis.cells * places).rev() {
        lift(index, index - places);
    }
    for station in axis.stations() {
        let cell = axis.cell_of(axis.nodes[station]);
        for place in 0..places {
            lift(cell * places + place, station * places + place);
        }
    }
}
