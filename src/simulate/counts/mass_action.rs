//! The direct method for a few mass-action reactions, without a branch that depends on the event.
//!
//! Each channel's rate is a constant times two factors, each a count less a whole number. The factors of all channels
//! sit side by side, an event adds one row of changes to them, and vector instructions do the rest.

use super::reactions::{Input, Reaction, Reactions};
use super::run::Verdict;
use super::{Network, Population};
use crate::expr::{Expr, Op};
use crate::graph::Per;
use crate::simulate::Stream;
use crate::simulate::draws::exponential;
use crate::simulate::quads::{QuadJob, Quads, with_quads};
use rand::RngExt;

const LANES: usize = 4;
const MOST_CHANNELS: usize = 48;
const PATH: usize = 64;

/// A constant above 0 times counts, each less a whole number.
#[derive(Clone)]
struct Monomial {
    constant: f64,
    factors: Vec<(usize, f64)>,
}

pub struct Table {
    /// Each with its reaction.
    channels: Vec<(usize, Monomial)>,
    /// Channel c sits in lane c / rows of row c % rows.
    rows: usize,
    /// For each channel, what its event adds to the first factors, row by row, and then to the second.
    changes: Vec<[f64; LANES]>,
}

impl Table {
    pub fn new(network: &Network) -> Option<Self> {
        let reactions = (network.places * network.rules.len() <= MOST_CHANNELS).then(|| network.reactions())??;
        let mut channels = Vec::new();
        for (index, reaction) in reactions.list.iter().enumerate() {
            let mut choices = Monomial { constant: reaction.weight, factors: Vec::new() };
            if reaction.per == Per::Choice {
                choices.factors.extend(
                    reaction
                        .reactants
                        .iter()
                        .flat_map(|&(count, needed)| (0..needed).map(move |less| (count, f64::from(less)))),
                );
            }
            let terms = product(&[choices], &monomials(&reactions.rates[reaction.rate])?)?;
            channels.extend(terms.into_iter().map(|term| (index, term)));
            if channels.len() > MOST_CHANNELS {
                return None;
            }
        }
        if !channels.iter().all(|(index, term)| term.is_sound(&reactions.list[*index])) {
            return None;
        }
        let rows = [1, 2, 3, 4, 6, 8, 12].into_iter().find(|rows| rows * LANES >= channels.len())?;
        let mut changes = vec![[0.0; LANES]; rows * LANES * 2 * rows];
        for (fired, (reaction, _)) in channels.iter().enumerate() {
            for (channel, (_, term)) in channels.iter().enumerate() {
                for (side, factor) in term.factors.iter().enumerate() {
                    let change = reactions.list[*reaction].changes.iter().find(|change| change.count == factor.0);
                    changes[(2 * fired + side) * rows + channel % rows][channel / rows] =
                        change.map_or(0.0, |change| change.amount);
                }
            }
        }
        Some(Self { channels, rows, changes })
    }

    pub fn run(
        &self,
        reactions: &Reactions,
        population: &mut Population,
        until: f64,
        budget: u64,
        rng: &mut Stream,
    ) -> Verdict {
        let (mut fired, span) = ([0; MOST_CHANNELS], until - population.time);
        let elapsed = with_quads(Stretch {
            table: self,
            counts: &population.counts,
            fired: &mut fired,
            span,
            budget,
            stream: rng,
        });
        self.channels
            .iter()
            .zip(fired)
            .for_each(|((reaction, _), times)| reactions.list[*reaction].fire(population, times));
        population.time = if elapsed < span { (population.time + elapsed).min(until) } else { until };
        // No time passes only when the total rate has overflowed.
        if elapsed > 0.0 { Verdict::Fit } else { Verdict::Unfit }
    }
}

/// Events up to a time or a number. Running it gives the time that has passed, which is at least `span` unless the
/// budget ran out.
struct Stretch<'a> {
    table: &'a Table,
    counts: &'a [f64],
    fired: &'a mut [u64; MOST_CHANNELS],
    span: f64,
    budget: u64,
    stream: &'a mut Stream,
}

impl QuadJob for Stretch<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<Q: Quads>(self, quads: Q) -> f64 {
        match self.table.rows {
            1 => self.steps::<Q, 1>(quads),
            2 => self.steps::<Q, 2>(quads),
            3 => self.steps::<Q, 3>(quads),
            4 => self.steps::<Q, 4>(quads),
            6 => self.steps::<Q, 6>(quads),
            8 => self.steps::<Q, 8>(quads),
            _ => self.steps::<Q, 12>(quads),
        }
    }
}

