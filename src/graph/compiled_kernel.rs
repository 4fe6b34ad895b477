//! A kernel's value for one pair, and bounds on it for many.

use super::{Graph, Kernel, KernelForm, KernelId, Symbol, TraitId, Who};
use crate::expr::{Interval, Op, Program};
use crate::space::{Location, Point, Profile, squared_length, squared_reach};

/// A kernel that is ready to be evaluated many times.
#[derive(Clone)]
pub struct CompiledKernel<'g> {
    graph: &'g Graph,
    kernel: &'g Kernel,
    /// Present exactly if the kernel is a formula.
    program: Option<Program<Symbol>>,
}

impl<'g> CompiledKernel<'g> {
    pub fn new(graph: &'g Graph, kernel: KernelId) -> Self {
        let kernel = &graph.kernels[kernel];
        let program = match &kernel.form {
            KernelForm::Formula { formula, .. } => Some(graph.compile(formula)),
            KernelForm::BuiltIn { .. } | KernelForm::Matrix { .. } => None,
        };
        Self { graph, kernel, program }
    }

    /// A built-in kernel's weight, which needs nothing but the offset. None for any other kernel.
    #[inline(always)]
    pub fn built_in(&self, offset: Point) -> Option<f64> {
        let KernelForm::BuiltIn { profile, peak, .. } = &self.kernel.form else { return None };
        if squared_length(offset) > squared_reach(self.kernel.reach) {
            return Some(0.0);
        }
        // A disc ends at its reach, which has just been tested with an allowance for rounding.
        if matches!(profile, Profile::Disc(_)) {
            return Some(*peak);
        }
        Some(peak * profile.shape(offset))
    }

    /// K(focal, other), where `offset` leads from the focal one to the other or to one of its images.
    #[inline]
    pub fn weight(&mut self, focal: &Location, other: &Location, offset: Point) -> f64 {
        self.weight_with_traits(focal, other, offset, |_, _| f64::NAN)
    }

    /// The same for a kernel that may read the traits of either one.
    #[inline]
    pub fn weight_with_traits(
        &mut self,
        focal: &Location,
        other: &Location,
        offset: Point,
        mut read_trait: impl FnMut(TraitId, Who) -> f64,
    ) -> f64 {
        if let Some(weight) = self.built_in(offset) {
            return weight;
        }
        let squared = squared_length(offset);
        if squared > squared_reach(self.kernel.reach) {
            return 0.0;
        }
        if let KernelForm::Matrix { values, .. } = &self.kernel.form {
            return values[focal.place.index() * self.graph.space.places() + other.place.index()];
        }

        let Some(program) = &mut self.program else { return f64::NAN };
        program.value(|&symbol| match symbol {
            Symbol::Dist => squared.sqrt().min(self.kernel.reach),
            Symbol::Offset(axis) => offset[axis],
            Symbol::Trait(name, who) => read_trait(name, who),
            Symbol::Param(_) | Symbol::ByPatch(..) | Symbol::Coordinate(..) | Symbol::Patch(_) | Symbol::Map(..) => {
                let location = if symbol.who() == Who::Focal { focal } else { other };
                self.graph.read_local(symbol, location)
            }
            // A kernel cannot read these.
            Symbol::Time | Symbol::State(_) | Symbol::Global(_) | Symbol::Sum(_) => f64::NAN,
        })
    }

    /// A range that holds the kernel, in a line or plane, for any pair whose offset lies in a box.
    pub fn bound(&mut self, offset: [Interval; 2]) -> Interval {
        let reach = self.kernel.reach;
        let [dx, dy] = offset.map(|along| Interval::apply(Op::Abs, along, along, along));
        let nearest = [dx.low, dy.low];
        let furthest = [dx.high, dy.high];
        let least_dist = squared_length(nearest).sqrt();
        let most_dist = squared_length(furthest).sqrt();
        if least_dist > reach {
            return Interval::ZERO;
        }

        let within_reach = match (&self.kernel.form, &mut self.program) {
            // The profiles of a line or plane never rise with distance.
            (KernelForm::BuiltIn { profile, peak, .. }, _) => {
                Interval::new(peak * profile.shape(furthest), peak * profile.shape(nearest))
            }
            (KernelForm::Formula { .. }, Some(program)) => program.bound(|&symbol| {
                if symbol == Symbol::Dist {
                    Interval::new(least_dist, most_dist.min(reach))
                } else if let Symbol::Offset(axis) = symbol {
                    Interval::new(offset[axis].low.max(-reach), offset[axis].high.min(reach))
                } else {
                    self.graph.range(symbol)
                }
            }),
            (KernelForm::Formula { .. }, None) | (KernelForm::Matrix { .. }, _) => Interval::EVERYTHING,
        };
        if most_dist > reach { within_reach.hull(Interval::ZERO) } else { within_reach }
    }
}
