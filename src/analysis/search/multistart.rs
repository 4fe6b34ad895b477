//! The order of a search: how many starts it makes, and of which kinds.

use super::searcher::{Equilibrium, RootForm, Searcher, points_of};
use super::tuning::{
    COST_PER_EFFORT, COST_PER_ENTRY, FEW_STARTS, LEAST_STARTS, LEAST_STEPS, MOST_FACES, MOST_LEFT, MOST_REGIONS,
    MOST_STARTS_PER_EFFORT, PERSISTENCE, SCANNING_EFFORT, SERIES_DIVISOR, SIDE_STEPS_DIVISOR, SMALL_MODEL,
    STARTS_PER_FACE, STARTS_PER_TRAJECTORY, STEPS_PER_EFFORT, SWITCHES_PER_REGION,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::vector_field::{PhasePoint, VectorField};

/// Equilibria are sorted without the last so many bits of their values, so that round-off does not decide the order.
const IGNORED_BITS: u32 = 24;

/// What a search found.
pub struct EquilibriumSearch {
    /// Sorted by the unknowns.
    pub found: Vec<Equilibrium>,
    pub starts: usize,
    /// Whether new ones were still turning up at the end.
    pub unfinished: bool,
    /// Points on thresholds that were left out, since perturbations were not seen to return to them.
    pub dropped: Vec<PhasePoint>,
    /// Whether the model's own trajectory was seen to come to rest.
    pub comes_to_rest: bool,
    /// Whether it went past the greatest values that are tried.
    pub passes_ceiling: bool,
    /// A likely size for each unknown.
    pub sizes: Vec<f64>,
}

/// The work that a search may do on one model.
struct SearchBudget {
    effort: usize,
    /// What the effort is multiplied by, for the model's thresholds.
    regions: usize,
    most_starts: usize,
    /// The steps along the model's own trajectory, and along any other.
    steps: usize,
    side_steps: usize,
}

impl SearchBudget {
    fn new(field: &VectorField, effort: usize) -> Self {
        let effort = if field.has_series() { effort / SERIES_DIVISOR } else { effort };
        let regions = (1 + field.switch_columns().len() / SWITCHES_PER_REGION).min(MOST_REGIONS);

        let size = field.size() as f64;
        let cost_of_start = size.powi(3) + COST_PER_ENTRY * size * size;
        let affordable = (effort as f64 * COST_PER_EFFORT / cost_of_start) as usize;
        let most_starts = affordable.clamp(LEAST_STARTS, MOST_STARTS_PER_EFFORT * effort);

        let steps = if field.size() > SMALL_MODEL { effort } else { STEPS_PER_EFFORT * effort };
        let steps = steps.max(LEAST_STEPS);
        Self { effort, regions, most_starts, steps, side_steps: steps / SIDE_STEPS_DIVISOR }
    }

    /// The number of starts to make, given the one that last found something new.
    fn starts(&self, last_new: usize) -> usize {
        let wanted = (self.regions * self.effort).max(PERSISTENCE * last_new);
        wanted.min(self.most_starts)
    }
}

/// Tries at least `effort` starts in a small model, and more for as long as they find something new.
pub fn find_equilibria(field: &mut VectorField, laws: &ConservationLaws, effort: usize) -> EquilibriumSearch {
    find_equilibria_by_stream(field, laws, effort, 0)
}

/// The same, from other random starts for each `stream`.
pub fn find_equilibria_by_stream(
    field: &mut VectorField,
    laws: &ConservationLaws,
    effort: usize,
    stream: u64,
) -> EquilibriumSearch {
    let budget = SearchBudget::new(field, effort);
    let mut searcher = Searcher::new(field, laws);
    searcher.sampler.choose_stream(stream);
    let comes_to_rest = searcher.follow_model_trajectory(budget.steps);

    let mut starts = 1;
    let mut last_new = 0;
    while starts < budget.starts(last_new) {
        let known = searcher.found.len();
        make_start(&mut searcher, starts, &budget);
        starts += 1;
        if searcher.found.len() > known {
            last_new = starts;
        }
    }
    let unfinished = 2 * last_new > starts && starts > FEW_STARTS;

    starts += searcher.follow_into_faces((starts / STARTS_PER_FACE).min(MOST_FACES), budget.side_steps);
    starts += searcher.scan_from_found(SCANNING_EFFORT * starts.min(budget.effort));
    searcher.move_off_edges();

    let Searcher { mut found, dropped, passes_ceiling, sampler, .. } = searcher;
    let rounded = |value: f64| (value.to_bits() + (1 << (IGNORED_BITS - 1))) >> IGNORED_BITS;
    found.sort_by_cached_key(|found| laws.kept.iter().map(|&at| rounded(found.point.values[at])).collect::<Vec<u64>>());
    EquilibriumSearch { found, starts, unfinished, dropped, comes_to_rest, passes_ceiling, sizes: sampler.sizes() }
}

/// Makes the start with this `number`. The kinds take turns, in rounds of ten.
fn make_start(searcher: &mut Searcher, number: usize, budget: &SearchBudget) {
    let known = searcher.found.len();
    let form = if number % 2 == 1 { RootForm::PerHead } else { RootForm::Plain };
    match number {
        1 => searcher.try_from(searcher.field.data.start.clone(), RootForm::Plain),
        2 => searcher.try_from(vec![0.0; searcher.field.size()], RootForm::Plain),
        3 => {
            let state = searcher.sampler.inside(1.0);
            searcher.try_after(&state, budget.side_steps);
        }
        // Trajectories that leave the first few equilibria lead to the attractors, however far off those are.
        _ if number % 10 == 4 && searcher.left < known.min(MOST_LEFT) => searcher.leave_next(budget.side_steps),
        _ if number.is_multiple_of(STARTS_PER_TRAJECTORY * budget.regions) => {
            let state = searcher.anywhere();
            searcher.try_after(&state, budget.side_steps);
        }
        _ if number % 5 == 2 && known > 1 && searcher.field.places() > 1 => {
            let point = searcher.sampler.patchwork(searcher.field, &points_of(&searcher.found));
            searcher.try_point(point, RootForm::Plain);
        }
        _ if number % 5 == 1 && known > 1 => {
            let state = searcher.sampler.between(&points_of(&searcher.found), searcher.field.size());
            searcher.try_from(state, form);
        }
        _ => {
            let state = searcher.anywhere();
            searcher.try_from(state, form);
        }
    }
}
