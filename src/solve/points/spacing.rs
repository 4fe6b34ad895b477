//! How wide the cells along a trait are. States whose traits have one name share their faces, so that a value which
//! is inherited stays in its cell.
//!
//! Widths are given as a *scale*: the length over which things change by about a factor of e. Every scale gets the same
//! number of cells.

use super::axis::{Face, is_same};
use super::factors::Factors;
use super::jumps::{switches, thresholds};
use super::law::Law;
use super::values::{Motion, Values};
use super::view::{is_trait, resolved};
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{Formula, Graph, Start, Symbol};
use crate::graph::{StateId, TraitId};
use crate::limit::Quantity;
use crate::limit::points::Balance;

/// Scales in a range along which nothing is known to happen.
const PLAIN: f64 = 6.0;
/// Pieces into which a range is first cut, and the most into which one formula may cut it.
const PIECES: usize = 64;
const MOST_PIECES: usize = 4096;
/// Where a drift or a noise vanishes, cells stop shrinking once it is this share of its greatest.
const SLOW: f64 = 0.03;

#[derive(Clone, Debug)]
pub struct Spacing {
    /// Values that have to be faces, in order, the two ends included.
    anchors: Vec<f64>,
    /// Values at which a formula jumps. They are faces too, unless they are too many.
    thresholds: Vec<f64>,
    needs: Vec<Need>,
}

/// The longest scale that will do on a stretch of the trait.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub stretch: [f64; 2],
    pub scale: f64,
}

/// The scale at a value. It is linear between one knot and the next.
#[derive(Clone, Copy)]
struct Knot {
    value: f64,
    scale: f64,
}

impl Spacing {
    /// From the model's formulas alone, for the trait of this name.
    pub fn new(graph: &Graph, balance: &Balance, name: TraitId, motions: &[Option<Motion>], values: &[Values]) -> Self {
        let mut spacing = Self { anchors: Vec::new(), thresholds: Vec::new(), needs: Vec::new() };
        for motion in motions.iter().flatten().filter(|motion| motion.own.name == name) {
            let (state, range) = (motion.own.state, [motion.own.range.low, motion.own.range.high]);
            spacing.anchors.extend(range);
            if motion.moves() {
                spacing.anchors.extend(&values[state].stations);
            }
            let plain = (range[1] - range[0]) / PLAIN;
            spacing.needs.extend(equal_pieces(range).map(|stretch| Need { stretch, scale: plain }));
            for formula in formulas_of(graph, balance, motion) {
                for mut switch in switches(&formula, is_trait) {
                    spacing.thresholds.extend(thresholds(&mut switch, range));
                }
                for part in parts_of_trait(&at_typical_place(graph, &formula)) {
                    let mut part = Program::of(&part);
                    spacing.follow_bends(&mut part, range);
                    if motion.moves() {
                        spacing.follow_first_moments(&mut part, range, &values[state].stations);
                    }
                }
            }
            let mut entries = values[state].stations.clone();
            for mut law in entry_laws(graph, balance, state) {
                let quantiles = law.quantiles();
                entries.extend(quantiles.iter().filter(|value| (range[0]..=range[1]).contains(value)));
                let stretches = quantiles.windows(2).map(|pair| [pair[0].max(range[0]), pair[1].min(range[1])]);
                // What moves soon leaves the cells that it enters by.
                for stretch in stretches.filter(|stretch| stretch[0] < stretch[1] && !motion.moves()) {
                    spacing.needs.push(Need { stretch, scale: 2.0 * (stretch[1] - stretch[0]) });
                }
            }
            entries.extend(&values[state].cohorts);
            let mut drift = Program::of(&alone(graph, &motion.drift));
            // Near a value that the drift leads towards, it matters little when anybody arrives.
            entries.retain(|&value| {
                let speed = drift.value(|_| value);
                let ahead = value + (1e-9 * (range[1] - range[0])).copysign(speed);
                motion.is_noisy() || drift.value(|_| ahead).abs().total_cmp(&speed.abs()).is_ge()
            });
            for speed in [&motion.drift, &motion.noise] {
                for part in speed.factors().iter().filter(|factor| factor.reads(is_trait)) {
                    spacing.follow_speed(&mut Program::of(&alone(graph, part)), range, &entries);
                }
            }
        }
        spacing.anchors.sort_by(f64::total_cmp);
        spacing
    }

