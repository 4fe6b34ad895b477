//! The large-population limit: a rate, with each count written as K times a density, is expanded in powers of K.

mod absence;
mod dropped;
mod operators;
mod pieces;
mod series;
mod surroundings;

pub use dropped::{Difference, Dropped};

use super::derive::given;
use super::ranges::{LARGE, Ranges, bound, sign};
use super::{Integral, Quantity};
use crate::error::{Error, Result};
use crate::expr::{Expr, Function, Interval, Op};
use crate::graph::{Formula, Graph, KernelForm, Symbol, Transition};
use crate::graph::{KernelId, ParameterId};
use series::{SAME_ORDER, Series};
use std::collections::HashMap;
use std::sync::Arc;

pub struct Scaling<'g> {
    graph: &'g Graph,
    scale: ParameterId,
    ranges: Ranges<'g>,
    /// Whether each parameter is the scale or is defined through it.
    follows: Vec<bool>,
    /// The series of those parameters, and the order of each kernel, as far as they have been needed.
    parameters: HashMap<Symbol, Option<Series>>,
    kernels: HashMap<KernelId, Option<f64>>,
    /// The kernel of each integral, and whether it sums a population.
    integrals: Vec<(KernelId, bool)>,
    keeps_names: bool,
}

impl<'g> Scaling<'g> {
    pub fn new(graph: &'g Graph, scale: ParameterId, ranges: Ranges<'g>) -> Self {
        let mut follows: Vec<bool> = Vec::new();
        for (index, parameter) in ParameterId::enumerate(&graph.parameters) {
            let follower =
                |symbol: &Symbol| matches!(*symbol, Symbol::Param(at) | Symbol::ByPatch(at, _) if follows[at]);
            follows.push(
                index == scale
                    || parameter.definition.iter().chain(&parameter.replaced).any(|formula| formula.reads(follower)),
            );
        }
        let (parameters, kernels) = Default::default();
        Self { graph, scale, ranges, follows, parameters, kernels, integrals: Vec::new(), keeps_names: true }
    }

    /// The limit of `rate / K^order`. In `rate` the populations are counts, and in the result they are counts over K.
    /// A kernel keeps its own values, so where the one after `via` changes with K the limit makes up for that.
    /// The populations that are `present` are so wherever the rate counts.
    pub fn limit(
        &mut self,
        rate: &Expr<Quantity>,
        order: f64,
        via: Option<KernelId>,
        present: &[Quantity],
        integrals: &[Integral],
    ) -> Result<Expr<Quantity>> {
        let new = integrals[self.integrals.len()..].iter();
        self.integrals.extend(new.map(|sum| (sum.kernel, sum.integrand.reads(|quantity| quantity.is_population()))));
        self.limit_with_absences(rate, order, via, present)
    }

    fn limit_where_populated(
        &mut self,
        rate: &Expr<Quantity>,
        order: f64,
        via: Option<KernelId>,
    ) -> Result<Expr<Quantity>> {
        let name = &self.graph.parameters[self.scale].name;
        let unknown = || {
            Error::model(format!(
                "no limit of the rate could be found as {name} grows; write it in terms of counts divided by {name}, \
                 or remove `scale {name}`"
            ))
        };
        let kernel_order = via.map_or(Some(0.0), |kernel| self.kernel_order(kernel)).ok_or_else(unknown)?;
        let order = order - kernel_order;
        // Only the leading term of a function that keeps its name is known, which is nearly always enough.
        let settled = |series: &Series| series.order(0) < order + SAME_ORDER && series.at(order).is_some();
        let series = self.expand(rate).filter(settled).or_else(|| {
            self.keeps_names = false;
            let series = self.expand(rate);
            self.keeps_names = true;
            series
        });
        let series = series.ok_or_else(unknown)?;
        let grows = series.terms.first().is_some_and(|lead| lead.0 > order + SAME_ORDER);
        if grows || series.at(order).is_some_and(|limit| self.has_logarithm(&limit)) {
            return Err(Error::model(format!(
                "the per-capita rate grows with the scale {name}, so there is no large-population limit; divide the \
                 counts that it reads by {name} (and a rate for pairs, once), or remove `scale {name}`"
            )));
        }
        let mut undefined = false;
        let limit = series.at(order).ok_or_else(unknown)?;
        limit.visit(&mut |part| undefined |= part.as_number().is_some_and(f64::is_nan));
        if undefined { Err(unknown()) } else { Ok(limit * self.scale().pow(-kernel_order).simplified()) }
    }

