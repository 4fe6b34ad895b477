//! Expressions: resolving their names, and holding them to their scope and to the limits.
//!
//! A name is looked for among a table's columns (inside `table` and `where`), then the function's arguments, the
//! model's declarations, the built-in names, and last the columns of the patch table. Every node is checked as it is
//! built, so an error points at the smallest part that is at fault.

use super::error::{ArgumentMisuse, DefinitionFinding, FormulaFinding, NonNumber};
use super::lowering::Lowering;
use super::meaning::{Meaning, NameEntry, NameKind};
use super::reads::Reads;
use super::reported::{Lowered, Reported, collect_all};
use super::scope::Scope;
use super::value::{Value, over_whole_space};
use crate::diagnostic::Span;
use crate::error::caps;
use crate::expr::{Expr, Op};
use crate::graph::{Family, Formula, KernelSum, StateId, SumId, Symbol, Who};
use crate::space::{Location, Space};
use crate::syntax::{Argument, Name, Node, NodeKind};
use std::sync::Arc;

/// A finite number, with the formula that gives it.
pub struct ConstantFormula {
    pub value: f64,
    pub formula: Formula,
}

impl<'s> Lowering<'s> {
    /// An expression that may read only what is `allowed`. `noun` says what it is, such as "a rate".
    pub(super) fn formula(&mut self, node: &'s Node, noun: &str, allowed: Reads) -> Lowered<Formula> {
        Ok(self.whole_value(node, &Scope::new(noun, allowed))?.formula)
    }

    /// An expression that reads only parameters.
    pub(super) fn constant(&mut self, node: &'s Node, noun: &str) -> Lowered<ConstantFormula> {
        let formula = self.formula(node, noun, Reads::NOTHING)?;
        let value = self.value_at(&formula, &Location::default());
        if !value.is_finite() {
            return self.fail(FormulaFinding::NotFinite { span: node.span, noun: noun.to_owned(), value });
        }
        Ok(ConstantFormula { value, formula })
    }

    /// The number that a formula gives, if it reads only parameters and the place.
    pub(super) fn value_at(&self, formula: &Formula, location: &Location) -> f64 {
        formula.value(|&symbol| self.graph.read_local(symbol, location))
    }

    /// An expression that is not part of another, and so counts towards the model's size.
    pub(super) fn whole_value(&mut self, node: &'s Node, scope: &Scope) -> Lowered<Value> {
        let limit = caps::MODEL_EXPANSION as f64;
        if self.operations > limit {
            return Err(Reported);
        }
        let value = self.value(node, scope)?;
        self.operations += value.size;
        if self.operations > limit {
            return self.fail(FormulaFinding::ModelTooLong { span: node.span });
        }
        Ok(value)
    }

    /// Any node, with all that is under it.
    pub(super) fn value(&mut self, node: &'s Node, scope: &Scope) -> Lowered<Value> {
        if let Some(row) = scope.row
            && let Some(cell) = row.cell(node, &|name| self.names.contains_key(name))
        {
            return Ok(cell);
        }
        self.check_use_of_arguments(node, scope)?;

        let span = node.span;
        let value = match &node.kind {
            NodeKind::Number(number) => Value::number(*number),
            NodeKind::Name { name, primed } => self.name(name, if *primed { Who::Other } else { Who::Focal }, scope)?,
            NodeKind::Call { name, arguments } => self.call(name, arguments, scope)?,
            NodeKind::Sum { kernel, all, states } => self.kernel_sum(kernel, *all, states)?,
            NodeKind::Operation(op @ (Op::And | Op::Or), operands) => {
                Value::balanced(*op, self.values(operands, scope)?)
            }
            NodeKind::Operation(op, operands) => Value::operation(*op, self.values(operands, scope)?),
            NodeKind::Comparison(ops, operands) => self.comparison(ops, operands, scope)?,
            NodeKind::List(entries) => Value::symbol(self.unnamed_list(entries, span)?),
            NodeKind::Range { .. } => return self.refuse(NonNumber::Range, span),
            NodeKind::Where { .. } => return self.refuse(NonNumber::Where, span),
            NodeKind::Text(_) if scope.row.is_some() => return self.refuse(NonNumber::TextInTable, span),
            NodeKind::Text(_) => return self.refuse(NonNumber::Text, span),
        };
        self.check_value(&value, span, scope)?;
        Ok(value)
    }

