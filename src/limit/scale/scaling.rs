//! Expanding a rate in powers of the scale K, and reading off its limit.
//!
//! A count is K times its unknown. A parameter that is defined through K is expanded by its definition, and a kernel
//! that reads one has the order of its largest weight. Everything else is of order 1.

use super::series::{PowerSeries, PowerTerm, at_leading_order};
use super::tuning::SAME_ORDER;
use crate::error::{Error, Result};
use crate::expr::{Expr, Function, Op};
use crate::graph::{Formula, Graph, KernelForm, KernelId, ParameterId, Reactant, Symbol, Transition};
use crate::limit::equations::Integral;
use crate::limit::error::LimitError;
use crate::limit::quantity::{Quantity, given, given_symbol, has_part, named, reads_population};
use crate::limit::ranges::{POSITIVE, Ranges, bound, sign};
use crate::limit::transitions::chosen_reactants;
use std::collections::HashMap;
use std::sync::Arc;

/// The model's `scale` parameter, or 1 if it has none.
pub fn scale_or_one(graph: &Graph) -> Expr<Quantity> {
    graph.scale.map_or(Expr::Number(1.0), |scale| given_symbol(Symbol::Param(scale)))
}

/// The power of K that a rate is divided by before its limit is taken.
#[derive(Clone, Copy)]
pub struct Normalisation {
    pub order: f64,
    /// The dispersal kernel that multiplies the rate. A kernel keeps its own values in the equations, so where it
    /// changes with K the limit of the rate makes up for that.
    pub via: Option<KernelId>,
}

impl Normalisation {
    /// For something that has a limit as it stands.
    pub const NONE: Self = Self { order: 0.0, via: None };

    /// For a transition to fire in proportion to K, a rate for each choice of n reactants has to go as K^(1 − n).
    pub fn of_transition(transition: &Transition) -> Self {
        let chosen: f64 = chosen_reactants(transition).iter().map(|reactant| f64::from(reactant.count)).sum();
        Self { order: 1.0 - chosen, via: transition.via().map(|via| via.kernel) }
    }
}

/// What the order of an integral depends on.
#[derive(Clone, Copy)]
struct IntegralKind {
    kernel: KernelId,
    sums_population: bool,
}

/// Takes the limits of one model's rates.
pub struct Scaling<'g> {
    graph: &'g Graph,
    scale: ParameterId,
    pub(super) ranges: Ranges<'g>,
    /// Whether each parameter is the scale or is defined through it.
    follows_scale: Vec<bool>,
    /// The series of those parameters, as far as they have been needed.
    parameter_series: HashMap<Symbol, Option<PowerSeries>>,
    /// The order of each kernel, likewise.
    kernel_orders: HashMap<KernelId, Option<f64>>,
    integrals: Vec<IntegralKind>,
    /// Whether named functions stay in the result, at the price of knowing only their leading terms.
    keeps_names: bool,
}

impl<'g> Scaling<'g> {
    pub fn new(graph: &'g Graph, scale: ParameterId, ranges: Ranges<'g>) -> Self {
        let mut follows_scale: Vec<bool> = Vec::new();
        for (id, parameter) in ParameterId::enumerate(&graph.parameters) {
            let is_follower = |&symbol: &Symbol| parameter_of(symbol).is_some_and(|earlier| follows_scale[earlier]);
            let mut formulas = parameter.definition.iter().chain(&parameter.replaced);
            let follows = id == scale || formulas.any(|formula| formula.reads(is_follower));
            follows_scale.push(follows);
        }
        Self {
            graph,
            scale,
            ranges,
            follows_scale,
            parameter_series: HashMap::new(),
            kernel_orders: HashMap::new(),
            integrals: Vec::new(),
            keeps_names: true,
        }
    }

    /// The limit of a rate over a power of K. In `rate` the populations are counts, and in the result they are counts
    /// over K. The reactants that are `present` are taken never to be absent.
    pub fn limit(
        &mut self,
        rate: &Expr<Quantity>,
        normalisation: Normalisation,
        present: &[Reactant],
        integrals: &[Integral],
    ) -> Result<Expr<Quantity>> {
        for integral in &integrals[self.integrals.len()..] {
            let sums_population = reads_population(&integral.integrand);
            self.integrals.push(IntegralKind { kernel: integral.kernel, sums_population });
        }
        let present: Vec<Quantity> = present.iter().map(|reactant| Quantity::Unknown(reactant.state)).collect();
        self.limit_with_absences(rate, normalisation, &present)
    }

