//! The first moment in a step at which a threshold is crossed.
//!
//! A gap may close and open again within one step, so its two ends do not tell. The step is halved until, by interval
//! bounds, each gap either stays open or has closed by the end of a part. The crossing is then located by false
//! position.

use super::threshold::{Gaps, StateThreshold, ThresholdId};
use crate::expr::{Interval, Program};
use crate::solve::equations::PlaceEquations;
use crate::solve::pointwise::Slot;
use crate::solve::time::{DenseOutput, Thresholds};
use crate::solve::tuning::thresholds::{self, HYSTERESIS, PRECISION};

/// All the gaps at one moment.
struct TimedGaps {
    time: f64,
    /// By threshold.
    gaps: Vec<Gaps>,
}

struct CrossedPlace {
    threshold: ThresholdId,
    place: usize,
}

struct CrossingSearch<'a, 'g> {
    equations: &'a mut PlaceEquations<'g>,
    step: &'a dyn DenseOutput,
    /// Scratch space.
    unknowns: Vec<f64>,
    /// The moments that have been looked at.
    looks: usize,
}

/// The first time in a step at which a place leaves its side, or the step's end if one has stopped sliding.
pub fn first_crossing(equations: &mut PlaceEquations, step: &dyn DenseOutput) -> Option<f64> {
    let mut search = CrossingSearch { equations, step, unknowns: step.state().to_vec(), looks: 0 };
    let start = search.look(step.step_start());
    let end = search.look(step.time());
    if let Some(time) = search.first_between(&start, &end) {
        return Some(time);
    }
    search.has_stopped_sliding(&end, end.time - start.time).then_some(end.time)
}

impl CrossingSearch<'_, '_> {
    fn look(&mut self, time: f64) -> TimedGaps {
        self.looks += 1;
        self.step.interpolate_unclipped(time, &mut self.unknowns);
        // Only an amount with a threshold at zero is let go below it.
        let layout = &self.equations.layout;
        for state in layout.graph.state_ids() {
            let of_state = layout.unknowns_of(state);
            if !self.equations.runs_out(of_state.start) {
                for value in &mut self.unknowns[of_state] {
                    *value = value.max(0.0);
                }
            }
        }
        // A jump in time at the very end belongs to the next step.
        let read_at = time.min(self.step.time().next_down());
        TimedGaps { time, gaps: self.equations.all_gaps(read_at, &self.unknowns) }
    }

    /// Each threshold and place that has been crossed by a moment.
    fn crossed_by(&self, moment: &TimedGaps) -> Vec<CrossedPlace> {
        let layout = &self.equations.layout;
        let mut crossed = Vec::new();
        for (id, threshold) in ThresholdId::enumerate(&self.equations.thresholds) {
            let gaps = &moment.gaps[id];
            for place in 0..layout.places() {
                if threshold.margin(gaps, place) < 0.0 && layout.is_inside(place) {
                    crossed.push(CrossedPlace { threshold: id, place });
                }
            }
        }
        crossed
    }

    fn first_between(&mut self, from: &TimedGaps, to: &TimedGaps) -> Option<f64> {
        let halfway = from.time.midpoint(to.time);
        if self.looks < thresholds::MAX_LOOKS && from.time < halfway && halfway < to.time {
            let middle = self.look(halfway);
            if self.may_cross_unseen(from, &middle, to) {
                return self.first_between(from, &middle).or_else(|| self.first_between(&middle, to));
            }
        }
        if self.crossed_by(to).is_empty() { None } else { Some(self.locate(from, to)) }
    }

    /// Whether a gap may close between the moments, although it is open at the last of them.
    fn may_cross_unseen(&mut self, from: &TimedGaps, middle: &TimedGaps, to: &TimedGaps) -> bool {
        self.equations.count_threshold_work(self.equations.thresholds.len() as f64);
        let PlaceEquations { thresholds, fields, layout, .. } = &mut *self.equations;
        for (index, threshold) in thresholds.iter_mut().enumerate() {
            // The program is taken out while it runs, so that the rest of the threshold can be read.
            let mut nonlinear_gap = threshold.nonlinear_gap.take();
            let course = GapCourse {
                threshold,
                given: &fields.given,
                times: Interval::new(from.time, to.time),
                start: &from.gaps[index],
                middle: &middle.gaps[index],
                end: &to.gaps[index],
            };
            let may_close = course.may_close_anywhere(&mut nonlinear_gap, &layout.weights);
            threshold.nonlinear_gap = nonlinear_gap;
            if may_close {
                return true;
            }
        }
        false
    }

