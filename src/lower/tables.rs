//! `table("file", x = COLUMN, …) where CONDITION`: choosing rows, and working out columns.

use super::formula::Value;
use super::near_match::{self, Comparison};
use super::patch_names::Labels;
use super::scope::{Reads, Scope};
use super::{Lowered, Lowering, all};
use crate::data::DataTable;
use crate::diagnostic::{Code, Diagnostic, Span, nearest};
use crate::expr::{Expr, Op};
use crate::graph::ParameterId;
use crate::graph::{Formula, Parameter};
use crate::space::{Location, Point};
use crate::syntax::{Argument, Name, Node, NodeKind};
use std::cell::RefCell;
use std::collections::HashSet;
use std::sync::Arc;

/// The rows of a table that pass its `where`, with its mapped columns.
#[derive(Clone)]
pub(super) struct Selection<'s> {
    table: Arc<DataTable>,
    file: &'s str,
    mapped: &'s [Argument],
    rows: Arc<[usize]>,
    pub span: Span,
}

impl<'s> Selection<'s> {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    fn mapping(&self, name: &str) -> Option<&'s Argument> {
        let maps_it = |argument: &&Argument| argument.keyword.as_ref().is_some_and(|keyword| keyword.text == name);
        self.mapped.iter().find(maps_it)
    }

    pub fn has(&self, name: &str) -> bool {
        self.mapping(name).is_some() || self.table.find(name).is_some()
    }

    pub fn names(&self) -> Vec<String> {
        let mapped = self.mapped.iter().filter_map(|argument| Some(argument.keyword.as_ref()?.text.clone()));
        mapped.chain(self.table.columns().iter().cloned()).collect()
    }

    /// The file and line of a chosen row.
    pub fn cite(&self, row: usize) -> String {
        format!("{} line {}", self.file, self.table.line(self.rows[row]))
    }

    /// The row names and the columns that could name the chosen rows, in the file's order.
    pub fn labels(&self) -> Vec<Labels> {
        let labels = |title: String, text: &dyn Fn(usize) -> Option<String>| {
            let texts: Vec<String> = self.rows.iter().map(|&row| text(row)).collect::<Option<_>>()?;
            (texts.iter().collect::<HashSet<_>>().len() == texts.len()).then_some(Labels { title, texts })
        };
        let columns = self.table.columns().iter().enumerate().filter(|(_, name)| !matches!(name.as_str(), "x" | "y"));
        let of_columns = columns.filter_map(|(column, name)| {
            labels(format!("column {name}"), &|row| self.table.text(row, column).map(str::to_owned))
        });
        let of_rows = labels("the first column".into(), &|row| self.table.row_name(row).map(str::to_owned));
        of_rows.into_iter().chain(of_columns).collect()
    }

    fn missing_values(&self, column: usize) -> Diagnostic {
        let rows = self.rows.iter().filter(|&&row| self.table.text(row, column).is_none());
        let lines: Vec<String> = rows.map(|&row| self.table.line(row).to_string()).collect();
        let name = &self.table.columns()[column];
        let plain = name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let written = if plain { name.clone() } else { format!("`{name}`") };
        let which = match lines.len() {
            1 => format!("the row at line {}", lines[0]),
            2..=6 => format!("the rows at lines {}", lines.join(", ")),
            many => format!("{many} rows, at lines {}, …", lines[..6].join(", ")),
        };
        Code::Data
            .at(self.span, format!("column {name} of {} has no value in {which}", self.file))
            .help(format!("to leave such rows out, add: where known({written})"))
    }
}

/// What an expression reads from a row.
#[derive(Clone, PartialEq)]
enum Reading {
    Number(usize),
    Known(usize),
    Equals(usize, String),
}

/// Gathers the readings of an expression, which become its arguments.
pub(super) struct RowReader<'a> {
    table: &'a DataTable,
    readings: RefCell<Vec<Reading>>,
    comparisons: RefCell<Vec<Comparison>>,
}

