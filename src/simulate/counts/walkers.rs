//! Counts on a lattice, at constant cost an event: pick an individual uniformly, and thin its rate against the bound
//! for the fullest node.

use super::run::Verdict;
use super::{Network, Population, Rule};
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{Per, Symbol};
use crate::graph::{Reactant, StateId, Via};
use crate::simulate::Stream;
use crate::simulate::alias::below;
use crate::simulate::arrivals::Arrivals;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, can_thin, proposal_rate, sure_rate};
use crate::space::PlaceId;
use rand::RngExt;

/// Candidates are drawn this many at a time, so that their reads of memory overlap.
const CHUNK: usize = 64;

#[derive(Clone)]
pub struct Walkers<'n> {
    network: &'n Network<'n>,
    /// One for each state, then one that lists the nodes, for rules without reactants.
    classes: Vec<Class>,
    /// For each place and state: entries of `homes` whose individual has gone. Empty if no rule leaves any.
    ghosts: Vec<u32>,
    plans: Vec<Plan>,
    /// For a rule that reads only one count: its propensity at each small count, NaN until it is first wanted.
    memos: Vec<Vec<f64>>,
    tree: SumTree,
    window: Window,
    /// Whether the bounds have to be found again before the next candidate.
    outgrown: bool,
    events_until_survey: i64,
}

#[derive(Clone, Default)]
struct Class {
    /// The node of each individual.
    homes: Vec<u32>,
    /// Candidates are drawn for this many, so that their rate stays the same while `homes` grows and shrinks.
    capacity: usize,
    /// No node holds more.
    fullest: f64,
    totals: [f64; 2],
}

#[derive(Clone, Copy, Default)]
struct Plan {
    class: StateId,
    /// The level below which a candidate is surely an event, times the class's capacity.
    sure: f64,
    /// Whether all that the rule does is move the individual.
    hops: bool,
}

#[derive(Clone, Copy, Default)]
struct Candidate {
    rule: u32,
    individual: u32,
    level: f64,
}

/// The node of each individual in a state, with room for more.
fn homes_of(network: &Network, population: &Population, state: StateId) -> Vec<u32> {
    let mut homes = Vec::with_capacity(population.totals[state] as usize * 17 / 16);
    let residents = |place: PlaceId| std::iter::repeat_n(place.index() as u32, population.count(place, state) as usize);
    homes.extend(PlaceId::all(network.places).flat_map(residents));
    homes
}

impl<'n> Walkers<'n> {
    /// Whether a list of all individuals is worth keeping.
    pub fn suits(network: &Network, population: &Population) -> bool {
        population.totals.iter().sum::<f64>() < (64.0 * network.places as f64).min(2e9)
    }

    pub fn new(network: &'n Network<'n>, population: &Population) -> Self {
        let mut classes = vec![Class::default(); network.states + 1];
        for (state, class) in classes.iter_mut().enumerate().take(network.states) {
            let state = StateId::new(state);
            class.homes = homes_of(network, population, state);
            class.fullest =
                PlaceId::all(network.places).map(|place| population.count(place, state)).fold(0.0, f64::max);
        }
        if network.rules.iter().any(|rule| rule.reactants.is_empty()) {
            classes[network.states].homes.extend(network.inside_places().map(|place| place.index() as u32));
        }
        let plans: Vec<Plan> = (network.rules.iter())
            .map(|rule| {
                let class = rule.reactants.first().map_or(StateId::new(network.states), |reactant| reactant.state);
                Plan {
                    class,
                    sure: 0.0,
                    hops: rule.changes == [(class, -1.0)] && rule.via.is_some_and(|via| via.state == class),
                }
            })
            .collect();
        let removes_others = |(rule, plan): (&Rule, &Plan)| {
            rule.changes.iter().any(|&(state, change)| change < if state == plan.class { -1.0 } else { 0.0 })
        };
        Self {
            network,
            classes,
            ghosts: vec![
                0;
                if network.rules.iter().zip(&plans).any(removes_others) { population.counts.len() } else { 0 }
            ],
            memos: (network.rules.iter().zip(&network.rates))
                .map(|(rule, rate)| match rule.reactants[..] {
                    [Reactant { state: own, .. }]
                        if rate.inputs().iter().all(|&symbol| symbol == Symbol::State(own)) =>
                    {
                        vec![f64::NAN; 128]
                    }
                    _ => Vec::new(),
                })
                .collect(),
            tree: SumTree::new(plans.len()),
            plans,
            window: Window::new(population.time, network.options.horizon, 4 * network.readers.of_time.len()),
            outgrown: true,
            events_until_survey: 16 * population.totals.iter().sum::<f64>() as i64,
        }
    }

