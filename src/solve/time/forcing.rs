//! Finds, by interval bounds, the jumps and pulses in time that a step must not pass over.
//!
//! A step sees the rates only at a few moments, so it would blur a jump such as `t > 10`, and might miss a short pulse
//! altogether. But the parts of a formula that depend on time and not on the state can be searched ahead of the step.

use super::extremes::{furthest_beyond, margin_beyond};
use super::jumps::{is_jump, jumps_in};
use super::tuning::search::{HIDDEN_PULSE, MAX_BOUNDS, MAX_PULSES, MAX_WATCHED_PLACES, SAMPLED_PLACES};
use crate::expr::{Curve, Expr, Interval, Op, Program};
use crate::graph::{Formula, Graph, Symbol};
use crate::space::Location;
use std::collections::HashSet;
use std::sync::Arc;

/// The parts of a model's formulas that depend on time but not on the state.
#[derive(Clone, Default)]
pub struct Forcing {
    /// Each is constant between jumps.
    stepwise: Vec<TimeFunction>,
    /// Each may hide a pulse between two times.
    varying: Vec<TimeFunction>,
    /// Whether there are jumps that cannot be foreseen, because they depend on the state.
    pub has_unlocated_jumps: bool,
    /// Whether the places have too many jumps of their own for all to be foreseen.
    pub(super) is_sampled: bool,
    pub(super) depends_on_time: bool,
}

impl Forcing {
    /// Watches `formulas` at each of the `locations`.
    pub fn new<'a>(graph: &Graph, formulas: impl IntoIterator<Item = &'a Formula>, locations: &[Location]) -> Self {
        let mut forcing = Self::default();
        let mut parts = TimedParts::default();
        for formula in formulas {
            let formula = graph.resolve(formula);
            forcing.has_unlocated_jumps |= jumps_in(&formula, |symbol| symbol.is_population());
            forcing.depends_on_time |= reads_time(&formula);
            parts.gather(&formula, None);
        }

        for part in &parts.stepwise {
            let by_place = FunctionsByPlace::of(graph, part, locations);
            forcing.stepwise.extend(by_place.functions);
            forcing.is_sampled |= by_place.is_sample;
        }
        for part in &parts.varying {
            forcing.varying.extend(FunctionsByPlace::of(graph, part, locations).functions);
        }
        forcing
    }

    /// Also stops at the jumps and pulses of formulas that the derivatives do not read.
    pub fn watch_too(&mut self, other: Self) {
        self.stepwise.extend(other.stepwise);
        self.varying.extend(other.varying);
    }

    /// The first time after `from`, and up to `to`, at which something has jumped.
    pub fn first_jump(&mut self, from: f64, to: f64) -> Option<f64> {
        let mut first = None;
        for function in &mut self.stepwise {
            if let Some(time) = function.first_change(from, first.unwrap_or(to)) {
                first = Some(time);
            }
        }
        first
    }

    /// An end for a step, up to `to`, such that no pulse hides between the step's ends.
    pub fn end_before_pulses(&mut self, from: f64, to: f64) -> f64 {
        let mut end = to;
        for _ in 0..MAX_PULSES {
            match self.varying.iter_mut().find_map(|function| function.hidden_extreme(from, end)) {
                Some(peak) => end = peak,
                None => break,
            }
        }
        end
    }
}

fn reads_time(formula: &Formula) -> bool {
    formula.reads(|&symbol| symbol == Symbol::Time)
}

/// Whether a formula's value follows from the time and the place alone.
fn is_foreseeable(formula: &Formula) -> bool {
    !formula.reads(|&symbol| symbol != Symbol::Time && !symbol.is_local()) && !formula.has_draw()
}

/// The distinct foreseeable parts of some formulas, in the two kinds of [`Forcing`].
#[derive(Default)]
struct TimedParts {
    stepwise: Vec<Formula>,
    varying: Vec<Formula>,
}

impl TimedParts {
    /// Adds those of a node of a formula, and of everything below it.
    fn gather(&mut self, node: &Formula, parent: Option<&Formula>) {
        if node.children().is_empty() || !reads_time(node) {
            return;
        }
        if is_foreseeable(node) {
            // Such a product is searched as part of its parent, and through its factors.
            let is_inner_product =
                matches!(node, Expr::Call(Op::Mul | Op::Neg, _)) && parent.is_some_and(is_foreseeable);
            if let Some(steps) = steps_of(node) {
                push_if_new(&mut self.stepwise, steps);
            } else if !is_inner_product {
                push_if_new(&mut self.varying, node.clone());
            }
        }
        for child in node.children() {
            self.gather(child, Some(node));
        }
    }
}

