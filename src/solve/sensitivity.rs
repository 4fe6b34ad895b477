//! The default tolerance, fitted to how much the model magnifies errors.
//!
//! Over thousands of cycles, near a saddle or in chaos, small errors in each step become large ones in the rows. Two
//! rough trials show by how much, and the tolerance is tightened to match. Where none is tight enough, that is said.

use super::time::Tolerance;
use super::tuning::tolerance::{DEFAULT, SLACK, SLACK_ON_GRIDS};
use super::tuning::trials::{self, AIM, TIGHTEST, TOLERANCES, WORTH_A_WARNING};
use crate::expr::brief;
use crate::results::Times;

/// Each state's total, by row.
pub type TotalsByRow = Vec<Vec<f64>>;

#[derive(Clone, Copy)]
pub struct TrialRequest {
    pub times: Times,
    pub tolerance: f64,
    /// The most rows that are wanted. The first trial has no such limit, and goes as far as it can afford.
    pub rows: Option<usize>,
}

/// Makes a trial run. It may give fewer rows than were asked for, and gives nothing if it fails or has warnings.
pub type TrialRunner<'a> = dyn FnMut(TrialRequest) -> Option<TotalsByRow> + 'a;

pub struct FittedTolerance {
    pub tolerance: Tolerance,
    /// If even that will not do.
    pub warning: Option<String>,
}

/// The factor by which either solver may ease a default tolerance at jumps. A grid's own error leaves more room.
pub fn default_slack(is_on_grid: bool) -> f64 {
    if is_on_grid { SLACK_ON_GRIDS } else { SLACK }
}

/// The tolerance for a run to `until`. It is the default if the trials show nothing.
pub fn fit_tolerance(until: f64, has_thresholds: bool, run_trial: &mut TrialRunner) -> FittedTolerance {
    let fitted = fit_by_trials(until, has_thresholds, run_trial);
    fitted.unwrap_or(FittedTolerance { tolerance: Tolerance::new(DEFAULT), warning: None })
}

fn fit_by_trials(until: f64, has_thresholds: bool, run_trial: &mut TrialRunner) -> Option<FittedTolerance> {
    let times = Times::new(until, Some(until / trials::ROWS)).ok()?;
    let mut rough = run_trial(TrialRequest { times, tolerance: TOLERANCES[0], rows: None })?;
    // The last row is at the end of the run, which is a round time.
    rough.truncate(times.rows() - 1);
    // If the trials stop short, errors are taken to go on growing as the square of the time, as in a cycle's phase.
    let later_growth = ((times.rows() - 2) as f64 / (rough.len().max(2) - 1) as f64).powi(2);

    let mut errors_at_tightest = Vec::new();
    for pair in TOLERANCES.windows(2) {
        let rough_tolerance = pair[0];
        let rows = Some(rough.len());
        let fine = run_trial(TrialRequest { times, tolerance: pair[1], rows })?;
        let errors = relative_differences(&rough, &fine);
        let worst = errors.iter().copied().fold(0.0, f64::max);
        let at_tightest = |error: f64| error * TIGHTEST / rough_tolerance;

        if worst < trials::PROPORTIONAL && at_tightest(worst) < WORTH_A_WARNING {
            let mut needed = (AIM * rough_tolerance / (worst * later_growth)).clamp(TIGHTEST, DEFAULT);
            if has_thresholds && worst > trials::NEEDS_CONFIRMING {
                needed = confirmed(TrialRequest { times, tolerance: needed, rows }, later_growth, run_trial);
            }
            return Some(FittedTolerance { tolerance: Tolerance::new(needed), warning: None });
        }
        errors_at_tightest = errors.into_iter().map(at_tightest).collect();
        rough = fine;
    }

    let first_bad_row = errors_at_tightest.iter().position(|&error| error >= WORTH_A_WARNING)?;
    let warning = format!(
        "warning: the solution magnifies the smallest errors, as a chaotic one does or one that starts on a knife's \
         edge, so the rows after t = {} have fewer than three digits at any tolerance. Read their averages and \
         ranges, not their single values",
        brief(times.at(first_bad_row.saturating_sub(1)))
    );
    Some(FittedTolerance { tolerance: Tolerance::new(TIGHTEST), warning: Some(warning) })
}

/// A solution that swings a little about a threshold is never off by more than the swing, so rough trials understate
/// how fast its errors grow. The tolerance of the `request` is tightened until a still tighter one changes nothing.
fn confirmed(request: TrialRequest, later_growth: f64, run_trial: &mut TrialRunner) -> f64 {
    let mut needed = request.tolerance;
    let Some(mut rough) = run_trial(request) else { return needed };
    while needed > TIGHTEST {
        let tighter = (needed / trials::CONFIRMING_FACTOR).max(TIGHTEST);
        let Some(fine) = run_trial(TrialRequest { tolerance: tighter, ..request }) else { break };
        let errors = relative_differences(&rough, &fine);
        if !errors.iter().any(|error| error * later_growth > trials::CONFIRMED_WITHIN) {
            break;
        }
        needed = tighter;
        rough = fine;
    }
    needed
}

/// The greatest relative difference in each row.
fn relative_differences(rough: &TotalsByRow, fine: &TotalsByRow) -> Vec<f64> {
    let states = fine.first().map_or(0, Vec::len);
    let peak = |state: usize| fine.iter().map(|row| row[state].abs()).fold(f64::MIN_POSITIVE, f64::max);
    let least_sizes: Vec<f64> = (0..states).map(|state| trials::SMALL_VALUE * peak(state)).collect();

    let mut differences = Vec::new();
    for (rough, fine) in rough.iter().zip(fine) {
        let of_state = |state: usize| (rough[state] - fine[state]).abs() / fine[state].abs().max(least_sizes[state]);
        differences.push((0..states).map(of_state).fold(0.0, f64::max));
    }
    differences
}
