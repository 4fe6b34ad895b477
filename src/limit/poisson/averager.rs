//! A transition's rate, averaged over the counts at the focal place and around it.

use super::neighbourhood::{Group, Neighbourhoods, Weighting};
use super::{Count, Operand, Transform};
use crate::error::Result;
use crate::expr::algebra::Monomial;
use crate::expr::{Expr, Interval, Op};
use crate::graph::{Formula, Graph, Per, Symbol, Transition};
use crate::graph::{KernelId, Reactant, StateId};
use crate::limit::derive::{named, unknown};
use crate::limit::ranges::{LARGE, Ranges};
use crate::limit::{Cumulant, Quantity, System};
use crate::space::Space;
use std::collections::HashMap;

/// Moments up to this degree come from cumulants, which takes a step for each partition of the factors.
const MOMENT_DEGREE: i32 = 7;
/// With this many places a series is tabulated.
const MANY_PLACES: usize = 256;

/// Something random that a rate reads. Sources of different states are independent, and so are the focal
/// place and the others.
#[derive(Clone, Copy, PartialEq)]
struct Source {
    state: StateId,
    /// A weighted sum over the other places, or none for the count at the focal place.
    around: Option<Weighting>,
}

pub struct Averager<'g> {
    graph: &'g Graph,
    ranges: Ranges<'g>,
    neighbourhoods: Neighbourhoods<'g>,
    /// What each count of the rate at hand stands for.
    sources: Vec<Source>,
}

impl<'g> Averager<'g> {
    pub fn new(graph: &'g Graph, ranges: Ranges<'g>) -> Self {
        Self { graph, ranges, neighbourhoods: Neighbourhoods::new(graph), sources: Vec::new() }
    }

    /// A lattice kernel's sum over the nodes, the focal one included.
    pub fn mass(&mut self, kernel: KernelId, system: &mut System) -> Result<Expr<Quantity>> {
        self.neighbourhoods.mass(kernel, system)
    }

    /// How often a transition with this rate fires at the focal place, on average.
    pub fn rate(&mut self, transition: &Transition, formula: &Formula, system: &mut System) -> Result<Expr<Quantity>> {
        self.sources.clear();
        let (graph, ranges) = (self.graph, self.ranges);
        let chosen = if transition.per == Per::Choice { &transition.reactants[..] } else { &[] };
        let mut read = HashMap::new();
        for symbol in formula.variables() {
            read.insert(symbol, self.read(symbol, transition, chosen)?);
        }
        let mut rate = formula.substitute(&mut |symbol| read[symbol].clone()).opened(&Operand::is_count);
        if transition.per == Per::Place {
            rate = transition
                .reactants
                .iter()
                .fold(rate, |rate, &Reactant { state, count }| self.needing(state, count, rate));
        }
        let mut expectations = std::mem::take(&mut system.expectations);
        let mut transform = Transform {
            range: &|quantity| ranges.of(quantity),
            expectations: &mut expectations,
            origin: format!("{}: in `{}`, ", graph.cite(transition.line), transition.title()),
            tabulated: graph.space.places() >= MANY_PLACES,
        };
        let lowest = |count: usize| if self.sources[count].around.is_some() { -LARGE } else { 0.0 };
        let rate = transform.settled(&rate, &|count| Interval::new(lowest(count), LARGE));
        let mean = (self.with_moments(&rate, system))
            .and_then(|rate| self.with_groups(&rate, system))
            .and_then(|(rate, counts)| transform.mean(&rate, &counts));
        system.expectations = expectations;
        let choices = chosen.iter().map(|&Reactant { state, count }| unknown(state).pow(f64::from(count)));
        Ok((Expr::product(choices) * mean?).simplified())
    }

    fn source(&mut self, state: StateId, around: Option<Weighting>) -> Expr<Operand> {
        let source = Source { state, around };
        let index = self.sources.iter().position(|known| *known == source).unwrap_or(self.sources.len());
        if index == self.sources.len() {
            self.sources.push(source);
        }
        Expr::Var(Operand::Count(index))
    }

