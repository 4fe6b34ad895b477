//! A lowered expression, with the measures that it is checked by.
//!
//! Named functions stay as calls, but back ends write them out, and a few nested ones can then make a huge formula.
//! So each value keeps count of the size and depth that it would have, without ever being written out here.

use super::reads::Reads;
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Symbol};
use std::sync::Arc;

/// A formula, with what it reads and how large it is once its functions are written out.
#[derive(Clone)]
pub struct Value {
    pub formula: Formula,
    pub reads: Reads,
    /// In operations. It can be far too large for an integer.
    pub size: f64,
    pub depth: usize,
    /// How often each argument of the enclosing function is read.
    argument_uses: Vec<f64>,
}

impl Value {
    fn leaf(formula: Formula, reads: Reads) -> Self {
        Self { formula, reads, size: 1.0, depth: 1, argument_uses: Vec::new() }
    }

    pub fn number(value: f64) -> Self {
        Self::leaf(Expr::Number(value), Reads::NOTHING)
    }

    pub fn symbol(symbol: Symbol) -> Self {
        Self::leaf(Expr::Var(symbol), Reads::of(symbol))
    }

    /// An argument of the enclosing function.
    pub fn argument(index: usize) -> Self {
        let mut argument_uses = vec![0.0; index + 1];
        argument_uses[index] = 1.0;
        Self { argument_uses, ..Self::leaf(Expr::Arg(index), Reads::NOTHING) }
    }

    pub fn operation(op: Op, operands: Vec<Value>) -> Self {
        let reads = if op.is_draw() { Reads::DRAWS } else { Reads::NOTHING };
        // An operator measures as a function of one operation, which reads each argument once.
        let body = Self::leaf(Expr::Number(0.0), reads);
        body.called_with(operands, |operands| Expr::Call(op, operands))
    }

    /// A chain of `and` or `or`, by halves so that a long one is not deep.
    pub fn balanced(op: Op, mut operands: Vec<Value>) -> Self {
        if operands.len() == 1 {
            return operands.remove(0);
        }
        let later = operands.split_off(operands.len().div_ceil(2));
        Self::operation(op, vec![Self::balanced(op, operands), Self::balanced(op, later)])
    }

    /// A call of the function whose body this is. `build` makes the call's formula from those of its operands.
    pub fn called_with(&self, operands: Vec<Value>, build: impl FnOnce(Arc<[Formula]>) -> Formula) -> Self {
        let mut reads = self.reads;
        let mut size = self.size;
        let mut deepest_operand = 0;
        let mut argument_uses: Vec<f64> = Vec::new();
        for (index, operand) in operands.iter().enumerate() {
            // An operand is copied to each place where the body reads it, and counts once even if there is none.
            let copies = self.argument_uses.get(index).map_or(1.0, |uses| uses.max(1.0));
            reads = reads.with(operand.reads);
            size += copies * operand.size;
            deepest_operand = deepest_operand.max(operand.depth);

            argument_uses.resize(argument_uses.len().max(operand.argument_uses.len()), 0.0);
            for (total, uses) in argument_uses.iter_mut().zip(&operand.argument_uses) {
                *total += copies * uses;
            }
        }
        let formula = build(operands.into_iter().map(|operand| operand.formula).collect());
        Self { formula, reads, size, depth: self.depth + deepest_operand, argument_uses }
    }
}

/// The formula with each state read over the whole space.
pub fn over_whole_space(formula: &Formula) -> Formula {
    formula.substitute(&mut |&symbol| {
        Expr::Var(if let Symbol::State(state) = symbol { Symbol::Global(state) } else { symbol })
    })
}