    /// What a reader has to be told if the `limit` has lost a whole transition, or a value that was set.
    pub fn vanished(&self, transition: &Transition, limit: &Expr<Quantity>) -> Option<String> {
        let (name, title) = (&self.graph.parameters[self.scale].name, transition.title());
        if limit.is_zero() {
            return (!self.graph.resolve(&transition.rate).simplified().is_zero())
                .then(|| format!("`{title}` counts for nothing as {name} grows, so the equations leave it out."));
        }
        let lost = transition.rate.variables().into_iter().find_map(|symbol| {
            let (Symbol::Param(index) | Symbol::ByPatch(index, _)) = symbol else { return None };
            let own = &self.graph.parameters[index];
            let was_set = own.replaced.is_some() && self.follows[index] && index != self.scale;
            (was_set && !limit.reads(|&quantity| quantity == Quantity::Given(symbol))).then_some(&own.name)
        })?;
        Some(format!(
            "As the model defines it, {lost} counts for nothing in `{title}` as {name} grows, so its value is not used."
        ))
    }

    fn scale(&self) -> Expr<Quantity> {
        Expr::Var(Quantity::Given(Symbol::Param(self.scale)))
    }

    /// log K is carried as a coefficient, so that it can cancel.
    fn logarithm(&self) -> Expr<Quantity> {
        Expr::call(Op::Log, [self.scale()])
    }

    fn has_logarithm(&self, expr: &Expr<Quantity>) -> bool {
        let (logarithm, mut found) = (self.logarithm(), false);
        expr.visit(&mut |part| found |= *part == logarithm);
        found
    }

    fn changes(&self, expr: &Expr<Quantity>) -> bool {
        expr.reads(|&quantity| match quantity {
            Quantity::Given(Symbol::Param(index) | Symbol::ByPatch(index, _)) => self.follows[index],
            other => other.is_population(),
        })
    }

    /// The sign of a coefficient wherever no population is absent.
    fn sign(&self, expr: &Expr<Quantity>) -> Option<f64> {
        sign(bound(expr, |&quantity| match self.ranges.of(quantity) {
            range if quantity.is_population() && range.low == 0.0 => Interval::new(1.0 / LARGE, LARGE),
            range => range,
        }))
    }

    /// The one value of an expression of parameters.
    fn value(&self, expr: &Expr<Quantity>) -> Option<f64> {
        let range = bound(expr, |&quantity| self.ranges.of(quantity));
        (range.low == range.high && !range.maybe_nan).then_some(range.low)
    }

    /// None if it cannot be worked out.
    fn expand(&mut self, expr: &Expr<Quantity>) -> Option<Series> {
        match expr {
            _ if !self.changes(expr) => Some(Series::exact(0.0, expr.clone())),
            Expr::Var(Quantity::Given(symbol)) => self.parameter(*symbol),
            Expr::Var(Quantity::Integral(index)) => {
                let (kernel, counts) = self.integrals[*index];
                let order = self.kernel_order(kernel)?;
                Some(Series::exact(order + f64::from(u8::from(counts)), expr.clone() * self.scale().pow(-order)))
            }
            Expr::Var(_) => Some(Series::exact(1.0, expr.clone())),
            Expr::Apply(function, arguments) => self.application(function, arguments),
            _ => {
                let operands = expr.children().iter().map(|child| self.expand(child)).collect::<Option<Vec<_>>>()?;
                self.operate(expr, &operands)
            }
        }
    }

