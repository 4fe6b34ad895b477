//! Sites that each have their own neighbourhood: on a lattice, or scattered over a line or plane.

mod channels;
mod direct;
mod landscape;
mod lookup;
mod meter;
mod nodes;
mod presence;
mod run;
mod stencil;
mod tally;
#[cfg(test)]
mod tests;
mod thinning;

use super::density::Density;
use super::steps::Steps;
use super::{Engine, Options, Process, Stream};
use crate::error::{Result, caps};
use crate::expr::{Interval, Program};
use crate::graph::{Coupling, Direction, Graph, KernelForm, Sites, Symbol};
use crate::graph::{KernelId, StateId};
use crate::simulate::Method;
use crate::space::PlaceId;
use crate::space::{Boundary, Cells, Domain, Profile, Sorted};
use channels::Channels;
use landscape::Landscape;
use std::sync::Arc;
use stencil::Stencil;

/// What the replicates of a model share.
pub struct Terrain<'g> {
    graph: &'g Graph,
    domain: &'g Domain,
    options: Options,
    /// How many sites there are, and the share of the space that each stands for.
    count: usize,
    share: f64,
    rules: Vec<Rule>,
    rates: Vec<Program<Symbol>>,
    /// By state: the rules that lead out of it.
    exits: Vec<Vec<usize>>,
    ground: Ground<'g>,
    /// By kernel, for those in kernel sums.
    kernels: Vec<Option<Neighbourhood<'g>>>,
    channels: Channels,
    start: Program<Symbol>,
}

#[derive(Clone, Copy)]
struct Rule {
    from: StateId,
    to: StateId,
    timed: bool,
}

enum Ground<'g> {
    Lattice,
    Listed(Cells, Arc<Sorted>),
    Drawn(Cells, Option<Density<'g>>),
}

struct Neighbourhood<'g> {
    form: Form<'g>,
    /// The sites that one site sums over, on average.
    size: f64,
    /// The most that one site can add to another's sum, over all its images.
    pair: f64,
}

enum Form<'g> {
    Lattice { from_focal: Coupling, to_focal: Coupling, mass: Interval, steps: Option<Steps<'g>> },
    Scatter(Stencil),
}

impl<'g> Terrain<'g> {
    pub fn new(graph: &'g Graph, options: Options) -> Result<Self> {
        let (Some(domain), Some(sites)) = (graph.space.domain(), &graph.sites) else {
            unreachable!("these sites have a domain")
        };
        let count = sites.count(&graph.space) as usize;
        caps::afford(count as f64 * (72 + 24 * graph.sums.len()) as f64, &format!("{count} sites"))?;
        let rates: Vec<Program<Symbol>> =
            graph.transitions.iter().map(|transition| graph.compile(&transition.rate)).collect();
        let rules: Vec<Rule> = (graph.transitions.iter().zip(&rates))
            .map(|(own, rate)| Rule {
                from: own.reactants[0].state,
                to: own.products[0].state,
                timed: rate.inputs().contains(&Symbol::Time),
            })
            .collect();
        let mut exits = vec![Vec::new(); graph.states.len()];
        rules.iter().enumerate().for_each(|(index, rule)| exits[rule.from].push(index));
        let is_summed = |kernel: &KernelId| graph.sums.iter().any(|sum| sum.kernel == *kernel);
        let cells = || {
            Cells::new(domain, cell_width(graph, domain, count, KernelId::all(graph.kernels.len()).filter(is_summed)))
        };
        let ground = match sites {
            Sites::Listed(points) => Ground::Listed(cells(), Arc::new(cells().sort(points))),
            Sites::Drawn { density, line, .. } => {
                let title = format!("{}: the density of sites", graph.cite(*line));
                Ground::Drawn(
                    cells(),
                    density.as_ref().map(|formula| Density::new(graph, domain, formula, title)).transpose()?,
                )
            }
            _ => Ground::Lattice,
        };
        let share = graph.share(PlaceId::new(0));
        let kernels = KernelId::all(graph.kernels.len())
            .map(|kernel| is_summed(&kernel).then(|| Neighbourhood::new(graph, domain, &ground, kernel)).transpose());
        let kernels: Vec<Option<Neighbourhood>> = kernels.collect::<Result<_>>()?;
        let channels =
            Channels::new(graph, &rules, |kernel| kernels[kernel].as_ref().is_some_and(Neighbourhood::can_drive));
        let start = match &graph.start {
            crate::graph::Start::Probabilities { formulas, .. } => {
                formulas.iter().map(|formula| graph.resolve(formula)).collect()
            }
            _ => Vec::new(),
        };
        Ok(Self {
            graph,
            domain,
            options,
            count,
            share,
            rules,
            rates,
            exits,
            ground,
            kernels,
            channels,
            start: Program::new(&start),
        })
    }

