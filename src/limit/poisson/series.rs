//! Summing a function of Poisson counts over a box around their modes, which grows until its faces add nothing.
//!
//! Such a box would miss a term that is infinite at zero, or a series that diverges far out, so both are looked for
//! beforehand. A set of counts is a bit mask throughout.

use super::count_window::CountWindow;
use super::error::{MeanOfCount, PoissonError, SeriesFault, ValueOfCount};
use super::expectation::Expectation;
use super::growth::{log_size, may_outgrow_powers};
use super::summand::{FixedValue, Summand, box_size, read_input, visit_rows};
use super::tuning::{FAR_COUNT, FIRST_WIDTH, GROWTH, GROWTH_WHILE_ZERO, LARGEST_MEAN, LAST_FACE, MOST_TERMS};
use crate::error::{Error, Result};
use crate::limit::quantity::Quantity;
use std::ops::Range;
use std::sync::Arc;

/// The series of one expectation, to be summed at any means.
#[derive(Clone, Debug)]
pub struct PoissonSeries {
    expectation: Arc<Expectation>,
    summand: Summand,
    /// For each set of counts, the logarithm of the summand's size when those are far out. Empty if it grows slowly.
    far_log_sizes: Vec<f64>,
    /// The sets of counts whose being zero together leaves the summand undefined.
    poles: Vec<usize>,
    /// One for each count.
    windows: Vec<CountWindow>,
}

/// The sum of some terms, and of their absolute values.
#[derive(Clone, Copy, Default)]
struct TermSums {
    sum: f64,
    sizes: f64,
}

/// The sums of the terms' sizes on the two faces of the box across one count.
#[derive(Clone, Copy, Default)]
struct FaceSizes {
    low: f64,
    high: f64,
}

impl PoissonSeries {
    pub fn new(expectation: Arc<Expectation>) -> Self {
        let mut series = Self {
            summand: Summand::new(&expectation.summand),
            windows: vec![CountWindow::default(); expectation.counts.len()],
            expectation,
            far_log_sizes: Vec::new(),
            poles: Vec::new(),
        };
        series.survey();
        series
    }

    /// The quantities that the summand reads.
    #[inline]
    pub fn fixed(&self) -> &[FixedValue] {
        &self.summand.fixed
    }

    /// Takes the values of those quantities.
    pub fn set_fixed(&mut self, read: impl FnMut(Quantity) -> f64) {
        if self.summand.set_fixed(read) {
            self.survey();
        }
    }

    /// Reads the summand with each set of counts at zero, and far out, while the other counts are 1.
    fn survey(&mut self) {
        let sets = 0..1_usize << self.windows.len();
        let with_set_at = |set: usize, value: f64| move |count| if is_in(set, count) { value } else { 1.0 };
        self.poles =
            sets.clone().skip(1).filter(|&set| !self.summand.value(with_set_at(set, 0.0)).is_finite()).collect();

        let Summand { expr, fixed, .. } = &self.summand;
        if may_outgrow_powers(expr) {
            let far_log_size = |set| log_size(expr, &|input| read_input(fixed, input, with_set_at(set, FAR_COUNT)));
            self.far_log_sizes = sets.map(far_log_size).collect();
        }
    }

    /// The mean of the summand. The means of the counts must not be negative or NaN.
    pub fn sum(&mut self, means: &[f64]) -> Result<f64> {
        self.check(means)?;
        for (window, &mean) in self.windows.iter_mut().zip(means) {
            window.start(mean);
        }
        loop {
            let spans: Vec<Range<usize>> = self.windows.iter().map(CountWindow::span).collect();
            if box_size(&spans) > 2.0 * MOST_TERMS {
                return Err(self.error(SeriesFault::Unsettled, means));
            }
            let (totals, faces) = self.sum_box(&spans, means)?;

            let factor = if totals.sizes == 0.0 { GROWTH_WHILE_ZERO } else { GROWTH };
            let negligible = LAST_FACE * totals.sizes;
            let mut grew = false;
            for (window, faces) in self.windows.iter_mut().zip(faces) {
                if faces.low >= negligible {
                    grew |= window.extend_down(factor);
                }
                if faces.high >= negligible {
                    grew |= window.extend_up(factor);
                }
            }
            if !grew {
                let total_weight: f64 = self.windows.iter().map(|window| window.weights.iter().sum::<f64>()).product();
                return Ok(totals.sum / total_weight);
            }
        }
    }

