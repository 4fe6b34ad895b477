//! Expressions: resolving their names, and holding them to their scope and to the limits.

use super::names::{Entry, Kind, Meaning};
use super::scope::{Reads, Scope};
use super::{Lowered, Lowering, Reported, all};
use crate::diagnostic::{Code, Span};
use crate::error::caps;
use crate::expr::{Expr, Function, Op, brief};
use crate::graph::{Family, Formula, KernelSum, Symbol, Who};
use crate::graph::{MapId, ParameterId, StateId, SumId, TraitId};
use crate::space::{Location, Space};
use crate::syntax::{Argument, Name, Node, NodeKind};
use std::sync::Arc;

/// A lowered expression, with what it reads and how large it is once its functions are written out.
#[derive(Clone)]
pub(super) struct Value {
    pub formula: Formula,
    pub reads: Reads,
    size: f64,
    /// How often each argument of the enclosing function is read.
    uses: Vec<f64>,
    depth: usize,
}

impl Value {
    pub fn number(value: f64) -> Self {
        Self::leaf(Expr::Number(value), Reads::NOTHING)
    }

    fn leaf(formula: Formula, reads: Reads) -> Self {
        Self { formula, reads, size: 1.0, uses: Vec::new(), depth: 1 }
    }

    pub fn symbol(symbol: Symbol) -> Self {
        Self::leaf(Expr::Var(symbol), Reads::of(symbol))
    }

    pub fn argument(index: usize) -> Self {
        let mut uses = vec![0.0; index + 1];
        uses[index] = 1.0;
        Self { uses, ..Self::leaf(Expr::Arg(index), Reads::NOTHING) }
    }

    /// `body` with `operands` in the place of its arguments; an operator is a body that reads each once.
    fn over(body: &Value, operands: Vec<Value>, build: impl FnOnce(Arc<[Formula]>) -> Formula) -> Self {
        let (mut reads, mut size, mut uses, mut deepest) = (body.reads, body.size, Vec::new(), 0);
        for (index, operand) in operands.iter().enumerate() {
            let times = body.uses.get(index).map_or(1.0, |times| times.max(1.0));
            uses.resize(uses.len().max(operand.uses.len()), 0.0);
            uses.iter_mut().zip(&operand.uses).for_each(|(total, own)| *total += times * own);
            (reads, size, deepest) = (reads | operand.reads, size + times * operand.size, deepest.max(operand.depth));
        }
        let formula = build(operands.into_iter().map(|operand| operand.formula).collect());
        Self { formula, reads, size, uses, depth: body.depth + deepest }
    }

    /// A chain of `and` or `or`, by halves so that a long one is not deep.
    fn balanced(op: Op, mut operands: Vec<Value>) -> Self {
        if operands.len() == 1 {
            return operands.remove(0);
        }
        let later = operands.split_off(operands.len().div_ceil(2));
        Self::operation(op, vec![Self::balanced(op, operands), Self::balanced(op, later)])
    }

    pub fn operation(op: Op, operands: Vec<Value>) -> Self {
        let reads = if op.is_draw() { Reads::DRAWS } else { Reads::NOTHING };
        Self::over(&Self::leaf(Expr::Number(0.0), reads), operands, |operands| Expr::Call(op, operands))
    }
}

impl<'s> Lowering<'s> {
    pub(super) fn formula(&mut self, node: &'s Node, noun: &str, allowed: Reads) -> Lowered<Formula> {
        Ok(self.whole_value(node, &Scope::new(noun, allowed))?.formula)
    }

    /// An expression that is not part of another, and so counts towards the model's size.
    pub(super) fn whole_value(&mut self, node: &'s Node, scope: &Scope) -> Lowered<Value> {
        if self.expansion > caps::MODEL_EXPANSION as f64 {
            return Err(Reported);
        }
        let value = self.value(node, scope)?;
        self.expansion += value.size;
        if self.expansion > caps::MODEL_EXPANSION as f64 {
            let limit = brief(caps::MODEL_EXPANSION as f64);
            let message = format!("with its functions written out, the model is past the limit of {limit} operations");
            return self.fail(Code::Limit.at(node.span, message));
        }
        Ok(value)
    }

    /// A finite number, with the formula that gives it.
    pub(super) fn constant(&mut self, node: &'s Node, noun: &str) -> Lowered<(f64, Formula)> {
        let formula = self.formula(node, noun, Reads::NOTHING)?;
        let value = self.value_at(&formula, &Location::default());
        if !value.is_finite() {
            return self
                .fail(Code::BadValue.at(node.span, format!("{noun} must be a finite number, but this is {value}")));
        }
        Ok((value, formula))
    }

