//! What an imported formula reads.

use crate::expr::Expr;
use crate::space::id_type;

id_type! {
    /// One of the inventory's `symbols`. Ids past the end of those are for the copies of states that events keep.
    SymbolId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImportedVariable {
    Time,
    /// A state of the imported model.
    State(SymbolId),
    /// A parameter of the imported model.
    Constant(SymbolId),
}

pub type ImportedFormula = Expr<ImportedVariable>;

/// The formula that is the amount of a state.
pub fn amount_of(state: SymbolId) -> ImportedFormula {
    Expr::Var(ImportedVariable::State(state))
}

/// A state with the value that it is given, at the start or by a `when` line.
pub struct AssignedAmount {
    pub state: SymbolId,
    pub value: ImportedFormula,
}

/// When a formula is read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ReadAt {
    /// For a starting value. Every symbol is then put in terms of constants.
    Start,
    /// At any time in a run.
    Run,
}
