//! The density equations of point models, by finite volumes along a trait and on a grid over the space.
//! `docs/points.md` describes the scheme.
//!
//! | Step | Files |
//! |---|---|
//! | Find the values that each trait can take | `support`, `motion`, `samples`, `law` |
//! | Give it nodes, and the space a grid | `needs`, `spacing`, `axis`; `space_grid`, `edges`, `space_cells`; together, `mesh` |
//! | Put the founders on the mesh | `start`, `stems`, `deposit` |
//! | Evaluate rates | `formulas`, `inputs`; their kernel sums in `kernel_sum`, `factors`, `knots`, `pairs`, `pair_matrix` |
//! | Add what events make | `terms`, `products`, `heredity`, `dispersal`, `routes`, `mass` |
//! | Move mass along the trait | `transport`, `cohorts`, `tridiagonal` |
//! | Integrate on one mesh | `run`, `equations`, `floors`, `forcing`, `fields` |
//! | Refine it until the totals settle | `refinement`, `indicator`, `extrapolation`, `resolution` |

mod axis;
mod cohorts;
mod deposit;
mod dispersal;
mod edges;
mod equations;
mod error;
mod extrapolation;
mod factors;
mod fields;
mod floors;
mod forcing;
mod formulas;
mod heredity;
mod indicator;
mod inputs;
mod jumps;
mod kernel_sum;
mod knots;
pub(super) mod law;
mod mass;
mod mesh;
mod motion;
mod needs;
mod pair_matrix;
mod pairs;
mod products;
mod quantities;
mod range;
mod refinement;
mod resolution;
mod routes;
mod run;
mod samples;
mod space_cells;
mod space_grid;
mod spacing;
mod start;
mod stems;
mod support;
mod terms;
mod transport;
mod tridiagonal;
mod tuning;

use crate::error::Result;
use crate::graph::Graph;
use crate::limit::points::Balance;
use crate::limit::{Average, LimitError};
use crate::results::Times;
use crate::solve::options::{Observer, Options};
use mesh::Mesh;
use run::DensityProblem;

/// Integrates, showing each row to `observer`. Returns any warnings.
pub fn solve(graph: &Graph, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    if options.average == Some(Average::Poisson) {
        return Err(LimitError::AveragedPoints { file: graph.file.clone() }.into());
    }
    let balance = Balance::of(graph)?;
    let mut warnings = balance.notes.clone();
    let mesh = Mesh::new(graph, &balance, options, &mut warnings)?;
    let problem = DensityProblem { balance: &balance, options };
    let from_run = if mesh.is_approximate() {
        refinement::solve(mesh, problem, observer)?
    } else {
        problem.run(mesh, None, observer)?.warnings
    };
    for warning in from_run {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    Ok(warnings)
}

/// Each state's starting number, over the `scale`.
pub fn starting_totals(graph: &Graph) -> Result<Vec<f64>> {
    let balance = Balance::of(graph)?;
    let options = Options::new(Times::new(1.0, None)?);
    let mesh = Mesh::new(graph, &balance, &options, &mut Vec::new())?;
    let unknowns = start::unknowns(&mesh, balance.scale)?;
    Ok(graph.state_ids().map(|state| mesh.total(state, &unknowns)).collect())
}
