//! The Poisson average of one expression, apart from any model.
//!
//! It borrows the quantities of a model's equations: an unknown is the mean of a count, and a parameter is a constant.

use super::error::AveragingError;
use crate::error::Result;
use crate::expr::print::{Dialect, Document, Inline, Math, Notate};
use crate::expr::{Expr, Interval, Op};
use crate::graph::{ParameterId, StateId, Symbol};
use crate::limit::paper::phrases::{mean_of, poisson_law, sentence};
use crate::limit::paper::{SummandNotation, tidied};
use crate::limit::poisson::{Expectation, PoissonCount, PoissonInput, PoissonTransform};
use crate::limit::quantity::{Quantity, has_part, unknown};
use crate::limit::ranges::{NOT_NEGATIVE, POSITIVE};
use crate::results::{Cell, Table};

/// A name in the expression that is not a count.
#[derive(Clone, Debug)]
struct NamedConstant {
    name: String,
    /// With none, it is taken to be positive.
    value: Option<f64>,
}

/// An expression of Poisson counts, with its mean.
#[derive(Clone, Debug)]
pub struct AveragedExpression {
    expr: Expr<PoissonInput>,
    count_names: Vec<String>,
    /// What each count's mean is called.
    mean_names: Vec<String>,
    constants: Vec<NamedConstant>,
    mean: Expr<Quantity>,
    expectations: Vec<Expectation>,
}

impl AveragedExpression {
    /// Every name but those of the counts is a constant, and `values` may give it a value.
    pub fn new(expr: &Expr<String>, count_names: Vec<String>, values: &[(String, f64)]) -> Result<Self> {
        let mut constants = Vec::new();
        for name in expr.variables().into_iter().filter(|name| !count_names.contains(name)) {
            let value = values.iter().rfind(|(given, _)| *given == name).map(|&(_, value)| value);
            constants.push(NamedConstant { name, value });
        }
        let expr = expr.substitute(&mut |name| {
            if let Some(count) = count_names.iter().position(|count| count == name) {
                return Expr::Var(PoissonInput::Count(count));
            }
            let constant = constants.iter().position(|constant| constant.name == *name).unwrap_or_default();
            Expr::Var(PoissonInput::Fixed(Quantity::Given(Symbol::Param(ParameterId::new(constant)))))
        });

        let range = |quantity| match quantity {
            Quantity::Given(Symbol::Param(constant)) => constants[constant].value.map_or(POSITIVE, Interval::point),
            _ => NOT_NEGATIVE,
        };
        let counts: Vec<PoissonCount> =
            StateId::enumerate(&count_names).map(|(state, name)| PoissonCount::of_state(name, state)).collect();
        let mut expectations = Vec::new();
        let mean = PoissonTransform::standalone(&range, &mut expectations).mean(&expr, &counts)?;

        let mean_names = mean_names(&count_names, &constants);
        Ok(Self { expr, count_names, mean_names, constants, mean, expectations })
    }

    /// The columns `plain`, `averaged` and `closed_form`, at a mean for each count.
    pub fn table(&self, means: &[f64]) -> Result<Table> {
        if let Some(name) = self.names_without_values().first() {
            return Err(AveragingError::NoValue { name: name.to_string() }.into());
        }
        let read = |quantity: &Quantity| match *quantity {
            Quantity::Unknown(count) => means[count],
            Quantity::Given(Symbol::Param(constant)) => self.constants[constant].value.unwrap_or(f64::NAN),
            _ => f64::NAN,
        };
        let sums =
            self.expectations.iter().map(|series| series.evaluator().value(read)).collect::<Result<Vec<f64>>>()?;
        let averaged = self.mean.value(|quantity| match *quantity {
            Quantity::Expectation(id) => sums[id],
            _ => read(quantity),
        });
        if averaged.is_nan() {
            return Err(AveragingError::UndefinedMean.into());
        }
        if averaged.is_infinite() {
            return Err(AveragingError::InfiniteMean.into());
        }

        let plain = self.expr.fixed_at(|count| unknown(StateId::new(count))).value(read);
        let closed_form = if self.expectations.is_empty() {
            tidied(&self.mean).code(Dialect::Eco, |quantity| self.name(quantity).into())
        } else {
            String::new()
        };
        let mut table = Table::new(["plain", "averaged", "closed_form"]);
        // Adding 0 turns −0 into 0.
        table.rows.push(vec![Cell::Number(plain), Cell::Number(averaged + 0.0), Cell::Text(closed_form)]);
        Ok(table)
    }

    /// The mean as an equation, with what it assumes.
    pub fn document(&self) -> Document {
        let mut notation = self;
        let counts: Vec<Math> = self.count_names.iter().map(Math::name).collect();
        let left = mean_of(self.expr.math_with(&mut SummandNotation { counts: &counts, outer: &mut notation }, &[]));
        let mut document = Document::default();
        document.equations(vec![(left, tidied(&self.mean).math_with(&mut notation, &[]))]);
        document.paragraph(self.remarks());
        document
    }

    fn remarks(&self) -> Vec<Inline> {
        let mut words = Vec::new();
        for (index, (count, mean)) in self.count_names.iter().zip(&self.mean_names).enumerate() {
            let law = poisson_law(Math::name(count), Math::name(mean));
            words.extend(sentence![if index == 0 { "where " } else { ", " }, law]);
        }
        match self.count_names.len() {
            0 => {}
            1 => words.push(".".into()),
            _ => words.push(" are independent.".into()),
        }
        if !self.expectations.is_empty() {
            words.push(" No closed form was found for the means that remain.".into());
        }
        if has_part(&self.expr, |part| matches!(part, Expr::Call(Op::Ratio, _))) {
            words.push(" A quotient from `ratio` is 0 where its denominator is 0.".into());
        }
        let free = self.names_without_values();
        if !free.is_empty() {
            words.push(format!(" Taken to be constant and positive: {}.", free.join(", ")).into());
        }
        words
    }

    fn names_without_values(&self) -> Vec<&str> {
        self.constants
            .iter()
            .filter(|constant| constant.value.is_none())
            .map(|constant| constant.name.as_str())
            .collect()
    }

    fn name(&self, quantity: &Quantity) -> &str {
        match *quantity {
            Quantity::Unknown(count) => &self.mean_names[count],
            Quantity::Given(Symbol::Param(constant)) => &self.constants[constant].name,
            _ => "",
        }
    }
}

/// The mean of `A` is called `a`, or if that is taken `u_A`, `u__A` and so on.
fn mean_names(count_names: &[String], constants: &[NamedConstant]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for count in count_names {
        let is_taken = |name: &String| {
            count_names.contains(name)
                || names.contains(name)
                || constants.iter().any(|constant| constant.name == *name)
        };
        let mut name = count.to_lowercase();
        let mut underscores = String::new();
        while is_taken(&name) {
            underscores.push('_');
            name = format!("u{underscores}{count}");
        }
        names.push(name);
    }
    names
}

impl Notate<Quantity> for &AveragedExpression {
    fn variable(&mut self, quantity: &Quantity) -> Math {
        let Quantity::Expectation(id) = *quantity else { return Math::name(self.name(quantity)) };
        let expectation = &self.expectations[id];
        // A pooled count is written as the sum that it is.
        let written =
            |count: &PoissonCount| Expr::sum(count.names.iter().map(Expr::Var)).math(|&name| Math::name(name));
        let counts: Vec<Math> = expectation.counts.iter().map(written).collect();
        SummandNotation { counts: &counts, outer: self }.expectation(expectation)
    }
}
