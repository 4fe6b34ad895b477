//! `--vary`: the cases of a study.

use super::options::{ModelOptions, Settings, count, number};
use super::parallel::{Emit, in_order};
use super::progress::{self, Progress};
use super::{Failure, Outcome};
use crate::output::table::exact;
use ecoc::{Cell, Error, Model, Parameters, Table};

const MOST_CASES: f64 = 1e7;
const DEFAULT_STEPS: u64 = 11;
const MOST_THREADS: u64 = 1024;

#[derive(Clone, Debug)]
pub struct Vary {
    /// As it was written.
    pub text: String,
    pub name: String,
    pub values: Vec<f64>,
}

pub fn vary(text: &str) -> Result<Vary, String> {
    let (name, values) = text.split_once('=').ok_or("write NAME=FROM..TO:STEPS, or a list as in NAME=1,2,5")?;
    let values = match values.split_once("..") {
        Some((from, rest)) => range(number(from)?, &rest.split(':').map(str::trim).collect::<Vec<_>>())?,
        None => values.split(',').map(number).collect::<Result<_, _>>()?,
    };
    Ok(Vary { text: text.into(), name: name.trim().into(), values })
}

/// `rest` is the upper end, then perhaps the number of values, then perhaps `log`.
fn range(from: f64, rest: &[&str]) -> Result<Vec<f64>, String> {
    let (rest, log) = rest.strip_suffix(&["log"]).map_or((rest, false), |rest| (rest, true));
    let (to, steps) = match rest {
        [to] => (number(to)?, DEFAULT_STEPS),
        [to, steps] => {
            (number(to)?, count(steps).map_err(|error| format!("after the colon comes how many values: {error}"))?)
        }
        _ => return Err("write NAME=FROM..TO:STEPS, or NAME=FROM..TO:STEPS:log".into()),
    };
    if !(2.0..=MOST_CASES).contains(&(steps as f64)) {
        return Err(format!("a range has from 2 to {MOST_CASES} values, but {steps} were asked for"));
    }
    if log && !(from > 0.0 && to > 0.0) {
        return Err("both ends of a logarithmic range must be above 0".into());
    }
    let value = |step: u64| {
        let share = step as f64 / (steps - 1) as f64;
        let value = if log { from.powf(1.0 - share) * to.powf(share) } else { from * (1.0 - share) + to * share };
        // Rounding gives the 0.3 and the 0 that were meant.
        let size = if log { value } else { from.abs().max(to.abs()) };
        let digits = 13.0 - (size.log10().floor() - value.abs().log10().floor());
        if digits >= 0.0 { format!("{value:.*e}", digits as usize).parse().unwrap_or(value) } else { 0.0 }
    };
    Ok([from].into_iter().chain((1..steps - 1).map(value)).chain([to]).collect())
}

/// Every combination of the varied values, with the last parameter changing fastest.
#[derive(Clone, Default, clap::Args)]
pub struct Sweep {
    /// Repeat for each value: a list such as N=1e3,1e4, or FROM..TO:STEPS, with :log for equal ratios; may be repeated
    #[arg(long, value_name = "NAME=VALUES", value_parser = vary)]
    pub vary: Vec<Vary>,
    /// How many threads to use, which changes no result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = count)]
    pub threads: Option<u64>,
}

impl Sweep {
    pub fn names(&self) -> Vec<String> {
        self.vary.iter().map(|vary| vary.name.clone()).collect()
    }

    /// Each parameter with its values.
    pub fn varied(&self) -> Vec<(&str, &[f64])> {
        self.vary.iter().map(|vary| (vary.name.as_str(), &vary.values[..])).collect()
    }

