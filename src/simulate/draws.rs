//! Draws whose parameters change at every call. Setting up `rand_distr`'s binomial and gamma laws for a single draw
//! took two thirds of the time of leaping, so these two are written out.
//!
//! A count goes to and from a double by way of `i64`, for which processors have an instruction.

use super::engine::Stream;
use rand::RngExt;
use rand_distr::{Distribution, Exp1, StandardNormal};

/// From this mean on, a binomial draw is by rejection, whose constants hold only there. Below it inversion is quick.
const LEAST_MEAN_FOR_REJECTION: f64 = 10.0;
/// Up to so many steps from the mode, a ratio of binomial chances is multiplied out term by term.
const MOST_DIRECT_STEPS: f64 = 15.0;
/// From here on, four terms of Stirling's series are as good as the log-gamma function.
const LEAST_FOR_STIRLING: f64 = 30.0;

/// A wait at rate 1.
#[inline(always)]
pub fn exponential(rng: &mut Stream) -> f64 {
    Exp1.sample(rng)
}

/// The time of the `rank`-th arrival of a Poisson process of rate 1 (Marsaglia and Tsang 2000).
#[inline]
pub fn gamma(rank: u64, rng: &mut Stream) -> f64 {
    if rank <= 1 {
        return exponential(rng);
    }
    let mode = rank as i64 as f64 - 1.0 / 3.0;
    let spread = 1.0 / (9.0 * mode).sqrt();
    loop {
        let normal: f64 = StandardNormal.sample(rng);
        let uniform: f64 = rng.random();
        let step = spread * normal;
        let squared = normal * normal;
        let cube = (1.0 + step) * (1.0 + step) * (1.0 + step);
        // The logarithm of the chance of acceptance is 3·mode·(ln(1 + s) − s + s²/2 − s³/3), which is at least
        // −1.5·mode·s⁴ while s > −1/2. For a large rank that settles nearly every draw.
        let is_surely_accepted = step > -0.5 && uniform < 1.0 - squared * step * step / 6.0;
        let log_chance = || 3.0 * mode * (step.ln_1p() - step * (1.0 - step * (0.5 - step / 3.0)));
        if is_surely_accepted || (step > -1.0 && uniform.ln() < log_chance()) {
            return mode * cube;
        }
    }
}

/// Successes in `trials` trials.
#[inline]
pub fn binomial(trials: u64, chance: f64, rng: &mut Stream) -> u64 {
    // The rarer of the two outcomes is counted.
    let count = trials as i64 as f64;
    let rarer = chance.min(1.0 - chance);
    let mean = count * rarer;
    let rare = if mean >= LEAST_MEAN_FOR_REJECTION {
        by_rejection(count, rarer, rng)
    } else if mean > 0.0 {
        by_inversion(count, rarer, rng)
    } else {
        0
    };
    if chance > 0.5 { trials - rare } else { rare }
}

/// Takes the chances of 0, 1, 2, … successes from a uniform draw until it is used up.
fn by_inversion(trials: f64, chance: f64, rng: &mut Stream) -> u64 {
    let odds = chance / (1.0 - chance);
    let chance_of_none = (trials * (-chance).ln_1p()).exp();
    loop {
        let mut left = rng.random::<f64>();
        let mut term = chance_of_none;
        let mut count = 0.0;
        while left >= term && term > 0.0 {
            left -= term;
            term *= odds * (trials - count) / (count + 1.0);
            count += 1.0;
        }
        // Rounding can leave a sliver past the last term.
        if term > 0.0 {
            return count as u64;
        }
    }
}

/// ln k! less Stirling's formula for it, (k + ½) ln(k + 1) − (k + 1) + ½ ln 2π.
fn stirling_rest(k: f64) -> f64 {
    let next = k + 1.0;
    if k < LEAST_FOR_STIRLING {
        return libm::lgamma(next) - ((k + 0.5) * next.ln() - next + 0.5 * std::f64::consts::TAU.ln());
    }
    let inverse = 1.0 / (next * next);
    (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - inverse / 1680.0) * inverse) * inverse) / next
}

/// Transformed rejection with a squeeze (Hörmann 1993), whose letters and constants are kept.
fn by_rejection(trials: f64, chance: f64, rng: &mut Stream) -> u64 {
    let sd = (trials * chance * (1.0 - chance)).sqrt();
    let b = 1.15 + 2.53 * sd;
    let a = -0.0873 + 0.0248 * b + 0.01 * chance;
    let c = trials * chance + 0.5;
    let squeeze = 0.92 - 4.2 / b;
    loop {
        let u = rng.random::<f64>() - 0.5;
        let v = rng.random::<f64>();
        let edge = 0.5 - u.abs();
        let proposal = (2.0 * a / edge + b) * u + c;
        if !(proposal >= 0.0 && proposal < trials + 1.0) {
            continue;
        }
        let k = proposal as i64 as f64;
        if (edge >= 0.07) & (v <= squeeze) {
            return k as u64;
        }

        let height = v * (2.83 + 5.1 / b) * sd / (a / (edge * edge) + b);
        let odds = chance / (1.0 - chance);
        let mode = ((trials + 1.0) * chance) as i64 as f64;
        if is_under_law(height, k, mode, trials, odds) {
            return k as u64;
        }
    }
}

