//! A sites or counts model as a problem for the integrator, from its start to its rows.

use super::columns::RowColumns;
use super::equations::PlaceEquations;
use super::error::with_place;
use super::interventions::Interventions;
use super::layout::Layout;
use super::options::{Observer, Options};
use super::preconditioner::Preconditioner;
use super::rates::RateCheck;
use super::sensitivity::{self, TotalsByRow, TrialRequest, default_slack};
use super::shortfall::Shortfalls;
use super::start;
use super::time::{Dynamics, Events, Forcing, Integrator, Thresholds, TimedState, Tolerance, shown};
use super::tuning::trials;
use super::vector::{BLOCK, PIECE, floored, in_strips};
use crate::error::{Error, Result};
use crate::expr::lanes::vectorised;
use crate::graph::{Family, Graph};
use crate::limit::{self, System};
use crate::results::{Row, Times};
use std::ops::{ControlFlow, Range};

/// Is shown the time and the unknowns of each row, and may stop the run.
type RowReporter<'a, 'g> = dyn FnMut(&mut Problem<'g>, f64, &[f64]) -> ControlFlow<()> + 'a;

/// The equations, with the checks and the aids that go with them.
pub struct Problem<'g> {
    equations: PlaceEquations<'g>,
    rates: RateCheck<'g>,
    pub shortfalls: Shortfalls<'g>,
    preconditioner: Preconditioner,
    columns: RowColumns,
    /// What an unknown is multiplied by to give a count.
    scale: f64,
    /// See [`Dynamics::is_exchange`].
    is_exchange: bool,
}

/// Integrates, showing each row to `observer`. Returns any warnings.
pub fn solve(graph: &Graph, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    let mut tolerance = options.tolerance()?;
    let until = options.times.until();
    let system = limit::derive(graph, options.average)?;
    let mut warnings = system.notes.clone();

    let layout = Layout::new(graph, options.grid, &mut warnings)?;
    if layout.places() > 1 && options.average.is_none() {
        warnings.extend(limit::unmixed_neighbours(graph, &system));
    }
    if options.fields {
        layout.afford_fields()?;
    }
    let start = start::unknowns(&layout, system.scale)?;
    let mut problem = Problem::new(layout, &system, until)?;
    problem.equations.review_partitions(&start);

    if options.rtol.is_none() {
        if start.len() <= trials::MAX_UNKNOWNS {
            let has_thresholds = problem.equations.has_thresholds();
            let fitted =
                sensitivity::fit_tolerance(until, has_thresholds, &mut |request| problem.trial(&start, request));
            tolerance = fitted.tolerance;
            warnings.extend(fitted.warning);
        }
        let is_on_grid = problem.layout().grid_of_cells().is_some() && problem.layout().places() > 1;
        tolerance = tolerance.with_slack(default_slack(is_on_grid));
    }

    let mut show_row = |problem: &mut Problem, time: f64, unknowns: &[f64]| {
        let fields = options.fields.then(|| problem.layout().fields(unknowns, system.scale));
        observer(Row { time, values: &problem.columns(time, unknowns), fields })
    };
    warnings.extend(problem.integrate(start, options.times, tolerance, &mut show_row)?);
    Ok(warnings)
}

impl<'g> Problem<'g> {
    pub fn new(layout: Layout<'g>, system: &System, until: f64) -> Result<Self> {
        let graph = layout.graph;
        let mut equations = PlaceEquations::new(layout, system)?;
        let rates = RateCheck::new(&equations.layout, &mut equations.operators, system.scale, until)?;
        // It pays only where the unknowns are too many for the cache.
        let is_exchange = equations.layout.places() > PIECE && !equations.has_thresholds() && only_exchanges(system);
        Ok(Self {
            equations,
            rates,
            shortfalls: Shortfalls::new(graph),
            preconditioner: Preconditioner::default(),
            columns: RowColumns::new(graph),
            scale: system.scale,
            is_exchange,
        })
    }

