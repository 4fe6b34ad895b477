//! libRoadRunner 2.12 fails to compile a model that first reads a rule in one branch of a piecewise and then again
//! outside it, so rules are written out there.

use super::document::Document;
use super::mathml::logical_tag;
use super::{Math, Term};
use crate::expr::{Expr, Op};
use std::collections::HashMap;

impl Document {
    pub fn write_out_rules_in_branches(&mut self) {
        let rules: HashMap<Term, Math> =
            self.rules.iter().map(|(id, rule)| (Term::Id(id.clone()), rule.clone())).collect();
        let laws = self.reactions.iter_mut().map(|reaction| &mut reaction.law);
        for formula in laws.chain(self.rules.iter_mut().map(|(_, rule)| rule)) {
            *formula = in_branches(formula, &rules);
        }
    }
}

fn in_branches(formula: &Math, rules: &HashMap<Term, Math>) -> Math {
    match formula {
        Expr::Call(op, operands) if !matches!(op, Op::If | Op::Ratio) && logical_tag(*op).is_none() => {
            Expr::call(*op, operands.iter().map(|operand| in_branches(operand, rules)))
        }
        Expr::Call(..) | Expr::Interpolate(..) => everywhere(formula, rules),
        _ => formula.clone(),
    }
}

fn everywhere(formula: &Math, rules: &HashMap<Term, Math>) -> Math {
    formula
        .substitute(&mut |term| rules.get(term).map_or_else(|| Expr::Var(term.clone()), |rule| everywhere(rule, rules)))
}
