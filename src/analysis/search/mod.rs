//! The search for equilibria: Newton's method from many states, inside and on the faces where some are absent.

mod continuum;
mod ending;
mod follow_up;
mod sampler;
mod scan;

pub use ending::settle;
pub use sampler::Sampler;

use super::conservation::Laws;
use super::flow::{CANCELLED, Flow, Phase, Sliding};
use super::newton::{BALANCED, Balance, Newton, active, coincide, gap};
use super::stability::{Departures, Reduced, judge};
use continuum::{Surroundings, are_apart, surroundings};

/// The starts that a full search makes at least.
pub const EFFORT: usize = 400;
/// In a model with many thresholds it makes up to this many times as many.
const MOST_REGIONS: usize = 4;
/// The most continua that are told apart, and the most points of one that are checked to lie on it.
const CONTINUA: usize = 8;
const CHECKED: usize = 60;

/// Looking along each unknown from the equilibria found may take this many times the work of the random starts.
const SCANNING: usize = 4;
/// The most sets of states, each with the rest absent, in which a solution is followed.
const FACES: usize = 24;
/// The most equilibria from beside which solutions are followed.
const LEFT: usize = 12;

pub struct Equilibrium {
    pub phase: Phase,
    /// If it stands for a continuum: other points of that.
    pub continuum: Vec<Phase>,
    /// Whether the model's own solution ends here.
    pub is_reached: bool,
}

impl Equilibrium {
    /// Whether an unknown is present anywhere on it.
    fn has(&self, unknown: usize) -> bool {
        self.continuum.iter().chain([&self.phase]).any(|point| point.values[unknown] > 0.0)
    }
}

/// The sum of the shares by which some unknowns differ.
fn distance(unknowns: &[usize], a: &Phase, b: &Phase) -> f64 {
    let share =
        |&at: &usize| (a.values[at] - b.values[at]).abs() / a.values[at].max(b.values[at]).max(f64::MIN_POSITIVE);
    unknowns.iter().map(share).sum()
}

pub struct Search {
    /// Sorted by the unknowns.
    pub found: Vec<Equilibrium>,
    pub starts: usize,
    /// Whether new ones were still turning up at the end.
    pub unfinished: bool,
    /// States on thresholds that were left out, since departures were not seen to return to them.
    pub dropped: Vec<Phase>,
    /// Whether the model's own solution was seen to come to rest.
    pub comes_to_rest: bool,
    /// Whether it went past the greatest values that are tried.
    pub passes_ceiling: bool,
    /// A likely size for each unknown.
    pub sizes: Vec<f64>,
}

/// Tries at least `effort` starts in a small model, and more for as long as they find something new.
pub fn search(flow: &mut Flow, laws: &Laws, effort: usize) -> Search {
    search_in_turn(flow, laws, effort, 0)
}

/// The same, from other random starts in each `turn`.
pub fn search_in_turn(flow: &mut Flow, laws: &Laws, effort: usize, turn: u64) -> Search {
    let size = flow.size() as f64;
    let effort = if flow.has_series() { effort / 5 } else { effort };
    // Each threshold doubles the regions in which an equilibrium may lie.
    let regions = (1 + flow.switch_columns().len() / 3).min(MOST_REGIONS);
    let most = ((effort as f64 * 1e6 / (size.powi(3) + 100.0 * size * size)) as usize).clamp(6, 20 * effort);
    let steps = (if size > 50.0 { effort } else { 10 * effort }).max(150);
    let mut searcher = Searcher::new(flow, laws);
    searcher.sampler.take_turn(turn);
    let comes_to_rest = searcher.follow_own_solution(steps);

    // Solutions that leave the first few equilibria lead to the attractors, however far off those are.
    let mut left = 0;
    let mut starts = 1;
    let mut last_new = 0;
    while starts < most.min((regions * effort).max(3 * last_new)) {
        let known = searcher.found.len();
        match starts {
            1 => searcher.try_from(searcher.flow.setting.start.clone(), false),
            2 => searcher.try_from(vec![0.0; searcher.flow.size()], false),
            _ if starts % 10 == 4 && left < known.min(LEFT) => {
                searcher.leave(left, steps / 8);
                left += 1;
            }
            _ if starts == 3 || starts % (100 * regions) == 0 => {
                let state = if starts == 3 { searcher.sampler.inside(1.0) } else { searcher.anywhere() };
                searcher.try_after(&state, steps / 8);
            }
            _ if starts % 5 == 2 && known > 1 && searcher.flow.places() > 1 => {
                let found: Vec<&Phase> = searcher.found.iter().map(|own| &own.phase).collect();
                let phase = searcher.sampler.patchwork(searcher.flow, &found);
                searcher.try_phase(phase, false);
            }
            _ if starts % 5 == 1 && known > 1 => {
                let found: Vec<&Phase> = searcher.found.iter().map(|own| &own.phase).collect();
                let state = searcher.sampler.between(&found, searcher.flow.size());
                searcher.try_from(state, starts % 2 == 1);
            }
            _ => {
                let state = searcher.anywhere();
                searcher.try_from(state, starts % 2 == 1);
            }
        }
        starts += 1;
        if searcher.found.len() > known {
            last_new = starts;
        }
    }
    let unfinished = 2 * last_new > starts && starts > 20;
    starts += searcher.follow_into_faces((starts / 4).min(FACES), steps / 8);
    starts += searcher.scan_from_found(SCANNING * starts.min(effort));
    searcher.move_off_edges();
    let sizes = searcher.sampler.sizes();
    let mut found = searcher.found;
    // Values that differ only by round-off must not decide the order.
    let rounded = |value: f64| (value.to_bits() + (1 << 23)) >> 24;
    found.sort_by_cached_key(|own| laws.kept.iter().map(|&at| rounded(own.phase.values[at])).collect::<Vec<u64>>());
    Search {
        found,
        starts,
        unfinished,
        dropped: searcher.dropped,
        comes_to_rest,
        passes_ceiling: searcher.passes_ceiling,
        sizes,
    }
}

