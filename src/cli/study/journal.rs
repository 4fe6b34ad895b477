//! A study's results as they came, from which every output can be made again. A shard's part is one, and so is the
//! file that `--resume` reads. `docs/studies.md` gives the layout.

use super::plan::{Plan, Shard};
use super::stored;
use crate::cli::{Failure, Outcome};
use crate::output::file::{OutputFile, short};
use ecoc::Fields;
use rawzip::Crc32;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

const MAGIC: &str = "ecoc-part ";
const FORMAT_VERSION: u64 = 1;

const ROW: f64 = 1.0;
const SUMMARY: f64 = 2.0;
const NOTE: f64 = 3.0;
const MARK: f64 = 4.0;

/// One run at one time.
#[derive(Clone, Copy)]
pub struct RunRow<'a> {
    pub run: u64,
    pub time: f64,
    pub stopped: bool,
    pub values: &'a [f64],
    pub fields: Option<&'a Fields>,
}

#[derive(Clone, Copy)]
pub enum Entry<'a> {
    Row(RunRow<'a>),
    /// An encoded summary of the next so many replicates of a case.
    Summary {
        case: u64,
        replicates: u64,
        encoded: &'a [f64],
    },
    Note {
        case: u64,
        text: &'a str,
    },
}

pub struct Writer {
    pub file: OutputFile,
    /// Of everything since the last mark.
    checksum: Crc32,
    bytes: Vec<u8>,
}

impl Writer {
    pub fn start(file: OutputFile, plan: &Plan, shard: Shard) -> io::Result<Self> {
        let (mut writer, header) = (Self::go_on(file), format!("{MAGIC}{FORMAT_VERSION}\n{}\n", plan.to_json(shard)));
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
                let fields = fields.map(stored::encode).transpose()?.unwrap_or_default();
                self.record(ROW, &[&[run as f64, time, stopped.into()], values, &fields])
            }
            Entry::Summary { case, replicates, encoded } => {
                self.record(SUMMARY, &[&[case as f64, replicates as f64], encoded])
            }
            Entry::Note { case, text } => {
                self.record(NOTE, &[&[case as f64], &text.bytes().map(f64::from).collect::<Vec<_>>()])
            }
        }
    }

    /// Says that every run before `next` is complete.
    pub fn mark(&mut self, next: u64) -> io::Result<()> {
        self.checksum.update(&[MARK, 2.0, next as f64].map(f64::to_le_bytes).concat());
        self.record(MARK, &[&[next as f64, self.checksum.checksum().into()]])?;
        self.checksum = Crc32::new();
        Ok(())
    }

    fn record(&mut self, kind: f64, parts: &[&[f64]]) -> io::Result<()> {
        let length: usize = parts.iter().map(|part| part.len()).sum();
        self.bytes.clear();
        for part in [&[kind, length as f64][..]].iter().chain(parts) {
            self.bytes.extend(part.iter().flat_map(|number| number.to_le_bytes()));
        }
        self.checksum.update(&self.bytes);
        self.file.write_all(&self.bytes)
    }
}

/// A journal that has been read through once.
pub struct Journal {
    pub path: PathBuf,
    pub plan: Plan,
    pub shard: Shard,
    /// The first run that it does not hold.
    pub next: u64,
    /// Its length up to its last sound mark.
    pub sound_bytes: u64,
}

impl Journal {
    pub fn open(path: &Path) -> Outcome<Self> {
        let fault = |cause: String| Failure::run(format!("{} {cause}", short(path).display()));
        let (mut reader, header) = Reader::open(path).map_err(fault)?;
        let (plan, shard) = header;
        let mut last_mark = None;
        while let Some(checksum) = reader.next_record().map_err(|error| fault(format!("cannot be read: {error}")))? {
            if let [MARK, _, next, recorded] = reader.record[..] {
                if recorded != f64::from(checksum) {
                    break;
                }
                last_mark = Some((next as u64, reader.position));
            }
        }
        let runs = plan.runs(shard);
        let last_mark = last_mark.filter(|mark| (runs.start..=runs.end).contains(&mark.0));
        let (next, sound_bytes) = last_mark.ok_or_else(|| fault("is damaged".into()))?;
        Ok(Self { path: path.into(), plan, shard, next, sound_bytes })
    }

