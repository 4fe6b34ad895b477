//! The comparison of an ensemble with the limit, for each case of a sweep.

use super::case::{CaseComparer, ComparedCase, ComparisonSettings};
use crate::api::{Bins, Comparison, Model, Simulator, Solver};
use crate::error::Result;
use crate::output::fields::FieldsWriter;
use crate::output::outputs::Outputs;
use crate::output::picture::Picture;
use crate::output::plot::pictures::{self, PictureCase, PictureSubject, StudyPicture};
use crate::results::{Cell, Fields, GridFields, Table};
use crate::study::error::StudyError;
use crate::study::monitor::Monitor;
use crate::study::notes::CaseNotes;
use crate::study::plot::{Plot, varied_values};
use crate::study::progress::Progress;
use crate::study::results::{EventCount, StudyResults};
use crate::study::sweep::{CaseSharing, Sweep, new_warnings};
use crate::study::vary::Vary;

const DEFAULT_REPLICATES: u64 = 20;
/// With this many replicates to a thread, one case keeps all the threads busy by itself.
const ENOUGH_REPLICATES: u64 = 4;
/// What a case is reckoned to take while it waits for its turn, with and without what is kept for fields and pictures.
const LARGE_CASE_BYTES: usize = 64 << 20;
const SMALL_CASE_BYTES: usize = 1 << 20;

/// An ensemble of simulations beside the limit, or over a [`Sweep`], how the gap between them closes with size.
///
/// Without a sweep the table is that of [`Comparison::table`]. With one it has a row for each case: the varied values,
/// the [`rms_error`](Comparison::rms_error), and its [`exponent`](Comparison::exponent) against the first varied
/// parameter.
///
/// ```
/// use ecoc::{ComparisonStudy, Model, Simulator, Solver, Times};
/// let model = Model::parse("states A\n A -> 0 at 1\n init A = 100")?;
/// let times = Times::new(1.0, None)?;
/// let study = ComparisonStudy::new(&Simulator::new(&model, times), &Solver::new(&model, times)).replicates(5);
/// assert_eq!(study.run(&())?.table.columns, ["t", "A_mean", "A_sd", "A_limit"]);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ComparisonStudy {
    pub(super) settings: ComparisonSettings,
    sweep: Sweep,
    pub(super) plot: Option<Plot>,
}

impl ComparisonStudy {
    /// The model is the simulator's. The solver has to report at the same times.
    pub fn new(simulator: &Simulator, solver: &Solver) -> Self {
        let settings = ComparisonSettings {
            simulator: simulator.clone(),
            solver: solver.clone(),
            replicates: DEFAULT_REPLICATES,
            quantiles: Vec::new(),
            bins: None,
        };
        Self { settings, sweep: Sweep::default(), plot: None }
    }

    /// How many independent runs each case has; 20 by default, and at least one.
    pub fn replicates(mut self, replicates: u64) -> Self {
        self.settings.replicates = replicates.max(1);
        self
    }

    /// Quantiles to give beside each mean, as for a [`Summary`](crate::Summary).
    pub fn quantiles(mut self, quantiles: &[f64]) -> Self {
        self.settings.quantiles = quantiles.to_vec();
        self
    }

    /// Bins along an axis, for the comparison in space or along a trait. By default there are 100 on a line, 12 for
    /// points in a plane, one for each patch, and otherwise 32.
    pub fn bins(mut self, bins: usize) -> Self {
        self.settings.bins = Some(bins);
        self
    }

    /// The cases, and the threads that share them.
    pub fn sweep(self, sweep: Sweep) -> Self {
        Self { sweep, ..self }
    }

    /// Draws a picture too. Unless its kind is given, that of a sweep shows the error against size.
    pub fn plot(self, plot: Plot) -> Self {
        Self { plot: Some(plot), ..self }
    }

    /// Solves and simulates each case.
    pub fn run(&self, monitor: &dyn Monitor) -> Result<StudyResults> {
        self.compare_cases(None, monitor)
    }

    /// The same, and writes each state's mean, standard deviation and limit in each bin to the file of
    /// [`Outputs::fields`], if there is one. The bins are of the space, or of the trait if there is no space.
    pub fn run_writing_fields(&self, outputs: &Outputs, monitor: &dyn Monitor) -> Result<StudyResults> {
        self.compare_cases(Some(outputs), monitor)
    }

    pub(super) fn model(&self) -> &Model {
        &self.settings.simulator.model
    }

    pub(super) fn threads(&self) -> usize {
        self.sweep.threads_or(self.settings.simulator.threads)
    }

