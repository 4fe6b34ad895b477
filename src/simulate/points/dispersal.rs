//! Drawing the offset of a product that goes `via` a kernel.

use super::ceiling::Ceiling;
use crate::error::{Error, Result};
use crate::expr::{Interval, Op, brief};
use crate::graph::{Graph, KernelForm, KernelId, Symbol};
use crate::simulate::Stream;
use crate::simulate::alias::Alias;
use crate::simulate::window::proposal_rate;
use crate::space::{Boundary, Domain, Point, Profile};
use rand::RngExt;

use std::f64::consts::TAU;

/// A formula's mass is never worked out. Offsets are proposed under an envelope, at the envelope's mass times the
/// rate, and thinned by the formula: so the true mass counts exactly, however it depends on places and traits.
pub enum Dispersal {
    BuiltIn(Profile),
    Envelope { sectors: Vec<Sector>, picker: Option<Alias>, mass: f64 },
}

/// Part of a ring. On a line there are two to a ring, at the angles 0 and π.
pub struct Sector {
    radii: Interval,
    angles: Interval,
    ceiling: f64,
}

/// Rings run over this many doublings of the radius, down and up from the size of the space.
const OCTAVES: i32 = 120;
const RINGS_TO_AN_OCTAVE: i32 = 4;

impl Dispersal {
    pub fn new(graph: &Graph, domain: &Domain, index: KernelId) -> Result<Self> {
        let kernel = &graph.kernels[index];
        if let KernelForm::BuiltIn { profile, .. } = kernel.form {
            return Ok(Self::BuiltIn(profile));
        }
        let fault = |what: &str| {
            Error::model(format!("{}: the mass of dispersal kernel {} {what}", graph.cite(kernel.line), kernel.name))
        };
        let (mut ceiling, dimensions) = (Ceiling::new(graph, index), domain.dimensions);
        let mut sectors = Sector::tile(domain, kernel.reach, kernel.is_even());
        let outside = !domain.boundary.has_images();
        let mut cover = |sector: &mut Sector, cuts: usize| {
            let bound = ceiling.over(sector.offsets(dimensions), sector.radii, outside, cuts);
            // A kernel that is nowhere a number still has to be tried, so that the fault is seen.
            let undefined = bound.maybe_nan && bound.high == 0.0 && sector.radii.high <= domain.length(0);
            sector.ceiling = if undefined { 1.0 } else { proposal_rate(bound) };
        };
        sectors.iter_mut().for_each(|sector| cover(sector, 0));
        let total = |sectors: &[Sector]| sectors.iter().map(|sector| sector.mass(dimensions)).sum::<f64>();
        let slight = 1e-4 * total(&sectors);
        let loose: Vec<&mut Sector> = sectors.iter_mut().filter(|sector| sector.mass(dimensions) >= slight).collect();
        let cuts = (50_000 / loose.len().max(1)).min(200);
        loose.into_iter().for_each(|sector| cover(sector, cuts));
        let (mass, octave) = (total(&sectors), sectors.partition_point(|s| s.radii.low < 2.0 * sectors[0].radii.low));
        if let Some(sector) =
            sectors.iter().rfind(|sector| !sector.ceiling.is_finite()).filter(|_| kernel.reach < 1e300)
        {
            let near = brief(sector.radii.high);
            return Err(fault(&format!("is infinite, or has no bound near dist = {near}; cap the kernel with `min`")));
        }
        let holds_mass = |end: &[Sector]| !(mass.is_finite() && total(end) <= 1e-10 * mass);
        if kernel.reach == f64::INFINITY && holds_mass(&sectors[sectors.len() - octave..]) {
            let reads_place = kernel.reads(|symbol| matches!(symbol, Symbol::Coordinate(..)));
            let hint = if reads_place { "write it in `dist`, `dx` and `dy`, or " } else { "" };
            return Err(fault(&format!("is infinite, or its tail too long to add up; {hint}end it with `within R`")));
        }
        if holds_mass(&sectors[..octave]) {
            return Err(fault("is infinite, for it rises too steeply at dist = 0; cap the kernel with `min`"));
        }
        sectors.retain(|sector| sector.mass(dimensions) > 1e-16 * mass);
        let masses: Vec<f64> = sectors.iter().map(|sector| sector.mass(dimensions)).collect();
        Ok(Self::Envelope { picker: (!sectors.is_empty()).then(|| Alias::new(&masses)), sectors, mass })
    }

