//! One replicate's sites, and true kernel sums and rates over them.

use super::{Form, Ground, Terrain};
use crate::error::{Error, Result};
use crate::expr::Program;
use crate::graph::{KernelForm, Start, Symbol, Weigher};
use crate::graph::{KernelId, StateId, SumId};
use crate::results::{Fields, Individuals};
use crate::simulate::Stream;
use crate::simulate::window::is_rate;
use crate::space::PlaceId;
use crate::space::{CellRun, Location, Point, Profile, Sorted};
use rand::RngExt;
use std::sync::Arc;

/// The state of a lattice node that lies outside the space.
pub const NO_SITE: u16 = u16::MAX;

#[derive(Clone)]
pub struct Landscape<'t> {
    pub terrain: &'t Terrain<'t>,
    pub time: f64,
    pub events: u64,
    /// By node on a lattice, and otherwise in the order of `sorted`.
    pub states: Vec<u16>,
    pub totals: Vec<usize>,
    /// Empty on a lattice.
    pub sorted: Arc<Sorted>,
    pub weighers: Vec<Weigher<'t>>,
}

impl<'t> Landscape<'t> {
    pub fn start(terrain: &'t Terrain<'t>, rng: &mut Stream) -> Result<Self> {
        let graph = terrain.graph;
        let sorted = match &terrain.ground {
            Ground::Lattice => Arc::default(),
            Ground::Listed(_, sorted) => sorted.clone(),
            Ground::Drawn(cells, density) => {
                let mut density = density.clone();
                let mut draw = || {
                    density
                        .as_mut()
                        .map(|density| density.draw(rng))
                        .unwrap_or_else(|| Ok(terrain.domain.uniform_point(rng)))
                };
                Arc::new(cells.sort(&(0..terrain.count).map(|_| draw()).collect::<Result<Vec<Point>>>()?))
            }
        };
        let weighers = KernelId::all(graph.kernels.len()).map(|kernel| Weigher::new(graph, kernel)).collect();
        let mut landscape = Self {
            terrain,
            time: 0.0,
            events: 0,
            states: Vec::new(),
            totals: vec![0; graph.states.len()],
            sorted,
            weighers,
        };
        landscape.states = match &graph.start {
            Start::SiteStates(states) => {
                landscape.sorted.origins.iter().map(|&origin| states[origin as usize]).collect()
            }
            _ => landscape.draw_states(rng)?,
        };
        landscape
            .states
            .iter()
            .filter(|&&state| state != NO_SITE)
            .for_each(|&state| landscape.totals[state as usize] += 1);
        Ok(landscape)
    }

