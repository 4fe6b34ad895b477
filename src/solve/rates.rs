//! Watches for a rate that is negative, infinite or NaN, which the equations alone would not show.

use super::layout::{Layout, Operators};
use super::vector::largest;
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{Direction, Family, Graph, KernelForm, KernelId, Sites, StateId, Symbol, Transition, Weigher};

/// Below this, and below this share of the most that a state has had, there is nobody for a rate to apply to.
const NOBODY: f64 = 1e-9;
/// The share by which the solution may have strayed.
const SLACK: f64 = 1e-6;

/// The rates that bounds cannot clear once and for all.
pub struct RateCheck<'g> {
    doubtful: Vec<(&'g Transition, Program<Symbol>)>,
    /// The kernel sums that they read.
    sums: Vec<Option<Sum>>,
    scale: f64,
    /// The most that each state has had at any place.
    peaks: Vec<f64>,
}

#[derive(Clone)]
struct Sum {
    operator: usize,
    /// The weight of each place on itself.
    own: Vec<f64>,
    values: Vec<f64>,
}

impl<'g> RateCheck<'g> {
    pub fn new(layout: &Layout<'g>, operators: &mut Operators, scale: f64, until: f64) -> Result<Self> {
        let graph = layout.graph;
        let (mut doubtful, mut sums) = (Vec::new(), vec![None; graph.sums.len()]);
        let signed: Vec<bool> =
            KernelId::all(graph.kernels.len()).map(|kernel| may_be_negative(graph, kernel)).collect();
        for transition in &graph.transitions {
            let mut program = graph.compile(&transition.rate);
            let bound = program.bound(|&symbol| match symbol {
                Symbol::Time => Interval::new(0.0, until),
                Symbol::State(_) | Symbol::Global(_) if graph.family == Family::Sites => Interval::new(0.0, 1.0),
                Symbol::State(state) | Symbol::Global(state) => Interval::new(needed(transition, state), 1e30),
                Symbol::Sum(sum) => Interval::new(if signed[graph.sums[sum].kernel] { -1e30 } else { 0.0 }, 1e30),
                _ => graph.range(symbol),
            });
            if bound.is_proper_rate() {
                continue;
            }
            for &symbol in program.inputs() {
                if let Symbol::Sum(index) = symbol
                    && sums[index].is_none()
                {
                    let sum = &graph.sums[index];
                    let without_own = !sum.all && matches!(graph.sites, Some(Sites::OnNodes | Sites::Listed(_)));
                    let operator = operators.find(layout, sum.kernel, Direction::FromFocal, without_own)?;
                    let zeros = vec![0.0; layout.places()];
                    let own =
                        if graph.family == Family::Counts { layout.own_weight(sum.kernel)? } else { zeros.clone() };
                    sums[index] = Some(Sum { operator, own, values: zeros });
                }
            }
            doubtful.push((transition, program));
        }
        Ok(Self { doubtful, sums, scale, peaks: vec![0.0; graph.states.len()] })
    }

    pub fn check(&mut self, layout: &Layout, operators: &mut Operators, time: f64, unknowns: &[f64]) -> Result<()> {
        if self.doubtful.is_empty() {
            return Ok(());
        }
        let (graph, places) = (layout.graph, layout.places());
        let amounts: Vec<f64> = unknowns.iter().map(|value| value.max(0.0) * self.scale).collect();
        for (sum, Sum { operator, values, .. }) in
            graph.sums.iter().zip(&mut self.sums).filter_map(|(a, b)| Some((a, b.as_mut()?)))
        {
            let summed = |place: usize| sum.states.iter().map(|state| amounts[state.index() * places + place]).sum();
            operators.built[*operator].apply(&(0..places).map(summed).collect::<Vec<f64>>(), values);
        }
        for (peak, amounts) in self.peaks.iter_mut().zip(amounts.chunks(places)) {
            *peak = peak.max(largest(amounts));
        }
        let totals: Vec<f64> = layout.totals(&amounts).collect();
        for (transition, program) in &mut self.doubtful {
            // Whoever a rate applies to is there, however small the mean count.
            let least = |state: StateId| if graph.family == Family::Counts { needed(transition, state) } else { 0.0 };
            let read = |symbol: Symbol, place: usize| match symbol {
                Symbol::Time => time,
                Symbol::State(state) => amounts[state.index() * places + place].max(least(state)),
                Symbol::Global(state) => totals[state].max(least(state)),
                Symbol::Sum(index) => self.sums[index].as_ref().map_or(f64::NAN, |Sum { own, values, .. }| {
                    let missing = |&state: &StateId| (least(state) - amounts[state.index() * places + place]).max(0.0);
                    let sum = &graph.sums[index];
                    values[place] + if sum.all { own[place] * sum.states.iter().map(missing).sum::<f64>() } else { 0.0 }
                }),
                _ => graph.read_local(symbol, &layout.locations[place]),
            };
            let applies = |place: usize| {
                layout.weights[place] > 0.0
                    && transition.reactants.iter().all(|own| {
                        amounts[own.state.index() * places + place] > NOBODY * self.peaks[own.state].min(1.0)
                    })
            };
            let mut suspects = Vec::new();
            program.run_many(
                places,
                |&symbol, stretch, out| out.iter_mut().zip(stretch).for_each(|(out, place)| *out = read(symbol, place)),
                |_, stretch, rates| {
                    let improper =
                        stretch.zip(rates.iter().copied()).filter(|own| !(0.0..f64::INFINITY).contains(&own.1));
                    suspects.extend(improper.filter(|own| applies(own.0)));
                },
            );
            for (place, rate) in suspects {
                // Individuals come whole, and so the rate at a count between two of them proves nothing.
                let nearby = |symbol: Symbol| {
                    let value = read(symbol, place);
                    let near =
                        Interval::point(value).widened(if symbol.is_population() { SLACK * value.abs() } else { 0.0 });
                    match symbol {
                        Symbol::State(_) | Symbol::Global(_) if graph.family == Family::Counts => {
                            near.hull(Interval::new(value.floor(), value.ceil()))
                        }
                        Symbol::Sum(index) => {
                            near.widened(self.sums[index].as_ref().map_or(0.0, |sum| sum.own[place].abs()))
                        }
                        _ => near,
                    }
                };
                let is_fault = if rate.is_finite() {
                    program.bound(|&symbol| nearby(symbol)).high < 0.0
                } else {
                    let strayed = |symbol: Symbol, by: f64| {
                        read(symbol, place) * if symbol.is_population() { 1.0 + by } else { 1.0 }
                    };
                    [-SLACK, SLACK].iter().all(|&by| !program.value(|&symbol| strayed(symbol, by)).is_finite())
                };
                if is_fault {
                    return Err(
                        graph.bad_rate(transition, rate, time, &layout.describe(place), |symbol| read(symbol, place))
                    );
                }
            }
        }
        Ok(())
    }
}

/// How many of a state a transition takes.
fn needed(transition: &Transition, state: StateId) -> f64 {
    transition.reactants.iter().find(|own| own.state == state).map_or(0.0, |own| f64::from(own.count))
}

fn may_be_negative(graph: &Graph, kernel: KernelId) -> bool {
    match &graph.kernels[kernel].form {
        KernelForm::BuiltIn { .. } => false,
        KernelForm::Matrix { values, .. } => values.iter().any(|&weight| weight < 0.0),
        KernelForm::Formula { .. } => Weigher::new(graph, kernel).bound([Interval::new(-1e30, 1e30); 2]).low < 0.0,
    }
}
