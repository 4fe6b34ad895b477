//! The fixed parts of a program, cut down to what a model needs.

/// What a model asks of the program that solves it.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// Its quantities are arrays over places.
    pub places: bool,
    /// It has too many unknowns for an implicit method.
    pub explicit: bool,
    /// Its rates or conditions jump or peak in time.
    pub breaks: bool,
    /// They compare the state with something.
    pub thresholds: bool,
    /// It has interventions.
    pub when: bool,
}

impl Needs {
    /// Whether a word of an `#if` line holds.
    fn has(self, word: &str) -> bool {
        match word {
            "places" => self.places,
            "explicit" => self.explicit,
            "breaks" => self.breaks,
            "thresholds" => self.thresholds,
            "when" => self.when,
            _ => word.strip_prefix('!').is_some_and(|word| !self.has(word)),
        }
    }

    /// Keeps the lines of each `#if WORDS` … `#else` … `#end` that suit. All the words have to hold, and `!` denies one.
    pub fn fill(self, template: &str) -> String {
        // Whether each enclosing `#if` holds.
        let mut open: Vec<bool> = Vec::new();
        let mut kept = Vec::new();
        for line in template.lines() {
            if let Some(words) = line.strip_prefix("#if ") {
                open.push(words.split(' ').all(|word| self.has(word)));
            } else if line == "#else"
                && let Some(holds) = open.last_mut()
            {
                *holds = !*holds;
            } else if line == "#end" {
                open.pop();
            } else if !open.contains(&false) {
                kept.push(line);
            }
        }
        kept.join("\n")
    }
}

/// The functions that some code defines or calls, whose names a model's own must keep clear of.
pub fn functions_in(code: &str) -> Vec<&str> {
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
    let mut names = Vec::new();
    for (end, _) in code.match_indices('(') {
        let before = code[..end].trim_end_matches(" <- function");
        names.push(&before[before.trim_end_matches(is_name).len()..]);
    }
    names
}
