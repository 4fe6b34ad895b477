//! The file beside a result that says how to repeat it. `docs/studies.md` gives its layout.

use super::provenance::Provenance;
use serde_json::Value;

const FORMAT_VERSION: u64 = 1;

#[derive(Debug)]
pub struct Companion {
    pub provenance: Provenance,
    /// The words of a command that repeats the result.
    pub command: Vec<String>,
    pub seed: Option<u64>,
    /// A study's companion always has the key `seed`, which is null for a solution. Others have it only with a value.
    pub is_of_study: bool,
}

impl Companion {
    pub fn text(&self) -> String {
        let mut record = self.provenance.to_json();
        record["format"] = "ecoc-run".into();
        record["format_version"] = FORMAT_VERSION.into();
        record["command"] = Value::from(self.command.clone());
        if self.seed.is_some() || self.is_of_study {
            record["seed"] = self.seed.into();
        }
        format!("{record:#}\n")
    }
}
