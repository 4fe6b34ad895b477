//! Everything that decides a study's results, as it is kept in parts, journals and companion files.

use crate::cli::options::{Settings, TimeOptions, number, setting};
use crate::cli::sweep::{Sweep, vary};
use crate::cli::{Failure, Outcome};
use crate::output::table::exact;
use ecoc::Times;
use serde_json::{Value, json};
use std::ops::Range;

/// Counts of runs are stored as doubles.
const MOST_RUNS: f64 = 1e15;

/// A study is a list of runs: each replicate of the first case, then each of the next. They are numbered from 0.
#[derive(Clone)]
pub struct Plan {
    /// From `companion::origin`.
    pub origin: Value,
    pub sweep: Sweep,
    pub time: TimeOptions,
    /// None for `solve`.
    pub seed: Option<u64>,
    pub replicates: u64,
    pub summary: bool,
    pub quantiles: Vec<f64>,
    pub stop_when: Option<String>,
    /// The engine's own options, as arguments.
    pub options: Vec<String>,
    pub states: Vec<String>,
    pub columns: Vec<String>,
    pub fields: KeptFields,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum KeptFields {
    None,
    FirstReplicate,
    All,
}

const KEPT_FIELDS: [(KeptFields, &str); 3] =
    [(KeptFields::None, "none"), (KeptFields::FirstReplicate, "first"), (KeptFields::All, "all")];

/// Part `index` of `of`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: u64,
    pub of: u64,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, of: 1 };

    pub fn parse(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(index, of)| Some((index.trim().parse().ok()?, of.trim().parse().ok()?)));
        let shard = numbers.map(|(index, of)| Self { index, of });
        shard
            .filter(|shard| (1..=shard.of).contains(&shard.index))
            .ok_or_else(|| "write I/N, with I from 1 to N".into())
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.of)
    }
}

impl Plan {
    pub fn check(&self) -> Outcome<Times> {
        let runs = self.sweep.cases() as f64 * self.replicates as f64;
        if runs > MOST_RUNS {
            return Err(Failure::usage(format!("the study has {runs:e} runs, and the limit is {MOST_RUNS:e}")));
        }
        self.time.times()
    }

    pub fn runs(&self, shard: Shard) -> Range<u64> {
        let all = u128::from(self.sweep.cases() * self.replicates);
        let border = |index: u64| (all * u128::from(index) / u128::from(shard.of)) as u64;
        border(shard.index - 1)..border(shard.index)
    }

    pub fn is_simulation(&self) -> bool {
        self.seed.is_some()
    }

    /// The names of the numbers that tell rows apart.
    pub fn keys(&self) -> Vec<String> {
        self.sweep
            .names()
            .into_iter()
            .chain(self.is_simulation().then(|| "replicate".into()))
            .chain(["t".into()])
            .collect()
    }

    pub fn settings(&self) -> Settings {
        let set = self.origin["set"].as_object().into_iter().flatten();
        Settings { set: set.filter_map(|(name, value)| setting(&format!("{name}={}", value.as_str()?)).ok()).collect() }
    }

    /// A command that gives the whole study's rows.
    fn command(&self) -> Vec<String> {
        let action = if self.is_simulation() { "simulate" } else { "solve" };
        let mut words =
            ["ecoc", action, self.origin["model_file"].as_str().unwrap_or_default()].map(String::from).to_vec();
        let mut add =
            |option: &str, value: Option<String>| words.extend(value.map(|value| format!("--{option}={value}")));
        for (name, value) in self.origin["set"].as_object().into_iter().flatten() {
            add("set", value.as_str().map(|value| format!("{name}={value}")));
        }
        self.sweep.vary.iter().for_each(|vary| add("vary", Some(vary.text.clone())));
        add("until", Some(exact(self.time.until)));
        add("every", self.time.every.map(exact));
        add("seed", self.seed.map(|seed| seed.to_string()));
        add("replicates", self.seed.map(|_| self.replicates.to_string()));
        add("quantiles", self.quantiles.iter().map(|&own| exact(own)).reduce(|list, next| list + "," + &next));
        add("stop-when", self.stop_when.clone());
        words.into_iter().chain(self.summary.then(|| "--summary".into())).chain(self.options.iter().cloned()).collect()
    }

    /// The record for a companion file.
    pub fn record(&self) -> Value {
        let mut record = self.origin.clone();
        record["command"] = self.command().into();
        record["seed"] = self.seed.into();
        record
    }

    pub fn to_json(&self, shard: Shard) -> Value {
        let mut all = json!({
            "shard": shard.to_string(),
            "vary": self.sweep.vary.iter().map(|vary| vary.text.as_str()).collect::<Value>(),
            "until": exact(self.time.until),
            "every": self.time.every.map(exact),
            "seed": self.seed,
            "replicates": self.replicates,
            "summary": self.summary,
            "quantiles": self.quantiles.iter().map(|&own| exact(own)).collect::<Value>(),
            "stop_when": self.stop_when,
            "options": self.options,
            "states": self.states,
            "columns": self.columns,
            "fields": KEPT_FIELDS[self.fields as usize].1,
        });
        self.origin.as_object().into_iter().flatten().for_each(|(key, value)| all[key] = value.clone());
        all
    }

    pub fn from_json(all: &Value) -> Option<(Self, Shard)> {
        let words = |key: &str| {
            all[key].as_array()?.iter().map(|word| word.as_str().map(String::from)).collect::<Option<Vec<_>>>()
        };
        let read = |key: &str| number(all[key].as_str()?).ok();
        let plan = Self {
            origin: ["ecoc", "model_file", "model_text", "data", "set"]
                .into_iter()
                .map(|key| (key, all[key].clone()))
                .collect(),
            sweep: Sweep {
                vary: words("vary")?.iter().map(|text| vary(text).ok()).collect::<Option<_>>()?,
                threads: None,
            },
            time: TimeOptions { until: read("until")?, every: read("every") },
            seed: all["seed"].as_u64(),
            replicates: all["replicates"].as_u64().filter(|&replicates| replicates > 0)?,
            summary: all["summary"].as_bool()?,
            quantiles: words("quantiles")?.iter().map(|text| number(text).ok()).collect::<Option<_>>()?,
            stop_when: all["stop_when"].as_str().map(String::from),
            options: words("options")?,
            states: words("states")?,
            columns: words("columns")?,
            fields: KEPT_FIELDS.iter().find(|kept| all["fields"] == kept.1)?.0,
        };
        plan.check().ok()?;
        Some((plan, Shard::parse(all["shard"].as_str()?).ok()?))
    }

    /// How another plan is not the same study, if it is not. Where the model's file lies does not matter.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let [own, other] = [self, other].map(|plan| plan.to_json(Shard::WHOLE));
        let (key, value) =
            own.as_object()?.iter().find(|(key, value)| *key != "model_file" && other[key] != **value)?;
        Some(match key.as_str() {
            "model_text" | "states" | "columns" if own["model_text"] != other["model_text"] => {
                "the model's text differs".into()
            }
            "data" => "the model's data files differ".into(),
            "fields" => "it keeps other fields, as --fields, --keep-fields or --plot differ".into(),
            "ecoc" => format!("it was made by ecoc {}, not {value}", other[key]).replace('"', ""),
            _ => format!("it has {key} {}, not {value}", other[key]).replace('"', "").replace("null", "unset"),
        })
    }
}
