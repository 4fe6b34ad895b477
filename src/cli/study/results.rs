//! Turns a study's entries into its rows, fields and picture, whether they come from an engine or from a journal.

use super::journal::{Entry, RunRow};
use super::plan::Plan;
use super::tally::Tally;
use crate::cli::options::TableOptions;
use crate::cli::plot::PictureOptions;
use crate::cli::sweep::Notes;
use crate::cli::{Outcome, note, outputs};
use crate::output::fields::FieldsWriter;
use crate::output::file::OutputFile;
use crate::output::plot::pictures::{Case, StudyPicture, Subject};
use crate::output::table::TableWriter;
use ecoc::{Cell, Model, Table};
use std::io::Write;
use std::path::PathBuf;

/// Where a study's results go.
#[derive(clap::Args)]
pub struct ResultOptions {
    #[command(flatten)]
    table: TableOptions,
    /// Write the spatial state at each time, as CSV or, by the name's ending, as .npz
    #[arg(long, value_name = "FILE")]
    pub fields: Option<PathBuf>,
    #[command(flatten)]
    pub picture: PictureOptions,
}

/// A picture, with what has been gathered for its next case.
pub struct Canvas {
    pub picture: StudyPicture,
    model: Model,
    case: Case,
}

impl Canvas {
    pub fn new(options: &PictureOptions, plan: &Plan, model: &Model) -> Outcome<Option<Self>> {
        let subject = Subject {
            model,
            times: plan.time.times()?,
            varied: plan.sweep.varied(),
            replicates: plan.replicates,
            stops: plan.stop_when.is_some(),
        };
        Ok(options.start(subject)?.map(|picture| Self { picture, model: model.clone(), case: Case::default() }))
    }

    /// Adds the `index`th row of a case's first run.
    fn add(&mut self, plan: &Plan, row: &RunRow, index: usize) -> Outcome {
        let path = if plan.is_simulation() { &mut self.case.run } else { &mut self.case.limit };
        let path =
            path.get_or_insert_with(|| Table::new(std::iter::once("t").chain(plan.columns.iter().map(|own| &own[..]))));
        path.rows.push(std::iter::once(&row.time).chain(row.values).map(|&value| Cell::from(value)).collect());
        if let Some(fields) = row.fields.filter(|_| self.picture.needs_fields()) {
            if self.case.films.is_empty() {
                let model = plan.sweep.model(&self.model, row.run / plan.replicates)?;
                self.case.films.push(self.picture.film(if plan.replicates > 1 { "first run" } else { "" }, &model));
            }
            if self.case.films[0].wants(index) || row.stopped {
                self.case.films[0].add(row.time, fields);
            }
        }
        Ok(())
    }
}

pub struct Results<'a> {
    plan: &'a Plan,
    options: &'a ResultOptions,
    pub rows: TableWriter<OutputFile>,
    fields: Option<FieldsWriter>,
    canvas: Option<Canvas>,
    /// Of the case under way, if the rows or the picture need it.
    tally: Option<Tally>,
    notes: Notes,
    /// The run that rows were last seen of, how many, and its keys.
    run: Option<u64>,
    seen: usize,
    keys: Vec<f64>,
    times: usize,
}

impl<'a> Results<'a> {
    pub fn new(plan: &'a Plan, options: &'a ResultOptions, canvas: Option<Canvas>) -> Outcome<Self> {
        let is_ensemble = plan.replicates > 1 || plan.stop_when.is_some();
        let tally = (plan.summary || canvas.is_some() && is_ensemble).then(|| Tally::new(plan)).transpose()?;
        let columns = match &tally {
            Some(tally) if plan.summary => [plan.sweep.names(), tally.table().columns].concat(),
            _ => {
                [plan.keys(), plan.columns.clone(), plan.stop_when.iter().map(|_| "stopped".into()).collect()].concat()
            }
        };
        let fields = options.fields.as_deref().map(|path| {
            outputs::create_at(path).map(|file| FieldsWriter::new(file, path, plan.keys(), plan.states.clone()))
        });
        let out = outputs::create(&outputs::main_target())?;
        let format = options.table.format_for(&out);
        Ok(Self {
            plan,
            options,
            fields: fields.transpose()?,
            rows: TableWriter::new(out, format, &columns),
            canvas,
            tally,
            notes: Notes::default(),
            run: None,
            seen: 0,
            keys: Vec::new(),
            times: plan.time.times()?.rows(),
        })
    }