    #[inline]
    fn neighbourhood(&self, kernel: KernelId) -> &Neighbourhood<'g> {
        self.kernels[kernel].as_ref().expect("every summed kernel has a neighbourhood")
    }

    #[inline]
    fn cells(&self) -> &Cells {
        match &self.ground {
            Ground::Listed(cells, _) | Ground::Drawn(cells, _) => cells,
            Ground::Lattice => unreachable!("only scattered sites have cells"),
        }
    }

    fn is_timed(&self) -> bool {
        self.rules.iter().any(|rule| rule.timed)
    }

    /// Whether some rate reads a state's fraction of the whole space.
    fn reads_global(&self) -> bool {
        self.rates.iter().flat_map(Program::inputs).any(|symbol| matches!(symbol, Symbol::Global(_)))
    }

    /// The sites that one site sums over, on average, under all kernels.
    fn neighbours(&self) -> f64 {
        self.kernels.iter().flatten().map(|own| own.size).sum()
    }

    /// The first transition whose rate has no finite bound, if there is one.
    fn unbounded(&self) -> Option<usize> {
        self.rates.iter().position(|rate| {
            let bound = rate.clone().bound(|&symbol| match symbol {
                Symbol::Time => Interval::point(0.0),
                Symbol::Global(_) => Interval::new(1.0 / self.count as f64, 1.0),
                Symbol::Sum(sum) => self.neighbourhood(self.graph.sums[sum].kernel).mass(self.share),
                _ => self.graph.range(symbol),
            });
            bound.high == f64::INFINITY
        })
    }
}

/// Half the narrowest kernel's width, but no cell should be nearly empty, nor any stencil huge.
fn cell_width(graph: &Graph, domain: &Domain, count: usize, kernels: impl Iterator<Item = KernelId>) -> f64 {
    let longest = (0..domain.dimensions).map(|axis| domain.length(axis)).fold(0.0, f64::max);
    let (mut narrowest, mut farthest) = (longest, 0.0_f64);
    for kernel in kernels.map(|kernel| &graph.kernels[kernel]) {
        let reach = if domain.boundary.has_images() { kernel.reach } else { kernel.reach.min(longest) };
        narrowest = narrowest.min(match kernel.form {
            KernelForm::BuiltIn { profile: Profile::Gaussian(width) | Profile::Exponential(width), .. } => width / 2.0,
            _ => reach / 6.0,
        });
        farthest = farthest.max(reach);
    }
    let (room, steps) =
        (domain.length(0) * domain.length(1) / count as f64, if domain.dimensions == 1 { 4000.0 } else { 100.0 });
    let spacing = if domain.dimensions == 1 { 8.0 * room } else { (4.0 * room).sqrt().max(longest / count as f64) };
    narrowest.max(spacing).max(farthest / steps)
}

impl<'g> Neighbourhood<'g> {
    fn new(graph: &'g Graph, domain: &'g Domain, ground: &Ground, kernel: KernelId) -> Result<Self> {
        let own = &graph.kernels[kernel];
        let images = |axis: usize| match domain.boundary {
            Boundary::Periodic => (2.001 * own.reach / domain.length(axis)).floor() + 1.0,
            Boundary::Reflecting => 2.0 * ((1.001 * own.reach / domain.length(axis)).floor() + 1.0),
            _ => 1.0,
        };
        let images: f64 = (0..domain.dimensions).map(images).product();
        if let Ground::Listed(cells, _) | Ground::Drawn(cells, _) = ground {
            let stencil = Stencil::new(graph, domain, cells, kernel);
            return Ok(Self {
                size: stencil.size,
                pair: images * stencil.peak * graph.share(PlaceId::new(0)),
                form: Form::Scatter(stencil),
            });
        }
        let [from_focal, to_focal] =
            [Direction::FromFocal, Direction::ToFocal].map(|direction| Coupling::new(graph, kernel, direction));
        let (from_focal, to_focal) = (from_focal?, to_focal?);
        let (mass, mut size) = (from_focal.mass(), 0.0);
        let middle = graph.space.inside_places().nth(graph.space.inside_places().count() / 2).unwrap_or_default();
        from_focal.row(middle, |_, _| size += 1.0);
        let peak =
            from_focal.taps().map_or(mass.high, |taps| images * taps.iter().map(|tap| tap.weight).fold(0.0, f64::max));
        let steps = to_focal.taps().filter(|_| mass.low >= 0.0).map(|taps| Steps::new(domain, taps));
        Ok(Self { form: Form::Lattice { from_focal, to_focal, mass, steps }, size, pair: peak })
    }

    /// The range of its sum at any site, where no cell of a line or plane holds more than this weight of sites.
    fn mass(&self, fullest: f64) -> Interval {
        match &self.form {
            Form::Lattice { mass, .. } => *mass,
            Form::Scatter(stencil) => stencil.whole(fullest),
        }
    }

    /// Whether a source can pick, at constant cost, a site whose sum it adds to.
    fn can_drive(&self) -> bool {
        match &self.form {
            Form::Lattice { steps, .. } => steps.is_some(),
            Form::Scatter(stencil) => stencil.targets.is_some(),
        }
    }
}

impl Engine for Terrain<'_> {
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>> {
        Ok(Box::new(run::Run::new(Landscape::start(self, rng)?)))
    }

    fn method(&self) -> (&'static str, String) {
        let direct = "Gillespie's direct method, with every rate kept current";
        match (self.options.method, self.unbounded(), &self.ground) {
            (Method::Direct, ..) => ("direct", direct.to_owned()),
            (_, Some(rule), _) => {
                ("direct", format!("{direct}, since `{}` has no finite bound", self.graph.transitions[rule].title()))
            }
            (.., Ground::Lattice) => {
                ("thinning", "sites picked uniformly within a state and thinned, at constant cost an event".into())
            }
            _ => ("thinning", "thinning against proved brackets of the kernel sums".into()),
        }
    }
}
