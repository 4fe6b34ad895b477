//! One implicit step of a state's losses and of its motion along the trait, with which a stiff solver is preconditioned.
//!
//! Mass moves only between neighbouring nodes, so in each cell of the space the matrix is tridiagonal (Thomas 1949).

/// All is by node and cell of the space.
pub struct ImplicitStep {
    places: usize,
    /// The nodes that pass mass to their neighbours, in order.
    pub chain: Vec<usize>,
    /// The rates of leaving for good, and of moving to the node below and above. Once it is factored, these are the
    /// pivots, and the two other diagonals of the factors.
    pub losses: Vec<f64>,
    pub down: Vec<f64>,
    pub up: Vec<f64>,
}

impl ImplicitStep {
    pub fn new(losses: Vec<f64>, places: usize) -> Self {
        Self { places, chain: Vec::new(), down: vec![0.0; losses.len()], up: vec![0.0; losses.len()], losses }
    }

    /// For a step of this `length`.
    pub fn factor(&mut self, length: f64) {
        let Self { places, chain, losses: pivots, down, up } = self;
        for (index, pivot) in pivots.iter_mut().enumerate() {
            down[index] *= length;
            up[index] *= length;
            *pivot = 1.0 + length * *pivot + down[index] + up[index];
        }
        for &[lower, upper] in chain.array_windows() {
            for place in 0..*places {
                let low = lower * *places + place;
                let high = upper * *places + place;
                up[low] /= pivots[low];
                pivots[high] -= up[low] * down[high];
            }
        }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let Self { places, chain, losses: pivots, down, up } = self;
        for &[lower, upper] in chain.array_windows() {
            for place in 0..*places {
                let low = lower * places + place;
                vector[upper * places + place] += up[low] * vector[low];
            }
        }
        for (value, pivot) in vector.iter_mut().zip(pivots) {
            *value /= pivot;
        }
        for &[lower, upper] in chain.array_windows().rev() {
            for place in 0..*places {
                let low = lower * places + place;
                let high = upper * places + place;
                vector[low] += down[high] * vector[high] / pivots[low];
            }
        }
    }
}
