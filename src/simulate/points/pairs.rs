//! A term of a rate that is proportional to a kernel sum is a sum over pairs, so one pair is proposed at a time and
//! accepted by the kernel. No sum is ever formed, and the cost does not depend on how many neighbours there are.

use super::ahead::Ahead;
use super::beds::Beds;
use super::grid::{Cell, Image};
use super::plan::Plan;
use super::population::Key;
use super::stencil::Stencil;
use super::world::{Focal, World};
use crate::graph::{KernelId, StateId, SumId};
use crate::simulate::Stream;
use crate::simulate::alias::{below, scaled};
use crate::space::Point;
use rand::RngExt;
use std::hint::select_unpredictable;

#[derive(Clone)]
pub struct Pairs<'e> {
    /// None for an arrival.
    focal: Option<StateId>,
    pub rival: StateId,
    kernel: KernelId,
    grid: usize,
    all: bool,
    pub stencil: &'e Stencil,
    scheme: Scheme,
    draws: Ahead<Draw>,
}

/// What picks the two cells of a pair.
#[derive(Default)]
struct Draw {
    words: [u64; 2],
    step: usize,
    /// Whether the focal end proposes, where either may.
    outwards: bool,
}

/// Two cells with m focal ones and n rivals hold m·n pairs. Each scheme bounds that by something that one end can
/// tell without looking at the other, so an event changes a single weight.
#[derive(Clone, Copy)]
enum Scheme {
    /// m times the most rivals in any cell: for a focal state that is rare.
    Focal,
    /// The most focal ones in any cell times n: for rare rivals.
    Rival,
    /// (λ·m² + n²/λ)/2, of which each end proposes its own half. It is local: a cluster raises no one else's bound.
    Both { lambda: f64 },
}

/// Up to so many individuals at the two ends stay in the cache, and fetching ahead costs more than it saves.
const CACHED: usize = 40_000;

impl<'e> Pairs<'e> {
    pub fn new(world: &mut World<'e>, focal: Option<StateId>, sum: SumId) -> Self {
        let plan: &'e Plan = world.plan;
        let (kernel, rival) = plan.summed(sum);
        let (grid, all) = (plan.pair_grid[kernel], plan.graph.sums[sum].all);
        if let Some(focal) = focal {
            world.populations[focal].file(&plan.grids, grid);
            world.populations[rival].file(&plan.grids, grid);
        }
        let scheme = Scheme::Both { lambda: 1.0 };
        Self { focal, rival, kernel, grid, all, stencil: plan.stencil(kernel), scheme, draws: Ahead::default() }
    }

    /// Takes the scheme with the fewest proposals, and gives their rate for a coefficient of 1.
    #[inline]
    pub fn rate(&mut self, world: &World) -> f64 {
        let rivals = &world.populations[self.rival];
        let pairs = match self.focal {
            None => rivals.len() as f64 * world.plan.grids[self.grid].width.iter().product::<f64>(),
            Some(focal) if focal == self.rival => rivals.beds(self.grid).sum_of_squares(),
            Some(focal) => {
                let focals = &world.populations[focal];
                let [own, other] = [focals, rivals].map(|population| population.beds(self.grid));
                let from_focal = focals.len() as f64 * other.fullest();
                let from_rival = rivals.len() as f64 * own.fullest();
                let from_both = (own.sum_of_squares() * other.sum_of_squares()).sqrt();
                let least = from_focal.min(from_rival).min(from_both);
                self.scheme = match least {
                    _ if least == from_focal => Scheme::Focal,
                    _ if least == from_rival => Scheme::Rival,
                    _ => Scheme::Both { lambda: from_both / own.sum_of_squares() },
                };
                least
            }
        };
        pairs * self.stencil.total.high
    }

