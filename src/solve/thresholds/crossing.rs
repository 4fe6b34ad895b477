//! The first moment in a step at which a threshold is crossed.

use super::{CLOSED, Gaps, STRAYED, Side, Threshold};
use crate::expr::Interval;
use crate::solve::equations::Equations;
use crate::solve::pointwise::Slot;
use crate::solve::time::{DenseOutput, Thresholds};

/// A gap has to pass zero by this share of its terms' size, so that round-off crosses nothing.
const HYSTERESIS: f64 = 1e-13;
/// A crossing is located to this share of the gap's change over the step.
const PRECISION: f64 = 1e-14;
/// Terms smaller than this have decayed and not run out, and their sign is round-off.
const DECAYED: f64 = 1e-200;
/// This far from one step of `floor`, the threshold moves to the next.
const NEXT_STEP: f64 = 0.9;
/// The most moments that are looked at for a crossing that is undone within the step.
const LOOKS: usize = 100;
/// Places that are bounded together before any is bounded alone.
const BLOCK: usize = 32;

struct Snapshot {
    time: f64,
    /// For each threshold.
    gaps: Vec<Gaps>,
}

struct Search<'a, 'g> {
    equations: &'a mut Equations<'g>,
    integrator: &'a dyn DenseOutput,
    state: Vec<f64>,
    looks: usize,
}

pub fn first(equations: &mut Equations, integrator: &dyn DenseOutput) -> Option<f64> {
    let [from, to] = [integrator.step_start(), integrator.time()];
    let mut search = Search { equations, integrator, state: integrator.state().to_vec(), looks: 0 };
    let start = search.look(from);
    let end = search.look(to);
    search.between(&start, &end).or_else(|| search.has_left_off_sliding(&end, to - from).then_some(to))
}

impl Threshold {
    /// How far a place is from crossing. It has crossed if this is negative.
    fn margin(&self, gaps: &Gaps, place: usize) -> f64 {
        self.margin_over(Interval::point(gaps.gap[place]), gaps.size[place], place)
    }

    fn margin_over(&self, gap: Interval, size: f64, place: usize) -> f64 {
        let to_this_step = match self.sides[place] {
            Side::Above => gap.low + HYSTERESIS * size + DECAYED,
            Side::Below => HYSTERESIS * size + DECAYED - gap.high,
            Side::Tie => CLOSED * size - gap.high.max(-gap.low),
            Side::Sliding => f64::INFINITY,
        };
        match self.nearest_whole {
            Some(_) => to_this_step.min(NEXT_STEP - gap.high.max(-gap.low)),
            None => to_this_step,
        }
    }
}

impl Search<'_, '_> {
    fn look(&mut self, time: f64) -> Snapshot {
        self.looks += 1;
        self.integrator.interpolate_unclipped(time, &mut self.state);
        let places = self.equations.layout.places();
        for (state, values) in self.state.chunks_mut(places).enumerate() {
            if !self.equations.runs_out(state * places) {
                for value in values {
                    *value = value.max(0.0);
                }
            }
        }
        // A jump in time at the very end belongs to the next step.
        let read_at = time.min(self.integrator.time().next_down());
        Snapshot { time, gaps: self.equations.all_gaps(read_at, &self.state) }
    }

    /// Each threshold and place that has crossed by a snapshot.
    fn crossed(&self, snapshot: &Snapshot) -> Vec<(usize, usize)> {
        let mut crossed = Vec::new();
        for (index, (threshold, gaps)) in self.equations.thresholds.iter().zip(&snapshot.gaps).enumerate() {
            let places = (0..gaps.gap.len()).filter(|&place| threshold.margin(gaps, place) < 0.0);
            crossed.extend(places.map(|place| (index, place)));
        }
        crossed.retain(|(_, place)| self.equations.layout.outside.binary_search(place).is_err());
        crossed
    }

    /// Halves the interval until each gap either stays open or goes one way.
    fn between(&mut self, from: &Snapshot, to: &Snapshot) -> Option<f64> {
        let time = from.time.midpoint(to.time);
        if self.looks < LOOKS && from.time < time && time < to.time {
            let middle = self.look(time);
            if self.may_cross_unseen([from, &middle, to]) {
                return self.between(from, &middle).or_else(|| self.between(&middle, to));
            }
        }
        (!self.crossed(to).is_empty()).then(|| self.locate(from, to))
    }

