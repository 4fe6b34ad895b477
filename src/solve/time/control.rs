//! Error control: the error that a step may make in each unknown.
//!
//! An amount of 1e-30 may grow back, and when it does depends on its digits. So every amount is held to a relative
//! tolerance, and nothing here depends on units or on the number of unknowns. There is one exception. Far ahead of a
//! front, a place is filled by its neighbours much faster than anything grows there. What it holds now is soon swamped
//! by what arrives, so its error is measured against the state's largest value.
//!
//! This file keeps the sizes and rates of growth that decide the error allowed. `norm` measures errors against it.

use super::allowance::{Allowance, greater};
use super::dynamics::Dynamics;
use super::group::UnknownGroup;
use super::rhs::Rhs;
use super::tolerance::Tolerance;
use super::tuning::accuracy::{self, HARMLESS, TAIL};
use super::tuning::easing;
use super::tuning::underflow::SMALLEST;
use crate::solve::vector;

pub struct ErrorControl {
    /// What the caller asked for.
    pub requested: Tolerance,
    /// The relative tolerance in force, which is looser while it is eased.
    pub relative: f64,
    /// The loosest that it has been.
    pub loosest: f64,
    pub groups: Vec<UnknownGroup>,
    /// See [`Dynamics::floors`]. Empty if the system has none.
    pub floors: Vec<f64>,
    /// Whether the slopes may jump at a moment that no step can be made to end on.
    pub has_unlocated_jumps: bool,
    /// Whether the present attempt is by the implicit method.
    pub is_implicit: bool,
    /// The fastest growth in place in any tail, when last measured.
    tail_growth: f64,
    /// The share of a state's largest value that may still matter by the end of the run.
    depth: f64,
    /// The share below which the slopes are round-off.
    round_off: f64,
    /// The factor by which an amount has to rise in this step to count as being filled by its neighbours.
    filling_factor: f64,
    /// The share of this step that is lost in the rounding of the time.
    time_rounding: f64,
}

impl ErrorControl {
    pub fn new(requested: Tolerance) -> Self {
        Self {
            requested,
            relative: requested.relative,
            loosest: requested.relative,
            groups: Vec::new(),
            floors: Vec::new(),
            has_unlocated_jumps: false,
            is_implicit: false,
            tail_growth: 0.0,
            depth: HARMLESS,
            round_off: 0.0,
            filling_factor: 1.0,
            time_rounding: 0.0,
        }
    }

    /// Measures a state from which the integration starts afresh.
    pub fn start(&mut self, dynamics: &mut dyn Dynamics, state: &[f64]) {
        if self.groups.is_empty() {
            self.groups = UnknownGroup::all_of(dynamics, state.len());
            self.round_off = dynamics.keep_digits(self.depth);
        }
        self.measure_attempt(state);
        self.accept_attempt();
    }

    /// The index of an unknown's group.
    pub fn group_index(&self, unknown: usize) -> usize {
        self.groups.partition_point(|group| group.unknowns.end <= unknown)
    }

    pub fn group_of(&self, unknown: usize) -> &UnknownGroup {
        &self.groups[self.group_index(unknown)]
    }

    pub fn group_of_mut(&mut self, unknown: usize) -> &mut UnknownGroup {
        let index = self.group_index(unknown);
        &mut self.groups[index]
    }

    /// The groups that are never negative.
    pub fn groups_of_amounts(&self) -> impl Iterator<Item = &UnknownGroup> {
        self.groups.iter().filter(|group| !group.is_signed)
    }

    /// The greatest magnitude that any unknown has had.
    pub fn greatest_peak(&self) -> f64 {
        self.groups.iter().map(|group| group.peak).fold(0.0, f64::max)
    }

    /// Whether any state is spread over places, and so may have a tail.
    pub fn is_spatial(&self) -> bool {
        self.groups.iter().any(|group| group.unknowns.len() > 1)
    }

    pub fn update_floors(&mut self, dynamics: &mut dyn Dynamics, state: &[f64]) {
        if dynamics.has_floors() {
            self.floors.clear();
            self.floors.resize(state.len(), 0.0);
            dynamics.floors(state, &mut self.floors);
        }
    }

    /// The size below which an unknown needs no digits of its own.
    pub fn floor(&self, unknown: usize) -> f64 {
        self.floors.get(unknown).copied().unwrap_or(0.0)
    }

    /// Loosens the tolerance by one notch, and tells whether there was room for that.
    pub fn ease(&mut self) -> bool {
        let has_room = self.relative < easing::CLEARLY_BELOW * easing::LOOSEST;
        if has_room {
            self.relative *= easing::LOOSER;
            self.loosest = self.loosest.max(self.relative);
        }
        has_room
    }

    /// Takes back one notch of easing, if there has been any.
    pub fn tighten(&mut self) {
        self.relative = (easing::TIGHTER * self.relative).max(self.requested.relative);
    }

