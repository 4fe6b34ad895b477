//! The generator of a model whose state is a vector of counts: the exact jumps out of any one state, with their rates.

use crate::analysis::vector_field::unknown_of;
use crate::error::Result;
use crate::expr::Program;
use crate::graph::{
    Change, Coupling, Direction, Family, Graph, KernelId, KernelSum, Per, Sites, StateId, Symbol, Transition,
    TransitionId, Via,
};
use crate::space::PlaceId;

/// Counts are stored state by state, each over all places.
pub struct Generator<'g> {
    pub graph: &'g Graph,
    pub places: usize,
    /// The sites in each place; empty for a model of counts.
    pub sites: Vec<u64>,
    /// One for each kernel.
    couplings: Vec<Coupling>,
    /// For each transition, what it does at its own place.
    changes: Vec<Vec<Change>>,
    rates: Vec<Program<Symbol>>,
}

impl<'g> Generator<'g> {
    pub fn new(graph: &'g Graph) -> Result<Self> {
        let places = graph.space.places();
        let sites = match &graph.sites {
            Some(Sites::InPlaces(sites)) => sites.clone(),
            Some(Sites::OnNodes | Sites::Drawn { .. } | Sites::Listed(_)) => {
                PlaceId::all(places).map(|place| u64::from(graph.space.has_place(place))).collect()
            }
            None => Vec::new(),
        };
        let couplings =
            KernelId::all(graph.kernels.len()).map(|kernel| Coupling::new(graph, kernel, Direction::FromFocal));
        let rates = graph.transitions.iter().map(|transition| graph.compile(&transition.rate)).collect();
        let changes = graph.transitions.iter().map(|transition| transition.local_changes()).collect();
        Ok(Self { graph, places, sites, couplings: couplings.collect::<Result<_>>()?, rates, changes })
    }

    /// What a count at a place is divided by to be in the units of the output.
    pub fn divisor_at(&self, place: PlaceId) -> f64 {
        divisor_at(&self.sites, place)
    }

    /// The same for a count over all places.
    pub fn divisor_of_total(&self) -> f64 {
        self.sites.iter().sum::<u64>().max(1) as f64
    }

    /// Whether the total count can rise.
    pub fn can_grow(&self) -> bool {
        let grows = |(transition, changes): (&Transition, &Vec<Change>)| {
            changes.iter().map(|change| change.by).sum::<i64>() + i64::from(transition.via().is_some()) > 0
        };
        self.graph.family == Family::Counts && self.graph.transitions.iter().zip(&self.changes).any(grows)
    }

    /// Whether some counts end the chain: by having lost the `extinct` state, or with none named, by having no exit.
    pub fn is_absorbed(&mut self, counts: &[u64], extinct: Option<StateId>) -> Result<bool> {
        if let Some(state) = extinct {
            return Ok(counts_of(counts, state, self.places).iter().all(|&count| count == 0));
        }
        let mut has_exit = false;
        self.visit_jumps(counts, &mut |_, _| has_exit = true)?;
        Ok(!has_exit)
    }

    /// Visits the counts after each jump that changes them, with its rate. The same counts may come more than once.
    pub fn visit_jumps(&mut self, counts: &[u64], visit: &mut dyn FnMut(&[u64], f64)) -> Result<()> {
        let places = self.places;
        let index = |state: StateId, place: PlaceId| unknown_of(state, place.index(), places);
        let mut arrive = |after: &[u64], rate: f64| {
            if rate > 0.0 && after != counts {
                visit(after, rate);
            }
        };

        let mut after = counts.to_vec();
        for (id, transition) in TransitionId::enumerate(&self.graph.transitions) {
            for place in PlaceId::all(places) {
                let choices: f64 = transition
                    .reactants
                    .iter()
                    .map(|taken| falling_power(counts[index(taken.state, place)], taken.count))
                    .product();
                if choices == 0.0 {
                    continue;
                }
                let rate = self.rate(id, place, counts)?;
                let rate = if transition.per == Per::Choice { rate * choices } else { rate };

                for change in &self.changes[id] {
                    let count = &mut after[index(change.state, place)];
                    *count = count.saturating_add_signed(change.by);
                }
                match transition.via() {
                    Some(Via { kernel, state }) => self.couplings[kernel].row(place, |other, weight| {
                        after[index(state, other)] += 1;
                        arrive(&after, rate * weight);
                        after[index(state, other)] -= 1;
                    }),
                    None => arrive(&after, rate),
                }
                after.copy_from_slice(counts);
            }
        }
        Ok(())
    }

    /// A transition's rate at a place, as the model writes it.
    fn rate(&mut self, id: TransitionId, place: PlaceId, counts: &[u64]) -> Result<f64> {
        let graph = self.graph;
        let transition = &graph.transitions[id];
        let location = graph.space.locate(place);
        let divisor_of_total = self.divisor_of_total();
        let of_state = |state: StateId| counts_of(counts, state, self.places);
        let kernel_sum = |sum: &KernelSum| {
            let mut total = 0.0;
            self.couplings[sum.kernel].row(place, |other, weight| {
                let count: u64 = sum.states.iter().map(|&state| of_state(state)[other]).sum();
                let left_out = u64::from(other == place && sum.leaves_out(transition.focal()));
                total += weight * graph.share(other) * (count - left_out) as f64;
            });
            total
        };
        let read = |symbol: Symbol| match symbol {
            Symbol::Time => 0.0,
            Symbol::State(state) => of_state(state)[place] as f64 / divisor_at(&self.sites, place),
            Symbol::Global(state) => of_state(state).iter().sum::<u64>() as f64 / divisor_of_total,
            Symbol::Sum(sum) => kernel_sum(&graph.sums[sum]),
            Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Coordinate(..)
            | Symbol::Patch(_)
            | Symbol::Map(..)
            | Symbol::Trait(..)
            | Symbol::Dist
            | Symbol::Offset(_) => graph.read_local(symbol, &location),
        };

        let rate = self.rates[id].value(|&symbol| read(symbol));
        if !(0.0..f64::INFINITY).contains(&rate) {
            return Err(graph.bad_rate(transition, rate, 0.0, &graph.describe_location(&location), read));
        }
        Ok(rate)
    }
}

fn divisor_at(sites: &[u64], place: PlaceId) -> f64 {
    sites.get(place.index()).map_or(1, |&sites| sites.max(1)) as f64
}

/// The counts of one state, at each of so many `places`.
fn counts_of(counts: &[u64], state: StateId, places: usize) -> &[u64] {
    &counts[unknown_of(state, 0, places)..][..places]
}

/// The ways to take so many individuals, in order, from a `count`.
fn falling_power(count: u64, taken: u32) -> f64 {
    (0..taken).map(|before| count.saturating_sub(before.into()) as f64).product()
}
