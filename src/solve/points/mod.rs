//! The density equations of point models. `docs/points.md` describes the scheme.

mod axis;
mod cohorts;
mod deposit;
mod dispersal;
mod doubts;
mod equations;
mod extrapolation;
mod factors;
mod fields;
mod floors;
mod forcing;
mod heredity;
mod jumps;
mod knots;
pub(super) mod law;
mod mass;
mod mesh;
mod pairs;
mod pressure;
mod products;
mod refinement;
mod run;
mod samples;
mod source;
mod space;
mod spacing;
mod start;
mod stems;
mod survey;
mod transport;
mod values;
mod view;

use super::{Observer, Options};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::limit::Average;
use crate::limit::points::Balance;
use mesh::Mesh;
use run::Problem;

/// Integrates, showing each row to `observer`. Returns any warnings.
pub fn solve(graph: &Graph, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    if options.average == Some(Average::Poisson) {
        return Err(Error::run(format!("{}: Poisson averaging is for counts, but this is a points model", graph.file)));
    }
    let balance = Balance::of(graph)?;
    let mut warnings = balance.notes.clone();
    let mesh = Mesh::new(graph, &balance, options, &mut warnings)?;
    let problem = Problem { balance: &balance, options };
    let found = match mesh.is_approximate() {
        true => refinement::solve(mesh, problem, observer)?,
        false => problem.run(mesh, None, observer)?.warnings,
    };
    for warning in found {
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }
    Ok(warnings)
}

/// Each state's starting number, over the `scale`.
pub fn starting_totals(graph: &Graph) -> Result<Vec<f64>> {
    let balance = Balance::of(graph)?;
    let mesh = Mesh::new(graph, &balance, &Options::new(crate::Times::new(1.0, None)?), &mut Vec::new())?;
    let unknowns = start::unknowns(&mesh, balance.scale)?;
    Ok(graph.state_ids().map(|state| mesh.total(state, &unknowns)).collect())
}
