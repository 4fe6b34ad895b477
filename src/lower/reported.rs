//! How a step of lowering fails.
//!
//! A fault is recorded where it is found, and the step returns only a token that says so. Lowering then goes on with
//! whatever does not depend on that step, so that one reading shows many faults, each of them once. This is why a
//! result is often kept in a variable, and given its `?` only after the next step has had its turn.

/// Proof that a failure has been reported, so that what depends on it stays quiet.
#[derive(Clone, Copy, Debug)]
pub struct Reported;

pub type Lowered<T> = Result<T, Reported>;

/// Every result, or a failure. Unlike `collect`, it goes on after a failure so that each one is reported.
pub fn collect_all<T>(results: impl IntoIterator<Item = Lowered<T>>) -> Lowered<Vec<T>> {
    let finished: Vec<Lowered<T>> = results.into_iter().collect();
    finished.into_iter().collect()
}