    /// Refuses a series that has a pole, diverges, or would take too long.
    fn check(&self, means: &[f64]) -> Result<()> {
        let members = |set: usize| (0..means.len()).filter(move |&count| is_in(set, count));
        // The other counts are 1 at a pole, which they can be only if their means are not zero.
        if let Some(&pole) = self.poles.iter().find(|&&set| members(!set).all(|count| means[count] > 0.0)) {
            let point: Vec<usize> = (0..means.len()).map(|count| if is_in(pole, count) { 0 } else { 1 }).collect();
            return Err(self.undefined_at(&point, means));
        }

        // By Stirling's formula.
        let far_log_probability = |count: usize| FAR_COUNT * (means[count].ln() - FAR_COUNT.ln() + 1.0);
        for (set, log_size) in self.far_log_sizes.iter().enumerate().skip(1) {
            if log_size + members(set).map(far_log_probability).sum::<f64>() > 0.0 {
                return Err(self.error(SeriesFault::GrowingTerms, means));
            }
        }

        let terms: f64 = means.iter().map(|mean| 1.0 + FIRST_WIDTH * mean.sqrt()).product();
        if terms > MOST_TERMS || means.iter().any(|&mean| mean > LARGEST_MEAN) {
            return Err(self.error(SeriesFault::TooManyTerms, means));
        }
        Ok(())
    }

    /// The sums over a box, and over its faces across each count. It fails if a term is not finite.
    fn sum_box(&mut self, spans: &[Range<usize>], means: &[f64]) -> Result<(TermSums, Vec<FaceSizes>)> {
        let is_remembered = self.summand.remember(spans);
        let last = spans.len() - 1;
        let weights = &self.windows[last].weights;

        let mut totals = TermSums::default();
        let mut faces = vec![FaceSizes::default(); spans.len()];
        let mut undefined_at = None;
        let mut buffer = Vec::new();
        visit_rows(spans, |point| {
            let row = if is_remembered {
                self.summand.remembered_row(point, weights.len())
            } else {
                self.summand.fresh_row(point, weights.len(), &mut buffer)
            };
            let weight_along = |axis: usize| self.windows[axis].weights[point[axis] - spans[axis].start];
            let row_weight: f64 = (0..last).map(weight_along).product();
            let along_row = weighted_sums(weights, row);
            let sizes = row_weight * along_row.sizes;
            if !sizes.is_finite() && undefined_at.is_none() {
                let mut point = point.to_vec();
                point[last] += row.iter().position(|value| !value.is_finite()).unwrap_or(0);
                undefined_at = Some(point);
            }
            totals.sum += row_weight * along_row.sum;
            totals.sizes += sizes;

            // A row has one term on each face across the last count, and may lie wholly on the others.
            let end = row.len() - 1;
            faces[last].low += row_weight * weights[0] * row[0].abs();
            faces[last].high += row_weight * weights[end] * row[end].abs();
            for axis in 0..last {
                if point[axis] == spans[axis].start {
                    faces[axis].low += sizes;
                }
                if point[axis] == spans[axis].end - 1 {
                    faces[axis].high += sizes;
                }
            }
        });
        match undefined_at {
            Some(point) => Err(self.undefined_at(&point, means)),
            None => Ok((totals, faces)),
        }
    }

    /// The error for a term that is not finite.
    fn undefined_at(&self, point: &[usize], means: &[f64]) -> Error {
        let value = self.summand.expr.value(|&input| read_input(self.fixed(), input, |count| point[count] as f64));
        let counts = self.expectation.counts.iter().zip(point);
        let at = counts.map(|(count, &value)| ValueOfCount { name: count.name(), value }).collect();
        let fault = if value.is_nan() { SeriesFault::UndefinedTerm { at } } else { SeriesFault::InfiniteTerm { at } };
        self.error(fault, means)
    }

    fn error(&self, fault: SeriesFault, means: &[f64]) -> Error {
        let counts = self.expectation.counts.iter().zip(means);
        let means = counts.map(|(count, &mean)| MeanOfCount { name: count.name(), mean }).collect();
        let error = PoissonError::Series { fault, means }.into();
        match &self.expectation.origin {
            Some(origin) => origin.clone().locate(error),
            None => error,
        }
    }
}

fn is_in(set: usize, count: usize) -> bool {
    set >> count & 1 == 1
}

/// Σ weight · value and Σ weight · |value|, in lanes that the compiler can run side by side.
fn weighted_sums(weights: &[f64], values: &[f64]) -> TermSums {
    const LANES: usize = 4;
    let mut sums = [0.0; LANES];
    let mut sizes = [0.0; LANES];
    let (weights, last_weights) = weights.as_chunks::<LANES>();
    let (values, last_values) = values.as_chunks::<LANES>();
    for (weights, values) in weights.iter().zip(values) {
        for lane in 0..LANES {
            let term = weights[lane] * values[lane];
            sums[lane] += term;
            sizes[lane] += term.abs();
        }
    }
    for (weight, value) in last_weights.iter().zip(last_values) {
        let term = weight * value;
        sums[0] += term;
        sizes[0] += term.abs();
    }
    TermSums { sum: sums.iter().sum(), sizes: sizes.iter().sum() }
}
