//! The cycle that a solution settles on, found by integration.

use crate::analysis::flow::Flow;
use crate::analysis::search::ceiling;
use crate::solve::time::vector::largest;
use crate::solve::time::{Forcing, Integrator, Tolerance};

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

/// None if the solution from `state` comes to rest or grows without bound. `pace` is a likely time for one turn.
pub fn find(flow: &mut Flow, state: Vec<f64>, pace: f64) -> Option<Cycle> {
    let (size, until) = (state.len(), 3000.0 * pace);
    let mut integrator = Integrator::new(state, until, Tolerance::new(1e-8), Forcing::default());
    let (mut leading, mut steps, mut last) = (0, 0, None);
    while steps < STEPS / size.div_ceil(8) && integrator.time() < until {
        let stretch = steps.max(STRETCH);
        let (turns, unfinished) = turns(flow, &mut integrator, leading, stretch, until)?;
        steps += stretch;
        let recent = if turns.len() > 2 { hull(&turns[turns.len() / 2..], size) } else { unfinished };
        let widths: Vec<f64> = recent.iter().map(|[low, high]| high - low).collect();
        let width = largest(&widths);
        if width <= 1e-6 * largest(integrator.state()) {
            return None;
        }
        for peaks in 1..=PEAKS.min(turns.len().saturating_sub(1) / 3) {
            let back = |periods: usize| &turns[turns.len() - 1 - periods * peaks];
            let repeats = |periods: usize| {
                back(0).state.iter().zip(&back(periods).state).all(|(a, b)| (a - b).abs() < 1e-4 * width)
            };
            let periods = [back(0).time - back(1).time, back(1).time - back(2).time];
            // Against a turn long ago too, so that a slow drift is not taken for a cycle.
            if repeats(1)
                && repeats((turns.len() - 1) / peaks / 2 + 1)
                && (periods[0] - periods[1]).abs() < 1e-4 * periods[0]
            {
                let ranges = hull(&turns[turns.len() - peaks..], size);
                return Some(Cycle { period: Some(periods[0]), ranges, state: integrator.state().to_vec() });
            }
        }
        leading = widths.iter().position(|&own| own == width).unwrap_or(0);
        last = (turns.len() > 2).then_some(recent);
    }
    last.map(|ranges| Cycle { period: None, ranges, state: integrator.state().to_vec() })
}

/// The turns that end within so many steps, and the ranges since the last of them.
fn turns(
    flow: &mut Flow,
    integrator: &mut Integrator,
    leading: usize,
    steps: usize,
    until: f64,
) -> Option<(Vec<Turn>, Vec<[f64; 2]>)> {
    let mut state = integrator.state().to_vec();
    let (mut turns, mut ranges) = (Vec::new(), vec![EMPTY; state.len()]);
    let mut slopes = flow.slopes(0.0, &state).to_vec();
    for _ in 0..steps {
        if integrator.time() >= until {
            break;
        }
        integrator.step(flow).ok().filter(|()| largest(integrator.state()) < 2.0 * ceiling(flow))?;
        let before = std::mem::replace(&mut slopes, flow.slopes(0.0, integrator.state()).to_vec());
        let mut peak = None;
        for (unknown, range) in ranges.iter_mut().enumerate() {
            let mut value = integrator.state()[unknown];
            if before[unknown] * slopes[unknown] < 0.0 {
                let [mut early, mut late] = integrator.span();
                for _ in 0..if unknown == leading { 24 } else { 8 } {
                    let middle = early.midpoint(late);
                    integrator.interpolate(middle, &mut state);
                    *if flow.slopes(0.0, &state)[unknown] * before[unknown] > 0.0 { &mut early } else { &mut late } =
                        middle;
                }
                value = state[unknown].max(0.0);
                peak = if unknown == leading && before[unknown] > 0.0 { Some((early, state.clone())) } else { peak };
            }
            *range = [range[0].min(value), range[1].max(value)];
        }
        if let Some((time, state)) = peak {
            turns.push(Turn { time, ranges: std::mem::replace(&mut ranges, vec![EMPTY; state.len()]), state });
        }
    }
    Some((turns, ranges))
}
