//! Faults in the `space` and `sites` lines, in the numbers and ranges that they give, and in how maps fit the space.

use crate::diagnostic::{Code, Finding, Span, Wording, nearest};
use crate::expr::brief;
use crate::space::Point;
use crate::syntax::Name;

/// Each shape of space, with the ways to write it.
const SHAPES: [(&str, &str); 4] = [
    ("patches", "patches(M) or patches(\"file.csv\")"),
    ("lattice", "lattice(n), lattice(nx, ny) or lattice(MAP)"),
    ("line", "line(a..b)"),
    ("plane", "plane(a..b, c..d) or plane(MAP)"),
];

/// `things` is what is counted, such as "patches".
#[derive(Debug)]
pub enum SpaceFinding {
    UnknownForm { span: Span, shape: String },
    NamedArgument { span: Span },
    BoundaryOfPatches { span: Span },
    UnknownBoundary { word: Name },
    PeriodicOutline { span: Span },
    TraitsInPlaces { span: Span },
    // These three are a `sites` line that does not suit its space.
    SitesOnLattice { span: Span },
    SitesInContinuum { span: Span },
    SitesInPlaces { span: Span },
    RangeNeeded { span: Span, owner: RangeOwner },
    EmptyRange { span: Span, owner: RangeOwner, low: f64, high: f64 },
    TooFew { span: Span, things: &'static str, value: f64, least: f64 },
    TooMany { span: Span, things: &'static str, count: f64, limit: f64 },
    Rounded { span: Span, things: &'static str, value: f64 },
    MapWithoutPlane { name: Name },
    GapInMap { name: Name, point: Point },
}

/// What a range is the range of.
#[derive(Clone, Copy, Debug)]
pub enum RangeOwner {
    Space,
    Trait,
}

impl Finding for SpaceFinding {
    fn wording(&self) -> Wording {
        let unsuited_sites = |span| Code::Space.at(span, "this `sites` line does not suit the space");
        match self {
            Self::UnknownForm { span, shape } => {
                Code::Space.at(span, "this is not a form of space").help(help_for_shape(shape))
            }
            Self::NamedArgument { span } => Code::Misused
                .at(span, "only `table` takes named arguments")
                .help("leave the names out; x comes before y"),
            Self::BoundaryOfPatches { span } => {
                Code::Space.at(span, "patches have no boundary").help("remove the last word")
            }
            Self::UnknownBoundary { word } => Code::Space
                .at(&word.span, format!("`{word}` is not a boundary"))
                .help("a boundary is `periodic`, `reflecting` or `open`"),
            Self::PeriodicOutline { span } => Code::Space
                .at(span, "a space taken from a map cannot be periodic")
                .help("it is `open` unless it says `reflecting`"),
            Self::TraitsInPlaces { span } => Code::Trait
                .at(span, "individuals with traits cannot live on patches or a lattice")
                .help("use a line, a plane, or no `space` at all"),
            Self::SitesOnLattice { span } => {
                unsuited_sites(span).help("on a lattice, write `sites` alone: each node has one")
            }
            Self::SitesInContinuum { span } => {
                unsuited_sites(span).help("write `sites N`, `sites N density EXPR` or `sites \"file.csv\"`")
            }
            Self::SitesInPlaces { span } => {
                unsuited_sites(span).help("write `sites N`; positions and densities need a line or plane")
            }
            Self::RangeNeeded { span, owner } => {
                owner.code().at(span, "a range is needed here").help("write its two ends, as in `0..5`")
            }
            Self::EmptyRange { span, owner, low, high } => {
                let message = format!("the range {}..{} has no usable length", brief(*low), brief(*high));
                owner.code().at(span, message).help("the lower end comes first")
            }
            Self::TooFew { span, things, value, least } => {
                let value = brief(*value);
                Code::BadValue.at(span, format!("the number of {things} must be at least {least}, but it is {value}"))
            }
            Self::TooMany { span, things, count, limit } => {
                let message = format!("{} {things} were asked for, and the limit is {}", brief(*count), brief(*limit));
                Code::Limit.at(span, message)
            }
            Self::Rounded { span, things, value } => Code::Rounded
                .at(span, format!("the number of {things}, {value}, is not whole"))
                .help(format!("it is rounded to {}", value.round())),
            Self::MapWithoutPlane { name } => Code::Space
                .at(&name.span, format!("map `{name}` needs a space with x and y"))
                .help(format!("try `space plane({name})` or `space lattice({name})`")),
            Self::GapInMap { name, point: [x, y] } => Code::Data
                .at(&name.span, format!("map `{name}` has no value at x = {x}, y = {y}, which is in the space"))
                .help("fill the gap, or take the space from this map"),
        }
    }
}

impl RangeOwner {
    fn code(self) -> Code {
        match self {
            Self::Space => Code::Space,
            Self::Trait => Code::Trait,
        }
    }
}

fn help_for_shape(written: &str) -> String {
    let meant = nearest(written, SHAPES.map(|(shape, _)| shape));
    match SHAPES.into_iter().find(|&(shape, _)| Some(shape) == meant) {
        Some((_, forms)) => format!("write {forms}"),
        None => "a space is `patches`, `lattice`, `line` or `plane`".into(),
    }
}
