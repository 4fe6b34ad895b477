//! Which parts of a formula are discontinuous.

use crate::expr::{Expr, Op};
use crate::graph::{Formula, Symbol};

/// Whether a resolved formula can jump as the chosen symbols change.
pub fn jumps_in(formula: &Formula, chosen: impl Fn(Symbol) -> bool) -> bool {
    let mut found = false;
    formula.visit(&mut |node| {
        let is_discontinuous = matches!(node, Expr::Call(op, _) if is_jump(*op));
        found = found || (is_discontinuous && node.reads(|&symbol| chosen(symbol)));
    });
    found
}

/// Whether an operation's value can jump while its operands change smoothly.
pub fn is_jump(op: Op) -> bool {
    op.is_comparison() || matches!(op, Op::Floor | Op::Ceil | Op::Mod)
}
