//! Reading SBML's elements and attributes, with errors that know their line.

use super::error::{ElementTitle, ImportError, ImportResult};
use crate::data::error::ReadError;
use roxmltree::{Document, Node};
use std::borrow::Cow;

/// Elements inside elements. Some programs write a long sum as nested pairs, so this is generous.
pub const XML_NESTING: usize = 256;

/// An XML declaration has to come first, but an editor may have left blank lines above it. They go below it, so that
/// every other line keeps its number.
pub fn with_declaration_first(text: &str) -> Cow<'_, str> {
    let (blank, rest) = text.split_at(text.len() - text.trim_start().len());
    match rest.split_once("?>") {
        Some((declaration, body)) if !blank.is_empty() && rest.starts_with("<?xml") => {
            format!("{declaration}?>{}{body}", "\n".repeat(blank.matches('\n').count())).into()
        }
        _ => text.into(),
    }
}

/// The document, provided that it is shallow enough to be read by recursion.
pub fn parse(text: &str) -> ImportResult<Document<'_>> {
    let document = Document::parse(text).map_err(|error| match error {
        roxmltree::Error::DtdDetected => ImportError::Doctype,
        error => ImportError::NotXml(error),
    })?;
    // The nodes from the root down to the current one.
    let mut path = Vec::new();
    for node in document.descendants() {
        while path.last().is_some_and(|&last| Some(last) != node.parent()) {
            path.pop();
        }
        path.push(node);
        if path.len() > XML_NESTING {
            return Element(node).refuse(ImportError::DeepElements { limit: XML_NESTING });
        }
    }
    Ok(document)
}

/// An element of the file. Two are equal only if they are the same one.
#[derive(Clone, Copy, PartialEq)]
pub struct Element<'a>(pub Node<'a, 'a>);

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    /// The elements inside it, without notes and annotations.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let is_remark = |child: &Self| matches!(child.tag(), "notes" | "annotation" | "annotation-xml");
        self.0.children().filter(Node::is_element).map(Self).filter(move |child| !is_remark(child))
    }

    pub fn child(self, tag: &str) -> Option<Self> {
        self.children().find(|child| child.tag() == tag)
    }

    /// The members of one of its `listOf…` elements.
    pub fn list(self, tag: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag() == tag).flat_map(Self::core_children)
    }

    /// Its children but for those that a package adds. Only packages that leave the mathematics alone get this far.
    fn core_children(self) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.0.tag_name().namespace() == self.0.tag_name().namespace())
    }

    /// Refuses any child that is not one of `tags`, so that nothing is passed over unseen.
    pub fn allow(self, tags: &[&str]) -> ImportResult<()> {
        match self.core_children().find(|child| !tags.contains(&child.tag())) {
            Some(child) => {
                child.refuse(ImportError::UnknownElement { tag: child.tag().into(), parent: self.tag().into() })
            }
            None => Ok(()),
        }
    }

    /// Its formula. SBML 3.2 lets any formula be left out, which then has no effect.
    pub fn math(self) -> Option<Self> {
        self.child("math")?.children().next()
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.0.attribute(name).map(str::trim)
    }

    pub fn required(self, attribute: &'static str) -> ImportResult<&'a str> {
        match self.attribute(attribute) {
            Some(text) => Ok(text),
            None => self.refuse(ImportError::MissingAttribute { element: self.title(), attribute }),
        }
    }

    pub fn id(self) -> ImportResult<&'a str> {
        self.identifier(self.required("id")?)
    }

    /// Checks an id that stands in this element.
    pub fn identifier(self, id: &'a str) -> ImportResult<&'a str> {
        let starts_well = id.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
        if starts_well && id.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Ok(id);
        }
        self.refuse(ImportError::NotAnIdentifier { id: id.into() })
    }

    /// An attribute that is a number, if it is given.
    pub fn number(self, attribute: &'static str) -> ImportResult<Option<f64>> {
        let Some(text) = self.attribute(attribute) else { return Ok(None) };
        match text.parse() {
            Ok(number) => Ok(Some(number)),
            Err(_) => self.malformed(attribute, text, "a number"),
        }
    }

    /// An attribute that is true or false, if it is given.
    pub fn flag(self, attribute: &'static str) -> ImportResult<Option<bool>> {
        match self.attribute(attribute) {
            None => Ok(None),
            Some("true" | "1") => Ok(Some(true)),
            Some("false" | "0") => Ok(Some(false)),
            Some(text) => self.malformed(attribute, text, "true or false"),
        }
    }

    fn malformed<T>(self, attribute: &'static str, text: &str, expected: &'static str) -> ImportResult<T> {
        self.refuse(ImportError::MalformedAttribute { element: self.title(), attribute, text: text.into(), expected })
    }

    /// The pieces of text directly inside it.
    pub fn texts(self) -> Vec<&'a str> {
        let texts = self.0.children().filter(Node::is_text).filter_map(|node| node.text());
        texts.map(str::trim).filter(|text| !text.is_empty()).collect()
    }

    /// Its name for people, on one line, if that says more than its id.
    pub fn description(self) -> Option<String> {
        let name = self.attribute("name").filter(|&name| !name.is_empty() && Some(name) != self.attribute("id"))?;
        Some(name.replace(|c: char| c.is_control() || c.is_whitespace(), " "))
    }

    pub fn title(self) -> ElementTitle {
        let tag = self.tag().into();
        if let Some(target) = self.attribute("variable").or(self.attribute("symbol")) {
            ElementTitle::Setting { tag, target: target.into() }
        } else if let Some(id) = self.attribute("id") {
            ElementTitle::Named { tag, id: id.into() }
        } else {
            ElementTitle::Unnamed { tag }
        }
    }

    /// Fails at this element's line.
    pub fn refuse<T>(self, cause: ImportError) -> ImportResult<T> {
        let line = self.0.document().text_pos_at(self.0.range().start).row as usize;
        Err(ReadError::at(line, cause))
    }
}
