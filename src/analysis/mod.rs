//! What can be said of a model in the long run: equilibria, bifurcations, fluctuations and quasi-stationary laws.
//!
//! # The analyses
//!
//! | Module | Gives |
//! |---|---|
//! | [`equilibria`] | Each equilibrium, with its stability |
//! | [`bifurcation`] | Their branches over a range of one parameter |
//! | [`fluctuations`], [`formulas`] | The Gaussian fluctuations about them, as numbers and as formulas |
//! | [`linear_noise`] | The same along a solution |
//! | [`extinction`] | The quasi-stationary law of the finite system |
//! | [`audit`], [`random_start`] | Warnings about a solution |
//!
//! # The pieces that they share
//!
//! Each of these uses only those above it.
//!
//! | Module | Gives |
//! |---|---|
//! | `error`, `requirements` | Why an analysis does not apply, or failed |
//! | `linear_algebra` | Elimination, eigenvalues and Lyapunov equations that do not depend on units |
//! | `vector_field` | The limit equations as a `VectorField`: its velocity, linearisation and noise at a `PhasePoint` |
//! | `trajectory`, `sampler` | A solution followed step by step, and random states to start from |
//! | `conservation` | The `ConservationLaws`, within which all the rest work |
//! | `newton` | The equilibrium near a guess |
//! | `stability` | Its spectrum, and the growth of waves on it |
//! | `search` | All the equilibria that can be found |
//! | `notes` | What a reader should be told of a search, or of a spatial model |
//!
//! # Adding one
//!
//! A new analysis is a file or a folder here, with one function from a model to a table. `equilibria::equilibria` is
//! the one to copy:
//!
//! 1. Say what it needs of the model, by `require_patches` or `require_patches_or_uniform`, and `require_autonomous`.
//! 2. Make the `VectorField` from `limit::derive`, and find its `ConservationLaws`.
//! 3. Get the points of interest, from `find_equilibria` or along a `Trajectory`.
//! 4. Work out its own numbers there, from `VectorField::linearise`, a `ReducedJacobian` or `assess`.
//! 5. Fill in a `Table`, with the unknowns multiplied by `VectorField::unit`, and add the notes.
//!
//! Its failures are variants of `AnalysisError`, and its constants go at the head of its file or in its folder's
//! `tuning.rs`. It reaches users through a method in `api/analysis.rs`, a command in `cli`, and a `Task` in
//! `error::advice`.

pub mod audit;
pub mod bifurcation;
mod conservation;
pub mod equilibria;
mod error;
pub mod extinction;
pub mod fluctuations;
pub mod formulas;
mod linear_algebra;
pub mod linear_noise;
mod newton;
mod notes;
pub mod random_start;
mod requirements;
mod sampler;
mod search;
mod stability;
mod trajectory;
mod vector_field;
