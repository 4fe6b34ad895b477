//! `--vary` and `--threads`.

use super::model::ModelOptions;
use super::values::count;
use ecoc::{Model, Outputs, Result, Sweep, Vary};

/// The library starts no more threads than this for a sweep, and neither does the pool.
const MOST_THREADS: u64 = 1024;

#[derive(clap::Args)]
pub struct SweepOptions {
    /// Repeat for each value: a list such as N=1e3,1e4, or FROM..TO:STEPS, with :log for equal ratios; may be repeated
    #[arg(long, value_name = "NAME=VALUES")]
    vary: Vec<Vary>,
    /// How many threads to use, which changes no result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = count)]
    threads: Option<u64>,
}

impl SweepOptions {
    /// The model, and a sweep that has been checked against it.
    pub fn load(&self, options: &ModelOptions, outputs: &Outputs) -> Result<(Model, Sweep)> {
        let sweep = Sweep::new(self.vary.clone(), &options.settings.parameters())?;
        let sweep = with_threads(sweep, self.threads);
        let model = options.load(outputs)?;
        sweep.check(&model)?;
        Ok((model, sweep))
    }
}

/// Gives `--threads` to a sweep, and to the one pool that solvers and estimates share. That has to come before the
/// pool's first use.
pub fn with_threads(sweep: Sweep, threads: Option<u64>) -> Sweep {
    let Some(threads) = threads else { return sweep };
    let threads = threads.min(MOST_THREADS) as usize;
    // If the pool cannot be built now, the default one serves.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    sweep.threads(threads)
}
