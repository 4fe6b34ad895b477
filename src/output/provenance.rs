//! What a result was made from, as companion files and the headers of journals have it.
//! `docs/studies.md` gives the layout, which later releases have to read.

use super::error::OutputError;
use super::table::exact;
use crate::api::{Model, Parameters};
use crate::error::Result;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// This release of ecoc.
pub const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// The release, the model, its data files and its replaced parameters.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    release: String,
    /// Empty for a model that was not read from a file.
    pub model_file: String,
    pub model_text: String,
    data: Vec<DataFile>,
    replaced: BTreeMap<String, Vec<f64>>,
}

/// Enough of a data file to tell whether it has changed.
#[derive(Clone, Debug)]
struct DataFile {
    name: String,
    bytes: u64,
    crc32: u32,
}

impl Provenance {
    /// Reads the model's data files again, for their checksums.
    pub fn of(model: &Model) -> Result<Self> {
        let mut paths = model.data_files();
        paths.sort();
        let mut data = Vec::new();
        for path in paths {
            let file = DataFile::read(&path);
            data.push(file.map_err(|error| OutputError::UnreadableData { path, cause: error.to_string() })?);
        }
        Ok(Self {
            release: RELEASE.into(),
            model_file: model.path().map_or(String::new(), |path| path.to_string_lossy().into_owned()),
            model_text: model.text().into(),
            data,
            replaced: model.replaced().given().iter().map(|given| (given.name.clone(), given.values.clone())).collect(),
        })
    }

    /// The replaced parameters.
    pub fn parameters(&self) -> Parameters {
        let mut parameters = Parameters::new();
        for (name, values) in &self.replaced {
            parameters = parameters.set_by_patch(name, values);
        }
        parameters
    }

    /// Each replaced parameter's name, with its value as it is stored.
    pub fn replaced_as_text(&self) -> impl Iterator<Item = (&str, String)> {
        self.replaced.iter().map(|(name, values)| (name.as_str(), values_as_text(values)))
    }

    /// An object, to which a companion or a header adds its own keys.
    pub fn to_json(&self) -> Value {
        json!({
            "ecoc": self.release,
            "model_file": self.model_file,
            "model_text": self.model_text,
            "data": self.data.iter().map(DataFile::to_json).collect::<Value>(),
            "set": self.replaced_as_text().collect::<Value>(),
        })
    }

    /// None if a key is missing or malformed.
    pub fn from_json(stored: &Value) -> Option<Self> {
        let mut replaced = BTreeMap::new();
        for (name, text) in stored["set"].as_object()? {
            replaced.insert(name.clone(), values_from_text(text.as_str()?)?);
        }
        Some(Self {
            release: stored["ecoc"].as_str()?.into(),
            model_file: stored["model_file"].as_str()?.into(),
            model_text: stored["model_text"].as_str()?.into(),
            data: stored["data"].as_array()?.iter().map(DataFile::from_json).collect::<Option<_>>()?,
            replaced,
        })
    }
}

/// As in `0.5` or `[1,2,3]`. Numbers are stored as text, since not every reader of JSON gives back the very same double.
fn values_as_text(values: &[f64]) -> String {
    match values {
        &[value] => exact(value),
        _ => format!("[{}]", values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(",")),
    }
}

fn values_from_text(text: &str) -> Option<Vec<f64>> {
    text.trim_matches(['[', ']']).split(',').map(|value| value.parse().ok()).collect()
}

impl DataFile {
    fn read(path: &Path) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        let mut checksum = rawzip::Crc32::new();
        let mut bytes = 0;
        loop {
            let piece = file.fill_buf()?;
            let length = piece.len();
            if length == 0 {
                break;
            }
            checksum.update(piece);
            file.consume(length);
            bytes += length as u64;
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, bytes, crc32: checksum.checksum() })
    }

    fn to_json(&self) -> Value {
        json!({ "name": self.name, "bytes": self.bytes, "crc32": format!("{:08x}", self.crc32) })
    }

    fn from_json(stored: &Value) -> Option<Self> {
        Some(Self {
            name: stored["name"].as_str()?.into(),
            bytes: stored["bytes"].as_u64()?,
            crc32: u32::from_str_radix(stored["crc32"].as_str()?, 16).ok()?,
        })
    }
}