    pub fn cases(&self) -> u64 {
        self.vary.iter().fold(1, |cases, vary| cases.saturating_mul(vary.values.len() as u64))
    }

    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or_else(cores, |threads| threads.min(MOST_THREADS) as usize)
    }

    /// Solvers and estimates share one pool of threads, which `--threads` has to size before its first use.
    pub fn size_pool(&self) {
        if self.threads.is_some() {
            // If the pool cannot be built now, the default one serves.
            let _ = rayon::ThreadPoolBuilder::new().num_threads(self.threads()).build_global();
        }
    }

    pub fn values(&self, mut case: u64) -> Vec<f64> {
        let mut values = vec![0.0; self.vary.len()];
        for (value, vary) in values.iter_mut().zip(&self.vary).rev() {
            *value = vary.values[(case % vary.values.len() as u64) as usize];
            case /= vary.values.len() as u64;
        }
        values
    }

    /// Loads the model, and tries the first and last case so that a long run does not end on a bad value.
    pub fn load(&self, options: &ModelOptions) -> Outcome<Model> {
        self.check(&options.settings)?;
        self.size_pool();
        let model = options.load()?;
        for case in [0, self.cases() - 1] {
            self.model(&model, case).map_err(|error| self.blame(case, error))?;
        }
        Ok(model)
    }

    fn check(&self, settings: &Settings) -> Outcome {
        let mut given: Vec<&String> = settings.set.iter().map(|setting| &setting.0).collect();
        for Vary { name, .. } in &self.vary {
            if given.contains(&name) {
                return Err(Failure::usage(format!("{name} is varied, so it cannot be set or varied again")));
            }
            given.push(name);
        }
        let cases: f64 = self.vary.iter().map(|vary| vary.values.len() as f64).product();
        if cases > MOST_CASES {
            return Err(Failure::usage(format!("--vary gives {} cases, and the limit is {MOST_CASES}", exact(cases))));
        }
        Ok(())
    }

    pub fn model(&self, base: &Model, case: u64) -> ecoc::Result<Model> {
        if self.vary.is_empty() {
            return Ok(base.clone());
        }
        let values = self.vary.iter().zip(self.values(case));
        base.with_all(&values.fold(Parameters::new(), |all, (vary, value)| all.set(&vary.name, value)))
    }

    /// A message about one case, which says which.
    pub fn about(&self, case: u64, message: &str) -> String {
        let values =
            self.vary.iter().zip(self.values(case)).map(|(vary, value)| format!("{}={}", vary.name, exact(value)));
        match values.collect::<Vec<_>>().join(", ") {
            values if values.is_empty() => message.into(),
            values => format!("{}\n  (with {values})", message.trim_end()),
        }
    }

    pub fn blame(&self, case: u64, error: Error) -> Error {
        if self.vary.is_empty() { error } else { Error::new(error.kind(), self.about(case, &error.to_string())) }
    }

    /// One table for all the cases, found in parallel, with the varied values as its first columns.
    pub fn table(&self, model: &Model, find: impl Fn(&Model) -> ecoc::Result<Table> + Sync) -> Outcome<Table> {
        let (mut all, progress) = (Table::new(self.names()), Progress::new(self.cases() as f64, self.cases() > 1));
        let work = |case: u64, emit: &mut Emit<_>| {
            let found = self.model(model, case).and_then(|own| {
                let mut table = find(&own)?;
                table.notes.extend(new_warnings(model, &own));
                Ok(table)
            });
            _ = emit((case, found.map_err(|error| self.blame(case, error))), 0);
        };
        let mut notes = Notes::default();
        let see = |(case, found): (u64, ecoc::Result<Table>)| {
            let (found, values) = (found?, self.values(case));
            // A case may have columns that another lacks.
            let mut place = |name: &String| {
                let known = all.columns[values.len()..].iter().position(|own| own == name).map(|at| at + values.len());
                all.columns.extend(known.is_none().then(|| name.clone()));
                known.unwrap_or(all.columns.len() - 1)
            };
            let places: Vec<usize> = found.columns.iter().map(&mut place).collect();
            for cells in found.rows {
                let mut row: Vec<Cell> = values.iter().map(|&value| value.into()).collect();
                row.resize(all.columns.len(), "".into());
                places.iter().zip(cells).for_each(|(&place, cell)| row[place] = cell);
                all.rows.push(row);
            }
            found.notes.iter().for_each(|text| notes.add(self, case, text));
            progress.advance(1);
            Ok(())
        };
        progress::show(&progress, || in_order(self.cases(), self.threads(), work, see))?;
        all.rows.iter_mut().for_each(|row| row.resize(all.columns.len(), "".into()));
        all.notes = notes.lines();
        Ok(all)
    }
}

/// A case's warnings, unless they are those that were shown when the model was loaded.
pub fn new_warnings(base: &Model, case: &Model) -> Option<String> {
    Some(case.warnings(false)).filter(|warnings| !warnings.is_empty() && *warnings != base.warnings(false))
}

/// What the cases had to say, without a thousand copies of it.
#[derive(Default)]
pub struct Notes {
    /// Each text, the same with its first case, and how many cases gave it.
    kept: Vec<(String, String, u64)>,
    left_out: u64,
    warnings_left_out: u64,
    /// The last case, and what it has said. A case that runs in several parts says the same in each.
    case: u64,
    said: Vec<String>,
}

impl Notes {
    const MOST: usize = 8;

    pub fn add(&mut self, sweep: &Sweep, case: u64, text: &str) {
        if std::mem::replace(&mut self.case, case) != case {
            self.said.clear();
        }
        if self.said.iter().any(|said| said == text) {
            return;
        }
        self.said.push(text.into());
        // Warnings have room of their own, so that mere notes cannot crowd them out.
        let is_warning = |text: &str| text.to_lowercase().contains("warning");
        let alike = self.kept.iter().filter(|note| is_warning(&note.0) == is_warning(text)).count();
        match self.kept.iter().position(|note| note.0 == text) {
            Some(index) => self.kept[index].2 += 1,
            None if alike < Self::MOST || sweep.cases() == 1 => {
                self.kept.push((text.into(), sweep.about(case, text), 1))
            }
            None if is_warning(text) => self.warnings_left_out += 1,
            None => self.left_out += 1,
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let line = |(text, first, cases): &(String, String, u64)| match cases {
            1 => first.clone(),
            _ => format!("{text}\n  (in {cases} cases)"),
        };
        let mut lines: Vec<String> = self.kept.iter().map(line).collect();
        for (count, what) in [(self.warnings_left_out, "warnings"), (self.left_out, "notes")] {
            lines.extend((count > 0).then(|| format!("{count} more {what} on single cases are not shown")));
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_give_the_decimals_that_were_meant() {
        let values = |text| vary(text).unwrap().values;
        assert_eq!(values("a=-0.1..0.4:6"), [-0.1, 0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(values("N=1e2..1e6:5:log"), [1e2, 1e3, 1e4, 1e5, 1e6]);
        assert_eq!(values("a=1..0")[3], 0.7);
        assert_eq!(values("a=0..0:3"), [0.0; 3]);
        assert_eq!(values("a=3, 1/4"), [3.0, 0.25]);
        for wrong in ["a", "a=", "a=0..1:0.1", "a=0..1:1", "a=0..1:3:log", "a=0..1:1e9", "a=1..2:3:4"] {
            assert!(vary(wrong).is_err(), "{wrong}");
        }
    }
}
