//! What `simulate` and `solve` share: cases and replicates, run whole, in shards, or on from where they were killed.
//!
//! An engine's rows pass through the `recorder`, which keeps them in a `journal`, to the `results`. Resuming and
//! merging replay a journal into the same `results`, and so give the same bytes as one unbroken run.

mod journal;
mod plan;
mod recorder;
mod results;
mod runner;
mod stored;
mod tally;

pub use journal::Journal;
pub use plan::{KeptFields, Plan, Shard};
pub use results::{Canvas, ResultOptions, Results};
pub use runner::{Account, Engine, Observer, Task};

use super::options::{ModelOptions, TimeOptions};
use super::outputs::{self, JOURNAL, OLD_JOURNAL};
use super::progress::{self, Progress};
use super::sweep::Sweep;
use super::{Failure, Outcome, companion, note};
use crate::output::file::{OutputFile, Target, short};
use ecoc::Model;
use journal::Writer;
use recorder::Recorder;
use runner::Runner;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

#[derive(clap::Args)]
pub struct StudyOptions {
    #[command(flatten)]
    pub sweep: Sweep,
    /// Do only part I of N, for `ecoc merge` to join
    #[arg(long, value_name = "I/N", value_parser = Shard::parse, help_heading = "Long studies")]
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
    /// The plan of one solution for each case, which a simulation adds to.
    pub fn plan(&self, model: &Model, options: &ModelOptions, time: TimeOptions) -> Outcome<Plan> {
        let is_recorded = self.shard.is_some() || outputs::main_target().beside(JOURNAL).is_some();
        Ok(Plan {
            // Reading the data files again for their checksums is only worth it if they will be kept.
            origin: if is_recorded { companion::origin(model, &options.settings)? } else { serde_json::json!({}) },
            sweep: self.sweep.clone(),
            time,
            seed: None,
            replicates: 1,
            summary: false,
            quantiles: Vec::new(),
            stop_when: None,
            options: Vec::new(),
            states: model.states().to_vec(),
            columns: model.columns(),
            fields: if self.keep_fields || self.results.fields.is_some() { KeptFields::All } else { KeptFields::None },
        })
    }

    /// The journal that `--resume` goes on from, if there is one.
    pub fn earlier(&self) -> Outcome<Option<Journal>> {
        if !self.resume {
            return Ok(None);
        }
        let target = outputs::main_target();
        let path =
            target.beside(JOURNAL).ok_or_else(|| Failure::usage("--resume needs --out with the name of a file"))?;
        match &target {
            _ if path.metadata().is_ok_and(|found| found.len() > 0) => Journal::open(&path).map(Some),
            // A job array that is sent in again need not redo its finished parts.
            Target::File(part) if self.shard.is_some() && part.exists() => {
                Ok(Journal::open(part).ok().filter(Journal::is_complete))
            }
            _ => {
                note(&format!("there is no {} to go on from, so the study starts afresh", short(&path).display()));
                Ok(None)
            }
        }
    }

