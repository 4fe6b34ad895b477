//! `ecoc export`.

use crate::cli::options::ModelOptions;
use crate::cli::terminal::{note, print};
use ecoc::{Outputs, Result};

/// Write a well-mixed or patch model for other programs
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc export models/sir.eco --to sbml > sir.xml")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The format
    #[arg(long, default_value = "sbml")]
    to: ExportFormat,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ExportFormat {
    /// SBML level 3 version 2
    Sbml,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let model = args.model.load(outputs)?;
    match args.to {
        ExportFormat::Sbml => {
            let sbml = model.to_sbml()?;
            for text in model.sbml_notes() {
                note(&format!("note: {text}"));
            }
            print(outputs, &sbml)
        }
    }
}
