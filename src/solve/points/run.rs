//! One integration of the equations on one mesh.

use super::doubts::Doubts;
use super::equations::Equations;
use super::extrapolation::extrapolated;
use super::factors::Factors;
use super::mesh::Mesh;
use super::survey::Survey;
use super::values::{Motion, Values};
use super::view::is_trait;
use super::{Observer, Options, cohorts, fields, forcing, start};
use crate::error::Result;
use crate::expr::Program;
use crate::graph::{Graph, Symbol};
use crate::limit::Integral;
use crate::limit::points::Balance;
use crate::results::Row;
use crate::solve::sensitivity::{SLACK, SLACK_ON_GRIDS};
use crate::solve::time::{Integrator, Tolerance, shown};
use std::ops::ControlFlow;

/// Default tolerances where mass moves between a trait's cells, without and with a grid over the space. Tighter ones would
/// follow the limiter's switches and the fastest modes of the noise, while the grids' errors are the larger.
const MOVING: f64 = 1e-5;
const MOVING_IN_SPACE: f64 = 1e-4;
/// The same for any other approximate trait, and where only cohorts move over a space.
const GRIDDED: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct DensityProblem<'a> {
    pub balance: &'a Balance,
    pub options: &'a Options,
}

/// What is asked of a run that nobody sees.
#[derive(Clone, Copy)]
pub struct TrialRun {
    pub is_surveyed: bool,
    /// The effort at which it is given up.
    pub effort: f64,
}

pub struct Solution {
    /// By row and state, if the mesh is approximate: the totals on it, and those that are reported.
    pub totals: Vec<Vec<f64>>,
    pub reported: Vec<Vec<f64>>,
    /// Unknowns times evaluations.
    pub effort: f64,
    /// By state, if they were asked for.
    pub surveys: Vec<Survey>,
    pub warnings: Vec<String>,
}

impl DensityProblem<'_> {
    /// Rows are extrapolated from the `coarser` solution, on cells twice as wide, if there is one.
    pub fn run(self, mesh: Mesh, coarser: Option<&Solution>, observer: &mut Observer) -> Result<Solution> {
        self.integrate(mesh, coarser, None, observer)
    }

    /// None if it fails. The run that is seen will then tell why.
    pub fn try_out(self, mesh: Mesh, coarser: Option<&Solution>, trial: TrialRun) -> Option<Solution> {
        self.integrate(mesh, coarser, Some(trial), &mut |_| ControlFlow::Continue(())).ok()
    }

    /// Shows the rows of a trial.
    pub fn show(self, graph: &Graph, solution: &Solution, observer: &mut Observer) {
        let mut observables = graph.compile_observables();
        for (time, totals) in self.options.times.iter().zip(&solution.reported) {
            let values = &columns(graph, &mut observables, time, totals);
            if observer(Row { time, values, fields: None }).is_break() {
                break;
            }
        }
    }

    fn tolerance(self, mesh: &Mesh) -> Result<Tolerance> {
        let moves = |own: &(&Option<Motion>, &Values)| own.0.as_ref().is_some_and(Motion::moves);
        let moving = || mesh.motions.iter().zip(&mesh.values).filter(moves);
        let in_space = mesh.cells() > 1;
        Ok(match self.options.rtol {
            Some(_) => self.options.tolerance()?,
            None if moving().any(|own| own.1.is_spread) => {
                Tolerance::new(if in_space { MOVING_IN_SPACE } else { MOVING })
            }
            None if mesh.is_approximate() || (in_space && moving().next().is_some()) => {
                Tolerance::new(GRIDDED).with_slack(SLACK)
            }
            None => self.options.tolerance()?.with_slack(if in_space { SLACK_ON_GRIDS } else { SLACK }),
        })
    }

    fn integrate(
        self,
        mesh: Mesh,
        coarser: Option<&Solution>,
        trial: Option<TrialRun>,
        observer: &mut Observer,
    ) -> Result<Solution> {
        let graph = mesh.graph;
        let (scale, times) = (self.balance.scale, self.options.times);
        let unknowns = start::unknowns(&mesh, scale)?;
        let size = cost(&mesh, self.balance);
        let mut integrator = Integrator::new(unknowns, times.until(), self.tolerance(&mesh)?, forcing::of(&mesh));
        let mut doubts = Doubts::new(&mesh, self.balance);
        let mut equations = Equations::new(mesh, self.balance, times.until())?;
        if let Some(trial) = trial {
            equations.allowance = trial.effort / size;
            equations.surveys = trial.is_surveyed.then(|| equations.mesh.axes.iter().map(Survey::new).collect());
        }
        let mut observables = graph.compile_observables();
        let (mut all_totals, mut all_reported) = (Vec::new(), Vec::new());
        integrator.run(&mut equations, None, times, |Equations { mesh, .. }, time, unknowns| {
            let totals: Vec<f64> = graph.state_ids().map(|state| scale * shown(mesh.total(state, unknowns))).collect();
            let coarse = coarser.and_then(|coarser| coarser.totals.get(all_totals.len()));
            let reported = coarse.map_or_else(|| totals.clone(), |coarse| extrapolated(coarse, &totals));
            doubts.look_at(mesh, unknowns);
            let fields = (self.options.fields && trial.is_none()).then(|| {
                cohorts::follow(mesh, unknowns);
                // The fields add up to the totals that are reported.
                let factor =
                    |(total, reported): (&f64, &f64)| if *total > 0.0 { scale * reported / total } else { 0.0 };
                fields::of(mesh, unknowns, &totals.iter().zip(&reported).map(factor).collect::<Vec<f64>>())
            });
            let values = &columns(graph, &mut observables, time, &reported);
            if mesh.is_approximate() {
                all_totals.push(totals);
                all_reported.push(reported);
            }
            observer(Row { time, values, fields })
        })?;
        let mut warnings = equations.mesh.kernel_warnings.borrow().clone();
        warnings.extend(doubts.warnings(&equations.mesh));
        warnings.extend(integrator.warnings());
        let surveys = equations.surveys.unwrap_or_default();
        Ok(Solution { totals: all_totals, reported: all_reported, effort: integrator.work * size, surveys, warnings })
    }
}

