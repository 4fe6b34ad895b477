//! Functions that the standard library lacks.

use std::f64::consts::PI;

/// A term that is less than this share of a sum is lost in rounding.
const NEGLIGIBLE: f64 = 1e-17;
/// A series that has not converged by now is cut off.
const MOST_TERMS: f64 = 1e7;
/// The asymptotic series of Kummer's function is off by about exp(−u), which is far below rounding from here on.
const ASYMPTOTIC_FROM: f64 = 45.0;
/// A Poisson count with a greater mean varies so little, for its size, that its mean can stand for it.
const SHARP_MEAN: f64 = 1e12;
/// Below this mean the chance of a count of zero, exp(−mean), may still be a double other than 0.
const ZERO_COUNTS_BELOW: f64 = 800.0;

/// The area shared by two discs whose centres are `dist` apart.
pub fn disc_overlap(dist: f64, r1: f64, r2: f64) -> f64 {
    if !(dist >= 0.0 && r1 >= 0.0 && r2 >= 0.0) {
        return f64::NAN;
    }
    if dist >= r1 + r2 {
        return 0.0;
    }
    let smaller = PI * r1.min(r2).powi(2);
    if dist <= (r1 - r2).abs() {
        return smaller;
    }
    // Four times the triangle of the centres and a crossing; atan2 stays accurate where the discs barely touch.
    let kite = ((r1 + r2 - dist) * (dist + r1 - r2) * (dist - r1 + r2) * (dist + r1 + r2)).max(0.0).sqrt();
    let sector = |near: f64, far: f64| near * near * kite.atan2(dist * dist + (near - far) * (near + far));
    (sector(r1, r2) + sector(r2, r1) - 0.5 * kite).clamp(0.0, smaller)
}

/// Kummer's function ₁F₁(1; b; z). For z = −u it is the mean of (b − 1)/(b − 1 + U) over a Poisson count U of mean u.
pub fn kummer(b: f64, z: f64) -> f64 {
    let k = b - 1.0;
    let u = -z;
    if b.is_nan() || z.is_nan() {
        f64::NAN
    } else if z == 0.0 || b.is_infinite() {
        1.0
    } else if k == 0.0 {
        z.exp()
    } else if k == 1.0 {
        z.exp_m1() / z
    } else if z > 0.0 || u <= b {
        hypergeometric_sum(|n| z / (b + n))
    } else if k > 0.0 && u > k.max(ASYMPTOTIC_FROM - k.ln().min(0.0)) && u > 1.5 * k + ASYMPTOTIC_FROM {
        // The asymptotic series, whose terms fall below rounding long before they start to grow.
        k / u * hypergeometric_sum(|n| (1.0 - k + n) / u)
    } else if u < SHARP_MEAN {
        poisson_mean(u, |count| k / (k + count))
    } else {
        k / (k + u)
    }
}

/// The series that starts at 1 and whose term n + 1 is `ratio(n)` times term n.
fn hypergeometric_sum(ratio: impl Fn(f64) -> f64) -> f64 {
    let mut sum = 1.0_f64;
    let mut term = 1.0_f64;
    let mut n = 0.0;
    while term.abs() > NEGLIGIBLE * sum.abs() && n < MOST_TERMS {
        term *= ratio(n);
        sum += term;
        n += 1.0;
    }
    sum
}

/// The mean of a bounded function of a Poisson count, outward from the mode with weights relative to the mode's.
fn poisson_mean(mean: f64, of: impl Fn(f64) -> f64) -> f64 {
    let mode = mean.floor();
    let mut sum = of(mode);
    let mut total_weight = 1.0;

    let mut count = mode;
    let mut weight = 1.0;
    while weight > NEGLIGIBLE {
        count += 1.0;
        weight *= mean / count;
        sum += weight * of(count);
        total_weight += weight;
    }

    // The function may be far greater at zero than elsewhere, so a small weight is not reason enough to stop.
    count = mode;
    weight = 1.0;
    while count > 0.0 && (weight > NEGLIGIBLE || mean < ZERO_COUNTS_BELOW) {
        weight *= count / mean;
        count -= 1.0;
        sum += weight * of(count);
        total_weight += weight;
    }
    sum / total_weight
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kummer_is_a_poisson_mean_in_every_regime() {
        for k in [1e-9, 0.01, 0.4, 1.0, 2.0, 2.5, 7.0, 33.3, 400.0, 5000.0] {
            for u in [1e-9, 0.3, 1.0, 2.9, 8.0, 30.0, 46.0, 50.0, 70.0, 100.0, 399.0, 700.0, 4000.0, 1e5] {
                // Rounded as it is inside the function.
                let k = (k + 1.0) - 1.0;
                let value = kummer(k + 1.0, -u);
                let expected = poisson_mean(u, |count| k / (k + count));
                assert!((value / expected - 1.0).abs() < 1e-12, "k = {k}, u = {u}: {value} against {expected}");
            }
        }
    }
}
