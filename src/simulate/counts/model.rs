//! The compiled model: what every engine and every replicate of this family shares, and never changes.

use super::dispersal::PlaceDispersal;
use super::rule::{CountRule, RuleRate, RuleReaders};
use super::state::{CountState, count_index};
use crate::error::{Result, caps};
use crate::expr::Interval;
use crate::graph::{Coupling, Direction, Graph, KernelId, Sites, StateId, SumId, TransitionId};
use crate::results::Fields;
use crate::simulate::engine::EngineOptions;
use crate::simulate::snapshot::fields_on_places;
use crate::simulate::window::Window;
use crate::space::PlaceId;
use std::sync::Arc;

/// About what a replicate holds in each place, for the check on memory.
const BYTES_PER_STATE: usize = 32;
const BYTES_PER_SUM: usize = 48;
const BYTES_PER_RULE: usize = 28;

pub struct CountModel<'g> {
    pub graph: &'g Graph,
    pub options: EngineOptions,
    /// How many states and places there are.
    pub states: usize,
    pub places: usize,
    pub rules: Vec<CountRule>,
    /// By rule. Each replicate works on a copy.
    pub rates: Vec<RuleRate>,
    pub readers: RuleReaders,
    /// By kernel, for those in kernel sums.
    pub weights: Vec<Option<PlaceWeights>>,
    /// By kernel, for those after `via`.
    dispersal: Vec<Option<PlaceDispersal<'g>>>,
    /// The sites in each place; empty for counts.
    pub sites: Vec<f64>,
    /// The sites in all places, or 1 for counts.
    pub all_sites: f64,
}

/// Some rules in one place, whose rates or bounds are out of date.
#[derive(Clone, Copy)]
pub struct StaleRules<'m> {
    pub place: PlaceId,
    pub rules: &'m [TransitionId],
}

impl<'g> CountModel<'g> {
    pub fn new(graph: &'g Graph, options: EngineOptions) -> Result<Self> {
        let states = graph.states.len();
        let places = graph.space.places();
        let bytes_per_place =
            BYTES_PER_STATE * states + BYTES_PER_SUM * graph.sums.len() + BYTES_PER_RULE * graph.transitions.len();
        caps::afford(places as f64 * bytes_per_place as f64, &format!("{places} places"))?;

        let transitions = &graph.transitions;
        let rates: Vec<RuleRate> = transitions.iter().map(|transition| RuleRate::new(graph, transition)).collect();
        let rules: Vec<CountRule> =
            transitions.iter().zip(&rates).map(|(transition, rate)| CountRule::new(transition, rate)).collect();
        let readers = RuleReaders::new(graph, &rules, &rates);

        let mut weights = Vec::new();
        for kernel in KernelId::all(graph.kernels.len()) {
            let is_summed = graph.sums.iter().any(|sum| sum.kernel == kernel);
            weights.push(if is_summed { Some(PlaceWeights::new(graph, kernel)?) } else { None });
        }
        let mut dispersal = Vec::new();
        for kernel in KernelId::all(graph.kernels.len()) {
            let is_sent = rules.iter().any(|rule| rule.via.is_some_and(|via| via.kernel == kernel));
            dispersal.push(if is_sent { Some(PlaceDispersal::new(graph, kernel)?) } else { None });
        }

        let sites: Vec<f64> = match &graph.sites {
            None => Vec::new(),
            Some(Sites::InPlaces(counts)) => counts.iter().map(|&count| count as f64).collect(),
            Some(Sites::OnNodes | Sites::Drawn { .. } | Sites::Listed(_)) => {
                unreachable!("sites with positions have engines of their own")
            }
        };
        let all_sites = sites.iter().sum::<f64>().max(1.0);
        Ok(Self { graph, options, states, places, rules, rates, readers, weights, dispersal, sites, all_sites })
    }

