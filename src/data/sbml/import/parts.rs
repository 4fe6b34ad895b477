//! Going through the symbols for the parts of the imported model.

use super::error::{ImportError, ImportResult};
use super::events::ImportedWhen;
use super::importer::Importer;
use super::inventory::SymbolKind;
use super::reactions::ImportedTransition;
use super::role::SymbolRole;
use super::variable::{AssignedAmount, ImportedFormula, ImportedVariable, ReadAt, SymbolId};
use crate::expr::Expr;
use std::collections::HashMap;

/// All but the parameters and definitions, which follow from what these read.
pub struct ImportedModel {
    /// One for each state.
    pub starts: Vec<AssignedAmount>,
    pub transitions: Vec<ImportedTransition>,
    pub interventions: Vec<ImportedWhen>,
    pub observables: Vec<ImportedObservable>,
}

pub struct ImportedObservable {
    pub name: String,
    pub formula: ImportedFormula,
}

impl Importer<'_> {
    pub fn parts(&mut self) -> ImportResult<ImportedModel> {
        let mut starts = Vec::new();
        let mut transitions = Vec::new();
        for (id, symbol) in SymbolId::enumerate(&self.inventory.symbols) {
            match self.roles[id] {
                SymbolRole::State => starts.push(AssignedAmount { state: id, value: self.start(id)? }),
                SymbolRole::Switch => starts.push(AssignedAmount { state: id, value: 0.0.into() }),
                SymbolRole::Formula if symbol.kind == SymbolKind::Reaction => transitions.extend(self.transitions(id)?),
                // One with no finite value is no fault unless something reads it.
                SymbolRole::Constant => {
                    let value = symbol.element.number(symbol.kind.value_attribute())?;
                    if symbol.kind == SymbolKind::Species
                        || symbol.initial.is_some()
                        || value.is_some_and(f64::is_finite)
                    {
                        self.read(id, ReadAt::Start)?;
                    }
                }
                SymbolRole::Formula | SymbolRole::Function => {}
            }
        }
        if starts.is_empty() {
            return self.inventory.model.refuse(ImportError::NoStates);
        }

        let interventions = self.interventions()?;
        for copy in SymbolId::all(self.states.len()).skip(self.inventory.symbols.len()) {
            starts.push(AssignedAmount { state: copy, value: 0.0.into() });
        }
        let observables = self.observables()?;
        Ok(ImportedModel { starts, transitions, interventions, observables })
    }

    /// A column for each quantity that an SBML simulator would report, and that is not a state.
    fn observables(&mut self) -> ImportResult<Vec<ImportedObservable>> {
        let columns: Vec<(SymbolId, String)> =
            SymbolId::enumerate(&self.columns).filter_map(|(id, column)| Some((id, column.clone()?))).collect();

        // Rules read one another, and only one that is read needs a `let` as well as a column.
        let mut rules = HashMap::new();
        for &(id, _) in &columns {
            if self.roles[id] == SymbolRole::Formula {
                rules.insert(id, self.definition(id, ReadAt::Run)?);
            }
        }

        let mut observables = Vec::new();
        for (id, name) in columns {
            let is_read = self.readings.contains_key(&(id, ReadAt::Run));
            let formula = match (self.roles[id], rules.remove(&id)) {
                (SymbolRole::Constant, _) => Expr::Var(ImportedVariable::Constant(id)),
                (_, Some(rule)) if !is_read => rule * self.volume(id, ReadAt::Run)?,
                _ => self.read(id, ReadAt::Run)? * self.volume(id, ReadAt::Run)?,
            };
            observables.push(ImportedObservable { name, formula });
        }
        Ok(observables)
    }
}
