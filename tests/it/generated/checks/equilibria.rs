//! `equilibria` against `solve`, and against itself.

use super::solving::conserves;
use crate::generated::recipe::{Factor, ROWS, Recipe, Shape, Space, Start};
use crate::generated::trial::{Accuracy, Checked, Stop, Trial};
use crate::generated::variants;
use ecoc::{Cell, Family, Table};

/// How many of a model's equilibria are put to `solve`.
const TRIED: usize = 4;
/// The longest that a solution is followed, in units of time and in radians of an oscillation.
const LONGEST: f64 = 1e9;
const RADIANS: f64 = 2000.0;

#[derive(Clone, Debug)]
pub struct Equilibrium {
    /// Each state in each patch. NaN for one that was set aside because it only piles up.
    pub state: Vec<f64>,
    /// As in the table, or `patterned` if only a wave grows.
    pub stability: String,
    /// The leading eigenvalue.
    pub growth: f64,
    pub frequency: f64,
}

pub struct Equilibria {
    pub found: Vec<Equilibrium>,
    pub has_continuum: bool,
}

pub fn word(table: &Table, row: usize, column: &str) -> String {
    match table.columns.iter().position(|name| name == column).map(|index| &table.rows[row][index]) {
        Some(Cell::Text(word)) => word.clone(),
        _ => String::new(),
    }
}

pub fn number(table: &Table, row: usize, column: &str) -> f64 {
    table.columns.iter().position(|name| name == column).map_or(f64::NAN, |index| table.rows[row][index].number())
}

/// The unknowns in a row of an analysis.
pub fn state_in(recipe: &Recipe, table: &Table, row: usize) -> Vec<f64> {
    let mut values = Vec::new();
    for (index, state) in recipe.states.iter().enumerate() {
        let name = &state.name;
        if let Space::Patches(count) = recipe.space {
            values
                .extend((1..=count).map(|patch| number(table, row, &format!("{name}_{patch}")) / recipe.amount(index)));
        } else {
            values.push(number(table, row, name) / (recipe.amount(index) * recipe.places_in_total()));
        }
    }
    values.into_iter().map(|value| if value.is_infinite() { f64::NAN } else { value }).collect()
}

pub fn find(recipe: &Recipe, trial: &mut Trial) -> Checked<Equilibria> {
    let table = trial.equilibria(recipe)?;
    let mut found = Vec::new();
    for row in 0..table.rows.len() {
        let has_wave = number(&table, row, "wavenumber") > 0.0 && number(&table, row, "leading_re") <= 0.0;
        let stability = word(&table, row, "stability");
        found.push(Equilibrium {
            state: state_in(recipe, &table, row),
            stability: if has_wave && stability == "unstable" { "patterned".into() } else { stability },
            growth: number(&table, row, "leading_re").max(number(&table, row, "growth_rate")) * recipe.units.time,
            frequency: number(&table, row, "leading_im") * recipe.units.time,
        });
    }
    Ok(Equilibria { found, has_continuum: table.notes.iter().any(|note| note.contains("continuum")) })
}

/// The largest gap between two states, each unknown's relative to its size plus `floor`.
pub fn distance(one: &[f64], other: &[f64], floor: f64) -> f64 {
    let gaps = one.iter().zip(other).map(|(a, b)| (a - b).abs() / (a.abs().max(b.abs()) + floor));
    // `max` passes over NaN, and so over the states that were set aside.
    gaps.fold(0.0, f64::max)
}

fn starting_at(recipe: &Recipe, state: &[f64], until: f64) -> Recipe {
    let mut other = Recipe { until, ..recipe.clone() };
    for (started, values) in other.states.iter_mut().zip(state.chunks(recipe.space.patches())) {
        started.start = Start::Exactly(values.iter().map(|&value| if value.is_nan() { 0.0 } else { value }).collect());
    }
    other
}

/// A few of the equilibria, at random.
fn sample(recipe: &Recipe, trial: &mut Trial) -> Checked<Vec<Equilibrium>> {
    let mut found = find(recipe, trial)?.found;
    trial.dice.shuffle(&mut found);
    found.truncate(TRIED);
    Ok(found)
}

/// How near a solution and an equilibrium have to be. On a grid, a kernel's mass is not exact.
fn nearness(recipe: &Recipe) -> f64 {
    if matches!(recipe.space, Space::Continuous { .. }) { 1e-3 } else { 1e-5 }
}

