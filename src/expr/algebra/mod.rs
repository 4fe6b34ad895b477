//! Simplifying and differentiating.
