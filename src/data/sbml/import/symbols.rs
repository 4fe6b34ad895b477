//! What each SBML symbol stands for in a formula: a state, a parameter, or a named formula.
//!
//! A state is always an amount. But in an SBML formula a species usually means its concentration, so it is read as its
//! amount over the size of its compartment.

use super::error::{ImportError, ImportResult};
use super::formulas::FormulaScope;
use super::importer::Importer;
use super::inventory::{SbmlSymbol, SymbolKind};
use super::operators::{self, PiecewiseCase};
use super::role::SymbolRole;
use super::variable::{ImportedFormula, ImportedVariable, ReadAt, SymbolId, amount_of};
use super::xml::Element;
use crate::error::caps::NESTING;
use crate::expr::{Expr, Function, Op};
use std::sync::Arc;

impl<'a> Importer<'a> {
    /// What the symbol's id stands for in a formula. For a species that may be its concentration.
    pub fn read(&mut self, id: SymbolId, at: ReadAt) -> ImportResult<ImportedFormula> {
        let element = self.inventory.symbols[id].element;
        match self.readings.get(&(id, at)) {
            Some(Some(known)) => return Ok(known.clone()),
            Some(None) => return element.refuse(ImportError::Circular(element.title())),
            None => {}
        }
        if self.open_definitions == NESTING {
            return element.refuse(ImportError::LongChain { element: element.title(), limit: NESTING });
        }

        self.readings.insert((id, at), None);
        self.open_definitions += 1;
        let reading = self.work_out(id, at)?;
        self.open_definitions -= 1;
        self.readings.insert((id, at), Some(reading.clone()));
        Ok(reading)
    }

    fn work_out(&mut self, id: SymbolId, at: ReadAt) -> ImportResult<ImportedFormula> {
        match (self.roles[id], at) {
            (SymbolRole::Function, _) => self.function(id),
            (SymbolRole::Formula, ReadAt::Start) => self.definition(id, at),
            (SymbolRole::Formula | SymbolRole::Switch, ReadAt::Run) => {
                let body = self.definition(id, at)?;
                Ok(Expr::named(&self.names[id], [], body))
            }
            (SymbolRole::Switch, ReadAt::Start) => self.start(id),
            (SymbolRole::State, ReadAt::Start) => Ok(self.start(id)? / self.volume(id, at)?),
            (SymbolRole::State, ReadAt::Run) => Ok(amount_of(id) / self.volume(id, at)?),
            (SymbolRole::Constant, _) => {
                let start = self.start(id)?;
                self.values[id] = self.start_value(&start);
                self.constants.insert(id, start);
                Ok(Expr::Var(ImportedVariable::Constant(id)) / self.volume(id, at)?)
            }
        }
    }

    /// What a species' amount is divided by to give its value in formulas; 1 for anything else.
    pub fn volume(&mut self, id: SymbolId, at: ReadAt) -> ImportResult<ImportedFormula> {
        let symbol = &self.inventory.symbols[id];
        if symbol.kind != SymbolKind::Species || symbol.element.flag("hasOnlySubstanceUnits")?.unwrap_or(false) {
            return Ok(1.0.into());
        }
        self.compartment_size(symbol.element, at)
    }

    fn compartment_size(&mut self, species: Element, at: ReadAt) -> ImportResult<ImportedFormula> {
        let id = self.inventory.target(species, "compartment", &[SymbolKind::Compartment])?;
        let compartment = &self.inventory.symbols[id];
        // One of no dimensions need not have a size, and then its species have only amounts.
        let has_size =
            compartment.element.attribute("size").is_some() || compartment.initial.or(compartment.rule).is_some();
        if !has_size && compartment.element.number("spatialDimensions")? == Some(0.0) {
            return Ok(1.0.into());
        }
        self.read(id, at)
    }

