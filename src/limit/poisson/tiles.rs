//! An expectation as a polynomial on each small tile of the space of means, by Chebyshev interpolation.
//!
//! A Poisson mean is an entire function of the means, and varies on the scale of their square roots, however rough
//! the summand. A tile is fitted to the series when it is first needed, and is used only if the fit has converged.

use super::series::PoissonSeries;
use super::tuning::{
    KEPT_COEFFICIENTS, MOST_TILE_COUNTS, MOST_TILE_RATIO, NODES, RECENT_TILES, TILE_TOLERANCE, TILES_A_UNIT,
};
use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

/// Coefficients of powers, those of the last count varying fastest. Empty where the fit failed.
type TilePolynomial = Arc<[f64]>;
/// A tile's number along the axis of each count.
type TilePosition = [u32; MOST_TILE_COUNTS];
/// A row and a column for each node, degree or power.
type NodeMatrix = [[f64; NODES]; NODES];

#[derive(Debug, PartialEq, Eq, Hash)]
struct TileKey {
    /// The bits of the values that the summand reads.
    fixed: Vec<u64>,
    position: TilePosition,
}

#[derive(Clone, Debug)]
struct RecentTile {
    position: TilePosition,
    polynomial: TilePolynomial,
}

/// The tiles of one expectation. Clones share what has been fitted.
#[derive(Clone, Debug)]
pub struct Tiles {
    shared: Arc<Mutex<HashMap<TileKey, TilePolynomial>>>,
    /// This clone's own cache, in which each tile has one possible slot.
    recent: Vec<Option<RecentTile>>,
    /// The bits of the values that the summand read for the recent tiles.
    fixed: Vec<u64>,
}

impl Tiles {
    pub fn new() -> Self {
        Self { shared: Arc::default(), recent: vec![None; RECENT_TILES], fixed: Vec::new() }
    }

    /// None where the series has to be summed. The answer never depends on what was asked before.
    #[inline]
    pub fn value(&mut self, means: &[f64], series: &mut PoissonSeries) -> Option<f64> {
        let bits = series.fixed().iter().map(|fixed| fixed.value.to_bits());
        if !bits.clone().eq(self.fixed.iter().copied()) {
            self.fixed = bits.collect();
            self.recent.fill(None);
        }

        let mut position = [0; MOST_TILE_COUNTS];
        // From −1 to 1 across the tile.
        let mut offsets = [0.0; MOST_TILE_COUNTS];
        for (axis, mean) in means.iter().enumerate() {
            let in_tiles = TILES_A_UNIT * ((1.0 + mean).sqrt() - 1.0);
            position[axis] = in_tiles as u32;
            offsets[axis] = 2.0 * (in_tiles - f64::from(position[axis])) - 1.0;
        }

        let slot = slot_of(position);
        if self.recent[slot].as_ref().is_none_or(|known| known.position != position) {
            self.recent[slot] = Some(RecentTile { position, polynomial: self.fetch(position, means.len(), series) });
        }
        let polynomial = &self.recent[slot].as_ref()?.polynomial;
        (!polynomial.is_empty()).then(|| polynomial_at(polynomial, &offsets[..means.len()]))
    }

    /// A tile from the shared store, which is fitted if it is new. No lock is held during the fit.
    #[cold]
    fn fetch(&self, position: TilePosition, counts: usize, series: &mut PoissonSeries) -> TilePolynomial {
        let key = TileKey { fixed: self.fixed.clone(), position };
        let lock = || self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(&key) {
            return known.clone();
        }
        let polynomial: TilePolynomial = fit(&position[..counts], series).unwrap_or_default().into();
        let mut tiles = lock();
        if tiles.len() * NODES.pow(counts as u32) > KEPT_COEFFICIENTS {
            tiles.clear();
        }
        tiles.insert(key, polynomial.clone());
        polynomial
    }
}

/// A hash that keeps neighbouring tiles apart.
#[inline]
fn slot_of([first, second, third]: TilePosition) -> usize {
    (first as usize).wrapping_add(37 * second as usize).wrapping_add(613 * third as usize) % RECENT_TILES
}

