//! Choosing the cells along traits. Coarse trials show where they are needed, and then every cell is halved until the
//! totals settle.

use super::Observer;
use super::extrapolation::{Convergence, Gap, gap};
use super::mesh::{Mesh, afford};
use super::run::{Problem, Solution, Trial, joins_all_nodes};
use crate::error::Result;
use crate::expr::brief;

/// Estimates of the relative error: the one that is aimed at, and one that is worth a warning.
const AIM: f64 = 8e-4;
const DOUBTFUL: f64 = 2e-3;
/// The error that is worth a warning where the user has chosen the number of cells.
const DOUBTFUL_IF_ASKED: f64 = 0.01;
/// The effort that one run may take to reach the aim, which is a second or two, and to get rid of a warning.
const POLISH: f64 = 6e7;
const RESCUE: f64 = 8e8;
/// The most cells, and the most where each is linked to all others.
const CELLS: usize = 32_768;
const LINKED_CELLS: usize = 2048;
/// Trials that may move the cells, and the fewest cells from which one can tell where to.
const MOVES: usize = 6;
const TELLING: usize = 16;
/// Cells are moved if that would divide the error by this much. Even cells allow the longest steps.
const WORTH_MOVING: f64 = 4.0;
/// Cells that follow a trial, for each that follows the formulas.
const TRUST: f64 = 2.0;

pub fn solve(mesh: Mesh, problem: Problem, observer: &mut Observer) -> Result<Vec<String>> {
    let usual = mesh.shown_cells;
    let is_asked = problem.options.trait_grid.is_some();
    // Beside a line each cell costs much, and a quarter of the usual number is often enough.
    let base = if mesh.cells() > 1 && !is_asked { (usual / 8).max(TELLING) } else { (usual / 4).clamp(1, 64) };
    let Some((mesh, first)) = place_cells(&mesh, base, problem) else {
        return Ok(problem.run(mesh, None, observer)?.warnings);
    };
    if !is_asked {
        return halve_cells(&mesh, base, first, problem, observer);
    }
    let mut solution = problem.run(mesh.with_trait_cells(usual, 1), None, observer)?;
    let gap = gap(&first.totals, &solution.totals);
    let error = Gap { size: gap.size / (usual as f64 / base as f64 - 1.0).max(1.0), ..gap };
    solution.warnings.extend((error.size > DOUBTFUL_IF_ASKED).then(|| warning(&mesh, error, usual)));
    Ok(solution.warnings)
}

/// The mesh with the spacing that trials on `base` cells call for, and the last of them.
fn place_cells<'g>(mesh: &Mesh<'g>, base: usize, problem: Problem) -> Option<(Mesh<'g>, Solution)> {
    let trial = Trial { is_surveyed: base >= TELLING, effort: f64::INFINITY };
    let mut current = mesh.with_trait_cells(base, 1);
    let mut solution = problem.try_out(current.clone(), None, trial)?;
    for _ in 0..MOVES {
        let mut next = mesh.clone();
        let mut pays = false;
        for (name, spacing) in crate::graph::TraitId::all(mesh.spacings.len()).zip(&mut next.spacings) {
            let surveys = || solution.surveys.iter().zip(&current.axes).filter(|own| own.1.name == Some(name));
            let needs: Vec<_> = surveys().flat_map(|(survey, axis)| survey.needs(axis)).collect();
            let is_poor = |[error, best]: [f64; 2]| error > WORTH_MOVING * best && error > 0.5 * AIM;
            let is_poor = surveys().any(|(survey, _)| is_poor(survey.error_and_best()));
            *spacing = if is_poor { spacing.with(&needs, TRUST) } else { current.spacings[name].clone() };
            pays |= is_poor;
        }
        if !pays {
            break;
        }
        let next = next.with_trait_cells(base, 1);
        let limited = Trial { effort: POLISH.max(8.0 * solution.effort), ..trial };
        let Some(moved) = problem.try_out(next.clone(), None, limited) else { break };
        let change = gap(&solution.totals, &moved.totals).size;
        // Cells that gather about a mere point make the steps short, and gain nothing.
        if change < 2.0 * AIM && moved.effort > 2.0 * solution.effort {
            break;
        }
        current = next;
        solution = moved;
        if change < 4.0 * DOUBTFUL {
            break;
        }
    }
    Some((current, solution))
}

fn halve_cells(
    mesh: &Mesh,
    base: usize,
    first: Solution,
    problem: Problem,
    observer: &mut Observer,
) -> Result<Vec<String>> {
    let most = if joins_all_nodes(mesh, problem.balance) { LINKED_CELLS } else { CELLS };
    let mut coarser = None;
    let mut solution = first;
    let mut parts = 1;
    let mut convergence = Convergence::default();
    // The factor by which halving the cells raises the effort.
    let mut growth = 4.0_f64;
    let mut is_shown = false;
    while !is_shown {
        let error = convergence.error().size;
        // It takes three grids to see how fast the error falls.
        let is_due = parts == 1 || (parts == 2 && (mesh.cells() == 1 || error > AIM));
        let allowed = if error > DOUBTFUL { RESCUE } else { POLISH };
        let fits = 2 * parts * base <= most && afford(mesh.graph, (2 * parts * base * mesh.cells()) as f64).is_ok();
        if !(is_due || (error > AIM && growth * solution.effort < allowed && fits)) {
            break;
        }
        let finer = mesh.with_trait_cells(base, 2 * parts);
        // A run that no other can follow is shown as it goes.
        is_shown = parts > 1 && growth * growth * solution.effort > RESCUE;
        let trial = Trial { is_surveyed: false, effort: if is_due { f64::INFINITY } else { 2.0 * allowed } };
        let next = match is_shown {
            true => Some(problem.run(finer.clone(), Some(&solution), observer)?),
            false => problem.try_out(finer.clone(), Some(&solution), trial),
        };
        let Some(next) = next else {
            if is_due {
                return Ok(problem.run(finer, Some(&solution), observer)?.warnings);
            }
            break;
        };
        convergence.plain.push(gap(&solution.totals, &next.totals));
        convergence.extrapolated.extend((parts > 1).then(|| gap(&solution.reported, &next.reported)));
        growth = (next.effort / solution.effort).clamp(2.0, 8.0);
        coarser = Some(std::mem::replace(&mut solution, next));
        parts *= 2;
    }
    if !is_shown && problem.options.fields {
        problem.run(mesh.with_trait_cells(base, parts), coarser.as_ref(), observer)?;
    } else if !is_shown {
        problem.show(mesh.graph, &solution, observer);
    }
    let error = convergence.error();
    solution.warnings.extend((error.size > DOUBTFUL).then(|| warning(mesh, error, base * parts)));
    Ok(solution.warnings)
}

fn warning(mesh: &Mesh, error: Gap, cells: usize) -> String {
    let graph = mesh.graph;
    let with_cells = || graph.traits.iter().filter(|own| mesh.values[own.state].is_spread);
    let own = with_cells().find(|own| own.state == error.state).or(with_cells().next()).unwrap_or(&graph.traits[0]);
    // Twice the estimate, rounded up to one digit.
    let unit = 10f64.powf((200.0 * error.size).log10().floor());
    let percent = (200.0 * error.size / unit).ceil() * unit;
    let amount = if percent < 50.0 { format!("off by {}%", brief(percent)) } else { "wrong in its first digit".into() };
    format!(
        "warning: {}: the trait grid is coarse: on {cells} cells, {} may be {amount}; try --trait-grid {}, or `simulate` \
         with a large `scale`",
        graph.cite(own.line),
        graph.states[error.state],
        4 * cells
    )
}
