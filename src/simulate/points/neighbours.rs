//! Every individual's kernel sums, kept current as its neighbours come and go.

use super::plan::Plan;
use super::population::{Key, Population, swap_remove_row};
use super::world::{Focal, World, weigh};
use crate::expr::{Interval, Program};
use crate::graph::{KernelForm, KernelId, StateId, SumId, Symbol, Who};
use crate::simulate::running_sum::RunningSum;
use crate::space::{Location, Point};

/// A sum whose kernel reads a moving trait is kept as a range that holds it over some times.
#[derive(Clone)]
pub struct KeptSums {
    /// By state: a row for each individual, of the lower and upper end of each sum that its rates read.
    rows: Vec<Vec<[RunningSum; 2]>>,
    /// By kernel, for those that read a moving trait.
    flowing: Vec<Option<Program<Symbol>>>,
    times: Interval,
    /// Those whose sums have changed.
    pub touched: Vec<Key>,
}

impl KeptSums {
    pub fn new(world: &World) -> Self {
        let (plan, graph) = (world.plan, world.plan.graph);
        let flowing = graph.kernels.iter().map(|kernel| match &kernel.form {
            KernelForm::Formula { formula, .. } if kernel.reads(|symbol| plan.flows(symbol)) => {
                Some(graph.compile(formula))
            }
            _ => None,
        });
        let rows = vec![Vec::new(); plan.kinds.len()];
        Self { rows, flowing: flowing.collect(), times: Interval::ZERO, touched: Vec::new() }
    }

    /// Makes the sums hold over these times.
    pub fn renew(&mut self, world: &mut World, times: Interval) {
        self.times = times;
        for (state, kind) in StateId::enumerate(&world.plan.kinds) {
            let flows = kind.sums.iter().any(|&sum| self.flowing[world.plan.summed(sum).0].is_some());
            let size = world.populations[state].len();
            if flows || self.rows[state].len() != size * kind.sums.len() {
                self.rows[state].resize(size * kind.sums.len(), Default::default());
                world.populations[state]
                    .in_order()
                    .into_iter()
                    .for_each(|index| self.recount(world, Key { state, index }));
            }
        }
    }

    #[inline]
    fn kept(&self, world: &World, key: Key, sum: SumId) -> &[RunningSum; 2] {
        let sums = &world.plan.kinds[key.state].sums;
        let slot = sums.iter().position(|&own| own == sum).unwrap_or(0);
        &self.rows[key.state][key.index * sums.len() + slot]
    }

    /// For a sum that reads no moving trait.
    #[inline]
    pub fn value(&self, world: &World, key: Key, sum: SumId) -> f64 {
        self.kept(world, key, sum)[0].value()
    }

    pub fn range(&self, world: &World, key: Key, sum: SumId) -> Interval {
        let [low, high] = self.kept(world, key, sum);
        Interval::spanning(low.value(), high.value())
    }

    /// Works out one individual's sums afresh.
    pub fn recount(&mut self, world: &mut World, key: Key) {
        let plan = world.plan;
        let sums = &plan.kinds[key.state].sums;
        for (slot, &sum) in sums.iter().enumerate() {
            let ((kernel, state), all) = (plan.summed(sum), plan.graph.sums[sum].all);
            let mut total = [RunningSum::default(); 2];
            self.pairs(world, kernel, key, state, false, |index, weight| {
                if all || key != (Key { state, index }) {
                    add(&mut total, 1.0, weight);
                }
            });
            self.rows[key.state][key.index * sums.len() + slot] = total;
        }
    }

    pub fn entered(&mut self, world: &mut World, key: Key) {
        let sums = world.plan.kinds[key.state].sums.len();
        self.rows[key.state].resize((key.index + 1) * sums, Default::default());
        self.recount(world, key);
        self.spread(world, key, 1.0);
        self.touched.push(key);
    }

