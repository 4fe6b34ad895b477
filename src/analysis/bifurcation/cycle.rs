//! The cycle that a solution settles on, found by integration.

use crate::analysis::conservation::Laws;
use crate::analysis::course::Course;
use crate::analysis::flow::{Flow, Phase};

/// Steps in one stretch of integration, at first and in all.
const STRETCH: usize = 1000;
const STEPS: usize = 64_000;
/// The most peaks in one period.
const PEAKS: usize = 16;

pub struct Cycle {
    /// None if the solution had not settled into repeating itself.
    pub period: Option<f64>,
    /// The least and greatest value of each unknown.
    pub ranges: Vec<[f64; 2]>,
    /// Where the integration ended.
    pub state: Vec<f64>,
}

/// One turn, from a peak of the leading unknown to the next.
struct Turn {
    time: f64,
    state: Vec<f64>,
    ranges: Vec<[f64; 2]>,
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

fn hull(turns: &[Turn], size: usize) -> Vec<[f64; 2]> {
    let range = |unknown: usize| {
        turns.iter().map(|turn| turn.ranges[unknown]).fold(EMPTY, |a, b| [a[0].min(b[0]), a[1].max(b[1])])
    };
    (0..size).map(range).collect()
}

/// None if the solution from `state` comes to rest or grows without bound. `turn` is a likely time for one turn.
pub fn find(flow: &mut Flow, laws: &Laws, state: &[f64], turn: f64) -> Option<Cycle> {
    let until = if turn > 0.0 { 3000.0 * turn } else { f64::INFINITY };
    let mut course = Course::new(flow, state, 1e-8);
    let mut leading = *laws.kept.first()?;
    let mut steps = 0;
    let mut last = None;
    while steps < STEPS / state.len().div_ceil(8) && course.time() < until {
        let stretch = steps.max(STRETCH);
        let (turns, unfinished) = turns(flow, laws, &mut course, leading, stretch, until)?;
        steps += stretch;
        let recent = if turns.len() > 2 { hull(&turns[turns.len() / 2..], state.len()) } else { unfinished };
        let whole = hull(&turns, state.len());
        // An unknown that is dying out takes no part.
        let is_lasting = |&unknown: &usize| recent[unknown][1] > 1e-3 * whole[unknown][1].max(0.0);
        let swing = |unknown: usize| 1.0 - recent[unknown][0] / recent[unknown][1];
        let swinging: Vec<usize> =
            laws.kept.iter().copied().filter(is_lasting).filter(|&own| swing(own) > 1e-6).collect();
        let widest = swinging.iter().copied().max_by(|&a, &b| swing(a).total_cmp(&swing(b)))?;
        for peaks in 1..=PEAKS.min(turns.len().saturating_sub(1) / 3) {
            let back = |periods: usize| &turns[turns.len() - 1 - periods * peaks];
            let repeats = |periods: usize| {
                swinging.iter().all(|&unknown| {
                    let [low, high] = recent[unknown];
                    (back(0).state[unknown] - back(periods).state[unknown]).abs() < 1e-4 * (high - low) + 1e-7 * high
                })
            };
            let periods = [back(0).time - back(1).time, back(1).time - back(2).time];
            // Against a turn long ago too, so that a slow drift is not taken for a cycle.
            if repeats(1)
                && repeats((turns.len() - 1) / peaks / 2 + 1)
                && (periods[0] - periods[1]).abs() < 1e-4 * periods[0]
            {
                let ranges = hull(&turns[turns.len() - peaks..], state.len());
                return Some(Cycle { period: Some(periods[0]), ranges, state: course.unknowns().to_vec() });
            }
        }
        if turns.len() <= 2 || !swinging.contains(&leading) {
            leading = if widest == leading { swinging[steps / STRETCH % swinging.len()] } else { widest };
        }
        last = (turns.len() > 2).then_some(recent);
    }
    last.map(|ranges| Cycle { period: None, ranges, state: course.unknowns().to_vec() })
}

/// The turns that end within so many steps, and the ranges since the last of them.
fn turns(
    flow: &mut Flow,
    laws: &Laws,
    course: &mut Course,
    leading: usize,
    steps: usize,
    until: f64,
) -> Option<(Vec<Turn>, Vec<[f64; 2]>)> {
    let size = flow.size();
    let mut turns = Vec::new();
    let mut ranges = vec![EMPTY; size];
    let mut after = slopes(flow, &course.phase);
    for _ in 0..steps {
        if course.time() >= until {
            break;
        }
        course.step(flow).ok()?;
        if laws.kept.iter().any(|&unknown| course.unknowns()[unknown] > 2.0 * flow.ceiling()) {
            return None;
        }
        let before = std::mem::replace(&mut after, slopes(flow, &course.phase));
        let mut peak = None;
        for &unknown in &laws.kept {
            let mut value = course.unknowns()[unknown];
            if before[unknown] * after[unknown] < 0.0 {
                let bisections = if unknown == leading { 24 } else { 8 };
                let (time, phase) = extreme(flow, course, unknown, before[unknown], bisections);
                value = phase.values[unknown];
                if unknown == leading && before[unknown] > 0.0 {
                    peak = Some((time, phase.values));
                }
            }
            ranges[unknown] = [ranges[unknown][0].min(value), ranges[unknown][1].max(value)];
        }
        if let Some((time, state)) = peak {
            turns.push(Turn { time, ranges: std::mem::replace(&mut ranges, vec![EMPTY; size]), state });
        }
    }
    Some((turns, ranges))
}

fn slopes(flow: &mut Flow, phase: &Phase) -> Vec<f64> {
    let mut slopes = vec![0.0; flow.size()];
    flow.slopes(0.0, &phase.values, &mut slopes);
    slopes
}

/// The time in the last step at which an unknown's slope changes from the sign that it had `before`, and the state then.
fn extreme(flow: &mut Flow, course: &Course, unknown: usize, before: f64, bisections: usize) -> (f64, Phase) {
    let [mut early, mut late] = course.span();
    for _ in 0..bisections {
        let middle = early.midpoint(late);
        let phase = course.at(flow, middle);
        if slopes(flow, &phase)[unknown] * before > 0.0 {
            early = middle;
        } else {
            late = middle;
        }
    }
    (early, course.at(flow, early))
}
