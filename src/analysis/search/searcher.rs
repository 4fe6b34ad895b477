//! A search in progress: the ways to try a start, and the list of the distinct equilibria found so far.

use super::continuum::{Isolation, are_apart, isolation};
use super::settling::settle;
use super::tuning::{
    CHECKED_POINTS, LEAVING_DISTANCE, LOOSE_TOLERANCE, MOST_CONTINUA, RUNAWAY_GROWTH, STAYS_PUT, TIGHT_TOLERANCE,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::CANCELLED;
use crate::analysis::newton::{BALANCED, BalanceEquations, Newton, active_unknowns, coincide, relative_gap};
use crate::analysis::sampler::Sampler;
use crate::analysis::stability::{Perturbations, ReducedJacobian, assess};
use crate::analysis::vector_field::{PhasePoint, SlidingMode, VectorField};

pub struct Equilibrium {
    pub point: PhasePoint,
    /// If it stands for a continuum: other points of that.
    pub continuum: Vec<PhasePoint>,
    /// Whether the model's own trajectory ends here.
    pub is_reached: bool,
}

impl Equilibrium {
    pub fn is_isolated(&self) -> bool {
        self.continuum.is_empty()
    }

    /// Whether an unknown is present anywhere on it.
    fn has(&self, unknown: usize) -> bool {
        self.continuum.iter().chain([&self.point]).any(|point| point.values[unknown] > 0.0)
    }
}

pub fn points_of(found: &[Equilibrium]) -> Vec<&PhasePoint> {
    found.iter().map(|equilibrium| &equilibrium.point).collect()
}

/// What Newton's method is to make 0.
#[derive(Clone, Copy)]
pub enum RootForm {
    /// The velocity.
    Plain,
    /// Growth per head, for the states that nothing adds to once they are absent. This leads away from their absence.
    PerHead,
}

/// The point of a known continuum that is nearest to a new one.
struct NearestOnContinuum<'a> {
    /// Of the continuum, among those found.
    index: usize,
    point: &'a PhasePoint,
    distance: f64,
}

