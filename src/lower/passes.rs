//! The order in which a model is lowered. Statements may be written in any order, so each pass picks out its own.

use super::error::NameFinding;
use super::lowering::Lowering;
use super::reported::{Lowered, Reported};
use super::source::{ModelSource, ParameterValues};
use crate::diagnostic::{Diagnostic, FaultyText};
use crate::error::Result;
use crate::graph::Graph;

/// These statements decide what all the others mean, so if one could not be read there is no use in going on.
const SHAPING_WORDS: [&str; 4] = ["space", "sites", "trait", "states"];

/// A model that has no errors.
pub struct CheckedModel {
    pub graph: Graph,
    pub warnings: Vec<Diagnostic>,
}

impl ModelSource {
    /// The rate-graph with these values in place of the model's, and any warnings.
    ///
    /// New values need the whole model lowered again. A parameter can set the size of the space, a kernel's reach or
    /// the rows that pass a `where`, and most checks hold for some values and not for others. The text is not parsed
    /// again, and no file is read again.
    pub fn lower(&self, replacements: &ParameterValues) -> Result<CheckedModel> {
        let mut lowering = Lowering::new(self, replacements);
        // Whether it stopped early or not, what it found is in the diagnostics.
        let _: Lowered<()> = lowering.whole_model();

        let (warnings, errors): (Vec<_>, Vec<_>) =
            lowering.diagnostics.into_iter().partition(|diagnostic| diagnostic.code.is_warning());
        if !errors.is_empty() {
            return Err(FaultyText::new(&self.name, &self.text, errors).into());
        }
        Ok(CheckedModel { graph: lowering.graph, warnings })
    }
}

impl Lowering<'_> {
    /// Stops early only at a failure that leaves the later passes nothing to work on.
    fn whole_model(&mut self) -> Lowered<()> {
        self.give_names_their_meanings()?;

        let site_table = self.sites();
        self.traits_are_known = self.traits().is_ok();
        self.kernels_are_known = self.kernels().is_ok();
        self.dynamics();
        self.start(site_table?)?;

        if self.kernels_are_known {
            self.warn_of_narrow_kernels();
            self.warn_of_wide_kernels();
            self.warn_of_unused();
        }
        Ok(())
    }

    /// The first passes, after which any formula can be lowered.
    pub(super) fn give_names_their_meanings(&mut self) -> Lowered<()> {
        let is_shaping = |words: &Vec<String>| SHAPING_WORDS.contains(&words[0].as_str());
        if self.source.parsed.unread.iter().any(is_shaping) {
            return Err(Reported);
        }
        self.declare();
        if self.graph.states.is_empty() {
            return self.fail_as_missing(NameFinding::NoStates);
        }
        self.space()?;
        self.definitions();
        Ok(())
    }
}
