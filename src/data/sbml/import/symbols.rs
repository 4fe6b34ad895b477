//! What each SBML symbol becomes: a state, a parameter, or a named formula.

use super::formulas::Scope;
use super::inventory::{Kind, Symbol};
use super::xml::{Element, Result};
use super::{Importer, Math, Moment, Term, operators};
use crate::error::caps::NESTING;
use crate::expr::{Expr, Function, Op};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Function,
    /// A species that reactions or events change.
    State,
    Constant,
    /// Given by an assignment rule, or the rate of a reaction.
    Formula,
    /// A parameter that events switch between fixed values. A state holds which of them is in force.
    Switch,
}

impl Role {
    pub fn of(symbol: &Symbol) -> Result<Self> {
        let is_held =
            || Ok(symbol.element.flag("boundaryCondition", false)? || symbol.element.flag("constant", false)?);
        match (symbol.kind, symbol.assigned.first()) {
            (Kind::Function, _) => Ok(Self::Function),
            (Kind::Reaction, _) => Ok(Self::Formula),
            _ if symbol.rule.is_some() => Ok(Self::Formula),
            (Kind::Species, None) => is_held().map(|held| if held { Self::Constant } else { Self::State }),
            (Kind::Species, Some(_)) => Ok(Self::State),
            (_, None) => Ok(Self::Constant),
            (Kind::Parameter, Some(_)) => Ok(Self::Switch),
            (_, Some(math)) => {
                math.refuse(format!("an event that changes {} cannot be represented", symbol.element.title()))
            }
        }
    }
}

impl<'a> Importer<'a> {
    /// What the symbol's id stands for in a formula. For a species that may be its concentration.
    pub fn read(&mut self, index: usize, moment: Moment) -> Result<Math> {
        let symbol = self.inventory.symbols[index].element;
        if let Some(known) = self.readings.get(&(index, moment)) {
            return known.clone().map_or_else(|| symbol.refuse(format!("{} depends on itself", symbol.title())), Ok);
        }
        if self.chain == NESTING {
            return symbol.refuse(format!("{} ends a chain of more than {NESTING} definitions", symbol.title()));
        }
        self.readings.insert((index, moment), None);
        self.chain += 1;
        let reading = self.work_out(index, moment)?;
        self.chain -= 1;
        self.readings.insert((index, moment), Some(reading.clone()));
        Ok(reading)
    }

    fn work_out(&mut self, index: usize, moment: Moment) -> Result<Math> {
        match (self.roles[index], moment) {
            (Role::Function, _) => self.function(index),
            (Role::Formula, Moment::Start) => self.definition(index, moment),
            (Role::Formula | Role::Switch, Moment::Run) => {
                let body = self.definition(index, moment)?;
                let function = Function { name: self.names[index].clone(), arguments: Vec::new(), body };
                Ok(Expr::Apply(Arc::new(function), Arc::new([])))
            }
            (Role::Switch, Moment::Start) => self.start(index),
            (Role::State, Moment::Start) => Ok(self.start(index)? / self.volume(index, moment)?),
            (Role::State, Moment::Run) => Ok(Expr::Var(Term::State(index)) / self.volume(index, moment)?),
            (Role::Constant, _) => {
                let start = self.start(index)?;
                self.values[index] = self.start_value(&start);
                self.constants.insert(index, start);
                Ok(Expr::Var(Term::Constant(index)) / self.volume(index, moment)?)
            }
        }
    }

    /// What a species' amount is divided by to give its value in formulas; 1 for anything else.
    pub fn volume(&mut self, index: usize, moment: Moment) -> Result<Math> {
        let symbol = &self.inventory.symbols[index];
        if symbol.kind != Kind::Species || symbol.element.flag("hasOnlySubstanceUnits", false)? {
            return Ok(1.0.into());
        }
        self.compartment_size(symbol.element, moment)
    }

    fn compartment_size(&mut self, species: Element, moment: Moment) -> Result<Math> {
        let index = self.inventory.target(species, "compartment", &[Kind::Compartment])?;
        let compartment = &self.inventory.symbols[index];
        // One of no dimensions need not have a size, and then its species have only amounts.
        let has_size =
            compartment.element.attribute("size").is_some() || compartment.initial.or(compartment.rule).is_some();
        if !has_size && compartment.element.number("spatialDimensions")? == Some(0.0) {
            return Ok(1.0.into());
        }
        self.read(index, moment)
    }

