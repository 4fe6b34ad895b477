//! Faults in `init` lines, and in the tables that a model starts from.

use super::TableLine;
use crate::diagnostic::{Code, Finding, Span, Wording};
use crate::expr::{Interval, brief};
use crate::graph::BadProbabilities;
use crate::syntax::Name;

#[derive(Debug)]
pub enum StartFinding {
    GivenTwice { state: Name },
    MisplacedExactly { span: Span },
    ExactlyInSomeLines { span: Span },
    SitesWithoutStart { span: Span, first_state: String },
    SecondRest { span: Span },
    RestWithoutSites { span: Span },
    Probabilities { span: Span, reason: BadProbabilities, has_rest: bool },
    // `place` says where, if the count differs from place to place.
    BadCount { span: Span, state: String, count: f64, limit: f64, place: Option<String> },
    TraitNotSet { state: Name, name: String },
    StateColumnIgnored { span: Span },
    UnknownListedState { span: Span, text: String, line: TableLine, states: Vec<String> },
    ListedTraitOutOfRange { span: Span, name: String, value: f64, line: TableLine, range: Interval },
}

impl Finding for StartFinding {
    fn wording(&self) -> Wording {
        match self {
            Self::GivenTwice { state } => {
                Code::Repeated.at(&state.span, format!("the start of `{state}` is given twice"))
            }
            Self::MisplacedExactly { span } => {
                Code::Start.at(span, "`exactly` is for sites that are well mixed or on patches").help("remove the word")
            }
            Self::ExactlyInSomeLines { span } => Code::Start
                .at(span, "another `init` line says `exactly`, and this one does not")
                .help("sites start all in exact numbers or all by draws"),
            Self::SitesWithoutStart { span, first_state } => Code::Start
                .at(span, "the sites have no starting state")
                .help(format!("add a line such as `init {first_state} = 1`")),
            Self::SecondRest { span } => Code::Start.at(span, "only one state can take the `rest`"),
            Self::RestWithoutSites { span } => Code::Start
                .at(span, "only sites can take the `rest`")
                .help("give a number of individuals, or add a `sites` line"),
            Self::Probabilities { span, reason, has_rest } => {
                let help =
                    if *has_rest { "the others must leave a rest of 0 or more" } else { "one state can be `= rest`" };
                Code::Start.at(span, reason.to_string()).help(help)
            }
            Self::BadCount { span, state, count, limit, place } => {
                let code = if count > limit { Code::Limit } else { Code::Start };
                let place = place.as_ref().map_or(String::new(), |place| format!(" {place}"));
                code.at(span, format!("{state} starts at {}{place}", brief(*count)))
                    .help(format!("a count lies between 0 and the limit of {}", brief(*limit)))
            }
            Self::TraitNotSet { state, name } => Code::Start
                .at(&state.span, format!("the starting {state} have no `{name}`"))
                .help(format!("write `{state}({name} = …) = …`")),
            Self::StateColumnIgnored { span } => Code::IgnoredData
                .at(span, "the table's `state` column is not used")
                .help("the `init` line takes its place"),
            Self::UnknownListedState { span, text, line, states } => Code::Start
                .at(span, format!("`{text}` ({line}) is not a state"))
                .help(format!("the states are {}", states.join(", "))),
            Self::ListedTraitOutOfRange { span, name, value, line, range } => Code::Start
                .at(span, format!("{name} = {value} ({line}) is outside the trait's range"))
                .help(format!("the range is {}..{}", range.low, range.high)),
        }
    }
}
