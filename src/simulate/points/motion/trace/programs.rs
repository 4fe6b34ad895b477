//! A state's drifts, noises and rates, as functions of one individual's traits and the time.
//!
//! Everything else that they read, the *surroundings*, is held at given values. They can be evaluated at a point, or
//! bounded over a box of traits and times.

use super::traced_trait::MotionAt;
use crate::expr::{Expr, Interval, Program};
use crate::graph::{Formula, Graph, StateId, Symbol, Trait, TraitId, Transition, TransitionId};
use crate::simulate::points::motion::formulas::{
    drift_output, drifts_and_noises, has_noise, noise_output, switches_in,
};
use crate::simulate::points::products::leaves_reactant_unchanged;

/// The programs read numbered inputs: the traits by column, then the time, then the surroundings.
#[derive(Clone)]
pub struct TracePrograms {
    /// Each trait's drift and noise, and then the switches at which those jump.
    motion: Program<usize>,
    switch_count: usize,
    /// The rates that bear on how finely a noisy path is drawn.
    rates: Program<usize>,
    /// For each of those rates.
    pub roles: Vec<RateRole>,
    pub surroundings: Vec<Symbol>,
    /// Whether a drift or noise reads the population.
    pub is_coupled: bool,
    /// It is also the number of the input that is the time.
    trait_count: usize,
    /// By input: the point at which values are found, and the box over which bounds are.
    inputs: Vec<f64>,
    ranges: Vec<Interval>,
}

/// How a transition bears on the path of its reactant.
#[derive(Clone, Copy)]
pub struct RateRole {
    pub reads_noisy_trait: bool,
    /// Whether its event ends the path, at a rate that no other event can change.
    pub removes: bool,
    /// Whether its event ends the path and starts another from it.
    pub hands_on: bool,
}

impl RateRole {
    /// `rate` is the transition's, resolved.
    fn of(graph: &Graph, transition: &Transition, rate: &Formula, noisy_traits: &[TraitId]) -> Self {
        let ends_path = !leaves_reactant_unchanged(transition);
        let has_traits = |state: StateId| graph.traits.iter().any(|declared| declared.state == state);
        let is_noisy = |symbol: &Symbol| matches!(symbol, Symbol::Trait(name, _) if noisy_traits.contains(name));
        Self {
            reads_noisy_trait: rate.reads(is_noisy),
            removes: ends_path && transition.via().is_none() && !reads_population(rate),
            hands_on: ends_path && transition.products.iter().any(|product| has_traits(product.state)),
        }
    }
}

impl TracePrograms {
    /// For a state with these traits and transitions.
    pub fn new(graph: &Graph, traits: &[&Trait], transitions: &[TransitionId]) -> Self {
        let mut motion = drifts_and_noises(graph, traits);
        let is_coupled = motion.iter().any(reads_population);
        let switches = switches_in(&motion);
        let switch_count = switches.len();
        motion.extend(switches);

        let noisy_traits: Vec<TraitId> =
            traits.iter().filter(|declared| has_noise(graph, declared)).map(|declared| declared.name).collect();
        let mut rates = Vec::new();
        let mut roles = Vec::new();
        for &transition in transitions {
            let transition = &graph.transitions[transition];
            let rate = graph.resolve(&transition.rate);
            let role = RateRole::of(graph, transition, &rate, &noisy_traits);
            if !noisy_traits.is_empty() && (role.reads_noisy_trait || role.removes) {
                rates.push(rate);
                roles.push(role);
            }
        }

        let mut surroundings = Vec::new();
        let motion = compile(&motion, traits, &mut surroundings);
        let rates = compile(&rates, traits, &mut surroundings);
        let input_count = traits.len() + 1 + surroundings.len();
        Self {
            motion,
            switch_count,
            rates,
            roles,
            surroundings,
            is_coupled,
            trait_count: traits.len(),
            inputs: vec![0.0; input_count],
            ranges: vec![Interval::ZERO; input_count],
        }
    }