    pub fn run(&self, mut plan: Plan, model: &Model, earlier: Option<Journal>, engine: &Engine) -> Outcome<Account> {
        let (times, shard) = (plan.check()?, self.shard.unwrap_or(Shard::WHOLE));
        if self.shard.is_some() && (self.results.fields.is_some() || self.results.picture.plot.plot.is_some()) {
            return Err(Failure::usage(
                "give --fields and --plot to `ecoc merge`; if they need the spatial state, give each shard --keep-fields",
            ));
        }
        let canvas = Canvas::new(&self.results.picture, &plan, model)?;
        if canvas.as_ref().is_some_and(|canvas| canvas.picture.needs_fields()) {
            plan.fields = plan.fields.max(KeptFields::FirstReplicate);
        }
        // A part says all that a companion would.
        companion::replace(self.shard.is_none().then(|| plan.record()));
        let all = plan.runs(shard);
        let runs = earlier.as_ref().map_or(Ok(all.start), |earlier| next_run(earlier, &plan, shard))?..all.end;
        if earlier.as_ref().is_some_and(|earlier| outputs::main_target() == Target::File(earlier.path.clone())) {
            return Ok(Account::default());
        }
        let mut results = self.shard.is_none().then(|| Results::new(&plan, &self.results, canvas)).transpose()?;
        let journal = self.journal(&plan, earlier.as_ref())?;
        if let Some((results, earlier)) = results.as_mut().zip(earlier.as_ref()) {
            earlier.replay(|entry| results.see(entry))?;
        }
        // Rows that stream to a terminal show the progress themselves.
        let is_quiet =
            results.as_ref().is_none_or(|own| !own.rows.out.is_terminal()) || plan.summary && plan.sweep.cases() == 1;
        let progress = Progress::new((runs.end - runs.start) as f64 * times.rows() as f64, is_quiet);
        let recorder = Mutex::new(Recorder::new(&plan, results, journal, runs.clone(), &progress)?);
        let lock = || recorder.lock().unwrap_or_else(PoisonError::into_inner);
        let interrupt = || {
            // The lock is held to the end, so that no row comes after the message.
            let mut recorder = lock();
            outputs::quit(&recorder.interrupt(all.clone()))
        };
        let runner = Runner { plan: &plan, model, engine };
        let outcome =
            progress::watch(&progress, || lock().tick(), interrupt, || runner.run(runs, |entry| lock().see(entry)));
        recorder.into_inner().unwrap_or_else(PoisonError::into_inner).finish(outcome, all)
    }

    /// Where the runs are kept as they finish: beside the file of `--out`, or for a shard, wherever its part goes.
    fn journal(&self, plan: &Plan, earlier: Option<&Journal>) -> Outcome<Option<Writer>> {
        let target = outputs::main_target();
        if let Some((path, old)) = target.beside(JOURNAL).zip(target.beside(OLD_JOURNAL)) {
            if earlier.is_none() && path.exists() {
                set_aside(&target, &path, &old)?;
            }
            outputs::remove_on_success(old);
        } else if self.shard.is_none() {
            return Ok(None);
        }
        let file = OutputFile::open(&target, JOURNAL, earlier.map_or(0, |earlier| earlier.sound_bytes))?;
        if file.is_terminal() {
            return Err(Failure::usage("a part is not text: give --out FILE"));
        }
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        Ok(Some(if earlier.is_some() { Writer::go_on(file) } else { Writer::start(file, plan, shard)? }))
    }
}

fn next_run(earlier: &Journal, plan: &Plan, shard: Shard) -> Outcome<u64> {
    let (name, all) = (short(&earlier.path).display(), plan.runs(shard));
    let other_shard = (earlier.shard != shard).then(|| format!("it is shard {}, not {shard}", earlier.shard));
    if let Some(difference) = plan.difference(&earlier.plan).or(other_shard) {
        return Err(Failure::run(format!(
            "{name} is of another study: {difference}. To start afresh, leave out --resume"
        )));
    }
    note(&format!("{name} holds {} of {} runs", earlier.next - all.start, all.end - all.start));
    Ok(earlier.next)
}

/// Forgetting `--resume` should not cost the work that was done.
fn set_aside(target: &Target, journal: &Path, old: &Path) -> Outcome {
    // Fails if its run is still going.
    let _lock = OutputFile::open(target, JOURNAL, journal.metadata()?.len())?;
    if Journal::open(journal).is_ok_and(|own| own.next == own.plan.runs(own.shard).start) {
        return Ok(());
    }
    std::fs::rename(journal, old)?;
    let [journal, old] = [journal, old].map(|path| short(path).display());
    note(&format!(
        "starting afresh. To go on with the earlier run instead, rename {old} to {journal} and add --resume"
    ));
    Ok(())
}
