//! `.eco` names for SBML ids. An id is kept unless the language needs it, and output columns have first claim.

use super::Importer;
use super::inventory::Kind;
use super::symbols::Role;
use crate::data::sbml::names::UniqueNames;
use crate::syntax::{RESERVED, is_keyword};

/// Calls that the language reads in a way of its own.
const SPECIAL_FORMS: [&str; 5] = ["if", "global", "table", "poisson", "interpolate"];

impl Importer<'_> {
    pub fn choose_names(&mut self) {
        let symbols = &self.inventory.symbols;
        let mut taken = UniqueNames::default();
        taken.reserve(self.reserved.iter().copied());
        taken.reserve(symbols.iter().filter(|own| !matches!(own.kind, Kind::Local(_))).map(|own| own.id));
        for (symbol, &role) in symbols.iter().zip(&self.roles) {
            let id = symbol.id;
            let is_needed = self.reserved.contains(&id) || (role == Role::Function && SPECIAL_FORMS.contains(&id));
            let own = quoted(if is_needed { taken.fresh(id) } else { id.into() });
            let (name, column) = match (role, symbol.kind) {
                (_, Kind::Reaction) => (taken.fresh(&format!("{id}_rate")), None),
                (_, Kind::Local(reaction)) => (taken.fresh(&format!("{}_{id}", symbols[reaction].id)), None),
                (Role::Constant, Kind::Species) => (taken.fresh(&format!("{id}_amount")), Some(own)),
                (Role::Formula | Role::Switch, _) => (taken.fresh(&format!("{id}_value")), Some(own)),
                _ => (own, None),
            };
            self.states.push(if role == Role::Switch { taken.fresh(&format!("{id}_setting")) } else { name.clone() });
            self.names.push(name);
            self.columns.push(column);
        }
        self.taken = taken;
    }

    /// Arguments must not hide the functions that a body calls.
    pub fn argument_names(&self, ids: &[&str], called: &[String]) -> Vec<String> {
        let mut taken = UniqueNames::default();
        taken.reserve(self.reserved.iter().copied().chain(called.iter().map(|name| name.trim_matches('`'))));
        ids.iter().map(|id| quoted(taken.fresh(id))).collect()
    }
}

fn quoted(name: String) -> String {
    if is_keyword(&name) || RESERVED.contains(&&*name) { format!("`{name}`") } else { name }
}