    pub fn run(&mut self, population: &mut Population, until: f64, budget: u64, rng: &mut Stream) -> Result<Verdict> {
        let (network, last) = (self.network, population.events + budget);
        let (timed, mut patience) = (!network.readers.of_time.is_empty(), 2000 + network.places as i64 / 4);
        while population.time < until && population.events < last {
            if self.events_until_survey < 0 {
                self.survey(population);
            }
            // A few large broods are enough to make the list too long.
            let crowded = self.outgrown && !Self::suits(network, population);
            if crowded
                || (self.window.renew(population.time) || self.outgrown) && !self.bound(population)
                || patience < 0
            {
                return Ok(Verdict::Unfit);
            }
            let (total, before) = (self.tree.settle(), population.events);
            let most = if timed { 1 } else { (last - before).min(4096) };
            let arrivals = Arrivals::draw(population.time, until.min(self.window.end()), total, most, rng);
            population.time = if timed { arrivals.end() } else { population.time };
            let (used, outcome) = self.work_through(population, arrivals.count, total, rng);
            population.time =
                if self.outgrown || outcome.is_err() { arrivals.time_of(used, rng) } else { arrivals.end() };
            // The rate is looked at again now that its time is known, for the message.
            outcome.or_else(|(place, rule)| network.fresh_propensity(population, place, rule).map(drop))?;
            let events = (population.events - before) as i64;
            (patience, self.events_until_survey) =
                (patience + 24 * events - used as i64, self.events_until_survey - events);
            if events < used as i64 {
                self.window.reject();
            }
        }
        Ok(if Self::suits(network, population) { Verdict::Fit } else { Verdict::Unfit })
    }

    /// Gives how many candidates were used, and the place and rule of a bad rate if one ended the batch.
    fn work_through(
        &mut self,
        population: &mut Population,
        count: u64,
        total: f64,
        rng: &mut Stream,
    ) -> (u64, std::result::Result<(), (PlaceId, usize)>) {
        let individuals = population.totals.iter().sum::<f64>() as usize;
        let (mut chunk, mut used) = ([Candidate::default(); CHUNK], 0);
        while used < count {
            let chunk = &mut chunk[..((count - used) as usize).min(CHUNK).min(4 + individuals / 16)];
            for candidate in chunk.iter_mut() {
                let (rule, level) = self.tree.find(total * rng.random::<f64>());
                let capacity = self.plans.get(rule).map_or(0, |plan| self.classes[plan.class].capacity);
                *candidate = Candidate { rule: rule as u32, individual: below(capacity, rng) as u32, level };
            }
            if individuals > 5000 {
                self.warm(population, chunk);
            }
            for candidate in chunk {
                used += 1;
                if let Err(fault) = self.settle(population, candidate, rng) {
                    return (used, Err(fault));
                }
                if self.outgrown {
                    return (used, Ok(()));
                }
            }
        }
        (used, Ok(()))
    }

    /// Reads what the candidates will need. No read waits on a branch, so the cache misses overlap.
    fn warm(&self, population: &Population, chunk: &[Candidate]) {
        let mut places = [0; CHUNK];
        for (place, candidate) in places.iter_mut().zip(chunk) {
            let homes = self.plans.get(candidate.rule as usize).map_or(&[][..], |plan| &self.classes[plan.class].homes);
            *place = homes.get(candidate.individual as usize).copied().unwrap_or(0);
        }
        let bits = places[..chunk.len()]
            .iter()
            .fold(0, |bits, &place| bits ^ population.count(PlaceId::new(place as usize), StateId::new(0)).to_bits());
        std::hint::black_box(bits);
    }

