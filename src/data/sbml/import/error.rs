//! Why an SBML file cannot be imported.

use crate::data::error::{ReadError, excerpt};
use std::fmt;

pub type ImportResult<T> = Result<T, ReadError<ImportError>>;

/// How a message names an element.
#[derive(Debug)]
pub enum ElementTitle {
    /// As in "the assignmentRule for `x`".
    Setting { tag: String, target: String },
    /// As in "reaction `Birth`".
    Named { tag: String, id: String },
    /// As in "this event".
    Unnamed { tag: String },
}

impl fmt::Display for ElementTitle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Setting { tag, target } => write!(f, "the {tag} for {}", excerpt(target)),
            Self::Named { tag, id } => write!(f, "{tag} {}", excerpt(id)),
            Self::Unnamed { tag } => write!(f, "this {tag}"),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    // The file is not SBML core.
    #[error("the file has a DOCTYPE, which SBML does not use; remove it")]
    Doctype,
    #[error("the file is not well-formed XML: {0}")]
    NotXml(roxmltree::Error),
    #[error("the file is XML but not SBML: it opens with <{tag}>")]
    NotSbml { tag: String },
    #[error("SBML level {} cannot be read; convert it to level 2 or 3", excerpt(level))]
    Level { level: String },
    #[error("the model needs the SBML package {}, and only SBML core can be read", excerpt(package))]
    Package { package: String },
    #[error("the file holds no <model>")]
    NoModel,
    #[error("<{tag}> inside <{parent}> is not part of SBML core")]
    UnknownElement { tag: String, parent: String },

    // An element or attribute is wrong.
    #[error("{element} has no `{attribute}`")]
    MissingAttribute { element: ElementTitle, attribute: &'static str },
    #[error("the `{attribute}` of {element} is {}, and should be {expected}", excerpt(text))]
    MalformedAttribute { element: ElementTitle, attribute: &'static str, text: String, expected: &'static str },
    #[error("{} is not an SBML identifier", excerpt(id))]
    NotAnIdentifier { id: String },
    #[error("{} is not declared in the model", excerpt(id))]
    Undeclared { id: String },
    #[error("`{id}` is declared twice")]
    DeclaredTwice { id: String },
    #[error("{target} cannot be the `{attribute}` of <{tag}>")]
    WrongKindOfTarget { target: ElementTitle, attribute: &'static str, tag: String },
    #[error("{0} clashes with another assignment to it")]
    AssignedTwice(ElementTitle),
    #[error("{0} depends on itself")]
    Circular(ElementTitle),
    #[error("{element} has no `{attribute}`, and the model needs it")]
    NoValue { element: ElementTitle, attribute: &'static str },
    #[error("{0} has no kinetic law")]
    NoKineticLaw(ElementTitle),
    #[error("{reaction} changes {species}, which is constant or set by a rule")]
    ChangesConstant { reaction: ElementTitle, species: ElementTitle },

    // A formula is wrong.
    #[error("<{tag}> is empty")]
    EmptyElement { tag: String },
    #[error("<{tag}> is not a value")]
    NotAValue { tag: String },
    #[error("{} is not a decimal number", excerpt(text))]
    NotADecimal { text: String },
    #[error("each part of <piecewise> is a <piece> with a value and a condition")]
    MalformedPiece,
    #[error("{0} needs a <lambda> with one body")]
    MalformedFunction(ElementTitle),
    #[error("{} is not an argument of this function", excerpt(id))]
    NotAnArgument { id: String },
    #[error("`{id}` is a function, and needs arguments")]
    FunctionAsValue { id: String },
    #[error("{0} is not a function")]
    NotAFunction(ElementTitle),
    #[error("`{id}` takes {expected} argument(s), and is given {found}")]
    ArgumentCount { id: String, expected: usize, found: usize },
    #[error("`{id}` reads the time, and cannot be used in a starting value")]
    TimeAtStart { id: String },

    // It is too large.
    #[error("elements are nested more than {limit} deep")]
    DeepElements { limit: usize },
    #[error("formulas and their definitions are nested more than {limit} deep")]
    DeepFormulas { limit: usize },
    #[error("{element} ends a chain of more than {limit} definitions")]
    LongChain { element: ElementTitle, limit: usize },
    #[error(
        "with its definitions written out, this formula is past the limit of {operations} operations or of {levels} \
         levels"
    )]
    LargeFormula { operations: usize, levels: usize },

    // It is good SBML, which the language cannot say.
    #[error("the model has no species that reactions or events can change")]
    NoStates,
    #[error("a constraint cannot be represented; remove it to run the model unchecked")]
    Constraint,
    #[error("{0} is fast, and instant equilibria cannot be represented")]
    FastReaction(ElementTitle),
    #[error("{0} cannot be represented: amounts change only by whole steps, in reactions and events")]
    ContinuousRule(ElementTitle),
    #[error("the stoichiometry of `{species}` in {reaction} is {amount}, and only whole numbers can be represented")]
    FractionalStoichiometry { species: String, reaction: ElementTitle, amount: f64 },
    #[error("the stoichiometry of {0} varies, which cannot be represented")]
    VaryingStoichiometry(ElementTitle),
    #[error("{0} has a delay, which cannot be represented")]
    Delay(ElementTitle),
    #[error("{0} has a priority, which cannot be represented")]
    Priority(ElementTitle),
    #[error("an event that changes {0} cannot be represented")]
    EventTarget(ElementTitle),
    #[error("an event sets {0} to a value that varies, and only fixed values can be represented")]
    VaryingEventValue(ElementTitle),
    #[error("<{tag}> with {operands} operand(s) cannot be represented")]
    UnknownOperator { tag: String, operands: usize },
    #[error("the symbol {} cannot be represented", excerpt(name))]
    UnknownSymbol { name: String },
}
