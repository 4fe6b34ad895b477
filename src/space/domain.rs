//! An interval or rectangle, and what happens at its edge.
//!
//! A periodic or reflecting edge is handled by the method of images: the space is repeated without end, shifted or
//! mirrored, and a kernel counts every image of a point that lies within its reach.

use super::{PlaceId, Point, Raster, allowing_rounding};
use rand::{Rng, RngExt};
use std::sync::Arc;

/// What lies beyond the edge of a domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// Opposite edges are joined.
    Periodic,
    /// A mirror at the edge.
    Reflecting,
    /// Nothing lies outside, and what is sent there is lost.
    Open,
    /// `reflecting` around a raster's outline: nothing lies outside, and what is sent there stays where it was.
    Wall,
}

impl Boundary {
    /// Whether the space is repeated beyond its edge.
    pub fn has_images(self) -> bool {
        match self {
            Self::Periodic | Self::Reflecting => true,
            Self::Open | Self::Wall => false,
        }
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
                // The space and its mirror image make one period.
                let in_period = index.rem_euclid(2 * count);
                Some(in_period.min(2 * count - 1 - in_period) as usize)
            }
            Self::Open | Self::Wall => None,
        }
    }
}

/// The extent of a lattice, line or plane.
#[derive(Clone, Debug)]
pub struct Domain {
    /// 1 or 2. In one dimension the second axis runs from −½ to ½, so that lengths are areas.
    pub dimensions: usize,
    /// The south-west corner.
    pub low: Point,
    /// The north-east corner.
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
    pub fn node_at(&self, [x, y]: [i64; 2]) -> Option<PlaceId> {
        let [nx, ny] = self.nodes();
        let row = self.boundary.fold_index(y, ny)?;
        let column = self.boundary.fold_index(x, nx)?;
        let place = PlaceId::new(row * nx + column);
        self.has_node(place).then_some(place)
    }

    /// Whether a lattice node lies inside the outline.
    #[inline]
    pub fn has_node(&self, place: PlaceId) -> bool {
        self.outline.as_ref().is_none_or(|outline| !outline.values[place].is_nan())
    }

    /// The length or area inside the outline.
    pub fn measure(&self) -> f64 {
        let Some(outline) = &self.outline else { return self.length(0) * self.length(1) };
        let cells_inside = outline.values.iter().filter(|value| !value.is_nan()).count();
        cells_inside as f64 * outline.cell[0] * outline.cell[1]
    }

    /// Whether a point lies inside the space or on its edge.
    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        let in_rectangle = (0..2).all(|axis| self.low[axis] <= point[axis] && point[axis] <= self.high[axis]);
        in_rectangle && self.outline.as_ref().is_none_or(|outline| !outline.at(point).is_nan())
    }

    /// The distance after which the images repeat along an axis. With mirrors, that takes in two copies of the space.
    #[inline]
    fn period(&self, axis: usize) -> f64 {
        let length = self.length(axis);
        if self.boundary == Boundary::Reflecting { 2.0 * length } else { length }
    }

    /// The point of the space that `point` is an image of; none if it lies outside a space without images.
    #[inline]
    pub fn fold(&self, mut point: Point) -> Option<Point> {
        if !self.boundary.has_images() {
            return self.contains(point).then_some(point);
        }
        for (axis, x) in point.iter_mut().enumerate().take(self.dimensions) {
            let low = self.low[axis];
            let high = self.high[axis];
            if *x < low || *x >= high {
                let in_period = (*x - low).rem_euclid(self.period(axis));
                let mirrored = 2.0 * self.length(axis) - in_period;
                *x = (low + in_period.min(mirrored)).clamp(low, high);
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
        let direct = other - focal;
        if axis >= self.dimensions || !self.boundary.has_images() {
            if direct.abs() <= reach {
                visit(direct);
            }
            return;
        }
        let period = self.period(axis);
        visit_repeats(direct, period, reach, visit);
        if self.boundary == Boundary::Reflecting {
            let mirrored = 2.0 * self.low[axis] - other - focal;
            visit_repeats(mirrored, period, reach, visit);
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

/// Visits each offset within reach that lies a whole number of periods from this one.
#[inline]
fn visit_repeats(offset: f64, period: f64, reach: f64, visit: &mut impl FnMut(f64)) {
    let first = ((-reach - offset) / period).floor() as i64;
    let last = ((reach - offset) / period).ceil() as i64;
    for periods in first..=last {
        let repeat = offset + periods as f64 * period;
        if repeat.abs() <= reach {
            visit(repeat);
        }
    }
}