    pub(super) fn values(&mut self, nodes: impl IntoIterator<Item = &'s Node>, scope: &Scope) -> Lowered<Vec<Value>> {
        collect_all(nodes.into_iter().map(|node| self.value(node, scope)))
    }

    fn refuse(&mut self, found: NonNumber, span: Span) -> Lowered<Value> {
        self.fail(FormulaFinding::NumberNeeded { span, found })
    }

    /// Refuses a function's argument where its name would be looked up among the model's instead.
    fn check_use_of_arguments(&mut self, node: &Node, scope: &Scope) -> Lowered<()> {
        let (names, misuse) = match &node.kind {
            NodeKind::Call { name, .. } => (vec![name], ArgumentMisuse::Called),
            NodeKind::Sum { kernel, states, .. } => {
                (std::iter::once(kernel).chain(states).collect(), ArgumentMisuse::InKernelSum)
            }
            NodeKind::List(_) => (node.mentions(), ArgumentMisuse::InList),
            _ => return Ok(()),
        };
        match names.into_iter().find(|name| scope.argument_index(name).is_some()) {
            Some(name) => self.fail(FormulaFinding::MisusedArgument { name: name.clone(), misuse }),
            None => Ok(()),
        }
    }

    /// Holds a value to what its scope allows, and to the limits on size.
    fn check_value(&mut self, value: &Value, span: Span, scope: &Scope) -> Lowered<()> {
        if value.reads.without(scope.allowed) != Reads::NOTHING {
            let noun = scope.noun.to_owned();
            return self.fail(FormulaFinding::NotHere { span, noun, reads: value.reads, allowed: scope.allowed });
        }
        if value.depth > caps::DEPTH {
            return self.fail(FormulaFinding::TooDeep { span, depth: value.depth });
        }
        if value.size > caps::EXPANSION as f64 {
            return self.fail(FormulaFinding::TooLong { span, operations: value.size });
        }
        Ok(())
    }

    /// `a < b < c` becomes `a < b and b < c`.
    fn comparison(&mut self, ops: &[Op], nodes: &'s [Node], scope: &Scope) -> Lowered<Value> {
        let operands = self.values(nodes, scope)?;
        // An operand in the middle is written twice, and a draw there would give two different numbers.
        if let Some(middle) = (1..ops.len()).find(|&index| operands[index].reads.has(Reads::DRAWS)) {
            return self.fail(FormulaFinding::DrawComparedTwice { span: nodes[middle].span });
        }
        let links = ops.iter().zip(operands.windows(2)).map(|(op, pair)| Value::operation(*op, pair.to_vec()));
        Ok(Value::balanced(Op::And, links.collect()))
    }

    /// A name that stands alone. `who` is the other one if it has a prime.
    fn name(&mut self, name: &'s Name, who: Who, scope: &Scope) -> Lowered<Value> {
        let value = if let Some(index) = scope.argument_index(name) {
            Value::argument(index)
        } else if let Some(entry) = self.look_up(name) {
            self.declared_name(name, entry, who)?
        } else {
            self.undeclared_name(name, who, scope)?
        };

        // A parameter with one value may take a prime, so that it can be given one value a patch instead.
        let takes_prime = matches!(
            value.formula,
            Expr::Var(symbol) if symbol.who() == Who::Other || matches!(symbol, Symbol::Param(_))
        );
        if who == Who::Other && !takes_prime {
            return self.fail(FormulaFinding::NoPrime { name: name.clone() });
        }
        Ok(value)
    }