    fn application(&mut self, function: &Arc<Function<Quantity>>, arguments: &[Expr<Quantity>]) -> Option<Series> {
        if self.keeps_names && !self.changes(&function.body) {
            let operands = arguments.iter().map(|argument| self.expand(argument)).collect::<Option<Vec<_>>>()?;
            if operands.iter().all(|operand| operand.order(0) == 0.0 || operand.is_zero()) {
                return operators::at_leading_order(&Expr::Apply(function.clone(), arguments.into()), &operands);
            }
        }
        let series = self.expand(&function.applied(arguments))?;
        match series.terms.first() {
            Some((0.0, body)) if self.keeps_names && arguments.is_empty() && !body.children().is_empty() => {
                let named = Function { name: function.name.clone(), arguments: Vec::new(), body: body.clone() };
                Some(Series::new(vec![(0.0, Expr::Apply(Arc::new(named), [].into()))], series.order(1)))
            }
            _ => Some(series),
        }
    }

    fn parameter(&mut self, symbol: Symbol) -> Option<Series> {
        let (Symbol::Param(index) | Symbol::ByPatch(index, _)) = symbol else { return None };
        if !self.parameters.contains_key(&symbol) {
            let keeps_names = std::mem::replace(&mut self.keeps_names, false);
            let own = &self.graph.parameters[index];
            let series = match (&own.replaced, &own.definition[..]) {
                _ if index == self.scale => Some(Series::exact(1.0, 1.0)),
                (Some(replaced), _) => {
                    let order = self.expand(&given(replaced)).and_then(|series| Some(series.terms.first()?.0));
                    Some(self.of_order(symbol, order.unwrap_or(0.0)))
                }
                (_, [formula]) => self.expand(&given(formula)),
                (_, list) => self.list(symbol, list),
            };
            self.keeps_names = keeps_names;
            self.parameters.insert(symbol, series);
        }
        self.parameters[&symbol].clone()
    }

    /// A parameter that is proportional to a power of the scale.
    fn of_order(&self, symbol: Symbol, order: f64) -> Series {
        Series::exact(order, Expr::Var(Quantity::Given(symbol)) * self.scale().pow(-order))
    }

    /// A parameter with a formula for each patch.
    fn list(&mut self, symbol: Symbol, list: &[Formula]) -> Option<Series> {
        let entries = list.iter().map(|formula| self.expand(&given(formula))).collect::<Option<Vec<_>>>()?;
        let order = entries.iter().map(|entry| entry.order(0)).fold(f64::NEG_INFINITY, f64::max);
        if order.is_finite() && entries.iter().all(|entry| entry.below(order).is_zero()) {
            return Some(self.of_order(symbol, order));
        }
        let patch = Expr::Var(Quantity::Given(Symbol::Patch(symbol.who())));
        Some(Series::sum(entries.iter().enumerate().map(|(place, entry)| {
            entry.times(&Series::exact(0.0, Expr::call(Op::Equal, [patch.clone(), Expr::Number(place as f64 + 1.0)])))
        })))
    }

    fn kernel_order(&mut self, kernel: KernelId) -> Option<f64> {
        if !self.kernels.contains_key(&kernel) {
            let formulas = match &self.graph.kernels[kernel].form {
                KernelForm::BuiltIn { .. } => &[],
                KernelForm::Formula { formula, .. } => std::slice::from_ref(formula),
                KernelForm::Matrix { entries, .. } => &entries[..],
            };
            let mut orders = formulas.iter().map(|formula| self.expand(&given(formula)).map(|series| series.order(0)));
            let order = orders.try_fold(f64::NEG_INFINITY, |highest, order| Some(highest.max(order?)));
            self.kernels.insert(kernel, order.map(|order| if order.is_finite() { order } else { 0.0 }));
        }
        self.kernels[&kernel]
    }
}
