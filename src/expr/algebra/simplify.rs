//! The normal form: a sum of terms, each a number times whole powers of things that are not taken apart.
//!
//! An expression is read into a [`Polynomial`], in which like terms and like factors meet, and written out again.
//! Wherever an expression is defined, its normal form has the same value but for rounding. The normal form may be
//! defined in more places: `x / x` becomes 1, but `ratio(x, x)` stays.
//!
//! The caller gives each variable a *rank*. Those of rank 0 are coefficients, such as parameters, and those of higher
//! rank are what the expression is a function of, such as populations.

use super::atoms::{Atom, Atoms};
use super::coefficient::Coefficient;
use super::polynomial::{AtomPower, Polynomial, PolynomialTerm};
use crate::expr::{Expr, Op, Variable};
use std::collections::HashMap;

/// A product is multiplied out only if it has one sum, of at most this many terms, and no denominator.
const DISTRIBUTED_TERMS: usize = 64;
/// [`Expr::expanded`] gives up on a product of more terms than this.
const EXPANDED_TERMS: usize = 20_000;
/// A higher power of a product is kept whole, as its factors might overflow one by one.
const DISTRIBUTED_POWER: i32 = 4;
/// The same for [`Expr::expanded`], whose callers need the factors.
const EXPANDED_POWER: i32 = 64;
/// A greater exponent is not treated as a whole number, so that powers stay well within an `i32`.
const WHOLE_POWER: f64 = 1e6;

#[derive(Clone, Copy, PartialEq)]
pub enum NormalForm {
    Plain,
    /// Terms that differ only in factors of rank 0 are joined.
    Collected,
    /// Every sum whose rank is above 0 is multiplied out.
    Expanded,
}

/// Terms that share their factors of rank above 0, as (β − μ) X stands for β X − μ X.
pub struct LikeTerms {
    pub coefficient: Polynomial,
    pub factors: Vec<AtomPower>,
}

pub struct Simplifier<'a, V> {
    form: NormalForm,
    rank: &'a dyn Fn(&V) -> usize,
    atoms: Atoms<V>,
    /// The atoms that stand for sums.
    sums: HashMap<Atom, Polynomial>,
    /// The ranks of atoms, as far as they have been asked for.
    ranks: HashMap<Atom, usize>,
    /// Whether a product had too many terms to multiply out. The result is then of no use.
    pub gave_up: bool,
}

// From expressions to polynomials.
impl<'a, V: Variable> Simplifier<'a, V> {
    pub fn new(rank: &'a dyn Fn(&V) -> usize, form: NormalForm) -> Self {
        Self { form, rank, atoms: Atoms::new(), sums: HashMap::new(), ranks: HashMap::new(), gave_up: false }
    }

    pub fn simplify(&mut self, expr: &Expr<V>) -> Expr<V> {
        let polynomial = self.polynomial(expr);
        self.write(&polynomial)
    }

