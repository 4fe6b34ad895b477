//! What the program says: its results, and its messages on standard error.

use ecoc::{Error, ErrorKind, EventCount, Outputs, Result};
use std::io::{self, IsTerminal, Write};
use std::time::Instant;

/// Text on standard output or in the file of `--out`, ending in one line break.
pub fn print(outputs: &Outputs, text: &str) -> Result<()> {
    outputs.write_text(&format!("{}\n", text.trim_end_matches('\n')))
}

/// A message on standard error. If that is closed, there is nobody to tell.
pub fn note(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn note_each(messages: &[String]) {
    for message in messages {
        note(message);
    }
}

/// The line of `--stats`.
pub fn note_stats(events: &EventCount, began: Instant) {
    let engines = if events.engines.is_empty() { "none".to_owned() } else { events.engines.join(",") };
    note(&format!("events={} seconds={:.6} method={engines}", events.total, began.elapsed().as_secs_f64()));
}

pub fn use_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Arguments that do not go together, or name nothing.
pub fn wrong_call(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Usage, message)
}
