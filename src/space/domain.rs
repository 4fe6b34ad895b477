//! An interval or rectangle, and what happens at its edge.

use super::{Raster, allowing_rounding};
use rand::{Rng, RngExt};
use std::sync::Arc;

/// In one dimension the second coordinate is 0.
pub type Point = [f64; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    Periodic,
    /// A mirror at the edge.
    Reflecting,
    /// Nothing lies outside, and what is sent there is lost.
    Open,
    /// `reflecting` around a raster's outline: nothing lies outside, and what is sent there stays where it was.
    Wall,
}

impl Boundary {
    pub fn has_images(self) -> bool {
        matches!(self, Self::Periodic | Self::Reflecting)
    }

    /// The word that a model uses.
    pub fn word(self) -> &'static str {
        match self {
            Self::Periodic => "periodic",
            Self::Reflecting | Self::Wall => "reflecting",
            Self::Open => "open",
        }
    }

    /// The cell, of `count` along an axis, that cell `index` of the unbounded axis is an image of.
    #[inline]
    pub fn fold_index(self, index: i64, count: usize) -> Option<usize> {
        let count = count as i64;
        if (0..count).contains(&index) {
            return Some(index as usize);
        }
        match self {
            Self::Periodic => Some(index.rem_euclid(count) as usize),
            Self::Reflecting => {
                let turn = index.rem_euclid(2 * count);
                Some(turn.min(2 * count - 1 - turn) as usize)
            }
            Self::Open | Self::Wall => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Domain {
    /// 1 or 2. In one dimension the second axis runs from −½ to ½, so that lengths are areas.
    pub dimensions: usize,
    pub low: Point,
    pub high: Point,
    pub boundary: Boundary,
    /// A raster over the whole rectangle, whose no-data cells lie outside the space.
    pub outline: Option<Arc<Raster>>,
}

impl Domain {
    #[inline]
    pub fn length(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    /// A lattice's nodes along each axis.
    #[inline]
    pub fn nodes(&self) -> [usize; 2] {
        [self.length(0) as usize, self.length(1) as usize]
    }

    /// The place that a node of the unbounded lattice is an image of.
    #[inline]
    pub fn node_at(&self, [x, y]: [i64; 2]) -> Option<usize> {
        let [nx, ny] = self.nodes();
        let place = self.boundary.fold_index(y, ny)? * nx + self.boundary.fold_index(x, nx)?;
        self.outline.as_ref().is_none_or(|outline| !outline.values[place].is_nan()).then_some(place)
    }

    /// The length or area inside the outline.
    pub fn measure(&self) -> f64 {
        match &self.outline {
            Some(raster) => {
                raster.values.iter().filter(|value| !value.is_nan()).count() as f64 * raster.cell[0] * raster.cell[1]
            }
            None => self.length(0) * self.length(1),
        }
    }

    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        (0..2).all(|axis| self.low[axis] <= point[axis] && point[axis] <= self.high[axis])
            && self.outline.as_ref().is_none_or(|outline| !outline.at(point).is_nan())
    }

    /// The point of the space that `point` is an image of; none if it lies outside a space without images.
    #[inline]
    pub fn fold(&self, mut point: Point) -> Option<Point> {
        if !self.boundary.has_images() {
            return self.contains(point).then_some(point);
        }
        for (axis, x) in point.iter_mut().enumerate().take(self.dimensions) {
            let (low, length) = (self.low[axis], self.length(axis));
            if *x < low || *x >= self.high[axis] {
                let turn =
                    (*x - low).rem_euclid(if self.boundary == Boundary::Periodic { length } else { 2.0 * length });
                *x = (low + turn.min(2.0 * length - turn)).clamp(low, self.high[axis]);
            }
        }
        Some(point)
    }

    /// Visits the offset from `focal` of `other` and of each of its images, as far as `reach` along each axis.
    /// Those that only rounding puts beyond it come too, for the kernel to judge.
    pub fn images(&self, focal: Point, other: Point, reach: f64, mut visit: impl FnMut(Point)) {
        let reach = allowing_rounding(reach);
        self.images_along(1, focal[1], other[1], reach, &mut |dy| {
            self.images_along(0, focal[0], other[0], reach, &mut |dx| visit([dx, dy]));
        });
    }

    fn images_along(&self, axis: usize, focal: f64, other: f64, reach: f64, visit: &mut impl FnMut(f64)) {
        if axis >= self.dimensions || !self.boundary.has_images() {
            if (other - focal).abs() <= reach {
                visit(other - focal);
            }
            return;
        }
        let mirrored = self.boundary == Boundary::Reflecting;
        let period = self.length(axis) * if mirrored { 2.0 } else { 1.0 };
        for offset in [other - focal, 2.0 * self.low[axis] - other - focal].into_iter().take(1 + usize::from(mirrored))
        {
            let turns = ((-reach - offset) / period).floor() as i64..=((reach - offset) / period).ceil() as i64;
            turns.map(|turn| offset + turn as f64 * period).filter(|d| d.abs() <= reach).for_each(&mut *visit);
        }
    }

    /// A point drawn uniformly from inside the outline.
    #[inline]
    pub fn uniform_point(&self, rng: &mut impl Rng) -> Point {
        loop {
            let mut point = [0.0; 2];
            for (axis, x) in point.iter_mut().enumerate().take(self.dimensions) {
                *x = self.low[axis] + self.length(axis) * rng.random::<f64>();
            }
            if self.outline.is_none() || self.contains(point) {
                return point;
            }
        }
    }
}
