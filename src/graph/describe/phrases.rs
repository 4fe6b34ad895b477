//! The pieces of text that the written forms of a rate-graph share.

use crate::expr::print::Dialect;
use crate::expr::{Expr, Function};
use crate::graph::{Family, Formula, Graph, Kernel, KernelForm, Per, Symbol, Transition};
use crate::space::{Domain, Space};
use std::collections::BTreeMap;

impl Graph {
    /// A formula as a model would write it.
    pub(super) fn code(&self, formula: &Formula) -> String {
        formula.code(Dialect::Eco, |&symbol| self.name_of(symbol))
    }

    pub(super) fn family_word(&self) -> &'static str {
        match self.family {
            Family::Sites => "sites",
            Family::Counts => "counts",
            Family::Points => "points",
        }
    }

    pub(super) fn space_phrase(&self) -> String {
        match &self.space {
            Space::Mixed => "one well-mixed place".into(),
            Space::Patches(patches) if patches.count == 1 => "1 patch".into(),
            Space::Patches(patches) => format!("{} patches", patches.count),
            Space::Lattice(domain) => {
                let sides: Vec<String> = domain.nodes()[..domain.dimensions].iter().map(usize::to_string).collect();
                format!("lattice of {} nodes, {}", sides.join(" × "), edge_phrase(domain))
            }
            Space::Continuum(domain) => {
                let shape = if domain.dimensions == 1 { "line" } else { "plane" };
                let sides: Vec<String> =
                    (0..domain.dimensions).map(|axis| format!("{}..{}", domain.low[axis], domain.high[axis])).collect();
                format!("{shape} {}, {}", sides.join(" × "), edge_phrase(domain))
            }
        }
    }

    pub(super) fn kernel_phrase(&self, kernel: &Kernel) -> String {
        match &kernel.form {
            KernelForm::BuiltIn { profile, width: Some(width), .. } => {
                format!("{}({})", profile.word(), self.code(width))
            }
            KernelForm::BuiltIn { profile, width: None, .. } => profile.word().into(),
            KernelForm::Formula { formula, within: Some(reach) } => {
                format!("{} within {}", self.code(formula), self.code(reach))
            }
            KernelForm::Formula { formula, within: None } => self.code(formula),
            KernelForm::Matrix { .. } => format!("a {0} × {0} matrix", self.space.places()),
        }
    }

    pub(super) fn rate_phrase(&self, transition: &Transition) -> String {
        let rate = self.code(&transition.rate);
        match transition.per {
            Per::Choice => rate,
            Per::Place => format!("total {rate}"),
        }
    }

    /// What a formula reads besides parameters with one value.
    pub(super) fn names_read(&self, formula: &Formula) -> Vec<String> {
        let symbols = formula.variables().into_iter().filter(|symbol| !matches!(symbol, Symbol::Param(_)));
        symbols.map(|symbol| self.name_of(symbol)).collect()
    }

    /// The named functions and expressions that rates use, as a model defines them, in order of name.
    pub(super) fn function_definitions(&self) -> Vec<String> {
        let mut formulas: Vec<&Formula> = self.transitions.iter().map(|transition| &transition.rate).collect();
        for moving in &self.traits {
            formulas.extend(&moving.drift);
            formulas.extend(&moving.noise);
        }
        for kernel in &self.kernels {
            if let KernelForm::Formula { formula, .. } = &kernel.form {
                formulas.push(formula);
            }
        }

        let mut definitions = BTreeMap::new();
        for formula in formulas {
            formula.visit(&mut |node| {
                if let Expr::Apply(function, _) = node {
                    definitions.entry(function.name.clone()).or_insert_with(|| self.function_definition(function));
                }
            });
        }
        definitions.into_values().collect()
    }

    fn function_definition(&self, function: &Function<Symbol>) -> String {
        let body = function.code(Dialect::Eco, |&symbol| self.name_of(symbol));
        if function.arguments.is_empty() {
            format!("{} = {body}", function.name)
        } else {
            format!("{}({}) = {body}", function.name, function.arguments.join(", "))
        }
    }
}

fn edge_phrase(domain: &Domain) -> String {
    let outline = if domain.outline.is_some() { ", inside a map's outline" } else { "" };
    format!("{}{outline}", domain.boundary.word())
}
