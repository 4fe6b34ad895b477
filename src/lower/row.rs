//! An expression over a table's columns, as a function of one row.
//!
//! Each thing that the expression reads from the row becomes one of its arguments. It is then lowered once, and
//! evaluated for every row.

use super::near_match::TextComparison;
use super::value::Value;
use crate::data::DataTable;
use crate::expr::Op;
use crate::syntax::{Node, NodeKind};
use std::cell::RefCell;

/// What an expression reads from one column of a row.
#[derive(Clone, PartialEq)]
pub enum CellReading {
    Number {
        column: usize,
    },
    /// `known(column)`
    Known {
        column: usize,
    },
    /// `column == "text"`
    Equals {
        column: usize,
        text: String,
    },
}

impl CellReading {
    /// NaN if it needs a cell that is missing or unreadable.
    pub fn value(&self, table: &DataTable, row: usize) -> f64 {
        match self {
            Self::Number { column } => table.number(row, *column).ok().flatten().unwrap_or(f64::NAN),
            Self::Known { column } => f64::from(table.text(row, *column).is_some()),
            Self::Equals { column, text } => table.text(row, *column).map_or(f64::NAN, |cell| f64::from(cell == text)),
        }
    }
}

/// Gathers what an expression reads from a row, while the expression is lowered.
pub struct RowReader<'a> {
    table: &'a DataTable,
    /// One for each argument.
    pub readings: RefCell<Vec<CellReading>>,
    pub comparisons: RefCell<Vec<TextComparison>>,
}

impl<'a> RowReader<'a> {
    pub fn new(table: &'a DataTable) -> Self {
        Self { table, readings: RefCell::default(), comparisons: RefCell::default() }
    }

    pub fn column_names(&self) -> Vec<String> {
        self.table.columns().to_vec()
    }

    /// The value of a node that reads the row directly; none for any other node.
    pub fn cell(&self, node: &Node, is_declared: &dyn Fn(&str) -> bool) -> Option<Value> {
        let column_of = |node: &Node| self.column_named(node, is_declared);
        match &node.kind {
            NodeKind::Comparison(ops, sides) => {
                let &[op @ (Op::Equal | Op::NotEqual)] = &ops[..] else { return None };
                // The text may stand on either side.
                let (column, text) = match (sides[0].as_text(), sides[1].as_text()) {
                    (_, Some(text)) => (column_of(&sides[0])?, text.to_owned()),
                    (Some(text), None) => (column_of(&sides[1])?, text.to_owned()),
                    (None, None) => return None,
                };
                self.comparisons.borrow_mut().push(TextComparison { column, text: text.clone(), span: node.span });
                let equals = self.argument_for(CellReading::Equals { column, text });
                Some(if op == Op::Equal { equals } else { Value::operation(Op::Not, vec![equals]) })
            }
            NodeKind::Call { .. } => {
                let column = column_of(node.argument_of("known")?)?;
                Some(self.argument_for(CellReading::Known { column }))
            }
            _ => Some(self.argument_for(CellReading::Number { column: column_of(node)? })),
        }
    }

    /// Columns are found by a loose match, but one hides a name of the model's only if it is spelt the same.
    fn column_named(&self, node: &Node, is_declared: &dyn Fn(&str) -> bool) -> Option<usize> {
        let name = &node.as_name()?.text;
        let column = self.table.find(name)?;
        let is_exact = self.table.columns()[column] == *name;
        (is_exact || !is_declared(name)).then_some(column)
    }

    /// What is read twice is one argument.
    fn argument_for(&self, reading: CellReading) -> Value {
        let mut readings = self.readings.borrow_mut();
        if let Some(index) = readings.iter().position(|known| *known == reading) {
            return Value::argument(index);
        }
        readings.push(reading);
        Value::argument(readings.len() - 1)
    }
}
