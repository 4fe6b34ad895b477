//! Expression trees over any kind of variable: building them, looking through them and evaluating them.
//!
//! A tree never changes once it is made, so trees share their branches. Each method that changes something gives a new
//! tree. The arithmetic operators build trees too, and leave out an added 0 or a factor of 1.
//!
//! The walks take their closures as `dyn`, since a copy for each of hundreds of callers would slow the build.

use super::curve::Curve;
use super::op::Op;
use rand::{Rng, RngExt};
use rand_distr::{Poisson, StandardNormal};
use std::collections::{HashMap, HashSet};
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

/// What an expression can read.
pub trait Variable: Clone + Debug + Eq + Hash {}

impl<V: Clone + Debug + Eq + Hash> Variable for V {}

/// An expression that reads variables of type `V`. Cloning is cheap: branches are shared.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr<V> {
    Number(f64),
    Var(V),
    /// An argument of the enclosing [`Function`].
    Arg(usize),
    /// An operator or a built-in function, with its operands.
    Call(Op, Arc<[Expr<V>]>),
    /// A named function, kept by name so that equations can be printed with it.
    Apply(Arc<Function<V>>, Arc<[Expr<V>]>),
    /// A tabulated function, with its argument.
    Interpolate(Arc<Curve>, Arc<Expr<V>>),
}

/// A named expression. Its body may read variables as well as its arguments, of which it may have none.
#[derive(Debug, PartialEq)]
pub struct Function<V> {
    pub name: String,
    pub arguments: Vec<String>,
    pub body: Expr<V>,
}

/// The functions that a substitution has been through, by address, so that each is translated once and stays shared.
type Translated<V, W> = HashMap<*const Function<V>, Arc<Function<W>>>;

impl<V> Function<V> {
    /// A function of the same name and arguments.
    pub(super) fn with_body<W>(&self, body: Expr<W>) -> Function<W> {
        Function { name: self.name.clone(), arguments: self.arguments.clone(), body }
    }
}

impl<V: Variable> Expr<V> {
    pub fn call(op: Op, operands: impl IntoIterator<Item = Self>) -> Self {
        Self::Call(op, Vec::from_iter(operands).into())
    }

