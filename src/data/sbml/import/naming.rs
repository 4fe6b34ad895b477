//! `.eco` names for SBML ids. An id is kept unless the language needs it, and output columns have first claim.

use super::importer::Importer;
use super::inventory::SymbolKind;
use super::role::SymbolRole;
use crate::data::sbml::names::UniqueNames;
use crate::syntax::{RESERVED, is_keyword};

/// Calls that the language reads in a way of its own.
const SPECIAL_FORMS: [&str; 5] = ["if", "global", "table", "poisson", "interpolate"];

impl Importer<'_> {
    /// Fills in the names, states and columns of all the symbols.
    pub fn choose_names(&mut self) {
        let symbols = &self.inventory.symbols;
        let taken = &mut self.taken;
        taken.reserve(self.reserved.iter().copied());
        let global_symbols = symbols.iter().filter(|symbol| !matches!(symbol.kind, SymbolKind::Local(_)));
        taken.reserve(global_symbols.map(|symbol| symbol.id));

        for (symbol, &role) in symbols.iter().zip(&self.roles) {
            let id = symbol.id;
            let clashes = self.reserved.contains(&id) || (role == SymbolRole::Function && SPECIAL_FORMS.contains(&id));
            let like_id = quoted(if clashes { taken.fresh(id) } else { id.into() });
            let (name, column) = match (role, symbol.kind) {
                (_, SymbolKind::Reaction) => (taken.fresh(&format!("{id}_rate")), None),
                (_, SymbolKind::Local(reaction)) => (taken.fresh(&format!("{}_{id}", symbols[reaction].id)), None),
                (SymbolRole::Constant, SymbolKind::Species) => (taken.fresh(&format!("{id}_amount")), Some(like_id)),
                (SymbolRole::Formula | SymbolRole::Switch, _) => (taken.fresh(&format!("{id}_value")), Some(like_id)),
                (SymbolRole::Constant | SymbolRole::State | SymbolRole::Function, _) => (like_id, None),
            };
            let state = if role == SymbolRole::Switch { taken.fresh(&format!("{id}_setting")) } else { name.clone() };
            self.states.push(state);
            self.names.push(name);
            self.columns.push(column);
        }
    }

    /// Arguments must not hide the functions that a body calls.
    pub fn argument_names(&self, ids: &[&str], called: &[String]) -> Vec<String> {
        let mut taken = UniqueNames::default();
        taken.reserve(self.reserved.iter().copied());
        taken.reserve(called.iter().map(|name| name.trim_matches('`')));
        ids.iter().map(|id| quoted(taken.fresh(id))).collect()
    }
}

/// In backticks, if the language would take it for a word of its own.
fn quoted(name: String) -> String {
    if is_keyword(&name) || RESERVED.contains(&&*name) { format!("`{name}`") } else { name }
}
