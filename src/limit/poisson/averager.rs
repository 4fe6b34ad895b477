//! A transition's rate, averaged over the counts at the focal place and around it.
//!
//! The rate is first written in terms of *random amounts*: a state's count at the focal place, and its weighted sums
//! over the other places. Sums that enter only as a polynomial are replaced by their moments. The others are split
//! into independent Poisson counts, and the transform takes the mean over those.

use super::expectation::{PoissonCount, PoissonInput, count_at};
use super::moments::moment;
use super::neighbourhood::{Neighbourhoods, PlaceGroup, Weighting};
use super::settle::settled;
use super::transform::{PoissonTransform, PoweredFactor, is_power_of_count};
use super::tuning::{MANY_PLACES, MOST_MOMENT_DEGREE, MOST_REACTANTS_TRIED};
use crate::error::Result;
use crate::expr::algebra::Monomial;
use crate::expr::{Expr, Op};
use crate::graph::{Graph, KernelId, KernelSum, Per, Reactant, StateId, Symbol, Transition};
use crate::limit::equations::System;
use crate::limit::error::TransitionOrigin;
use crate::limit::quantity::{Quantity, non_population, unknown};
use crate::limit::ranges::{ANY_SIGN, NOT_NEGATIVE, Ranges};
use crate::limit::transitions::{choices, chosen_reactants, signed_rate};
use crate::space::Space;
use std::collections::HashMap;

/// Something random that a rate reads. Amounts of different states are independent, and so are the focal
/// place and the others.
#[derive(Clone, Copy, PartialEq)]
struct RandomAmount {
    state: StateId,
    /// How it is summed over the other places. None for the count at the focal place.
    around: Option<Weighting>,
}

/// Averages the rates of one model.
pub struct Averager<'g> {
    graph: &'g Graph,
    ranges: Ranges<'g>,
    neighbourhoods: Neighbourhoods<'g>,
    /// What each count of the rate at hand stands for, until it is split into independent counts.
    amounts: Vec<RandomAmount>,
}

impl<'g> Averager<'g> {
    pub fn new(graph: &'g Graph, ranges: Ranges<'g>) -> Self {
        Self { graph, ranges, neighbourhoods: Neighbourhoods::new(graph), amounts: Vec::new() }
    }

    /// A lattice kernel's sum over the nodes, the focal one included.
    pub fn mass(&mut self, kernel: KernelId, system: &mut System) -> Result<Expr<Quantity>> {
        self.neighbourhoods.mass(kernel, system)
    }

    /// How often a transition fires at the focal place, on average.
    pub fn rate(&mut self, transition: &Transition, system: &mut System) -> Result<Expr<Quantity>> {
        let ranges = self.ranges;
        let fixed_range = |quantity| ranges.of(quantity);
        let amount_range = |amount: RandomAmount| if amount.around.is_some() { ANY_SIGN } else { NOT_NEGATIVE };

        let rate = self.in_random_amounts(transition)?;
        let rate = settled(&rate, &fixed_range, &|index| amount_range(self.amounts[index]));
        let rate = self.with_moments(&rate, system)?;
        let (rate, counts) = self.in_independent_counts(&rate, system)?;
        let mut transform = PoissonTransform {
            range: &fixed_range,
            expectations: &mut system.expectations,
            origin: Some(TransitionOrigin::of(self.graph, transition)),
            tabulated: self.graph.space.places() >= MANY_PLACES,
        };
        let mean = transform.mean(&rate, &counts)?;
        Ok((choices(chosen_reactants(transition)) * mean).simplified())
    }

    /// A transition's rate as a function of `self.amounts`.
    fn in_random_amounts(&mut self, transition: &Transition) -> Result<Expr<PoissonInput>> {
        self.amounts.clear();
        let formula = signed_rate(transition);
        let mut readings = HashMap::new();
        for symbol in formula.variables() {
            readings.insert(symbol, self.read(symbol, transition)?);
        }
        let mut rate = formula.substitute(&mut |symbol| readings[symbol].clone()).opened(&PoissonInput::is_count);
        if transition.per == Per::Place {
            for &reactant in &transition.reactants {
                rate = self.stopping_without(reactant, rate);
            }
        }
        Ok(rate)
    }

