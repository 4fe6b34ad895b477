//! Every individual's kernel sums, kept current as its neighbours come and go. The direct method reads them.
//!
//! A sum whose kernel reads a moving trait changes between events, so each sum is kept as a range that holds it over
//! the window of time. For any other kernel the two ends are equal.

use crate::expr::{Interval, Program};
use crate::graph::{Graph, Kernel, KernelForm, KernelId, StateId, SumId, Symbol, Who};
use crate::simulate::points::individual::{Focal, IndividualKey};
use crate::simulate::points::model::PointModel;
use crate::simulate::points::population::{Population, swap_remove_row};
use crate::simulate::points::state::{PointState, pair_weight};
use crate::simulate::points::tuning::WORK_TO_UPDATE_NEIGHBOUR;
use crate::simulate::running_sum::RunningSum;
use crate::space::{Location, Point, squared_length};

#[derive(Clone)]
pub struct NeighbourSums {
    /// By state, a flat table with a row for each individual and a column for each sum that its rates read.
    tables: Vec<Vec<SumRange>>,
    /// By kernel, for those that read a moving trait.
    moving_kernels: Vec<Option<Program<Symbol>>>,
    /// The times over which the ranges hold.
    times: Interval,
    /// Those whose sums have changed, so that their rates have to be found again.
    pub changed: Vec<IndividualKey>,
}

#[derive(Clone, Copy, Default)]
struct SumRange {
    low: RunningSum,
    high: RunningSum,
}

/// One pair's term in a sum. Both ends are NaN if it may be undefined.
#[derive(Clone, Copy, PartialEq)]
struct WeightRange {
    low: f64,
    high: f64,
}

/// The two individuals that a kernel is read for.
#[derive(Clone, Copy)]
struct KernelPair {
    focal: IndividualKey,
    other: IndividualKey,
    offset: Point,
}

impl SumRange {
    /// `count` is 1 or −1.
    #[inline]
    fn add(&mut self, count: f64, weight: WeightRange) {
        self.low.add(count, weight.low);
        self.high.add(count, weight.high);
    }
}

impl WeightRange {
    #[inline]
    fn exactly(weight: f64) -> Self {
        Self { low: weight, high: weight }
    }
}

impl NeighbourSums {
    pub fn new(model: &PointModel) -> Self {
        let program_if_moving = |kernel: &Kernel| match &kernel.form {
            KernelForm::Formula { formula, .. } if kernel.reads(|symbol| model.changes_between_events(symbol)) => {
                Some(model.graph.compile(formula))
            }
            KernelForm::Formula { .. } | KernelForm::BuiltIn { .. } | KernelForm::Matrix { .. } => None,
        };
        Self {
            tables: vec![Vec::new(); model.states.len()],
            moving_kernels: model.graph.kernels.iter().map(program_if_moving).collect(),
            times: Interval::ZERO,
            changed: Vec::new(),
        }
    }

    /// Makes the sums hold over these times.
    pub fn renew(&mut self, replicate: &mut PointState, times: Interval) {
        let model = replicate.model;
        self.times = times;
        for (state, compiled) in StateId::enumerate(&model.states) {
            let has_moving_sum = compiled.sums.iter().any(|&sum| self.moving_kernels[model.kernel_of(sum)].is_some());
            let entries = replicate.populations[state].len() * compiled.sums.len();
            if has_moving_sum || self.tables[state].len() != entries {
                self.tables[state].resize(entries, SumRange::default());
                for index in replicate.populations[state].in_spatial_order() {
                    self.recount(replicate, IndividualKey { state, index });
                }
            }
        }
    }

    #[inline]
    fn entry(&self, model: &PointModel, key: IndividualKey, sum: SumId) -> &SumRange {
        let sums = &model.states[key.state].sums;
        let column = sums.iter().position(|&read| read == sum).unwrap_or(0);
        &self.tables[key.state][key.index * sums.len() + column]
    }

    /// For a sum that reads no moving trait.
    #[inline]
    pub fn value(&self, model: &PointModel, key: IndividualKey, sum: SumId) -> f64 {
        self.entry(model, key, sum).low.value()
    }

    pub fn range(&self, model: &PointModel, key: IndividualKey, sum: SumId) -> Interval {
        let entry = self.entry(model, key, sum);
        Interval::spanning(entry.low.value(), entry.high.value())
    }

    /// Works out one individual's sums afresh.
    pub fn recount(&mut self, replicate: &mut PointState, key: IndividualKey) {
        let model = replicate.model;
        let sums = &model.states[key.state].sums;
        for (column, &sum) in sums.iter().enumerate() {
            let counts_focal = model.graph.sums[sum].all;
            let mut total = SumRange::default();
            let add_rival = |rival: IndividualKey, weight: WeightRange| {
                if counts_focal || rival != key {
                    total.add(1.0, weight);
                }
            };
            self.visit_neighbours(replicate, model.kernel_of(sum), key, Who::Focal, model.rivals_of(sum), add_rival);
            self.tables[key.state][key.index * sums.len() + column] = total;
        }
    }

