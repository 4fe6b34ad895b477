//! What a study gives its caller.

use crate::output::picture::Picture;
use crate::results::Table;
use crate::simulate::Statistics;

/// What a [`Study`](crate::Study), [`Merge`](crate::Merge) or [`ComparisonStudy`](crate::ComparisonStudy) found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StudyResults {
    /// The rows, with the warnings of all cases among their notes. If the rows were written as they came, it has
    /// the notes alone.
    pub table: Table,
    /// The picture, if a [`Plot`](crate::Plot) was given.
    pub picture: Option<Picture>,
    /// What this call simulated. Runs that were read from a journal or a part are not counted.
    pub events: EventCount,
}

/// How many transitions were fired, and by which engines.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventCount {
    /// Over all cases and replicates.
    pub total: u64,
    /// The name of each engine that fired any, in alphabetical order.
    pub engines: Vec<&'static str>,
}

impl EventCount {
    pub(super) fn add(&mut self, other: &Self) {
        self.total = self.total.saturating_add(other.total);
        self.engines.extend(&other.engines);
        self.engines.sort_unstable();
        self.engines.dedup();
    }
}

/// What the simulator or the solver says of some runs of one case, beside their rows.
#[derive(Default)]
pub struct RunLog {
    pub events: EventCount,
    pub warnings: Vec<String>,
}

impl RunLog {
    pub fn of_simulation(statistics: Statistics) -> Self {
        let engines = statistics.engines.iter().map(|&(name, _)| name).collect();
        Self { events: EventCount { total: statistics.events, engines }, warnings: statistics.warnings }
    }

    pub fn of_solution(warnings: Vec<String>) -> Self {
        Self { events: EventCount::default(), warnings }
    }

    /// Adds the log of further runs of the same case.
    pub fn join(&mut self, later: Self) {
        self.events.add(&later.events);
        for warning in later.warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }
}
