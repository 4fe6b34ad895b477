//! Writing expressions as code, after the definitions that they need.

use super::problem::Problem;
use crate::expr::algebra::{EXPM1, LOG1P};
use crate::expr::print::{Dialect, Identifiers, Spelling, literal};
use crate::expr::{Curve, Expr, Function, Op};
use crate::graph::{Graph, Symbol};
use crate::graph::{KernelId, ParameterId, StateId};
use crate::limit::derive::{PRESENCE, given, named};
use crate::limit::poisson::Operand;
use crate::limit::{Expectation, Quantity};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// What a name has been given to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Item {
    Quantity(Quantity),
    Kernel(KernelId),
    Curve(String),
    Argument(String),
}

/// Where the code being written reads things that differ from place to place.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Context {
    #[default]
    EveryPlace,
    /// At the points `x`, `y` of a line or plane.
    Points,
    /// At the places `here` and `there`, which are `dx`, `dy` apart.
    Pairs,
}

/// A function with its name in the program.
type Defined = (Arc<Function<Quantity>>, String);

/// The definitions of one block of the program.
#[derive(Default)]
pub struct Scope {
    pub lines: Vec<String>,
    pub context: Context,
    pub items: HashMap<Item, String>,
    functions: HashMap<String, Vec<Defined>>,
}

pub struct Source<'a> {
    pub graph: &'a Graph,
    pub problem: &'a Problem,
    pub dialect: Dialect,
    pub names: Identifiers,
    pub unknowns: Vec<String>,
    /// The code for each [`Input`](super::problem::Input), in the order of their numbers.
    inputs: Vec<String>,
    /// The line that defines each parameter that is read. They come before the rest of the top level.
    pub parameters: BTreeMap<ParameterId, String>,
    /// The top level: kernels, and functions of the parameters alone.
    pub top: Scope,
    /// The function being written.
    pub inner: Scope,
    pub operators: BTreeSet<Op>,
}

impl<'a> Source<'a> {
    /// `reserved` holds the names that the rest of the program uses.
    pub fn new(graph: &'a Graph, problem: &'a Problem, dialect: Dialect, reserved: &[&str]) -> Self {
        let mut names = Identifiers::new(dialect, reserved);
        let unknowns: Vec<String> = problem.names.iter().map(|name| names.fresh(name)).collect();
        let first = usize::from(dialect == Dialect::R);
        let mut inputs: Vec<String> = (0..unknowns.len()).map(|state| format!("slope[{}]", first + state)).collect();
        for threshold in first..first + problem.stops.gaps.len() {
            inputs.extend([format!("above[{threshold}]"), format!("below[{threshold}]")]);
        }
        let (parameters, top, inner, operators) = Default::default();
        Self { graph, problem, dialect, names, unknowns, inputs, parameters, top, inner, operators }
    }

    /// The code for an unknown, or for an input that is numbered after them.
    pub fn unknown(&self, state: StateId) -> String {
        let index = state.index();
        self.unknowns.get(index).unwrap_or_else(|| &self.inputs[index - self.unknowns.len()]).clone()
    }

    /// The code for an expression. A very long sum is worked out in parts, as no interpreter takes it whole.
    pub fn code(&mut self, expr: &Expr<Quantity>) -> String {
        let longest = if self.dialect == Dialect::Xpp { 8 } else { 100 };
        let has_argument = |expr: &Expr<Quantity>| {
            let mut found = false;
            expr.rewritten(&mut |node| {
                found |= matches!(node, Expr::Arg(_));
                node
            });
            found
        };
        let short = expr.rewritten(&mut |mut node| {
            while matches!(&node, Expr::Call(Op::Add, terms) if terms.len() > longest) && !has_argument(&node) {
                node = Expr::sum(
                    node.children().chunks(longest).map(|terms| named("part".into(), Expr::sum(terms.to_vec()))),
                );
            }
            node
        });
        short.code_with(self.dialect, self, &[])
    }

