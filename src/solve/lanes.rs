//! Expressions over a stretch of places at once, in the widest vector instructions that the processor has.
//! No multiplication is fused with an addition, so every processor gives the same bits.

use super::time::vector::vectorised;
use crate::expr::{Curve, Expr, Op, Variable};
use std::collections::HashMap;
use std::sync::Arc;

/// The places in a stretch.
pub const WIDTH: usize = 128;

pub type Lane = [f64; WIDTH];

#[derive(Clone)]
pub struct Lanes<V> {
    /// Each variable with its register.
    inputs: Vec<(V, usize)>,
    /// What to do, with which registers, and where to put it.
    steps: Vec<(Action, [usize; 3], usize)>,
    curves: Vec<Arc<Curve>>,
    outputs: Vec<usize>,
    registers: Vec<Lane>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Action {
    Apply(Op),
    Interpolate(usize),
}

/// What a register holds, so that it is worked out only once.
#[derive(PartialEq, Eq, Hash)]
enum Content<V> {
    Constant(u64),
    Input(V),
    Step(Action, [usize; 3]),
}

impl<V: Variable> Lanes<V> {
    /// The expressions have to be inlined.
    pub fn new(exprs: &[Expr<V>]) -> Self {
        let (inputs, steps, curves, outputs, registers) = Default::default();
        let (mut lanes, mut known) = (Self { inputs, steps, curves, outputs, registers }, HashMap::new());
        lanes.outputs = exprs.iter().map(|expr| lanes.write(expr, &mut known)).collect();
        lanes
    }

    fn write(&mut self, expr: &Expr<V>, known: &mut HashMap<Content<V>, usize>) -> usize {
        let operands: Vec<usize> = expr.children().iter().map(|child| self.write(child, known)).collect();
        let content = match expr {
            Expr::Var(variable) => Content::Input(variable.clone()),
            Expr::Interpolate(curve, _) => {
                self.curves.push(curve.clone());
                Content::Step(Action::Interpolate(self.curves.len() - 1), [operands[0]; 3])
            }
            Expr::Call(Op::Pow, pair) if let Some(power @ (2.0 | 3.0 | 4.0)) = pair[1].as_number() => {
                return self.chain(Op::Mul, &[operands[0]; 4][..power as usize], known);
            }
            Expr::Call(op, _) if op.is_variadic() => return self.chain(*op, &operands, known),
            Expr::Call(op, _) => Content::Step(Action::Apply(*op), [0, 1, 2].map(|at| operands[at % operands.len()])),
            _ => Content::Constant(expr.as_number().unwrap_or(f64::NAN).to_bits()),
        };
        self.register(content, known)
    }

    fn chain(&mut self, op: Op, operands: &[usize], known: &mut HashMap<Content<V>, usize>) -> usize {
        let step = |left, &right| self.register(Content::Step(Action::Apply(op), [left, right, right]), known);
        operands[1..].iter().fold(operands[0], step)
    }

    fn register(&mut self, content: Content<V>, known: &mut HashMap<Content<V>, usize>) -> usize {
        *known.entry(content).or_insert_with_key(|content| {
            let register = self.registers.len();
            self.registers.push([0.0; WIDTH]);
            match content {
                Content::Constant(bits) => self.registers[register].fill(f64::from_bits(*bits)),
                Content::Input(variable) => self.inputs.push((variable.clone(), register)),
                Content::Step(action, operands) => self.steps.push((*action, *operands, register)),
            }
            register
        })
    }

    /// Evaluates every expression, and tells whether all the results are finite. Lanes that `fill` leaves alone count too.
    pub fn run(&mut self, mut fill: impl FnMut(&V, &mut Lane)) -> bool {
        self.inputs.iter().for_each(|(input, register)| fill(input, &mut self.registers[*register]));
        execute(&self.steps, &self.curves, &self.outputs, &mut self.registers)
    }

    pub fn output(&self, index: usize) -> &Lane {
        &self.registers[self.outputs[index]]
    }
}

fn execute(
    steps: &[(Action, [usize; 3], usize)],
    curves: &[Arc<Curve>],
    outputs: &[usize],
    registers: &mut [Lane],
) -> bool {
    vectorised(
        #[inline(always)]
        || {
            for &(action, operands, target) in steps {
                // A step's operands always come before its target.
                let (before, after) = registers.split_at_mut(target);
                apply(action, curves, &before[operands[0]], &before[operands[1]], &before[operands[2]], &mut after[0]);
            }
            let mut finite = true;
            for &output in outputs {
                for value in &registers[output] {
                    finite &= value.abs() < f64::INFINITY;
                }
            }
            finite
        },
    )
}

#[inline(always)]
fn apply(action: Action, curves: &[Arc<Curve>], a: &Lane, b: &Lane, c: &Lane, out: &mut Lane) {
    macro_rules! each {
        ($lane:ident => $value:expr) => {
            for $lane in 0..WIDTH {
                out[$lane] = $value;
            }
        };
    }
    // Naming the operator outside the loop is what lets the loop be vectorised.
    macro_rules! by_operator {
        ($($op:ident)*) => {
            match action {
                Action::Apply(Op::Exp) => each!(lane => exp(a[lane])),
                $(Action::Apply(Op::$op) => each!(lane => Op::$op.value(a[lane], b[lane], c[lane])),)*
                Action::Apply(op) => each!(lane => op.value(a[lane], b[lane], c[lane])),
                Action::Interpolate(curve) => each!(lane => curves[curve].value(a[lane])),
            }
        };
    }
    by_operator!(Add Mul Neg Div Times Ratio Min Max Sqrt Abs If Less LessEq Greater GreaterEq);
}

/// The exponential to within two units in the last place, with no branch and no table.
#[inline(always)]
fn exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, and leaves that in the lowest bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    let x = x.clamp(-746.0, 710.0);
    let doublings = (x * std::f64::consts::LOG2_E + ROUND) - ROUND;
    let r = x - doublings * LN_2[0] - doublings * LN_2[1];
    let square = r * r;
    let odd = 1.0 / 6.0
        + square
            * (1.0 / 120.0
                + square
                    * (1.0 / 5040.0
                        + square
                            * (1.0 / 362_880.0 + square * (1.0 / 39_916_800.0 + square * (1.0 / 6_227_020_800.0)))));
    let even = 0.5
        + square
            * (1.0 / 24.0
                + square
                    * (1.0 / 720.0
                        + square * (1.0 / 40_320.0 + square * (1.0 / 3_628_800.0 + square * (1.0 / 479_001_600.0)))));
    // In two halves, so that neither power overflows before the result does.
    let half = (0.5 * doublings + ROUND) - ROUND;
    let [first, second] = [(half + (ROUND + 1023.0)).to_bits(), (doublings - half + (ROUND + 1023.0)).to_bits()];
    (1.0 + (r + square * (even + r * odd))) * f64::from_bits(first << 52) * f64::from_bits(second << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_agrees_with_the_librarys_everywhere() {
        for x in (-80_000..80_000).map(|step| f64::from(step) * 0.009_973).chain([f64::INFINITY, f64::NEG_INFINITY]) {
            assert!(exp(x).to_bits().abs_diff(x.exp().to_bits()) <= 2, "{x}");
        }
        assert!(exp(f64::NAN).is_nan() && exp(0.0) == 1.0);
    }
}
