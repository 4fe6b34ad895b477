//! The function under a Poisson mean, compiled, with a table of its values over a box of counts.
//!
//! A box is a range for each count, and a row is a line through it along the last count. The summand does not depend
//! on the means, so one table serves every place of a grid.

use super::expectation::PoissonInput;
use super::tuning::{REMEMBERED, TABLE_MARGIN, TABLE_WASTE};
use crate::expr::{Expr, Program};
use crate::limit::quantity::Quantity;
use std::ops::Range;

/// Something other than a count that a summand reads, with its present value.
#[derive(Clone, Copy, Debug)]
pub struct FixedValue {
    pub quantity: Quantity,
    pub value: f64,
}

#[derive(Clone, Debug)]
pub struct Summand {
    pub expr: Expr<PoissonInput>,
    program: Program<PoissonInput>,
    pub fixed: Vec<FixedValue>,
    /// Empty while there is no table.
    table_box: Vec<Range<usize>>,
    /// Row after row.
    table: Vec<f64>,
}

impl Summand {
    pub fn new(summand: &Expr<PoissonInput>) -> Self {
        let expr = summand.inlined();
        let quantities = expr.fixed().variables();
        let fixed = quantities.into_iter().map(|quantity| FixedValue { quantity, value: f64::NAN }).collect();
        Self { program: Program::of(&expr), expr, fixed, table_box: Vec::new(), table: Vec::new() }
    }

    /// Takes the values of the quantities that it reads, and tells whether any has changed.
    #[inline]
    pub fn set_fixed(&mut self, mut read: impl FnMut(Quantity) -> f64) -> bool {
        let mut changed = false;
        for fixed in &mut self.fixed {
            let value = read(fixed.quantity);
            changed |= value.to_bits() != fixed.value.to_bits();
            fixed.value = value;
        }
        if changed {
            self.table_box.clear();
        }
        changed
    }

    /// Its value where `count` gives each count.
    pub fn value(&mut self, count: impl Fn(usize) -> f64) -> f64 {
        self.program.value(|&input| read_input(&self.fixed, input, &count))
    }

    /// Makes the table cover a box. False if there is no room for that.
    pub fn remember(&mut self, spans: &[Range<usize>]) -> bool {
        let has_table = !self.table_box.is_empty();
        let hull = |(new, old): (&Range<usize>, &Range<usize>)| new.start.min(old.start)..new.end.max(old.end);
        let both: Vec<Range<usize>> = spans.iter().zip(&self.table_box).map(hull).collect();
        if has_table && both == self.table_box {
            return true;
        }

        let worth_joining = (TABLE_WASTE * (box_size(spans) + box_size(&self.table_box))).min(REMEMBERED as f64);
        self.table_box = if has_table && box_size(&both) <= worth_joining {
            both.iter().map(with_margin).collect()
        } else {
            spans.to_vec()
        };
        self.table.clear();
        if box_size(&self.table_box) > 2.0 * REMEMBERED as f64 {
            self.table_box.clear();
            return false;
        }
        let length = self.table_box[spans.len() - 1].len();
        visit_rows(&self.table_box, |point| append_row(&mut self.program, &self.fixed, point, length, &mut self.table));
        true
    }

    /// The row that starts at a point, from the table, which has to cover it.
    pub fn remembered_row(&self, point: &[usize], length: usize) -> &[f64] {
        let mut start = 0;
        for (count, span) in point.iter().zip(&self.table_box) {
            start = start * span.len() + count - span.start;
        }
        &self.table[start..][..length]
    }

    /// The row that starts at a point, worked out in a buffer.
    pub fn fresh_row<'b>(&mut self, point: &[usize], length: usize, buffer: &'b mut Vec<f64>) -> &'b [f64] {
        buffer.clear();
        append_row(&mut self.program, &self.fixed, point, length, buffer);
        buffer
    }
}

/// An input's value, where `count` gives each count.
pub fn read_input(fixed: &[FixedValue], input: PoissonInput, count: impl Fn(usize) -> f64) -> f64 {
    match input {
        PoissonInput::Count(index) => count(index),
        PoissonInput::Fixed(quantity) => {
            fixed.iter().find(|known| known.quantity == quantity).map_or(f64::NAN, |known| known.value)
        }
    }
}

/// The number of points in a box.
pub fn box_size(spans: &[Range<usize>]) -> f64 {
    spans.iter().map(|span| span.len() as f64).product()
}

fn with_margin(span: &Range<usize>) -> Range<usize> {
    let margin = span.len() / TABLE_MARGIN;
    span.start.saturating_sub(margin)..span.end + margin
}

/// Visits each row of a box by its first point.
pub fn visit_rows(spans: &[Range<usize>], mut visit: impl FnMut(&[usize])) {
    let mut point: Vec<usize> = spans.iter().map(|span| span.start).collect();
    loop {
        visit(&point);
        let Some(axis) = (0..spans.len() - 1).rfind(|&axis| point[axis] + 1 < spans[axis].end) else { return };
        point[axis] += 1;
        for later in axis + 1..spans.len() {
            point[later] = spans[later].start;
        }
    }
}

/// Appends the summand along the row that starts at `point`.
fn append_row(
    program: &mut Program<PoissonInput>,
    fixed: &[FixedValue],
    point: &[usize],
    length: usize,
    values: &mut Vec<f64>,
) {
    let last = point.len() - 1;
    let fill = |&input: &PoissonInput, stretch: Range<usize>, lane: &mut [f64]| {
        if input == PoissonInput::Count(last) {
            for (slot, step) in lane.iter_mut().zip(stretch) {
                *slot = (point[last] + step) as f64;
            }
        } else {
            lane.fill(read_input(fixed, input, |axis| point[axis] as f64));
        }
    };
    program.run_many(length, fill, |_, _, row| values.extend_from_slice(row));
}
