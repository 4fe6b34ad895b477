//! How many individuals each bucket of a cell list holds, and picking a bucket by the square of that.
//!
//! A bucket of n individuals has the *ranks* 0 to n − 1, and n² is the sum of the odd numbers 2r + 1 over those ranks.
//! So a rank is picked by its odd number times the buckets that have it, and then any one of those buckets. An event
//! changes the weight of a single rank, and all weights are whole numbers, which cannot drift by rounding.

use crate::expr::prefetch;
use crate::simulate::alias::scaled;

/// The children of a node in the tree of weights. So many are updated or compared at once by vector instructions.
const FAN_OUT: usize = 16;

/// For each child of a node, the total weight of the children before it.
type PrefixSums = [f64; FAN_OUT];

#[derive(Clone)]
pub struct Occupancy {
    pub buckets: Vec<Bucket>,
    /// The buckets from the fullest down, so that those with any one rank come first.
    by_size: Vec<u32>,
    /// For each rank, how many buckets have it. The last is 0.
    buckets_with_rank: Vec<u32>,
    /// The tree of the ranks' weights, from the leaves up.
    levels: Vec<Vec<PrefixSums>>,
    sum_of_squares: f64,
}

/// All that is known of a bucket shares a line of the cache.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct Bucket {
    /// Where its members are stored, and how many would fit there.
    pub start: u32,
    pub capacity: u32,
    size: u32,
    /// In the order by size.
    position: u32,
}

/// For each child, what a weight of 1 there adds to its node's prefix sums: 1 at the children after it.
static UNIT_WEIGHT: [PrefixSums; FAN_OUT] = {
    let mut table = [[0.0; FAN_OUT]; FAN_OUT];
    // A constant cannot be worked out with `for`.
    let mut child = 0;
    while child < FAN_OUT {
        let mut later = child + 1;
        while later < FAN_OUT {
            table[child][later] = 1.0;
            later += 1;
        }
        child += 1;
    }
    table
};

impl Occupancy {
    /// So many empty buckets.
    pub fn new(buckets: usize) -> Self {
        let by_size: Vec<u32> = (0..buckets as u32).collect();
        Self {
            buckets: by_size.iter().map(|&position| Bucket { position, ..Bucket::default() }).collect(),
            by_size,
            buckets_with_rank: vec![0],
            levels: vec![vec![[0.0; FAN_OUT]]],
            sum_of_squares: 0.0,
        }
    }

    #[inline]
    pub fn size(&self, bucket: usize) -> u32 {
        self.buckets[bucket].size
    }

    /// The size of the fullest bucket.
    #[inline]
    pub fn fullest(&self) -> f64 {
        (self.buckets_with_rank.len() - 1) as f64
    }

    #[inline]
    pub fn sum_of_squares(&self) -> f64 {
        self.sum_of_squares
    }

    /// Counts one more in a bucket.
    #[inline]
    pub fn grow(&mut self, bucket: usize) {
        let rank = self.buckets[bucket].size as usize;
        if rank + 1 == self.buckets_with_rank.len() {
            self.add_rank();
        }
        self.move_to(bucket, self.buckets_with_rank[rank]);
        self.buckets[bucket].size += 1;
        self.buckets_with_rank[rank] += 1;
        self.add_weight(rank, 1.0);
    }

    /// Counts one fewer.
    #[inline]
    pub fn shrink(&mut self, bucket: usize) {
        self.buckets[bucket].size -= 1;
        let rank = self.buckets[bucket].size as usize;
        self.buckets_with_rank[rank] -= 1;
        self.move_to(bucket, self.buckets_with_rank[rank]);
        self.add_weight(rank, -1.0);
        if self.buckets_with_rank[rank] == 0 {
            self.buckets_with_rank.pop();
        }
    }

    /// The bucket that two random words pick, with a chance in proportion to the square of its size. Some bucket has
    /// to hold someone.
    #[inline]
    pub fn pick(&self, words: [u64; 2]) -> usize {
        *self.picked_entry(words) as usize
    }

    /// Starts to fetch what that pick would read.
    #[inline]
    pub fn prefetch_pick(&self, words: [u64; 2]) {
        prefetch(self.picked_entry(words));
    }

