//! Expressions evaluated at every place.

use crate::expr::{Expr, Op, Program, Variable};
use rayon::prelude::*;
use std::ops::Range;

/// The places in one piece of work.
const PIECE: usize = 4096;
/// Stands for "next to nothing" where an expression is undefined at 0.
pub const TRACE: f64 = 1e-140;

/// Where an expression finds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Time,
    Unknown(usize),
    Total(usize),
    /// Something fixed that differs from place to place.
    Given(usize),
    /// Something worked out from the unknowns, such as an integral.
    Derived(usize),
}

#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub places: usize,
    pub time: f64,
    pub unknowns: &'a [f64],
    pub totals: &'a [f64],
    pub given: &'a [Vec<f64>],
    pub derived: &'a [Vec<f64>],
}

impl Values<'_> {
    #[inline]
    fn fill(&self, slot: Slot, places: Range<usize>, out: &mut [f64]) {
        match slot {
            Slot::Time => out.fill(self.time),
            Slot::Total(state) => out.fill(self.totals[state]),
            Slot::Unknown(state) => out.copy_from_slice(&self.unknowns[state * self.places..][places]),
            Slot::Given(index) => out.copy_from_slice(&self.given[index][places]),
            Slot::Derived(index) => out.copy_from_slice(&self.derived[index][places]),
        }
    }

    #[inline]
    pub fn at(&self, slot: Slot, place: usize) -> f64 {
        match slot {
            Slot::Time => self.time,
            Slot::Total(state) => self.totals[state],
            Slot::Unknown(state) => self.unknowns[state * self.places + place],
            Slot::Given(index) => self.given[index][place],
            Slot::Derived(index) => self.derived[index][place],
        }
    }
}

#[derive(Clone)]
pub struct Pointwise(Program<Slot>);

impl Pointwise {
    pub fn new(exprs: &[Expr<Slot>]) -> Self {
        Self(Program::new(&exprs.iter().map(|expr| with_safe_roots(&expr.inlined())).collect::<Vec<_>>()))
    }

    pub fn reads(&self, slot: Slot) -> bool {
        self.0.inputs().contains(&slot)
    }

    /// Writes each expression over all places, one after another.
    ///
    /// A rate need not be defined where there is nobody for it to apply to, as with S·I/(S + I) in an empty place. So a
    /// value that is not finite is worked out again with a trace of everything.
    pub fn evaluate(&mut self, values: Values, out: &mut [f64]) {
        let places = values.places;
        if places < 4 {
            for place in 0..places {
                self.0.run(|&slot| values.at(slot, place));
                out[place..]
                    .iter_mut()
                    .step_by(places)
                    .enumerate()
                    .for_each(|(index, out)| *out = self.0.output(index));
                if !out[place..].iter().step_by(places).all(|value| value.is_finite()) {
                    self.0.run(|&slot| traced(slot, values.at(slot, place)));
                    out[place..]
                        .iter_mut()
                        .step_by(places)
                        .enumerate()
                        .for_each(|(index, out)| mend(out, self.0.output(index)));
                }
            }
            return;
        }
        if places <= 2 * PIECE {
            return self.evaluate_piece(values, 0, &mut out.chunks_mut(places).collect::<Vec<_>>());
        }
        let mut pieces: Vec<Vec<&mut [f64]>> = (0..places.div_ceil(PIECE)).map(|_| Vec::new()).collect();
        for output in out.chunks_mut(places) {
            pieces.iter_mut().zip(output.chunks_mut(PIECE)).for_each(|(piece, part)| piece.push(part));
        }
        let work =
            |own: &mut Self, (index, outputs): (usize, &mut Vec<_>)| own.evaluate_piece(values, index * PIECE, outputs);
        pieces.par_iter_mut().enumerate().for_each_with(self.clone(), work);
    }

    fn evaluate_piece(&mut self, values: Values, first: usize, outputs: &mut [&mut [f64]]) {
        let (length, mut finite) = (outputs[0].len(), true);
        let fill = |&slot: &Slot, stretch: Range<usize>, out: &mut [f64]| {
            values.fill(slot, first + stretch.start..first + stretch.end, out)
        };
        self.0.run_many(length, fill, |index, stretch, results| {
            finite &= results.iter().fold(true, |finite, value| finite & (value.abs() < f64::INFINITY));
            outputs[index][stretch].copy_from_slice(results);
        });
        if !finite {
            let fill_traced = |slot: &Slot, stretch: Range<usize>, out: &mut [f64]| {
                fill(slot, stretch, out);
                out.iter_mut().for_each(|value| *value = traced(*slot, *value));
            };
            self.0.run_many(length, fill_traced, |index, stretch, results| {
                outputs[index][stretch].iter_mut().zip(results).for_each(|(out, &result)| mend(out, result));
            });
        }
    }
}

fn traced(slot: Slot, value: f64) -> f64 {
    match slot {
        Slot::Unknown(_) | Slot::Total(_) if value < TRACE => TRACE,
        Slot::Derived(_) if (-1e-12..TRACE).contains(&value) => TRACE,
        _ => value,
    }
}

/// Replaces a value that is not finite by what it is with a trace of everything.
pub fn mend(value: &mut f64, traced: f64) {
    if !value.is_finite() {
        *value = if traced.abs() < 1e-60 { 0.0 } else { traced };
    }
}

/// Lets a root take round-off below zero as zero. A base that is really negative is found by the check of the rates.
pub fn with_safe_roots<V: Variable>(expr: &Expr<V>) -> Expr<V> {
    let Expr::Call(op, operands) = expr else { return expr.clone() };
    let mut operands: Vec<Expr<V>> = operands.iter().map(with_safe_roots).collect();
    if *op == Op::Sqrt || (*op == Op::Pow && operands[1].as_number().is_some_and(|power| power.fract() != 0.0)) {
        operands[0] = Expr::call(Op::Max, [operands[0].clone(), Expr::Number(0.0)]);
    }
    Expr::call(*op, operands)
}
