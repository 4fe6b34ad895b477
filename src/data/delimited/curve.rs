//! A function read from a table of two columns: its argument, and its value.

use super::error::{CellError, TableError, TableResult};
use super::sample::detect_layout;
use super::table::DataTable;
use crate::data::number;
use crate::data::text::{decode_in_place, read_bytes};
use crate::error::{Result, caps};
use crate::expr::Curve;
use std::path::Path;

const ARGUMENT: usize = 0;
const VALUE: usize = 1;

struct CurvePoint {
    knot: f64,
    value: f64,
    row: usize,
}

/// The curve, and a warning if a decimal mark is a guess.
pub fn read_curve(path: &Path, name: &str) -> Result<(Curve, Option<String>)> {
    parse_curve(&read_bytes(path, caps::DATA_BYTES)?, &path.display().to_string(), name)
}

/// The argument may rise or fall down the table. If it does neither, the columns are probably the wrong way round.
pub fn parse_curve(bytes: &[u8], file: &str, name: &str) -> Result<(Curve, Option<String>)> {
    let table = two_columns(bytes, file).map_err(|error| error.in_file(file))?;
    let required =
        |row, column| table.number(row, column)?.ok_or_else(|| table.error(row, column, CellError::MissingInCurve));
    let mut points = Vec::new();
    for row in 0..table.rows() {
        points.push(CurvePoint { knot: required(row, ARGUMENT)?, value: required(row, VALUE)?, row });
    }

    if points[0].knot > points[points.len() - 1].knot {
        points.reverse();
    }
    for (previous, point) in points.iter().zip(&points[1..]) {
        if previous.knot >= point.knot {
            let previous_line = table.line(previous.row);
            let cause = CellError::KnotOutOfOrder { knot: point.knot, previous: previous.knot, previous_line };
            return Err(table.error(point.row, ARGUMENT, cause));
        }
    }

    let knots = points.iter().map(|point| point.knot).collect();
    let values = points.iter().map(|point| point.value).collect();
    let warning = table.decimal_warning(ARGUMENT).or_else(|| table.decimal_warning(VALUE));
    Ok((Curve { name: name.into(), knots, values }, warning))
}

/// A table with at least one row. It need not have a header.
fn two_columns(bytes: &[u8], file: &str) -> TableResult<DataTable> {
    let text = decode_in_place(bytes)?;
    let layout = detect_layout(&text)?;
    if let Some(header) = &layout.header
        && header.iter().any(|name| number::parse(name).is_some())
    {
        return Err(TableError::CurveHeader.into());
    }
    let table = DataTable::from_layout(layout, file)?;
    match table.columns().len() {
        2 if table.rows() > 0 => Ok(table),
        2 => Err(TableError::EmptyCurve.into()),
        found => Err(TableError::CurveColumns { found }.into()),
    }
}
