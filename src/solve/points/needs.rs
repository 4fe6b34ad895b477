//! Where a model's formulas call for small cells along a trait, and which values have to be faces.
//!
//! Widths are given as a *scale*: the length over which things change by about a factor of e.

use super::factors::KernelFactors;
use super::jumps::{switches, thresholds};
use super::law::Law;
use super::motion::TraitMotion;
use super::quantities::{is_trait, resolved};
use super::range::{along, length, middle};
use super::support::Support;
use super::tuning::{FIRST_PIECES, FLAT_PIECE, MOST_DRAWS, MOST_PIECES, PEAK_AT_BIRTH, PLAIN_SCALES, SLOW_SPEED};
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{Graph, Start, StateId, Symbol};
use crate::limit::points::Balance;
use crate::limit::{Quantity, given};

/// The longest scale that will do on a stretch of the trait.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub stretch: Interval,
    pub scale: f64,
}

/// All that the states with one trait ask of its cells.
#[derive(Clone, Debug, Default)]
pub struct Requirements {
    /// Values that have to be faces, the two ends included.
    pub anchors: Vec<f64>,
    /// Values at which a formula jumps. They are faces too, unless they are too many.
    pub thresholds: Vec<f64>,
    pub needs: Vec<Need>,
}

/// A formula near the two ends of a piece and in its middle. The ends themselves are left out, for it may jump there.
struct ThreeValues {
    before: f64,
    middle: f64,
    after: f64,
}

impl ThreeValues {
    fn of(formula: &mut Program<Quantity>, piece: Interval) -> Self {
        let mut at = |share: f64| formula.value(|_| along(piece, share));
        Self { before: at(0.1), middle: at(0.5), after: at(0.9) }
    }
}

impl Requirements {
    /// Adds those of one state.
    pub fn add_state(&mut self, graph: &Graph, balance: &Balance, motion: &TraitMotion, support: &Support) {
        let range = motion.declared.range;
        self.anchors.extend([range.low, range.high]);
        if motion.moves() {
            self.anchors.extend(&support.stations);
        }
        let plain = length(range) / PLAIN_SCALES;
        self.needs.extend(equal_pieces(range).map(|stretch| Need { stretch, scale: plain }));

        for formula in formulas_of(graph, balance, motion) {
            for mut switch in switches(&formula, is_trait) {
                self.thresholds.extend(thresholds(&mut switch, range));
            }
            for part in parts_of_trait(&at_typical_place(graph, &formula)) {
                let mut part = Program::of(&part);
                self.follow_bends(&mut part, range);
                if motion.moves() {
                    self.follow_first_moments(&mut part, range, &support.stations);
                }
            }
        }

        // The values at which individuals enter the state.
        let mut entries = support.stations.clone();
        for mut law in entry_laws(graph, balance, motion.declared.state) {
            let quantiles = law.quantiles();
            entries.extend(quantiles.iter().filter(|&&value| range.contains(value)));
            // What moves soon leaves the cells that it enters by.
            if !motion.moves() {
                self.follow_quantiles(&quantiles, range);
            }
        }
        entries.extend(&support.cohorts);
        self.follow_motion(graph, motion, entries);
    }

    fn follow_quantiles(&mut self, quantiles: &[f64], range: Interval) {
        for &[from, to] in quantiles.array_windows() {
            let stretch = Interval::new(from.max(range.low), to.min(range.high));
            if stretch.low < stretch.high {
                self.needs.push(Need { stretch, scale: 2.0 * length(stretch) });
            }
        }
    }

    fn follow_motion(&mut self, graph: &Graph, motion: &TraitMotion, mut entries: Vec<f64>) {
        let range = motion.declared.range;
        // Near a value that the drift leads towards, it matters little when anybody arrives.
        let mut drift = Program::of(&alone(graph, &motion.drift));
        entries.retain(|&value| {
            let speed = drift.value(|_| value);
            let ahead = value + (1e-9 * length(range)).copysign(speed);
            let speeds_up = drift.value(|_| ahead).abs().total_cmp(&speed.abs()).is_ge();
            motion.is_noisy() || speeds_up
        });
        for speed in [&motion.drift, &motion.noise] {
            for factor in speed.factors().iter().filter(|factor| factor.reads(is_trait)) {
                self.follow_speed(&mut Program::of(&alone(graph, factor)), range, &entries);
            }
        }
    }

