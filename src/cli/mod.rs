//! Arguments, progress and exit status, with a file for each command. Knows no mathematics.

mod advice;
mod bifurcate;
mod check;
mod clt;
mod companion;
mod compare;
mod completions;
mod dl;
mod equilibria;
mod explain;
mod export;
mod gke;
mod graph;
mod import;
mod merge;
mod new;
mod options;
mod outputs;
mod parallel;
mod plot;
mod progress;
mod qsd;
mod report;
mod simulate;
mod solve;
mod study;
mod sweep;

use clap::{CommandFactory, FromArgMatches};
use ecoc::ErrorKind;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

/// Exact stochastic simulation and deterministic limits of ecological models, from one .eco file
#[derive(clap::Parser)]
#[command(name = "ecoc", version, max_term_width = 120)]
#[command(
    after_help = "Examples:\n  ecoc new savanna\n  ecoc simulate savanna.eco --until 500\n  ecoc gke savanna.eco\n  \
                  ecoc compare savanna.eco --until 200 --plot savanna.png"
)]
struct Command {
    #[command(subcommand)]
    action: Action,
    /// Write the result to a file, and what is needed to repeat it to FILE.run.json
    #[arg(long, global = true, value_name = "FILE", display_order = 100)]
    out: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Action {
    New(new::Args),
    Check(check::Args),
    Graph(graph::Args),
    Simulate(simulate::Args),
    Gke(gke::Args),
    Dl(dl::Args),
    Solve(solve::Args),
    Compare(compare::Args),
    Report(report::Args),
    Merge(merge::Args),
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
            _ => Self::run(error.to_string()),
        }
    }
}

fn run(action: Action) -> Outcome {
    match action {
        Action::New(args) => new::run(args),
        Action::Check(args) => check::run(args),
        Action::Graph(args) => graph::run(args),
        Action::Simulate(args) => simulate::run(args),
        Action::Gke(args) => gke::run(args),
        Action::Dl(args) => dl::run(args),
        Action::Solve(args) => solve::run(args),
        Action::Compare(args) => compare::run(args),
        Action::Report(args) => report::run(args),
        Action::Merge(args) => merge::run(args),
        Action::Equilibria(args) => equilibria::run(args),
        Action::Bifurcate(args) => bifurcate::run(args),
        Action::Qsd(args) => qsd::run(args),
        Action::Clt(args) => clt::run(args),
        Action::Import(args) => import::run(args),
        Action::Export(args) => export::run(args),
        Action::Explain(args) => explain::run(args),
        Action::Completions(args) => completions::run(args),
    }
}

pub fn main() -> ExitCode {
    ecoc::spell_advice_with(advice::as_command_line);
    let matches = Command::command().get_matches();
    let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    // Whichever command it is, the files that it names are checked before any work is done.
    let path = |name| matches.subcommand()?.1.try_get_one::<PathBuf>(name).ok()?.cloned();
    let outcome = outputs::plan(command.out, [path("fields"), path("plot")])
        .and_then(|()| outputs::protect(path("model")))
        .and_then(|()| run(command.action))
        .and_then(|()| outputs::publish());
    outputs::discard();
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

/// Text on standard output or in the file of `--out`, ending in one line break.
pub fn print(text: &str) -> Outcome {
    outputs::with_main(|out| writeln!(out, "{}", text.trim_end_matches('\n')))
}
