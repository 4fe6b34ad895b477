//! The counts that a replicate starts with.

use super::model::CountModel;
use super::state::CountState;
use crate::error::{Result, caps};
use crate::graph::{Formula, Start, StateId};
use crate::simulate::draws::binomial;
use crate::simulate::engine::Stream;
use crate::simulate::error::SimulationError;
use crate::space::PlaceId;

/// What is taken from the remainder of the `rest`, so that it loses a tie that rounding has blurred.
const TIE_BREAK: f64 = 1e-6;

impl CountState {
    pub fn start(model: &CountModel, rng: &mut Stream) -> Result<Self> {
        let mut population = Self {
            time: 0.0,
            events: 0,
            counts: vec![0.0; model.places * model.states],
            totals: vec![0.0; model.states],
            rates: model.rates.clone(),
        };
        let mut counts = vec![0.0; model.states];
        for place in model.inside_places() {
            draw_counts(model, place, &mut counts, rng)?;
            for (state, &count) in StateId::enumerate(&counts) {
                population.add(place, state, count);
            }
        }
        Ok(population)
    }
}

/// Fills in each state's starting count in one place.
fn draw_counts(model: &CountModel, place: PlaceId, counts: &mut [f64], rng: &mut Stream) -> Result<()> {
    let graph = model.graph;
    let location = graph.space.locate(place);
    let mut sample = |formula: &Formula| formula.sample(rng, |&symbol| graph.read_local(symbol, &location));

    match &graph.start {
        Start::Counts(starts) => {
            for (state, start) in StateId::enumerate(starts) {
                // Adding 0 turns −0 into 0.
                let count = sample(&start.formula).round() + 0.0;
                if !(0.0..=caps::COUNT).contains(&count) {
                    let fault = SimulationError::BadStartingCount {
                        origin: graph.cite(start.line),
                        state: graph.states[state].clone(),
                        count,
                        place: graph.describe_location(&location),
                    };
                    return Err(fault.into());
                }
                counts[state] = count;
            }
        }
        Start::Probabilities { formulas, rest, exactly, .. } => {
            let shares = counts;
            for (share, formula) in shares.iter_mut().zip(formulas) {
                *share = sample(formula);
            }
            graph.start_probabilities(&location, shares)?;
            if *exactly {
                apportion(shares, model.sites[place], *rest);
            } else {
                draw_multinomial(shares, model.sites[place], rng);
            }
        }
        Start::SiteStates(_) | Start::Points(_) => unreachable!("these families have engines of their own"),
    }
    Ok(())
}

/// Replaces probabilities with a draw of how many `sites` fall to each, by one binomial draw after another.
fn draw_multinomial(values: &mut [f64], sites: f64, rng: &mut Stream) {
    let mut sites_left = sites as u64;
    let mut probability_left: f64 = values.iter().sum();
    let last = values.iter().rposition(|&probability| probability > 0.0);
    for (state, value) in values.iter_mut().enumerate() {
        let taken = if Some(state) == last { sites_left } else { binomial(sites_left, *value / probability_left, rng) };
        sites_left -= taken;
        probability_left -= *value;
        *value = taken as f64;
    }
}

/// Replaces shares with whole numbers that add up to `sites`, by largest remainders. A tie goes against the `rest`.
pub fn apportion(values: &mut [f64], sites: f64, rest: Option<StateId>) {
    let total: f64 = values.iter().sum();
    for share in values.iter_mut() {
        *share *= sites / total;
    }

    let remainder = |state: StateId| values[state].fract() - if Some(state) == rest { TIE_BREAK } else { 0.0 };
    let mut order: Vec<StateId> = StateId::all(values.len()).filter(|&state| values[state] > 0.0).collect();
    order.sort_by(|&a, &b| remainder(b).total_cmp(&remainder(a)));

    for count in values.iter_mut() {
        *count = count.floor();
    }
    let sites_left = sites - values.iter().sum::<f64>();
    for state in order.into_iter().cycle().take(sites_left as usize) {
        values[state] += 1.0;
    }
}
