//! Picking among fixed weights in constant time, by the alias method (Walker 1977; Vose 1991).
//!
//! The weights are cut up and stacked into columns of equal height, so that each column holds parts of at most two: the
//! weight with its index, and an alias. A pick is a uniform column and a uniform height in it.

use super::engine::Stream;
use rand::Rng;

/// One random word picks both the column and the height, which is what sets it apart from `rand_distr`'s table.
#[derive(Clone, Debug)]
pub struct AliasTable {
    columns: Vec<AliasColumn>,
}

#[derive(Clone, Copy, Debug)]
struct AliasColumn {
    /// Below this height, out of 2⁶⁴, the pick is the column's index.
    threshold: u64,
    /// The pick otherwise.
    alias: u32,
}

impl AliasTable {
    /// With no weight above zero, every pick is 0.
    pub fn new(weights: &[f64]) -> Self {
        let count = weights.len();
        let total: f64 = weights.iter().sum();
        let heaviest = (0..count).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
        let mut columns = vec![AliasColumn { threshold: 0, alias: heaviest as u32 }; count.max(1)];

        // Each short column is topped up from a tall one, which may then be short itself.
        let mut heights: Vec<f64> = weights.iter().map(|weight| weight / total * count as f64).collect();
        let (mut short, mut tall): (Vec<usize>, Vec<usize>) = (0..count).partition(|&index| heights[index] < 1.0);
        while let Some(&donor) = tall.last()
            && let Some(filled) = short.pop()
        {
            columns[filled] = AliasColumn { threshold: (heights[filled] * 2f64.powi(64)) as u64, alias: donor as u32 };
            heights[donor] -= 1.0 - heights[filled];
            if heights[donor] < 1.0 {
                tall.pop();
                short.push(donor);
            }
        }

        // Those that are left are full, but for rounding.
        for index in short.into_iter().chain(tall) {
            if weights[index] > 0.0 {
                columns[index] = AliasColumn { threshold: u64::MAX, alias: index as u32 };
            }
        }
        Self { columns }
    }

    #[inline]
    pub fn pick(&self, rng: &mut Stream) -> usize {
        let product = u128::from(rng.next_u64()) * self.columns.len() as u128;
        let column = (product >> 64) as usize;
        let height = product as u64;
        let AliasColumn { threshold, alias } = self.columns[column];
        std::hint::select_unpredictable(height < threshold, column, alias as usize)
    }
}

/// A whole number below `bound`, each as likely as the next to within `bound` parts in 2⁶⁴.
#[inline]
pub fn below(bound: usize, rng: &mut Stream) -> usize {
    scaled(bound, rng.next_u64())
}

/// The same from a random word.
#[inline]
pub fn scaled(bound: usize, word: u64) -> usize {
    ((u128::from(word) * bound as u128) >> 64) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_add_up_to_the_weights() {
        let weights = [0.0, 5.0, 1e-7, 2.0, 0.0, 2.0, 11.0];
        let mut shares = [0.0; 7];
        for (index, column) in AliasTable::new(&weights).columns.iter().enumerate() {
            let kept = column.threshold as f64 / 2f64.powi(64);
            shares[index] += kept;
            shares[column.alias as usize] += 1.0 - kept;
        }
        let total: f64 = weights.iter().sum();
        for (share, weight) in shares.iter().zip(weights) {
            assert!((share / 7.0 - weight / total).abs() <= 1e-12 * weight);
        }
    }
}
