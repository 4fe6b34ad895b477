//! Kernels, which weigh a pair by where its two members are, and the sums that rates take over them.

use super::{Formula, KernelId, StateId, Symbol};
use crate::space::{Profile, allowing_rounding};
use std::sync::Arc;

/// A `kernel` line: the weight K(focal, other).
#[derive(Clone, Debug)]
pub struct Kernel {
    pub name: String,
    pub form: KernelForm,
    /// The kernel is 0 beyond this distance, which may be infinite where the space has no images.
    pub reach: f64,
    pub line: usize,
}

/// The three ways to write a kernel.
#[derive(Clone, Debug)]
pub enum KernelForm {
    /// `peak` times the profile's shape. On a lattice, `peak` gives unit mass over the nodes.
    BuiltIn { profile: Profile, peak: f64, width: Option<Formula> },
    /// Reads no time and no population.
    Formula { formula: Formula, within: Option<Formula> },
    /// Patches only; the row is the focal patch. `entries` is how the model wrote it, and empty for a file.
    Matrix { values: Arc<[f64]>, entries: Vec<Formula> },
}

/// `K[A + B]` or `K[all A + B]`: the kernel's weights, added up over everyone in those states.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct KernelSum {
    pub kernel: KernelId,
    /// Ascending, each once.
    pub states: Vec<StateId>,
    /// Whether the focal one counts itself too.
    pub all: bool,
}

impl KernelSum {
    /// Whether a focal one in this state would be counted, and so has to be taken out with its images.
    pub fn leaves_out(&self, focal: Option<StateId>) -> bool {
        !self.all && focal.is_some_and(|state| self.states.contains(&state))
    }
}

impl Kernel {
    /// Whether it is a formula that reads such a symbol.
    pub fn reads(&self, mut wanted: impl FnMut(Symbol) -> bool) -> bool {
        match &self.form {
            KernelForm::Formula { formula, .. } => formula.reads(|&symbol| wanted(symbol)),
            KernelForm::BuiltIn { .. } | KernelForm::Matrix { .. } => false,
        }
    }

    /// Whether it counts a pair so far apart.
    pub fn reaches(&self, dist: f64) -> bool {
        dist <= allowing_rounding(self.reach)
    }

    /// Whether it is a function of the offset alone.
    pub fn is_stationary(&self) -> bool {
        match self.form {
            KernelForm::BuiltIn { .. } => true,
            KernelForm::Formula { .. } => {
                !self.reads(|symbol| symbol.is_local() || matches!(symbol, Symbol::Trait(..)))
            }
            KernelForm::Matrix { .. } => false,
        }
    }

    /// Whether it surely stays the same when `dx` or `dy` changes sign.
    pub fn is_even(&self) -> bool {
        !self.reads(|symbol| matches!(symbol, Symbol::Offset(_)))
    }
}
