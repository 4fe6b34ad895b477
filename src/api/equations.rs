//! A model's deterministic limit, as equations to read.

use crate::expr::print::Style;

/// How the limit treats the counts at one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Average {
    /// Each term is averaged over independent Poisson counts (the Durrett–Levin transform).
    Poisson,
    /// Each count is replaced by its mean.
    None,
}

/// How equations are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// Unicode text.
    Text,
    /// A whole article that pdfLaTeX can set.
    Latex,
    /// A piece of HTML with MathML formulas, which a browser sets without scripts.
    MathMl,
    /// A program for SciPy.
    Python,
    /// A program for R's deSolve.
    R,
    /// A file for XPPAUT.
    Xpp,
}

impl Notation {
    /// The style of mathematics, unless it is a programming language.
    pub(crate) fn style(self) -> Option<Style> {
        match self {
            Self::Text => Some(Style::Text),
            Self::Latex => Some(Style::Latex),
            Self::MathMl => Some(Style::MathMl),
            Self::Python | Self::R | Self::Xpp => None,
        }
    }
}
