//! The normal form: a sum of terms, each a number times whole powers of things that are not taken apart.
//!
//! Wherever an expression is defined, its normal form has the same value but for rounding. The normal form may be
//! defined in more places: `x / x` becomes 1, but `ratio(x, x)` stays.

use super::atoms::{Atom, Atoms};
use super::polynomial::{Polynomial, Term};
use crate::expr::{Expr, Op, Variable};
use std::collections::HashMap;

/// A product is multiplied out only if it has one sum, of at most this many terms, and no denominator.
const DISTRIBUTED_TERMS: usize = 64;
/// [`Expr::expanded`] gives up on a product of more terms than this.
const EXPANDED_TERMS: usize = 20_000;
/// A higher power of a product is kept whole, as its factors might overflow one by one.
const DISTRIBUTED_POWER: i32 = 4;

/// One term of an [expanded](Expr::expanded) expression.
#[derive(Clone, Debug)]
pub struct Monomial<V> {
    /// The part that reads none of the chosen variables.
    pub coefficient: Expr<V>,
    /// The rest, with powers that are not zero. Only one with a negative power can be a sum.
    pub factors: Vec<(Expr<V>, i32)>,
}

impl<V: Variable> Monomial<V> {
    pub fn expr(&self) -> Expr<V> {
        quotient(self.coefficient.clone(), 1.0, self.factors.iter().cloned())
    }
}

impl<V: Variable> Expr<V> {
    /// The normal form, with like terms collected. Named functions keep their names and bodies.
    pub fn simplified(&self) -> Self {
        Simplifier::new(&|_| 0, Form::Plain).simplify(self)
    }

    /// The normal form as a paper would set it. Variables of rank 0 are coefficients: terms that differ only in
    /// those are joined, as in (β − μ) X. Factors are ordered by rank, a function of other variables having rank 1.
    pub fn collected(&self, rank: impl Fn(&V) -> usize) -> Self {
        Simplifier::new(&rank, Form::Collected).simplify(self)
    }

    /// Multiplied out as a polynomial in whatever reads a chosen variable. None if that takes too many terms.
    pub fn expanded(&self, chosen: impl Fn(&V) -> bool) -> Option<Vec<Monomial<V>>> {
        let rank = |variable: &V| usize::from(chosen(variable));
        let mut simplifier = Simplifier::new(&rank, Form::Expanded);
        let polynomial = simplifier.polynomial(self);
        let monomials = simplifier.grouped(polynomial).into_iter().map(|(coefficient, factors)| Monomial {
            coefficient: simplifier.write(&coefficient),
            factors: factors.into_iter().map(|(atom, power)| (simplifier.atoms.expr(atom).clone(), power)).collect(),
        });
        let monomials = monomials.collect();
        (!simplifier.gave_up).then_some(monomials)
    }

    /// Whether the two have one normal form.
    pub fn same_as(&self, other: &Self) -> bool {
        self == other || (self.clone() - other.clone()).simplified().is_zero()
    }

    /// Whether it is the number 0.
    pub fn is_zero(&self) -> bool {
        self.as_number() == Some(0.0)
    }

    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        if exponent.as_number() == Some(1.0) { self } else { Self::call(Op::Pow, [self, exponent]) }
    }
}

fn quotient<V: Variable>(top: Expr<V>, bottom: f64, factors: impl Iterator<Item = (Expr<V>, i32)>) -> Expr<V> {
    let (mut above, mut below) = (vec![top], vec![Expr::Number(bottom)]);
    for (base, power) in factors {
        if power > 0 { &mut above } else { &mut below }.push(base.pow(f64::from(power).abs()));
    }
    Expr::product(above) / Expr::product(below)
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Plain,
    /// Terms that differ only in factors of rank 0 are joined.
    Collected,
    /// Every sum whose rank is above 0 is multiplied out.
    Expanded,
}

struct Simplifier<'a, V> {
    atoms: Atoms<V>,
    /// The atoms that stand for sums.
    sums: HashMap<Atom, Polynomial>,
    rank: &'a dyn Fn(&V) -> usize,
    ranks: HashMap<Atom, usize>,
    form: Form,
    gave_up: bool,
}

impl<'a, V: Variable> Simplifier<'a, V> {
    fn new(rank: &'a dyn Fn(&V) -> usize, form: Form) -> Self {
        Self { atoms: Atoms::new(), sums: HashMap::new(), rank, ranks: HashMap::new(), form, gave_up: false }
    }

    fn simplify(&mut self, expr: &Expr<V>) -> Expr<V> {
        let polynomial = self.polynomial(expr);
        self.write(&polynomial)
    }

    fn polynomial(&mut self, expr: &Expr<V>) -> Polynomial {
        match expr {
            Expr::Number(value) => Term::constant(*value).into(),
            Expr::Call(Op::Add, terms) => terms.iter().flat_map(|term| self.polynomial(term).terms).collect(),
            Expr::Call(Op::Neg, operand) => self.polynomial(&operand[0]).times(&Term::constant(-1.0).into()),
            Expr::Call(Op::Mul | Op::Div | Op::Pow, _) => {
                let mut product = Term::constant(1.0);
                self.gather(expr, 1, &mut product);
                self.distribute(product.tidied())
            }
            Expr::Call(op, operands) if !op.is_draw() => self.call(*op, operands),
            _ => {
                let children = expr.children().iter().map(|child| self.simplify(child)).collect();
                self.atom(&expr.with_children(children))
            }
        }
    }

