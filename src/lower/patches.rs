//! `space patches(…)`, and the columns of its table, which formulas read by name.

use super::error::TableFinding;
use super::lowering::Lowering;
use super::meaning::NameKind;
use super::reported::Lowered;
use super::selection::TableSelection;
use crate::error::caps;
use crate::graph::{Parameter, ParameterId};
use crate::space::{AXIS_NAMES, Patches};
use crate::syntax::{Name, Node};

impl<'s> Lowering<'s> {
    /// From a number of patches, or a table with a row for each.
    pub(super) fn patches(&mut self, node: &'s Node) -> Lowered<Patches> {
        if !self.is_table(node) {
            let count = self.how_many(node, "patches", caps::PATCHES)?;
            return Ok(Patches { count, dimensions: 0, positions: Vec::new() });
        }
        let table = self.select(node)?;
        let count = table.len();
        self.check_limit(count as f64, "patches", caps::PATCHES, node.span)?;

        // A name that heads two columns has to be reported, and not taken for a missing one.
        let columns = table.column_names();
        let heads_two = |name: &str| columns.iter().any(|column| column.starts_with(&format!("{name} (column ")));
        let dimensions = AXIS_NAMES.into_iter().take_while(|name| table.has(name) || heads_two(name)).count();
        let positions = if dimensions == 0 { Vec::new() } else { self.positions(&table, dimensions)? };

        for column in &columns {
            if matches!(self.kind_of(column), Some(NameKind::Parameter | NameKind::Let)) {
                self.report(TableFinding::ColumnHiddenByDefinition { name: self.as_declared(column) });
            }
        }
        self.patch_table = Some(table);
        Ok(Patches { count, dimensions, positions })
    }

    /// A column of the patch table as a parameter; none if there is no such column. It is read on first use, so that
    /// unused columns may hold anything.
    pub(super) fn patch_column(&mut self, name: &Name) -> Option<Lowered<ParameterId>> {
        let table = self.patch_table.clone().filter(|table| table.has(&name.text))?;
        if let Some(&column) = self.patch_columns.get(&name.text) {
            return Some(column);
        }

        // A mapping that names itself finds nothing, rather than recursing.
        self.patch_table = None;
        // A mapping stands in the model's text, even when a condition asks for it.
        let text = std::mem::replace(&mut self.text, &self.source.text);
        let column = self.add_patch_column(&table, &name.text);
        self.text = text;
        self.patch_table = Some(table);

        self.patch_columns.insert(name.text.clone(), column);
        Some(column)
    }

    fn add_patch_column(&mut self, table: &TableSelection<'s>, name: &str) -> Lowered<ParameterId> {
        let values = self.numbers(table, name)?;
        let name = name.to_owned();
        Ok(self.push_parameter(Parameter { name, definition: Vec::new(), replaced: None, values, by_patch: true }))
    }

    /// Warns that a built-in name is read where the patch table has a column of that name.
    pub(super) fn warn_of_hidden_column(&mut self, name: &Name) {
        let Some(patches) = &self.patch_table else { return };
        let Some(column) = patches.table.columns().iter().position(|column| *column == name.text) else { return };
        let agrees_with_built_in = name.text == "patch" && patches.counts_from_one(column);
        if !agrees_with_built_in {
            let file = patches.file.to_owned();
            self.report(TableFinding::ColumnHiddenByBuiltIn { name: name.clone(), file });
        }
    }
}
