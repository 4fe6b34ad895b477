//! The law of a formula that holds draws, by quadrature.

use super::jumps::{cut_at_jumps, switches};
use super::view::{is_trait, resolved};
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::TraitId;
use crate::graph::{Formula, Graph, Symbol, Who};
use crate::limit::Quantity;
use crate::limit::points::Gain;
use crate::space::Location;
use std::f64::consts::SQRT_2;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Input {
    Given(Quantity),
    /// A standard uniform or normal variable, or a Poisson count.
    Draw(usize),
}

pub struct Law {
    program: Program<Input>,
    draws: Vec<Draw>,
    is_identity: bool,
}

struct Draw {
    kind: Op,
    mean: Expr<Input>,
    /// Where these change, the quadrature is cut: so `uniform(0, 1) < 1e-6` holds with just that probability.
    switches: Vec<Program<Input>>,
    /// Whether anything else reads it.
    smooth: bool,
}

/// Values with their probabilities.
pub type Outcomes = Vec<(f64, f64)>;

impl Law {
    pub fn new(formula: &Expr<Quantity>) -> Self {
        let mut kinds = Vec::new();
        let formula = formula.substitute(&mut |&quantity| Expr::Var(Input::Given(quantity)));
        let expr = standardised(&formula, &[], &mut kinds).inlined();
        let draw = |(index, (kind, mean))| {
            let is_known = |input: &Input| matches!(input, Input::Given(_)) || *input == Input::Draw(index);
            let mut switches = switches(&expr, is_known);
            switches.retain(|switch| switch.inputs().contains(&Input::Draw(index)));
            let rest = expr.rewritten(&mut |part| match &part {
                Expr::Call(op, _) if crate::solve::time::is_comparison(*op) && !part.reads(|own| !is_known(own)) => {
                    0.0.into()
                }
                Expr::Call(Op::Floor | Op::Ceil, _) if has_few_steps(&part, index, kind) => 0.0.into(),
                _ => part,
            });
            let is_it = |input: &Input| *input == Input::Draw(index);
            let sets_a_mean = kinds.iter().any(|other| other.0 == Op::Poisson && other.1.reads(is_it));
            Draw { kind, mean, switches, smooth: rest.reads(is_it) || sets_a_mean }
        };
        let is_identity = matches!(&expr, Expr::Var(Input::Given(quantity)) if is_trait(quantity));
        Self { draws: kinds.iter().cloned().enumerate().map(draw).collect(), program: Program::of(&expr), is_identity }
    }

    pub fn of(graph: &Graph, formula: &Formula) -> Self {
        Self::new(&resolved(graph, &formula.substitute(&mut |&symbol| Expr::Var(Quantity::Given(symbol)))))
    }

    /// A product's trait, which has this name: what the transition sets, or else the parent's.
    pub fn of_gain(graph: &Graph, gain: &Gain, name: Option<TraitId>) -> Self {
        let inherited = name.map_or(0.5.into(), |name| Expr::Var(Quantity::Given(Symbol::Trait(name, Who::Focal))));
        Self::new(&resolved(graph, gain.traits.first().map_or(&inherited, |set| &set.formula)))
    }

    /// The outcomes of a formula of the place.
    pub fn outcomes_at(&mut self, points: usize, graph: &Graph, at: &Location) -> Outcomes {
        self.outcomes(points, &|own| {
            if let Quantity::Given(symbol) = own { graph.read_local(symbol, at) } else { f64::NAN }
        })
    }

    pub fn draws(&self) -> usize {
        self.draws.len()
    }

    /// Whether it is just the parent's trait.
    pub fn is_identity(&self) -> bool {
        self.is_identity
    }

    /// Of a law that reads nothing: the values about one standard deviation apart, were it normal, from −3 to 3.
    pub fn quantiles(&mut self) -> Vec<f64> {
        let mut outcomes = self.outcomes(1024, &|_| f64::NAN);
        outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut levels = [0.001, 0.02, 0.16, 0.5, 0.84, 0.98, 0.999].into_iter().peekable();
        let mut quantiles = Vec::new();
        let mut below = 0.0;
        for (value, chance) in outcomes {
            below += chance;
            while levels.next_if(|&level| level <= below).is_some() {
                quantiles.push(value);
            }
        }
        quantiles
    }

    /// All that it reads.
    pub fn reads(&self, mut wanted: impl FnMut(Quantity) -> bool) -> bool {
        let mut wanted = |input: &Input| matches!(input, Input::Given(quantity) if wanted(*quantity));
        self.program.inputs().iter().any(&mut wanted) || self.draws.iter().any(|draw| draw.mean.reads(&mut wanted))
    }

    /// With about so many `points` for one draw, and somewhat more for several.
    pub fn outcomes(&mut self, points: usize, read: &dyn Fn(Quantity) -> f64) -> Outcomes {
        let smooth = self.draws.iter().filter(|draw| draw.smooth).count().max(1);
        let each = ((8.0 * points as f64).powf(1.0 / smooth as f64) as usize).clamp(12, points.max(12));
        let mut outcomes = Vec::new();
        self.extend(&mut Vec::new(), 1.0, each, read, &mut outcomes);
        outcomes
    }

