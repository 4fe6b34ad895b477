//! Warnings that whole numbers of individuals do not say what the model does.
//!
//! Starting counts and the assignments of `when` lines are rounded. That is harmless unless the numbers are small, or
//! are all rounded the same way. A warning's text holds nothing that differs between replicates, so a study gives it
//! once.

use super::counts::apportion;
use super::engine::Stream;
use crate::expr::{Expr, Op, brief};
use crate::graph::{self, Formula, Graph, Placement, Sites, Start, StateId, Symbol};
use crate::space::{Location, PlaceId};
use crate::when::PendingAssignment;
use rand::SeedableRng;

/// The share by which rounding may change a start. Half as much is too much if it is also beyond the scatter of a
/// Poisson count, as it is when every node of a lattice is rounded the same way.
const START_SHIFT: f64 = 0.1;
/// That scatter, in standard deviations.
const POISSON_SCATTER: f64 = 3.0;
/// Draws by which the mean effect of rounding on a random start is judged.
const DRAWS: usize = 1000;
/// An effect of fewer standard errors than this may be the chance of those draws.
const STANDARD_ERRORS: f64 = 4.0;
/// A share of the sites below this is what is left of 1 − 0.3 − 0.7, and no share at all.
const NO_SHARE: f64 = 1e-14;
/// The share of a line's whole effect that rounding may add or take away.
const EFFECT_SHIFT: f64 = 0.25;
/// The individuals that rounding has to add or take away in all before a line counts as distorted.
const LEAST_DISTORTION: f64 = 2.0;
/// Firings that rounding may undo before that is a pattern, whatever the line did before.
const UNDONE: u32 = 3;

/// A state's start before and after rounding, summed over the space.
#[derive(Clone, Copy, Default)]
struct RoundedStart {
    meant: f64,
    rounded: f64,
}

impl RoundedStart {
    fn is_far_off(self) -> bool {
        let shift = (self.rounded - self.meant).abs();
        let is_beyond_scatter = shift > POISSON_SCATTER * self.meant.sqrt();
        let strictness = if is_beyond_scatter { 0.5 } else { 1.0 };
        self.meant > 0.0 && shift > START_SHIFT * self.meant * strictness
    }
}

/// Warnings of starts that rounding changes by much.
pub fn start_warnings(graph: &Graph) -> Vec<String> {
    const DRAW: &str = "write `poisson(…)` for a random number with that mean, or use larger numbers";
    const MORE_SITES: &str = "these are numbers of sites, so use more sites, or leave out `exactly`";

    let mut warnings = Vec::new();
    let mut check = |start: RoundedStart, line: usize, state: StateId, remedy: &str| {
        if start.is_far_off() {
            warnings.push(format!(
                "warning: {}: rounding makes {} start at {} in all, and not at {}; {remedy}",
                graph.cite(line),
                graph.states[state],
                brief(start.rounded),
                brief(start.meant)
            ));
        }
    };

    match &graph.start {
        Start::Counts(starts) => {
            for (state, start) in StateId::enumerate(starts) {
                check(start_in_places(graph, &start.formula), start.line, state, DRAW);
            }
        }
        Start::Points(cohorts) => {
            for cohort in cohorts {
                if let Placement::Count(formula) = &cohort.placement {
                    let start = mean_start(graph, &graph.resolve(formula), 1, std::iter::once(Location::default()));
                    check(start, cohort.line, cohort.state, DRAW);
                }
            }
        }
        Start::Probabilities { formulas, rest, exactly: true, line } => {
            for (state, &start) in StateId::enumerate(&exact_starts_of_sites(graph, formulas, *rest)) {
                check(start, *line, state, MORE_SITES);
            }
        }
        Start::Probabilities { exactly: false, .. } | Start::SiteStates(_) => {}
    }
    warnings
}

fn start_in_places(graph: &Graph, formula: &Formula) -> RoundedStart {
    let formula = graph.resolve(formula);
    let is_whole = formula.as_number().is_some_and(|count| count.fract() == 0.0);
    if is_whole || matches!(formula, Expr::Call(Op::Poisson, _)) {
        return RoundedStart::default();
    }
    let locations = graph.space.inside_places().map(|place| graph.space.locate(place));
    mean_start(graph, &formula, graph.space.places(), locations)
}

