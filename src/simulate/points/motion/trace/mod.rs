//! Tracing one individual's traits over a step, in as many segments as they need.
//!
//! Whatever else the drift and noise read is held as it was when the step began, so the whole path can be drawn
//! ahead, and events then read it as they come. A segment is short only where this individual needs it to be: just
//! after birth, say, or near a threshold.
//!
//! `tracer` has the loop. `length` chooses each segment from where it starts, before anything is drawn for it, and
//! `increment` draws its end.

mod increment;
mod length;
mod programs;
mod traced_trait;
mod tracer;

pub use tracer::{PathTracer, TraceRequest};