impl Stretch<'_> {
    #[inline(always)]
    fn steps<Q: Quads, const ROWS: usize>(self, quads: Q) -> f64 {
        let (mut constants, mut factors) = ([[0.0; LANES]; ROWS], [[[1.0; LANES]; ROWS]; 2]);
        for (channel, (_, term)) in self.table.channels.iter().enumerate() {
            constants[channel % ROWS][channel / ROWS] = term.constant;
            for (side, &(count, less)) in term.factors.iter().enumerate() {
                factors[side][channel % ROWS][channel / ROWS] = self.counts[count] - less;
            }
        }
        let changes = &self.table.changes.as_chunks::<ROWS>().0.as_chunks::<2>().0[..ROWS * LANES];
        let (mut first, mut second) = ([quads.load([0.0; LANES]); ROWS], [quads.load([0.0; LANES]); ROWS]);
        for row in 0..ROWS {
            (first[row], second[row]) = (quads.load(factors[0][row]), quads.load(factors[1][row]));
        }
        let (mut elapsed, mut left, mut path) = (0.0, self.budget, [(0, 0.0); PATH]);
        while left > 0 {
            // The chain of events comes first and its clock after, so that nothing calls out of the tight loop.
            let (length, mut rng) = (left.min(PATH as u64).min(8 + self.budget - left) as usize, self.stream.clone());
            for step in &mut path[..length] {
                let mut sums = first;
                for row in 0..ROWS {
                    let rates = quads.mul(quads.mul(quads.load(constants[row]), first[row]), second[row]);
                    sums[row] = if row == 0 { rates } else { quads.add(sums[row - 1], rates) };
                }
                let [a, b, c, d] = quads.store(sums[ROWS - 1]);
                let (before, total) = (quads.load([0.0, a, a + b, a + b + c]), a + b + c + d);
                let (level, mut passed) = (quads.load([rng.random::<f64>() * total; LANES]), 0);
                for row in sums {
                    passed += quads.count_at_most(quads.add(before, row), level);
                }
                let channel = passed.min(ROWS * LANES - 1);
                *step = (channel, total);
                for row in 0..ROWS {
                    first[row] = quads.add(first[row], quads.load(changes[channel][0][row]));
                    second[row] = quads.add(second[row], quads.load(changes[channel][1][row]));
                }
            }
            *self.stream = rng;
            for &(channel, total) in &path[..length] {
                if !total.is_finite() {
                    return elapsed;
                }
                elapsed += exponential(self.stream) / total;
                if total == 0.0 || elapsed >= self.span {
                    return self.span;
                }
                self.fired[channel] += 1;
            }
            left -= length as u64;
        }
        elapsed
    }
}

impl Monomial {
    /// Whether it is never negative, and zero whenever the reaction lacks a reactant.
    fn is_sound(&self, reaction: &Reaction) -> bool {
        let has = |count: usize, less: f64| self.factors.contains(&(count, less));
        self.constant.is_finite()
            && self.factors.iter().all(|&(count, less)| less == 0.0 || has(count, less - 1.0))
            && reaction.reactants.iter().all(|&(count, needed)| has(count, f64::from(needed - 1)))
    }
}

fn product(left: &[Monomial], right: &[Monomial]) -> Option<Vec<Monomial>> {
    let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
    let terms: Vec<Monomial> = pairs
        .map(|(a, b)| Monomial { constant: a.constant * b.constant, factors: [&a.factors[..], &b.factors].concat() })
        .collect();
    (terms.len() <= MOST_CHANNELS && terms.iter().all(|term| term.factors.len() <= 2)).then_some(terms)
}

fn as_count(expr: &Expr<Input>) -> Option<usize> {
    if let Expr::Var(Input::Count(count)) = expr { Some(*count) } else { None }
}

/// A rate as a sum of monomials, if it is one.
fn monomials(rate: &Expr<Input>) -> Option<Vec<Monomial>> {
    let single = |constant: f64, factors: Vec<(usize, f64)>| Some(vec![Monomial { constant, factors }]);
    if let Some(count) = as_count(rate) {
        return single(1.0, vec![(count, 0.0)]);
    }
    match (rate, rate.children()) {
        (Expr::Number(value), _) if *value == 0.0 => Some(Vec::new()),
        (Expr::Number(value), _) if *value > 0.0 => single(*value, Vec::new()),
        (Expr::Call(Op::Add, _), [count, Expr::Number(-1.0)]) => single(1.0, vec![(as_count(count)?, 1.0)]),
        (Expr::Call(Op::Add, _), terms) => Some(terms.iter().map(monomials).collect::<Option<Vec<_>>>()?.concat()),
        (Expr::Call(Op::Mul, _), [first, others @ ..]) => {
            others.iter().try_fold(monomials(first)?, |all, next| product(&all, &monomials(next)?))
        }
        (Expr::Call(Op::Div, _), [above, Expr::Number(below)]) if *below > 0.0 => {
            product(&monomials(above)?, &single(1.0 / below, Vec::new())?)
        }
        (Expr::Call(Op::Pow, _), [base, Expr::Number(2.0)]) => monomials(base).and_then(|base| product(&base, &base)),
        _ => None,
    }
}
