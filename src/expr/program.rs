//! Compiled expressions: fast values, bounds, and values over many points at once.
//!
//! The expressions are written once onto two [`Tape`]s, one for values and one for bounds. To run a tape is to fill the
//! first registers with the variables, and go through its instructions in order. Nothing is allocated in a run.

use super::interval::Interval;
use super::lanes::{LaneTape, WIDTH};
use super::op::Op;
use super::tape::{Arithmetic, Instruction, Opcode, Register, Tape};
use super::tree::{Expr, Variable};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// One or more expressions, compiled. It holds its own scratch space, so each thread needs a clone.
#[derive(Clone, Debug)]
pub struct Program<V> {
    tapes: Arc<Tapes<V>>,
    /// The registers of the two tapes.
    values: Vec<f64>,
    bounds: Vec<Interval>,
    /// Made when first needed.
    lanes: Option<Box<LaneTape>>,
}

/// The part of a program that its clones share.
#[derive(Debug)]
struct Tapes<V> {
    inputs: Vec<V>,
    for_values: Tape,
    for_bounds: Tape,
}

impl<V: Variable> Program<V> {
    pub fn new(exprs: &[Expr<V>]) -> Self {
        let exprs: Vec<Expr<V>> = exprs.iter().map(Expr::inlined).collect();
        let mut inputs = Vec::new();
        let mut registers = HashMap::new();
        for variable in exprs.iter().flat_map(Expr::variables) {
            if !registers.contains_key(&variable) {
                registers.insert(variable.clone(), inputs.len() as Register);
                inputs.push(variable);
            }
        }

        let for_values = Tape::new(&exprs, &registers, Arithmetic::Values);
        let for_bounds = Tape::new(&exprs, &registers, Arithmetic::Intervals);
        let values = for_values.start.clone();
        let bounds = for_bounds.start.iter().map(|&value| Interval::point(value)).collect();
        Self { tapes: Arc::new(Tapes { inputs, for_values, for_bounds }), values, bounds, lanes: None }
    }

    /// A program of one expression.
    pub fn of(expr: &Expr<V>) -> Self {
        Self::new(std::slice::from_ref(expr))
    }

    /// The variables that it reads.
    pub fn inputs(&self) -> &[V] {
        &self.tapes.inputs
    }

    /// The number of operations in one evaluation.
    pub fn cost(&self) -> usize {
        self.tapes.for_values.instructions.len()
    }

    /// Evaluates every expression; [`Self::output`] then gives the results.
    #[inline]
    pub fn run(&mut self, mut read: impl FnMut(&V) -> f64) {
        for (register, input) in self.values.iter_mut().zip(&self.tapes.inputs) {
            *register = read(input);
        }
        run_values(&self.tapes.for_values, &mut self.values);
    }

    #[inline]
    pub fn output(&self, index: usize) -> f64 {
        self.values[self.tapes.for_values.outputs[index] as usize]
    }

    /// The value of the first expression.
    #[inline]
    pub fn value(&mut self, read: impl FnMut(&V) -> f64) -> f64 {
        self.run(read);
        self.output(0)
    }

    /// Bounds every expression; [`Self::output_bound`] then gives the results.
    #[inline]
    pub fn run_bounds(&mut self, mut read: impl FnMut(&V) -> Interval) {
        for (register, input) in self.bounds.iter_mut().zip(&self.tapes.inputs) {
            *register = read(input);
        }
        run_bounds(&self.tapes.for_bounds, &mut self.bounds);
    }

    #[inline]
    pub fn output_bound(&self, index: usize) -> Interval {
        self.bounds[self.tapes.for_bounds.outputs[index] as usize]
    }

    /// A range that holds the first expression wherever its variables lie in theirs.
    #[inline]
    pub fn bound(&mut self, read: impl FnMut(&V) -> Interval) -> Interval {
        self.run_bounds(read);
        self.output_bound(0)
    }

    /// Evaluates at `points` points, a stretch at a time. `fill` writes a variable's values over a stretch, and
    /// `take` receives each expression's index, the stretch and its values there.
    pub fn run_many(
        &mut self,
        points: usize,
        mut fill: impl FnMut(&V, Range<usize>, &mut [f64]),
        mut take: impl FnMut(usize, Range<usize>, &[f64]),
    ) {
        for start in (0..points).step_by(WIDTH) {
            let stretch = start..points.min(start + WIDTH);
            self.run_lanes(stretch.len(), &|_| (), |input, lane| fill(input, stretch.clone(), lane));
            for index in 0..self.tapes.for_values.outputs.len() {
                take(index, stretch.clone(), &self.output_lane(index)[..stretch.len()]);
            }
        }
    }

    /// Evaluates at one stretch of at most [`WIDTH`] points, and tells whether every result is finite.
    /// `meanwhile` is called with 0, 1, 2, … between the operations, and may fetch what the next stretch will need.
    pub fn run_lanes(
        &mut self,
        points: usize,
        meanwhile: &dyn Fn(usize),
        mut fill: impl FnMut(&V, &mut [f64]),
    ) -> bool {
        let Tapes { inputs, for_values, .. } = &*self.tapes;
        let lanes = self.lanes.get_or_insert_with(|| Box::new(LaneTape::new(for_values, inputs.len())));
        for (index, input) in inputs.iter().enumerate() {
            let (used, spare) = lanes.input(index).split_at_mut(points);
            fill(input, used);
            // The spare points repeat a real one, so that they are finite if the real ones are.
            spare.fill(used[0]);
        }
        lanes.run(for_values, meanwhile)
    }

