//! Rates that jump when the state crosses a threshold, as `if(A < 500, 900, 100)` does, and as a `total` rate does when
//! its reactant runs out.
//!
//! During a step each comparison keeps its outcome, so the equations are smooth. The step is cut short where one is
//! crossed. Where both sides push back to the threshold, the solution slides along it, and the rates are the blend of
//! their two values that keeps it there (Filippov 1988). That is also the limit of the finite system.

mod crossing;
mod lifting;
mod sliding;

pub(super) use lifting::{Lifter, jumps_with_state};

use super::equations::Equations;
use super::pointwise::{Pointwise, Slot};
use super::time::{DenseOutput, Thresholds};
use crate::expr::{Expr, Op, Program};
use crate::graph::StateId;

/// Within this share of its terms' size, a gap counts as closed.
const CLOSED: f64 = 1e-9;
/// A sliding solution may stray by this share before it is taken to have left.
const STRAYED: f64 = 1e-6;
/// A place that has crossed one threshold this often, without coming to slide along it, is circling about it.
const CIRCLING: u32 = 1000;

/// Where a place stands, by the sign of a threshold's gap.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    Below,
    /// At rest on the threshold itself.
    Tie,
    Above,
    Sliding,
}

pub(super) struct Threshold {
    /// The difference of the two things compared.
    gap: Expr<Slot>,
    /// What it reads that can change.
    reads: Vec<Slot>,
    /// The gap, and then its derivative by each of `reads`.
    values: Pointwise,
    /// For a gap that is not linear in what it reads, and so may close and open again while that moves one way.
    bounds: Option<Program<Slot>>,
    /// The state, if the gap is just its amount.
    runs_out: Option<StateId>,
    /// For a step of `floor`, `ceil` or `mod`, the given field that says which whole number it stands at for now.
    nearest_whole: Option<usize>,
    /// The given fields that hold the shares of time spent above and below.
    above: usize,
    below: usize,
    sides: Vec<Side>,
    sliding: Vec<usize>,
    /// By place, how often it has been crossed.
    crossings: Vec<u32>,
    /// The most that the gap's rate of change has differed between the two sides.
    jump: f64,
}

/// A threshold's gap at each place at one moment.
struct Gaps {
    gap: Vec<f64>,
    /// The size of the terms that it is the difference of.
    size: Vec<f64>,
    /// For each thing that it reads, the values of that and the gap's derivative by it.
    inputs: Vec<Vec<f64>>,
    partials: Vec<Vec<f64>>,
}

impl Threshold {
    fn new(gap: Expr<Slot>, runs_out: Option<StateId>, above: usize, places: usize) -> Self {
        let mut reads = gap.variables();
        reads.retain(|slot| !matches!(slot, Slot::Given(_)));
        let partials: Vec<_> = reads.iter().map(|slot| gap.derivative(slot)).collect();
        let is_linear = !partials.iter().any(|partial| partial.reads(|slot| reads.contains(slot)));
        let mut has_jumps = false;
        gap.visit(&mut |node| has_jumps |= matches!(node, Expr::Call(Op::Mod, _)));
        Self {
            values: Pointwise::new(&[vec![gap.clone()], partials].concat()),
            bounds: (!is_linear || has_jumps).then(|| Program::of(&gap)),
            gap,
            reads,
            runs_out,
            nearest_whole: None,
            above,
            below: above + 1,
            sides: vec![Side::Tie; places],
            sliding: Vec::new(),
            crossings: vec![0; places],
            jump: 0.0,
        }
    }

    /// Whether the gap at a place reads no other place.
    fn is_local(&self) -> bool {
        self.reads.iter().all(|slot| matches!(slot, Slot::Unknown(_) | Slot::Time))
    }

    /// Whether the gap is the same at every place.
    fn is_uniform(&self) -> bool {
        !self.gap.reads(|slot| !matches!(slot, Slot::Total(_) | Slot::Time))
    }
}

