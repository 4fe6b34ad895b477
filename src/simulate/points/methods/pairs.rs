//! Proposing one pair at a time, for a term of a rate that is proportional to a kernel sum.
//!
//! Such a term is a sum over pairs of a focal individual and a rival, so each pair can be an event of its own. No sum
//! is ever formed, and the cost does not depend on how many neighbours there are. A proposal has four stages:
//!
//! 1. One end of the pair, the *near* one, is picked by the [`PairScheme`].
//! 2. A step to the *far* cell is picked by the kernel's ceiling at that step.
//! 3. The scheme has overstated the pairs between the two cells, so the proposal goes on with the share that are real.
//! 4. Any individual in the far cell is picked, and the pair is accepted by the kernel over its ceiling.

use super::lookahead::Lookahead;
use crate::graph::{KernelId, StateId, SumId};
use crate::simulate::alias::{below, scaled};
use crate::simulate::engine::Stream;
use crate::simulate::points::cells::grid::{CellIndex, GridId};
use crate::simulate::points::cells::list::{CellList, CellSlot};
use crate::simulate::points::cells::stencil::{PairStencil, PairStep};
use crate::simulate::points::individual::{Focal, IndividualKey};
use crate::simulate::points::model::PointModel;
use crate::simulate::points::state::PointState;
use crate::simulate::points::tuning::PREFETCH_ABOVE;
use rand::RngExt;
use std::hint::select_unpredictable;

#[derive(Clone)]
pub struct PairSampler<'m> {
    /// None for an arrival.
    focal_state: Option<StateId>,
    pub rival_state: StateId,
    kernel: KernelId,
    grid: GridId,
    /// Whether an individual is its own rival, as in `K[all A]`.
    counts_focal: bool,
    pub stencil: &'m PairStencil,
    scheme: PairScheme,
    draws: Lookahead<PairDraw>,
}

/// Two cells with m focal ones and n rivals hold m·n pairs. Each scheme bounds that by something that one end can
/// tell without looking at the other, so an event changes a single weight.
#[derive(Clone, Copy)]
enum PairScheme {
    /// m times the most rivals in any cell: for a focal state that is rare.
    FocalEnd,
    /// The most focal ones in any cell times n: for rare rivals.
    RivalEnd,
    /// (λ·m² + n²/λ)/2, of which each end proposes its own half. It is local: a cluster raises no one else's bound.
    Symmetric { lambda: f64 },
}

/// The random numbers that pick the two cells of a pair.
#[derive(Default)]
struct PairDraw {
    /// For the near end.
    words: [u64; 2],
    /// Among the stencil's steps.
    step: usize,
    /// Whether the near end is the focal one, where either may be.
    from_focal: bool,
}

/// The cell lists at the two ends of a pair.
#[derive(Clone, Copy)]
struct PairEnds<'a, 'm> {
    near: &'a CellList<'m>,
    far: &'a CellList<'m>,
}

/// The pairs that a scheme proposes between two cells, and how many of them are real, up to a common factor.
struct PairCounts {
    proposed: f64,
    real: f64,
}

impl<'m> PairSampler<'m> {
    pub fn new(replicate: &mut PointState<'m>, focal_state: Option<StateId>, sum: SumId) -> Self {
        let model: &'m PointModel = replicate.model;
        let kernel = model.kernel_of(sum);
        let rival_state = model.rivals_of(sum);
        let grid = model.pair_grid[kernel];
        if let Some(focal_state) = focal_state {
            replicate.populations[focal_state].ensure_cell_list(&model.grids, grid);
            replicate.populations[rival_state].ensure_cell_list(&model.grids, grid);
        }
        Self {
            focal_state,
            rival_state,
            kernel,
            grid,
            counts_focal: model.graph.sums[sum].all,
            stencil: model.stencil(kernel),
            scheme: PairScheme::Symmetric { lambda: 1.0 },
            draws: Lookahead::default(),
        }
    }

