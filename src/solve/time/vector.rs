//! Sums and extremes of long vectors. Work is cut into pieces of a fixed size, so threads never change a result.

use crate::expr::lanes::vectorised;
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The elements in one piece of work.
pub const PIECE: usize = 16_384;
/// Short enough to stay in the first-level cache between two passes.
const BLOCK: usize = 256;

/// A coefficient and a vector.
pub type Term<'a> = (f64, &'a [f64]);

/// Gives `work` each piece of `out` with the index of its first element.
pub fn in_pieces<T: Send>(out: &mut [T], piece: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    if out.len() <= 2 * piece {
        return out.chunks_mut(piece).enumerate().for_each(|(index, out)| work(index * piece, out));
    }
    let pieces: Vec<Mutex<&mut [T]>> = out.chunks_mut(piece).map(Mutex::new).collect();
    in_parallel(pieces.len(), &|index| {
        work(index * piece, &mut pieces[index].lock().unwrap_or_else(PoisonError::into_inner))
    });
}

/// Cuts a matrix with rows of this `length` into strips of columns. Gives `work` the index of each strip's first column,
/// and the part of every row that lies in the strip.
pub fn in_strips<T: Send>(matrix: &mut [T], length: usize, strip: usize, work: impl Fn(usize, &mut [&mut [T]]) + Sync) {
    let mut strips: Vec<Vec<&mut [T]>> =
        (0..length.div_ceil(strip)).map(|_| Vec::with_capacity(matrix.len() / length)).collect();
    for row in matrix.chunks_mut(length) {
        strips.iter_mut().zip(row.chunks_mut(strip)).for_each(|(parts, part)| parts.push(part));
    }
    in_pieces(&mut strips, 1, |index, parts| work(index * strip, &mut parts[0]));
}

/// Not generic, so that the machinery for threads is compiled once.
fn in_parallel(count: usize, work: &(dyn Fn(usize) + Sync)) {
    if rayon::current_num_threads() == 1 {
        (0..count).for_each(work)
    } else {
        (0..count).into_par_iter().for_each(work)
    }
}

/// Sets `out` to the sum of the terms.
pub fn combine(out: &mut [f64], terms: &[Term]) {
    in_pieces(out, PIECE, |start, piece| combine_piece(piece, start, terms));
}

/// Sets `out` to `from`, with the sum of the terms added to its first half and taken from its second.
pub fn exchange(out: &mut [f64], from: &[f64], terms: &[Term]) {
    let (first, second) = from.split_at(from.len() / 2);
    in_strips(out, first.len(), PIECE, |start, halves| {
        let [gaining, losing] = halves else { return };
        for (index, (gaining, losing)) in gaining.chunks_mut(BLOCK).zip(losing.chunks_mut(BLOCK)).enumerate() {
            let start = start + index * BLOCK;
            combine_piece(gaining, start, terms);
            vectorised(
                #[inline(always)]
                || {
                    for ((gain, loss), (first, second)) in
                        gaining.iter_mut().zip(losing).zip(first[start..].iter().zip(&second[start..]))
                    {
                        (*gain, *loss) = (first + *gain, second - *gain);
                    }
                },
            );
        }
    });
}

/// The same for the stretch that begins at `start`, on one thread.
pub fn combine_piece(out: &mut [f64], start: usize, terms: &[Term]) {
    const LANES: usize = 16;
    let (whole, rest) = out.as_chunks_mut::<LANES>();
    for (at, out) in (start + whole.len() * LANES..).zip(rest) {
        *out = terms.iter().fold(0.0, |sum, (factor, vector)| sum + factor * vector[at]);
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

#[inline(always)]
pub fn add_scaled(out: &mut [f64], factor: f64, other: &[f64]) {
    out.iter_mut().zip(other).for_each(|(out, other)| *out += factor * other);
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b[..a.len()].as_chunks::<16>());
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    if a.is_empty() {
        return rest;
    }
    let mut lanes = [0.0; 16];
    a.iter().zip(b).for_each(|(a, b)| (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]));
    lanes.iter().sum::<f64>() + rest
}

/// 0 for a value below it, or so near underflow as to be slow on some processors.
#[inline(always)]
pub fn floored(value: f64) -> f64 {
    if value < 1e-290 { 0.0 } else { value }
}

pub fn sum(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    whole.iter().for_each(|values| (0..8).for_each(|lane| lanes[lane] += values[lane]));
    lanes.iter().chain(rest).sum()
}

/// The greatest magnitude, passing over NaN.
pub fn largest(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks::<16>();
    let greater = |most: f64, value: f64| if value.abs() > most { value.abs() } else { most };
    let of_rest = rest.iter().copied().fold(0.0, greater);
    if whole.is_empty() {
        return of_rest;
    }
    let lanes = vectorised(
        #[inline(always)]
        || {
            let mut lanes = [0.0; 16];
            for values in whole {
                for lane in 0..16 {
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
    let (whole, rest) = values.as_chunks::<8>();
    let mut lanes = [f64::INFINITY; 8];
    for values in whole {
        for lane in 0..8 {
            lanes[lane] = if values[lane] < lanes[lane] { values[lane] } else { lanes[lane] };
        }
    }
    lanes.iter().chain(rest).copied().fold(f64::INFINITY, f64::min)
}
