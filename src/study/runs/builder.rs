//! The public face of a study, which puts its plan, runner, recorder and collector together.

use super::backend::Backend;
use super::case_picture::PictureCollector;
use super::collector::{Collector, Destination};
use super::journal::Journal;
use super::plan::{KeptFields, StudyPlan};
use super::recorder::{Recipients, Recorder};
use super::resume::start_journal;
use super::runner::StudyRunner;
use super::shard::Shard;
use crate::api::{Simulator, Solver};
use crate::error::Result;
use crate::output::file::OutputFile;
use crate::output::outputs::Outputs;
use crate::output::provenance::Provenance;
use crate::output::table::TableFormat;
use crate::study::error::StudyError;
use crate::study::monitor::Monitor;
use crate::study::plot::Plot;
use crate::study::progress::Progress;
use crate::study::results::StudyResults;
use crate::study::sweep::Sweep;
use std::sync::{Mutex, PoisonError};

/// Simulations or solutions of a model, for each case of a [`Sweep`].
///
/// Its rows are the varied values, `replicate` (in a simulation), `t` and the columns, and then `stopped` if the
/// simulator has a stopping condition. They do not depend on the threads, or on whether the study was run whole, in
/// shards, or on from an interruption.
///
/// ```
/// use ecoc::{Model, Parameters, Plot, Simulator, Study, Sweep, Times};
/// let model = Model::parse("param mu = 1\n states A\n A -> 0 at mu\n init A = 100")?;
/// let results = Study::of_simulations(&Simulator::new(&model, Times::new(1.0, None)?).seed(1))
///     .sweep(Sweep::new(["mu=0.5,1,2".parse()?], &Parameters::new())?)
///     .replicates(10)
///     .summary(&[0.5])
///     .plot(Plot::new())
///     .run(&())?;
/// assert_eq!(results.table.columns, ["mu", "t", "A_mean", "A_sd", "A_q50"]);
/// assert!(results.picture.is_some());
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Study {
    backend: Backend,
    sweep: Sweep,
    replicates: u64,
    /// The quantiles, if each case is summarised.
    summary: Option<Vec<f64>>,
    plot: Option<Plot>,
    shard: Option<Shard>,
    keep_fields: bool,
    earlier: Option<Journal>,
}

impl Study {
    /// A study of one replicate so far, with the simulator's model and settings.
    pub fn of_simulations(simulator: &Simulator) -> Self {
        Self::new(Backend::Simulator(simulator.clone()))
    }

    /// A study with one solution for each case.
    pub fn of_solutions(solver: &Solver) -> Self {
        Self::new(Backend::Solver(solver.clone()))
    }

    fn new(backend: Backend) -> Self {
        Self {
            backend,
            sweep: Sweep::default(),
            replicates: 1,
            summary: None,
            plot: None,
            shard: None,
            keep_fields: false,
            earlier: None,
        }
    }

    /// The cases, and the threads that share them.
    pub fn sweep(self, sweep: Sweep) -> Self {
        Self { sweep, ..self }
    }

    /// How many simulations each case has; at least one. Replicate k has the same random numbers in every case.
    pub fn replicates(self, replicates: u64) -> Self {
        Self { replicates: replicates.max(1), ..self }
    }

    /// Gives each case's [`Summary`](crate::Summary) at each time in place of its rows, with these quantiles, of which
    /// there may be none. With a stopping condition it is one row, on the moment of stopping.
    pub fn summary(self, quantiles: &[f64]) -> Self {
        Self { summary: Some(quantiles.to_vec()), ..self }
    }

    /// Draws a picture too.
    pub fn plot(self, plot: Plot) -> Self {
        Self { plot: Some(plot), ..self }
    }