    /// What a symbol reads, given that the chosen reactants are there. The others at their place are Poisson still.
    fn read(&mut self, symbol: Symbol, transition: &Transition, chosen: &[Reactant]) -> Result<Expr<Operand>> {
        let extra = |state: StateId| {
            chosen.iter().find(|reactant| reactant.state == state).map_or(0.0, |reactant| f64::from(reactant.count))
        };
        let graph = self.graph;
        Ok(match (symbol, &graph.space) {
            (Symbol::State(state), _) | (Symbol::Global(state), Space::Mixed) => {
                self.source(state, None) + extra(state).into()
            }
            (Symbol::Global(state), Space::Patches(_)) => {
                self.source(state, None) + self.source(state, Some(None)) + extra(state).into()
            }
            // Over a whole lattice the fluctuations are negligible.
            (Symbol::Global(state), _) => Expr::Var(Operand::Fixed(Quantity::Total(state))),
            (Symbol::Sum(sum), _) => {
                let sum = &graph.sums[sum];
                let own_weight = self.neighbourhoods.own_weight(sum.kernel)?.lifted();
                let mut parts: Vec<_> =
                    sum.states.iter().map(|&state| self.source(state, Some(Some(sum.kernel)))).collect();
                if !own_weight.is_zero() {
                    let extra = sum.states.iter().map(|&state| extra(state)).sum::<f64>();
                    let extra = extra - f64::from(u8::from(sum.leaves_out(transition.focal())));
                    let here = sum.states.iter().map(|&state| self.source(state, None)).chain([extra.into()]);
                    parts.insert(0, own_weight * Expr::sum(here));
                }
                Expr::sum(parts)
            }
            _ => Expr::Var(Operand::Fixed(Quantity::Given(symbol))),
        })
    }

    /// A `total` rate, which is 0 unless there are so many of a state.
    fn needing(&mut self, state: StateId, count: u32, rate: Expr<Operand>) -> Expr<Operand> {
        let here = self.source(state, None);
        let vanishes = |present: u32| {
            let read = |index| Expr::Var(Operand::Count(index));
            let rate =
                rate.with_counts(|index| if read(index) == here { f64::from(present).into() } else { read(index) });
            rate.simplified().is_zero()
        };
        if count <= 64 && (0..count).all(vanishes) {
            return rate;
        }
        // With the place and the time left outside, one series serves for all of them.
        let is_outside = |factor: &Expr<Operand>| {
            let varies = |operand: &Operand| match *operand {
                Operand::Fixed(Quantity::Given(symbol)) => symbol.is_local() || symbol == Symbol::Time,
                Operand::Fixed(_) | Operand::Count(_) => true,
            };
            !factor.has_counts() && factor.reads(varies)
        };
        let (outside, inside): (Vec<_>, Vec<_>) = rate.factors().into_iter().partition(is_outside);
        let is_enough = Expr::call(Op::GreaterEq, [here, f64::from(count).into()]);
        if outside.is_empty() {
            return Expr::call(Op::If, [is_enough, rate, 0.0.into()]);
        }
        Expr::product(outside) * Expr::call(Op::If, [is_enough, Expr::product(inside), 0.0.into()])
    }

    /// Replaces by their moments the sums over other places that enter a term only as a polynomial.
    fn with_moments(&mut self, rate: &Expr<Operand>, system: &mut System) -> Result<Expr<Operand>> {
        let sources = self.sources.clone();
        let is_around =
            |operand: &Operand| matches!(*operand, Operand::Count(count) if sources[count].around.is_some());
        let Some(terms) = rate.expanded(is_around).filter(|_| rate.reads(is_around)) else { return Ok(rate.clone()) };
        let mut parts = Vec::new();
        for Monomial { coefficient, mut factors } in terms {
            let mut moments = Vec::new();
            let mut states: Vec<StateId> = sources.iter().map(|source| source.state).collect();
            states.dedup();
            for state in states {
                let of_state = |factor: &(Expr<Operand>, i32)| {
                    factor
                        .0
                        .counts()
                        .iter()
                        .any(|&count| sources[count].state == state && sources[count].around.is_some())
                };
                let own: Vec<_> = factors.iter().filter(|factor| of_state(factor)).collect();
                let is_polynomial = own.iter().all(|factor| matches!(factor, (Expr::Var(_), 1..)));
                if own.is_empty() || !is_polynomial || own.iter().map(|factor| factor.1).sum::<i32>() > MOMENT_DEGREE {
                    continue;
                }
                let repeated = |factor: &(Expr<Operand>, i32)| {
                    vec![sources[factor.0.counts()[0]].around.flatten(); factor.1 as usize]
                };
                let weightings: Vec<Weighting> = own.into_iter().flat_map(repeated).collect();
                moments.push(self.moment(&weightings, state, system)?.lifted());
                factors.retain(|factor| !of_state(factor));
            }
            parts.push(Monomial { coefficient: coefficient * Expr::product(moments), factors }.expr());
        }
        Ok(Expr::sum(parts))
    }