    #[inline]
    fn picked_entry(&self, [for_rank, for_bucket]: [u64; 2]) -> &u32 {
        // Casts between floats and signed integers are the cheaper ones.
        let total = self.sum_of_squares as i64 as usize;
        let mut weight = scaled(total, for_rank) as i64 as f64;
        let mut node = 0;
        for level in self.levels.iter().rev() {
            let prefix_sums = &level[node];
            let child = prefix_sums.iter().filter(|&&before| before <= weight).count() - 1;
            weight -= prefix_sums[child];
            node = node * FAN_OUT + child;
        }
        let rank = node;
        &self.by_size[scaled(self.buckets_with_rank[rank] as usize, for_bucket)]
    }

    /// Swaps a bucket with the one at this position in the order, which has the same size.
    #[inline]
    fn move_to(&mut self, bucket: usize, position: u32) {
        let displaced = self.by_size[position as usize];
        let vacated = self.buckets[bucket].position;
        self.by_size[vacated as usize] = displaced;
        self.buckets[displaced as usize].position = vacated;
        self.by_size[position as usize] = bucket as u32;
        self.buckets[bucket].position = position;
    }

    /// Counts so many more buckets at a rank.
    #[inline]
    fn add_weight(&mut self, rank: usize, buckets: f64) {
        let change = buckets * (2 * rank + 1) as f64;
        self.sum_of_squares += change;
        let mut child = rank;
        for level in &mut self.levels {
            let node = child / FAN_OUT;
            for (before, unit) in level[node].iter_mut().zip(&UNIT_WEIGHT[child % FAN_OUT]) {
                *before += change * unit;
            }
            child = node;
        }
    }

    /// Makes room in the tree for a rank that no bucket has had.
    #[cold]
    fn add_rank(&mut self) {
        let rank = self.buckets_with_rank.len() - 1;
        self.buckets_with_rank.push(0);
        if rank == FAN_OUT.pow(self.levels.len() as u32) {
            // The tree so far becomes the first child of a new root.
            self.levels.push(vec![UNIT_WEIGHT[0].map(|unit| unit * self.sum_of_squares)]);
        }
        let mut node = rank;
        for level in &mut self.levels {
            node /= FAN_OUT;
            level.resize(level.len().max(node + 1), [0.0; FAN_OUT]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::alias::below;
    use crate::simulate::engine::Stream;
    use rand::{RngExt, SeedableRng};

    /// Brings the buckets to these sizes, one individual at a time and in a random order.
    fn resize(occupancy: &mut Occupancy, sizes: [u32; 5], rng: &mut Stream) {
        loop {
            let mut tries = (0..5).map(|_| below(5, rng)).chain(0..5);
            let Some(bucket) = tries.find(|&bucket| occupancy.size(bucket) != sizes[bucket]) else { return };
            if occupancy.size(bucket) < sizes[bucket] {
                occupancy.grow(bucket);
            } else {
                occupancy.shrink(bucket);
            }
        }
    }

    #[test]
    fn buckets_are_picked_by_the_squares_of_their_sizes() {
        let mut rng = Stream::seed_from_u64(1);
        let mut occupancy = Occupancy::new(5);
        for sizes in [[3, 0, 1, 2, 1], [16, 17, 0, 5, 30], [300, 100, 257, 0, 40], [0, 2, 2, 1, 0]] {
            resize(&mut occupancy, sizes, &mut rng);
            let squares = sizes.map(|size| f64::from(size * size));
            assert_eq!(occupancy.sum_of_squares(), squares.iter().sum::<f64>());
            assert_eq!(occupancy.fullest(), f64::from(*sizes.iter().max().unwrap()));

            let mut picked = [0.0; 5];
            for _ in 0..100_000 {
                picked[occupancy.pick(rng.random())] += 1.0;
            }
            for (picked, square) in picked.iter().zip(squares) {
                // Four standard deviations.
                let expected = 1e5 * square / occupancy.sum_of_squares();
                assert!((picked - expected).abs() <= 4.0 * expected.sqrt(), "{sizes:?}");
            }
        }
    }
}