    pub(super) fn value_at(&self, formula: &Formula, location: &Location) -> f64 {
        formula.value(|&symbol| self.graph.read_local(symbol, location))
    }

    pub(super) fn value(&mut self, node: &'s Node, scope: &Scope) -> Lowered<Value> {
        if let Some(cell) = scope.row.and_then(|row| row.cell(node, &|name| self.names.contains_key(name))) {
            return Ok(cell);
        }
        self.check_arguments(node, scope)?;
        let value = match &node.kind {
            NodeKind::Number(number) => Value::number(*number),
            NodeKind::Name { name, primed } => self.name(name, *primed, scope)?,
            NodeKind::Call { name, arguments } => self.call(name, arguments, scope)?,
            NodeKind::Sum { kernel, all, states } => self.kernel_sum(kernel, *all, states)?,
            NodeKind::Operation(op @ (Op::And | Op::Or), operands) => {
                Value::balanced(*op, self.values(operands, scope)?)
            }
            NodeKind::Operation(op, operands) => Value::operation(*op, self.values(operands, scope)?),
            NodeKind::Comparison(ops, operands) => self.comparison(ops, operands, scope)?,
            NodeKind::List(entries) => Value::symbol(self.unnamed_list(entries, node.span)?),
            NodeKind::Text(_) | NodeKind::Where(_) | NodeKind::Range(_) => {
                let what = match node.kind {
                    NodeKind::Range(_) => "a range; ranges belong to `space` and `trait` lines",
                    NodeKind::Where(_) => "a `where`; it belongs after a table",
                    _ if scope.row.is_some() => "text; compare it with a column, as in `Status == \"alive\"`",
                    _ => "text",
                };
                return self
                    .fail(Code::Misused.at(node.span, "a number is needed here").help(format!("this is {what}")));
            }
        };
        self.check(value, node, scope)
    }

    /// Refuses a function's argument where its name would be looked up among the model's instead.
    fn check_arguments(&mut self, node: &Node, scope: &Scope) -> Lowered<()> {
        let mut names = Vec::new();
        let place = match &node.kind {
            NodeKind::Call { name, .. } => {
                names.push(name);
                "be called"
            }
            NodeKind::Sum { kernel, states, .. } => {
                names.extend(std::iter::once(kernel).chain(states));
                "name a kernel or a state"
            }
            NodeKind::List(_) => {
                node.mentions(&mut names);
                "stand in a list"
            }
            _ => return Ok(()),
        };
        let is_argument = |name: &&Name| scope.arguments.iter().any(|argument| argument.text == name.text);
        let Some(name) = names.into_iter().find(is_argument) else { return Ok(()) };
        let misused = Code::Misused.at(name.span, format!("`{}` is an argument here, so it cannot {place}", name.text));
        self.fail(misused.help("an argument is a plain number; rename it if something else is meant"))
    }

    fn check(&mut self, value: Value, node: &Node, scope: &Scope) -> Lowered<Value> {
        if let Some(what) = value.reads.beyond(scope.allowed) {
            let message = format!("{} cannot read {what}", scope.noun);
            return self.fail(Code::NotHere.at(node.span, message).help(scope.advice()));
        }
        let (size, limit, unit) = match value.depth {
            depth if depth > caps::DEPTH => (depth as f64, caps::DEPTH, "operations deep"),
            _ if value.size > caps::EXPANSION as f64 => (value.size, caps::EXPANSION, "operations long"),
            _ => return Ok(value),
        };
        let message =
            format!("with its functions written out this is {} {unit}, and the limit is {limit}", brief(size));
        self.fail(Code::Limit.at(node.span, message).help("nest fewer functions, or make the constant parts `param`s"))
    }

    fn values(&mut self, nodes: impl IntoIterator<Item = &'s Node>, scope: &Scope) -> Lowered<Vec<Value>> {
        all(nodes.into_iter().map(|node| self.value(node, scope)))
    }

    fn comparison(&mut self, ops: &[Op], nodes: &'s [Node], scope: &Scope) -> Lowered<Value> {
        let operands = self.values(nodes, scope)?;
        if let Some(middle) = (1..ops.len()).find(|&index| operands[index].reads.has(Reads::DRAWS)) {
            let drawn_twice = Code::Misused.at(nodes[middle].span, "a draw cannot be compared twice in one chain");
            return self.fail(drawn_twice.help("pass it to a function, as in `fn inside(u) = 0.2 < u < 0.5`"));
        }
        let links = ops.iter().zip(operands.windows(2)).map(|(op, pair)| Value::operation(*op, pair.to_vec()));
        Ok(Value::balanced(Op::And, links.collect()))
    }

