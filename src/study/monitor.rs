//! How a program hears of long work while it is under way, and ends it early.

/// Is told how long work is going, and may interrupt it. Each method does nothing by default, and `&()` is a monitor
/// that takes no notice at all. A monitor changes no result.
///
/// The methods are called from more than one thread, so that a replicate which takes hours holds none of them up.
///
/// ```
/// use std::time::Instant;
///
/// struct Deadline(Instant);
///
/// impl ecoc::Monitor for Deadline {
///     fn wants_to_interrupt(&self) -> bool {
///         Instant::now() > self.0
///     }
/// }
/// ```
#[allow(unused_variables)]
pub trait Monitor: Sync {
    /// Something that the user should be told at once, such as how much of a study had been done before. What
    /// concerns the results is in their table's notes instead.
    fn note(&self, text: &str) {}

    /// The request has been found sound, and its runs begin.
    fn started(&self) {}

    /// The share of the runs that is done, about ten times a second. It is not given while rows go to a terminal,
    /// where they show it themselves. At 1 there is no more to come, and results may be written next.
    fn progress(&self, share: f64) {}

    /// Asked about ten times a second, from [`started`](Self::started) until just after [`ended`](Self::ended).
    fn wants_to_interrupt(&self) -> bool {
        false
    }

    /// The runs have ended, in whatever way, or are about to be interrupted.
    fn ended(&self) {}

    /// The finished runs have been saved after an interruption, and `account` says where. No row is written while
    /// this is being called, so a program may exit here. Otherwise the work ends at its next row, with an error.
    fn interrupted(&self, account: &str) {}
}

impl Monitor for () {}
