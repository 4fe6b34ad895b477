//! One error or warning: what was found, and the words for it.

use super::{Code, Span};
use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// An enum of things that can be wrong in a model's text, whose variants hold their spans and values.
pub trait Finding: Debug + Send + Sync + RefUnwindSafe + 'static {
    /// Its code, span, message and help, side by side in one arm for each variant.
    fn wording(&self) -> Wording;
}

/// What the modeller is told of a finding.
pub struct Wording {
    pub code: Code,
    pub span: Span,
    pub message: String,
    /// How to put it right.
    pub help: Option<String>,
}

impl Code {
    /// Starts a wording, as in `Code::Space.at(span, "patches have no boundary").help("remove the last word")`.
    pub fn at(self, span: &Span, message: impl Into<String>) -> Wording {
        Wording { code: self, span: *span, message: message.into(), help: None }
    }
}

impl Wording {
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// A finding of any kind. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// These two are kept at hand, since diagnostics are sorted and compared by them.
    pub code: Code,
    pub span: Span,
    finding: Arc<dyn Finding>,
}

impl Diagnostic {
    pub fn wording(&self) -> Wording {
        self.finding.wording()
    }
}

impl<F: Finding> From<F> for Diagnostic {
    fn from(finding: F) -> Self {
        let Wording { code, span, .. } = finding.wording();
        Self { code, span, finding: Arc::new(finding) }
    }
}
