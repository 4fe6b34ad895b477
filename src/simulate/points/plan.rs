//! What is worked out once for a model, and shared by its replicates.

use super::dispersal::Dispersal;
use super::grid::Grid;
use super::linear;
use super::stencil::{self, Stencil};
use super::trace::Tracer;
use super::twins::keeps_path;
use crate::error::{Error, Result};
use crate::expr::{Expr, Program, brief};
use crate::graph::{
    Formula, Graph, KernelForm, KernelId, Placement, Start, StateId, SumId, Symbol, Trait, TraitFormula, Transition,
    TransitionId,
};
use crate::simulate::Options;
use crate::simulate::density::{DensityOf, DensitySampler};
use crate::space::{Boundary, Domain, Profile};
use std::sync::OnceLock;

pub struct Plan<'g> {
    pub graph: &'g Graph,
    pub options: Options,
    pub domain: &'g Domain,
    pub kinds: Vec<Kind<'g>>,
    /// By transition.
    pub rules: Vec<Rule<'g>>,
    pub grids: Vec<Grid>,
    /// By kernel: the grid for visiting all neighbours, and the finer one for proposing a single rival.
    pub search_grid: Vec<usize>,
    pub pair_grid: Vec<usize>,
    stencils: Vec<OnceLock<Stencil>>,
    /// By kernel, for those that something goes `via`.
    pub dispersals: Vec<Option<Dispersal>>,
    /// By cohort, for those with an intensity that depends on the place.
    pub intensities: Vec<Option<DensitySampler<'g>>>,
}

/// What belongs to one state.
pub struct Kind<'g> {
    pub traits: Vec<&'g Trait>,
    /// Its transitions, a program with an output for each, and the kernel sums that they read.
    pub transitions: Vec<TransitionId>,
    pub rates: Program<Symbol>,
    pub sums: Vec<SumId>,
    /// The drift and the noise of each trait in turn, if any trait has either.
    pub motion: Option<Program<Symbol>>,
    pub tracer: Option<Tracer>,
    /// By trait, whether the noise absorbs at each end of the range.
    pub absorbing: Vec<[bool; 2]>,
}

/// What belongs to one transition.
pub struct Rule<'g> {
    pub transition: &'g Transition,
    pub rate: Program<Symbol>,
    /// If the rate is linear in some kernel sum: the coefficient of each such sum, and what remains.
    pub terms: Vec<(Option<SumId>, Program<Symbol>)>,
    /// Proposals come at this multiple of the rate.
    pub boost: f64,
    /// The product whose first individual is the reactant itself, and keeps its id.
    pub heir: Option<usize>,
    /// Whether that one is just as it was.
    pub unchanged: bool,
    /// By product, whether it goes on along the reactant's path.
    pub keeps_path: Vec<bool>,
}

/// The single place of a model with traits and no space.
static NOWHERE: Domain =
    Domain { dimensions: 0, low: [-0.5; 2], high: [0.5; 2], boundary: Boundary::Open, outline: None };

impl<'g> Plan<'g> {
    pub fn new(graph: &'g Graph, options: Options) -> Result<Self> {
        let (domain, kernels) = (graph.space.domain().unwrap_or(&NOWHERE), KernelId::all(graph.kernels.len()));
        let disperses = |kernel| graph.transitions.iter().any(|own| own.via().is_some_and(|via| via.kernel == kernel));
        let dispersals = (kernels.clone())
            .map(|kernel| disperses(kernel).then(|| Dispersal::new(graph, domain, kernel)).transpose())
            .collect::<Result<Vec<_>>>()?;
        let mut grids = Vec::new();
        let mut number = |grid: Grid| {
            grids.iter().position(|known| *known == grid).unwrap_or_else(|| {
                grids.push(grid);
                grids.len() - 1
            })
        };
        let search_grid = kernels.clone().map(|kernel| number(search_grid(graph, domain, kernel))).collect();
        let pair_grid = kernels.clone().map(|kernel| number(stencil::grid_for(graph, domain, kernel))).collect();
        let cohorts = if let Start::Points(cohorts) = &graph.start { &cohorts[..] } else { &[] };
        let intensities = cohorts.iter().map(|cohort| match &cohort.placement {
            Placement::Intensity(formula) if formula.reads(|symbol| symbol.is_local()) => {
                let what = format!("the starting intensity of {}", graph.states[cohort.state]);
                let title = DensityOf { origin: graph.cite(cohort.line), what };
                DensitySampler::new(graph, domain, formula, title).map(Some)
            }
            _ => Ok(None),
        });
        Ok(Self {
            graph,
            options,
            domain,
            kinds: graph.state_ids().map(|state| Kind::new(graph, state)).collect(),
            rules: graph.transitions.iter().map(|own| Rule::new(graph, own, &dispersals)).collect::<Result<_>>()?,
            grids,
            search_grid,
            pair_grid,
            stencils: kernels.map(|_| OnceLock::new()).collect(),
            dispersals,
            intensities: intensities.collect::<Result<_>>()?,
        })
    }

    pub fn stencil(&self, kernel: KernelId) -> &Stencil {
        let grid = &self.grids[self.pair_grid[kernel]];
        self.stencils[kernel].get_or_init(|| Stencil::new(self.graph, self.domain, kernel, grid))
    }

    /// The kernel of a sum, and the state that it runs over.
    #[inline]
    pub fn summed(&self, sum: SumId) -> (KernelId, StateId) {
        (self.graph.sums[sum].kernel, self.graph.sums[sum].states[0])
    }

    pub fn has_motion(&self) -> bool {
        self.kinds.iter().any(|kind| kind.motion.is_some())
    }