    /// Does only this stretch of the runs, and writes in place of rows a part for a [`Merge`](crate::Merge) to join.
    /// Every shard needs the same seed.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard: Some(shard), ..self }
    }

    /// Whether a part holds the spatial state, so that the merge can write or draw it.
    pub fn keep_fields(self, keep_fields: bool) -> Self {
        Self { keep_fields, ..self }
    }

    /// Goes on after the runs in a journal, which has to be of the very same study.
    pub fn resume(self, earlier: Journal) -> Self {
        Self { earlier: Some(earlier), ..self }
    }

    /// Does the runs, and gathers their rows in a table.
    pub fn run(&self, monitor: &dyn Monitor) -> Result<StudyResults> {
        self.run_to(Destination::Memory, monitor)
    }

    /// Does the runs, and writes their rows as they come, and their spatial state if there is a file for it. `format`
    /// is as for [`Outputs::write_table`]. If the rows go to a file, a [`Journal`] is kept beside it until it is
    /// published. Writing the picture and publishing are left to the caller.
    pub fn write(&self, outputs: &Outputs, format: Option<TableFormat>, monitor: &dyn Monitor) -> Result<StudyResults> {
        self.run_to(Destination::Files { outputs, format }, monitor)
    }

    fn run_to(&self, destination: Destination, monitor: &dyn Monitor) -> Result<StudyResults> {
        let mut plan = self.plan(destination)?;
        self.check_shard(destination)?;
        let picture = match &self.plot {
            Some(plot) => Some(PictureCollector::new(plot, &plan, self.backend.model())?),
            None => None,
        };
        if picture.as_ref().is_some_and(PictureCollector::needs_fields) {
            plan.fields = plan.fields.max(KeptFields::FirstReplicate);
        }
        if let Some(outputs) = destination.outputs() {
            // A part says all that a companion would.
            outputs.set_companion(self.shard.is_none().then(|| plan.companion()));
        }

        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let runs = plan.runs(shard);
        let next_run = match &self.earlier {
            Some(earlier) => earlier.resume_from(&plan, shard, monitor)?,
            None => runs.start,
        };
        if self.is_already_written(destination) {
            return Ok(StudyResults::default());
        }

        let recipients = self.recipients(&plan, destination, picture, monitor)?;
        let progress = Progress::new(monitor, (runs.end - next_run) as f64 * plan.times.rows() as f64);
        let is_on_terminal =
            recipients.collector.as_ref().and_then(Collector::file).is_some_and(OutputFile::is_terminal);
        let writes_only_at_end = plan.summary && plan.sweep.cases() == 1;
        if is_on_terminal && !writes_only_at_end {
            // The rows show the progress themselves.
            progress.hide();
        }

        // The recorder is shared with the thread that keeps time.
        let recorder = Mutex::new(Recorder::new(&plan, recipients, &progress, runs.clone(), next_run)?);
        let lock = || recorder.lock().unwrap_or_else(PoisonError::into_inner);
        let interrupt = || {
            // The lock is held while the monitor is told, so that no row comes after its message.
            let mut recorder = lock();
            progress.interrupt(&recorder.interrupt());
        };
        let runner = StudyRunner { plan: &plan, backend: &self.backend, threads: self.threads() };
        let work = || runner.run(next_run..runs.end, &mut |entry| lock().see(entry));
        let outcome = progress.during_saved_work(&|| lock().tick(), &interrupt, work);
        recorder.into_inner().unwrap_or_else(PoisonError::into_inner).finish(outcome)
    }

    fn plan(&self, destination: Destination) -> Result<StudyPlan> {
        let model = self.backend.model();
        let simulator = self.backend.simulator();
        // Reading the data files again for their checksums is only worth it if those will be kept or compared.
        let is_in_a_file = destination.outputs().is_some_and(|outputs| outputs.main().file().is_some());
        let is_stored = is_in_a_file || self.shard.is_some() || self.earlier.is_some();
        let plan = StudyPlan {
            provenance: if is_stored { Provenance::of(model)? } else { Provenance::default() },
            sweep: self.sweep.clone(),
            times: self.backend.times(),
            seed: simulator.map(|simulator| simulator.seed),
            replicates: if simulator.is_some() { self.replicates } else { 1 },
            summary: self.summary.is_some(),
            quantiles: self.summary.clone().unwrap_or_default(),
            stop_when: simulator.and_then(Simulator::stop_condition).map(String::from),
            options: self.backend.stored_options(),
            states: model.states().to_vec(),
            columns: self.backend.columns(),
            fields: if self.keep_fields || destination.takes_fields() { KeptFields::All } else { KeptFields::None },
        };
        plan.check_size()?;
        Ok(plan)
    }

    /// A shard gives its part and nothing else.
    fn check_shard(&self, destination: Destination) -> Result<()> {
        if self.shard.is_none() {
            Ok(())
        } else if destination.outputs().is_none() {
            Err(StudyError::ShardInMemory.into())
        } else if destination.takes_fields() || self.plot.is_some() {
            Err(StudyError::ShardWithFieldsOrPlot.into())
        } else {
            Ok(())
        }
    }

    /// Whether the earlier journal is the main result itself: a part that had been finished.
    fn is_already_written(&self, destination: Destination) -> bool {
        let result = destination.outputs().and_then(|outputs| outputs.main().file());
        self.earlier.as_ref().is_some_and(|earlier| result == Some(earlier.path.as_path()))
    }

    /// Opens the results and the journal, and brings them up to where the earlier journal ends.
    fn recipients<'a>(
        &self,
        plan: &'a StudyPlan,
        destination: Destination<'a>,
        picture: Option<PictureCollector>,
        monitor: &dyn Monitor,
    ) -> Result<Recipients<'a>> {
        let outputs = destination.outputs();
        let mut collector = match self.shard {
            Some(_) => None,
            None => Some(Collector::new(plan, destination, picture)?),
        };
        let journal = match outputs {
            Some(outputs) => start_journal(outputs, plan, self.shard, self.earlier.as_ref(), monitor)?,
            None => None,
        };
        if let Some((collector, earlier)) = collector.as_mut().zip(self.earlier.as_ref()) {
            earlier.replay(&mut |entry| collector.see(entry))?;
        }
        Ok(Recipients { outputs, journal, collector })
    }

    fn threads(&self) -> usize {
        let default = self.backend.simulator().map_or_else(Simulator::default_threads, |simulator| simulator.threads);
        self.sweep.threads_or(default)
    }
}
