//! The file beside a result that says how to repeat it. `docs/studies.md` gives its layout.

use super::options::Settings;
use super::{Failure, Outcome, outputs};
use crate::output::file::Target;
use crate::output::table::exact;
use ecoc::Model;
use serde_json::{Value, json};
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

const FORMAT_VERSION: u64 = 1;
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

static RECORD: Mutex<Option<Value>> = Mutex::new(None);

fn record() -> MutexGuard<'static, Option<Value>> {
    RECORD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the record of a run of this model, if its result goes to a file.
pub fn remember_model(model: &Model, settings: &Settings) -> Outcome {
    if let Target::File(_) = outputs::main_target() {
        let arguments = std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
        let mut record = origin(model, settings)?;
        record["command"] = std::iter::once("ecoc".to_owned()).chain(arguments).collect();
        replace(Some(record));
    }
    Ok(())
}

/// Adds the seed to the record, and to its command if it was drawn.
pub fn remember_seed(seed: u64, drawn: bool) {
    if let Some(record) = &mut *record() {
        record["seed"] = seed.into();
        if let Some(command) = record["command"].as_array_mut().filter(|_| drawn) {
            command.extend(["--seed".into(), seed.to_string().into()]);
        }
    }
}

pub fn replace(with: Option<Value>) {
    *record() = with;
}

pub fn text() -> Option<String> {
    let mut record = record().take()?;
    (record["format"], record["format_version"]) = ("ecoc-run".into(), FORMAT_VERSION.into());
    Some(format!("{record:#}\n"))
}

/// The release, the model, its data files and its replaced parameters.
pub fn origin(model: &Model, settings: &Settings) -> Outcome<Value> {
    let mut inputs = model.inputs();
    let file = inputs.remove(0);
    inputs.sort();
    let data = inputs.iter().map(|path| {
        fingerprint(path).map_err(|error| Failure::run(format!("{} cannot be read: {error}", path.display())))
    });
    // As text, since not every reader of JSON gives back the very same double.
    let value = |values: &[f64]| match values {
        &[value] => exact(value),
        _ => format!("[{}]", values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(",")),
    };
    Ok(json!({
        "ecoc": VERSION,
        "model_file": file.to_string_lossy(),
        "model_text": model.text(),
        "data": data.collect::<Outcome<Value>>()?,
        "set": settings.set.iter().map(|(name, values)| (name.clone(), value(values))).collect::<Value>(),
    }))
}

fn fingerprint(path: &Path) -> io::Result<Value> {
    let (mut file, mut checksum, mut bytes) = (BufReader::new(std::fs::File::open(path)?), rawzip::Crc32::new(), 0);
    while let piece @ [_, ..] = file.fill_buf()? {
        let length = piece.len();
        checksum.update(piece);
        file.consume(length);
        bytes += length;
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(json!({ "name": name, "bytes": bytes, "crc32": format!("{:08x}", checksum.checksum()) }))
}
