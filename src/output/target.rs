//! What a path leads to, and whether it can be written. This is found out before a run, so that none is wasted.

use super::error::{WriteError, in_file};
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Linux follows no more symbolic links than this in one path.
const MOST_LINKS: usize = 40;
/// One block of most file systems. Writing it finds a full disk.
const TRIAL_BYTES: usize = 4096;
const NAMES_OF_STANDARD_OUTPUT: [&str; 4] = ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"];

/// What a path that is to be written leads to.
#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    StandardOutput,
    /// A device, a pipe, or a file that is already open.
    Stream(PathBuf),
    /// A plain file that may not exist yet, with links followed.
    File(PathBuf),
}

/// A file that goes with a result, and whose name is the result's with an ending added.
#[derive(Clone, Copy)]
pub enum Sibling {
    /// The result itself, until it is complete.
    Draft,
    /// A study's finished runs, from which it can be resumed.
    Journal,
    /// The journal of an earlier run that was not resumed.
    OldJournal,
    /// What is needed to repeat the result.
    Companion,
}

impl Sibling {
    pub fn of(self, result: &Path) -> PathBuf {
        result.with_added_extension(match self {
            Self::Draft => "partial",
            Self::Journal => "resume",
            Self::OldJournal => "resume.old",
            Self::Companion => "run.json",
        })
    }
}

impl Target {
    /// Finds what `path` is and whether it can be written, and leaves it as it was.
    pub fn check(path: &Path) -> io::Result<Self> {
        let target = Self::find(path).map_err(|error| in_file(path, error))?;
        if let Some(file) = target.file() {
            try_writing(file).map_err(|error| in_file(path, error))?;
        }
        Ok(target)
    }

    /// Follows links one at a time, since one on the way may be a name of standard output or of an open file.
    fn find(given: &Path) -> io::Result<Self> {
        let mut path = given.to_owned();
        for _ in 0..MOST_LINKS {
            if NAMES_OF_STANDARD_OUTPUT.iter().any(|name| path == Path::new(name)) {
                return Ok(Self::StandardOutput);
            }
            if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
                return Err(WriteError::IsAFolder.into());
            }
            let name = path.file_name().ok_or(WriteError::IsAFolder)?;

            let folder = folder_of(&path)?;
            let is_descriptor = folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"));
            if is_descriptor || path.metadata().is_ok_and(|found| !found.is_file()) {
                return Ok(Self::Stream(path));
            }
            match path.read_link() {
                Ok(next) => path = folder.join(next),
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(WriteError::CircleOfLinks.into())
    }

    /// Its path, if it is a plain file.
    pub fn file(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::StandardOutput | Self::Stream(_) => None,
        }
    }

    /// Only a plain file has siblings.
    pub fn sibling(&self, sibling: Sibling) -> Option<PathBuf> {
        self.file().map(|path| sibling.of(path))
    }
}

/// The folder that a file is in, with links followed.
fn folder_of(path: &Path) -> io::Result<PathBuf> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    folder.canonicalize().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => WriteError::NoSuchFolder { folder: folder.to_owned() }.into(),
        _ => error,
    })
}

/// Fails if the file or its folder is not ours to write, or if the disk is full.
fn try_writing(file: &Path) -> io::Result<()> {
    if file.exists() {
        OpenOptions::new().append(true).open(file)?;
    }
    tempfile::tempfile_in(file.parent().unwrap_or(file))?.write_all(&[0; TRIAL_BYTES])
}

/// A path as short as the working directory lets it be, for messages.
pub fn short(path: &Path) -> &Path {
    let here = std::env::current_dir().and_then(fs::canonicalize);
    here.ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path)
}
