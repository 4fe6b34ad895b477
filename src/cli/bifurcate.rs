//! `ecoc bifurcate`.

use super::Outcome;
use super::options::{AverageChoice, ModelOptions, TableOptions, number};
use super::plot::PlotOptions;
use ecoc::Analysis;
use std::ops::RangeInclusive;

/// Follow the equilibria as a parameter changes, and locate folds, branch points and Hopf points
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ecoc bifurcate savanna.eco --vary alpha=0.1..0.6")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The parameter and its range, as in J=0.1..2
    #[arg(long, value_name = "NAME=FROM..TO", value_parser = range)]
    vary: (String, RangeInclusive<f64>),
    /// How to treat the counts at one place
    #[arg(long)]
    average: Option<AverageChoice>,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    plot: PlotOptions,
}

fn range(text: &str) -> Result<(String, RangeInclusive<f64>), String> {
    let parts = text.split_once('=').and_then(|(name, range)| Some((name, range.split_once("..")?)));
    let (name, (from, to)) = parts.ok_or("write NAME=FROM..TO")?;
    Ok((name.trim().to_owned(), number(from)?..=number(to)?))
}

pub fn run(args: Args) -> Outcome {
    let model = args.model.load()?;
    let analysis = args.average.map(Into::into).into_iter().fold(Analysis::new(&model), Analysis::average);
    let table = analysis.bifurcate(&args.vary.0, args.vary.1)?;
    args.table.write(&table)?;
    args.plot.branches(&model, &table)
}
