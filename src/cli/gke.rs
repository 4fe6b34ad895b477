//! `ecoc gke`.

use super::options::{AverageChoice, ModelOptions};
use super::{Outcome, note, print};
use ecoc::Notation;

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
    format: Format,
    /// How to treat the counts at one place
    #[arg(long)]
    average: Option<AverageChoice>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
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

pub fn run(args: Args) -> Outcome {
    let notation = match args.format {
        Format::Text => Notation::Text,
        Format::Latex => Notation::Latex,
        Format::Mathml => Notation::MathMl,
        Format::Python => Notation::Python,
        Format::R => Notation::R,
        Format::Xpp => Notation::Xpp,
    };
    let model = args.model.load()?;
    let equations = model.equations(notation, args.average.map(Into::into))?;
    for warning in model.scale_warnings() {
        note(&warning);
    }
    print(&equations)
}
