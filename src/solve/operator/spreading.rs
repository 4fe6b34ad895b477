//! For a preconditioner: an implicit step of diffusion along each axis in turn. It is rougher than a Fourier solve, but
//! being a sum of positive terms it keeps the digits of a front's leading edge.

use super::stencil::Stencil;
use crate::space::Boundary;

/// Spreads values about as an implicit step would, in which they make so many `jumps` by the stencil.
pub fn spread(stencil: &Stencil, jumps: f64, values: &mut [f64]) {
    let unmoved = values.to_vec();
    let taps = stencil.taps();
    // How far apart two neighbours along each axis are stored.
    let strides = [1, stencil.shape[0]];
    let mut line = Vec::new();
    for axis in 0..2 {
        let length = stencil.shape[axis];
        let second_moment: f64 = taps.iter().map(|tap| tap.weight.abs() * (tap.offset[axis] as f64).powi(2)).sum();
        let diffusion = 0.5 * (1.0 + jumps) * second_moment / stencil.mass().abs();
        if length == 1 || !diffusion.is_normal() {
            continue;
        }

        let stride = strides[axis];
        let other_axis = 1 - axis;
        for index in 0..stencil.shape[other_axis] {
            let first = index * strides[other_axis];
            line.clear();
            line.extend((0..length).map(|at| values[first + at * stride]));
            // A line with its mirror image makes a ring.
            if stencil.boundary != Boundary::Periodic {
                line.extend((0..length).rev().map(|at| values[first + at * stride]));
            }
            diffuse_on_ring(&mut line, diffusion);
            for (at, value) in line.iter().take(length).enumerate() {
                values[first + at * stride] = *value;
            }
        }
    }

    // A share of 1 / (1 + jumps) makes no jump at all.
    for (value, unmoved) in values.iter_mut().zip(unmoved) {
        *value = (unmoved + jumps * *value) / (1.0 + jumps);
    }
}

/// Solves y − diffusion·Δy = x, which is a running mean with geometric weights, taken one way round and then the other.
fn diffuse_on_ring(ring: &mut [f64], diffusion: f64) {
    let fresh = 2.0 / (1.0 + (1.0 + 4.0 * diffusion).sqrt());
    let kept = 1.0 - fresh;
    let lost_in_a_lap = -(ring.len() as f64 * (-fresh).ln_1p()).exp_m1();
    for _ in 0..2 {
        // One lap from 0 shows what the mean would be after endless laps.
        let mut mean = 0.0;
        for value in ring.iter() {
            mean = kept * mean + fresh * value;
        }
        mean /= lost_in_a_lap;

        for value in ring.iter_mut() {
            mean = kept * mean + fresh * *value;
            *value = mean;
        }
        ring.reverse();
    }
}
