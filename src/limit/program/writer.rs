//! Writing expressions as code, after the definitions that they need.
//!
//! Each parameter, kernel, function and sum is defined when it is first met. What reads only parameters is defined at
//! the top level of the program, and anything else inside the function that is being written.

use super::problem::PrintedProblem;
use super::tuning::{MOST_TERMS, NUMBERS_A_LINE, XPP_MOST_TERMS};
use crate::expr::algebra::{EXPM1, LOG1P};
use crate::expr::print::{Dialect, Identifiers, Spelling, literal};
use crate::expr::{Curve, Expr, Function, Op};
use crate::graph::{Graph, KernelId, MapId, Parameter, ParameterId, StateId, Symbol};
use crate::limit::poisson::Expectation;
use crate::limit::presence::PRESENCE;
use crate::limit::quantity::{Quantity, given, named};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// What a name in the program has been given to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum NamedThing {
    Quantity(Quantity),
    Kernel(KernelId),
    /// A map as a function of the coordinates.
    MapLookup(MapId),
    /// A map's values at the places.
    MapValues(MapId),
    Curve(String),
    Argument(String),
}

/// Where a definition stands.
#[derive(Clone, Copy)]
pub enum Standing {
    TopLevel,
    InFunction,
}

/// Where the code being written reads things that differ from place to place.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum PlacesRead {
    #[default]
    EveryPlace,
    /// At the points `x`, `y` of a line or plane.
    Points,
    /// At the places `here` and `there`, which are `dx`, `dy` apart.
    Pairs,
}

/// A function from outside the model's part of the program, other than an operator.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Routine {
    PoissonMean,
    Raster,
    Interpolation,
}

/// What the code written so far calls on.
#[derive(Default)]
pub struct Usage {
    pub operators: BTreeSet<Op>,
    pub routines: BTreeSet<Routine>,
    /// How many functions with arguments have been defined for it.
    pub functions: usize,
}

/// The definitions of one block of the program.
#[derive(Default)]
pub struct BlockDefinitions {
    pub lines: Vec<String>,
    names: HashMap<NamedThing, String>,
    /// By their names in the model, which several may share.
    functions: HashMap<String, Vec<DefinedFunction>>,
}

struct DefinedFunction {
    function: Arc<Function<Quantity>>,
    name: String,
}

pub struct DefinedParameter {
    name: String,
    pub line: String,
    /// Whether it is worked out from other parameters.
    pub is_derived: bool,
}

/// The code for some expressions.
pub struct CodeBlock {
    /// The lines that have to come first.
    pub definitions: Vec<String>,
    pub values: Vec<String>,
}

pub struct ProgramWriter<'a> {
    pub graph: &'a Graph,
    pub problem: &'a PrintedProblem,
    dialect: Dialect,
    pub names: Identifiers,
    pub unknowns: Vec<String>,
    /// The code for each [`ExtraInput`](super::problem::ExtraInput), in the order of their numbers.
    extra_inputs: Vec<String>,
    /// Those that are read. They come before the rest of the top level.
    pub parameters: BTreeMap<ParameterId, DefinedParameter>,
    /// The top level: kernels, and functions of the parameters alone.
    pub top: BlockDefinitions,
    /// The function being written.
    pub inner: BlockDefinitions,
    pub places_read: PlacesRead,
    pub used: Usage,
}

impl<'a> ProgramWriter<'a> {
    /// `reserved` holds the names that the rest of the program uses.
    pub fn new(graph: &'a Graph, problem: &'a PrintedProblem, dialect: Dialect, reserved: &[&str]) -> Self {
        let mut names = Identifiers::new(dialect, reserved);
        let unknowns: Vec<String> = problem.names.iter().map(|name| names.fresh(name)).collect();
        let first_index = if dialect == Dialect::R { 1 } else { 0 };
        let mut extra_inputs = Vec::new();
        for state in first_index..first_index + unknowns.len() {
            extra_inputs.push(format!("slope[{state}]"));
        }
        for threshold in first_index..first_index + problem.gaps.len() {
            extra_inputs.extend([format!("above[{threshold}]"), format!("below[{threshold}]")]);
        }
        Self {
            graph,
            problem,
            dialect,
            names,
            unknowns,
            extra_inputs,
            parameters: BTreeMap::new(),
            top: BlockDefinitions::default(),
            inner: BlockDefinitions::default(),
            places_read: PlacesRead::EveryPlace,
            used: Usage::default(),
        }
    }

    /// The code for an unknown, or for an extra input that is numbered after them.
    pub fn unknown(&self, state: StateId) -> String {
        match state.index().checked_sub(self.unknowns.len()) {
            None => self.unknowns[state].clone(),
            Some(extra) => self.extra_inputs[extra].clone(),
        }
    }

