//! Picking among many weights in logarithmic time.
//!
//! The weights are the leaves of a tree in which each node holds the sum of those below it. A pick goes down from the
//! root, and a change of weight goes up from its leaf. Changes are gathered, so that a node is added up once for many.

/// The children of a node.
const FAN: usize = 8;

/// Weights under a tree of partial sums. Sums are rebuilt from their parts and never adjusted, so they cannot drift.
#[derive(Clone, Debug, Default)]
pub struct SumTree {
    /// From the leaves up; the last level is one node.
    levels: Vec<Vec<SumNode>>,
    /// Lowest nodes whose running sums are out of date.
    stale: Vec<u32>,
}

#[derive(Clone, Copy, Debug, Default)]
struct SumNode {
    weights: [f64; FAN],
    /// The sum of the weights before each. The first is 0, or NaN while the node is stale.
    before: [f64; FAN],
}

impl SumTree {
    /// So many weights, all zero.
    pub fn new(weights: usize) -> Self {
        let mut nodes = weights.div_ceil(FAN).max(1);
        let mut levels = vec![vec![SumNode::default(); nodes]];
        while nodes > 1 {
            nodes = nodes.div_ceil(FAN);
            levels.push(vec![SumNode::default(); nodes]);
        }
        Self { levels, stale: Vec::new() }
    }

    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        self.levels[0][index / FAN].weights[index % FAN]
    }

    /// Takes effect at the next [`Self::updated_total`].
    #[inline]
    pub fn set(&mut self, index: usize, weight: f64) {
        let node = &mut self.levels[0][index / FAN];
        node.weights[index % FAN] = weight;
        if node.mark_stale() {
            self.stale.push((index / FAN) as u32);
        }
    }

    /// Brings the sums up to date, and gives the total.
    #[inline]
    pub fn updated_total(&mut self) -> f64 {
        if !self.stale.is_empty() {
            self.rebuild();
        }
        self.levels[self.levels.len() - 1][0].total()
    }

    /// Adds up the stale nodes level by level. The list of them is overwritten with their parents, each once.
    fn rebuild(&mut self) {
        for level in 0..self.levels.len() {
            let (below, above) = self.levels.split_at_mut(level + 1);
            let mut parents = 0;
            for entry in 0..self.stale.len() {
                let index = self.stale[entry] as usize;
                let node = &mut below[level][index];
                node.add_up();
                if let Some(next_level) = above.first_mut() {
                    let parent = &mut next_level[index / FAN];
                    parent.weights[index % FAN] = node.total();
                    self.stale[parents] = (index / FAN) as u32;
                    parents += usize::from(parent.mark_stale());
                }
            }
            self.stale.truncate(parents);
        }
    }

    /// The weight in which `mass`, from 0 to the total, falls, and how far into it. Rounding can put that just past
    /// the weight's end, so callers treat it as a level to thin against.
    #[inline]
    pub fn find(&self, mut mass: f64) -> (usize, f64) {
        let mut index = 0;
        for level in self.levels.iter().rev() {
            let node = &level[index.min(level.len() - 1)];
            // A binary search among the eight children, with no branch to mispredict.
            let further =
                |slot: usize, step: usize| slot + step * usize::from(node.before[(slot + step) % FAN] <= mass);
            let slot = further(further(further(0, 4), 2), 1) % FAN;
            index = index * FAN + slot;
            mass -= node.before[slot];
        }
        (index, mass)
    }

    /// The same, but quicker among a few weights if the caller is about to branch on the answer.
    #[inline]
    pub fn scan(&self, mass: f64) -> (usize, f64) {
        let [level] = &self.levels[..] else { return self.find(mass) };
        let before = &level[0].before;
        let slot = before[1..].iter().take_while(|&&before| before <= mass).count();
        (slot, mass - before[slot])
    }
}

impl SumNode {
    /// Whether it was up to date until now.
    #[inline]
    fn mark_stale(&mut self) -> bool {
        !std::mem::replace(&mut self.before[0], f64::NAN).is_nan()
    }

    #[inline]
    fn add_up(&mut self) {
        let mut sum = 0.0;
        for (before, weight) in self.before.iter_mut().zip(self.weights) {
            *before = sum;
            sum += weight;
        }
    }

    #[inline]
    fn total(&self) -> f64 {
        self.before[FAN - 1] + self.weights[FAN - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_each_weight_and_returns_to_exactly_zero() {
        let mut tree = SumTree::new(100);
        for index in (0..100).step_by(3) {
            tree.set(index, 0.5);
        }
        assert_eq!(tree.updated_total(), 17.0);
        assert!((0..34).all(|rank| tree.find(0.5 * rank as f64 + 0.125) == (3 * rank, 0.125)));
        tree.set(50, 1e30);
        tree.updated_total();
        for index in 0..100 {
            tree.set(index, 0.0);
        }
        assert_eq!(tree.updated_total(), 0.0);
    }
}
