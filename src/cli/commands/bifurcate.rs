//! `ecoc bifurcate`.

use crate::cli::options::values::{BadValue, number};
use crate::cli::options::{AverageChoice, ModelOptions, PlotOptions, TableOptions, analysis};
use ecoc::{Outputs, Result};
use std::ops::RangeInclusive;

/// Follow the equilibria as a parameter changes, and locate folds, branch points and Hopf points
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ecoc bifurcate savanna.eco --vary alpha=0.1..0.6")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The parameter and its range, as in J=0.1..2
    #[arg(long, value_name = "NAME=FROM..TO", value_parser = ParameterRange::parse)]
    vary: ParameterRange,
    /// How to treat the counts at one place
    #[arg(long)]
    average: Option<AverageChoice>,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    plot: PlotOptions,
}

#[derive(Clone)]
struct ParameterRange {
    name: String,
    range: RangeInclusive<f64>,
}

impl ParameterRange {
    fn parse(text: &str) -> std::result::Result<Self, BadValue> {
        let malformed = || BadValue::Form("NAME=FROM..TO");
        let (name, range) = text.split_once('=').ok_or_else(malformed)?;
        let (from, to) = range.split_once("..").ok_or_else(malformed)?;
        Ok(Self { name: name.trim().to_owned(), range: number(from)?..=number(to)? })
    }
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let model = args.model.load(outputs)?;
    let table = analysis(&model, args.average).bifurcate(&args.vary.name, args.vary.range)?;
    args.table.write(&table, outputs)?;
    if let Some(plot) = args.plot.plot() {
        outputs.write_picture(&plot.bifurcation(&model, &table)?)?;
    }
    Ok(())
}
