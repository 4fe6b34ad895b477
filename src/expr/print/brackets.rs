//! Where a formula needs brackets: around each part that binds more loosely than its position calls for.

use super::math::{Fence, Math, Style};
use super::numeral::Numeral;
use std::borrow::Cow;

/// How tightly a formula holds together, from the loosest to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MathPrecedence {
    Logic,
    Relation,
    Sum,
    /// It reaches to the end of its term: a big operator, or a fraction on one line.
    Open,
    Product,
    Power,
    Atom,
}

impl MathPrecedence {
    /// The least that a side of a relation with this sign needs.
    pub fn beside(sign: char) -> Self {
        if matches!(sign, '∧' | '∨') { Self::Relation } else { Self::Sum }
    }

    /// The least that one of the factors of a product needs. A big operator can do without brackets only at the end.
    pub fn of_factor(factors: &[Math], index: usize) -> Self {
        let is_last = index + 1 == factors.len();
        if is_last && matches!(factors[index], Math::Big { .. }) { Self::Open } else { Self::Product }
    }
}

impl Math {
    /// The formula, in brackets unless it binds at least so tightly.
    pub(super) fn bracketed(&self, style: Style, least: MathPrecedence) -> Cow<'_, Self> {
        if self.precedence(style) < least { Cow::Owned(self.clone().fenced(Fence::Round)) } else { Cow::Borrowed(self) }
    }

    fn precedence(&self, style: Style) -> MathPrecedence {
        match self {
            Self::Relation { sign: '∧' | '∨', .. } | Self::List(_) => MathPrecedence::Logic,
            Self::Relation { .. } => MathPrecedence::Relation,
            Self::Sum(_) => MathPrecedence::Sum,
            Self::Number(value) if *value < 0.0 => MathPrecedence::Sum,
            Self::Number(value) if Numeral::of(*value).exponent.is_some() => MathPrecedence::Product,
            Self::Big { .. } => MathPrecedence::Open,
            Self::Fraction { .. } if style == Style::Text => MathPrecedence::Open,
            Self::Product(factors) if matches!(factors.last(), Some(Self::Big { .. })) => MathPrecedence::Open,
            Self::Product(_) | Self::Fraction { .. } => MathPrecedence::Product,
            Self::Power { .. } | Self::Root(_) => MathPrecedence::Power,
            Self::Number(_) | Self::Name(_) | Self::Word(_) | Self::Symbol(_) => MathPrecedence::Atom,
            Self::Row(_) | Self::Semicolons(_) | Self::Subscript { .. } | Self::Fenced(..) => MathPrecedence::Atom,
        }
    }

    /// A factor that does needs a dot before it, so as not to run into the one before.
    pub(super) fn starts_with_number(&self) -> bool {
        match self {
            Self::Number(value) => *value >= 0.0,
            Self::Power { base: first, .. } | Self::Fraction { numerator: first, .. } => first.starts_with_number(),
            _ => false,
        }
    }

    /// Whether it stands higher than a line, so that brackets around it have to grow.
    pub(super) fn is_tall(&self) -> bool {
        match self {
            Self::Fraction { .. } | Self::Big { .. } => true,
            Self::Row(parts) | Self::List(parts) | Self::Semicolons(parts) | Self::Product(parts) => {
                parts.iter().any(Self::is_tall)
            }
            Self::Sum(terms) => terms.iter().any(|(_, term)| term.is_tall()),
            Self::Subscript { base, .. } | Self::Power { base, .. } => base.is_tall(),
            Self::Relation { left, right, .. } => left.is_tall() || right.is_tall(),
            Self::Root(inner) | Self::Fenced(_, inner) => inner.is_tall(),
            Self::Number(_) | Self::Name(_) | Self::Word(_) | Self::Symbol(_) => false,
        }
    }
}
