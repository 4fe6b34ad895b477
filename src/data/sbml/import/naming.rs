//! `.eco` names for SBML ids. An id is kept unless the language needs it, and output columns have first claim.

use super::Importer;
use super::inventory::Kind;
use super::symbols::Role;
use crate::data::sbml::names::Names;

pub const RESERVED: [&str; 10] = ["t", "at", "via", "all", "within", "where", "in", "and", "or", "not"];
/// These are keywords only in their own positions, but cannot name a state.
const KEYWORDS: [&str; 21] = [
    "param",
    "fn",
    "let",
    "observe",
    "states",
    "space",
    "sites",
    "scale",
    "kernel",
    "trait",
    "drift",
    "noise",
    "map",
    "init",
    "when",
    "net",
    "total",
    "rest",
    "exactly",
    "density",
    "interpolate",
];
/// Calls that the language reads in a way of its own.
const SPECIAL_FORMS: [&str; 5] = ["if", "global", "table", "poisson", "interpolate"];

impl Importer<'_> {
    pub fn choose_names(&mut self) {
        let symbols = &self.inventory.symbols;
        let mut taken = Names::default();
        taken.reserve(self.reserved.iter().copied());
        taken.reserve(symbols.iter().filter(|own| !matches!(own.kind, Kind::Local(_))).map(|own| own.id));
        for (index, symbol) in symbols.iter().enumerate() {
            let (id, role) = (symbol.id, self.roles[index]);
            let mut kept =
                |is_allowed: bool| if is_allowed && !self.reserved.contains(&id) { id.into() } else { taken.fresh(id) };
            let (name, column) = match (role, symbol.kind) {
                (Role::State, _) if KEYWORDS.contains(&id) => (kept(false), Some(kept(true))),
                (Role::Function, _) => (kept(!SPECIAL_FORMS.contains(&id)), None),
                (_, Kind::Reaction) => (taken.fresh(&format!("{id}_rate")), None),
                (_, Kind::Local(reaction)) => (taken.fresh(&format!("{}_{id}", symbols[reaction].id)), None),
                (Role::Formula | Role::Switch, _) | (Role::Constant, Kind::Species) => {
                    let column = kept(true);
                    let suffix = if role == Role::Constant { "amount" } else { "value" };
                    (taken.fresh(&format!("{id}_{suffix}")), Some(column))
                }
                _ => (kept(true), None),
            };
            self.states.push(if role == Role::Switch { taken.fresh(&format!("{id}_setting")) } else { name.clone() });
            self.names.push(name);
            self.columns.push(column);
        }
    }

    /// Arguments must not hide the functions that a body calls.
    pub fn argument_names(&self, ids: &[&str]) -> Vec<String> {
        let functions = self.roles.iter().zip(&self.names).take_while(|(role, _)| **role == Role::Function);
        let mut taken = Names::default();
        taken.reserve(self.reserved.iter().copied().chain(functions.map(|(_, name)| name.as_str())));
        ids.iter().map(|id| taken.fresh(id)).collect()
    }
}
