//! Picking among fixed weights in constant time (Walker 1977; Vose 1991).

use super::Stream;
use rand::Rng;

/// One random word picks both the column and the side, which is what sets it apart from `rand_distr`'s table.
#[derive(Clone, Debug)]
pub struct Alias {
    /// The share of a column that is its own, out of 2⁶⁴, and who has the rest.
    columns: Vec<(u64, u32)>,
}

impl Alias {
    /// With no weight above zero, every pick is 0.
    pub fn new(weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let heaviest = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
        let mut heights: Vec<f64> = weights.iter().map(|weight| weight / total * weights.len() as f64).collect();
        let mut columns = vec![(0, heaviest as u32); weights.len().max(1)];
        let (mut short, mut tall): (Vec<usize>, Vec<usize>) =
            (0..weights.len()).partition(|&index| heights[index] < 1.0);
        while let (Some(&low), Some(&high)) = (short.last(), tall.last()) {
            short.pop();
            columns[low] = ((heights[low] * 2f64.powi(64)) as u64, high as u32);
            heights[high] -= 1.0 - heights[low];
            if heights[high] < 1.0 {
                short.extend(tall.pop());
            }
        }
        for index in short.into_iter().chain(tall).filter(|&index| weights[index] > 0.0) {
            columns[index] = (u64::MAX, index as u32);
        }
        Self { columns }
    }

    #[inline]
    pub fn pick(&self, rng: &mut Stream) -> usize {
        let product = u128::from(rng.next_u64()) * self.columns.len() as u128;
        let (column, height) = ((product >> 64) as usize, product as u64);
        let (own, other) = self.columns[column];
        std::hint::select_unpredictable(height < own, column, other as usize)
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
        for (column, &(own, other)) in Alias::new(&weights).columns.iter().enumerate() {
            shares[column] += own as f64 / 2f64.powi(64);
            shares[other as usize] += 1.0 - own as f64 / 2f64.powi(64);
        }
        let total: f64 = weights.iter().sum();
        assert!(
            shares.iter().zip(weights).all(|(share, weight)| (share / 7.0 - weight / total).abs() <= 1e-12 * weight)
        );
    }
}