    /// A rate needs cells where it bends, as the error of reading it at their centres is its second derivative.
    fn follow_bends(&mut self, formula: &mut Program<Quantity>, range: Interval) {
        let first_pieces = flat_pieces(formula, range, 0.0);
        let typical = mean_size(formula, &first_pieces, range);
        for piece in flat_pieces(formula, range, typical) {
            let ThreeValues { before, middle, after } = ThreeValues::of(formula, piece);
            let bend = (before - 2.0 * middle + after).abs() / (middle.abs() + typical);
            if bend > 1e-9 && bend.is_finite() && !self.jumps_within(piece) {
                // The three values are 0.4 of the piece apart.
                self.needs.push(Need { stretch: piece, scale: 0.4 * length(piece) / bend.min(1.0).sqrt() });
            }
        }
    }

    /// A peak at a value of birth counts even if the formula is far greater at values that nobody lives to have.
    fn follow_first_moments(&mut self, formula: &mut Program<Quantity>, range: Interval, births: &[f64]) {
        let reach = length(range) / FIRST_PIECES as f64;
        for &birth in births {
            let below = Interval::new((birth - reach).max(range.low), birth);
            let above = Interval::new(birth, (birth + reach).min(range.high));
            for near in [below, above] {
                let at_birth = formula.value(|_| birth).abs();
                let later = formula.value(|_| middle(near)).abs();
                if at_birth.is_finite() && at_birth > PEAK_AT_BIRTH * later {
                    self.follow_bends(formula, near);
                }
            }
        }
    }

    /// The time that it takes to cross a cell has to be right however slow the motion is, down to the slowest at which
    /// anybody enters.
    fn follow_speed(&mut self, speed: &mut Program<Quantity>, range: Interval, entries: &[f64]) {
        let mut size = |value: f64| Some(speed.value(|_| value).abs()).filter(|size| size.is_normal());
        let greatest = equal_pieces(range).filter_map(|piece| size(middle(piece))).fold(0.0, f64::max);
        let at_entries = entries.iter().filter_map(|&value| size(value)).filter(|&size| size > 1e-14 * greatest);
        let floor = at_entries.fold(SLOW_SPEED * greatest, f64::min);
        for piece in flat_pieces(speed, range, floor) {
            let ThreeValues { before, middle, after } = ThreeValues::of(speed, piece);
            let change = (after - before).abs() / (middle.abs() + floor);
            if change > 1e-9 && !self.jumps_within(piece) {
                // The outer values are 0.8 of the piece apart.
                self.needs.push(Need { stretch: piece, scale: 0.8 * length(piece) / change.min(1.0) });
            }
        }
    }

    fn jumps_within(&self, piece: Interval) -> bool {
        self.thresholds.iter().any(|&threshold| piece.contains(threshold))
    }
}

fn equal_pieces(range: Interval) -> impl Iterator<Item = Interval> {
    let at = move |step: usize| {
        if step == FIRST_PIECES { range.high } else { range.low + length(range) * step as f64 / FIRST_PIECES as f64 }
    };
    (0..FIRST_PIECES).map(move |step| Interval::new(at(step), at(step + 1)))
}

/// Halves pieces of the range until interval bounds show that the formula changes little on each, beside its own size or
/// a `floor`. So no peak is missed, however narrow it is.
fn flat_pieces(formula: &mut Program<Quantity>, range: Interval, floor: f64) -> Vec<Interval> {
    let size = |bound: &Interval| bound.high.max(-bound.low);
    let mut open: Vec<Interval> = equal_pieces(range).collect();
    let mut done = Vec::new();
    while !open.is_empty() && done.len() + 2 * open.len() <= MOST_PIECES {
        let bounds: Vec<Interval> = open.iter().map(|&piece| formula.bound(|_| piece)).collect();
        // Without a floor, what is far below the greatest value yet to be resolved is left alone.
        let greatest = bounds.iter().map(size).filter(|size| size.is_finite()).fold(0.0, f64::max);
        let floor = if floor > 0.0 { floor } else { 0.01 * greatest };
        for (piece, bound) in std::mem::take(&mut open).into_iter().zip(bounds) {
            let is_flat = size(&bound).is_finite() && length(bound) <= FLAT_PIECE * (size(&bound) + floor);
            let is_tiny = length(piece) <= (1e-16 * length(range)).max(1e-12 * piece.low.abs());
            if is_flat || is_tiny {
                done.push(piece);
            } else {
                open.push(Interval::new(piece.low, middle(piece)));
                open.push(Interval::new(middle(piece), piece.high));
            }
        }
    }
    done.extend(open);
    done
}

