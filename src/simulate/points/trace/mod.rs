//! Tracing one individual's traits over a step, in as many segments as they need.
//!
//! Whatever else the drift and noise read is held as it was when the step began, so the whole path can be drawn
//! ahead, and events then read it as they come. A segment is short only where this individual needs it to be: just
//! after birth, say, or near a threshold. `length` chooses each, from where it starts, and `increment` draws it.

mod formulas;
mod increment;
mod length;

pub use formulas::has_noise;

use super::path::{Path, Segment};
use crate::graph::{Graph, Symbol, Trait, TransitionId};
use crate::simulate::Stream;
use formulas::Formulas;
pub use formulas::switches_in;

/// Past this hazard of being removed (a chance of 2e-9), the rest of a path is never read, and is not drawn.
const SURE_REMOVAL: f64 = 20.0;
/// A newborn's trait has one value, which may lie right on a threshold, and noise spreads it fastest at first. So its
/// segments grow from this share of their due length.
const FIRST_SEGMENT: f64 = 1.0 / 16.0;

#[derive(Clone)]
pub struct Tracer {
    formulas: Formulas,
    traits: Vec<Tracked>,
    /// The time that the trace has reached.
    time: f64,
    longest: f64,
    /// Whether the segment in hand may meet a jump in a drift or noise.
    may_jump: bool,
    /// The least rate at which the individual is removed over it.
    removal_rate: f64,
}

/// One trait.
#[derive(Clone)]
struct Tracked {
    range: [f64; 2],
    /// By end, whether the noise vanishes there slowly enough to bring paths to it.
    absorbs: [bool; 2],
    has_noise: bool,
    /// Whether its drift or noise reads another trait that has noise.
    is_shaken: bool,
    /// Whether it has no noise, and its drift reads neither the time nor another trait that moves.
    is_solitary: bool,
    /// Whether it has come to an equilibrium, or to a jump in its drift that holds it, for the rest of the step.
    is_at_rest: bool,
    /// At the start of the segment in hand, and where the drift alone would lead by its end.
    start: Sample,
    predicted: Sample,
    /// The standard deviation of the segment's increment, roughly.
    scatter: f64,
    /// The absorbing end that the segment may reach, if any.
    root: Option<usize>,
    increment: increment::Increment,
    segments: Vec<Segment>,
}

#[derive(Clone, Copy, Default)]
struct Sample {
    value: f64,
    drift: f64,
    noise: f64,
}

/// What is asked of one trace.
#[derive(Clone, Copy)]
pub struct Leg {
    pub end: f64,
    pub most_segments: usize,
    /// The longest step that the run allows.
    pub longest: f64,
    /// Whether the individual has just been born or founded.
    pub is_first: bool,
}

/// A drift or noise that is not finite where a path starts.
pub struct BadMotion {
    pub slot: usize,
    pub is_noise: bool,
    pub value: f64,
}

impl Tracked {
    fn width(&self) -> f64 {
        self.range[1] - self.range[0]
    }

    fn clamp(&self, value: f64) -> f64 {
        value.max(self.range[0]).min(self.range[1])
    }

    /// The size against which an error in it is judged. A trait of one sign may span many orders of magnitude.
    fn size(&self) -> f64 {
        let has_both_signs = self.range[0] < 0.0 && self.range[1] > 0.0;
        (self.start.value.abs() + self.width() * if has_both_signs { 1e-2 } else { 1e-9 }).min(self.width())
    }
}

impl Tracer {
    /// For a state with these traits, whose transitions are given with whether each leaves the individual as it was.
    pub fn new(graph: &Graph, traits: &[&Trait], transitions: &[(TransitionId, bool)]) -> Self {
        let tracked = |own: &&Trait| {
            let reads = |wanted: &dyn Fn(Symbol) -> bool| {
                own.drift.iter().chain(&own.noise).any(|formula| formula.reads(|&symbol| wanted(symbol)))
            };
            let reads_other = |chosen: &dyn Fn(&Trait) -> bool| {
                let mut others = traits.iter().filter(|other| other.name != own.name && chosen(other));
                others.any(|other| reads(&|symbol| matches!(symbol, Symbol::Trait(name, _) if name == other.name)))
            };
            let has_noise = has_noise(graph, own);
            let moves = |other: &Trait| other.drift.is_some() || other.noise.is_some();
            Tracked {
                range: own.ends(),
                absorbs: [0, 1].map(|side| graph.absorbs(own, side)),
                has_noise,
                is_shaken: reads_other(&|other| formulas::has_noise(graph, other)),
                is_solitary: !has_noise && !reads(&|symbol| symbol == Symbol::Time) && !reads_other(&moves),
                is_at_rest: false,
                start: Sample::default(),
                predicted: Sample::default(),
                scatter: 0.0,
                root: None,
                increment: increment::Increment::default(),
                segments: Vec::new(),
            }
        };
        Self {
            formulas: Formulas::new(graph, traits, transitions),
            traits: traits.iter().map(tracked).collect(),
            time: 0.0,
            longest: f64::INFINITY,
            may_jump: false,
            removal_rate: 0.0,
        }
    }

