//! `ecoc gke`.

use crate::cli::options::{AverageChoice, ModelOptions};
use crate::cli::terminal::{note_each, print};
use ecoc::{Notation, Outputs, Result};

/// Print the equations of the model's deterministic limit, to read or as a program
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ecoc gke models/savanna.eco\n  ecoc gke models/ring.eco --format latex > ring.tex\n  \
                  ecoc gke models/ring.eco --format python > ring.py"
)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// How to write them
    #[arg(long, default_value = "text")]
    format: NotationChoice,
    /// How to treat the counts at one place
    #[arg(long)]
    average: Option<AverageChoice>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum NotationChoice {
    /// Unicode text
    Text,
    /// An article for pdfLaTeX
    Latex,
    /// HTML with MathML
    Mathml,
    /// A program for SciPy
    Python,
    /// A program for R's deSolve
    R,
    /// A file for XPPAUT
    Xpp,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let notation = match args.format {
        NotationChoice::Text => Notation::Text,
        NotationChoice::Latex => Notation::Latex,
        NotationChoice::Mathml => Notation::MathMl,
        NotationChoice::Python => Notation::Python,
        NotationChoice::R => Notation::R,
        NotationChoice::Xpp => Notation::Xpp,
    };
    let model = args.model.load(outputs)?;
    let equations = model.equations(notation, args.average.map(Into::into))?;
    note_each(&model.scale_warnings());
    print(outputs, &equations)
}
