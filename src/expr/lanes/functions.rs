//! Functions of a whole lane, written so that they can be vectorised.

use super::WIDTH;

/// Adding this rounds to a whole number, and leaves that in the lowest bits.
const ROUND: f64 = 6_755_399_441_055_744.0;

/// The exponential to within two units in the last place, with no branch and no table.
#[inline(always)]
pub fn exp(x: impl Fn(usize) -> f64, out: &mut [f64; WIDTH]) {
    let doublings = split_exp(
        out,
        #[inline(always)]
        |lane| x(lane).clamp(-746.0, 710.0),
    );
    for (value, doublings) in out.iter_mut().zip(&doublings) {
        // In two halves, so that neither power overflows before the result does.
        let half = (0.5 * doublings + ROUND) - ROUND;
        *value = (1.0 + *value) * power_of_two(half) * power_of_two(doublings - half);
    }
}

#[inline(always)]
pub fn tanh(x: impl Fn(usize) -> f64, out: &mut [f64; WIDTH]) {
    let doublings = split_exp(
        out,
        #[inline(always)]
        |lane| (-2.0 * x(lane).abs()).clamp(-80.0, 0.0),
    );
    for lane in 0..WIDTH {
        let power = power_of_two(doublings[lane]);
        let less_one = out[lane] * power + (power - 1.0);
        out[lane] = (less_one / (less_one + 2.0)).copysign(x(lane));
    }
}

#[inline(always)]
fn power_of_two(whole: f64) -> f64 {
    f64::from_bits((whole + (ROUND + 1023.0)).to_bits() << 52)
}

/// Writes the small e, and gives the whole number k, for which exp(x) = 2ᵏ(1 + e). Several short loops keep the
/// processor busier than one long chain of operations would.
#[inline(always)]
fn split_exp(excess: &mut [f64; WIDTH], x: impl Fn(usize) -> f64) -> [f64; WIDTH] {
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    let mut doublings = [0.0; WIDTH];
    for lane in 0..WIDTH {
        doublings[lane] = (x(lane) * std::f64::consts::LOG2_E + ROUND) - ROUND;
        excess[lane] = x(lane) - doublings[lane] * LN_2[0] - doublings[lane] * LN_2[1];
    }
    for value in excess {
        let (r, square) = (*value, *value * *value);
        let fourth = square * square;
        let pair = |factorial: f64, next: f64| 1.0 / factorial + r * (1.0 / (factorial * next));
        let low = pair(2.0, 3.0) + square * pair(24.0, 5.0);
        let middle = pair(720.0, 7.0) + square * pair(40_320.0, 9.0);
        let high = pair(3_628_800.0, 11.0) + square * pair(479_001_600.0, 13.0);
        *value = r + square * (low + fourth * (middle + fourth * high));
    }
    doublings
}

#[cfg(test)]
mod tests {
    use super::WIDTH;

    fn exp(x: f64) -> f64 {
        let mut out = [0.0; WIDTH];
        super::exp(|_| x, &mut out);
        out[77]
    }

    fn tanh(x: f64) -> f64 {
        let mut out = [0.0; WIDTH];
        super::tanh(|_| x, &mut out);
        out[77]
    }

    #[test]
    fn the_exponential_agrees_with_the_librarys_everywhere() {
        for x in (-80_000..80_000).map(|step| f64::from(step) * 0.009_973).chain([f64::INFINITY, f64::NEG_INFINITY]) {
            assert!(exp(x).to_bits().abs_diff(x.exp().to_bits()) <= 2, "{x}");
        }
        assert!(exp(f64::NAN).is_nan() && exp(0.0) == 1.0);
    }

    #[test]
    fn the_hyperbolic_tangent_keeps_its_digits_near_zero() {
        let wide = (-80_000..80_000).map(|step| f64::from(step) * 0.000_997_3);
        for x in wide.chain((0..300).map(|power| 0.1_f64.powi(power))).chain([f64::INFINITY, f64::NEG_INFINITY]) {
            assert!(tanh(x).to_bits().abs_diff(x.tanh().to_bits()) <= 4, "{x}");
        }
        assert!(tanh(f64::NAN).is_nan() && tanh(-20.0) == -1.0);
    }
}
