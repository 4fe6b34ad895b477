//! How each check ended, and the counts of that.

use super::checks::CHECKS;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fmt;

/// From best to worst. A model gets the worst of its checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Undecided,
    Right,
    /// The warning may well be needless.
    WarnedYetAgreed,
    Warned,
    Refused,
    Wrong,
}

const VERDICTS: [(Verdict, &str); 6] = [
    (Verdict::Undecided, "undecided"),
    (Verdict::Right, "right"),
    (Verdict::WarnedYetAgreed, "warned, agreed"),
    (Verdict::Warned, "warned, off"),
    (Verdict::Refused, "refused"),
    (Verdict::Wrong, "WRONG"),
];

/// How many of the commonest messages are shown for each verdict.
const SHOWN: usize = 15;

#[derive(Clone, Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    pub message: String,
    /// The text of the model, and of the variant that was run last.
    pub models: String,
    pub marks: Vec<String>,
    pub seconds: f64,
}

impl Outcome {
    pub fn to_json(&self) -> Value {
        let Self { verdict, message, models, marks, seconds } = self;
        json!({"verdict": *verdict as usize, "message": message, "models": models, "marks": marks, "seconds": seconds})
    }

    pub fn from_json(text: &str) -> Self {
        let value: Value = serde_json::from_str(text).unwrap();
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let (verdict, _) = VERDICTS[value["verdict"].as_u64().unwrap() as usize];
        Self {
            verdict,
            message: text(&value["message"]),
            models: text(&value["models"]),
            marks: value["marks"].as_array().unwrap().iter().map(text).collect(),
            seconds: value["seconds"].as_f64().unwrap(),
        }
    }

    /// The start of the message, without the numbers and formulas that belong to one model.
    fn gist(&self) -> String {
        let mut words = Vec::new();
        let line = self.message.lines().next().unwrap_or_default();
        for word in line.split('`').step_by(2).flat_map(str::split_whitespace) {
            let is_state =
                word.chars().filter(char::is_ascii_alphabetic).count() == 1 && word.contains(char::is_uppercase);
            let is_particular = is_state || word.contains(|letter: char| letter.is_ascii_digit() || letter == '/');
            if !(is_particular && words.last() == Some(&"#")) {
                words.push(if is_particular { "#" } else { word });
            }
        }
        words.truncate(16);
        words.join(" ")
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.verdict == other.verdict && self.gist().split(' ').take(3).eq(other.gist().split(' ').take(3))
    }
}

/// One check of one model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Case {
    seed: u64,
    check: &'static str,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {}, {}", self.seed, self.check)
    }
}

#[derive(Clone, Copy)]
struct Cost {
    case: Case,
    seconds: f64,
}

#[derive(Default)]
pub struct Tally {
    models: BTreeMap<u64, Verdict>,
    counts: BTreeMap<(&'static str, Verdict), usize>,
    seconds: BTreeMap<&'static str, f64>,
    /// The cases in which each message came.
    messages: BTreeMap<(Verdict, String), Vec<Case>>,
    marks: BTreeMap<String, usize>,
    costs: Vec<Cost>,
    pub wrong: Vec<Case>,
}

impl Tally {
    pub fn add(&mut self, seed: u64, check: &'static str, outcome: &Outcome) {
        let case = Case { seed, check };
        let worst = self.models.entry(seed).or_insert(outcome.verdict);
        *worst = outcome.verdict.max(*worst);
        *self.counts.entry((check, outcome.verdict)).or_default() += 1;
        *self.seconds.entry(check).or_default() += outcome.seconds;
        self.costs.push(Cost { case, seconds: outcome.seconds });
        for mark in &outcome.marks {
            *self.marks.entry(mark.clone()).or_default() += 1;
        }
        match outcome.verdict {
            Verdict::Right => {}
            Verdict::Wrong => self.wrong.push(case),
            verdict => self.messages.entry((verdict, outcome.gist())).or_default().push(case),
        }
    }

    pub fn models(&self, verdict: Verdict) -> usize {
        self.models.values().filter(|&&worst| worst == verdict).count()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = VERDICTS.map(|(_, name)| format!("{name:>15}")).concat();
        writeln!(f, "{:10}{headings}{:>10}", "check", "seconds")?;
        for check in CHECKS {
            let Some(seconds) = self.seconds.get(check.name) else { continue };
            let counts =
                VERDICTS.map(|(verdict, _)| format!("{:15}", self.counts.get(&(check.name, verdict)).unwrap_or(&0)));
            writeln!(f, "{:10}{}{seconds:10.1}", check.name, counts.concat())?;
        }
        let counts = VERDICTS.map(|(verdict, _)| format!("{:15}", self.models(verdict)));
        writeln!(f, "{:10}{}{:10.1}\n", "MODELS", counts.concat(), self.seconds.values().sum::<f64>())?;
        for (mark, count) in &self.marks {
            writeln!(f, "{count:6}  {mark}")?;
        }
        for (verdict, name) in VERDICTS {
            let mut messages: Vec<_> = self.messages.iter().filter(|((given, _), _)| *given == verdict).collect();
            messages.sort_by_key(|(_, cases)| std::cmp::Reverse(cases.len()));
            if !messages.is_empty() {
                writeln!(f, "\n{name}:")?;
            }
            for ((_, gist), cases) in messages.into_iter().take(SHOWN) {
                writeln!(f, "{:6}  {gist} ({})", cases.len(), cases[0])?;
            }
        }
        let mut costs = self.costs.clone();
        costs.sort_by(|one, other| other.seconds.total_cmp(&one.seconds));
        writeln!(f, "\nslowest, of {} models:", self.models.len())?;
        for Cost { case, seconds } in costs.into_iter().take(8) {
            writeln!(f, "{seconds:6.1}  seconds ({case})")?;
        }
        Ok(())
    }
}
