//! Drift and diffusion along a trait, by finite volumes: what leaves one node enters the next, and nothing passes an end.

use super::axis::{Axis, End};

/// One state's drift and noise, by node and cell.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    pub axis: &'a Axis,
    pub drift: &'a [f64],
    pub noise: &'a [f64],
}

/// The density at the downwind face of a cell, by Koren's limiter: third order where the density is smooth,
/// and never outside its neighbours, so that it stays positive.
#[inline(always)]
fn at_face(behind: f64, own: f64, ahead: f64) -> f64 {
    let (back, forth) = (own - behind, ahead - own);
    let smooth = (back + 2.0 * forth) / 6.0;
    let least = |a: f64, b: f64| if a < b { a } else { b };
    let most = |a: f64, b: f64| if a > b { a } else { b };
    own + most(least(least(back, forth), smooth), 0.0) + least(most(most(back, forth), smooth), 0.0)
}

impl Motion<'_> {
    /// How much of the drift at the two nodes about a face is that at the face, and how fast mass diffuses through it.
    #[inline]
    fn face(&self, below: usize) -> ([f64; 2], f64) {
        let (centres, per_width) = (self.axis.centres(), 1.0 / self.axis.width());
        // An end is half a cell from the centre next to it.
        let absorbed = |side: usize| if self.axis.ends[side] == End::Absorbs { per_width * per_width } else { 0.0 };
        match (centres.contains(&below), centres.contains(&(below + 1))) {
            (true, true) => ([0.5 * per_width; 2], 0.5 * per_width * per_width),
            (true, false) => ([0.0, per_width], absorbed(1)),
            _ => ([per_width, 0.0], absorbed(0)),
        }
    }

    pub fn add_to(&self, slope: &mut [f64], masses: &[f64]) {
        let (cells, centres) = (masses.len() / self.axis.len(), self.axis.centres());
        let row = |node: usize| node * cells..(node + 1) * cells;
        for below in 0..self.axis.len() - 1 {
            let (shares, diffusion) = self.face(below);
            // A node at an end only takes in, so the cells next to it do not see it.
            let nodes = [below.saturating_sub(1), below, below + 1, below + 2];
            let [behind, low, high, beyond] =
                nodes.map(|node| &masses[row(node.clamp(centres.start, centres.end - 1))]);
            let [drifts, noises] =
                [self.drift, self.noise].map(|values| [&values[row(below)], &values[row(below + 1)]]);
            let (from, to) = slope[below * cells..][..2 * cells].split_at_mut(cells);
            for cell in 0..cells {
                let speed = shares[0] * drifts[0][cell] + shares[1] * drifts[1][cell];
                let up = at_face(behind[cell], low[cell], high[cell]);
                let down = at_face(beyond[cell], high[cell], low[cell]);
                let spreading = noises[0][cell].powi(2) * low[cell] - noises[1][cell].powi(2) * high[cell];
                let flux = speed * if speed > 0.0 { up } else { down } + diffusion * spreading;
                from[cell] -= flux;
                to[cell] += flux;
            }
        }
    }

    /// An implicit step of this length, to first order: what a stiff solver needs to precondition with.
    pub fn implicit_step(&self, length: f64) -> Tridiagonal {
        let (size, cells) = (self.drift.len(), self.drift.len() / self.axis.len());
        let mut matrix = Tridiagonal { cells, lower: vec![0.0; size], pivots: vec![1.0; size], upper: vec![0.0; size] };
        for low in 0..size - cells {
            let (high, (shares, diffusion)) = (low + cells, self.face(low / cells));
            let speed = shares[0] * self.drift[low] + shares[1] * self.drift[high];
            let up = length * (speed.max(0.0) + diffusion * self.noise[low].powi(2));
            let down = length * ((-speed).max(0.0) + diffusion * self.noise[high].powi(2));
            matrix.pivots[low] += up;
            (matrix.lower[high], matrix.upper[low]) = (-up / matrix.pivots[low], -down);
            matrix.pivots[high] += down + matrix.lower[high] * down;
        }
        matrix
    }
}

/// The LU factors of a tridiagonal matrix over the nodes, for each cell.
pub struct Tridiagonal {
    cells: usize,
    lower: Vec<f64>,
    pivots: Vec<f64>,
    upper: Vec<f64>,
}

impl Tridiagonal {
    pub fn solve(&self, vector: &mut [f64]) {
        for index in self.cells..vector.len() {
            vector[index] -= self.lower[index] * vector[index - self.cells];
        }
        for index in (0..vector.len()).rev() {
            let above = vector.get(index + self.cells).copied().unwrap_or(0.0);
            vector[index] = (vector[index] - self.upper[index] * above) / self.pivots[index];
        }
    }
}