impl RowReader<'_> {
    pub fn names(&self) -> Vec<String> {
        self.table.columns().to_vec()
    }

    /// The value of a node that reads the row directly. A column hides a model's name only if it is spelt the same.
    pub fn cell(&self, node: &Node, is_defined: &dyn Fn(&str) -> bool) -> Option<Value> {
        let column = |node: &Node| {
            let name = &node.as_name()?.text;
            self.table.find(name).filter(|&column| self.table.columns()[column] == *name || !is_defined(name))
        };
        let (reading, negated) = match &node.kind {
            NodeKind::Comparison(ops, sides) if ops[..] == [Op::Equal] || ops[..] == [Op::NotEqual] => {
                let equals = |a: &Node, b: &Node| Some(Reading::Equals(column(a)?, b.as_text()?.to_owned()));
                (equals(&sides[0], &sides[1]).or_else(|| equals(&sides[1], &sides[0]))?, ops[0] == Op::NotEqual)
            }
            NodeKind::Call { .. } => (Reading::Known(column(node.argument_of("known")?)?), false),
            _ => (Reading::Number(column(node)?), false),
        };
        if let Reading::Equals(column, text) = &reading {
            self.comparisons.borrow_mut().push(Comparison { column: *column, text: text.clone(), span: node.span });
        }
        let mut readings = self.readings.borrow_mut();
        let index = readings.iter().position(|other| *other == reading).unwrap_or_else(|| {
            readings.push(reading);
            readings.len() - 1
        });
        Some(if negated { Value::operation(Op::Not, vec![Value::argument(index)]) } else { Value::argument(index) })
    }
}

impl<'s> Lowering<'s> {
    pub(super) fn is_table(&self, node: &Node) -> bool {
        match &node.kind {
            NodeKind::Call { name, .. } => name.text == "table" && !self.names.contains_key("table"),
            kind => matches!(kind, NodeKind::Text(_) | NodeKind::Where(_)),
        }
    }