    /// A rate needs cells where it bends, as the error of reading it at their centres is its second derivative.
    fn follow_bends(&mut self, formula: &mut Program<Quantity>, range: [f64; 2]) {
        let typical = mean_size(formula, &pieces(formula.clone(), range, 0.0), range);
        for [low, high] in pieces(formula.clone(), range, typical) {
            // The ends are left out, for the formula may jump there.
            let [before, middle, after] = [0.1, 0.5, 0.9].map(|share| formula.value(|_| low + share * (high - low)));
            let bend = (before - 2.0 * middle + after).abs() / (middle.abs() + typical);
            if bend > 1e-9 && bend.is_finite() && !self.jumps_within([low, high]) {
                self.needs.push(Need { stretch: [low, high], scale: 0.4 * (high - low) / bend.min(1.0).sqrt() });
            }
        }
    }

    /// A peak at a value of birth counts even if the formula is far greater at values that nobody lives to have.
    fn follow_first_moments(&mut self, formula: &mut Program<Quantity>, range: [f64; 2], births: &[f64]) {
        let reach = (range[1] - range[0]) / PIECES as f64;
        for &birth in births {
            for near in [[(birth - reach).max(range[0]), birth], [birth, (birth + reach).min(range[1])]] {
                let [at_birth, later] = [birth, near[0].midpoint(near[1])].map(|at| formula.value(|_| at).abs());
                if at_birth.is_finite() && at_birth > 10.0 * later {
                    self.follow_bends(formula, near);
                }
            }
        }
    }

    /// The time that it takes to cross a cell has to be right however slow the motion is, down to the slowest at which
    /// anybody enters.
    fn follow_speed(&mut self, speed: &mut Program<Quantity>, range: [f64; 2], entries: &[f64]) {
        let mut size = |value: f64| Some(speed.value(|_| value).abs()).filter(|size| size.is_normal());
        let greatest = equal_pieces(range).filter_map(|[low, high]| size(low.midpoint(high))).fold(0.0, f64::max);
        let slowest = entries.iter().filter_map(|&value| size(value)).filter(|&size| size > 1e-14 * greatest);
        let floor = slowest.fold(SLOW * greatest, f64::min);
        for [low, high] in pieces(speed.clone(), range, floor) {
            let [before, middle, after] = [0.1, 0.5, 0.9].map(|share| speed.value(|_| low + share * (high - low)));
            let change = (after - before).abs() / (middle.abs() + floor);
            if change > 1e-9 && !self.jumps_within([low, high]) {
                self.needs.push(Need { stretch: [low, high], scale: 0.8 * (high - low) / change.min(1.0) });
            }
        }
    }

    fn jumps_within(&self, [low, high]: [f64; 2]) -> bool {
        self.thresholds.iter().any(|threshold| (low..=high).contains(threshold))
    }

    /// The same, with these needs met too. Their scales are multiplied so that they take `weight` times as many cells as
    /// the formulas do.
    pub fn with(&self, needs: &[Need], weight: f64) -> Self {
        let asked: f64 = needs.iter().map(|need| (need.stretch[1] - need.stretch[0]) / need.scale).sum();
        let had: f64 = self.knots(&self.anchors).windows(2).map(scales_between).sum();
        let factor = asked / (weight * had);
        let mut spacing = self.clone();
        spacing.needs.extend(needs.iter().map(|need| Need { scale: factor * need.scale, ..*need }));
        spacing
    }

