//! Diagnostics as text that quotes the model.

use super::{Diagnostic, MOST_SHOWN};
use ariadne::{Color, Config, IndexType, Label, Report, ReportKind, Source};

/// A line longer than this is cited but not quoted.
const WIDEST: usize = 400;

pub fn render(diagnostics: &[Diagnostic], file: &str, text: &str, colour: bool) -> String {
    let mut ordered: Vec<&Diagnostic> = diagnostics.iter().collect();
    ordered.sort_by_key(|diagnostic| diagnostic.span.start);
    let mut source = (file, Source::from(text));
    let mut rendered = Vec::new();
    for Diagnostic { code, span, message, help } in ordered.iter().take(MOST_SHOWN) {
        let line_start = text[..span.start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[span.start..].find('\n').map_or(text.len(), |at| span.start + at);
        let (kind, tint) =
            if code.is_warning() { (ReportKind::Warning, Color::Yellow) } else { (ReportKind::Error, Color::Red) };
        if line_end - line_start > WIDEST || line_start == line_end {
            let line = text[..line_start].matches('\n').count() + 1;
            let help = help.as_ref().map_or(String::new(), |help| format!("    Help: {help}\n"));
            rendered.extend(format!("[{code}] {kind}: {message}\n    at {file}:{line}\n{help}").bytes());
            continue;
        }
        let place = (file, span.start..span.end.min(line_end));
        let label = Label::new(place.clone()).with_color(tint).with_message(help.as_deref().unwrap_or("here"));
        let report = Report::build(kind, place)
            .with_config(Config::new().with_color(colour).with_index_type(IndexType::Byte))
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
