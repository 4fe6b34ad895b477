//! `table("file", x = COLUMN, …) where CONDITION`: choosing rows, and working out columns.

use super::error::{ListedThing, TableFinding};
use super::lowering::Lowering;
use super::near_match;
use super::reads::Reads;
use super::reported::{Lowered, collect_all};
use super::row::{CellReading, RowReader};
use super::scope::Scope;
use super::selection::TableSelection;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::expr::Expr;
use crate::graph::Formula;
use crate::space::{AXIS_NAMES, Location, Point};
use crate::syntax::{Argument, Node, NodeKind};
use std::collections::HashSet;

impl<'s> Lowering<'s> {
    /// Whether a node is meant as a table, where a number could stand too.
    pub(super) fn is_table(&self, node: &Node) -> bool {
        if let NodeKind::Call { name, .. } = &node.kind {
            return name.text == "table" && !self.names.contains_key("table");
        }
        matches!(node.kind, NodeKind::Text(_) | NodeKind::Where { .. })
    }

    /// The rows of a table that pass its `where`, if it has one. There is at least one.
    pub(super) fn select(&mut self, node: &'s Node) -> Lowered<TableSelection<'s>> {
        let NodeKind::Where { table, condition } = &node.kind else {
            let selection = self.whole_table(node)?;
            return self.unless_empty(selection, None);
        };
        let mut selection = self.whole_table(table)?;
        let passes = self.evaluate(&selection, condition)?;
        selection.rows = (0..passes.len()).filter(|&row| passes[row] != 0.0).collect();
        self.unless_empty(selection, Some(condition))
    }

    fn unless_empty(&mut self, selection: TableSelection<'s>, condition: Option<&Node>) -> Lowered<TableSelection<'s>> {
        if !selection.rows.is_empty() {
            return Ok(selection);
        }
        let span = condition.map_or(selection.span, |condition| condition.span);
        let may_explain = |found: &&Diagnostic| found.code == Code::NearMatch && found.span.start >= span.start;
        let near_match = self.diagnostics.iter().find(may_explain).cloned();
        let file = selection.file.to_owned();
        self.fail(TableFinding::NoRows { span, file, has_where: condition.is_some(), near_match })
    }

    /// Every row of `"file"` or `table("file", …)`.
    fn whole_table(&mut self, node: &'s Node) -> Lowered<TableSelection<'s>> {
        let span = node.span;
        let Some((file, mappings)) = file_and_mappings(node) else {
            return self.fail(TableFinding::NotATable { span });
        };
        let mut seen = HashSet::new();
        for name in mappings.iter().filter_map(|mapping| mapping.keyword.as_ref()) {
            if !seen.insert(&name.text) {
                return self.fail(TableFinding::MappedTwice { name: name.clone() });
            }
            self.unread_mappings.push(name);
        }
        let table = self.data_at(span, self.source.files.table(file))?;
        Ok(TableSelection { rows: (0..table.rows()).collect(), table, file, mappings, span })
    }

    /// The value in each chosen row of an expression over the columns.
    fn evaluate(&mut self, selection: &TableSelection<'s>, node: &'s Node) -> Lowered<Vec<f64>> {
        let reader = RowReader::new(&selection.table);
        let scope = Scope { row: Some(&reader), ..Scope::new("an expression over a table's columns", Reads::NOTHING) };
        let formula = self.whole_value(node, &scope)?.formula;
        for warning in near_match::check(&selection.table, &reader.comparisons.into_inner()) {
            self.report(warning);
        }
        self.over_rows(selection, &formula, &reader.readings.into_inner(), node.span)
    }

    /// The value in each chosen row of a formula whose arguments are `readings`. A missing or unreadable cell is NaN,
    /// and an error only where the result depends on it.
    fn over_rows(
        &mut self,
        selection: &TableSelection,
        formula: &Formula,
        readings: &[CellReading],
        span: Span,
    ) -> Lowered<Vec<f64>> {
        let table = &selection.table;
        let mut arguments = Vec::new();
        let mut values = Vec::new();
        for (chosen, &row) in selection.rows.iter().enumerate() {
            arguments.clear();
            arguments.extend(readings.iter().map(|reading| reading.value(table, row)));
            let mut read_parameter = |&symbol: &_| self.graph.read_local(symbol, &Location::default());
            // The scope allows no draws, so the last closure is never called.
            let value = formula.walk(&arguments, &mut read_parameter, &mut |_, _, _| f64::NAN);
            if value.is_finite() {
                values.push(value);
                continue;
            }

            let first_unread = arguments.iter().position(|argument| argument.is_nan());
            return match first_unread.map(|index| &readings[index]) {
                Some(&CellReading::Number { column }) => {
                    // If the cell is not empty, the reader says what is wrong with it.
                    self.data_at(span, table.number(row, column))?;
                    self.fail(selection.missing_values(column))
                }
                Some(&CellReading::Equals { column, .. }) => self.fail(selection.missing_values(column)),
                Some(CellReading::Known { .. }) | None => {
                    self.fail(TableFinding::NotFinite { span, value, line: selection.cite(chosen) })
                }
            };
        }

        for reading in readings {
            if let CellReading::Number { column } = reading {
                self.warn_of_decimal_mark(span, table.decimal_warning(*column));
            }
        }
        Ok(values)
    }

    /// A column of the file, which has to have it.
    fn column(&mut self, selection: &TableSelection, name: &str, span: Span) -> Lowered<usize> {
        if let Some(column) = selection.table.find(name) {
            return Ok(column);
        }
        let columns = selection.table.columns().to_vec();
        self.fail(TableFinding::NoSuchColumn { span, file: selection.file.to_owned(), name: name.to_owned(), columns })
    }

    /// What a column is mapped to. Looking counts as a use.
    fn read_mapping(&mut self, selection: &TableSelection<'s>, name: &str) -> Option<&'s Node> {
        let Argument { keyword, value } = selection.mapping(name)?;
        let span = keyword.as_ref()?.span;
        self.unread_mappings.retain(|unread| unread.span != span);
        Some(value)
    }

    /// A mapped or plain column, as finite numbers.
    pub(super) fn numbers(&mut self, selection: &TableSelection<'s>, name: &str) -> Lowered<Vec<f64>> {
        if let Some(node) = self.read_mapping(selection, name) {
            return self.evaluate(selection, node);
        }
        let column = self.column(selection, name, selection.span)?;
        self.over_rows(selection, &Expr::Arg(0), &[CellReading::Number { column }], selection.span)
    }

    /// A mapped or plain column, as text. It may be mapped to one text for all rows, or to a column of the file.
    pub(super) fn texts(&mut self, selection: &TableSelection<'s>, name: &str) -> Lowered<Vec<String>> {
        let column = match self.read_mapping(selection, name) {
            None => self.column(selection, name, selection.span)?,
            Some(node) => match &node.kind {
                NodeKind::Text(text) => return Ok(vec![text.clone(); selection.len()]),
                NodeKind::Name { name, .. } => self.column(selection, &name.text, node.span)?,
                _ => return self.fail(TableFinding::FormulaForText { span: node.span, name: name.to_owned() }),
            },
        };
        let texts = selection.texts(|row| selection.table.text(row, column));
        texts.ok_or_else(|| self.report(selection.missing_values(column)))
    }

    /// The columns `x` and `y`, or as many of them as the space has.
    pub(super) fn positions(&mut self, selection: &TableSelection<'s>, dimensions: usize) -> Lowered<Vec<Point>> {
        let columns = collect_all(AXIS_NAMES[..dimensions].iter().map(|name| self.numbers(selection, name)))?;
        let mut positions = vec![[0.0; 2]; selection.len()];
        for (axis, column) in columns.into_iter().enumerate() {
            for (position, coordinate) in positions.iter_mut().zip(column) {
                position[axis] = coordinate;
            }
        }
        Ok(positions)
    }

    /// Positions that have to lie in the model's space.
    pub(super) fn positions_inside(
        &mut self,
        selection: &TableSelection<'s>,
        thing: ListedThing,
    ) -> Lowered<Vec<Point>> {
        let positions = self.positions(selection, self.graph.space.dimensions())?;
        if let Some(domain) = self.graph.space.domain()
            && let Some(row) = positions.iter().position(|&point| !domain.contains(point))
        {
            return self.fail(TableFinding::OutsideSpace {
                span: selection.span,
                thing,
                point: positions[row],
                line: selection.cite(row),
                domain: domain.clone(),
            });
        }
        Ok(positions)
    }
}

/// The parts of `"file"` or `table("file", name = …, …)`; none for anything else.
fn file_and_mappings(node: &Node) -> Option<(&str, &[Argument])> {
    let NodeKind::Call { name, arguments } = &node.kind else { return Some((node.as_text()?, &[])) };
    let (file, mappings) = arguments.split_first()?;
    let are_named = mappings.iter().all(|mapping| mapping.keyword.is_some());
    if name.text != "table" || file.keyword.is_some() || !are_named {
        return None;
    }
    Some((file.value.as_text()?, mappings))
}
