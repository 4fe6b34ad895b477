//! The trait that a product gets, as masses at its state's nodes.

use super::axis::{Axis, Masses, reflect};
use super::deposit::{deposit, deposit_mutants, filled, gathered};
use super::law::Law;
use super::mesh::Mesh;
use super::view::{View, is_trait};
use crate::graph::StateId;
use crate::limit::Quantity;
use crate::solve::time::vector::{add_scaled, largest, sum};

pub enum Heredity {
    /// The same for every parent.
    Alike(Masses),
    /// For each of the parent's nodes; none where the trait is not a number. Cohorts have rows only if their products
    /// stay with them.
    ByParent { rows: Vec<Option<Masses>>, law: Law },
    /// It depends on the place, the time or the population, and is worked out at each evaluation.
    Varying(Law),
}

/// Quadrature points for a law that is worked out again and again, and for one that is worked out for each parent.
const FEW: usize = 48;
const MANY: usize = 1024;
/// The most values of a parent's cell that are followed into the cells of its products.
const SAMPLES: usize = 32;
/// Events, as a share of the most frequent, that are put down to rounding.
const NONE: f64 = 1e-12;

/// Adds values by cell to each of some nodes.
#[inline]
pub fn spread(masses: &[(usize, f64)], count: f64, values: &[f64], out: &mut [f64]) {
    if let [value] = values {
        return masses.iter().for_each(|&(node, mass)| out[node] += count * mass * value);
    }
    for &(node, mass) in masses {
        add_scaled(&mut out[node * values.len()..][..values.len()], count * mass, values);
    }
}

/// None if the trait may be anything but a number.
fn masses(law: &mut Law, points: usize, axis: &Axis, read: &dyn Fn(Quantity) -> f64) -> Option<Masses> {
    let mut outcomes = law.outcomes(points, read);
    outcomes.iter_mut().for_each(|outcome| outcome.0 = reflect(outcome.0, axis.range));
    if outcomes.iter().any(|outcome| !outcome.0.is_finite()) {
        return None;
    }
    Some(match law.is_discrete() {
        true => deposit(&outcomes, axis),
        false if law.reads(|quantity| is_trait(&quantity)) => deposit_mutants(&outcomes, axis),
        false => deposit(&filled(&outcomes, axis), axis),
    })
}

/// The products of one of the parent's cells or stations.
fn row(law: &mut Law, parent: &Axis, node: usize, axis: &Axis) -> Option<Masses> {
    let value = parent.nodes[node];
    if law.is_identity() && node < parent.cells && (axis.range[0]..=axis.range[1]).contains(&value) {
        // Traits of one name share their faces.
        let cell = axis.cell_of(value);
        if axis.extent(cell) == parent.extent(node) {
            return Some(vec![(cell, 1.0)]);
        }
    }
    let points = (4 * axis.cells).clamp(MANY, 2 * MANY);
    let at_centre = masses(law, points, axis, &|_| value)?;
    if node >= parent.cells || law.dimensions() > 0 {
        return Some(at_centre);
    }
    // Where the products of one cell fill several, the centre's alone would make a comb.
    let extent = parent.extent(node);
    let mut at = |share: f64| masses(law, points, axis, &|_| extent.low + share * (extent.high - extent.low));
    let [first, last] = [0.01, 0.99].map(|share| at(share).and_then(|masses| Some(masses.last()?.0)));
    let spanned = first.zip(last).map_or(0, |(first, last)| first.abs_diff(last));
    let count = if spanned > 1 { (4 * spanned).min(SAMPLES) } else { 1 };
    let samples: Option<Vec<Masses>> = (0..count).map(|step| at((step as f64 + 0.5) / count as f64)).collect();
    Some(samples.map_or(at_centre, |samples| {
        gathered(samples.into_iter().flatten().map(|(node, mass)| (node, mass / count as f64)))
    }))
}

impl Heredity {
    pub fn new(mut law: Law, mesh: &Mesh, source: Option<StateId>, state: StateId) -> Self {
        let (parent, axis) = (mesh.axis(source), &mesh.axes[state]);
        if law.reads(|quantity| !is_trait(&quantity)) {
            return Self::Varying(law);
        }
        if !law.reads(|_| true)
            && let Some(masses) = masses(&mut law, 64 * axis.cells.max(256), axis, &|_| f64::NAN)
        {
            return Self::Alike(masses);
        }
        // Where nobody can ever be, a product may have nowhere to go.
        let row = |node: usize| if axis.fixed == 0 { Some(Vec::new()) } else { row(&mut law, parent, node, axis) };
        let mut rows: Vec<Option<Masses>> = (0..parent.fixed).map(row).collect();
        if law.is_identity() && source.is_some_and(|source| mesh.values[source].leader == mesh.values[state].leader) {
            rows.extend(axis.cohorts().map(|node| Some(vec![(node, 1.0)])));
        }
        Self::ByParent { rows, law }
    }

    /// Adds `count` products for each event. Gives false if the trait of some of them is not a number.
    pub fn add_to(
        &mut self,
        out: &mut [f64],
        count: f64,
        events: &[f64],
        [parent, axis]: [&Axis; 2],
        view: &View,
    ) -> bool {
        let cells = out.len() / axis.len();
        let mut lost = 0.0_f64;
        match self {
            Self::Alike(masses) if cells == 1 => spread(masses, count, &[sum(events)], out),
            Self::Alike(masses) => {
                let mut all = vec![0.0; cells];
                events.chunks(cells).for_each(|events| add_scaled(&mut all, 1.0, events));
                spread(masses, count, &all, out);
            }
            Self::ByParent { rows, law } => {
                for (masses, events) in rows.iter().zip(events.chunks(cells)) {
                    match masses {
                        Some(masses) => spread(masses, count, events, out),
                        None => lost = lost.max(largest(events)),
                    }
                }
                let places = if parent.places == 1 { cells } else { 1 };
                for (first, events) in
                    (0..).step_by(places).zip(events.chunks(places)).skip(rows.len() * cells / places)
                {
                    if events.iter().all(|&events| events == 0.0) {
                        continue;
                    }
                    let Some(masses) = of_cohort(law, rows, parent.value(first / cells, first % cells), [parent, axis])
                    else {
                        lost = lost.max(largest(events));
                        continue;
                    };
                    for (node, mass) in masses {
                        add_scaled(&mut out[node * cells + first % cells..][..places], count * mass, events);
                    }
                }
            }
            Self::Varying(law) => {
                for (index, &events) in events.iter().enumerate().filter(|events| *events.1 != 0.0) {
                    let Some(masses) = masses(law, FEW, axis, &|quantity| view.read(quantity, index)) else {
                        lost = lost.max(events);
                        continue;
                    };
                    for (node, mass) in masses {
                        out[node * cells + index % cells] += count * mass * events;
                    }
                }
            }
        }
        lost == 0.0 || lost < NONE * largest(events)
    }
}

/// The products of a cohort that is now at this value. A law with draws is borrowed from the cells about it.
fn of_cohort(law: &mut Law, rows: &[Option<Masses>], value: f64, [parent, axis]: [&Axis; 2]) -> Option<Masses> {
    if law.draws() == 0 {
        return masses(law, 1, axis, &|_| value);
    }
    let mut masses = Vec::new();
    for (node, share) in parent.split(value).into_iter().filter(|own| own.1 > 0.0) {
        masses.extend(rows[node].as_ref()?.iter().map(|&(node, mass)| (node, share * mass)));
    }
    Some(masses)
}
