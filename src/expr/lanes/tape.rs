//! A tape rewritten to run on lanes.
//!
//! Each instruction is a pass over memory, so there should be few. An instruction reads each operand as
//! `factor · lane + shift`, and a negation, or a sum or product with a constant, is folded into the operands of the
//! instructions that read it. That is done only where the result rounds as it would have alone.

use super::functions;
use super::vector::{WIDTH, vectorised};
use crate::expr::op::Op;
use crate::expr::tape::{Opcode, Tape};

/// Adding this changes nothing, not even the sign of a zero.
const NO_SHIFT: f64 = -0.0;
/// The lane that is full of [`NO_SHIFT`]. A constant is this lane, shifted.
const CONSTANT_LANE: usize = 0;
const FIRST_INPUT_LANE: usize = 1;

/// Aligned, so that no vector straddles two lines of the cache.
#[derive(Clone, Debug)]
#[repr(align(64))]
struct Lane([f64; WIDTH]);

/// `factor · lane + shift`.
#[derive(Clone, Copy, Debug)]
struct LaneOperand {
    lane: usize,
    factor: f64,
    shift: f64,
}

impl LaneOperand {
    fn of_lane(lane: usize) -> Self {
        Self { lane, factor: 1.0, shift: NO_SHIFT }
    }

    fn constant(value: f64) -> Self {
        Self { lane: CONSTANT_LANE, factor: 1.0, shift: value }
    }

    fn as_constant(self) -> Option<f64> {
        (self.lane == CONSTANT_LANE).then_some(self.shift)
    }

    fn is_shifted(self) -> bool {
        self.shift.to_bits() != NO_SHIFT.to_bits()
    }

    /// The result of an operation on this and `other` as an operand, if it can be one and round the same.
    fn folded(self, opcode: Opcode, other: Self) -> Option<Self> {
        if self.lane == CONSTANT_LANE || self.is_shifted() {
            return None;
        }
        match (opcode, other.as_constant()) {
            (Opcode::Op(Op::Neg), _) => Some(Self { factor: -self.factor, ..self }),
            (Opcode::Op(Op::Add), Some(shift)) => Some(Self { shift, ..self }),
            (Opcode::Op(Op::Mul), Some(by)) if self.factor.abs() == 1.0 => {
                Some(Self { factor: self.factor * by, ..self })
            }
            _ => None,
        }
    }
}

/// Each writes a lane of its own.
#[derive(Clone, Debug)]
struct LaneInstruction {
    opcode: Opcode,
    operands: [LaneOperand; 3],
}

#[derive(Clone, Debug)]
pub struct LaneTape {
    /// The constant lane, then those of the inputs, and then one for each instruction.
    lanes: Vec<Lane>,
    instructions: Vec<LaneInstruction>,
    /// For each expression, the lane that ends with its result.
    outputs: Vec<usize>,
}

impl LaneTape {
    pub fn new(tape: &Tape, inputs: usize) -> Self {
        // What each register of the tape has become.
        let mut registers: Vec<LaneOperand> = tape.start.iter().map(|&value| LaneOperand::constant(value)).collect();
        for (input, register) in registers[..inputs].iter_mut().enumerate() {
            *register = LaneOperand::of_lane(FIRST_INPUT_LANE + input);
        }

        let first_result = FIRST_INPUT_LANE + inputs;
        let mut instructions = Vec::new();
        let mut write = |opcode: Opcode, operands: [LaneOperand; 3]| {
            let lane = first_result + instructions.len();
            instructions.push(LaneInstruction { opcode, operands });
            LaneOperand::of_lane(lane)
        };
        for instruction in &tape.instructions {
            let opcode = instruction.opcode;
            let [a, b, c] = instruction.operands.map(|register| registers[register as usize]);
            let folded = a.folded(opcode, b).or_else(|| b.folded(opcode, a));
            registers[instruction.target as usize] = folded.unwrap_or_else(|| write(opcode, [a, b, c]));
        }

        // An output has no later instruction to apply its factor and shift, so it may need one of its own.
        let mut outputs = Vec::new();
        for &register in &tape.outputs {
            let mut output = registers[register as usize];
            if output.factor != 1.0 || output.is_shifted() {
                output = write(Opcode::Op(Op::Add), [output, LaneOperand::constant(NO_SHIFT), output]);
            }
            outputs.push(output.lane);
        }

        let lanes = vec![Lane([NO_SHIFT; WIDTH]); first_result + instructions.len()];
        Self { lanes, instructions, outputs }
    }