    /// What it reads besides the time and the individual's traits.
    pub fn surroundings(&self) -> &[Symbol] {
        &self.formulas.surroundings
    }

    pub fn has_noise(&self) -> bool {
        self.traits.iter().any(|own| own.has_noise)
    }

    /// Whether a drift or noise reads the population.
    pub fn is_coupled(&self) -> bool {
        self.formulas.is_coupled
    }

    /// Puts it at an individual whose paths are still, given the values of its [surroundings](Self::surroundings).
    pub fn place(&mut self, paths: &[Path], surroundings: &[f64]) {
        self.formulas.hold(surroundings);
        self.time = paths[0].since;
        for (own, path) in self.traits.iter_mut().zip(paths) {
            own.start.value = path.value;
            own.is_at_rest = false;
            own.segments.clear();
        }
    }

    /// Makes up for the change in the surroundings over a path that lasted `span`, by the trapezoid rule. `drift` is
    /// the one that the old surroundings gave here. Tells whether the trait forgets them faster than the step.
    pub fn correct(&mut self, slot: usize, drift: f64, span: f64, value: &mut f64) -> bool {
        self.formulas.set(self.traits.iter().map(|own| own.start.value), self.time);
        let here = self.formulas.sample(slot, *value);
        let shift = 0.5 * (here.drift - drift) * span;
        if shift == 0.0 {
            return false;
        }
        let there = self.formulas.sample(slot, self.traits[slot].clamp(*value + shift));
        let is_pressed_to_an_end =
            here.noise == 0.0 && *value == self.traits[slot].range[usize::from(here.drift > 0.0)];
        if !shift.is_finite() || there.value == here.value || is_pressed_to_an_end {
            return false;
        }
        // The rule is implicit in the trait itself, which keeps a stiff one from overshooting.
        let damping = 1.0 + (0.5 * span * (here.drift - there.drift) / (there.value - here.value)).max(0.0);
        *value = self.traits[slot].clamp(*value + shift / damping);
        damping > 1.25
    }

    /// Draws the paths on to the end of a leg, and adds their segments to `store`. Gives the time reached, which is
    /// earlier if they take too many segments, or lead to where a drift or noise is not finite.
    pub fn trace(
        &mut self,
        paths: &mut [Path],
        store: &mut Vec<Segment>,
        leg: Leg,
        rng: &mut Stream,
    ) -> Result<f64, BadMotion> {
        let end = leg.end;
        self.longest = leg.longest;
        self.read_start()?;
        let shortest = (8.0 * f64::EPSILON * self.time).max(1e-20 * (end - self.time));
        let mut length = end - self.time;
        if leg.is_first && length > 0.0 && self.formulas.roles.iter().any(|role| role.is_shaken) {
            length = (FIRST_SEGMENT * self.choose_length(length, shortest).0).max(shortest);
        }
        let mut hazard = 0.0;
        while self.time < end && hazard < SURE_REMOVAL && self.traits[0].segments.len() < leg.most_segments {
            let left = end - self.time;
            let next;
            (length, next) = self.choose_length(length.min(left), shortest.max(8.0 * f64::EPSILON * self.time));
            self.advance(length, if length == left { end } else { (self.time + length).min(end) }, rng);
            hazard += self.removal_rate * length;
            length = next;
            if (self.time < end || self.is_coupled()) && self.read_start().is_err() {
                break;
            }
        }
        for (own, path) in self.traits.iter_mut().zip(paths) {
            own.segments.push(Segment::still(own.start.value, self.time));
            path.follow(&own.segments, own.start.drift, store);
        }
        Ok(if hazard < SURE_REMOVAL { self.time } else { end })
    }

    fn read_start(&mut self) -> Result<(), BadMotion> {
        self.formulas.set(self.traits.iter().map(|own| own.start.value), self.time);
        self.formulas.evaluate();
        for (slot, own) in self.traits.iter_mut().enumerate() {
            own.start = self.formulas.output(slot);
            for (value, is_noise) in [(own.start.drift, false), (own.start.noise, true)] {
                if !value.is_finite() {
                    return Err(BadMotion { slot, is_noise, value });
                }
            }
        }
        Ok(())
    }
}