pub struct Searcher<'a> {
    pub field: &'a mut VectorField,
    pub laws: &'a ConservationLaws,
    pub sampler: Sampler,
    /// For each unknown, whether nothing adds to its state once that is absent.
    pub is_closed: Vec<bool>,
    pub found: Vec<Equilibrium>,
    /// How many of those trajectories have been followed away from.
    pub left: usize,
    /// Those that are not to be assessed again.
    pub dropped: Vec<PhasePoint>,
    /// How many have turned out to be round-off.
    spurious: usize,
    /// Whether the model's own trajectory went past the greatest values that are tried.
    pub passes_ceiling: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(field: &'a mut VectorField, laws: &'a ConservationLaws) -> Self {
        let mut sampler = Sampler::new(field);
        let mut is_closed = Vec::new();
        for of_state in field.unknowns_by_state() {
            let mut state = sampler.inside(1.0);
            state[of_state.clone()].fill(0.0);
            let point = field.point_at(0.0, state);
            is_closed.extend(field.velocity(&point.values)[of_state].iter().map(|&gain| gain == 0.0));
        }
        Self {
            field,
            laws,
            sampler,
            is_closed,
            found: Vec::new(),
            left: 0,
            dropped: Vec::new(),
            spurious: 0,
            passes_ceiling: false,
        }
    }

    /// Follows the trajectory from the model's own start, and tells whether it comes to rest.
    pub fn follow_model_trajectory(&mut self, steps: usize) -> bool {
        let start = self.field.data.start.clone();
        let end = settle(self.field, self.laws, &start, steps, TIGHT_TOLERANCE);
        if end.is_at_rest {
            self.sampler.learn(&end.peaks);
            self.record(Equilibrium { point: end.point, continuum: Vec::new(), is_reached: true });
            return true;
        }

        self.passes_ceiling = self.laws.any_above(&end.point.values, self.field.ceiling());
        // The peaks of a trajectory that runs away say nothing of the equilibria.
        let is_modest =
            |&unknown: &usize| start[unknown] == 0.0 || end.peaks[unknown] < RUNAWAY_GROWTH * start[unknown];
        if self.laws.kept.iter().all(is_modest) {
            self.sampler.learn(&end.peaks);
        }
        self.try_point(end.point, RootForm::Plain);
        false
    }

    pub fn anywhere(&mut self) -> Vec<f64> {
        self.sampler.anywhere(self.field, &self.laws.conserved, &points_of(&self.found))
    }

    /// Follows trajectories from beside the next equilibrium: with a little of what is absent, and on either side of a
    /// saddle.
    pub fn leave_next(&mut self, steps: usize) {
        let point = self.found[self.left].point.clone();
        self.left += 1;
        let linear = self.field.linearise(0.0, &point.values);
        let present = active_unknowns(&linear, self.laws, &point);
        let jacobian = ReducedJacobian::new(&linear, &self.laws.conserved, &point, &present, &point.sliding);
        let attracts = jacobian.and_then(|jacobian| jacobian.spectrum().ok()).is_some_and(|spectrum| spectrum.decays());

        let absent = self.laws.all_but(&present);
        let of_absent = Perturbations::of_absent(self.field, self.laws, &point, &absent, &self.sampler.sizes());
        if !of_absent.is_empty() {
            self.try_after(&of_absent.nudged(1.0, LEAVING_DISTANCE), steps);
        }
        let of_present = Perturbations::of_present(self.laws, &point, &present);
        if !attracts && !of_present.is_empty() {
            self.try_after(&of_present.nudged(1.0, LEAVING_DISTANCE), steps);
            self.try_after(&of_present.nudged(-1.0, LEAVING_DISTANCE), steps);
        }
    }

    /// Starts from where a trajectory gets to in so many steps.
    pub fn try_after(&mut self, state: &[f64], steps: usize) {
        let end = settle(self.field, self.laws, state, steps, LOOSE_TOLERANCE);
        self.try_point(end.point, RootForm::Plain);
    }

    /// Starts from some unknowns, with the switches on any side.
    pub fn try_from(&mut self, state: Vec<f64>, form: RootForm) {
        let mut point = self.field.point_at(0.0, state);
        self.sampler.shuffle_sides(self.field, &mut point);
        self.try_point(point, form);
    }

    pub fn try_point(&mut self, start: PhasePoint, form: RootForm) {
        let newton = match form {
            RootForm::Plain => Newton::default(),
            RootForm::PerHead => Newton { per_head: &self.is_closed, ..Newton::default() },
        };
        if let Some(mut point) = newton.find(self.field, self.laws, start) {
            for &counter in &self.laws.counters {
                point.values[counter] = self.field.data.start[counter];
            }
            self.record(Equilibrium { point, continuum: Vec::new(), is_reached: false });
        }
    }

    /// Adds an equilibrium if it is new, or joins it to the continuum that it lies on.
    fn record(&mut self, mut new: Equilibrium) {
        let mut known = self.found.iter().map(|known| &known.point).chain(&self.dropped);
        if known.any(|known| coincide(self.field, self.laws, known, &new.point)) {
            return;
        }
        if self.is_more_of_the_same(&new.point) {
            return;
        }
        if self.is_repelling_mixture(&new.point) {
            self.dropped.push(new.point);
            return;
        }

        let host = match isolation(self.field, self.laws, &new.point, &self.sampler.sizes()) {
            Isolation::Isolated => None,
            Isolation::Degenerate => self.continuum_through(&new),
            Isolation::Continuum(neighbours) => {
                new.continuum = neighbours;
                self.continuum_through(&new)
            }
            Isolation::Spurious => {
                self.spurious += 1;
                return;
            }
        };
        if let Some(host) = host {
            self.found[host].continuum.push(new.point);
            self.found[host].continuum.extend(new.continuum);
        } else if !new.is_isolated() || self.is_root(&new.point) {
            self.found.push(new);
        }
    }

    /// The known continuum that a point lies on. Only those are tried that have the same unknowns present, or more or
    /// less.
    fn continuum_through(&mut self, new: &Equilibrium) -> Option<usize> {
        let kept = &self.laws.kept;
        let lies_in = |part: &Equilibrium, whole: &Equilibrium| {
            kept.iter().all(|&unknown| !part.has(unknown) || whole.has(unknown))
        };
        let inner = new.continuum.first().unwrap_or(&new.point);
        let mut candidates = Vec::new();
        for (index, known) in self.found.iter().enumerate() {
            if lies_in(new, known) || (!new.is_isolated() && lies_in(known, new)) {
                let measured = |point| NearestOnContinuum { index, point, distance: distance(kept, inner, point) };
                candidates
                    .extend(known.continuum.iter().map(measured).min_by(|a, b| a.distance.total_cmp(&b.distance)));
            }
        }
        candidates.sort_by(|a, b| a.distance.total_cmp(&b.distance));

        // Checking is slow, so once there are many continua or many points on them, the nearest is simply taken.
        let are_well_known =
            candidates.iter().all(|nearest| self.found[nearest.index].continuum.len() > CHECKED_POINTS);
        let is_sure = !new.is_isolated() && (candidates.len() >= MOST_CONTINUA || are_well_known);
        let host = candidates.iter().find(|nearest| is_sure || !are_apart(self.field, self.laws, nearest.point, inner));
        host.map(|nearest| nearest.index)
    }

    /// Whether a point is one more of a continuum that has been seen often enough.
    fn is_more_of_the_same(&mut self, point: &PhasePoint) -> bool {
        let is_like =
            |other: &&PhasePoint| self.laws.kept.iter().all(|&at| (point.values[at] > 0.0) == (other.values[at] > 0.0));
        let like = self.found.iter().flat_map(|known| &known.continuum).filter(is_like).count();
        like + self.spurious > 2 * CHECKED_POINTS
            && !BalanceEquations::at(self.field, self.laws, point).echelon(point, CANCELLED).free.is_empty()
    }

    /// Whether Newton's method, with nothing held, stays at a point. It moves on from one that is only nearly at rest.
    fn is_root(&mut self, point: &PhasePoint) -> bool {
        let outcome = Newton::default().iterate(self.field, self.laws, point.clone());
        outcome.is_root && relative_gap(self.laws, &outcome.point, point) < STAYS_PUT
    }

    /// Whether a point needs a mixture of the two sides of a threshold, but trajectories are not drawn back to it.
    fn is_repelling_mixture(&mut self, point: &PhasePoint) -> bool {
        let linear = self.field.linearise(0.0, &point.values);
        let as_written = self.field.point_at(0.0, point.values[..self.field.size()].to_vec());
        let only_emptied = point.sliding.iter().all(|&column| self.field.unknown_at_zero(column).is_some());
        let needs_mixture =
            !only_emptied || BalanceEquations::at(self.field, self.laws, &as_written).imbalance() > BALANCED;
        if !needs_mixture || SlidingMode::new(&linear, &[], &point.sliding).is_some_and(|sliding| sliding.attracts) {
            return false;
        }
        assess(self.field, self.laws, point, &self.sampler.sizes())
            .is_ok_and(|stability| stability.spectrum.growing() > 0)
    }
}

/// The sum of the shares by which some unknowns differ.
fn distance(unknowns: &[usize], a: &PhasePoint, b: &PhasePoint) -> f64 {
    let share =
        |&at: &usize| (a.values[at] - b.values[at]).abs() / a.values[at].max(b.values[at]).max(f64::MIN_POSITIVE);
    unknowns.iter().map(share).sum()
}
