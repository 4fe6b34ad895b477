//! The density equations of point models. `docs/points.md` describes the scheme.

mod axis;
mod dispersal;
mod doubts;
mod equations;
mod factors;
mod forcing;
mod knots;
pub(super) mod law;
mod mass;
mod mesh;
mod pressure;
mod products;
mod refinement;
mod start;
mod transport;
mod values;
mod view;

use super::time::vector::sum;
use super::time::{Integrator, Tolerance};
use super::{Observer, Options};
use crate::graph::{Graph, Symbol};
use crate::limit::points::Balance;
use crate::{Average, Error, Result, Row};
use equations::Equations;
use mesh::Mesh;

/// Integrates, showing each row to `observer`. Returns any warnings.
pub fn solve(graph: &Graph, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    if options.average == Some(Average::Poisson) {
        return Err(Error::run(format!("{}: Poisson averaging is for counts, but this is a points model", graph.file)));
    }
    let balance = Balance::of(graph)?;
    let mut warnings = balance.notes.clone();
    let mesh = Mesh::new(graph, &balance, options, &mut warnings)?;
    warnings.extend(
        if options.trait_grid.is_none() && mesh.axes.iter().any(|axis| axis.name.is_some() && !axis.listed) {
            refinement::solve(&mesh, &balance, options, observer)?
        } else {
            integrate(mesh, &balance, options, observer)?.warnings
        },
    );
    warnings.dedup();
    Ok(warnings)
}

struct Solution {
    /// By row and state.
    totals: Vec<Vec<f64>>,
    /// Unknowns times evaluations.
    effort: f64,
    warnings: Vec<String>,
}

fn integrate(mesh: Mesh, balance: &Balance, options: &Options, observer: &mut Observer) -> Result<Solution> {
    let (graph, mut totals, mut warnings) = (mesh.graph, Vec::new(), Vec::new());
    // A tight tolerance would follow the limiter's switches and the fastest modes of the noise, for no gain.
    let is_rough = mesh.cells() > 1 && balance.motions.iter().flatten().any(|motion| !motion.is_zero());
    let tolerance = if is_rough && options.rtol.is_none() { Tolerance::new(1e-4) } else { options.tolerance()? };
    let unknowns = start::unknowns(&mesh, balance.scale)?;
    for state in 0..graph.states.len() {
        let masses: Vec<_> = unknowns[mesh.of(state)].chunks(mesh.cells()).map(sum).enumerate().collect();
        doubts::about(&mesh, state, &masses, &mut warnings);
    }
    let forcing = forcing::of(&mesh);
    let (mut equations, mut observables) = (Equations::new(mesh, balance, &mut warnings)?, graph.compile_observables());
    let mut integrator = Integrator::new(unknowns, options.times.until(), tolerance, forcing);
    integrator.run(&mut equations, None, options.times, |Equations { mesh, .. }, time, unknowns| {
        let mut values: Vec<f64> =
            (0..graph.states.len()).map(|state| balance.scale * mesh.total(state, unknowns)).collect();
        totals.push(values.clone());
        observables.run(
            |&symbol| if let Symbol::Global(state) | Symbol::State(state) = symbol { values[state] } else { time },
        );
        values.extend((0..graph.observables.len()).map(|index| observables.output(index)));
        observer(Row { time, values: &values, fields: options.fields.then(|| mesh.fields(unknowns, balance.scale)) })
    })?;
    warnings.extend(integrator.warning());
    Ok(Solution { totals, effort: integrator.work * equations.mesh.unknowns() as f64, warnings })
}

/// Each state's starting number, over the `scale`.
pub fn starting_totals(graph: &Graph) -> Result<Vec<f64>> {
    let balance = Balance::of(graph)?;
    let mesh = Mesh::new(graph, &balance, &Options::new(crate::Times::new(1.0, None)?), &mut Vec::new())?;
    let unknowns = start::unknowns(&mesh, balance.scale)?;
    Ok((0..graph.states.len()).map(|state| mesh.total(state, &unknowns)).collect())
}
