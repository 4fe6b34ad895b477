//! Faults in `param`, `let`, `fn`, `observe`, `map` and `scale` lines.

use crate::diagnostic::{Code, Finding, Span, Wording};
use crate::space::PlaceId;
use crate::syntax::Name;

/// No more than this many names of a cycle are listed.
const LONGEST_CYCLE_SHOWN: usize = 12;

#[derive(Debug)]
pub enum DefinitionFinding {
    // Each of `names` uses the next, and the last uses the first.
    Cycle { span: Span, names: Vec<String> },
    NeededTooSoon { name: Name },
    CurveWithTwoArguments { span: Span },
    ArgumentTwice { function: String, argument: Name },
    NestedList { span: Span },
    ListWithoutPatches { span: Span, name: String },
    // A list that the `space` line itself needs.
    ListBeforeSpace { span: Span, name: String },
    ListOfWrongLength { span: Span, name: String, values: usize, patches: usize },
    NotANumber { span: Span, name: String, patch: Option<PlaceId> },
    MapWithoutFile { span: Span },
    ScaleOfSites { span: Span },
    BadScale { span: Span },
}

impl Finding for DefinitionFinding {
    fn wording(&self) -> Wording {
        let misplaced_list =
            |span, name| Code::Space.at(span, format!("`{name}` is a list, which gives one value a patch"));
        match self {
            Self::Cycle { span, names } => {
                let first = &names[0];
                let shown = names[..names.len().min(LONGEST_CYCLE_SHOWN)].join(" → ");
                let more = if names.len() > LONGEST_CYCLE_SHOWN { " → …" } else { "" };
                Code::Cycle
                    .at(span, format!("`{first}` is defined in terms of itself: {shown}{more} → {first}"))
                    .help("give one of these a value of its own")
            }
            Self::NeededTooSoon { name } => {
                Code::Cycle.at(&name.span, format!("`{name}` is needed before it can be worked out"))
            }
            Self::CurveWithTwoArguments { span } => Code::Misused.at(span, "an interpolated function has one argument"),
            Self::ArgumentTwice { function, argument } => {
                Code::Repeated.at(&argument.span, format!("`{function}` has two arguments named `{argument}`"))
            }
            Self::NestedList { span } => Code::Misused
                .at(span, "a list holds numbers, not lists")
                .help("a matrix is the whole right-hand side of a `kernel` line"),
            Self::ListWithoutPatches { span, name } => misplaced_list(span, name).help("add `space patches(M)`"),
            Self::ListBeforeSpace { span, name } => misplaced_list(span, name).help("the space cannot depend on it"),
            Self::ListOfWrongLength { span, name, values, patches } => Code::Space
                .at(span, format!("`{name}` has {values} values, but there are {patches} patches"))
                .help("give one value a patch"),
            Self::NotANumber { span, name, patch } => {
                let place = patch.map_or(String::new(), |patch| format!(" in patch {}", patch.index() + 1));
                Code::BadValue
                    .at(span, format!("`{name}` is NaN (not a number){place}"))
                    .help("look for 0 / 0, or the root or logarithm of a negative number")
            }
            Self::MapWithoutFile { span } => {
                Code::Misused.at(span, "a map is a raster file").help("write `map rain = \"rain.asc\"`")
            }
            Self::ScaleOfSites { span } => Code::Misused
                .at(span, "a site model has no `scale`")
                .help("remove it: the limit of a site model is that of many sites"),
            Self::BadScale { span } => {
                Code::BadValue.at(span, "the scale is one parameter, with one finite value above 0")
            }
        }
    }
}
