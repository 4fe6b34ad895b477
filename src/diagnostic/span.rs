//! Where in a model's text something stands.

/// A stretch of the model's text, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn of_length(start: usize, length: usize) -> Span {
        Span { start, end: start + length }
    }

    /// From the start of this to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }

    /// The part of `text` that it covers.
    pub fn text_in(self, text: &str) -> &str {
        &text[self.start..self.end]
    }
}
