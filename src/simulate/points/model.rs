//! The compiled model: what is worked out once from the rate-graph, and shared by all replicates.

use super::cells::grid::{GridId, PointGrid};
use super::cells::stencil::{PairStencil, pair_grid};
use super::dispersal::DispersalSampler;
use super::linear::linear_terms;
use super::motion::formulas::{drifts_and_noises, moves};
use super::motion::range::AbsorbingEnds;
use super::motion::shared_path::keeps_path;
use super::motion::trace::PathTracer;
use super::products::{leaves_reactant_unchanged, survivor};
use crate::error::Result;
use crate::expr::Program;
use crate::graph::{
    Cohort, Formula, Graph, Kernel, KernelForm, KernelId, Placement, Start, StateId, SumId, Symbol, Trait, Transition,
    TransitionId,
};
use crate::simulate::density::{DensityOf, DensitySampler};
use crate::simulate::engine::EngineOptions;
use crate::simulate::symbols::summed_state;
use crate::space::{Boundary, Domain};
use std::sync::OnceLock;

pub struct PointModel<'g> {
    pub graph: &'g Graph,
    pub options: EngineOptions,
    pub domain: &'g Domain,
    /// By state.
    pub states: Vec<CompiledState<'g>>,
    /// By transition.
    pub rules: Vec<PointRule<'g>>,
    /// Each grid once, so that kernels with the same grid share their cell lists.
    pub grids: Vec<PointGrid>,
    /// By kernel: the grid for visiting all neighbours.
    pub search_grid: Vec<GridId>,
    /// By kernel: the finer grid for proposing a single rival.
    pub pair_grid: Vec<GridId>,
    /// By kernel, made when first needed.
    stencils: Vec<OnceLock<PairStencil>>,
    /// By kernel, for those that something goes `via`.
    pub dispersals: Vec<Option<DispersalSampler>>,
    /// By starting cohort, for those with an intensity that depends on the place.
    pub intensities: Vec<Option<DensitySampler<'g>>>,
}

/// What belongs to one state.
pub struct CompiledState<'g> {
    /// A trait's position in this list is its *column*, wherever an individual's traits are stored as a row.
    pub traits: Vec<&'g Trait>,
    /// By column.
    pub absorbing: Vec<AbsorbingEnds>,
    /// The transitions whose reactant is in this state.
    pub transitions: Vec<TransitionId>,
    /// Has an output for each of them.
    pub rates: Program<Symbol>,
    /// The kernel sums that those rates read.
    pub sums: Vec<SumId>,
    /// The drift and the noise of each trait in turn, if any trait has either.
    pub motion: Option<Program<Symbol>>,
    pub tracer: Option<PathTracer>,
}

/// What belongs to one transition.
pub struct PointRule<'g> {
    pub transition: &'g Transition,
    pub rate: Program<Symbol>,
    /// The rate taken apart, if it is linear in some kernel sum; otherwise empty.
    pub terms: Vec<RateTerm>,
    /// The mass of the dispersal kernel's envelope, or 1. Candidates come at this multiple of the rate.
    pub envelope_mass: f64,
    /// The position of the product whose first individual is the reactant itself, and keeps its id.
    pub survivor: Option<usize>,
    /// Whether that one is just as it was.
    pub leaves_reactant_unchanged: bool,
    /// By product, whether it goes on along the reactant's path.
    pub keeps_path: Vec<bool>,
}

/// A coefficient times a kernel sum or, with no sum, what remains of a rate without such terms.
pub struct RateTerm {
    pub sum: Option<SumId>,
    pub coefficient: Program<Symbol>,
}

/// The single place of a model with traits and no space.
static NO_SPACE: Domain =
    Domain { dimensions: 0, low: [-0.5; 2], high: [0.5; 2], boundary: Boundary::Open, outline: None };

impl<'g> PointModel<'g> {
    pub fn new(graph: &'g Graph, options: EngineOptions) -> Result<Self> {
        let domain = graph.space.domain().unwrap_or(&NO_SPACE);
        let kernels = || KernelId::all(graph.kernels.len());

        let dispersals: Vec<_> = kernels().map(|kernel| dispersal(graph, domain, kernel)).collect::<Result<_>>()?;

        let mut grids = Vec::new();
        let search_grid = graph.kernels.iter().map(|kernel| intern(&mut grids, search_grid(domain, kernel))).collect();
        let pair_grid = kernels().map(|kernel| intern(&mut grids, pair_grid(graph, domain, kernel))).collect();

        let states = graph.state_ids().map(|state| CompiledState::new(graph, state)).collect();
        let rules = graph.transitions.iter().map(|transition| PointRule::new(graph, transition, &dispersals));
        let rules = rules.collect::<Result<_>>()?;
        let intensities = cohorts(graph).iter().map(|cohort| intensity(graph, domain, cohort));
        let intensities = intensities.collect::<Result<_>>()?;
        let stencils = kernels().map(|_| OnceLock::new()).collect();

        Ok(Self {
            graph,
            options,
            domain,
            states,
            rules,
            grids,
            search_grid,
            pair_grid,
            stencils,
            dispersals,
            intensities,
        })
    }

    pub fn stencil(&self, kernel: KernelId) -> &PairStencil {
        let grid = &self.grids[self.pair_grid[kernel]];
        self.stencils[kernel].get_or_init(|| PairStencil::new(self.graph, self.domain, kernel, grid))
    }

    #[inline]
    pub fn kernel_of(&self, sum: SumId) -> KernelId {
        self.graph.sums[sum].kernel
    }

