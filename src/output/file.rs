//! Files that appear whole or not at all.
//!
//! A file is written under a second name in the same folder, and renamed once it is complete. Devices and pipes
//! cannot be replaced, so they are written directly.

use super::error::{WriteError, in_file};
use super::target::{Sibling, Target, short};
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

const BUFFER_BYTES: usize = 1 << 16;

/// A result that is being written. Its errors name it.
pub struct OutputFile {
    target: Target,
    writer: BufWriter<Box<dyn Write + Send>>,
    /// None unless the target is a plain file.
    draft: Option<Draft>,
}

/// Where a plain file is written until it is complete. It is locked against other runs.
struct Draft {
    path: PathBuf,
    file: File,
}

impl OutputFile {
    /// Starts a file. Until it is complete it is the target's sibling `draft`, of which the first `keep` bytes stay.
    pub fn open(target: &Target, draft: Sibling, keep: u64) -> io::Result<Self> {
        match target {
            Target::StandardOutput => Ok(Self::new(target, io::stdout(), None)),
            Target::Stream(path) => {
                let stream = OpenOptions::new().append(true).open(path).map_err(|error| in_file(path, error))?;
                Ok(Self::new(target, stream, None))
            }
            Target::File(path) => {
                let draft = Draft::open(draft.of(path), path, keep).map_err(|error| in_file(short(path), error))?;
                Ok(Self::new(target, draft.file.try_clone()?, Some(draft)))
            }
        }
    }

    fn new(target: &Target, out: impl Write + Send + 'static, draft: Option<Draft>) -> Self {
        Self { target: target.clone(), writer: BufWriter::with_capacity(BUFFER_BYTES, Box::new(out)), draft }
    }

    /// The same, except that a closed pipe is no error. Nothing may have been written yet.
    pub fn ignoring_closed_pipe(self) -> Self {
        let (stream, _) = self.writer.into_parts();
        Self::new(&self.target, IgnoreClosedPipe { stream: Some(stream) }, self.draft)
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn draft(&self) -> Option<&Path> {
        self.draft.as_ref().map(|draft| draft.path.as_path())
    }

    pub fn is_terminal(&self) -> bool {
        self.target == Target::StandardOutput && io::stdout().is_terminal()
    }

    /// Makes sure that all of it has reached the disk.
    pub fn sync(&mut self) -> io::Result<()> {
        self.flush()?;
        if let Some(draft) = &self.draft {
            draft.file.sync_data().map_err(|error| self.named(error))?;
        }
        Ok(())
    }

    /// Gives a synced file its name.
    pub fn publish(self) -> io::Result<()> {
        match (self.draft(), self.target.file()) {
            (Some(draft), Some(path)) => fs::rename(draft, path).map_err(|error| self.named(error)),
            _ => Ok(()),
        }
    }

    fn named(&self, error: io::Error) -> io::Error {
        match &self.target {
            Target::StandardOutput => in_file("standard output", error),
            Target::Stream(path) | Target::File(path) => in_file(short(path), error),
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(error))
    }
}

impl Draft {
    /// Opens the draft at `path` to go on after its first `keep` bytes, with the permissions of what it will replace.
    fn open(path: PathBuf, replaced: &Path, keep: u64) -> io::Result<Self> {
        // Whatever a link of this name points to is not ours to overwrite.
        if path.is_symlink() {
            fs::remove_file(&path)?;
        }
        let mut file = OpenOptions::new().write(true).create(true).truncate(false).open(&path)?;
        // Some network file systems have no locks, and that is no reason to stop.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(WriteError::Locked.into());
        }
        file.set_len(keep)?;
        file.seek(io::SeekFrom::End(0))?;
        if let Ok(old) = replaced.metadata() {
            // Nor has every file system permissions.
            let _ = file.set_permissions(old.permissions());
        }
        Ok(Self { path, file })
    }
}

/// A stream that drops whatever it is given once its reader has gone.
struct IgnoreClosedPipe<W> {
    /// None once the pipe has closed.
    stream: Option<W>,
}

impl<W: Write> IgnoreClosedPipe<W> {
    fn attempt(&mut self, action: impl FnOnce(&mut W) -> io::Result<()>) -> io::Result<()> {
        let Some(stream) = &mut self.stream else { return Ok(()) };
        match action(stream) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                self.stream = None;
                Ok(())
            }
            outcome => outcome,
        }
    }
}

impl<W: Write> Write for IgnoreClosedPipe<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|stream| stream.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush)
    }
}
