//! A model's data files, each read once however often the model is lowered.

use crate::data::{self, DataTable, Matrix};
use crate::error::{Error, Result};
use crate::expr::Curve;
use crate::space::Raster;
use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use unicode_normalization::UnicodeNormalization;

type Shelf = BTreeMap<(PathBuf, TypeId, String), Arc<dyn Any + Send + Sync>>;

#[derive(Clone, Debug)]
pub struct Files {
    /// What paths in the model are relative to.
    directory: PathBuf,
    read: Arc<Mutex<Shelf>>,
}

/// A curve, with a caution if its decimal mark is a guess.
type Series = (Arc<Curve>, Option<String>);

impl Files {
    pub fn new(directory: &Path) -> Self {
        Self { directory: directory.to_owned(), read: Arc::default() }
    }

    /// Every file that has been read.
    pub fn paths(&self) -> Vec<PathBuf> {
        let shelf = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let mut paths: Vec<PathBuf> = Vec::new();
        for (path, kind, _) in shelf.keys() {
            paths.push(path.clone());
            if *kind == TypeId::of::<Raster>() {
                paths.extend(data::sidecar_of(path));
            }
        }
        paths.dedup();
        paths
    }

    pub(super) fn table(&self, file: &str) -> Result<Arc<DataTable>> {
        self.once(file, "", DataTable::read)
    }

    pub(super) fn raster(&self, file: &str) -> Result<Arc<Raster>> {
        self.once(file, "", data::read_raster)
    }

    pub(super) fn curve(&self, file: &str, name: &str) -> Result<Arc<Series>> {
        self.once(file, name, |path| data::read_curve(path, name).map(|(curve, doubt)| (Arc::new(curve), doubt)))
    }

    pub(super) fn matrix(&self, file: &str) -> Result<Arc<Matrix>> {
        self.once(file, "", data::read_matrix)
    }

    /// The path as written, or else as typed on Windows, or with its accents apart from their letters, as macOS keeps
    /// them.
    fn find(&self, file: &str) -> PathBuf {
        let with_slashes = file.replace('\\', "/");
        let spellings = [file.to_owned(), with_slashes.clone(), with_slashes.nfd().collect()];
        let found = spellings.iter().map(|spelling| self.directory.join(spelling)).find(|path| path.exists());
        found.unwrap_or_else(|| self.directory.join(with_slashes))
    }

    fn once<T: Any + Send + Sync>(
        &self,
        file: &str,
        name: &str,
        read: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<Arc<T>> {
        let path = self.find(file);
        let mut shelf = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (path, TypeId::of::<T>(), name.to_owned());
        if !shelf.contains_key(&key) {
            let value = Arc::new(read(&key.0)?);
            shelf.insert(key.clone(), value);
        }
        shelf[&key].clone().downcast().map_err(|_| Error::model(format!("{file} was read as something else")))
    }
}