    pub fn is_complete(&self) -> bool {
        self.next == self.plan.runs(self.shard).end
    }

    pub fn replay(&self, mut see: impl FnMut(Entry) -> Outcome) -> Outcome {
        let fault = |cause: String| Failure::run(format!("{} {cause}", short(&self.path).display()));
        let (damaged, (mut reader, _)) = (|| fault("is damaged".into()), Reader::open(&self.path).map_err(fault)?);
        while reader.position < self.sound_bytes {
            reader.next_record().ok().flatten().ok_or_else(damaged)?;
            match reader.record[..] {
                [ROW, _, run, time, stopped, ref rest @ ..] => {
                    let (values, fields) = rest.split_at_checked(self.plan.columns.len()).ok_or_else(damaged)?;
                    let fields =
                        if fields.is_empty() { None } else { Some(stored::decode(fields).ok_or_else(damaged)?) };
                    let (run, stopped) = (run as u64, stopped != 0.0);
                    see(Entry::Row(RunRow { run, time, stopped, values, fields: fields.as_ref() }))?;
                }
                [SUMMARY, _, case, replicates, ref encoded @ ..] => {
                    see(Entry::Summary { case: case as u64, replicates: replicates as u64, encoded })?;
                }
                [NOTE, _, case, ref text @ ..] => {
                    let bytes: Vec<u8> = text.iter().map(|&byte| byte as u8).collect();
                    see(Entry::Note { case: case as u64, text: &String::from_utf8_lossy(&bytes) })?;
                }
                [MARK, ..] => {}
                _ => return Err(damaged()),
            }
        }
        Ok(())
    }
}

struct Reader {
    file: BufReader<File>,
    size: u64,
    position: u64,
    checksum: Crc32,
    bytes: Vec<u8>,
    /// The last one read, from its kind and length on.
    record: Vec<f64>,
}

impl Reader {
    /// An error is the end of a sentence that starts with the file's name.
    fn open(path: &Path) -> Result<(Self, (Plan, Shard)), String> {
        let unreadable = |error: io::Error| format!("cannot be read: {error}");
        let size =
            Some(path.metadata().map_err(unreadable)?).filter(|found| found.is_file()).ok_or("is not a file")?.len();
        let (mut file, mut header) =
            (BufReader::with_capacity(1 << 16, File::open(path).map_err(unreadable)?), Vec::new());
        (&mut file).take(32).read_until(b'\n', &mut header).map_err(unreadable)?;
        let version =
            String::from_utf8_lossy(&header).strip_prefix(MAGIC).and_then(|rest| rest.trim().parse::<u64>().ok());
        match version.ok_or("is not a part of a study; parts are written by --shard")? {
            FORMAT_VERSION => {}
            version => return Err(format!("is in format {version}, which needs a later release of ecoc")),
        }
        let start = header.len();
        file.read_until(b'\n', &mut header).map_err(unreadable)?;
        let plan = serde_json::from_slice(&header[start..])
            .ok()
            .and_then(|json| Plan::from_json(&json))
            .ok_or("is damaged")?;
        let mut checksum = Crc32::new();
        checksum.update(&header);
        Ok((Self { file, size, position: header.len() as u64, checksum, bytes: Vec::new(), record: Vec::new() }, plan))
    }

    /// Gives the checksum that the record should end with if it is a mark, or None if there is no whole record.
    fn next_record(&mut self) -> io::Result<Option<u32>> {
        self.record.clear();
        let all_but_last = self.read(2.0)? && self.read(self.record[1] - 1.0)?;
        let checksum = self.checksum.checksum();
        let whole = all_but_last && self.read(1.0)?;
        if whole && self.record[0] == MARK {
            self.checksum = Crc32::new();
        }
        Ok(whole.then_some(checksum))
    }

    fn read(&mut self, numbers: f64) -> io::Result<bool> {
        if !(0.0..=self.size.saturating_sub(self.position) as f64 / 8.0).contains(&numbers) {
            return Ok(false);
        }
        self.bytes.resize(8 * numbers as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        self.position += self.bytes.len() as u64;
        self.checksum.update(&self.bytes);
        self.record.extend(self.bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)));
        Ok(true)
    }
}