    /// The mean of a product of weighted sums of one state.
    fn moment(&mut self, factors: &[Weighting], state: StateId, system: &mut System) -> Result<Expr<Quantity>> {
        let means: Result<Vec<_>> =
            factors.iter().map(|&factor| self.neighbourhoods.mean(factor, state, system)).collect();
        let (means, mut distinct) = (means?, factors.to_vec());
        distinct.sort_unstable();
        distinct.dedup();
        let groups = if factors.len() > 1 { self.neighbourhoods.groups(&distinct, state, system)? } else { Vec::new() };
        let members = |set: usize| (0..factors.len()).filter(move |member| set >> member & 1 == 1);
        // A joint cumulant of Poisson sums is Σ mean · Π weight.
        let cumulant = |set: usize| {
            let weight = |group: &Group, member: usize| {
                group.weights[distinct.partition_point(|&other| other < factors[member])].clone()
            };
            let part =
                |group: &Group| group.mean.clone() * Expr::product(members(set).map(|member| weight(group, member)));
            if set.is_power_of_two() {
                return means[set.ilog2() as usize].clone();
            }
            let sum = Expr::sum(groups.iter().map(part)).simplified();
            if groups.len() == 1 || sum.variables().len() <= 1 {
                return sum;
            }
            let mut kernels: Vec<KernelId> = members(set).filter_map(|member| factors[member]).collect();
            kernels.sort_unstable();
            let cumulant = Cumulant { kernels, state };
            system.cumulants.extend((!system.cumulants.contains(&cumulant)).then(|| cumulant.clone()));
            named(cumulant.name(), sum)
        };
        let cumulants: Vec<Expr<Quantity>> =
            std::iter::once(0.0.into()).chain((1..1 << factors.len()).map(cumulant)).collect();
        let mut moments = vec![Expr::Number(1.0)];
        for set in 1..cumulants.len() {
            // The block that holds the last member, with any partition of the others.
            let blocks = (1..=set).filter(|block| block & set == *block && block.ilog2() == set.ilog2());
            moments.push(
                Expr::sum(blocks.map(|block| cumulants[block].clone() * moments[set ^ block].clone())).simplified(),
            );
        }
        Ok(moments.swap_remove(cumulants.len() - 1))
    }

    /// The rate in terms of independent Poisson counts, and those counts.
    fn with_groups(&mut self, rate: &Expr<Operand>, system: &mut System) -> Result<(Expr<Operand>, Vec<Count>)> {
        let (mut counts, mut written) = (Vec::new(), HashMap::<usize, Vec<Expr<Operand>>>::new());
        let mut read = rate.counts();
        let key = |&count: &usize| (self.sources[count].state, self.sources[count].around.is_some());
        read.sort_by_key(key);
        for dependent in read.chunk_by(|left, right| key(left) == key(right)) {
            let (state, around) = key(&dependent[0]);
            let weightings: Vec<Weighting> = dependent.iter().filter_map(|&count| self.sources[count].around).collect();
            let here = || vec![Group { mean: unknown(state), weights: vec![1.0.into()] }];
            for group in if around { self.neighbourhoods.groups(&weightings, state, system)? } else { here() } {
                for (&source, weight) in dependent.iter().zip(&group.weights).filter(|pair| !pair.1.is_zero()) {
                    written.entry(source).or_default().push(weight.lifted() * Expr::Var(Operand::Count(counts.len())));
                }
                let name = format!("{}{}", self.graph.states[state], if around { " nearby" } else { "" });
                counts.push(Count { name, mean: group.mean });
            }
        }
        Ok((rate.with_counts(|source| Expr::sum(written.get(&source).into_iter().flatten().cloned())), counts))
    }
}
