//! Compiling trees to a tape: straight-line code over numbered registers.
//!
//! Each instruction writes a register of its own, and reads only earlier ones. An instruction that is already on the
//! tape is not written again, so a part that several expressions have in common is worked out once.

use super::curve::Curve;
use super::op::Op;
use super::tree::{Expr, Variable};
use std::collections::HashMap;
use std::sync::Arc;

/// A denominator with more terms than this is not searched for a saturating quotient.
const MOST_SHARE_TERMS: usize = 16;

/// The index of a register. It is narrow to keep instructions small.
pub type Register = u32;

/// What an instruction does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opcode {
    Op(Op),
    /// Reads the curve with this index in [`Tape::curves`].
    Interpolate(u16),
    /// `a / (a + b)` by `Div` or `Ratio`. Only on a tape for bounds.
    Share(Op),
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub opcode: Opcode,
    /// Those that the opcode does not take repeat one that it does, so that all can be read without a test.
    pub operands: [Register; 3],
    pub target: Register,
}

/// What a tape will be run on.
#[derive(Clone, Copy, PartialEq)]
pub enum Arithmetic {
    Values,
    /// Some expressions are then written in another form, which gives tighter bounds.
    Intervals,
}

/// The first registers hold the inputs.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub instructions: Vec<Instruction>,
    /// What each register holds at the start: a constant, or zero.
    pub start: Vec<f64>,
    /// For each expression, the register that ends with its result.
    pub outputs: Vec<Register>,
    pub curves: Vec<Arc<Curve>>,
}

impl Tape {
    /// `exprs` must be inlined, and read only `inputs`.
    pub fn new<V: Variable>(exprs: &[Expr<V>], inputs: &HashMap<V, Register>, arithmetic: Arithmetic) -> Self {
        let tape = Tape { start: vec![0.0; inputs.len().max(1)], ..Tape::default() };
        let mut writer = TapeWriter { tape, inputs, arithmetic, constants: HashMap::new(), written: HashMap::new() };
        writer.tape.outputs = exprs.iter().map(|expr| writer.write(expr)).collect();
        writer.tape
    }

    fn add_register(&mut self, start: f64) -> Register {
        self.start.push(start);
        self.start.len() as Register - 1
    }

    /// The index of a curve, which is added if it is new.
    fn curve_index(&mut self, curve: &Arc<Curve>) -> usize {
        if let Some(index) = self.curves.iter().position(|known| Arc::ptr_eq(known, curve)) {
            return index;
        }
        self.curves.push(curve.clone());
        self.curves.len() - 1
    }
}

/// Each of its methods gives the register that will hold the result.
struct TapeWriter<'a, V> {
    tape: Tape,
    inputs: &'a HashMap<V, Register>,
    arithmetic: Arithmetic,
    /// The constants so far, by their bits.
    constants: HashMap<u64, Register>,
    /// The instructions so far.
    written: HashMap<(Opcode, [Register; 3]), Register>,
}

impl<V: Variable> TapeWriter<'_, V> {
    fn constant(&mut self, value: f64) -> Register {
        *self.constants.entry(value.to_bits()).or_insert_with(|| self.tape.add_register(value))
    }

    fn instruction(&mut self, opcode: Opcode, operands: [Register; 3]) -> Register {
        *self.written.entry((opcode, operands)).or_insert_with(|| {
            let target = self.tape.add_register(0.0);
            self.tape.instructions.push(Instruction { opcode, operands, target });
            target
        })
    }

    fn binary(&mut self, opcode: Opcode, left: Register, right: Register) -> Register {
        self.instruction(opcode, [left, right, right])
    }

    fn write(&mut self, expr: &Expr<V>) -> Register {
        match expr {
            Expr::Number(value) => self.constant(*value),
            Expr::Var(variable) => self.inputs[variable],
            // Inlining leaves none of these.
            Expr::Arg(_) | Expr::Apply(..) => self.constant(f64::NAN),
            Expr::Interpolate(curve, at) => {
                let index = self.tape.curve_index(curve);
                let at = self.write(at);
                self.instruction(Opcode::Interpolate(index as u16), [at; 3])
            }
            Expr::Call(op, operands) => self.write_call(*op, operands),
        }
    }

    fn write_call(&mut self, op: Op, operands: &[Expr<V>]) -> Register {
        if self.arithmetic == Arithmetic::Intervals
            && matches!(op, Op::Div | Op::Ratio)
            && let Some(quotient) = SaturatingQuotient::of(&operands[0], &operands[1])
        {
            let scale = self.write(&quotient.scale);
            let part = self.write(&quotient.part);
            let rest = self.write(&quotient.rest);
            let share = self.binary(Opcode::Share(op), part, rest);
            return self.binary(Opcode::Op(Op::Mul), scale, share);
        }

        let registers: Vec<Register> = operands.iter().map(|operand| self.write(operand)).collect();
        if op.is_variadic() {
            return self.combine(op, &registers);
        }
        let first = registers.first().copied().unwrap_or(0);
        let padded = std::array::from_fn(|index| registers.get(index).copied().unwrap_or(first));
        self.instruction(Opcode::Op(op), padded)
    }

    /// Combines any number of operands, two at a time from the left.
    fn combine(&mut self, op: Op, operands: &[Register]) -> Register {
        let Some((&first, rest)) = operands.split_first() else { return self.constant(f64::NAN) };
        let mut result = first;
        for &next in rest {
            result = if op == Op::Mul && result == next && self.arithmetic == Arithmetic::Intervals {
                // As a square its bound is never negative.
                let two = self.constant(2.0);
                self.binary(Opcode::Op(Op::Pow), result, two)
            } else {
                self.binary(Opcode::Op(op), result, next)
            };
        }
        result
    }
}

/// `scale · part / (part + rest)`: a Holling or Hill function, or a frequency.
struct SaturatingQuotient<V> {
    scale: Expr<V>,
    part: Expr<V>,
    rest: Expr<V>,
}

impl<V: Variable> SaturatingQuotient<V> {
    /// None unless some term of the denominator divides the numerator.
    fn of(numerator: &Expr<V>, denominator: &Expr<V>) -> Option<Self> {
        let mut terms = denominator.flattened(Op::Add);
        if !(2..=MOST_SHARE_TERMS).contains(&terms.len()) {
            return None;
        }
        for index in 0..terms.len() {
            if let Some(scale) = divided(numerator, &terms[index]) {
                let part = terms.remove(index);
                return Some(Self { scale: scale.inlined(), part, rest: Expr::sum(terms) });
            }
        }
        None
    }
}

/// `product / divisor`, if the divisor is a positive number times some of the product's factors.
fn divided<V: Variable>(product: &Expr<V>, divisor: &Expr<V>) -> Option<Expr<V>> {
    let mut remaining = product.flattened(Op::Mul);
    let mut number = 1.0;
    for factor in divisor.flattened(Op::Mul) {
        if let Some(value) = factor.as_number() {
            number *= value;
        } else {
            let position = remaining.iter().position(|other| *other == factor)?;
            remaining.remove(position);
        }
    }
    let is_usable = divisor.as_number().is_none() && number > 0.0 && number.is_finite();
    is_usable.then(|| Expr::product(remaining) / Expr::Number(number))
}
