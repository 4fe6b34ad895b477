//! A random start that the limit averages into a uniform one, from which the finite system would soon depart.
//!
//! The uniform trajectory is followed to an equilibrium, which is then tested against waves.

use super::conservation::ConservationLaws;
use super::newton::Newton;
use super::requirements::{require_autonomous, require_patches_or_uniform};
use super::sampler::Sampler;
use super::search::settle;
use super::stability::{DispersionRelation, assess, exceeds};
use super::vector_field::VectorField;
use crate::error::advice::Task;
use crate::expr::brief;
use crate::graph::{Formula, Graph, Placement, Prepared, Start};
use crate::limit::{self, Average};
use crate::solve::layout::same_at_edges;

/// Steps in which the uniform solution has to show where it is going.
const STEPS: usize = 600;
/// The same if Poisson series make them slow.
const STEPS_WITH_SERIES: usize = STEPS / 10;
/// The integrator's tolerance. Newton's method finishes the work.
const TOLERANCE: f64 = 1e-6;

/// A warning if the solution stays uniform only because the start's noise was averaged away.
pub fn unstable_when_uniform(graph: &Prepared, average: Option<Average>) -> Option<String> {
    let domain = graph.space.domain()?;
    let line = random_and_uniform(graph)?;
    // An edge or an outline seeds the pattern in the limit too.
    if !same_at_edges(graph) || domain.outline.is_some() || require_patches_or_uniform(graph, Task::Solve).is_err() {
        return None;
    }
    let graph = &graph.without_idle_forcing();
    require_autonomous(graph, Task::Solve).ok()?;

    let mut field = VectorField::new(graph, limit::derive(graph, average).ok()?).ok()?;
    let laws = ConservationLaws::of(&mut field);
    let start = field.data.start.clone();
    let steps = if field.has_series() { STEPS_WITH_SERIES } else { STEPS };
    let end = settle(&mut field, &laws, &start, steps, TOLERANCE);
    let point = Newton::default().find(&mut field, &laws, end.point)?;
    let wave = DispersionRelation::new(&field, domain).ok()?.fastest(&mut field, &laws, &point).ok()??;
    if wave.growth <= 0.0 {
        return None;
    }

    // Round a uniform cycle, long waves only share the growth of the cycle itself.
    let sizes = Sampler::new(&field).sizes();
    let uniform = assess(&mut field, &laws, &point, &sizes).ok()?.spectrum.leading().re;
    (end.is_at_rest || exceeds(wave.growth, uniform)).then(|| {
        format!(
            "warning: {}: the random start is averaged into a uniform one, so this solution stays uniform. But that is \
             unstable: a pattern of wavelength {} grows at rate {}, and the finite system forms it. Try a start that \
             varies with x, or `{}`.",
            graph.cite(line),
            brief(wave.length()),
            brief(wave.growth),
            Task::Simulate
        )
    })
}

/// The line of the start, if that differs from place to place by chance alone.
fn random_and_uniform(graph: &Graph) -> Option<usize> {
    let is_uniform = |formula: &Formula| !formula.reads(|symbol| symbol.is_local());
    match &graph.start {
        Start::Probabilities { formulas, line, .. } => {
            let is_mixed = |formula: &Formula| {
                graph.resolve(formula).as_number().is_none_or(|chance| chance > 0.0 && chance < 1.0)
            };
            (formulas.iter().all(is_uniform) && formulas.iter().any(is_mixed)).then_some(*line)
        }
        Start::Counts(counts) => {
            let drawn = counts.iter().find(|count| count.formula.has_draw())?;
            counts.iter().all(|count| is_uniform(&count.formula)).then_some(drawn.line)
        }
        Start::Points(cohorts) => {
            let is_scattered = |placement: &Placement| match placement {
                Placement::Count(formula) | Placement::Intensity(formula) => is_uniform(formula),
                Placement::Listed(_) => false,
            };
            cohorts.iter().all(|cohort| is_scattered(&cohort.placement)).then_some(cohorts.first()?.line)
        }
        Start::SiteStates(_) => None,
    }
}
