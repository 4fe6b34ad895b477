//! MathML to formulas.

use super::inventory::Kind;
use super::xml::{Element, NESTING, Result};
use super::{Importer, Math, Moment, Term, operators};
use crate::data::excerpt;
use crate::error::caps::EXPANSION;
use crate::expr::Expr;

/// The value that SBML level 3 fixes.
const AVOGADRO: f64 = 6.02214179e23;

/// Where a formula stands, which settles what its names mean.
#[derive(Clone, Copy)]
pub struct Scope<'s> {
    pub moment: Moment,
    /// The reaction whose local parameters are in sight.
    pub reaction: Option<usize>,
    /// Present in the body of a function, which can read nothing else.
    pub arguments: Option<&'s [&'s str]>,
}

impl From<Moment> for Scope<'_> {
    fn from(moment: Moment) -> Self {
        Self { moment, reaction: None, arguments: None }
    }
}

impl<'a> Importer<'a> {
    pub fn formula(&mut self, element: Element<'a>, scope: Scope) -> Result<Math> {
        let formula = self.translate(element, scope)?;
        match written_out(&formula, &[], 0) {
            Some(_) => Ok(formula),
            None => element.refuse(format!(
                "with its definitions written out, this formula is past the limit of {EXPANSION} operations or of \
                 {NESTING} levels"
            )),
        }
    }

    fn translate(&mut self, element: Element<'a>, scope: Scope) -> Result<Math> {
        if self.depth >= NESTING {
            return element.refuse(format!("formulas and their definitions are nested more than {NESTING} deep"));
        }
        self.depth += 1;
        let formula = match element.tag() {
            "cn" => operators::number(element),
            "ci" => self.name(element, scope),
            "apply" => self.application(element, scope),
            "piecewise" => self.piecewise(element, scope),
            "csymbol" => special_symbol(element, scope.moment),
            "semantics" | "degree" | "logbase" | "otherwise" => match element.children().next() {
                Some(inner) => self.translate(inner, scope),
                None => element.refuse(format!("<{}> is empty", element.tag())),
            },
            tag => operators::constant(tag).map_or_else(|| element.refuse(format!("<{tag}> is not a value")), Ok),
        };
        self.depth -= 1;
        formula
    }

    fn name(&mut self, element: Element<'a>, scope: Scope) -> Result<Math> {
        let id = element.texts().concat();
        if let Some(arguments) = scope.arguments {
            return match arguments.iter().position(|&argument| argument == id) {
                Some(index) => Ok(Expr::Arg(index)),
                None => element.refuse(format!("{} is not an argument of this function", excerpt(&id))),
            };
        }
        let index = self.inventory.find(&id, scope.reaction, element)?;
        if self.inventory.symbols[index].kind == Kind::Function {
            return element.refuse(format!("`{id}` is a function, and needs arguments"));
        }
        self.read(index, scope.moment)
    }

    fn application(&mut self, element: Element<'a>, scope: Scope) -> Result<Math> {
        let mut children = element.children();
        let Some(operator) = children.next() else { return element.refuse("<apply> is empty") };
        let (mut operands, mut qualifier) = (Vec::new(), None);
        for child in children {
            let operand = self.translate(child, scope)?;
            match child.tag() {
                "degree" | "logbase" => qualifier = Some(operand),
                _ => operands.push(operand),
            }
        }
        match operator.tag() {
            "ci" => self.call(operator, operands, scope.moment),
            "csymbol" => unsupported_symbol(operator),
            tag => operators::apply(tag, &operands, qualifier).map_or_else(
                || operator.refuse(format!("<{tag}> with {} operand(s) cannot be represented", operands.len())),
                Ok,
            ),
        }
    }

    fn call(&mut self, name: Element<'a>, operands: Vec<Math>, moment: Moment) -> Result<Math> {
        let index = self.inventory.find(&name.texts().concat(), None, name)?;
        let symbol = &self.inventory.symbols[index];
        let (Kind::Function, Expr::Apply(function, _)) = (symbol.kind, self.read(index, Moment::Run)?) else {
            return name.refuse(format!("{} is not a function", symbol.element.title()));
        };
        let (expected, found) = (function.arguments.len(), operands.len());
        if expected != found {
            return name.refuse(format!("`{}` takes {expected} argument(s), and is given {found}", symbol.id));
        }
        if moment == Moment::Start && function.body.reads(|&term| term == Term::Time) {
            return name.refuse(format!("`{}` reads the time, and cannot be used in a starting value", symbol.id));
        }
        Ok(if expected == 0 { function.body.clone() } else { Expr::Apply(function, operands.into()) })
    }

    fn piecewise(&mut self, element: Element<'a>, scope: Scope) -> Result<Math> {
        let (mut pieces, mut otherwise) = (Vec::new(), Expr::Number(f64::NAN));
        for child in element.children() {
            match (child.tag(), &child.children().collect::<Vec<_>>()[..]) {
                ("piece", &[value, holds]) => {
                    pieces.push((self.translate(holds, scope)?, self.translate(value, scope)?))
                }
                ("otherwise", _) => otherwise = self.translate(child, scope)?,
                _ => return child.refuse("each part of <piecewise> is a <piece> with a value and a condition"),
            }
        }
        Ok(operators::piecewise(&pieces, otherwise))
    }
}

fn symbol_name(element: Element<'_>) -> &str {
    element.attribute("definitionURL").and_then(|url| url.rsplit('/').next()).unwrap_or_default()
}

fn special_symbol(element: Element, moment: Moment) -> Result<Math> {
    match (symbol_name(element), moment) {
        ("time", Moment::Start) => Ok(0.0.into()),
        ("time", Moment::Run) => Ok(Expr::Var(Term::Time)),
        ("avogadro", _) => Ok(AVOGADRO.into()),
        _ => unsupported_symbol(element),
    }
}

fn unsupported_symbol(element: Element) -> Result<Math> {
    element.refuse(format!("the symbol {} cannot be represented", excerpt(symbol_name(element))))
}

/// The operations and levels of a formula with its functions written out, given those of its arguments; `None`
/// past the limits. Branches are shared, so a small file can stand for an astronomical tree.
fn written_out(formula: &Math, arguments: &[(usize, usize)], level: usize) -> Option<(usize, usize)> {
    if level > NESTING {
        return None;
    }
    let (mut size, mut levels, mut parts) = (1, 1, Vec::new());
    for child in formula.children() {
        let part = written_out(child, arguments, level + 1)?;
        (size, levels) = (size + part.0, levels.max(part.1 + 1));
        parts.push(part);
        if size > EXPANSION {
            return None;
        }
    }
    let (own_size, own_levels) = match formula {
        Expr::Arg(index) => arguments.get(*index).copied().unwrap_or_default(),
        Expr::Apply(function, _) => written_out(&function.body, &parts, level + 1)?,
        _ => (0, 0),
    };
    Some((size.max(own_size), levels.max(own_levels))).filter(|&(size, levels)| size <= EXPANSION && levels <= NESTING)
}