    pub fn input(&mut self, index: usize) -> &mut [f64; WIDTH] {
        &mut self.lanes[FIRST_INPUT_LANE + index].0
    }

    pub fn output(&self, index: usize) -> &[f64; WIDTH] {
        &self.lanes[self.outputs[index]].0
    }

    /// Tells whether all the outputs are finite. `meanwhile` is given the number of each instruction before it runs.
    pub fn run(&mut self, tape: &Tape, meanwhile: &dyn Fn(usize)) -> bool {
        let Self { lanes, instructions, outputs } = self;
        vectorised(
            #[inline(always)]
            || {
                let first_result = lanes.len() - instructions.len();
                for (index, instruction) in instructions.iter().enumerate() {
                    meanwhile(index);
                    let (earlier, later) = lanes.split_at_mut(first_result + index);
                    execute(instruction, tape, earlier, &mut later[0].0);
                }

                // With no early exit, this loop is vectorised too.
                let mut finite = true;
                for &output in outputs.iter() {
                    for value in &lanes[output].0 {
                        finite &= value.abs() < f64::INFINITY;
                    }
                }
                finite
            },
        )
    }
}

/// Runs one instruction at every point of a stretch.
#[inline(always)]
fn execute(instruction: &LaneInstruction, tape: &Tape, lanes: &[Lane], out: &mut [f64; WIDTH]) {
    let LaneInstruction { opcode, operands: [a, b, c] } = *instruction;
    let power = if opcode == Opcode::Op(Op::Pow) { b.as_constant() } else { None };
    let first = &lanes[a.lane].0;
    let second = &lanes[b.lane].0;
    let third = &lanes[c.lane].0;

    // A loop over the points, written as if it took a closure of the three operands.
    macro_rules! each {
        (|$a:pat_param, $b:pat_param, $c:pat_param| $value:expr) => {
            for at in 0..WIDTH {
                let $a = a.factor * first[at] + a.shift;
                let $b = b.factor * second[at] + b.shift;
                let $c = c.factor * third[at] + c.shift;
                out[at] = $value;
            }
        };
    }
    // Each listed operator gets a loop of its own. Naming the operator outside the loop lets the loop be vectorised.
    macro_rules! by_operator {
        ($($op:ident)*) => {
            match opcode {
                Opcode::Op(Op::Exp) => functions::exp(#[inline(always)] |at| a.factor * first[at] + a.shift, out),
                Opcode::Op(Op::Tanh) => functions::tanh(#[inline(always)] |at| a.factor * first[at] + a.shift, out),
                _ if power == Some(2.0) => each!(|a, _, _| a * a),
                _ if power == Some(3.0) => each!(|a, _, _| a * a * a),
                _ if power == Some(4.0) => each!(|a, _, _| a * a * a * a),
                $(Opcode::Op(Op::$op) => each!(|a, b, c| Op::$op.value(a, b, c)),)*
                Opcode::Op(op) | Opcode::Share(op) => each!(|a, b, c| op.value(a, b, c)),
                Opcode::Interpolate(curve) => each!(|a, _, _| tape.curves[curve as usize].value(a)),
            }
        };
    }
    by_operator!(Add Mul Neg Div Times Ratio Min Max Sqrt Abs If Less LessEq Greater GreaterEq);
}
