//! The syntax tree.

use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Op;

#[derive(Debug, Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    pub errors: Vec<Diagnostic>,
    /// The words of each statement that could not be read. They may have been definitions.
    pub unread: Vec<Vec<String>>,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
    pub line: usize,
}

#[derive(Debug)]
pub enum StatementKind {
    Param(Vec<Binding>),
    Let(Vec<Binding>),
    Observe(Vec<Binding>),
    Map(Vec<Binding>),
    Function { name: Name, arguments: Vec<Name>, body: Node },
    States(Vec<Name>),
    Scale(Vec<Name>),
    Space(SpaceLine),
    Sites(SitesLine),
    Kernel { binding: Binding, within: Option<Node> },
    Trait { state: Name, name: Name, range: Node },
    Motion { noise: bool, state: Name, name: Name, value: Node },
    Init { exactly: bool, starts: Vec<StartItem> },
    When { condition: Node, assignments: Vec<Binding> },
    Transition(TransitionLine),
}

#[derive(Debug)]
pub struct Binding {
    pub name: Name,
    pub value: Node,
}

#[derive(Debug)]
pub struct SpaceLine {
    pub shape: Name,
    pub arguments: Vec<Argument>,
    pub boundary: Option<Name>,
}

#[derive(Debug)]
pub struct SitesLine {
    pub count: Option<Node>,
    pub density: Option<Node>,
}

#[derive(Debug)]
pub struct StartItem {
    pub state: Name,
    pub traits: Vec<Binding>,
    /// None for `rest`.
    pub value: Option<Node>,
}

#[derive(Debug)]
pub struct TransitionLine {
    pub label: Option<String>,
    pub scheme: Scheme,
    pub total: Option<Span>,
    pub rate: Node,
}

#[derive(Debug)]
pub enum Scheme {
    /// Each list of reactants makes a transition of its own.
    Arrow {
        reactants: Vec<Vec<Term>>,
        products: Vec<Term>,
    },
    Net(Vec<Name>),
}

#[derive(Debug)]
pub struct Term {
    pub count: u32,
    pub state: Name,
    pub traits: Vec<Binding>,
    pub via: Option<Name>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Node {
    pub kind: NodeKind,
    pub span: Span,
    pub depth: usize,
}

#[derive(Debug)]
pub enum NodeKind {
    Number(f64),
    Text(String),
    Name {
        name: Name,
        primed: bool,
    },
    Call {
        name: Name,
        arguments: Vec<Argument>,
    },
    Sum {
        kernel: Name,
        all: bool,
        states: Vec<Name>,
    },
    List(Vec<Node>),
    Operation(Op, Vec<Node>),
    /// One more operand than comparisons.
    Comparison(Vec<Op>, Vec<Node>),
    Range(Box<[Node; 2]>),
    Where(Box<[Node; 2]>),
}

#[derive(Debug)]
pub struct Argument {
    pub keyword: Option<Name>,
    pub value: Node,
}

impl NodeKind {
    pub fn children(&self) -> Vec<&Node> {
        match self {
            Self::Call { arguments, .. } => arguments.iter().map(|argument| &argument.value).collect(),
            Self::List(nodes) | Self::Operation(_, nodes) | Self::Comparison(_, nodes) => nodes.iter().collect(),
            Self::Range(pair) | Self::Where(pair) => pair.iter().collect(),
            _ => Vec::new(),
        }
    }
}

impl Node {
    /// Adds the names that it reads or calls.
    pub fn mentions<'t>(&'t self, names: &mut Vec<&'t Name>) {
        if let NodeKind::Name { name, .. } | NodeKind::Call { name, .. } | NodeKind::Sum { kernel: name, .. } =
            &self.kind
        {
            names.push(name);
        }
        self.kind.children().into_iter().for_each(|child| child.mentions(names));
    }

    pub fn as_name(&self) -> Option<&Name> {
        if let NodeKind::Name { name, primed: false } = &self.kind { Some(name) } else { None }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let NodeKind::Text(text) = &self.kind { Some(text) } else { None }
    }

    /// The one argument, if this is a call of `function` with just one, which is not named.
    pub fn argument_of(&self, function: &str) -> Option<&Node> {
        match &self.kind {
            NodeKind::Call { name, arguments } if name.text == function && arguments.len() == 1 => {
                arguments[0].keyword.is_none().then_some(&arguments[0].value)
            }
            _ => None,
        }
    }
}
