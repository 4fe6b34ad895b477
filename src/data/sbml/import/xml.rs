//! Reading SBML's elements and attributes, with faults that know their line.

use crate::data::{Fault, excerpt};
use roxmltree::{Document, Node};
use std::borrow::Cow;

/// Elements inside elements. Some programs write a long sum as nested pairs, so this is generous.
pub const NESTING: usize = 256;

pub type Result<T> = std::result::Result<T, Fault>;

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

pub fn parse(text: &str) -> Result<Document<'_>> {
    let document = Document::parse(text).map_err(|error| match error {
        roxmltree::Error::DtdDetected => Fault::new("the file has a DOCTYPE, which SBML does not use; remove it"),
        error => Fault::new(format!("the file is not well-formed XML: {error}")),
    })?;
    let mut path = Vec::new();
    for node in document.descendants() {
        while path.last().is_some_and(|&last| Some(last) != node.parent()) {
            path.pop();
        }
        path.push(node);
        if path.len() > NESTING {
            return Element(node).refuse(format!("elements are nested more than {NESTING} deep"));
        }
    }
    Ok(document)
}

#[derive(Clone, Copy)]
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
        self.children().filter(move |child| child.tag() == tag).flat_map(Self::own_children)
    }

    /// Its children but for those that a package adds. Only packages that leave the mathematics alone get this far.
    fn own_children(self) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.0.tag_name().namespace() == self.0.tag_name().namespace())
    }

    /// Refuses any child that is not one of `tags`, so that nothing is passed over unseen.
    pub fn allow(self, tags: &[&str]) -> Result<()> {
        match self.own_children().find(|child| !tags.contains(&child.tag())) {
            Some(child) => child.refuse(format!("<{}> inside <{}> is not part of SBML core", child.tag(), self.tag())),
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

    pub fn required(self, name: &str) -> Result<&'a str> {
        self.attribute(name).map_or_else(|| self.refuse(format!("{} has no `{name}`", self.title())), Ok)
    }

    pub fn id(self) -> Result<&'a str> {
        self.identifier(self.required("id")?)
    }

    pub fn identifier(self, id: &'a str) -> Result<&'a str> {
        let starts_well = id.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
        if starts_well && id.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Ok(id);
        }
        self.refuse(format!("{} is not an SBML identifier", excerpt(id)))
    }

    pub fn number(self, name: &str) -> Result<Option<f64>> {
        let parse = |text: &str| text.parse().or_else(|_| self.malformed(name, text, "a number"));
        self.attribute(name).map(parse).transpose()
    }

    pub fn flag(self, name: &str, default: bool) -> Result<bool> {
        match self.attribute(name) {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(text) => self.malformed(name, text, "true or false"),
        }
    }

    fn malformed<T>(self, name: &str, text: &str, expected: &str) -> Result<T> {
        self.refuse(format!("the `{name}` of {} is {}, and should be {expected}", self.title(), excerpt(text)))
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

    /// As in "reaction `Birth`".
    pub fn title(self) -> String {
        match (self.attribute("id"), self.attribute("variable").or(self.attribute("symbol"))) {
            (_, Some(target)) => format!("the {} for {}", self.tag(), excerpt(target)),
            (Some(id), _) => format!("{} {}", self.tag(), excerpt(id)),
            _ => format!("this {}", self.tag()),
        }
    }

    pub fn refuse<T>(self, cause: impl Into<String>) -> Result<T> {
        Err(Fault::at(self.0.document().text_pos_at(self.0.range().start).row as usize, cause))
    }
}
