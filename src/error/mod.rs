//! How the library fails. Errors are values: nothing in it prints or exits.
//!
//! Each room has an enum of what can go wrong there, which holds the place and the values. Such an enum is a
//! [`Fault`], and `?` turns it into the one public [`Error`].

pub mod advice;
pub mod caps;
mod failure;
mod origin;

pub use failure::{Error, ErrorKind, Fault, Result};
pub use origin::Origin;