    fn declared_name(&mut self, name: &'s Name, entry: NameEntry<'s>, who: Who) -> Lowered<Value> {
        let in_kernel = !self.open_kernels.is_empty();
        let symbol = match entry.meaning {
            Meaning::Parameter(id) if self.graph.parameters[id].by_patch => Symbol::ByPatch(id, who),
            Meaning::Parameter(id) => Symbol::Param(id),
            Meaning::State(state) => self.bare_state(state),
            Meaning::Map(map) => Symbol::Map(map, who),
            Meaning::Trait(id) => Symbol::Trait(id, who),
            Meaning::Kernel(kernel) if in_kernel && who == Who::Focal => return self.kernel_value(name, kernel),
            Meaning::Kernel(_) => return self.refuse_kernel(name),
            Meaning::Failed if entry.kind == NameKind::Kernel => return self.refuse_kernel(name),
            // A curve without an argument is read at the time.
            Meaning::Curve(_) => return self.apply(name, entry, vec![Value::symbol(Symbol::Time)]),
            Meaning::Function { .. } | Meaning::Pending { .. } | Meaning::Failed => {
                return self.apply(name, entry, Vec::new());
            }
        };
        Ok(Value::symbol(symbol))
    }

    fn refuse_kernel(&mut self, name: &Name) -> Lowered<Value> {
        self.fail(FormulaFinding::KernelAsNumber { name: name.clone(), first_state: self.graph.states[0].clone() })
    }

    /// A state's name means its amount at the focal place where there are such amounts, and otherwise over the space.
    fn bare_state(&self, state: StateId) -> Symbol {
        let is_one_place = matches!(self.graph.space, Space::Mixed) && self.graph.family != Family::Points;
        if is_one_place || self.graph.has_local_states() { Symbol::State(state) } else { Symbol::Global(state) }
    }

    /// A built-in name, or a column of the patch table.
    fn undeclared_name(&mut self, name: &'s Name, who: Who, scope: &Scope) -> Lowered<Value> {
        if ["pi", "π"].contains(&name.text.as_str()) {
            return Ok(Value::operation(Op::Pi, Vec::new()));
        }
        if let Some(symbol) = self.built_in_symbol(&name.text, who) {
            // The coordinates of patches are the table's columns `x` and `y`, so they hide nothing.
            if !matches!(symbol, Symbol::Coordinate(..)) {
                self.warn_of_hidden_column(name);
            }
            return Ok(Value::symbol(symbol));
        }
        if let Some(column) = self.patch_column(name) {
            return Ok(Value::symbol(Symbol::ByPatch(column?, who)));
        }
        if Op::FUNCTIONS.iter().any(|&(word, ..)| word == name.text) {
            return self.fail(FormulaFinding::FunctionAsNumber { name: name.clone() });
        }

        let columns = match (scope.row, &self.patch_table) {
            (Some(row), _) => row.column_names(),
            (None, Some(table)) => table.column_names(),
            (None, None) => Vec::new(),
        };
        let mut also_known: Vec<&str> = columns.iter().map(String::as_str).collect();
        also_known.extend(scope.arguments.iter().map(|argument| argument.text.as_str()));
        self.fail_as_unknown(name, None, &also_known)
    }

    /// What a built-in name reads, if the model's space has such a thing.
    fn built_in_symbol(&self, name: &str, who: Who) -> Option<Symbol> {
        let dimensions = self.graph.space.dimensions();
        Some(match name {
            "t" => Symbol::Time,
            "x" if dimensions >= 1 => Symbol::Coordinate(0, who),
            "y" if dimensions == 2 => Symbol::Coordinate(1, who),
            "dx" if dimensions >= 1 => Symbol::Offset(0),
            "dy" if dimensions == 2 => Symbol::Offset(1),
            "dist" if dimensions >= 1 => Symbol::Dist,
            "patch" if matches!(self.graph.space, Space::Patches(_)) => Symbol::Patch(who),
            _ => return None,
        })
    }