impl Equilibrium {
    /// The time in which the leading mode changes by so many factors of e, if it can be followed for that long.
    fn time_for(&self, factors: f64) -> Option<f64> {
        // At a threshold or under a square root, the eigenvalue says nothing of the time that it takes.
        let time = if self.growth.abs() > 1e9 { 1.0 } else { factors / self.growth.abs() };
        (time < LONGEST && time * self.frequency.abs() < RADIANS).then_some(time)
    }
}

/// Each equilibrium has the start's totals, and a solution that starts there stays.
pub fn still(recipe: &Recipe, trial: &mut Trial) -> Checked {
    for equilibrium in sample(recipe, trial)? {
        rests(recipe, trial, &equilibrium)?;
    }
    Ok(())
}

fn rests(recipe: &Recipe, trial: &mut Trial, equilibrium: &Equilibrium) -> Checked {
    let mut outcome = rests_as_given(recipe, trial, equilibrium);
    // Written to 15 digits, a state on a threshold may fall on its wrong side.
    for _ in 0..8 {
        if !(recipe.has_jumps() && matches!(outcome, Err(Stop::Disagreed(_)))) {
            break;
        }
        let state = equilibrium.state.iter().map(|value| value * (1.0 + trial.dice.uniform(-1e-11, 1e-11))).collect();
        outcome = rests_as_given(recipe, trial, &Equilibrium { state, ..equilibrium.clone() });
    }
    outcome
}

fn rests_as_given(recipe: &Recipe, trial: &mut Trial, equilibrium: &Equilibrium) -> Checked {
    let largest = equilibrium.state.iter().copied().fold(0.0, f64::max);
    if recipe.units.amounts.iter().any(|amount| largest * amount > 1e15) {
        return Err(Stop::Undecided("an equilibrium is larger than any start may be"));
    }
    let until = equilibrium.time_for(2.0).unwrap_or(1.0);
    let start = trial.aside(|trial| trial.solve(recipe))?.rows.remove(0);
    let resting = starting_at(recipe, &equilibrium.state, until);
    let solution = trial.aside(|trial| trial.solve(&resting))?;
    if equilibrium.state.iter().all(|value| !value.is_nan()) {
        // A start over a line or plane is added up by quadrature, which differs from grid to grid.
        conserves(recipe, &start, &solution.rows[0], if recipe.has_grid() { 1e-3 } else { 1e-7 })?;
    }
    let mut last = solution.unknowns[ROWS].clone();
    // A threshold is met only to a part in 1e9, and what gets past it meanwhile may go to a state that was absent.
    let leak = if recipe.has_jumps() { 1e-8 * last.iter().copied().fold(0.0, f64::max) } else { 0.0 };
    for (value, &rest) in last.iter_mut().zip(&equilibrium.state) {
        if rest == 0.0 && *value < leak {
            *value = 0.0;
        }
    }
    if distance(&equilibrium.state, &last, 1e-9) > nearness(recipe) && solution.warnings.is_empty() {
        return Err(Stop::Disagreed(format!("`solve` goes from {equilibrium:?} to {last:?} by t = {until}")));
    }
    Ok(())
}

/// How a check ends when an equilibrium from one search is not among the states from another. Patches can have thousands
/// of unstable ones, and the manual allows some to be missed; but they have to be real.
pub fn lacking(recipe: &Recipe, trial: &mut Trial, equilibrium: &Equilibrium, complaint: String) -> Checked {
    if recipe.space.patches() == 1 || equilibrium.stability != "unstable" {
        return Err(Stop::Disagreed(complaint));
    }
    rests(recipe, trial, equilibrium)?;
    Err(Stop::Undecided("a search missed an unstable equilibrium among patches"))
}