    /// Measures how fast the tails grow or decay by themselves, by raising each evenly, so that movement cancels. From
    /// that follows how small a value may matter by the time `until`.
    pub fn measure_tails(&mut self, rhs: &mut Rhs, time: f64, state: &[f64], until: f64, depends_on_time: bool) {
        self.tail_growth = 0.0;
        let has_tail =
            |group: &&UnknownGroup| !group.is_signed && vector::least(group.values(state)) < group.tail_level();
        let with_tails: Vec<&UnknownGroup> = self.groups.iter().filter(has_tail).collect();
        if with_tails.is_empty() {
            return;
        }

        let perturbation_of = |group: &UnknownGroup| accuracy::TAIL_PERTURBATION * group.largest;
        let mut raised = state.to_vec();
        for group in &with_tails {
            let tail_level = group.tail_level();
            let perturbation = perturbation_of(group);
            for value in group.values_mut(&mut raised) {
                *value += if *value < tail_level { perturbation } else { 0.0 };
            }
        }
        let mut slope = vec![0.0; state.len()];
        let mut raised_slope = vec![0.0; state.len()];
        rhs.evaluate(time, state, &mut slope);
        rhs.evaluate(time, &raised, &mut raised_slope);

        let mut fastest_change: f64 = 0.0;
        for group in &with_tails {
            let tail_level = group.tail_level();
            let perturbation = perturbation_of(group);
            for unknown in group.unknowns.clone().filter(|&unknown| state[unknown] < tail_level) {
                let rate = (raised_slope[unknown] - slope[unknown]) / perturbation;
                self.tail_growth = greater(rate, self.tail_growth);
                fastest_change = greater(rate.abs(), fastest_change);
            }
        }

        // Rates that depend on time may do anything later, so then all digits matter.
        let depth = if depends_on_time { 0.0 } else { HARMLESS * (-fastest_change * until).exp() };
        if depth < self.depth {
            self.depth = depth;
            self.round_off = rhs.dynamics.keep_digits(depth);
        }
    }

    /// Gets ready for an attempt at a step from `time`.
    pub fn begin_attempt(&mut self, time: f64, step: f64, is_implicit: bool) {
        self.is_implicit = is_implicit;
        let filling_exponent = accuracy::FILLING_RATE * self.tail_growth * step;
        self.filling_factor = filling_exponent.min(accuracy::MAX_FILLING_EXPONENT).exp();
        self.time_rounding = (accuracy::TIME_ROUNDING * time / step).min(accuracy::MAX_TIME_ROUNDING);
        for group in &mut self.groups {
            group.largest_attempted = group.largest;
            group.is_emerging = false;
        }
    }

    /// Notes the state at the end of the attempt.
    pub fn measure_attempt(&mut self, state: &[f64]) {
        for group in &mut self.groups {
            group.largest_attempted = vector::largest(group.values(state));
        }
    }

    pub fn accept_attempt(&mut self) {
        for group in &mut self.groups {
            group.largest = group.largest_attempted;
            group.peak = group.peak.max(group.largest);
        }
    }

    /// What is allowed within one group in the present attempt.
    pub fn allowance(&self, group: &UnknownGroup) -> Allowance {
        let relative = self.relative;
        let largest = group.largest.max(group.largest_attempted);
        let tail_of_peak = TAIL * group.peak.max(largest);

        let unresolved = self.unresolved_share(group) * largest;
        let absolute = (HARMLESS * SMALLEST).max(unresolved).max(group.absolute_tolerance);
        // A value that passes through zero cannot keep a relative tolerance there.
        let for_sign_changes = if group.is_signed { relative * tail_of_peak } else { 0.0 };
        let for_emerging = if group.is_emerging { accuracy::EMERGING * group.largest_attempted } else { 0.0 };

        let explicit_if_rare = (accuracy::RARE_TOLERANCES * relative).min(accuracy::MOST_FOR_RARE);
        Allowance {
            relative,
            tail_of_peak,
            relative_if_rare: if self.is_implicit { relative } else { explicit_if_rare },
            absolute: absolute + for_sign_changes + for_emerging,
            tail_level: TAIL * largest,
            filling_factor: self.filling_factor,
            absolute_if_ahead: if self.is_implicit { 0.0 } else { relative * TAIL * largest },
            relative_if_ahead: if self.is_implicit { accuracy::AHEAD_IMPLICIT } else { 0.0 },
            share_of_fall: self.time_rounding,
            share_of_rise: if self.has_unlocated_jumps { self.time_rounding } else { 0.0 },
            weight_of_negative: f64::from(!group.is_signed && !group.runs_out),
            sign_of_last_term: 0.0,
        }
    }

    /// The share of a group's largest value below which no digits are asked for.
    fn unresolved_share(&self, group: &UnknownGroup) -> f64 {
        let mut share = self.round_off;
        if self.is_implicit && group.unknowns.len() > 1 {
            share = share.max(self.depth.min(TAIL * self.relative));
        }
        if self.relative > self.requested.relative {
            share = share.max(accuracy::ABSOLUTE_WHEN_EASED * self.relative);
        }
        share
    }

    /// The error allowed in each unknown on the way between two states.
    pub fn allowed_errors(&self, before: &[f64], after: &[f64]) -> Vec<f64> {
        self.by_unknown(|allowance, unknown| {
            allowance.allowed(before[unknown], after[unknown], self.floor(unknown), 0.0)
        })
    }

    /// The size of each unknown, for finite differences: its value, unless that is too small to count.
    pub fn sizes(&self, state: &[f64]) -> Vec<f64> {
        self.by_unknown(|allowance, unknown| {
            state[unknown].abs().max(self.floor(unknown)).max(allowance.absolute / self.relative)
        })
    }

    fn by_unknown(&self, value: impl Fn(&Allowance, usize) -> f64) -> Vec<f64> {
        let size = self.groups.last().map_or(0, |group| group.unknowns.end);
        let mut values = Vec::with_capacity(size);
        for group in &self.groups {
            let allowance = self.allowance(group);
            values.extend(group.unknowns.clone().map(|unknown| value(&allowance, unknown)));
        }
        values
    }
}
