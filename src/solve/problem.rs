//! A sites or counts model as a problem for the integrator, from its start to its rows.

use super::equations::Equations;
use super::interventions::Interventions;
use super::layout::Layout;
use super::preconditioner::Preconditioner;
use super::rates::RateCheck;
use super::sensitivity::{self, Totals};
use super::shortfall::Shortfalls;
use super::time::{Dynamics, Events, Forcing, Integrator, Thresholds, TimedState, Tolerance, shown};
use super::vector::{PIECE, floored, in_strips};
use super::{Observer, Options, start};
use crate::error::{Error, Result};
use crate::expr::Program;
use crate::expr::lanes::vectorised;
use crate::graph::{Family, Graph, Symbol};
use crate::limit::{self, System};
use crate::results::{Row, Times};
use crate::space::Space;
use std::ops::{ControlFlow, Range};

/// The tolerance is fitted by trials for up to this many unknowns, and the first trial ends after this many unknowns
/// have been evaluated, which takes about a tenth of a second.
const TRIED_UNKNOWNS: usize = 2000;
const TRIAL_WORK: f64 = 5e6;
/// The tighter trials, which go as far as the first did, are given up after this much.
const LATER_TRIAL_WORK: f64 = 40.0 * TRIAL_WORK;

/// Is shown the time and the unknowns of each row, and may stop the run.
type Report<'a, 'g> = dyn FnMut(&mut Problem<'g>, f64, &[f64]) -> ControlFlow<()> + 'a;

pub struct Problem<'g> {
    pub equations: Equations<'g>,
    rates: RateCheck<'g>,
    pub shortfalls: Shortfalls<'g>,
    preconditioner: Preconditioner,
    observables: Program<Symbol>,
    scale: f64,
    is_exchange: bool,
    /// The number of evaluations at which a trial is given up.
    last_evaluation: f64,
}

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
    let unknowns = start::unknowns(&layout, system.scale)?;
    let is_gridded = matches!(graph.space, Space::Continuum(_)) && layout.grid.is_some() && layout.places() > 1;
    let mut problem = Problem::new(layout, &system, until)?;
    problem.equations.review_partitions(&unknowns);
    if options.rtol.is_none() && unknowns.len() <= TRIED_UNKNOWNS {
        let has_thresholds = problem.equations.has_thresholds();
        let mut trial = |times, tolerance, rows| problem.trial(&unknowns, times, tolerance, rows);
        let (fitted, doubt) = sensitivity::choose(until, has_thresholds, &mut trial);
        tolerance = fitted;
        warnings.extend(doubt);
    }
    if options.rtol.is_none() {
        tolerance = tolerance.with_slack(if is_gridded { sensitivity::SLACK_ON_GRIDS } else { sensitivity::SLACK });
    }
    warnings.extend(problem.integrate(unknowns, options.times, tolerance, &mut |problem, time, unknowns| {
        let fields = options.fields.then(|| problem.equations.layout.fields(unknowns, system.scale));
        observer(Row { time, values: &problem.columns(time, unknowns), fields })
    })?);
    Ok(warnings)
}

impl<'g> Problem<'g> {
    pub fn new(layout: Layout<'g>, system: &System, until: f64) -> Result<Self> {
        let observables = layout.graph.compile_observables();
        let mut equations = Equations::new(layout, system)?;
        let rates = RateCheck::new(&equations.layout, &mut equations.operators, system.scale, until)?;
        // It pays only where the unknowns are too many for the cache.
        let is_exchange = equations.layout.places() > PIECE
            && !equations.has_thresholds()
            && matches!(&system.derivatives[..], [first, second] if (first.clone() + second.clone()).simplified().is_zero());
        Ok(Self {
            shortfalls: Shortfalls::new(equations.layout.graph),
            equations,
            rates,
            preconditioner: Preconditioner::default(),
            observables,
            scale: system.scale,
            is_exchange,
            last_evaluation: f64::INFINITY,
        })
    }

    /// Integrates from a start, showing each row to `report`. Returns any warnings.
    fn integrate(
        &mut self,
        start: Vec<f64>,
        times: Times,
        tolerance: Tolerance,
        report: &mut Report<'_, 'g>,
    ) -> Result<Vec<String>> {
        let graph = self.equations.layout.graph;
        let until = times.until();
        self.shortfalls = Shortfalls::new(graph);
        let mut interventions = (!graph.interventions.is_empty()).then(|| Interventions::new(graph, self.scale, until));
        let events = interventions.as_mut().map(|interventions| interventions as &mut dyn Events);
        let mut forcing = self.forcing();
        // The equations watch for their own jumps with the state.
        forcing.has_unlocated_jumps = false;
        let mut integrator = Integrator::new(start, until, tolerance, forcing);
        integrator.run(self, events, times, report)?;
        let mut warnings = integrator.warnings();
        warnings.extend(self.equations.warning_of_circling());
        warnings.extend(interventions.iter().flat_map(Interventions::warnings));
        warnings.extend(self.shortfalls.warnings());
        Ok(warnings)
    }

