//! What every family of models offers: an [`Engine`] that starts replicates, and a [`Process`] for each of them.

use crate::error::Result;
use crate::graph::StateId;
use crate::results::{Fields, Times};

/// A generator whose output is the same in every version of its crate.
pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// How events are drawn. Both ways are exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest engine that suits the model.
    #[default]
    Auto,
    /// Gillespie's direct method with every rate kept current: the plain reference.
    Direct,
}

/// What an engine is told of a run, besides the model.
#[derive(Clone, Copy, Debug)]
pub struct EngineOptions {
    pub method: Method,
    /// The step for traits.
    pub dt: Option<f64>,
    /// The last time that will be asked for.
    pub horizon: f64,
    /// The times that will be asked for, if they are known.
    pub rows: Option<Times>,
}

/// The method that a run will begin with, for its user.
pub struct MethodAccount {
    /// One word.
    pub name: &'static str,
    /// A phrase that says what it does.
    pub description: String,
}

/// A model made ready to simulate, shared by its replicates.
pub trait Engine: Sync {
    /// A new replicate at t = 0.
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>>;

    fn method(&self) -> MethodAccount;
}

/// One replicate under way. It knows nothing of `when` lines: whoever drives it applies those.
pub trait Process {
    /// Goes on to `until`, or stops at the moment of the `budget`-th event from now if that comes first.
    /// It may also stop earlier, at any moment that does not depend on what comes after.
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()>;

    fn time(&self) -> f64;

    /// Transitions fired so far.
    fn events(&self) -> u64;

    /// The name of the engine that fired those of the last advance.
    fn engine(&self) -> &'static str;

    /// Each state over the whole space, in the units of the output.
    fn totals(&self, totals: &mut [f64]);

    fn fields(&self) -> Fields;

    /// A copy that goes on independently.
    fn fork<'s>(&self) -> Box<dyn Process + 's>
    where
        Self: 's;

    /// Replaces a count. Only well-mixed counts can be asked to.
    fn set_count(&mut self, _state: StateId, _count: f64) {
        unreachable!("only well-mixed counts have interventions");
    }
}
