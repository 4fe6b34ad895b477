//! One integration of the density equations on one mesh, either for the caller to see or as a trial.

use super::equations::DensityEquations;
use super::extrapolation::extrapolated;
use super::factors::KernelFactors;
use super::indicator::ErrorIndicator;
use super::mesh::Mesh;
use super::quantities::is_trait;
use super::resolution::ResolutionCheck;
use super::tuning;
use super::{cohorts, fields, forcing, start};
use crate::error::Result;
use crate::graph::{Graph, StateId};
use crate::limit::points::Balance;
use crate::results::{Fields, Row};
use crate::solve::columns::RowColumns;
use crate::solve::options::{Observer, Options};
use crate::solve::sensitivity::default_slack;
use crate::solve::time::{Integrator, Tolerance, shown};
use crate::solve::tuning::tolerance::SLACK;
use std::ops::ControlFlow;

/// What stays the same from one mesh to the next.
#[derive(Clone, Copy)]
pub struct DensityProblem<'a> {
    pub balance: &'a Balance,
    pub options: &'a Options,
}

/// What is asked of a run that nobody sees.
#[derive(Clone, Copy)]
pub struct TrialRun {
    /// Whether it is to show where cells are needed.
    pub is_surveyed: bool,
    /// The effort at which it is given up.
    pub effort: f64,
}

#[derive(Default)]
pub struct Solution {
    /// By row and state, if the mesh is approximate: the totals on it, and those that are reported.
    pub totals: Vec<Vec<f64>>,
    pub reported: Vec<Vec<f64>>,
    /// Unknowns times evaluations.
    pub effort: f64,
    /// By state, if they were asked for.
    pub indicators: Vec<ErrorIndicator>,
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
        let mut columns = RowColumns::new(graph);
        for (time, totals) in self.options.times.iter().zip(&solution.reported) {
            let values = &columns.values(time, totals.clone());
            if observer(Row { time, values, fields: None }).is_break() {
                break;
            }
        }
    }

    /// By default, no tighter than the error of the mesh makes worthwhile.
    fn tolerance(self, mesh: &Mesh) -> Result<Tolerance> {
        if self.options.rtol.is_some() {
            return self.options.tolerance();
        }
        let has_space = mesh.cells() > 1;
        let moves = |state: StateId| mesh.moving(state).is_some();
        if mesh.graph.state_ids().any(|state| moves(state) && mesh.supports[state].is_spread) {
            let relative = if has_space { tuning::TOLERANCE_MOVING_IN_SPACE } else { tuning::TOLERANCE_MOVING };
            return Ok(Tolerance::new(relative));
        }
        if mesh.is_approximate() || (has_space && mesh.graph.state_ids().any(moves)) {
            return Ok(Tolerance::new(tuning::TOLERANCE_APPROXIMATE).with_slack(SLACK));
        }
        Ok(self.options.tolerance()?.with_slack(default_slack(has_space)))
    }

    fn integrate(
        self,
        mesh: Mesh,
        coarser: Option<&Solution>,
        trial: Option<TrialRun>,
        observer: &mut Observer,
    ) -> Result<Solution> {
        let graph = mesh.graph;
        let scale = self.balance.scale;
        let times = self.options.times;
        let start = start::unknowns(&mesh, scale)?;
        let cost = evaluation_cost(&mesh, self.balance);
        let mut integrator = Integrator::new(start, times.until(), self.tolerance(&mesh)?, forcing::of(&mesh));
        let mut resolution = ResolutionCheck::new(&mesh, self.balance);
        let mut equations = DensityEquations::new(mesh, self.balance, times.until())?;
        if let Some(trial) = trial {
            equations.budget.allow(trial.effort / cost);
            if trial.is_surveyed {
                equations.indicators = Some(equations.mesh.axes.iter().map(ErrorIndicator::new).collect());
            }
        }

        let has_fields = self.options.fields && trial.is_none();
        let mut columns = RowColumns::new(graph);
        let mut solution = Solution::default();
        integrator.run(&mut equations, None, times, |DensityEquations { mesh, .. }, time, unknowns| {
            let totals: Vec<f64> = graph.state_ids().map(|state| scale * shown(mesh.total(state, unknowns))).collect();
            let reported = match coarser.and_then(|coarser| coarser.totals.get(solution.totals.len())) {
                Some(coarse_totals) => extrapolated(coarse_totals, &totals),
                None => totals.clone(),
            };
            resolution.look_at(mesh, unknowns);
            let fields = has_fields.then(|| self.fields(mesh, unknowns, &totals, &reported));
            if mesh.is_approximate() {
                solution.totals.push(totals);
                solution.reported.push(reported.clone());
            }
            observer(Row { time, values: &columns.values(time, reported), fields })
        })?;

        solution.warnings = equations.mesh.space.kernel_warnings.borrow().clone();
        solution.warnings.extend(resolution.warnings(&equations.mesh));
        solution.warnings.extend(integrator.warnings());
        solution.indicators = equations.indicators.unwrap_or_default();
        solution.effort = integrator.work * cost;
        Ok(solution)
    }

    /// The fields of a row, scaled to add up to the totals that are `reported` and not to the `totals` on the mesh.
    fn fields(self, mesh: &mut Mesh, unknowns: &[f64], totals: &[f64], reported: &[f64]) -> Fields {
        cohorts::follow(mesh, unknowns);
        let factor =
            |(&total, &reported): (&f64, &f64)| if total > 0.0 { self.balance.scale * reported / total } else { 0.0 };
        let factors: Vec<f64> = totals.iter().zip(reported).map(factor).collect();
        fields::of(mesh, unknowns, &factors)
    }
}

/// The cost of one evaluation, in unknowns.
fn evaluation_cost(mesh: &Mesh, balance: &Balance) -> f64 {
    let nodes = mesh.axes.iter().map(|axis| axis.len()).max().unwrap_or(1) as f64;
    let cohorts = mesh.axes.iter().map(|axis| axis.cohorts().len()).max().unwrap_or(0) as f64;
    let for_pairs = if joins_all_nodes(mesh, balance) { nodes / tuning::PAIRS_PER_UNKNOWN } else { 0.0 };
    let moving_weights = paired_integrals(mesh, balance) as f64 * cohorts * nodes;
    mesh.unknowns() as f64 * (1.0 + for_pairs) + moving_weights / tuning::WEIGHTS_PER_UNKNOWN
}

/// Whether mutation or a kernel links each node of a trait to many others.
pub fn joins_all_nodes(mesh: &Mesh, balance: &Balance) -> bool {
    let mut new_traits = balance.flows.iter().flat_map(|flow| &flow.gains).flat_map(|gain| &gain.traits);
    let has_mutation = new_traits.any(|new| new.formula.has_draw() && new.formula.reads(is_trait));
    has_mutation || paired_integrals(mesh, balance) > 0
}

/// How many integrals need a weight for each pair of nodes.
fn paired_integrals(mesh: &Mesh, balance: &Balance) -> usize {
    balance
        .integrals
        .iter()
        .filter(|integral| KernelFactors::of(mesh.graph, integral.kernel).is_paired(&mesh.space))
        .count()
}