    /// The first crossing, by the method of false position, given that there is one by the later moment.
    fn locate(&mut self, from: &TimedGaps, to: &TimedGaps) -> f64 {
        let mut last_open = None;
        let mut first_crossed = None;
        let mut round = 0;
        loop {
            round += 1;
            let before: &TimedGaps = last_open.as_ref().unwrap_or(from);
            let after: &TimedGaps = first_crossed.as_ref().unwrap_or(to);

            // The earliest of the crossings, if each margin were linear, as a share of the way from `before` to
            // `after`.
            let mut share: f64 = 1.0;
            for CrossedPlace { threshold, place } in self.crossed_by(after) {
                let margin = |at: &TimedGaps| self.equations.thresholds[threshold].margin(&at.gaps[threshold], place);
                let round_off = HYSTERESIS * after.gaps[threshold].size[place];
                let precision = PRECISION * (margin(from) - margin(to)).abs() + round_off;
                if margin(after) < -precision {
                    share = share.min((margin(before) + 0.5 * precision) / (margin(before) - margin(after)));
                }
            }

            let halfway = before.time.midpoint(after.time);
            let is_indivisible = halfway <= before.time || halfway >= after.time;
            if share == 1.0 || is_indivisible || round > thresholds::MAX_ROUNDS {
                return after.time;
            }
            let bisects = round > thresholds::ROUNDS_BEFORE_BISECTING && round.is_multiple_of(2);
            let time = if bisects { halfway } else { before.time + share * (after.time - before.time) };
            let moment = self.look(time.clamp(before.time.next_up(), after.time.next_down()));
            if self.crossed_by(&moment).is_empty() {
                last_open = Some(moment);
            } else {
                first_crossed = Some(moment);
            }
        }
    }

    /// Whether a sliding place has left its threshold by the `end` of a step of this `length`.
    fn has_stopped_sliding(&self, end: &TimedGaps, length: f64) -> bool {
        self.equations.thresholds.iter().zip(&end.gaps).any(|(threshold, gaps)| {
            threshold.sliding_places.iter().any(|&place| match threshold.runs_out {
                Some(_) => gaps.gap[place] > thresholds::REFILLED * threshold.greatest_jump * length,
                None => gaps.gap[place].abs() > thresholds::STRAYED * gaps.size[place],
            })
        })
    }
}

/// What is known of one threshold's gaps over a part of the step.
struct GapCourse<'a> {
    threshold: &'a StateThreshold,
    given: &'a [Vec<f64>],
    times: Interval,
    start: &'a Gaps,
    middle: &'a Gaps,
    end: &'a Gaps,
}

impl GapCourse<'_> {
    /// Whether the gap may close at a place where it is open at the end. `weights` are those of the places.
    fn may_close_anywhere(&self, nonlinear_gap: &mut Option<Program<Slot>>, weights: &[f64]) -> bool {
        let is_open = |&place: &usize| weights[place] > 0.0 && self.threshold.margin(self.end, place) >= 0.0;
        let open: Vec<usize> = (0..weights.len()).filter(is_open).collect();
        for block in open.chunks(thresholds::PLACES_BOUNDED_TOGETHER) {
            let over_block = self.bound(nonlinear_gap, block);
            for &place in block {
                if self.may_close(over_block, place) && self.may_close(self.bound(nonlinear_gap, &[place]), place) {
                    return true;
                }
            }
        }
        false
    }

    fn may_close(&self, gap: Interval, place: usize) -> bool {
        let size = self.start.size[place].max(self.end.size[place]);
        self.threshold.least_margin(gap, size, place) < 0.0
    }

    /// A range for the gap over these places. A linear gap is as smooth as its inputs, but any other is bounded from
    /// theirs.
    fn bound(&self, nonlinear_gap: &mut Option<Program<Slot>>, places: &[usize]) -> Interval {
        let Some(program) = nonlinear_gap else {
            return hull_over(places, |place| self.enclosure(|gaps| gaps.gap[place]));
        };
        program.bound(|&slot| {
            let input = self.threshold.reads.iter().position(|&read| read == slot);
            match (slot, input) {
                (Slot::Given(field), _) => hull_over(places, |place| Interval::point(self.given[field][place])),
                (Slot::Time, _) | (_, None) => self.times,
                (_, Some(input)) => hull_over(places, |place| self.enclosure(|gaps| gaps.inputs[input][place])),
            }
        })
    }

    /// A range for something smooth, from its values at the start, the middle and the end.
    fn enclosure(&self, value: impl Fn(&Gaps) -> f64) -> Interval {
        let start = value(self.start);
        let middle = value(self.middle);
        let end = value(self.end);
        let seen = Interval::spanning(start, end).hull(Interval::point(middle));
        let bend = (middle - start.midpoint(end)).abs();
        // A parabola turns within the interval if it bends by over a quarter of its rise. An eighth is on the safe
        // side.
        if 8.0 * bend > (end - start).abs() { seen.widened(bend) } else { seen }
    }
}

fn hull_over(places: &[usize], range: impl Fn(usize) -> Interval) -> Interval {
    places.iter().map(|&place| range(place)).reduce(Interval::hull).unwrap_or(Interval::ZERO)
}
