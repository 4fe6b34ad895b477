//! Drawing the offset of a product that goes `via` a kernel.
//!
//! A built-in kernel is sampled directly. A formula is sampled by rejection, under an *envelope* that is constant on
//! each sector of a set of rings. The formula's mass is never worked out: events are proposed at the envelope's mass
//! times the rate, and thinned by the formula. So the true mass counts exactly, however it depends on places and
//! traits.

use super::error::{MassFault, PointError};
use super::kernel_bound::{KernelBounder, OtherEnd};
use super::tuning::{
    ENVELOPE_CUTS, ENVELOPE_CUTS_PER_SECTOR, ENVELOPE_OCTAVES, ENVELOPE_RINGS_PER_OCTAVE, ENVELOPE_SECTORS,
    WORTH_TIGHTENING,
};
use crate::error::Result;
use crate::expr::{Interval, Op};
use crate::graph::{Graph, Kernel, KernelForm, KernelId, Symbol};
use crate::simulate::alias::AliasTable;
use crate::simulate::engine::Stream;
use crate::simulate::window::proposal_rate;
use crate::space::{Boundary, Domain, Point, Profile};
use rand::RngExt;
use std::f64::consts::TAU;

/// The innermost and the outermost octave of rings may hold this share of the mass. With more, there is no telling
/// how much lies beyond them.
const MOST_AT_AN_END: f64 = 1e-10;
/// A sector with less than this share of the mass is lost in rounding, and is dropped.
const LOST_IN_ROUNDING: f64 = 1e-16;

pub enum DispersalSampler {
    BuiltIn(Profile),
    /// There is no picker if the kernel is 0 everywhere.
    Envelope {
        sectors: Vec<Sector>,
        picker: Option<AliasTable>,
        mass: f64,
    },
}

/// Part of a ring. On a line there are two to a ring, at the angles 0 and π.
pub struct Sector {
    radii: Interval,
    angles: Interval,
    /// The height of the envelope.
    ceiling: f64,
}

pub struct ProposedOffset {
    pub offset: Point,
    /// What the kernel has to exceed there; none if the offset is sure to be accepted.
    pub level: Option<f64>,
}

impl DispersalSampler {
    pub fn new(graph: &Graph, domain: &Domain, id: KernelId) -> Result<Self> {
        let kernel = &graph.kernels[id];
        if let KernelForm::BuiltIn { profile, .. } = kernel.form {
            return Ok(Self::BuiltIn(profile));
        }
        let dimensions = domain.dimensions;
        let mut sectors = envelope(graph, domain, id);
        if let Some(fault) = mass_fault(kernel, &sectors, dimensions) {
            let origin = graph.cite(kernel.line);
            return Err(PointError::DispersalMass { origin, kernel: kernel.name.clone(), fault }.into());
        }

        let mass = total_mass(&sectors, dimensions);
        sectors.retain(|sector| sector.mass(dimensions) > LOST_IN_ROUNDING * mass);
        let masses: Vec<f64> = sectors.iter().map(|sector| sector.mass(dimensions)).collect();
        let picker = (!sectors.is_empty()).then(|| AliasTable::new(&masses));
        Ok(Self::Envelope { sectors, picker, mass })
    }

    /// Proposals come at this multiple of the transition's rate.
    pub fn mass(&self) -> f64 {
        match self {
            Self::BuiltIn(_) => 1.0,
            Self::Envelope { mass, .. } => *mass,
        }
    }

    #[inline]
    pub fn propose(&self, dimensions: usize, rng: &mut Stream) -> ProposedOffset {
        match self {
            Self::BuiltIn(profile) => ProposedOffset { offset: profile.sample(dimensions, rng), level: None },
            Self::Envelope { picker: None, .. } => ProposedOffset { offset: [0.0; 2], level: Some(f64::INFINITY) },
            Self::Envelope { sectors, picker: Some(picker), .. } => {
                let sector = &sectors[picker.pick(rng)];
                let offset = sector.uniform_offset(dimensions, rng);
                ProposedOffset { offset, level: Some(sector.ceiling * rng.random::<f64>()) }
            }
        }
    }
}

/// Where something that is sent from `here` ends up; nowhere if it leaves an open space.
#[inline]
pub fn destination(domain: &Domain, here: Point, offset: Point) -> Option<Point> {
    match domain.fold([here[0] + offset[0], here[1] + offset[1]]) {
        None if domain.boundary == Boundary::Wall => Some(here),
        inside => inside,
    }
}