    /// The code for an expression. A very long sum is worked out in named parts.
    pub fn code(&mut self, expr: &Expr<Quantity>) -> String {
        let most_terms = if self.dialect == Dialect::Xpp { XPP_MOST_TERMS } else { MOST_TERMS };
        let in_parts = expr.rewritten(&mut |mut node| {
            while matches!(&node, Expr::Call(Op::Add, terms) if terms.len() > most_terms) && !reads_argument(&node) {
                let parts = node.children().chunks(most_terms).map(|terms| named("part", Expr::sum(terms.to_vec())));
                node = Expr::sum(parts);
            }
            node
        });
        in_parts.code_with(self.dialect, self, &[])
    }

    /// The code for some expressions, as the body of a function of their own.
    pub fn block<'e>(
        &mut self,
        places_read: PlacesRead,
        exprs: impl IntoIterator<Item = &'e Expr<Quantity>>,
    ) -> CodeBlock {
        let outer = std::mem::take(&mut self.inner);
        let values = self.code_at(places_read, |writer| exprs.into_iter().map(|expr| writer.code(expr)).collect());
        let inner = std::mem::replace(&mut self.inner, outer);
        CodeBlock { definitions: inner.lines, values }
    }

    fn code_at(&mut self, places_read: PlacesRead, write: impl FnOnce(&mut Self) -> Vec<String>) -> Vec<String> {
        let outer = std::mem::replace(&mut self.places_read, places_read);
        let written = write(self);
        self.places_read = outer;
        written
    }

    /// The lines of the top level.
    pub fn preamble(&self) -> Vec<String> {
        self.parameters.values().map(|parameter| &parameter.line).chain(&self.top.lines).cloned().collect()
    }

    /// Definitions of the operators that the language lacks.
    pub fn helpers(&self) -> Vec<&'static str> {
        self.used.operators.iter().filter_map(|&op| self.dialect.helper(op)).collect()
    }

    fn assignment(&self, name: &str, value: &str) -> String {
        match self.dialect {
            Dialect::R => format!("{name} <- {value}"),
            Dialect::Xpp => format!("{name}={value}"),
            _ => format!("{name} = {value}"),
        }
    }

    fn function_definition(&self, name: &str, arguments: &[String], body: &str) -> String {
        if arguments.is_empty() {
            return self.assignment(name, body);
        }
        match self.dialect {
            Dialect::R => format!("{name} <- function({}) {body}", arguments.join(", ")),
            Dialect::Xpp => format!("{name}({})={body}", arguments.join(",")),
            _ => format!("def {name}({}: Any) -> Any:\n    return {body}", arguments.join(": Any, ")),
        }
    }

    fn definitions(&mut self, standing: Standing) -> &mut BlockDefinitions {
        match standing {
            Standing::TopLevel => &mut self.top,
            Standing::InFunction => &mut self.inner,
        }
    }

    /// The name of a thing, which is defined by `value` if it is new. The name is `wanted`, or close to it.
    pub fn define(
        &mut self,
        thing: NamedThing,
        standing: Standing,
        wanted: &str,
        value: impl FnOnce(&mut Self) -> String,
    ) -> String {
        if let Some(name) = self.definitions(standing).names.get(&thing) {
            return name.clone();
        }
        let name = self.names.fresh(wanted);
        let value = value(self);
        let line = self.assignment(&name, &value);
        let definitions = self.definitions(standing);
        definitions.lines.push(line);
        definitions.names.insert(thing, name.clone());
        name
    }

    /// The name of a function's argument, which is the same in every function.
    fn argument(&mut self, name: &str) -> String {
        self.top.names.entry(NamedThing::Argument(name.into())).or_insert_with(|| self.names.fresh(name)).clone()
    }

    pub fn vector(&self, entries: &[String]) -> String {
        let lines: Vec<String> = entries.chunks(NUMBERS_A_LINE).map(|line| line.join(", ")).collect();
        let list = if lines.len() == 1 { lines.concat() } else { format!("\n    {}\n", lines.join(",\n    ")) };
        if self.dialect == Dialect::R { format!("c({list})") } else { format!("np.array([{list}])") }
    }

    pub fn numbers(&self, values: impl IntoIterator<Item = f64>) -> String {
        let literals: Vec<String> = values.into_iter().map(|value| literal(value, self.dialect)).collect();
        self.vector(&literals)
    }

    /// A parameter's name. It is defined by its formula, so that it follows those that a reader changes.
    pub fn parameter(&mut self, id: ParameterId) -> String {
        if let Some(known) = self.parameters.get(&id) {
            return known.name.clone();
        }
        let parameter = &self.graph.parameters[id];
        let name = self.names.fresh(&parameter.name);
        let is_derived = parameter.definition.iter().any(|formula| formula.reads(|_| true));
        // These stand at the top level, whatever asked for them.
        let mut formulas = self.code_at(PlacesRead::EveryPlace, |writer| {
            let formulas = parameter.definition.iter().map(|formula| given(&formula.inlined()));
            formulas.map(|formula| formula.code_with(writer.dialect, writer, &[])).collect()
        });
        let value = if !is_derived {
            self.parameter_value(parameter)
        } else if parameter.by_patch && formulas.len() > 1 {
            self.vector(&formulas)
        } else {
            formulas.remove(0)
        };
        let line = self.assignment(&name, &value);
        self.parameters.insert(id, DefinedParameter { name: name.clone(), line, is_derived });
        name
    }

    fn parameter_value(&self, parameter: &Parameter) -> String {
        if parameter.by_patch {
            self.numbers(parameter.values.iter().copied())
        } else if self.dialect == Dialect::Python && parameter.values[0] == 0.0 {
            // Python would refuse to divide by a plain zero.
            "np.float64(0.0)".into()
        } else {
            literal(parameter.values[0], self.dialect)
        }
    }

    /// A call of the program's `poisson_mean`, on a function whose arguments are the counts.
    fn expectation(&mut self, expectation: &Expectation) -> String {
        let body = expectation.summand.fixed_at(Expr::Arg);
        let arguments = (1..=expectation.counts.len()).map(|count| format!("n{count}")).collect();
        let summand = self.function(&Arc::new(Function { name: "summand".into(), arguments, body }));
        let means: Vec<String> = expectation.counts.iter().map(|count| self.code(&count.mean)).collect();
        self.used.routines.insert(Routine::PoissonMean);
        format!("poisson_mean({summand}, {})", means.join(", "))
    }
}

