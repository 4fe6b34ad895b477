//! Numbering expressions, so that equal ones get one number.

use crate::expr::{Expr, Function, Op, Variable};
use std::collections::HashMap;
use std::sync::Arc;

/// An index into [`Atoms`], in order of first appearance.
pub type Atom = usize;

#[derive(PartialEq, Eq, Hash)]
enum Key<V> {
    Number(u64),
    Var(V),
    Arg(usize),
    Call(Op, Vec<Atom>),
    /// The name, the body and the arguments.
    Apply(String, Atom, Vec<Atom>),
    Interpolate(usize, Atom),
    /// Two draws are never the same.
    Draw(usize),
}

pub struct Atoms<V> {
    numbers: HashMap<Key<V>, Atom>,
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

    /// The order of the operands of a sum, product, minimum or maximum makes no difference.
    pub fn number(&mut self, expr: &Expr<V>) -> Atom {
        let mut children: Vec<Atom> = expr.children().iter().map(|child| self.number(child)).collect();
        let key = match expr {
            Expr::Number(value) => Key::Number((value + 0.0).to_bits()),
            Expr::Var(variable) => Key::Var(variable.clone()),
            Expr::Arg(index) => Key::Arg(*index),
            Expr::Call(op, _) if op.is_draw() => Key::Draw(self.exprs.len()),
            Expr::Call(op, _) => {
                if op.is_variadic() {
                    children.sort_unstable();
                }
                Key::Call(*op, children)
            }
            Expr::Apply(function, _) => Key::Apply(function.name.clone(), self.body(function), children),
            Expr::Interpolate(curve, _) => Key::Interpolate(Arc::as_ptr(curve) as usize, children[0]),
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