    fn draw_states(&self, rng: &mut Stream) -> Result<Vec<u16>> {
        let graph = self.terrain.graph;
        let Start::Probabilities { formulas, .. } = &graph.start else {
            unreachable!("sites start from probabilities")
        };
        let (mut program, mut chances) = (self.terrain.start.clone(), vec![0.0; formulas.len()]);
        let draws = formulas.iter().any(|formula| formula.has_draw());
        let mut states = vec![NO_SITE; graph.space.places().max(self.sorted.points.len())];
        for (site, state) in
            states.iter_mut().enumerate().filter(|(site, _)| graph.space.has_place(PlaceId::new(*site)))
        {
            let location = self.locate(site);
            let read = |symbol: &Symbol| graph.read_local(*symbol, &location);
            program.run(read);
            for (index, chance) in chances.iter_mut().enumerate() {
                *chance = if draws { formulas[index].sample(rng, read) } else { program.output(index) };
            }
            graph.start_probabilities(&location, &mut chances)?;
            let mut level = rng.random::<f64>();
            for (index, &chance) in chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
                *state = if level >= 0.0 { index as u16 } else { *state };
                level -= chance;
            }
        }
        Ok(states)
    }

    pub fn sites(&self) -> impl Iterator<Item = (usize, StateId)> {
        self.states
            .iter()
            .enumerate()
            .filter(|(_, state)| **state != NO_SITE)
            .map(|(site, &state)| (site, StateId::new(state as usize)))
    }

    #[inline]
    pub fn locate(&self, site: usize) -> Location {
        self.sorted
            .points
            .get(site)
            .map_or_else(|| self.terrain.graph.space.locate(PlaceId::new(site)), |&point| Location::at(point))
    }

    #[inline]
    pub fn change(&mut self, site: usize, to: StateId) {
        self.totals[self.states[site] as usize] -= 1;
        self.totals[to] += 1;
        (self.states[site], self.events) = (to.index() as u16, self.events + 1);
    }

    /// What a site, with its own images, would add to its own sum.
    pub fn own_weight(&mut self, site: usize, kernel: KernelId) -> f64 {
        let terrain = self.terrain;
        if let Form::Lattice { from_focal, .. } = &terrain.neighbourhood(kernel).form {
            return from_focal.own_weight(PlaceId::new(site));
        }
        let (here, mut weight) = (self.locate(site), 0.0);
        terrain.domain.images(here.point, here.point, terrain.graph.kernels[kernel].reach, |offset| {
            weight += self.weighers[kernel].weight(&here, &here, offset);
        });
        weight * terrain.share
    }

    /// The focal site's own term in a kernel sum.
    #[inline]
    pub fn own_part(&mut self, site: usize, sum: SumId) -> f64 {
        let own = &self.terrain.graph.sums[sum];
        if own.all && own.states[0].index() == self.states[site] as usize {
            self.own_weight(site, own.kernel)
        } else {
            0.0
        }
    }

    /// Visits the other sites whose sums count this one, with its weight there. One may come several times.
    pub fn readers(&mut self, site: usize, kernel: KernelId, mut visit: impl FnMut(usize, f64)) {
        let terrain = self.terrain;
        match &terrain.neighbourhood(kernel).form {
            Form::Lattice { to_focal, .. } => to_focal.row(PlaceId::new(site), |focal, weight| {
                if focal.index() != site {
                    visit(focal.index(), weight);
                }
            }),
            Form::Scatter(stencil) => {
                let (here, points, weigher) = (self.locate(site), &self.sorted.points, &mut self.weighers[kernel]);
                terrain.cells().visit(&self.sorted, here.point, &stencil.runs, |stretch, view| {
                    for focal in stretch.filter(|&focal| focal != site) {
                        let weight =
                            weigher.weight(&Location::at(points[focal]), &here, view.offset_from(points[focal]));
                        if weight != 0.0 {
                            visit(focal, weight * terrain.share);
                        }
                    }
                });
            }
        }
    }

    /// The kernel summed over the other sites in some runs of cells, if their state is `wanted`.
    #[inline]
    pub fn sum_over(&mut self, site: usize, kernel: KernelId, runs: &[CellRun], wanted: impl Fn(u16) -> bool) -> f64 {
        let (terrain, here, mut total) = (self.terrain, self.sorted.points[site], 0.0);
        // Hiding the focal site spares the loops a test.
        let own_state = std::mem::replace(&mut self.states[site], NO_SITE);
        let (points, states, weigher) = (&self.sorted.points, &self.states, &mut self.weighers[kernel]);
        if let KernelForm::BuiltIn { profile: Profile::Disc(radius), peak, .. } = terrain.graph.kernels[kernel].form {
            let (limit, mut inside) = (Weigher::squared_reach(radius), 0_u64);
            terrain.cells().visit(&self.sorted, here, runs, |stretch, view| {
                for (&other, &state) in points[stretch.clone()].iter().zip(&states[stretch]) {
                    let [dx, dy] = view.offset_to(other);
                    inside += u64::from(wanted(state) & (dx * dx + dy * dy <= limit));
                }
            });
            total = peak * inside as f64;
        } else {
            terrain.cells().visit(&self.sorted, here, runs, |stretch, view| {
                for (&other, _) in
                    points[stretch.clone()].iter().zip(&states[stretch]).filter(|(_, state)| wanted(**state))
                {
                    total += weigher.weight(&Location::at(here), &Location::at(other), view.offset_to(other));
                }
            });
        }
        self.states[site] = own_state;
        total * terrain.share
    }

    /// A kernel sum, added up afresh.
    #[inline]
    pub fn true_sum(&mut self, site: usize, sum: SumId) -> f64 {
        let own = &self.terrain.graph.sums[sum];
        let (state, mut others) = (own.states[0].index() as u16, 0.0);
        match &self.terrain.neighbourhood(own.kernel).form {
            Form::Lattice { from_focal, .. } => from_focal.row(PlaceId::new(site), |other, weight| {
                others += weight * f64::from((self.states[other] == state) & (other.index() != site));
            }),
            Form::Scatter(stencil) => others = self.sum_over(site, own.kernel, &stencil.runs, |other| other == state),
        }
        others + self.own_part(site, sum)
    }

    /// The value at a site of anything but a kernel sum.
    #[inline]
    pub fn read(&self, site: usize, symbol: Symbol) -> f64 {
        match symbol {
            Symbol::Time => self.time,
            Symbol::Global(state) => self.totals[state] as f64 / self.terrain.count as f64,
            _ => self.terrain.graph.read_local(symbol, &self.locate(site)),
        }
    }

    /// The true value of a rate, with `sum` giving the kernel sums. A bad one is an error of this rule.
    #[inline]
    pub fn rate(
        &mut self,
        site: usize,
        rule: usize,
        program: &mut Program<Symbol>,
        sum: impl Fn(&mut Self, SumId) -> f64,
    ) -> Result<f64> {
        let rate = program
            .value(|&symbol| if let Symbol::Sum(index) = symbol { sum(self, index) } else { self.read(site, symbol) });
        if is_rate(rate) { Ok(rate) } else { Err(self.bad_rate(site, rule, rate)) }
    }

    #[cold]
    pub fn bad_rate(&mut self, site: usize, rule: usize, rate: f64) -> Error {
        let graph = self.terrain.graph;
        graph.bad_rate(
            &graph.transitions[rule],
            rate,
            self.time,
            &graph.describe_location(&self.locate(site)),
            |symbol| {
                if let Symbol::Sum(sum) = symbol { self.true_sum(site, sum) } else { self.read(site, symbol) }
            },
        )
    }

    pub fn fields(&self) -> Fields {
        if matches!(self.terrain.ground, Ground::Lattice) {
            return Fields::on_places(self.terrain.graph, |place, state| {
                f64::from(self.states[place] as usize == state.index())
            });
        }
        let mut order = vec![0; self.states.len()];
        self.sorted.origins.iter().enumerate().for_each(|(site, &origin)| order[origin as usize] = site);
        let column = |axis: usize| {
            (["x", "y"][axis].to_owned(), order.iter().map(|&site| self.sorted.points[site][axis]).collect())
        };
        Fields::Individuals(Individuals {
            states: order.iter().map(|&site| self.states[site]).collect(),
            ids: (1..=order.len() as u64).collect(),
            parents: Vec::new(),
            columns: (0..self.terrain.domain.dimensions).map(column).collect(),
        })
    }
}
