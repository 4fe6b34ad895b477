//! Summing a function of Poisson counts over a box around their modes, which grows until its faces add nothing.

use super::growth::{log_size, may_outgrow_powers};
use super::{Expectation, Operand};
use crate::error::{Error, Result};
use crate::expr::{Expr, Program, brief};
use crate::limit::Quantity;
use std::ops::Range;
use std::sync::Arc;

/// The box starts where the probabilities have fallen to this share of the mode's.
const FIRST_TAIL: f64 = 1e-17;
/// It stops growing when no face holds more than this share of the sum of the terms' sizes.
const LAST_FACE: f64 = 1e-14;
const TERMS: f64 = 2e9;
/// So many values of the summand are remembered.
const REMEMBERED: usize = 1 << 22;
/// A count at which a series that is going to diverge has begun to.
const FAR: f64 = 1e15;

/// The sum of the terms, and of their sizes.
type Totals = [f64; 2];
/// For each count, the sum of the sizes on the low face of the box and on the high.
type Faces = Vec<[f64; 2]>;

#[derive(Clone, Debug)]
pub struct Series {
    expectation: Arc<Expectation>,
    summand: Expr<Operand>,
    program: Program<Operand>,
    /// The quantities that the summand reads, with the values for which the rest of this holds.
    pub fixed: Vec<(Quantity, f64)>,
    /// For each set of counts as a bit mask, the logarithm of the summand's size when those are far out.
    far: Vec<f64>,
    /// The sets of counts whose being zero together leaves the summand undefined.
    poles: Vec<usize>,
    /// The summand over a box, the last count varying fastest.
    table: (Vec<Range<usize>>, Vec<f64>),
    axes: Vec<Axis>,
}

/// One count's probabilities over a stretch, relative to its mode's.
#[derive(Clone, Debug, Default)]
struct Axis {
    mean: f64,
    first: usize,
    weights: Vec<f64>,
}

impl Axis {
    fn start(&mut self, mean: f64) {
        (self.mean, self.first) = (mean, mean as usize);
        self.weights.clear();
        self.weights.push(1.0);
        (0..2).for_each(|end| _ = self.extend(end, FIRST_TAIL));
    }

    fn span(&self) -> Range<usize> {
        self.first..self.first + self.weights.len()
    }

    /// Goes down (0) or up (1) until the weights have fallen by a factor. False if there is no further to go.
    fn extend(&mut self, end: usize, factor: f64) -> bool {
        let before = self.weights.len();
        if end == 0 {
            self.weights.reverse();
        }
        let mut weight = self.weights[before - 1];
        let least = (weight * factor).max(1e-300);
        while weight > least && (end == 1 || self.first > 0) {
            weight *= if end == 0 { self.first as f64 / self.mean } else { self.mean / self.span().end as f64 };
            if weight == 0.0 {
                break;
            }
            self.first -= 1 - end;
            self.weights.push(weight);
        }
        if end == 0 {
            self.weights.reverse();
        }
        self.weights.len() > before
    }
}

fn size(spans: &[Range<usize>]) -> f64 {
    spans.iter().map(|span| span.len() as f64).product()
}

/// Visits each row of a box by its first point.
fn rows(spans: &[Range<usize>], mut visit: impl FnMut(&[usize])) {
    let mut point: Vec<usize> = spans.iter().map(|span| span.start).collect();
    loop {
        visit(&point);
        let Some(axis) = (0..spans.len() - 1).rfind(|&axis| point[axis] + 1 < spans[axis].end) else { return };
        point[axis] += 1;
        (axis + 1..spans.len()).for_each(|later| point[later] = spans[later].start);
    }
}

/// Σ weight · value and Σ weight · |value|, in lanes that the compiler can run side by side.
fn weighted_sums(weights: &[f64], values: &[f64]) -> [f64; 2] {
    let (mut sums, mut sizes) = ([0.0; 4], [0.0; 4]);
    let mut add = |lane: usize, term: f64| (sums[lane], sizes[lane]) = (sums[lane] + term, sizes[lane] + term.abs());
    let ((weights, last_weights), (values, last_values)) = (weights.as_chunks::<4>(), values.as_chunks::<4>());
    weights
        .iter()
        .zip(values)
        .for_each(|(weights, values)| (0..4).for_each(|lane| add(lane, weights[lane] * values[lane])));
    last_weights.iter().zip(last_values).for_each(|(weight, value)| add(0, weight * value));
    [sums.iter().sum(), sizes.iter().sum()]
}

