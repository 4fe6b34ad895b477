//! Turns a study's entries into its rows, fields and picture, whether they come from a run or from a journal.

use super::case_picture::PictureCollector;
use super::case_summary::CaseSummary;
use super::entry::{Entry, RunRow};
use super::plan::StudyPlan;
use crate::error::Result;
use crate::output::fields::FieldsWriter;
use crate::output::file::OutputFile;
use crate::output::outputs::{Outputs, default_format};
use crate::output::table::{TableFormat, TableWriter};
use crate::results::{Cell, Table};
use crate::study::notes::CaseNotes;
use crate::study::results::StudyResults;
use std::io::{self, Write};

/// Where a study's rows and fields go.
#[derive(Clone, Copy)]
pub enum Destination<'a> {
    /// The rows are gathered in a table.
    Memory,
    Files {
        outputs: &'a Outputs,
        format: Option<TableFormat>,
    },
}

impl<'a> Destination<'a> {
    pub fn outputs(self) -> Option<&'a Outputs> {
        match self {
            Self::Memory => None,
            Self::Files { outputs, .. } => Some(outputs),
        }
    }

    pub fn takes_fields(self) -> bool {
        self.outputs().and_then(Outputs::fields_path).is_some()
    }
}

pub struct Collector<'a> {
    plan: &'a StudyPlan,
    rows: RowSink<'a>,
    picture: Option<PictureCollector>,
    /// Of the case under way, if the rows or the picture need it.
    summary: Option<CaseSummary>,
    notes: CaseNotes,
    /// The run that rows were last seen of, and how many.
    run: Option<u64>,
    rows_seen: usize,
    /// That run's varied values, and in a simulation its replicate.
    run_keys: Vec<f64>,
}

impl<'a> Collector<'a> {
    pub fn new(plan: &'a StudyPlan, destination: Destination<'a>, picture: Option<PictureCollector>) -> Result<Self> {
        let needs_summary = plan.summary || (picture.is_some() && plan.is_ensemble());
        let summary = if needs_summary { Some(CaseSummary::new(plan)?) } else { None };
        let header = match &summary {
            Some(summary) if plan.summary => [plan.sweep.names(), summary.table().columns].concat(),
            _ => header_of_runs(plan),
        };
        Ok(Self {
            plan,
            rows: RowSink::new(plan, destination, header)?,
            picture,
            summary,
            notes: CaseNotes::new(plan.sweep.cases()),
            run: None,
            rows_seen: 0,
            run_keys: Vec::new(),
        })
    }

    /// What the rows are written to, unless they are kept in memory.
    pub fn file(&self) -> Option<&OutputFile> {
        match &self.rows {
            RowSink::Memory(_) => None,
            RowSink::Files(files) => Some(&files.rows.out),
        }
    }

    pub fn see(&mut self, entry: Entry) -> Result<()> {
        match entry {
            Entry::Row(row) => self.see_row(&row)?,
            Entry::Summary { case, replicates, encoded } => {
                let Some(summary) = &mut self.summary else { return Ok(()) };
                summary.merge(replicates, encoded)?;
                if summary.replicates() == self.plan.replicates {
                    self.end_case(case)?;
                }
            }
            Entry::Note { case, text } => self.notes.add(case, &self.plan.sweep.case_values(case), text),
        }
        Ok(())
    }

    fn see_row(&mut self, row: &RunRow) -> Result<()> {
        let plan = self.plan;
        let case = plan.case_of(row.run);
        let replicate = plan.replicate_of(row.run);
        if self.run != Some(row.run) {
            self.run = Some(row.run);
            self.rows_seen = 0;
            self.run_keys = plan.sweep.values(case);
            if plan.is_simulation() {
                self.run_keys.push(replicate as f64);
            }
        }

        self.rows.write_fields(&self.run_keys, row)?;
        if let Some(picture) = &mut self.picture
            && replicate == 1
        {
            picture.add_row(plan, row, self.rows_seen)?;
        }
        self.rows_seen += 1;
        // A summary's runs come as entries of their own, and its rows were only for the fields and the picture.
        if plan.summary {
            return Ok(());
        }

        let stopped = [f64::from(row.stopped)];
        let last_column: &[f64] = if plan.stop_when.is_some() { &stopped } else { &[] };
        self.rows.write(&[&self.run_keys, &[row.time], row.values, last_column], &[])?;

        let ends_run = row.stopped || self.rows_seen == plan.times.rows();
        if let Some(summary) = &mut self.summary {
            summary.add_row(row);
            if ends_run {
                summary.end_run()?;
            }
        }
        if ends_run && replicate == plan.replicates {
            self.end_case(case)?;
        }
        Ok(())
    }

