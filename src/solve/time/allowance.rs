//! The formula for the error allowed in one unknown, which takes the place of the textbook's `atol + rtol·|y|`.
//!
//! It is the sum of three parts: a relative tolerance, which holds however rare the amount; more for an amount ahead of
//! a front; and what the rounding of the time makes unavoidable. `control` works out the coefficients.

/// The coefficients for one group of unknowns in one attempt.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// The tolerance on an amount's size plus `tail_of_peak`.
    pub relative: f64,
    pub tail_of_peak: f64,
    /// The tolerance on its size alone, which is the stricter for a rare amount.
    pub relative_if_rare: f64,
    pub absolute: f64,
    /// An amount below `tail_level` that rises by more than `filling_factor` is ahead of a front.
    pub tail_level: f64,
    pub filling_factor: f64,
    /// The two further tolerances for such an amount.
    pub absolute_if_ahead: f64,
    pub relative_if_ahead: f64,
    /// The shares of a fall and of a rise that are put down to the rounding of the time.
    pub share_of_fall: f64,
    pub share_of_rise: f64,
    /// 1 if a value below zero is an error, and otherwise 0.
    pub weight_of_negative: f64,
    /// What turns the last term of a step's error into the slope at its end: 1, −1, or 0 if the slope is not known.
    pub sign_of_last_term: f64,
}

impl Allowance {
    /// The error allowed in an unknown that goes from `before` to `after`, and needs no digits below `floor`.
    #[inline(always)]
    pub fn allowed(&self, before: f64, after: f64, floor: f64, last_term: f64) -> f64 {
        let size = greater(greater(before.abs(), after.abs()), floor);
        let relative = lesser(self.relative_if_rare * size, self.relative * (size + self.tail_of_peak));
        let anywhere = relative + self.absolute;

        // An unstable step rises too, but ends with a slope that leads back down.
        let is_filled = (after > self.filling_factor * before) & (self.sign_of_last_term * last_term >= 0.0);
        let is_ahead = (is_filled | (before == 0.0)) & (size < self.tail_level);
        let ahead = if is_ahead { self.absolute_if_ahead + self.relative_if_ahead * size } else { 0.0 };

        let time_rounding = greater(self.share_of_fall * (before - after), self.share_of_rise * (after - before));
        anywhere + ahead + time_rounding
    }
}

/// Plain comparisons, unlike `f64::max`, become single vector instructions.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
