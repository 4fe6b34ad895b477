//! The law of a formula that holds draws, by quadrature.
//!
//! Each draw is written in terms of a standard variable: uniform on 0..1, normal, or a Poisson count. The outcomes are
//! the formula's values over the product of a rule for each.

use super::jumps::{cut_at_jumps, switches};
use super::quantities::{is_trait, resolved};
use super::range::length;
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{Formula, Graph, Symbol, TraitId, Who};
use crate::limit::points::Gain;
use crate::limit::{Quantity, given};
use crate::space::Location;
use std::f64::consts::SQRT_2;
use std::sync::Arc;

/// What stands for the trait of a state that has none: the centre of its one cell.
pub const NO_TRAIT: f64 = 0.5;
/// Steps at which a draw is tried for jumps, and the fewest points of its rule.
const TRIES_FOR_JUMPS: usize = 64;
const FEWEST_POINTS: usize = 12;
/// A normal variable is followed to this many standard deviations, beyond which lies a chance of 1e-10.
const NORMAL_REACH: f64 = 6.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum LawInput {
    Given(Quantity),
    /// One of the law's standard variables.
    Draw(usize),
}

pub struct Law {
    program: Program<LawInput>,
    draws: Vec<DrawRule>,
    is_identity: bool,
}

/// One standard variable.
#[derive(Clone)]
struct StandardDraw {
    /// `Uniform`, `Normal` or `Poisson`.
    kind: Op,
    /// For a Poisson count.
    mean: Expr<LawInput>,
}

/// How one draw is integrated over.
struct DrawRule {
    draw: StandardDraw,
    /// Where these change, the quadrature is cut: so `uniform(0, 1) < 1e-6` holds with just that probability.
    switches: Vec<Program<LawInput>>,
    /// Whether anything but those reads it.
    is_smooth: bool,
}

/// A value with its probability.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub value: f64,
    pub chance: f64,
}

pub type Outcomes = Vec<Outcome>;

impl Law {
    pub fn new(formula: &Expr<Quantity>) -> Self {
        let formula = formula.substitute(&mut |&quantity| Expr::Var(LawInput::Given(quantity)));
        let mut draws = Vec::new();
        let expr = standardised(&formula, &[], &mut draws).inlined();
        Self {
            draws: (0..draws.len()).map(|index| DrawRule::new(&expr, &draws, index)).collect(),
            program: Program::of(&expr),
            is_identity: matches!(&expr, Expr::Var(LawInput::Given(quantity)) if is_trait(quantity)),
        }
    }

    pub fn of(graph: &Graph, formula: &Formula) -> Self {
        Self::new(&resolved(graph, &given(formula)))
    }

    /// A product's trait, which has this name: what the transition sets, or else the parent's.
    pub fn of_gain(graph: &Graph, gain: &Gain, name: Option<TraitId>) -> Self {
        let formula = match (gain.traits.first(), name) {
            (Some(set), _) => set.formula.clone(),
            (None, Some(name)) => Expr::Var(Quantity::Given(Symbol::Trait(name, Who::Focal))),
            (None, None) => NO_TRAIT.into(),
        };
        Self::new(&resolved(graph, &formula))
    }

    pub fn draws(&self) -> usize {
        self.draws.len()
    }

    /// How many draws it has that take many points each.
    pub fn dimensions(&self) -> usize {
        self.draws.iter().filter(|rule| rule.is_smooth).count()
    }

    /// Whether its draws are counts, or are only compared.
    pub fn is_discrete(&self) -> bool {
        self.dimensions() <= 2 && self.draws.iter().all(|rule| !rule.is_smooth || rule.draw.kind == Op::Poisson)
    }

    /// Whether it is just the parent's trait.
    pub fn is_identity(&self) -> bool {
        self.is_identity
    }

    /// Whether it reads nothing, and so is the same for everybody.
    pub fn is_constant(&self) -> bool {
        !self.reads(|_| true)
    }

    /// Whether it reads anything that is `wanted`.
    pub fn reads(&self, mut wanted: impl FnMut(Quantity) -> bool) -> bool {
        let mut wanted = |input: &LawInput| matches!(input, LawInput::Given(quantity) if wanted(*quantity));
        self.program.inputs().iter().any(&mut wanted) || self.draws.iter().any(|rule| rule.draw.mean.reads(&mut wanted))
    }

