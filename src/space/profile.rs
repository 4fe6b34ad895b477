//! The built-in kernels: their shapes, reaches and masses, and how to draw an offset from each.
//!
//! To add one, add a variant to [`Profile`] and list it in [`Profile::WITH_WIDTH`]. The compiler then shows each
//! match that has to learn of it, here and elsewhere.

use super::{Point, squared_length};
use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal, UnitCircle, UnitDisc};
use std::f64::consts::{PI, TAU};

/// A built-in kernel with its width.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profile {
    /// With this standard deviation along each axis.
    Gaussian(f64),
    /// Falls by a factor of e over this distance.
    Exponential(f64),
    /// Flat within this radius.
    Disc(f64),
    /// The lattice nodes one step away.
    Nearest,
    /// The lattice nodes within this many steps in all: the von Neumann neighbourhood.
    Diamond(f64),
    /// The lattice nodes within this many steps along each axis: the Moore neighbourhood.
    Square(f64),
}

impl Profile {
    /// Those that a model writes with a width, as in `gaussian(0.1)`.
    const WITH_WIDTH: [fn(f64) -> Self; 5] =
        [Self::Gaussian, Self::Exponential, Self::Disc, Self::Diamond, Self::Square];

    /// What makes a profile from its width, if this is the word for one that has a width.
    pub fn with_width(word: &str) -> Option<fn(f64) -> Self> {
        Self::WITH_WIDTH.into_iter().find(|make| make(1.0).word() == word)
    }

    /// Whether this is the word for any built-in kernel.
    pub fn is_word(word: &str) -> bool {
        word == Self::Nearest.word() || Self::with_width(word).is_some()
    }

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

    /// Whether it is scaled to unit mass. The others count neighbours.
    pub fn is_normalised(self) -> bool {
        match self {
            Self::Gaussian(_) | Self::Exponential(_) | Self::Disc(_) | Self::Nearest => true,
            Self::Diamond(_) | Self::Square(_) => false,
        }
    }

    /// Whether it is measured in steps, and so has a meaning only on a lattice.
    pub fn needs_lattice(self) -> bool {
        match self {
            Self::Gaussian(_) | Self::Exponential(_) | Self::Disc(_) => false,
            Self::Nearest | Self::Diamond(_) | Self::Square(_) => true,
        }
    }

    /// Whether it fades away without end, so that its reach cuts a little of it off.
    pub fn has_tail(self) -> bool {
        match self {
            Self::Gaussian(_) | Self::Exponential(_) => true,
            Self::Disc(_) | Self::Nearest | Self::Diamond(_) | Self::Square(_) => false,
        }
    }

    /// The distance beyond which lies less than 1e-9 of the mass on a line or plane.
    pub fn reach(self, dimensions: usize) -> f64 {
        let on_line = dimensions == 1;
        match self {
            Self::Gaussian(sd) if on_line => sd * 6.2,
            Self::Gaussian(sd) => sd * 6.5,
            Self::Exponential(scale) if on_line => scale * 21.0,
            Self::Exponential(scale) => scale * 24.0,
            Self::Disc(radius) | Self::Diamond(radius) => radius,
            Self::Nearest => 1.0,
            Self::Square(steps) => (steps * steps * dimensions as f64).sqrt(),
        }
    }

    /// The value at an offset, before it is scaled to unit mass or cut off at its reach.
    #[inline]
    pub fn shape(self, offset: Point) -> f64 {
        let [dx, dy] = offset;
        let squared = squared_length(offset);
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
        let on_line = dimensions == 1;
        let mass = match self {
            Self::Gaussian(sd) if on_line => sd * TAU.sqrt(),
            Self::Gaussian(sd) => TAU * sd * sd,
            Self::Exponential(scale) if on_line => 2.0 * scale,
            Self::Exponential(scale) => TAU * scale * scale,
            Self::Disc(radius) if on_line => 2.0 * radius,
            Self::Disc(radius) => PI * radius * radius,
            Self::Nearest | Self::Diamond(_) | Self::Square(_) => 1.0,
        };
        1.0 / mass
    }

    /// An offset drawn from the kernel on the unbounded line or plane. The lattice kernels have none.
    #[inline]
    pub fn sample(self, dimensions: usize, rng: &mut impl Rng) -> Point {
        let on_line = dimensions == 1;
        match self {
            Self::Gaussian(sd) => {
                let dx = sd * rng.sample::<f64, _>(StandardNormal);
                let dy = if on_line { 0.0 } else { sd * rng.sample::<f64, _>(StandardNormal) };
                [dx, dy]
            }
            Self::Exponential(scale) if on_line => {
                let dist = scale * rng.sample::<f64, _>(Exp1);
                let side = rng.random::<f64>() - 0.5;
                [dist.copysign(side), 0.0]
            }
            Self::Exponential(scale) => {
                // On a plane the distance has a gamma law of shape 2, which is that of a sum of two exponentials.
                let dist = scale * (rng.sample::<f64, _>(Exp1) + rng.sample::<f64, _>(Exp1));
                let direction: Point = rng.sample(UnitCircle);
                direction.map(|x| dist * x)
            }
            Self::Disc(radius) if on_line => [radius * (2.0 * rng.random::<f64>() - 1.0), 0.0],
            Self::Disc(radius) => rng.sample::<Point, _>(UnitDisc).map(|x| radius * x),
            Self::Nearest | Self::Diamond(_) | Self::Square(_) => [0.0; 2],
        }
    }
}
