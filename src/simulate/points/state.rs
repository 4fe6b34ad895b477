//! The state of one replicate, and the true value of anything that a formula reads in it.

use super::error::PointError;
use super::individual::{Focal, Individual, IndividualKey};
use super::model::PointModel;
use super::motion::state::MotionState;
use super::population::Population;
use super::products::DrawnProducts;
use super::tuning::{BYTES_PER_INDIVIDUAL, BYTES_PER_SUM, BYTES_PER_TRAIT, WORK_TO_SUM_NEIGHBOUR};
use crate::error::{Error, Result, caps};
use crate::expr::Program;
use crate::graph::{CompiledKernel, KernelId, StateId, SumId, Symbol, TransitionId, Who};
use crate::simulate::window::is_rate;
use crate::space::{Location, Point};

#[derive(Clone)]
pub struct PointState<'m> {
    pub model: &'m PointModel<'m>,
    pub time: f64,
    pub events: u64,
    /// By state.
    pub populations: Vec<Population<'m>>,
    /// By kernel.
    pub kernels: Vec<CompiledKernel<'m>>,
    pub motion: MotionState,
    /// Those of the event that is being fired.
    pub products: DrawnProducts,
    /// Effort so far, in candidates or what takes as long. It decides between the methods, where a clock would make
    /// runs unrepeatable.
    pub work: f64,
    last_id: u64,
    /// How many more individuals memory allows.
    room: u64,
}

impl<'m> PointState<'m> {
    /// With no one in it yet.
    pub fn new(model: &'m PointModel<'m>) -> Self {
        let most_traits = model.states.iter().map(|state| state.traits.len()).max().unwrap_or(0);
        let most_sums = model.states.iter().map(|state| state.sums.len()).max().unwrap_or(0);
        let bytes = BYTES_PER_INDIVIDUAL + BYTES_PER_TRAIT * most_traits + BYTES_PER_SUM * most_sums.saturating_sub(1);
        let graph = model.graph;
        Self {
            model,
            time: 0.0,
            events: 0,
            populations: model.states.iter().map(|state| Population::new(&state.traits, model.grids.len())).collect(),
            kernels: KernelId::all(graph.kernels.len()).map(|kernel| CompiledKernel::new(graph, kernel)).collect(),
            motion: MotionState::new(model),
            products: DrawnProducts::default(),
            work: 0.0,
            last_id: 0,
            room: (caps::MEMORY / bytes as f64) as u64,
        }
    }

    /// The individuals in all states.
    pub fn size(&self) -> usize {
        self.populations.iter().map(Population::len).sum()
    }

    /// By state.
    pub fn totals(&self) -> Vec<f64> {
        self.populations.iter().map(|population| population.len() as f64).collect()
    }

    #[inline]
    pub fn focal(&self, key: IndividualKey) -> Focal {
        Focal { point: self.populations[key.state].individuals[key.index].point, key: Some(key) }
    }

    #[inline]
    pub fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// Refuses so many more individuals if memory would not hold them.
    #[inline]
    pub fn check_room(&self, state: StateId, more: f64) -> Result<()> {
        if more <= self.room as f64 { Ok(()) } else { Err(self.out_of_room(state, more)) }
    }

    /// The error names the state that would be the largest.
    #[cold]
    fn out_of_room(&self, growing: StateId, more: f64) -> Error {
        let graph = self.model.graph;
        let mut sizes = self.totals();
        sizes[growing] += more;
        let largest = graph.state_ids().max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(growing);
        Error::from(PointError::TooManyIndividuals {
            file: graph.file.clone(),
            state: graph.states[largest].clone(),
            is_at_start: self.events == 0,
            size: sizes[largest],
            time: self.time,
            limit: self.size() as f64 + self.room as f64,
        })
    }

    /// Call [`Self::check_room`] first.
    #[inline]
    pub fn insert(&mut self, state: StateId, individual: Individual, traits: &[f64]) -> IndividualKey {
        self.room = self.room.saturating_sub(1);
        self.populations[state].push(individual, traits, self.time);
        IndividualKey { state, index: self.populations[state].len() - 1 }
    }

    #[inline]
    pub fn remove(&mut self, key: IndividualKey) {
        self.room += 1;
        self.populations[key.state].swap_remove(key.index);
    }

