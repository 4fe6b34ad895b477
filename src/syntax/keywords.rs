//! The words of the language, and the form of statement that each opening word calls for.
//!
//! A new kind of statement starts here, with a variant of [`Opener`] and a row of [`STATEMENT_FORMS`] that names its
//! rule in `grammar/eco.pest`. The compiler then leads on to `statement.rs`, `tree.rs` and `lower`.

use super::parts::Rule;

/// What a statement's first word says that it is.
#[derive(Clone, Copy)]
pub enum Opener {
    Param,
    Let,
    Observe,
    Map,
    Function,
    States,
    Scale,
    Space,
    Sites,
    Kernel,
    Trait,
    Drift,
    Noise,
    Init,
    When,
    Transition,
}

/// How to read the statements that start with one word.
#[derive(Clone, Copy)]
pub struct StatementForm {
    pub word: &'static str,
    pub opener: Opener,
    pub rule: Rule,
    /// Shown when such a statement cannot be read.
    pub example: &'static str,
}

const fn form(word: &'static str, opener: Opener, rule: Rule, example: &'static str) -> StatementForm {
    StatementForm { word, opener, rule, example }
}

pub const STATEMENT_FORMS: &[StatementForm] = &[
    form("param", Opener::Param, Rule::param, "param a = 1, b = 2"),
    form("let", Opener::Let, Rule::param, "let season = 1 + sin(t)"),
    form("observe", Opener::Observe, Rule::param, "observe both = A + B"),
    form("map", Opener::Map, Rule::param, "map rain = \"rain.asc\""),
    form("fn", Opener::Function, Rule::function, "fn f(u) = u / (1 + u)"),
    form("states", Opener::States, Rule::names, "states A, B"),
    form("scale", Opener::Scale, Rule::names, "scale K"),
    form("space", Opener::Space, Rule::space, "space line(0..1) periodic"),
    form("sites", Opener::Sites, Rule::sites, "sites 1000"),
    form("kernel", Opener::Kernel, Rule::kernel, "kernel W = gaussian(0.1)"),
    form("trait", Opener::Trait, Rule::trait_line, "trait Tree.r in 0..1"),
    form("drift", Opener::Drift, Rule::motion, "drift Tree.r = 1 - r"),
    form("noise", Opener::Noise, Rule::motion, "noise Tree.r = 0.1"),
    form("init", Opener::Init, Rule::init, "init A = 0.3, B = rest"),
    form("when", Opener::When, Rule::when, "when t >= 25: A = 100"),
    form("net", Opener::Transition, Rule::transition, "net A at 1 - A / K"),
];

/// The form of a statement that starts with none of those words.
const ARROW_FORM: StatementForm = form("", Opener::Transition, Rule::transition, "A -> B at rate");

/// The words that are names only between backticks, as in the grammar's `reserved`.
pub const RESERVED: [&str; 9] = ["at", "via", "all", "within", "where", "in", "and", "or", "not"];

/// The words that are keywords only at one point inside a statement.
const CONTEXTUAL: [&str; 4] = ["total", "rest", "exactly", "density"];

/// Whether a word is a keyword in some position, and so cannot name a state.
pub fn is_keyword(word: &str) -> bool {
    STATEMENT_FORMS.iter().any(|form| form.word == word) || CONTEXTUAL.contains(&word)
}

/// The form that a statement has to have. Any word before a colon is a transition's label.
pub fn form_of(statement: &str) -> StatementForm {
    let first = first_word(statement);
    let is_label = statement[first.len()..].trim_start().starts_with(':');
    if is_label {
        return ARROW_FORM;
    }
    STATEMENT_FORMS.iter().copied().find(|form| form.word == first).unwrap_or(ARROW_FORM)
}

/// The runs of letters, digits and `_`. There is an empty one between two other characters, and at an end.
pub fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|character: char| !(character.is_alphanumeric() || character == '_'))
}

/// Empty if the text does not start with a word.
pub fn first_word(text: &str) -> &str {
    words(text).next().unwrap_or("")
}
