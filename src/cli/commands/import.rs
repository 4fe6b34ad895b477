//! `ecoc import`.

use crate::cli::options::{ModelOptions, SetValue};
use crate::cli::terminal::print;
use ecoc::{Outputs, Result};

/// Translate an SBML model into .eco text
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc import model.xml > model.eco")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let text = ecoc::import_sbml(&args.model.model)?;
    let set = &args.model.settings.set;
    if !set.is_empty() {
        // Refuses a value for a parameter that the model does not have.
        args.model.load(outputs)?;
    }
    let lines: Vec<String> = text.lines().map(|line| replacement(line, set).unwrap_or_else(|| line.into())).collect();
    print(outputs, &lines.join("\n"))
}

/// The line in place of one that gives a parameter which is set. Imported text has each on a line of its own.
fn replacement(line: &str, set: &[SetValue]) -> Option<String> {
    let written = line.strip_prefix("param ")?.split(' ').next()?;
    let last = set.iter().rfind(|given| given.name == written.trim_matches('`'))?;
    Some(format!("param {written} = {:?}", last.values[0]))
}
