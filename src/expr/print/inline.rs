//! Prose with formulas in it.

use super::latex;
use super::math::{Math, Style};
use super::typeset::TEXT_WIDTH;
use super::xml::escape_line;

/// A piece of a sentence, or a cell of a table.
#[derive(Clone, Debug)]
pub enum Inline {
    Text(String),
    Math(Math),
}

impl From<&str> for Inline {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Inline {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<Math> for Inline {
    fn from(math: Math) -> Self {
        Self::Math(math)
    }
}

impl Inline {
    pub(super) fn set(&self, style: Style) -> String {
        match (self, style) {
            (Self::Text(text), Style::Text) => text.replace(char::is_control, " "),
            (Self::Text(text), Style::Latex) => latex::escape(text),
            (Self::Text(text), Style::MathMl) => escape_line(text),
            (Self::Math(math), Style::Text) => math.set(style),
            (Self::Math(math), Style::Latex) => format!("${}$", math.set(style)),
            (Self::Math(math), Style::MathMl) => format!("<math>{}</math>", math.set(style)),
        }
    }

    pub(super) fn width(&self, style: Style) -> usize {
        match self {
            Self::Text(text) => text.chars().count(),
            Self::Math(math) => math.width(style),
        }
    }

    pub(super) fn to_math(&self) -> Math {
        match self {
            Self::Text(text) => Math::word(text),
            Self::Math(math) => math.clone(),
        }
    }
}

pub fn set_paragraph(pieces: &[Inline], style: Style) -> String {
    match style {
        Style::Text | Style::Latex => wrapped(&words(pieces, style)),
        Style::MathMl => format!("<p>{}</p>", pieces.iter().map(|piece| piece.set(style)).collect::<String>()),
    }
}

/// What lies between the spaces of the prose. A formula is never split, and stays with the punctuation that touches it.
fn words(pieces: &[Inline], style: Style) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = String::new();
    for piece in pieces {
        let is_prose = matches!(piece, Inline::Text(_));
        for character in piece.set(style).chars() {
            if is_prose && character == ' ' {
                words.push(std::mem::take(&mut word));
            } else {
                word.push(character);
            }
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

fn wrapped(words: &[String]) -> String {
    let mut text = String::new();
    let mut column = 0;
    for word in words {
        let width = word.chars().count();
        if column > 0 && column + 1 + width <= TEXT_WIDTH {
            text.push(' ');
            column += 1;
        } else if column > 0 {
            text.push('\n');
            column = 0;
        }
        text.push_str(word);
        column += width;
    }
    text
}