    pub fn set_surroundings(&mut self, surroundings: &[f64]) {
        let first = self.trait_count + 1;
        for (index, &value) in surroundings.iter().enumerate() {
            self.inputs[first + index] = value;
            self.ranges[first + index] = value.into();
        }
    }

    /// Sets the point at which values are found.
    #[inline]
    pub fn set_point(&mut self, traits: impl Iterator<Item = f64>, time: f64) {
        for (input, value) in self.inputs.iter_mut().zip(traits) {
            *input = value;
        }
        self.set_time(time);
    }

    #[inline]
    pub fn set_time(&mut self, time: f64) {
        self.inputs[self.trait_count] = time;
    }

    /// Finds every drift and noise at the point.
    #[inline]
    pub fn evaluate(&mut self) {
        self.motion.run(|&input| self.inputs[input]);
    }

    /// One trait's motion, after [`Self::evaluate`].
    #[inline]
    pub fn output(&self, column: usize) -> MotionAt {
        MotionAt {
            value: self.inputs[column],
            drift: self.motion.output(drift_output(column)),
            noise: self.motion.output(noise_output(column)).abs(),
        }
    }

    /// One trait's motion at this value, with all else as at the point.
    #[inline]
    pub fn motion_at(&mut self, column: usize, value: f64) -> MotionAt {
        self.motion.run(|&input| if input == column { value } else { self.inputs[input] });
        MotionAt { value, ..self.output(column) }
    }

    /// Bounds the motion over a box of traits and times, and tells whether it may jump there.
    #[inline]
    pub fn bound_motion(&mut self, traits: impl Iterator<Item = Interval>, times: Interval) -> bool {
        for (range, values) in self.ranges.iter_mut().zip(traits) {
            *range = values;
        }
        self.ranges[self.trait_count] = times;
        self.motion.run_bounds(|&input| self.ranges[input]);

        let first_switch = 2 * self.trait_count;
        (0..self.switch_count).any(|switch| spread(self.motion.output_bound(first_switch + switch)) != 0.0)
    }

    /// How much a trait's drift may vary over that box.
    #[inline]
    pub fn drift_spread(&self, column: usize) -> f64 {
        spread(self.motion.output_bound(drift_output(column)))
    }

    #[inline]
    pub fn noise_spread(&self, column: usize) -> f64 {
        spread(self.motion.output_bound(noise_output(column)))
    }

    /// The rates over that box.
    #[inline]
    pub fn bound_rates(&mut self) -> impl Iterator<Item = (RateRole, Interval)> {
        self.rates.run_bounds(|&input| self.ranges[input]);
        self.roles.iter().enumerate().map(|(output, &role)| (role, self.rates.output_bound(output)))
    }
}

/// The width of a range; infinite if that is not known.
#[inline]
pub fn spread(range: Interval) -> f64 {
    let spread = range.high - range.low;
    if spread.is_nan() { f64::INFINITY } else { spread }
}

fn reads_population(formula: &Formula) -> bool {
    formula.reads(|symbol| symbol.is_population())
}

/// A program of numbered inputs. Whatever it reads besides the traits and the time is added to `surroundings`.
fn compile(formulas: &[Formula], traits: &[&Trait], surroundings: &mut Vec<Symbol>) -> Program<usize> {
    let mut numbered = |&symbol: &Symbol| Expr::Var(input_number(symbol, traits, surroundings));
    let formulas: Vec<Expr<usize>> = formulas.iter().map(|formula| formula.substitute(&mut numbered)).collect();
    Program::new(&formulas)
}

fn input_number(symbol: Symbol, traits: &[&Trait], surroundings: &mut Vec<Symbol>) -> usize {
    if let Symbol::Trait(name, _) = symbol
        && let Some(column) = traits.iter().position(|declared| declared.name == name)
    {
        return column;
    }
    if symbol == Symbol::Time {
        return traits.len();
    }
    let position = surroundings.iter().position(|&known| known == symbol).unwrap_or(surroundings.len());
    if position == surroundings.len() {
        surroundings.push(symbol);
    }
    traits.len() + 1 + position
}
