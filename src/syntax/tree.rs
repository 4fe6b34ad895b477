//! The syntax tree: a model as it was written, with the span of each part.

use crate::diagnostic::{Diagnostic, Span};
use crate::expr::Op;
use std::fmt;

/// The statements of a model that could be read, and the errors in the others.
#[derive(Debug, Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    pub errors: Vec<Diagnostic>,
    /// The words of each statement that could not be read. They may have been definitions.
    pub unread: Vec<Vec<String>>,
}

/// A name, without any backticks. Its span takes them in.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
    /// The line on which it starts, from 1.
    pub line: usize,
}

/// A new variant here makes the compiler show the passes of `lower` that have to decide what to do with it.
#[derive(Debug)]
pub enum StatementKind {
    Param(Vec<Binding>),
    Let(Vec<Binding>),
    Observe(Vec<Binding>),
    Map(Vec<Binding>),
    Function(FunctionLine),
    States(Vec<Name>),
    Scale(Vec<Name>),
    Space(SpaceLine),
    Sites(SitesLine),
    Kernel(KernelLine),
    Trait(TraitLine),
    Motion(MotionLine),
    Init(InitLine),
    When(WhenLine),
    Transition(TransitionLine),
}

/// `name = value`
#[derive(Debug)]
pub struct Binding {
    pub name: Name,
    pub value: Node,
}

/// `fn name(arguments) = body`
#[derive(Debug)]
pub struct FunctionLine {
    pub name: Name,
    pub arguments: Vec<Name>,
    pub body: Node,
}

/// `space shape(arguments) boundary`
#[derive(Debug)]
pub struct SpaceLine {
    pub shape: Name,
    pub arguments: Vec<Argument>,
    pub boundary: Option<Name>,
}

/// `sites COUNT density DENSITY`, where the count may be a table.
#[derive(Debug)]
pub struct SitesLine {
    pub count: Option<Node>,
    pub density: Option<Node>,
}

/// `kernel name = value within REACH`
#[derive(Debug)]
pub struct KernelLine {
    pub name: Name,
    pub value: Node,
    pub within: Option<Node>,
}

/// `trait State.name in range`
#[derive(Debug)]
pub struct TraitLine {
    pub state: Name,
    pub name: Name,
    pub range: Node,
}

/// `drift State.name = value`, or the same with `noise`.
#[derive(Debug)]
pub struct MotionLine {
    pub term: MotionTerm,
    pub state: Name,
    pub name: Name,
    pub value: Node,
}

/// The two terms in the motion of a trait.
#[derive(Clone, Copy, Debug)]
pub enum MotionTerm {
    Drift,
    Noise,
}

impl MotionTerm {
    pub fn word(self) -> &'static str {
        match self {
            Self::Drift => "drift",
            Self::Noise => "noise",
        }
    }
}

/// `init exactly A = 0.3, B = rest`
#[derive(Debug)]
pub struct InitLine {
    pub exactly: bool,
    pub starts: Vec<StartItem>,
}

/// `State(traits) = value` in an `init` line.
#[derive(Debug)]
pub struct StartItem {
    pub state: Name,
    pub traits: Vec<Binding>,
    /// None for `rest`.
    pub value: Option<Node>,
}

/// `when condition: assignments`
#[derive(Debug)]
pub struct WhenLine {
    pub condition: Node,
    pub assignments: Vec<Binding>,
}

/// `label: scheme at total rate`
#[derive(Debug)]
pub struct TransitionLine {
    pub label: Option<String>,
    pub scheme: Scheme,
    /// Where the word `total` stands, if it is there.
    pub total: Option<Span>,
    pub rate: Node,
}

/// What stands before `at`.
#[derive(Debug)]
pub enum Scheme {
    /// `G, S -> F`. Each list of reactants makes a transition of its own.
    Arrow { reactants: Vec<Vec<ArrowTerm>>, products: Vec<ArrowTerm> },
    /// `net A, B`
    Net(Vec<Name>),
}

/// One reactant or product: `count State(traits) via KERNEL`.
#[derive(Debug)]
pub struct ArrowTerm {
    pub count: u32,
    pub state: Name,
    pub traits: Vec<Binding>,
    pub via: Option<Name>,
    pub span: Span,
}

/// An expression, or a part of one.
#[derive(Debug)]
pub struct Node {
    pub kind: NodeKind,
    pub span: Span,
    /// The height of its tree, which is limited so that recursion over it is safe.
    pub depth: usize,
}

#[derive(Debug)]
pub enum NodeKind {
    /// Never negative: a sign is an operation.
    Number(f64),
    /// What stood between double quotes.
    Text(String),
    /// `x`, or with a prime `x'`.
    Name { name: Name, primed: bool },
    /// `f(a, b)`
    Call { name: Name, arguments: Vec<Argument> },
    /// `K[all A + B]`
    Sum { kernel: Name, all: bool, states: Vec<Name> },
    /// `[a, b]`
    List(Vec<Node>),
    /// An operator with its operands. A chain such as `a + b + c` is one of these.
    Operation(Op, Vec<Node>),
    /// A chain such as `a < b <= c`, with one more operand than comparisons.
    Comparison(Vec<Op>, Vec<Node>),
    /// `low..high`
    Range { low: Box<Node>, high: Box<Node> },
    /// `table where condition`
    Where { table: Box<Node>, condition: Box<Node> },
}

/// `value` or `keyword = value` in a call.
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
            Self::Range { low, high } => vec![low, high],
            Self::Where { table, condition } => vec![table, condition],
            Self::Number(_) | Self::Text(_) | Self::Name { .. } | Self::Sum { .. } => Vec::new(),
        }
    }
}

impl Node {
    /// The names that it reads or calls, in the order written.
    pub fn mentions(&self) -> Vec<&Name> {
        let mut names = Vec::new();
        self.add_mentions(&mut names);
        names
    }

    fn add_mentions<'t>(&'t self, names: &mut Vec<&'t Name>) {
        if let NodeKind::Name { name, .. } | NodeKind::Call { name, .. } | NodeKind::Sum { kernel: name, .. } =
            &self.kind
        {
            names.push(name);
        }
        for child in self.kind.children() {
            child.add_mentions(names);
        }
    }

    /// The name, if this is nothing but a name without a prime.
    pub fn as_name(&self) -> Option<&Name> {
        if let NodeKind::Name { name, primed: false } = &self.kind { Some(name) } else { None }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let NodeKind::Text(text) = &self.kind { Some(text) } else { None }
    }

    /// The one argument, if this is a call of `function` with just one, which is not named.
    pub fn argument_of(&self, function: &str) -> Option<&Node> {
        let NodeKind::Call { name, arguments } = &self.kind else { return None };
        let [Argument { keyword: None, value }] = &arguments[..] else { return None };
        (name.text == function).then_some(value)
    }
}