    #[inline(always)]
    fn settle(
        &mut self,
        population: &mut Population,
        candidate: &Candidate,
        rng: &mut Stream,
    ) -> std::result::Result<(), (PlaceId, usize)> {
        let (network, index, individual) = (self.network, candidate.rule as usize, candidate.individual as usize);
        let Some(&Plan { class, sure, hops }) = self.plans.get(index) else { return Ok(()) };
        let Some(place) = self.classes[class].homes.get(individual).map(|&home| PlaceId::new(home as usize)) else {
            return Ok(());
        };
        let (rule, is_node) = (&network.rules[index], class.index() == network.states);
        if !self.ghosts.is_empty() && !is_node {
            let ghosts = &mut self.ghosts[place.index() * network.states + class.index()];
            if *ghosts > 0 && below(*ghosts as usize + population.count(place, class) as usize, rng) < *ghosts as usize
            {
                *ghosts -= 1;
                self.classes[class].homes.swap_remove(individual);
                return Ok(());
            }
        }
        if candidate.level >= sure || cfg!(debug_assertions) {
            let sharing = if is_node { 1.0 } else { population.count(place, class) };
            let mut unkept = f64::NAN;
            let propensity = self.memos[index].get_mut(sharing as u32 as usize).unwrap_or(&mut unkept);
            if propensity.is_nan() {
                *propensity = network.fresh_propensity(population, place, index).map_err(|_| (place, index))?;
            }
            let scaled = *propensity * network.outflow(rule, place) * self.classes[class].capacity as f64;
            debug_assert!(
                Interval::new(sure, self.tree.get(index)).admits(scaled / sharing),
                "a rate is outside its bounds"
            );
            if candidate.level >= sure && candidate.level * sharing >= scaled {
                return Ok(());
            }
        }
        population.events += 1;
        let landing =
            rule.via.and_then(|Via { kernel, state }| Some((network.dispersal_by(kernel).land(place, rng)?, state)));
        if let (true, Some((destination, _))) = (hops, landing) {
            let own = &mut self.classes[class];
            own.homes[individual] = destination.index() as u32;
            population.counts[place.index() * network.states + class.index()] -= 1.0;
            let count = &mut population.counts[destination.index() * network.states + class.index()];
            *count += 1.0;
            if *count > own.fullest {
                (own.fullest, self.outgrown) = (*count, true);
            }
            return Ok(());
        }
        for &(state, change) in &rule.changes {
            let picked = state == class && change < 0.0;
            if picked {
                self.classes[class].homes.swap_remove(individual);
            }
            self.change(population, place, state, change, picked);
        }
        if let Some((destination, state)) = landing {
            self.change(population, destination, state, 1.0, false);
        }
        Ok(())
    }

    /// An individual that goes without having been picked cannot be found in `homes`, so its entry stays as a ghost
    /// until a candidate meets it.
    #[inline(always)]
    fn change(&mut self, population: &mut Population, place: PlaceId, state: StateId, change: f64, picked: bool) {
        population.add(place, state, change);
        let (class, total) = (&mut self.classes[state], population.totals[state]);
        if change > 0.0 {
            (0..change as u32).for_each(|_| class.homes.push(place.index() as u32));
            if population.count(place, state) > class.fullest {
                (class.fullest, self.outgrown) = (population.count(place, state), true);
            }
        } else if change < -f64::from(picked) {
            self.ghosts[place.index() * self.network.states + state.index()] += (-change) as u32 - u32::from(picked);
        }
        self.outgrown |= (class.homes.len() > class.capacity) | (total < class.totals[0]) | (total > class.totals[1]);
    }

    /// Lets `fullest` come down again, and clears the ghosts of a state that candidates seldom or never pick.
    fn survey(&mut self, population: &Population) {
        for (state, class) in self.classes.iter_mut().enumerate().take(self.network.states) {
            let state = StateId::new(state);
            if class.homes.len() > 4 * population.totals[state] as usize + self.network.places {
                class.homes = homes_of(self.network, population, state);
                self.ghosts.iter_mut().skip(state.index()).step_by(self.network.states).for_each(|ghosts| *ghosts = 0);
            }
            class.fullest = if class.homes.len() < self.network.places {
                class.homes.iter().map(|&home| population.count(PlaceId::new(home as usize), state)).fold(0.0, f64::max)
            } else {
                PlaceId::all(self.network.places).map(|place| population.count(place, state)).fold(0.0, f64::max)
            };
        }
        (self.events_until_survey, self.outgrown) = (100 + 16 * population.totals.iter().sum::<f64>() as i64, true);
    }