fn push_if_new(list: &mut Vec<Formula>, formula: Formula) {
    if !list.contains(&formula) {
        list.push(formula);
    }
}

/// If a node has jumps or kinks of its own, a formula that is constant between them.
fn steps_of(node: &Formula) -> Option<Formula> {
    if let Expr::Interpolate(curve, at) = node {
        // The number of the last knot that has been passed.
        let values = (0..curve.knots.len()).map(|knot| knot as f64).collect();
        let numbering = Arc::new(Curve { name: String::new(), knots: curve.knots.clone(), values });
        return Some(Expr::call(Op::Floor, [Expr::Interpolate(numbering, at.clone())]));
    }
    let Expr::Call(op, operands) = node else { return None };
    if *op == Op::Mod {
        return Some(Expr::call(Op::Floor, [operands[0].clone() / operands[1].clone()]));
    }
    is_jump(*op).then(|| node.clone())
}

/// A foreseeable formula as each distinct place sees it.
struct FunctionsByPlace {
    functions: Vec<TimeFunction>,
    /// Whether there were too many, and these are only a sample.
    is_sample: bool,
}

impl FunctionsByPlace {
    fn of(graph: &Graph, formula: &Formula, locations: &[Location]) -> Self {
        let locals: Vec<Symbol> = formula.variables().into_iter().filter(|symbol| symbol.is_local()).collect();
        if locals.is_empty() {
            return Self { functions: vec![TimeFunction::new(formula)], is_sample: false };
        }

        let key = |at: &Location| locals.iter().map(|&symbol| graph.read_local(symbol, at).to_bits()).collect();
        let mut seen: HashSet<Vec<u64>> = HashSet::new();
        let distinct: Vec<&Location> = locations.iter().filter(|at| seen.insert(key(at))).collect();
        let is_sample = distinct.len() > MAX_WATCHED_PLACES;
        let stride = if is_sample { distinct.len() / SAMPLED_PLACES + 1 } else { 1 };

        let mut functions = Vec::new();
        for at in distinct.into_iter().step_by(stride) {
            let at_place = formula.substitute(&mut |&symbol| {
                if symbol == Symbol::Time { Expr::Var(symbol) } else { Expr::Number(graph.read_local(symbol, at)) }
            });
            functions.push(TimeFunction::new(&at_place));
        }
        Self { functions, is_sample }
    }
}

/// A compiled formula that reads nothing but the time.
#[derive(Clone)]
struct TimeFunction {
    program: Program<Symbol>,
}

impl TimeFunction {
    fn new(formula: &Formula) -> Self {
        Self { program: Program::of(formula) }
    }

    fn value(&mut self, time: f64) -> f64 {
        self.program.value(|_| time)
    }

    fn bound(&mut self, times: Interval) -> Interval {
        self.program.bound(|_| times)
    }

    /// Bisects on the bits of the time, and so ends on the very first number at which the value differs.
    fn first_change(&mut self, from: f64, to: f64) -> Option<f64> {
        let before = self.value(from);
        let differs = |value: f64| value != before && !(value.is_nan() && before.is_nan());
        let mut window = Interval::new(from, to);
        let mut later_windows = Vec::new();
        let mut bounds_taken = 0;
        loop {
            let may_change = if bounds_taken < MAX_BOUNDS {
                bounds_taken += 1;
                let bound = self.bound(window);
                differs(bound.low) || differs(bound.high)
            } else {
                differs(self.value(window.high))
            };

            let middle = f64::from_bits(window.low.to_bits().midpoint(window.high.to_bits()));
            if may_change && middle > window.low {
                later_windows.push(Interval::new(middle, window.high));
                window.high = middle;
            } else if may_change && differs(self.value(window.high)) {
                return Some(window.high);
            } else {
                window = later_windows.pop()?;
            }
        }
    }

    /// A time at which the value lies furthest beyond those at the two ends, if it does so by much.
    fn hidden_extreme(&mut self, from: f64, to: f64) -> Option<f64> {
        let at_ends = Interval::spanning(self.value(from), self.value(to));
        let margin = margin_beyond(at_ends, HIDDEN_PULSE);
        furthest_beyond(&mut |times| self.bound(times), Interval::new(from, to), at_ends, margin)
    }
}