    /// Call it once the individual has been added to the population.
    pub fn insert(&mut self, replicate: &mut PointState, key: IndividualKey) {
        let columns = replicate.model.states[key.state].sums.len();
        self.tables[key.state].resize((key.index + 1) * columns, SumRange::default());
        self.recount(replicate, key);
        self.add_to_neighbours(replicate, key, 1.0);
        self.changed.push(key);
    }

    /// Call it while the individual is still in the population.
    pub fn remove(&mut self, replicate: &mut PointState, key: IndividualKey) {
        self.add_to_neighbours(replicate, key, -1.0);
        let columns = replicate.model.states[key.state].sums.len();
        swap_remove_row(&mut self.tables[key.state], columns, key.index);

        // The last individual is about to take its number.
        let last = IndividualKey { index: replicate.populations[key.state].len() - 1, ..key };
        for changed in &mut self.changed {
            if *changed == last {
                *changed = key;
            }
        }
    }

    /// Adds an individual to the sums of those around it or, with a count of −1, takes it away.
    fn add_to_neighbours(&mut self, replicate: &mut PointState, key: IndividualKey, count: f64) {
        let model = replicate.model;
        let mut changed = std::mem::take(&mut self.changed);
        for (state, compiled) in StateId::enumerate(&model.states) {
            let mut table = std::mem::take(&mut self.tables[state]);
            for (column, &sum) in compiled.sums.iter().enumerate() {
                if model.rivals_of(sum) != key.state {
                    continue;
                }
                self.visit_neighbours(replicate, model.kernel_of(sum), key, Who::Other, state, |neighbour, weight| {
                    if neighbour != key {
                        table[neighbour.index * compiled.sums.len() + column].add(count, weight);
                        changed.push(neighbour);
                    }
                });
            }
            self.tables[state] = table;
        }
        self.changed = changed;
    }

    /// Visits an individual's neighbours in one state with the kernel's weight, where that is not zero. `role` is the
    /// individual's part in each pair.
    #[inline]
    fn visit_neighbours(
        &mut self,
        replicate: &mut PointState,
        kernel: KernelId,
        key: IndividualKey,
        role: Who,
        state: StateId,
        mut visit: impl FnMut(IndividualKey, WeightRange),
    ) {
        let model = replicate.model;
        let grid = model.search_grid[kernel];
        let point = replicate.focal(key).point;
        replicate.populations[state].ensure_cell_list(&model.grids, grid);

        let times = self.times;
        let moving_kernel = &mut self.moving_kernels[kernel];
        let compiled_kernel = &mut replicate.kernels[kernel];
        let populations = &replicate.populations;
        let neighbours = &populations[state];
        let looked_at = neighbours.cell_list(grid).around(point, |index, offset, image| {
            let neighbour = IndividualKey { state, index };
            let pair = match role {
                Who::Focal => KernelPair { focal: key, other: neighbour, offset },
                Who::Other => KernelPair { focal: neighbour, other: key, offset: image.reverse(offset) },
            };
            let weight = match moving_kernel {
                Some(program) => weight_over(times, program, model.graph, kernel, populations, pair),
                None => {
                    let focal_point = if role == Who::Focal { point } else { neighbours.individuals[index].point };
                    let focal = Focal { point: focal_point, key: Some(pair.focal) };
                    let weight =
                        pair_weight(compiled_kernel, populations, replicate.time, focal, pair.other, pair.offset);
                    WeightRange::exactly(weight)
                }
            };
            if weight != WeightRange::exactly(0.0) {
                visit(neighbour, weight);
            }
        });
        replicate.work += WORK_TO_UPDATE_NEIGHBOUR * looked_at as f64;
    }
}

/// A range that holds the kernel for a pair, as their traits move over these times.
fn weight_over(
    times: Interval,
    program: &mut Program<Symbol>,
    graph: &Graph,
    kernel: KernelId,
    populations: &[Population],
    pair: KernelPair,
) -> WeightRange {
    let kernel = &graph.kernels[kernel];
    let offset = pair.offset;
    let dist = squared_length(offset).sqrt();
    if !kernel.reaches(dist) {
        return WeightRange::exactly(0.0);
    }
    let bound = program.bound(|&symbol| {
        let IndividualKey { state, index } = match symbol.who() {
            Who::Focal => pair.focal,
            Who::Other => pair.other,
        };
        match symbol {
            Symbol::Dist => dist.min(kernel.reach).into(),
            Symbol::Offset(axis) => offset[axis].into(),
            Symbol::Trait(name, _) => populations[state].trait_over(index, name, times),
            Symbol::Coordinate(..) | Symbol::Map(..) | Symbol::Param(_) | Symbol::ByPatch(..) | Symbol::Patch(_) => {
                graph.read_local(symbol, &Location::at(populations[state].individuals[index].point)).into()
            }
            // No kernel reads these.
            Symbol::Time | Symbol::State(_) | Symbol::Global(_) | Symbol::Sum(_) => f64::NAN.into(),
        }
    });
    if bound.maybe_nan { WeightRange::exactly(f64::NAN) } else { WeightRange { low: bound.low, high: bound.high } }
}
