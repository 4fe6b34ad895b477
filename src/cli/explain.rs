//! `ecoc explain`.

use super::{Failure, Outcome, print};

/// Explain an error or warning code, with an example
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ecoc explain E002")]
pub struct Args {
    /// The code in brackets at the start of a message
    code: String,
}

pub fn run(args: Args) -> Outcome {
    let unknown = || Failure::usage(format!("there is no code {}; codes look like E002 or W001", args.code));
    print(ecoc::explain(args.code.trim_matches(['[', ']'])).ok_or_else(unknown)?)
}
