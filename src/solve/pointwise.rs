//! Expressions evaluated at every place.

use super::block::Block;
use super::partition::Partition;
use super::vector::in_strips;
use crate::expr::lanes::WIDTH;
use crate::expr::prefetch;
use crate::expr::{Expr, Op, Program, Variable};
use crate::graph::StateId;
use std::ops::Range;

/// The places in one piece of work.
const PIECE: usize = 8192;
/// Stands for "next to nothing" where an expression is undefined at 0.
pub const TRACE: f64 = 1e-140;

/// Where an expression finds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Time,
    Unknown(StateId),
    Total(StateId),
    /// Something fixed that differs from place to place.
    Given(usize),
    /// Something worked out from the unknowns, such as an integral.
    Derived(usize),
}

impl Slot {
    /// Whether it may change as the unknowns do.
    pub fn is_population(&self) -> bool {
        matches!(self, Self::Unknown(_) | Self::Total(_) | Self::Derived(_))
    }
}

#[derive(Clone, Copy)]
pub struct SlotValues<'a> {
    pub places: usize,
    pub time: f64,
    pub unknowns: &'a [f64],
    pub totals: &'a [f64],
    pub given: &'a [Vec<f64>],
    pub derived: &'a [Block],
    pub partitions: &'a [Partition],
}

impl<'a> SlotValues<'a> {
    fn partition_with_rest(&self, slot: Slot) -> Option<&Partition> {
        self.partitions.iter().find(|partition| slot == Slot::Derived(partition.rest))
    }

    /// The values at all places, if they are kept.
    #[inline]
    fn field(&self, slot: Slot) -> Option<&'a [f64]> {
        match slot {
            Slot::Time | Slot::Total(_) => None,
            Slot::Unknown(state) => Some(&self.unknowns[state.index() * self.places..][..self.places]),
            Slot::Given(index) => Some(&self.given[index]),
            Slot::Derived(index) => self.partition_with_rest(slot).is_none().then(|| &self.derived[index][..]),
        }
    }

    #[inline]
    fn fill(&self, slot: Slot, places: Range<usize>, out: &mut [f64]) {
        match (self.field(slot), self.partition_with_rest(slot)) {
            (Some(field), _) => out.copy_from_slice(&field[places]),
            (_, Some(partition)) => partition.rest(self.derived, places.start, out),
            _ => out.fill(self.at(slot, 0)),
        }
    }

    pub fn everywhere(&self, slot: Slot) -> Vec<f64> {
        let mut values = vec![0.0; self.places];
        self.fill(slot, 0..self.places, &mut values);
        values
    }

    #[inline]
    pub fn at(&self, slot: Slot, place: usize) -> f64 {
        match (slot, self.field(slot)) {
            (_, Some(field)) => field[place],
            (Slot::Total(state), _) => self.totals[state],
            _ => self.partition_with_rest(slot).map_or(self.time, |partition| {
                let mut value = [0.0];
                partition.rest(self.derived, place, &mut value);
                value[0]
            }),
        }
    }
}

pub struct Pointwise {
    program: Program<Slot>,
}

impl Pointwise {
    pub fn new(exprs: &[Expr<Slot>]) -> Self {
        let exprs: Vec<_> = exprs
            .iter()
            .map(|expr| with_safe_roots(&expr.keeping_digits(&Slot::is_population).rewritten(&mut with_safe_floor)))
            .collect();
        Self { program: Program::new(&exprs) }
    }

    pub fn reads(&self, slot: Slot) -> bool {
        self.program.inputs().contains(&slot)
    }

    /// Writes each expression over all places, one after another.
    ///
    /// A rate need not be defined where there is nobody for it to apply to, as with S·I/(S + I) in an empty place. So a
    /// value that is not finite is worked out again with a trace of everything.
    pub fn evaluate(&mut self, values: SlotValues, out: &mut [f64]) {
        let places = values.places;
        if places < 8 {
            return (0..places).for_each(|place| self.evaluate_one(values, place, &mut out[place..]));
        }
        if places <= 2 * PIECE {
            return evaluate_piece(&mut self.program, values, 0, &mut out.chunks_mut(places).collect::<Vec<_>>());
        }
        in_strips(out, places, PIECE, |first, outputs| {
            evaluate_piece(&mut self.program.clone(), values, first, outputs)
        });
    }

    fn evaluate_one(&mut self, values: SlotValues, place: usize, out: &mut [f64]) {
        let program = &mut self.program;
        program.run(|&slot| values.at(slot, place));
        out.iter_mut().step_by(values.places).enumerate().for_each(|(index, out)| *out = program.output(index));
        if !out.iter().step_by(values.places).all(|value| value.is_finite()) {
            program.run(|&slot| traced(slot, values.at(slot, place)));
            out.iter_mut().step_by(values.places).enumerate().for_each(|(index, out)| mend(out, program.output(index)));
        }
    }
}

fn evaluate_piece(program: &mut Program<Slot>, values: SlotValues, first: usize, outputs: &mut [&mut [f64]]) {
    let fields: Vec<&[f64]> = program.inputs().iter().filter_map(|&slot| values.field(slot)).collect();
    for start in (0..outputs[0].len()).step_by(WIDTH) {
        let stretch = start..outputs[0].len().min(start + WIDTH);
        let fill = |&slot: &Slot, lane: &mut [f64]| values.fill(slot, first + stretch.start..first + stretch.end, lane);
        let fetch_ahead = |step: usize| {
            let ahead = match fields.get(step) {
                Some(field) => &field[first + stretch.end..],
                None => outputs.get(step - fields.len()).map_or(&[][..], |output| &output[stretch.end..]),
            };
            if let Some(ahead) = ahead.first_chunk::<WIDTH>() {
                (0..WIDTH / 8).for_each(|line| prefetch(&ahead[8 * line]));
            }
        };
        let finite = program.run_lanes(stretch.len(), &fetch_ahead, fill);
        for (index, output) in outputs.iter_mut().enumerate() {
            output[stretch.clone()].copy_from_slice(&program.output_lane(index)[..stretch.len()]);
        }
        if !finite {
            program.run_lanes(stretch.len(), &|_| (), |slot, lane| {
                fill(slot, lane);
                lane.iter_mut().for_each(|value| *value = traced(*slot, *value));
            });
            for (index, output) in outputs.iter_mut().enumerate() {
                output[stretch.clone()]
                    .iter_mut()
                    .zip(program.output_lane(index))
                    .for_each(|(out, &result)| mend(out, result));
            }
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

/// Keeps round-off below zero from being floored to −1.
pub fn with_safe_floor(node: Expr<Slot>) -> Expr<Slot> {
    match &node {
        Expr::Call(Op::Floor, operand) if node.reads(Slot::is_population) => {
            Expr::call(Op::Floor, [operand[0].clone() + 1e-12.into()])
        }
        _ => node,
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

#[deprecated(note = "use SlotValues")]
pub type Values<'a> = SlotValues<'a>;