    /// Goes through the outcomes of the draws that come after those already `drawn`.
    fn extend(
        &mut self,
        drawn: &mut Vec<f64>,
        chance: f64,
        each: usize,
        read: &dyn Fn(Quantity) -> f64,
        all: &mut Outcomes,
    ) {
        let input = |input: &Input, next: f64| match *input {
            Input::Given(quantity) => read(quantity),
            Input::Draw(index) => drawn.get(index).copied().unwrap_or(next),
        };
        let Some(draw) = self.draws.get_mut(drawn.len()) else {
            return all.push((self.program.value(|own| input(own, f64::NAN)), chance));
        };
        // The first draw's rule is made only once, and so can afford a closer look for its jumps.
        let tries = if drawn.is_empty() { each.max(64) } else { 64 };
        for (value, share) in draw.rule(each, tries, &input) {
            drawn.push(value);
            self.extend(drawn, chance * share, each, read, all);
            drawn.pop();
        }
    }

    /// Whether its draws are counts, or are only compared.
    pub fn is_discrete(&self) -> bool {
        self.dimensions() <= 2 && self.draws.iter().all(|draw| !draw.smooth || draw.kind == Op::Poisson)
    }

    /// How many draws it has that take many points each.
    pub fn dimensions(&self) -> usize {
        self.draws.iter().filter(|draw| draw.smooth).count()
    }
}

/// Whether a rounding reads one draw alone, and has few enough steps for the quadrature to be cut at each.
fn has_few_steps(rounding: &Expr<Input>, draw: usize, kind: Op) -> bool {
    let values = Program::of(rounding).bound(|_| standard_range(kind));
    kind != Op::Poisson && !rounding.reads(|input| *input != Input::Draw(draw)) && values.high - values.low <= 32.0
}

fn standard_range(kind: Op) -> Interval {
    if kind == Op::Normal { Interval::new(-6.5, 6.5) } else { Interval::new(0.0, 1.0) }
}

/// Writes functions out and each draw in terms of a variable of its own, which an argument that is read twice shares.
fn standardised(expr: &Expr<Input>, arguments: &[Expr<Input>], draws: &mut Vec<(Op, Expr<Input>)>) -> Expr<Input> {
    let parts: Vec<_> = expr.children().iter().map(|child| standardised(child, arguments, draws)).collect();
    match expr {
        Expr::Arg(index) => arguments[*index].clone(),
        Expr::Apply(function, _) => standardised(&function.body, &parts, draws),
        Expr::Call(op, _) if op.is_draw() => {
            let draw = Expr::Var(Input::Draw(draws.len()));
            draws.push((*op, parts[0].clone()));
            let spread = match op {
                Op::Poisson => return draw,
                Op::Uniform => parts[1].clone() - parts[0].clone(),
                _ => parts[1].clone(),
            };
            // A negative spread is no law.
            let is_law = Expr::call(Op::GreaterEq, [spread.clone(), 0.0.into()]);
            parts[0].clone() + Expr::call(Op::If, [is_law, spread, f64::NAN.into()]) * draw
        }
        Expr::Call(op, _) => Expr::call(*op, parts),
        Expr::Interpolate(curve, _) => Expr::Interpolate(curve.clone(), Arc::new(parts[0].clone())),
        _ => expr.clone(),
    }
}

impl Draw {
    fn rule(&mut self, points: usize, tries: usize, input: &dyn Fn(&Input, f64) -> f64) -> Outcomes {
        if self.kind == Op::Poisson {
            return poisson(self.mean.value(|own| input(own, f64::NAN)), points);
        }
        let normal = self.kind == Op::Normal;
        let range = standard_range(self.kind);
        let cuts = cut_at_jumps(range, self.switches.len(), tries, |switch, at| {
            self.switches[switch].value(|own| input(own, at))
        });
        let below = |at: f64| if normal { 0.5 * libm::erf(at / SQRT_2) / libm::erf(range.high / SQRT_2) } else { at };
        let mut rule = Vec::new();
        for piece in cuts.windows(2) {
            let share = (piece[1] - piece[0]) / (range.high - range.low);
            let count = if self.smooth { (share * points as f64).ceil().max(4.0) } else { 1.0 };
            let values = (0..count as usize).map(|step| piece[0] + (piece[1] - piece[0]) * (step as f64 + 0.5) / count);
            let height = |at: f64| if normal { (-0.5 * at * at).exp() } else { 1.0 };
            let unit = (below(piece[1]) - below(piece[0])) / values.clone().map(height).sum::<f64>();
            rule.extend(values.map(|at| (at, unit * height(at))));
        }
        rule
    }
}

/// Where there are far more likely counts than `points`, one stands for several.
fn poisson(mean: f64, points: usize) -> Outcomes {
    if !(mean > 0.0 && mean < 1e15) {
        return vec![(if mean >= 0.0 { mean } else { f64::NAN }, 1.0)];
    }
    let (reach, stride) = (7.0 * mean.sqrt() + 10.0, (mean.sqrt() / (points / 14).max(32) as f64).ceil());
    let counts =
        ((mean - reach).max(0.0) as u64..(mean + reach) as u64).step_by(stride as usize).map(|count| count as f64);
    let chance = |count: f64| (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
    let total: f64 = counts.clone().map(chance).sum();
    counts.map(|count| (count, chance(count) / total)).collect()
}
