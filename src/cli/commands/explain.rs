//! `ecoc explain`.

use crate::cli::terminal::{print, wrong_call};
use ecoc::{Outputs, Result};

/// Explain an error or warning code, with an example
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ecoc explain E002")]
pub struct Args {
    /// The code in brackets at the start of a message
    code: String,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    match ecoc::explain(args.code.trim_matches(['[', ']'])) {
        Some(explanation) => print(outputs, explanation),
        None => Err(wrong_call(format!("there is no code {}; codes look like E002 or W001", args.code))),
    }
}
