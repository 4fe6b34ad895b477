//! A function read from a table of two columns.

use super::layout::Layout;
use super::text::{decode_in_place, read_bytes};
use super::{DataTable, Fault, number};
use crate::error::{Result, caps};
use crate::expr::Curve;
use std::path::Path;

/// The curve, and a caution if a decimal mark is a guess.
pub fn read_curve(path: &Path, name: &str) -> Result<(Curve, Option<String>)> {
    parse_curve(&read_bytes(path, caps::DATA_BYTES)?, &path.display().to_string(), name)
}

/// The argument may rise or fall down the table. If it does neither, the columns are probably the wrong way round.
pub fn parse_curve(bytes: &[u8], file: &str, name: &str) -> Result<(Curve, Option<String>)> {
    let table = two_columns(bytes, file).map_err(|fault| fault.in_file(file))?;
    let known = |row, column| {
        table
            .number(row, column)?
            .ok_or_else(|| table.error(row, column, "the value is missing; fill it in or delete the row"))
    };
    let mut points =
        (0..table.rows()).map(|row| Ok((known(row, 0)?, known(row, 1)?, row))).collect::<Result<Vec<_>>>()?;
    if points[0].0 > points[points.len() - 1].0 {
        points.reverse();
    }
    if let Some([(knot, _, row), (next, _, next_row)]) = points.windows(2).find(|pair| pair[0].0 >= pair[1].0) {
        let cause = format!(
            "{next} is not above the {knot} on line {}; the first column is the argument, in order and without repeats",
            table.line(*row)
        );
        return Err(table.error(*next_row, 0, &cause));
    }
    let (knots, values) = points.into_iter().map(|(knot, value, _)| (knot, value)).unzip();
    Ok((Curve { name: name.into(), knots, values }, table.doubt(0).or_else(|| table.doubt(1))))
}

fn two_columns(bytes: &[u8], file: &str) -> std::result::Result<DataTable, Fault> {
    let text = decode_in_place(bytes)?;
    let layout = Layout::detect(&text)?;
    if layout.header.iter().flatten().any(|name| number::parse(name).is_some()) {
        return Err(Fault::new("the first row is neither two names nor two numbers"));
    }
    let table = DataTable::from_layout(layout, file)?;
    match table.columns().len() {
        2 if table.rows() > 0 => Ok(table),
        2 => Err(Fault::new("the table has no rows")),
        found => Err(Fault::new(format!(
            "a function needs two columns, its argument and its value, and the table has {found}"
        ))),
    }
}
