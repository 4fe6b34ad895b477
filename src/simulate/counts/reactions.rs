//! A small network written out as one list of reactions, with each place and each destination on its own.

use super::{Network, Population};
use crate::expr::{Expr, Op, Program};
use crate::graph::{Per, Symbol};
use crate::graph::{Reactant, StateId, Via};
use crate::space::PlaceId;

/// What a reaction's rate reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// An index into the population's counts.
    Count(usize),
    Time,
}

pub struct Reaction {
    pub place: PlaceId,
    pub rule: usize,
    /// The weight of its destination, or 1.
    pub weight: f64,
    /// An index into [`Reactions::rates`].
    pub rate: usize,
    pub per: Per,
    /// Counts with how many of each it needs.
    pub reactants: Vec<(usize, u32)>,
    pub changes: Vec<Change>,
    /// The counts that its propensity depends on.
    pub reads: Vec<usize>,
}

impl Reaction {
    #[inline]
    pub fn fire(&self, population: &mut Population, times: u64) {
        population.events = population.events.saturating_add(times);
        for change in &self.changes {
            let amount = change.amount * times as i64 as f64;
            population.counts[change.count] += amount;
            population.totals[change.state] += amount;
        }
    }
}

#[derive(Clone, Copy)]
pub struct Change {
    pub count: usize,
    pub state: StateId,
    pub amount: f64,
}

pub struct Reactions {
    pub list: Vec<Reaction>,
    /// The rate of each rule in each place.
    pub rates: Vec<Expr<Input>>,
    pub program: Program<Input>,
    /// By count: the reactions that change it.
    pub movers: Vec<Vec<usize>>,
}

/// Past this many reactions and terms of kernel sums, a block costs more than the events in it are likely to.
const MOST: usize = 30_000;

impl Reactions {
    pub fn may_suit(network: &Network) -> bool {
        network.places * network.rules.len().max(network.states) < MOST && !network.rules.is_empty()
    }

    pub fn new(network: &Network) -> Option<Self> {
        let (mut list, mut rates, mut floored, mut size) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (place, (index, rule)) in
            network.inside_places().flat_map(|place| network.rules.iter().enumerate().map(move |rule| (place, rule)))
        {
            let count_of = |place: PlaceId, state: StateId| place.index() * network.states + state.index();
            let rate = written_out(network, place, index, false);
            floored.push(written_out(network, place, index, true));
            let reactants: Vec<_> = rule
                .reactants
                .iter()
                .map(|&Reactant { state, count: needed }| (count_of(place, state), needed))
                .collect();
            let read = rate
                .variables()
                .into_iter()
                .filter_map(|input| if let Input::Count(count) = input { Some(count) } else { None });
            let mut reads: Vec<usize> = read.chain(reactants.iter().map(|reactant| reactant.0)).collect();
            reads.sort_unstable();
            reads.dedup();
            let landings =
                rule.via.map_or(vec![(None, 1.0)], |Via { kernel, .. }| network.dispersal_by(kernel).landings(place));
            rate.visit(&mut |_| size += 1);
            size += landings.len() * (4 + reads.len());
            if size > 10 * MOST {
                return None;
            }
            for (landing, weight) in landings {
                let change = |place: PlaceId, state: StateId, amount: f64| Change {
                    count: count_of(place, state),
                    state,
                    amount,
                };
                let mut changes: Vec<Change> =
                    rule.changes.iter().map(|&(state, amount)| change(place, state, amount)).collect();
                if let Some(arrival) =
                    landing.zip(rule.via).map(|(destination, Via { state, .. })| change(destination, state, 1.0))
                {
                    match changes.iter_mut().find(|own| own.count == arrival.count) {
                        Some(own) => own.amount += 1.0,
                        None => changes.push(arrival),
                    }
                }
                changes.retain(|change| change.amount != 0.0);
                let (reactants, reads) = (reactants.clone(), reads.clone());
                list.push(Reaction {
                    place,
                    rule: index,
                    weight,
                    rate: rates.len(),
                    per: rule.per,
                    reactants,
                    changes,
                    reads,
                });
            }
            rates.push(rate);
        }
        let mut movers = vec![Vec::new(); network.places * network.states];
        for (index, reaction) in list.iter().enumerate() {
            reaction.changes.iter().for_each(|change| movers[change.count].push(index));
        }
        Some(Self { list, program: Program::new(&floored), rates, movers })
    }
}

/// A rule's rate in one place, in terms of counts. If `floored`, a reactant is read as at least what the rule needs, which
/// changes no rate that applies and keeps `U - 1` from having a negative bound.
fn written_out(network: &Network, place: PlaceId, index: usize, floored: bool) -> Expr<Input> {
    let (graph, rule) = (network.graph, &network.rules[index]);
    let count = |at: PlaceId, state: StateId| {
        let plain = Expr::Var(Input::Count(at.index() * network.states + state.index()));
        if floored && at == place && rule.needs(state) > 0.0 {
            Expr::call(Op::Max, [plain, rule.needs(state).into()])
        } else {
            plain
        }
    };
    let rate = graph.resolve(&graph.transitions[index].rate).substitute(&mut |&symbol| match symbol {
        Symbol::Time => Expr::Var(Input::Time),
        Symbol::State(state) => count(place, state) / network.unit(place).into(),
        Symbol::Global(state) => {
            Expr::sum(network.inside_places().map(|at| count(at, state))) / network.all_sites.into()
        }
        Symbol::Sum(sum) => {
            let (state, neighbours) = (graph.sums[sum].states[0], network.neighbours_in(sum));
            let mut terms = Vec::new();
            neighbours.from_focal.row(place, |at, weight| {
                let left_out = f64::from(at == place && graph.sums[sum].leaves_out(rule.focal));
                terms.push(Expr::Number(weight) * (count(at, state) - left_out.into()) / network.unit(at).into());
            });
            Expr::sum(terms)
        }
        _ => graph.read_local(symbol, &graph.space.locate(place)).into(),
    });
    rate.inlined()
}