    /// Proposals come at this multiple of the transition's rate.
    pub fn mass(&self) -> f64 {
        if let Self::Envelope { mass, .. } = self { *mass } else { 1.0 }
    }

    /// An offset and, unless it is sure to be accepted, the level that the kernel has to exceed there.
    #[inline]
    pub fn propose(&self, dimensions: usize, rng: &mut Stream) -> (Point, Option<f64>) {
        match self {
            Self::BuiltIn(profile) => (profile.sample(dimensions, rng), None),
            Self::Envelope { picker: None, .. } => ([0.0; 2], Some(f64::INFINITY)),
            Self::Envelope { sectors, picker: Some(picker), .. } => {
                let sector = &sectors[picker.pick(rng)];
                (sector.draw(dimensions, rng), Some(sector.ceiling * rng.random::<f64>()))
            }
        }
    }
}

/// Where something that is sent from `here` ends up; nowhere if it leaves an open space.
#[inline]
pub fn destination(domain: &Domain, here: Point, offset: Point) -> Option<Point> {
    domain.fold([here[0] + offset[0], here[1] + offset[1]]).or((domain.boundary == Boundary::Wall).then_some(here))
}

impl Sector {
    /// From the innermost ring outwards.
    fn tile(domain: &Domain, reach: f64, even: bool) -> Vec<Self> {
        let (outermost, octaves) = match reach {
            f64::INFINITY => (domain.length(0) * f64::from(OCTAVES).exp2(), 2 * OCTAVES),
            _ => (reach, OCTAVES),
        };
        let radius = |ring: i32| outermost * (f64::from(ring) / f64::from(RINGS_TO_AN_OCTAVE)).exp2();
        let (parts, filled) = if domain.dimensions == 1 { (2, 0.0) } else { (if even { 1 } else { 32 }, 1.0) };
        let turn = TAU / f64::from(parts);
        let rings = (-octaves * RINGS_TO_AN_OCTAVE..0).map(|ring| Interval::new(radius(ring), radius(ring + 1)));
        let ring = |radii: Interval| {
            let angles = move |part: f64| Interval::new(part * turn, (part + filled) * turn);
            (0..parts).map(move |part| Self { radii, angles: angles(f64::from(part)), ceiling: 0.0 })
        };
        rings.flat_map(ring).collect()
    }

    fn offsets(&self, dimensions: usize) -> [Interval; 2] {
        let along = |wave: Op| {
            let share = Interval::apply(wave, self.angles, self.angles, self.angles);
            Interval::apply(Op::Mul, self.radii, share, share)
        };
        [along(Op::Cos), if dimensions == 2 { along(Op::Sin) } else { Interval::ZERO }]
    }

    fn mass(&self, dimensions: usize) -> f64 {
        let Interval { low, high, .. } = self.radii;
        let arc = if dimensions == 1 { 1.0 } else { (self.angles.high - self.angles.low) * low.midpoint(high) };
        self.ceiling * (high - low) * arc
    }

    fn draw(&self, dimensions: usize, rng: &mut Stream) -> Point {
        let mut between = |low: f64, high: f64| low + (high - low) * rng.random::<f64>();
        let Interval { low, high, .. } = self.radii;
        if dimensions == 1 {
            return [between(low, high) * self.angles.low.cos(), 0.0];
        }
        let (dist, angle) = (between(low * low, high * high).sqrt(), between(self.angles.low, self.angles.high));
        [dist * angle.cos(), dist * angle.sin()]
    }
}
