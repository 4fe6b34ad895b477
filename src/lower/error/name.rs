//! Faults in declaring names and in looking them up.

use crate::diagnostic::{Code, Finding, Span, Wording};
use crate::error::caps;
use crate::lower::meaning::NameKind;
use crate::space::Profile;
use crate::syntax::Name;

#[derive(Debug)]
pub enum NameFinding {
    NoStates,
    TooManyStates { span: Span },
    // A second statement of a kind that a model may have only once.
    SecondLine { span: Span, word: &'static str, first_line: usize },
    KeywordAsState { name: Name },
    TimeDefined { span: Span },
    CoordinateDefined { name: Name },
    DefinedTwice { name: Name, first_kind: NameKind, first_line: usize },
    // Twice on the left of `=` in one list.
    SetTwice { name: Name },
    WrongKind { name: Name, kind: NameKind, wanted: NameKind, line: usize },
    // `wanted` is none in a formula, where a name of any kind may stand.
    Unknown { name: Name, wanted: Option<NameKind>, nearest: Option<String> },
    Unused { name: Name },
}

impl Finding for NameFinding {
    fn wording(&self) -> Wording {
        match self {
            Self::NoStates => {
                Code::NoStates.at(&Span::default(), "the model has no states").help("add a line such as `states A, B`")
            }
            Self::TooManyStates { span } => {
                Code::Limit.at(span, format!("this state is past the limit of {}", caps::STATES))
            }
            Self::SecondLine { span, word, first_line } => Code::Repeated
                .at(span, format!("a model has one `{word}` line"))
                .help(format!("the first is line {first_line}")),
            Self::KeywordAsState { name } => Code::Reserved
                .at(&name.span, format!("`{name}` is a keyword, so it cannot name a state"))
                .help("choose another name"),
            Self::TimeDefined { span } => {
                Code::Reserved.at(span, "`t` is the time, so it cannot be defined").help("choose another name")
            }
            Self::CoordinateDefined { name } => Code::Reserved
                .at(&name.span, format!("`{name}` is a coordinate of the space, so it cannot be defined"))
                .help("choose another name"),
            Self::DefinedTwice { name, first_kind, first_line } => Code::Repeated
                .at(&name.span, format!("`{name}` is defined twice"))
                .help(format!("it is already {}, from line {first_line}", first_kind.noun())),
            Self::SetTwice { name } => Code::Repeated.at(&name.span, format!("`{name}` is set twice")),
            Self::WrongKind { name, kind, wanted, line } => Code::Misused
                .at(&name.span, format!("`{name}` is {}, but {} is needed here", kind.noun(), wanted.noun()))
                .help(format!("it is defined in line {line}")),
            Self::Unknown { name, wanted, nearest } => Code::UnknownName
                .at(&name.span, format!("unknown name `{name}`"))
                .help(help_for_unknown(&name.text, *wanted, nearest.as_deref())),
            Self::Unused { name } => {
                Code::Unused.at(&name.span, format!("`{name}` is never used")).help("use it or remove it")
            }
        }
    }
}

fn help_for_unknown(name: &str, wanted: Option<NameKind>, nearest: Option<&str>) -> String {
    if wanted.is_none()
        && let Some(help) = help_for_familiar(name)
    {
        return help;
    }
    if let Some(nearest) = nearest {
        return format!("did you mean {nearest}?");
    }
    match wanted {
        Some(NameKind::State) => "add it to the `states` line".into(),
        Some(NameKind::Kernel) => format!("define it with `kernel {name} = …`"),
        Some(NameKind::Trait) => format!("declare it with `trait State.{name} in low..high`"),
        _ => format!("define it, as in `param {name} = 1`"),
    }
}

/// Help for a name that means something in another model, or in another language.
fn help_for_familiar(name: &str) -> Option<String> {
    Some(match name {
        "x" | "y" | "dx" | "dy" | "dist" => format!("the model's space has no `{name}`"),
        "patch" => "only `space patches(…)` has patches".into(),
        "e" => "write `exp(1)`, or define it with `param e = …`".into(),
        "ln" => "the natural logarithm is `log`".into(),
        "time" => "the time is `t`".into(),
        _ if Profile::is_word(name) => "a built-in kernel is the whole right-hand side of a `kernel` line".into(),
        _ => return None,
    })
}
