//! Files that appear whole or not at all.
//!
//! A file is written under a second name in the same folder, and renamed once it is complete. Devices and pipes
//! cannot be replaced, so they are written directly.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

const BUFFER: usize = 1 << 16;

/// What a path that is to be written leads to.
#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    StandardOutput,
    /// A device, a pipe, or a file that is already open.
    Stream(PathBuf),
    /// A plain file that may not exist yet, with links followed.
    File(PathBuf),
}

impl Target {
    /// Finds what `path` is and whether it can be written, and leaves it as it was.
    pub fn check(path: &Path) -> io::Result<Self> {
        let check = || {
            let target = Self::find(path)?;
            if let Self::File(file) = &target {
                if file.exists() {
                    OpenOptions::new().append(true).open(file)?;
                }
                // Finds a full disk as well as a folder that is not ours.
                tempfile::tempfile_in(file.parent().unwrap_or(file))?.write_all(&[0; 4096])?;
            }
            Ok(target)
        };
        check().map_err(|error| about(path, error))
    }

    fn find(given: &Path) -> io::Result<Self> {
        let mut path = given.to_owned();
        for _ in 0..40 {
            if ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name)) {
                return Ok(Self::StandardOutput);
            }
            let ends_in_slash = path.to_string_lossy().ends_with(std::path::is_separator);
            let Some(name) = path.file_name().filter(|_| !path.is_dir() && !ends_in_slash) else {
                return Err(io::Error::other("it is a folder"));
            };
            let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
            let folder = folder.canonicalize().map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => io::Error::other(format!("there is no folder {}", folder.display())),
                _ => error,
            })?;
            let is_descriptor = folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"));
            if is_descriptor || path.metadata().is_ok_and(|found| !found.is_file()) {
                return Ok(Self::Stream(path));
            }
            match path.read_link() {
                Ok(next) => path = folder.join(next),
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }

    /// The file beside it whose name is longer by `suffix`. Only a plain file has one.
    pub fn beside(&self, suffix: &str) -> Option<PathBuf> {
        let Self::File(path) = self else { return None };
        Some(path.with_added_extension(suffix))
    }
}

/// An error that names its file. A closed pipe stays what it is.
fn about(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{} cannot be written: {error}", path.display()))
}

/// A path as short as the working directory lets it be.
pub fn short(path: &Path) -> &Path {
    let here = std::env::current_dir().and_then(fs::canonicalize);
    here.ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path)
}

pub struct OutputFile {
    target: Target,
    writer: BufWriter<Box<dyn Write + Send>>,
    /// Where a plain file is written until it is complete.
    draft: Option<(PathBuf, File)>,
}

/// A stream that takes whatever it is given once its reader has gone.
struct Outlasting<W>(Option<W>);

impl<W: Write> Outlasting<W> {
    fn attempt(&mut self, action: impl FnOnce(&mut W) -> io::Result<()>) -> io::Result<()> {
        match self.0.as_mut().map_or(Ok(()), action) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.0 = None,
            other => other?,
        }
        Ok(())
    }
}

impl<W: Write> Write for Outlasting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|out| out.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush)
    }
}

impl OutputFile {
    /// Starts a file. `suffix` names its draft, of which the first `keep` bytes stay.
    pub fn open(target: &Target, suffix: &str, keep: u64) -> io::Result<Self> {
        let (out, draft): (Box<dyn Write + Send>, _) = match target {
            Target::StandardOutput => (Box::new(io::stdout()), None),
            Target::Stream(path) => {
                (Box::new(OpenOptions::new().append(true).open(path).map_err(|error| about(path, error))?), None)
            }
            Target::File(path) => {
                let draft = path.with_added_extension(suffix);
                let file = open_draft(&draft, path, keep).map_err(|error| about(short(path), error))?;
                (Box::new(file.try_clone()?), Some((draft, file)))
            }
        };
        Ok(Self { target: target.clone(), writer: BufWriter::with_capacity(BUFFER, out), draft })
    }

    /// The same, except that a closed pipe is no error. Nothing may have been written yet.
    pub fn outlasting_its_reader(self) -> Self {
        let out = Outlasting(Some(self.writer.into_parts().0));
        Self { writer: BufWriter::with_capacity(BUFFER, Box::new(out)), ..self }
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn draft(&self) -> Option<&Path> {
        self.draft.as_ref().map(|draft| draft.0.as_path())
    }

    pub fn is_terminal(&self) -> bool {
        self.target == Target::StandardOutput && io::stdout().is_terminal()
    }

    /// Makes sure that all of it has reached the disk.
    pub fn sync(&mut self) -> io::Result<()> {
        self.flush()?;
        self.draft.as_ref().map_or(Ok(()), |draft| draft.1.sync_data()).map_err(|error| self.explain(error))
    }

    /// Gives a synced file its name.
    pub fn publish(self) -> io::Result<()> {
        match (&self.draft, &self.target) {
            (Some((draft, _)), Target::File(path)) => fs::rename(draft, path).map_err(|error| self.explain(error)),
            _ => Ok(()),
        }
    }

    fn explain(&self, error: io::Error) -> io::Error {
        match &self.target {
            Target::StandardOutput => about(Path::new("standard output"), error),
            Target::Stream(path) | Target::File(path) => about(short(path), error),
        }
    }
}

fn open_draft(draft: &Path, path: &Path, keep: u64) -> io::Result<File> {
    // Whatever a link of this name points to is not ours to overwrite.
    if draft.is_symlink() {
        fs::remove_file(draft)?;
    }
    let mut file = OpenOptions::new().write(true).create(true).truncate(false).open(draft)?;
    // Some network file systems have no locks, and that is no reason to stop.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another run is writing it"));
    }
    file.set_len(keep)?;
    file.seek(io::SeekFrom::End(0))?;
    if let Ok(old) = path.metadata() {
        // Nor has every file system permissions.
        let _ = file.set_permissions(old.permissions());
    }
    Ok(file)
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes).map_err(|error| self.explain(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.explain(error))
    }
}
