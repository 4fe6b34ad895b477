//! The mean of the starting population, on the mesh.

use super::axis::{Axis, Masses, reflect};
use super::cohorts;
use super::deposit::{deposit, filled};
use super::law::{Law, Outcomes};
use super::mesh::Mesh;
use super::stems::Stems;
use crate::error::{Error, Result};
use crate::expr::{Expr, brief};
use crate::graph::{Cohort, Placement, Start};
use crate::space::Location;

/// The chance of a starting trait outside its range that is put down to a law's far tail.
const STRAY: f64 = 1e-4;

pub fn unknowns(mesh: &Mesh, scale: f64) -> Result<Vec<f64>> {
    let mut unknowns = vec![0.0; mesh.unknowns()];
    cohorts::start(mesh, &mut unknowns);
    let Start::Points(groups) = &mesh.graph.start else { return Ok(unknowns) };
    for cohort in groups {
        let out = &mut unknowns[mesh.of(cohort.state)];
        let mut traits = Traits::new(mesh, cohort);
        let mut add = |masses: &[(usize, f64)], cell: usize, density: f64| {
            masses.iter().for_each(|(node, mass)| out[node * mesh.cells() + cell] += mass * density / scale);
        };
        if let Placement::Listed(stems) = &cohort.placement {
            let mut places = Stems::new(mesh);
            for (row, &point) in stems.positions.iter().enumerate() {
                let masses = match stems.traits.first() {
                    Some(column) => founders(vec![(column.values[row], 1.0)], &mesh.axes[cohort.state], false),
                    None => traits.at(&Location::at(point))?.to_vec(),
                };
                places.cells_about(point).into_iter().for_each(|(cell, share)| add(&masses, cell, share / mesh.area));
            }
            continue;
        }
        for (cell, density) in densities(mesh, cohort)?.into_iter().enumerate().filter(|cell| mesh.shares[cell.0] > 0.0)
        {
            if !(0.0..f64::INFINITY).contains(&density) {
                let (origin, name) = (mesh.graph.cite(cohort.line), &mesh.graph.states[cohort.state]);
                let fault =
                    format!("{origin}: {name} starts at a density of {} {}", brief(density), mesh.describe(None, cell));
                return Err(Error::model(format!("{}; it must be finite and not negative", fault.trim_end())));
            }
            if density > 0.0 {
                add(traits.at(&mesh.locations[cell])?, cell, density * mesh.shares[cell]);
            }
        }
    }
    Ok(unknowns)
}

/// In the part of each cell that is inside the space.
fn densities(mesh: &Mesh, cohort: &Cohort) -> Result<Vec<f64>> {
    let measure = mesh.area * mesh.shares.iter().sum::<f64>();
    let mean = |formula| {
        Law::of(mesh.graph, formula).outcomes(4096, &|_| f64::NAN).iter().map(|own| own.0 * own.1).sum::<f64>()
    };
    Ok(match (&cohort.placement, &mesh.grid) {
        (Placement::Intensity(formula), Some(grid)) => grid.averages(mesh.graph, formula),
        (Placement::Intensity(formula) | Placement::Count(formula), _) => vec![mean(formula) / measure; mesh.cells()],
        (Placement::Listed(_), _) => Vec::new(),
    })
}

/// Those who have the value of a cohort join it.
fn founders(outcomes: Outcomes, axis: &Axis, is_continuous: bool) -> Masses {
    let mut masses = Vec::new();
    let mut others = Vec::new();
    for (value, chance) in outcomes {
        match axis.cohort_at(value) {
            Some(node) => masses.push((node, chance)),
            // A value that is only in the far tail of a law may have no node.
            None if axis.fixed == 0 => {}
            None => others.push((value, chance)),
        }
    }
    masses.extend(deposit(&if is_continuous { filled(&others, axis) } else { others }, axis));
    masses
}

/// The law of a cohort's trait.
struct Traits<'a> {
    mesh: &'a Mesh<'a>,
    cohort: &'a Cohort,
    law: Law,
    masses: Masses,
}

impl<'a> Traits<'a> {
    fn new(mesh: &'a Mesh, cohort: &'a Cohort) -> Self {
        let law = Law::of(mesh.graph, cohort.traits.first().map_or(&Expr::Number(0.5), |set| &set.formula));
        Self { mesh, cohort, law, masses: Vec::new() }
    }

    fn at(&mut self, location: &Location) -> Result<&[(usize, f64)]> {
        let (graph, axis, varies) = (self.mesh.graph, &self.mesh.axes[self.cohort.state], self.law.reads(|_| true));
        if varies || self.masses.is_empty() {
            let (origin, state) = (graph.cite(self.cohort.line), &graph.states[self.cohort.state]);
            if self.law.dimensions() > 4 {
                return Err(Error::run(format!(
                    "{origin}: `solve` cannot integrate a trait that holds more than four draws"
                )));
            }
            let sampled = &self.mesh.values[self.cohort.state].sampled;
            let points = match self.cohort.traits.first() {
                Some(set) if sampled.contains(&set.formula) => self.mesh.samples,
                _ if varies => 4 * axis.cells.max(64),
                _ => 64 * axis.cells.max(256),
            };
            let mut outcomes = self.law.outcomes_at(points, graph, location);
            let strays = || outcomes.iter().filter(|outcome| !(axis.range[0]..=axis.range[1]).contains(&outcome.0));
            if let Some((value, _)) = strays().max_by(|a, b| a.1.total_cmp(&b.1))
                && (strays().map(|stray| stray.1).sum::<f64>() > STRAY || strays().any(|stray| !stray.0.is_finite()))
            {
                let (name, value, [low, high]) =
                    (&graph.trait_names[axis.name.unwrap_or_default()], brief(*value), axis.range.map(brief));
                return Err(Error::run(format!(
                    "{origin}: a starting {state} can have {name} = {value}, which is outside the trait's range {low}..{high}"
                )));
            }
            outcomes.iter_mut().for_each(|outcome| outcome.0 = reflect(outcome.0, axis.range));
            self.masses = founders(outcomes, axis, !self.law.is_discrete());
        }
        Ok(&self.masses)
    }
}
