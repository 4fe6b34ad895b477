//! `ecoc completions`.

use super::{Command, Outcome, print};
use clap::CommandFactory;

/// Write a script that completes ecoc's commands in a shell
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  source <(ecoc completions bash)\n  ecoc completions fish > ~/.config/fish/completions/ecoc.fish"
)]
pub struct Args {
    /// The shell that will read it
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Command::command(), "ecoc", &mut script);
    print(&String::from_utf8_lossy(&script))
}