    /// About `cells` cells, each then cut into `parts`.
    pub fn faces(&self, cells: usize, parts: usize) -> Vec<Face> {
        let range = [self.anchors[0], self.anchors[self.anchors.len() - 1]];
        let merged = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values.dedup_by(|a, b| is_same(*a, *b, range) || (*a - *b).abs() < 1e-200);
            values
        };
        let mut anchors = merged([&self.anchors[..], &self.thresholds].concat());
        if anchors.len() > 2 * cells + 2 {
            anchors = merged(self.anchors.clone());
        }
        let knots = self.knots(&anchors);
        let whole: f64 = knots.windows(2).map(scales_between).sum();
        let mut faces = Vec::new();
        for ends in anchors.windows(2) {
            let first = knots.partition_point(|knot| knot.value < ends[0]);
            let knots = &knots[first..knots.partition_point(|knot| knot.value <= ends[1])];
            let scales: f64 = knots.windows(2).map(scales_between).sum();
            let count = ((cells as f64 * scales / whole).round() as usize).max(1) * parts;
            faces.push(Face { value: ends[0], is_anchor: true });
            let (mut made, mut passed) = (1, 0.0);
            for pair in knots.windows(2) {
                let here = scales_between(pair);
                while made < count && made as f64 * scales / count as f64 <= passed + here {
                    let value = value_after(pair, made as f64 * scales / count as f64 - passed);
                    // Numbers themselves are only so fine.
                    let least = 64.0 * f64::EPSILON * value.abs();
                    if value - faces[faces.len() - 1].value > least && ends[1] - value > least {
                        faces.push(Face { value, is_anchor: false });
                    }
                    made += 1;
                }
                passed += here;
            }
        }
        faces.push(Face { value: range[1], is_anchor: true });
        faces
    }

    /// The longest scale that meets every need and changes gradually: by no more than the distance.
    fn knots(&self, anchors: &[f64]) -> Vec<Knot> {
        let between = anchors.windows(2).map(|ends| Need { stretch: [ends[0], ends[1]], scale: ends[1] - ends[0] });
        let needs: Vec<Need> = self.needs.iter().copied().chain(between.filter(|need| need.scale > 0.0)).collect();
        let mut values: Vec<f64> = needs.iter().flat_map(|need| need.stretch).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let mut knots: Vec<Knot> = values.iter().map(|&value| Knot { value, scale: f64::INFINITY }).collect();
        for need in needs {
            let first = values.partition_point(|&value| value < need.stretch[0]);
            for knot in knots[first..].iter_mut().take_while(|knot| knot.value <= need.stretch[1]) {
                knot.scale = knot.scale.min(need.scale);
            }
        }
        let forth = (1..knots.len()).map(|index| (index - 1, index));
        for (from, to) in forth.clone().chain(forth.rev().map(|(before, after)| (after, before))) {
            knots[to].scale = knots[to].scale.min(knots[from].scale + (knots[to].value - knots[from].value).abs());
        }
        knots
    }
}

/// How many scales there are from one knot to the next.
fn scales_between(pair: &[Knot]) -> f64 {
    let growth = pair[1].scale / pair[0].scale - 1.0;
    let factor = if growth.abs() < 1e-9 { 1.0 } else { (pair[1].scale / pair[0].scale).ln() / growth };
    factor * (pair[1].value - pair[0].value) / pair[0].scale
}

/// The value that lies so many `scales` past the first of two knots.
fn value_after(pair: &[Knot], scales: f64) -> f64 {
    let slope = (pair[1].scale - pair[0].scale) / (pair[1].value - pair[0].value);
    let distance = if slope.abs() < 1e-9 { scales } else { (slope * scales).exp_m1() / slope };
    pair[0].value + pair[0].scale * distance
}

fn equal_pieces([low, high]: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
    let at = move |step: usize| if step == PIECES { high } else { low + (high - low) * step as f64 / PIECES as f64 };
    (0..PIECES).map(move |step| [at(step), at(step + 1)])
}