/// Whether it reads an argument of the function in whose body it stands.
fn reads_argument(expr: &Expr<Quantity>) -> bool {
    matches!(expr, Expr::Arg(_)) || expr.children().iter().any(reads_argument)
}

impl Spelling<Quantity> for ProgramWriter<'_> {
    fn variable(&mut self, &quantity: &Quantity) -> String {
        match quantity {
            Quantity::Given(symbol) => self.given(symbol),
            Quantity::Unknown(state) => self.unknown(state),
            Quantity::Total(state) => self.total(state),
            Quantity::Integral(id) => self.integral(id),
            Quantity::Outflow(kernel) => format!("{}.outflow", self.kernel(kernel)),
            Quantity::OwnWeight(kernel) => format!("{}.own", self.kernel(kernel)),
            Quantity::Expectation(id) => {
                let expectation = &self.problem.system.expectations[id];
                self.define(NamedThing::Quantity(quantity), Standing::InFunction, "mean", |writer| {
                    writer.expectation(expectation)
                })
            }
        }
    }

    fn function(&mut self, function: &Arc<Function<Quantity>>) -> String {
        if [EXPM1, LOG1P].contains(&function.name.as_str()) {
            let name = if function.name == EXPM1 { "expm1" } else { "log1p" };
            return if self.dialect == Dialect::Python { format!("np.{name}") } else { name.into() };
        }
        let reads_more_than_parameters = function.body.reads(|read| !matches!(read, Quantity::Given(Symbol::Param(_))));
        let standing = if reads_more_than_parameters { Standing::InFunction } else { Standing::TopLevel };
        let is_same = |known: &&DefinedFunction| Arc::ptr_eq(&known.function, function) || known.function == *function;
        if let Some(namesakes) = self.definitions(standing).functions.get(&function.name)
            && let Some(known) = namesakes.iter().find(is_same)
        {
            return known.name.clone();
        }

        let name = self.names.fresh(if function.name == PRESENCE { "present" } else { &function.name });
        let arguments: Vec<String> = function.arguments.iter().map(|name| self.argument(name)).collect();
        let body = if arguments.is_empty() {
            self.code(&function.body)
        } else {
            self.used.functions += 1;
            function.body.code_with(self.dialect, self, &arguments)
        };
        let line = self.function_definition(&name, &arguments, &body);
        let definitions = self.definitions(standing);
        definitions.lines.push(line);
        let namesakes = definitions.functions.entry(function.name.clone()).or_default();
        namesakes.push(DefinedFunction { function: function.clone(), name: name.clone() });
        name
    }

    fn curve(&mut self, curve: &Arc<Curve>) -> String {
        self.used.routines.insert(Routine::Interpolation);
        self.define(NamedThing::Curve(curve.name.clone()), Standing::TopLevel, &curve.name, |writer| {
            let knots = writer.numbers(curve.knots.iter().copied());
            let values = writer.numbers(curve.values.iter().copied());
            match writer.dialect {
                Dialect::R if curve.knots.len() == 1 => format!("function(at) {values}"),
                Dialect::R => format!("approxfun({knots}, {values}, rule = 2)"),
                _ => format!("partial(np.interp, xp={knots}, fp={values})"),
            }
        })
    }

    fn uses(&mut self, op: Op) {
        self.used.operators.insert(op);
    }
}
