//! Declaring a model's names, and looking them up.

use super::formula::Value;
use super::{Lowered, Lowering, Reported};
use crate::diagnostic::{Code, MOST_SHOWN, Span, nearest};
use crate::error::caps;
use crate::expr::{Curve, Function, Op};
use crate::graph::{Family, KernelId, MapId, ParameterId, StateId, Symbol, TraitId};
use crate::syntax::{Binding, Name, Node, StatementKind, is_keyword};
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Entry<'s> {
    pub kind: Kind,
    pub meaning: Meaning<'s>,
    pub span: Span,
    pub line: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Parameter,
    Function,
    Let,
    Observable,
    Map,
    State,
    Kernel,
    Trait,
}

#[derive(Clone)]
pub(super) enum Meaning<'s> {
    /// A definition that has not been lowered yet.
    Pending {
        arguments: &'s [Name],
        body: &'s Node,
    },
    Failed,
    /// An index into the graph's list of this kind.
    Index(usize),
    Function(Arc<Function<Symbol>>, Arc<Value>),
    Curve(Arc<Curve>),
}

impl Kind {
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

impl<'s> Lowering<'s> {
    /// Enters every name, and settles the family.
    pub(super) fn declare(&mut self) {
        let (mut kernels, mut has_sites, mut has_points) = (0, false, false);
        for statement in self.statements() {
            let line = statement.line;
            let mut define = |kind: Kind, bindings: &'s [Binding]| {
                for Binding { name, value } in bindings {
                    self.enter(name, kind, Meaning::Pending { arguments: &[], body: value }, line);
                }
            };
            match &statement.kind {
                StatementKind::Param(bindings) => define(Kind::Parameter, bindings),
                StatementKind::Let(bindings) => define(Kind::Let, bindings),
                StatementKind::Observe(bindings) => define(Kind::Observable, bindings),
                StatementKind::Map(bindings) => define(Kind::Map, bindings),
                StatementKind::Function { name, arguments, body } => {
                    self.enter(name, Kind::Function, Meaning::Pending { arguments, body }, line);
                }
                StatementKind::States(names) => names.iter().for_each(|name| self.declare_state(name, line)),
                StatementKind::Kernel { binding, .. } => {
                    self.enter(&binding.name, Kind::Kernel, Meaning::Index(kernels), line);
                    kernels += 1;
                }
                StatementKind::Trait { name, .. } => {
                    has_points = true;
                    if !self.graph.trait_names.contains(&name.text) {
                        self.enter(name, Kind::Trait, Meaning::Index(self.graph.trait_names.len()), line);
                        self.graph.trait_names.push(name.text.clone());
                    }
                }
                StatementKind::Sites(_) => has_sites = true,
                StatementKind::Space(space) => has_points |= ["line", "plane"].contains(&space.shape.text.as_str()),
                _ => {}
            }
        }
        self.graph.family = match (has_sites, has_points) {
            (true, _) => Family::Sites,
            (_, true) => Family::Points,
            _ => Family::Counts,
        };
    }

    fn declare_state(&mut self, name: &'s Name, line: usize) {
        if is_keyword(&name.text) && !self.source.text[name.span.start..].starts_with('`') {
            let message = format!("`{}` is a keyword, so it cannot name a state", name.text);
            self.report(Code::Reserved.at(name.span, message).help("choose another name"));
        }
        if self.graph.states.len() == caps::STATES {
            self.report(Code::Limit.at(name.span, format!("this state is past the limit of {}", caps::STATES)));
        }
        self.enter(name, Kind::State, Meaning::Index(self.graph.states.len()), line);
        self.graph.states.push(name.text.clone());
    }

    fn enter(&mut self, name: &'s Name, kind: Kind, meaning: Meaning<'s>, line: usize) {
        if name.text == "t" {
            self.report(
                Code::Reserved.at(name.span, "`t` is the time, so it cannot be defined").help("choose another name"),
            );
        }
        if let Some(first) = self.names.get_mut(name.text.as_str()) {
            // Which of the two is meant is anyone's guess, so uses of the name raise no further errors.
            first.meaning = Meaning::Failed;
            let help = format!("it is already {}, from line {}", first.kind.noun(), first.line);
            self.report(Code::Repeated.at(name.span, format!("`{}` is defined twice", name.text)).help(help));
        } else {
            self.names.insert(&name.text, Entry { kind, meaning, span: name.span, line });
        }
    }