fn read(fixed: &[(Quantity, f64)], operand: Operand, count: impl Fn(usize) -> f64) -> f64 {
    match operand {
        Operand::Count(index) => count(index),
        Operand::Fixed(quantity) => fixed.iter().find(|known| known.0 == quantity).map_or(f64::NAN, |known| known.1),
    }
}

/// Appends the summand along the row that starts at `point`.
fn fill_row(
    program: &mut Program<Operand>,
    fixed: &[(Quantity, f64)],
    point: &[usize],
    length: usize,
    values: &mut Vec<f64>,
) {
    let last = point.len() - 1;
    let fill = |&operand: &Operand, stretch: Range<usize>, lane: &mut [f64]| match operand {
        Operand::Count(axis) if axis == last => {
            lane.iter_mut().zip(stretch).for_each(|(slot, step)| *slot = (point[last] + step) as f64)
        }
        _ => lane.fill(read(fixed, operand, |axis| point[axis] as f64)),
    };
    program.run_many(length, fill, |_, _, row| values.extend_from_slice(row));
}

impl Series {
    pub fn new(expectation: Arc<Expectation>) -> Self {
        let summand = expectation.summand.inlined();
        let fixed = summand.fixed().variables().into_iter().map(|quantity| (quantity, f64::NAN)).collect();
        let (program, axes) = (Program::of(&summand), vec![Axis::default(); expectation.counts.len()]);
        let mut series = Self {
            expectation,
            summand,
            program,
            fixed,
            far: Vec::new(),
            poles: Vec::new(),
            table: Default::default(),
            axes,
        };
        series.survey();
        series
    }

    /// Takes the values of the quantities that the summand reads.
    pub fn set(&mut self, mut read: impl FnMut(Quantity) -> f64) {
        let mut changed = false;
        for (quantity, value) in &mut self.fixed {
            changed |= std::mem::replace(value, read(*quantity)).to_bits() != value.to_bits();
        }
        if changed {
            self.table.0.clear();
            self.survey();
        }
    }

    /// Looks for trouble at zero and far out, which a box around the mode could miss.
    fn survey(&mut self) {
        let (sets, fixed) = (0..1_usize << self.axes.len(), &self.fixed);
        let at = |set: usize, inside: f64| {
            move |operand| read(fixed, operand, |axis| if set >> axis & 1 == 1 { inside } else { 1.0 })
        };
        let is_pole = |&set: &usize| !self.program.value(|&operand| at(set, 0.0)(operand)).is_finite();
        self.poles = sets.clone().skip(1).filter(is_pole).collect();
        if may_outgrow_powers(&self.summand) {
            self.far = sets.map(|set| log_size(&self.summand, &at(set, FAR))).collect();
        }
    }

    fn fault(&self, what: &str, means: &[f64]) -> Error {
        let means = self
            .expectation
            .counts
            .iter()
            .zip(means)
            .map(|(count, &mean)| format!("{} has mean {}", count.name, brief(mean)));
        Error::run(format!(
            "{}the Poisson series {what} ({})",
            self.expectation.origin,
            means.collect::<Vec<_>>().join(", ")
        ))
    }

    fn undefined(&self, point: &[usize], means: &[f64]) -> Error {
        let value = self.summand.value(|&operand| read(&self.fixed, operand, |axis| point[axis] as f64));
        let counts =
            self.expectation.counts.iter().zip(point).map(|(count, number)| format!("{} = {number}", count.name));
        let fault = if value.is_nan() { "has no sum: its term is undefined" } else { "diverges: its term is infinite" };
        self.fault(&format!("{fault} at {}", counts.collect::<Vec<_>>().join(", ")), means)
    }

    fn check(&self, means: &[f64]) -> Result<()> {
        let members = |set: usize| (0..means.len()).filter(move |axis| set >> axis & 1 == 1);
        // The other counts are 1 at a pole, which they can be only if their means are not zero.
        if let Some(&set) = self.poles.iter().find(|&&set| members(!set).all(|axis| means[axis] > 0.0)) {
            return Err(self.undefined(&(0..means.len()).map(|axis| !set >> axis & 1).collect::<Vec<_>>(), means));
        }
        let log_probability =
            |set: usize| members(set).map(|axis| FAR * (means[axis].ln() - FAR.ln() + 1.0)).sum::<f64>();
        if self.far.iter().enumerate().skip(1).any(|(set, size)| size + log_probability(set) > 0.0) {
            return Err(self.fault("diverges: its terms grow without bound", means));
        }
        let terms: f64 = means.iter().map(|mean| 1.0 + 18.0 * mean.sqrt()).product();
        if terms > TERMS || means.iter().any(|&mean| mean > 1e12) {
            return Err(self.fault("has too many terms to sum; at such means `--average none` is close", means));
        }
        Ok(())
    }

