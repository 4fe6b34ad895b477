//! The `ecoc` program: arguments, progress and exit status, with a file for each command.
//!
//! It knows no mathematics, and uses the library through its public API alone. A command turns its arguments into
//! calls of that API, and hands the results to the run's [`Outputs`].

mod advice;
mod command;
mod commands;
mod interrupt;
mod options;
mod progress;
mod terminal;

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use command::Command;
use ecoc::{Error, ErrorKind, Outputs, Result};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use terminal::{note, note_each, use_colour};

/// The exit status after a wrong call, which is also that of `clap`.
const WRONG_CALL: u8 = 2;

pub fn main() -> ExitCode {
    ecoc::spell_advice_with(advice::as_command_line);
    match run(&Command::command().get_matches()) {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever was reading has all that they wanted.
        Err(error) if error.kind() == ErrorKind::ClosedPipe => ExitCode::SUCCESS,
        Err(error) => {
            show_error(&error);
            if error.kind() == ErrorKind::Usage { ExitCode::from(WRONG_CALL) } else { ExitCode::FAILURE }
        }
    }
}

fn run(matches: &ArgMatches) -> Result<()> {
    let command = Command::from_arg_matches(matches).unwrap_or_else(|error| error.exit());

    // Whichever command it is, the files that it names are checked before any work is done.
    let path_of = |option| matches.subcommand()?.1.try_get_one::<PathBuf>(option).ok()?;
    let mut outputs = Outputs::new(command.out.as_deref().unwrap_or(Path::new("-")))?;
    if let Some(path) = path_of("fields") {
        outputs = outputs.fields(path)?;
    }
    if let Some(path) = path_of("plot") {
        outputs = outputs.picture(path)?;
    }
    outputs.protect(path_of("model"))?;

    let outputs = Arc::new(outputs);
    interrupt::handle_ctrl_c(outputs.clone());
    let outcome = command.run(&outputs).and_then(|()| outputs.publish());
    interrupt::wait_if_quitting();
    note_each(&outputs.clean_up());
    outcome
}

fn show_error(error: &Error) {
    match error.coloured() {
        Some(coloured) if use_colour() => note(coloured),
        // Diagnostics have headings of their own.
        Some(_) => note(&error.to_string()),
        None => note(&format!("error: {error}")),
    }
}