    /// Whether it changes between events.
    pub fn flows(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Time => true,
            Symbol::Trait(name, _) => self.graph.traits.iter().any(|own| own.name == name && moves(own)),
            Symbol::Sum(sum) => self.graph.kernels[self.summed(sum).0].reads(|symbol| self.flows(symbol)),
            _ => false,
        }
    }

    /// The length of the run, as a scale for windows of time.
    pub fn horizon(&self) -> f64 {
        if self.options.horizon > 0.0 && self.options.horizon.is_finite() { self.options.horizon } else { 1.0 }
    }
}

fn moves(own: &Trait) -> bool {
    own.drift.is_some() || own.noise.is_some()
}

fn search_grid(graph: &Graph, domain: &Domain, kernel: KernelId) -> Grid {
    let kernel = &graph.kernels[kernel];
    // A long tail holds many neighbours, and then it pays to fit the search to the disc more closely.
    let long =
        matches!(kernel.form, KernelForm::BuiltIn { profile: Profile::Gaussian(_) | Profile::Exponential(_), .. });
    Grid::new(domain, if long { kernel.reach / 2.0 } else { kernel.reach }, kernel.reach)
}

/// The kernel sums that a program reads.
pub fn sums_of(program: &Program<Symbol>) -> impl Iterator<Item = SumId> {
    program.inputs().iter().filter_map(|symbol| if let Symbol::Sum(sum) = symbol { Some(*sum) } else { None })
}

impl<'g> Kind<'g> {
    fn new(graph: &'g Graph, state: StateId) -> Self {
        let traits: Vec<&Trait> = graph.traits.iter().filter(|own| own.state == state).collect();
        let transitions: Vec<TransitionId> = TransitionId::all(graph.transitions.len())
            .filter(|&own| graph.transitions[own].focal() == Some(state))
            .collect();
        let rates: Vec<Formula> = transitions.iter().map(|&own| graph.resolve(&graph.transitions[own].rate)).collect();
        let rates = Program::new(&rates);
        let resolved = |formula: &Option<Formula>| formula.as_ref().map_or(Expr::Number(0.0), |own| graph.resolve(own));
        let motion: Vec<Formula> = traits.iter().flat_map(|own| [resolved(&own.drift), resolved(&own.noise)]).collect();
        let motion = traits.iter().any(|own| moves(own)).then(|| Program::new(&motion));
        let absorbing = traits.iter().map(|own| [0, 1].map(|side| graph.absorbs(own, side))).collect();
        let with_fates: Vec<_> = transitions.iter().map(|&own| (own, graph.transitions[own].heir().1)).collect();
        let tracer = motion.is_some().then(|| Tracer::new(graph, &traits, &with_fates));
        Self { traits, tracer, absorbing, transitions, sums: sums_of(&rates).collect(), rates, motion }
    }
}

impl<'g> Rule<'g> {
    fn new(graph: &'g Graph, transition: &'g Transition, dispersals: &[Option<Dispersal>]) -> Result<Self> {
        graph.check_fixed_traits(transition)?;
        let rate = graph.resolve(&transition.rate);
        let mut terms = linear::terms(&rate);
        if terms.keys().all(Option::is_none) {
            terms.clear();
        }
        let (heir, unchanged) = transition.heir();
        Ok(Self {
            transition,
            rate: Program::of(&rate),
            terms: terms.iter().map(|(&sum, coefficient)| (sum, Program::of(coefficient))).collect(),
            boost: transition.via().and_then(|via| dispersals[via.kernel].as_ref()).map_or(1.0, Dispersal::mass),
            heir,
            unchanged,
            keeps_path: transition.products.iter().map(|product| keeps_path(graph, transition, product)).collect(),
        })
    }
}

impl Trait {
    pub(super) fn ends(&self) -> [f64; 2] {
        [self.range.low, self.range.high]
    }
}

impl Transition {
    /// The product that is the reactant itself, if any is, and whether it is left just as it was.
    fn heir(&self) -> (Option<usize>, bool) {
        let Some(state) = self.focal() else { return (None, false) };
        let alike = self.products.iter().enumerate().filter(|(_, product)| product.state == state);
        if let Some((index, product)) = alike.min_by_key(|(_, product)| (product.via.is_some(), product.traits.len())) {
            return (Some(index), product.via.is_none() && product.traits.is_empty());
        }
        let goes_on = self
            .products
            .first()
            .is_some_and(|first| first.count == 1 && (first.via.is_none() || self.products.len() == 1));
        (goes_on.then_some(0), false)
    }
}

impl Graph {
    /// A trait that a product draws or works out is reflected into its range. A constant outside it is a mistake.
    pub(crate) fn check_fixed_traits(&self, transition: &Transition) -> Result<()> {
        for (state, TraitFormula { name, formula }) in
            transition.products.iter().flat_map(|product| product.traits.iter().map(|set| (product.state, set)))
        {
            let own = self.traits.iter().find(|own| own.state == state && own.name == *name);
            if let (Some(value), Some(Trait { range: crate::expr::Interval { low, high, .. }, .. })) =
                (self.resolve(formula).as_number(), own)
                && (value < *low || value > *high)
            {
                let (origin, title, name) = (self.cite(transition.line), transition.title(), &self.trait_names[*name]);
                let (value, low, high) = (brief(value), brief(*low), brief(*high));
                return Err(Error::model(format!(
                    "{origin}: `{title}` sets {name} = {value}, which is outside the trait's range {low}..{high}"
                )));
            }
        }
        Ok(())
    }
}
