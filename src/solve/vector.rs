//! Sums and extremes of long vectors. Work is cut into pieces of a fixed size, so threads never change a result.
//!
//! The inner loops keep several running results side by side, in lanes, which the compiler turns into vector
//! instructions. The number of lanes fixes the order of the additions, and so the last digits of a sum.

use crate::expr::lanes::vectorised;
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The elements in one piece of work.
pub const PIECE: usize = 16_384;
/// Short enough to stay in the first-level cache between two passes.
pub const BLOCK: usize = 256;
/// The two numbers of lanes in use.
const LANES: usize = 16;
const FEW_LANES: usize = 8;
/// Values below this are so near underflow as to be slow on some processors.
const NEAR_UNDERFLOW: f64 = 1e-290;

/// A term of a linear combination: a coefficient and a vector.
pub type ScaledVector<'a> = (f64, &'a [f64]);

/// Gives `work` each piece of `out` with the index of its first element.
pub fn in_pieces<T: Send>(out: &mut [T], piece: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    if out.len() <= 2 * piece {
        for (index, out) in out.chunks_mut(piece).enumerate() {
            work(index * piece, out);
        }
        return;
    }
    // Each lock is taken once, by the one thread that gets that piece.
    let pieces: Vec<Mutex<&mut [T]>> = out.chunks_mut(piece).map(Mutex::new).collect();
    in_parallel(pieces.len(), &|index| {
        work(index * piece, &mut pieces[index].lock().unwrap_or_else(PoisonError::into_inner))
    });
}

/// Cuts a matrix with rows of this `length` into strips of columns. Gives `work` the index of each strip's first
/// column, and the part of every row that lies in the strip.
pub fn in_strips<T: Send>(matrix: &mut [T], length: usize, strip: usize, work: impl Fn(usize, &mut [&mut [T]]) + Sync) {
    let mut strips: Vec<Vec<&mut [T]>> =
        (0..length.div_ceil(strip)).map(|_| Vec::with_capacity(matrix.len() / length)).collect();
    for row in matrix.chunks_mut(length) {
        for (parts, part) in strips.iter_mut().zip(row.chunks_mut(strip)) {
            parts.push(part);
        }
    }
    in_pieces(&mut strips, 1, |index, parts| work(index * strip, &mut parts[0]));
}

/// Not generic, so that the machinery for threads is compiled once.
fn in_parallel(count: usize, work: &(dyn Fn(usize) + Sync)) {
    if rayon::current_num_threads() == 1 {
        for index in 0..count {
            work(index);
        }
    } else {
        (0..count).into_par_iter().for_each(work)
    }
}

/// Sets `out` to the sum of the terms.
pub fn combine(out: &mut [f64], terms: &[ScaledVector]) {
    in_pieces(out, PIECE, |start, piece| combine_piece(piece, start, terms));
}

/// Sets `out` to `from`, with the sum of the terms added to its first half and taken from its second.
pub fn exchange(out: &mut [f64], from: &[f64], terms: &[ScaledVector]) {
    let (first, second) = from.split_at(from.len() / 2);
    in_strips(out, first.len(), PIECE, |start, halves| {
        let [gaining, losing] = halves else { return };
        for (index, (gaining, losing)) in gaining.chunks_mut(BLOCK).zip(losing.chunks_mut(BLOCK)).enumerate() {
            let start = start + index * BLOCK;
            combine_piece(gaining, start, terms);
            vectorised(
                #[inline(always)]
                || {
                    let origins = first[start..].iter().zip(&second[start..]);
                    for ((gainer, loser), (first, second)) in gaining.iter_mut().zip(losing).zip(origins) {
                        let moved = *gainer;
                        *gainer = first + moved;
                        *loser = second - moved;
                    }
                },
            );
        }
    });
}

/// Does as [`combine`] for the elements from `start` on, on one thread.
pub fn combine_piece(out: &mut [f64], start: usize, terms: &[ScaledVector]) {
    let (whole, rest) = out.as_chunks_mut::<LANES>();
    for (at, out) in (start + whole.len() * LANES..).zip(rest) {
        let mut sum = 0.0;
        for (factor, vector) in terms {
            sum += factor * vector[at];
        }
        *out = sum;
    }
    vectorised(
        #[inline(always)]
        || {
            for (index, out) in whole.iter_mut().enumerate() {
                let mut sums = [0.0; LANES];
                for &(factor, vector) in terms {
                    let values = &vector[start + index * LANES..][..LANES];
                    for lane in 0..LANES {
                        sums[lane] += factor * values[lane];
                    }
                }
                *out = sums;
            }
        },
    );
}

/// Adds `factor` times `other` to `out`, as far as both go.
#[inline(always)]
pub fn add_scaled(out: &mut [f64], factor: f64, other: &[f64]) {
    for (out, other) in out.iter_mut().zip(other) {
        *out += factor * other;
    }
}

pub fn multiply_each(values: &mut [f64], factors: &[f64]) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    }
}

pub fn divide_each(values: &mut [f64], divisors: &[f64]) {
    for (value, divisor) in values.iter_mut().zip(divisors) {
        *value /= divisor;
    }
}

/// The sum of the products, over the length of `a`.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (b, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let (a, a_rest) = a.as_chunks::<LANES>();
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    if a.is_empty() {
        return rest;
    }
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + rest
}

/// The value, or 0 if it is negative or near underflow.
#[inline(always)]
pub fn floored(value: f64) -> f64 {
    if value < NEAR_UNDERFLOW { 0.0 } else { value }
}

pub fn sum(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks::<FEW_LANES>();
    let mut lanes = [0.0; FEW_LANES];
    for values in whole {
        for lane in 0..FEW_LANES {
            lanes[lane] += values[lane];
        }
    }
    lanes.iter().chain(rest).sum()
}

/// The greatest magnitude, passing over NaN.
pub fn largest(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks::<LANES>();
    let greater = |most: f64, value: f64| if value.abs() > most { value.abs() } else { most };
    let of_rest = rest.iter().copied().fold(0.0, greater);
    if whole.is_empty() {
        return of_rest;
    }
    let lanes = vectorised(
        #[inline(always)]
        || {
            let mut lanes = [0.0; LANES];
            for values in whole {
                for lane in 0..LANES {
                    lanes[lane] = greater(lanes[lane], values[lane]);
                }
            }
            lanes
        },
    );
    lanes.into_iter().fold(of_rest, greater)
}

/// The least value, passing over NaN.
pub fn least(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks::<FEW_LANES>();
    let mut lanes = [f64::INFINITY; FEW_LANES];
    for values in whole {
        for lane in 0..FEW_LANES {
            lanes[lane] = if values[lane] < lanes[lane] { values[lane] } else { lanes[lane] };
        }
    }
    lanes.iter().chain(rest).copied().fold(f64::INFINITY, f64::min)
}
