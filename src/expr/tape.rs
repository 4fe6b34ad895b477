//! Compiling trees to straight-line code over registers, with common parts worked out once.

use super::{Curve, Expr, Op, Variable};
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Code {
    Op(Op),
    Interpolate(u16),
    /// `a / (a + b)` by `Div` or `Ratio`. Only on a tape for bounds.
    Share(Op),
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub code: Code,
    pub operands: [u32; 3],
    pub target: u32,
}

/// The first registers hold the inputs.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub steps: Vec<Step>,
    /// What each register holds at the start: a constant, or zero.
    pub start: Vec<f64>,
    pub outputs: Vec<u32>,
    pub curves: Vec<Arc<Curve>>,
}

impl Tape {
    /// `exprs` must be inlined, and read only `inputs`.
    pub fn new<V: Variable>(exprs: &[Expr<V>], inputs: &HashMap<V, u32>, for_bounds: bool) -> Self {
        let tape = Tape { start: vec![0.0; inputs.len().max(1)], ..Tape::default() };
        let mut writer = Writer { tape, inputs, for_bounds, constants: HashMap::new(), steps: HashMap::new() };
        writer.tape.outputs = exprs.iter().map(|expr| writer.write(expr)).collect();
        writer.tape
    }
}

struct Writer<'a, V> {
    tape: Tape,
    inputs: &'a HashMap<V, u32>,
    for_bounds: bool,
    constants: HashMap<u64, u32>,
    steps: HashMap<(Code, [u32; 3]), u32>,
}

impl<V: Variable> Writer<'_, V> {
    fn constant(&mut self, value: f64) -> u32 {
        *self.constants.entry(value.to_bits()).or_insert_with(|| {
            self.tape.start.push(value);
            self.tape.start.len() as u32 - 1
        })
    }

    fn step(&mut self, code: Code, operands: [u32; 3]) -> u32 {
        *self.steps.entry((code, operands)).or_insert_with(|| {
            let target = self.tape.start.len() as u32;
            self.tape.start.push(0.0);
            self.tape.steps.push(Step { code, operands, target });
            target
        })
    }

    fn write(&mut self, expr: &Expr<V>) -> u32 {
        match expr {
            Expr::Number(value) => self.constant(*value),
            Expr::Var(variable) => self.inputs[variable],
            Expr::Arg(_) | Expr::Apply(..) => self.constant(f64::NAN),
            Expr::Interpolate(curve, at) => {
                let known = self.tape.curves.iter().position(|other| Arc::ptr_eq(other, curve));
                let index = known.unwrap_or_else(|| {
                    self.tape.curves.push(curve.clone());
                    self.tape.curves.len() - 1
                });
                let at = self.write(at);
                self.step(Code::Interpolate(index as u16), [at; 3])
            }
            Expr::Call(op, operands) => self.write_call(*op, operands),
        }
    }

    fn write_call(&mut self, op: Op, operands: &[Expr<V>]) -> u32 {
        if self.for_bounds
            && matches!(op, Op::Div | Op::Ratio)
            && let Some([scale, part, rest]) = as_share(&operands[0], &operands[1])
        {
            let [scale, part, rest] = [scale, part, rest].map(|expr| self.write(&expr));
            let share = self.step(Code::Share(op), [part, rest, rest]);
            return self.step(Code::Op(Op::Mul), [scale, share, share]);
        }
        let registers: Vec<u32> = operands.iter().map(|operand| self.write(operand)).collect();
        if op.is_variadic() {
            let combined = registers.into_iter().reduce(|left, right| match op {
                // As a square its bound is never negative.
                Op::Mul if left == right && self.for_bounds => {
                    let two = self.constant(2.0);
                    self.step(Code::Op(Op::Pow), [left, two, two])
                }
                _ => self.step(Code::Op(op), [left, right, right]),
            });
            return combined.unwrap_or_else(|| self.constant(f64::NAN));
        }
        let first = registers.first().copied().unwrap_or(0);
        self.step(Code::Op(op), std::array::from_fn(|index| registers.get(index).copied().unwrap_or(first)))
    }
}

/// Writes a saturating quotient (Holling, Hill, a frequency) as `scale · part / (part + rest)`.
fn as_share<V: Variable>(numerator: &Expr<V>, denominator: &Expr<V>) -> Option<[Expr<V>; 3]> {
    let mut terms = denominator.flattened(Op::Add);
    if !(2..=16).contains(&terms.len()) {
        return None;
    }
    let (index, scale) = terms.iter().enumerate().find_map(|(index, term)| {
        let mut left = numerator.flattened(Op::Mul);
        let mut weight = 1.0;
        for factor in term.flattened(Op::Mul) {
            match factor.as_number() {
                Some(value) => weight *= value,
                None => drop(left.remove(left.iter().position(|other| *other == factor)?)),
            }
        }
        let usable = term.as_number().is_none() && weight > 0.0 && weight.is_finite();
        usable.then(|| (index, Expr::product(left) / Expr::Number(weight)))
    })?;
    let part = terms.remove(index);
    Some([scale.inlined(), part, Expr::sum(terms)])
}
