//! Indented XML.

use crate::{Error, Result, limits};

#[derive(Default)]
pub struct Writer {
    pub text: String,
    depth: usize,
}

impl Writer {
    pub fn line(&mut self, markup: &str) -> Result<()> {
        self.text.extend(std::iter::repeat_n("  ", self.depth).chain([markup, "\n"]));
        if self.text.len() as u64 > limits::DATA_BYTES {
            return Err(Error::run(format!("the SBML would be past the limit of {} bytes", limits::DATA_BYTES)));
        }
        Ok(())
    }

    pub fn empty(&mut self, tag: &str, attributes: &[(&str, &str)]) -> Result<()> {
        self.line(&format!("<{}/>", with_attributes(tag, attributes)))
    }

    pub fn element(
        &mut self,
        tag: &str,
        attributes: &[(&str, &str)],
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
        self.element(tag, &[], |xml| items.try_for_each(|item| write(xml, item)))
    }
}

/// Attributes with no value are left out.
fn with_attributes(tag: &str, attributes: &[(&str, &str)]) -> String {
    let escaped = |value: &str| {
        value.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;").replace(char::is_control, " ")
    };
    let given = attributes.iter().filter(|(_, value)| !value.is_empty());
    given.fold(tag.to_string(), |text, (name, value)| format!("{text} {name}=\"{}\"", escaped(value)))
}

/// The shortest text that reads back as the same finite number.
pub fn decimal(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}
