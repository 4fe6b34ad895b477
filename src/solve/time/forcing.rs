//! Finds, by interval bounds, the jumps and pulses in time that a step must not pass over.

use crate::expr::{Curve, Expr, Interval, Op, Program};
use crate::graph::{Formula, Graph, Symbol};
use crate::space::Location;
use std::collections::HashSet;
use std::sync::Arc;

/// The most places that are each watched for a forcing of their own.
const WATCHED_PLACES: usize = 5_000;

/// The parts of a model's formulas that depend on time but not on the state.
#[derive(Clone, Default)]
pub struct Forcing {
    /// Each is constant between jumps.
    switches: Vec<Signal>,
    /// Each may hide a pulse between two times.
    waves: Vec<Signal>,
    /// Whether there are jumps that cannot be foreseen, because they depend on the state.
    pub rough: bool,
    /// Whether the places have too many jumps of their own for all to be foreseen.
    pub sampled: bool,
    /// Whether anything depends on the time.
    pub timed: bool,
}

#[derive(Clone)]
struct Signal(Program<Symbol>);

impl Forcing {
    /// Watches `formulas` at each of the `locations`.
    pub fn new<'a>(graph: &Graph, formulas: impl IntoIterator<Item = &'a Formula>, locations: &[Location]) -> Self {
        let (mut forcing, mut switches, mut waves) = (Self::default(), Vec::new(), Vec::new());
        for formula in formulas {
            let formula = graph.resolve(formula);
            forcing.rough |= jumps_in(&formula, |symbol| symbol.is_population());
            if formula.reads(|&symbol| symbol == Symbol::Time) {
                forcing.timed = true;
                gather(&formula, false, &mut switches, &mut waves);
            }
        }
        for switch in &switches {
            let (signals, all) = Signal::at_each(graph, switch, locations);
            forcing.switches.extend(signals);
            forcing.sampled |= !all;
        }
        forcing.waves = waves.iter().flat_map(|wave| Signal::at_each(graph, wave, locations).0).collect();
        forcing
    }

    /// Also stops at the jumps and pulses of formulas that the derivatives do not read.
    pub fn watch_too(&mut self, other: Self) {
        self.switches.extend(other.switches);
        self.waves.extend(other.waves);
    }

    /// The first time after `from`, and up to `to`, at which something has jumped.
    pub fn first_jump(&mut self, from: f64, to: f64) -> Option<f64> {
        self.switches.iter_mut().fold(None, |first, switch| switch.first_change(from, first.unwrap_or(to)).or(first))
    }

    /// An end for a step, up to `to`, such that no pulse hides between the step's ends.
    pub fn before_pulses(&mut self, from: f64, mut to: f64) -> f64 {
        for _ in 0..64 {
            match self.waves.iter_mut().find_map(|wave| wave.hidden_extreme(from, to)) {
                Some(peak) => to = peak,
                None => break,
            }
        }
        to
    }
}

/// Whether a resolved formula can jump as the chosen symbols change.
pub fn jumps_in(formula: &Formula, chosen: impl Fn(Symbol) -> bool) -> bool {
    let mut found = false;
    formula.visit(&mut |node| {
        found = found || (matches!(node, Expr::Call(op, _) if is_jump(*op)) && node.reads(|&symbol| chosen(symbol)));
    });
    found
}

pub fn is_comparison(op: Op) -> bool {
    matches!(op, Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual)
}

pub fn is_jump(op: Op) -> bool {
    is_comparison(op) || matches!(op, Op::Floor | Op::Ceil | Op::Mod)
}

fn gather(node: &Formula, inside_forcing: bool, switches: &mut Vec<Formula>, waves: &mut Vec<Formula>) {
    if node.children().is_empty() || !node.reads(|&symbol| symbol == Symbol::Time) {
        return;
    }
    let is_forcing = !node.reads(|&symbol| symbol != Symbol::Time && !symbol.is_local()) && !node.has_draw();
    let add = |list: &mut Vec<Formula>, formula: Formula| {
        if is_forcing && !list.contains(&formula) {
            list.push(formula);
        }
    };
    match node {
        Expr::Call(Op::Mod, operands) => {
            add(switches, Expr::call(Op::Floor, [operands[0].clone() / operands[1].clone()]))
        }
        Expr::Call(op, _) if is_jump(*op) => add(switches, node.clone()),
        Expr::Interpolate(curve, at) => {
            let values = (0..curve.knots.len()).map(|knot| knot as f64).collect();
            let knots = Arc::new(Curve { name: String::new(), knots: curve.knots.clone(), values });
            add(switches, Expr::call(Op::Floor, [Expr::Interpolate(knots, at.clone())]));
        }
        Expr::Call(Op::Mul | Op::Neg, _) if inside_forcing => {}
        _ => add(waves, node.clone()),
    }
    node.children().iter().for_each(|child| gather(child, is_forcing, switches, waves));
}

