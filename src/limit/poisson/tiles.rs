//! An expectation as a polynomial on each small tile of the space of means.
//!
//! A Poisson mean is an entire function of the means, and varies on the scale of their square roots, however rough
//! the summand. A tile is fitted to the series when it is first needed, and is used only if the fit has converged.

use super::series::Series;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

/// More counts than this make a tile dearer than the series.
pub const COUNTS: usize = 3;
/// Chebyshev nodes along each axis.
const NODES: usize = 10;
/// Tiles for each unit of √(1 + mean).
const DENSITY: f64 = 5.0;
/// The last Chebyshev coefficients must be this small beside the least value on the tile.
const TOLERANCE: f64 = 1e-10;
/// Each thread finds this many tiles without a lock.
const RECENT: usize = 1 << 10;
/// Coefficients that are kept; past that, all are fitted afresh.
const KEPT: usize = 1 << 24;

/// Coefficients of powers, those of the last count varying fastest. Empty where the fit failed.
type Tile = Arc<[f64]>;
type Place = [u32; COUNTS];
/// By the bits of the values that the summand reads, and by place.
type Shared = HashMap<(Vec<u64>, Place), Tile>;

#[derive(Clone, Debug)]
pub struct Tiles {
    shared: Arc<Mutex<Shared>>,
    recent: Vec<Option<(Place, Tile)>>,
    /// The bits of the values that the summand read for the recent tiles.
    fixed: Vec<u64>,
}

impl Tiles {
    pub fn new() -> Self {
        Self { shared: Arc::default(), recent: vec![None; RECENT], fixed: Vec::new() }
    }

    /// None where the series has to be summed. The answer never depends on what was asked before.
    #[inline]
    pub fn value(&mut self, means: &[f64], series: &mut Series) -> Option<f64> {
        let bits = series.fixed.iter().map(|known| known.1.to_bits());
        if !bits.clone().eq(self.fixed.iter().copied()) {
            self.fixed = bits.collect();
            self.recent.fill(None);
        }
        let (mut place, mut offsets) = ([0; COUNTS], [0.0; COUNTS]);
        for (axis, mean) in means.iter().enumerate() {
            let position = DENSITY * ((1.0 + mean).sqrt() - 1.0);
            place[axis] = position as u32;
            offsets[axis] = 2.0 * (position - f64::from(place[axis])) - 1.0;
        }
        let slot =
            (place[0] as usize).wrapping_add(37 * place[1] as usize).wrapping_add(613 * place[2] as usize) % RECENT;
        if self.recent[slot].as_ref().is_none_or(|known| known.0 != place) {
            self.recent[slot] = Some((place, self.fetch(place, means.len(), series)));
        }
        let tile = &self.recent[slot].as_ref()?.1;
        (!tile.is_empty()).then(|| polynomial(tile, &offsets[..means.len()]))
    }

    #[cold]
    fn fetch(&self, place: Place, counts: usize, series: &mut Series) -> Tile {
        let (key, lock) = ((self.fixed.clone(), place), || self.shared.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(tile) = lock().get(&key) {
            return tile.clone();
        }
        let tile: Tile = fit(&place[..counts], series).unwrap_or_default().into();
        let mut tiles = lock();
        if tiles.len() * NODES.pow(counts as u32) > KEPT {
            tiles.clear();
        }
        tiles.insert(key, tile.clone());
        tile
    }
}

/// Horner's rule along each axis, on a whole row at a time.
#[inline]
fn polynomial(coefficients: &[f64], offsets: &[f64]) -> f64 {
    let horner = |row: &[f64], at: f64| row.iter().rev().fold(0.0, |sum, coefficient| sum * at + coefficient);
    match *offsets {
        [at] => horner(coefficients, at),
        [outer, inner] => {
            let step =
                |sums: [f64; NODES], row: &[f64; NODES]| std::array::from_fn(|power| sums[power] * outer + row[power]);
            horner(&coefficients.as_chunks().0.iter().rev().fold([0.0; NODES], step), inner)
        }
        _ => (coefficients.chunks(coefficients.len() / NODES).rev())
            .fold(0.0, |sum, slab| sum * offsets[0] + polynomial(slab, &offsets[1..])),
    }
}

fn fit(place: &[u32], series: &mut Series) -> Option<Vec<f64>> {
    let angle = |node: usize| PI * (node as f64 + 0.5) / NODES as f64;
    let strides: Vec<usize> = (0..place.len() as u32).rev().map(|later| NODES.pow(later)).collect();
    let mut values = Vec::new();
    for index in 0..NODES * strides[0] {
        let means = place.iter().zip(&strides).map(|(&tile, stride)| {
            let root = (f64::from(tile) + 0.5 + 0.5 * angle(index / stride % NODES).cos()) / DENSITY;
            root * (2.0 + root)
        });
        values.push(series.sum(&means.collect::<Vec<_>>()).ok()?);
    }
    let least = values.iter().fold(f64::INFINITY, |least, value| least.min(value.abs()));
    // Near a zero, such as one at zero density, only the series keeps its relative accuracy.
    if values.iter().any(|value| value.abs() > 30.0 * least) {
        return None;
    }
    let chebyshev = along_axes(values, &strides, |degree, node| {
        (degree as f64 * angle(node)).cos() * if degree == 0 { 1.0 } else { 2.0 } / NODES as f64
    });
    let is_last = |index: usize| strides.iter().any(|stride| index / stride % NODES == NODES - 1);
    let tail: f64 = (0..chebyshev.len()).filter(|&index| is_last(index)).map(|index| chebyshev[index].abs()).sum();
    let mut powers = [[0.0; NODES]; NODES];
    (powers[0][0], powers[1][1]) = (1.0, 1.0);
    for degree in 2..NODES {
        let raised = |power: usize| power.checked_sub(1).map_or(0.0, |lower| 2.0 * powers[degree - 1][lower]);
        powers[degree] = std::array::from_fn(|power| raised(power) - powers[degree - 2][power]);
    }
    (tail <= TOLERANCE * least).then(|| along_axes(chebyshev, &strides, |power, degree| powers[degree][power]))
}

/// Applies one matrix along every axis.
fn along_axes(values: Vec<f64>, strides: &[usize], matrix: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let matrix: [[f64; NODES]; NODES] = std::array::from_fn(|row| std::array::from_fn(|column| matrix(row, column)));
    strides.iter().fold(values, |values, stride| {
        let entry = |index: usize| {
            let row = index / stride % NODES;
            (0..NODES).map(|column| matrix[row][column] * values[index - row * stride + column * stride]).sum()
        };
        (0..values.len()).map(entry).collect()
    })
}
