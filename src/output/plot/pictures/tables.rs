//! Reading the columns of a table of results by their names.

use super::columns::position_of;
use crate::results::{Cell, Table};
use crate::space::Point;

/// One column against another; empty if the table lacks either.
pub fn curve(table: &Table, x: &str, y: &str) -> Vec<Point> {
    match (table.column(x), table.column(y)) {
        (Some(xs), Some(ys)) => xs.into_iter().zip(ys).map(Point::from).collect(),
        _ => Vec::new(),
    }
}

/// The last row's value in a column, if there is a table and it has both.
pub fn last_value(table: Option<&Table>, column: &str) -> Option<f64> {
    let table = table?;
    let position = position_of(column, &table.columns)?;
    table.rows.last()?.get(position).map(Cell::number)
}

/// Where one of an analysis's own columns is. They come after the model's, which may have the same names.
pub fn analysis_column(table: &Table, name: &str) -> Option<usize> {
    table.columns.iter().rposition(|column| column == name)
}