impl Signal {
    /// The formula as each distinct place sees it, and whether that is all of them or only a sample.
    fn at_each(graph: &Graph, formula: &Formula, locations: &[Location]) -> (Vec<Self>, bool) {
        let locals: Vec<Symbol> = formula.variables().into_iter().filter(|symbol| symbol.is_local()).collect();
        if locals.is_empty() {
            return (vec![Self(Program::of(formula))], true);
        }
        let key = |at: &Location| locals.iter().map(|&symbol| graph.read_local(symbol, at).to_bits()).collect();
        let mut seen: HashSet<Vec<u64>> = HashSet::new();
        let distinct: Vec<&Location> = locations.iter().filter(|at| seen.insert(key(at))).collect();
        let stride = if distinct.len() <= WATCHED_PLACES { 1 } else { distinct.len() / 64 + 1 };
        let signal = |at: &&Location| {
            Self(Program::of(&formula.substitute(&mut |&symbol| match symbol {
                Symbol::Time => Expr::Var(symbol),
                _ => Expr::Number(graph.read_local(symbol, at)),
            })))
        };
        (distinct.iter().step_by(stride).map(signal).collect(), stride == 1)
    }

    fn value(&mut self, time: f64) -> f64 {
        self.0.value(|_| time)
    }

    fn bound(&mut self, from: f64, to: f64) -> Interval {
        self.0.bound(|_| Interval::new(from, to))
    }

    /// Bisects on the bits of the time, and so ends on the very first number at which the value differs.
    fn first_change(&mut self, from: f64, to: f64) -> Option<f64> {
        let before = self.value(from);
        let differs = |value: f64| value != before && !(value.is_nan() && before.is_nan());
        let (mut window, mut later) = ((from, to), Vec::new());
        for tries in 0.. {
            let (low, high) = window;
            let bound = self.bound(low, high);
            // Bounds that never tighten, as for `t - t > 0`, give way to plain values.
            let suspect = match tries {
                0..1000 => differs(bound.low) || differs(bound.high),
                _ => differs(self.value(high)),
            };
            let middle = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
            if suspect && middle > low {
                later.push((middle, high));
                window.1 = middle;
            } else if suspect && differs(self.value(high)) {
                return Some(high);
            } else {
                window = later.pop()?;
            }
        }
        None
    }

    /// A time at which the value lies furthest beyond those at the two ends, if it does so by much.
    fn hidden_extreme(&mut self, from: f64, to: f64) -> Option<f64> {
        let ends = Interval::spanning(self.value(from), self.value(to));
        let margin = 0.2 * (ends.high - ends.low) + 1e-7 * ends.high.abs() + f64::MIN_POSITIVE;
        furthest_beyond(&mut |times| self.0.bound(|_| times), Interval::new(from, to), ends, margin)
    }
}

/// By branch and bound, the argument in a window at which a function lies furthest outside the range that has been
/// `seen`, if it does so by more than the `margin`.
pub fn furthest_beyond(
    bound: &mut dyn FnMut(Interval) -> Interval,
    window: Interval,
    seen: Interval,
    margin: f64,
) -> Option<f64> {
    let mut excess = |over: Interval| {
        let range = bound(over);
        (range.high - seen.high).max(seen.low - range.low)
    };
    let mut windows = vec![(excess(window), window)];
    let mut furthest = margin;
    let mut peak = None;
    for _ in 0..100 {
        windows.retain(|&(possible, _)| possible > 1.01 * furthest);
        let Some(best) = (0..windows.len()).max_by(|&a, &b| windows[a].0.total_cmp(&windows[b].0)) else { break };
        let (_, Interval { low, high, .. }) = windows.swap_remove(best);
        let middle = low.midpoint(high);
        if middle <= low || middle >= high {
            continue;
        }
        let found = excess(Interval::point(middle));
        if found > furthest {
            furthest = found;
            peak = Some(middle);
        }
        windows.extend([Interval::new(low, middle), Interval::new(middle, high)].map(|half| (excess(half), half)));
    }
    peak
}
