//! Whether an equilibrium is stable.
//!
//! Where the rates are smooth this is read from the eigenvalues of the Jacobian, within the conservation laws. At a
//! kink or a threshold there is no Jacobian, and small perturbations are integrated instead. A uniform state of a
//! spatial model is also tested against waves (Turing 1952).

mod assessment;
mod jacobian;
mod perturbations;
mod tuning;
mod waves;

pub use assessment::{Stability, assess, assess_closely, is_contradicted};
pub use jacobian::ReducedJacobian;
pub use perturbations::Perturbations;
pub use waves::{DispersionRelation, Wave, exceeds};
