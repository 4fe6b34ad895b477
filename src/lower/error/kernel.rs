//! Faults in `kernel` lines, and warnings of kernels that do not fit their space.

use crate::diagnostic::{Code, Finding, Span, Wording};
use crate::error::caps;
use crate::expr::brief;
use crate::space::{Boundary, Profile};
use crate::syntax::Name;

#[derive(Debug)]
pub enum KernelFinding {
    WellMixed { name: Name },
    WidthNotGiven { span: Span, word: String },
    BadWidth { span: Span, width: f64, in_steps: bool },
    // The space, which has so many dimensions, lacks the lattice or the distances that the profile needs.
    UnsuitedProfile { span: Span, profile: Profile, dimensions: usize },
    WithinOfNonFormula { span: Span },
    WithinMissing { span: Span, boundary: Boundary },
    WithinWithoutDistances { span: Span },
    BadReach { span: Span, reach: f64 },
    TooManyImages { span: Span, images: f64 },
    TooManyNodes { span: Span, nodes: f64, units: WidthUnits },
    // These two are about a kernel that the formula of another reads.
    NestedTooDeep { name: Name },
    NotReadable { name: Name },
    MatrixWithoutPatches { span: Span },
    MisshapenMatrix { span: Span, shape: MatrixShape, patches: usize },
    Narrow { name: Name, narrowness: Narrowness },
    Wide { name: Name, extent: f64, units: WidthUnits },
}

/// The part of a matrix that has the wrong size.
#[derive(Debug)]
pub enum MatrixShape {
    File { file: String, rows: usize, columns: usize },
    Rows(usize),
    // The row is numbered from 1.
    Row { number: usize, entries: usize },
}

/// What shows that a kernel is too narrow.
#[derive(Debug)]
pub enum Narrowness {
    // A site has about this many others under it.
    FewNeighbours(f64),
    MassOnFocalNode,
    ShortOfNextNode,
}

/// What the width of a kernel is measured in.
#[derive(Debug)]
pub enum WidthUnits {
    Coordinates,
    Cells,
    // The cells of a lattice that was taken from a map, in whose units each is this wide.
    CellsOfMap(f64),
}

impl Finding for KernelFinding {
    fn wording(&self) -> Wording {
        match self {
            Self::WellMixed { name } => Code::Kernel
                .at(&name.span, "a well-mixed model has no use for a kernel")
                .help(format!("add a `space` line, or write `A` for `{name}[A]`")),
            Self::WidthNotGiven { span, word } => {
                Code::Misused.at(span, format!("`{word}` takes 1 argument, its width, with no name"))
            }
            Self::BadWidth { span, width, in_steps } => {
                let wanted = if *in_steps { "a whole number of steps" } else { "above 0" };
                Code::BadValue
                    .at(span, format!("a kernel cannot be {} wide", brief(*width)))
                    .help(format!("its width has to be {wanted}"))
            }
            Self::UnsuitedProfile { span, profile, dimensions } => {
                let needs =
                    if profile.needs_lattice() { "a lattice" } else { "distances, which this space does not have" };
                let help = match dimensions {
                    0 => "write a formula or a matrix",
                    _ => "try `gaussian`, `exponential` or `disc`",
                };
                Code::Kernel.at(span, format!("`{}` needs {needs}", profile.word())).help(help)
            }
            Self::WithinOfNonFormula { span } => {
                Code::Kernel.at(span, "only a formula takes `within`").help("remove it, or write the formula out")
            }
            Self::WithinMissing { span, boundary } => Code::Kernel
                .at(span, format!("in a {} space a kernel formula has to say how far it reaches", boundary.word()))
                .help("end it with `within R`"),
            Self::WithinWithoutDistances { span } => {
                Code::Kernel.at(span, "`within` needs distances, which this space does not have")
            }
            Self::BadReach { span, reach } => {
                Code::BadValue.at(span, format!("a kernel's reach must be above 0, but it is {}", brief(*reach)))
            }
            Self::TooManyImages { span, images } => {
                let images = brief(images.round());
                let limit = caps::IMAGES;
                Code::Limit
                    .at(span, format!("this kernel covers {images} images of the space, and the limit is {limit}"))
                    .help("so wide a kernel is flat: read the state itself")
            }
            Self::TooManyNodes { span, nodes, units } => {
                let limit = brief(caps::STENCIL);
                Code::Limit
                    .at(span, format!("this kernel covers {} nodes, and the limit is {limit}", brief(*nodes)))
                    .help(units.advice())
            }
            Self::NestedTooDeep { name } => {
                let message = format!("kernel `{name}` is defined in terms of itself, or more than four kernels deep");
                Code::Cycle.at(&name.span, message)
            }
            Self::NotReadable { name } => Code::Kernel
                .at(&name.span, format!("`{name}` cannot be read in a formula"))
                .help("a kernel can read another that is a written matrix, or a formula without `within`"),
            Self::MatrixWithoutPatches { span } => {
                Code::Kernel.at(span, "a matrix is a kernel only on patches").help("write a formula of `dist`")
            }
            Self::MisshapenMatrix { span, shape, patches } => Code::Kernel
                .at(span, format!("{}, but there are {patches} patches", shape.in_words()))
                .help(format!("the matrix must be {patches} × {patches}")),
            Self::Narrow { name, narrowness } => Code::NarrowKernel
                .at(&name.span, format!("kernel `{name}` is so narrow that sites hardly see each other"))
                .help(narrowness.advice()),
            Self::Wide { name, extent, units } => {
                let extent = brief(*extent);
                let unit = if matches!(units, WidthUnits::Coordinates) { "" } else { " cells" };
                Code::WideKernel
                    .at(&name.span, format!("kernel `{name}` is wider than the space, which is {extent}{unit} across"))
                    .help(units.advice())
            }
        }
    }
}

impl MatrixShape {
    fn in_words(&self) -> String {
        match self {
            Self::File { file, rows, columns } => format!("the matrix in {file} has {rows} rows and {columns} columns"),
            Self::Rows(rows) => format!("this matrix has {rows} rows"),
            Self::Row { number, entries: 1 } => format!("row {number} of this matrix has 1 entry"),
            Self::Row { number, entries } => format!("row {number} of this matrix has {entries} entries"),
        }
    }
}

impl Narrowness {
    fn advice(&self) -> String {
        match self {
            Self::FewNeighbours(seen) => format!("a site has about {seen:.2} others under it; widen it, or add sites"),
            Self::MassOnFocalNode => "nearly all its mass is on the focal node; widen it".into(),
            Self::ShortOfNextNode => "it does not reach the next node".into(),
        }
    }
}

impl WidthUnits {
    fn advice(&self) -> String {
        match self {
            Self::Coordinates => "give its width in the units of x and y".into(),
            Self::Cells => "a lattice counts in cells; give the width in cells".into(),
            Self::CellsOfMap(cell) => {
                format!("a lattice counts in cells, not in the map's units; divide the width by {}", brief(*cell))
            }
        }
    }
}
