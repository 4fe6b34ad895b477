//! Where a solution ends.

use crate::analysis::conservation::Laws;
use crate::analysis::course::Course;
use crate::analysis::flow::{Flow, Phase};
use crate::analysis::newton::{Balance, Newton, gap};

/// An unknown that is still falling at this share of its peak has gone.
const FADED: f64 = 1e-10;
/// Steps between looks at whether the solution is at rest.
const LOOK: usize = 8;

pub struct Ending {
    /// Where the integration stopped, or the equilibrium at which it came to rest.
    pub phase: Phase,
    pub is_at_rest: bool,
    /// The greatest value of each unknown on the way.
    pub peaks: Vec<f64>,
}

/// Integrates until the solution is at rest, for at most so many `steps`.
pub fn settle(flow: &mut Flow, laws: &Laws, unknowns: &[f64], steps: usize, tolerance: f64) -> Ending {
    let mut course = Course::new(flow, unknowns, tolerance);
    let mut peaks = unknowns.to_vec();
    for step in 0..steps {
        if step % LOOK == 0
            && let Some(phase) = rest(flow, laws, &course, &peaks, 10.0 * tolerance)
        {
            return Ending { phase, is_at_rest: true, peaks };
        }
        if course.step(flow).is_err() || laws.kept.iter().any(|&unknown| course.unknowns()[unknown] > flow.ceiling()) {
            break;
        }
        for (peak, &value) in peaks.iter_mut().zip(course.unknowns()) {
            *peak = peak.max(value);
        }
        if course.time() * course.pace > 1e60 {
            break;
        }
    }
    let rest = rest(flow, laws, &course, &peaks, 1e3 * tolerance);
    Ending { is_at_rest: rest.is_some(), phase: rest.unwrap_or(course.phase), peaks }
}

/// The equilibrium at which a course has arrived, if its equations balance to this share.
fn rest(flow: &mut Flow, laws: &Laws, course: &Course, peaks: &[f64], share: f64) -> Option<Phase> {
    let mut phase = course.phase.clone();
    let mut slopes = vec![0.0; flow.size()];
    flow.slopes(0.0, &phase.values, &mut slopes);
    for &unknown in &laws.kept {
        let value = &mut phase.values[unknown];
        if *value < FADED * peaks[unknown] && slopes[unknown] * course.time() < -0.1 * *value {
            *value = 0.0;
        }
    }
    flow.hold(0.0, &mut phase);
    let balance = Balance::at(flow, laws, &phase);
    if balance.imbalance() > share {
        return None;
    }
    // On a continuum, Newton's method must not wander off along it.
    let open = balance.open_columns(&phase, 100.0 * share);
    [&open[..], &[]].into_iter().find_map(|pinned| {
        let root = Newton { pinned, ..Newton::default() }.find(flow, laws, phase.clone())?;
        (gap(laws, &root, &phase) < 1e4 * share).then_some(root)
    })
}
