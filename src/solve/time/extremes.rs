//! Finds a narrow peak or trough of a function, which sampling would miss, by branch and bound on interval bounds.

use super::tuning::search::{MAX_HALVINGS, NEGLIGIBLE_EXCESS, WORTHWHILE_GAIN};
use crate::expr::Interval;

/// A part of the window that is still to be searched.
struct OpenWindow {
    arguments: Interval,
    /// The furthest that the function can lie outside the range seen.
    possible_excess: f64,
}

/// A margin for [`furthest_beyond`] of so many `widths` of the range seen. It is never so small that round-off counts.
pub fn margin_beyond(seen: Interval, widths: f64) -> f64 {
    widths * (seen.high - seen.low) + NEGLIGIBLE_EXCESS * seen.high.abs() + f64::MIN_POSITIVE
}

/// The argument in a window at which a function lies furthest outside the range that has been `seen`, if it does so by
/// more than the `margin`.
pub fn furthest_beyond(
    bound: &mut dyn FnMut(Interval) -> Interval,
    window: Interval,
    seen: Interval,
    margin: f64,
) -> Option<f64> {
    let mut excess_over = |arguments: Interval| {
        let range = bound(arguments);
        (range.high - seen.high).max(seen.low - range.low)
    };
    let mut open = vec![OpenWindow { arguments: window, possible_excess: excess_over(window) }];
    let mut best_excess = margin;
    let mut best_argument = None;
    for _ in 0..MAX_HALVINGS {
        open.retain(|window| window.possible_excess > WORTHWHILE_GAIN * best_excess);
        let most_promising =
            (0..open.len()).max_by(|&a, &b| open[a].possible_excess.total_cmp(&open[b].possible_excess));
        let Some(index) = most_promising else { break };
        let Interval { low, high, .. } = open.swap_remove(index).arguments;
        let middle = low.midpoint(high);
        if middle <= low || middle >= high {
            continue;
        }

        let excess = excess_over(Interval::point(middle));
        if excess > best_excess {
            best_excess = excess;
            best_argument = Some(middle);
        }
        for half in [Interval::new(low, middle), Interval::new(middle, high)] {
            open.push(OpenWindow { arguments: half, possible_excess: excess_over(half) });
        }
    }
    best_argument
}
