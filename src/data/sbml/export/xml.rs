//! Writing indented XML, one tag to a line.

use super::error::ExportError;
use crate::error::{Result, caps};
use crate::expr::print::xml::escape_attribute;

/// Names with their values. One whose value is empty is left out.
type Attributes<'a> = &'a [(&'a str, &'a str)];

#[derive(Default)]
pub struct XmlWriter {
    pub text: String,
    /// How many elements are open.
    depth: usize,
}

impl XmlWriter {
    pub fn line(&mut self, markup: &str) -> Result<()> {
        for _ in 0..self.depth {
            self.text += "  ";
        }
        self.text += markup;
        self.text.push('\n');
        if self.text.len() as u64 > caps::DATA_BYTES {
            return Err(ExportError::TooLong { limit: caps::DATA_BYTES }.into());
        }
        Ok(())
    }

    /// An element with nothing inside it.
    pub fn empty(&mut self, tag: &str, attributes: Attributes) -> Result<()> {
        self.line(&format!("<{}/>", with_attributes(tag, attributes)))
    }

    /// An element around whatever `content` writes.
    pub fn element(
        &mut self,
        tag: &str,
        attributes: Attributes,
        content: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.line(&format!("<{}>", with_attributes(tag, attributes)))?;
        self.depth += 1;
        content(self)?;
        self.depth -= 1;
        self.line(&format!("</{tag}>"))
    }

    /// A `listOf…` element, left out if it would be empty.
    pub fn list<T>(
        &mut self,
        tag: &str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let mut items = items.into_iter().peekable();
        if items.peek().is_none() {
            return Ok(());
        }
        self.element(tag, &[], |xml| {
            for item in items {
                write(xml, item)?;
            }
            Ok(())
        })
    }
}

fn with_attributes(tag: &str, attributes: Attributes) -> String {
    let mut text = tag.to_string();
    for (name, value) in attributes {
        if !value.is_empty() {
            text += &format!(" {name}=\"{}\"", escape_attribute(value));
        }
    }
    text
}

/// The shortest text that reads back as the same finite number.
pub fn decimal(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}
