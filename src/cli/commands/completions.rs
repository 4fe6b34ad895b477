//! `ecoc completions`.

use crate::cli::terminal::print;
use ecoc::{Outputs, Result};

/// Write a script that completes ecoc's commands in a shell
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  source <(ecoc completions bash)\n  ecoc completions fish > ~/.config/fish/completions/ecoc.fish"
)]
pub struct Args {
    /// The shell that will read it
    shell: clap_complete::Shell,
}

/// `whole` is the description of all the commands.
pub fn run(args: Args, mut whole: clap::Command, outputs: &Outputs) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut whole, "ecoc", &mut script);
    print(outputs, &String::from_utf8_lossy(&script))
}
