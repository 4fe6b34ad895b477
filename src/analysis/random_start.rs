//! A random start that the limit averages into a uniform one, from which the finite system would soon depart.

use super::conservation::Laws;
use super::flow::Flow;
use super::newton::Newton;
use super::search::{Sampler, settle};
use super::setting::{require_finite, require_steady};
use super::stability::{Waves, exceeds, judge};
use crate::expr::brief;
use crate::graph::{Formula, Graph, Placement, Prepared, Start};
use crate::limit;
use crate::limit::Average;
use crate::solve::layout::same_at_edges;

/// Steps in which the uniform solution has to show where it is going.
const STEPS: usize = 600;

/// A warning if the solution stays uniform only because the start's noise was averaged away.
pub fn unstable_when_uniform(graph: &Prepared, average: Option<Average>) -> Option<String> {
    let domain = graph.space.domain()?;
    let line = random_and_uniform(graph)?;
    // An edge or an outline seeds the pattern in the limit too.
    if !same_at_edges(graph) || domain.outline.is_some() || require_finite(graph, "solve", true).is_err() {
        return None;
    }
    let graph = &graph.without_idle_forcing();
    require_steady(graph, "solve").ok()?;
    let mut flow = Flow::new(graph, limit::derive(graph, average).ok()?).ok()?;
    let laws = Laws::of(&mut flow);
    let start = flow.setting.start.clone();
    let steps = if flow.has_series() { STEPS / 10 } else { STEPS };
    let ending = settle(&mut flow, &laws, &start, steps, 1e-6);
    let phase = Newton::default().find(&mut flow, &laws, ending.phase)?;
    let wave = Waves::new(&flow, domain).ok()?.fastest(&mut flow, &laws, &phase).ok()??;
    if wave.growth <= 0.0 {
        return None;
    }
    // Round a uniform cycle, long waves only share the growth of the cycle itself.
    let sizes = Sampler::new(&flow).sizes();
    let uniform = judge(&mut flow, &laws, &phase, &sizes).ok()?.spectrum.leading().re;
    (ending.is_at_rest || exceeds(wave.growth, uniform)).then(|| {
        format!(
            "warning: {}: the random start is averaged into a uniform one, so this solution stays uniform. But that is \
             unstable: a pattern of wavelength {} grows at rate {}, and the finite system forms it. Try a start that \
             varies with x, or `ecoc simulate`.",
            graph.cite(line),
            brief(wave.length()),
            brief(wave.growth)
        )
    })
}

/// The line of the start, if that differs from place to place by chance alone.
fn random_and_uniform(graph: &Graph) -> Option<usize> {
    let is_uniform = |formula: &Formula| !formula.reads(|symbol| symbol.is_local());
    match &graph.start {
        Start::Probabilities { formulas, line, .. } => {
            let is_mixed =
                |formula: &Formula| graph.resolve(formula).as_number().is_none_or(|own| own > 0.0 && own < 1.0);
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
