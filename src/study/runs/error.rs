//! What can be wrong with a stored study: a journal to resume from, or the parts to merge.

use super::shard::Shard;
use crate::error::advice::Setting;
use crate::error::{Error, ErrorKind, Fault};
use serde_json::Value;
use std::path::PathBuf;

/// So many of the missing shards are named.
pub const MOST_NAMED: usize = 20;

#[derive(Debug, thiserror::Error)]
pub enum StoredStudyError {
    #[error("{} {fault}", path.display())]
    BadJournal { path: PathBuf, fault: JournalFault },
    #[error("{} is of another study: {difference}. To start afresh, leave out {}", path.display(), Setting::Resume)]
    JournalOfAnotherStudy { path: PathBuf, difference: StudyDifference },
    #[error("{} is from another study than {}: {difference}", path.display(), first.display())]
    PartOfAnotherStudy { path: PathBuf, first: PathBuf, difference: StudyDifference },
    #[error("{} is unfinished or damaged; run shard {shard} again with {}", path.display(), Setting::Resume)]
    UnfinishedPart { path: PathBuf, shard: Shard },
    #[error("shard {shard} is given twice, as {} and {}", one.display(), other.display())]
    ShardGivenTwice { shard: Shard, one: PathBuf, other: PathBuf },
    #[error("shard {shard} is missing")]
    ShardMissing { shard: Shard },
    #[error("{missing} of the {of} shards are missing: {}", some_of(named, *missing))]
    ShardsMissing { missing: u64, of: u64, named: Vec<u64> },
    #[error("a picture needs {file} and its data, as the shards had them:\n{cause}")]
    ModelNotFound { file: String, cause: Error },
}

impl Fault for StoredStudyError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}

/// Each is the end of a sentence that starts with the file's name.
#[derive(Debug, thiserror::Error)]
pub enum JournalFault {
    #[error("cannot be read: {cause}")]
    Unreadable { cause: String },
    #[error("is not a file")]
    NotAFile,
    #[error("is not a part of a study; parts are written by {}", Setting::Shard)]
    NotAJournal,
    #[error("is in format {version}, which needs a later release of ecoc")]
    LaterFormat { version: u64 },
    #[error("is damaged")]
    Damaged,
}

impl From<std::io::Error> for JournalFault {
    fn from(error: std::io::Error) -> Self {
        Self::Unreadable { cause: error.to_string() }
    }
}

/// How a stored study is not the one that was expected.
#[derive(Debug, thiserror::Error)]
pub enum StudyDifference {
    #[error("the model's text differs")]
    ModelText,
    #[error("the model's data files differ")]
    DataFiles,
    #[error("it keeps other fields, as {}, {} or {} differ", Setting::Fields, Setting::KeepFields, Setting::Plot)]
    KeptFields,
    #[error("it was made by ecoc {}, not {}", unquoted(found), unquoted(expected))]
    Release { found: Value, expected: Value },
    /// Any other key of the header.
    #[error("it has {key} {}, not {}", as_setting(found), as_setting(expected))]
    Key { key: String, found: Value, expected: Value },
    #[error("it is shard {found}, not {expected}")]
    Shard { found: Shard, expected: Shard },
    #[error("it is one of {found}, not {expected}")]
    ShardCount { found: u64, expected: u64 },
}

fn unquoted(value: &Value) -> String {
    value.to_string().replace('"', "")
}

fn as_setting(value: &Value) -> String {
    unquoted(value).replace("null", "unset")
}

/// The first few of `all` numbers.
fn some_of(named: &[u64], all: u64) -> String {
    let more = if all > named.len() as u64 { ", …" } else { "" };
    named.iter().map(u64::to_string).collect::<Vec<_>>().join(", ") + more
}
