//! A stationary kernel's weights by offset on a grid. One weight with its offset is called a *tap*.
//!
//! Where the boundary has images, offsets that are a whole period apart share one weight. So a stencil is never wider
//! than one period, however far the kernel reaches.

use super::tuning::SEPARABLE_MISFIT;
use crate::graph::StencilEntry;
use crate::space::Boundary;

/// The weight at each offset, with images folded in.
#[derive(Clone, Debug)]
pub struct Stencil {
    /// The cells that it acts on.
    pub shape: [usize; 2],
    pub boundary: Boundary,
    /// The greatest offset along each axis.
    pub span: [i64; 2],
    /// In the order of [`offsets`].
    weights: Vec<f64>,
}

impl Stencil {
    /// No weight yet, and room for offsets as far as `reach`.
    pub fn new(shape: [usize; 2], boundary: Boundary, reach: [i64; 2]) -> Self {
        let span = [0, 1].map(|axis| {
            let cells = shape[axis] as i64;
            let furthest = period(boundary, cells).map_or(cells - 1, |period| period / 2);
            reach[axis].min(furthest)
        });
        let count = (2 * span[0] + 1) * (2 * span[1] + 1);
        Self { shape, boundary, span, weights: vec![0.0; count as usize] }
    }

    pub fn from_taps(shape: [usize; 2], boundary: Boundary, taps: &[StencilEntry]) -> Self {
        let reach = [0, 1].map(|axis| taps.iter().map(|tap| tap.offset[axis].abs()).max().unwrap_or(0));
        let mut stencil = Self::new(shape, boundary, reach);
        for tap in taps {
            stencil.add(tap.offset, tap.weight);
        }
        stencil
    }

    #[inline]
    fn index(&self, offset: [i64; 2]) -> Option<usize> {
        let [dx, dy] = [0, 1].map(|axis| match period(self.boundary, self.shape[axis] as i64) {
            Some(period) => (offset[axis] + period / 2).rem_euclid(period) - period / 2,
            None => offset[axis],
        });
        let [across, down] = self.span;
        (dx.abs() <= across && dy.abs() <= down).then(|| ((dy + down) * (2 * across + 1) + dx + across) as usize)
    }

    /// An offset that never joins two cells is dropped.
    #[inline]
    pub fn add(&mut self, offset: [i64; 2], weight: f64) {
        if let Some(index) = self.index(offset) {
            self.weights[index] += weight;
        }
    }

    pub fn at(&self, offset: [i64; 2]) -> f64 {
        self.index(offset).map_or(0.0, |index| self.weights[index])
    }

    /// The weights that are not zero.
    pub fn taps(&self) -> Vec<StencilEntry> {
        let all = offsets(self.span).zip(&self.weights).map(|(offset, &weight)| StencilEntry { offset, weight });
        all.filter(|tap| tap.weight != 0.0).collect()
    }

    /// The sum of the weights. It is compensated (Neumaier 1974), since a plain sum of thousands of weights strays
    /// further than a transform does.
    pub fn mass(&self) -> f64 {
        let mut sum = 0.0f64;
        let mut lost = 0.0;
        for &weight in &self.weights {
            let next = sum + weight;
            lost += if sum.abs() >= weight.abs() { (sum - next) + weight } else { (weight - next) + sum };
            sum = next;
        }
        sum + lost
    }

    /// The cells along each axis once there is a margin as wide as the stencil's span all round.
    pub fn margined(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.shape[axis] + 2 * self.span[axis] as usize)
    }

    /// The cell that stands at a position along an axis of the grid with its margin.
    #[inline]
    pub fn source(&self, axis: usize, at: usize) -> Option<usize> {
        self.boundary.fold_index(at as i64 - self.span[axis], self.shape[axis])
    }

    /// A stencil along each axis, if this is their product but for the tail that a built-in kernel drops.
    pub fn factors(&self) -> Option<[Self; 2]> {
        let mass = self.mass();
        let mut along_x = Self::new(self.shape, self.boundary, [self.span[0], 0]);
        let mut along_y = Self::new(self.shape, self.boundary, [0, self.span[1]]);
        let taps = self.taps();
        for &StencilEntry { offset: [dx, dy], weight } in &taps {
            along_x.add([dx, 0], weight);
            along_y.add([0, dy], weight / mass);
        }

        let product = |[dx, dy]: [i64; 2]| along_x.at([dx, 0]) * along_y.at([0, dy]);
        let misfit: f64 = taps.iter().map(|tap| (tap.weight - product(tap.offset)).abs()).sum();
        (misfit <= SEPARABLE_MISFIT * mass).then_some([along_x, along_y])
    }

    pub fn scale(&mut self, factor: f64) {
        for weight in &mut self.weights {
            *weight *= factor;
        }
    }

    /// The weight between a cell and its own mirror images.
    pub fn mirrored_weight(&self, cell: [i64; 2]) -> f64 {
        let [dx, dy] = cell.map(|index| -1 - 2 * index);
        match self.boundary {
            Boundary::Reflecting => self.at([dx, 0]) + self.at([0, dy]) + self.at([dx, dy]),
            Boundary::Periodic | Boundary::Open | Boundary::Wall => 0.0,
        }
    }
}

/// Every offset up to so many steps along each axis, row by row.
pub fn offsets([across, down]: [i64; 2]) -> impl Iterator<Item = [i64; 2]> {
    (-down..=down).flat_map(move |dy| (-across..=across).map(move |dx| [dx, dy]))
}

/// After how many cells the images repeat.
#[inline]
pub fn period(boundary: Boundary, cells: i64) -> Option<i64> {
    match boundary {
        Boundary::Periodic => Some(cells),
        Boundary::Reflecting => Some(2 * cells),
        Boundary::Open | Boundary::Wall => None,
    }
}
