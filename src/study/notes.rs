//! What the cases of a sweep had to say, without a thousand copies of it.

use super::error::CaseValues;

/// So many different notes are kept, and as many warnings, so that mere notes cannot crowd those out.
const MOST_KEPT: usize = 8;

/// Gathers notes, case after case.
#[derive(Default)]
pub struct CaseNotes {
    /// With only one case there are no copies to fear, and every note is kept.
    keeps_all: bool,
    kept: Vec<KeptNote>,
    notes_left_out: u64,
    warnings_left_out: u64,
    last_case: u64,
    /// A case that runs in several parts says the same in each, and is counted once.
    said_by_last_case: Vec<String>,
}

struct KeptNote {
    text: String,
    /// The text, with the values of the first case that gave it.
    with_first_case: String,
    /// How many cases gave it.
    cases: u64,
}

impl CaseNotes {
    pub fn new(cases: u64) -> Self {
        Self { keeps_all: cases == 1, ..Self::default() }
    }

    /// `values` are those of the varied parameters in this case.
    pub fn add(&mut self, case: u64, values: &CaseValues, text: &str) {
        if case != self.last_case {
            self.last_case = case;
            self.said_by_last_case.clear();
        }
        if self.said_by_last_case.iter().any(|said| said == text) {
            return;
        }
        self.said_by_last_case.push(text.into());

        if let Some(note) = self.kept.iter_mut().find(|note| note.text == text) {
            note.cases += 1;
            return;
        }
        let alike = self.kept.iter().filter(|note| is_warning(&note.text) == is_warning(text)).count();
        if alike < MOST_KEPT || self.keeps_all {
            let with_first_case = values.appended_to(text);
            self.kept.push(KeptNote { text: text.into(), with_first_case, cases: 1 });
        } else if is_warning(text) {
            self.warnings_left_out += 1;
        } else {
            self.notes_left_out += 1;
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines: Vec<String> = self.kept.iter().map(KeptNote::line).collect();
        if self.warnings_left_out > 0 {
            lines.push(format!("{} more warnings on single cases are not shown", self.warnings_left_out));
        }
        if self.notes_left_out > 0 {
            lines.push(format!("{} more notes on single cases are not shown", self.notes_left_out));
        }
        lines
    }
}

impl KeptNote {
    fn line(&self) -> String {
        if self.cases == 1 {
            self.with_first_case.clone()
        } else {
            format!("{}\n  (in {} cases)", self.text, self.cases)
        }
    }
}

fn is_warning(text: &str) -> bool {
    text.to_lowercase().contains("warning")
}