    /// Of a constant law: the values about one standard deviation apart, were it normal, from −3 to 3.
    pub fn quantiles(&mut self) -> Vec<f64> {
        let mut outcomes = self.constant_outcomes(1024);
        outcomes.sort_by(|a, b| a.value.total_cmp(&b.value));
        let mut levels = [0.001, 0.02, 0.16, 0.5, 0.84, 0.98, 0.999].into_iter().peekable();
        let mut quantiles = Vec::new();
        let mut below = 0.0;
        for Outcome { value, chance } in outcomes {
            below += chance;
            while levels.next_if(|&level| level <= below).is_some() {
                quantiles.push(value);
            }
        }
        quantiles
    }

    /// The outcomes of a law that reads nothing.
    pub fn constant_outcomes(&mut self, points: usize) -> Outcomes {
        self.outcomes(points, &|_| f64::NAN)
    }

    /// The outcomes of a formula of the place.
    pub fn outcomes_at(&mut self, points: usize, graph: &Graph, at: &Location) -> Outcomes {
        self.outcomes(points, &|quantity| {
            if let Quantity::Given(symbol) = quantity { graph.read_local(symbol, at) } else { f64::NAN }
        })
    }

    /// With about so many `points` for one draw, and somewhat more for several.
    pub fn outcomes(&mut self, points: usize, read: &dyn Fn(Quantity) -> f64) -> Outcomes {
        let dimensions = self.dimensions().max(1);
        let each = (8.0 * points as f64).powf(1.0 / dimensions as f64) as usize;
        let each = each.clamp(FEWEST_POINTS, points.max(FEWEST_POINTS));
        let mut outcomes = Vec::new();
        self.extend(&mut Vec::new(), 1.0, each, read, &mut outcomes);
        outcomes
    }

    /// Goes through the outcomes of the draws that come after those already `drawn`, which have this `chance`.
    fn extend(
        &mut self,
        drawn: &mut Vec<f64>,
        chance: f64,
        points: usize,
        read: &dyn Fn(Quantity) -> f64,
        all: &mut Outcomes,
    ) {
        let value_of = |input: &LawInput, next_draw: f64| match *input {
            LawInput::Given(quantity) => read(quantity),
            LawInput::Draw(index) => drawn.get(index).copied().unwrap_or(next_draw),
        };
        let Some(rule) = self.draws.get_mut(drawn.len()) else {
            let value = self.program.value(|input| value_of(input, f64::NAN));
            all.push(Outcome { value, chance });
            return;
        };
        // The first draw's rule is made only once, and so can afford a closer look for its jumps.
        let tries = if drawn.is_empty() { points.max(TRIES_FOR_JUMPS) } else { TRIES_FOR_JUMPS };
        for next in rule.outcomes(points, tries, &value_of) {
            drawn.push(next.value);
            self.extend(drawn, chance * next.chance, points, read, all);
            drawn.pop();
        }
    }
}

/// Whether a rounding reads one draw alone, and has few enough steps for the quadrature to be cut at each.
fn has_few_steps(rounding: &Expr<LawInput>, draw: usize, kind: Op) -> bool {
    const FEW: f64 = 32.0;
    let values = Program::of(rounding).bound(|_| standard_range(kind));
    kind != Op::Poisson && !rounding.reads(|input| *input != LawInput::Draw(draw)) && length(values) <= FEW
}

fn standard_range(kind: Op) -> Interval {
    if kind == Op::Normal { Interval::new(-NORMAL_REACH, NORMAL_REACH) } else { Interval::new(0.0, 1.0) }
}

