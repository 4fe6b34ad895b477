//! What a name in a model can stand for.

use super::value::Value;
use crate::diagnostic::Span;
use crate::expr::{Curve, Function};
use crate::graph::{KernelId, MapId, ParameterId, StateId, Symbol, TraitId};
use crate::syntax::{Name, Node};
use std::sync::Arc;

/// A declared name, with where it is declared.
#[derive(Clone)]
pub struct NameEntry<'s> {
    pub kind: NameKind,
    pub meaning: Meaning<'s>,
    pub span: Span,
    pub line: usize,
}

/// What a name was declared as. This is known before its meaning has been worked out, and even if that fails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NameKind {
    Parameter,
    Function,
    Let,
    Observable,
    Map,
    State,
    Kernel,
    Trait,
}

impl NameKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Parameter => "a parameter",
            Self::Function => "a function",
            Self::Let => "a named expression",
            Self::Observable => "an observable",
            Self::Map => "a map",
            Self::State => "a state",
            Self::Kernel => "a kernel",
            Self::Trait => "a trait",
        }
    }
}

#[derive(Clone)]
pub enum Meaning<'s> {
    /// A definition that has not been lowered yet.
    Pending { arguments: &'s [Name], body: &'s Node },
    /// A definition whose fault has been reported.
    Failed,
    /// A `param` whose values have been worked out.
    Parameter(ParameterId),
    /// A `map` whose file has been read.
    Map(MapId),
    /// One of the `states`.
    State(StateId),
    /// A `kernel`, which has its id before it is lowered.
    Kernel(KernelId),
    /// A trait of one or more states.
    Trait(TraitId),
    /// A `fn`; or a `let` or an observable, which is a function of no arguments.
    Function { function: Arc<Function<Symbol>>, body: Arc<Value> },
    /// An `interpolate("file")`.
    Curve(Arc<Curve>),
}

impl Meaning<'_> {
    pub fn function(name: &str, arguments: &[Name], mut body: Value) -> Self {
        let arguments = arguments.iter().map(|argument| argument.text.clone()).collect();
        let function = Function { name: name.to_owned(), arguments, body: body.formula.clone() };
        // The call is one more level.
        body.depth += 1;
        Self::Function { function: Arc::new(function), body: Arc::new(body) }
    }
}