/// A state near an equilibrium with the same totals: each transition fires a little, forwards or backwards.
fn displaced(recipe: &Recipe, trial: &mut Trial, equilibrium: &[f64], size: f64) -> Vec<f64> {
    let patches = recipe.space.patches();
    let mut state = equilibrium.to_vec();
    for transition in recipe.transitions.iter().cycle().take(3 * recipe.transitions.len()) {
        for patch in 0..patches {
            let mut firings = size * trial.dice.uniform(-1.0, 1.0);
            for index in 0..recipe.states.len() {
                let value = state[index * patches + patch];
                let rest = equilibrium[index * patches + patch];
                let change = firings * transition.jump(index);
                // An absent state may gain any amount, and a present one changes in proportion to its size.
                let room = if rest > 0.0 {
                    size * rest
                } else if change < 0.0 {
                    value / 2.0
                } else {
                    f64::INFINITY
                };
                if change.abs() > room && !rest.is_nan() {
                    firings *= room / change.abs();
                }
            }
            for index in 0..recipe.states.len() {
                state[index * patches + patch] += firings * transition.jump(index);
            }
        }
    }
    state
}

/// Whether waves are put to the test. The grid of a line or plane may be too coarse for the one that grows.
fn shows_waves(recipe: &Recipe, equilibrium: &Equilibrium, until: f64) -> bool {
    let is_affordable = until * (recipe.places() as f64) < 2e4;
    matches!(recipe.space, Space::Lattice { .. })
        && is_affordable
        && equilibrium.state.iter().all(|value| !value.is_nan())
}

/// The distances from an equilibrium of a solution that starts this near it, or none if `solve` cannot tell.
fn departure(recipe: &Recipe, trial: &mut Trial, equilibrium: &Equilibrium, size: f64, until: f64) -> Option<Vec<f64>> {
    let start = displaced(recipe, trial, &equilibrium.state, size);
    let mut moved = starting_at(recipe, &start, until);
    // A change at one node holds every wave.
    if shows_waves(recipe, equilibrium, until) {
        for (index, state) in moved.states.iter_mut().enumerate() {
            let crowding = if recipe.family == Family::Counts { size * trial.dice.uniform(-1.0, 1.0) } else { 0.0 };
            state.start = Start::Spot { first: start[index] * (1.0 + crowding), others: equilibrium.state[index] };
        }
    }
    let accuracy = Accuracy { rtol: Some(1e-10), ..Accuracy::of(recipe) };
    let solution = trial.aside(|trial| trial.solve_to(&moved, accuracy)).ok()?;
    let gap = |row: usize| {
        let mut greatest = 0.0;
        for (index, &rest) in equilibrium.state.iter().enumerate() {
            let unevenness = solution.unevenness.get(row).map_or(0.0, |states| states[index]);
            let gap = (solution.unknowns[row][index] - rest).abs() + unevenness;
            greatest = f64::max(greatest, if rest == 0.0 { gap } else { gap / rest });
        }
        greatest
    };
    solution.warnings.is_empty().then(|| (0..=ROWS).map(gap).collect())
}

/// Solutions leave an unstable equilibrium from some start nearby, and stay at a stable one if they start near enough.
pub fn stability(recipe: &Recipe, trial: &mut Trial) -> Checked {
    const UNTOLD: Stop = Stop::Undecided("`solve` warns or stops near an equilibrium");
    'equilibria: for equilibrium in sample(recipe, trial)? {
        match (equilibrium.stability.as_str(), equilibrium.time_for(25.0)) {
            ("stable", time) => {
                let until = time.unwrap_or(0.0).max(100.0);
                for size in [1e-5, 1e-8, 1e-11, 1e-14, 1e-20] {
                    let distances = departure(recipe, trial, &equilibrium, size, until).ok_or(UNTOLD)?;
                    if distances[ROWS] < 10.0 * nearness(recipe) {
                        continue 'equilibria;
                    }
                }
                return Err(Stop::Disagreed(format!("`solve` leaves {equilibrium:?} by t = {until}")));
            }
            ("patterned", Some(until)) if !shows_waves(recipe, &equilibrium, until) => {}
            ("unstable" | "patterned", Some(until)) => {
                // An infinite rate of growth may hold only very near the equilibrium.
                let until = if equilibrium.growth.is_infinite() { until.max(300.0) } else { until };
                for size in [1e-7, 1e-10, 1e-7, 1e-4, 1e-13, 1e-7, 1e-10, 1e-20, 1e-7, 1e-10, 1e-30, 1e-7] {
                    let distances = departure(recipe, trial, &equilibrium, size, until).ok_or(UNTOLD)?;
                    if distances.iter().any(|&distance| distance > 30.0 * distances[0] || distance > 0.01) {
                        continue 'equilibria;
                    }
                }
                return Err(Stop::Disagreed(format!("`solve` does not leave {equilibrium:?} by t = {until}")));
            }
            _ => {}
        }
    }
    Ok(())
}

