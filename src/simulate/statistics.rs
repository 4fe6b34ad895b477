//! What a run did, gathered over its replicates.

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
pub struct Record {
    engines: Vec<(&'static str, u64)>,
    warnings: Vec<String>,
}

impl Record {
    pub fn count(&mut self, engine: &'static str, events: u64) {
        match self.engines.iter_mut().find(|known| known.0 == engine) {
            Some(known) => known.1 = known.1.saturating_add(events),
            None if events > 0 => self.engines.push((engine, events)),
            None => {}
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
        for (engine, events) in later.engines {
            self.count(engine, events);
        }
        self.warn(later.warnings);
    }

    pub fn finish(mut self, planned: &'static str) -> Statistics {
        self.engines.sort_unstable();
        Statistics {
            events: self.engines.iter().fold(0, |all, engine| all.saturating_add(engine.1)),
            method: self.engines.iter().max_by_key(|engine| engine.1).map_or(planned, |engine| engine.0),
            engines: self.engines,
            warnings: self.warnings,
        }
    }
}
