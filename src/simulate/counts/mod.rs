//! Models whose state is a count of each state in each place: counts anywhere, and sites that are well mixed or on
//! patches.

mod boxed;
mod direct;
mod dispersal;
mod leap;
mod mass_action;
mod population;
mod reactions;
mod rule;
mod run;
#[cfg(test)]
mod tests;
mod walkers;

use super::window::{Window, is_rate};
use super::{Engine, Options, Process, Stream};
use crate::error::{Result, caps};
use crate::expr::Interval;
use crate::graph::{Coupling, Direction, Graph, Sites, Symbol};
use crate::graph::{KernelId, StateId, SumId, Via};
use crate::simulate::Method;
use crate::space::PlaceId;
use crate::space::Space;
use dispersal::Dispersal;
use population::Population;
pub use population::apportion;
use reactions::Reactions;
use rule::{Rate, Readers, Rule};
use run::Stepping;
use std::sync::{Arc, OnceLock};

/// What the engines of this family share.
pub struct Network<'g> {
    graph: &'g Graph,
    options: Options,
    states: usize,
    places: usize,
    rules: Vec<Rule>,
    rates: Vec<Rate>,
    readers: Readers,
    /// By kernel, for those in kernel sums.
    neighbours: Vec<Option<Neighbours>>,
    /// By kernel, for those after `via`.
    dispersal: Vec<Option<Dispersal<'g>>>,
    /// The sites in each place; empty for counts.
    sites: Vec<f64>,
    /// The sites in all places, or 1 for counts.
    all_sites: f64,
    /// For a network that is small enough to write out place by place.
    reactions: OnceLock<Option<Reactions>>,
    mass_action: Option<mass_action::Table>,
    /// The engines that go one event at a time, best first.
    steppings: Vec<Stepping>,
    /// Up to this many individuals, the direct method is the best of them.
    handful: f64,
}

struct Neighbours {
    from_focal: Arc<Coupling>,
    to_focal: Arc<Coupling>,
    /// Each place's weight on itself.
    own: Vec<f64>,
    least_own: f64,
    /// The least and the most that one individual in every place can add up to.
    mass: Interval,
}

impl<'g> Network<'g> {
    pub fn new(graph: &'g Graph, options: Options) -> Result<Self> {
        let (states, places) = (graph.states.len(), graph.space.places());
        let per_place = 32 * states + 48 * graph.sums.len() + 28 * graph.transitions.len();
        caps::afford(places as f64 * per_place as f64, &format!("{places} places"))?;
        let (rules, rates): (Vec<Rule>, Vec<Rate>) = graph.transitions.iter().map(|own| Rule::new(graph, own)).unzip();
        let sites: Vec<f64> = match &graph.sites {
            Some(Sites::InPlaces(counts)) => counts.iter().map(|&count| count as f64).collect(),
            _ => Vec::new(),
        };
        let kernels = || KernelId::all(graph.kernels.len());
        let is_summed = |kernel: KernelId| graph.sums.iter().any(|sum| sum.kernel == kernel);
        let is_sent = |kernel: KernelId| rules.iter().any(|rule| rule.via.is_some_and(|via| via.kernel == kernel));
        let mut network = Self {
            graph,
            options,
            states,
            places,
            readers: Readers::new(graph, &rules, &rates),
            neighbours: kernels()
                .map(|k| is_summed(k).then(|| Neighbours::new(graph, k)).transpose())
                .collect::<Result<_>>()?,
            dispersal: kernels()
                .map(|k| is_sent(k).then(|| Dispersal::new(graph, k)).transpose())
                .collect::<Result<_>>()?,
            all_sites: sites.iter().sum::<f64>().max(1.0),
            sites,
            rules,
            rates,
            reactions: OnceLock::new(),
            mass_action: None,
            steppings: vec![Stepping::Direct],
            handful: -1.0,
        };
        if options.method == Method::Auto {
            network.mass_action = mass_action::Table::new(&network);
            if network.mass_action.is_none()
                && places * network.rules.len() <= 128
                && network.readers.of_time.is_empty()
            {
                network.handful = 16.0;
            }
            let unsigned = network.neighbours.iter().flatten().all(|neighbours| neighbours.mass.low >= 0.0);
            let offered = [
                (Stepping::MassAction, network.mass_action.is_some()),
                (Stepping::Walkers, matches!(graph.space, Space::Lattice(_))),
                (Stepping::Boxed, unsigned),
                (Stepping::Direct, true),
            ];
            network.steppings = offered.into_iter().filter(|offer| offer.1).map(|offer| offer.0).collect();
        }
        Ok(network)
    }

