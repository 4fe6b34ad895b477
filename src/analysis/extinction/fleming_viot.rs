//! A Fleming–Viot estimate of the quasi-stationary law (Burdzy, Hołyst and March 2000).
//!
//! Copies of the model run side by side, and at the end of each short window of time, each one that was absorbed is
//! replaced by a copy of a survivor. The losses give the rate of absorption, and the survivors the law. The first half
//! of the run is thrown away, and the last two quarters are kept apart so that a drift shows. Independent groups of
//! copies give the error bars.

use super::moments::WeightedTotals;
use super::tuning::{
    BYTES_PER_RECORD, EARLY_SHARE, EARLY_WINDOW_FACTOR, EVENT_BUDGET, FIRST_WINDOW, GREATEST_WINDOW_FACTOR,
    GREATEST_WINDOW_SHARE, GROUPS, LEAST_COPIES, LEAST_EVENTS, LEAST_WINDOW_FACTOR, LONGEST_WINDOW, MOST_COPIES,
    NOMINAL_HORIZON, RECORDED_WINDOWS, START_ATTEMPTS, TURNOVERS, WINDOW_DAMPING, WINDOW_SHARE,
};
use crate::analysis::error::AnalysisError;
use crate::error::{Result, caps};
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{Family, Formula, Graph, Prepared, Reactant, Sites, StateId, Symbol};
use crate::simulate::{Engine, EngineOptions, EventDetector, Method, Process, SingleSums, Stream};
use crate::solve::vector::in_pieces;
use crate::space::Space;
use rand::{RngExt, SeedableRng};

/// Bounds that stand for any count, and for the least fraction of sites that is not 0.
const ANY_AMOUNT: f64 = 1e30;
const LEAST_FRACTION: f64 = 1e-300;

pub struct ParticleEstimate {
    pub groups: Vec<GroupEstimate>,
    /// In all the groups.
    pub copies: usize,
}

/// What one group of copies found in the third and the last quarter of its run.
pub struct GroupEstimate {
    pub third: QuarterEstimate,
    pub last: QuarterEstimate,
}

impl GroupEstimate {
    pub fn quarters(&self) -> [&QuarterEstimate; 2] {
        [&self.third, &self.last]
    }

    /// The rate of absorption over both.
    pub fn rate(&self) -> f64 {
        let Self { third, last } = self;
        (third.rate * third.time + last.rate * last.time) / (third.time + last.time)
    }
}

pub struct QuarterEstimate {
    pub rate: f64,
    /// The time observed, over all the copies.
    pub time: f64,
    /// With weights that sum to 1.
    pub law: Vec<WeightedTotals>,
}

/// A stretch of time between two replacements.
struct SurvivalWindow {
    length: f64,
    /// Minus the logarithm of the share that survived.
    loss: f64,
    /// The totals of the survivors.
    totals: Vec<Vec<f64>>,
}

impl QuarterEstimate {
    fn of(windows: Vec<SurvivalWindow>, copies: usize) -> Self {
        let time: f64 = windows.iter().map(|window| window.length).sum();
        let rate = windows.iter().map(|window| window.loss).sum::<f64>() / time;
        let mut law = Vec::new();
        for window in windows {
            let weight = window.length / time / window.totals.len() as f64;
            law.extend(window.totals.into_iter().map(|totals| WeightedTotals { totals, weight }));
        }
        Self { rate, time: time * copies as f64, law }
    }
}