    /// The means must not be negative or NaN.
    pub fn sum(&mut self, means: &[f64]) -> Result<f64> {
        self.check(means)?;
        self.axes.iter_mut().zip(means).for_each(|(axis, &mean)| axis.start(mean));
        loop {
            let spans: Vec<Range<usize>> = self.axes.iter().map(Axis::span).collect();
            if size(&spans) > 2.0 * TERMS {
                return Err(self.fault("does not settle", means));
            }
            let ([sum, sizes], faces) = self.sum_box(&spans).map_err(|point| self.undefined(&point, means))?;
            let mut grew = false;
            for (axis, faces) in self.axes.iter_mut().zip(faces) {
                // While every term is zero, those that are not may lie further out.
                let factor = if sizes == 0.0 { 1e-60 } else { 1e-6 };
                (0..2).filter(|&end| faces[end] >= LAST_FACE * sizes).for_each(|end| grew |= axis.extend(end, factor));
            }
            if !grew {
                return Ok(sum / self.axes.iter().map(|axis| axis.weights.iter().sum::<f64>()).product::<f64>());
            }
        }
    }

    /// Makes the table cover a box, if there is room.
    fn remember(&mut self, spans: &[Range<usize>]) -> bool {
        let (known, values) = &mut self.table;
        let hull = |(span, known): (&Range<usize>, &Range<usize>)| span.start.min(known.start)..span.end.max(known.end);
        let both: Vec<Range<usize>> = spans.iter().zip(known.iter()).map(hull).collect();
        if both != *known || known.is_empty() {
            let joins = !known.is_empty() && size(&both) <= (4.0 * (size(spans) + size(known))).min(REMEMBERED as f64);
            // A little to spare saves making it again for the next place.
            let spare = |span: &Range<usize>| span.start.saturating_sub(span.len() / 8)..span.end + span.len() / 8;
            *known = if joins { both.iter().map(spare).collect() } else { spans.to_vec() };
            values.clear();
            if size(known) > 2.0 * REMEMBERED as f64 {
                known.clear();
                return false;
            }
            rows(known, |point| fill_row(&mut self.program, &self.fixed, point, known[point.len() - 1].len(), values));
        }
        true
    }

    /// It fails with a point where the summand is not finite.
    fn sum_box(&mut self, spans: &[Range<usize>]) -> std::result::Result<(Totals, Faces), Vec<usize>> {
        let (remembered, last) = (self.remember(spans), spans.len() - 1);
        let (mut totals, mut faces, mut failure) = ([0.0; 2], vec![[0.0; 2]; spans.len()], None);
        let (weights, mut fresh) = (&self.axes[last].weights, Vec::new());
        rows(spans, |point| {
            let row = if remembered {
                let start =
                    point.iter().zip(&self.table.0).fold(0, |start, (at, span)| start * span.len() + at - span.start);
                &self.table.1[start..][..weights.len()]
            } else {
                fresh.clear();
                fill_row(&mut self.program, &self.fixed, point, weights.len(), &mut fresh);
                &fresh[..]
            };
            let weight: f64 = (0..last).map(|axis| self.axes[axis].weights[point[axis] - spans[axis].start]).product();
            let [sum, sizes] = weighted_sums(weights, row).map(|sum| weight * sum);
            if !sizes.is_finite() && failure.is_none() {
                let step = row.iter().position(|value| !value.is_finite()).unwrap_or(0);
                failure = Some([&point[..last], &[point[last] + step]].concat());
            }
            totals = [totals[0] + sum, totals[1] + sizes];
            for (end, step) in [0, row.len() - 1].into_iter().enumerate() {
                faces[last][end] += weight * weights[step] * row[step].abs();
                let on_face = |axis: &usize| point[*axis] == [spans[*axis].start, spans[*axis].end - 1][end];
                (0..last).filter(on_face).for_each(|axis| faces[axis][end] += sizes);
            }
        });
        failure.map_or(Ok((totals, faces)), Err)
    }
}
