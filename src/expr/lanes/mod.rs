//! A tape run over many points at once, in the widest vector instructions that the processor has.
//! No multiplication is fused with an addition, so every processor gives the same bits.

mod functions;

use super::Op;
use super::tape::{Code, Tape};

/// The points in a stretch.
pub const WIDTH: usize = 128;

/// Runs a closure, which has to be `#[inline(always)]`, with the widest vector instructions that the processor has.
/// Asking for `FnOnce` matters: any other closure is called through a shim that is compiled without them.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Aligned, so that no vector straddles two lines of the cache.
#[derive(Clone, Debug)]
#[repr(align(64))]
struct Lane([f64; WIDTH]);

/// Adding this changes nothing, not even the sign of a zero. The first lane is full of it.
const NOTHING: f64 = -0.0;

/// `factor`·lane + `shift`. Signs and constants ride on the step that reads them, which halves the passes over lanes.
#[derive(Clone, Copy, Debug)]
struct Operand {
    lane: usize,
    factor: f64,
    shift: f64,
}

impl Operand {
    fn of_lane(lane: usize) -> Self {
        Self { lane, factor: 1.0, shift: NOTHING }
    }

    fn constant(value: f64) -> Self {
        Self { shift: value, ..Self::of_lane(0) }
    }

    fn as_constant(self) -> Option<f64> {
        (self.lane == 0).then_some(self.shift)
    }

    /// The result of an operation with a constant, if it can ride along and still round as it would alone.
    fn folded(self, code: Code, other: Self) -> Option<Self> {
        if self.lane == 0 || self.shift.to_bits() != NOTHING.to_bits() {
            return None;
        }
        match (code, other.as_constant()) {
            (Code::Op(Op::Neg), _) => Some(Self { factor: -self.factor, ..self }),
            (Code::Op(Op::Add), Some(shift)) => Some(Self { shift, ..self }),
            (Code::Op(Op::Mul), Some(by)) if self.factor.abs() == 1.0 => {
                Some(Self { factor: self.factor * by, ..self })
            }
            _ => None,
        }
    }
}

/// After the first lane come those of the inputs, and then one for each step.
#[derive(Clone, Debug)]
pub(super) struct Lanes {
    lanes: Vec<Lane>,
    steps: Vec<(Code, [Operand; 3])>,
    outputs: Vec<usize>,
}

impl Lanes {
    pub fn new(tape: &Tape, inputs: usize) -> Self {
        let mut registers: Vec<Operand> = tape.start.iter().map(|&value| Operand::constant(value)).collect();
        (0..inputs).for_each(|input| registers[input] = Operand::of_lane(1 + input));
        let mut steps = Vec::new();
        let mut write = |code: Code, operands: [Operand; 3]| {
            steps.push((code, operands));
            Operand::of_lane(inputs + steps.len())
        };
        for step in &tape.steps {
            let [a, b, c] = step.operands.map(|register| registers[register as usize]);
            let folded = a.folded(step.code, b).or_else(|| b.folded(step.code, a));
            registers[step.target as usize] = folded.unwrap_or_else(|| write(step.code, [a, b, c]));
        }
        let output = |&register: &u32| match registers[register as usize] {
            own if own.factor == 1.0 && own.shift.to_bits() == NOTHING.to_bits() => own.lane,
            own => write(Code::Op(Op::Add), [own, Operand::constant(NOTHING), own]).lane,
        };
        let outputs = tape.outputs.iter().map(output).collect();
        Self { lanes: vec![Lane([NOTHING; WIDTH]); 1 + inputs + steps.len()], steps, outputs }
    }

    pub fn input(&mut self, index: usize) -> &mut [f64; WIDTH] {
        &mut self.lanes[1 + index].0
    }

    pub fn output(&self, index: usize) -> &[f64; WIDTH] {
        &self.lanes[self.outputs[index]].0
    }

    /// Tells whether all the outputs are finite. `meanwhile` is given the number of each step before it runs.
    pub fn run(&mut self, tape: &Tape, meanwhile: &dyn Fn(usize)) -> bool {
        let Self { lanes, steps, outputs } = self;
        vectorised(
            #[inline(always)]
            || {
                let first = lanes.len() - steps.len();
                for (index, (code, operands)) in steps.iter().enumerate() {
                    meanwhile(index);
                    let (before, after) = lanes.split_at_mut(first + index);
                    apply(*code, tape, *operands, before, &mut after[0].0);
                }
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

#[inline(always)]
fn apply(code: Code, tape: &Tape, [a, b, c]: [Operand; 3], lanes: &[Lane], out: &mut [f64; WIDTH]) {
    let power = if code == Code::Op(Op::Pow) { b.as_constant() } else { None };
    let (first, second, third) = (&lanes[a.lane].0, &lanes[b.lane].0, &lanes[c.lane].0);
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
    // Naming the operator outside the loop is what lets the loop be vectorised.
    macro_rules! by_operator {
        ($($op:ident)*) => {
            match code {
                Code::Op(Op::Exp) => functions::exp(#[inline(always)] |at| a.factor * first[at] + a.shift, out),
                Code::Op(Op::Tanh) => functions::tanh(#[inline(always)] |at| a.factor * first[at] + a.shift, out),
                _ if power == Some(2.0) => each!(|a, _, _| a * a),
                _ if power == Some(3.0) => each!(|a, _, _| a * a * a),
                _ if power == Some(4.0) => each!(|a, _, _| a * a * a * a),
                $(Code::Op(Op::$op) => each!(|a, b, c| Op::$op.value(a, b, c)),)*
                Code::Op(op) | Code::Share(op) => each!(|a, b, c| op.value(a, b, c)),
                Code::Interpolate(curve) => each!(|a, _, _| tape.curves[curve as usize].value(a)),
            }
        };
    }
    by_operator!(Add Mul Neg Div Times Ratio Min Max Sqrt Abs If Less LessEq Greater GreaterEq);
}