    pub(super) fn select(&mut self, node: &'s Node) -> Lowered<Selection<'s>> {
        let (source, condition) =
            if let NodeKind::Where(pair) = &node.kind { (&pair[0], Some(&pair[1])) } else { (node, None) };
        let (file, mapped) = match &source.kind {
            NodeKind::Call { name, arguments } if name.text == "table" && !arguments.is_empty() => {
                (arguments[0].value.as_text().filter(|_| arguments[0].keyword.is_none()), &arguments[1..])
            }
            _ => (source.as_text(), &[][..]),
        };
        let Some(file) = file.filter(|_| mapped.iter().all(|argument| argument.keyword.is_some())) else {
            let help = "write `table(\"file.csv\", x = COLUMN, …) where CONDITION`";
            return self.fail(Code::Misused.at(source.span, "this is not a table").help(help));
        };
        let mut seen = HashSet::new();
        for name in mapped.iter().filter_map(|argument| argument.keyword.as_ref()) {
            if !seen.insert(&name.text) {
                return self.fail(Code::Repeated.at(name.span, format!("`{}` is mapped twice", name.text)));
            }
            self.unread_mappings.push(name);
        }
        let table = self.read(source.span, self.source.files.table(file))?;
        let mut selection = Selection { rows: (0..table.rows()).collect(), table, file, mapped, span: source.span };
        if let Some(condition) = condition {
            let passes = self.evaluate(&selection, condition)?;
            selection.rows = (0..passes.len()).filter(|&row| passes[row] != 0.0).collect();
        }
        if selection.rows.is_empty() {
            let why = if condition.is_some() { " that pass the `where`" } else { "" };
            let span = condition.unwrap_or(node).span;
            let is_hint = |found: &&Diagnostic| found.code == Code::NearMatch && found.span.start >= span.start;
            let help = self.diagnostics.iter().find(is_hint).and_then(|hint| hint.help.clone());
            return self.fail(Diagnostic { help, ..Code::Data.at(span, format!("{file} has no rows{why}")) });
        }
        Ok(selection)
    }

    fn evaluate(&mut self, selection: &Selection<'s>, node: &'s Node) -> Lowered<Vec<f64>> {
        let reader =
            RowReader { table: &selection.table, readings: RefCell::default(), comparisons: RefCell::default() };
        let scope = Scope { row: Some(&reader), ..Scope::new("an expression over a table's columns", Reads::NOTHING) };
        let formula = self.whole_value(node, &scope)?.formula;
        for warning in near_match::check(&selection.table, &reader.comparisons.into_inner()) {
            self.report(warning);
        }
        self.over_rows(selection, &formula, &reader.readings.into_inner(), node.span)
    }

    /// A missing or unreadable cell is NaN, and an error only where the result depends on it.
    fn over_rows(
        &mut self,
        selection: &Selection,
        formula: &Formula,
        readings: &[Reading],
        span: Span,
    ) -> Lowered<Vec<f64>> {
        let (table, mut cells, mut values) = (&selection.table, Vec::new(), Vec::new());
        for (index, &row) in selection.rows.iter().enumerate() {
            cells.clear();
            cells.extend(readings.iter().map(|reading| match reading {
                Reading::Number(column) => table.number(row, *column).ok().flatten().unwrap_or(f64::NAN),
                Reading::Known(column) => f64::from(table.text(row, *column).is_some()),
                Reading::Equals(column, text) => {
                    table.text(row, *column).map_or(f64::NAN, |own| f64::from(own == text))
                }
            }));
            let value = formula.walk(
                &cells,
                &mut |&symbol| self.graph.read_local(symbol, &Location::default()),
                &mut |_, _, _| f64::NAN,
            );
            if value.is_finite() {
                values.push(value);
                continue;
            }
            return match cells.iter().position(|cell| cell.is_nan()).map(|at| &readings[at]) {
                Some(&Reading::Number(column)) => {
                    self.read(span, table.number(row, column))?;
                    self.fail(selection.missing_values(column))
                }
                Some(&Reading::Equals(column, _)) => self.fail(selection.missing_values(column)),
                _ => self.fail(Code::Data.at(span, format!("this is {value} for {}", selection.cite(index)))),
            };
        }
        for reading in readings {
            if let Reading::Number(column) = reading {
                self.warn_of_decimal_mark(span, table.doubt(*column).as_deref());
            }
        }
        Ok(values)
    }

    fn column(&mut self, selection: &Selection, name: &str, span: Span) -> Lowered<usize> {
        selection.table.find(name).ok_or_else(|| {
            let columns = selection.table.columns();
            let example = nearest(name, columns.iter().map(String::as_str)).unwrap_or("COLUMN");
            let shown = columns[..columns.len().min(12)].join(", ") + if columns.len() > 12 { ", …" } else { "" };
            let message = format!("{} has no column `{name}`; it has {shown}", selection.file);
            self.report(
                Code::Data
                    .at(span, message)
                    .help(format!("name one: table(\"{}\", {name} = {example})", selection.file)),
            )
        })
    }

    /// What a column is mapped to. Looking counts as a use.
    fn read_mapping(&mut self, selection: &Selection<'s>, name: &str) -> Option<&'s Node> {
        let Argument { keyword, value } = selection.mapping(name)?;
        let span = keyword.as_ref()?.span;
        self.unread_mappings.retain(|unread| unread.span != span);
        Some(value)
    }

    /// A mapped or plain column, as finite numbers.
    pub(super) fn numbers(&mut self, selection: &Selection<'s>, name: &str) -> Lowered<Vec<f64>> {
        if let Some(node) = self.read_mapping(selection, name) {
            return self.evaluate(selection, node);
        }
        let column = self.column(selection, name, selection.span)?;
        self.over_rows(selection, &Expr::Arg(0), &[Reading::Number(column)], selection.span)
    }

    /// A mapped or plain column, as text.
    pub(super) fn texts(&mut self, selection: &Selection<'s>, name: &str) -> Lowered<Vec<String>> {
        let column = match self.read_mapping(selection, name).map(|node| (&node.kind, node.span)) {
            Some((NodeKind::Text(text), _)) => return Ok(vec![text.clone(); selection.len()]),
            Some((NodeKind::Name { name, .. }, span)) => self.column(selection, &name.text, span)?,
            Some((_, span)) => {
                return self.fail(Code::Misused.at(span, format!("`{name}` is a column of text, not a formula")));
            }
            None => self.column(selection, name, selection.span)?,
        };
        let texts: Option<_> =
            selection.rows.iter().map(|&row| selection.table.text(row, column).map(str::to_owned)).collect();
        texts.ok_or_else(|| self.report(selection.missing_values(column)))
    }

    pub(super) fn positions(&mut self, selection: &Selection<'s>, dimensions: usize) -> Lowered<Vec<Point>> {
        let axes = all(["x", "y"].into_iter().take(dimensions).map(|name| self.numbers(selection, name)))?;
        Ok((0..selection.len()).map(|row| [0, 1].map(|axis| axes.get(axis).map_or(0.0, |along| along[row]))).collect())
    }

    /// Positions that have to lie in the model's space. `thing` is "site" or "individual".
    pub(super) fn positions_inside(
        &mut self,
        selection: &Selection<'s>,
        thing: &str,
        code: Code,
    ) -> Lowered<Vec<Point>> {
        let positions = self.positions(selection, self.graph.space.dimensions())?;
        let Some(domain) = self.graph.space.domain() else { return Ok(positions) };
        let Some(row) = positions.iter().position(|&point| !domain.contains(point)) else { return Ok(positions) };
        let axes = || ["x", "y"].into_iter().enumerate().take(domain.dimensions);
        let place: Vec<String> = axes().map(|(axis, name)| format!("{name} = {}", positions[row][axis])).collect();
        let extent: Vec<String> =
            axes().map(|(axis, name)| format!("{name} in {}..{}", domain.low[axis], domain.high[axis])).collect();
        let holes = if domain.outline.is_some() { ", less the no-data cells" } else { "" };
        let message = format!("the {thing} at {} ({}) is outside the space", place.join(", "), selection.cite(row));
        self.fail(code.at(selection.span, message).help(format!("the space has {}{holes}", extent.join(" and "))))
    }

    /// Warns that a built-in name is read where the patch table has a column of that name.
    pub(super) fn warn_of_hidden_column(&mut self, name: &Name) {
        let Some(patches) = &self.patch_table else { return };
        let is_hidden = |column: usize| {
            let counts_up = |(index, &row): (usize, &usize)| {
                patches.table.number(row, column).is_ok_and(|value| value == Some(index as f64 + 1.0))
            };
            name.text != "patch" || !patches.rows.iter().enumerate().all(counts_up)
        };
        if patches.table.columns().iter().position(|column| *column == name.text).is_some_and(is_hidden) {
            let message = format!("`{}` is built in, and hides a column of the patch table", name.text);
            let help = format!("if the column is meant, map it: table(\"{}\", NAME = {})", patches.file, name.text);
            self.report(Code::IgnoredData.at(name.span, message).help(help));
        }
    }

    /// A column of the patch table as a parameter. It is read on first use, so that unused columns may hold anything.
    pub(super) fn patch_column(&mut self, name: &Name) -> Option<Lowered<ParameterId>> {
        let table = self.patch_table.clone().filter(|table| table.has(&name.text))?;
        if !self.columns.contains_key(&name.text) {
            // A mapping that names itself finds nothing, rather than recursing.
            self.patch_table = None;
            let index = self.numbers(&table, &name.text).map(|values| {
                self.graph.parameters.push(Parameter {
                    name: name.text.clone(),
                    definition: Vec::new(),
                    replaced: None,
                    values,
                    by_patch: true,
                });
                ParameterId::new(self.graph.parameters.len() - 1)
            });
            self.patch_table = Some(table);
            self.columns.insert(name.text.clone(), index);
        }
        Some(self.columns[&name.text])
    }
}
