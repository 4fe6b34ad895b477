//! A Fleming–Viot estimate of the quasi-stationary law: copies of the model run side by side, and each one that is
//! absorbed is replaced by a copy of a survivor. Independent groups of copies give the error bars.

use super::{Estimate, Request};
use crate::error::{Error, Result, caps};
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::{Family, Formula, Graph, Prepared, Sites, Symbol};
use crate::simulate::Method;
use crate::simulate::{Engine, Options, Process, SingleSums, Stream, Watch};
use crate::solve::time::vector::in_pieces;
use crate::space::Space;
use rand::{RngExt, SeedableRng};

pub const GROUPS: usize = 10;
/// A run lasts for this many events for each site or individual, unless each copy is replaced this often first.
const TURNOVERS: f64 = 100.0;
const LEAST_EVENTS: f64 = 2e4;
/// Events in all, by which the number of copies is chosen.
const BUDGET: f64 = 3e7;

/// Shorter than any event in any unit of time. Windows grow from it quickly.
const FIRST_WINDOW: f64 = 1e-24;

/// A stretch of time between two replacements.
struct Window {
    length: f64,
    /// Minus the logarithm of the share that survived.
    loss: f64,
    /// The totals of the survivors.
    totals: Vec<Vec<f64>>,
}

/// Each group's estimates from the third and the last quarter of its run, and the number of copies.
pub fn estimate(graph: &Prepared, extinct: Option<usize>, request: &Request) -> Result<(Vec<[Estimate; 2]>, usize)> {
    let prepared = SingleSums::new(graph);
    let engine = prepared.engine(Options { method: Method::Auto, dt: request.dt, horizon: 1e3, rows: None })?;
    let mut stream = Stream::seed_from_u64(request.seed);
    let events = (TURNOVERS * population(graph, &totals_of(graph, &*engine.start(&mut stream)?))).max(LEAST_EVENTS);
    let each = request.particles.unwrap_or((BUDGET / events).clamp(200.0, 1000.0) as usize).div_ceil(GROUPS).max(2);
    // Each copy leaves its totals in some 500 windows, and may hold every site or individual.
    let held = if graph.space.domain().is_some() { 64.0 * events / TURNOVERS / GROUPS as f64 } else { 0.0 };
    let bytes = 500.0 * (64.0 + 8.0 * graph.states.len() as f64) + 2.0 * held;
    caps::afford(each as f64 * GROUPS as f64 * bytes, &format!("{} copies of the model", each as f64 * GROUPS as f64))?;
    let streams: Vec<Stream> = (0..GROUPS).map(|_| (stream.jump(), stream.clone()).1).collect();
    let mut groups: Vec<Option<Result<[Estimate; 2]>>> = streams.iter().map(|_| None).collect();
    in_pieces(&mut groups, 1, |index, own| {
        own[0] = Some(group(graph, &*engine, extinct, each, streams[index].clone()))
    });
    Ok((groups.into_iter().flatten().collect::<Result<_>>()?, each * GROUPS))
}

fn totals_of(graph: &Graph, process: &dyn Process) -> Vec<f64> {
    let mut totals = vec![0.0; graph.states.len()];
    process.totals(&mut totals);
    totals
}

fn population(graph: &Graph, totals: &[f64]) -> f64 {
    match &graph.sites {
        Some(Sites::InPlaces(sites)) => sites.iter().sum::<u64>() as f64,
        Some(Sites::OnNodes) => graph.space.places() as f64,
        Some(Sites::Drawn { count, .. }) => *count as f64,
        Some(Sites::Listed(points)) => points.len() as f64,
        None => totals.iter().sum(),
    }
}

