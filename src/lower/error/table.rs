//! Faults in data files and in how a model reads them. Each is shown where the model names the file or column.

use crate::diagnostic::{Code, Diagnostic, Finding, Span, Wording, nearest};
use crate::error::Error;
use crate::space::{AXIS_NAMES, Domain, Point};
use crate::syntax::Name;
use std::fmt;

/// Longer lists of lines and of columns are cut short.
const MOST_LINES_SHOWN: usize = 6;
const MOST_COLUMNS_SHOWN: usize = 12;

#[derive(Debug)]
pub enum TableFinding {
    // What the reader of the file found wrong.
    Unreadable { span: Span, cause: Error },
    // The reader's warning that it had to guess the decimal mark.
    DecimalMark { span: Span, warning: String },
    NotATable { span: Span },
    MappedTwice { name: Name },
    // `near_match` is a warning about the `where`, which may be the reason.
    NoRows { span: Span, file: String, has_where: bool, near_match: Option<Diagnostic> },
    NoSuchColumn { span: Span, file: String, name: String, columns: Vec<String> },
    MissingValues { span: Span, file: String, column: String, lines: Vec<usize> },
    NotFinite { span: Span, value: f64, line: TableLine },
    FormulaForText { span: Span, name: String },
    OutsideSpace { span: Span, thing: ListedThing, point: Point, line: TableLine, domain: Domain },
    ColumnHiddenByDefinition { name: Name },
    ColumnHiddenByBuiltIn { name: Name, file: String },
    // A compared `text` is in the column, but so many `rows` have another spelling of it.
    MissesSomeRows { span: Span, column: String, text: String, other: String, rows: usize },
    // A compared `text` is not in the column, but so many `rows` have one like it.
    MissesAllRows { span: Span, column: String, text: String, other: String, rows: usize },
    // These three are about the names along the sides of a matrix file.
    SidesInDifferentOrders { span: Span, file: String, row: String, column: String },
    UnmatchedNames { span: Span, file: String, first_name: String, missing: Option<UnmatchedPatch> },
    ShuffledNumbers { span: Span, file: String, column_title: String },
}

/// A line of a table's file.
#[derive(Debug)]
pub struct TableLine {
    pub file: String,
    pub number: usize,
}

impl fmt::Display for TableLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} line {}", self.file, self.number)
    }
}

/// What the rows of a table of positions stand for.
#[derive(Clone, Copy, Debug)]
pub enum ListedThing {
    Site,
    Individual,
}

/// A patch's name that a matrix file lacks, and where in the patch table it is.
#[derive(Debug)]
pub struct UnmatchedPatch {
    pub name: String,
    pub column_title: String,
}

