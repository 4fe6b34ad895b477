//! Arguments, progress and exit status, with a file for each command. Knows no mathematics.

mod bifurcate;
mod check;
mod clt;
mod completions;
mod dl;
mod equilibria;
mod explain;
mod export;
mod gke;
mod graph;
mod import;
mod new;
mod options;
mod qsd;
mod simulate;
mod solve;

use clap::Parser;
use ecoc::ErrorKind;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

/// Exact stochastic simulation and deterministic limits of ecological models, from one .eco file
#[derive(Parser)]
#[command(name = "ecoc", version, max_term_width = 120)]
#[command(
    after_help = "Examples:\n  ecoc new savanna\n  ecoc simulate savanna.eco --until 500\n  ecoc gke savanna.eco"
)]
enum Command {
    New(new::Args),
    Check(check::Args),
    Graph(graph::Args),
    Simulate(simulate::Args),
    Gke(gke::Args),
    Dl(dl::Args),
    Solve(solve::Args),
    Equilibria(equilibria::Args),
    Bifurcate(bifurcate::Args),
    Qsd(qsd::Args),
    Clt(clt::Args),
    Import(import::Args),
    Export(export::Args),
    Explain(explain::Args),
    Completions(completions::Args),
}

/// Why a command ended early.
pub enum Failure {
    Error(ecoc::Error),
    /// Whoever was reading the output has stopped, as `head` does.
    ClosedPipe,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// A wrong call.
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Error(ecoc::Error::new(ErrorKind::Usage, message))
    }

    pub fn run(message: impl Into<String>) -> Self {
        Self::Error(ecoc::Error::new(ErrorKind::Run, message))
    }
}

impl From<ecoc::Error> for Failure {
    fn from(error: ecoc::Error) -> Self {
        Self::Error(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::run(format!("the output could not be written: {error}")),
        }
    }
}

pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::New(args) => new::run(args),
        Command::Check(args) => check::run(args),
        Command::Graph(args) => graph::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Gke(args) => gke::run(args),
        Command::Dl(args) => dl::run(args),
        Command::Solve(args) => solve::run(args),
        Command::Equilibria(args) => equilibria::run(args),
        Command::Bifurcate(args) => bifurcate::run(args),
        Command::Qsd(args) => qsd::run(args),
        Command::Clt(args) => clt::run(args),
        Command::Import(args) => import::run(args),
        Command::Export(args) => export::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Completions(args) => completions::run(args),
    };
    let Err(Failure::Error(error)) = outcome else { return ExitCode::SUCCESS };
    match error.coloured() {
        Some(coloured) if use_colour() => note(coloured),
        Some(_) => note(&error.to_string()),
        None => note(&format!("error: {error}")),
    }
    ExitCode::from(if error.kind() == ErrorKind::Usage { 2 } else { 1 })
}

fn use_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// A message on standard error. If that is closed, there is nobody to tell.
pub fn note(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// Text on standard output, ending in one line break.
pub fn print(text: &str) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", text.trim_end_matches('\n'))?)
}
