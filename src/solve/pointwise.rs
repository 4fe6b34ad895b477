//! Expressions evaluated at every place, many places at a time.
//!
//! A rate need not be defined where there is nobody for it to apply to, as with S·I/(S + I) in an empty place. So a
//! value that is not finite is worked out again with a trace of every amount, which gives its limit.

use super::block::Block;
use super::partition::Partition;
use super::tuning::pointwise::{FEWEST_FOR_LANES, PLACES_PER_PIECE, RESULT_OF_TRACES, ROUND_OFF, TRACE};
use super::vector::in_strips;
use crate::expr::lanes::WIDTH;
use crate::expr::prefetch;
use crate::expr::{Expr, Op, Program};
use crate::graph::StateId;
use std::ops::Range;

/// The values in one line of the processor's cache.
const CACHE_LINE: usize = 8;

/// Where an expression finds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Time,
    /// A state at the place.
    Unknown(StateId),
    /// A state over the whole space.
    Total(StateId),
    /// One of the `given` fields, which differ from place to place but stay as they are during a step.
    Given(usize),
    /// One of the `derived` fields, which are worked out from the unknowns, as an integral is.
    Derived(usize),
}

impl Slot {
    /// Whether it may change as the unknowns do.
    pub fn is_population(&self) -> bool {
        matches!(self, Self::Unknown(_) | Self::Total(_) | Self::Derived(_))
    }
}

/// What is in each [`Slot`] at one moment.
#[derive(Clone, Copy)]
pub struct SlotValues<'a> {
    pub places: usize,
    pub time: f64,
    pub unknowns: &'a [f64],
    pub totals: &'a [f64],
    pub given: &'a [Vec<f64>],
    pub derived: &'a [Block],
    /// Each has one derived field that is not kept, but is found by subtraction when it is read.
    pub partitions: &'a [Partition],
}

impl<'a> SlotValues<'a> {
    fn partition_with_remainder(&self, slot: Slot) -> Option<&Partition> {
        self.partitions.iter().find(|partition| slot == Slot::Derived(partition.remainder))
    }

    /// The values at all places, if they are kept.
    #[inline]
    fn field(&self, slot: Slot) -> Option<&'a [f64]> {
        match slot {
            Slot::Time | Slot::Total(_) => None,
            Slot::Unknown(state) => Some(&self.unknowns[state.index() * self.places..][..self.places]),
            Slot::Given(index) => Some(&self.given[index]),
            Slot::Derived(index) => self.partition_with_remainder(slot).is_none().then(|| &self.derived[index][..]),
        }
    }

    #[inline]
    fn fill(&self, slot: Slot, places: Range<usize>, out: &mut [f64]) {
        if let Some(field) = self.field(slot) {
            out.copy_from_slice(&field[places]);
        } else if let Some(partition) = self.partition_with_remainder(slot) {
            partition.write_remainder(self.derived, places.start, out);
        } else {
            out.fill(self.at(slot, 0));
        }
    }

    pub fn everywhere(&self, slot: Slot) -> Vec<f64> {
        let mut values = vec![0.0; self.places];
        self.fill(slot, 0..self.places, &mut values);
        values
    }

    #[inline]
    pub fn at(&self, slot: Slot, place: usize) -> f64 {
        match slot {
            Slot::Time => self.time,
            Slot::Total(state) => self.totals[state],
            Slot::Unknown(state) => self.unknowns[state.index() * self.places + place],
            Slot::Given(index) => self.given[index][place],
            Slot::Derived(index) => match self.partition_with_remainder(slot) {
                None => self.derived[index][place],
                Some(partition) => {
                    let mut value = [0.0];
                    partition.write_remainder(self.derived, place, &mut value);
                    value[0]
                }
            },
        }
    }
}

/// Some expressions, compiled together.
pub struct Pointwise {
    program: Program<Slot>,
}

impl Pointwise {
    pub fn new(exprs: &[Expr<Slot>]) -> Self {
        let made_safe = |expr: &Expr<Slot>| {
            let accurate = expr.keeping_digits(&Slot::is_population);
            with_safe_roots(&accurate.rewritten(&mut with_safe_floor))
        };
        let exprs: Vec<_> = exprs.iter().map(made_safe).collect();
        Self { program: Program::new(&exprs) }
    }

    pub fn reads(&self, slot: Slot) -> bool {
        self.program.inputs().contains(&slot)
    }

