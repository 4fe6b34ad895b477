//! The weighted norm: the size of a vector in units of the error allowed. A step is accepted if its error has a norm of
//! at most 1.
//!
//! The vector is given as a sum of terms, and is formed a block at a time, so that it never travels to memory. In an
//! exchange (see `Dynamics::is_exchange`) the terms are half as long as the state, and count for both its halves.

use super::allowance::{Allowance, greater};
use super::attempt::WorstError;
use super::control::ErrorControl;
use super::tuning::accuracy::MOST_IN_ONE_UNKNOWN;
use crate::expr::lanes::vectorised;
use crate::solve::vector::{self, BLOCK, PIECE, ScaledVector, in_pieces};
use std::ops::Range;

/// Is added to each ratio to keep its square from underflowing, which is slow.
const LEAST_RATIO: f64 = 1e-30;

pub struct ErrorEstimate {
    pub norm: f64,
    pub worst: WorstError,
}

/// The size of the sum of the terms, in units of the error allowed between two states.
pub fn weighted_norm(control: &ErrorControl, terms: &[ScaledVector], before: &[f64], after: &[f64]) -> f64 {
    NormInput { control, terms, before, after, is_step_error: false }.measure().norm
}

/// The same for a step's error, of which an amount below zero is a part. An explicit step's last term has to be the
/// slope at its end.
pub fn step_error(control: &ErrorControl, terms: &[ScaledVector], before: &[f64], after: &[f64]) -> ErrorEstimate {
    NormInput { control, terms, before, after, is_step_error: true }.measure()
}

struct NormInput<'a> {
    control: &'a ErrorControl,
    terms: &'a [ScaledVector<'a>],
    before: &'a [f64],
    after: &'a [f64],
    is_step_error: bool,
}

/// What some of the unknowns add to the norm.
#[derive(Clone, Copy, Default)]
struct PartialNorm {
    squares: f64,
    worst: WorstError,
}

impl NormInput<'_> {
    /// The last vector of the sum. All are of one length.
    fn last_term(&self) -> &[f64] {
        let (_, vector) = self.terms[self.terms.len() - 1];
        vector
    }

    fn measure(&self) -> ErrorEstimate {
        let length = self.last_term().len();
        let whole = if length <= PIECE { self.measure_piece(0..length) } else { self.measure_in_pieces(length) };
        let root_mean_square = (whole.squares / self.before.len().max(1) as f64).sqrt();
        let norm = if root_mean_square.is_nan() {
            f64::INFINITY
        } else {
            root_mean_square.max(whole.worst.ratio / MOST_IN_ONE_UNKNOWN)
        };
        ErrorEstimate { norm, worst: whole.worst }
    }

    /// The pieces are shared among threads, and added up in order.
    fn measure_in_pieces(&self, length: usize) -> PartialNorm {
        let mut parts = vec![PartialNorm::default(); length.div_ceil(PIECE)];
        in_pieces(&mut parts, 1, |piece, part| {
            let end = length.min((piece + 1) * PIECE);
            part[0] = self.measure_piece(piece * PIECE..end);
        });

        let mut whole = PartialNorm::default();
        for part in parts {
            whole.squares += part.squares;
            if part.worst.ratio > whole.worst.ratio {
                whole.worst = part.worst;
            }
        }
        whole
    }

    fn measure_piece(&self, piece: Range<usize>) -> PartialNorm {
        const NO_FLOORS: [f64; BLOCK] = [0.0; BLOCK];
        let control = self.control;
        let last_term = self.last_term();
        let mut norm = PartialNorm::default();
        let mut errors = [0.0; BLOCK];
        let mut ratios = [0.0; BLOCK];
        for start in piece.clone().step_by(BLOCK) {
            let errors = &mut errors[..BLOCK.min(piece.end - start)];
            vector::combine_piece(errors, start, self.terms);

            // Once for each half of an exchange, and otherwise just once.
            for first in (start..self.before.len()).step_by(last_term.len()) {
                let end = first + errors.len();
                let groups = &control.groups[control.group_index(first)..];
                for group in groups.iter().take_while(|group| group.unknowns.start < end) {
                    let mut allowance = control.allowance(group);
                    if !self.is_step_error {
                        allowance.weight_of_negative = 0.0;
                    } else if !control.is_implicit {
                        allowance.sign_of_last_term = if first == start { 1.0 } else { -1.0 };
                    }

                    let unknowns = group.unknowns.start.max(first)..group.unknowns.end.min(end);
                    let offset = unknowns.start - first;
                    let segment = ErrorSegment {
                        first_unknown: unknowns.start,
                        errors: &errors[offset..],
                        before: &self.before[unknowns.clone()],
                        after: &self.after[unknowns.clone()],
                        floors: control.floors.get(unknowns.clone()).unwrap_or(&NO_FLOORS),
                        last_term: &last_term[start + offset..],
                    };
                    norm.add(&allowance, segment, &mut ratios[..unknowns.len()]);
                }
            }
        }
        norm
    }
}

/// Consecutive unknowns of one group.
#[derive(Clone, Copy)]
struct ErrorSegment<'a> {
    first_unknown: usize,
    errors: &'a [f64],
    before: &'a [f64],
    after: &'a [f64],
    floors: &'a [f64],
    last_term: &'a [f64],
}

impl PartialNorm {
    /// `ratios` is scratch space, as long as the segment.
    #[inline]
    fn add(&mut self, allowance: &Allowance, segment: ErrorSegment, ratios: &mut [f64]) {
        self.squares += error_ratios(allowance, segment, ratios);
        let largest = vector::largest(ratios);
        if largest > self.worst.ratio {
            let at = ratios.iter().position(|&ratio| ratio == largest).unwrap_or(0);
            self.worst = WorstError {
                unknown: segment.first_unknown + at,
                ratio: largest,
                before: segment.before[at],
                after: segment.after[at],
            };
        }
    }
}

/// Writes each error over the error allowed, and gives the sum of their squares.
fn error_ratios(allowance: &Allowance, segment: ErrorSegment, ratios: &mut [f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            // Slices of one known length leave no checks of bounds in the loop.
            let count = ratios.len();
            let errors = &segment.errors[..count];
            let before = &segment.before[..count];
            let after = &segment.after[..count];
            let floors = &segment.floors[..count];
            let last_term = &segment.last_term[..count];
            for at in 0..count {
                let error = greater(-after[at] * allowance.weight_of_negative, errors[at].abs());
                ratios[at] = error / allowance.allowed(before[at], after[at], floors[at], last_term[at]) + LEAST_RATIO;
            }
            vector::dot(ratios, ratios)
        },
    )
}
