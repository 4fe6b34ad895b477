//! `ecoc export`.

use super::options::ModelOptions;
use super::{Outcome, note, print};

/// Write a well-mixed or patch model for other programs
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc export models/sir.eco --to sbml > sir.xml")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The format
    #[arg(long, default_value = "sbml")]
    to: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// SBML level 3 version 2
    Sbml,
}

pub fn run(args: Args) -> Outcome {
    let model = args.model.load()?;
    let (text, notes) = match args.to {
        Format::Sbml => (model.to_sbml()?, model.sbml_notes()),
    };
    for text in notes {
        note(&format!("note: {text}"));
    }
    print(&text)
}