/// A copy is absorbed when it loses the `extinct` state, or with none named, when nothing more can happen. `copies` is
/// the number asked for, and `dt` a fixed step for traits.
pub fn fleming_viot(
    graph: &Prepared,
    extinct: Option<StateId>,
    copies: Option<usize>,
    seed: u64,
    dt: Option<f64>,
) -> Result<ParticleEstimate> {
    let prepared = SingleSums::new(graph);
    let engine = prepared.engine(EngineOptions { method: Method::Auto, dt, horizon: NOMINAL_HORIZON, rows: None })?;
    let mut stream = Stream::seed_from_u64(seed);
    let events = events_in_run(graph, &*engine.start(&mut stream)?);
    let wanted = copies.unwrap_or((EVENT_BUDGET / events).clamp(LEAST_COPIES, MOST_COPIES) as usize);
    let per_group = wanted.div_ceil(GROUPS).max(2);
    require_memory(graph, per_group as f64 * GROUPS as f64, events)?;

    let mut streams = Vec::new();
    for _ in 0..GROUPS {
        stream.jump();
        streams.push(stream.clone());
    }
    let mut outcomes: Vec<Option<Result<GroupEstimate>>> = streams.iter().map(|_| None).collect();
    in_pieces(&mut outcomes, 1, |index, outcome| {
        outcome[0] = Some(run_group(graph, &*engine, extinct, per_group, streams[index].clone()))
    });
    let groups = outcomes.into_iter().flatten().collect::<Result<_>>()?;
    Ok(ParticleEstimate { groups, copies: per_group * GROUPS })
}

/// Each copy leaves its totals in many windows, and in a spatial model it holds every site or individual.
fn require_memory(graph: &Graph, copies: f64, events: f64) -> Result<()> {
    let held = if graph.space.domain().is_some() { BYTES_PER_RECORD * events / TURNOVERS / GROUPS as f64 } else { 0.0 };
    let bytes = RECORDED_WINDOWS * (BYTES_PER_RECORD + 8.0 * graph.states.len() as f64) + 2.0 * held;
    caps::afford(copies * bytes, &format!("{copies} copies of the model"))
}

fn totals_of(graph: &Graph, process: &dyn Process) -> Vec<f64> {
    let mut totals = vec![0.0; graph.states.len()];
    process.totals(&mut totals);
    totals
}

/// How many events each copy is to make, if they all begin at this `start`.
fn events_in_run(graph: &Graph, start: &dyn Process) -> f64 {
    let population = match &graph.sites {
        Some(Sites::InPlaces(sites)) => sites.iter().sum::<u64>() as f64,
        Some(Sites::OnNodes) => graph.space.places() as f64,
        Some(Sites::Drawn { count, .. }) => *count as f64,
        Some(Sites::Listed(points)) => points.len() as f64,
        None => totals_of(graph, start).iter().sum(),
    };
    (TURNOVERS * population).max(LEAST_EVENTS)
}

/// Tells from a copy's totals whether it has been absorbed.
struct AbsorptionTest<'g> {
    graph: &'g Graph,
    extinct: Option<StateId>,
    /// One for each transition.
    rates: Vec<Program<Symbol>>,
}

impl<'g> AbsorptionTest<'g> {
    fn new(graph: &'g Graph, extinct: Option<StateId>) -> Self {
        let rates = graph.transitions.iter().map(|transition| graph.compile(&transition.rate)).collect();
        Self { graph, extinct, rates }
    }

    fn is_absorbed(&mut self, totals: &[f64]) -> bool {
        if let Some(state) = self.extinct {
            return totals[state] <= 0.0;
        }
        let graph = self.graph;
        let is_lacking = |reactant: &Reactant| {
            let least = if graph.family == Family::Sites { LEAST_FRACTION } else { f64::from(reactant.count) };
            totals[reactant.state] < least
        };
        graph.transitions.iter().zip(&mut self.rates).all(|(transition, rate)| {
            transition.reactants.iter().any(is_lacking)
                || rate.bound(|&symbol| bound_from_totals(graph, totals, symbol)).high <= 0.0
        })
    }
}

