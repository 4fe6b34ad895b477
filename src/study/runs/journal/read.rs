//! Reading a journal: once to find how much of it is sound, and again to replay that.

use super::fields;
use super::format::{FORMAT_VERSION, MAGIC, MARK, NOTE, ROW, SUMMARY, numbers_as_bytes};
use crate::error::{Error, Result};
use crate::output::target::short;
use crate::study::runs::entry::{Entry, RunRow};
use crate::study::runs::error::{JournalFault, StoredStudyError};
use crate::study::runs::plan::StudyPlan;
use crate::study::runs::shard::Shard;
use rawzip::Crc32;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

const BUFFER_BYTES: usize = 1 << 16;
/// Room for the magic word and any version. Some other file may have no line break at all.
const MOST_FIRST_LINE_BYTES: u64 = 32;

/// The finished runs of a [`Study`](crate::Study) that was interrupted or killed, from which it can be resumed.
#[derive(Clone, Debug)]
pub struct Journal {
    pub(in crate::study::runs) path: PathBuf,
    pub(in crate::study::runs) plan: StudyPlan,
    pub(in crate::study::runs) shard: Shard,
    /// The first run that it does not hold.
    pub(in crate::study::runs) next_run: u64,
    /// Its length up to its last sound mark.
    pub(in crate::study::runs) sound_bytes: u64,
}

impl Journal {
    /// The seed that its simulations had, and that the rest must have too. None for solutions.
    pub fn seed(&self) -> Option<u64> {
        self.plan.seed
    }

    /// Reads the file through once.
    pub(in crate::study::runs) fn open(path: &Path) -> Result<Self> {
        Self::scan(path).map_err(|fault| bad_journal(path, fault))
    }

    fn scan(path: &Path) -> std::result::Result<Self, JournalFault> {
        let mut reader = RecordReader::open(path)?;
        let (plan, shard) = reader.read_header()?;
        let mut last_mark = None;
        let mut sound_bytes = 0;
        while let Some(checksum) = reader.next_record()? {
            if let [MARK, _length, next_run, recorded] = reader.record[..] {
                if recorded != f64::from(checksum) {
                    break;
                }
                last_mark = Some(next_run as u64);
                sound_bytes = reader.position;
            }
        }

        let runs = plan.runs(shard);
        let next_run = last_mark.filter(|run| (runs.start..=runs.end).contains(run)).ok_or(JournalFault::Damaged)?;
        Ok(Self { path: path.into(), plan, shard, next_run, sound_bytes })
    }

    pub(in crate::study::runs) fn is_empty(&self) -> bool {
        self.next_run == self.plan.runs(self.shard).start
    }

    pub(in crate::study::runs) fn is_complete(&self) -> bool {
        self.next_run == self.plan.runs(self.shard).end
    }

    /// Shows each entry up to the last sound mark.
    pub(in crate::study::runs) fn replay(&self, see: &mut dyn FnMut(Entry) -> Result<()>) -> Result<()> {
        let bad = |fault| bad_journal(&self.path, fault);
        let damaged = || bad(JournalFault::Damaged);
        let mut reader = RecordReader::open(&self.path).map_err(bad)?;
        reader.read_header().map_err(bad)?;
        while reader.position < self.sound_bytes {
            reader.next_record().ok().flatten().ok_or_else(damaged)?;
            match reader.record[..] {
                [ROW, _length, run, time, stopped, ref rest @ ..] => {
                    let (values, stored) = rest.split_at_checked(self.plan.columns.len()).ok_or_else(damaged)?;
                    let fields =
                        if stored.is_empty() { None } else { Some(fields::decode(stored).ok_or_else(damaged)?) };
                    let row =
                        RunRow { run: run as u64, time, stopped: stopped != 0.0, values, fields: fields.as_ref() };
                    see(Entry::Row(row))?;
                }
                [SUMMARY, _length, case, replicates, ref encoded @ ..] => {
                    see(Entry::Summary { case: case as u64, replicates: replicates as u64, encoded })?;
                }
                [NOTE, _length, case, ref text @ ..] => {
                    see(Entry::Note { case: case as u64, text: &String::from_utf8_lossy(&numbers_as_bytes(text)) })?;
                }
                [MARK, ..] => {}
                _ => return Err(damaged()),
            }
        }
        Ok(())
    }
}

fn bad_journal(path: &Path, fault: JournalFault) -> Error {
    StoredStudyError::BadJournal { path: short(path).to_owned(), fault }.into()
}

/// Reads a journal's header and then its records, and never more than the file holds, whatever a record claims.
struct RecordReader {
    file: BufReader<File>,
    size: u64,
    position: u64,
    /// Of everything since the last mark.
    checksum: Crc32,
    /// Room for reading, kept to save allocating it.
    bytes: Vec<u8>,
    /// The last one read, from its kind and length on.
    record: Vec<f64>,
}

impl RecordReader {
    fn open(path: &Path) -> std::result::Result<Self, JournalFault> {
        let found = path.metadata()?;
        if !found.is_file() {
            return Err(JournalFault::NotAFile);
        }
        Ok(Self {
            file: BufReader::with_capacity(BUFFER_BYTES, File::open(path)?),
            size: found.len(),
            position: 0,
            checksum: Crc32::new(),
            bytes: Vec::new(),
            record: Vec::new(),
        })
    }

    fn read_header(&mut self) -> std::result::Result<(StudyPlan, Shard), JournalFault> {
        let mut header = Vec::new();
        (&mut self.file).take(MOST_FIRST_LINE_BYTES).read_until(b'\n', &mut header)?;
        let version = version_in(&String::from_utf8_lossy(&header)).ok_or(JournalFault::NotAJournal)?;
        if version != FORMAT_VERSION {
            return Err(JournalFault::LaterFormat { version });
        }

        let second_line = header.len();
        self.file.read_until(b'\n', &mut header)?;
        self.position = header.len() as u64;
        self.checksum.update(&header);
        let json = serde_json::from_slice(&header[second_line..]).map_err(|_| JournalFault::Damaged)?;
        StudyPlan::from_json(&json).ok_or(JournalFault::Damaged)
    }

    /// Gives the checksum that the record should end with if it is a mark, or None if there is no whole record.
    fn next_record(&mut self) -> io::Result<Option<u32>> {
        self.record.clear();
        if !self.read_numbers(2.0)? {
            return Ok(None);
        }
        let kind = self.record[0];
        let length = self.record[1];

        // A mark's checksum is of all before its last number.
        if !self.read_numbers(length - 1.0)? {
            return Ok(None);
        }
        let checksum = self.checksum.checksum();
        if !self.read_numbers(1.0)? {
            return Ok(None);
        }
        if kind == MARK {
            self.checksum = Crc32::new();
        }
        Ok(Some(checksum))
    }

    /// Adds so many numbers to the record, or gives false if there are not. A damaged count may be any double.
    fn read_numbers(&mut self, count: f64) -> io::Result<bool> {
        let numbers_left = self.size.saturating_sub(self.position) as f64 / size_of::<f64>() as f64;
        if !(0.0..=numbers_left).contains(&count) {
            return Ok(false);
        }
        self.bytes.resize(size_of::<f64>() * count as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        self.position += self.bytes.len() as u64;
        self.checksum.update(&self.bytes);
        let (numbers, _) = self.bytes.as_chunks();
        self.record.extend(numbers.iter().map(|&bytes| f64::from_le_bytes(bytes)));
        Ok(true)
    }
}

fn version_in(first_line: &str) -> Option<u64> {
    first_line.strip_prefix(MAGIC)?.trim().parse().ok()
}
