//! What a run did, gathered over its replicates.

use std::collections::BTreeMap;

/// What a run did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Transitions fired, over all finished replicates.
    pub events: u64,
    /// The name of the engine that fired most of them, or of the one that was planned if there were none.
    pub method: &'static str,
    /// Each engine that fired any, by name, with its events. A run changes engine as it goes.
    pub engines: Vec<(&'static str, u64)>,
    /// What casts doubt on the rows, each once.
    pub warnings: Vec<String>,
}

/// The same for some replicates. Joined in their order, these do not depend on how the replicates were shared out.
#[derive(Clone, Default)]
pub struct ReplicateLog {
    events_by_engine: BTreeMap<&'static str, u64>,
    warnings: Vec<String>,
}

impl ReplicateLog {
    pub fn count(&mut self, engine: &'static str, events: u64) {
        if events > 0 {
            let total = self.events_by_engine.entry(engine).or_default();
            *total = total.saturating_add(events);
        }
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub fn join(&mut self, later: Self) {
        for (engine, events) in later.events_by_engine {
            self.count(engine, events);
        }
        self.warn(later.warnings);
    }

    /// `planned` is the method to name if no event was fired.
    pub fn finish(self, planned: &'static str) -> Statistics {
        let busiest = self.events_by_engine.iter().max_by_key(|(_, events)| **events);
        Statistics {
            events: self.events_by_engine.values().copied().fold(0, u64::saturating_add),
            method: busiest.map_or(planned, |(engine, _)| *engine),
            engines: self.events_by_engine.into_iter().collect(),
            warnings: self.warnings,
        }
    }
}