    /// What a name of the model's own stands for. Looking counts as a use.
    pub(super) fn look_up(&mut self, name: &'s Name) -> Option<Entry<'s>> {
        self.used.insert(&name.text);
        self.names.get(name.text.as_str()).cloned()
    }

    pub(super) fn state_named(&mut self, name: &'s Name) -> Lowered<StateId> {
        self.index_of(name, Kind::State).map(StateId::new)
    }

    pub(super) fn kernel_named(&mut self, name: &'s Name) -> Lowered<KernelId> {
        self.index_of(name, Kind::Kernel).map(KernelId::new)
    }

    pub(super) fn trait_named(&mut self, name: &'s Name) -> Lowered<TraitId> {
        self.index_of(name, Kind::Trait).map(TraitId::new)
    }

    pub(super) fn map_named(&mut self, name: &'s Name) -> Lowered<MapId> {
        self.index_of(name, Kind::Map).map(MapId::new)
    }

    pub(super) fn parameter_named(&mut self, name: &'s Name) -> Lowered<ParameterId> {
        self.index_of(name, Kind::Parameter).map(ParameterId::new)
    }

    /// The index of a name that has to be of one kind.
    pub(super) fn index_of(&mut self, name: &'s Name, kind: Kind) -> Lowered<usize> {
        match self.look_up(name) {
            Some(Entry { kind: own, meaning: Meaning::Index(index), .. }) if own == kind => Ok(index),
            Some(entry) if entry.kind == kind || matches!(entry.meaning, Meaning::Failed) => Err(Reported),
            Some(entry) => {
                let message = format!("`{}` is {}, but {} is needed here", name.text, entry.kind.noun(), kind.noun());
                self.fail(Code::Misused.at(name.span, message).help(format!("it is defined in line {}", entry.line)))
            }
            None => self.unknown(name, Some(kind), &[]),
        }
    }

    /// Reports a name that means nothing, with the nearest one that does.
    pub(super) fn unknown<T>(&mut self, name: &Name, kind: Option<Kind>, also: &[&str]) -> Lowered<T> {
        let maybe_defined = self.source.parsed.unread.iter().any(|words| words.contains(&name.text));
        if maybe_defined || self.diagnostics.len() > 2 * MOST_SHOWN {
            return Err(Reported);
        }
        let own =
            self.names.iter().filter(|(_, entry)| kind.is_none_or(|kind| kind == entry.kind)).map(|(name, _)| *name);
        let built_in = Op::FUNCTIONS.iter().map(|function| function.0).filter(|_| kind.is_none());
        let text = name.text.as_str();
        let help = match (text, kind, nearest(text, own.chain(built_in).chain(also.iter().copied()))) {
            ("x" | "y" | "dx" | "dy" | "dist", None, _) => format!("the model's space has no `{text}`"),
            ("patch", None, _) => "only `space patches(…)` has patches".into(),
            ("e", None, _) => "write `exp(1)`, or define it with `param e = …`".into(),
            ("ln", None, _) => "the natural logarithm is `log`".into(),
            ("time", None, _) => "the time is `t`".into(),
            ("gaussian" | "exponential" | "disc" | "nearest" | "diamond" | "square", None, _) => {
                "a built-in kernel is the whole right-hand side of a `kernel` line".into()
            }
            (_, _, Some(near)) => format!("did you mean {near}?"),
            (_, Some(Kind::State), _) => "add it to the `states` line".into(),
            (_, Some(Kind::Kernel), _) => format!("define it with `kernel {text} = …`"),
            (_, Some(Kind::Trait), _) => format!("declare it with `trait State.{text} in low..high`"),
            _ => format!("define it, as in `param {text} = 1`"),
        };
        self.fail(Code::UnknownName.at(name.span, format!("unknown name `{text}`")).help(help))
    }

    pub(super) fn warn_of_unused(&mut self) {
        let optional = |entry: &Entry| !matches!(entry.kind, Kind::State | Kind::Observable | Kind::Trait);
        let mut unused: Vec<(&str, Span)> = (self.names.iter())
            .filter(|(name, entry)| optional(entry) && !self.used.contains(*name))
            .map(|(name, entry)| (*name, entry.span))
            .chain(self.unread_mappings.iter().map(|name| (name.text.as_str(), name.span)))
            .collect();
        unused.sort_by_key(|(_, span)| span.start);
        for (name, span) in unused {
            self.report(Code::Unused.at(span, format!("`{name}` is never used")).help("use it or remove it"));
        }
    }
}
