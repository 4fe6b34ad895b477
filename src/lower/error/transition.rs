//! Faults in transitions and `when` lines, and in the traits that individuals carry through them.

use crate::diagnostic::{Code, Finding, Span, Wording};
use crate::expr::brief;
use crate::syntax::{MotionTerm, Name};

#[derive(Debug)]
pub enum TransitionFinding {
    GivenTwice { span: Span, scheme: String },
    SecondVia { span: Span },
    ReactantLikeProduct { span: Span },
    ViaOfSeveral { span: Span, state: Name },
    TotalOfNet { span: Span },
    TotalWithoutCounts { span: Span },
    SiteMoves { span: Span },
    SiteNotOneToOne { span: Span },
    PointsMeet { span: Span },
    ArrivalVia { span: Span },
    ViaWithoutSpace { span: Span },
    TooManyReactants { span: Span, limit: u64 },
    MisplacedWhen { span: Span },
    BadConstantRate { span: Span, rate: f64 },
}

impl Finding for TransitionFinding {
    fn wording(&self) -> Wording {
        match self {
            Self::GivenTwice { span, scheme } => Code::Repeated
                .at(span, format!("this line gives `{scheme}` twice"))
                .help("a comma separates transitions, and `+` joins the reactants of one"),
            Self::SecondVia { span } => Code::Transition.at(span, "only one product can go `via` a kernel"),
            Self::ReactantLikeProduct { span } => {
                Code::Transition.at(span, "only a product can set traits or go `via` a kernel")
            }
            Self::ViaOfSeveral { span, state } => {
                Code::Transition.at(span, "`via` sends one individual").help(format!(
                    "write `{state} + {state} via …`: the product just before `via` is the one that lands elsewhere"
                ))
            }
            Self::TotalOfNet { span } => {
                Code::Transition.at(span, "`net` is a rate for each individual").help("remove `total`")
            }
            Self::TotalWithoutCounts { span } => {
                Code::Transition.at(span, "only count models have `total` rates").help("give the rate for each one")
            }
            Self::SiteMoves { span } => Code::Transition
                .at(span, "sites do not move")
                .help("let the receiving site read a kernel sum: `G -> F at W[F]`"),
            Self::SiteNotOneToOne { span } => Code::Transition
                .at(span, "a site changes from one state to one other")
                .help("write `S -> I at beta * I`; sites are never born and never die"),
            Self::PointsMeet { span } => Code::Transition
                .at(span, "points have no shared place to meet in")
                .help("let one of them read a kernel sum: `A -> 0 at K[B]`"),
            Self::ArrivalVia { span } => Code::Transition
                .at(span, "an arrival has no parent to be sent from")
                .help("make its rate depend on the place"),
            Self::ViaWithoutSpace { span } => {
                Code::Transition.at(span, "`via` needs a space to move in").help("add a `space` line")
            }
            Self::TooManyReactants { span, limit } => Code::Transition
                .at(span, format!("a transition has at most {limit} reactants"))
                .help("use a `when` line to remove many at once"),
            Self::MisplacedWhen { span } => Code::Transition
                .at(span, "only well-mixed count models have `when`")
                .help("let a rate depend on `t` instead, as in `if(25 <= t < 26, 10, 0)`"),
            Self::BadConstantRate { span, rate } => Code::BadRate
                .at(span, format!("this rate is {}", brief(*rate)))
                .help("a rate is finite and not negative; a run stops as soon as this one applies"),
        }
    }
}

/// `name` is the trait's.
#[derive(Debug)]
pub enum TraitFinding {
    OfSites { span: Span },
    DeclaredTwice { span: Span, first_line: usize },
    Undeclared { span: Span, state: String, name: String },
    SecondMotion { span: Span, term: MotionTerm },
    ReadWithoutParent { span: Span, name: String },
    NothingToInherit { span: Span, state: String, name: String },
}

impl Finding for TraitFinding {
    fn wording(&self) -> Wording {
        match self {
            Self::OfSites { span } => {
                Code::Trait.at(span, "sites cannot have traits").help("remove the `sites` line to model individuals")
            }
            Self::DeclaredTwice { span, first_line } => {
                Code::Repeated.at(span, "this trait is declared twice").help(format!("the first is line {first_line}"))
            }
            Self::Undeclared { span, state, name } => Code::Trait
                .at(span, format!("{state} has no trait `{name}`"))
                .help(format!("declare it with `trait {state}.{name} in low..high`")),
            Self::SecondMotion { span, term } => Code::Repeated
                .at(span, format!("this trait already has a {}", term.word()))
                .help("add the two up in one line"),
            Self::ReadWithoutParent { span, name } => {
                Code::Trait.at(span, format!("an arrival has no parent, so there is no `{name}` to read"))
            }
            Self::NothingToInherit { span, state, name } => Code::Trait
                .at(span, format!("the new {state} has no `{name}` to inherit"))
                .help(format!("set it: `{state}({name} = …)`")),
        }
    }
}
