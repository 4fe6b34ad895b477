//! The exact jumps of a model whose state is a vector of counts.

use crate::error::Result;
use crate::expr::Program;
use crate::graph::{Change, Coupling, Direction, Family, Graph, KernelId, Per, Reactant, Sites, Symbol, Via};
use crate::space::PlaceId;

/// Counts are stored state by state, each over all places.
pub struct Jumps<'g> {
    pub graph: &'g Graph,
    pub places: usize,
    /// The sites in each place; empty for a model of counts.
    pub sites: Vec<u64>,
    couplings: Vec<Coupling>,
    rates: Vec<Program<Symbol>>,
    changes: Vec<Vec<Change>>,
}

impl<'g> Jumps<'g> {
    pub fn new(graph: &'g Graph) -> Result<Self> {
        let places = graph.space.places();
        let sites = match &graph.sites {
            Some(Sites::InPlaces(sites)) => sites.clone(),
            Some(_) => (0..places).map(|place| u64::from(graph.space.has_place(PlaceId::new(place)))).collect(),
            None => Vec::new(),
        };
        let couplings =
            KernelId::all(graph.kernels.len()).map(|kernel| Coupling::new(graph, kernel, Direction::FromFocal));
        let rates = graph.transitions.iter().map(|transition| graph.compile(&transition.rate)).collect();
        let changes = graph.transitions.iter().map(|transition| transition.local_changes()).collect();
        Ok(Self { graph, places, sites, couplings: couplings.collect::<Result<_>>()?, rates, changes })
    }

    /// What a count is divided by to be in the units of the output, at a place or over all of them.
    pub fn divisor(&self, place: Option<usize>) -> f64 {
        let sites = place.map_or_else(|| self.sites.iter().sum(), |place| self.sites.get(place).copied().unwrap_or(1));
        sites.max(1) as f64
    }

    /// Whether the total count can rise.
    pub fn can_grow(&self) -> bool {
        let gain = |changes: &[Change]| changes.iter().map(|change| change.by).sum::<i64>();
        let mut all = self.graph.transitions.iter().zip(&self.changes);
        self.graph.family == Family::Counts
            && all.any(|(own, changes)| gain(changes) + i64::from(own.via().is_some()) > 0)
    }

    /// Visits each other state that the chain can jump to, with the rate. A state may come more than once.
    pub fn from(&mut self, counts: &[u64], visit: &mut dyn FnMut(&[u64], f64)) -> Result<()> {
        let (graph, places, mut after) = (self.graph, self.places, counts.to_vec());
        for (index, place) in
            (0..graph.transitions.len()).flat_map(|index| (0..places).map(move |place| (index, place)))
        {
            let transition = &graph.transitions[index];
            let falling = |&Reactant { state, count: taken }: &Reactant| {
                (0..taken)
                    .map(|before| counts[state.index() * places + place].saturating_sub(before.into()) as f64)
                    .product::<f64>()
            };
            let choices: f64 = transition.reactants.iter().map(falling).product();
            if choices == 0.0 {
                continue;
            }
            let (location, divisors) =
                (graph.space.locate(PlaceId::new(place)), [Some(place), None].map(|place| self.divisor(place)));
            let read = |symbol: Symbol| match symbol {
                Symbol::Time => 0.0,
                Symbol::State(state) => counts[state.index() * places + place] as f64 / divisors[0],
                Symbol::Global(state) => {
                    counts[state.index() * places..][..places].iter().sum::<u64>() as f64 / divisors[1]
                }
                Symbol::Sum(sum) => {
                    let (sum, mut total) = (&graph.sums[sum], 0.0);
                    self.couplings[sum.kernel].row(PlaceId::new(place), |other, weight| {
                        let count: u64 =
                            sum.states.iter().map(|state| counts[state.index() * places + other.index()]).sum();
                        total += weight
                            * graph.share(other)
                            * (count - u64::from(other.index() == place && sum.leaves_out(transition.focal()))) as f64;
                    });
                    total
                }
                _ => graph.read_local(symbol, &location),
            };
            let rate = self.rates[index].value(|&symbol| read(symbol));
            if !(0.0..f64::INFINITY).contains(&rate) {
                return Err(graph.bad_rate(transition, rate, 0.0, &graph.describe_location(&location), read));
            }
            let rate = if transition.per == Per::Choice { rate * choices } else { rate };
            for &Change { state, by: change } in &self.changes[index] {
                after[state.index() * places + place] =
                    after[state.index() * places + place].saturating_add_signed(change);
            }
            let mut arrive = |after: &[u64], rate: f64| {
                if rate > 0.0 && after != counts {
                    visit(after, rate);
                }
            };
            match transition.via() {
                Some(Via { kernel, state }) => self.couplings[kernel].row(PlaceId::new(place), |other, weight| {
                    after[state.index() * places + other.index()] += 1;
                    arrive(&after, rate * weight);
                    after[state.index() * places + other.index()] -= 1;
                }),
                None => arrive(&after, rate),
            }
            after.copy_from_slice(counts);
        }
        Ok(())
    }
}
