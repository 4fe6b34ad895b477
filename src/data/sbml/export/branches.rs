//! Writing out the rules that are read inside a choice.
//!
//! libRoadRunner 2.12 fails to compile a model that first reads a rule in one branch of a piecewise and then again
//! outside it. So inside anything that becomes a piecewise, a rule's formula takes the place of its id.

use super::document::SbmlDocument;
use super::formula::{SbmlFormula, SbmlVariable};
use super::mathml::logical_tag;
use crate::expr::{Expr, Op};
use std::collections::HashMap;

type RuleFormulas = HashMap<SbmlVariable, SbmlFormula>;

impl SbmlDocument {
    pub fn write_out_rules_in_branches(&mut self) {
        let rules: RuleFormulas =
            self.rules.iter().map(|rule| (SbmlVariable::Id(rule.id.clone()), rule.formula.clone())).collect();
        for reaction in &mut self.reactions {
            reaction.law = in_branches(&reaction.law, &rules);
        }
        for rule in &mut self.rules {
            rule.formula = in_branches(&rule.formula, &rules);
        }
    }
}

fn in_branches(formula: &SbmlFormula, rules: &RuleFormulas) -> SbmlFormula {
    match formula {
        Expr::Call(op, _) if becomes_piecewise(*op) => everywhere(formula, rules),
        Expr::Interpolate(..) => everywhere(formula, rules),
        Expr::Call(op, operands) => Expr::call(*op, operands.iter().map(|operand| in_branches(operand, rules))),
        Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) => formula.clone(),
    }
}

fn becomes_piecewise(op: Op) -> bool {
    matches!(op, Op::If | Op::Ratio) || logical_tag(op).is_some()
}

fn everywhere(formula: &SbmlFormula, rules: &RuleFormulas) -> SbmlFormula {
    formula.substitute(&mut |variable| match rules.get(variable) {
        Some(rule) => everywhere(rule, rules),
        None => Expr::Var(variable.clone()),
    })
}