    pub fn leaving(&mut self, world: &mut World, key: Key) {
        self.spread(world, key, -1.0);
        swap_remove_row(&mut self.rows[key.state], world.plan.kinds[key.state].sums.len(), key.index);
        let last = Key { index: world.populations[key.state].len() - 1, ..key };
        self.touched.iter_mut().filter(|touched| **touched == last).for_each(|touched| *touched = key);
    }

    /// Adds an individual to the sums of those around it, or takes it away.
    fn spread(&mut self, world: &mut World, key: Key, count: f64) {
        let (plan, mut touched) = (world.plan, std::mem::take(&mut self.touched));
        for (state, kind) in StateId::enumerate(&plan.kinds) {
            let mut rows = std::mem::take(&mut self.rows[state]);
            for (slot, &sum) in kind.sums.iter().enumerate().filter(|(_, sum)| plan.summed(**sum).1 == key.state) {
                self.pairs(world, plan.summed(sum).0, key, state, true, |index, weight| {
                    if key != (Key { state, index }) {
                        add(&mut rows[index * kind.sums.len() + slot], count, weight);
                        touched.push(Key { state, index });
                    }
                });
            }
            self.rows[state] = rows;
        }
        self.touched = touched;
    }

    /// Visits the neighbours of one state with the kernel's weight, where that is not zero. `inwards` says that the
    /// neighbours are the focal ones.
    #[inline]
    fn pairs(
        &mut self,
        world: &mut World,
        kernel: KernelId,
        key: Key,
        state: StateId,
        inwards: bool,
        mut visit: impl FnMut(usize, [f64; 2]),
    ) {
        let (plan, point, times) = (world.plan, world.focal(key).point, self.times);
        world.populations[state].file(&plan.grids, plan.search_grid[kernel]);
        let (populations, weigher, flowing) =
            (&world.populations, &mut world.weighers[kernel], &mut self.flowing[kernel]);
        let (beds, individuals) = (populations[state].beds(plan.search_grid[kernel]), &populations[state].individuals);
        let seen = beds.around(point, |index, offset, images| {
            let (pair, offset) = match inwards {
                true => ([Key { state, index }, key], [0, 1].map(|axis| images[axis].reverse(offset[axis]))),
                false => ([key, Key { state, index }], offset),
            };
            let weight = match flowing {
                Some(program) => weigh_over(program, plan, populations, kernel, times, pair, offset),
                None => {
                    let focal =
                        Focal { point: if inwards { individuals[index].point } else { point }, key: Some(pair[0]) };
                    [weigh(weigher, populations, world.time, focal, pair[1], offset); 2]
                }
            };
            if weight != [0.0; 2] {
                visit(index, weight);
            }
        });
        world.work += 0.3 * seen as f64;
    }
}

#[inline]
fn add(sum: &mut [RunningSum; 2], count: f64, weight: [f64; 2]) {
    sum[0].add(count, weight[0]);
    sum[1].add(count, weight[1]);
}

/// The ends of a range that holds the kernel for a focal one and another, as their traits move over these times.
fn weigh_over(
    program: &mut Program<Symbol>,
    plan: &Plan,
    populations: &[Population],
    kernel: KernelId,
    times: Interval,
    pair: [Key; 2],
    offset: Point,
) -> [f64; 2] {
    let dist = (offset[0] * offset[0] + offset[1] * offset[1]).sqrt();
    let kernel = &plan.graph.kernels[kernel];
    if !kernel.reaches(dist) {
        return [0.0; 2];
    }
    let bound = program.bound(|&symbol| {
        let Key { state, index } = pair[usize::from(symbol.who() == Who::Other)];
        match symbol {
            Symbol::Dist => dist.min(kernel.reach).into(),
            Symbol::Offset(axis) => offset[axis].into(),
            Symbol::Trait(name, _) => populations[state].trait_over(index, name, times),
            _ => plan.graph.read_local(symbol, &Location::at(populations[state].individuals[index].point)).into(),
        }
    });
    if bound.maybe_nan { [f64::NAN; 2] } else { [bound.low, bound.high] }
}