    /// The variable for an amount, which is listed if it is new.
    fn amount(&mut self, amount: RandomAmount) -> Expr<PoissonInput> {
        let index = self.amounts.iter().position(|known| *known == amount).unwrap_or(self.amounts.len());
        if index == self.amounts.len() {
            self.amounts.push(amount);
        }
        count_at(index)
    }

    fn here(&mut self, state: StateId) -> Expr<PoissonInput> {
        self.amount(RandomAmount { state, around: None })
    }

    fn around(&mut self, state: StateId, weighting: Weighting) -> Expr<PoissonInput> {
        self.amount(RandomAmount { state, around: Some(weighting) })
    }

    /// What a symbol reads, given that the chosen reactants are there. The others at their place are Poisson still.
    fn read(&mut self, symbol: Symbol, transition: &Transition) -> Result<Expr<PoissonInput>> {
        let graph = self.graph;
        Ok(match symbol {
            Symbol::State(state) => self.here(state) + chosen(transition, state).into(),
            Symbol::Global(state) => match graph.space {
                Space::Mixed => self.here(state) + chosen(transition, state).into(),
                Space::Patches(_) => {
                    self.here(state) + self.around(state, Weighting::Equal) + chosen(transition, state).into()
                }
                // Over a whole lattice the fluctuations are negligible.
                Space::Lattice(_) | Space::Continuum(_) => Expr::Var(PoissonInput::Fixed(Quantity::Total(state))),
            },
            Symbol::Sum(sum) => self.kernel_sum(&graph.sums[sum], transition)?,
            non_population!() => Expr::Var(PoissonInput::Fixed(Quantity::Given(symbol))),
        })
    }

    /// A kernel sum as its part at the focal place, and a part for each of its states at the other places.
    fn kernel_sum(&mut self, sum: &KernelSum, transition: &Transition) -> Result<Expr<PoissonInput>> {
        let self_weight = self.neighbourhoods.self_weight(sum.kernel)?.lifted();
        let mut parts: Vec<_> =
            sum.states.iter().map(|&state| self.around(state, Weighting::Kernel(sum.kernel))).collect();
        if !self_weight.is_zero() {
            let chosen: f64 = sum.states.iter().map(|&state| chosen(transition, state)).sum();
            let left_out = if sum.leaves_out(transition.focal()) { 1.0 } else { 0.0 };
            let here = sum.states.iter().map(|&state| self.here(state)).chain([Expr::Number(chosen - left_out)]);
            parts.insert(0, self_weight * Expr::sum(here));
        }
        Ok(Expr::sum(parts))
    }

    /// A `total` rate, made to be 0 unless there are enough of a reactant.
    fn stopping_without(&mut self, reactant: Reactant, rate: Expr<PoissonInput>) -> Expr<PoissonInput> {
        let here = self.here(reactant.state);
        let vanishes_at = |present: u32| {
            let read = |index| if count_at(index) == here { f64::from(present).into() } else { count_at(index) };
            rate.with_counts(read).simplified().is_zero()
        };
        if reactant.count <= MOST_REACTANTS_TRIED && (0..reactant.count).all(vanishes_at) {
            return rate;
        }

        // With the place and the time left outside, one series serves for all of them.
        let varies = |input: &PoissonInput| match *input {
            PoissonInput::Fixed(Quantity::Given(symbol)) => symbol.is_local() || symbol == Symbol::Time,
            PoissonInput::Fixed(_) | PoissonInput::Count(_) => true,
        };
        let (outside, inside): (Vec<_>, Vec<_>) =
            rate.factors().into_iter().partition(|factor| !factor.has_counts() && factor.reads(varies));
        let is_enough = Expr::call(Op::GreaterEq, [here, f64::from(reactant.count).into()]);
        if outside.is_empty() {
            return Expr::call(Op::If, [is_enough, rate, 0.0.into()]);
        }
        Expr::product(outside) * Expr::call(Op::If, [is_enough, Expr::product(inside), 0.0.into()])
    }