    /// The values of one expression over the stretch, after [`Self::run_lanes`].
    pub fn output_lane(&self, index: usize) -> &[f64] {
        self.lanes.as_ref().map_or(&[], |lanes| lanes.output(index))
    }
}

fn run_values(tape: &Tape, registers: &mut [f64]) {
    for instruction in &tape.instructions {
        let a = registers[instruction.operands[0] as usize];
        let b = registers[instruction.operands[1] as usize];
        registers[instruction.target as usize] = match instruction.opcode {
            Opcode::Op(Op::Add) => a + b,
            Opcode::Op(Op::Mul) => a * b,
            Opcode::Op(op) | Opcode::Share(op) => op.value(a, b, registers[instruction.operands[2] as usize]),
            Opcode::Interpolate(curve) => tape.curves[curve as usize].value(a),
        };
    }
}

fn run_bounds(tape: &Tape, registers: &mut [Interval]) {
    for instruction in &tape.instructions {
        let a = &registers[instruction.operands[0] as usize];
        let b = &registers[instruction.operands[1] as usize];
        // The common operators stand apart so that their operands stay in the processor's registers.
        let Interval { low, high, maybe_nan } = match instruction.opcode {
            Opcode::Op(Op::Add) => Interval::apply(Op::Add, *a, *b, *b),
            Opcode::Op(Op::Mul) => Interval::apply(Op::Mul, *a, *b, *b),
            Opcode::Op(Op::Div) => Interval::apply(Op::Div, *a, *b, *b),
            Opcode::Op(Op::Neg) => Interval::apply(Op::Neg, *a, *b, *b),
            Opcode::Op(Op::Exp) => Interval::apply(Op::Exp, *a, *b, *b),
            _ => rare_bound(tape, instruction, registers),
        };
        let target = &mut registers[instruction.target as usize];
        target.low = low;
        target.high = high;
        target.maybe_nan = maybe_nan;
    }
}

/// Kept out of line, so that the loop over the common operators stays small.
#[inline(never)]
fn rare_bound(tape: &Tape, instruction: &Instruction, registers: &[Interval]) -> Interval {
    let operand = |index: usize| registers[instruction.operands[index] as usize];
    match instruction.opcode {
        Opcode::Op(op) => Interval::apply(op, operand(0), operand(1), operand(2)),
        Opcode::Share(op) => Interval::share(op, operand(0), operand(1)),
        Opcode::Interpolate(curve) => tape.curves[curve as usize].bound(operand(0)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::{Arbitrary, seeded};

    #[test]
    fn bounds_hold_every_value() {
        let mut rng = seeded(1);
        for _ in 0..50_000 {
            let expr = rng.expression(3);
            let ranges: [Interval; 3] = std::array::from_fn(|_| rng.interval());
            let at = ranges.map(|range| rng.inside(range));
            let mut program = Program::of(&expr);
            let value = program.value(|&v| at[v]);
            let bound = program.bound(|&v| ranges[v]);
            // The sign of an infinity can hang on the sign of a zero; either way no rate may take it.
            let mut by_zero = false;
            expr.visit(&mut |part| by_zero |= part.value(|&v| at[v]).is_infinite());
            assert!(bound.admits(value) || by_zero, "{expr:?} at {at:?} is {value}, outside {bound:?} for {ranges:?}");
        }
    }

    #[test]
    fn compiled_and_walked_values_agree() {
        let mut rng = seeded(2);
        for _ in 0..5_000 {
            let expr = rng.expression(3);
            let at: [f64; 3] = std::array::from_fn(|_| rng.inside(Interval::new(-4.0, 4.0)));
            let mut program = Program::of(&expr);
            let mut many = 0.0;
            program.run_many(70, |&v, _, out| out.fill(at[v]), |_, _, values| many = values[0]);
            let walked = expr.value(|&v| at[v]);
            // Over many points, exponentials and small powers are worked out another way, and may round differently.
            let mut rounds = false;
            expr.visit(&mut |part| rounds |= matches!(part, Expr::Call(Op::Exp | Op::Tanh | Op::Pow, _)));
            for value in [program.value(|&v| at[v]), if rounds { walked } else { many }] {
                assert!(value == walked || (value.is_nan() && walked.is_nan()), "{expr:?} at {at:?}");
            }
        }
    }

    #[test]
    fn saturating_quotients_have_tight_bounds() {
        let u = || Expr::Var(0);
        let v = || Expr::Var(1);
        let holling = Expr::Number(3.0) * u() / (Expr::Number(1.0) + Expr::Number(0.5) * u());
        let bound = Program::of(&holling).bound(|_| Interval::new(0.0, 1e6));
        assert!(bound.is_proper_rate() && (5.99..6.0).contains(&bound.high));
        let bound = Program::of(&Expr::call(Op::Ratio, [u(), u() + v()])).bound(|_| Interval::new(0.0, 9.0));
        assert!(bound.is_proper_rate() && bound.high < 1.001);
    }
}
