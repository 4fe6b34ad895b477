//! A trait's drift and noise: their formulas, and their values.

use crate::expr::{Expr, Op};
use crate::graph::{Formula, Graph, Trait};

/// The drift and noise of one trait of one individual.
#[derive(Clone, Copy, Default)]
pub struct MotionValues {
    pub drift: f64,
    pub noise: f64,
}

#[derive(Clone, Copy)]
pub enum DriftOrNoise {
    Drift,
    Noise,
}

/// A drift or noise that is not finite.
pub struct BadMotion {
    pub column: usize,
    pub part: DriftOrNoise,
    pub value: f64,
}

impl MotionValues {
    /// `column` is that of the trait which these belong to.
    #[inline]
    pub fn check_finite(self, column: usize) -> Result<(), BadMotion> {
        if !self.drift.is_finite() {
            return Err(BadMotion { column, part: DriftOrNoise::Drift, value: self.drift });
        }
        if !self.noise.is_finite() {
            return Err(BadMotion { column, part: DriftOrNoise::Noise, value: self.noise });
        }
        Ok(())
    }
}

pub fn moves(declared: &Trait) -> bool {
    declared.drift.is_some() || declared.noise.is_some()
}

/// A noise that the parameters make 0 counts as none.
pub fn has_noise(graph: &Graph, declared: &Trait) -> bool {
    declared.noise.as_ref().is_some_and(|noise| graph.resolve(noise).as_number() != Some(0.0))
}

/// Each trait's drift and then its noise, resolved, with 0 for one that it lacks.
pub fn drifts_and_noises(graph: &Graph, traits: &[&Trait]) -> Vec<Formula> {
    let resolved = |part: &Option<Formula>| part.as_ref().map_or(Expr::Number(0.0), |formula| graph.resolve(formula));
    traits.iter().flat_map(|declared| [resolved(&declared.drift), resolved(&declared.noise)]).collect()
}

/// Where a trait's drift is among [`drifts_and_noises`].
#[inline]
pub fn drift_output(column: usize) -> usize {
    2 * column
}

#[inline]
pub fn noise_output(column: usize) -> usize {
    2 * column + 1
}

/// The parts of some formulas that are constant between jumps: comparisons, and roundings to a whole number.
pub fn switches_in(formulas: &[Formula]) -> Vec<Formula> {
    let mut switches = Vec::new();
    for formula in formulas {
        formula.visit(&mut |node| {
            let Expr::Call(op, operands) = node else { return };
            match op {
                Op::Mod => switches.push(Expr::call(Op::Floor, [Expr::Call(Op::Div, operands.clone())])),
                Op::Floor | Op::Ceil => switches.push(node.clone()),
                Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual => {
                    switches.push(node.clone());
                }
                // These jump only with a comparison among their operands, which is visited in its turn.
                Op::If | Op::Not | Op::And | Op::Or => {}
                Op::Add | Op::Neg | Op::Mul | Op::Times | Op::Div | Op::Ratio | Op::Pow | Op::Sqrt | Op::Pi => {}
                Op::Exp | Op::Log | Op::Log10 | Op::Sin | Op::Cos | Op::Tan | Op::Acos | Op::Tanh | Op::Erf => {}
                Op::Abs | Op::Min | Op::Max | Op::DiscOverlap | Op::Kummer => {}
                Op::Uniform | Op::Normal | Op::Poisson => {}
            }
        });
    }
    switches
}