    /// The value at the start, in terms of constants. For a species it is the amount.
    pub fn start(&mut self, id: SymbolId) -> ImportResult<ImportedFormula> {
        let SbmlSymbol { element, kind, initial, .. } = self.inventory.symbols[id];
        if let Some(math) = initial {
            return Ok(self.formula(math, ReadAt::Start.into())? * self.volume(id, ReadAt::Start)?);
        }
        if let Some(concentration) = element.number("initialConcentration")? {
            return Ok(Expr::Number(concentration) * self.compartment_size(element, ReadAt::Start)?);
        }
        let attribute = kind.value_attribute();
        match (element.number(attribute)?, kind) {
            (Some(value), _) => Ok(value.into()),
            (None, SymbolKind::Stoichiometry) => Ok(1.0.into()),
            (None, _) => element.refuse(ImportError::NoValue { element: element.title(), attribute }),
        }
    }

    /// The value of a formula of constants.
    pub fn start_value(&self, formula: &ImportedFormula) -> f64 {
        formula.value(|variable| match *variable {
            ImportedVariable::Constant(id) => self.values[id],
            ImportedVariable::Time | ImportedVariable::State(_) => f64::NAN,
        })
    }

    /// The formula of an assignment rule, a kinetic law or a switch.
    pub fn definition(&mut self, id: SymbolId, at: ReadAt) -> ImportResult<ImportedFormula> {
        let symbol = &self.inventory.symbols[id];
        if self.roles[id] == SymbolRole::Switch {
            return self.switch(id);
        }
        if let Some(rule) = symbol.rule {
            return self.formula(rule, at.into());
        }
        match symbol.element.child("kineticLaw").and_then(Element::math) {
            Some(law) => self.formula(law, FormulaScope { at, reaction: Some(id), arguments: None }),
            None => symbol.element.refuse(ImportError::NoKineticLaw(symbol.element.title())),
        }
    }

    /// The value of a switch by its state: setting k is the value of the k-th assignment, and 0 the starting value.
    fn switch(&mut self, id: SymbolId) -> ImportResult<ImportedFormula> {
        let symbol = &self.inventory.symbols[id];
        let mut cases = Vec::new();
        for (setting, &math) in (1..).zip(&symbol.assigned) {
            let refuse = || math.refuse(ImportError::VaryingEventValue(symbol.element.title()));
            // This is looked for in the text, since translating it would be taken for a circle of definitions.
            let reads_itself = math.0.descendants().any(|node| Element(node).texts() == [symbol.id]);
            if reads_itself {
                return refuse();
            }
            let value = self.formula(math, ReadAt::Run.into())?;
            if value.reads(|variable| !matches!(variable, ImportedVariable::Constant(_))) {
                return refuse();
            }
            let condition = Expr::call(Op::Equal, [amount_of(id), f64::from(setting).into()]);
            cases.push(PiecewiseCase { condition, value });
        }
        Ok(operators::piecewise(&cases, self.start(id)?))
    }

    /// A function, as its application to no arguments.
    fn function(&mut self, id: SymbolId) -> ImportResult<ImportedFormula> {
        let element = self.inventory.symbols[id].element;
        // The <lambda> may be wrapped in <semantics>.
        let lambda =
            element.math().and_then(|math| if math.tag() == "lambda" { Some(math) } else { math.child("lambda") });
        let (bound_variables, bodies): (Vec<_>, Vec<_>) = match lambda {
            Some(lambda) => lambda.children().partition(|part| part.tag() == "bvar"),
            None => Default::default(),
        };
        let &[body] = &bodies[..] else { return element.refuse(ImportError::MalformedFunction(element.title())) };

        let mut argument_ids = Vec::new();
        for bound in bound_variables {
            let text = bound.child("ci").and_then(|name| name.texts().pop()).unwrap_or_default();
            argument_ids.push(bound.identifier(text)?);
        }
        let body =
            self.formula(body, FormulaScope { at: ReadAt::Run, reaction: None, arguments: Some(&argument_ids) })?;

        let mut called = Vec::new();
        body.visit(&mut |node| {
            if let Expr::Apply(function, _) = node {
                called.push(function.name.clone());
            }
        });
        let arguments = self.argument_names(&argument_ids, &called);
        let function = Function { name: self.names[id].clone(), arguments, body };
        Ok(Expr::Apply(Arc::new(function), Arc::new([])))
    }
}
