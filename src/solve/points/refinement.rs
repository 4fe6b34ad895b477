//! Choosing the cells along traits. Coarse trials show where they are needed, and then every cell is halved until the
//! totals settle.

use super::extrapolation::{Gap, GridConvergence, gap};
use super::mesh::{Mesh, afford};
use super::run::{DensityProblem, Solution, TrialRun, joins_all_nodes};
use super::spacing::Spacing;
use super::tuning::{
    EFFORT_AGAINST_WARNING, EFFORT_FOR_AIM, ERROR_AIMED_AT, ERROR_WARNED_OF, ERROR_WARNED_OF_IF_ASKED,
    FEWEST_TELLING_CELLS, GAIN_WORTH_MOVING, MOST_CELLS, MOST_LINKED_CELLS, MOST_MOVES, WEIGHT_OF_TRIAL,
};
use crate::error::Result;
use crate::error::advice::Setting;
use crate::expr::brief;
use crate::graph::TraitId;
use crate::solve::options::Observer;

/// A mesh, with the solution on it.
struct Tried<'g> {
    mesh: Mesh<'g>,
    solution: Solution,
}

/// Integrates, showing each row to `observer`. Returns any warnings.
pub fn solve(mesh: Mesh, problem: DensityProblem, observer: &mut Observer) -> Result<Vec<String>> {
    let usual = mesh.shown_cells;
    let is_asked = problem.options.trait_grid.is_some();
    // Beside a line each cell costs much, and a quarter of the usual number is often enough.
    let base =
        if mesh.cells() > 1 && !is_asked { (usual / 8).max(FEWEST_TELLING_CELLS) } else { (usual / 4).clamp(1, 64) };
    let Some(coarsest) = place_cells(&mesh, base, problem) else {
        return Ok(problem.run(mesh, None, observer)?.warnings);
    };
    if !is_asked {
        return halve_cells(coarsest, base, problem, observer);
    }

    let mut solution = problem.run(coarsest.mesh.with_trait_cells(usual, 1), None, observer)?;
    let mut error = gap(&coarsest.solution.totals, &solution.totals);
    error.size /= (usual as f64 / base as f64 - 1.0).max(1.0);
    if error.size > ERROR_WARNED_OF_IF_ASKED {
        solution.warnings.push(warning(&coarsest.mesh, error, usual));
    }
    Ok(solution.warnings)
}

/// The mesh with the spacing that trials on `base` cells call for. None if the first trial fails.
fn place_cells<'g>(mesh: &Mesh<'g>, base: usize, problem: DensityProblem) -> Option<Tried<'g>> {
    let try_out = |mesh: Mesh<'g>, effort: f64| {
        let trial = TrialRun { is_surveyed: base >= FEWEST_TELLING_CELLS, effort };
        let solution = problem.try_out(mesh.clone(), None, trial)?;
        Some(Tried { mesh, solution })
    };
    let mut current = try_out(mesh.with_trait_cells(base, 1), f64::INFINITY)?;
    for _ in 0..MOST_MOVES {
        let Some(respaced) = respaced(mesh, &current) else { break };
        let effort = current.solution.effort;
        let Some(next) = try_out(respaced.with_trait_cells(base, 1), EFFORT_FOR_AIM.max(8.0 * effort)) else { break };
        let change = gap(&current.solution.totals, &next.solution.totals).size;
        // Cells that gather about a mere point make the steps short, and gain nothing.
        if change < 2.0 * ERROR_AIMED_AT && next.solution.effort > 2.0 * effort {
            break;
        }
        current = next;
        if change < 4.0 * ERROR_WARNED_OF {
            break;
        }
    }
    Some(current)
}

/// The `first` mesh with its cells moved to where a trial had its errors, if that pays for some trait.
fn respaced<'g>(first: &Mesh<'g>, trial: &Tried) -> Option<Mesh<'g>> {
    let mut mesh = first.clone();
    let mut pays = false;
    for name in TraitId::all(first.spacings.len()) {
        let better = better_spacing(&first.spacings[name], name, trial);
        pays |= better.is_some();
        mesh.spacings[name] = better.unwrap_or_else(|| trial.mesh.spacings[name].clone());
    }
    pays.then_some(mesh)
}