    /// The focal end of a pair, unless the pair is rejected.
    #[inline]
    pub fn propose(&mut self, world: &mut World, rng: &mut Stream) -> Option<Focal> {
        let picker = self.stencil.picker.as_ref()?;
        let Some(focal) = self.focal else {
            let (step, ceiling) = self.stencil.steps[picker.pick(rng)];
            return self.propose_place(world, step, ceiling, rng);
        };
        let stencil = self.stencil;
        let [draw, next, later] = self.draws.next(|| Draw {
            words: [rng.random(), rng.random()],
            step: picker.pick(rng),
            outwards: rng.random(),
        });
        let (focals, rivals) =
            (world.populations[focal].beds(self.grid), world.populations[self.rival].beds(self.grid));
        // No branch may hang on a toss of a coin, for the processor would guess half of them wrong.
        let from = |outwards: bool| select_unpredictable(outwards, (focals, rivals), (rivals, focals));
        let any = |state: StateId, beds: &Beds| *beds.seat(scaled(world.populations[state].len(), draw.words[0]));
        let (outwards, seat) = match self.scheme {
            Scheme::Focal => (true, any(focal, focals)),
            Scheme::Rival => (false, any(self.rival, rivals)),
            Scheme::Both { .. } => {
                if world.populations[focal].len() + world.populations[self.rival].len() > CACHED {
                    from(later.outwards).0.crowding.expect(later.words);
                    next.expect(stencil, from(next.outwards));
                }
                let crowding = &from(draw.outwards).0.crowding;
                let bed = crowding.pick(draw.words);
                (draw.outwards, [bed as u32, below(crowding.size(bed) as usize, rng) as u32])
            }
        };
        let ((home, beds), ceiling) = (from(outwards), self.stencil.steps[draw.step].1);
        let (bed, size, images) = beds.at(draw.far_cell(stencil, home.cell(seat), outwards))?;
        home.expect(seat[0]);
        beds.expect(bed);
        let crowd = f64::from(home.crowding.size(seat[0] as usize));
        let found = f64::from(size);
        // The pairs that this scheme proposes between the two cells, and how many of them are real.
        let (proposed, real) = match self.scheme {
            Scheme::Both { lambda } => {
                let (m, n) =
                    (crowd * [1.0, lambda][usize::from(outwards)], found * [lambda, 1.0][usize::from(outwards)]);
                (m * m + n * n, 2.0 * m * n)
            }
            _ => (beds.fullest(), found),
        };
        let level = rng.random::<f64>() * proposed;
        if level >= real {
            return None;
        }
        let ends = [home.member(seat), beds.member([bed, below(size as usize, rng) as u32])];
        if focal == self.rival && ends[0].index == ends[1].index && !self.all {
            return None;
        }
        let offset = offset(images, ends[0].point, ends[1].point);
        let (own, rival) = (ends[usize::from(!outwards)], ends[usize::from(outwards)]);
        let offset = [reversed(images, offset), offset][usize::from(outwards)];
        let focal = Focal { point: own.point, key: Some(Key { state: focal, index: own.index as usize }) };
        self.accept(world, focal, Key { state: self.rival, index: rival.index as usize }, offset, level / real, ceiling)
    }

    /// For an arrival: any rival, and a place in a cell around it.
    fn propose_place(&self, world: &mut World, step: Cell, ceiling: f64, rng: &mut Stream) -> Option<Focal> {
        let (grid, rivals) = (&world.plan.grids[self.grid], world.populations[self.rival].len());
        let rival = Key { state: self.rival, index: below(rivals, rng) };
        let from = world.focal(rival).point;
        let cell = grid.cell(from);
        let ((column, across), (row, up)) = (grid.fold(0, cell[0] - step[0])?, grid.fold(1, cell[1] - step[1])?);
        let point = grid.point_in([column, row], [rng.random(), rng.random()]);
        if !world.plan.domain.contains(point) {
            return None;
        }
        let offset = reversed([across, up], offset([across, up], from, point));
        self.accept(world, Focal { point, key: None }, rival, offset, rng.random(), ceiling)
    }

    #[inline]
    fn accept(
        &self,
        world: &mut World,
        focal: Focal,
        rival: Key,
        offset: Point,
        level: f64,
        ceiling: f64,
    ) -> Option<Focal> {
        let weight = world.weight(self.kernel, focal, rival, offset);
        debug_assert!(weight <= ceiling * (1.0 + 1e-9), "a kernel is {weight} under a ceiling of {ceiling}");
        (level * ceiling < weight).then_some(focal)
    }
}

impl Draw {
    /// Starts to fetch the two beds that it would pick now.
    #[inline]
    fn expect(&self, stencil: &Stencil, (home, beds): (&Beds, &Beds)) {
        let bed = home.crowding.pick(self.words) as u32;
        home.expect(bed);
        if let Some((other, ..)) = beds.at(self.far_cell(stencil, home.cell([bed, 0]), self.outwards)) {
            beds.expect(other);
        }
    }

    #[inline]
    fn far_cell(&self, stencil: &Stencil, near: Cell, outwards: bool) -> Cell {
        let (step, sign) = (stencil.steps[self.step].0, 2 * i64::from(outwards) - 1);
        [near[0] + sign * step[0], near[1] + sign * step[1]]
    }
}

#[inline]
fn offset([across, up]: [Image; 2], from: Point, to: Point) -> Point {
    [across.offset(from[0], to[0]), up.offset(from[1], to[1])]
}

#[inline]
fn reversed([across, up]: [Image; 2], offset: Point) -> Point {
    [across.reverse(offset[0]), up.reverse(offset[1])]
}
