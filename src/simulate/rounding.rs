//! Warnings that whole numbers of individuals do not say what the model does.
//!
//! A warning's text holds nothing that differs between replicates, so a study gives it once.

use super::Stream;
use super::counts::apportion;
use crate::expr::{Expr, Op, brief};
use crate::graph::StateId;
use crate::graph::{Formula, Graph, Placement, Sites, Start, Symbol};
use crate::space::Location;
use crate::space::PlaceId;
use crate::when::Assignment;
use rand::SeedableRng;

/// The share by which rounding may change a start. Half as much is too much if it is also beyond the scatter of a
/// Poisson count, as it is when every node of a lattice is rounded the same way.
const START_SHIFT: f64 = 0.1;
/// Draws by which the mean effect of rounding on a random start is judged.
const DRAWS: usize = 1000;
/// The share of a line's whole effect that rounding may add or take away.
const EFFECT_SHIFT: f64 = 0.25;
/// Firings that rounding may undo before that is a pattern, whatever the line did before.
const UNDONE: u32 = 3;

/// Amounts before and after rounding, summed.
#[derive(Clone, Copy, Default)]
struct Shift {
    meant: f64,
    rounded: f64,
}

impl Shift {
    fn is_large(self) -> bool {
        let shift = (self.rounded - self.meant).abs();
        let is_beyond_scatter = shift > 3.0 * self.meant.sqrt();
        shift > START_SHIFT * self.meant * if is_beyond_scatter { 0.5 } else { 1.0 }
    }

    fn warning(self, graph: &Graph, line: usize, state: StateId, remedy: &str) -> Option<String> {
        let (origin, name) = (graph.cite(line), &graph.states[state]);
        let (meant, rounded) = (brief(self.meant), brief(self.rounded));
        (self.meant > 0.0 && self.is_large()).then(|| {
            format!("warning: {origin}: rounding makes {name} start at {rounded} in all, and not at {meant}; {remedy}")
        })
    }
}

/// Warnings of starts that rounding changes by much.
pub fn of_start(graph: &Graph) -> Vec<String> {
    const DRAW: &str = "write `poisson(…)` for a random number with that mean, or use larger numbers";
    match &graph.start {
        Start::Counts(starts) => StateId::enumerate(starts)
            .filter_map(|(state, start)| shift_in_places(graph, &start.formula).warning(graph, start.line, state, DRAW))
            .collect(),
        Start::Points(cohorts) => (cohorts.iter())
            .filter_map(|cohort| {
                let Placement::Count(formula) = &cohort.placement else { return None };
                let shift = mean_shift(graph, &graph.resolve(formula), 1, std::iter::once(Location::default()));
                shift.warning(graph, cohort.line, cohort.state, DRAW)
            })
            .collect(),
        Start::Probabilities { formulas, rest, exactly: true, line } => {
            let remedy = "these are numbers of sites, so use more sites, or leave out `exactly`";
            let shifts = shifts_of_sites(graph, formulas, *rest).into_iter().enumerate();
            shifts.filter_map(|(state, shift)| shift.warning(graph, *line, StateId::new(state), remedy)).collect()
        }
        Start::Probabilities { .. } | Start::SiteStates(_) => Vec::new(),
    }
}

fn shift_in_places(graph: &Graph, formula: &Formula) -> Shift {
    let formula = graph.resolve(formula);
    let is_whole = formula.as_number().is_some_and(|count| count.fract() == 0.0);
    if is_whole || matches!(formula, Expr::Call(Op::Poisson, _)) {
        return Shift::default();
    }
    let locations = graph.space.inside_places().map(|place| graph.space.locate(place));
    mean_shift(graph, &formula, graph.space.places(), locations)
}