    /// Writes in a scope of its own, and gives that scope's definitions too.
    pub fn scoped<T>(&mut self, context: Context, write: impl FnOnce(&mut Self) -> T) -> (Vec<String>, T) {
        let outer = std::mem::replace(&mut self.inner, Scope { context, ..Scope::default() });
        let written = write(self);
        (std::mem::replace(&mut self.inner, outer).lines, written)
    }

    /// The code for some expressions, with the lines that have to come first.
    pub fn block<'e>(
        &mut self,
        context: Context,
        exprs: impl IntoIterator<Item = &'e Expr<Quantity>>,
    ) -> (Vec<String>, Vec<String>) {
        self.scoped(context, |source| exprs.into_iter().map(|expr| source.code(expr)).collect())
    }

    /// The lines of the top level.
    pub fn preamble(&self) -> Vec<String> {
        self.parameters.values().chain(&self.top.lines).cloned().collect()
    }

    /// Definitions of the operators that the language lacks.
    pub fn helpers(&self) -> Vec<&'static str> {
        self.operators.iter().filter_map(|&op| self.dialect.helper(op)).collect()
    }

    pub fn assignment(&self, name: &str, value: &str) -> String {
        format!(
            "{name}{}{value}",
            match self.dialect {
                Dialect::R => " <- ",
                Dialect::Xpp => "=",
                _ => " = ",
            }
        )
    }

    /// The name of a value that is defined once in a scope.
    pub fn define(
        &mut self,
        item: Item,
        at_top: bool,
        wanted: &str,
        value: impl FnOnce(&mut Self) -> String,
    ) -> String {
        if let Some(name) = self.scope(at_top).items.get(&item) {
            return name.clone();
        }
        let (name, value) = (self.names.fresh(wanted), value(self));
        let line = self.assignment(&name, &value);
        self.scope(at_top).lines.push(line);
        self.scope(at_top).items.insert(item, name.clone());
        name
    }

    fn scope(&mut self, top: bool) -> &mut Scope {
        if top { &mut self.top } else { &mut self.inner }
    }

    fn argument(&mut self, name: &str) -> String {
        self.top.items.entry(Item::Argument(name.into())).or_insert_with(|| self.names.fresh(name)).clone()
    }

    pub fn vector(&self, entries: impl IntoIterator<Item = String>) -> String {
        let entries: Vec<String> = entries.into_iter().collect();
        let lines: Vec<String> = entries.chunks(12).map(|line| line.join(", ")).collect();
        let list = if lines.len() == 1 { lines.concat() } else { format!("\n    {}\n", lines.join(",\n    ")) };
        if self.dialect == Dialect::R { format!("c({list})") } else { format!("np.array([{list}])") }
    }

    pub fn numbers(&self, values: impl IntoIterator<Item = f64>) -> String {
        self.vector(values.into_iter().map(|value| literal(value, self.dialect)))
    }

    /// A parameter follows those that define it, so that a reader can change them.
    pub fn parameter(&mut self, index: ParameterId) -> String {
        let (parameter, item) = (&self.graph.parameters[index], Item::Quantity(Quantity::Given(Symbol::Param(index))));
        let is_new = !self.top.items.contains_key(&item);
        let derived = parameter.definition.iter().any(|formula| formula.reads(|_| true));
        let name = self.define(item, true, &parameter.name, |source| {
            let formulas: Vec<_> = parameter.definition.iter().map(|formula| given(&formula.inlined())).collect();
            // These are written at the top level, whatever asked for them.
            let outer = std::mem::take(&mut source.inner.context);
            let mut written: Vec<String> =
                formulas.iter().map(|formula| formula.code_with(source.dialect, source, &[])).collect();
            source.inner.context = outer;
            match (parameter.by_patch, derived) {
                (true, false) => source.numbers(parameter.values.iter().copied()),
                (true, true) if written.len() > 1 => source.vector(written),
                (_, true) => written.remove(0),
                // Python would refuse to divide by a plain zero.
                _ if source.dialect == Dialect::Python && parameter.values[0] == 0.0 => "np.float64(0.0)".into(),
                _ => literal(parameter.values[0], source.dialect),
            }
        });
        if let Some(line) = self.top.lines.pop_if(|_| is_new) {
            let keyword = if self.dialect == Dialect::Xpp { ["par ", "!"][usize::from(derived)] } else { "" };
            self.parameters.insert(index, format!("{keyword}{line}"));
        }
        name
    }

    fn definition(&self, name: &str, arguments: &[String], body: &str) -> String {
        match self.dialect {
            _ if arguments.is_empty() => self.assignment(name, body),
            Dialect::R => format!("{name} <- function({}) {body}", arguments.join(", ")),
            Dialect::Xpp => format!("{name}({})={body}", arguments.join(",")),
            _ => format!("def {name}({}: Any) -> Any:\n    return {body}", arguments.join(": Any, ")),
        }
    }

    fn expectation(&mut self, own: &Expectation) -> String {
        // The counts become the arguments of a function.
        let body = own.summand.substitute(&mut |&operand| match operand {
            Operand::Count(count) => Expr::Arg(count),
            Operand::Fixed(quantity) => Expr::Var(quantity),
        });
        let arguments = (1..=own.counts.len()).map(|count| format!("n{count}")).collect();
        let summand = self.function(&Arc::new(Function { name: "summand".into(), arguments, body }));
        let means: Vec<String> = own.counts.iter().map(|count| self.code(&count.mean)).collect();
        format!("poisson_mean({summand}, {})", means.join(", "))
    }
}

