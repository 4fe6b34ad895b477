//! Draws whose parameters change at every call. Setting up `rand_distr`'s binomial and gamma laws for a single draw
//! took two thirds of the time of leaping, so these two are written out.

use super::Stream;
use rand::RngExt;
use rand_distr::{Distribution, Exp1, StandardNormal};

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
        let (normal, uniform): (f64, f64) = (StandardNormal.sample(rng), rng.random());
        let (step, squared) = (spread * normal, normal * normal);
        let cube = (1.0 + step) * (1.0 + step) * (1.0 + step);
        // The logarithm of the chance of acceptance is 3·mode·(ln(1 + s) − s + s²/2 − s³/3), which is at least
        // −1.5·mode·s⁴ while s > −1/2. For a large rank that settles nearly every draw.
        if (step > -0.5 && uniform < 1.0 - squared * step * step / 6.0)
            || (step > -1.0 && uniform.ln() < 3.0 * mode * (step.ln_1p() - step * (1.0 - step * (0.5 - step / 3.0))))
        {
            return mode * cube;
        }
    }
}

/// Successes in `trials` trials.
#[inline]
pub fn binomial(trials: u64, chance: f64, rng: &mut Stream) -> u64 {
    let (count, rarer) = (trials as i64 as f64, chance.min(1.0 - chance));
    let rare = match count * rarer {
        mean if mean >= 10.0 => by_rejection(count, rarer, rng),
        mean if mean > 0.0 => by_inversion(count, rarer, rng),
        _ => 0,
    };
    if chance > 0.5 { trials - rare } else { rare }
}

fn by_inversion(trials: f64, chance: f64, rng: &mut Stream) -> u64 {
    let (odds, none) = (chance / (1.0 - chance), (trials * (-chance).ln_1p()).exp());
    loop {
        let (mut left, mut term, mut count) = (rng.random::<f64>(), none, 0.0);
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
    if k < 30.0 {
        return libm::lgamma(next) - ((k + 0.5) * next.ln() - next + 0.5 * std::f64::consts::TAU.ln());
    }
    let inverse = 1.0 / (next * next);
    (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - inverse / 1680.0) * inverse) * inverse) / next
}

/// Transformed rejection with a squeeze (Hörmann 1993), whose letters are kept.
fn by_rejection(trials: f64, chance: f64, rng: &mut Stream) -> u64 {
    let sd = (trials * chance * (1.0 - chance)).sqrt();
    let b = 1.15 + 2.53 * sd;
    let (a, c, sure) = (-0.0873 + 0.0248 * b + 0.01 * chance, trials * chance + 0.5, 0.92 - 4.2 / b);
    loop {
        let (u, v) = (rng.random::<f64>() - 0.5, rng.random::<f64>());
        let edge = 0.5 - u.abs();
        let place = (2.0 * a / edge + b) * u + c;
        if !(place >= 0.0 && place < trials + 1.0) {
            continue;
        }
        let k = place as i64 as f64;
        if (edge >= 0.07) & (v <= sure) {
            return k as u64;
        }
        let (height, odds) = (v * (2.83 + 5.1 / b) * sd / (a / (edge * edge) + b), chance / (1.0 - chance));
        if is_under_law(height, k, ((trials + 1.0) * chance) as i64 as f64, trials, odds) {
            return k as u64;
        }
    }
}

/// Whether `height` is at most the chance of `k` over that of the mode.
fn is_under_law(height: f64, k: f64, mode: f64, trials: f64, odds: f64) -> bool {
    let steps = (k - mode).abs();
    if steps <= 15.0 {
        let (mut above, mut below, mut at) = (1.0, 1.0, k.min(mode));
        for _ in 0..steps as u32 {
            (above, below, at) = (above * odds * (trials - at), below * (at + 1.0), at + 1.0);
        }
        return if k > mode { height * below <= above } else { height * above <= below };
    }
    let (log_height, variance) = (height.ln(), trials * odds / ((1.0 + odds) * (1.0 + odds)));
    // The normal approximation, with a bound on its error (Kachitvichyanukul and Schmeiser 1988).
    let (normal, error) = (
        -0.5 * steps * steps / variance,
        steps / variance * ((steps * (steps / 3.0 + 0.625) + 1.0 / 6.0) / variance + 0.5),
    );
    if steps < 0.5 * variance - 1.0 && (log_height - normal).abs() > error {
        return log_height < normal;
    }
    // Each logarithm is of a ratio near 1, so nothing cancels however many trials there are.
    let (failures, shift) = (trials - k + 1.0, k - mode);
    let stirling = -(mode + 0.5) * (shift / (mode + 1.0)).ln_1p()
        + (trials - mode + 0.5) * (shift / failures).ln_1p()
        + shift * (odds * failures / (k + 1.0)).ln();
    log_height
        <= stirling + stirling_rest(mode) + stirling_rest(trials - mode) - stirling_rest(k) - stirling_rest(trials - k)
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
        let bins =
            || counts.iter().zip(chances).map(|(count, chance)| (count, chance * total)).filter(|bin| bin.1 > 20.0);
        let (pearson, freedom) =
            (bins().map(|(count, expected)| (count - expected).powi(2) / expected).sum::<f64>(), bins().count() as f64);
        assert!(pearson < freedom + 5.0 * (2.0 * freedom).sqrt(), "χ² is {pearson} on {freedom} bins");
    }

    #[test]
    fn binomial_draws_follow_their_law() {
        let mut rng = Stream::seed_from_u64(1);
        for (trials, chance) in [(3, 0.4), (40, 0.9), (21, 0.5), (500, 0.021), (2000, 0.97), (5000, 0.3)] {
            let mut counts = vec![0.0; trials as usize + 1];
            (0..400_000).for_each(|_| counts[binomial(trials, chance, &mut rng) as usize] += 1.0);
            assert_fits(
                &counts,
                &(0..=trials).map(|k| log_chance(k as f64, trials as f64, chance).exp()).collect::<Vec<_>>(),
            );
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
            let (width, mut counts) = ((rank as f64).sqrt() / 4.0, vec![0.0; 200]);
            (0..400_000).for_each(|_| counts[((gamma(rank, &mut rng) / width) as usize).min(199)] += 1.0);
            assert_fits(
                &counts,
                &(0..200)
                    .map(|bin| later(f64::from(bin) * width) - later(f64::from(bin + 1) * width))
                    .collect::<Vec<_>>(),
            );
        }
    }
}