/// Whether the totals show that nothing more can happen.
fn is_still(graph: &Graph, rates: &mut [Program<Symbol>], totals: &[f64]) -> bool {
    let unless_absent = |present: bool, low: f64| if present { Interval::new(low, 1e30) } else { Interval::ZERO };
    graph.transitions.iter().zip(rates).all(|(transition, rate)| {
        let least = |taken: u32| if graph.family == Family::Sites { 1e-300 } else { f64::from(taken) };
        let read = |&symbol: &Symbol| match symbol {
            Symbol::Global(state) => Interval::point(totals[state]),
            Symbol::State(state) if matches!(graph.space, Space::Mixed) => Interval::point(totals[state]),
            Symbol::State(state) => unless_absent(totals[state] > 0.0, 0.0),
            Symbol::Sum(sum) => unless_absent(graph.sums[sum].states.iter().any(|&state| totals[state] > 0.0), -1e30),
            _ => graph.range(symbol),
        };
        transition.reactants.iter().any(|taken| totals[taken.state] < least(taken.count))
            || rate.bound(read).high <= 0.0
    })
}

fn group(
    graph: &Graph,
    engine: &dyn Engine,
    extinct: Option<usize>,
    size: usize,
    mut rng: Stream,
) -> Result<[Estimate; 2]> {
    let stop: Option<Formula> = extinct.map(|state| {
        Expr::call(Op::LessEq, [Expr::Var(Symbol::Global(crate::graph::StateId::new(state))), 0.0.into()])
    });
    let (watch, mut rates) = (
        Watch::new(graph, stop.as_ref()),
        Vec::from_iter(graph.transitions.iter().map(|own| graph.compile(&own.rate))),
    );
    let mut is_over =
        |totals: &[f64]| extinct.map_or_else(|| is_still(graph, &mut rates, totals), |state| totals[state] <= 0.0);
    // The copies share one start, and so one layout of the sites: the layouts that last longest are not favoured.
    let mut starts = (0..100).map(|_| engine.start(&mut rng));
    let alive = starts.find(|start| start.as_ref().map_or(true, |start| !is_over(&totals_of(graph, &**start))));
    let mut spare = alive.ok_or_else(super::starts_absorbed)??;
    let events = (TURNOVERS * population(graph, &totals_of(graph, &*spare))).max(LEAST_EVENTS);
    let mut copies: Vec<Box<dyn Process + '_>> = (0..size).map(|_| spare.fork()).collect();
    let (mut quarters, mut progress, mut length): ([Vec<Window>; 2], f64, f64) =
        (Default::default(), 0.0, FIRST_WINDOW);
    while progress < 1.0 {
        let (mut survivors, mut totals, mut fired) = (Vec::new(), Vec::new(), 0);
        for mut copy in copies {
            let (before, until) = (copy.events(), copy.time() + length);
            let stopped = watch.clone().advance(&mut *copy, until, &mut rng)?;
            let own = totals_of(graph, &*copy);
            fired += copy.events() - before;
            if !stopped && !is_over(&own) {
                survivors.push(copy);
                totals.push(own);
            }
        }
        let (alive, loss) = (survivors.len(), -((survivors.len() as f64).max(0.5) / size as f64).ln());
        match survivors.first() {
            Some(first) => spare = first.fork(),
            None => survivors.push(spare.fork()),
        }
        copies = survivors;
        while copies.len() < size {
            copies.push(copies[rng.random_range(0..alive.max(1))].fork());
        }
        if progress >= 0.5 {
            quarters[usize::from(progress >= 0.75)].push(Window { length, loss, totals });
        }
        let advance = (fired as f64 / size as f64 / events).max(loss / TURNOVERS);
        progress += advance.min(0.05);
        // Aim at a thousand windows, in each of which a tenth at most are lost.
        length *= (1e-3 / advance).powf(0.2).clamp(0.5, if progress < 0.01 { 4.0 } else { 1.1 });
        if length > 1e100 {
            return Err(Error::run(
                "the copies come to a halt that their totals do not show; name the state that is lost with --extinct",
            ));
        }
    }
    Ok(quarters.map(|windows| {
        let time: f64 = windows.iter().map(|window| window.length).sum();
        let rate = windows.iter().map(|window| window.loss).sum::<f64>() / time;
        let weighted = |window: Window| {
            let weight = window.length / time / window.totals.len() as f64;
            window.totals.into_iter().map(move |totals| (totals, weight))
        };
        Estimate { rate, time: time * size as f64, law: windows.into_iter().flat_map(weighted).collect() }
    }))
}
