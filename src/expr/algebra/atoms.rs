//! Numbering expressions, so that equal ones get one number (hash-consing).
//!
//! An *atom* is a part of an expression that the normal form does not take apart, such as a variable or `exp(x)`. Once
//! atoms have numbers, like terms are found by comparing lists of numbers.

use crate::expr::{Expr, Function, Op, Variable};
use std::collections::HashMap;
use std::sync::Arc;

/// An index into [`Atoms`], in order of first appearance.
pub type Atom = usize;

/// A node with its children as atoms. Expressions are equal if their keys are.
#[derive(PartialEq, Eq, Hash)]
enum NodeKey<V> {
    /// Its bits.
    Number(u64),
    Var(V),
    Arg(usize),
    Call(Op, Vec<Atom>),
    /// The name, the body and the arguments.
    Apply(String, Atom, Vec<Atom>),
    /// The curve's address, and the argument.
    Interpolate(usize, Atom),
    /// Two draws are never the same.
    Draw(usize),
}

/// The expressions that have been numbered.
pub struct Atoms<V> {
    numbers: HashMap<NodeKey<V>, Atom>,
    exprs: Vec<Expr<V>>,
    /// Each function's body. Holding the function keeps its address from being used again.
    bodies: HashMap<*const Function<V>, (Arc<Function<V>>, Atom)>,
}

impl<V: Variable> Atoms<V> {
    pub fn new() -> Self {
        Self { numbers: HashMap::new(), exprs: Vec::new(), bodies: HashMap::new() }
    }

    pub fn expr(&self, atom: Atom) -> &Expr<V> {
        &self.exprs[atom]
    }

    /// The number of an expression, which is new unless an equal one has been numbered.
    ///
    /// The order of the operands of a sum, product, minimum or maximum makes no difference.
    pub fn number(&mut self, expr: &Expr<V>) -> Atom {
        let mut children: Vec<Atom> = expr.children().iter().map(|child| self.number(child)).collect();
        let key = match expr {
            Expr::Number(value) => NodeKey::Number((value + 0.0).to_bits()),
            Expr::Var(variable) => NodeKey::Var(variable.clone()),
            Expr::Arg(index) => NodeKey::Arg(*index),
            Expr::Call(op, _) if op.is_draw() => NodeKey::Draw(self.exprs.len()),
            Expr::Call(op, _) => {
                if op.is_variadic() {
                    children.sort_unstable();
                }
                NodeKey::Call(*op, children)
            }
            Expr::Apply(function, _) => NodeKey::Apply(function.name.clone(), self.body(function), children),
            Expr::Interpolate(curve, _) => NodeKey::Interpolate(Arc::as_ptr(curve) as usize, children[0]),
        };
        *self.numbers.entry(key).or_insert_with(|| {
            self.exprs.push(expr.clone());
            self.exprs.len() - 1
        })
    }

    fn body(&mut self, function: &Arc<Function<V>>) -> Atom {
        if let Some((_, body)) = self.bodies.get(&Arc::as_ptr(function)) {
            return *body;
        }
        let body = self.number(&function.body);
        self.bodies.insert(Arc::as_ptr(function), (function.clone(), body));
        body
    }
}