    /// The state that a kernel sum runs over.
    #[inline]
    pub fn rivals_of(&self, sum: SumId) -> StateId {
        summed_state(self.graph, sum)
    }

    /// Whether any trait has a drift or a noise.
    pub fn has_motion(&self) -> bool {
        self.states.iter().any(|state| state.motion.is_some())
    }

    pub fn changes_between_events(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Time => true,
            Symbol::Trait(name, _) => self.graph.traits.iter().any(|declared| declared.name == name && moves(declared)),
            Symbol::Sum(sum) => {
                self.graph.kernels[self.kernel_of(sum)].reads(|input| self.changes_between_events(input))
            }
            Symbol::State(_) | Symbol::Global(_) | Symbol::Param(_) | Symbol::ByPatch(..) | Symbol::Patch(_) => false,
            Symbol::Coordinate(..) | Symbol::Map(..) | Symbol::Dist | Symbol::Offset(_) => false,
        }
    }

    /// The length of the run, as a scale for windows of time.
    pub fn horizon(&self) -> f64 {
        let horizon = self.options.horizon;
        if horizon > 0.0 && horizon.is_finite() { horizon } else { 1.0 }
    }
}

/// The groups of starting individuals.
pub fn cohorts(graph: &Graph) -> &[Cohort] {
    match &graph.start {
        Start::Points(cohorts) => cohorts,
        Start::Probabilities { .. } | Start::SiteStates(_) | Start::Counts(_) => &[],
    }
}

/// The kernel sums that a program reads.
pub fn sums_of(program: &Program<Symbol>) -> impl Iterator<Item = SumId> {
    program.inputs().iter().filter_map(|symbol| if let Symbol::Sum(sum) = symbol { Some(*sum) } else { None })
}

/// A sampler for the kernel, if anything goes `via` it.
fn dispersal(graph: &Graph, domain: &Domain, kernel: KernelId) -> Result<Option<DispersalSampler>> {
    let is_used = graph.transitions.iter().filter_map(Transition::via).any(|via| via.kernel == kernel);
    if is_used { DispersalSampler::new(graph, domain, kernel).map(Some) } else { Ok(None) }
}

/// A sampler for a cohort's places, if they follow an intensity that is not uniform.
fn intensity<'g>(graph: &'g Graph, domain: &'g Domain, cohort: &Cohort) -> Result<Option<DensitySampler<'g>>> {
    match &cohort.placement {
        Placement::Intensity(formula) if formula.reads(|symbol| symbol.is_local()) => {
            let what = format!("the starting intensity of {}", graph.states[cohort.state]);
            let subject = DensityOf { origin: graph.cite(cohort.line), what };
            DensitySampler::new(graph, domain, formula, subject).map(Some)
        }
        Placement::Intensity(_) | Placement::Count(_) | Placement::Listed(_) => Ok(None),
    }
}

fn search_grid(domain: &Domain, kernel: &Kernel) -> PointGrid {
    // A long tail holds many neighbours, and then it pays to fit the search to the disc more closely.
    let has_long_tail = matches!(kernel.form, KernelForm::BuiltIn { profile, .. } if profile.has_tail());
    let width = if has_long_tail { kernel.reach / 2.0 } else { kernel.reach };
    PointGrid::new(domain, width, kernel.reach)
}

/// Finds a grid in the list, to which it is added if it is new.
fn intern(grids: &mut Vec<PointGrid>, grid: PointGrid) -> GridId {
    if let Some(index) = grids.iter().position(|known| *known == grid) {
        return GridId::new(index);
    }
    grids.push(grid);
    GridId::new(grids.len() - 1)
}

impl<'g> CompiledState<'g> {
    fn new(graph: &'g Graph, state: StateId) -> Self {
        let traits: Vec<&Trait> = graph.traits.iter().filter(|declared| declared.state == state).collect();
        let absorbing = traits.iter().map(|declared| AbsorbingEnds::of(graph, declared)).collect();

        let transitions: Vec<TransitionId> = TransitionId::all(graph.transitions.len())
            .filter(|&transition| graph.transitions[transition].focal() == Some(state))
            .collect();
        let rates: Vec<Formula> =
            transitions.iter().map(|&transition| graph.resolve(&graph.transitions[transition].rate)).collect();
        let rates = Program::new(&rates);
        let sums = sums_of(&rates).collect();

        let has_motion = traits.iter().any(|declared| moves(declared));
        let motion = has_motion.then(|| Program::new(&drifts_and_noises(graph, &traits)));
        let tracer = has_motion.then(|| PathTracer::new(graph, &traits, &transitions));
        Self { traits, absorbing, transitions, rates, sums, motion, tracer }
    }
}

impl<'g> PointRule<'g> {
    fn new(graph: &'g Graph, transition: &'g Transition, dispersals: &[Option<DispersalSampler>]) -> Result<Self> {
        graph.check_fixed_traits(transition)?;
        let rate = graph.resolve(&transition.rate);

        let mut terms = linear_terms(&rate);
        if terms.keys().all(Option::is_none) {
            terms.clear();
        }
        let terms = terms.iter().map(|(&sum, coefficient)| RateTerm { sum, coefficient: Program::of(coefficient) });
        let dispersal = transition.via().and_then(|via| dispersals[via.kernel].as_ref());

        Ok(Self {
            transition,
            rate: Program::of(&rate),
            terms: terms.collect(),
            envelope_mass: dispersal.map_or(1.0, DispersalSampler::mass),
            survivor: survivor(transition),
            leaves_reactant_unchanged: leaves_reactant_unchanged(transition),
            keeps_path: transition.products.iter().map(|product| keeps_path(graph, transition, product)).collect(),
        })
    }
}
