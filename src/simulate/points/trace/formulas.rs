//! A state's drifts, noises and rates, as functions of one individual's traits and the time.

use super::Sample;
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{Formula, Graph, StateId, Symbol, Trait, TraitId, TransitionId};

/// The programs read numbered inputs: the traits, then the time, then the surroundings.
#[derive(Clone)]
pub struct Formulas {
    /// Each trait's drift and noise, and then the switches at which those jump.
    motion: Program<usize>,
    switches: usize,
    /// The rates that bear on how finely a noisy path is drawn.
    rates: Program<usize>,
    pub roles: Vec<RateRole>,
    pub surroundings: Vec<Symbol>,
    pub is_coupled: bool,
    traits: usize,
    inputs: Vec<f64>,
    ranges: Vec<Interval>,
}

#[derive(Clone, Copy)]
pub struct RateRole {
    /// Whether it reads a trait that has noise.
    pub is_shaken: bool,
    /// Whether its event ends the path, at a rate that no other event can change.
    pub removes: bool,
    /// Whether its event ends the path and starts another from it.
    pub hands_on: bool,
}

pub fn has_noise(graph: &Graph, own: &Trait) -> bool {
    own.noise.as_ref().is_some_and(|noise| graph.resolve(noise).as_number() != Some(0.0))
}

impl Formulas {
    pub fn new(graph: &Graph, traits: &[&Trait], transitions: &[(TransitionId, bool)]) -> Self {
        let resolved = |formula: &Option<Formula>| formula.as_ref().map_or(0.0.into(), |own| graph.resolve(own));
        let mut motion: Vec<Formula> =
            traits.iter().flat_map(|own| [resolved(&own.drift), resolved(&own.noise)]).collect();
        let reads_population = |formula: &Formula| formula.reads(|symbol| symbol.is_population());
        let is_coupled = motion.iter().any(reads_population);
        let switches = switches_in(&motion);
        motion.extend(switches.iter().cloned());

        let noisy: Vec<TraitId> = traits.iter().filter(|own| has_noise(graph, own)).map(|own| own.name).collect();
        let mut rates = Vec::new();
        let mut roles = Vec::new();
        for &(transition, is_unchanged) in transitions {
            let transition = &graph.transitions[transition];
            let rate = graph.resolve(&transition.rate);
            let has_traits = |state: StateId| graph.traits.iter().any(|own| own.state == state);
            let role = RateRole {
                is_shaken: rate.reads(|symbol| matches!(symbol, Symbol::Trait(name, _) if noisy.contains(name))),
                removes: !is_unchanged && transition.via().is_none() && !reads_population(&rate),
                hands_on: !is_unchanged && transition.products.iter().any(|product| has_traits(product.state)),
            };
            if !noisy.is_empty() && (role.is_shaken || role.removes) {
                rates.push(rate);
                roles.push(role);
            }
        }

        let mut surroundings = Vec::new();
        let mut number = |&symbol: &Symbol| {
            let slot = traits.iter().position(|own| matches!(symbol, Symbol::Trait(name, _) if name == own.name));
            Expr::Var(slot.or((symbol == Symbol::Time).then_some(traits.len())).unwrap_or_else(|| {
                if !surroundings.contains(&symbol) {
                    surroundings.push(symbol);
                }
                traits.len() + 1 + surroundings.iter().take_while(|&&known| known != symbol).count()
            }))
        };
        let mut compile = |formulas: &[Formula]| {
            Program::new(&formulas.iter().map(|formula| formula.substitute(&mut number)).collect::<Vec<_>>())
        };
        let motion = compile(&motion);
        let rates = compile(&rates);
        let inputs = traits.len() + 1 + surroundings.len();
        Self {
            motion,
            switches: switches.len(),
            rates,
            roles,
            surroundings,
            is_coupled,
            traits: traits.len(),
            inputs: vec![0.0; inputs],
            ranges: vec![Interval::ZERO; inputs],
        }
    }

    pub fn hold(&mut self, surroundings: &[f64]) {
        for (index, &value) in surroundings.iter().enumerate() {
            self.inputs[self.traits + 1 + index] = value;
            self.ranges[self.traits + 1 + index] = value.into();
        }
    }

    /// Sets the point at which values are found.
    #[inline]
    pub fn set(&mut self, traits: impl Iterator<Item = f64>, time: f64) {
        for (input, value) in self.inputs.iter_mut().zip(traits) {
            *input = value;
        }
        self.set_time(time);
    }

    #[inline]
    pub fn set_time(&mut self, time: f64) {
        self.inputs[self.traits] = time;
    }

    #[inline]
    pub fn evaluate(&mut self) {
        self.motion.run(|&input| self.inputs[input]);
    }

    /// After [`Self::evaluate`] or [`Self::sample`].
    #[inline]
    pub fn output(&self, slot: usize) -> Sample {
        Sample {
            value: self.inputs[slot],
            drift: self.motion.output(2 * slot),
            noise: self.motion.output(2 * slot + 1).abs(),
        }
    }

    /// One trait's motion, at the point that is set but for its own value.
    #[inline]
    pub fn sample(&mut self, slot: usize, value: f64) -> Sample {
        self.motion.run(|&input| if input == slot { value } else { self.inputs[input] });
        Sample { value, ..self.output(slot) }
    }

    /// Bounds the motion over a box of traits and times, and tells whether it may jump there.
    #[inline]
    pub fn bound_motion(&mut self, traits: impl Iterator<Item = Interval>, times: Interval) -> bool {
        for (range, own) in self.ranges.iter_mut().zip(traits) {
            *range = own;
        }
        self.ranges[self.traits] = times;
        self.motion.run_bounds(|&input| self.ranges[input]);
        (0..self.switches).any(|switch| spread(self.motion.output_bound(2 * self.traits + switch)) != 0.0)
    }

    /// How much a trait's drift may vary over that box.
    #[inline]
    pub fn drift_spread(&self, slot: usize) -> f64 {
        spread(self.motion.output_bound(2 * slot))
    }

    #[inline]
    pub fn noise_spread(&self, slot: usize) -> f64 {
        spread(self.motion.output_bound(2 * slot + 1))
    }

    /// The rates over that box.
    #[inline]
    pub fn bound_rates(&mut self) -> impl Iterator<Item = (RateRole, Interval)> {
        self.rates.run_bounds(|&input| self.ranges[input]);
        self.roles.iter().enumerate().map(|(index, &role)| (role, self.rates.output_bound(index)))
    }
}

#[inline]
pub fn spread(range: Interval) -> f64 {
    let spread = range.high - range.low;
    if spread.is_nan() { f64::INFINITY } else { spread }
}

/// The parts of some formulas that are constant between jumps.
pub fn switches_in(formulas: &[Formula]) -> Vec<Formula> {
    let mut switches = Vec::new();
    for formula in formulas {
        formula.visit(&mut |node| match node {
            Expr::Call(Op::Mod, operands) => {
                switches.push(Expr::call(Op::Floor, [Expr::Call(Op::Div, operands.clone())]))
            }
            Expr::Call(Op::Floor | Op::Ceil | Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq, _)
            | Expr::Call(Op::Equal | Op::NotEqual, _) => switches.push(node.clone()),
            _ => {}
        });
    }
    switches
}
