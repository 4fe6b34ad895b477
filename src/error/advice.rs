//! The commands and options that errors and warnings point to.
//!
//! The library knows what would help, but not how its caller asks for it: the program has flags, where Rust has
//! methods. So a message holds a [`Task`] or a [`Setting`], and the program says once how these are to be spelled.

use std::fmt;
use std::sync::OnceLock;

/// A command, some options, or both, which a message advises.
///
/// Unless a program has called [`spell_advice_with`], they are written as in `solve(sd)` and `grid = 64`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advice {
    /// Such as `solve`.
    pub command: Option<&'static str>,
    /// Each option's name, such as `trait_grid`, with a value if one is advised.
    pub options: Vec<(&'static str, Option<String>)>,
}

static SPELLING: OnceLock<fn(&Advice) -> String> = OnceLock::new();

/// Sets how errors and warnings spell commands and options, for the whole process. Only the first call counts.
pub fn spell_advice_with(spelling: fn(&Advice) -> String) {
    SPELLING.get_or_init(|| spelling);
}

impl Advice {
    /// The same with further options.
    pub(crate) fn with(mut self, more: impl Into<Advice>) -> Self {
        self.options.extend(more.into().options);
        self
    }

    fn as_a_call(&self) -> String {
        let mut arguments = Vec::new();
        for (name, value) in &self.options {
            match value {
                Some(value) => arguments.push(format!("{name} = {value}")),
                None => arguments.push(name.to_string()),
            }
        }
        match self.command {
            Some(command) if arguments.is_empty() => command.to_owned(),
            Some(command) => format!("{command}({})", arguments.join(", ")),
            // A name alone would read as a word of the sentence.
            None if matches!(self.options[..], [(_, None)]) => format!("`{}`", arguments[0]),
            None => arguments.join(", "),
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match SPELLING.get() {
            Some(spelling) => f.write_str(&spelling(self)),
            None => f.write_str(&self.as_a_call()),
        }
    }
}

/// Something that can be done with a model: one of the program's commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Task {
    Simulate,
    Solve,
    Merge,
    Equilibria,
    Bifurcate,
    Qsd,
    Clt,
}

impl Task {
    pub fn name(self) -> &'static str {
        match self {
            Self::Simulate => "simulate",
            Self::Solve => "solve",
            Self::Merge => "merge",
            Self::Equilibria => "equilibria",
            Self::Bifurcate => "bifurcate",
            Self::Qsd => "qsd",
            Self::Clt => "clt",
        }
    }

    /// The task with an option.
    pub fn with(self, option: impl Into<Advice>) -> Advice {
        Advice::from(self).with(option)
    }
}

impl From<Task> for Advice {
    fn from(task: Task) -> Self {
        Self { command: Some(task.name()), options: Vec::new() }
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Advice::from(*self).fmt(f)
    }
}

/// An option of a task: one of the program's flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    At,
    Average,
    Dt,
    Every,
    Extinct,
    Fields,
    Format,
    Grid,
    KeepFields,
    Out,
    Picture,
    Plot,
    Radius,
    Replicates,
    Resume,
    Rtol,
    Sd,
    Set,
    Shard,
    Show,
    StopWhen,
    Summary,
    TraitGrid,
    Until,
    Vary,
}

impl Setting {
    fn name(self) -> &'static str {
        match self {
            Self::At => "at",
            Self::Average => "average",
            Self::Dt => "dt",
            Self::Every => "every",
            Self::Extinct => "extinct",
            Self::Fields => "fields",
            Self::Format => "format",
            Self::Grid => "grid",
            Self::KeepFields => "keep_fields",
            Self::Out => "out",
            Self::Picture => "picture",
            Self::Plot => "plot",
            Self::Radius => "radius",
            Self::Replicates => "replicates",
            Self::Resume => "resume",
            Self::Rtol => "rtol",
            Self::Sd => "sd",
            Self::Set => "set",
            Self::Shard => "shard",
            Self::Show => "show",
            Self::StopWhen => "stop_when",
            Self::Summary => "summary",
            Self::TraitGrid => "trait_grid",
            Self::Until => "until",
            Self::Vary => "vary",
        }
    }

    /// The option with a value.
    pub fn at(self, value: impl fmt::Display) -> Advice {
        Advice { command: None, options: vec![(self.name(), Some(value.to_string()))] }
    }
}

impl From<Setting> for Advice {
    fn from(setting: Setting) -> Self {
        Self { command: None, options: vec![(setting.name(), None)] }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Advice::from(*self).fmt(f)
    }
}
