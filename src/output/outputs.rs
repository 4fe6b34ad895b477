//! The files of one run. They are checked before it starts, and get their names together once it has succeeded, so a
//! run that fails leaves earlier results as they were.

use super::companion::Companion;
use super::error::OutputError;
use super::file::OutputFile;
use super::picture::Picture;
use super::plot::ImageFormat;
use super::provenance::Provenance;
use super::table::{TableFormat, TableWriter};
use super::target::{Sibling, Target, short};
use crate::api::Model;
use crate::error::Result;
use crate::results::Table;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Where the results of one run go: its main result, and perhaps its spatial state and a picture.
///
/// Each file is written as `FILE.partial`, and has its own name only after [`publish`](Self::publish). Devices and pipes
/// are written directly.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("equilibria.csv");
/// let model = ecoc::Model::parse("states A\n A -> 2 A at 2\n A -> 0 at A / 50\n init A = 10")?;
/// let outputs = ecoc::Outputs::new(&path)?;
/// outputs.write_table(&ecoc::Analysis::new(&model).equilibria()?, None)?;
/// assert!(!path.exists());
/// outputs.publish()?;
/// assert!(path.exists());
/// # Ok::<(), ecoc::Error>(())
/// ```
pub struct Outputs {
    main: Target,
    fields: Option<PathBuf>,
    picture: Option<(PathBuf, ImageFormat)>,
    /// Everything that may be written, the siblings of the main result included, but not the drafts.
    claimed: Vec<Target>,
    /// Behind a lock, since a run that is interrupted is cleaned up from another thread.
    files: Mutex<FilesUnderWay>,
}

#[derive(Default)]
struct FilesUnderWay {
    /// The main result, between two additions to it.
    open_main: Option<OutputFile>,
    /// Complete, and waiting for their names.
    finished: Vec<OutputFile>,
    companion: Option<Companion>,
    remove_always: Vec<PathBuf>,
    remove_on_success: Vec<PathBuf>,
    is_cleaned_up: bool,
}

impl Outputs {
    /// Checks that the main result can be written here. The path `-` is standard output.
    pub fn new(main: impl AsRef<Path>) -> Result<Self> {
        let main = Target::check(main.as_ref())?;
        let mut claimed = vec![main.clone()];
        for sibling in [Sibling::Journal, Sibling::OldJournal, Sibling::Companion] {
            claimed.extend(main.sibling(sibling).map(Target::File));
        }
        Ok(Self { main, fields: None, picture: None, claimed, files: Mutex::default() })
    }

    /// Where a study writes its spatial state, as CSV or, by the name's ending, as `.npz`.
    pub fn fields(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        self.claim(path)?;
        self.fields = Some(path.to_owned());
        Ok(self)
    }

    /// Where [`write_picture`](Self::write_picture) writes, as `.svg`, `.png` or `.gif` by the name's ending.
    pub fn picture(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let format = ImageFormat::of(path).ok_or_else(|| OutputError::UnknownImageFormat { path: path.to_owned() })?;
        self.claim(path)?;
        self.picture = Some((path.to_owned(), format));
        Ok(self)
    }

    /// Checks that a further file can be written, and that neither it nor its draft is another result's.
    fn claim(&mut self, path: &Path) -> Result<()> {
        let target = Target::check(path)?;
        let is_taken = match &target {
            Target::StandardOutput => self.claimed.contains(&target),
            // Several results may go to one device, such as /dev/null.
            Target::Stream(_) => false,
            Target::File(file) => self.may_write(file) || self.may_write(&Sibling::Draft.of(file)),
        };
        if is_taken {
            return Err(OutputError::TwoResultsInOneFile { path: path.to_owned() }.into());
        }
        self.claimed.push(target);
        Ok(())
    }

    fn claimed_files(&self) -> impl Iterator<Item = &Path> {
        self.claimed.iter().filter_map(Target::file)
    }

    /// Whether this run may write or remove a file, whose path has its links followed.
    fn may_write(&self, path: &Path) -> bool {
        self.claimed_files().any(|file| file == path || Sibling::Draft.of(file) == path)
    }

    /// Gives an error if one of these inputs, such as [`Model::inputs`], would be written over.
    pub fn protect(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        for input in inputs {
            let input = input.as_ref();
            if input.canonicalize().is_ok_and(|path| self.may_write(&path)) {
                return Err(OutputError::WouldOverwriteInput { path: input.to_owned() }.into());
            }
        }
        Ok(())
    }

    /// If the main result is a file, gives it a companion `FILE.run.json`, which holds this model and the checksums
    /// of its data. A [`Study`](crate::Study) and a [`Merge`](crate::Merge) write their own.
    pub fn record_model(&self, model: &Model) -> Result<()> {
        if self.main.file().is_some() {
            let provenance = Provenance::of(model)?;
            self.set_companion(Some(Companion { provenance, command: Vec::new(), seed: None, is_of_study: false }));
        }
        Ok(())
    }

    /// Puts in that companion the words of a command that repeats the result, and its seed if it has one.
    pub fn record_command(&self, command: &[String], seed: Option<u64>) {
        if let Some(companion) = &mut self.files().companion {
            companion.command = command.to_vec();
            companion.seed = seed;
        }
    }

