//! From the totals on two grids to those on an infinitely fine one, and how far that can be trusted.

use crate::graph::StateId;

/// A relative error, and the state that has it.
#[derive(Clone, Copy, Default)]
pub struct Gap {
    pub size: f64,
    pub state: StateId,
}

/// Shares of a state's greatest total. Below the first an earlier row's error counts absolutely. Below the second a last
/// total that falls with the size of the cells is taken for nothing, and below the third any is.
const SMALL: f64 = 0.03;
const VANISHING: f64 = 1e-6;
const NOTHING: f64 = 1e-13;
/// An error that lasts only a moment is measured against this many times the greatest total.
const SUDDEN: f64 = 5.0;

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
    changes.iter().zip(fine).map(|(&change, total)| total + if change > 0.0 { kept * change } else { change }).collect()
}

/// The greatest relative gap between two solutions' totals, which are by row and state.
pub fn gap(coarse: &[Vec<f64>], fine: &[Vec<f64>]) -> Gap {
    let greatest = fine.iter().flatten().fold(f64::MIN_POSITIVE, |most, total| total.max(most));
    let of_state = |state: StateId| {
        let pairs: Vec<[f64; 2]> = coarse.iter().zip(fine).map(|(a, b)| [a[state], b[state]]).collect();
        let is_round_off = pairs.iter().flatten().all(|&total| total < NOTHING * greatest);
        Gap { size: if is_round_off { 0.0 } else { gap_in_time(&pairs) }, state }
    };
    StateId::all(fine.first().map_or(0, Vec::len))
        .map(of_state)
        .max_by(|a, b| a.size.total_cmp(&b.size))
        .unwrap_or_default()
}

/// By row, a coarse and a fine total. The last row is held to its own size. Just as a front reaches a threshold a total is
/// still nothing, and no grid has its digits; so an earlier row is held to its own size only if the rows a little before
/// and after it are off too, and otherwise to the greatest.
fn gap_in_time(pairs: &[[f64; 2]]) -> f64 {
    let Some(&[coarse, fine]) = pairs.last() else { return 0.0 };
    let peak = pairs.iter().map(|pair| pair[1]).fold(f64::MIN_POSITIVE, f64::max);
    let vanishes = fine < NOTHING * peak || (fine < 0.25 * coarse && fine < VANISHING * peak);
    let mut worst = if vanishes { 0.0 } else { (coarse - fine).abs() / fine };
    let relative = |row: usize| {
        let [coarse, fine] = pairs[row.min(pairs.len() - 1)];
        (coarse - fine).abs() / fine.max(SMALL * peak)
    };
    let apart = pairs.len().div_ceil(60);
    for (row, [coarse, fine]) in pairs.iter().enumerate() {
        let lasting = relative(row).min(relative(row.saturating_sub(apart))).min(relative(row + apart));
        worst = worst.max(lasting).max((coarse - fine).abs() / (SUDDEN * peak));
    }
    worst.min(10.0)
}

/// The gaps from each grid to the next, which is twice as fine.
#[derive(Default)]
pub struct Convergence {
    /// Between the totals as they are, and between the extrapolated ones, of which there is one fewer.
    pub plain: Vec<Gap>,
    pub extrapolated: Vec<Gap>,
}

impl Convergence {
    /// The error of the last extrapolation: the sum of the gaps to come, were they to go on shrinking as they have.
    pub fn error(&self) -> Gap {
        let (&[.., before, plain], Some(last)) = (&self.plain[..], self.extrapolated.last()) else {
            return self.plain.last().copied().unwrap_or_default();
        };
        // A ratio of 4 is that of second order, and what is left once that is taken out is not trusted to fall faster.
        let ratio = (before.size / plain.size.max(f64::MIN_POSITIVE)).clamp(1.25, 3.0);
        // Errors of opposite signs can make one gap small by chance.
        let earlier = self.extrapolated.iter().rev().nth(1).map_or(0.0, |gap| gap.size / 12.0);
        Gap { size: last.size.max(earlier).max(plain.size / 20.0) / (ratio - 1.0), state: last.state }
    }
}
