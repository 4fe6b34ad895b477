//! A small model written out as one list of reactions, as in a chemical network.
//!
//! Each rule in each place is a reaction, or one for each destination if it has a `via`. Kernel sums and totals are
//! written out too, so a rate reads nothing but counts and the time. Leaping and the mass-action table work on this.
//! Here a `count` is an index into a replicate's counts, and so stands for one state in one place.

use super::model::CountModel;
use super::rule::CountRule;
use super::state::CountState;
use crate::expr::{Expr, Op, Program};
use crate::graph::{Per, StateId, Symbol, TransitionId};
use crate::simulate::steps::Landing;
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::space::PlaceId;

/// With this many channels or counts, a block of leaping costs more than the events in it are likely to.
const MOST_CHANNELS: usize = 30_000;
/// The same for the size of the list, in nodes of its rates and counts that its reactions read.
const MOST_SIZE: usize = 10 * MOST_CHANNELS;
/// What each reaction adds to that size besides.
const SIZE_PER_REACTION: usize = 4;

/// What a reaction's rate reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ReactionInput {
    Count(usize),
    Time,
}

pub struct Reaction {
    pub place: PlaceId,
    pub rule: TransitionId,
    /// The weight of its destination, or 1.
    pub weight: f64,
    /// An index into [`ReactionList::rates`].
    pub rate: usize,
    pub per: Per,
    pub reactants: Vec<NeededCount>,
    pub changes: Vec<CountChange>,
    /// The counts that its propensity depends on.
    pub reads: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct NeededCount {
    pub count: usize,
    pub needed: u32,
}

#[derive(Clone, Copy)]
pub struct CountChange {
    pub count: usize,
    /// The state whose total changes with it.
    pub state: StateId,
    pub amount: f64,
}

impl Reaction {
    #[inline]
    pub fn fire(&self, population: &mut CountState, times: u64) {
        population.events = population.events.saturating_add(times);
        for change in &self.changes {
            let amount = change.amount * times as i64 as f64;
            population.counts[change.count] += amount;
            population.totals[change.state] += amount;
        }
    }
}

pub struct ReactionList {
    pub list: Vec<Reaction>,
    /// The rate of each rule in each place.
    pub rates: Vec<Expr<ReactionInput>>,
    /// An output for each of those, with its reactants [floored](ReactantReading::Floored).
    pub program: Program<ReactionInput>,
    /// By count: the reactions that change it.
    pub changers: Vec<Vec<usize>>,
}

impl ReactionList {
    /// A quick test, which [`Self::new`] may still overrule.
    pub fn may_suit(model: &CountModel) -> bool {
        model.places * model.rules.len().max(model.states) < MOST_CHANNELS && !model.rules.is_empty()
    }

    /// None if the list would be too large.
    pub fn new(model: &CountModel) -> Option<Self> {
        let mut list = Vec::new();
        let mut rates = Vec::new();
        let mut floored_rates = Vec::new();
        let mut size = 0;
        for place in model.inside_places() {
            for (id, rule) in TransitionId::enumerate(&model.rules) {
                let rate = written_out(model, place, id, ReactantReading::Plain);
                let reactants = needed_counts(model, place, rule);
                let reads = counts_read(&rate, &reactants);
                let landings = match rule.via {
                    Some(via) => model.dispersal_by(via.kernel).landings(place),
                    None => vec![Landing { place: None, weight: 1.0 }],
                };

                rate.visit(&mut |_| size += 1);
                size += landings.len() * (SIZE_PER_REACTION + reads.len());
                if size > MOST_SIZE {
                    return None;
                }

                for landing in landings {
                    list.push(Reaction {
                        place,
                        rule: id,
                        weight: landing.weight,
                        rate: rates.len(),
                        per: rule.per,
                        reactants: reactants.clone(),
                        changes: net_changes(model, place, rule, landing.place),
                        reads: reads.clone(),
                    });
                }
                rates.push(rate);
                floored_rates.push(written_out(model, place, id, ReactantReading::Floored));
            }
        }

        let mut changers = vec![Vec::new(); model.places * model.states];
        for (index, reaction) in list.iter().enumerate() {
            for change in &reaction.changes {
                changers[change.count].push(index);
            }
        }
        Some(Self { list, program: Program::new(&floored_rates), rates, changers })
    }
}

fn needed_counts(model: &CountModel, place: PlaceId, rule: &CountRule) -> Vec<NeededCount> {
    let reactants = rule.reactants.iter();
    reactants
        .map(|reactant| NeededCount { count: model.count_index(place, reactant.state), needed: reactant.count })
        .collect()
}

/// In order, each once.
fn counts_read(rate: &Expr<ReactionInput>, reactants: &[NeededCount]) -> Vec<usize> {
    let mut reads: Vec<usize> = reactants.iter().map(|reactant| reactant.count).collect();
    for input in rate.variables() {
        match input {
            ReactionInput::Count(count) => reads.push(count),
            ReactionInput::Time => {}
        }
    }
    reads.sort_unstable();
    reads.dedup();
    reads
}

/// What a rule changes when it fires in a place and its `via` product, if it has one and that is not lost, lands at
/// `destination`.
fn net_changes(model: &CountModel, place: PlaceId, rule: &CountRule, destination: Option<PlaceId>) -> Vec<CountChange> {
    let change_at = |place, state, amount| CountChange { count: model.count_index(place, state), state, amount };
    let mut changes: Vec<CountChange> =
        rule.changes.iter().map(|change| change_at(place, change.state, change.amount)).collect();

    if let Some(via) = rule.via
        && let Some(destination) = destination
    {
        let arrival = change_at(destination, via.state, 1.0);
        match changes.iter_mut().find(|change| change.count == arrival.count) {
            Some(change) => change.amount += 1.0,
            None => changes.push(arrival),
        }
    }
    changes.retain(|change| change.amount != 0.0);
    changes
}

/// How a written-out rate reads the count of one of its reactants.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ReactantReading {
    Plain,
    /// As at least what the rule needs. That changes no rate that applies, and keeps `U - 1` from having a negative
    /// bound.
    Floored,
}

/// A rule's rate in one place, in terms of counts.
fn written_out(model: &CountModel, place: PlaceId, id: TransitionId, reading: ReactantReading) -> Expr<ReactionInput> {
    let graph = model.graph;
    let rule = &model.rules[id];
    let count = |at: PlaceId, state: StateId| {
        let plain = Expr::Var(ReactionInput::Count(model.count_index(at, state)));
        if reading == ReactantReading::Floored && at == place && rule.needs(state) > 0.0 {
            Expr::call(Op::Max, [plain, rule.needs(state).into()])
        } else {
            plain
        }
    };

    let rate = graph.resolve(&graph.transitions[id].rate).substitute(&mut |&symbol| match symbol {
        Symbol::Time => Expr::Var(ReactionInput::Time),
        Symbol::State(state) => count(place, state) / model.unit(place).into(),
        Symbol::Global(state) => Expr::sum(model.inside_places().map(|at| count(at, state))) / model.all_sites.into(),
        Symbol::Sum(sum) => {
            let state = summed_state(graph, sum);
            let mut terms = Vec::new();
            model.weights_in(sum).from_focal.row(place, |at, weight| {
                let left_out = f64::from(at == place && graph.sums[sum].leaves_out(rule.focal));
                terms.push(Expr::Number(weight) * (count(at, state) - left_out.into()) / model.unit(at).into());
            });
            Expr::sum(terms)
        }
        unchanging_symbol!() => graph.read_local(symbol, &graph.space.locate(place)).into(),
    });
    rate.inlined()
}
