//! Built-in kernels as formulas, to print.

use crate::expr::{Expr, Op};
use crate::graph::{Formula, Symbol};
use crate::space::Profile;

/// The profile before it is scaled to unit mass.
pub fn shape(profile: Profile, width: &Formula, dimensions: usize) -> Formula {
    let (dist, width) = (Expr::Var(Symbol::Dist), width.clone());
    let steps = || (0..dimensions).map(|axis| Expr::call(Op::Abs, [Expr::Var(Symbol::Offset(axis))]));
    match profile {
        Profile::Gaussian(_) => Expr::call(Op::Exp, [-dist.pow(2.0) / (Expr::Number(2.0) * width.pow(2.0))]),
        Profile::Exponential(_) => Expr::call(Op::Exp, [-dist / width]),
        Profile::Nearest => Expr::call(Op::Equal, [dist, 1.0.into()]),
        Profile::Diamond(_) if dimensions == 2 => Expr::call(Op::LessEq, [Expr::sum(steps()), width]),
        Profile::Square(_) if dimensions == 2 => Expr::call(Op::LessEq, [Expr::call(Op::Max, steps()), width]),
        Profile::Disc(_) | Profile::Diamond(_) | Profile::Square(_) => Expr::call(Op::LessEq, [dist, width]),
    }
}

/// The integral of [`shape`] over the line or plane.
pub fn mass(profile: Profile, width: &Formula, dimensions: usize) -> Formula {
    let (two, pi, width) = (Expr::Number(2.0), Expr::call(Op::Pi, []), width.clone());
    match (profile, dimensions) {
        (Profile::Gaussian(_), 1) => width * Expr::call(Op::Sqrt, [two * pi]),
        (_, 1) => two * width,
        (Profile::Disc(_), _) => pi * width.pow(2.0),
        _ => two * pi * width.pow(2.0),
    }
}
