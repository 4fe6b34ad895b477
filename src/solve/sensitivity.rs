//! The default tolerance, fitted to how much the model magnifies errors.
//!
//! Over thousands of cycles, near a saddle or in chaos, small errors in each step become large ones in the rows. Two
//! rough trials show by how much, and the tolerance is tightened to match. Where none is tight enough, that is said.

use super::time::Tolerance;
use crate::expr::brief;
use crate::results::Times;

/// The relative tolerance of a step for a model that does not magnify its errors.
pub const DEFAULT: f64 = 1e-8;
/// The factors by which a default tolerance may be eased at jumps, with the totals still as right as the manual says.
pub const SLACK: f64 = 10.0;
pub const SLACK_ON_GRIDS: f64 = 1000.0;
/// The tolerances of the trials. Each is made only if the two before it differ too much to be extrapolated from.
const TRIALS: [f64; 5] = [1e-5, 1e-6, 1e-9, 1e-11, TIGHTEST];
/// Below this, round-off outweighs the error of the method.
const TIGHTEST: f64 = 1e-12;
/// Differences up to this are taken to be in proportion to the tolerance.
const PROPORTIONAL: f64 = 0.03;
/// With thresholds, a greater difference than this is looked into further.
const SUSPECT: f64 = 1e-4;
/// The error aimed at in the rows, and the one that is worth a warning.
const AIM: f64 = 1e-6;
const TOO_LARGE: f64 = 1e-3;
/// The trials' rows. They fall on no round time, since an intervention there may land on either side.
const ROWS: f64 = 63.618;
/// Values below this share of their column's peak are compared as if they were that large.
const SMALL: f64 = 1e-4;

/// Each state's total, by row.
pub type Totals = Vec<Vec<f64>>;

/// A run at a tolerance, which is asked for at most so many rows and may give fewer, or none if it is in doubt anyway.
pub type Trial<'a> = dyn FnMut(Times, Tolerance, Option<usize>) -> Option<Totals> + 'a;

/// The tolerance for a run to `until`, and a warning if even that will not do.
pub fn choose(until: f64, has_thresholds: bool, trial: &mut Trial) -> (Tolerance, Option<String>) {
    choose_by_trials(until, has_thresholds, trial).unwrap_or((Tolerance::new(DEFAULT), None))
}

fn choose_by_trials(until: f64, has_thresholds: bool, trial: &mut Trial) -> Option<(Tolerance, Option<String>)> {
    let times = Times::new(until, Some(until / ROWS)).ok()?;
    let mut rough = trial(times, Tolerance::new(TRIALS[0]), None)?;
    rough.truncate(times.rows() - 1);
    // If the trials stop short, errors are taken to go on growing as they do in a cycle's phase.
    let beyond = ((times.rows() - 2) as f64 / (rough.len().max(2) - 1) as f64).powi(2);
    let mut errors = Vec::new();
    for pair in TRIALS.windows(2) {
        let fine = trial(times, Tolerance::new(pair[1]), Some(rough.len()))?;
        let gaps = gaps(&rough, &fine);
        let widest = gaps.iter().copied().fold(0.0, f64::max);
        let needed = AIM * pair[0] / (widest * beyond);
        if widest < PROPORTIONAL && widest * TIGHTEST / pair[0] < TOO_LARGE {
            let mut needed = needed.clamp(TIGHTEST, DEFAULT);
            if has_thresholds && widest > SUSPECT {
                needed = confirmed(needed, beyond, &mut |tolerance| trial(times, tolerance, Some(rough.len())));
            }
            return Some((Tolerance::new(needed), None));
        }
        errors = gaps.iter().map(|gap| gap * TIGHTEST / pair[0]).collect();
        rough = fine;
    }
    let last_sound = errors.iter().position(|&error| error >= TOO_LARGE)?.saturating_sub(1);
    let warning = format!(
        "warning: the solution magnifies the smallest errors, as a chaotic one does or one that starts on a knife's \
         edge, so the rows after t = {} have fewer than three digits at any tolerance. Read their averages and \
         ranges, not their single values",
        brief(times.at(last_sound))
    );
    Some((Tolerance::new(TIGHTEST), Some(warning)))
}

/// A solution that swings a little about a threshold is never off by more than the swing, so rough trials understate how
/// fast its errors grow. The tolerance is tightened until a still tighter one changes nothing.
fn confirmed(mut needed: f64, beyond: f64, trial: &mut dyn FnMut(Tolerance) -> Option<Totals>) -> f64 {
    let mut totals = trial(Tolerance::new(needed));
    while let Some(rough) = totals.filter(|_| needed > TIGHTEST) {
        let tighter = (needed / 30.0).max(TIGHTEST);
        totals = trial(Tolerance::new(tighter));
        let is_off = |fine: &Totals| gaps(&rough, fine).iter().any(|gap| gap * beyond > 3.0 * AIM);
        if !totals.as_ref().is_some_and(is_off) {
            break;
        }
        needed = tighter;
    }
    needed
}

/// The greatest relative difference in each row.
fn gaps(rough: &Totals, fine: &Totals) -> Vec<f64> {
    let peak = |state: usize| fine.iter().map(|row| row[state].abs()).fold(f64::MIN_POSITIVE, f64::max);
    let peaks: Vec<f64> = (0..fine.first().map_or(0, Vec::len)).map(peak).collect();
    let gap = |(rough, fine): (&Vec<f64>, &Vec<f64>)| {
        let of_state = |state: usize| (rough[state] - fine[state]).abs() / fine[state].abs().max(SMALL * peaks[state]);
        (0..fine.len()).map(of_state).fold(0.0, f64::max)
    };
    rough.iter().zip(fine).map(gap).collect()
}