    /// Takes the scheme with the fewest proposals, and gives their rate for a coefficient of 1.
    #[inline]
    pub fn rate(&mut self, replicate: &PointState) -> f64 {
        let rivals = &replicate.populations[self.rival_state];
        let pairs = match self.focal_state {
            None => {
                let cell_area: f64 = replicate.model.grids[self.grid].width.iter().product();
                rivals.len() as f64 * cell_area
            }
            Some(state) if state == self.rival_state => rivals.cell_list(self.grid).sum_of_squares(),
            Some(state) => {
                let focals = &replicate.populations[state];
                let focal_list = focals.cell_list(self.grid);
                let rival_list = rivals.cell_list(self.grid);
                let from_focal = focals.len() as f64 * rival_list.fullest();
                let from_rival = rivals.len() as f64 * focal_list.fullest();
                let from_both = (focal_list.sum_of_squares() * rival_list.sum_of_squares()).sqrt();

                let fewest = from_focal.min(from_rival).min(from_both);
                self.scheme = if fewest == from_focal {
                    PairScheme::FocalEnd
                } else if fewest == from_rival {
                    PairScheme::RivalEnd
                } else {
                    // With this λ the two ends propose equally often.
                    PairScheme::Symmetric { lambda: from_both / focal_list.sum_of_squares() }
                };
                fewest
            }
        };
        pairs * self.stencil.total.high
    }

    /// The focal end of a pair, unless the pair is rejected.
    #[inline]
    pub fn propose(&mut self, replicate: &mut PointState, rng: &mut Stream) -> Option<Focal> {
        let stencil = self.stencil;
        let picker = stencil.picker.as_ref()?;
        let Some(focal_state) = self.focal_state else {
            let step = stencil.steps[picker.pick(rng)];
            return self.propose_arrival(replicate, step, rng);
        };
        let draws = self.draws.advance(|| PairDraw {
            words: [rng.random(), rng.random()],
            step: picker.pick(rng),
            from_focal: rng.random(),
        });
        let draw = draws.due;
        let focals = &replicate.populations[focal_state];
        let rivals = &replicate.populations[self.rival_state];
        let outwards = PairEnds { near: focals.cell_list(self.grid), far: rivals.cell_list(self.grid) };

        // 1. The near end.
        let (from_focal, near_slot) = match self.scheme {
            PairScheme::FocalEnd => (true, *outwards.near.slot(scaled(focals.len(), draw.words[0]))),
            PairScheme::RivalEnd => (false, *outwards.far.slot(scaled(rivals.len(), draw.words[0]))),
            PairScheme::Symmetric { .. } => {
                if focals.len() + rivals.len() > PREFETCH_ABOVE {
                    outwards.turned(draws.later.from_focal).near.occupancy.prefetch_pick(draws.later.words);
                    draws.next.prefetch_buckets(stencil, outwards.turned(draws.next.from_focal));
                }
                let occupancy = &outwards.turned(draw.from_focal).near.occupancy;
                let bucket = occupancy.pick(draw.words);
                let rank = below(occupancy.size(bucket) as usize, rng);
                (draw.from_focal, CellSlot { bucket: bucket as u32, rank: rank as u32 })
            }
        };

        // 2. The far cell.
        let ends = outwards.turned(from_focal);
        let step = stencil.steps[draw.step];
        let far_cell = ends.far.contents(cell_after(step, ends.near.cell(near_slot), from_focal))?;
        ends.near.prefetch_bucket(near_slot.bucket);
        ends.far.prefetch_bucket(far_cell.bucket);

        // 3. Whether the pair is real.
        let near_size = ends.near.occupancy.size(near_slot.bucket as usize);
        let counts = self.scheme.counts(near_size, far_cell.size, ends.far, from_focal);
        let level = rng.random::<f64>() * counts.proposed;
        if level >= counts.real {
            return None;
        }

        // 4. The far end, and the kernel.
        let near = ends.near.member(near_slot);
        let far_rank = below(far_cell.size as usize, rng) as u32;
        let far = ends.far.member(CellSlot { bucket: far_cell.bucket, rank: far_rank });
        if focal_state == self.rival_state && near.index == far.index && !self.counts_focal {
            return None;
        }
        let near_to_far = far_cell.image.offset(near.point, far.point);
        let offset = without_branch(from_focal, near_to_far, far_cell.image.reverse(near_to_far));
        let focal = without_branch(from_focal, near, far);
        let rival = without_branch(from_focal, far, near);

        let key = IndividualKey { state: focal_state, index: focal.index as usize };
        let focal = Focal { point: focal.point, key: Some(key) };
        let rival = IndividualKey { state: self.rival_state, index: rival.index as usize };
        let weight = replicate.weight(self.kernel, focal, rival, offset);
        // The level is uniform below the real pairs, and so can be used again.
        is_accepted(weight, level / counts.real, step).then_some(focal)
    }