    pub fn polynomial(&mut self, expr: &Expr<V>) -> Polynomial {
        match expr {
            Expr::Number(value) => Polynomial::constant(*value),
            Expr::Call(Op::Add, terms) => terms.iter().flat_map(|term| self.polynomial(term).terms).collect(),
            Expr::Call(Op::Neg, operand) => self.polynomial(&operand[0]).times(&Polynomial::constant(-1.0)),
            Expr::Call(Op::Mul | Op::Div | Op::Pow, _) => {
                let mut product = PolynomialTerm::constant(1.0);
                self.gather(expr, 1, &mut product);
                self.distribute(product.tidied())
            }
            Expr::Call(op, operands) if !op.is_draw() => self.call(*op, operands),
            Expr::Call(..) | Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) | Expr::Interpolate(..) => {
                let children = expr.children().iter().map(|child| self.simplify(child)).collect();
                self.atom(&expr.with_children(children)).into()
            }
        }
    }

    fn atom(&mut self, expr: &Expr<V>) -> PolynomialTerm {
        PolynomialTerm::atom(self.atoms.number(expr))
    }

    /// Multiplies `product` by a power of `expr`. Sums stay whole, so that they can cancel.
    fn gather(&mut self, expr: &Expr<V>, power: i32, product: &mut PolynomialTerm) {
        match expr {
            Expr::Call(Op::Mul, factors) => {
                for factor in factors.iter() {
                    self.gather(factor, power, product);
                }
            }
            Expr::Call(Op::Neg, operand) => {
                product.multiply_by(&PolynomialTerm::constant(-1.0), power);
                self.gather(&operand[0], power, product);
            }
            Expr::Call(Op::Div, pair) => {
                self.gather(&pair[0], power, product);
                self.gather(&pair[1], -power, product);
            }
            Expr::Call(Op::Pow, pair) => self.gather_power(&pair[0], &pair[1], power, product),
            _ => {
                let polynomial = self.polynomial(expr);
                product.multiply_by(&self.one_factor(polynomial), power);
            }
        }
    }

    /// Multiplies `product` by (`base`^`exponent`)^`power`.
    fn gather_power(&mut self, base: &Expr<V>, exponent: &Expr<V>, power: i32, product: &mut PolynomialTerm) {
        let exponent = self.simplify(exponent);
        let is_whole = |exponent: &f64| exponent.fract() == 0.0 && (exponent * f64::from(power)).abs() < WHOLE_POWER;
        let whole_power = exponent.as_number().filter(is_whole).map(|exponent| exponent as i32 * power);

        // A small whole power goes to each factor of the base.
        let small = if self.form == NormalForm::Expanded { EXPANDED_POWER } else { DISTRIBUTED_POWER };
        if let Some(total) = whole_power
            && total.abs() <= small
        {
            return self.gather(base, total, product);
        }

        // A larger one is a power of the base as a whole, unless that is a sum.
        let base = self.simplify(base);
        match (base.as_number(), whole_power) {
            (Some(number), Some(total)) => product.multiply_by(&PolynomialTerm::constant(number), total),
            (Some(1.0), None) => {}
            (None, Some(total)) if !matches!(base, Expr::Call(Op::Add, _)) => {
                product.multiply_by(&self.atom(&base), total);
            }
            _ => {
                let value = base.as_number().zip(exponent.as_number()).map(|(base, exponent)| base.powf(exponent));
                let factor = match value {
                    Some(value) if loses_no_digits(value) => PolynomialTerm::constant(value),
                    _ => self.atom(&base.pow(exponent)),
                };
                product.multiply_by(&factor, power);
            }
        }
    }

    /// The polynomial as one factor. A sum becomes an atom, which [`Self::distribute`] may open again.
    fn one_factor(&mut self, mut polynomial: Polynomial) -> PolynomialTerm {
        if polynomial.terms.len() <= 1 {
            return polynomial.terms.pop().unwrap_or(PolynomialTerm::constant(0.0));
        }
        let expr = self.write(&polynomial);
        let atom = self.atoms.number(&expr);
        self.sums.entry(atom).or_insert(polynomial);
        PolynomialTerm::atom(atom)
    }

    /// The product, with some of the sums among its factors multiplied out.
    fn distribute(&mut self, mut product: PolynomialTerm) -> Polynomial {
        let sums = self.sums_to_multiply_out(&product);
        if !product.coefficient.value().is_finite() {
            return product.into();
        }
        product.factors.retain(|factor| !sums.contains(factor));

        let mut result = Polynomial::from(product);
        for AtomPower { atom, power } in sums {
            let sum = &self.sums[&atom];
            for _ in 0..power {
                if result.terms.len() > 1 && result.terms.len() * sum.terms.len() > EXPANDED_TERMS {
                    self.gave_up = true;
                    return result;
                }
                result = result.times(sum);
            }
        }
        result
    }

    fn sums_to_multiply_out(&mut self, product: &PolynomialTerm) -> Vec<AtomPower> {
        let mut sums = product.factors.clone();
        sums.retain(|factor| self.sums.contains_key(&factor.atom));
        let only_sum = if let [AtomPower { atom, power: 1 }] = sums[..] { Some(atom) } else { None };

        // A number times a sum is multiplied out in every form.
        if only_sum.is_some() && product.factors.len() == 1 {
            return sums;
        }
        if self.form == NormalForm::Expanded {
            sums.retain(|sum| sum.power > 0 && self.rank_of(sum.atom) > 0);
            return sums;
        }
        let is_short = only_sum.is_some_and(|sum| self.sums[&sum].terms.len() <= DISTRIBUTED_TERMS);
        let has_denominator = product.factors.iter().any(|factor| factor.power <= 0);
        if is_short && !has_denominator { sums } else { Vec::new() }
    }

    /// Any operator but the arithmetic ones and the draws.
    fn call(&mut self, op: Op, operands: &[Expr<V>]) -> Polynomial {
        let (operands, values) = self.simplify_operands(op, operands);
        if let Some(numbers) = values.iter().copied().collect::<Option<Vec<f64>>>() {
            let value = op.apply(&numbers);
            if loses_no_digits(value) || matches!(op, Op::Abs | Op::Min | Op::Max | Op::Mod) {
                return Polynomial::constant(value);
            }
        }
        match by_identity(op, &operands, &values) {
            Some(plainer) => self.polynomial(&plainer),
            None => self.atom(&Expr::call(op, operands)).into(),
        }
    }

    /// The operands in normal form, and the value of each that is a constant.
    fn simplify_operands(&mut self, op: Op, operands: &[Expr<V>]) -> (Vec<Expr<V>>, Vec<Option<f64>>) {
        // Nothing is gained by multiplying out inside a function.
        let outer_form = self.form;
        if outer_form == NormalForm::Expanded {
            self.form = NormalForm::Plain;
        }

        let mut simplified = Vec::new();
        let mut values = Vec::new();
        for operand in operands {
            // Where a value jumps, a change of rounding is a change of value: floor(x / 49 * 49) is not floor(x).
            if has_jumps(op) && !is_whole_arithmetic(operand) {
                simplified.push(operand.clone());
                values.push(is_constant(operand).then(|| operand.value(|_| f64::NAN)));
            } else {
                let polynomial = self.polynomial(operand);
                simplified.push(self.write(&polynomial));
                values.push(polynomial.as_constant());
            }
        }
        self.form = outer_form;
        (simplified, values)
    }
}

