//! Cell lists: the individuals of one state, filed by the cell that they stand in.

use super::crowding::Crowding;
use super::grid::{Cell, Grid, Image};
use super::population::Individual;
use crate::expr::prefetch;
use crate::graph::Weigher;
use crate::space::Point;

/// Where there are far more cells than individuals, distant cells share a bed, so that memory follows the population
/// and not the area. Cells within one search never do, and a stranger from afar is out of every kernel's reach.
#[derive(Clone)]
pub struct Beds<'e> {
    pub grid: &'e Grid,
    stride: i64,
    mask: i64,
    pub crowding: Crowding,
    /// The members of all beds, each bed's together.
    members: Vec<Member>,
    /// By individual.
    places: Vec<Seat>,
}

/// A bed, and a rank in it.
pub type Seat = [u32; 2];

/// It repeats the individual's place, which saves a trip to memory for every neighbour.
#[derive(Clone, Copy, Default)]
pub struct Member {
    pub point: Point,
    pub index: u32,
}

impl<'e> Beds<'e> {
    pub fn new(grid: &'e Grid, individuals: &[Individual]) -> Self {
        let [across, up] = grid.span.map(|steps| 2 * steps + 3);
        let cells = grid.cells[0] * grid.cells[1];
        let wanted = (individuals.len() as u64 + 16).next_power_of_two() as i64;
        // An odd stride near the square root spreads both a patch and a line of cells over the beds.
        let stride = (wanted.isqrt() * 5 / 8).max(across) | 1;
        let shared = wanted.max(((stride * up) as u64).next_power_of_two() as i64);
        let (count, stride, mask) =
            if cells <= 2 * shared { (cells, grid.cells[0], -1) } else { (shared, stride, shared - 1) };
        let mut beds = Self {
            grid,
            stride,
            mask,
            crowding: Crowding::new(count as usize),
            members: Vec::new(),
            places: Vec::with_capacity(individuals.len()),
        };
        individuals.iter().for_each(|individual| beds.push(individual.point));
        beds
    }

    /// Whether the population has outgrown the beds, or moved on and left most of their room unused.
    #[inline]
    pub fn is_outgrown(&self) -> bool {
        (self.mask > 0 && self.places.len() > self.crowding.beds.len())
            || self.members.len() > 5 * self.places.len() + self.crowding.beds.len() / 2 + 64
    }

    #[inline]
    fn bed_of(&self, cell: Cell) -> usize {
        ((cell[1] * self.stride + cell[0]) & self.mask) as usize
    }

    #[inline]
    fn members_of(&self, bed: usize) -> &[Member] {
        &self.members[self.crowding.beds[bed].start as usize..][..self.crowding.size(bed) as usize]
    }

    /// Files the next individual.
    #[inline]
    pub fn push(&mut self, point: Point) {
        let index = self.bed_of(self.grid.cell(point));
        let (rank, bed) = (self.crowding.size(index), &mut self.crowding.beds[index]);
        if rank == bed.room {
            let start = self.members.len();
            self.members.extend_from_within(bed.start as usize..(bed.start + rank) as usize);
            (bed.start, bed.room) = (start as u32, (2 * bed.room).max(2));
            self.members.resize(start + bed.room as usize, Member::default());
        }
        self.members[(bed.start + rank) as usize] = Member { point, index: self.places.len() as u32 };
        self.places.push([index as u32, rank]);
        self.crowding.grow(index);
    }

    /// The last individual takes the number of the one removed.
    #[inline]
    pub fn swap_remove(&mut self, individual: usize) {
        let [index, rank] = self.places[individual];
        let (start, size) = (self.crowding.beds[index as usize].start, self.crowding.size(index as usize));
        let bedfellow = self.members[(start + size - 1) as usize];
        self.members[(start + rank) as usize] = bedfellow;
        self.places[bedfellow.index as usize][1] = rank;
        self.crowding.shrink(index as usize);
        self.places.swap_remove(individual);
        if let Some(&[index, rank]) = self.places.get(individual) {
            self.members[(self.crowding.beds[index as usize].start + rank) as usize].index = individual as u32;
        }
    }

    #[inline]
    pub fn fullest(&self) -> f64 {
        self.crowding.fullest()
    }

    #[inline]
    pub fn sum_of_squares(&self) -> f64 {
        self.crowding.sum_of_squares()
    }

    #[inline]
    pub fn seat(&self, individual: usize) -> &Seat {
        &self.places[individual]
    }