fn better_spacing(from_formulas: &Spacing, name: TraitId, trial: &Tried) -> Option<Spacing> {
    let mut needs = Vec::new();
    let mut is_poor = false;
    for (indicator, axis) in trial.solution.indicators.iter().zip(&trial.mesh.axes) {
        if axis.name == Some(name) {
            needs.extend(indicator.needs(axis));
            let error = indicator.error();
            is_poor |= error > GAIN_WORTH_MOVING * indicator.least_error() && error > 0.5 * ERROR_AIMED_AT;
        }
    }
    is_poor.then(|| from_formulas.with(&needs, WEIGHT_OF_TRIAL))
}

/// Halves the `base` cells of the `coarsest` mesh until the error is small enough or the effort too great.
fn halve_cells(coarsest: Tried, base: usize, problem: DensityProblem, observer: &mut Observer) -> Result<Vec<String>> {
    let Tried { mesh, mut solution } = coarsest;
    let most_cells = if joins_all_nodes(&mesh, problem.balance) { MOST_LINKED_CELLS } else { MOST_CELLS };
    let mut coarser = None;
    let mut parts = 1;
    let mut convergence = GridConvergence::default();
    // The factor by which halving the cells raises the effort.
    let mut growth = 4.0_f64;
    let mut is_shown = false;
    while !is_shown {
        let error = convergence.error().size;
        let next_cells = 2 * parts * base;
        // It takes three grids to see how fast the error falls.
        let is_due = parts == 1 || (parts == 2 && (mesh.cells() == 1 || error > ERROR_AIMED_AT));
        let allowed = if error > ERROR_WARNED_OF { EFFORT_AGAINST_WARNING } else { EFFORT_FOR_AIM };
        let fits = next_cells <= most_cells && afford(mesh.graph, (next_cells * mesh.cells()) as f64).is_ok();
        let is_worthwhile = error > ERROR_AIMED_AT && growth * solution.effort < allowed && fits;
        if !is_due && !is_worthwhile {
            break;
        }

        let finer = mesh.with_trait_cells(base, 2 * parts);
        // A run that no other can follow is shown as it goes.
        is_shown = parts > 1 && growth * growth * solution.effort > EFFORT_AGAINST_WARNING;
        let next = if is_shown {
            problem.run(finer, Some(&solution), observer)?
        } else {
            let trial = TrialRun { is_surveyed: false, effort: if is_due { f64::INFINITY } else { 2.0 * allowed } };
            match problem.try_out(finer.clone(), Some(&solution), trial) {
                Some(next) => next,
                None if is_due => return Ok(problem.run(finer, Some(&solution), observer)?.warnings),
                None => break,
            }
        };

        convergence.plain.push(gap(&solution.totals, &next.totals));
        if parts > 1 {
            convergence.extrapolated.push(gap(&solution.reported, &next.reported));
        }
        growth = (next.effort / solution.effort).clamp(2.0, 8.0);
        coarser = Some(solution);
        solution = next;
        parts *= 2;
    }

    // A trial keeps its totals but not its fields.
    if !is_shown && problem.options.fields {
        problem.run(mesh.with_trait_cells(base, parts), coarser.as_ref(), observer)?;
    } else if !is_shown {
        problem.show(mesh.graph, &solution, observer);
    }
    let error = convergence.error();
    if error.size > ERROR_WARNED_OF {
        solution.warnings.push(warning(&mesh, error, base * parts));
    }
    Ok(solution.warnings)
}

fn warning(mesh: &Mesh, error: Gap, cells: usize) -> String {
    let graph = mesh.graph;
    let with_cells = || graph.traits.iter().filter(|declared| mesh.supports[declared.state].is_spread);
    let of_worst_state = with_cells().find(|declared| declared.state == error.state);
    let blamed = of_worst_state.or(with_cells().next()).unwrap_or(&graph.traits[0]);

    // Twice the estimate, rounded up to one digit.
    let percent = 200.0 * error.size;
    let unit = 10f64.powf(percent.log10().floor());
    let percent = (percent / unit).ceil() * unit;
    let amount = if percent < 50.0 { format!("off by {}%", brief(percent)) } else { "wrong in its first digit".into() };
    format!(
        "warning: {}: the trait grid is coarse: on {cells} cells, {} may be {amount}; try {}, or `simulate` with a large \
         `scale`",
        graph.cite(blamed.line),
        graph.states[error.state],
        Setting::TraitGrid.at(4 * cells)
    )
}