/// Writes functions out and each draw in terms of a variable of its own, which an argument that is read twice shares.
fn standardised(expr: &Expr<LawInput>, arguments: &[Expr<LawInput>], draws: &mut Vec<StandardDraw>) -> Expr<LawInput> {
    let parts: Vec<_> = expr.children().iter().map(|child| standardised(child, arguments, draws)).collect();
    match expr {
        Expr::Arg(index) => arguments[*index].clone(),
        Expr::Apply(function, _) => standardised(&function.body, &parts, draws),
        Expr::Call(op, _) if op.is_draw() => {
            let draw = Expr::Var(LawInput::Draw(draws.len()));
            draws.push(StandardDraw { kind: *op, mean: parts[0].clone() });
            if *op == Op::Poisson {
                return draw;
            }
            let spread = if *op == Op::Uniform { parts[1].clone() - parts[0].clone() } else { parts[1].clone() };
            // A negative spread is no law.
            let is_law = Expr::call(Op::GreaterEq, [spread.clone(), 0.0.into()]);
            parts[0].clone() + Expr::call(Op::If, [is_law, spread, f64::NAN.into()]) * draw
        }
        Expr::Call(op, _) => Expr::call(*op, parts),
        Expr::Interpolate(curve, _) => Expr::Interpolate(curve.clone(), Arc::new(parts[0].clone())),
        Expr::Number(_) | Expr::Var(_) => expr.clone(),
    }
}

impl DrawRule {
    /// For the draw at `index` among the `draws` of a standardised formula.
    fn new(expr: &Expr<LawInput>, draws: &[StandardDraw], index: usize) -> Self {
        let draw = draws[index].clone();
        let is_it = |input: &LawInput| *input == LawInput::Draw(index);
        let is_known = |input: &LawInput| matches!(input, LawInput::Given(_)) || is_it(input);
        let mut switches = switches(expr, is_known);
        switches.retain(|switch| switch.inputs().iter().any(is_it));

        let without_switches = expr.rewritten(&mut |part| match &part {
            Expr::Call(op, _) if op.is_comparison() && !part.reads(|input| !is_known(input)) => 0.0.into(),
            Expr::Call(Op::Floor | Op::Ceil, _) if has_few_steps(&part, index, draw.kind) => 0.0.into(),
            _ => part,
        });
        let sets_a_mean = draws.iter().any(|other| other.kind == Op::Poisson && other.mean.reads(is_it));
        Self { draw, switches, is_smooth: without_switches.reads(is_it) || sets_a_mean }
    }

    /// The midpoint rule between the jumps, with each piece given just its probability.
    fn outcomes(&mut self, points: usize, tries: usize, value_of: &dyn Fn(&LawInput, f64) -> f64) -> Outcomes {
        if self.draw.kind == Op::Poisson {
            return poisson(self.draw.mean.value(|input| value_of(input, f64::NAN)), points);
        }
        let range = standard_range(self.draw.kind);
        let cuts = cut_at_jumps(range, self.switches.len(), tries, |switch, at| {
            self.switches[switch].value(|input| value_of(input, at))
        });
        let is_normal = self.draw.kind == Op::Normal;
        let height = |at: f64| if is_normal { (-0.5 * at * at).exp() } else { 1.0 };
        let cumulative =
            |at: f64| if is_normal { 0.5 * libm::erf(at / SQRT_2) / libm::erf(range.high / SQRT_2) } else { at };

        let mut outcomes = Vec::new();
        for &[from, to] in cuts.array_windows() {
            let share = (to - from) / length(range);
            let count = if self.is_smooth { (share * points as f64).ceil().max(4.0) } else { 1.0 };
            let values = (0..count as usize).map(|step| from + (to - from) * (step as f64 + 0.5) / count);
            let unit = (cumulative(to) - cumulative(from)) / values.clone().map(height).sum::<f64>();
            outcomes.extend(values.map(|value| Outcome { value, chance: unit * height(value) }));
        }
        outcomes
    }
}

/// The counts within seven standard deviations. Where these are far more than `points`, one stands for several.
fn poisson(mean: f64, points: usize) -> Outcomes {
    if !(mean > 0.0 && mean < 1e15) {
        return vec![Outcome { value: if mean >= 0.0 { mean } else { f64::NAN }, chance: 1.0 }];
    }
    let reach = 7.0 * mean.sqrt() + 10.0;
    let points_for_a_deviation = (points / 14).max(32);
    let stride = (mean.sqrt() / points_for_a_deviation as f64).ceil();
    let likely = (mean - reach).max(0.0) as u64..(mean + reach) as u64;
    let counts = likely.step_by(stride as usize).map(|count| count as f64);
    let chance = |count: f64| (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
    let total: f64 = counts.clone().map(chance).sum();
    counts.map(|count| Outcome { value: count, chance: chance(count) / total }).collect()
}