    /// K(focal, other) now, where `offset` leads to the other or to an image of it.
    #[inline]
    pub fn weight(&mut self, kernel: KernelId, focal: Focal, other: IndividualKey, offset: Point) -> f64 {
        pair_weight(&mut self.kernels[kernel], &self.populations, self.time, focal, other, offset)
    }

    /// A kernel sum, worked out afresh.
    pub fn sum(&mut self, sum: SumId, focal: Focal) -> f64 {
        let kernel = self.model.kernel_of(sum);
        let state = self.model.rivals_of(sum);
        let grid = self.model.search_grid[kernel];
        let counts_focal = self.model.graph.sums[sum].all;
        self.populations[state].ensure_cell_list(&self.model.grids, grid);

        let compiled_kernel = &mut self.kernels[kernel];
        let mut total = 0.0;
        let looked_at = self.populations[state].cell_list(grid).around(focal.point, |index, offset, _| {
            let other = IndividualKey { state, index };
            if counts_focal || focal.key != Some(other) {
                total += pair_weight(compiled_kernel, &self.populations, self.time, focal, other, offset);
            }
        });
        self.work += WORK_TO_SUM_NEIGHBOUR * looked_at as f64;
        total
    }

    /// The value of a symbol now.
    #[inline]
    pub fn read(&mut self, symbol: Symbol, focal: Focal) -> f64 {
        if let Symbol::Sum(sum) = symbol { self.sum(sum, focal) } else { self.read_without_search(symbol, focal) }
    }

    /// The value of anything but a kernel sum. It is NaN for what the focal one does not have.
    #[inline]
    pub fn read_without_search(&self, symbol: Symbol, focal: Focal) -> f64 {
        match symbol {
            Symbol::Time => self.time,
            Symbol::Global(state) | Symbol::State(state) => self.populations[state].len() as f64,
            Symbol::Trait(name, _) => {
                focal.key.map_or(f64::NAN, |key| self.populations[key.state].trait_at(key.index, name, self.time))
            }
            Symbol::Param(_) | Symbol::ByPatch(..) | Symbol::Coordinate(..) | Symbol::Patch(_) | Symbol::Map(..) => {
                self.model.graph.read_local(symbol, &Location::at(focal.point))
            }
            Symbol::Sum(_) | Symbol::Dist | Symbol::Offset(_) => f64::NAN,
        }
    }

    /// The true value of a transition's rate, or of a term of it, which has to be one that a rate may take.
    #[inline]
    pub fn rate(&mut self, program: &mut Program<Symbol>, transition: TransitionId, focal: Focal) -> Result<f64> {
        let rate = program.value(|&symbol| self.read(symbol, focal));
        if is_rate(rate) { Ok(rate) } else { Err(self.bad_rate(transition, focal)) }
    }

    /// The error for a rate that is bad, or that is good here and now but could not be bounded.
    #[cold]
    pub fn bad_rate(&mut self, transition: TransitionId, focal: Focal) -> Error {
        let graph = self.model.graph;
        let transition = &graph.transitions[transition];
        let time = self.time;
        let place = graph.describe_location(&Location::at(focal.point));

        let rate = transition.rate.value(|&symbol| self.read(symbol, focal));
        if !is_rate(rate) {
            return graph.bad_rate(transition, rate, time, &place, |symbol| self.read(symbol, focal));
        }
        PointError::UnboundedRate { origin: graph.cite(transition.line), title: transition.title(), time, place }.into()
    }
}

/// [`PointState::weight`] from its parts, for a caller that has borrowed a cell list.
#[inline(always)]
pub fn pair_weight(
    compiled_kernel: &mut CompiledKernel,
    populations: &[Population],
    time: f64,
    focal: Focal,
    other: IndividualKey,
    offset: Point,
) -> f64 {
    if let Some(weight) = compiled_kernel.built_in(offset) {
        return weight;
    }
    let there = Location::at(populations[other.state].individuals[other.index].point);
    compiled_kernel.weight_with_traits(&Location::at(focal.point), &there, offset, |name, who| {
        let key = match who {
            Who::Focal => focal.key,
            Who::Other => Some(other),
        };
        key.map_or(f64::NAN, |key| populations[key.state].trait_at(key.index, name, time))
    })
}
