//! The error that a step may make in each unknown.
//!
//! An amount of 1e-30 may grow back, and when it does depends on its digits. So every amount is held to a relative
//! tolerance, and nothing here depends on units or on the number of unknowns. There is one exception. Far ahead of a
//! front, a place is filled by its neighbours much faster than anything grows there. What it holds now is soon swamped
//! by what arrives, so its error is measured against the state's largest value.

use super::vector::{self, PIECE, Term, in_pieces};
use super::{Dynamics, Slopes, Tolerance};
use crate::expr::lanes::vectorised;
use std::ops::Range;

/// Amounts keep their digits down to this. The room beneath it is for products that must not underflow.
pub const SMALLEST: f64 = 1e-250;
/// An amount that decays is held here and not at 0, so that it shows if it could have grown back.
const HELD: f64 = 1e-280;
/// Below this share of a state's largest value, an amount belongs to its tail.
const TAIL: f64 = 1e-4;
/// The explicit method's true error is far below its estimate, so a rare amount may have this many tolerances.
const RARE_ALLOWANCE: f64 = 100.0;
/// The relative error allowed to an implicit step ahead of a front. Its linear solves need some digits everywhere.
const AHEAD_IMPLICIT: f64 = 1e-3;
/// A pulled front's leading edge rises at twice the rate of growth in place. Only a faster rise is mere filling.
const FILLING: f64 = 3.0;
/// The error is a root mean square, but no one unknown may have more than this many tolerances.
const WORST_SHARE: f64 = 10.0;
/// An error that has grown to this share of a state's largest value still does no harm.
const HARMLESS: f64 = 1e-6;
/// The relative size of the perturbation that measures growth in the tails.
const PROBE: f64 = 1e-8;
/// Short enough to stay in the first-level cache between two passes.
const BLOCK: usize = 256;

/// A total as it is reported: 0 if it is too small to have any digits.
pub fn shown(amount: f64) -> f64 {
    if amount.abs() < SMALLEST { 0.0 } else { amount }
}

/// Unknowns that share a unit: one state over all places, or one unknown by itself.
pub struct Group {
    pub unknowns: Range<usize>,
    /// Whether its values may have either sign.
    pub signed: bool,
    /// Whether it has a threshold at 0, where a step that passes it is cut short.
    runs_out: bool,
    /// Its largest value at the start of the step, at the end of the attempt, and so far.
    pub largest: f64,
    pub attempted: f64,
    pub peak: f64,
    /// An absolute error that round-off in its slopes has made necessary.
    pub noise: f64,
    /// Whether this attempt takes it from nothing to something, which no step does to a relative tolerance.
    pub newborn: bool,
}

/// The unknown with the worst error in an attempt.
#[derive(Clone, Copy, Default)]
pub struct Limiter {
    pub unknown: usize,
    /// Its error over the error allowed.
    pub share: f64,
    pub before: f64,
    pub after: f64,
}

pub struct Control {
    /// The relative tolerance that was asked for, and the one in force, which unforeseen jumps may loosen.
    pub asked: f64,
    pub relative: f64,
    pub groups: Vec<Group>,
    floors: Vec<f64>,
    /// The fastest growth in place in any tail, when last measured.
    growth: f64,
    /// The share of a state's largest value that may still matter by the end of the run.
    depth: f64,
    /// The share below which the slopes are round-off.
    round_off: f64,
    implicit: bool,
    /// The factor by which an amount has to rise in this step to count as being filled.
    filling: f64,
    /// The share of this step that is lost in the rounding of the time.
    time_rounding: f64,
    /// Whether the slopes may jump at a moment that no step can be made to end on.
    pub rough: bool,
}

/// What is allowed within one group.
#[derive(Clone, Copy)]
struct Allowance {
    relative: f64,
    rare: f64,
    top: f64,
    absolute: f64,
    /// Amounts below `tail` that rise by more than `filling` get the two further allowances.
    tail: f64,
    filling: f64,
    ahead_absolute: f64,
    ahead_relative: f64,
    /// Shares of a fall and of a rise.
    falling: f64,
    rising: f64,
    /// 1 if a value below zero is an error, and otherwise 0.
    negative: f64,
    /// What turns a step's last term into the sign of the slope at its end, or 0 if that is not known.
    to_slope: f64,
}

