//! Expression trees over any kind of variable.

use super::{Curve, Op};
use rand::{Rng, RngExt};
use rand_distr::{Poisson, StandardNormal};
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

/// What an expression can read.
pub trait Variable: Clone + Debug + Eq + Hash {}

impl<V: Clone + Debug + Eq + Hash> Variable for V {}

/// Cloning is cheap: branches are shared.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr<V> {
    Number(f64),
    Var(V),
    /// An argument of the enclosing [`Function`].
    Arg(usize),
    Call(Op, Arc<[Expr<V>]>),
    /// A named function, kept by name so that equations can be printed with it.
    Apply(Arc<Function<V>>, Arc<[Expr<V>]>),
    Interpolate(Arc<Curve>, Arc<Expr<V>>),
}

/// A named expression. Its body may read variables as well as its arguments, of which it may have none.
#[derive(Debug, PartialEq)]
pub struct Function<V> {
    pub name: String,
    pub arguments: Vec<String>,
    pub body: Expr<V>,
}

type Translated<V, W> = HashMap<*const Function<V>, Arc<Function<W>>>;

impl<V: Variable> Expr<V> {
    pub fn call(op: Op, operands: impl IntoIterator<Item = Self>) -> Self {
        Self::Call(op, operands.into_iter().collect())
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(Op::Add, 0.0, terms)
    }

    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(Op::Mul, 1.0, factors)
    }

    fn combine(op: Op, neutral: f64, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut operands: Vec<Self> = operands.into_iter().filter(|e| e.as_number() != Some(neutral)).collect();
        if operands.len() > 1 { Self::call(op, operands) } else { operands.pop().unwrap_or(Self::Number(neutral)) }
    }

    pub fn as_number(&self) -> Option<f64> {
        if let Self::Number(value) = self { Some(*value) } else { None }
    }

    /// The operands or arguments, without the body of a named function.
    pub fn children(&self) -> &[Self] {
        match self {
            Self::Call(_, operands) | Self::Apply(_, operands) => operands,
            Self::Interpolate(_, at) => std::slice::from_ref(at),
            _ => &[],
        }
    }

    /// The factors of a product or quotient, with each divisor inverted.
    pub fn factors(&self) -> Vec<Self> {
        match self {
            Expr::Call(Op::Mul, operands) => operands.iter().flat_map(Self::factors).collect(),
            Expr::Call(Op::Div, operands) => {
                let inverses = operands[1].factors().into_iter().map(|factor| Expr::Number(1.0) / factor);
                operands[0].factors().into_iter().chain(inverses).collect()
            }
            _ => vec![self.clone()],
        }
    }

    /// The terms of a sum or the factors of a product, through any nesting; anything else is its own one operand.
    pub fn flattened(&self, op: Op) -> Vec<Self> {
        match self {
            Expr::Call(own, operands) if *own == op => operands.iter().flat_map(|e| e.flattened(op)).collect(),
            _ => vec![self.clone()],
        }
    }

    /// Visits every node, parents first, and the body of a named function wherever it is applied.
    pub fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        if let Self::Apply(function, _) = self {
            function.body.visit(visitor);
        }
        self.children().iter().for_each(|child| child.visit(visitor));
    }

    /// The variables read, each once, in order of appearance.
    pub fn variables(&self) -> Vec<V> {
        let (mut found, mut seen) = (Vec::new(), std::collections::HashSet::new());
        self.visit(&mut |node| match node {
            Self::Var(variable) if seen.insert(variable.clone()) => found.push(variable.clone()),
            _ => {}
        });
        found
    }

    pub fn reads(&self, mut wanted: impl FnMut(&V) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |node| found = found || matches!(node, Self::Var(variable) if wanted(variable)));
        found
    }

    pub fn has_draw(&self) -> bool {
        let mut found = false;
        self.visit(&mut |node| found |= matches!(node, Self::Call(op, _) if op.is_draw()));
        found
    }

    /// Replaces each variable, inside named functions too, which keep their names.
    pub fn substitute<W: Variable>(&self, replace: &mut dyn FnMut(&V) -> Expr<W>) -> Expr<W> {
        self.translate(replace, &mut HashMap::new())
    }

    fn translate<W: Variable>(&self, replace: &mut dyn FnMut(&V) -> Expr<W>, done: &mut Translated<V, W>) -> Expr<W> {
        let children: Vec<Expr<W>> = self.children().iter().map(|child| child.translate(replace, done)).collect();
        match self {
            Self::Number(value) => Expr::Number(*value),
            Self::Var(variable) => replace(variable),
            Self::Arg(index) => Expr::Arg(*index),
            Self::Call(op, _) => Expr::Call(*op, children.into()),
            Self::Interpolate(curve, _) => Expr::Interpolate(curve.clone(), Arc::new(children[0].clone())),
            Self::Apply(function, _) => {
                let key = Arc::as_ptr(function);
                if !done.contains_key(&key) {
                    let body = function.body.translate(replace, done);
                    let (name, arguments) = (function.name.clone(), function.arguments.clone());
                    done.insert(key, Arc::new(Function { name, arguments, body }));
                }
                Expr::Apply(done[&key].clone(), children.into())
            }
        }
    }

    /// The same value with every named function written out and constant parts worked out.
    pub fn inlined(&self) -> Self {
        self.inline(&[])
    }

    fn inline(&self, arguments: &[Self]) -> Self {
        let children: Vec<Self> = self.children().iter().map(|child| child.inline(arguments)).collect();
        let constants: Option<Vec<f64>> = children.iter().map(Self::as_number).collect();
        match (self, constants) {
            (Self::Arg(index), _) => arguments.get(*index).unwrap_or(self).clone(),
            (Self::Apply(function, _), _) => function.body.inline(&children),
            (Self::Interpolate(curve, _), Some(at)) => Self::Number(curve.value(at[0])),
            (Self::Interpolate(curve, _), None) => Self::Interpolate(curve.clone(), Arc::new(children[0].clone())),
            (Self::Call(op, _), Some(operands)) if !op.is_draw() => Self::Number(op.apply(&operands)),
            (Self::Call(Op::If, _), _) if children[0].as_number().is_some_and(|choice| !choice.is_nan()) => {
                children[if children[0].as_number() == Some(0.0) { 2 } else { 1 }].clone()
            }
            (Self::Call(op, _), _) => Self::Call(*op, children.into()),
            _ => self.clone(),
        }
    }

    /// The value, by walking the tree. A [`Program`](super::Program) is faster when it is wanted many times.
    pub fn value(&self, mut read: impl FnMut(&V) -> f64) -> f64 {
        self.walk(&[], &mut read, &mut |_, _, _| f64::NAN)
    }

    /// The value, with each draw taken from `rng`. A draw with impossible arguments is NaN.
    pub fn sample(&self, rng: &mut impl Rng, mut read: impl FnMut(&V) -> f64) -> f64 {
        self.walk(&[], &mut read, &mut |op, a, b| match op {
            Op::Uniform if a <= b => a + (b - a) * rng.random::<f64>(),
            Op::Normal if b >= 0.0 => a + b * rng.sample::<f64, _>(StandardNormal),
            Op::Poisson if a == 0.0 => 0.0,
            Op::Poisson => Poisson::new(a).map_or(f64::NAN, |law| rng.sample(law)),
            _ => f64::NAN,
        })
    }

    /// The value, with `draw` giving the outcome of each draw from its kind and its two arguments.
    pub fn walk(
        &self,
        arguments: &[f64],
        read: &mut dyn FnMut(&V) -> f64,
        draw: &mut dyn FnMut(Op, f64, f64) -> f64,
    ) -> f64 {
        let mut of = |child: &Self| child.walk(arguments, read, draw);
        match self {
            Self::Number(value) => *value,
            Self::Var(variable) => read(variable),
            Self::Arg(index) => arguments.get(*index).copied().unwrap_or(f64::NAN),
            Self::Interpolate(curve, at) => curve.value(of(at)),
            Self::Apply(function, operands) => {
                let values: Vec<f64> = operands.iter().map(of).collect();
                function.body.walk(&values, read, draw)
            }
            Self::Call(op, operands) if op.is_variadic() => {
                operands.iter().map(of).reduce(|left, right| op.value(left, right, 0.0)).unwrap_or(f64::NAN)
            }
            Self::Call(op, operands) => {
                let [a, b, c] = std::array::from_fn(|index| operands.get(index).map_or(0.0, &mut of));
                if op.is_draw() { draw(*op, a, b) } else { op.value(a, b, c) }
            }
        }
    }
}

impl<V> From<f64> for Expr<V> {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl<V: Variable> std::ops::Add for Expr<V> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::sum([self, other])
    }
}

impl<V: Variable> std::ops::Sub for Expr<V> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::sum([self, -other])
    }
}

impl<V: Variable> std::ops::Mul for Expr<V> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::product([self, other])
    }
}

impl<V: Variable> std::ops::Div for Expr<V> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if other.as_number() == Some(1.0) { self } else { Self::call(Op::Div, [self, other]) }
    }
}

impl<V: Variable> std::ops::Neg for Expr<V> {
    type Output = Self;
    fn neg(self) -> Self {
        self.as_number().map_or_else(|| Self::call(Op::Neg, [self.clone()]), |value| Self::Number(0.0 - value))
    }
}
