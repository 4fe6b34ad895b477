//! Everything that decides a study's results, as it is kept in parts, journals and companion files.
//!
//! Later releases have to read what is stored, so a key may be added but never changed.

use super::error::StudyDifference;
use super::shard::Shard;
use crate::api::Parameters;
use crate::error::Result;
use crate::output::companion::Companion;
use crate::output::provenance::Provenance;
use crate::output::table::exact;
use crate::results::Times;
use crate::study::error::{MOST_RUNS, StudyError};
use crate::study::sweep::Sweep;
use crate::study::vary::{Vary, parse_number};
use serde_json::Value;
use std::ops::Range;

/// All that has to be the same for two stretches of runs to belong to one study.
#[derive(Clone, Debug)]
pub struct StudyPlan {
    /// Empty if the study is not going to be stored.
    pub provenance: Provenance,
    pub sweep: Sweep,
    pub times: Times,
    /// None for a study of solutions.
    pub seed: Option<u64>,
    pub replicates: u64,
    /// Whether each case gives a summary in place of its rows.
    pub summary: bool,
    pub quantiles: Vec<f64>,
    pub stop_when: Option<String>,
    /// From `Backend::stored_options`.
    pub options: Vec<String>,
    pub states: Vec<String>,
    pub columns: Vec<String>,
    pub fields: KeptFields,
}

/// Which runs' rows carry the spatial state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum KeptFields {
    None,
    /// That of each case, which is all that a picture needs.
    FirstReplicate,
    All,
}

impl KeptFields {
    pub fn includes(self, replicate: u64) -> bool {
        match self {
            Self::None => false,
            Self::FirstReplicate => replicate == 1,
            Self::All => true,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::FirstReplicate => "first",
            Self::All => "all",
        }
    }

    fn named(name: &str) -> Option<Self> {
        [Self::None, Self::FirstReplicate, Self::All].into_iter().find(|kept| kept.name() == name)
    }
}

impl StudyPlan {
    pub fn check_size(&self) -> Result<()> {
        let runs = self.sweep.cases() as f64 * self.replicates as f64;
        if runs > MOST_RUNS { Err(StudyError::TooManyRuns { runs }.into()) } else { Ok(()) }
    }

    pub fn runs(&self, shard: Shard) -> Range<u64> {
        shard.runs_among(self.sweep.cases() * self.replicates)
    }

    pub fn case_of(&self, run: u64) -> u64 {
        run / self.replicates
    }

    /// Replicates are counted from 1.
    pub fn replicate_of(&self, run: u64) -> u64 {
        run % self.replicates + 1
    }

    pub fn is_simulation(&self) -> bool {
        self.seed.is_some()
    }

    /// Whether a picture shows statistics over the replicates, and not just the one run.
    pub fn is_ensemble(&self) -> bool {
        self.replicates > 1 || self.stop_when.is_some()
    }

    /// The names of the numbers that tell rows apart.
    pub fn keys(&self) -> Vec<String> {
        let mut keys = self.sweep.names();
        if self.is_simulation() {
            keys.push("replicate".into());
        }
        keys.push("t".into());
        keys
    }

    pub fn companion(&self) -> Companion {
        Companion { provenance: self.provenance.clone(), command: self.command(), seed: self.seed, is_of_study: true }
    }

    /// The words of a command that gives the whole study's rows.
    fn command(&self) -> Vec<String> {
        let action = if self.is_simulation() { "simulate" } else { "solve" };
        let mut words = vec!["ecoc".to_owned(), action.to_owned(), self.provenance.model_file.clone()];
        for (name, value) in self.provenance.replaced_as_text() {
            words.push(format!("--set={name}={value}"));
        }
        for vary in self.sweep.varied() {
            words.push(format!("--vary={}", vary.text()));
        }
        words.push(format!("--until={}", exact(self.times.until())));
        if let Some(every) = self.times.given_every() {
            words.push(format!("--every={}", exact(every)));
        }
        if let Some(seed) = self.seed {
            words.push(format!("--seed={seed}"));
            words.push(format!("--replicates={}", self.replicates));
        }
        if !self.quantiles.is_empty() {
            words.push(format!("--quantiles={}", self.quantiles_as_text().join(",")));
        }
        if let Some(condition) = &self.stop_when {
            words.push(format!("--stop-when={condition}"));
        }
        if self.summary {
            words.push("--summary".into());
        }
        words.extend_from_slice(&self.options);
        words
    }

    fn quantiles_as_text(&self) -> Vec<String> {
        self.quantiles.iter().map(|&probability| exact(probability)).collect()
    }

    /// The header of one shard's journal.
    pub fn to_json(&self, shard: Shard) -> Value {
        let mut header = self.provenance.to_json();
        header["shard"] = shard.to_string().into();
        header["vary"] = self.sweep.varied().iter().map(Vary::text).collect();
        header["until"] = exact(self.times.until()).into();
        header["every"] = self.times.given_every().map(exact).into();
        header["seed"] = self.seed.into();
        header["replicates"] = self.replicates.into();
        header["summary"] = self.summary.into();
        header["quantiles"] = self.quantiles_as_text().into();
        header["stop_when"] = self.stop_when.clone().into();
        header["options"] = self.options.clone().into();
        header["states"] = self.states.clone().into();
        header["columns"] = self.columns.clone().into();
        header["fields"] = self.fields.name().into();
        header
    }

    /// None if the header is not one that [`to_json`](Self::to_json) could have given.
    pub fn from_json(header: &Value) -> Option<(Self, Shard)> {
        let words = |key: &str| -> Option<Vec<String>> {
            header[key].as_array()?.iter().map(|word| word.as_str().map(String::from)).collect()
        };
        let number = |key: &str| parse_number(header[key].as_str()?).ok();
        let varied: Vec<Vary> = words("vary")?.iter().map(|text| text.parse().ok()).collect::<Option<_>>()?;
        let plan = Self {
            provenance: Provenance::from_json(header)?,
            sweep: Sweep::new(varied, &Parameters::new()).ok()?,
            times: Times::new(number("until")?, number("every")).ok()?,
            seed: header["seed"].as_u64(),
            replicates: header["replicates"].as_u64().filter(|&replicates| replicates > 0)?,
            summary: header["summary"].as_bool()?,
            quantiles: words("quantiles")?.iter().map(|text| parse_number(text).ok()).collect::<Option<_>>()?,
            stop_when: header["stop_when"].as_str().map(String::from),
            options: words("options")?,
            states: words("states")?,
            columns: words("columns")?,
            fields: KeptFields::named(header["fields"].as_str()?)?,
        };
        plan.check_size().ok()?;
        Some((plan, header["shard"].as_str()?.parse().ok()?))
    }

    /// How another plan is not the same study, if it is not. Where the model's file lies does not matter.
    ///
    /// Their headers are compared, so that no key that is stored can be forgotten here.
    pub fn difference(&self, other: &Self) -> Option<StudyDifference> {
        let ours = self.to_json(Shard::WHOLE);
        let theirs = other.to_json(Shard::WHOLE);
        let key = ours.as_object()?.keys().find(|key| *key != "model_file" && ours[key] != theirs[key])?;
        let expected = ours[key].clone();
        let found = theirs[key].clone();

        let text_differs = self.provenance.model_text != other.provenance.model_text;
        Some(match key.as_str() {
            "model_text" | "states" | "columns" if text_differs => StudyDifference::ModelText,
            "data" => StudyDifference::DataFiles,
            "fields" => StudyDifference::KeptFields,
            "ecoc" => StudyDifference::Release { found, expected },
            _ => StudyDifference::Key { key: key.clone(), found, expected },
        })
    }
}