    /// Replaces by their moments the sums over other places that enter a term only as a polynomial.
    fn with_moments(&mut self, rate: &Expr<PoissonInput>, system: &mut System) -> Result<Expr<PoissonInput>> {
        let amounts = &self.amounts;
        let is_around =
            |input: &PoissonInput| matches!(*input, PoissonInput::Count(index) if amounts[index].around.is_some());
        if !rate.reads(is_around) {
            return Ok(rate.clone());
        }
        let Some(terms) = rate.expanded(is_around) else { return Ok(rate.clone()) };
        let mut states: Vec<StateId> = amounts.iter().map(|amount| amount.state).collect();
        states.dedup();

        let mut parts = Vec::new();
        for Monomial { coefficient, mut factors } in terms {
            let mut moments = Vec::new();
            for &state in &states {
                let is_sum_of_state = |&index: &usize| amounts[index].state == state && amounts[index].around.is_some();
                let sums_state = |(base, _): &PoweredFactor| base.counts().iter().any(is_sum_of_state);
                let sums: Vec<&PoweredFactor> = factors.iter().filter(|factor| sums_state(factor)).collect();
                if let Some(weightings) = as_product_of_sums(&sums, amounts) {
                    moments.push(moment(&weightings, state, &mut self.neighbourhoods, system)?.lifted());
                    factors.retain(|factor| !sums_state(factor));
                }
            }
            parts.push(Monomial { coefficient: coefficient * Expr::product(moments), factors }.expr());
        }
        Ok(Expr::sum(parts))
    }

    /// The rate in terms of independent Poisson counts, and those counts.
    fn in_independent_counts(
        &mut self,
        rate: &Expr<PoissonInput>,
        system: &mut System,
    ) -> Result<(Expr<PoissonInput>, Vec<PoissonCount>)> {
        // Amounts depend on each other only if they are sums of one state over the other places.
        let kind = |&index: &usize| (self.amounts[index].state, self.amounts[index].around.is_some());
        let mut read = rate.counts();
        read.sort_by_key(kind);

        let mut counts = Vec::new();
        // Each amount as a weighted sum of the counts.
        let mut summands = vec![Vec::new(); self.amounts.len()];
        for dependent in read.chunk_by(|left, right| kind(left) == kind(right)) {
            let (state, is_around) = kind(&dependent[0]);
            let mut name = self.graph.states[state].clone();
            let groups = if is_around {
                name += " nearby";
                let weightings: Vec<_> = dependent.iter().filter_map(|&index| self.amounts[index].around).collect();
                self.neighbourhoods.groups(&weightings, state, system)?
            } else {
                vec![PlaceGroup { mean: unknown(state), weights: vec![1.0.into()] }]
            };
            for group in groups {
                for (&amount, weight) in dependent.iter().zip(&group.weights) {
                    if !weight.is_zero() {
                        summands[amount].push(weight.lifted() * count_at(counts.len()));
                    }
                }
                counts.push(PoissonCount { names: vec![name.clone()], mean: group.mean });
            }
        }
        Ok((rate.with_counts(|amount| Expr::sum(summands[amount].clone())), counts))
    }
}

/// How many of a state are among the reactants that a rate is counted for.
fn chosen(transition: &Transition, state: StateId) -> f64 {
    let reactant = chosen_reactants(transition).iter().find(|reactant| reactant.state == state);
    reactant.map_or(0.0, |reactant| f64::from(reactant.count))
}

/// The weighting of each sum in a product, as often as its power. None unless the factors are a few plain sums.
fn as_product_of_sums(factors: &[&PoweredFactor], amounts: &[RandomAmount]) -> Option<Vec<Weighting>> {
    if factors.is_empty() || !factors.iter().all(|factor| is_power_of_count(factor)) {
        return None;
    }
    let degree: i32 = factors.iter().map(|(_, power)| power).sum();
    if degree > MOST_MOMENT_DEGREE {
        return None;
    }
    let mut weightings = Vec::new();
    for (sum, power) in factors {
        weightings.extend(std::iter::repeat_n(amounts[sum.counts()[0]].around?, *power as usize));
    }
    Some(weightings)
}
