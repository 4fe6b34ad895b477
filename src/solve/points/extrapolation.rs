//! From the totals on two grids to those on an infinitely fine one, and how far that can be trusted.

use super::tuning::{MOMENTARY_ERROR_DISCOUNT, MOMENTS_IN_A_RUN, NO_TOTAL, SMALL_TOTAL, VANISHING_TOTAL};
use crate::graph::StateId;

/// A relative difference between totals, and the state that has it.
#[derive(Clone, Copy, Default)]
pub struct Gap {
    pub size: f64,
    pub state: StateId,
}

/// One total on two grids.
#[derive(Clone, Copy)]
struct OnTwoGrids {
    coarse: f64,
    fine: f64,
}

impl OnTwoGrids {
    fn difference(self) -> f64 {
        (self.coarse - self.fine).abs()
    }
}

/// Richardson's extrapolation for a scheme of second order, from cells twice as wide. It is linear, and so conserves what
/// the model does.
pub fn extrapolated(coarse: &[f64], fine: &[f64]) -> Vec<f64> {
    let mut changes: Vec<f64> = coarse.iter().zip(fine).map(|(coarse, fine)| (fine - coarse) / 3.0).collect();

    // Ahead of a front a total falls faster than any power of the cells' width. What it cannot give, others do not get.
    let mut lacking = 0.0;
    for (change, &total) in changes.iter_mut().zip(fine) {
        lacking += (-total - *change).max(0.0);
        *change = change.max(-total);
    }
    let gained: f64 = changes.iter().map(|change| change.max(0.0)).sum();
    let kept = if lacking < gained { 1.0 - lacking / gained } else { 0.0 };

    let mut totals = Vec::new();
    for (&change, total) in changes.iter().zip(fine) {
        totals.push(if change > 0.0 { total + kept * change } else { total + change });
    }
    totals
}

/// The greatest relative gap between two solutions' totals, which are by row and state.
pub fn gap(coarse: &[Vec<f64>], fine: &[Vec<f64>]) -> Gap {
    let greatest = fine.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
    let round_off = NO_TOTAL * greatest;
    let of_state = |state: StateId| {
        let rows =
            coarse.iter().zip(fine).map(|(coarse, fine)| OnTwoGrids { coarse: coarse[state], fine: fine[state] });
        let rows: Vec<OnTwoGrids> = rows.collect();
        let is_round_off = rows.iter().all(|total| total.coarse < round_off && total.fine < round_off);
        Gap { size: if is_round_off { 0.0 } else { gap_in_time(&rows) }, state }
    };
    let states = StateId::all(fine.first().map_or(0, Vec::len));
    states.map(of_state).max_by(|a, b| a.size.total_cmp(&b.size)).unwrap_or_default()
}

/// The last row is held to its own size. Just as a front reaches a threshold a total is still nothing, and no grid has
/// its digits; so an earlier row is held to its own size only if the rows a little before and after it are off too, and
/// otherwise to the greatest.
fn gap_in_time(rows: &[OnTwoGrids]) -> f64 {
    /// Beyond this, one gap is as bad as another.
    const WIDEST: f64 = 10.0;

    let Some(last) = rows.last() else { return 0.0 };
    let peak = rows.iter().map(|total| total.fine).fold(f64::MIN_POSITIVE, f64::max);
    let falls_with_cells = last.fine < 0.25 * last.coarse && last.fine < VANISHING_TOTAL * peak;
    let vanishes = last.fine < NO_TOTAL * peak || falls_with_cells;
    let mut worst = if vanishes { 0.0 } else { last.difference() / last.fine };

    let relative = |row: usize| {
        let total = rows[row.min(rows.len() - 1)];
        total.difference() / total.fine.max(SMALL_TOTAL * peak)
    };
    let moment = rows.len().div_ceil(MOMENTS_IN_A_RUN);
    for (row, total) in rows.iter().enumerate() {
        let lasting = relative(row).min(relative(row.saturating_sub(moment))).min(relative(row + moment));
        let momentary = total.difference() / (MOMENTARY_ERROR_DISCOUNT * peak);
        worst = worst.max(lasting).max(momentary);
    }
    worst.min(WIDEST)
}

/// The gaps from each grid to the next, which is twice as fine.
#[derive(Default)]
pub struct GridConvergence {
    /// Between the totals as they are.
    pub plain: Vec<Gap>,
    /// Between the extrapolated totals, of which there is one fewer.
    pub extrapolated: Vec<Gap>,
}

impl GridConvergence {
    /// The error of the last extrapolation: the sum of the gaps to come, were they to go on shrinking as they have.
    pub fn error(&self) -> Gap {
        let (&[.., before, plain], Some(last)) = (&self.plain[..], self.extrapolated.last()) else {
            return self.plain.last().copied().unwrap_or_default();
        };
        // A ratio of 4 is that of second order, and what is left once that is taken out is not trusted to fall faster.
        let ratio = (before.size / plain.size.max(f64::MIN_POSITIVE)).clamp(1.25, 3.0);
        // Errors of opposite signs can make one gap small by chance, so shares of two others are floors under it.
        let earlier = self.extrapolated.iter().rev().nth(1).map_or(0.0, |gap| gap.size / 12.0);
        let latest = last.size.max(earlier).max(plain.size / 20.0);
        Gap { size: latest / (ratio - 1.0), state: last.state }
    }
}
