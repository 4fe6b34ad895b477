//! Writing a journal.

use super::fields;
use super::format::{FORMAT_VERSION, MAGIC, MARK, NOTE, ROW, SUMMARY, text_as_numbers};
use crate::output::file::OutputFile;
use crate::study::runs::entry::{Entry, RunRow};
use crate::study::runs::plan::StudyPlan;
use crate::study::runs::shard::Shard;
use rawzip::Crc32;
use std::io::{self, Write};

/// A mark holds the next run and a checksum.
const MARK_LENGTH: f64 = 2.0;

pub struct JournalWriter {
    pub file: OutputFile,
    /// Of everything since the last mark.
    checksum: Crc32,
    /// Room for one record, kept to save allocating it.
    bytes: Vec<u8>,
}

impl JournalWriter {
    /// Writes the header, and a first mark to vouch for it.
    pub fn start(file: OutputFile, plan: &StudyPlan, shard: Shard) -> io::Result<Self> {
        let mut writer = Self::go_on(file);
        let header = format!("{MAGIC}{FORMAT_VERSION}\n{}\n", plan.to_json(shard));
        writer.checksum.update(header.as_bytes());
        writer.file.write_all(header.as_bytes())?;
        writer.mark(plan.runs(shard).start)?;
        writer.file.flush()?;
        Ok(writer)
    }

    /// `file` has to end with a mark.
    pub fn go_on(file: OutputFile) -> Self {
        Self { file, checksum: Crc32::new(), bytes: Vec::new() }
    }

    pub fn write(&mut self, entry: Entry) -> io::Result<()> {
        match entry {
            Entry::Row(RunRow { run, time, stopped, values, fields }) => {
                let fields = fields.map(fields::encode).unwrap_or_default();
                self.record(ROW, &[&[run as f64, time, stopped.into()], values, &fields])
            }
            Entry::Summary { case, replicates, encoded } => {
                self.record(SUMMARY, &[&[case as f64, replicates as f64], encoded])
            }
            Entry::Note { case, text } => {
                let text: Vec<f64> = text_as_numbers(text).collect();
                self.record(NOTE, &[&[case as f64], &text])
            }
        }
    }

    /// Says that every run before `next_run` is complete.
    pub fn mark(&mut self, next_run: u64) -> io::Result<()> {
        // The checksum covers the mark itself, up to the number that holds it.
        for number in [MARK, MARK_LENGTH, next_run as f64] {
            self.checksum.update(&number.to_le_bytes());
        }
        let checksum = self.checksum.checksum();
        self.record(MARK, &[&[next_run as f64, checksum.into()]])?;
        self.checksum = Crc32::new();
        Ok(())
    }

    /// Writes one record, whose numbers are these lists one after another.
    fn record(&mut self, kind: f64, lists: &[&[f64]]) -> io::Result<()> {
        let length: usize = lists.iter().map(|list| list.len()).sum();
        self.bytes.clear();
        self.bytes.extend(kind.to_le_bytes());
        self.bytes.extend((length as f64).to_le_bytes());
        for list in lists {
            self.bytes.extend(list.iter().flat_map(|number| number.to_le_bytes()));
        }
        self.checksum.update(&self.bytes);
        self.file.write_all(&self.bytes)
    }
}