impl Equations<'_> {
    /// Where a rate acts on its threshold only through another state, the solution circles ever faster. Steps across the
    /// jumps then keep up a swing as wide as the square root of the tolerance.
    pub fn warning_of_circling(&self) -> Option<String> {
        let warning = "warning: the solution crosses a threshold in a rate back and forth too often to be followed, and \
                       the swings about it that remain may be the solver's own. Expect two or three digits. A steep but \
                       smooth function in place of the jump is solved more exactly";
        self.has_circled.then(|| warning.into())
    }

    /// A threshold's gaps. The derived fields have to be up to date, unless it is local.
    fn gaps(&mut self, index: usize, time: f64, unknowns: &[f64]) -> Gaps {
        let places = self.layout.places();
        self.count_threshold_work(1.0);
        let threshold = &mut self.thresholds[index];
        let values = self.inputs.values(places, time, unknowns);
        let mut outputs = vec![0.0; places * (1 + threshold.reads.len())];
        threshold.values.evaluate(values, &mut outputs);
        let partials: Vec<Vec<f64>> = outputs[places..].chunks(places).map(<[f64]>::to_vec).collect();
        let inputs: Vec<Vec<f64>> = threshold.reads.iter().map(|&slot| values.everywhere(slot)).collect();
        let mut size = vec![0.0; places];
        for (input, partial) in inputs.iter().zip(&partials) {
            for place in 0..places {
                let term = (input[place] * partial[place]).abs();
                size[place] += if term.is_finite() { term } else { 0.0 };
            }
        }
        outputs.truncate(places);
        Gaps { gap: outputs, size, inputs, partials }
    }

    fn all_gaps(&mut self, time: f64, unknowns: &[f64]) -> Vec<Gaps> {
        if !self.thresholds.iter().all(Threshold::is_local) {
            self.count_threshold_work(1.0);
            self.derive_fields(time, unknowns);
        }
        (0..self.thresholds.len()).map(|index| self.gaps(index, time, unknowns)).collect()
    }

    fn count_threshold_work(&mut self, evaluations: f64) {
        self.threshold_work += evaluations;
        self.evaluations += evaluations;
    }

    /// Has these places spend a `share` of the time above a threshold, and the rest below it.
    fn set_share(&mut self, index: usize, places: &[usize], share: f64) {
        let Threshold { above, below, runs_out, .. } = self.thresholds[index];
        for &place in places {
            self.inputs.given[above][place] = share;
            // An amount that is not above zero is at zero.
            self.inputs.given[below][place] = if runs_out.is_some() { 0.0 } else { 1.0 - share };
        }
    }

    fn set_side(&mut self, index: usize, place: usize, side: Side) {
        let threshold = &mut self.thresholds[index];
        threshold.sides[place] = side;
        self.inputs.given[threshold.above][place] = f64::from(side == Side::Above);
        self.inputs.given[threshold.below][place] = f64::from(side == Side::Below);
        if side == Side::Sliding {
            threshold.sliding.push(place);
        }
    }

    /// Takes each side from the sign of its gap, and gives the places at which the gap is closed.
    fn take_sides_by_sign(&mut self, index: usize, gaps: &Gaps) -> Vec<usize> {
        let mut closed = Vec::new();
        self.thresholds[index].sliding.clear();
        for place in 0..self.layout.places() {
            let threshold = &self.thresholds[index];
            let is_inside = self.layout.outside.binary_search(&place).is_err();
            let gap = gaps.gap[place];
            let side = match gap {
                _ if gap > 0.0 => Side::Above,
                _ if threshold.runs_out.is_some() && is_inside => Side::Sliding,
                _ if gap < 0.0 => Side::Below,
                _ => Side::Tie,
            };
            let has_crossed =
                matches!((threshold.sides[place], side), (Side::Above, Side::Below) | (Side::Below, Side::Above));
            let reach = if threshold.sides[place] == Side::Sliding { STRAYED } else { CLOSED };
            if threshold.runs_out.is_none() && is_inside && gap.abs() <= reach * gaps.size[place] {
                closed.push(place);
            }
            self.thresholds[index].crossings[place] += u32::from(has_crossed);
            self.set_side(index, place, side);
        }
        closed
    }
}

impl Thresholds for Equations<'_> {
    fn choose_sides(&mut self, time: f64, unknowns: &mut [f64]) {
        let mut closed = Vec::new();
        for index in 0..self.thresholds.len() {
            if !self.thresholds[index].is_local() {
                self.derive_fields(time, unknowns);
            }
            if let Some(field) = self.thresholds[index].nearest_whole {
                let gaps = self.gaps(index, time, unknowns);
                for (place, gap) in gaps.gap.iter().enumerate() {
                    if gap.is_finite() && gap.round() != 0.0 {
                        self.inputs.given[field][place] += gap.round();
                        self.thresholds[index].crossings[place] = 0;
                    }
                }
            }
            let gaps = self.gaps(index, time, unknowns);
            closed.push((self.take_sides_by_sign(index, &gaps), gaps));
        }
        for (index, (places, gaps)) in closed.iter().enumerate() {
            self.decide_closed_gaps(index, places, gaps, time, unknowns);
        }
    }

    fn first_crossing(&mut self, integrator: &dyn DenseOutput) -> Option<f64> {
        crossing::first(self, integrator)
    }

    fn runs_out(&self, unknown: usize) -> bool {
        self.thresholds.iter().any(|threshold| threshold.runs_out == Some(StateId::new(unknown / self.layout.places())))
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.threshold_work)
    }

    fn stop_locating(&mut self) -> bool {
        let any = self.thresholds.iter().any(|threshold| threshold.runs_out.is_none());
        if any {
            let mut crossings = self.thresholds.iter().flat_map(|threshold| &threshold.crossings);
            self.has_circled |= crossings.any(|&count| count > CIRCLING);
            self.thresholds.retain(|threshold| threshold.runs_out.is_some());
            self.compile(false);
        }
        any
    }
}