    pub fn layout(&self) -> &Layout<'g> {
        &self.equations.layout
    }

    /// The jumps and pulses of the rates in time.
    pub fn forcing(&self) -> Forcing {
        let Layout { graph, locations, .. } = self.layout();
        Forcing::new(graph, graph.transitions.iter().map(|transition| &transition.rate), locations)
    }

    /// The states over the whole space, then the observables.
    pub fn columns(&mut self, time: f64, unknowns: &[f64]) -> Vec<f64> {
        let layout = self.layout();
        let mut totals: Vec<f64> = layout.totals(unknowns).map(|total| shown(total) * self.scale).collect();
        if layout.graph.family == Family::Sites {
            let whole: f64 = totals.iter().sum();
            for total in &mut totals {
                *total /= whole;
            }
        }
        self.columns.values(time, totals)
    }

    /// Integrates from a start, showing each row to `report`. Returns any warnings.
    fn integrate(
        &mut self,
        start: Vec<f64>,
        times: Times,
        tolerance: Tolerance,
        report: &mut RowReporter<'_, 'g>,
    ) -> Result<Vec<String>> {
        let graph = self.layout().graph;
        let until = times.until();
        self.shortfalls = Shortfalls::new(graph);
        let mut interventions = (!graph.interventions.is_empty()).then(|| Interventions::new(graph, self.scale, until));
        let events = interventions.as_mut().map(|interventions| interventions as &mut dyn Events);
        let mut forcing = self.forcing();
        // The equations know for themselves which of their jumps with the state are located.
        forcing.has_unlocated_jumps = false;

        let mut integrator = Integrator::new(start, until, tolerance, forcing);
        integrator.run(self, events, times, report)?;

        let mut warnings = integrator.warnings();
        warnings.extend(self.equations.warning_of_circling());
        if let Some(interventions) = &interventions {
            warnings.extend(interventions.warnings());
        }
        warnings.extend(self.shortfalls.warnings());
        Ok(warnings)
    }

    /// See [`sensitivity::TrialRunner`].
    fn trial(&mut self, start: &[f64], request: TrialRequest) -> Option<TotalsByRow> {
        let is_first = request.rows.is_none();
        let work = if is_first { trials::FIRST_WORK } else { trials::LATER_WORK };
        self.equations.budget.allow(work / self.equations.cost());

        let mut totals = TotalsByRow::new();
        let tolerance = Tolerance::new(request.tolerance);
        let outcome = self.integrate(start.to_vec(), request.times, tolerance, &mut |problem, _, unknowns| {
            totals.push(problem.layout().totals(unknowns).map(shown).collect());
            let has_enough = request.rows.is_some_and(|rows| totals.len() >= rows);
            if has_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let is_cut_short = self.equations.budget.is_spent();
        self.equations.budget.allow(f64::INFINITY);

        let is_sound = match outcome {
            Ok(warnings) => warnings.is_empty(),
            Err(_) => is_first && is_cut_short && totals.len() > 1,
        };
        is_sound.then_some(totals)
    }
}

impl Dynamics for Problem<'_> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.equations.evaluate(time, state, slope);
    }

    fn describe(&self, unknown: usize) -> String {
        let layout = self.layout();
        let name = &layout.graph.states[layout.state_of(unknown)];
        with_place(name, &layout.describe(unknown % layout.places()))
    }

    fn states(&self) -> Vec<Range<usize>> {
        let layout = self.layout();
        layout.graph.state_ids().map(|state| layout.unknowns_of(state)).collect()
    }

    fn is_exchange(&self) -> bool {
        self.is_exchange
    }

    fn cost(&self, _unknowns: usize) -> f64 {
        self.equations.cost()
    }

    fn keep_digits(&mut self, depth: f64) -> f64 {
        self.equations.keep_digits(depth)
    }

    fn hidden_peak(&mut self, start: TimedState, end: TimedState) -> Option<f64> {
        self.equations.hidden_peak(start, end)
    }

    fn has_unlocated_jumps(&self) -> bool {
        self.equations.has_unlocated_jumps
    }

    fn repair(&mut self, state: &mut [f64]) {
        let layout = self.layout();
        if layout.graph.family == Family::Sites {
            in_strips(state, layout.places(), PIECE, |_, states| normalise(states));
        }
    }

    fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        self.equations.budget.check()?;
        self.equations.review_partitions(state);
        self.shortfalls.review(time, state);
        self.rates.check(&self.equations.layout, &mut self.equations.operators, time, state)
    }

    fn failure(&mut self) -> Option<Error> {
        self.equations.failure.take()
    }

    fn prepare_preconditioner(&mut self, time: f64, state: &[f64], factor: f64) {
        self.preconditioner = Preconditioner::new(&mut self.equations, time, state, factor);
    }

    fn precondition(&mut self, vector: &mut [f64]) {
        self.preconditioner.apply(&mut self.equations, vector);
    }

    fn thresholds(&mut self) -> Option<&mut dyn Thresholds> {
        self.equations.has_thresholds().then_some(&mut self.equations)
    }
}

/// Whether there are just two states, of which one loses what the other gains.
fn only_exchanges(system: &System) -> bool {
    let [first, second] = &system.derivatives[..] else { return false };
    (first.clone() + second.clone()).simplified().is_zero()
}

/// Scales the probabilities at each place, given state by state, to sum to 1.
fn normalise(states: &mut [&mut [f64]]) {
    vectorised(
        #[inline(always)]
        || {
            for first in (0..states[0].len()).step_by(BLOCK) {
                // A place outside has nothing, and must not be divided by 0.
                let mut sums = [f64::MIN_POSITIVE; BLOCK];
                for values in states.iter() {
                    for (sum, &value) in sums.iter_mut().zip(&values[first..]) {
                        *sum += floored(value);
                    }
                }
                for values in states.iter_mut() {
                    for (value, sum) in values[first..].iter_mut().zip(&sums) {
                        *value = floored(*value) / sum;
                    }
                }
            }
        },
    );
}