/// Plain comparisons, unlike `f64::max`, become single vector instructions.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl Allowance {
    #[inline(always)]
    fn allowed(&self, before: f64, after: f64, floor: f64, last_term: f64) -> f64 {
        let size = greater(greater(before.abs(), after.abs()), floor);
        let plain = lesser(self.rare * size, self.relative * (size + self.top)) + self.absolute;
        // An unstable step rises too, but ends with a slope that leads back down.
        let is_filled = (after > self.filling * before) & (self.to_slope * last_term >= 0.0);
        let is_ahead = (is_filled | (before == 0.0)) & (size < self.tail);
        let ahead = if is_ahead { self.ahead_absolute + self.ahead_relative * size } else { 0.0 };
        plain + ahead + greater(self.falling * (before - after), self.rising * (after - before))
    }
}

/// The size of an error over some of the unknowns.
#[derive(Clone, Copy, Default)]
struct Tally {
    squares: f64,
    worst: Limiter,
}

impl Control {
    pub fn new(tolerance: Tolerance) -> Self {
        Self {
            asked: tolerance.relative,
            relative: tolerance.relative,
            groups: Vec::new(),
            floors: Vec::new(),
            growth: 0.0,
            depth: HARMLESS,
            round_off: 0.0,
            implicit: false,
            filling: 1.0,
            time_rounding: 0.0,
            rough: false,
        }
    }

    /// Takes the measure of a state from which the integration starts afresh.
    pub fn start(&mut self, dynamics: &mut dyn Dynamics, state: &[f64]) {
        if self.groups.is_empty() {
            self.groups = groups_of(dynamics, state.len());
            self.round_off = dynamics.keep_digits(self.depth);
        }
        self.measure_attempt(state);
        self.accept();
    }

    pub fn group_of(&self, unknown: usize) -> usize {
        self.groups.partition_point(|group| group.unknowns.end <= unknown)
    }

    pub fn ask_for_floors(&mut self, dynamics: &mut dyn Dynamics, state: &[f64]) {
        if dynamics.has_floors() {
            self.floors.clear();
            self.floors.resize(state.len(), 0.0);
            dynamics.floors(state, &mut self.floors);
        }
    }

    /// Whether any state is spread over places, and so may have a tail.
    pub fn is_spatial(&self) -> bool {
        self.groups.iter().any(|group| group.unknowns.len() > 1)
    }

    /// Measures how fast the tails grow or decay by themselves, by raising each evenly, so that movement cancels.
    /// Rates that depend on time may do anything later, so all digits matter if the equations are `timed`.
    pub fn probe(&mut self, slopes: &mut Slopes, time: f64, state: &[f64], until: f64, timed: bool) {
        let has_tail = |group: &&Group| !group.signed && vector::least(&state[group.unknowns.clone()]) < group.tail();
        let with_tails: Vec<&Group> = self.groups.iter().filter(has_tail).collect();
        self.growth = 0.0;
        if with_tails.is_empty() {
            return;
        }
        let mut raised = state.to_vec();
        for group in &with_tails {
            let (tail, nudge) = (group.tail(), PROBE * group.largest);
            for value in &mut raised[group.unknowns.clone()] {
                *value += if *value < tail { nudge } else { 0.0 };
            }
        }
        let mut plain = vec![0.0; state.len()];
        let mut response = vec![0.0; state.len()];
        slopes.at(time, state, &mut plain);
        slopes.at(time, &raised, &mut response);
        let mut fastest: f64 = 0.0;
        for group in &with_tails {
            let (tail, nudge) = (group.tail(), PROBE * group.largest);
            for unknown in group.unknowns.clone().filter(|&unknown| state[unknown] < tail) {
                let rate = (response[unknown] - plain[unknown]) / nudge;
                self.growth = greater(rate, self.growth);
                fastest = greater(rate.abs(), fastest);
            }
        }
        let depth = if timed { 0.0 } else { HARMLESS * (-fastest * until).exp() };
        if depth < self.depth {
            self.depth = depth;
            self.round_off = slopes.dynamics.keep_digits(depth);
        }
    }

    /// Gets ready for an attempt at a step.
    pub fn begin(&mut self, time: f64, step: f64, implicit: bool) {
        self.implicit = implicit;
        self.filling = (FILLING * self.growth * step).min(500.0).exp();
        self.time_rounding = (64.0 * f64::EPSILON * time / step).min(2.0);
        for group in &mut self.groups {
            group.attempted = group.largest;
            group.newborn = false;
        }
    }

    pub fn measure_attempt(&mut self, state: &[f64]) {
        for group in &mut self.groups {
            group.attempted = vector::largest(&state[group.unknowns.clone()]);
        }
    }

    pub fn accept(&mut self) {
        for group in &mut self.groups {
            group.largest = group.attempted;
            group.peak = group.peak.max(group.largest);
        }
    }