    /// How many channels there are. A channel is one rule in one place.
    pub fn channels(&self) -> usize {
        self.places * self.rules.len()
    }

    #[inline(always)]
    pub fn channel_index(&self, place: PlaceId, rule: TransitionId) -> usize {
        place.index() * self.rules.len() + rule.index()
    }

    #[inline(always)]
    pub fn count_index(&self, place: PlaceId, state: StateId) -> usize {
        count_index(place, state, self.states)
    }

    pub fn rule_ids(&self) -> impl Iterator<Item = TransitionId> + use<> {
        TransitionId::all(self.rules.len())
    }

    pub fn inside_places(&self) -> impl Iterator<Item = PlaceId> {
        self.graph.space.inside_places()
    }

    /// These rules in each place.
    pub fn everywhere<'r>(&self, rules: &'r [TransitionId]) -> impl Iterator<Item = StaleRules<'r>> {
        self.inside_places().map(move |place| StaleRules { place, rules })
    }

    /// What a count in this place is divided by when a rate reads it.
    #[inline]
    pub fn unit(&self, place: PlaceId) -> f64 {
        self.sites.get(place.index()).map_or(1.0, |sites| sites.max(1.0))
    }

    #[inline]
    pub fn weights_in(&self, sum: SumId) -> &PlaceWeights {
        self.weights[self.graph.sums[sum].kernel].as_ref().expect("every summed kernel has weights")
    }

    #[inline]
    pub fn dispersal_by(&self, kernel: KernelId) -> &PlaceDispersal<'g> {
        self.dispersal[kernel].as_ref().expect("every kernel after `via` has a dispersal")
    }

    /// What multiplies a rule's rate in a place besides its reactants: the mass of its `via` kernel, if it has one.
    #[inline]
    pub fn outflow(&self, rule: &CountRule, place: PlaceId) -> f64 {
        rule.via.map_or(1.0, |via| self.dispersal_by(via.kernel).outflow(place))
    }

    /// Whether some rate reads `t`.
    #[inline]
    pub fn is_timed(&self) -> bool {
        !self.readers.of_time.is_empty()
    }

    /// A window for an engine that bounds each timed rate in each place.
    pub fn window(&self, now: f64) -> Window {
        Window::new(now, self.options.horizon, self.places * self.readers.of_time.len())
    }

    /// A replicate's spatial state, in the units of the output.
    pub fn fields(&self, population: &CountState) -> Fields {
        fields_on_places(self.graph, |place, state| population.count(place, state) / self.unit(place))
    }
}

/// One kernel's weights between places, for its sums.
pub struct PlaceWeights {
    /// A place's row holds the places that its sum counts.
    pub from_focal: Arc<Coupling>,
    /// A place's row holds the places whose sums count it.
    pub to_focal: Arc<Coupling>,
    /// Each place's weight on itself, and the least of those.
    pub on_self: Vec<f64>,
    pub least_on_self: f64,
    /// The least and the most that one individual in every place can add up to.
    pub mass: Interval,
}

impl PlaceWeights {
    fn new(graph: &Graph, kernel: KernelId) -> Result<Self> {
        let from_focal = Arc::new(Coupling::new(graph, kernel, Direction::FromFocal)?);
        let is_symmetric = graph.kernels[kernel].is_stationary() && graph.kernels[kernel].is_even();
        let to_focal = if is_symmetric {
            from_focal.clone()
        } else if let Some(transposed) = from_focal.transposed() {
            Arc::new(transposed)
        } else {
            Arc::new(Coupling::new(graph, kernel, Direction::ToFocal)?)
        };

        let on_self: Vec<f64> = PlaceId::all(graph.space.places()).map(|place| from_focal.self_weight(place)).collect();
        let least_on_self = graph.space.inside_places().map(|place| on_self[place]).fold(f64::INFINITY, f64::min);
        Ok(Self { on_self, least_on_self, mass: from_focal.mass(), from_focal, to_focal })
    }
}