impl Finding for TableFinding {
    fn wording(&self) -> Wording {
        match self {
            Self::Unreadable { span, cause } => Code::Data.at(span, cause.to_string()),
            Self::DecimalMark { span, warning } => Code::DecimalMark
                .at(span, warning)
                .help("remove any thousands separators; if these are decimals, give one of them a fourth"),
            Self::NotATable { span } => Code::Misused
                .at(span, "this is not a table")
                .help("write `table(\"file.csv\", x = COLUMN, …) where CONDITION`"),
            Self::MappedTwice { name } => Code::Repeated.at(&name.span, format!("`{name}` is mapped twice")),
            Self::NoRows { span, file, has_where, near_match } => {
                let which = if *has_where { " that pass the `where`" } else { "" };
                let help = near_match.as_ref().and_then(|warning| warning.wording().help);
                Wording { help, ..Code::Data.at(span, format!("{file} has no rows{which}")) }
            }
            Self::NoSuchColumn { span, file, name, columns } => {
                let example = nearest(name, columns.iter().map(String::as_str)).unwrap_or("COLUMN");
                Code::Data
                    .at(
                        span,
                        format!("{file} has no column `{name}`; it has {}", first_of(columns, MOST_COLUMNS_SHOWN)),
                    )
                    .help(format!("name one: table(\"{file}\", {name} = {example})"))
            }
            Self::MissingValues { span, file, column, lines } => Code::Data
                .at(span, format!("column {column} of {file} has no value in {}", rows_at(lines)))
                .help(format!("to leave such rows out, add: where known({})", as_name(column))),
            Self::NotFinite { span, value, line } => Code::Data.at(span, format!("this is {value} for {line}")),
            Self::FormulaForText { span, name } => {
                Code::Misused.at(span, format!("`{name}` is a column of text, not a formula"))
            }
            Self::OutsideSpace { span, thing, point, line, domain } => {
                outside_space(span, *thing, *point, line, domain)
            }
            Self::ColumnHiddenByDefinition { name } => Code::IgnoredData
                .at(&name.span, format!("`{name}` hides a column of the patch table"))
                .help("rename or remove it if the column is meant"),
            Self::ColumnHiddenByBuiltIn { name, file } => Code::IgnoredData
                .at(&name.span, format!("`{name}` is built in, and hides a column of the patch table"))
                .help(format!("if the column is meant, map it: table(\"{file}\", NAME = {name})")),
            Self::MissesSomeRows { span, column, text, other, rows } => {
                let rows = count_of_rows(*rows);
                let help = format!(
                    "texts are compared exactly; compare with \"{other}\" too, or spell them alike in the file"
                );
                Code::NearMatch
                    .at(span, format!("\"{text}\" does not match the {rows} where {column} is \"{other}\""))
                    .help(help)
            }
            Self::MissesAllRows { span, column, text, other, rows } => {
                let rows = count_of_rows(*rows);
                Code::NearMatch
                    .at(span, format!("no row has \"{text}\" in column {column}, but \"{other}\" is in {rows}"))
                    .help(format!("texts are compared exactly; did you mean \"{other}\"?"))
            }
            Self::SidesInDifferentOrders { span, file, row, column } => {
                let message = format!(
                    "the rows and columns of {file} are in different orders: row `{row}` stands where column \
                     `{column}` does"
                );
                Code::Data
                    .at(span, message)
                    .help("put them in one order, or give the patch table a column with these names")
            }
            Self::UnmatchedNames { span, file, first_name, missing } => {
                let help = match missing {
                    Some(UnmatchedPatch { name, column_title }) => format!(
                        "it has no `{name}`, which is in {column_title} of the patch table; make the names agree"
                    ),
                    None => format!("give the patch table a column with its names, such as `{first_name}`"),
                };
                Code::UnmatchedNames
                    .at(span, format!("the names in {file} are not those of the patches, so it is read by position"))
                    .help(help)
            }
            Self::ShuffledNumbers { span, file, column_title } => {
                let message = format!(
                    "the numbers in {file} are read as the patches' positions, but {column_title} of the patch table \
                     has them in another order"
                );
                Code::UnmatchedNames.at(span, message).help("sort the table by it, or use names in both files")
            }
        }
    }
}

fn outside_space(span: &Span, thing: ListedThing, point: Point, line: &TableLine, domain: &Domain) -> Wording {
    let mut coordinates = Vec::new();
    let mut extents = Vec::new();
    for (axis, name) in AXIS_NAMES.iter().enumerate().take(domain.dimensions) {
        coordinates.push(format!("{name} = {}", point[axis]));
        extents.push(format!("{name} in {}..{}", domain.low[axis], domain.high[axis]));
    }
    let holes = if domain.outline.is_some() { ", less the no-data cells" } else { "" };
    let help = format!("the space has {}{holes}", extents.join(" and "));

    let message = |noun| format!("the {noun} at {} ({line}) is outside the space", coordinates.join(", "));
    match thing {
        ListedThing::Site => Code::Space.at(span, message("site")).help(help),
        ListedThing::Individual => Code::Start.at(span, message("individual")).help(help),
    }
}

/// A list of no more than `most` items, with an ellipsis if there were more.
fn first_of(items: &[impl ToString], most: usize) -> String {
    let shown: Vec<String> = items.iter().take(most).map(ToString::to_string).collect();
    shown.join(", ") + if items.len() > most { ", …" } else { "" }
}

fn rows_at(lines: &[usize]) -> String {
    let shown = first_of(lines, MOST_LINES_SHOWN);
    match lines.len() {
        1 => format!("the row at line {shown}"),
        2..=MOST_LINES_SHOWN => format!("the rows at lines {shown}"),
        many => format!("{many} rows, at lines {shown}"),
    }
}

fn count_of_rows(count: usize) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}

/// A column's name as a model has to write it.
fn as_name(column: &str) -> String {
    let is_plain = column.starts_with(char::is_alphabetic) && column.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain { column.to_owned() } else { format!("`{column}`") }
}