/// The sums over some locations, or their means if the formula draws. It draws from a stream of its own.
fn mean_shift(graph: &Graph, formula: &Formula, places: usize, locations: impl Iterator<Item = Location>) -> Shift {
    let mut rng = Stream::seed_from_u64(0);
    let is_random = formula.has_draw();
    let draws = if is_random { DRAWS.div_ceil(places) } else { 1 };
    let mut shift = Shift::default();
    let mut squares = 0.0;
    for location in locations {
        for _ in 0..draws {
            let amount = formula.sample(&mut rng, |&symbol| graph.read_local(symbol, &location));
            shift.meant += amount / draws as f64;
            shift.rounded += amount.round() / draws as f64;
            squares += ((amount.round() - amount) / draws as f64).powi(2);
        }
    }
    let may_be_chance = is_random && (shift.rounded - shift.meant).abs() < 4.0 * squares.sqrt();
    if may_be_chance { Shift::default() } else { shift }
}

/// By state, for `init exactly`.
fn shifts_of_sites(graph: &Graph, formulas: &[Formula], rest: Option<StateId>) -> Vec<Shift> {
    let Some(Sites::InPlaces(sites)) = &graph.sites else { return Vec::new() };
    let mut shifts = vec![Shift::default(); formulas.len()];
    for (place, &sites) in sites.iter().enumerate() {
        let location = graph.space.locate(PlaceId::new(place));
        let value = |formula: &Formula| formula.value(|&symbol| graph.read_local(symbol, &location));
        let mut shares: Vec<f64> = formulas.iter().map(value).collect();
        // A start that is at fault, or that draws, is left to the engine.
        if graph.complete_probabilities(&location, &mut shares).is_some() {
            return Vec::new();
        }
        let mut counts = shares.clone();
        apportion(&mut counts, sites as f64, rest);
        for (state, shift) in shifts.iter_mut().enumerate() {
            // A remainder of 1e-17 is no share at all.
            shift.meant += if shares[state] > 1e-14 { shares[state] * sites as f64 } else { 0.0 };
            shift.rounded += counts[state];
        }
    }
    shifts
}

/// What rounding has done to the assignments of `when` lines in one replicate.
#[derive(Clone)]
pub struct RoundedAssignments(Vec<Vec<Effect>>);

#[derive(Clone, Default)]
struct Effect {
    /// Whether the assignment changes a count, as `A = 0.9 * A` does, or replaces it.
    is_change: bool,
    /// The sizes of the changes or counts that were meant, and what rounding added to them.
    meant: f64,
    added: f64,
    /// Firings that rounding left with no effect.
    undone: u32,
}

impl RoundedAssignments {
    pub fn new(graph: &Graph) -> Self {
        let effect = |crate::graph::Assignment { state, formula }: &crate::graph::Assignment| {
            let is_change =
                formula.reads(|&symbol| symbol == Symbol::State(*state) || symbol == Symbol::Global(*state));
            Effect { is_change, ..Effect::default() }
        };
        Self(graph.interventions.iter().map(|line| line.assignments.iter().map(effect).collect()).collect())
    }

    pub fn note(&mut self, assignment: &Assignment, count: f64) {
        let effect = &mut self.0[assignment.intervention][assignment.position];
        let meant = (assignment.value - if effect.is_change { assignment.before } else { 0.0 }).abs();
        effect.meant += meant;
        if assignment.range.contains(count) {
            return;
        }
        effect.added += count - assignment.value;
        if count == assignment.before && (count - assignment.value).abs() > EFFECT_SHIFT * meant {
            effect.undone = effect.undone.saturating_add(1);
        }
    }

    pub fn warnings(&self, graph: &Graph) -> impl Iterator<Item = String> {
        graph.interventions.iter().zip(&self.0).flat_map(move |(line, effects)| {
            line.assignments.iter().zip(effects).filter_map(move |(crate::graph::Assignment { state, .. }, effect)| {
                let is_shifted = effect.added.abs() > EFFECT_SHIFT * effect.meant;
                let harm = if effect.undone >= UNDONE || (effect.undone > 0 && is_shifted) {
                    "undoes"
                } else if is_shifted && effect.added.abs() >= 2.0 {
                    "distorts"
                } else {
                    return None;
                };
                Some(format!(
                    "warning: {}: rounding to a whole number {harm} what this line does to {}; to act on each \
                     individual by chance, write a transition whose rate is high for a short time",
                    graph.cite(line.line),
                    graph.states[*state]
                ))
            })
        })
    }
}
