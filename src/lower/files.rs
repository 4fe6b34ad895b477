//! A model's data files, each read once however often the model is lowered.

use crate::data::{self, DataTable};
use crate::expr::Curve;
use crate::space::Raster;
use crate::{Error, Result};
use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

type Shelf = BTreeMap<(PathBuf, TypeId, String), Arc<dyn Any + Send + Sync>>;

#[derive(Clone, Debug)]
pub struct Files {
    /// What paths in the model are relative to.
    directory: PathBuf,
    read: Arc<Mutex<Shelf>>,
}

/// A square or oblong table of numbers, row by row.
pub struct Matrix {
    pub shape: [usize; 2],
    pub values: Arc<[f64]>,
}

impl Files {
    pub fn new(directory: &Path) -> Self {
        Self { directory: directory.to_owned(), read: Arc::default() }
    }

    /// Every file that has been read.
    pub fn paths(&self) -> Vec<PathBuf> {
        let shelf = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let mut paths: Vec<PathBuf> = shelf.keys().map(|key| key.0.clone()).collect();
        paths.dedup();
        paths
    }

    pub(super) fn table(&self, file: &str) -> Result<Arc<DataTable>> {
        self.once(file, "", DataTable::read)
    }

    pub(super) fn raster(&self, file: &str) -> Result<Arc<Raster>> {
        self.once(file, "", data::read_raster)
    }

    pub(super) fn curve(&self, file: &str, name: &str) -> Result<Arc<Curve>> {
        self.once(file, name, |path| data::read_curve(path, name))
    }

    pub(super) fn matrix(&self, file: &str) -> Result<Arc<Matrix>> {
        self.once(file, "", |path| {
            data::read_matrix(path).map(|read| Matrix { shape: [read.rows, read.columns], values: read.values.into() })
        })
    }

    fn once<T: Any + Send + Sync>(
        &self,
        file: &str,
        name: &str,
        read: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<Arc<T>> {
        let written = self.directory.join(file);
        // A path typed on Windows.
        let path = if written.exists() { written } else { self.directory.join(file.replace('\\', "/")) };
        let mut shelf = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (path, TypeId::of::<T>(), name.to_owned());
        if !shelf.contains_key(&key) {
            let value = Arc::new(read(&key.0)?);
            shelf.insert(key.clone(), value);
        }
        shelf[&key].clone().downcast().map_err(|_| Error::model(format!("{file} was read as something else")))
    }
}