    /// The limit where no leading term vanishes.
    pub(super) fn limit_where_populated(
        &mut self,
        rate: &Expr<Quantity>,
        normalisation: Normalisation,
    ) -> Result<Expr<Quantity>> {
        let name = &self.graph.parameters[self.scale].name;
        let not_found = || Error::from(LimitError::LimitNotFound { scale: name.clone() });
        let kernel_order = match normalisation.via {
            Some(kernel) => self.kernel_order(kernel).ok_or_else(not_found)?,
            None => 0.0,
        };
        let order = normalisation.order - kernel_order;

        // Only the leading term of a function that keeps its name is known, which is nearly always enough.
        let is_enough = |series: &PowerSeries| series.order() < order + SAME_ORDER && series.at(order).is_some();
        let series = match self.expand(rate).filter(is_enough) {
            Some(series) => series,
            None => self.without_names(|scaling| scaling.expand(rate)).ok_or_else(not_found)?,
        };

        let grows = series.leading().is_some_and(|lead| lead.order > order + SAME_ORDER);
        if grows || series.at(order).is_some_and(|limit| self.has_logarithm(&limit)) {
            return Err(LimitError::GrowsWithScale { scale: name.clone() }.into());
        }
        let limit = series.at(order).ok_or_else(not_found)?;
        if has_part(&limit, |part| part.as_number().is_some_and(f64::is_nan)) {
            return Err(not_found());
        }
        Ok(limit * self.scale().pow(-kernel_order).simplified())
    }

    /// What a reader has to be told if the `limit` has lost a whole transition, or a value that was set.
    pub fn note_on_loss(&self, transition: &Transition, limit: &Expr<Quantity>) -> Option<String> {
        let name = &self.graph.parameters[self.scale].name;
        let title = transition.title();
        if limit.is_zero() {
            let ever_fires = !self.graph.resolve(&transition.rate).simplified().is_zero();
            return ever_fires
                .then(|| format!("`{title}` counts for nothing as {name} grows, so the equations leave it out."));
        }
        let lost = transition.rate.variables().into_iter().find_map(|symbol| {
            let id = parameter_of(symbol)?;
            let parameter = &self.graph.parameters[id];
            let was_set = parameter.replaced.is_some() && self.follows_scale[id] && id != self.scale;
            (was_set && !limit.reads(|&quantity| quantity == Quantity::Given(symbol))).then_some(&parameter.name)
        })?;
        Some(format!(
            "As the model defines it, {lost} counts for nothing in `{title}` as {name} grows, so its value is not used."
        ))
    }

    /// K.
    pub(super) fn scale(&self) -> Expr<Quantity> {
        given_symbol(Symbol::Param(self.scale))
    }

    /// log K is carried as a coefficient, so that it can cancel.
    pub(super) fn logarithm(&self) -> Expr<Quantity> {
        Expr::call(Op::Log, [self.scale()])
    }

    pub(super) fn has_logarithm(&self, expr: &Expr<Quantity>) -> bool {
        let logarithm = self.logarithm();
        has_part(expr, |part| *part == logarithm)
    }

    pub(super) fn changes_with_scale(&self, expr: &Expr<Quantity>) -> bool {
        expr.reads(|&quantity| match quantity {
            Quantity::Given(symbol) => parameter_of(symbol).is_some_and(|id| self.follows_scale[id]),
            other => other.is_population(),
        })
    }

    /// The sign of a coefficient wherever no population is absent.
    pub(super) fn sign(&self, expr: &Expr<Quantity>) -> Option<f64> {
        sign(bound(expr, |&quantity| {
            let range = self.ranges.of(quantity);
            if quantity.is_population() && range.low == 0.0 { POSITIVE } else { range }
        }))
    }

    /// The one value of an expression of parameters.
    pub(super) fn value(&self, expr: &Expr<Quantity>) -> Option<f64> {
        let range = self.ranges.bound(expr);
        (range.low == range.high && !range.maybe_nan).then_some(range.low)
    }

