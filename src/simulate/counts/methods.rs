//! Which engines suit a model, and the tables that only some of them need.

use super::mass_action::MassActionTable;
use super::model::CountModel;
use super::reactions::ReactionList;
use super::tuning::FEW_CHANNELS;
use crate::simulate::engine::{Method, MethodAccount};
use crate::space::Space;
use std::sync::OnceLock;

/// The name of the engine in `leap.rs`, as the output gives it.
pub const LEAPING: &str = "leaping";

/// The ways to go one event at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stepping {
    MassAction,
    Walkers,
    Rssa,
    Direct,
}

impl Stepping {
    /// As the output gives it.
    pub fn name(self) -> &'static str {
        match self {
            Self::MassAction => "table",
            Self::Walkers => "walkers",
            Self::Rssa => "boxes",
            Self::Direct => "direct",
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::MassAction => "the direct method over a table of mass-action rates",
            Self::Walkers => "individuals picked uniformly and thinned",
            Self::Rssa => "thinning against rates bounded over boxes of counts",
            Self::Direct => "Gillespie's direct method, with every rate kept current",
        }
    }
}

/// A model with the engines that its replicates may use.
pub struct CountMethods<'g> {
    pub model: CountModel<'g>,
    /// Best first. The last is always the direct method, which never gives up.
    pub steppings: Vec<Stepping>,
    /// Whether the direct method is the best of them while there are only a few individuals.
    pub direct_suits_few: bool,
    pub mass_action: Option<MassActionTable>,
    /// For a model that is small enough to write out place by place.
    reactions: OnceLock<Option<ReactionList>>,
}

impl<'g> CountMethods<'g> {
    pub fn new(model: CountModel<'g>) -> Self {
        let mut methods = Self {
            model,
            steppings: Vec::new(),
            direct_suits_few: false,
            mass_action: None,
            reactions: OnceLock::new(),
        };
        match methods.model.options.method {
            Method::Auto => methods.offer_fast_steppings(),
            Method::Direct => {}
        }
        methods.steppings.push(Stepping::Direct);
        methods
    }

    fn offer_fast_steppings(&mut self) {
        let model = &self.model;
        if MassActionTable::may_suit(model) {
            self.mass_action = self.reactions().and_then(MassActionTable::new);
        }
        if self.mass_action.is_some() {
            self.steppings.push(Stepping::MassAction);
        } else {
            self.direct_suits_few = model.channels() <= FEW_CHANNELS && !model.is_timed();
        }

        if matches!(model.graph.space, Space::Lattice(_)) {
            self.steppings.push(Stepping::Walkers);
        }
        // RSSA's bounds on kernel sums take it that no weight is negative.
        if model.weights.iter().flatten().all(|weights| weights.mass.low >= 0.0) {
            self.steppings.push(Stepping::Rssa);
        }
    }

    pub fn may_leap(&self) -> bool {
        self.model.options.method == Method::Auto && ReactionList::may_suit(&self.model)
    }

    /// Written out on first use, as many runs never leap.
    pub fn reactions(&self) -> Option<&ReactionList> {
        self.reactions.get_or_init(|| if self.may_leap() { ReactionList::new(&self.model) } else { None }).as_ref()
    }

    pub fn account(&self) -> MethodAccount {
        let best = self.steppings[0];
        if self.may_leap() {
            let description = format!("exact block leaping while counts are large; otherwise {}", best.description());
            MethodAccount { name: LEAPING, description }
        } else {
            MethodAccount { name: best.name(), description: best.description().to_owned() }
        }
    }
}
