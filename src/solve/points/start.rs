//! The mean of the starting population, on the mesh.

use super::axis::{Masses, NodeMass, TraitAxis};
use super::cohorts;
use super::deposit::{deposit, filled};
use super::error::DensityError;
use super::law::{Law, NO_TRAIT, Outcome, Outcomes};
use super::mesh::Mesh;
use super::range::reflect;
use super::stems::{CellShare, StemPlacer};
use super::tuning::{FAR_TAIL, MOST_DRAWS};
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{Cohort, Formula, Placement, Start};
use crate::space::Location;

/// The masses, over the `scale`, and the cohorts' positions.
pub fn unknowns(mesh: &Mesh, scale: f64) -> Result<Vec<f64>> {
    let mut unknowns = vec![0.0; mesh.unknowns()];
    cohorts::start(mesh, &mut unknowns);
    if let Start::Points(groups) = &mesh.graph.start {
        for group in groups {
            add_group(mesh, group, scale, &mut unknowns[mesh.of(group.state)])?;
        }
    }
    Ok(unknowns)
}

/// Adds the founders of one `init` line to their state's masses.
fn add_group(mesh: &Mesh, group: &Cohort, scale: f64, out: &mut [f64]) -> Result<()> {
    let space = &mesh.space;
    let mut traits = FounderTraits::new(mesh, group);
    let mut add = |masses: &[NodeMass], cell: usize, density: f64| {
        for NodeMass { node, mass } in masses {
            out[node * mesh.cells() + cell] += mass * density / scale;
        }
    };
    let evenly = |formula: &Formula| {
        let outcomes = Law::of(mesh.graph, formula).constant_outcomes(4096);
        let mean: f64 = outcomes.iter().map(|outcome| outcome.value * outcome.chance).sum();
        let measure = space.area * space.shares.iter().sum::<f64>();
        vec![mean / measure; mesh.cells()]
    };

    // In the part of each cell that is inside the space.
    let densities = match (&group.placement, &space.grid) {
        (Placement::Intensity(formula), Some(grid)) => grid.averages(mesh.graph, formula),
        (Placement::Intensity(formula), None) | (Placement::Count(formula), _) => evenly(formula),
        (Placement::Listed(stems), _) => {
            let mut placer = StemPlacer::new(space);
            for (row, &point) in stems.positions.iter().enumerate() {
                let masses = match stems.traits.first() {
                    Some(column) => {
                        let listed = Outcome { value: column.values[row], chance: 1.0 };
                        founders(vec![listed], &mesh.axes[group.state], LawKind::Discrete)
                    }
                    None => traits.at(&Location::at(point))?.to_vec(),
                };
                for CellShare { cell, share } in placer.cells_about(point) {
                    add(&masses, cell, share / space.area);
                }
            }
            return Ok(());
        }
    };
    for (cell, density) in densities.into_iter().enumerate() {
        let is_inside = space.shares[cell] > 0.0;
        if !is_inside {
            continue;
        }
        if !(0.0..f64::INFINITY).contains(&density) {
            let origin = mesh.graph.cite(group.line);
            let state = mesh.graph.states[group.state].clone();
            let place = mesh.describe(None, cell);
            return Err(DensityError::BadStartingDensity { origin, state, density, place }.into());
        }
        if density > 0.0 {
            add(traits.at(&space.locations[cell])?, cell, density * space.shares[cell]);
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum LawKind {
    Discrete,
    Continuous,
}

/// Those who have the value of a cohort join it, and the rest go to cells and stations.
fn founders(outcomes: Outcomes, axis: &TraitAxis, kind: LawKind) -> Masses {
    let mut masses = Vec::new();
    let mut others = Vec::new();
    for outcome in outcomes {
        match axis.cohort_at(outcome.value) {
            Some(node) => masses.push(NodeMass { node, mass: outcome.chance }),
            // A value that is only in the far tail of a law may have no node.
            None if axis.fixed == 0 => {}
            None => others.push(outcome),
        }
    }
    masses.extend(match kind {
        LawKind::Discrete => deposit(&others, axis),
        LawKind::Continuous => deposit(&filled(&others, axis), axis),
    });
    masses
}

/// The law of the trait of one `init` line's founders.
struct FounderTraits<'a> {
    mesh: &'a Mesh<'a>,
    group: &'a Cohort,
    law: Law,
    /// At the place that was last asked for.
    masses: Masses,
}

impl<'a> FounderTraits<'a> {
    fn new(mesh: &'a Mesh, group: &'a Cohort) -> Self {
        let law = Law::of(mesh.graph, group.traits.first().map_or(&Expr::Number(NO_TRAIT), |set| &set.formula));
        Self { mesh, group, law, masses: Vec::new() }
    }

    fn at(&mut self, location: &Location) -> Result<&[NodeMass]> {
        if !self.law.is_constant() || self.masses.is_empty() {
            self.masses = self.work_out(location)?;
        }
        Ok(&self.masses)
    }

    fn work_out(&mut self, location: &Location) -> Result<Masses> {
        let graph = self.mesh.graph;
        let state = self.group.state;
        let axis = &self.mesh.axes[state];
        if self.law.dimensions() > MOST_DRAWS {
            return Err(DensityError::StartWithManyDraws { origin: graph.cite(self.group.line) }.into());
        }
        let sampled = &self.mesh.supports[state].sampled;
        let points = if self.group.traits.first().is_some_and(|set| sampled.contains(&set.formula)) {
            self.mesh.samples
        } else if self.law.is_constant() {
            axis.points_of_a_single_law()
        } else {
            // This is done again for each place.
            4 * axis.cells.max(64)
        };
        let mut outcomes = self.law.outcomes_at(points, graph, location);
        self.refuse_outside_range(&outcomes, axis)?;
        for outcome in &mut outcomes {
            outcome.value = reflect(outcome.value, axis.range);
        }
        Ok(founders(outcomes, axis, if self.law.is_discrete() { LawKind::Discrete } else { LawKind::Continuous }))
    }

    fn refuse_outside_range(&self, outcomes: &Outcomes, axis: &TraitAxis) -> Result<()> {
        let outside = || outcomes.iter().filter(|outcome| !axis.range.contains(outcome.value));
        let Some(likeliest) = outside().max_by(|a, b| a.chance.total_cmp(&b.chance)) else { return Ok(()) };
        let chance: f64 = outside().map(|outcome| outcome.chance).sum();
        if chance > FAR_TAIL || outside().any(|outcome| !outcome.value.is_finite()) {
            let graph = self.mesh.graph;
            let fault = DensityError::StartOutsideRange {
                origin: graph.cite(self.group.line),
                state: graph.states[self.group.state].clone(),
                name: graph.trait_names[axis.name.unwrap_or_default()].clone(),
                value: likeliest.value,
                range: axis.range,
            };
            return Err(fault.into());
        }
        Ok(())
    }
}
