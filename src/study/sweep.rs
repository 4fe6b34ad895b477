//! The cases of a study: every combination of the values of some parameters. Cases are numbered from 0.

use super::error::{CaseValues, MOST_CASES, StudyError};
use super::monitor::Monitor;
use super::notes::CaseNotes;
use super::progress::Progress;
use super::vary::Vary;
use crate::api::{Model, Parameters, Simulator};
use crate::data::composed;
use crate::error::{Error, Result};
use crate::results::{Cell, Table};
use crate::simulate::in_order::{Backlog, Emit, in_order};

/// More threads than this are not started, however many are asked for.
const MOST_THREADS: usize = 1024;

/// Every combination of some parameters' values, with the last parameter changing fastest. By default nothing is
/// varied, and the one case is the model as it is.
///
/// ```
/// use ecoc::{Analysis, Model, Parameters, Sweep};
/// let model = Model::parse("param b = 2\n states A\n A -> 2 A at b\n A -> 0 at A / 50\n init A = 10")?;
/// let sweep = Sweep::new(["b=1,2,3".parse()?], &Parameters::new())?;
/// let table = sweep.table(&model, &(), |case| Analysis::new(case).equilibria())?;
/// assert_eq!(table.columns[..2], ["b", "A"]);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Sweep {
    varied: Vec<Vary>,
    threads: Option<usize>,
}

impl Sweep {
    /// It is an error if a parameter is varied twice or is among the `fixed` ones, or if there are more than ten
    /// million cases.
    pub fn new(varied: impl IntoIterator<Item = Vary>, fixed: &Parameters) -> Result<Self> {
        let varied: Vec<Vary> = varied.into_iter().collect();
        let mut given: Vec<_> = fixed.given().iter().map(|given| composed(given.name.as_str())).collect();
        for vary in &varied {
            let name = composed(vary.name());
            if given.contains(&name) {
                return Err(StudyError::VariedAndSet { name: vary.name().into() }.into());
            }
            given.push(name);
        }

        let cases: f64 = varied.iter().map(|vary| vary.values().len() as f64).product();
        if cases > MOST_CASES {
            return Err(StudyError::TooManyCases { cases }.into());
        }
        Ok(Self { varied, threads: None })
    }

