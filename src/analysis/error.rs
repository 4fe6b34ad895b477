//! What can keep an analysis from giving an answer.

use crate::error::advice::{Advice, Setting, Task};
use crate::error::{ErrorKind, Fault, Origin};
use crate::expr::brief;
use std::fmt;

#[derive(Debug, thiserror::Error)]
pub enum AnalysisError {
    // Any analysis.
    #[error("`{requested}` does not apply: {reason}")]
    DoesNotApply { requested: Requested, reason: Inapplicable },
    #[error(
        "{origin}: `{}` does not apply: {part} depends on t. Try `{}` or `{}` with a long {}, or put a parameter in \
         the place of t.",
        task.name(), Task::Solve, Task::Simulate, Setting::Until
    )]
    DependsOnTime { origin: Origin, task: Task, part: TimedPart },
    #[error(
        "{origin}: `{}` does not apply: the model has an intervention. Try `{}` or `{}` with a long {}, or leave out \
         the `when` lines.",
        task.name(), Task::Solve, Task::Simulate, Setting::Until
    )]
    HasIntervention { origin: Origin, task: Task },

    // Stability.
    #[error("the eigenvalues of the Jacobian did not converge")]
    EigenvaluesDiverged,
    #[error("the Jacobian is not finite at an equilibrium, so its stability cannot be told")]
    JacobianNotFinite,

    // Bifurcation diagrams.
    #[error("the range of {parameter} needs two different, finite ends")]
    BadRange { parameter: String },
    #[error("{parameter} sets the number of places, and so cannot be varied smoothly")]
    ParameterSetsPlaces { parameter: String },
    #[error("the parameter changes which thresholds the rates have; try a narrower range")]
    ParameterChangesThresholds,
    #[error(
        "there is no branch to follow: the equilibria form a continuum at each value. Try `{}` or `{}`.",
        Task::Equilibria,
        Task::Solve
    )]
    OnlyContinua,
    #[error("there is no branch to follow: no equilibrium was found. Try `{}` or `{}`.", Task::Equilibria, Task::Solve)]
    NoEquilibrium,

    // Fluctuations.
    #[error("at a stable equilibrium the rate of {transition} is negative, so its noise is not defined")]
    NegativeRate { transition: CitedTransition },
    #[error("`{}` does not apply. {reason}", Task::Clt.name())]
    NeverGaussian { reason: NotGaussian },
    #[error(
        "`{}` found no stable equilibrium for the model to fluctuate about. Try `{}` to see what there is, or `{}` \
         for the fluctuations along the solution.",
        Task::Clt.name(), Task::Equilibria, Task::Solve.with(Setting::Sd)
    )]
    NoStableEquilibrium,
    #[error(
        "the model has {unknowns} unknowns, and formulas are written for at most {most}. Try `{}` for the numbers.",
        Setting::Format.at("csv")
    )]
    TooManyFormulas { unknowns: usize, most: usize },
    #[error(
        "by t = {} the solution has met the threshold in the rate of {transition} {crossings} times, and its spread \
         cannot be followed further. Try `{}`.",
        brief(*time), summary_of_replicates()
    )]
    TooManyCrossings { time: f64, transition: CitedTransition, crossings: usize },

    // Quasi-stationary laws.
    #[error(
        "{file} has no state `{name}`{}",
        nearest.as_ref().map_or(String::new(), |near| format!("; did you mean {near}?"))
    )]
    NoSuchState { file: String, name: String, nearest: Option<String> },
    #[error("the model starts where it has already been absorbed, so there is no law to find. Give it another `init`.")]
    StartsAbsorbed,
    #[error("the chain's equations are singular, so it has no quasi-stationary law")]
    SingularChain,
    #[error(
        "there is no quasi-stationary law: {count} grows without bound, and its mass piled up at every cut as far as \
         {}. Try a model in which growth is limited, or leave out a state that only counts events.",
        brief(*cap as f64)
    )]
    UnboundedGrowth { count: String, cap: u64 },
    #[error(
        "the copies come to a halt that their totals do not show; name the state that is lost with {}",
        Setting::Extinct
    )]
    HiddenAbsorption,
}

impl Fault for AnalysisError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::BadRange { .. } | Self::ParameterSetsPlaces { .. } | Self::NoSuchState { .. } => ErrorKind::Usage,
            _ => ErrorKind::Run,
        }
    }
}

/// The analysis that was asked for.
#[derive(Clone, Copy, Debug)]
pub enum Requested {
    Task(Task),
    /// A solution with its standard deviations.
    SolveWithSd,
}

impl fmt::Display for Requested {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Task(task) => f.write_str(task.name()),
            Self::SolveWithSd => write!(f, "{} {}", Task::Solve.name(), Setting::Sd),
        }
    }
}

/// Why a model's limit is not a small system of ordinary differential equations.
#[derive(Debug, thiserror::Error)]
pub enum Inapplicable {
    #[error(
        "this is a model of points, whose limit is a density. Try `{}` with a long {}.",
        Task::Solve,
        Setting::Until
    )]
    Points,
    #[error(
        "the model has {unknowns} unknowns (states times patches), and the limit is {most}. Try fewer patches, or `{}` \
         with a long {}.",
        Task::Solve,
        Setting::Until
    )]
    TooManyUnknowns { unknowns: usize, most: usize },
    #[error(
        "it is for well-mixed and patch models, and this one is spatial. Try `{}`, or a version of the model on \
         patches.",
        summary_of_replicates()
    )]
    Spatial,
    #[error(
        "{cause}, so there are no uniform states. Try `{}` with a long {} and {}.",
        Task::Solve,
        Setting::Until,
        Setting::Fields
    )]
    NoUniformStates { cause: Unevenness },
}

/// What makes one place of a spatial model unlike another.
#[derive(Debug, thiserror::Error)]
pub enum Unevenness {
    #[error("the rate of `{title}` differs from place to place")]
    Rate { title: String },
    #[error("kernel {name} differs from place to place")]
    Kernel { name: String },
    #[error("the sites are unevenly spread")]
    Sites,
}

/// The part of a model that reads the time.
#[derive(Debug, thiserror::Error)]
pub enum TimedPart {
    #[error("the rate of `{title}`")]
    Rate { title: String },
    #[error("a product of `{title}`")]
    Product { title: String },
    #[error("the path of {state}.{name}")]
    Trait { state: String, name: String },
}

/// A stable equilibrium that has no Gaussian fluctuations. It is a note if there are others that do.
#[derive(Debug, thiserror::Error)]
#[error(
    "Row {row} of `{}` is stable, but the rate of {transition} is not smooth there, so its fluctuations are not \
     Gaussian. Try `{}` or `{}`.",
    Task::Equilibria,
    Task::Qsd,
    Task::Simulate
)]
pub struct NotGaussian {
    pub row: usize,
    pub transition: CitedTransition,
}

/// A transition as a message names it.
#[derive(Debug)]
pub struct CitedTransition {
    pub title: String,
    pub origin: Origin,
}

impl fmt::Display for CitedTransition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` ({})", self.title, self.origin)
    }
}

/// The way to see the fluctuations of any model at all.
pub fn summary_of_replicates() -> Advice {
    Task::Simulate.with(Setting::Replicates.at(100)).with(Setting::Summary)
}
