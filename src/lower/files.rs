//! A model's data files, each read once however often the model is lowered.

use crate::data::{self, DataMatrix, DataTable};
use crate::error::Result;
use crate::expr::Curve;
use crate::space::Raster;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use unicode_normalization::UnicodeNormalization;

/// Finds, reads and keeps the files of one model.
#[derive(Clone)]
pub struct Files {
    /// What paths in the model are relative to.
    directory: PathBuf,
    read: Arc<Mutex<ReadFiles>>,
}

#[derive(Default)]
struct ReadFiles {
    tables: BTreeMap<PathBuf, Arc<DataTable>>,
    rasters: BTreeMap<PathBuf, Arc<Raster>>,
    matrices: BTreeMap<PathBuf, Arc<DataMatrix>>,
    /// A curve carries the name of its function, so that is a part of the key.
    curves: BTreeMap<(PathBuf, String), Arc<CurveFile>>,
}

pub(super) struct CurveFile {
    pub curve: Arc<Curve>,
    /// Present if the file's decimal mark is a guess.
    pub warning: Option<String>,
}

impl Files {
    pub fn new(directory: &Path) -> Self {
        Self { directory: directory.to_owned(), read: Arc::default() }
    }

    /// Every file that has been read, in order, with a raster's sidecar after it.
    pub fn paths(&self) -> Vec<PathBuf> {
        let read = self.lock();
        let mut named: BTreeSet<&PathBuf> = read.tables.keys().collect();
        named.extend(read.rasters.keys());
        named.extend(read.matrices.keys());
        named.extend(read.curves.keys().map(|(path, _)| path));

        let mut paths = Vec::new();
        for path in named {
            paths.push(path.clone());
            if read.rasters.contains_key(path) {
                paths.extend(data::sidecar_of(path));
            }
        }
        paths.dedup();
        paths
    }

    pub(super) fn table(&self, file: &str) -> Result<Arc<DataTable>> {
        let path = self.find(file);
        read_once(&mut self.lock().tables, &path, || DataTable::read(&path))
    }

    pub(super) fn raster(&self, file: &str) -> Result<Arc<Raster>> {
        let path = self.find(file);
        read_once(&mut self.lock().rasters, &path, || data::read_raster(&path))
    }

    pub(super) fn matrix(&self, file: &str) -> Result<Arc<DataMatrix>> {
        let path = self.find(file);
        read_once(&mut self.lock().matrices, &path, || data::read_matrix(&path))
    }

    pub(super) fn curve(&self, file: &str, name: &str) -> Result<Arc<CurveFile>> {
        let path = self.find(file);
        let key = (path.clone(), name.to_owned());
        read_once(&mut self.lock().curves, &key, || {
            let (curve, warning) = data::read_curve(&path, name)?;
            Ok(CurveFile { curve: Arc::new(curve), warning })
        })
    }

    /// The path as written, or else as typed on Windows, or with its accents apart from their letters, as macOS keeps
    /// them.
    fn find(&self, file: &str) -> PathBuf {
        let with_slashes = file.replace('\\', "/");
        let spellings = [file.to_owned(), with_slashes.clone(), with_slashes.nfd().collect()];
        let found = spellings.iter().map(|spelling| self.directory.join(spelling)).find(|path| path.exists());
        found.unwrap_or_else(|| self.directory.join(with_slashes))
    }

    /// A file is added only once it has been read whole, so a panic in a reader leaves the lists fit for use.
    fn lock(&self) -> MutexGuard<'_, ReadFiles> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The files' contents are left out, as they may be very large.
impl fmt::Debug for Files {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Files").field("directory", &self.directory).finish_non_exhaustive()
    }
}

fn read_once<K: Ord + Clone, T>(
    kept: &mut BTreeMap<K, Arc<T>>,
    key: &K,
    read: impl FnOnce() -> Result<T>,
) -> Result<Arc<T>> {
    if let Some(contents) = kept.get(key) {
        return Ok(contents.clone());
    }
    let contents = Arc::new(read()?);
    kept.insert(key.clone(), contents.clone());
    Ok(contents)
}