    /// What there is to draw if nothing is varied.
    pub(super) fn subject(&self) -> PictureSubject<'_> {
        PictureSubject {
            model: self.model(),
            times: self.settings.simulator.times,
            varied: Vec::new(),
            replicates: self.settings.replicates,
            stops: false,
        }
    }

    fn compare_cases(&self, outputs: Option<&Outputs>, monitor: &dyn Monitor) -> Result<StudyResults> {
        let sweep = &self.sweep;
        let is_varied = !sweep.varied().is_empty();
        let draws_errors = is_varied && self.plot.as_ref().is_some_and(Plot::leaves_kind_open);
        let empty_picture = match &self.plot {
            Some(plot) if !draws_errors => {
                Some(plot.start(PictureSubject { varied: varied_values(sweep), ..self.subject() })?)
            }
            _ => None,
        };
        let fields = match outputs {
            Some(outputs) => self.start_fields(outputs)?,
            None => None,
        };

        let progress = Progress::new(monitor, sweep.cases() as f64 * self.settings.steps());
        let comparer = CaseComparer {
            settings: &self.settings,
            picture: empty_picture.as_ref(),
            wants_bins: fields.is_some(),
            threads: self.threads_in_a_case(),
            progress: &progress,
        };
        let is_large = fields.is_some() || empty_picture.is_some();
        let sharing = CaseSharing {
            threads: self.threads() / comparer.threads,
            bytes_per_case: if is_large { LARGE_CASE_BYTES } else { SMALL_CASE_BYTES },
        };
        let compare = |of_case: &Model| {
            let mut compared = comparer.compare(of_case)?;
            compared.log.warnings.extend(new_warnings(self.model(), of_case));
            Ok(compared)
        };
        let mut cases = ComparedCases {
            fields,
            picture: empty_picture.clone(),
            notes: CaseNotes::new(sweep.cases()),
            ..ComparedCases::default()
        };
        progress.during(|| {
            sweep.for_each_case(self.model(), sharing, compare, |case, compared| cases.add(self, case, compared))
        })?;

        let mut table = if is_varied { errors_table(sweep, &cases.errors) } else { cases.last_table };
        table.notes = cases.notes.lines();
        if let Some((outputs, fields)) = outputs.zip(cases.fields) {
            outputs.finish(fields.finish()?)?;
        }
        let picture = if draws_errors {
            Some(Picture::of_figure(pictures::convergence(&table)))
        } else {
            cases.picture.map(Picture::of_study)
        };
        Ok(StudyResults { table, picture, events: cases.events })
    }

    /// Threads go to the replicates of one case, unless those are too few to keep them busy.
    fn threads_in_a_case(&self) -> usize {
        let threads = self.threads();
        let has_enough = self.settings.replicates / ENOUGH_REPLICATES >= threads as u64;
        if self.sweep.cases() == 1 || has_enough { threads } else { 1 }
    }

    fn start_fields(&self, outputs: &Outputs) -> Result<Option<FieldsWriter>> {
        let Some(path) = outputs.fields_path() else { return Ok(None) };
        let model = self.model();
        let has_space = Bins::in_space(model, 1, 0).is_some();
        if !has_space && model.traits().is_empty() {
            return Err(StudyError::NothingToCompareIn.into());
        }

        let mut layers = Vec::new();
        for state in model.states() {
            layers.extend([format!("{state}_mean"), format!("{state}_sd"), format!("{state}_limit")]);
        }
        let mut keys = self.sweep.names();
        keys.push("t".into());
        Ok(Some(FieldsWriter::new(outputs.create_at(path)?, path, keys, layers)))
    }
}

/// What has been kept of the cases so far.
#[derive(Default)]
struct ComparedCases {
    fields: Option<FieldsWriter>,
    picture: Option<StudyPicture>,
    last_table: Table,
    /// Each case's root mean square error.
    errors: Vec<f64>,
    notes: CaseNotes,
    events: EventCount,
}

impl ComparedCases {
    fn add(&mut self, study: &ComparisonStudy, case: u64, compared: ComparedCase) -> Result<()> {
        let ComparedCase { comparison, table, for_picture, log } = compared;
        let values = study.sweep.values(case);
        if let Some(writer) = &mut self.fields {
            for (row, time) in study.settings.simulator.times.iter().enumerate() {
                let keys = [&values[..], &[time]].concat();
                writer.write(&keys, &Fields::Grid(layered_by_state(&comparison, row)?))?;
            }
        }
        for text in log.warnings.iter().chain(&table.notes) {
            self.notes.add(case, &study.sweep.case_values(case), text);
        }
        self.last_table = table;
        self.events.add(&log.events);
        self.errors.push(comparison.rms_error()?);
        if let Some(picture) = &mut self.picture {
            picture.add(PictureCase { values, ..for_picture });
        }
        Ok(())
    }
}

/// One row in the comparison's first bins, with three layers for each state: its mean, standard deviation and limit.
fn layered_by_state(comparison: &Comparison, row: usize) -> Result<GridFields> {
    let [mean, sd, limit] = comparison.fields(0, row)?;
    let states = mean.values.outer_iter().zip(sd.values.outer_iter()).zip(limit.values.outer_iter());
    let layers: Vec<_> = states.flat_map(|((mean, sd), limit)| [mean, sd, limit]).collect();
    let values = ndarray::stack(ndarray::Axis(0), &layers).expect("the layers share their bins");
    Ok(GridFields { axes: mean.axes.clone(), values })
}

/// The exponent is fitted against the first varied parameter, apart for each set of values of the others.
fn errors_table(sweep: &Sweep, errors: &[f64]) -> Table {
    let sizes = sweep.varied().first().map_or(&[][..], Vary::values);
    // The first parameter changes slowest, so the cases that differ in it alone are this far apart.
    let groups = errors.len() / sizes.len();
    let exponent_of = |group: usize| {
        let of_group = errors.iter().skip(group).step_by(groups);
        let pairs: Vec<_> = sizes.iter().zip(of_group).map(|(&size, &error)| [size, error]).collect();
        Comparison::exponent(&pairs).map_or("".into(), Cell::from)
    };
    let exponents: Vec<Cell> = (0..groups).map(exponent_of).collect();

    let mut table = Table::new(sweep.names().into_iter().chain(["rms_error".into(), "exponent".into()]));
    for (case, &error) in errors.iter().enumerate() {
        let mut row: Vec<Cell> = sweep.values(case as u64).into_iter().map(Cell::from).collect();
        row.push(error.into());
        row.push(exponents[case % groups].clone());
        table.rows.push(row);
    }
    table
}
