//! MathML to formulas.

use super::error::{ImportError, ImportResult};
use super::importer::Importer;
use super::inventory::SymbolKind;
use super::operators::{self, PiecewiseCase};
use super::variable::{ImportedFormula, ImportedVariable, ReadAt, SymbolId};
use super::xml::{Element, XML_NESTING};
use crate::error::caps::EXPANSION;
use crate::expr::Expr;

/// The value that SBML level 3 fixes.
const AVOGADRO: f64 = 6.02214179e23;

/// Where a formula stands, which settles what its names mean.
#[derive(Clone, Copy)]
pub struct FormulaScope<'s> {
    pub at: ReadAt,
    /// The reaction whose local parameters are in sight.
    pub reaction: Option<SymbolId>,
    /// Present in the body of a function, which can read nothing else.
    pub arguments: Option<&'s [&'s str]>,
}

/// Outside any reaction or function.
impl From<ReadAt> for FormulaScope<'_> {
    fn from(at: ReadAt) -> Self {
        Self { at, reaction: None, arguments: None }
    }
}

impl<'a> Importer<'a> {
    /// The formula of a MathML element, provided that it is not too large.
    pub fn formula(&mut self, element: Element<'a>, scope: FormulaScope) -> ImportResult<ImportedFormula> {
        let formula = self.translate(element, scope)?;
        match size_written_out(&formula, &[], 0) {
            Some(_) => Ok(formula),
            None => element.refuse(ImportError::LargeFormula { operations: EXPANSION, levels: XML_NESTING }),
        }
    }

    fn translate(&mut self, element: Element<'a>, scope: FormulaScope) -> ImportResult<ImportedFormula> {
        if self.open_elements >= XML_NESTING {
            return element.refuse(ImportError::DeepFormulas { limit: XML_NESTING });
        }
        self.open_elements += 1;
        let formula = match element.tag() {
            "cn" => operators::number(element),
            "ci" => self.name(element, scope),
            "apply" => self.application(element, scope),
            "piecewise" => self.piecewise(element, scope),
            "csymbol" => special_symbol(element, scope.at),
            "semantics" | "degree" | "logbase" | "otherwise" => match element.children().next() {
                Some(inner) => self.translate(inner, scope),
                None => element.refuse(ImportError::EmptyElement { tag: element.tag().into() }),
            },
            tag => match operators::constant(tag) {
                Some(constant) => Ok(constant),
                None => element.refuse(ImportError::NotAValue { tag: tag.into() }),
            },
        };
        self.open_elements -= 1;
        formula
    }

    /// A `<ci>`: the id of a symbol or an argument.
    fn name(&mut self, element: Element<'a>, scope: FormulaScope) -> ImportResult<ImportedFormula> {
        let id = element.texts().concat();
        if let Some(arguments) = scope.arguments {
            return match arguments.iter().position(|&argument| argument == id) {
                Some(index) => Ok(Expr::Arg(index)),
                None => element.refuse(ImportError::NotAnArgument { id }),
            };
        }
        let symbol = self.inventory.find(&id, scope.reaction, element)?;
        if self.inventory.symbols[symbol].kind == SymbolKind::Function {
            return element.refuse(ImportError::FunctionAsValue { id });
        }
        self.read(symbol, scope.at)
    }

    /// An `<apply>`: an operator, and then its operands.
    fn application(&mut self, element: Element<'a>, scope: FormulaScope) -> ImportResult<ImportedFormula> {
        let mut children = element.children();
        let Some(operator) = children.next() else {
            return element.refuse(ImportError::EmptyElement { tag: element.tag().into() });
        };
        let mut operands = Vec::new();
        let mut qualifier = None;
        for child in children {
            let operand = self.translate(child, scope)?;
            match child.tag() {
                "degree" | "logbase" => qualifier = Some(operand),
                _ => operands.push(operand),
            }
        }
        match operator.tag() {
            "ci" => self.call(operator, operands, scope.at),
            "csymbol" => unsupported_symbol(operator),
            tag => match operators::apply(tag, &operands, qualifier) {
                Some(formula) => Ok(formula),
                None => operator.refuse(ImportError::UnknownOperator { tag: tag.into(), operands: operands.len() }),
            },
        }
    }