struct Searcher<'a> {
    flow: &'a mut Flow,
    laws: &'a Laws,
    sampler: Sampler,
    /// For each unknown, whether nothing adds to its state once that is absent.
    is_closed: Vec<bool>,
    found: Vec<Equilibrium>,
    /// Those that are not to be judged again.
    dropped: Vec<Phase>,
    /// How many have turned out to be round-off.
    illusions: usize,
    /// See [`Search::passes_ceiling`].
    passes_ceiling: bool,
}

impl<'a> Searcher<'a> {
    fn new(flow: &'a mut Flow, laws: &'a Laws) -> Self {
        let mut sampler = Sampler::new(flow);
        let places = flow.places();
        let mut is_closed = Vec::new();
        let mut slopes = vec![0.0; flow.size()];
        for first in (0..flow.size()).step_by(places) {
            let mut state = sampler.inside(1.0);
            state[first..first + places].fill(0.0);
            let phase = flow.phase(0.0, state);
            flow.slopes(0.0, &phase.values, &mut slopes);
            is_closed.extend(slopes[first..first + places].iter().map(|&slope| slope == 0.0));
        }
        Self {
            flow,
            laws,
            sampler,
            is_closed,
            found: Vec::new(),
            dropped: Vec::new(),
            illusions: 0,
            passes_ceiling: false,
        }
    }

    /// Tells whether it comes to rest.
    fn follow_own_solution(&mut self, steps: usize) -> bool {
        let start = self.flow.setting.start.clone();
        let ending = settle(self.flow, self.laws, &start, steps, 1e-10);
        if ending.is_at_rest {
            self.sampler.learn(&ending.peaks);
            self.record(ending.phase, true);
            return true;
        }
        self.passes_ceiling = self.laws.kept.iter().any(|&unknown| ending.phase.values[unknown] > self.flow.ceiling());
        // The peaks of a solution that runs away say nothing of the equilibria.
        let is_modest = |&unknown: &usize| start[unknown] == 0.0 || ending.peaks[unknown] < 1e9 * start[unknown];
        if self.laws.kept.iter().all(is_modest) {
            self.sampler.learn(&ending.peaks);
        }
        self.try_phase(ending.phase, false);
        false
    }

    fn anywhere(&mut self) -> Vec<f64> {
        let found: Vec<&Phase> = self.found.iter().map(|own| &own.phase).collect();
        self.sampler.anywhere(self.flow, self.laws, &found)
    }

    /// Follows solutions from beside an equilibrium: with a little of what is absent, and on either side of a saddle.
    fn leave(&mut self, index: usize, steps: usize) {
        let phase = self.found[index].phase.clone();
        let linear = self.flow.linearise(0.0, &phase.values);
        let present = active(&linear, self.laws, &phase);
        let reduced = Reduced::new(&linear, &self.laws.conserved, &phase, &present, &phase.sliding);
        let attracts = reduced.and_then(|reduced| reduced.spectrum().ok()).is_some_and(|spectrum| spectrum.decays());
        let absent: Vec<usize> = self.laws.kept.iter().copied().filter(|own| !present.contains(own)).collect();
        let absent = Departures::of_absent(self.flow, self.laws, &phase, &absent, &self.sampler.sizes());
        let present = Departures::of_present(self.laws, &phase, &present);
        for (departures, way) in
            [(&absent, 1.0), (&present, 1.0), (&present, -1.0)].into_iter().take(if attracts { 1 } else { 3 })
        {
            if !departures.is_empty() {
                self.try_after(&departures.nudged(way, 1e-3), steps);
            }
        }
    }

    fn try_after(&mut self, state: &[f64], steps: usize) {
        let ending = settle(self.flow, self.laws, state, steps, 1e-6);
        self.try_phase(ending.phase, false);
    }

