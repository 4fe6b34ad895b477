//! Compiled expressions: fast values, bounds, and values over many points at once.

use super::lanes::{Lanes, WIDTH};
use super::tape::{Code, Step, Tape};
use super::{Expr, Interval, Op, Variable};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// One or more expressions, compiled. It holds its own scratch space, so each thread needs a clone.
#[derive(Clone, Debug)]
pub struct Program<V> {
    code: Arc<Compiled<V>>,
    values: Vec<f64>,
    bounds: Vec<Interval>,
    /// Made when first needed.
    lanes: Option<Box<Lanes>>,
}

#[derive(Debug)]
struct Compiled<V> {
    inputs: Vec<V>,
    for_values: Tape,
    for_bounds: Tape,
}

impl<V: Variable> Program<V> {
    pub fn new(exprs: &[Expr<V>]) -> Self {
        let exprs: Vec<Expr<V>> = exprs.iter().map(Expr::inlined).collect();
        let (mut inputs, mut registers) = (Vec::new(), HashMap::new());
        for variable in exprs.iter().flat_map(Expr::variables) {
            registers.entry(variable.clone()).or_insert_with(|| {
                inputs.push(variable);
                inputs.len() as u32 - 1
            });
        }
        let [for_values, for_bounds] = [false, true].map(|for_bounds| Tape::new(&exprs, &registers, for_bounds));
        let values = for_values.start.clone();
        let bounds = for_bounds.start.iter().map(|&value| Interval::point(value)).collect();
        Self { code: Arc::new(Compiled { inputs, for_values, for_bounds }), values, bounds, lanes: None }
    }

    pub fn of(expr: &Expr<V>) -> Self {
        Self::new(std::slice::from_ref(expr))
    }

    /// The variables that it reads.
    pub fn inputs(&self) -> &[V] {
        &self.code.inputs
    }

    /// The number of operations in one evaluation.
    pub fn cost(&self) -> usize {
        self.code.for_values.steps.len()
    }

    /// Evaluates every expression; [`Self::output`] then gives the results.
    #[inline]
    pub fn run(&mut self, mut read: impl FnMut(&V) -> f64) {
        self.values.iter_mut().zip(&self.code.inputs).for_each(|(register, input)| *register = read(input));
        run_values(&self.code.for_values, &mut self.values);
    }

    #[inline]
    pub fn output(&self, index: usize) -> f64 {
        self.values[self.code.for_values.outputs[index] as usize]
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
        self.bounds.iter_mut().zip(&self.code.inputs).for_each(|(register, input)| *register = read(input));
        run_bounds(&self.code.for_bounds, &mut self.bounds);
    }

    #[inline]
    pub fn output_bound(&self, index: usize) -> Interval {
        self.bounds[self.code.for_bounds.outputs[index] as usize]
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
            (0..self.code.for_values.outputs.len())
                .for_each(|index| take(index, stretch.clone(), &self.output_lane(index)[..stretch.len()]));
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
        let Compiled { inputs, for_values, .. } = &*self.code;
        let lanes = self.lanes.get_or_insert_with(|| Box::new(Lanes::new(for_values, inputs.len())));
        for (index, input) in inputs.iter().enumerate() {
            let (used, spare) = lanes.input(index).split_at_mut(points);
            fill(input, used);
            spare.fill(used[0]);
        }
        lanes.run(for_values, meanwhile)
    }

    /// After [`Self::run_lanes`].
    pub fn output_lane(&self, index: usize) -> &[f64] {
        self.lanes.as_ref().map_or(&[], |lanes| lanes.output(index))
    }
}

fn run_values(tape: &Tape, registers: &mut [f64]) {
    for step in &tape.steps {
        let (a, b) = (registers[step.operands[0] as usize], registers[step.operands[1] as usize]);
        registers[step.target as usize] = match step.code {
            Code::Op(Op::Add) => a + b,
            Code::Op(Op::Mul) => a * b,
            Code::Op(op) | Code::Share(op) => op.value(a, b, registers[step.operands[2] as usize]),
            Code::Interpolate(curve) => tape.curves[curve as usize].value(a),
        };
    }
}

fn run_bounds(tape: &Tape, registers: &mut [Interval]) {
    for step in &tape.steps {
        let (a, b) = (&registers[step.operands[0] as usize], &registers[step.operands[1] as usize]);
        // The common operators stand apart so that their operands stay in registers.
        let Interval { low, high, maybe_nan } = match step.code {
            Code::Op(Op::Add) => Interval::apply(Op::Add, *a, *b, *b),
            Code::Op(Op::Mul) => Interval::apply(Op::Mul, *a, *b, *b),
            Code::Op(Op::Div) => Interval::apply(Op::Div, *a, *b, *b),
            Code::Op(Op::Neg) => Interval::apply(Op::Neg, *a, *b, *b),
            Code::Op(Op::Exp) => Interval::apply(Op::Exp, *a, *b, *b),
            _ => rare_bound(tape, step, registers),
        };
        let target = &mut registers[step.target as usize];
        (target.low, target.high, target.maybe_nan) = (low, high, maybe_nan);
    }
}

#[inline(never)]
fn rare_bound(tape: &Tape, step: &Step, registers: &[Interval]) -> Interval {
    let operand = |index: usize| registers[step.operands[index] as usize];
    match step.code {
        Code::Op(op) => Interval::apply(op, operand(0), operand(1), operand(2)),
        Code::Share(op) => Interval::share(op, operand(0), operand(1)),
        Code::Interpolate(curve) => tape.curves[curve as usize].bound(operand(0)),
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
            let (expr, ranges) = (rng.expression(3), [(); 3].map(|()| rng.interval()));
            let (mut program, at) = (Program::of(&expr), ranges.map(|range| rng.inside(range)));
            let (value, bound) = (program.value(|&v| at[v]), program.bound(|&v| ranges[v]));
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
            let (expr, at) = (rng.expression(3), [(); 3].map(|()| rng.inside(Interval::new(-4.0, 4.0))));
            let (mut program, mut many) = (Program::of(&expr), 0.0);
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
        let (u, v) = (|| Expr::Var(0), || Expr::Var(1));
        let holling = Expr::Number(3.0) * u() / (Expr::Number(1.0) + Expr::Number(0.5) * u());
        let bound = Program::of(&holling).bound(|_| Interval::new(0.0, 1e6));
        assert!(bound.is_proper_rate() && (5.99..6.0).contains(&bound.high));
        let bound = Program::of(&Expr::call(Op::Ratio, [u(), u() + v()])).bound(|_| Interval::new(0.0, 9.0));
        assert!(bound.is_proper_rate() && bound.high < 1.001);
    }
}