    /// A call of one of the model's own functions.
    fn call(&mut self, name: Element<'a>, operands: Vec<ImportedFormula>, at: ReadAt) -> ImportResult<ImportedFormula> {
        let id = self.inventory.find(&name.texts().concat(), None, name)?;
        let symbol = &self.inventory.symbols[id];
        let (SymbolKind::Function, Expr::Apply(function, _)) = (symbol.kind, self.read(id, ReadAt::Run)?) else {
            return name.refuse(ImportError::NotAFunction(symbol.element.title()));
        };
        let expected = function.arguments.len();
        let found = operands.len();
        if expected != found {
            return name.refuse(ImportError::ArgumentCount { id: symbol.id.into(), expected, found });
        }
        if at == ReadAt::Start && function.body.reads(|&variable| variable == ImportedVariable::Time) {
            return name.refuse(ImportError::TimeAtStart { id: symbol.id.into() });
        }
        Ok(if expected == 0 { function.body.clone() } else { Expr::Apply(function, operands.into()) })
    }

    fn piecewise(&mut self, element: Element<'a>, scope: FormulaScope) -> ImportResult<ImportedFormula> {
        let mut cases = Vec::new();
        let mut otherwise = Expr::Number(f64::NAN);
        for child in element.children() {
            match (child.tag(), &child.children().collect::<Vec<_>>()[..]) {
                ("piece", &[value, condition]) => {
                    let condition = self.translate(condition, scope)?;
                    let value = self.translate(value, scope)?;
                    cases.push(PiecewiseCase { condition, value });
                }
                ("otherwise", _) => otherwise = self.translate(child, scope)?,
                _ => return child.refuse(ImportError::MalformedPiece),
            }
        }
        Ok(operators::piecewise(&cases, otherwise))
    }
}

/// What a `<csymbol>` stands for is the last part of its URL.
fn symbol_name(element: Element<'_>) -> &str {
    element.attribute("definitionURL").and_then(|url| url.rsplit('/').next()).unwrap_or_default()
}

fn special_symbol(element: Element, at: ReadAt) -> ImportResult<ImportedFormula> {
    match (symbol_name(element), at) {
        ("time", ReadAt::Start) => Ok(0.0.into()),
        ("time", ReadAt::Run) => Ok(Expr::Var(ImportedVariable::Time)),
        ("avogadro", _) => Ok(AVOGADRO.into()),
        _ => unsupported_symbol(element),
    }
}

fn unsupported_symbol(element: Element) -> ImportResult<ImportedFormula> {
    element.refuse(ImportError::UnknownSymbol { name: symbol_name(element).into() })
}

#[derive(Clone, Copy, Default)]
struct FormulaSize {
    operations: usize,
    levels: usize,
}

/// The size of a formula with its functions written out, given the sizes of its arguments; `None` past the limits.
/// Branches are shared, so a small file can stand for an astronomical tree. `depth` is that of this recursion.
fn size_written_out(formula: &ImportedFormula, arguments: &[FormulaSize], depth: usize) -> Option<FormulaSize> {
    if depth > XML_NESTING {
        return None;
    }
    let mut size = FormulaSize { operations: 1, levels: 1 };
    let mut children = Vec::new();
    for child in formula.children() {
        let child = size_written_out(child, arguments, depth + 1)?;
        size.operations += child.operations;
        size.levels = size.levels.max(child.levels + 1);
        if size.operations > EXPANSION {
            return None;
        }
        children.push(child);
    }

    let replacement = match formula {
        Expr::Arg(index) => arguments.get(*index).copied().unwrap_or_default(),
        Expr::Apply(function, _) => size_written_out(&function.body, &children, depth + 1)?,
        Expr::Number(_) | Expr::Var(_) | Expr::Call(..) | Expr::Interpolate(..) => FormulaSize::default(),
    };
    size.operations = size.operations.max(replacement.operations);
    size.levels = size.levels.max(replacement.levels);
    (size.operations <= EXPANSION && size.levels <= XML_NESTING).then_some(size)
}
