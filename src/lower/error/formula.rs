//! Faults inside an expression.

use crate::diagnostic::{Code, Finding, Span, Wording};
use crate::error::caps;
use crate::expr::brief;
use crate::lower::meaning::NameKind;
use crate::lower::reads::Reads;
use crate::syntax::Name;

/// A `noun` says what the expression is, such as "a rate".
#[derive(Debug)]
pub enum FormulaFinding {
    NumberNeeded { span: Span, found: NonNumber },
    NotFinite { span: Span, noun: String, value: f64 },
    // It reads more than may be read where it stands.
    NotHere { span: Span, noun: String, reads: Reads, allowed: Reads },
    MisusedArgument { name: Name, misuse: ArgumentMisuse },
    DrawComparedTwice { span: Span },
    NoPrime { name: Name },
    KernelAsNumber { name: Name, first_state: String },
    FunctionAsNumber { name: Name },
    NotAFunction { name: Name, kind: NameKind },
    NamedArgument { span: Span },
    WrongArity { name: Name, given: usize, wanted: usize },
    GlobalOfNonStates { span: Span },
    StateSummedTwice { span: Span, state: String },
    TooDeep { span: Span, depth: usize },
    TooLong { span: Span, operations: f64 },
    ModelTooLong { span: Span },
}

/// What stood where a number should.
#[derive(Debug)]
pub enum NonNumber {
    Range,
    Where,
    Text,
    // Text in an expression over a table's columns.
    TextInTable,
}

/// Where a function's argument stood, in which only a name of the model's can.
#[derive(Debug)]
pub enum ArgumentMisuse {
    Called,
    InKernelSum,
    InList,
}

impl Finding for FormulaFinding {
    fn wording(&self) -> Wording {
        match self {
            Self::NumberNeeded { span, found } => Code::Misused.at(span, "a number is needed here").help(match found {
                NonNumber::Range => "this is a range; ranges belong to `space` and `trait` lines",
                NonNumber::Where => "this is a `where`; it belongs after a table",
                NonNumber::Text => "this is text",
                NonNumber::TextInTable => "this is text; compare it with a column, as in `Status == \"alive\"`",
            }),
            Self::NotFinite { span, noun, value } => {
                Code::BadValue.at(span, format!("{noun} must be a finite number, but this is {value}"))
            }
            Self::NotHere { span, noun, reads, allowed } => Code::NotHere
                .at(span, format!("{noun} cannot read {}", reads.without(*allowed).one_in_words()))
                .help(format!("{noun} can read only {}", allowed.all_in_words())),
            Self::MisusedArgument { name, misuse } => {
                let what = match misuse {
                    ArgumentMisuse::Called => "be called",
                    ArgumentMisuse::InKernelSum => "name a kernel or a state",
                    ArgumentMisuse::InList => "stand in a list",
                };
                Code::Misused
                    .at(&name.span, format!("`{name}` is an argument here, so it cannot {what}"))
                    .help("an argument is a plain number; rename it if something else is meant")
            }
            Self::DrawComparedTwice { span } => Code::Misused
                .at(span, "a draw cannot be compared twice in one chain")
                .help("pass it to a function, as in `fn inside(u) = 0.2 < u < 0.5`"),
            Self::NoPrime { name } => Code::Misused
                .at(&name.span, format!("`{name}` cannot take a prime"))
                .help("a prime reads the other one's coordinate, column, map or trait"),
            Self::KernelAsNumber { name, first_state } => Code::Misused
                .at(&name.span, format!("`{name}` is a kernel, not a number"))
                .help(format!("sum it over a state, as in `{name}[{first_state}]`")),
            Self::FunctionAsNumber { name } => Code::Misused
                .at(&name.span, format!("`{name}` is a function, not a number"))
                .help(format!("call it, as in `{name}(…)`")),
            Self::NotAFunction { name, kind } => {
                let is_kernel = *kind == NameKind::Kernel;
                let help = if is_kernel { "a kernel sum has square brackets" } else { "a product needs `*`" };
                Code::Misused.at(&name.span, format!("`{name}` is {}, not a function", kind.noun())).help(help)
            }
            Self::NamedArgument { span } => {
                Code::Misused.at(span, "only `table` takes named arguments").help("compare with `==`")
            }
            Self::WrongArity { name, given, wanted } => {
                let plural = if *wanted == 1 { "" } else { "s" };
                Code::Misused
                    .at(&name.span, format!("`{name}` takes {wanted} argument{plural}"))
                    .help(format!("it is given {given}"))
            }
            Self::GlobalOfNonStates { span } => Code::Misused
                .at(span, "`global` takes a state or a sum of states")
                .help("write, say, `2 * global(A + B)`"),
            Self::StateSummedTwice { span, state } => Code::Repeated
                .at(span, format!("`{state}` is in this bracket twice"))
                .help("to count it double, add two kernel sums"),
            Self::TooDeep { span, depth } => too_large(span, *depth as f64, "deep", caps::DEPTH),
            Self::TooLong { span, operations } => too_large(span, *operations, "long", caps::EXPANSION),
            Self::ModelTooLong { span } => {
                let limit = brief(caps::MODEL_EXPANSION as f64);
                let message =
                    format!("with its functions written out, the model is past the limit of {limit} operations");
                Code::Limit.at(span, message)
            }
        }
    }
}

fn too_large(span: &Span, operations: f64, how: &str, limit: usize) -> Wording {
    let size = brief(operations);
    Code::Limit
        .at(span, format!("with its functions written out this is {size} operations {how}, and the limit is {limit}"))
        .help("nest fewer functions, or make the constant parts `param`s")
}
