//! The options of the commands that follow a model through time.

use super::picture::PictureOptions;
use super::seed::Seed;
use super::simulator::SimulatorOptions;
use super::solver::SolverOptions;
use super::sweep::SweepOptions;
use super::table::TableOptions;
use super::values::{count, number};
use crate::cli::terminal::note_each;
use ecoc::{ComparisonStudy, EventCount, Journal, Model, Monitor, Outputs, Result, Shard, Study, StudyResults, Times};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct TimeOptions {
    /// The last time
    #[arg(long, value_name = "T", value_parser = number)]
    until: f64,
    /// The time between rows [default: T/100]
    #[arg(long, value_name = "DT", value_parser = number)]
    every: Option<f64>,
}

impl TimeOptions {
    pub fn times(&self) -> Result<Times> {
        Times::new(self.until, self.every)
    }
}

/// What `simulate` and `solve` share.
#[derive(clap::Args)]
pub struct StudyOptions {
    #[command(flatten)]
    pub sweep: SweepOptions,
    /// Do only part I of N, for `ecoc merge` to join
    #[arg(long, value_name = "I/N", help_heading = "Long studies")]
    pub shard: Option<Shard>,
    /// Keep the spatial state in the part, so that `ecoc merge` can write or draw it
    #[arg(long, requires = "shard", help_heading = "Long studies")]
    keep_fields: bool,
    /// Go on from where an earlier run with the same --out was killed or interrupted
    #[arg(long, help_heading = "Long studies")]
    resume: bool,
    #[command(flatten)]
    results: ResultOptions,
}

impl StudyOptions {
    /// The journal that `--resume` goes on from, if there is one.
    pub fn earlier(&self, outputs: &Outputs, monitor: &dyn Monitor) -> Result<Option<Journal>> {
        if self.resume { Journal::find(outputs, self.shard, monitor) } else { Ok(None) }
    }

    /// Runs a study with these options, and writes all its results.
    pub fn run(
        &self,
        mut study: Study,
        earlier: Option<Journal>,
        outputs: &Outputs,
        monitor: &dyn Monitor,
    ) -> Result<EventCount> {
        if let Some(shard) = self.shard {
            study = study.shard(shard).keep_fields(self.keep_fields);
        }
        if let Some(earlier) = earlier {
            study = study.resume(earlier);
        }
        if let Some(plot) = self.results.picture.plot() {
            study = study.plot(plot);
        }
        let results = study.write(outputs, self.results.table.format(), monitor)?;
        write_notes_and_picture(&results, outputs)?;
        Ok(results.events)
    }
}

/// Where a study's results go.
#[derive(clap::Args)]
pub struct ResultOptions {
    #[command(flatten)]
    pub table: TableOptions,
    // `cli::run` finds this by its name, and puts it among the outputs.
    /// Write the spatial state at each time, as CSV or, by the name's ending, as .npz
    #[arg(long, value_name = "FILE")]
    fields: Option<PathBuf>,
    #[command(flatten)]
    pub picture: PictureOptions,
}

/// What is left to write once a study's rows and fields have been.
pub fn write_notes_and_picture(results: &StudyResults, outputs: &Outputs) -> Result<()> {
    note_each(&results.table.notes);
    if let Some(picture) = &results.picture {
        outputs.write_picture(picture)?;
    }
    Ok(())
}

/// What `compare` and `report` share.
#[derive(clap::Args)]
pub struct ComparisonOptions {
    /// How many independent runs
    #[arg(long, value_name = "R", default_value = "20", value_parser = count)]
    replicates: u64,
    #[command(flatten)]
    pub simulator: SimulatorOptions,
    #[command(flatten)]
    solver: SolverOptions,
    /// Bins along an axis, for the comparison in space [default: 100 on a line, 12 for points in a plane, or 32]
    #[arg(long, value_name = "N", value_parser = count)]
    bins: Option<u64>,
}

impl ComparisonOptions {
    pub fn study(&self, model: &Model, times: Times, seed: Seed) -> ComparisonStudy {
        let simulator = self.simulator.simulator(model, times).seed(seed.value);
        let mut study = ComparisonStudy::new(&simulator, &self.solver.solver(model, times))
            .replicates(self.replicates)
            .quantiles(&self.simulator.quantiles);
        if let Some(bins) = self.bins {
            study = study.bins(bins as usize);
        }
        study
    }
}