    fn name(&mut self, name: &'s Name, primed: bool, scope: &Scope) -> Lowered<Value> {
        let who = if primed { Who::Other } else { Who::Focal };
        let value = if let Some(index) = scope.arguments.iter().position(|argument| argument.text == name.text) {
            Value::argument(index)
        } else if let Some(entry) = self.look_up(name) {
            match (entry.kind, &entry.meaning) {
                (Kind::Kernel, &Meaning::Index(kernel)) if !self.open_kernels.is_empty() && !primed => {
                    self.kernel_value(name, kernel)?
                }
                _ => self.own_name(name, entry, who)?,
            }
        } else {
            self.built_in_name(name, who, scope)?
        };
        match value.formula {
            Expr::Var(Symbol::Param(_)) => Ok(value),
            Expr::Var(symbol) if symbol.who() == who => Ok(value),
            _ if !primed => Ok(value),
            _ => {
                let no_prime = Code::Misused.at(name.span, format!("`{}` cannot take a prime", name.text));
                self.fail(no_prime.help("a prime reads the other one's coordinate, column, map or trait"))
            }
        }
    }

    fn own_name(&mut self, name: &'s Name, entry: Entry<'s>, who: Who) -> Lowered<Value> {
        let symbol = match (entry.kind, &entry.meaning) {
            (Kind::Parameter, &Meaning::Index(index)) if self.graph.parameters[index].by_patch => {
                Symbol::ByPatch(ParameterId::new(index), who)
            }
            (Kind::Parameter, &Meaning::Index(index)) => Symbol::Param(ParameterId::new(index)),
            (Kind::State, &Meaning::Index(state)) => self.bare_state(StateId::new(state)),
            (Kind::Map, &Meaning::Index(index)) => Symbol::Map(MapId::new(index), who),
            (Kind::Trait, &Meaning::Index(index)) => Symbol::Trait(TraitId::new(index), who),
            (Kind::Kernel, _) => {
                let help = format!("sum it over a state, as in `{}[{}]`", name.text, self.graph.states[0]);
                return self.fail(
                    Code::Misused.at(name.span, format!("`{}` is a kernel, not a number", name.text)).help(help),
                );
            }
            (_, Meaning::Curve(_)) => return self.apply(name, entry, vec![Value::symbol(Symbol::Time)]),
            _ => return self.apply(name, entry, Vec::new()),
        };
        Ok(Value::symbol(symbol))
    }

    fn bare_state(&self, state: StateId) -> Symbol {
        let one_place = matches!(self.graph.space, Space::Mixed) && self.graph.family != Family::Points;
        if one_place || self.graph.has_local_states() { Symbol::State(state) } else { Symbol::Global(state) }
    }

    fn built_in_name(&mut self, name: &'s Name, who: Who, scope: &Scope) -> Lowered<Value> {
        let dimensions = self.graph.space.dimensions();
        let symbol = match name.text.as_str() {
            "t" => Symbol::Time,
            "x" if dimensions >= 1 => Symbol::Coordinate(0, who),
            "y" if dimensions == 2 => Symbol::Coordinate(1, who),
            "dx" if dimensions >= 1 => Symbol::Offset(0),
            "dy" if dimensions == 2 => Symbol::Offset(1),
            "dist" if dimensions >= 1 => Symbol::Dist,
            "patch" if matches!(self.graph.space, Space::Patches(_)) => Symbol::Patch(who),
            "pi" | "π" => return Ok(Value::operation(Op::Pi, Vec::new())),
            text => match self.patch_column(name) {
                Some(column) => Symbol::ByPatch(column?, who),
                None if Op::FUNCTIONS.iter().any(|function| function.0 == text) => {
                    let bare = Code::Misused.at(name.span, format!("`{text}` is a function, not a number"));
                    return self.fail(bare.help(format!("call it, as in `{text}(…)`")));
                }
                None => {
                    let columns = scope
                        .row
                        .map(|row| row.names())
                        .or_else(|| self.patch_table.as_ref().map(|table| table.names()));
                    let columns = columns.unwrap_or_default();
                    let also = columns.iter().chain(scope.arguments.iter().map(|argument| &argument.text));
                    return self.unknown(name, None, &also.map(String::as_str).collect::<Vec<_>>());
                }
            },
        };
        if !matches!(symbol, Symbol::Coordinate(..) | Symbol::ByPatch(..)) {
            self.warn_of_hidden_column(name);
        }
        Ok(Value::symbol(symbol))
    }