    fn end_case(&mut self, case: u64) -> Result<()> {
        let table = self.write_summary(case)?;
        if let Some(picture) = &mut self.picture {
            let ensemble = if self.plan.is_ensemble() { table } else { None };
            let survival = self.summary.as_ref().map(CaseSummary::survival).unwrap_or_default();
            picture.end_case(self.plan.sweep.values(case), ensemble, survival);
        }
        // The old one is dropped first, as each may be large.
        if self.summary.take().is_some() {
            self.summary = Some(CaseSummary::new(self.plan)?);
        }
        Ok(())
    }

    /// The case's summary so far, which is written if the rows are summaries.
    fn write_summary(&mut self, case: u64) -> Result<Option<Table>> {
        let Some(table) = self.summary.as_ref().map(CaseSummary::table) else { return Ok(None) };
        for text in &table.notes {
            self.notes.add(case, &self.plan.sweep.case_values(case), text);
        }
        if self.plan.summary {
            let values = self.plan.sweep.values(case);
            for row in &table.rows {
                self.rows.write(&[&values], row)?;
            }
        }
        Ok(Some(table))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        match &mut self.rows {
            RowSink::Memory(_) => Ok(()),
            RowSink::Files(files) => files.rows.out.flush(),
        }
    }

    /// Writes out what there is of a study that ends early in `case`. If the last summary is short of some
    /// replicates, it gives how many that has.
    pub fn cut_short(&mut self, case: u64) -> Result<Option<u64>> {
        let replicates = self.summary.as_ref().map_or(0, CaseSummary::replicates);
        let has_short_summary = self.plan.summary && replicates > 0;
        if has_short_summary {
            self.write_summary(case)?;
        }
        self.flush()?;
        Ok(has_short_summary.then_some(replicates))
    }

    /// The results have no count of events yet.
    pub fn finish(self) -> Result<StudyResults> {
        let mut table = self.rows.finish()?;
        table.notes = self.notes.lines();
        Ok(StudyResults { table, picture: self.picture.map(PictureCollector::finish), ..StudyResults::default() })
    }
}

fn header_of_runs(plan: &StudyPlan) -> Vec<String> {
    let mut header = plan.keys();
    header.extend_from_slice(&plan.columns);
    if plan.stop_when.is_some() {
        header.push("stopped".into());
    }
    header
}

/// A [`Destination`] that has been opened.
enum RowSink<'a> {
    Memory(Table),
    Files(Box<OpenFiles<'a>>),
}

struct OpenFiles<'a> {
    outputs: &'a Outputs,
    rows: TableWriter<OutputFile>,
    fields: Option<FieldsWriter>,
}

impl<'a> RowSink<'a> {
    fn new(plan: &StudyPlan, destination: Destination<'a>, header: Vec<String>) -> Result<Self> {
        let Destination::Files { outputs, format } = destination else { return Ok(Self::Memory(Table::new(header))) };
        let out = outputs.create(outputs.main())?;
        let format = format.unwrap_or_else(|| default_format(&out));
        let fields = match outputs.fields_path() {
            Some(path) => Some(FieldsWriter::new(outputs.create_at(path)?, path, plan.keys(), plan.states.clone())),
            None => None,
        };
        Ok(Self::Files(Box::new(OpenFiles { outputs, rows: TableWriter::new(out, format, &header), fields })))
    }

    /// One row: these lists of numbers one after another, and then the cells.
    fn write(&mut self, numbers: &[&[f64]], cells: &[Cell]) -> io::Result<()> {
        match self {
            Self::Memory(table) => {
                let numbers = numbers.iter().copied().flatten().map(|&number| Cell::from(number));
                table.rows.push(numbers.chain(cells.iter().cloned()).collect());
                Ok(())
            }
            Self::Files(files) => {
                for list in numbers {
                    files.rows.numbers(list);
                }
                files.rows.cells(cells).end_row()
            }
        }
    }

    /// Writes a row's spatial state, if it has one and there is a file for it.
    fn write_fields(&mut self, run_keys: &[f64], row: &RunRow) -> io::Result<()> {
        if let Self::Files(files) = self
            && let Some(writer) = &mut files.fields
            && let Some(fields) = row.fields
        {
            writer.write(&[run_keys, &[row.time]].concat(), fields)?;
        }
        Ok(())
    }

    /// The rows that were kept in memory, or an empty table.
    fn finish(self) -> Result<Table> {
        match self {
            Self::Memory(table) => Ok(table),
            Self::Files(files) => {
                let OpenFiles { outputs, rows, fields } = *files;
                outputs.finish(rows.out)?;
                if let Some(fields) = fields {
                    outputs.finish(fields.finish()?)?;
                }
                Ok(Table::default())
            }
        }
    }
}