    /// Written out on first use, as many runs never leap.
    fn reactions(&self) -> Option<&Reactions> {
        self.reactions.get_or_init(|| self.may_leap().then(|| Reactions::new(self)).flatten()).as_ref()
    }

    fn may_leap(&self) -> bool {
        self.options.method == Method::Auto && Reactions::may_suit(self)
    }

    /// What a count in this place is divided by when a rate reads it.
    #[inline]
    fn unit(&self, place: PlaceId) -> f64 {
        self.sites.get(place.index()).map_or(1.0, |sites| sites.max(1.0))
    }

    #[inline]
    fn neighbours_in(&self, sum: SumId) -> &Neighbours {
        self.neighbours[self.graph.sums[sum].kernel].as_ref().expect("every summed kernel has neighbours")
    }

    #[inline]
    fn dispersal_by(&self, kernel: KernelId) -> &Dispersal<'g> {
        self.dispersal[kernel].as_ref().expect("every kernel after `via` has a dispersal")
    }

    /// What multiplies a rule's rate in a place besides its reactants: the mass of its `via` kernel, if it has one.
    #[inline]
    fn outflow(&self, rule: &Rule, place: PlaceId) -> f64 {
        rule.via.map_or(1.0, |Via { kernel, .. }| self.dispersal_by(kernel).outflow(place))
    }

    /// A kernel sum's terms from other places, added up afresh.
    fn sum_of_others(&self, counts: &[f64], place: PlaceId, sum: SumId) -> f64 {
        let (state, mut total) = (self.graph.sums[sum].states[0], 0.0);
        let row = &self.neighbours_in(sum).from_focal;
        let count =
            |other: PlaceId| if other == place { 0.0 } else { counts[other.index() * self.states + state.index()] };
        if self.sites.is_empty() {
            row.row(place, |other, weight| total += weight * count(other));
        } else {
            row.row(place, |other, weight| total += weight * count(other) / self.unit(other));
        }
        total
    }

    /// A kernel sum's terms from the focal place, when that holds `count` of the summed state.
    #[inline]
    fn own_part(&self, rule: &Rule, place: PlaceId, sum: SumId, count: f64) -> f64 {
        let left_out = f64::from(self.graph.sums[sum].leaves_out(rule.focal));
        self.neighbours_in(sum).own[place] * (count - left_out) / self.unit(place)
    }

    /// A rule's rate, and the values of what it reads in a place. From the counts, `others` gives a kernel sum's terms
    /// from other places.
    #[inline(always)]
    fn rate_in<'p>(
        &self,
        population: &'p mut Population,
        place: PlaceId,
        index: usize,
        others: impl Fn(&[f64], SumId) -> f64,
    ) -> (&'p mut Rate, impl Fn(Symbol) -> f64) {
        let Population { time, counts, totals, rates, .. } = population;
        let (time, counts, totals, first) = (*time, &*counts, &*totals, place.index() * self.states);
        let read = move |symbol| match symbol {
            Symbol::State(state) if self.sites.is_empty() => counts[first + state.index()],
            Symbol::State(state) => counts[first + state.index()] / self.unit(place),
            Symbol::Global(state) => totals[state] / self.all_sites,
            Symbol::Time => time,
            Symbol::Sum(sum) => {
                let own = counts[first + self.graph.sums[sum].states[0].index()];
                others(counts, sum) + self.own_part(&self.rules[index], place, sum, own)
            }
            _ => self.graph.read_local(symbol, &self.graph.space.locate(place)),
        };
        (&mut rates[index], read)
    }

    /// The true rate of a rule in a place, over all its choices of reactants but without its outflow.
    #[inline]
    fn propensity(
        &self,
        population: &mut Population,
        place: PlaceId,
        index: usize,
        others: impl Fn(&[f64], SumId) -> f64,
    ) -> Result<f64> {
        let choices = self.rules[index].choices(|state| population.count(place, state));
        if choices == 0.0 {
            return Ok(0.0);
        }
        let rate = match self.rate_in(population, place, index, &others) {
            (Rate::Constant(rate), _) => return Ok(*rate * choices),
            (Rate::Varying(program), read) => program.value(|&symbol| read(symbol)),
        };
        if is_rate(rate) { Ok(rate * choices) } else { Err(self.bad_rate(population, place, index, rate, &others)) }
    }

    /// The same, with kernel sums added up afresh.
    #[inline]
    fn fresh_propensity(&self, population: &mut Population, place: PlaceId, index: usize) -> Result<f64> {
        self.propensity(population, place, index, |counts, sum| self.sum_of_others(counts, place, sum))
    }

    #[cold]
    fn bad_rate(
        &self,
        population: &mut Population,
        place: PlaceId,
        index: usize,
        rate: f64,
        others: &impl Fn(&[f64], SumId) -> f64,
    ) -> crate::Error {
        let (time, described) = (population.time, self.graph.describe_location(&self.graph.space.locate(place)));
        let (_, read) = self.rate_in(population, place, index, others);
        self.graph.bad_rate(&self.graph.transitions[index], rate, time, &described, read)
    }

    /// Fires a rule in a place, and tells `changed` the place, state and amount of each change.
    #[inline]
    fn fire(
        &self,
        population: &mut Population,
        place: PlaceId,
        index: usize,
        rng: &mut Stream,
        mut changed: impl FnMut(&Population, PlaceId, StateId, f64),
    ) {
        let rule = &self.rules[index];
        population.events += 1;
        for &(state, change) in &rule.changes {
            population.add(place, state, change);
            changed(population, place, state, change);
        }
        if let Some(Via { kernel, state }) = rule.via
            && let Some(destination) = self.dispersal_by(kernel).land(place, rng)
        {
            population.add(destination, state, 1.0);
            changed(population, destination, state, 1.0);
        }
    }

    fn inside_places(&self) -> impl Iterator<Item = PlaceId> {
        self.graph.space.inside_places()
    }

    /// Each place with these rules.
    fn everywhere<'r>(&self, rules: &'r [usize]) -> impl Iterator<Item = (PlaceId, &'r [usize])> {
        self.inside_places().map(move |place| (place, rules))
    }

    /// A window for an engine that bounds each timed rate in each place.
    fn window(&self, now: f64) -> Window {
        Window::new(now, self.options.horizon, self.places * self.readers.of_time.len())
    }
}

