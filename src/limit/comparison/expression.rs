//! The transform of one expression, apart from any model.

use crate::error::{Error, Result};
use crate::expr::print::{Dialect, Document, Fence, Math, Notate};
use crate::expr::{Expr, Interval, Op};
use crate::graph::Symbol;
use crate::graph::{ParameterId, StateId};
use crate::limit::paper::{Counted, expectation, sentence, tidied};
use crate::limit::poisson::{Count, Operand, Transform};
use crate::limit::ranges::LARGE;
use crate::limit::{Expectation, Quantity};
use crate::results::{Cell, Table};

/// In it, an unknown is the mean of a count, and a parameter a constant.
#[derive(Clone, Debug)]
pub struct Transformed {
    expr: Expr<Operand>,
    counts: Vec<String>,
    /// What each count's mean is called.
    means: Vec<String>,
    /// A constant with no value is taken to be positive.
    constants: Vec<(String, Option<f64>)>,
    mean: Expr<Quantity>,
    expectations: Vec<Expectation>,
}

impl Transformed {
    /// Every name but those of `counts` is a constant, and `values` may give it one.
    pub fn new(expr: &Expr<String>, counts: Vec<String>, values: &[(String, f64)]) -> Result<Self> {
        let value = |name: &String| values.iter().rfind(|known| known.0 == *name).map(|known| known.1);
        let constants: Vec<_> = (expr.variables().into_iter().filter(|name| !counts.contains(name)))
            .map(|name| (name.clone(), value(&name)))
            .collect();
        let expr = expr.substitute(&mut |name| {
            let constant = || constants.iter().position(|known| known.0 == *name).unwrap_or_default();
            let constant = || Operand::Fixed(Quantity::Given(Symbol::Param(ParameterId::new(constant()))));
            Expr::Var(counts.iter().position(|count| count == name).map_or_else(constant, Operand::Count))
        });
        let range = |quantity| match quantity {
            Quantity::Given(Symbol::Param(index)) => {
                constants[index].1.map_or(Interval::new(1.0 / LARGE, LARGE), Interval::point)
            }
            _ => Interval::new(0.0, LARGE),
        };
        let laws: Vec<Count> = (counts.iter().enumerate())
            .map(|(index, name)| Count { name: name.clone(), mean: Expr::Var(Quantity::Unknown(StateId::new(index))) })
            .collect();
        let mut expectations = Vec::new();
        let mut transform =
            Transform { range: &range, expectations: &mut expectations, origin: String::new(), tabulated: false };
        let mean = transform.mean(&expr, &laws)?;
        let mut taken: Vec<String> = counts.iter().chain(constants.iter().map(|known| &known.0)).cloned().collect();
        let means = counts.iter().map(|count| {
            let mut choices = std::iter::once(count.to_lowercase())
                .chain((1..).map(|length| format!("u{}{count}", "_".repeat(length))));
            let name = choices.find(|name| !taken.contains(name)).unwrap_or_default();
            taken.push(name.clone());
            name
        });
        Ok(Self { expr, means: means.collect(), counts, constants, mean, expectations })
    }

    /// The columns `plain`, `averaged` and `closed_form`, at a mean for each count.
    pub fn table(&self, means: &[f64]) -> Result<Table> {
        if let Some((name, _)) = self.constants.iter().find(|known| known.1.is_none()) {
            return Err(Error::usage(format!(
                "{name} has no value: give a count's mean with --at {name}=…, or a constant with --set {name}=…"
            )));
        }
        let read = |quantity: &Quantity| match *quantity {
            Quantity::Unknown(count) => means[count],
            Quantity::Given(Symbol::Param(index)) => self.constants[index].1.unwrap_or(f64::NAN),
            _ => f64::NAN,
        };
        let sums = self.expectations.iter().map(|own| own.evaluator().value(read)).collect::<Result<Vec<f64>>>()?;
        let averaged = self
            .mean
            .value(|quantity| if let Quantity::Expectation(index) = quantity { sums[*index] } else { read(quantity) });
        if !averaged.is_finite() {
            return Err(Error::run(if averaged.is_nan() {
                "the mean is undefined at these values"
            } else {
                "the mean is infinite, or too large for a double"
            }));
        }
        let plain = self.expr.fixed_at(|count| Expr::Var(Quantity::Unknown(StateId::new(count)))).value(read);
        let closed_form = match self.expectations.is_empty() {
            true => tidied(&self.mean).code(Dialect::Eco, |quantity| self.name(quantity).into()),
            false => String::new(),
        };
        let mut table = Table::new(["plain", "averaged", "closed_form"]);
        table.rows.push(vec![Cell::Number(plain), Cell::Number(averaged + 0.0), Cell::Text(closed_form)]);
        Ok(table)
    }

    fn name(&self, quantity: &Quantity) -> &str {
        match *quantity {
            Quantity::Unknown(count) => &self.means[count],
            Quantity::Given(Symbol::Param(index)) => &self.constants[index].0,
            _ => "",
        }
    }

    pub fn document(&self) -> Document {
        let (mut notation, counts) = (self, self.counts.iter().map(Math::name).collect::<Vec<_>>());
        let given = self.expr.math_with(&mut Counted(&mut notation, &counts), &[]);
        let left = Math::Row(vec![Math::Symbol('𝔼'), given.fenced(Fence::Square)]);
        let mut document = Document::default();
        document.equations(vec![(left, tidied(&self.mean).math_with(&mut notation, &[]))]);
        let mut spans = Vec::new();
        for (index, (count, mean)) in counts.into_iter().zip(&self.means).enumerate() {
            let law = count.related('∼', Math::word("Poisson").of(vec![Math::name(mean)]));
            spans.extend(sentence![if index == 0 { "where " } else { ", " }, law]);
        }
        spans.extend((!spans.is_empty()).then(|| if self.counts.len() > 1 { " are independent." } else { "." }.into()));
        if !self.expectations.is_empty() {
            spans.push(" No closed form was found for the means that remain.".into());
        }
        let mut has_ratio = false;
        self.expr.visit(&mut |part| has_ratio |= matches!(part, Expr::Call(Op::Ratio, _)));
        spans.extend(has_ratio.then(|| " A quotient from `ratio` is 0 where its denominator is 0.".into()));
        let free: Vec<&str> =
            self.constants.iter().filter(|known| known.1.is_none()).map(|known| known.0.as_str()).collect();
        spans.extend(
            (!free.is_empty()).then(|| format!(" Taken to be constant and positive: {}.", free.join(", ")).into()),
        );
        document.paragraph(spans);
        document
    }
}

impl Notate<Quantity> for &Transformed {
    fn variable(&mut self, quantity: &Quantity) -> Math {
        let Quantity::Expectation(index) = *quantity else { return Math::name(self.name(quantity)) };
        let own = &self.expectations[index];
        // A pooled count is written as the sum that it is.
        let written = |count: &Count| Expr::sum(count.name.split(" + ").map(Expr::Var)).math(|&name| Math::name(name));
        expectation(own, Counted(self, &own.counts.iter().map(written).collect::<Vec<_>>()))
    }
}