/// What the totals alone show of a symbol's value, at any place.
fn bound_from_totals(graph: &Graph, totals: &[f64], symbol: Symbol) -> Interval {
    let is_present = |state: StateId| totals[state] > 0.0;
    match symbol {
        Symbol::Global(state) => Interval::point(totals[state]),
        Symbol::State(state) if matches!(graph.space, Space::Mixed) => Interval::point(totals[state]),
        Symbol::State(state) if is_present(state) => Interval::new(0.0, ANY_AMOUNT),
        Symbol::Sum(sum) if graph.sums[sum].states.iter().copied().any(is_present) => {
            Interval::new(-ANY_AMOUNT, ANY_AMOUNT)
        }
        Symbol::State(_) | Symbol::Sum(_) => Interval::ZERO,
        Symbol::Param(_)
        | Symbol::ByPatch(..)
        | Symbol::Time
        | Symbol::Coordinate(..)
        | Symbol::Patch(_)
        | Symbol::Map(..)
        | Symbol::Trait(..)
        | Symbol::Dist
        | Symbol::Offset(_) => graph.range(symbol),
    }
}

/// Runs one group of so many copies.
fn run_group(
    graph: &Graph,
    engine: &dyn Engine,
    extinct: Option<StateId>,
    size: usize,
    mut rng: Stream,
) -> Result<GroupEstimate> {
    let stop: Option<Formula> =
        extinct.map(|state| Expr::call(Op::LessEq, [Expr::Var(Symbol::Global(state)), 0.0.into()]));
    let detector = EventDetector::new(graph, stop.as_ref());
    let mut test = AbsorptionTest::new(graph, extinct);

    // The copies share one start, and so one layout of the sites: the layouts that last longest are not favoured.
    let mut living_start = None;
    for _ in 0..START_ATTEMPTS {
        let start = engine.start(&mut rng)?;
        if !test.is_absorbed(&totals_of(graph, &*start)) {
            living_start = Some(start);
            break;
        }
    }
    // The latest copy known to be alive, from which all start again if a window leaves none.
    let mut spare = living_start.ok_or(AnalysisError::StartsAbsorbed)?;
    let events = events_in_run(graph, &*spare);
    let mut copies: Vec<Box<dyn Process + '_>> = (0..size).map(|_| spare.fork()).collect();

    let mut third_quarter = Vec::new();
    let mut last_quarter = Vec::new();
    let mut progress = 0.0;
    let mut length = FIRST_WINDOW;
    while progress < 1.0 {
        let mut survivors = Vec::new();
        let mut totals = Vec::new();
        let mut fired = 0;
        for mut copy in copies {
            let events_before = copy.events();
            let until = copy.time() + length;
            let stopped = detector.clone().advance(&mut *copy, until, &mut rng)?;
            let of_copy = totals_of(graph, &*copy);
            fired += copy.events() - events_before;
            if !stopped && !test.is_absorbed(&of_copy) {
                survivors.push(copy);
                totals.push(of_copy);
            }
        }

        // If all were lost, half a copy counts as surviving, so that the loss is finite.
        let alive = survivors.len();
        let loss = -((alive as f64).max(0.5) / size as f64).ln();
        match survivors.first() {
            Some(first) => spare = first.fork(),
            None => survivors.push(spare.fork()),
        }
        copies = survivors;
        while copies.len() < size {
            copies.push(copies[rng.random_range(0..alive.max(1))].fork());
        }

        if progress >= 0.75 {
            last_quarter.push(SurvivalWindow { length, loss, totals });
        } else if progress >= 0.5 {
            third_quarter.push(SurvivalWindow { length, loss, totals });
        }
        let share = (fired as f64 / size as f64 / events).max(loss / TURNOVERS);
        progress += share.min(GREATEST_WINDOW_SHARE);
        let greatest_factor = if progress < EARLY_SHARE { EARLY_WINDOW_FACTOR } else { GREATEST_WINDOW_FACTOR };
        length *= (WINDOW_SHARE / share).powf(WINDOW_DAMPING).clamp(LEAST_WINDOW_FACTOR, greatest_factor);
        if length > LONGEST_WINDOW {
            return Err(AnalysisError::HiddenAbsorption.into());
        }
    }
    Ok(GroupEstimate { third: QuarterEstimate::of(third_quarter, size), last: QuarterEstimate::of(last_quarter, size) })
}
