//! The trait that a product gets, as masses at its state's nodes.

use super::axis::{Masses, NodeMass, TraitAxis};
use super::deposit::{deposit, deposit_mutants, filled, gathered};
use super::formulas::StateFormulas;
use super::law::Law;
use super::mesh::Mesh;
use super::quantities::is_trait;
use super::range::{along, reflect};
use super::tuning::{MOST_PARENT_SAMPLES, NO_EVENTS, POINTS_EACH_PARENT, POINTS_EACH_TIME};
use crate::graph::StateId;
use crate::limit::Quantity;
use crate::solve::vector::{add_scaled, largest, sum};

pub enum Heredity {
    /// The same for every parent.
    Alike(Masses),
    /// For each of the parent's nodes; none where the trait is not a number. Cohorts have rows only if their products
    /// stay with them.
    ByParent { rows: Vec<Option<Masses>>, law: Law },
    /// It depends on the place, the time or the population, and is worked out at each evaluation.
    Varying(Law),
}

/// The trait axes of a parent and of its product.
#[derive(Clone, Copy)]
pub struct Lineage<'a> {
    pub parent: &'a TraitAxis,
    pub product: &'a TraitAxis,
}

/// Adds `count` times some values by cell to each of some nodes.
#[inline]
pub fn spread(masses: &[NodeMass], count: f64, values: &[f64], out: &mut [f64]) {
    if let [value] = values {
        for &NodeMass { node, mass } in masses {
            out[node] += count * mass * value;
        }
        return;
    }
    for &NodeMass { node, mass } in masses {
        add_scaled(&mut out[node * values.len()..][..values.len()], count * mass, values);
    }
}

impl Heredity {
    pub fn new(mut law: Law, mesh: &Mesh, source: Option<StateId>, state: StateId) -> Self {
        let parent = mesh.axis(source);
        let product = &mesh.axes[state];
        if law.reads(|quantity| !is_trait(&quantity)) {
            return Self::Varying(law);
        }
        if law.is_constant()
            && let Some(masses) = masses_of(&mut law, product.points_of_a_single_law(), product, &|_| f64::NAN)
        {
            return Self::Alike(masses);
        }
        let mut rows = Vec::new();
        for node in 0..parent.fixed {
            // Where nobody can ever be, a product may have nowhere to go.
            let has_nowhere = product.fixed == 0;
            rows.push(if has_nowhere {
                Some(Vec::new())
            } else {
                of_node(&mut law, node, Lineage { parent, product })
            });
        }
        let shares_cohorts = source.is_some_and(|source| mesh.supports[source].leader == mesh.supports[state].leader);
        if law.is_identity() && shares_cohorts {
            rows.extend(product.cohorts().map(|node| Some(vec![NodeMass::unit(node)])));
        }
        Self::ByParent { rows, law }
    }

    /// Adds `count` products for each event. Gives false if the trait of some of them is not a number.
    pub fn add_to(
        &mut self,
        out: &mut [f64],
        count: f64,
        events: &[f64],
        lineage: Lineage,
        formulas: &StateFormulas,
    ) -> bool {
        let cells = out.len() / lineage.product.len();
        // The most events, at any node and cell, whose products have no trait.
        let mut lost = 0.0_f64;
        match self {
            Self::Alike(masses) if cells == 1 => spread(masses, count, &[sum(events)], out),
            Self::Alike(masses) => {
                let mut by_cell = vec![0.0; cells];
                for events in events.chunks(cells) {
                    add_scaled(&mut by_cell, 1.0, events);
                }
                spread(masses, count, &by_cell, out);
            }
            Self::ByParent { rows, law } => {
                for (masses, events) in rows.iter().zip(events.chunks(cells)) {
                    match masses {
                        Some(masses) => spread(masses, count, events, out),
                        None => lost = lost.max(largest(events)),
                    }
                }
                // The rest are cohorts. One has a single value over a run of cells: over all of them, or over one.
                let run = if lineage.parent.places == 1 { cells } else { 1 };
                for first in (rows.len() * cells..events.len()).step_by(run) {
                    let events = &events[first..][..run];
                    if events.iter().all(|&events| events == 0.0) {
                        continue;
                    }
                    let cell = first % cells;
                    let Some(masses) = of_cohort(law, rows, lineage.parent.value(first / cells, cell), lineage) else {
                        lost = lost.max(largest(events));
                        continue;
                    };
                    for NodeMass { node, mass } in masses {
                        add_scaled(&mut out[node * cells + cell..][..run], count * mass, events);
                    }
                }
            }
            Self::Varying(law) => {
                for (index, &events) in events.iter().enumerate() {
                    if events == 0.0 {
                        continue;
                    }
                    let read = |quantity| formulas.read(quantity, index);
                    let Some(masses) = masses_of(law, POINTS_EACH_TIME, lineage.product, &read) else {
                        lost = lost.max(events);
                        continue;
                    };
                    for NodeMass { node, mass } in masses {
                        out[node * cells + index % cells] += count * mass * events;
                    }
                }
            }
        }
        lost == 0.0 || lost < NO_EVENTS * largest(events)
    }
}