    /// How many threads share the cases and their replicates. By default there are as many as a study's
    /// [`Simulator`] has, or else one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads.clamp(1, MOST_THREADS)), ..self }
    }

    /// Tries the first and last case on a model, so that a long run does not end on a bad value.
    pub fn check(&self, model: &Model) -> Result<()> {
        for case in [0, self.cases() - 1] {
            self.model(model, case).map_err(|error| self.in_case(case, error))?;
        }
        Ok(())
    }

    /// Gives `find` the model of each case, in parallel, and joins the tables that it finds. The varied values are
    /// the first columns. A cell is empty where a case lacks a column that another has.
    pub fn table(
        &self,
        model: &Model,
        monitor: &dyn Monitor,
        find: impl Fn(&Model) -> Result<Table> + Sync,
    ) -> Result<Table> {
        let progress = Progress::new(monitor, self.cases() as f64);
        if self.cases() == 1 {
            progress.hide();
        }
        let find_with_warnings = |of_case: &Model| {
            let mut table = find(of_case)?;
            table.notes.extend(new_warnings(model, of_case));
            Ok(table)
        };

        let mut all = Table::new(self.names());
        let mut notes = CaseNotes::new(self.cases());
        let add_case = |case: u64, found: Table| {
            for text in &found.notes {
                notes.add(case, &self.case_values(case), text);
            }
            append_case(&mut all, &self.values(case), found);
            progress.advance(1);
            progress.check()
        };
        // Every table is kept to the end anyway, so those that wait are not counted against the backlog.
        let sharing = CaseSharing { threads: self.threads_or(Simulator::default_threads()), bytes_per_case: 0 };
        progress.during(|| self.for_each_case(model, sharing, find_with_warnings, add_case))?;

        for row in &mut all.rows {
            row.resize(all.columns.len(), "".into());
        }
        all.notes = notes.lines();
        Ok(all)
    }

    /// Does `work` on the model of each case, in parallel, and shows what it finds to `see` in the order of the cases.
    pub(super) fn for_each_case<T: Send>(
        &self,
        model: &Model,
        sharing: CaseSharing,
        work: impl Fn(&Model) -> Result<T> + Sync,
        mut see: impl FnMut(u64, T) -> Result<()>,
    ) -> Result<()> {
        let do_case = |case: u64, emit: &mut Emit<(u64, Result<T>)>| {
            let found = self.model(model, case).and_then(|of_case| work(&of_case));
            // A case has just this one result, so there is nothing to stop if it is not wanted.
            let _ = emit((case, found), sharing.bytes_per_case);
        };
        in_order(0..self.cases(), sharing.threads, Backlog::default(), do_case, |results| {
            for (case, found) in results {
                see(case, found.map_err(|error| self.in_case(case, error))?)?;
            }
            Ok(())
        })
    }

    pub(super) fn varied(&self) -> &[Vary] {
        &self.varied
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.varied.iter().map(|vary| vary.name().to_owned()).collect()
    }

    pub(super) fn cases(&self) -> u64 {
        self.varied.iter().map(|vary| vary.values().len() as u64).product()
    }

    pub(super) fn threads_or(&self, default: usize) -> usize {
        self.threads.unwrap_or(default)
    }

    /// Each varied parameter's value in one case. They are the digits of its number, in a mixed base.
    pub(super) fn values(&self, mut case: u64) -> Vec<f64> {
        let mut values = vec![0.0; self.varied.len()];
        for (value, vary) in values.iter_mut().zip(&self.varied).rev() {
            let choices = vary.values().len() as u64;
            *value = vary.values()[(case % choices) as usize];
            case /= choices;
        }
        values
    }

    pub(super) fn case_values(&self, case: u64) -> CaseValues {
        CaseValues(self.names().into_iter().zip(self.values(case)).collect())
    }

    /// The model with one case's values.
    pub(super) fn model(&self, base: &Model, case: u64) -> Result<Model> {
        if self.varied.is_empty() {
            return Ok(base.clone());
        }
        let mut parameters = Parameters::new();
        for (vary, value) in self.varied.iter().zip(self.values(case)) {
            parameters = parameters.set(vary.name(), value);
        }
        base.with_all(&parameters)
    }

    /// The same error, saying which case it arose in.
    pub(super) fn in_case(&self, case: u64, error: Error) -> Error {
        if self.varied.is_empty() { error } else { StudyError::InCase { error, case: self.case_values(case) }.into() }
    }
}

/// How whole cases are shared among threads.
#[derive(Clone, Copy)]
pub struct CaseSharing {
    pub threads: usize,
    /// What a result is reckoned to take while it waits for those before it.
    pub bytes_per_case: usize,
}

/// Adds a case's rows after its values. Each column goes under the one of its name, or becomes a new one.
fn append_case(all: &mut Table, values: &[f64], found: Table) {
    let mut positions = Vec::new();
    for name in found.columns {
        match all.columns[values.len()..].iter().position(|known| *known == name) {
            Some(position) => positions.push(values.len() + position),
            None => {
                positions.push(all.columns.len());
                all.columns.push(name);
            }
        }
    }

    for cells in found.rows {
        let mut row: Vec<Cell> = values.iter().map(|&value| value.into()).collect();
        row.resize(all.columns.len(), "".into());
        for (&position, cell) in positions.iter().zip(cells) {
            row[position] = cell;
        }
        all.rows.push(row);
    }
}

/// A case's warnings, unless they are the base model's, which its caller has seen.
pub fn new_warnings(base: &Model, case: &Model) -> Option<String> {
    let coloured = false;
    let warnings = case.warnings(coloured);
    (!warnings.is_empty() && warnings != base.warnings(coloured)).then_some(warnings)
}
