//! Python and R, each started once and given one program after another.

use super::child::Child;
use super::trial::{Checked, Stop};
use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    Python,
    R,
}

pub struct Interpreters {
    /// None for a language that is not installed.
    running: HashMap<Language, Option<Child>>,
    patience: f64,
    /// The processor time that programs have taken.
    pub seconds: f64,
}

impl Language {
    fn start(self) -> Option<Child> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/generated/interpreter");
        let chosen = match self {
            Self::Python => std::env::var("ECOC_PYTHON").ok(),
            Self::R => None,
        };
        let (program, script) = match self {
            Self::Python => (chosen.as_deref().unwrap_or("python3"), "serve.py"),
            Self::R => ("Rscript", "serve.R"),
        };
        let mut command = Command::new(program);
        command.arg(folder.join(script)).env("OPENBLAS_NUM_THREADS", "1");
        let mut child = Child::start(&mut command).ok();
        let is_ready = child.as_mut().is_some_and(|child| child.listen(60.0).is_ok());
        assert!(is_ready || chosen.is_none(), "ECOC_PYTHON is {program}, which is not a Python with SciPy");
        if is_ready { child } else { None }
    }
}

impl Interpreters {
    pub fn new(patience: f64) -> Self {
        Self { running: HashMap::new(), patience, seconds: 0.0 }
    }

    /// What a program prints, given the last time and the time between rows.
    pub fn run(&mut self, language: Language, folder: &Path, program: &str, arguments: [f64; 2]) -> Checked<String> {
        let Some(child) = self.running.entry(language).or_insert_with(|| language.start()) else {
            return Err(Stop::Undecided(match language {
                Language::Python => "skipped, as python3 has no SciPy and ECOC_PYTHON is not set",
                Language::R => "skipped, as there is no Rscript with deSolve",
            }));
        };
        let path = folder.join("program");
        std::fs::write(&path, program).unwrap();
        let before = child.seconds().unwrap_or(0.0);
        child.say(&format!("{}\t{:e}\t{:e}", path.display(), arguments[0], arguments[1]));
        let mut output = String::new();
        loop {
            let line = match child.listen(self.patience) {
                Ok(line) => line,
                Err(silence) => {
                    self.running.remove(&language);
                    return Err(Stop::Broke(format!("the program {silence:?}").to_lowercase()));
                }
            };
            let Some(ending) = line.strip_prefix('@') else {
                output += &if line.is_empty() { line } else { line + "\n" };
                continue;
            };
            self.seconds += child.seconds().unwrap_or(0.0) - before;
            return match ending.split(' ').next() {
                Some("finished") => Ok(output),
                Some("stopped") => Err(Stop::Refused(format!("the program {ending}"))),
                _ => Err(Stop::Broke(format!("the program {ending}"))),
            };
        }
    }
}