    /// Does something with named functions written out.
    fn without_names<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let kept_names = std::mem::replace(&mut self.keeps_names, false);
        let result = work(self);
        self.keeps_names = kept_names;
        result
    }

    /// An expression's series. None if it cannot be worked out.
    fn expand(&mut self, expr: &Expr<Quantity>) -> Option<PowerSeries> {
        if !self.changes_with_scale(expr) {
            return Some(PowerSeries::constant(expr.clone()));
        }
        match expr {
            Expr::Var(Quantity::Given(symbol)) => self.parameter(*symbol),
            Expr::Var(Quantity::Integral(id)) => {
                let integral = self.integrals[*id];
                let kernel_order = self.kernel_order(integral.kernel)?;
                let order = kernel_order + if integral.sums_population { 1.0 } else { 0.0 };
                Some(PowerSeries::exact(order, expr.clone() * self.scale().pow(-kernel_order)))
            }
            Expr::Var(_) => Some(PowerSeries::exact(1.0, expr.clone())),
            Expr::Apply(function, arguments) => self.application(function, arguments),
            Expr::Number(_) | Expr::Arg(_) | Expr::Call(..) | Expr::Interpolate(..) => {
                let operands = self.expand_all(expr.children())?;
                self.operate(expr, &operands)
            }
        }
    }

    fn expand_all(&mut self, exprs: &[Expr<Quantity>]) -> Option<Vec<PowerSeries>> {
        exprs.iter().map(|expr| self.expand(expr)).collect()
    }

    /// The series of a named function at some arguments.
    fn application(&mut self, function: &Arc<Function<Quantity>>, arguments: &[Expr<Quantity>]) -> Option<PowerSeries> {
        if self.keeps_names && !self.changes_with_scale(&function.body) {
            let operands = self.expand_all(arguments)?;
            if operands.iter().all(|operand| operand.order() == 0.0 || operand.is_zero()) {
                return at_leading_order(&Expr::Apply(function.clone(), arguments.into()), &operands);
            }
        }
        let series = self.expand(&function.applied(arguments))?;
        // A `let` that has a limit of its own lends its name to that limit.
        if self.keeps_names
            && arguments.is_empty()
            && let Some(PowerTerm { order: 0.0, coefficient }) = series.leading()
            && !coefficient.children().is_empty()
        {
            let limit = named(&function.name, coefficient.clone());
            return Some(PowerSeries::one_term(0.0, limit, series.second_order()));
        }
        Some(series)
    }

    /// The series of a parameter that follows the scale.
    fn parameter(&mut self, symbol: Symbol) -> Option<PowerSeries> {
        let id = parameter_of(symbol)?;
        if !self.parameter_series.contains_key(&symbol) {
            let series = self.without_names(|scaling| scaling.expand_parameter(symbol, id));
            self.parameter_series.insert(symbol, series);
        }
        self.parameter_series[&symbol].clone()
    }

    fn expand_parameter(&mut self, symbol: Symbol, id: ParameterId) -> Option<PowerSeries> {
        let parameter = &self.graph.parameters[id];
        if id == self.scale {
            return Some(PowerSeries::exact(1.0, 1.0));
        }
        // A value that was set grows with the scale as the formula that it replaced did.
        if let Some(replaced) = &parameter.replaced {
            let order = self.expand(&given(replaced)).and_then(|series| Some(series.leading()?.order));
            return Some(self.of_order(symbol, order.unwrap_or(0.0)));
        }
        match &parameter.definition[..] {
            [formula] => self.expand(&given(formula)),
            by_patch => self.expand_list(symbol, by_patch),
        }
    }

    /// A parameter that is proportional to a power of the scale.
    fn of_order(&self, symbol: Symbol, order: f64) -> PowerSeries {
        PowerSeries::exact(order, given_symbol(symbol) * self.scale().pow(-order))
    }

    /// A parameter with a formula for each patch.
    fn expand_list(&mut self, symbol: Symbol, list: &[Formula]) -> Option<PowerSeries> {
        let entries = list.iter().map(|formula| self.expand(&given(formula))).collect::<Option<Vec<_>>>()?;
        let order = entries.iter().map(PowerSeries::order).fold(f64::NEG_INFINITY, f64::max);
        if order.is_finite() && entries.iter().all(|entry| entry.below(order).is_zero()) {
            return Some(self.of_order(symbol, order));
        }
        // The patches differ in order, so each entry is multiplied by a test for its own patch.
        let patch = given_symbol(Symbol::Patch(symbol.who()));
        Some(PowerSeries::sum(entries.iter().enumerate().map(|(place, entry)| {
            let is_here = Expr::call(Op::Equal, [patch.clone(), Expr::Number(place as f64 + 1.0)]);
            entry.times(&PowerSeries::constant(is_here))
        })))
    }

    fn kernel_order(&mut self, kernel: KernelId) -> Option<f64> {
        if !self.kernel_orders.contains_key(&kernel) {
            let order = self.highest_order(match &self.graph.kernels[kernel].form {
                KernelForm::BuiltIn { .. } => &[],
                KernelForm::Formula { formula, .. } => std::slice::from_ref(formula),
                KernelForm::Matrix { entries, .. } => &entries[..],
            });
            self.kernel_orders.insert(kernel, order);
        }
        self.kernel_orders[&kernel]
    }

    /// The highest order among some formulas, or 0 if none has one.
    fn highest_order(&mut self, formulas: &[Formula]) -> Option<f64> {
        let mut highest = f64::NEG_INFINITY;
        for formula in formulas {
            highest = highest.max(self.expand(&given(formula))?.order());
        }
        Some(if highest.is_finite() { highest } else { 0.0 })
    }
}

/// The parameter that a symbol reads, with one value or one for each patch.
pub(super) fn parameter_of(symbol: Symbol) -> Option<ParameterId> {
    if let Symbol::Param(id) | Symbol::ByPatch(id, _) = symbol { Some(id) } else { None }
}
