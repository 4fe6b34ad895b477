//! Cell lists: the individuals of one state, filed by the cell that they stand in.

use super::grid::{Cell, Grid, Image};
use super::population::Individual;
use crate::simulate::Stream;
use crate::simulate::sum_tree::SumTree;
use crate::space::Point;
use rand::RngExt;

/// Where there are far more cells than individuals, distant cells share a bed, so that memory follows the population
/// and not the area. Cells within one search never do, and a stranger from afar is out of every kernel's reach.
#[derive(Clone)]
pub struct Beds<'e> {
    pub grid: &'e Grid,
    stride: i64,
    mask: i64,
    beds: Vec<Bed>,
    /// Kept apart, so that they stay in the cache: most proposals are rejected on sizes alone.
    sizes: Vec<u32>,
    /// The members of all beds, each bed's together.
    members: Vec<Member>,
    /// By individual.
    places: Vec<Seat>,
    /// The beds that hold one individual, two, and so on up to the fullest.
    by_size: Vec<Vec<u32>>,
    /// For each of those lists, the sum of the squares of its beds' sizes; and how many lists that has room for.
    squares: SumTree,
    square_room: usize,
    sum_of_squares: u64,
}

/// A bed, and a rank in it.
pub type Seat = [u32; 2];

/// It repeats the individual's place, which saves a trip to memory for every neighbour.
#[derive(Clone, Copy, Default)]
pub struct Member {
    pub point: Point,
    pub index: u32,
}

#[derive(Clone, Copy, Default)]
struct Bed {
    start: u32,
    room: u32,
    /// Its place in the list of beds of its size.
    rank: u32,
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
            beds: vec![Bed::default(); count as usize],
            sizes: vec![0; count as usize],
            members: Vec::new(),
            places: Vec::with_capacity(individuals.len()),
            by_size: Vec::new(),
            squares: SumTree::new(8),
            square_room: 8,
            sum_of_squares: 0,
        };
        individuals.iter().for_each(|individual| beds.push(individual.point));
        beds
    }

    /// Whether the population has outgrown the beds, or moved on and left most of their room unused.
    #[inline]
    pub fn is_outgrown(&self) -> bool {
        (self.mask > 0 && self.places.len() > self.beds.len())
            || self.members.len() > 5 * self.places.len() + self.beds.len() / 2 + 64
    }

    #[inline]
    fn bed_of(&self, cell: Cell) -> usize {
        ((cell[1] * self.stride + cell[0]) & self.mask) as usize
    }

    #[inline]
    fn members_of(&self, bed: usize) -> &[Member] {
        &self.members[self.beds[bed].start as usize..][..self.sizes[bed] as usize]
    }

    /// Files the next individual.
    #[inline]
    pub fn push(&mut self, point: Point) {
        let index = self.bed_of(self.grid.cell(point));
        let (bed, rank) = (&mut self.beds[index], self.sizes[index]);
        if rank == bed.room {
            let start = self.members.len();
            self.members.extend_from_within(bed.start as usize..(bed.start + rank) as usize);
            (bed.start, bed.room) = (start as u32, (2 * bed.room).max(2));
            self.members.resize(start + bed.room as usize, Member::default());
        }
        self.members[(bed.start + rank) as usize] = Member { point, index: self.places.len() as u32 };
        self.places.push([index as u32, rank]);
        self.resize(index, rank + 1);
    }

    /// The last individual takes the number of the one removed.
    #[inline]
    pub fn swap_remove(&mut self, individual: usize) {
        let [index, rank] = self.places[individual];
        let (start, size) = (self.beds[index as usize].start, self.sizes[index as usize]);
        let bedfellow = self.members[(start + size - 1) as usize];
        self.members[(start + rank) as usize] = bedfellow;
        self.places[bedfellow.index as usize][1] = rank;
        self.resize(index as usize, size - 1);
        self.places.swap_remove(individual);
        if let Some(&[index, rank]) = self.places.get(individual) {
            self.members[(self.beds[index as usize].start + rank) as usize].index = individual as u32;
        }
    }

    #[inline]
    fn resize(&mut self, index: usize, size: u32) {
        let (before, rank) = (std::mem::replace(&mut self.sizes[index], size), self.beds[index].rank);
        self.sum_of_squares = self.sum_of_squares + u64::from(size).pow(2) - u64::from(before).pow(2);
        if let Some(list) = (before as usize).checked_sub(1) {
            self.by_size[list].swap_remove(rank as usize);
            if let Some(&moved) = self.by_size[list].get(rank as usize) {
                self.beds[moved as usize].rank = rank;
            }
            self.weigh(list);
        }
        if let Some(list) = (size as usize).checked_sub(1) {
            if list == self.by_size.len() {
                self.add_list();
            }
            self.beds[index].rank = self.by_size[list].len() as u32;
            self.by_size[list].push(index as u32);
            self.weigh(list);
        }
        self.by_size.pop_if(|beds| beds.is_empty());
    }

    #[inline]
    fn weigh(&mut self, list: usize) {
        self.squares.set(list, ((list + 1).pow(2) * self.by_size[list].len()) as f64);
    }

    #[cold]
    fn add_list(&mut self) {
        self.by_size.push(Vec::new());
        if self.by_size.len() > self.square_room {
            self.square_room *= 8;
            self.squares = SumTree::new(self.square_room);
            (0..self.by_size.len()).for_each(|list| self.weigh(list));
        }
    }

    #[inline]
    pub fn fullest(&self) -> f64 {
        self.by_size.len() as f64
    }

    #[inline]
    pub fn sum_of_squares(&self) -> f64 {
        self.sum_of_squares as f64
    }

    /// Anyone, each with the same chance.
    #[inline]
    pub fn pick_any(&self, rng: &mut Stream) -> Seat {
        self.places[rng.random_range(0..self.places.len() as u32) as usize]
    }

    /// Someone, with a chance in proportion to the size of its bed; and that size.
    #[inline]
    pub fn pick_crowded(&mut self, rng: &mut Stream) -> Option<(Seat, f64)> {
        let total = self.squares.settle();
        let (list, _) = self.squares.find(total * rng.random::<f64>());
        let beds = self.by_size.get(list).filter(|beds| !beds.is_empty())?;
        let bed = beds[rng.random_range(0..beds.len() as u32) as usize];
        Some(([bed, rng.random_range(0..=list as u32)], (list + 1) as f64))
    }

    #[inline]
    pub fn member(&self, [bed, rank]: Seat) -> Member {
        self.members[(self.beds[bed as usize].start + rank) as usize]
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
        Some((bed as u32, self.sizes[bed], [across, up]))
    }

    /// Everyone, with neighbours near each other in the list.
    pub fn in_order(&self) -> impl Iterator<Item = usize> {
        (0..self.beds.len()).flat_map(|bed| self.members_of(bed)).map(|member| member.index as usize)
    }

    /// Visits each individual or image within reach of a point, with the offset to it. Gives how many it looked at.
    #[inline]
    pub fn around(&self, point: Point, mut visit: impl FnMut(usize, Point, [Image; 2])) -> usize {
        let (farthest, mut seen) = (self.grid.reach.powi(2) * (1.0 + 1e-12), 0);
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
    use crate::space::{Boundary, Domain};
    use rand::SeedableRng;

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