// From polynomials back to expressions.
impl<V: Variable> Simplifier<'_, V> {
    /// Gains come before losses.
    pub fn write(&mut self, polynomial: &Polynomial) -> Expr<V> {
        let collects = self.form == NormalForm::Collected;
        let mut terms = if collects { self.joined(polynomial.clone()) } else { polynomial.terms.clone() };
        terms.sort_by_key(|term| {
            let is_loss = term.coefficient.value() < 0.0;
            let follows_constant = collects && !term.factors.is_empty();
            (is_loss, follows_constant)
        });
        Expr::sum(terms.into_iter().map(|term| self.write_term(term)))
    }

    /// Factors go by rank, and within a rank sums come last.
    fn write_term(&mut self, mut term: PolynomialTerm) -> Expr<V> {
        term.factors.sort_by_cached_key(|factor| (self.rank_of(factor.atom), self.sums.contains_key(&factor.atom)));
        let (numerator, denominator) = term.coefficient.written();
        let size = quotient(Expr::Number(numerator.abs()), denominator, self.write_factors(&term.factors));
        if numerator < 0.0 { -size } else { size }
    }

    /// Each base with its power.
    pub fn write_factors(&self, factors: &[AtomPower]) -> Vec<(Expr<V>, i32)> {
        factors.iter().map(|factor| (self.atoms.expr(factor.atom).clone(), factor.power)).collect()
    }

    fn rank_of(&mut self, atom: Atom) -> usize {
        *self.ranks.entry(atom).or_insert_with(|| match self.atoms.expr(atom) {
            Expr::Var(variable) => (self.rank)(variable),
            compound => usize::from(compound.reads(|variable| (self.rank)(variable) > 0)),
        })
    }

    /// The groups stand in the order of their first terms.
    pub fn grouped(&mut self, polynomial: Polynomial) -> Vec<LikeTerms> {
        let mut groups = Vec::new();
        let mut positions = HashMap::new();
        for term in polynomial.terms {
            let (ranked, unranked): (Vec<_>, _) = term.factors.iter().partition(|factor| self.rank_of(factor.atom) > 0);
            let position = *positions.entry(ranked.clone()).or_insert_with(|| {
                groups.push(LikeTerms { coefficient: Polynomial { terms: Vec::new() }, factors: ranked });
                groups.len() - 1
            });
            groups[position]
                .coefficient
                .terms
                .push(PolynomialTerm { coefficient: term.coefficient, factors: unranked });
        }
        groups
    }

    /// Each group of like terms as one term, with a bracket among its factors.
    fn joined(&mut self, polynomial: Polynomial) -> Vec<PolynomialTerm> {
        let mut terms = Vec::new();
        for LikeTerms { coefficient, factors } in self.grouped(polynomial) {
            if factors.is_empty() {
                terms.extend(coefficient.terms);
                continue;
            }
            let common = common_coefficient(&coefficient.terms);
            let bracket = coefficient.times(&Polynomial::constant(common.power(-1)));
            let mut term = PolynomialTerm { coefficient: common, factors };
            term.multiply_by(&self.one_factor(bracket), 1);
            terms.push(term);
        }
        terms
    }
}

