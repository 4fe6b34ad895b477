//! Formulas in terms of SBML's ids.

use crate::expr::Expr;

/// What an exported formula reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SbmlVariable {
    Time,
    /// A species or a parameter.
    Id(String),
}

pub type SbmlFormula = Expr<SbmlVariable>;

/// The formula that is the value of a species or parameter.
pub fn read(id: &str) -> SbmlFormula {
    Expr::Var(SbmlVariable::Id(id.into()))
}
