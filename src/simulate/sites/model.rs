//! The compiled model: what both engines and every replicate of this family share, and never change.

use super::channels::SiteChannels;
use super::kernel::SiteKernel;
use super::layout::{SiteLayout, is_summed};
use super::rule::SiteRule;
use crate::error::{Result, caps};
use crate::expr::{Interval, Program};
use crate::graph::{Graph, KernelId, Start, SumId, Symbol, TransitionId};
use crate::simulate::engine::{EngineOptions, Method, MethodAccount};
use crate::simulate::symbols::unchanging_symbol;
use crate::space::{CellGrid, Domain, PlaceId};

/// The engines' names, as the output gives them.
pub const THINNING: &str = "thinning";
pub const DIRECT: &str = "direct";

/// About what a replicate holds for each site, and for each kernel sum there, for the check on memory.
const BYTES_PER_SITE: usize = 72;
const BYTES_PER_SUM: usize = 24;

pub struct SiteModel<'g> {
    pub graph: &'g Graph,
    pub domain: &'g Domain,
    pub options: EngineOptions,
    /// How many sites there are.
    pub sites: usize,
    /// The share of the space that each stands for, by which it is weighed in a kernel sum.
    pub share: f64,
    pub rules: Vec<SiteRule>,
    /// By rule.
    pub rates: Vec<Program<Symbol>>,
    /// By state: the rules that lead out of it.
    pub exits: Vec<Vec<TransitionId>>,
    pub layout: SiteLayout<'g>,
    /// By kernel, for those in kernel sums.
    pub kernels: Vec<Option<SiteKernel<'g>>>,
    pub channels: SiteChannels,
    /// An output for each state's starting probability, if the start is of that kind.
    pub start: Program<Symbol>,
}

impl<'g> SiteModel<'g> {
    pub fn new(graph: &'g Graph, options: EngineOptions) -> Result<Self> {
        let domain = graph.space.domain().expect("sites with positions have a domain");
        let placing = graph.sites.as_ref().expect("a model of this family has sites");
        let sites = placing.count(&graph.space) as usize;
        let bytes_per_site = BYTES_PER_SITE + BYTES_PER_SUM * graph.sums.len();
        caps::afford(sites as f64 * bytes_per_site as f64, &format!("{sites} sites"))?;

        let transitions = &graph.transitions;
        let rates: Vec<Program<Symbol>> =
            transitions.iter().map(|transition| graph.compile(&transition.rate)).collect();
        let rules: Vec<SiteRule> =
            transitions.iter().zip(&rates).map(|(transition, rate)| SiteRule::new(transition, rate)).collect();
        let mut exits = vec![Vec::new(); graph.states.len()];
        for (id, rule) in TransitionId::enumerate(&rules) {
            exits[rule.from].push(id);
        }

        let layout = SiteLayout::new(graph, domain, placing, sites)?;
        let mut kernels = Vec::new();
        for id in KernelId::all(graph.kernels.len()) {
            kernels.push(if is_summed(graph, id) { Some(SiteKernel::new(graph, domain, &layout, id)?) } else { None });
        }
        let can_pick_targets = |kernel: KernelId| kernels[kernel].as_ref().is_some_and(SiteKernel::can_pick_targets);
        let channels = SiteChannels::new(graph, &rules, can_pick_targets);

        let probabilities = match &graph.start {
            Start::Probabilities { formulas, .. } => formulas.iter().map(|formula| graph.resolve(formula)).collect(),
            Start::SiteStates(_) | Start::Counts(_) | Start::Points(_) => Vec::new(),
        };
        let start = Program::new(&probabilities);
        let share = graph.share(PlaceId::new(0));
        Ok(Self { graph, domain, options, sites, share, rules, rates, exits, layout, kernels, channels, start })
    }

    #[inline]
    pub fn kernel(&self, kernel: KernelId) -> &SiteKernel<'g> {
        self.kernels[kernel].as_ref().expect("every summed kernel is laid over the sites")
    }

    #[inline]
    pub fn kernel_in(&self, sum: SumId) -> &SiteKernel<'g> {
        self.kernel(self.graph.sums[sum].kernel)
    }

    #[inline]
    pub fn cells(&self) -> &CellGrid {
        self.layout.cells().expect("only scattered sites are asked for their cells")
    }

    /// Whether some rate reads `t`.
    pub fn is_timed(&self) -> bool {
        self.rules.iter().any(|rule| rule.timed)
    }

    /// Whether some rate reads a state's fraction of the whole space.
    pub fn reads_global(&self) -> bool {
        self.rates.iter().flat_map(Program::inputs).any(|symbol| matches!(symbol, Symbol::Global(_)))
    }

    /// The sites that one site sums over, on average, under all kernels.
    pub fn neighbours(&self) -> f64 {
        self.kernels.iter().flatten().map(|kernel| kernel.neighbours).sum()
    }

    pub fn account(&self) -> MethodAccount {
        let direct = "Gillespie's direct method, with every rate kept current";
        if self.options.method == Method::Direct {
            return MethodAccount { name: DIRECT, description: direct.to_owned() };
        }
        if let Some(rule) = self.first_unbounded() {
            let title = self.graph.transitions[rule].title();
            return MethodAccount {
                name: DIRECT,
                description: format!("{direct}, since `{title}` has no finite bound"),
            };
        }
        let description = match self.layout {
            SiteLayout::Lattice => "sites picked uniformly within a state and thinned, at constant cost an event",
            SiteLayout::Listed { .. } | SiteLayout::Drawn { .. } => {
                "thinning against proved brackets of the kernel sums"
            }
        };
        MethodAccount { name: THINNING, description: description.to_owned() }
    }

    /// The first transition whose rate has no finite bound, if there is one.
    fn first_unbounded(&self) -> Option<TransitionId> {
        let range = |&symbol: &Symbol| match symbol {
            Symbol::Time => Interval::point(0.0),
            Symbol::Global(_) => Interval::new(1.0 / self.sites as f64, 1.0),
            Symbol::Sum(sum) => self.kernel_in(sum).sum_range(self.share),
            Symbol::State(_) | unchanging_symbol!() => self.graph.range(symbol),
        };
        TransitionId::all(self.rates.len()).find(|&rule| self.rates[rule].clone().bound(range).high == f64::INFINITY)
    }
}
