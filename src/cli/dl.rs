//! `ecoc dl`.

use super::options::{Settings, TableOptions, number};
use super::plot::PlotOptions;
use super::{Failure, Outcome, print};
use crate::output::table::TableFormat;
use ecoc::{Notation, PoissonMean};
use std::path::PathBuf;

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
    #[arg(long, value_name = "NAME=MEAN", value_delimiter = ',', value_parser = mean, conflicts_with = "model")]
    at: Vec<(String, f64)>,
    /// Tabulate the model's terms as all densities go from 0 to this
    #[arg(long, value_name = "DENSITY", value_parser = number, conflicts_with = "expr")]
    up_to: Option<f64>,
    /// How to write it: formulas as text, latex or mathml, and numbers (--at, --up-to) as csv or table
    #[arg(long)]
    format: Option<Format>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    plot: PlotOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Latex,
    Mathml,
    Csv,
    Table,
}

fn mean(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=MEAN")?;
    Ok((name.trim().into(), number(value)?))
}

impl Args {
    fn notation(&self) -> Outcome<Notation> {
        match self.format {
            None | Some(Format::Text) => Ok(Notation::Text),
            Some(Format::Latex) => Ok(Notation::Latex),
            Some(Format::Mathml) => Ok(Notation::MathMl),
            Some(_) => Err(Failure::usage("csv and table are for numbers, which need --at or --up-to")),
        }
    }

    fn table(&self) -> Outcome<TableOptions> {
        let format = match self.format {
            None => None,
            Some(Format::Csv) => Some(TableFormat::Csv),
            Some(Format::Table | Format::Text) => Some(TableFormat::Table),
            Some(_) => {
                return Err(Failure::usage("with --at or --up-to the result is numbers: use --format csv or table"));
            }
        };
        Ok(TableOptions { format })
    }
}

pub fn run(args: Args) -> Outcome {
    if let Some(path) = &args.model {
        let model = args.settings.load(path)?;
        args.plot.terms(&model, args.up_to)?;
        return match args.up_to {
            Some(largest) => args.table()?.write(&model.averaged_terms(largest)?),
            None => print(&model.averaging(args.notation()?)?),
        };
    }
    let mut mean = PoissonMean::of(args.expr.as_deref().unwrap_or_default());
    for (name, values) in &args.settings.set {
        let &[value] = &values[..] else { return Err(Failure::usage(format!("{name} needs one value, not a list"))) };
        mean = mean.set(name, value);
    }
    args.plot.expression(args.expr.as_deref().unwrap_or_default(), &mean, &args.at)?;
    if args.at.is_empty() {
        return print(&mean.symbolic(args.notation()?)?);
    }
    let means: Vec<(&str, f64)> = args.at.iter().map(|(name, mean)| (name.as_str(), *mean)).collect();
    args.table()?.write(&mean.at(&means)?)
}