    /// An arrival has no individual at its focal end: the pair is any rival, and a place in a cell around it.
    fn propose_arrival(&self, replicate: &mut PointState, step: PairStep, rng: &mut Stream) -> Option<Focal> {
        let grid = &replicate.model.grids[self.grid];
        let index = below(replicate.populations[self.rival_state].len(), rng);
        let rival = IndividualKey { state: self.rival_state, index };
        let rival_point = replicate.focal(rival).point;

        let [column, row] = grid.cell(rival_point);
        let (cell, image) = grid.fold_cell([column - step.cells[0], row - step.cells[1]])?;
        let point = grid.point_in(cell, [rng.random(), rng.random()]);
        if !replicate.model.domain.contains(point) {
            return None;
        }

        let focal = Focal::arrival_at(point);
        let offset = image.reverse(image.offset(rival_point, point));
        let weight = replicate.weight(self.kernel, focal, rival, offset);
        is_accepted(weight, rng.random(), step).then_some(focal)
    }
}

impl PairScheme {
    /// For a near and a far cell with so many individuals.
    #[inline(always)]
    fn counts(self, near_size: u32, far_size: u32, far_list: &CellList, from_focal: bool) -> PairCounts {
        match self {
            Self::FocalEnd | Self::RivalEnd => PairCounts { proposed: far_list.fullest(), real: f64::from(far_size) },
            Self::Symmetric { lambda } => {
                // The focal end's number is multiplied by λ.
                let near = f64::from(near_size) * without_branch(from_focal, lambda, 1.0);
                let far = f64::from(far_size) * without_branch(from_focal, 1.0, lambda);
                PairCounts { proposed: near * near + far * far, real: 2.0 * near * far }
            }
        }
    }
}

impl PairEnds<'_, '_> {
    /// Given ends of which the focal one is near, those of a pair that is proposed from the focal end or the other.
    #[inline(always)]
    fn turned(self, from_focal: bool) -> Self {
        select_unpredictable(from_focal, self, Self { near: self.far, far: self.near })
    }
}

impl PairDraw {
    /// Starts to fetch the two buckets that it would pick now.
    #[inline]
    fn prefetch_buckets(&self, stencil: &PairStencil, ends: PairEnds) {
        let bucket = ends.near.occupancy.pick(self.words) as u32;
        ends.near.prefetch_bucket(bucket);
        let near_cell = ends.near.cell(CellSlot { bucket, rank: 0 });
        if let Some(far_cell) = ends.far.contents(cell_after(stencil.steps[self.step], near_cell, self.from_focal)) {
            ends.far.prefetch_bucket(far_cell.bucket);
        }
    }
}

/// A step leads from the focal one to the rival, so from the rival's end it is taken backwards.
#[inline]
fn cell_after(step: PairStep, near: CellIndex, from_focal: bool) -> CellIndex {
    let sign = 2 * i64::from(from_focal) - 1;
    [near[0] + sign * step.cells[0], near[1] + sign * step.cells[1]]
}

/// `share` is uniform between 0 and 1.
#[inline]
fn is_accepted(weight: f64, share: f64, PairStep { ceiling, .. }: PairStep) -> bool {
    debug_assert!(weight <= ceiling * (1.0 + 1e-9), "a kernel is {weight} under a ceiling of {ceiling}");
    share * ceiling < weight
}

/// An `if` for a toss of a coin. The processor would guess half of such branches wrong, so this looks the value up.
#[inline(always)]
fn without_branch<T: Copy>(condition: bool, if_true: T, if_false: T) -> T {
    [if_false, if_true][usize::from(condition)]
}
