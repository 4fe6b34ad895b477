//! Setting a formula in a style, and telling how much room it takes.

use super::math::{Math, Style};
use super::{latex, mathml, text};

/// The characters in a line of text for a terminal.
pub const TEXT_WIDTH: usize = 100;
/// About as many characters as a typeset line holds.
pub const PAGE_WIDTH: usize = 104;

impl Math {
    /// The formula in a style, without any delimiters around it.
    pub fn set(&self, style: Style) -> String {
        match style {
            Style::Text => text::set(self),
            Style::Latex => latex::set(self),
            Style::MathMl => mathml::set(self),
        }
    }

    /// How many characters wide it is: exactly as text, and roughly in the other styles.
    pub(super) fn width(&self, style: Style) -> usize {
        match style {
            Style::Text => text::set(self).chars().count(),
            Style::Latex | Style::MathMl => self.typeset_width(),
        }
    }

    /// Fractions are stacked and scripts are small. The numbers added are for signs, brackets and thin spaces.
    fn typeset_width(&self) -> usize {
        let total = |parts: &[Self]| parts.iter().map(Self::typeset_width).sum::<usize>();
        match self {
            Self::Row(parts) | Self::Product(parts) => total(parts) + parts.len() / 3,
            Self::List(parts) | Self::Semicolons(parts) => total(parts) + parts.len().saturating_sub(1),
            Self::Sum(terms) => terms.iter().map(|(_, term)| term.typeset_width() + 2).sum(),
            Self::Fraction { numerator, denominator } => numerator.typeset_width().max(denominator.typeset_width()) + 1,
            Self::Subscript { base, below: script } | Self::Power { base, exponent: script } => {
                base.typeset_width() + script.typeset_width() * 3 / 4 + 1
            }
            Self::Root(inner) | Self::Fenced(_, inner) => inner.typeset_width() + 2,
            Self::Relation { left, right, .. } => left.typeset_width() + right.typeset_width() + 2,
            Self::Big { body, .. } => body.typeset_width() + 4,
            Self::Number(_) | Self::Name(_) | Self::Word(_) | Self::Symbol(_) => self.width(Style::Text),
        }
    }
}
