//! Kernels, their sums, and their values for a pair.

use super::{Formula, Graph, Sites, Symbol, Who};
use crate::expr::{Interval, Op, Program};
use crate::space::{Location, Point, Profile, Space, allowing_rounding};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Kernel {
    pub name: String,
    pub form: KernelForm,
    /// The kernel is 0 beyond this distance, which may be infinite where the space has no images.
    pub reach: f64,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub enum KernelForm {
    /// `peak` times the profile's shape. On a lattice, `peak` gives unit mass over the nodes.
    BuiltIn { profile: Profile, peak: f64, width: Option<Formula> },
    /// Reads no time and no population.
    Formula { formula: Formula, within: Option<Formula> },
    /// Patches only; the row is the focal patch. `entries` is how the model wrote it, and empty for a file.
    Matrix { values: Arc<[f64]>, entries: Vec<Formula> },
}

/// `K[A + B]` or `K[all A + B]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct KernelSum {
    pub kernel: usize,
    /// Ascending, each once.
    pub states: Vec<usize>,
    pub all: bool,
}

impl KernelSum {
    /// Whether a focal one in this state would be counted, and so has to be taken out with its images.
    pub fn leaves_out(&self, focal: Option<usize>) -> bool {
        !self.all && focal.is_some_and(|state| self.states.contains(&state))
    }
}

impl Kernel {
    pub fn reads(&self, mut wanted: impl FnMut(Symbol) -> bool) -> bool {
        matches!(&self.form, KernelForm::Formula { formula, .. } if formula.reads(|&symbol| wanted(symbol)))
    }

    /// Whether it counts a pair so far apart.
    pub fn reaches(&self, dist: f64) -> bool {
        dist <= allowing_rounding(self.reach)
    }

    /// Whether it is a function of the offset alone.
    pub fn is_stationary(&self) -> bool {
        !matches!(self.form, KernelForm::Matrix { .. })
            && !self.reads(|symbol| symbol.is_local() || matches!(symbol, Symbol::Trait(..)))
    }

    /// Whether it surely stays the same when `dx` or `dy` changes sign.
    pub fn is_even(&self) -> bool {
        !self.reads(|symbol| matches!(symbol, Symbol::Offset(_)))
    }
}

/// A kernel compiled for evaluation.
#[derive(Clone)]
pub struct Weigher<'g> {
    graph: &'g Graph,
    kernel: &'g Kernel,
    program: Option<Program<Symbol>>,
}

impl<'g> Weigher<'g> {
    pub fn new(graph: &'g Graph, kernel: usize) -> Self {
        let kernel = &graph.kernels[kernel];
        let program = match &kernel.form {
            KernelForm::Formula { formula, .. } => Some(graph.compile(formula)),
            _ => None,
        };
        Self { graph, kernel, program }
    }

    /// The greatest squared distance that is within a reach.
    #[inline]
    pub fn squared_reach(reach: f64) -> f64 {
        allowing_rounding(reach).powi(2)
    }

    /// The whole steps along an axis of a lattice that are within a reach.
    pub fn steps_within(reach: f64) -> f64 {
        allowing_rounding(reach).floor()
    }

    /// A built-in kernel's weight, which needs nothing but the offset.
    #[inline(always)]
    pub fn built_in(&self, offset: Point) -> Option<f64> {
        let KernelForm::BuiltIn { profile, peak, .. } = &self.kernel.form else { return None };
        Some(match profile {
            _ if offset[0] * offset[0] + offset[1] * offset[1] > Self::squared_reach(self.kernel.reach) => 0.0,
            Profile::Disc(_) => *peak,
            _ => peak * profile.shape(offset),
        })
    }

    /// K(focal, other), where `offset` leads from the focal one to the other or to one of its images.
    #[inline]
    pub fn weight(&mut self, focal: &Location, other: &Location, offset: Point) -> f64 {
        self.weight_with_traits(focal, other, offset, |_, _| f64::NAN)
    }

    #[inline]
    pub fn weight_with_traits(
        &mut self,
        focal: &Location,
        other: &Location,
        offset: Point,
        mut read_trait: impl FnMut(usize, Who) -> f64,
    ) -> f64 {
        if let Some(weight) = self.built_in(offset) {
            return weight;
        }
        let squared = offset[0] * offset[0] + offset[1] * offset[1];
        match (&self.kernel.form, &mut self.program) {
            _ if squared > Self::squared_reach(self.kernel.reach) => 0.0,
            (KernelForm::Matrix { values, .. }, _) => values[focal.place * self.graph.space.places() + other.place],
            (_, program) => program.as_mut().map_or(f64::NAN, |program| {
                program.value(|&symbol| match symbol {
                    Symbol::Dist => squared.sqrt().min(self.kernel.reach),
                    Symbol::Offset(axis) => offset[axis],
                    Symbol::Trait(name, who) => read_trait(name, who),
                    _ => self.graph.read_local(symbol, if symbol.who() == Who::Focal { focal } else { other }),
                })
            }),
        }
    }

    /// A range that holds the kernel, in a line or plane, for any pair whose offset lies in a box.
    pub fn bound(&mut self, offset: [Interval; 2]) -> Interval {
        let [dx, dy] = offset.map(|along| Interval::apply(Op::Abs, along, along, along));
        let [near, far] = [[dx.low, dy.low], [dx.high, dy.high]];
        let length = |[dx, dy]: Point| (dx * dx + dy * dy).sqrt();
        let reach = self.kernel.reach;
        if length(near) > reach {
            return Interval::ZERO;
        }
        let within = match (&self.kernel.form, &mut self.program) {
            (KernelForm::BuiltIn { profile, peak, .. }, _) => {
                Interval::new(peak * profile.shape(far), peak * profile.shape(near))
            }
            (_, Some(program)) => program.bound(|&symbol| match symbol {
                Symbol::Dist => Interval::new(length(near), length(far).min(reach)),
                Symbol::Offset(axis) => Interval::new(offset[axis].low.max(-reach), offset[axis].high.min(reach)),
                _ => self.graph.range(symbol),
            }),
            _ => Interval::EVERYTHING,
        };
        if length(far) > reach { within.hull(Interval::ZERO) } else { within }
    }
}

impl Graph {
    /// The weight in a kernel sum of one site or individual at a place: a site's share of the space, and otherwise 1.
    pub fn share(&self, place: usize) -> f64 {
        match (&self.sites, &self.space) {
            (Some(Sites::InPlaces(sites)), _) => 1.0 / sites[place].max(1) as f64,
            (Some(Sites::Drawn { count, .. }), Space::Continuum(domain)) => domain.measure() / *count as f64,
            (Some(Sites::Listed(points)), Space::Continuum(domain)) => domain.measure() / points.len() as f64,
            _ => 1.0,
        }
    }
}