    /// The value at the start, in terms of constants. For a species it is the amount.
    pub fn start(&mut self, index: usize) -> Result<Math> {
        let Symbol { element, kind, initial, .. } = self.inventory.symbols[index];
        if let Some(math) = initial {
            return Ok(self.formula(math, Moment::Start.into())? * self.volume(index, Moment::Start)?);
        }
        if let Some(concentration) = element.number("initialConcentration")? {
            return Ok(Expr::Number(concentration) * self.compartment_size(element, Moment::Start)?);
        }
        let attribute = kind.value_attribute();
        match (element.number(attribute)?, kind) {
            (Some(value), _) => Ok(value.into()),
            (None, Kind::Stoichiometry) => Ok(1.0.into()),
            (None, _) => element.refuse(format!("{} has no `{attribute}`, and the model needs it", element.title())),
        }
    }

    /// The value of a formula of constants.
    pub fn start_value(&self, formula: &Math) -> f64 {
        formula.value(|term| if let Term::Constant(index) = term { self.values[*index] } else { f64::NAN })
    }

    /// The formula of an assignment rule, a kinetic law or a switch.
    pub fn definition(&mut self, index: usize, moment: Moment) -> Result<Math> {
        let symbol = &self.inventory.symbols[index];
        if self.roles[index] == Role::Switch {
            return self.switch(index);
        }
        match (symbol.rule, symbol.element.child("kineticLaw").and_then(Element::math)) {
            (Some(rule), _) => self.formula(rule, moment.into()),
            (_, Some(law)) => self.formula(law, Scope { reaction: Some(index), ..moment.into() }),
            _ => symbol.element.refuse(format!("{} has no kinetic law", symbol.element.title())),
        }
    }

    /// Setting k is the value of the k-th assignment, and setting 0 the starting value.
    fn switch(&mut self, index: usize) -> Result<Math> {
        let symbol = &self.inventory.symbols[index];
        let mut pieces = Vec::new();
        for (setting, &math) in (1..).zip(&symbol.assigned) {
            let is_fixed = |value: &Math| !value.reads(|term| !matches!(term, Term::Constant(_)));
            let reads_itself = math.0.descendants().any(|node| Element(node).texts() == [symbol.id]);
            let value = if reads_itself { None } else { Some(self.formula(math, Moment::Run.into())?) };
            let Some(value) = value.filter(is_fixed) else {
                let cause = "to a value that varies, and only fixed values can be represented";
                return math.refuse(format!("an event sets {} {cause}", symbol.element.title()));
            };
            pieces.push((Expr::call(Op::Equal, [Expr::Var(Term::State(index)), f64::from(setting).into()]), value));
        }
        Ok(operators::piecewise(&pieces, self.start(index)?))
    }

    /// A function, as its application to no arguments.
    fn function(&mut self, index: usize) -> Result<Math> {
        let element = self.inventory.symbols[index].element;
        let lambda =
            element.math().and_then(|math| if math.tag() == "lambda" { Some(math) } else { math.child("lambda") });
        let (bound, body): (Vec<_>, Vec<_>) =
            lambda.into_iter().flat_map(Element::children).partition(|part| part.tag() == "bvar");
        let &[body] = &body[..] else {
            return element.refuse(format!("{} needs a <lambda> with one body", element.title()));
        };
        let id =
            |bvar: Element<'a>| bvar.identifier(bvar.child("ci").and_then(|ci| ci.texts().pop()).unwrap_or_default());
        let ids = bound.into_iter().map(id).collect::<Result<Vec<_>>>()?;
        let body = self.formula(body, Scope { arguments: Some(&ids), ..Moment::Run.into() })?;
        let mut called = Vec::new();
        body.visit(&mut |node| {
            if let Expr::Apply(function, _) = node {
                called.push(function.name.clone());
            }
        });
        let arguments = self.argument_names(&ids, &called);
        let function = Function { name: self.names[index].clone(), arguments, body };
        Ok(Expr::Apply(Arc::new(function), Arc::new([])))
    }
}

impl Kind {
    pub fn value_attribute(self) -> &'static str {
        match self {
            Self::Compartment => "size",
            Self::Species => "initialAmount",
            Self::Stoichiometry => "stoichiometry",
            _ => "value",
        }
    }
}