    /// Adds text to the main result.
    pub fn write_text(&self, text: &str) -> Result<()> {
        self.add_to_main(|out| out.write_all(text.as_bytes()))
    }

    /// Adds a table, without its notes, to the main result. By default it is aligned on a terminal, and otherwise CSV.
    pub fn write_table(&self, table: &Table, format: Option<TableFormat>) -> Result<()> {
        self.add_to_main(|out| TableWriter::whole(format.unwrap_or_else(|| default_format(out)), table, out))
    }

    fn add_to_main(&self, write: impl FnOnce(&mut OutputFile) -> io::Result<()>) -> Result<()> {
        // The lock is not held while writing, which may wait for a reader for ever.
        let open = self.files().open_main.take();
        let mut file = match open {
            Some(file) => file,
            None => self.create(&self.main)?,
        };
        write(&mut file)?;
        file.flush()?;
        self.files().open_main = Some(file);
        Ok(())
    }

    /// Writes a picture, if a file was named for one with [`picture`](Self::picture).
    pub fn write_picture(&self, picture: &Picture) -> Result<()> {
        let Some((path, format)) = &self.picture else { return Ok(()) };
        let mut file = self.create_at(path)?;
        picture.write(*format, &mut file)?;
        self.finish(file)
    }

    /// Gives every finished file its name.
    pub fn publish(&self) -> Result<()> {
        let open = self.files().open_main.take();
        if let Some(file) = open {
            self.finish(file)?;
        }
        self.write_companion()?;

        let mut files = self.files();
        if files.is_cleaned_up {
            return Err(OutputError::GivenUp.into());
        }
        for file in std::mem::take(&mut files.finished) {
            file.publish()?;
        }
        // The drafts' names are free now, and may already be another run's.
        files.remove_always = std::mem::take(&mut files.remove_on_success);
        Ok(())
    }

    fn write_companion(&self) -> Result<()> {
        let Some(path) = self.main.sibling(Sibling::Companion) else { return Ok(()) };
        let companion = self.files().companion.take();
        let is_main_replaced = self.files().finished.iter().any(|file| *file.target() == self.main);
        if let Some(companion) = companion {
            let mut file = self.create(&Target::File(path))?;
            file.write_all(companion.text().as_bytes())?;
            self.finish(file)?;
        } else if is_main_replaced {
            // That of an earlier result would be taken for this one's.
            self.remove_on_success(path);
        }
        Ok(())
    }

    /// Removes the files that were not published, or after publishing, the journal that is no longer needed. Gives a
    /// warning for each that could not be removed. Nothing is published after this, and dropping does it too.
    pub fn clean_up(&self) -> Vec<String> {
        let mut files = self.files();
        files.is_cleaned_up = true;
        let mut warnings = Vec::new();
        for path in files.remove_always.drain(..) {
            if let Err(error) = std::fs::remove_file(&path)
                && error.kind() != io::ErrorKind::NotFound
            {
                warnings.push(format!("warning: {} could not be removed: {error}", short(&path).display()));
            }
        }
        warnings
    }
}

/// For studies, which write their files bit by bit.
impl Outputs {
    fn files(&self) -> MutexGuard<'_, FilesUnderWay> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn main(&self) -> &Target {
        &self.main
    }

    pub(crate) fn fields_path(&self) -> Option<&Path> {
        self.fields.as_deref()
    }

    pub(crate) fn set_companion(&self, companion: Option<Companion>) {
        self.files().companion = companion;
    }

    /// Starts a file, which has to be handed to [`finish`](Self::finish) if it is to appear.
    pub(crate) fn create(&self, target: &Target) -> Result<OutputFile> {
        let file = OutputFile::open(target, Sibling::Draft, 0)?;
        if let Some(draft) = file.draft() {
            self.files().remove_always.push(draft.to_owned());
        } else if self.claimed_files().next().is_some() {
            // A reader such as `head` ends the run by stopping, but not one that has files to write.
            return Ok(file.ignoring_closed_pipe());
        }
        Ok(file)
    }

    pub(crate) fn create_at(&self, path: &Path) -> Result<OutputFile> {
        self.create(&Target::check(path)?)
    }

    pub(crate) fn finish(&self, mut file: OutputFile) -> Result<()> {
        file.sync()?;
        self.files().finished.push(file);
        Ok(())
    }

    /// Leaves a draft where it is when the run ends.
    pub(crate) fn keep_draft(&self, draft: &Path) {
        self.files().remove_always.retain(|path| path != draft);
    }

    pub(crate) fn remove_on_success(&self, path: PathBuf) {
        self.files().remove_on_success.push(path);
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        self.clean_up();
    }
}

impl std::fmt::Debug for Outputs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Outputs").field("claimed", &self.claimed).finish_non_exhaustive()
    }
}

/// Rows are aligned for a person to read, and CSV for a program.
pub fn default_format(out: &OutputFile) -> TableFormat {
    if out.is_terminal() { TableFormat::Aligned } else { TableFormat::Csv }
}
