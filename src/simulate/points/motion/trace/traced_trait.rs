//! One trait while it is being traced: what is fixed about it, and what is known of the segment in hand.

use crate::expr::Interval;
use crate::graph::{Graph, Symbol, Trait};
use crate::simulate::points::motion::formulas::{has_noise, moves};
use crate::simulate::points::motion::path::PathSegment;
use crate::simulate::points::motion::range::{AbsorbingEnds, RangeEnd};
use crate::simulate::points::motion::tuning::{SIZE_FLOOR_WITH_BOTH_SIGNS, SIZE_FLOOR_WITH_ONE_SIGN};

#[derive(Clone)]
pub struct TracedTrait {
    pub range: Interval,
    pub absorbing: AbsorbingEnds,
    pub has_noise: bool,
    /// Whether its drift or noise reads another trait that has noise.
    pub reads_noisy_trait: bool,
    /// Whether it has no noise, and its drift reads neither the time nor another trait that moves.
    pub is_autonomous: bool,

    /// Whether it has come to an equilibrium, or to a jump in its drift that holds it, for the rest of the step.
    pub is_at_rest: bool,
    /// The path so far.
    pub segments: Vec<PathSegment>,

    /// At the start of the segment in hand.
    pub start: MotionAt,
    /// Where the drift alone would lead by its end.
    pub predicted: MotionAt,
    /// The standard deviation of the segment's increment, roughly.
    pub scatter: f64,
    /// The absorbing end that the segment may reach, if any. Near it the noise is taken to be a square root.
    pub square_root_end: Option<RangeEnd>,
    pub increment: TraitIncrement,
}

/// A value of the trait, with its drift and noise there. The noise is not negative.
#[derive(Clone, Copy, Default)]
pub struct MotionAt {
    pub value: f64,
    pub drift: f64,
    pub noise: f64,
}

/// The trait's change over a segment.
#[derive(Clone, Copy, Default)]
pub struct TraitIncrement {
    /// The part that the drift makes, with no regard to the ends of the range.
    pub mean: f64,
    pub variance: f64,
    /// The value that it leads to.
    pub end: f64,
}

impl TracedTrait {
    /// `declared` is one of a state's `traits`.
    pub fn new(graph: &Graph, declared: &Trait, traits: &[&Trait]) -> Self {
        let reads = |wanted: &dyn Fn(Symbol) -> bool| {
            declared.drift.iter().chain(&declared.noise).any(|formula| formula.reads(|&symbol| wanted(symbol)))
        };
        let is_read = |other: &Trait| reads(&|symbol| matches!(symbol, Symbol::Trait(name, _) if name == other.name));
        let others_read = || traits.iter().filter(|other| other.name != declared.name && is_read(other));
        let reads_time = reads(&|symbol| symbol == Symbol::Time);
        let is_noisy = has_noise(graph, declared);
        Self {
            range: declared.range,
            absorbing: AbsorbingEnds::of(graph, declared),
            has_noise: is_noisy,
            reads_noisy_trait: others_read().any(|other| has_noise(graph, other)),
            is_autonomous: !is_noisy && !reads_time && !others_read().any(|other| moves(other)),
            is_at_rest: false,
            segments: Vec::new(),
            start: MotionAt::default(),
            predicted: MotionAt::default(),
            scatter: 0.0,
            square_root_end: None,
            increment: TraitIncrement::default(),
        }
    }

    pub fn width(&self) -> f64 {
        self.range.high - self.range.low
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.max(self.range.low).min(self.range.high)
    }

    /// How far a value is from an end of the range.
    pub fn distance(&self, value: f64, end: RangeEnd) -> f64 {
        (value - end.of(self.range)).abs()
    }

    /// The end of the range that is nearer to the start of the segment.
    pub fn nearer_end(&self) -> RangeEnd {
        let to_high = self.range.high - self.start.value;
        let to_low = self.start.value - self.range.low;
        if to_high < to_low { RangeEnd::High } else { RangeEnd::Low }
    }

    /// The size against which an error in it is judged.
    pub fn size(&self) -> f64 {
        let has_both_signs = self.range.low < 0.0 && self.range.high > 0.0;
        let floor = if has_both_signs { SIZE_FLOOR_WITH_BOTH_SIGNS } else { SIZE_FLOOR_WITH_ONE_SIGN };
        (self.start.value.abs() + self.width() * floor).min(self.width())
    }

    /// The drift at the start of the segment, unless the trait is at rest.
    pub fn velocity(&self) -> f64 {
        if self.is_at_rest { 0.0 } else { self.start.drift }
    }
}