impl Neighbours {
    fn new(graph: &Graph, kernel: KernelId) -> Result<Self> {
        let from_focal = Arc::new(Coupling::new(graph, kernel, Direction::FromFocal)?);
        let symmetric = graph.kernels[kernel].is_stationary() && graph.kernels[kernel].is_even();
        let to_focal = if symmetric {
            from_focal.clone()
        } else {
            Arc::new(from_focal.transposed().map_or_else(|| Coupling::new(graph, kernel, Direction::ToFocal), Ok)?)
        };
        let own: Vec<f64> = PlaceId::all(graph.space.places()).map(|place| from_focal.own_weight(place)).collect();
        let least_own = graph.space.inside_places().map(|place| own[place]).fold(f64::INFINITY, f64::min);
        Ok(Self { own, least_own, mass: from_focal.mass(), from_focal, to_focal })
    }
}

impl Engine for Network<'_> {
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>> {
        Ok(Box::new(run::Run::new(self, Population::start(self, rng)?)))
    }

    fn method(&self) -> (&'static str, String) {
        let name = self.steppings[0].name();
        let stepwise = match self.steppings[0] {
            Stepping::MassAction => "the direct method over a table of mass-action rates",
            Stepping::Walkers => "individuals picked uniformly and thinned",
            Stepping::Boxed => "thinning against rates bounded over boxes of counts",
            Stepping::Direct => "Gillespie's direct method, with every rate kept current",
        };
        if self.may_leap() {
            ("leaping", format!("exact block leaping while counts are large; otherwise {stepwise}"))
        } else {
            (name, stepwise.to_owned())
        }
    }
}