/// A solution that comes to rest does so at one of the equilibria.
pub fn ending(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let equilibria = find(recipe, trial)?;
    let mut uniform = recipe.clone();
    if recipe.space.axes() > 0 {
        uniform = starting_at(recipe, &trial.aside(|trial| trial.solve(recipe))?.unknowns[0], recipe.until);
    }
    // A slow drift must not pass for rest, so a solution that looks settled is followed for far longer.
    let mut last = Vec::new();
    for until in [300.0, 1e5, 1e8] {
        let solution = trial.aside(|trial| trial.solve(&Recipe { until, ..uniform.clone() }));
        let Some(solution) = solution.ok().filter(|solution| solution.warnings.is_empty()) else {
            return Err(Stop::Undecided("`solve` warns or stops in the long run"));
        };
        last.clone_from(&solution.unknowns[ROWS]);
        let floor = if until < 1e8 { 1e-7 } else { 1e-100 };
        let is_there = |equilibrium: &Equilibrium| distance(&equilibrium.state, &last, 1e-7) < nearness(recipe);
        if equilibria.found.iter().any(is_there) {
            return Ok(());
        }
        let change =
            solution.unknowns[ROWS / 2..].iter().map(|state| distance(state, &last, floor)).fold(0.0, f64::max);
        if change > if until < 1e8 { 1e-2 } else { 1e-7 } {
            return Err(Stop::Undecided("it does not come to rest"));
        }
    }
    // A rate such as exp(-A / 0.001) holds a solution for ever without its being at rest. Nothing draws it back there.
    let can_stall = |factor: &Factor| factor.shape == Shape::Decaying || factor.level < 0.01;
    if recipe.rates().flat_map(|rate| &rate.factors).any(can_stall) {
        let moved = starting_at(recipe, &displaced(recipe, trial, &last, 1e-3), 1e8);
        let solution = trial.aside(|trial| trial.solve(&moved));
        if !solution.is_ok_and(|solution| distance(&solution.unknowns[ROWS], &last, 1e-7) < 1e-6) {
            return Err(Stop::Undecided("it stalls where a rate may be all but 0"));
        }
    }
    let listed: Vec<&Vec<f64>> = equilibria.found.iter().map(|equilibrium| &equilibrium.state).collect();
    Err(Stop::Disagreed(format!("`solve` ends at {last:?}, and the equilibria are {listed:?}")))
}

/// The same equilibria, as stable, in other units and another order, with an idle state or without.
pub fn rewritten(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let plain = find(recipe, trial)?;
    let mut other = variants::in_other_units(recipe, &mut trial.dice);
    other = variants::reordered(&other, &mut trial.dice);
    if trial.dice.chance(0.5) {
        other = variants::with_idle_state(&other, &mut trial.dice);
    }
    let rewritten = find(&other, trial)?;
    if plain.has_continuum && rewritten.has_continuum {
        return Err(Stop::Undecided("its equilibria form a continuum"));
    }
    for (one, another, name) in [(&plain, &rewritten, "rewritten"), (&rewritten, &plain, "plain")] {
        // The search spans only so many orders of magnitude.
        let is_in_range = |found: &&Equilibrium| !found.state.iter().any(|&value| value > 0.0 && value < 1e-15);
        for equilibrium in one.found.iter().filter(is_in_range) {
            let is_near = |twin: &&Equilibrium| distance(&twin.state, &equilibrium.state, 1e-12) < 1e-5;
            let twins: Vec<&Equilibrium> = another.found.iter().filter(is_near).collect();
            if twins.is_empty() {
                let complaint = format!("the {name} model lacks {equilibrium:?}, and has {:?}", another.found);
                let mut plain = equilibrium.clone();
                plain.state.truncate(recipe.states.len() * recipe.space.patches());
                return lacking(recipe, trial, &plain, complaint);
            }
            if twins.iter().all(|twin| twin.stability != equilibrium.stability) {
                return Err(Stop::Disagreed(format!("for {equilibrium:?}, the {name} model has {twins:?}")));
            }
        }
    }
    Ok(())
}