#[inline]
fn horner(coefficients: &[f64], at: f64) -> f64 {
    let mut sum = 0.0;
    for coefficient in coefficients.iter().rev() {
        sum = sum * at + coefficient;
    }
    sum
}

/// Horner's rule along each axis, on a whole row at a time.
#[inline]
fn polynomial_at(coefficients: &[f64], offsets: &[f64]) -> f64 {
    match *offsets {
        [at] => horner(coefficients, at),
        [outer, inner] => {
            let (rows, _) = coefficients.as_chunks::<NODES>();
            let mut sums = [0.0; NODES];
            for row in rows.iter().rev() {
                sums = std::array::from_fn(|power| sums[power] * outer + row[power]);
            }
            horner(&sums, inner)
        }
        _ => {
            let mut sum = 0.0;
            for slab in coefficients.chunks(coefficients.len() / NODES).rev() {
                sum = sum * offsets[0] + polynomial_at(slab, &offsets[1..]);
            }
            sum
        }
    }
}

/// A Chebyshev node lies at the cosine of this.
fn angle(node: usize) -> f64 {
    PI * (node as f64 + 0.5) / NODES as f64
}

/// The polynomial through the series' values at a tile's nodes. None unless it is accurate all over the tile.
fn fit(position: &[u32], series: &mut PoissonSeries) -> Option<Vec<f64>> {
    let strides: Vec<usize> = (0..position.len() as u32).rev().map(|later| NODES.pow(later)).collect();
    let mut values = Vec::new();
    for index in 0..NODES * strides[0] {
        let means = position.iter().zip(&strides).map(|(&tile, stride)| {
            // This is √(1 + mean) − 1.
            let root = (f64::from(tile) + 0.5 + 0.5 * angle(index / stride % NODES).cos()) / TILES_A_UNIT;
            root * (2.0 + root)
        });
        values.push(series.sum(&means.collect::<Vec<_>>()).ok()?);
    }
    let least = values.iter().map(|value| value.abs()).fold(f64::INFINITY, f64::min);
    if values.iter().any(|value| value.abs() > MOST_TILE_RATIO * least) {
        return None;
    }

    let chebyshev = along_axes(values, &strides, &values_to_chebyshev());
    let has_last_degree = |&index: &usize| strides.iter().any(|stride| index / stride % NODES == NODES - 1);
    let tail: f64 = (0..chebyshev.len()).filter(has_last_degree).map(|index| chebyshev[index].abs()).sum();
    (tail <= TILE_TOLERANCE * least).then(|| along_axes(chebyshev, &strides, &chebyshev_to_powers()))
}

/// The discrete cosine transform, from values at the nodes to the coefficients of Chebyshev polynomials.
fn values_to_chebyshev() -> NodeMatrix {
    std::array::from_fn(|degree| {
        let weight = if degree == 0 { 1.0 } else { 2.0 };
        std::array::from_fn(|node| (degree as f64 * angle(node)).cos() * weight / NODES as f64)
    })
}

/// From those coefficients to the coefficients of powers, by Tₙ(x) = 2x Tₙ₋₁(x) − Tₙ₋₂(x).
fn chebyshev_to_powers() -> NodeMatrix {
    let mut polynomials = [[0.0; NODES]; NODES];
    polynomials[0][0] = 1.0;
    polynomials[1][1] = 1.0;
    for degree in 2..NODES {
        let raised = |power: usize| if power == 0 { 0.0 } else { 2.0 * polynomials[degree - 1][power - 1] };
        polynomials[degree] = std::array::from_fn(|power| raised(power) - polynomials[degree - 2][power]);
    }
    std::array::from_fn(|power| std::array::from_fn(|degree| polynomials[degree][power]))
}

/// Applies one matrix along every axis.
fn along_axes(mut values: Vec<f64>, strides: &[usize], matrix: &NodeMatrix) -> Vec<f64> {
    for stride in strides {
        let entry = |index: usize| {
            let row = index / stride % NODES;
            let line_start = index - row * stride;
            (0..NODES).map(|column| matrix[row][column] * values[line_start + column * stride]).sum()
        };
        values = (0..values.len()).map(entry).collect();
    }
    values
}