    pub fn see(&mut self, entry: Entry) -> Outcome {
        match entry {
            Entry::Row(row) => self.row(&row),
            Entry::Summary { case, replicates, encoded } => {
                let Some(tally) = &mut self.tally else { return Ok(()) };
                tally.summary.merge_encoded(encoded)?;
                tally.replicates += replicates;
                if tally.replicates == self.plan.replicates { self.end_case(case) } else { Ok(()) }
            }
            Entry::Note { case, text } => {
                self.notes.add(&self.plan.sweep, case, text);
                Ok(())
            }
        }
    }

    fn row(&mut self, row: &RunRow) -> Outcome {
        let plan = self.plan;
        let (case, replicate) = (row.run / plan.replicates, row.run % plan.replicates + 1);
        if self.run.replace(row.run) != Some(row.run) {
            (self.seen, self.keys) = (0, plan.sweep.values(case));
            self.keys.extend(plan.is_simulation().then_some(replicate as f64));
        }
        if let Some((writer, fields)) = self.fields.as_mut().zip(row.fields) {
            writer.write(&[&self.keys[..], &[row.time]].concat(), fields)?;
        }
        if let Some(canvas) = self.canvas.as_mut().filter(|_| replicate == 1) {
            canvas.add(plan, row, self.seen)?;
        }
        self.seen += 1;
        if plan.summary {
            return Ok(());
        }
        self.rows.numbers(&self.keys).numbers(&[row.time]).numbers(row.values);
        self.rows.numbers(plan.stop_when.as_ref().map(|_| row.stopped.into()).as_slice()).end_row()?;
        let is_last = row.stopped || self.seen == self.times;
        self.tally.iter_mut().try_for_each(|tally| tally.add(row, is_last))?;
        if is_last && replicate == plan.replicates { self.end_case(case) } else { Ok(()) }
    }

    fn end_case(&mut self, case: u64) -> Outcome {
        let table = self.write_summary(case)?;
        if let Some(canvas) = &mut self.canvas {
            canvas.picture.add(Case {
                values: self.plan.sweep.values(case),
                ensemble: table.filter(|_| self.plan.replicates > 1 || self.plan.stop_when.is_some()),
                survival: self.tally.as_ref().map(Tally::survival).unwrap_or_default(),
                ..std::mem::take(&mut canvas.case)
            });
        }
        if self.tally.take().is_some() {
            self.tally = Some(Tally::new(self.plan)?);
        }
        Ok(())
    }

    /// The case's summary so far, which is written if the rows are summaries.
    fn write_summary(&mut self, case: u64) -> Outcome<Option<Table>> {
        let Some(table) = self.tally.as_ref().map(Tally::table) else { return Ok(None) };
        table.notes.iter().for_each(|text| self.notes.add(&self.plan.sweep, case, text));
        if self.plan.summary {
            let values = self.plan.sweep.values(case);
            table.rows.iter().try_for_each(|row| self.rows.numbers(&values).cells(row).end_row())?;
        }
        Ok(Some(table))
    }

    /// Writes out what there is of a study that ends early in `case`, and gives the replicates of a last summary
    /// that is short of some.
    pub fn cut_short(&mut self, case: u64) -> Outcome<Option<u64>> {
        let replicates =
            self.tally.as_ref().map(|tally| tally.replicates).filter(|&some| self.plan.summary && some > 0);
        if replicates.is_some() {
            self.write_summary(case)?;
        }
        self.rows.out.flush()?;
        Ok(replicates)
    }

    pub fn finish(self) -> Outcome {
        outputs::finish(self.rows.out)?;
        self.fields.map_or(Ok(()), |fields| outputs::finish(fields.finish()?))?;
        self.notes.lines().iter().for_each(|text| note(text));
        self.canvas.map_or(Ok(()), |canvas| self.options.picture.finish(&canvas.picture))
    }
}
