//! The two exact ways to find the next event, `direct` and `thinning`, and their parts. `candidates` has the loop that
//! runs either.

mod arrivals;
pub mod candidates;
pub mod direct;
mod input_ranges;
mod kernel_sums;
mod lookahead;
mod pairs;
pub mod thinning;
