//! Kernels as formulas of the distance, to print in equations and programs.

use crate::expr::{Expr, Op};
use crate::graph::{Formula, Symbol};
use crate::space::Profile;

/// A built-in kernel's width. `nearest` has none, and reaches one step.
pub fn width_or_one(width: &Option<Formula>) -> Formula {
    width.clone().unwrap_or(Expr::Number(1.0))
}

/// 1 up to a distance, and 0 beyond it.
pub fn within(reach: Formula) -> Formula {
    Expr::call(Op::LessEq, [Expr::Var(Symbol::Dist), reach])
}

/// A kernel's formula, made to be 0 beyond its `within` if it has one.
pub fn cut_off(formula: &Formula, reach: &Option<Formula>) -> Formula {
    match reach {
        Some(reach) => formula.clone() * within(reach.clone()),
        None => formula.clone(),
    }
}

/// A built-in kernel in a line or plane.
pub fn with_unit_mass(profile: Profile, width: &Formula, dimensions: usize) -> Formula {
    shape(profile, width, dimensions) / mass(profile, width, dimensions)
}

/// A built-in profile before it is scaled to unit mass.
pub fn shape(profile: Profile, width: &Formula, dimensions: usize) -> Formula {
    let dist = Expr::Var(Symbol::Dist);
    let width = width.clone();
    let steps = (0..dimensions).map(|axis| Expr::call(Op::Abs, [Expr::Var(Symbol::Offset(axis))]));
    match profile {
        Profile::Gaussian(_) => Expr::call(Op::Exp, [-dist.pow(2.0) / (Expr::Number(2.0) * width.pow(2.0))]),
        Profile::Exponential(_) => Expr::call(Op::Exp, [-dist / width]),
        Profile::Nearest => Expr::call(Op::Equal, [dist, 1.0.into()]),
        Profile::Diamond(_) if dimensions == 2 => Expr::call(Op::LessEq, [Expr::sum(steps), width]),
        Profile::Square(_) if dimensions == 2 => Expr::call(Op::LessEq, [Expr::call(Op::Max, steps), width]),
        Profile::Disc(_) | Profile::Diamond(_) | Profile::Square(_) => within(width),
    }
}

/// The integral of [`shape`] over the line or plane. Only a lattice has `nearest`, `diamond` and `square`.
pub fn mass(profile: Profile, width: &Formula, dimensions: usize) -> Formula {
    let two = Expr::Number(2.0);
    let pi = Expr::call(Op::Pi, []);
    let width = width.clone();
    let on_line = dimensions == 1;
    match profile {
        Profile::Gaussian(_) if on_line => width * Expr::call(Op::Sqrt, [two * pi]),
        Profile::Gaussian(_) => two * pi * width.pow(2.0),
        Profile::Disc(_) if on_line => two * width,
        Profile::Disc(_) => pi * width.pow(2.0),
        Profile::Exponential(_) | Profile::Nearest | Profile::Diamond(_) | Profile::Square(_) => {
            if on_line {
                two * width
            } else {
                two * pi * width.pow(2.0)
            }
        }
    }
}