    /// Starts to fetch a bed's members.
    #[inline]
    pub fn expect(&self, bed: u32) {
        let start = self.crowding.beds[bed as usize].start as usize;
        for at in [start, start + 2] {
            self.members.get(at).into_iter().for_each(prefetch);
        }
    }

    #[inline]
    pub fn member(&self, [bed, rank]: Seat) -> Member {
        self.members[(self.crowding.beds[bed as usize].start + rank) as usize]
    }

    #[inline]
    pub fn cell(&self, seat: Seat) -> Cell {
        match self.mask {
            -1 => [i64::from(seat[0] % self.stride as u32), i64::from(seat[0] / self.stride as u32)],
            _ => self.grid.cell(self.member(seat).point),
        }
    }

    /// A cell's bed and its size, and the image of it that the cell holds.
    #[inline]
    pub fn at(&self, cell: Cell) -> Option<(u32, u32, [Image; 2])> {
        let ((column, across), (row, up)) = (self.grid.fold(0, cell[0])?, self.grid.fold(1, cell[1])?);
        let bed = self.bed_of([column, row]);
        Some((bed as u32, self.crowding.size(bed), [across, up]))
    }

    /// Everyone, with neighbours near each other in the list.
    pub fn in_order(&self) -> impl Iterator<Item = usize> {
        (0..self.crowding.beds.len()).flat_map(|bed| self.members_of(bed)).map(|member| member.index as usize)
    }

    /// Visits each individual or image within reach of a point, with the offset to it. Gives how many it looked at.
    #[inline]
    pub fn around(&self, point: Point, mut visit: impl FnMut(usize, Point, [Image; 2])) -> usize {
        let (farthest, mut seen) = (Weigher::squared_reach(self.grid.reach), 0);
        let columns = self.grid.within_reach(point, 0);
        for (row, up) in self.grid.within_reach(point, 1).filter_map(|row| self.grid.fold(1, row)) {
            for (column, across) in columns.clone().filter_map(|column| self.grid.fold(0, column)) {
                let members = self.members_of(self.bed_of([column, row]));
                seen += 1 + members.len();
                for &Member { point: other, index } in members {
                    let offset = [across.offset(point[0], other[0]), up.offset(point[1], other[1])];
                    if offset[0] * offset[0] + offset[1] * offset[1] <= farthest {
                        visit(index as usize, offset, [across, up]);
                    }
                }
            }
        }
        seen
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::Stream;
    use crate::space::{Boundary, Domain};
    use rand::{RngExt, SeedableRng};

    #[test]
    fn a_search_finds_each_image_once() {
        let mut rng = Stream::seed_from_u64(1);
        for round in 0..600 {
            let boundary = [Boundary::Periodic, Boundary::Reflecting, Boundary::Open][round % 3];
            let (dimensions, side) = (1 + round % 2, [0.3, 5.0, 400.0][round / 6 % 3]);
            let (low, high) = if dimensions == 1 { ([-1.0, -0.5], [side, 0.5]) } else { ([-1.0, 0.0], [side, side]) };
            let domain = Domain { dimensions, low, high, boundary, outline: None };
            let reach = rng.random_range(0.5..3.0);
            let grid = Grid::new(&domain, reach * rng.random_range(0.2..1.5), reach);
            let corner = [high[0], if dimensions == 1 { 0.0 } else { high[1] }];
            let mut individuals = vec![Individual { point: corner, id: 0, parent: 0 }];
            for _ in 0..40 {
                let mut near = corner;
                near.iter_mut().take(dimensions).for_each(|x| *x += rng.random_range(-4.0..4.0));
                let point = domain.fold(near).unwrap_or_else(|| domain.uniform_point(&mut rng));
                individuals.push(Individual { point, id: 0, parent: 0 });
            }
            let mut beds = Beds::new(&grid, &individuals);
            for gone in [7, 3, 38, 20] {
                beds.swap_remove(gone);
                individuals.swap_remove(gone);
            }
            for focal in individuals.iter().take(5) {
                let (mut found, mut wanted) = (vec![0; individuals.len()], vec![0; individuals.len()]);
                beds.around(focal.point, |other, _, _| found[other] += 1);
                for (count, other) in wanted.iter_mut().zip(&individuals) {
                    domain
                        .images(focal.point, other.point, reach, |[dx, dy]| *count += i32::from(dx.hypot(dy) <= reach));
                }
                assert_eq!(found, wanted, "{domain:?}");
            }
        }
    }
}
