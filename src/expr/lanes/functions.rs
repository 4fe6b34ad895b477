//! The exponential and the hyperbolic tangent of a whole lane, written so that they can be vectorised.
//!
//! The argument is split as x = k ln 2 + r, with k whole and r small (Cody and Waite 1980). Then exp(x) = 2ᵏ exp(r):
//! the first factor is put together from its bits, and the second is a Taylor series.

use super::vector::WIDTH;

/// Adding this rounds to a whole number, and leaves that in the lowest bits.
const ROUND: f64 = 6_755_399_441_055_744.0;
/// A double holds its exponent plus this, above the bits of its fraction.
const EXPONENT_BIAS: f64 = 1023.0;
const FRACTION_BITS: u32 = 52;
/// ln 2 in two parts. The first has so few bits that its product with k is exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Beyond these arguments the exponential is 0 and infinite.
const EXP_UNDERFLOWS: f64 = -746.0;
const EXP_OVERFLOWS: f64 = 710.0;
/// Below this argument, exp(x) − 1 rounds to −1 with much to spare.
const EXP_IS_NEGLIGIBLE: f64 = -80.0;

/// The exponential to within two units in the last place, with no branch and no table.
#[inline(always)]
pub fn exp(x: impl Fn(usize) -> f64, out: &mut [f64; WIDTH]) {
    let doublings = split_exp(
        out,
        #[inline(always)]
        |at| x(at).clamp(EXP_UNDERFLOWS, EXP_OVERFLOWS),
    );
    for (value, doublings) in out.iter_mut().zip(&doublings) {
        // In two halves, so that neither power overflows before the result does.
        let half = (0.5 * doublings + ROUND) - ROUND;
        *value = (1.0 + *value) * power_of_two(half) * power_of_two(doublings - half);
    }
}

/// From exp(−2|x|) − 1, which keeps its digits near zero.
#[inline(always)]
pub fn tanh(x: impl Fn(usize) -> f64, out: &mut [f64; WIDTH]) {
    let doublings = split_exp(
        out,
        #[inline(always)]
        |at| (-2.0 * x(at).abs()).clamp(EXP_IS_NEGLIGIBLE, 0.0),
    );
    for at in 0..WIDTH {
        let power = power_of_two(doublings[at]);
        let less_one = out[at] * power + (power - 1.0);
        out[at] = (less_one / (less_one + 2.0)).copysign(x(at));
    }
}

#[inline(always)]
fn power_of_two(whole: f64) -> f64 {
    f64::from_bits((whole + (ROUND + EXPONENT_BIAS)).to_bits() << FRACTION_BITS)
}

/// Writes the small e, and gives the whole number k, for which exp(x) = 2ᵏ(1 + e). Several short loops keep the
/// processor busier than one long chain of operations would.
#[inline(always)]
fn split_exp(excess: &mut [f64; WIDTH], x: impl Fn(usize) -> f64) -> [f64; WIDTH] {
    let mut doublings = [0.0; WIDTH];
    for at in 0..WIDTH {
        doublings[at] = (x(at) * std::f64::consts::LOG2_E + ROUND) - ROUND;
        excess[at] = x(at) - doublings[at] * LN_2_HIGH - doublings[at] * LN_2_LOW;
    }

    // The series of exp(r) − 1 up to r¹³, by Estrin's scheme: `pair(n!, n + 1)` is 1/n! + r/(n + 1)!.
    for value in excess {
        let r = *value;
        let square = r * r;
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