    /// See [`sensitivity::Trial`].
    fn trial(&mut self, start: &[f64], times: Times, tolerance: Tolerance, rows: Option<usize>) -> Option<Totals> {
        let mut totals = Totals::new();
        let work = if rows.is_some() { LATER_TRIAL_WORK } else { TRIAL_WORK };
        self.last_evaluation = self.equations.evaluations + work / self.equations.cost();
        let warnings = self.integrate(start.to_vec(), times, tolerance, &mut |problem, _, unknowns| {
            totals.push(problem.equations.layout.totals(unknowns).map(shown).collect());
            let is_enough = rows.is_some_and(|rows| totals.len() >= rows);
            if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let is_cut_short = self.equations.evaluations > self.last_evaluation;
        self.last_evaluation = f64::INFINITY;
        let is_sound = match warnings {
            Ok(warnings) => warnings.is_empty(),
            Err(_) => is_cut_short && rows.is_none() && totals.len() > 1,
        };
        is_sound.then_some(totals)
    }

    pub fn layout(&self) -> &Layout<'g> {
        &self.equations.layout
    }

    pub fn forcing(&self) -> Forcing {
        let Layout { graph, locations, .. } = &self.equations.layout;
        Forcing::new(graph, graph.transitions.iter().map(|transition| &transition.rate), locations)
    }

    /// The states over the whole space, then the observables.
    pub fn columns(&mut self, time: f64, unknowns: &[f64]) -> Vec<f64> {
        let layout = &self.equations.layout;
        let mut values: Vec<f64> = layout.totals(unknowns).map(|total| shown(total) * self.scale).collect();
        if layout.graph.family == Family::Sites {
            let whole: f64 = values.iter().sum();
            values.iter_mut().for_each(|value| *value /= whole);
        }
        self.observables.run(|&symbol| match symbol {
            Symbol::Global(state) | Symbol::State(state) => values[state],
            _ => time,
        });
        values.extend((0..layout.graph.observables.len()).map(|index| self.observables.output(index)));
        values
    }
}

impl Dynamics for Problem<'_> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.equations.evaluate(time, state, slope);
    }

    fn cost(&self, _unknowns: usize) -> f64 {
        self.equations.cost()
    }

    fn is_exchange(&self) -> bool {
        self.is_exchange
    }

    fn states(&self) -> Vec<Range<usize>> {
        let layout = &self.equations.layout;
        (0..layout.graph.states.len()).map(|state| state * layout.places()..(state + 1) * layout.places()).collect()
    }

    fn keep_digits(&mut self, depth: f64) -> f64 {
        self.equations.keep_digits(depth)
    }

    fn has_unlocated_jumps(&self) -> bool {
        self.equations.has_unlocated_jumps
    }

    fn hidden_peak(&mut self, start: TimedState, end: TimedState) -> Option<f64> {
        self.equations.hidden_peak([start.time, end.time], [start.state, end.state])
    }

    fn thresholds(&mut self) -> Option<&mut dyn Thresholds> {
        self.equations.has_thresholds().then_some(&mut self.equations)
    }

    fn describe(&self, unknown: usize) -> String {
        let layout = &self.equations.layout;
        let (name, place) =
            (&layout.graph.states[unknown / layout.places()], layout.describe(unknown % layout.places()));
        format!("{name} {place}").trim_end().into()
    }

    fn repair(&mut self, state: &mut [f64]) {
        let layout = &self.equations.layout;
        if layout.graph.family == Family::Sites {
            in_strips(state, layout.places(), PIECE, |_, states| normalise(states));
        }
    }

    fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        if self.equations.evaluations > self.last_evaluation {
            return Err(Error::run("the trial takes too long"));
        }
        self.equations.review_partitions(state);
        self.shortfalls.watch(time, state);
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
}

/// Scales the probabilities at each place, given state by state, to sum to 1.
fn normalise(states: &mut [&mut [f64]]) {
    const BLOCK: usize = 256;
    vectorised(
        #[inline(always)]
        || {
            for first in (0..states[0].len()).step_by(BLOCK) {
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
