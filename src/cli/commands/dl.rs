//! `ecoc dl`.

use crate::cli::options::values::{BadValue, number};
use crate::cli::options::{FormatChoice, PlotOptions, SetOptions, SetValue, TableOptions};
use crate::cli::terminal::{print, wrong_call};
use ecoc::{Notation, Outputs, PoissonMean, Result};
use std::path::{Path, PathBuf};

/// Average a counts model's terms, or one expression, over Poisson counts (the Durrett–Levin transform)
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc dl models/hawk_dove.eco\n  ecoc dl --expr 'U / (U + k)'\n  \
                  ecoc dl --expr 'U * V / (1 + U + k * V)' --at U=2,V=0.5 --set k=3")]
pub struct Args {
    /// An .eco or SBML file
    #[arg(required_unless_present = "expr", conflicts_with = "expr")]
    model: Option<PathBuf>,
    /// An expression to average instead. Without --at, names with a capital are counts and the rest are constants
    #[arg(long, allow_hyphen_values = true)]
    expr: Option<String>,
    /// The counts in the expression, with their means
    #[arg(long, value_name = "NAME=MEAN", value_delimiter = ',', value_parser = CountMean::parse, conflicts_with = "model")]
    at: Vec<CountMean>,
    /// Tabulate the model's terms as all densities go from 0 to this
    #[arg(long, value_name = "DENSITY", value_parser = number, conflicts_with = "expr")]
    up_to: Option<f64>,
    /// How to write it: formulas as text, latex or mathml, and numbers (--at, --up-to) as csv or table
    #[arg(long)]
    format: Option<AveragingFormat>,
    #[command(flatten)]
    settings: SetOptions,
    #[command(flatten)]
    plot: PlotOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum AveragingFormat {
    Text,
    Latex,
    Mathml,
    Csv,
    Table,
}

/// One entry of `--at`.
#[derive(Clone)]
struct CountMean {
    name: String,
    mean: f64,
}

impl CountMean {
    fn parse(text: &str) -> std::result::Result<Self, BadValue> {
        let (name, mean) = text.split_once('=').ok_or(BadValue::Form("NAME=MEAN"))?;
        Ok(Self { name: name.trim().into(), mean: number(mean)? })
    }
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    match &args.model {
        Some(path) => args.average_model(path, outputs),
        None => args.average_expression(outputs),
    }
}

impl Args {
    fn average_model(&self, path: &Path, outputs: &Outputs) -> Result<()> {
        let model = self.settings.load(path, outputs)?;
        if let Some(plot) = self.plot.plot() {
            outputs.write_picture(&plot.averaged_terms(&model, self.up_to)?)?;
        }
        match self.up_to {
            Some(largest) => self.table()?.write(&model.averaged_terms(largest)?, outputs),
            None => print(outputs, &model.averaging(self.notation()?)?),
        }
    }

    fn average_expression(&self, outputs: &Outputs) -> Result<()> {
        let mut expression = PoissonMean::of(self.expr.as_deref().unwrap_or_default());
        for SetValue { name, values } in &self.settings.set {
            let &[value] = &values[..] else { return Err(wrong_call(format!("{name} needs one value, not a list"))) };
            expression = expression.set(name, value);
        }
        let means: Vec<(&str, f64)> = self.at.iter().map(|count| (count.name.as_str(), count.mean)).collect();

        if let Some(plot) = self.plot.plot() {
            outputs.write_picture(&plot.poisson_mean(&expression, &means)?)?;
        }
        if means.is_empty() {
            print(outputs, &expression.symbolic(self.notation()?)?)
        } else {
            self.table()?.write(&expression.at(&means)?, outputs)
        }
    }

    /// `--format`, for formulas.
    fn notation(&self) -> Result<Notation> {
        match self.format {
            None | Some(AveragingFormat::Text) => Ok(Notation::Text),
            Some(AveragingFormat::Latex) => Ok(Notation::Latex),
            Some(AveragingFormat::Mathml) => Ok(Notation::MathMl),
            Some(AveragingFormat::Csv | AveragingFormat::Table) => {
                Err(wrong_call("csv and table are for numbers, which need --at or --up-to"))
            }
        }
    }

    /// `--format`, for numbers.
    fn table(&self) -> Result<TableOptions> {
        let format = match self.format {
            None => None,
            Some(AveragingFormat::Csv) => Some(FormatChoice::Csv),
            Some(AveragingFormat::Table | AveragingFormat::Text) => Some(FormatChoice::Table),
            Some(AveragingFormat::Latex | AveragingFormat::Mathml) => {
                return Err(wrong_call("with --at or --up-to the result is numbers: use --format csv or table"));
            }
        };
        Ok(TableOptions { format })
    }
}