/// The states' totals, and then the observables.
fn columns(graph: &Graph, observables: &mut Program<Symbol>, time: f64, totals: &[f64]) -> Vec<f64> {
    observables.run(|&symbol| match symbol {
        Symbol::Global(state) | Symbol::State(state) => totals[state],
        _ => time,
    });
    totals.iter().copied().chain((0..graph.observables.len()).map(|index| observables.output(index))).collect()
}

/// The cost of one evaluation, in unknowns.
fn cost(mesh: &Mesh, balance: &Balance) -> f64 {
    // A sum over pairs of nodes is a product of vectors, and far quicker for each term than the rest.
    const PAIRS_FOR_AN_UNKNOWN: f64 = 100.0;
    let nodes = mesh.axes.iter().map(|axis| axis.len()).max().unwrap_or(1) as f64;
    let links = if joins_all_nodes(mesh, balance) { nodes / PAIRS_FOR_AN_UNKNOWN } else { 0.0 };
    // Cohorts move, so the weights between them and the other nodes are worked out anew each time.
    const WEIGHTS_FOR_AN_UNKNOWN: f64 = 5.0;
    let cohorts = mesh.axes.iter().map(|axis| axis.cohorts().len()).max().unwrap_or(0) as f64;
    let is_paired = |sum: &&Integral| Factors::of(mesh.graph, sum.kernel).is_paired(mesh.uniform);
    let weights = balance.integrals.iter().filter(is_paired).count() as f64 * cohorts * nodes;
    mesh.unknowns() as f64 * (1.0 + links) + weights / WEIGHTS_FOR_AN_UNKNOWN
}

/// Whether mutation or a kernel links each node of a trait to many others.
pub fn joins_all_nodes(mesh: &Mesh, balance: &Balance) -> bool {
    let mut sets = balance.flows.iter().flat_map(|flow| &flow.gains).flat_map(|gain| &gain.traits);
    sets.any(|set| set.formula.has_draw() && set.formula.reads(is_trait))
        || balance.integrals.iter().any(|sum| Factors::of(mesh.graph, sum.kernel).is_paired(mesh.uniform))
}

#[deprecated(note = "use DensityProblem")]
pub type Problem<'a> = DensityProblem<'a>;
#[deprecated(note = "use TrialRun")]
pub type Trial = TrialRun;
