//! What each SBML symbol becomes in the imported model.

use super::error::{ImportError, ImportResult};
use super::inventory::{SbmlSymbol, SymbolKind};

#[derive(Clone, Copy, PartialEq)]
pub enum SymbolRole {
    /// A `fn`.
    Function,
    /// A state: a species that reactions or events change.
    State,
    /// A `param`.
    Constant,
    /// A `let`: what an assignment rule gives, or the rate of a reaction.
    Formula,
    /// A parameter that events switch between fixed values. A state holds which of them is in force.
    Switch,
}

impl SymbolRole {
    pub fn of(symbol: &SbmlSymbol) -> ImportResult<Self> {
        let element = symbol.element;
        let first_event = symbol.assigned.first();
        match (symbol.kind, first_event) {
            (SymbolKind::Function, _) => Ok(Self::Function),
            (SymbolKind::Reaction, _) => Ok(Self::Formula),
            _ if symbol.rule.is_some() => Ok(Self::Formula),
            (SymbolKind::Species, None) => {
                let is_fixed =
                    element.flag("boundaryCondition")?.unwrap_or(false) || element.flag("constant")?.unwrap_or(false);
                Ok(if is_fixed { Self::Constant } else { Self::State })
            }
            (SymbolKind::Species, Some(_)) => Ok(Self::State),
            (_, None) => Ok(Self::Constant),
            (SymbolKind::Parameter, Some(_)) => Ok(Self::Switch),
            (_, Some(math)) => math.refuse(ImportError::EventTarget(element.title())),
        }
    }
}
