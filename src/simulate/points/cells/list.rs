//! A cell list: the individuals of one state, listed by the cell that they stand in.
//!
//! Each cell's individuals are stored together in a *bucket*. Where there are far more cells than individuals, distant
//! cells share a bucket (a spatial hash), so that memory follows the population and not the area. Cells within one
//! search never share, so whoever else is in a bucket is out of every kernel's reach.

use super::grid::{CellImage, CellIndex, PointGrid};
use super::occupancy::Occupancy;
use crate::expr::prefetch;
use crate::simulate::points::individual::Individual;
use crate::simulate::points::tuning::{MOST_PLACES_PER_MEMBER, MOST_SPARE_PLACES, SPARE_ROOM};
use crate::space::{Point, squared_length, squared_reach};

/// The mask with every bit set, under which each cell has a bucket of its own.
const UNSHARED: i64 = -1;

#[derive(Clone)]
pub struct CellList<'m> {
    pub grid: &'m PointGrid,
    /// A cell's bucket is `(row * stride + column) & mask`.
    stride: i64,
    mask: i64,
    pub occupancy: Occupancy,
    /// The members of all buckets, each bucket's together.
    members: Vec<BucketMember>,
    /// By individual.
    slots: Vec<CellSlot>,
}

/// Where an individual is in the list: a bucket, and a rank in it.
#[derive(Clone, Copy)]
pub struct CellSlot {
    pub bucket: u32,
    pub rank: u32,
}

/// It repeats the individual's place, which saves a trip to memory for every neighbour.
#[derive(Clone, Copy, Default)]
pub struct BucketMember {
    pub point: Point,
    /// In the population.
    pub index: u32,
}

/// What is stored for a cell, which may lie beyond the edge.
pub struct CellContents {
    pub bucket: u32,
    pub size: u32,
    /// The image of the bucket's members that the cell holds.
    pub image: CellImage,
}

impl<'m> CellList<'m> {
    pub fn new(grid: &'m PointGrid, individuals: &[Individual]) -> Self {
        // The block of cells in which none may share: one search, and a cell more on each side.
        let [block_columns, block_rows] = grid.span.map(|steps| 2 * steps + 3);
        let wanted = (individuals.len() + SPARE_ROOM).next_power_of_two() as i64;
        // An odd stride near the square root spreads both a patch and a line of cells over the buckets.
        let shared_stride = (wanted.isqrt() * 5 / 8).max(block_columns) | 1;
        let shared_buckets = wanted.max(((shared_stride * block_rows) as u64).next_power_of_two() as i64);

        let shares = grid.cell_count() > 2 * shared_buckets;
        let buckets = if shares { shared_buckets } else { grid.cell_count() };
        let mut list = Self {
            grid,
            stride: if shares { shared_stride } else { grid.cells[0] },
            mask: if shares { shared_buckets - 1 } else { UNSHARED },
            occupancy: Occupancy::new(buckets as usize),
            members: Vec::new(),
            slots: Vec::with_capacity(individuals.len()),
        };
        for individual in individuals {
            list.push(individual.point);
        }
        list
    }

    /// Whether the population has outgrown the buckets, or moved on and left most of their room unused.
    #[inline]
    pub fn needs_rebuilding(&self) -> bool {
        let individuals = self.slots.len();
        let buckets = self.occupancy.buckets.len();
        let is_outgrown = self.mask != UNSHARED && individuals > buckets;
        is_outgrown || self.members.len() > MOST_PLACES_PER_MEMBER * individuals + buckets / 2 + MOST_SPARE_PLACES
    }

    #[inline]
    fn bucket_of(&self, [column, row]: CellIndex) -> usize {
        ((row * self.stride + column) & self.mask) as usize
    }

    #[inline]
    fn members_of(&self, bucket: usize) -> &[BucketMember] {
        let start = self.occupancy.buckets[bucket].start as usize;
        &self.members[start..][..self.occupancy.size(bucket) as usize]
    }

    /// Where a slot is in `members`.
    #[inline]
    fn position(&self, slot: CellSlot) -> usize {
        (self.occupancy.buckets[slot.bucket as usize].start + slot.rank) as usize
    }

    /// Lists the population's next individual.
    #[inline]
    pub fn push(&mut self, point: Point) {
        let index = self.bucket_of(self.grid.cell(point));
        let rank = self.occupancy.size(index);
        let bucket = &mut self.occupancy.buckets[index];
        if rank == bucket.capacity {
            // The bucket moves to the end of the store, with twice the room.
            let start = self.members.len();
            self.members.extend_from_within(bucket.start as usize..(bucket.start + rank) as usize);
            bucket.start = start as u32;
            bucket.capacity = (2 * bucket.capacity).max(2);
            self.members.resize(start + bucket.capacity as usize, BucketMember::default());
        }
        self.members[(bucket.start + rank) as usize] = BucketMember { point, index: self.slots.len() as u32 };
        self.slots.push(CellSlot { bucket: index as u32, rank });
        self.occupancy.grow(index);
    }

    /// The last individual takes the number of the one removed.
    #[inline]
    pub fn swap_remove(&mut self, individual: usize) {
        // The bucket's last member fills the gap.
        let CellSlot { bucket, rank } = self.slots[individual];
        let start = self.occupancy.buckets[bucket as usize].start;
        let size = self.occupancy.size(bucket as usize);
        let last_member = self.members[(start + size - 1) as usize];
        self.members[(start + rank) as usize] = last_member;
        self.slots[last_member.index as usize].rank = rank;
        self.occupancy.shrink(bucket as usize);

        self.slots.swap_remove(individual);
        if let Some(&renumbered) = self.slots.get(individual) {
            let position = self.position(renumbered);
            self.members[position].index = individual as u32;
        }
    }