    fn call(&mut self, name: &'s Name, arguments: &'s [Argument], scope: &Scope) -> Lowered<Value> {
        self.check_unnamed(arguments, "compare with `==`")?;
        let operands = self.values(arguments.iter().map(|argument| &argument.value), scope);
        if let Some(entry) = self.look_up(name) {
            return self.apply(name, entry, operands?);
        }
        let Some(&(_, op, arity)) = Op::FUNCTIONS.iter().find(|function| function.0 == name.text) else {
            return if name.text == "global" {
                self.global(name, operands?)
            } else {
                self.unknown(name, None, &["global"])
            };
        };
        self.check_arity(name, if op.is_variadic() { arguments.len().min(arity) } else { arguments.len() }, arity)?;
        Ok(Value::operation(op, operands?))
    }

    pub(super) fn check_unnamed(&mut self, arguments: &[Argument], help: &str) -> Lowered<()> {
        let Some(keyword) = arguments.iter().find_map(|argument| argument.keyword.as_ref()) else { return Ok(()) };
        self.fail(Code::Misused.at(keyword.span, "only `table` takes named arguments").help(help))
    }

    fn check_arity(&mut self, name: &Name, given: usize, wanted: usize) -> Lowered<()> {
        if given == wanted {
            return Ok(());
        }
        let message = format!("`{}` takes {wanted} argument{}", name.text, if wanted == 1 { "" } else { "s" });
        self.fail(Code::Misused.at(name.span, message).help(format!("it is given {given}")))
    }

    fn apply(&mut self, name: &Name, entry: Entry<'s>, operands: Vec<Value>) -> Lowered<Value> {
        match entry.meaning {
            Meaning::Function(function, body) => {
                self.check_arity(name, operands.len(), function.arguments.len())?;
                Ok(Value::over(&body, operands, |operands| Expr::Apply(function, operands)))
            }
            Meaning::Curve(curve) => {
                self.check_arity(name, operands.len(), 1)?;
                Ok(Value::over(&Value::number(0.0), operands, |at| Expr::Interpolate(curve, Arc::new(at[0].clone()))))
            }
            Meaning::Index(_) => {
                let called =
                    Code::Misused.at(name.span, format!("`{}` is {}, not a function", name.text, entry.kind.noun()));
                let help =
                    if entry.kind == Kind::Kernel { "a kernel sum has square brackets" } else { "a product needs `*`" };
                self.fail(called.help(help))
            }
            Meaning::Pending { .. } => {
                self.fail(Code::Cycle.at(name.span, format!("`{}` is needed before it can be worked out", name.text)))
            }
            Meaning::Failed => Err(Reported),
        }
    }

    fn global(&mut self, name: &Name, mut operands: Vec<Value>) -> Lowered<Value> {
        self.check_arity(name, operands.len(), 1)?;
        let operand = operands.remove(0);
        let is_state = |term: &Formula| matches!(term, Expr::Var(Symbol::State(_) | Symbol::Global(_)));
        if !operand.formula.flattened(Op::Add).iter().all(is_state) {
            let help = "write, say, `2 * global(A + B)`";
            return self.fail(Code::Misused.at(name.span, "`global` takes a state or a sum of states").help(help));
        }
        let formula = if self.graph.has_local_states() { over_whole_space(&operand.formula) } else { operand.formula };
        Ok(Value { formula, ..operand })
    }

    fn kernel_sum(&mut self, kernel: &'s Name, with_focal: bool, names: &'s [Name]) -> Lowered<Value> {
        let kernel = self.kernel_named(kernel);
        let mut states = all(names.iter().map(|name| self.state_named(name)))?;
        states.sort_unstable();
        if let Some(twice) = states.windows(2).find(|pair| pair[0] == pair[1]) {
            let span: Span = names[0].span.to(names[names.len() - 1].span);
            let message = format!("`{}` is in this bracket twice", self.graph.states[twice[0]]);
            return self.fail(Code::Repeated.at(span, message).help("to count it double, add two kernel sums"));
        }
        let sum = KernelSum { kernel: kernel?, states, all: with_focal };
        let index = *self.sums.entry(sum).or_insert_with_key(|sum| {
            self.graph.sums.push(sum.clone());
            SumId::new(self.graph.sums.len() - 1)
        });
        Ok(Value::symbol(Symbol::Sum(index)))
    }
}

/// The formula with each state read over the whole space.
pub(super) fn over_whole_space(formula: &Formula) -> Formula {
    formula.substitute(&mut |&symbol| {
        Expr::Var(if let Symbol::State(state) = symbol { Symbol::Global(state) } else { symbol })
    })
}

/// A named function, with the measures of its body.
pub(super) fn function<'s>(name: &str, arguments: &[Name], body: Value) -> Meaning<'s> {
    let arguments = arguments.iter().map(|argument| argument.text.clone()).collect();
    let function = Function { name: name.to_owned(), arguments, body: body.formula.clone() };
    Meaning::Function(Arc::new(function), Arc::new(Value { depth: body.depth + 1, ..body }))
}