    fn call(&mut self, name: &'s Name, arguments: &'s [Argument], scope: &Scope) -> Lowered<Value> {
        if let Some(keyword) = arguments.iter().find_map(|argument| argument.keyword.as_ref()) {
            return self.fail(FormulaFinding::NamedArgument { span: keyword.span });
        }
        let operands = self.values(arguments.iter().map(|argument| &argument.value), scope);
        if let Some(entry) = self.look_up(name) {
            return self.apply(name, entry, operands?);
        }
        if name.text == "global" {
            return self.global(name, operands?);
        }
        let Some(&(_, op, arity)) = Op::FUNCTIONS.iter().find(|&&(word, ..)| word == name.text) else {
            return self.fail_as_unknown(name, None, &["global"]);
        };

        // For `min` and `max`, the arity is only the least that they take.
        let has_enough = op.is_variadic() && arguments.len() >= arity;
        if !has_enough {
            self.check_arity(name, arguments.len(), arity)?;
        }
        Ok(Value::operation(op, operands?))
    }

    fn check_arity(&mut self, name: &Name, given: usize, wanted: usize) -> Lowered<()> {
        if given != wanted {
            return self.fail(FormulaFinding::WrongArity { name: name.clone(), given, wanted });
        }
        Ok(())
    }

    /// A call of something that the model declares.
    fn apply(&mut self, name: &Name, entry: NameEntry<'s>, operands: Vec<Value>) -> Lowered<Value> {
        match entry.meaning {
            Meaning::Function { function, body } => {
                self.check_arity(name, operands.len(), function.arguments.len())?;
                Ok(body.called_with(operands, |operands| Expr::Apply(function, operands)))
            }
            Meaning::Curve(curve) => {
                self.check_arity(name, operands.len(), 1)?;
                let one_operation = Value::number(0.0);
                Ok(one_operation.called_with(operands, |at| Expr::Interpolate(curve, Arc::new(at[0].clone()))))
            }
            Meaning::Parameter(_) | Meaning::Map(_) | Meaning::State(_) | Meaning::Kernel(_) | Meaning::Trait(_) => {
                self.fail(FormulaFinding::NotAFunction { name: name.clone(), kind: entry.kind })
            }
            Meaning::Pending { .. } => self.fail(DefinitionFinding::NeededTooSoon { name: name.clone() }),
            Meaning::Failed => Err(Reported),
        }
    }

    /// `global(A + B)`
    fn global(&mut self, name: &Name, mut operands: Vec<Value>) -> Lowered<Value> {
        self.check_arity(name, operands.len(), 1)?;
        let mut states = operands.remove(0);
        let is_state = |term: &Formula| matches!(term, Expr::Var(Symbol::State(_) | Symbol::Global(_)));
        if !states.formula.flattened(Op::Add).iter().all(is_state) {
            return self.fail(FormulaFinding::GlobalOfNonStates { span: name.span });
        }
        if self.graph.has_local_states() {
            states.formula = over_whole_space(&states.formula);
        }
        Ok(states)
    }

    /// `K[A + B]`, or with `all`.
    fn kernel_sum(&mut self, kernel: &'s Name, all: bool, names: &'s [Name]) -> Lowered<Value> {
        let kernel = self.kernel_named(kernel);
        let mut states = collect_all(names.iter().map(|name| self.state_named(name)))?;
        states.sort_unstable();
        if let Some(twice) = states.windows(2).find(|pair| pair[0] == pair[1]) {
            let span = names[0].span.to(names[names.len() - 1].span);
            return self.fail(FormulaFinding::StateSummedTwice { span, state: self.graph.states[twice[0]].clone() });
        }

        let sum = KernelSum { kernel: kernel?, states, all };
        let id = *self.sums.entry(sum).or_insert_with_key(|sum| {
            let id = SumId::new(self.graph.sums.len());
            self.graph.sums.push(sum.clone());
            id
        });
        Ok(Value::symbol(Symbol::Sum(id)))
    }
}