    /// Defines a named function and applies it at once. Each argument comes with its name, and `body` reads them as
    /// [`Expr::Arg`] in the same order.
    pub fn named<const N: usize>(name: &str, arguments: [(&str, Self); N], body: Self) -> Self {
        let names = arguments.iter().map(|&(name, _)| name.into()).collect();
        let values = arguments.into_iter().map(|(_, value)| value).collect();
        let function = Function { name: name.into(), arguments: names, body };
        Self::Apply(Arc::new(function), values)
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(Op::Add, 0.0, terms.into_iter().collect())
    }

    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        Self::combine(Op::Mul, 1.0, factors.into_iter().collect())
    }

    /// `op` over those operands that are not its `neutral` number.
    fn combine(op: Op, neutral: f64, mut operands: Vec<Self>) -> Self {
        operands.retain(|operand| operand.as_number() != Some(neutral));
        if operands.len() > 1 { Self::call(op, operands) } else { operands.pop().unwrap_or(Self::Number(neutral)) }
    }

    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        if exponent.as_number() == Some(1.0) { self } else { Self::call(Op::Pow, [self, exponent]) }
    }

    /// Whether it is the number 0.
    pub fn is_zero(&self) -> bool {
        self.as_number() == Some(0.0)
    }

    pub fn as_number(&self) -> Option<f64> {
        if let Self::Number(value) = self { Some(*value) } else { None }
    }

    /// The operands or arguments, without the body of a named function.
    pub fn children(&self) -> &[Self] {
        match self {
            Self::Call(_, operands) | Self::Apply(_, operands) => operands,
            Self::Interpolate(_, at) => std::slice::from_ref(at),
            Self::Number(_) | Self::Var(_) | Self::Arg(_) => &[],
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
            Expr::Call(outer, operands) if *outer == op => operands.iter().flat_map(|e| e.flattened(op)).collect(),
            _ => vec![self.clone()],
        }
    }

    /// Visits every node, parents first, and the body of a named function wherever it is applied.
    pub fn visit(&self, visitor: &mut dyn FnMut(&Self)) {
        visitor(self);
        if let Self::Apply(function, _) = self {
            function.body.visit(visitor);
        }
        for child in self.children() {
            child.visit(visitor);
        }
    }

    /// The variables read, each once, in order of appearance.
    pub fn variables(&self) -> Vec<V> {
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        self.visit(&mut |node| {
            if let Self::Var(variable) = node
                && seen.insert(variable.clone())
            {
                found.push(variable.clone());
            }
        });
        found
    }

    /// Whether it reads any variable that is `wanted`, itself or through a named function.
    pub fn reads(&self, mut wanted: impl FnMut(&V) -> bool) -> bool {
        self.reads_any(&mut wanted)
    }

    fn reads_any(&self, wanted: &mut dyn FnMut(&V) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |node| found = found || matches!(node, Self::Var(variable) if wanted(variable)));
        found
    }

    /// Whether any part of it is random.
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
                    done.insert(key, Arc::new(function.with_body(body)));
                }
                Expr::Apply(done[&key].clone(), children.into())
            }
        }
    }

    /// The same value with every named function written out and constant parts worked out.
    pub fn inlined(&self) -> Self {
        self.inline(&[])
    }

    /// `arguments` are those of the function whose body this is, already inlined.
    fn inline(&self, arguments: &[Self]) -> Self {
        let children: Vec<Self> = self.children().iter().map(|child| child.inline(arguments)).collect();
        match self {
            Self::Number(_) | Self::Var(_) => self.clone(),
            Self::Arg(index) => arguments.get(*index).unwrap_or(self).clone(),
            Self::Apply(function, _) => function.body.inline(&children),
            Self::Interpolate(curve, _) => match children[0].as_number() {
                Some(at) => Self::Number(curve.value(at)),
                None => Self::Interpolate(curve.clone(), Arc::new(children[0].clone())),
            },
            Self::Call(op, _) => Self::fold_constants(*op, children),
        }
    }

    /// A call, or its value if the operands are numbers, or the branch that an `if` is sure to take.
    fn fold_constants(op: Op, operands: Vec<Self>) -> Self {
        let numbers: Option<Vec<f64>> = operands.iter().map(Self::as_number).collect();
        if let Some(numbers) = numbers
            && !op.is_draw()
        {
            return Self::Number(op.apply(&numbers));
        }
        if op == Op::If
            && let Some(condition) = operands[0].as_number()
            && !condition.is_nan()
        {
            let branch = if condition == 0.0 { &operands[2] } else { &operands[1] };
            return branch.clone();
        }
        Self::Call(op, operands.into())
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
        let mut value_of = |child: &Self| child.walk(arguments, read, draw);
        match self {
            Self::Number(value) => *value,
            Self::Var(variable) => read(variable),
            Self::Arg(index) => arguments.get(*index).copied().unwrap_or(f64::NAN),
            Self::Interpolate(curve, at) => curve.value(value_of(at)),
            Self::Apply(function, operands) => {
                let values: Vec<f64> = operands.iter().map(value_of).collect();
                function.body.walk(&values, read, draw)
            }
            Self::Call(op, operands) if op.is_variadic() => {
                operands.iter().map(value_of).reduce(|left, right| op.value(left, right, 0.0)).unwrap_or(f64::NAN)
            }
            Self::Call(op, operands) => {
                let a = operands.first().map_or(0.0, &mut value_of);
                let b = operands.get(1).map_or(0.0, &mut value_of);
                let c = operands.get(2).map_or(0.0, &mut value_of);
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
        match self.as_number() {
            // Subtracting never gives −0, as negating would.
            Some(value) => Self::Number(0.0 - value),
            None => Self::call(Op::Neg, [self]),
        }
    }
}
