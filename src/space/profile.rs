//! The built-in kernels.

use super::Point;
use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal, UnitCircle, UnitDisc};
use std::f64::consts::{PI, TAU};

/// A built-in kernel with its width.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profile {
    Gaussian(f64),
    Exponential(f64),
    Disc(f64),
    Nearest,
    Diamond(f64),
    Square(f64),
}

impl Profile {
    /// The word that a model uses.
    pub fn word(self) -> &'static str {
        match self {
            Self::Gaussian(_) => "gaussian",
            Self::Exponential(_) => "exponential",
            Self::Disc(_) => "disc",
            Self::Nearest => "nearest",
            Self::Diamond(_) => "diamond",
            Self::Square(_) => "square",
        }
    }

    /// Whether it is scaled to unit mass.
    pub fn is_normalised(self) -> bool {
        !matches!(self, Self::Diamond(_) | Self::Square(_))
    }

    /// The distance beyond which lies less than 1e-9 of the mass on a line or plane.
    pub fn reach(self, dimensions: usize) -> f64 {
        match self {
            Self::Gaussian(sd) => sd * if dimensions == 1 { 6.2 } else { 6.5 },
            Self::Exponential(scale) => scale * if dimensions == 1 { 21.0 } else { 24.0 },
            Self::Disc(radius) | Self::Diamond(radius) => radius,
            Self::Nearest => 1.0,
            Self::Square(steps) => (steps * steps * dimensions as f64).sqrt(),
        }
    }

    /// The value at an offset, before it is scaled to unit mass or cut off at its reach.
    #[inline]
    pub fn shape(self, [dx, dy]: Point) -> f64 {
        let squared = dx * dx + dy * dy;
        let indicator = |inside: bool| f64::from(u8::from(inside));
        match self {
            Self::Gaussian(sd) => (-0.5 * squared / (sd * sd)).exp(),
            Self::Exponential(scale) => (-squared.sqrt() / scale).exp(),
            Self::Disc(radius) => indicator(squared.sqrt() <= radius),
            Self::Nearest => indicator(squared == 1.0),
            Self::Diamond(steps) => indicator(dx.abs() + dy.abs() <= steps),
            Self::Square(steps) => indicator(dx.abs().max(dy.abs()) <= steps),
        }
    }

    /// The factor that gives [`Self::shape`] unit mass on the unbounded line or plane.
    pub fn peak(self, dimensions: usize) -> f64 {
        let (on_line, on_plane) = match self {
            Self::Gaussian(sd) => (sd * TAU.sqrt(), TAU * sd * sd),
            Self::Exponential(scale) => (2.0 * scale, TAU * scale * scale),
            Self::Disc(radius) => (2.0 * radius, PI * radius * radius),
            _ => (1.0, 1.0),
        };
        1.0 / if dimensions == 1 { on_line } else { on_plane }
    }

    /// An offset drawn from the kernel on the unbounded line or plane. The lattice kernels have none.
    #[inline]
    pub fn sample(self, dimensions: usize, rng: &mut impl Rng) -> Point {
        match (self, dimensions) {
            (Self::Gaussian(sd), 1) => [sd * rng.sample::<f64, _>(StandardNormal), 0.0],
            (Self::Gaussian(sd), _) => {
                [sd * rng.sample::<f64, _>(StandardNormal), sd * rng.sample::<f64, _>(StandardNormal)]
            }
            (Self::Exponential(scale), 1) => {
                [(scale * rng.sample::<f64, _>(Exp1)).copysign(rng.random::<f64>() - 0.5), 0.0]
            }
            (Self::Exponential(scale), _) => {
                let dist = scale * (rng.sample::<f64, _>(Exp1) + rng.sample::<f64, _>(Exp1));
                rng.sample::<Point, _>(UnitCircle).map(|x| dist * x)
            }
            (Self::Disc(radius), 1) => [radius * (2.0 * rng.random::<f64>() - 1.0), 0.0],
            (Self::Disc(radius), _) => rng.sample::<Point, _>(UnitDisc).map(|x| radius * x),
            _ => [0.0; 2],
        }
    }
}