/// Halves pieces of the range until interval bounds show that the formula changes little on each, beside its own size or
/// a `floor`. So no peak is missed, however narrow it is.
fn pieces(mut formula: Program<Quantity>, range: [f64; 2], floor: f64) -> Vec<[f64; 2]> {
    let mut open: Vec<[f64; 2]> = equal_pieces(range).collect();
    let mut done = Vec::new();
    while !open.is_empty() && done.len() + 2 * open.len() <= MOST_PIECES {
        // Without a floor, what is far below the greatest value yet to be resolved is left alone.
        let bounds: Vec<Interval> =
            open.iter().map(|&[low, high]| formula.bound(|_| Interval::new(low, high))).collect();
        let size = |bound: &Interval| bound.high.max(-bound.low);
        let greatest = bounds.iter().map(size).filter(|size| size.is_finite()).fold(0.0, f64::max);
        let floor = if floor > 0.0 { floor } else { 0.01 * greatest };
        for ([low, high], bound) in std::mem::take(&mut open).into_iter().zip(bounds) {
            let is_flat = size(&bound).is_finite() && bound.high - bound.low <= 0.2 * (size(&bound) + floor);
            let is_tiny = high - low <= (1e-16 * (range[1] - range[0])).max(1e-12 * low.abs());
            if is_flat || is_tiny {
                done.push([low, high]);
            } else {
                open.extend([[low, low.midpoint(high)], [low.midpoint(high), high]]);
            }
        }
    }
    done.extend(open);
    done
}

fn mean_size(formula: &mut Program<Quantity>, pieces: &[[f64; 2]], range: [f64; 2]) -> f64 {
    let areas = pieces.iter().map(|&[low, high]| formula.value(|_| low.midpoint(high)).abs() * (high - low));
    areas.filter(|area| area.is_finite()).sum::<f64>() / (range[1] - range[0])
}

/// All that is worked out from a state's trait.
fn formulas_of(graph: &Graph, balance: &Balance, motion: &Motion) -> Vec<Expr<Quantity>> {
    let given = |formula: &Formula| formula.substitute(&mut |&symbol| Expr::Var(Quantity::Given(symbol)));
    let is_own = |symbol: &Symbol| matches!(*symbol, Symbol::Trait(name, _) if name == motion.own.name);
    let mut formulas = vec![motion.drift.clone(), motion.noise.clone()];
    for flow in balance.flows.iter().filter(|flow| flow.source == Some(motion.own.state)) {
        let traits = flow.gains.iter().flat_map(|gain| &gain.traits).map(|set| &set.formula);
        formulas.extend(traits.chain([&flow.rate]).map(|formula| resolved(graph, formula).inlined()));
    }
    let sent = balance.flows.iter().filter_map(|flow| flow.via);
    for kernel in balance.integrals.iter().map(|sum| sum.kernel).chain(sent) {
        let Factors { focal, other, .. } = Factors::of(graph, kernel);
        formulas.extend([focal, other].iter().filter(|factor| factor.reads(is_own)).map(given));
    }
    formulas
}

/// The laws of the traits of a state's founders, and of products that owe nothing to their parents.
fn entry_laws(graph: &Graph, balance: &Balance, state: StateId) -> Vec<Law> {
    let groups = if let Start::Points(groups) = &graph.start { &groups[..] } else { &[] };
    let founders = groups.iter().filter(|group| group.state == state).flat_map(|group| &group.traits);
    let gains = balance.flows.iter().flat_map(|flow| &flow.gains).filter(|gain| gain.state == state);
    let born = gains.flat_map(|gain| &gain.traits).map(|set| Law::new(&resolved(graph, &set.formula)));
    let laws = founders.map(|set| Law::of(graph, &set.formula)).chain(born);
    laws.filter(|law| !law.reads(|_| true) && law.dimensions() <= 4).collect()
}

fn at_typical_place(graph: &Graph, formula: &Expr<Quantity>) -> Expr<Quantity> {
    formula.substitute(&mut |&quantity| match quantity {
        Quantity::Given(symbol) if symbol.is_local() => {
            graph.range(symbol).low.midpoint(graph.range(symbol).high).into()
        }
        _ => Expr::Var(quantity),
    })
}

/// A formula of the trait only: at the start, at a typical place, and with nobody about.
fn alone(graph: &Graph, formula: &Expr<Quantity>) -> Expr<Quantity> {
    at_typical_place(graph, formula).substitute(&mut |own| if is_trait(own) { Expr::Var(*own) } else { 0.0.into() })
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
    formula.reads(is_trait).then(|| formula.clone()).into_iter().collect()
}