    fn try_from(&mut self, state: Vec<f64>, per_head: bool) {
        let mut phase = self.flow.phase(0.0, state);
        self.sampler.shuffle_sides(self.flow, &mut phase);
        self.try_phase(phase, per_head);
    }

    fn try_phase(&mut self, phase: Phase, per_head: bool) {
        let newton = Newton { per_head: if per_head { &self.is_closed } else { &[] }, ..Newton::default() };
        if let Some(mut phase) = newton.find(self.flow, self.laws, phase) {
            for &counter in &self.laws.counters {
                phase.values[counter] = self.flow.setting.start[counter];
            }
            self.record(phase, false);
        }
    }

    /// Adds an equilibrium if it is new, or joins it to the continuum that it lies on.
    fn record(&mut self, phase: Phase, is_reached: bool) {
        let mut known = self.found.iter().map(|known| &known.phase).chain(&self.dropped);
        if known.any(|known| coincide(self.flow, self.laws, known, &phase)) {
            return;
        }
        if self.is_more_of_the_same(&phase) {
            return;
        }
        if self.is_fleeting(&phase) {
            self.dropped.push(phase);
            return;
        }
        let (continuum, may_join) = match surroundings(self.flow, self.laws, &phase, &self.sampler.sizes()) {
            Surroundings::Continuum(neighbours) => (neighbours, true),
            Surroundings::Degenerate => (Vec::new(), true),
            Surroundings::Isolated => (Vec::new(), false),
            Surroundings::Illusion => {
                self.illusions += 1;
                return;
            }
        };
        let new = Equilibrium { phase, continuum, is_reached };
        if may_join && let Some(host) = self.host_of(&new) {
            self.found[host].continuum.push(new.phase);
            self.found[host].continuum.extend(new.continuum);
        } else if !new.continuum.is_empty() || self.is_root(&new.phase) {
            self.found.push(new);
        }
    }

    /// The known continuum that a point lies on. Only those are tried that have the same unknowns present, or more or less.
    fn host_of(&mut self, new: &Equilibrium) -> Option<usize> {
        let kept = &self.laws.kept;
        let lies_in = |part: &Equilibrium, whole: &Equilibrium| {
            kept.iter().all(|&unknown| !part.has(unknown) || whole.has(unknown))
        };
        let point = new.continuum.first().unwrap_or(&new.phase);
        let mut hosts = Vec::new();
        for (index, known) in self.found.iter().enumerate().filter(|own| !own.1.continuum.is_empty()) {
            if lies_in(new, known) || (!new.continuum.is_empty() && lies_in(known, new)) {
                let distances = known.continuum.iter().map(|other| (distance(kept, point, other), other));
                hosts.extend(distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|nearest| (index, nearest)));
            }
        }
        hosts.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0));
        let is_well_known = hosts.iter().all(|&(index, _)| self.found[index].continuum.len() > CHECKED);
        let is_sure = !new.continuum.is_empty() && (hosts.len() >= CONTINUA || is_well_known);
        let host = hosts.iter().find(|(_, (_, nearest))| is_sure || !are_apart(self.flow, self.laws, nearest, point));
        host.map(|host| host.0)
    }

    /// Whether a point is one more of a continuum that has been seen often enough.
    fn is_more_of_the_same(&mut self, phase: &Phase) -> bool {
        let is_present = |own: &Phase, unknown: usize| own.values[unknown] > 0.0;
        let is_like = |other: &Phase| self.laws.kept.iter().all(|&at| is_present(phase, at) == is_present(other, at));
        let like: usize =
            self.found.iter().map(|known| known.continuum.iter().filter(|own| is_like(own)).count()).sum();
        like + self.illusions > 2 * CHECKED
            && !Balance::at(self.flow, self.laws, phase).echelon(phase, CANCELLED).free.is_empty()
    }

    /// Whether Newton's method, with nothing held, stays at a point. It moves on from one that is only nearly at rest.
    fn is_root(&mut self, phase: &Phase) -> bool {
        let outcome = Newton::default().iterate(self.flow, self.laws, phase.clone());
        outcome.is_root && gap(self.laws, &outcome.phase, phase) < 1e-4
    }

    /// Whether a state needs a mixture of the two sides of a threshold, but is not drawn back to it.
    fn is_fleeting(&mut self, phase: &Phase) -> bool {
        let linear = self.flow.linearise(0.0, &phase.values);
        let as_written = self.flow.phase(0.0, phase.values[..self.flow.size()].to_vec());
        let only_emptied = phase.sliding.iter().all(|&column| self.flow.unknown_at_zero(column).is_some());
        let needs_mixture = !only_emptied || Balance::at(self.flow, self.laws, &as_written).imbalance() > BALANCED;
        needs_mixture
            && !Sliding::new(&linear, &[], &phase.sliding).is_some_and(|sliding| sliding.attracts)
            && judge(self.flow, self.laws, phase, &self.sampler.sizes()).is_ok_and(|own| own.spectrum.growing() > 0)
    }
}
