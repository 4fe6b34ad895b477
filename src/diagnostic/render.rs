//! Diagnostics as text that quotes the model, and the error that a faulty model gives.

use super::{Diagnostic, Wording};
use crate::error::{ErrorKind, Fault};
use ariadne::{Color, Config, IndexType, Label, Report, ReportKind, Source};
use std::fmt;
use std::sync::OnceLock;

/// More than this many are noise, and looking for them takes time.
pub const MOST_SHOWN: usize = 20;
/// A line longer than this is cited but not quoted.
const WIDEST: usize = 400;

/// A text with the errors that were found in it. It is rendered when it is shown.
#[derive(Debug)]
pub struct FaultyText {
    file: String,
    text: String,
    errors: Vec<Diagnostic>,
    /// Kept once it has been asked for, because [`Fault::coloured`] lends it.
    coloured: OnceLock<String>,
}

impl FaultyText {
    pub fn new(file: &str, text: &str, errors: Vec<Diagnostic>) -> Self {
        Self { file: file.to_owned(), text: text.to_owned(), errors, coloured: OnceLock::new() }
    }
}

impl fmt::Display for FaultyText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let coloured = false;
        f.write_str(&render(&self.errors, &self.file, &self.text, coloured))
    }
}

impl Fault for FaultyText {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Model
    }

    fn coloured(&self) -> Option<&str> {
        let coloured = true;
        Some(self.coloured.get_or_init(|| render(&self.errors, &self.file, &self.text, coloured)))
    }
}

/// The first diagnostics in the order of the text, each with the line that it is about.
pub fn render(diagnostics: &[Diagnostic], file: &str, text: &str, coloured: bool) -> String {
    let mut ordered: Vec<&Diagnostic> = diagnostics.iter().collect();
    ordered.sort_by_key(|diagnostic| diagnostic.span.start);

    let mut source = (file, Source::from(text));
    let mut rendered = Vec::new();
    for diagnostic in ordered.iter().take(MOST_SHOWN) {
        let Wording { code, span, message, help } = diagnostic.wording();
        let kind = if code.is_warning() { ReportKind::Warning } else { ReportKind::Error };
        let line_start = text[..span.start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[span.start..].find('\n').map_or(text.len(), |at| span.start + at);

        let is_quotable = (1..=WIDEST).contains(&(line_end - line_start));
        if !is_quotable {
            let line = text[..line_start].matches('\n').count() + 1;
            rendered.extend(format!("[{code}] {kind}: {message}\n    at {file}:{line}\n").bytes());
            if let Some(help) = help {
                rendered.extend(format!("    Help: {help}\n").bytes());
            }
            continue;
        }

        let place = (file, span.start..span.end.min(line_end));
        let colour = if code.is_warning() { Color::Yellow } else { Color::Red };
        let label = Label::new(place.clone()).with_color(colour).with_message(help.as_deref().unwrap_or("here"));
        let report = Report::build(kind, place)
            .with_config(Config::new().with_color(coloured).with_index_type(IndexType::Byte))
            .with_code(code)
            .with_message(message)
            .with_label(label)
            .finish();
        report.write(&mut source, &mut rendered).expect("writing to memory cannot fail");
    }
    if ordered.len() > MOST_SHOWN {
        rendered.extend("There are more; these are the first.\n".bytes());
    }
    String::from_utf8_lossy(&rendered).lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
}
