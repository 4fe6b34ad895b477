//! A model's deterministic limit, as equations to read.

/// How the limit treats the counts at one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Average {
    /// Each term is averaged over independent Poisson counts (the Durrett–Levin transform).
    Poisson,
    /// Each count is replaced by its mean.
    None,
}
