//! The limit cycle that a trajectory settles on, found by integration.
//!
//! The peaks of one unknown serve as a Poincaré section, and cut the trajectory into turns. It has settled once the
//! state at a peak comes again after a fixed number of turns.

use super::tuning::{
    CYCLE_STEPS, CYCLE_TOLERANCE, DYING_OUT, EXTREME_BISECTIONS, FIRST_ROUND_STEPS, LEAST_SWING, MOST_PEAKS,
    MOST_TURNS, SAME_TURN, TIMING_BISECTIONS, TURN_ROUND_OFF, UNKNOWNS_AT_FULL_CYCLE_STEPS,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::trajectory::Trajectory;
use crate::analysis::vector_field::VectorField;

pub struct Cycle {
    /// None if the trajectory had not settled into repeating itself.
    pub period: Option<f64>,
    /// One for each unknown.
    pub swings: Vec<Swing>,
    /// Where the integration ended.
    pub state: Vec<f64>,
}

/// The least and greatest value of an unknown.
#[derive(Clone, Copy)]
pub struct Swing {
    pub low: f64,
    pub high: f64,
}

impl Swing {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    fn widen(&mut self, other: Self) {
        self.low = self.low.min(other.low);
        self.high = self.high.max(other.high);
    }

    /// The width as a share of the peak.
    fn share(self) -> f64 {
        1.0 - self.low / self.high
    }
}

/// From one peak of the timing unknown to the next. The time and the state are those at its end.
struct Turn {
    time: f64,
    state: Vec<f64>,
    swings: Vec<Swing>,
}

/// What one round of integration saw.
struct RoundOfTurns {
    turns: Vec<Turn>,
    /// The swings since the last turn ended.
    unfinished: Vec<Swing>,
}

/// The swings of so many unknowns over some turns.
fn swings_over(turns: &[Turn], size: usize) -> Vec<Swing> {
    let mut swings = vec![Swing::EMPTY; size];
    for turn in turns {
        for (swing, &within) in swings.iter_mut().zip(&turn.swings) {
            swing.widen(within);
        }
    }
    swings
}

/// None if the trajectory from `state` comes to rest or grows without bound. It is integrated in rounds, each as long
/// as all before it.
pub fn find_cycle(
    field: &mut VectorField,
    laws: &ConservationLaws,
    state: &[f64],
    likely_period: f64,
) -> Option<Cycle> {
    let size = state.len();
    let until = if likely_period > 0.0 { MOST_TURNS * likely_period } else { f64::INFINITY };
    let mut trajectory = Trajectory::new(field, state, CYCLE_TOLERANCE);
    let mut timing = *laws.kept.first()?;
    let mut steps = 0;
    let mut last_swings = None;
    while steps < CYCLE_STEPS / size.div_ceil(UNKNOWNS_AT_FULL_CYCLE_STEPS) && trajectory.time() < until {
        let more_steps = steps.max(FIRST_ROUND_STEPS);
        let RoundOfTurns { turns, unfinished } =
            integrate_round(field, laws, &mut trajectory, timing, more_steps, until)?;
        steps += more_steps;

        let has_turns = turns.len() > 2;
        let recent = if has_turns { swings_over(&turns[turns.len() / 2..], size) } else { unfinished };
        let whole = swings_over(&turns, size);
        let is_lasting = |&unknown: &usize| recent[unknown].high > DYING_OUT * whole[unknown].high.max(0.0);
        let is_swinging = |&unknown: &usize| recent[unknown].share() > LEAST_SWING;
        let swinging: Vec<usize> = laws.kept.iter().copied().filter(is_lasting).filter(is_swinging).collect();
        let widest = swinging.iter().copied().max_by(|&a, &b| recent[a].share().total_cmp(&recent[b].share()))?;

        // Three periods are needed to compare.
        for peaks in 1..=MOST_PEAKS.min(turns.len().saturating_sub(1) / 3) {
            if let Some(period) = period_of(&turns, peaks, &swinging, &recent) {
                let swings = swings_over(&turns[turns.len() - peaks..], size);
                return Some(Cycle { period: Some(period), swings, state: trajectory.unknowns().to_vec() });
            }
        }
        if !has_turns || !swinging.contains(&timing) {
            timing = if widest == timing { swinging[steps / FIRST_ROUND_STEPS % swinging.len()] } else { widest };
        }
        last_swings = has_turns.then_some(recent);
    }
    last_swings.map(|swings| Cycle { period: None, swings, state: trajectory.unknowns().to_vec() })
}

/// The period, if the unknowns that are `swinging` repeat themselves after so many `peaks`.
fn period_of(turns: &[Turn], peaks: usize, swinging: &[usize], swings: &[Swing]) -> Option<f64> {
    let back = |periods: usize| &turns[turns.len() - 1 - periods * peaks];
    let repeats = |periods: usize| {
        swinging.iter().all(|&unknown| {
            let Swing { low, high } = swings[unknown];
            (back(0).state[unknown] - back(periods).state[unknown]).abs()
                < SAME_TURN * (high - low) + TURN_ROUND_OFF * high
        })
    };
    let period = back(0).time - back(1).time;
    let period_before = back(1).time - back(2).time;
    // Against a turn long ago too, so that a slow drift is not taken for a cycle.
    let long_ago = (turns.len() - 1) / peaks / 2 + 1;
    (repeats(1) && repeats(long_ago) && (period - period_before).abs() < SAME_TURN * period).then_some(period)
}

/// Takes so many steps, or stops at the time `until`. None if the trajectory fails or runs away.
fn integrate_round(
    field: &mut VectorField,
    laws: &ConservationLaws,
    trajectory: &mut Trajectory,
    timing: usize,
    steps: usize,
    until: f64,
) -> Option<RoundOfTurns> {
    let size = field.size();
    let mut turns = Vec::new();
    let mut swings = vec![Swing::EMPTY; size];
    let mut after = field.velocity(&trajectory.point.values);
    for _ in 0..steps {
        if trajectory.time() >= until {
            break;
        }
        trajectory.step(field).ok()?;
        if laws.any_above(trajectory.unknowns(), 2.0 * field.ceiling()) {
            return None;
        }

        let before = std::mem::replace(&mut after, field.velocity(&trajectory.point.values));
        let mut peak = None;
        for &unknown in &laws.kept {
            let mut value = trajectory.unknowns()[unknown];
            if before[unknown] * after[unknown] < 0.0 {
                let bisections = if unknown == timing { TIMING_BISECTIONS } else { EXTREME_BISECTIONS };
                let time = time_of_extreme(field, trajectory, unknown, before[unknown], bisections);
                let state = trajectory.at(field, time).values;
                value = state[unknown];
                if unknown == timing && before[unknown] > 0.0 {
                    peak = Some((time, state));
                }
            }
            swings[unknown].widen(Swing { low: value, high: value });
        }
        if let Some((time, state)) = peak {
            turns.push(Turn { time, swings: std::mem::replace(&mut swings, vec![Swing::EMPTY; size]), state });
        }
    }
    Some(RoundOfTurns { turns, unfinished: swings })
}

/// The time in the last step at which an unknown's velocity changes from the sign that it had `before`.
fn time_of_extreme(
    field: &mut VectorField,
    trajectory: &Trajectory,
    unknown: usize,
    before: f64,
    bisections: usize,
) -> f64 {
    let mut early = trajectory.step_start();
    let mut late = trajectory.time();
    for _ in 0..bisections {
        let middle = early.midpoint(late);
        let point = trajectory.at(field, middle);
        if field.velocity(&point.values)[unknown] * before > 0.0 {
            early = middle;
        } else {
            late = middle;
        }
    }
    early
}