    fn atom(&mut self, expr: &Expr<V>) -> Polynomial {
        Term::atom(self.atoms.number(expr)).into()
    }

    /// Multiplies `product` by a power of `expr`. Sums stay whole, so that they can cancel.
    fn gather(&mut self, expr: &Expr<V>, power: i32, product: &mut Term) {
        match expr {
            Expr::Call(Op::Mul, factors) => factors.iter().for_each(|factor| self.gather(factor, power, product)),
            Expr::Call(Op::Neg, operand) => {
                product.absorb(&Term::constant(-1.0), power);
                self.gather(&operand[0], power, product);
            }
            Expr::Call(Op::Div, pair) => {
                self.gather(&pair[0], power, product);
                self.gather(&pair[1], -power, product);
            }
            Expr::Call(Op::Pow, pair) => self.gather_power(&pair[0], &pair[1], power, product),
            _ => {
                let polynomial = self.polynomial(expr);
                product.absorb(&self.as_term(polynomial), power);
            }
        }
    }

    fn gather_power(&mut self, base: &Expr<V>, exponent: &Expr<V>, power: i32, product: &mut Term) {
        let exponent = self.simplify(exponent);
        let whole = exponent.as_number().filter(|n| n.fract() == 0.0 && (n * f64::from(power)).abs() < 1e6);
        let whole = whole.map(|n| n as i32 * power);
        if let Some(total) =
            whole.filter(|total| total.abs() <= if self.form == Form::Expanded { 64 } else { DISTRIBUTED_POWER })
        {
            return self.gather(base, total, product);
        }
        let base = self.simplify(base);
        let value = base.as_number().zip(exponent.as_number()).map(|(base, exponent)| base.powf(exponent));
        let (factor, power) = match (base.as_number(), whole) {
            (Some(number), Some(total)) => (Term::constant(number), total),
            (Some(1.0), _) => return,
            (_, Some(total)) if !matches!(base, Expr::Call(Op::Add, _)) => {
                (Term::atom(self.atoms.number(&base)), total)
            }
            _ => match value.filter(|value| value.fract() == 0.0 || !value.is_finite()) {
                Some(value) => (Term::constant(value), power),
                None => (Term::atom(self.atoms.number(&base.pow(exponent))), power),
            },
        };
        product.absorb(&factor, power);
    }

    /// The polynomial as one factor.
    fn as_term(&mut self, mut polynomial: Polynomial) -> Term {
        if polynomial.terms.len() <= 1 {
            return polynomial.terms.pop().unwrap_or(Term::constant(0.0));
        }
        let expr = self.write(&polynomial);
        let atom = self.atoms.number(&expr);
        self.sums.entry(atom).or_insert(polynomial);
        Term::atom(atom)
    }

    fn distribute(&mut self, mut product: Term) -> Polynomial {
        let mut sums = product.factors.clone();
        sums.retain(|factor| self.sums.contains_key(&factor.0));
        let lone = matches!(sums[..], [(sum, 1)] if product.factors.len() == 1
            || (self.sums[&sum].terms.len() <= DISTRIBUTED_TERMS && product.factors.iter().all(|factor| factor.1 > 0)));
        if self.form == Form::Expanded && !(lone && product.factors.len() == 1) {
            sums.retain(|&(sum, power)| power > 0 && self.rank_of(sum) > 0);
        } else if !lone {
            sums.clear();
        }
        if !product.coefficient.value().is_finite() {
            return product.into();
        }
        product.factors.retain(|factor| !sums.contains(factor));
        let mut result = Polynomial::from(product);
        for sum in sums.into_iter().flat_map(|(sum, power)| std::iter::repeat_n(sum, power as usize)) {
            let sum = &self.sums[&sum];
            if result.terms.len() > 1 && result.terms.len() * sum.terms.len() > EXPANDED_TERMS {
                self.gave_up = true;
                break;
            }
            result = result.times(sum);
        }
        result
    }

