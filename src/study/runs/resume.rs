//! Finding an earlier run's journal, and going on with it or setting it aside.

use super::error::{StoredStudyError, StudyDifference};
use super::journal::{Journal, JournalWriter};
use super::plan::StudyPlan;
use super::shard::Shard;
use crate::error::Result;
use crate::error::advice::Setting;
use crate::output::file::OutputFile;
use crate::output::outputs::Outputs;
use crate::output::target::{Sibling, Target, short};
use crate::study::error::StudyError;
use crate::study::monitor::Monitor;
use std::path::Path;

impl Journal {
    /// The journal that an earlier run with the same main result has left, for [`Study::resume`](crate::Study::resume).
    /// If there is none, the monitor is told so. For a shard, a part that is already finished will do too.
    pub fn find(outputs: &Outputs, shard: Option<Shard>, monitor: &dyn Monitor) -> Result<Option<Self>> {
        let result = outputs.main().file().ok_or(StudyError::ResumeWithoutFile)?;
        let path = Sibling::Journal.of(result);
        if path.metadata().is_ok_and(|found| found.len() > 0) {
            return Self::open(&path).map(Some);
        }
        // A job array that is sent in again need not redo its finished parts.
        if shard.is_some() && result.exists() {
            return Ok(Self::open(result).ok().filter(Self::is_complete));
        }
        monitor.note(&format!("there is no {} to go on from, so the study starts afresh", short(&path).display()));
        Ok(None)
    }

    /// The first run that it does not hold. It is an error if it is not of this very study and shard.
    pub(super) fn resume_from(&self, plan: &StudyPlan, shard: Shard, monitor: &dyn Monitor) -> Result<u64> {
        let path = short(&self.path);
        let other_shard =
            (self.shard != shard).then_some(StudyDifference::Shard { found: self.shard, expected: shard });
        if let Some(difference) = plan.difference(&self.plan).or(other_shard) {
            return Err(StoredStudyError::JournalOfAnotherStudy { path: path.to_owned(), difference }.into());
        }
        let runs = plan.runs(shard);
        let held = self.next_run - runs.start;
        monitor.note(&format!("{} holds {held} of {} runs", path.display(), runs.end - runs.start));
        Ok(self.next_run)
    }
}

/// Opens the place where runs are kept as they finish: beside the main result if that is a file, or for a shard,
/// wherever its part goes. It goes on after the `earlier` journal, if there is one.
pub fn start_journal(
    outputs: &Outputs,
    plan: &StudyPlan,
    shard: Option<Shard>,
    earlier: Option<&Journal>,
    monitor: &dyn Monitor,
) -> Result<Option<JournalWriter>> {
    let target = outputs.main();
    if let Some(result) = target.file() {
        if earlier.is_none() {
            set_aside(result, monitor)?;
        }
        outputs.remove_on_success(Sibling::OldJournal.of(result));
    } else if shard.is_none() {
        return Ok(None);
    }

    let file = OutputFile::open(target, Sibling::Journal, earlier.map_or(0, |earlier| earlier.sound_bytes))?;
    if file.is_terminal() {
        return Err(StudyError::PartOnTerminal.into());
    }
    Ok(Some(match earlier {
        Some(_) => JournalWriter::go_on(file),
        None => JournalWriter::start(file, plan, shard.unwrap_or(Shard::WHOLE))?,
    }))
}

/// Renames any journal that lies beside a result, since forgetting to resume should not cost the work that was done.
fn set_aside(result: &Path, monitor: &dyn Monitor) -> Result<()> {
    let path = Sibling::Journal.of(result);
    if !path.exists() {
        return Ok(());
    }
    // Fails if its run is still going.
    let _lock = OutputFile::open(&Target::File(result.to_owned()), Sibling::Journal, path.metadata()?.len())?;
    if Journal::open(&path).is_ok_and(|journal| journal.is_empty()) {
        return Ok(());
    }

    let old = Sibling::OldJournal.of(result);
    std::fs::rename(&path, &old)?;
    monitor.note(&format!(
        "starting afresh. To go on with the earlier run instead, rename {} to {} and add {}",
        short(&old).display(),
        short(&path).display(),
        Setting::Resume
    ));
    Ok(())
}
