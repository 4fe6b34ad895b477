//! The direct method for a few mass-action reactions, without a branch that depends on the event.
//!
//! Each channel's rate is a constant times two factors, each a count less a whole number. The factors of all channels
//! sit side by side, an event adds one row of changes to them, and vector instructions do the rest.

use super::Population;
use super::reactions::{Input, Reaction, Reactions};
use super::run::Verdict;
use crate::expr::{Expr, Op};
use crate::graph::Per;
use crate::simulate::Stream;
use rand::RngExt;
use rand_distr::Exp1;

const LANES: usize = 4;
const MOST_CHANNELS: usize = 48;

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
    pub fn new(reactions: &Reactions) -> Option<Self> {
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
        let counts = &population.counts;
        let elapsed = pulp::Arch::new().dispatch(
            #[inline(always)]
            || match self.rows {
                1 => self.steps::<1>(counts, &mut fired, span, budget, rng),
                2 => self.steps::<2>(counts, &mut fired, span, budget, rng),
                3 => self.steps::<3>(counts, &mut fired, span, budget, rng),
                4 => self.steps::<4>(counts, &mut fired, span, budget, rng),
                6 => self.steps::<6>(counts, &mut fired, span, budget, rng),
                8 => self.steps::<8>(counts, &mut fired, span, budget, rng),
                _ => self.steps::<12>(counts, &mut fired, span, budget, rng),
            },
        );
        self.channels
            .iter()
            .zip(fired)
            .for_each(|((reaction, _), times)| reactions.list[*reaction].fire(population, times));
        population.time = if elapsed < span { (population.time + elapsed).min(until) } else { until };
        // No time passes only when the total rate has overflowed.
        if elapsed > 0.0 { Verdict::Fit } else { Verdict::Unfit }
    }

    /// Gives the time that has passed, which is at least `span` unless the budget ran out.
    #[inline(always)]
    fn steps<const ROWS: usize>(
        &self,
        counts: &[f64],
        fired: &mut [u64; MOST_CHANNELS],
        span: f64,
        budget: u64,
        stream: &mut Stream,
    ) -> f64 {
        let (mut constants, mut factors) = ([[0.0; LANES]; ROWS], [[[1.0; LANES]; ROWS]; 2]);
        for (channel, (_, term)) in self.channels.iter().enumerate() {
            constants[channel % ROWS][channel / ROWS] = term.constant;
            for (side, &(count, less)) in term.factors.iter().enumerate() {
                factors[side][channel % ROWS][channel / ROWS] = counts[count] - less;
            }
        }
        let changes = &self.changes.as_chunks::<ROWS>().0.as_chunks::<2>().0[..ROWS * LANES];
        let ([mut first, mut second], mut rng, mut elapsed) = (factors, stream.clone(), 0.0);
        for _ in 0..budget {
            let (wait, share) = (rng.sample::<f64, _>(Exp1), rng.random::<f64>());
            let mut sums = [[0.0; LANES]; ROWS];
            for row in 0..ROWS {
                for lane in 0..LANES {
                    let rate = constants[row][lane] * first[row][lane] * second[row][lane];
                    sums[row][lane] = if row == 0 { rate } else { sums[row - 1][lane] + rate };
                }
            }
            let [a, b, c, d] = sums[ROWS - 1];
            let before = [0.0, a, a + b, a + b + c];
            let total = before[3] + d;
            if !(total > 0.0 && total < f64::INFINITY) {
                elapsed = if total == 0.0 { span } else { elapsed };
                break;
            }
            elapsed += wait / total;
            if elapsed >= span {
                break;
            }
            let (level, mut passed) = (share * total, [0_u64; LANES]);
            for row in &sums {
                for lane in 0..LANES {
                    passed[lane] += u64::from(before[lane] + row[lane] <= level);
                }
            }
            let channel = (passed.iter().sum::<u64>() as usize).min(ROWS * LANES - 1);
            fired[channel] += 1;
            for row in 0..ROWS {
                for lane in 0..LANES {
                    first[row][lane] += changes[channel][0][row][lane];
                    second[row][lane] += changes[channel][1][row][lane];
                }
            }
        }
        *stream = rng;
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
