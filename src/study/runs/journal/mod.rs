//! A study's entries as they came, from which every result can be made again. A shard's part is a journal, and so is the
//! file that a study is resumed from. `docs/studies.md` gives the layout.
//!
//! After two lines of header come records of doubles. From time to time a mark says which runs are complete, with a
//! checksum of all since the mark before. A journal is trusted up to its last sound mark, so one that was cut off at
//! any byte is still of use.

mod fields;
mod format;
mod read;
mod write;

pub use read::Journal;
pub use write::JournalWriter;