/// A law on an axis. None if the trait may be anything but a number.
fn masses_of(law: &mut Law, points: usize, axis: &TraitAxis, read: &dyn Fn(Quantity) -> f64) -> Option<Masses> {
    let mut outcomes = law.outcomes(points, read);
    for outcome in &mut outcomes {
        outcome.value = reflect(outcome.value, axis.range);
        if !outcome.value.is_finite() {
            return None;
        }
    }
    Some(if law.is_discrete() {
        deposit(&outcomes, axis)
    } else if law.reads(|quantity| is_trait(&quantity)) {
        deposit_mutants(&outcomes, axis)
    } else {
        deposit(&filled(&outcomes, axis), axis)
    })
}

/// The products of one of the parent's cells or stations.
fn of_node(law: &mut Law, node: usize, Lineage { parent, product }: Lineage) -> Option<Masses> {
    let value = parent.nodes[node];
    let extent = parent.extent(node);
    if law.is_identity() && node < parent.cells && product.range.contains(value) {
        // Traits of one name share their faces.
        let cell = product.cell_of(value);
        if product.extent(cell) == extent {
            return Some(vec![NodeMass::unit(cell)]);
        }
    }
    let points = (4 * product.cells).clamp(POINTS_EACH_PARENT, 2 * POINTS_EACH_PARENT);
    let at_centre = masses_of(law, points, product, &|_| value)?;
    if node >= parent.cells || law.dimensions() > 0 {
        return Some(at_centre);
    }

    // Where the products of one cell fill several, the centre's alone would make a comb.
    let mut at = |share: f64| masses_of(law, points, product, &|_| along(extent, share));
    let mut last_node_at = |share: f64| Some(at(share)?.last()?.node);
    let spanned = match (last_node_at(0.01), last_node_at(0.99)) {
        (Some(first), Some(last)) => first.abs_diff(last),
        _ => 0,
    };
    let count = if spanned > 1 { (4 * spanned).min(MOST_PARENT_SAMPLES) } else { 1 };
    let mut masses = Vec::new();
    for step in 0..count {
        let Some(sample) = at((step as f64 + 0.5) / count as f64) else { return Some(at_centre) };
        masses.extend(sample.into_iter().map(|part| NodeMass { mass: part.mass / count as f64, ..part }));
    }
    Some(gathered(masses.into_iter()))
}

/// The products of a cohort that is now at this value. A law with draws is borrowed from the cells about it.
fn of_cohort(law: &mut Law, rows: &[Option<Masses>], value: f64, lineage: Lineage) -> Option<Masses> {
    if law.draws() == 0 {
        return masses_of(law, 1, lineage.product, &|_| value);
    }
    let mut masses = Vec::new();
    for share in lineage.parent.split(value) {
        if share.mass > 0.0 {
            masses.extend(rows[share.node].as_ref()?.iter().map(|part| part.times(share.mass)));
        }
    }
    Some(masses)
}