    /// Whether any amount is too small to have digits, or is none at all.
    pub fn reaches_bottom(&self, state: &[f64]) -> bool {
        let is_low = |group: &Group| {
            state[group.unknowns.clone()].chunks(PIECE).any(|piece| vector::least(piece) < group.bottom())
        };
        self.groups.iter().any(|group| !group.signed && is_low(group))
    }

    /// Mends the amounts after a step: those that have decayed are held, and what is left below zero is zero.
    pub fn bound_below(&self, before: &[f64], after: &mut [f64]) {
        for group in self.groups.iter().filter(|group| !group.signed) {
            let before = &before[group.unknowns.clone()];
            in_pieces(&mut after[group.unknowns.clone()], PIECE, |start, piece| {
                vectorised(
                    #[inline(always)]
                    || {
                        for (value, &earlier) in piece.iter_mut().zip(&before[start..]) {
                            // A fall from far above is no decay: the amount has run out.
                            let least = if (earlier > 0.0) & (earlier < 1e-200) { HELD } else { 0.0 };
                            *value = if *value < HELD { least } else { *value };
                        }
                    },
                );
            });
        }
    }

    /// Sets to zero the amounts that an interpolation has left below it.
    pub fn clip(&self, state: &mut [f64]) {
        for group in self.groups.iter().filter(|group| !group.signed) {
            let pieces = state[group.unknowns.clone()].chunks_mut(PIECE);
            for value in pieces.filter(|piece| vector::least(piece) < 0.0).flatten() {
                let has_decayed = (*value < 0.0) & (*value > -1e-240);
                *value = if has_decayed { HELD } else { greater(*value, 0.0) };
            }
        }
    }

    fn allowance(&self, group: &Group) -> Allowance {
        let relative = self.relative;
        let largest = group.largest.max(group.attempted);
        let top = TAIL * group.peak.max(largest);
        let mut blur = self.round_off;
        if self.implicit && group.unknowns.len() > 1 {
            blur = blur.max(self.depth.min(TAIL * relative));
        }
        if relative > self.asked {
            blur = blur.max(0.1 * relative);
        }
        let absolute = (HARMLESS * SMALLEST).max(blur * largest).max(group.noise);
        let rare = if self.implicit { relative } else { (RARE_ALLOWANCE * relative).min(0.01) };
        Allowance {
            relative,
            rare,
            top,
            absolute: absolute + if group.signed { relative * top } else { 0.0 } + group.newborn_allowance(),
            tail: TAIL * largest,
            filling: self.filling,
            ahead_absolute: if self.implicit { 0.0 } else { relative * TAIL * largest },
            ahead_relative: if self.implicit { AHEAD_IMPLICIT } else { 0.0 },
            falling: self.time_rounding,
            rising: if self.rough { self.time_rounding } else { 0.0 },
            negative: f64::from(!group.signed && !group.runs_out),
            to_slope: 0.0,
        }
    }

    pub fn floor(&self, unknown: usize) -> f64 {
        self.floors.get(unknown).copied().unwrap_or(0.0)
    }

    /// The error allowed in each unknown on the way between two states.
    pub fn allowed(&self, [before, after]: [&[f64]; 2]) -> Vec<f64> {
        self.by_unknown(|allowance, at| allowance.allowed(before[at], after[at], self.floor(at), 0.0))
    }

    /// The size of each unknown, for finite differences: its value, unless that is too small to count.
    pub fn sizes(&self, state: &[f64]) -> Vec<f64> {
        self.by_unknown(|allowance, at| state[at].abs().max(self.floor(at)).max(allowance.absolute / self.relative))
    }

