//! One threshold, and where each place stands with respect to it.

use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::StateId;
use crate::solve::pointwise::{Pointwise, Slot, SlotValues};
use crate::solve::tuning::thresholds::{CLOSED, DECAYED, HYSTERESIS, NEXT_STEP};
use crate::space::id_type;

id_type! {
    /// One of the equations' thresholds.
    ThresholdId
}

/// Where a place stands, by the sign of a threshold's gap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GapSide {
    Below,
    /// At rest on the threshold itself.
    Tie,
    Above,
    /// Held on the threshold by both sides.
    Sliding,
}

pub struct StateThreshold {
    /// The difference of the two things compared.
    pub gap: Expr<Slot>,
    /// What it reads that can change.
    pub reads: Vec<Slot>,
    /// The gap, and then its derivative by each of `reads`.
    gap_and_partials: Pointwise,
    /// For bounds on a gap that is not linear in what it reads, and so may close and open again while that moves one
    /// way.
    pub nonlinear_gap: Option<Program<Slot>>,
    /// The state, if the gap is just its amount.
    pub runs_out: Option<StateId>,
    /// For a step of `floor`, `ceil` or `mod`, the given field that says which whole number it stands at for now.
    pub whole_number_field: Option<usize>,
    /// The given fields that hold the shares of time spent above and below.
    pub above_field: usize,
    pub below_field: usize,
    /// By place.
    pub sides: Vec<GapSide>,
    pub sliding_places: Vec<usize>,
    /// By place, how often it has been crossed.
    pub crossings: Vec<u32>,
    /// The most that the gap's rate of change has differed between the two sides.
    pub greatest_jump: f64,
}

/// A threshold's gap at each place at one moment.
pub struct Gaps {
    pub gap: Vec<f64>,
    /// The size of the terms that it is the difference of, which tells how much of it is round-off.
    pub size: Vec<f64>,
    /// For each thing that it reads, the values of that and the gap's derivative by it.
    pub inputs: Vec<Vec<f64>>,
    pub partials: Vec<Vec<f64>>,
}

impl StateThreshold {
    /// Adds its two fields to those `given`.
    pub fn new(gap: Expr<Slot>, runs_out: Option<StateId>, given: &mut Vec<Vec<f64>>, places: usize) -> Self {
        let mut reads = gap.variables();
        reads.retain(|slot| !matches!(slot, Slot::Given(_)));
        let partials: Vec<_> = reads.iter().map(|slot| gap.derivative(slot)).collect();
        let mut is_nonlinear = partials.iter().any(|partial| partial.reads(|slot| reads.contains(slot)));
        gap.visit(&mut |node| is_nonlinear |= matches!(node, Expr::Call(Op::Mod, _)));

        let above_field = given.len();
        given.push(vec![0.0; places]);
        let below_field = given.len();
        given.push(vec![0.0; places]);
        Self {
            gap_and_partials: Pointwise::new(&[vec![gap.clone()], partials].concat()),
            nonlinear_gap: is_nonlinear.then(|| Program::of(&gap)),
            gap,
            reads,
            runs_out,
            whole_number_field: None,
            above_field,
            below_field,
            sides: vec![GapSide::Tie; places],
            sliding_places: Vec::new(),
            crossings: vec![0; places],
            greatest_jump: 0.0,
        }
    }

    /// Whether the gap at a place reads no other place.
    pub fn is_local(&self) -> bool {
        self.reads.iter().all(|slot| matches!(slot, Slot::Unknown(_) | Slot::Time))
    }

    pub fn gaps(&mut self, values: SlotValues) -> Gaps {
        let places = values.places;
        let mut outputs = vec![0.0; places * (1 + self.reads.len())];
        self.gap_and_partials.evaluate(values, &mut outputs);
        let partials: Vec<Vec<f64>> = outputs[places..].chunks(places).map(<[f64]>::to_vec).collect();
        outputs.truncate(places);

        let inputs: Vec<Vec<f64>> = self.reads.iter().map(|&slot| values.everywhere(slot)).collect();
        let mut size = vec![0.0; places];
        for (input, partial) in inputs.iter().zip(&partials) {
            for place in 0..places {
                let term = (input[place] * partial[place]).abs();
                size[place] += if term.is_finite() { term } else { 0.0 };
            }
        }
        Gaps { gap: outputs, size, inputs, partials }
    }

    /// How far a place is from leaving its side. It has crossed if this is negative.
    pub fn margin(&self, gaps: &Gaps, place: usize) -> f64 {
        self.least_margin(Interval::point(gaps.gap[place]), gaps.size[place], place)
    }

    /// The same at worst, for a range of gaps whose terms have this `size`.
    pub fn least_margin(&self, gap: Interval, size: f64, place: usize) -> f64 {
        let widest = gap.high.max(-gap.low);
        let margin = match self.sides[place] {
            GapSide::Above => gap.low + HYSTERESIS * size + DECAYED,
            GapSide::Below => HYSTERESIS * size + DECAYED - gap.high,
            GapSide::Tie => CLOSED * size - widest,
            GapSide::Sliding => f64::INFINITY,
        };
        if self.whole_number_field.is_some() { margin.min(NEXT_STEP - widest) } else { margin }
    }

    /// Puts a place on a side, in the `given` fields too.
    pub fn set_side(&mut self, given: &mut [Vec<f64>], place: usize, side: GapSide) {
        self.sides[place] = side;
        given[self.above_field][place] = f64::from(side == GapSide::Above);
        given[self.below_field][place] = f64::from(side == GapSide::Below);
        if side == GapSide::Sliding {
            self.sliding_places.push(place);
        }
    }

    /// Has a place spend a `share` of the time above the threshold, and the rest below it.
    pub fn set_share(&self, given: &mut [Vec<f64>], place: usize, share: f64) {
        given[self.above_field][place] = share;
        // An amount that is not above zero is at zero.
        given[self.below_field][place] = if self.runs_out.is_some() { 0.0 } else { 1.0 - share };
    }
}