    /// Writes each expression over all places, one after another, for as many as `out` has room for.
    pub fn evaluate(&mut self, values: SlotValues, out: &mut [f64]) {
        let places = values.places;
        if places < FEWEST_FOR_LANES {
            for place in 0..places {
                self.evaluate_at(values, place, &mut out[place..]);
            }
        } else if places <= 2 * PLACES_PER_PIECE {
            let mut outputs: Vec<_> = out.chunks_mut(places).collect();
            evaluate_piece(&mut self.program, values, 0, &mut outputs);
        } else {
            in_strips(out, places, PLACES_PER_PIECE, |first, outputs| {
                evaluate_piece(&mut self.program.clone(), values, first, outputs);
            });
        }
    }

    /// `out` starts at the first expression's value at the place.
    fn evaluate_at(&mut self, values: SlotValues, place: usize, out: &mut [f64]) {
        let program = &mut self.program;
        program.run(|&slot| values.at(slot, place));
        let mut is_finite = true;
        for (index, value) in out.iter_mut().step_by(values.places).enumerate() {
            *value = program.output(index);
            is_finite &= value.is_finite();
        }
        if is_finite {
            return;
        }

        program.run(|&slot| with_trace(slot, values.at(slot, place)));
        for (index, value) in out.iter_mut().step_by(values.places).enumerate() {
            mend(value, program.output(index));
        }
    }
}

/// Evaluates the places from `first` on, a lane's width of them at a time.
fn evaluate_piece(program: &mut Program<Slot>, values: SlotValues, first: usize, outputs: &mut [&mut [f64]]) {
    let fields: Vec<&[f64]> = program.inputs().iter().filter_map(|&slot| values.field(slot)).collect();
    let length = outputs[0].len();
    for start in (0..length).step_by(WIDTH) {
        let end = length.min(start + WIDTH);
        let count = end - start;
        let fill = |&slot: &Slot, lane: &mut [f64]| values.fill(slot, first + start..first + end, lane);
        // Each step of the program asks the memory for the next stretch of one input or output.
        let fetch_ahead = |step: usize| {
            let ahead = match fields.get(step) {
                Some(field) => &field[first + end..],
                None => outputs.get(step - fields.len()).map_or(&[][..], |output| &output[end..]),
            };
            if let Some(ahead) = ahead.first_chunk::<WIDTH>() {
                for line in 0..WIDTH / CACHE_LINE {
                    prefetch(&ahead[CACHE_LINE * line]);
                }
            }
        };
        let is_finite = program.run_lanes(count, &fetch_ahead, fill);
        for (index, output) in outputs.iter_mut().enumerate() {
            output[start..end].copy_from_slice(&program.output_lane(index)[..count]);
        }
        if is_finite {
            continue;
        }

        program.run_lanes(count, &|_| (), |slot, lane| {
            fill(slot, lane);
            for value in lane {
                *value = with_trace(*slot, *value);
            }
        });
        for (index, output) in outputs.iter_mut().enumerate() {
            for (value, &with_traces) in output[start..end].iter_mut().zip(program.output_lane(index)) {
                mend(value, with_traces);
            }
        }
    }
}

/// A value, or a trace if it is an amount that is absent.
fn with_trace(slot: Slot, value: f64) -> f64 {
    let is_absent = match slot {
        Slot::Unknown(_) | Slot::Total(_) => value < TRACE,
        // An integral may truly be negative.
        Slot::Derived(_) => (-ROUND_OFF..TRACE).contains(&value),
        Slot::Time | Slot::Given(_) => false,
    };
    if is_absent { TRACE } else { value }
}

/// Replaces a value that is not finite by what it is with a trace of everything.
fn mend(value: &mut f64, with_traces: f64) {
    if !value.is_finite() {
        *value = if with_traces.abs() < RESULT_OF_TRACES { 0.0 } else { with_traces };
    }
}

/// Keeps round-off below zero from being floored to −1.
pub fn with_safe_floor(node: Expr<Slot>) -> Expr<Slot> {
    if let Expr::Call(Op::Floor, operands) = &node
        && node.reads(Slot::is_population)
    {
        return Expr::call(Op::Floor, [operands[0].clone() + ROUND_OFF.into()]);
    }
    node
}

/// Lets a root take round-off below zero as zero. A base that is really negative is found by the check of the rates.
fn with_safe_roots(expr: &Expr<Slot>) -> Expr<Slot> {
    let Expr::Call(op, operands) = expr else { return expr.clone() };
    let mut operands: Vec<Expr<Slot>> = operands.iter().map(with_safe_roots).collect();
    let is_fractional_power = *op == Op::Pow && operands[1].as_number().is_some_and(|power| power.fract() != 0.0);
    if *op == Op::Sqrt || is_fractional_power {
        operands[0] = Expr::call(Op::Max, [operands[0].clone(), Expr::Number(0.0)]);
    }
    Expr::call(*op, operands)
}