    fn call(&mut self, op: Op, operands: &[Expr<V>]) -> Polynomial {
        use Op::*;
        // Where a value jumps, a change of rounding is a change of value: floor(x / 49 * 49) is not floor(x).
        let jumps = matches!(op, Less | LessEq | Greater | GreaterEq | Equal | NotEqual | Floor | Ceil | Mod);
        let form = self.form;
        self.form = if form == Form::Expanded { Form::Plain } else { form };
        let (operands, values): (Vec<Expr<V>>, Vec<Option<f64>>) = (operands.iter())
            .map(|operand| {
                if jumps && !is_whole_arithmetic(operand) {
                    return (operand.clone(), is_closed(operand).then(|| operand.value(|_| f64::NAN)));
                }
                let polynomial = self.polynomial(operand);
                (self.write(&polynomial), polynomial.as_constant())
            })
            .unzip();
        self.form = form;
        if let Some(value) = values.iter().copied().collect::<Option<Vec<f64>>>().map(|values| op.apply(&values))
            && (value.fract() == 0.0 || !value.is_finite() || matches!(op, Abs | Min | Max | Mod))
        {
            return Term::constant(value).into();
        }
        let operand = |index: usize| operands[index].clone();
        let plainer = match (op, &values[..]) {
            (If, [Some(choice), ..]) if !choice.is_nan() => operand(if *choice == 0.0 { 2 } else { 1 }),
            (If, _) if operands[1] == operands[2] => operand(1),
            (Ratio | And, [Some(0.0), _] | [_, Some(0.0)]) | (Times, [Some(0.0), _]) => Expr::Number(0.0),
            (Ratio, [_, Some(_)]) => operand(0) / operand(1),
            (Times, [Some(value), _] | [_, Some(value)]) if value.is_finite() => operand(0) * operand(1),
            (Or, [Some(value), _] | [_, Some(value)]) if value.abs() > 0.0 => Expr::Number(1.0),
            (Kummer, [_, Some(0.0)]) => Expr::Number(1.0),
            (Min | Max, _) if operands.iter().all(|other| *other == operands[0]) => operand(0),
            _ => return self.atom(&Expr::call(op, operands)),
        };
        self.polynomial(&plainer)
    }

    fn rank_of(&mut self, atom: Atom) -> usize {
        *self.ranks.entry(atom).or_insert_with(|| match self.atoms.expr(atom) {
            Expr::Var(variable) => (self.rank)(variable),
            compound => usize::from(compound.reads(|variable| (self.rank)(variable) > 0)),
        })
    }

    /// The terms that share their factors of rank above 0, as those factors with the sum of the rest.
    fn grouped(&mut self, polynomial: Polynomial) -> Vec<(Polynomial, Vec<(Atom, i32)>)> {
        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for term in polynomial.terms {
            let (ranked, factors): (Vec<_>, _) = term.factors.iter().partition(|factor| self.rank_of(factor.0) > 0);
            let place = *places.entry(ranked.clone()).or_insert_with(|| {
                groups.push((Polynomial { terms: Vec::new() }, ranked));
                groups.len() - 1
            });
            groups[place].0.terms.push(Term { factors, ..term });
        }
        groups
    }

    /// The terms that share their factors of rank above 0, joined into one.
    fn joined(&mut self, polynomial: Polynomial) -> Vec<Term> {
        let mut terms = Vec::new();
        for (coefficient, factors) in self.grouped(polynomial) {
            if factors.is_empty() {
                terms.extend(coefficient.terms);
                continue;
            }
            // A sign or a number that all of them have stands before the bracket.
            let (first, values) =
                (coefficient.terms[0].coefficient, coefficient.terms.iter().map(|term| term.coefficient.value()));
            let size = if values.clone().all(|value| value.abs() == first.value().abs() && value.is_finite()) {
                first * first.value().signum().into()
            } else {
                1.0.into()
            };
            let shared = if values.clone().all(|value| value < 0.0) { size * (-1.0).into() } else { size };
            let mut term = Term { coefficient: shared, factors };
            term.absorb(&self.as_term(coefficient.times(&Term::constant(shared.power(-1)).into())), 1);
            terms.push(term);
        }
        terms
    }

    /// Gains come before losses.
    fn write(&mut self, polynomial: &Polynomial) -> Expr<V> {
        let collects = self.form == Form::Collected;
        let mut terms = if collects { self.joined(polynomial.clone()) } else { polynomial.terms.clone() };
        terms.sort_by_key(|term| (term.coefficient.value() < 0.0, collects && !term.factors.is_empty()));
        Expr::sum(terms.into_iter().map(|term| {
            let mut factors = term.factors;
            factors.sort_by_cached_key(|factor| (self.rank_of(factor.0), self.sums.contains_key(&factor.0)));
            let factors = factors.into_iter().map(|(atom, power)| (self.atoms.expr(atom).clone(), power));
            let (top, bottom) = term.coefficient.written();
            let size = quotient(Expr::Number(top.abs()), bottom, factors);
            if top < 0.0 { -size } else { size }
        }))
    }
}

/// Whether it is built from variables and whole numbers by sums and products, which are exact on counts.
fn is_whole_arithmetic<V: Variable>(expr: &Expr<V>) -> bool {
    match expr {
        Expr::Number(value) => value.fract() == 0.0,
        Expr::Var(_) | Expr::Arg(_) => true,
        Expr::Call(Op::Add | Op::Mul | Op::Neg, operands) => operands.iter().all(is_whole_arithmetic),
        _ => false,
    }
}

fn is_closed<V: Variable>(expr: &Expr<V>) -> bool {
    match expr {
        Expr::Number(_) => true,
        Expr::Call(op, operands) => !op.is_draw() && operands.iter().all(is_closed),
        _ => false,
    }
}