/// Whether `height` is at most the chance of `k` over that of the mode.
fn is_under_law(height: f64, k: f64, mode: f64, trials: f64, odds: f64) -> bool {
    let steps = (k - mode).abs();
    if steps <= MOST_DIRECT_STEPS {
        let mut above = 1.0;
        let mut below = 1.0;
        let mut at = k.min(mode);
        for _ in 0..steps as u32 {
            above = above * odds * (trials - at);
            below *= at + 1.0;
            at += 1.0;
        }
        return if k > mode { height * below <= above } else { height * above <= below };
    }

    // The normal approximation, with a bound on its error (Kachitvichyanukul and Schmeiser 1988).
    let log_height = height.ln();
    let variance = trials * odds / ((1.0 + odds) * (1.0 + odds));
    let normal = -0.5 * steps * steps / variance;
    let error = steps / variance * ((steps * (steps / 3.0 + 0.625) + 1.0 / 6.0) / variance + 0.5);
    if steps < 0.5 * variance - 1.0 && (log_height - normal).abs() > error {
        return log_height < normal;
    }

    // Each logarithm is of a ratio near 1, so nothing cancels however many trials there are.
    let failures = trials - k + 1.0;
    let shift = k - mode;
    let stirling = -(mode + 0.5) * (shift / (mode + 1.0)).ln_1p()
        + (trials - mode + 0.5) * (shift / failures).ln_1p()
        + shift * (odds * failures / (k + 1.0)).ln();
    let log_ratio =
        stirling + stirling_rest(mode) + stirling_rest(trials - mode) - stirling_rest(k) - stirling_rest(trials - k);
    log_height <= log_ratio
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    fn log_chance(k: f64, trials: f64, chance: f64) -> f64 {
        let ways = libm::lgamma(trials + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(trials - k + 1.0);
        ways + k * chance.ln() + (trials - k) * (-chance).ln_1p()
    }

    #[test]
    fn the_acceptance_test_is_the_ratio_of_chances() {
        for (trials, chance) in [(25.0, 0.5), (200.0, 0.06), (3000.0, 0.3), (1e6, 1e-4), (1e6, 0.45_f64)] {
            let mode = ((trials + 1.0) * chance).floor();
            let reach = 6.0 * (trials * chance).sqrt();
            for k in ((mode - reach).max(0.0) as u32..=(mode + reach).min(trials) as u32).map(f64::from) {
                let ratio = (log_chance(k, trials, chance) - log_chance(mode, trials, chance)).exp();
                let under = |factor: f64| is_under_law(ratio * factor, k, mode, trials, chance / (1.0 - chance));
                assert!(under(1.0 - 1e-7) && !under(1.0 + 1e-7), "{k} of {trials} at {chance}");
            }
        }
    }

    /// Pearson's statistic is within five standard deviations of its mean.
    fn assert_fits(counts: &[f64], chances: &[f64]) {
        let total: f64 = counts.iter().sum();
        let mut pearson = 0.0;
        let mut freedom = 0.0_f64;
        for (count, chance) in counts.iter().zip(chances) {
            let expected = chance * total;
            if expected > 20.0 {
                pearson += (count - expected).powi(2) / expected;
                freedom += 1.0;
            }
        }
        assert!(pearson < freedom + 5.0 * (2.0 * freedom).sqrt(), "χ² is {pearson} on {freedom} bins");
    }

    #[test]
    fn binomial_draws_follow_their_law() {
        let mut rng = Stream::seed_from_u64(1);
        for (trials, chance) in [(3, 0.4), (40, 0.9), (21, 0.5), (500, 0.021), (2000, 0.97), (5000, 0.3)] {
            let mut counts = vec![0.0; trials as usize + 1];
            for _ in 0..400_000 {
                counts[binomial(trials, chance, &mut rng) as usize] += 1.0;
            }
            let chances: Vec<f64> = (0..=trials).map(|k| log_chance(k as f64, trials as f64, chance).exp()).collect();
            assert_fits(&counts, &chances);
        }
        assert_eq!([0.0, 1.0, 1.0 + 1e-16].map(|chance| binomial(7, chance, &mut rng)), [0, 7, 7]);
    }

    #[test]
    fn gamma_draws_follow_their_law() {
        let mut rng = Stream::seed_from_u64(2);
        for rank in [1, 2, 5, 300] {
            // The arrival comes after x if fewer than `rank` came before it.
            let later = |x: f64| {
                (0..rank).map(|k| (k as f64 * x.max(1e-300).ln() - x - libm::lgamma(k as f64 + 1.0)).exp()).sum::<f64>()
            };
            let width = (rank as f64).sqrt() / 4.0;
            let mut counts = vec![0.0; 200];
            for _ in 0..400_000 {
                counts[((gamma(rank, &mut rng) / width) as usize).min(199)] += 1.0;
            }
            let chance_of = |bin: u32| later(f64::from(bin) * width) - later(f64::from(bin + 1) * width);
            let chances: Vec<f64> = (0..200).map(chance_of).collect();
            assert_fits(&counts, &chances);
        }
    }
}