impl Spelling<Quantity> for Source<'_> {
    fn variable(&mut self, &quantity: &Quantity) -> String {
        match quantity {
            Quantity::Given(Symbol::Time) => "t".into(),
            Quantity::Given(Symbol::Param(index)) => self.parameter(index),
            Quantity::Unknown(index) => self.unknown(index),
            Quantity::Expectation(index) => {
                let own = &self.problem.system.expectations[index];
                self.define(Item::Quantity(quantity), false, "mean", |source| source.expectation(own))
            }
            _ => self.placed(quantity),
        }
    }

    fn function(&mut self, function: &Arc<Function<Quantity>>) -> String {
        if [EXPM1, LOG1P].contains(&function.name.as_str()) {
            let name = if function.name == EXPM1 { "expm1" } else { "log1p" };
            return if self.dialect == Dialect::Python { format!("np.{name}") } else { name.into() };
        }
        let at_top = !function.body.reads(|quantity| !matches!(quantity, Quantity::Given(Symbol::Param(_))));
        let mut namesakes = self.scope(at_top).functions.get(&function.name).into_iter().flatten();
        if let Some(known) = namesakes.find(|known| Arc::ptr_eq(&known.0, function) || known.0 == *function) {
            return known.1.clone();
        }
        let name = self.names.fresh(if function.name == PRESENCE { "present" } else { &function.name });
        let arguments: Vec<String> = function.arguments.iter().map(|name| self.argument(name)).collect();
        let body = if arguments.is_empty() {
            self.code(&function.body)
        } else {
            function.body.code_with(self.dialect, self, &arguments)
        };
        let line = self.definition(&name, &arguments, &body);
        self.scope(at_top).lines.push(line);
        self.scope(at_top).functions.entry(function.name.clone()).or_default().push((function.clone(), name.clone()));
        name
    }

    fn curve(&mut self, curve: &Arc<Curve>) -> String {
        self.define(Item::Curve(curve.name.clone()), true, &curve.name, |source| {
            let [knots, values] = [&curve.knots, &curve.values].map(|numbers| source.numbers(numbers.iter().copied()));
            match source.dialect {
                Dialect::R if curve.knots.len() == 1 => format!("function(at) {values}"),
                Dialect::R => format!("approxfun({knots}, {values}, rule = 2)"),
                _ => format!("partial(np.interp, xp={knots}, fp={values})"),
            }
        })
    }

    fn uses(&mut self, op: Op) {
        self.operators.insert(op);
    }
}