/// The sums over some locations, or their means if the formula draws. It draws from a stream of its own.
fn mean_start(
    graph: &Graph,
    formula: &Formula,
    places: usize,
    locations: impl Iterator<Item = Location>,
) -> RoundedStart {
    let mut rng = Stream::seed_from_u64(0);
    let is_random = formula.has_draw();
    let draws = if is_random { DRAWS.div_ceil(places) } else { 1 };

    let mut start = RoundedStart::default();
    let mut variance = 0.0;
    for location in locations {
        for _ in 0..draws {
            let amount = formula.sample(&mut rng, |&symbol| graph.read_local(symbol, &location));
            start.meant += amount / draws as f64;
            start.rounded += amount.round() / draws as f64;
            variance += ((amount.round() - amount) / draws as f64).powi(2);
        }
    }

    let may_be_chance = is_random && (start.rounded - start.meant).abs() < STANDARD_ERRORS * variance.sqrt();
    if may_be_chance { RoundedStart::default() } else { start }
}

/// By state, for `init exactly`.
fn exact_starts_of_sites(graph: &Graph, formulas: &[Formula], rest: Option<StateId>) -> Vec<RoundedStart> {
    let Some(Sites::InPlaces(sites)) = &graph.sites else { return Vec::new() };
    let mut starts = vec![RoundedStart::default(); formulas.len()];
    for (place, &sites) in PlaceId::enumerate(sites) {
        let location = graph.space.locate(place);
        let value = |formula: &Formula| formula.value(|&symbol| graph.read_local(symbol, &location));
        let mut shares: Vec<f64> = formulas.iter().map(value).collect();
        // A start that is at fault, or that draws, is left to the engine.
        if graph.fill_in_probabilities(&location, &mut shares).is_err() {
            return Vec::new();
        }

        let mut counts = shares.clone();
        apportion(&mut counts, sites as f64, rest);
        for (state, start) in starts.iter_mut().enumerate() {
            if shares[state] > NO_SHARE {
                start.meant += shares[state] * sites as f64;
            }
            start.rounded += counts[state];
        }
    }
    starts
}

/// What rounding has done to the assignments of `when` lines in one replicate.
#[derive(Clone)]
pub struct RoundedAssignments {
    /// By line, and then by assignment.
    effects: Vec<Vec<RoundingEffect>>,
}

/// Summed over the firings of one assignment.
#[derive(Clone, Default)]
struct RoundingEffect {
    /// Whether the assignment changes a count, as `A = 0.9 * A` does, or replaces it.
    is_change: bool,
    /// The sizes of the changes or counts that were meant.
    meant: f64,
    /// What rounding added to them.
    added: f64,
    /// Firings that rounding left with no effect.
    undone: u32,
}

impl RoundingEffect {
    fn new(assignment: &graph::Assignment) -> Self {
        let state = assignment.state;
        let is_change =
            assignment.formula.reads(|&symbol| symbol == Symbol::State(state) || symbol == Symbol::Global(state));
        Self { is_change, ..Self::default() }
    }

    /// The verb for what rounding does to the assignment, if that is worth a warning.
    fn harm(&self) -> Option<&'static str> {
        let is_shifted = self.added.abs() > EFFECT_SHIFT * self.meant;
        if self.undone >= UNDONE || (self.undone > 0 && is_shifted) {
            Some("undoes")
        } else if is_shifted && self.added.abs() >= LEAST_DISTORTION {
            Some("distorts")
        } else {
            None
        }
    }
}

impl RoundedAssignments {
    pub fn new(graph: &Graph) -> Self {
        let lines = graph.interventions.iter();
        Self { effects: lines.map(|line| line.assignments.iter().map(RoundingEffect::new).collect()).collect() }
    }

    /// Notes that an assignment has fired, and was rounded to `count`.
    pub fn note(&mut self, assignment: &PendingAssignment, count: f64) {
        let effect = &mut self.effects[assignment.intervention][assignment.position];
        let baseline = if effect.is_change { assignment.before } else { 0.0 };
        let meant = (assignment.value - baseline).abs();
        effect.meant += meant;
        if assignment.range.contains(count) {
            return;
        }

        effect.added += count - assignment.value;
        if count == assignment.before && (count - assignment.value).abs() > EFFECT_SHIFT * meant {
            effect.undone = effect.undone.saturating_add(1);
        }
    }

    pub fn warnings(&self, graph: &Graph) -> Vec<String> {
        let mut warnings = Vec::new();
        for (line, effects) in graph.interventions.iter().zip(&self.effects) {
            for (assignment, effect) in line.assignments.iter().zip(effects) {
                let Some(harm) = effect.harm() else { continue };
                warnings.push(format!(
                    "warning: {}: rounding to a whole number {harm} what this line does to {}; to act on each \
                     individual by chance, write a transition whose rate is high for a short time",
                    graph.cite(line.line),
                    graph.states[assignment.state]
                ));
            }
        }
        warnings
    }
}
