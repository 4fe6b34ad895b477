//! How many individuals each bed holds, and picking a bed by the square of that.

use crate::expr::prefetch;
use crate::simulate::alias::scaled;

const FAN: usize = 16;

/// A square is the sum of the odd numbers 2r + 1 over the ranks r below it. So a rank is picked by its odd number
/// times the beds that have it, and then any one of those beds. An event changes a single rank's weight.
#[derive(Clone)]
pub struct Crowding {
    pub beds: Vec<Bed>,
    /// The beds from the fullest down.
    order: Vec<u32>,
    /// For each rank, how many beds have it. The last is 0.
    having: Vec<u32>,
    /// From the leaves up, the weight before each rank or block of ranks. Whole numbers cannot drift.
    levels: Vec<Vec<[f64; FAN]>>,
    squares: f64,
}

/// All that is known of a bed shares a line of the cache.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct Bed {
    /// Where its members are stored, and how many would fit there.
    pub start: u32,
    pub room: u32,
    size: u32,
    /// In the order by size.
    place: u32,
}

/// For each slot of a block, 1 at the slots after it.
static LATER: [[f64; FAN]; FAN] = {
    let (mut later, mut at) = ([[0.0; FAN]; FAN], 0);
    while at < FAN * FAN {
        later[at / FAN][at % FAN] = if at % FAN > at / FAN { 1.0 } else { 0.0 };
        at += 1;
    }
    later
};

impl Crowding {
    pub fn new(beds: usize) -> Self {
        let order: Vec<u32> = (0..beds as u32).collect();
        let levels = vec![vec![[0.0; FAN]]];
        let beds = order.iter().map(|&place| Bed { place, ..Bed::default() }).collect();
        Self { beds, order, having: vec![0], levels, squares: 0.0 }
    }

    #[inline]
    pub fn size(&self, bed: usize) -> u32 {
        self.beds[bed].size
    }

    #[inline]
    pub fn fullest(&self) -> f64 {
        (self.having.len() - 1) as f64
    }

    #[inline]
    pub fn sum_of_squares(&self) -> f64 {
        self.squares
    }

    #[inline]
    pub fn grow(&mut self, bed: usize) {
        let rank = self.beds[bed].size as usize;
        if rank + 1 == self.having.len() {
            self.add_rank();
        }
        self.move_to(bed, self.having[rank]);
        self.beds[bed].size += 1;
        self.having[rank] += 1;
        self.weigh(rank, 1.0);
    }

    #[inline]
    pub fn shrink(&mut self, bed: usize) {
        self.beds[bed].size -= 1;
        let rank = self.beds[bed].size as usize;
        self.having[rank] -= 1;
        self.move_to(bed, self.having[rank]);
        self.weigh(rank, -1.0);
        if self.having[rank] == 0 {
            self.having.pop();
        }
    }

    /// A bed, with a chance in proportion to the square of its size. Some bed has to hold someone.
    #[inline]
    pub fn pick(&self, words: [u64; 2]) -> usize {
        *self.entry(words) as usize
    }

    /// Starts to fetch what that pick would read.
    #[inline]
    pub fn expect(&self, words: [u64; 2]) {
        prefetch(self.entry(words));
    }

    #[inline]
    fn entry(&self, words: [u64; 2]) -> &u32 {
        let (mut mass, mut rank) = (scaled(self.squares as i64 as usize, words[0]) as i64 as f64, 0);
        for level in self.levels.iter().rev() {
            let before = &level[rank];
            let slot = before.iter().filter(|&&before| before <= mass).count() - 1;
            (rank, mass) = (rank * FAN + slot, mass - before[slot]);
        }
        &self.order[scaled(self.having[rank] as usize, words[1])]
    }

    /// Swaps a bed with another of its size.
    #[inline]
    fn move_to(&mut self, bed: usize, place: u32) {
        let (other, own) = (self.order[place as usize], self.beds[bed].place);
        (self.order[own as usize], self.beds[other as usize].place) = (other, own);
        (self.order[place as usize], self.beds[bed].place) = (bed as u32, place);
    }

    #[inline]
    fn weigh(&mut self, mut rank: usize, beds: f64) {
        let change = beds * (2 * rank + 1) as f64;
        self.squares += change;
        for level in &mut self.levels {
            level[rank / FAN].iter_mut().zip(&LATER[rank % FAN]).for_each(|(before, later)| *before += change * later);
            rank /= FAN;
        }
    }

    #[cold]
    fn add_rank(&mut self) {
        let mut entry = self.having.len() - 1;
        self.having.push(0);
        if entry == FAN.pow(self.levels.len() as u32) {
            self.levels.push(vec![LATER[0].map(|later| later * self.squares)]);
        }
        for level in &mut self.levels {
            entry /= FAN;
            level.resize(level.len().max(entry + 1), [0.0; FAN]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::Stream;
    use crate::simulate::alias::below;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn beds_are_picked_by_the_squares_of_their_sizes() {
        let (mut rng, mut crowding) = (Stream::seed_from_u64(1), Crowding::new(5));
        for sizes in [[3, 0, 1, 2, 1], [16, 17, 0, 5, 30], [300, 100, 257, 0, 40], [0, 2, 2, 1, 0]] {
            while let Some(bed) =
                (0..5).map(|_| below(5, &mut rng)).chain(0..5).find(|&bed| crowding.size(bed) != sizes[bed])
            {
                if crowding.size(bed) < sizes[bed] { crowding.grow(bed) } else { crowding.shrink(bed) }
            }
            let squares = sizes.map(|size| f64::from(size * size));
            assert_eq!(crowding.sum_of_squares(), squares.iter().sum::<f64>());
            assert_eq!(crowding.fullest(), f64::from(*sizes.iter().max().unwrap()));
            let mut picked = [0.0; 5];
            (0..100_000).for_each(|_| picked[crowding.pick(rng.random())] += 1.0);
            for (picked, square) in picked.iter().zip(squares) {
                // Four standard deviations.
                let expected = 1e5 * square / crowding.sum_of_squares();
                assert!((picked - expected).abs() <= 4.0 * expected.sqrt(), "{sizes:?}");
            }
        }
    }
}