    /// The size of the fullest bucket.
    #[inline]
    pub fn fullest(&self) -> f64 {
        self.occupancy.fullest()
    }

    /// The sum of the squares of the buckets' sizes.
    #[inline]
    pub fn sum_of_squares(&self) -> f64 {
        self.occupancy.sum_of_squares()
    }

    #[inline]
    pub fn slot(&self, individual: usize) -> &CellSlot {
        &self.slots[individual]
    }

    /// Starts to fetch a bucket's first few members, which may lie in two lines of the cache.
    #[inline]
    pub fn prefetch_bucket(&self, bucket: u32) {
        let start = self.occupancy.buckets[bucket as usize].start as usize;
        for position in [start, start + 2] {
            if let Some(member) = self.members.get(position) {
                prefetch(member);
            }
        }
    }

    #[inline]
    pub fn member(&self, slot: CellSlot) -> BucketMember {
        self.members[self.position(slot)]
    }

    /// The cell that a slot's member stands in.
    #[inline]
    pub fn cell(&self, slot: CellSlot) -> CellIndex {
        if self.mask == UNSHARED {
            let columns = self.stride as u32;
            [i64::from(slot.bucket % columns), i64::from(slot.bucket / columns)]
        } else {
            self.grid.cell(self.member(slot).point)
        }
    }

    /// None beyond an edge without images.
    #[inline]
    pub fn contents(&self, cell: CellIndex) -> Option<CellContents> {
        let (cell, image) = self.grid.fold_cell(cell)?;
        let bucket = self.bucket_of(cell);
        Some(CellContents { bucket: bucket as u32, size: self.occupancy.size(bucket), image })
    }

    /// Everyone's number, with neighbours near each other.
    pub fn in_spatial_order(&self) -> impl Iterator<Item = usize> {
        let members = (0..self.occupancy.buckets.len()).flat_map(|bucket| self.members_of(bucket));
        members.map(|member| member.index as usize)
    }

    /// Visits each individual or image within reach of a point, with its number and the offset to it. Gives how many
    /// cells and individuals it looked at.
    #[inline]
    pub fn around(&self, point: Point, mut visit: impl FnMut(usize, Point, CellImage)) -> usize {
        let farthest_squared = squared_reach(self.grid.reach);
        let columns = self.grid.within_reach(point, 0);
        let mut looked_at = 0;
        for (row, up) in self.grid.within_reach(point, 1).filter_map(|row| self.grid.fold(1, row)) {
            for (column, across) in columns.clone().filter_map(|column| self.grid.fold(0, column)) {
                let image = CellImage { across, up };
                let members = self.members_of(self.bucket_of([column, row]));
                looked_at += 1 + members.len();
                for member in members {
                    let offset = image.offset(point, member.point);
                    if squared_length(offset) <= farthest_squared {
                        visit(member.index as usize, offset, image);
                    }
                }
            }
        }
        looked_at
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::engine::Stream;
    use crate::space::{Boundary, Domain};
    use rand::{RngExt, SeedableRng};

    /// Goes through every boundary, on a line and in a plane, from smaller than a kernel to vast.
    fn domain_for(round: usize) -> Domain {
        let boundary = [Boundary::Periodic, Boundary::Reflecting, Boundary::Open][round % 3];
        let side = [0.3, 5.0, 400.0][round / 6 % 3];
        if round.is_multiple_of(2) {
            Domain { dimensions: 1, low: [-1.0, -0.5], high: [side, 0.5], boundary, outline: None }
        } else {
            Domain { dimensions: 2, low: [-1.0, 0.0], high: [side, side], boundary, outline: None }
        }
    }

    /// One individual on the upper corner, and forty near it or its images.
    fn cluster_at_corner(domain: &Domain, rng: &mut Stream) -> Vec<Individual> {
        let corner = [domain.high[0], if domain.dimensions == 1 { 0.0 } else { domain.high[1] }];
        let mut individuals = vec![Individual { point: corner, id: 0, parent: 0 }];
        for _ in 0..40 {
            let mut near = corner;
            for coordinate in &mut near[..domain.dimensions] {
                *coordinate += rng.random_range(-4.0..4.0);
            }
            let point = domain.fold(near).unwrap_or_else(|| domain.uniform_point(rng));
            individuals.push(Individual { point, id: 0, parent: 0 });
        }
        individuals
    }

    #[test]
    fn a_search_finds_each_image_once() {
        let mut rng = Stream::seed_from_u64(1);
        for round in 0..600 {
            let domain = domain_for(round);
            let reach = rng.random_range(0.5..3.0);
            let grid = PointGrid::new(&domain, reach * rng.random_range(0.2..1.5), reach);
            let mut individuals = cluster_at_corner(&domain, &mut rng);
            let mut list = CellList::new(&grid, &individuals);
            for gone in [7, 3, 38, 20] {
                list.swap_remove(gone);
                individuals.swap_remove(gone);
            }

            for focal in individuals.iter().take(5) {
                let mut found = vec![0; individuals.len()];
                list.around(focal.point, |other, _, _| found[other] += 1);
                let mut wanted = vec![0; individuals.len()];
                for (count, other) in wanted.iter_mut().zip(&individuals) {
                    let count_image = |[dx, dy]: Point| *count += i32::from(dx.hypot(dy) <= reach);
                    domain.images(focal.point, other.point, reach, count_image);
                }
                assert_eq!(found, wanted, "{domain:?}");
            }
        }
    }
}