/// `numerator / denominator` times powers, with those that are negative written below the line.
pub fn quotient<V: Variable>(numerator: Expr<V>, denominator: f64, factors: Vec<(Expr<V>, i32)>) -> Expr<V> {
    let mut above = vec![numerator];
    let mut below = vec![Expr::Number(denominator)];
    for (base, power) in factors {
        let side = if power > 0 { &mut above } else { &mut below };
        side.push(base.pow(f64::from(power).abs()));
    }
    Expr::product(above) / Expr::product(below)
}

/// What can stand before a bracket: a size that all the terms have, and a minus sign if they all have that.
fn common_coefficient(terms: &[PolynomialTerm]) -> Coefficient {
    let first = terms[0].coefficient;
    let values = || terms.iter().map(|term| term.coefficient.value());
    let same_size = values().all(|value| value.abs() == first.value().abs() && value.is_finite());
    let size = if same_size { first * first.value().signum().into() } else { 1.0.into() };
    if values().all(|value| value < 0.0) { size * (-1.0).into() } else { size }
}

/// Something plainer that equals a call, if there is any. `values` are those of the operands that are constants.
fn by_identity<V: Variable>(op: Op, operands: &[Expr<V>], values: &[Option<f64>]) -> Option<Expr<V>> {
    use Op::*;
    let operand = |index: usize| operands[index].clone();
    Some(match (op, values) {
        (If, [Some(condition), ..]) if !condition.is_nan() => operand(if *condition == 0.0 { 2 } else { 1 }),
        (If, _) if operands[1] == operands[2] => operand(1),
        (Ratio | And, [Some(0.0), _] | [_, Some(0.0)]) | (Times, [Some(0.0), _]) => Expr::Number(0.0),
        (Ratio, [_, Some(_)]) => operand(0) / operand(1),
        (Times, [Some(value), _] | [_, Some(value)]) if value.is_finite() => operand(0) * operand(1),
        (Or, [Some(value), _] | [_, Some(value)]) if value.abs() > 0.0 => Expr::Number(1.0),
        (Kummer, [_, Some(0.0)]) => Expr::Number(1.0),
        (Min | Max, _) if operands.iter().all(|other| *other == operands[0]) => operand(0),
        _ => return None,
    })
}

/// Whether the value of a function of constants can take its place. √4 becomes 2, but √2 is better left as it is.
fn loses_no_digits(value: f64) -> bool {
    value.fract() == 0.0 || !value.is_finite()
}

fn has_jumps(op: Op) -> bool {
    op.is_comparison() || matches!(op, Op::Floor | Op::Ceil | Op::Mod)
}

/// Whether it is built from variables and whole numbers by sums and products, which are exact on counts.
fn is_whole_arithmetic<V: Variable>(expr: &Expr<V>) -> bool {
    match expr {
        Expr::Number(value) => value.fract() == 0.0,
        Expr::Var(_) | Expr::Arg(_) => true,
        Expr::Call(Op::Add | Op::Mul | Op::Neg, operands) => operands.iter().all(is_whole_arithmetic),
        Expr::Call(..) | Expr::Apply(..) | Expr::Interpolate(..) => false,
    }
}

/// Whether it is built from numbers alone, by operators other than draws.
fn is_constant<V: Variable>(expr: &Expr<V>) -> bool {
    match expr {
        Expr::Number(_) => true,
        Expr::Call(op, operands) => !op.is_draw() && operands.iter().all(is_constant),
        Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) | Expr::Interpolate(..) => false,
    }
}