    fn by_unknown(&self, value: impl Fn(&Allowance, usize) -> f64) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.groups.last().map_or(0, |group| group.unknowns.end));
        for group in &self.groups {
            let allowance = self.allowance(group);
            values.extend(group.unknowns.clone().map(|unknown| value(&allowance, unknown)));
        }
        values
    }

    /// The size of the sum of the terms, in units of the error allowed between two states. Terms that are half as long
    /// as those count for both halves.
    pub fn norm(&self, terms: &[Term], states: [&[f64]; 2]) -> f64 {
        self.weigh(terms, states, false).0
    }

    /// The same for a step's error, of which an amount below zero is a part. An explicit step's last term is the slope
    /// at its end.
    pub fn error(&self, terms: &[Term], states: [&[f64]; 2]) -> (f64, Limiter) {
        self.weigh(terms, states, true)
    }

    fn weigh(&self, terms: &[Term], states: [&[f64]; 2], signs_count: bool) -> (f64, Limiter) {
        let length = terms[0].1.len();
        let mut whole = Tally::default();
        if length <= PIECE {
            whole = self.weigh_piece(0..length, terms, states, signs_count);
        } else {
            let mut parts = vec![whole; length.div_ceil(PIECE)];
            in_pieces(&mut parts, 1, |piece, part| {
                part[0] = self.weigh_piece(piece * PIECE..length.min((piece + 1) * PIECE), terms, states, signs_count);
            });
            for part in parts {
                whole.squares += part.squares;
                if part.worst.share > whole.worst.share {
                    whole.worst = part.worst;
                }
            }
        }
        let mean = (whole.squares / states[0].len().max(1) as f64).sqrt();
        let size = if mean.is_nan() { f64::INFINITY } else { mean.max(whole.worst.share / WORST_SHARE) };
        (size, whole.worst)
    }

    fn weigh_piece(&self, piece: Range<usize>, terms: &[Term], states: [&[f64]; 2], signs_count: bool) -> Tally {
        const NO_FLOORS: [f64; BLOCK] = [0.0; BLOCK];
        let mut tally = Tally::default();
        let mut errors = [0.0; BLOCK];
        let mut shares = [0.0; BLOCK];
        for start in piece.clone().step_by(BLOCK) {
            let errors = &mut errors[..BLOCK.min(piece.end - start)];
            vector::combine_piece(errors, start, terms);
            for first in (start..states[0].len()).step_by(terms[0].1.len()) {
                let end = first + errors.len();
                for group in self.groups[self.group_of(first)..].iter().take_while(|group| group.unknowns.start < end) {
                    let part = group.unknowns.start.max(first)..group.unknowns.end.min(end);
                    let mut allowance = self.allowance(group);
                    allowance.negative *= f64::from(signs_count);
                    if signs_count && !self.implicit {
                        allowance.to_slope = if first == start { 1.0 } else { -1.0 };
                    }
                    let shares = &mut shares[..part.len()];
                    let values = states.map(|state| &state[part.clone()]);
                    let stretch = Stretch {
                        errors: &errors[part.start - first..],
                        before: values[0],
                        after: values[1],
                        floors: self.floors.get(part.clone()).unwrap_or(&NO_FLOORS),
                        last_term: &terms[terms.len() - 1].1[start + part.start - first..],
                    };
                    tally.squares += share_out(&allowance, stretch, shares);
                    let worst = vector::largest(shares);
                    if worst > tally.worst.share {
                        let at = shares.iter().position(|&share| share == worst).unwrap_or(0);
                        let [before, after] = values.map(|values| values[at]);
                        tally.worst = Limiter { unknown: part.start + at, share: worst, before, after };
                    }
                }
            }
        }
        tally
    }
}

/// What is known of some unknowns in a row.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    errors: &'a [f64],
    before: &'a [f64],
    after: &'a [f64],
    floors: &'a [f64],
    last_term: &'a [f64],
}

/// Writes each error as a share of what is allowed, and gives the sum of their squares.
fn share_out(allowance: &Allowance, stretch: Stretch, shares: &mut [f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let count = shares.len();
            let errors = &stretch.errors[..count];
            let before = &stretch.before[..count];
            let after = &stretch.after[..count];
            let floors = &stretch.floors[..count];
            let last_term = &stretch.last_term[..count];
            for at in 0..count {
                let error = greater(-after[at] * allowance.negative, errors[at].abs());
                // The least share keeps its square from underflowing, which is slow.
                shares[at] = error / allowance.allowed(before[at], after[at], floors[at], last_term[at]) + 1e-30;
            }
            vector::dot(shares, shares)
        },
    )
}

impl Group {
    fn tail(&self) -> f64 {
        if self.largest < SMALLEST { 0.0 } else { TAIL * self.largest }
    }

    fn newborn_allowance(&self) -> f64 {
        if self.newborn { 100.0 * self.attempted } else { 0.0 }
    }

    /// The value below which its amounts have no digits left.
    pub fn bottom(&self) -> f64 {
        SMALLEST.max(1e3 * self.noise)
    }
}

fn groups_of(dynamics: &mut dyn Dynamics, size: usize) -> Vec<Group> {
    let amounts = dynamics.amounts();
    let mut states = dynamics.states().into_iter().filter(|state| !state.is_empty()).peekable();
    let mut groups = Vec::new();
    let mut next = 0;
    while next < size {
        let unknowns = states.next_if(|state| state.start == next).unwrap_or(next..next + 1);
        next = unknowns.end;
        groups.push(Group {
            signed: unknowns.start >= amounts,
            runs_out: dynamics.thresholds().is_some_and(|thresholds| thresholds.runs_out(unknowns.start)),
            unknowns,
            largest: 0.0,
            attempted: 0.0,
            peak: 0.0,
            noise: 0.0,
            newborn: false,
        });
    }
    groups
}