/// Sectors from the innermost ring outwards, each with a ceiling that the kernel does not pass.
fn envelope(graph: &Graph, domain: &Domain, kernel: KernelId) -> Vec<Sector> {
    let dimensions = domain.dimensions;
    let other_end = if domain.boundary.has_images() { OtherEnd::InSpace } else { OtherEnd::Anywhere };
    let mut bounder = KernelBounder::new(graph, kernel);
    let mut set_ceiling = |sector: &mut Sector, cuts: usize| {
        let bound = bounder.over_sector(sector.offsets(dimensions), sector.radii, other_end, cuts);
        // A kernel that is nowhere a number still has to be tried, so that the fault is seen.
        let is_undefined = bound.maybe_nan && bound.high == 0.0 && sector.radii.high <= domain.length(0);
        sector.ceiling = if is_undefined { 1.0 } else { proposal_rate(bound) };
    };

    let mut sectors = rings_of_sectors(domain, &graph.kernels[kernel]);
    for sector in &mut sectors {
        set_ceiling(sector, 0);
    }

    let least_mass = WORTH_TIGHTENING * total_mass(&sectors, dimensions);
    let heavy: Vec<&mut Sector> = sectors.iter_mut().filter(|sector| sector.mass(dimensions) >= least_mass).collect();
    let cuts = (ENVELOPE_CUTS / heavy.len().max(1)).min(ENVELOPE_CUTS_PER_SECTOR);
    for sector in heavy {
        set_ceiling(sector, cuts);
    }
    sectors
}

/// The sectors that cover a kernel's reach, with no ceilings yet. The radii grow geometrically, which suits both a
/// pole at 0 and a long tail.
fn rings_of_sectors(domain: &Domain, kernel: &Kernel) -> Vec<Sector> {
    let is_endless = kernel.reach == f64::INFINITY;
    let outermost = if is_endless { domain.length(0) * f64::from(ENVELOPE_OCTAVES).exp2() } else { kernel.reach };
    let octaves = if is_endless { 2 * ENVELOPE_OCTAVES } else { ENVELOPE_OCTAVES };
    let radius = |ring: i32| outermost * (f64::from(ring) / f64::from(ENVELOPE_RINGS_PER_OCTAVE)).exp2();

    let parts = match domain.dimensions {
        1 => 2,
        _ if kernel.is_even() => 1,
        _ => ENVELOPE_SECTORS,
    };
    let turn = TAU / f64::from(parts);
    // On a line a sector is a single direction.
    let opening = if domain.dimensions == 1 { 0.0 } else { 1.0 };

    let mut sectors = Vec::new();
    for ring in -octaves * ENVELOPE_RINGS_PER_OCTAVE..0 {
        let radii = Interval::new(radius(ring), radius(ring + 1));
        for part in (0..parts).map(f64::from) {
            let angles = Interval::new(part * turn, (part + opening) * turn);
            sectors.push(Sector { radii, angles, ceiling: 0.0 });
        }
    }
    sectors
}

fn total_mass(sectors: &[Sector], dimensions: usize) -> f64 {
    sectors.iter().map(|sector| sector.mass(dimensions)).sum()
}

/// Why the envelope does not show that the kernel's mass is finite, if it does not.
fn mass_fault(kernel: &Kernel, sectors: &[Sector], dimensions: usize) -> Option<MassFault> {
    let has_finite_reach = kernel.reach < 1e300;
    if has_finite_reach && let Some(sector) = sectors.iter().rfind(|sector| !sector.ceiling.is_finite()) {
        return Some(MassFault::Unbounded { dist: sector.radii.high });
    }

    let mass = total_mass(sectors, dimensions);
    let is_negligible = |end: &[Sector]| mass.is_finite() && total_mass(end, dimensions) <= MOST_AT_AN_END * mass;
    let per_octave = sectors.partition_point(|sector| sector.radii.low < 2.0 * sectors[0].radii.low);
    if kernel.reach == f64::INFINITY && !is_negligible(&sectors[sectors.len() - per_octave..]) {
        let reads_coordinates = kernel.reads(|symbol| matches!(symbol, Symbol::Coordinate(..)));
        return Some(MassFault::LongTail { reads_coordinates });
    }
    if !is_negligible(&sectors[..per_octave]) {
        return Some(MassFault::SteepAtZero);
    }
    None
}

impl Sector {
    /// A box that holds it.
    fn offsets(&self, dimensions: usize) -> [Interval; 2] {
        let along = |wave: Op| {
            let share = Interval::apply(wave, self.angles, self.angles, self.angles);
            Interval::apply(Op::Mul, self.radii, share, share)
        };
        [along(Op::Cos), if dimensions == 2 { along(Op::Sin) } else { Interval::ZERO }]
    }

    /// Its ceiling times its length or area.
    fn mass(&self, dimensions: usize) -> f64 {
        let Interval { low, high, .. } = self.radii;
        let arc = if dimensions == 1 { 1.0 } else { (self.angles.high - self.angles.low) * low.midpoint(high) };
        self.ceiling * (high - low) * arc
    }

    fn uniform_offset(&self, dimensions: usize, rng: &mut Stream) -> Point {
        let mut between = |low: f64, high: f64| low + (high - low) * rng.random::<f64>();
        let Interval { low, high, .. } = self.radii;
        if dimensions == 1 {
            return [between(low, high) * self.angles.low.cos(), 0.0];
        }
        let dist = between(low * low, high * high).sqrt();
        let angle = between(self.angles.low, self.angles.high);
        [dist * angle.cos(), dist * angle.sin()]
    }
}