    /// Whether a gap may close between the snapshots, although it is open at the last of them.
    fn may_cross_unseen(&mut self, snapshots: [&Snapshot; 3]) -> bool {
        self.equations.count_threshold_work(self.equations.thresholds.len() as f64);
        let Equations { thresholds, inputs, layout, .. } = &mut *self.equations;
        let times = Interval::new(snapshots[0].time, snapshots[2].time);
        for (index, threshold) in thresholds.iter_mut().enumerate() {
            let gaps = snapshots.map(|snapshot| &snapshot.gaps[index]);
            let mut program = threshold.bounds.take();
            let mut bound = |places: &[usize]| {
                let over_places = |range: &dyn Fn(usize) -> Interval| {
                    places.iter().map(|&place| range(place)).reduce(Interval::hull).unwrap_or(Interval::ZERO)
                };
                let Some(program) = &mut program else {
                    return over_places(&|place| enclosure(gaps.map(|gaps| gaps.gap[place])));
                };
                program.bound(|&slot| match (slot, threshold.reads.iter().position(|&read| read == slot)) {
                    (Slot::Given(field), _) => over_places(&|place| Interval::point(inputs.given[field][place])),
                    (Slot::Time, _) | (_, None) => times,
                    (_, Some(input)) => over_places(&|place| enclosure(gaps.map(|gaps| gaps.inputs[input][place]))),
                })
            };
            let is_open = |&place: &usize| layout.weights[place] > 0.0 && threshold.margin(gaps[2], place) >= 0.0;
            let open: Vec<usize> = (0..layout.places()).filter(is_open).collect();
            let may_close = |range: Interval, place: usize| {
                threshold.margin_over(range, gaps[0].size[place].max(gaps[2].size[place]), place) < 0.0
            };
            let found = open.chunks(BLOCK).any(|block| {
                let whole = bound(block);
                block.iter().any(|&place| may_close(whole, place) && may_close(bound(&[place]), place))
            });
            threshold.bounds = program;
            if found {
                return true;
            }
        }
        false
    }

    /// The first crossing, by the method of false position, given that there is one by the later snapshot.
    fn locate(&mut self, from: &Snapshot, to: &Snapshot) -> f64 {
        let (mut open, mut closed) = (None, None);
        for round in 1.. {
            let before: &Snapshot = open.as_ref().unwrap_or(from);
            let after: &Snapshot = closed.as_ref().unwrap_or(to);
            let mut share: f64 = 1.0;
            for (index, place) in self.crossed(after) {
                let margin = |at: &Snapshot| self.equations.thresholds[index].margin(&at.gaps[index], place);
                let precision =
                    PRECISION * (margin(from) - margin(to)).abs() + HYSTERESIS * after.gaps[index].size[place];
                if margin(after) < -precision {
                    share = share.min((margin(before) + 0.5 * precision) / (margin(before) - margin(after)));
                }
            }
            let halfway = before.time.midpoint(after.time);
            if share == 1.0 || halfway <= before.time || halfway >= after.time || round > 200 {
                return after.time;
            }
            // False position alone may creep up on a curved gap from one side.
            let guess = before.time + share * (after.time - before.time);
            let time = if round > 8 && round % 2 == 0 { halfway } else { guess };
            let snapshot = self.look(time.clamp(before.time.next_up(), after.time.next_down()));
            if self.crossed(&snapshot).is_empty() {
                open = Some(snapshot);
            } else {
                closed = Some(snapshot);
            }
        }
        to.time
    }

    fn has_left_off_sliding(&self, end: &Snapshot, step: f64) -> bool {
        self.equations.thresholds.iter().zip(&end.gaps).any(|(threshold, gaps)| {
            threshold.sliding.iter().any(|&place| match threshold.runs_out {
                Some(_) => gaps.gap[place] > 1e-14 * threshold.jump * step,
                None => gaps.gap[place].abs() > STRAYED * gaps.size[place],
            })
        })
    }
}

/// A range for a smooth function over an interval, from its values at the start, the middle and the end.
fn enclosure([start, middle, end]: [f64; 3]) -> Interval {
    let seen = Interval::spanning(start, end).hull(Interval::point(middle));
    let bend = (middle - start.midpoint(end)).abs();
    // A parabola turns within the interval if it bends by over a quarter of its rise.
    if 8.0 * bend > (end - start).abs() { seen.widened(bend) } else { seen }
}