    fn range_of(network: &Network, classes: &[Class], rule: &Rule, symbol: Symbol, times: Interval) -> Interval {
        let at_least = |state: StateId, [low, high]: [f64; 2]| {
            Interval::new(low.max(rule.needs(state)), high.max(rule.needs(state)))
        };
        match symbol {
            Symbol::State(state) => at_least(state, [0.0, classes[state].fullest]),
            Symbol::Global(state) => at_least(state, classes[state].totals),
            Symbol::Time => times,
            Symbol::Sum(sum) => {
                let (own, neighbours) = (&network.graph.sums[sum], network.neighbours_in(sum));
                let (fullest, mass) = (classes[own.states[0]].fullest, neighbours.mass);
                let counted = rule.needs(own.states[0]) - f64::from(own.leaves_out(rule.focal));
                let least = if mass.low >= 0.0 { counted * neighbours.least_own } else { mass.low * fullest };
                Interval::new(least, (mass.high * fullest * (1.0 + 1e-12)).max(least))
            }
            _ => network.graph.range(symbol),
        }
    }

    /// False if some rate has no bound that will do.
    fn bound(&mut self, population: &mut Population) -> bool {
        let (network, now) = (self.network, population.time);
        for (class, &total) in self.classes.iter_mut().zip(&population.totals) {
            let slack = if total == 0.0 { 0.0 } else { (total / 64.0).max(total.sqrt()).floor() };
            (class.capacity, class.totals) = (class.homes.len() + slack as usize, [total - slack, total + slack]);
        }
        self.classes[network.states].capacity = self.classes[network.states].homes.len();
        self.outgrown = false;
        for (index, rule) in network.rules.iter().enumerate() {
            let class = &self.classes[self.plans[index].class];
            let (capacity, most_choices) = (class.capacity as f64, rule.choices(|state| self.classes[state].fullest));
            // The choices that fall to one individual of the class.
            let shares = match (rule.per, &rule.reactants[..]) {
                (_, []) | (Per::Choice, [Reactant { count: 1, .. }]) => [1.0, most_choices.min(1.0)],
                (Per::Choice, _) => [0.0, most_choices / class.fullest.max(1.0)],
                (Per::Place, reactants) => [0.0, most_choices / f64::from(reactants[0].count)],
            };
            let mut over = |times| {
                population.rates[index].bound(|symbol| Self::range_of(network, &self.classes, rule, symbol, times))
            };
            let bound = if shares[1] * capacity == 0.0 {
                Interval::ZERO
            } else if rule.timed {
                self.window.fit(now, over)
            } else {
                over(self.window.times(now))
            };
            if !can_thin(bound) {
                return false;
            }
            let outflows =
                rule.via.map_or(Interval::point(1.0), |Via { kernel, .. }| network.dispersal_by(kernel).outflows);
            self.plans[index].sure = sure_rate(bound) * shares[0] * outflows.low * capacity;
            self.tree.set(index, proposal_rate(bound) * shares[1] * outflows.high * capacity);
        }
        self.tree.settle().is_finite()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;
    use crate::simulate::Method;
    use crate::simulate::SingleSums;
    use crate::simulate::testing::options;
    use rand::SeedableRng;

    /// The length of the lists after so many events, or when the engine gives up.
    fn listed(transitions: &str, events: u64) -> usize {
        let text = format!("space lattice(10, 10)\n states A, B\n init A = 1\n {transitions}");
        let (prepared, mut rng) = (SingleSums::new(Model::parse(&text).unwrap().prepared()), Stream::seed_from_u64(1));
        let network = Network::new(&prepared.0, options(Method::Auto, 1e9)).unwrap();
        let mut population = Population::start(&network, &mut rng).unwrap();
        let mut walkers = Walkers::new(&network, &population);
        walkers.run(&mut population, 1e9, events, &mut rng).unwrap();
        walkers.classes.iter().map(|class| class.homes.len()).sum()
    }

    #[test]
    fn the_lists_stay_short() {
        assert!(listed("0 -> B at 1\n A + B -> A at 1", 100_000) < 5000);
        assert!(listed("A -> A + 10000 B at 1", 100) < 20_000);
    }
}
