//! Faults and warnings in a model's text: data with spans, rendered in one place.
//!
//! `syntax` and `lower` have enums of what they can find, each of which is a [`Finding`]. A [`Diagnostic`] holds a
//! finding of any of them, and [`render()`] sets its words beside the model's text.

mod code;
mod finding;
mod render;
mod span;
mod spelling;

pub use code::{Code, explain};
pub use finding::{Diagnostic, Finding, Wording};
pub use render::{FaultyText, MOST_SHOWN, render};
pub use span::Span;
pub use spelling::nearest;