fn mean_size(formula: &mut Program<Quantity>, pieces: &[Interval], range: Interval) -> f64 {
    let areas = pieces.iter().map(|&piece| formula.value(|_| middle(piece)).abs() * length(piece));
    areas.filter(|area| area.is_finite()).sum::<f64>() / length(range)
}

/// All that is worked out from a state's trait.
fn formulas_of(graph: &Graph, balance: &Balance, motion: &TraitMotion) -> Vec<Expr<Quantity>> {
    let mut formulas = vec![motion.drift.clone(), motion.noise.clone()];
    for flow in balance.flows.iter().filter(|flow| flow.source == Some(motion.declared.state)) {
        for set in flow.gains.iter().flat_map(|gain| &gain.traits) {
            formulas.push(resolved(graph, &set.formula).inlined());
        }
        formulas.push(resolved(graph, &flow.rate).inlined());
    }
    let is_this_trait = |symbol: &Symbol| matches!(*symbol, Symbol::Trait(name, _) if name == motion.declared.name);
    let sending = balance.flows.iter().filter_map(|flow| flow.via);
    for kernel in balance.integrals.iter().map(|sum| sum.kernel).chain(sending) {
        let KernelFactors { focal, other, .. } = KernelFactors::of(graph, kernel);
        for factor in [focal, other] {
            if factor.reads(is_this_trait) {
                formulas.push(given(&factor));
            }
        }
    }
    formulas
}

/// The laws of the traits of a state's founders, and of products that owe nothing to their parents.
fn entry_laws(graph: &Graph, balance: &Balance, state: StateId) -> Vec<Law> {
    let mut laws = Vec::new();
    if let Start::Points(groups) = &graph.start {
        for group in groups.iter().filter(|group| group.state == state) {
            laws.extend(group.traits.iter().map(|set| Law::of(graph, &set.formula)));
        }
    }
    for gain in balance.flows.iter().flat_map(|flow| &flow.gains).filter(|gain| gain.state == state) {
        laws.extend(gain.traits.iter().map(|set| Law::new(&resolved(graph, &set.formula))));
    }
    laws.retain(|law| law.is_constant() && law.dimensions() <= MOST_DRAWS);
    laws
}

/// With each map and coordinate in the middle of its range.
fn at_typical_place(graph: &Graph, formula: &Expr<Quantity>) -> Expr<Quantity> {
    formula.substitute(&mut |&quantity| {
        if let Quantity::Given(symbol) = quantity
            && symbol.is_local()
        {
            middle(graph.range(symbol)).into()
        } else {
            Expr::Var(quantity)
        }
    })
}

/// A formula of the trait only: at the start, at a typical place, and with nobody about.
fn alone(graph: &Graph, formula: &Expr<Quantity>) -> Expr<Quantity> {
    let formula = at_typical_place(graph, formula);
    formula.substitute(&mut |quantity| if is_trait(quantity) { Expr::Var(*quantity) } else { 0.0.into() })
}

/// The greatest parts of a formula that read the trait and nothing else. Terms of a sum are taken one by one, so that a
/// great one does not hide a narrow one.
fn parts_of_trait(formula: &Expr<Quantity>) -> Vec<Expr<Quantity>> {
    let is_linear = match formula {
        Expr::Call(Op::Add | Op::Neg, _) => true,
        Expr::Call(Op::Mul, factors) => factors.iter().filter(|factor| factor.reads(is_trait)).count() == 1,
        Expr::Call(Op::Div, sides) => !sides[1].reads(is_trait),
        _ => false,
    };
    if is_linear || formula.has_draw() || formula.reads(|quantity| !is_trait(quantity)) {
        return formula.children().iter().flat_map(parts_of_trait).collect();
    }
    if formula.reads(is_trait) { vec![formula.clone()] } else { Vec::new() }
}
