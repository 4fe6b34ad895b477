//! Kernels that are matrices over the patches, written in the model or read from a file.

use super::error::{KernelFinding, MatrixShape};
use super::lowering::Lowering;
use super::reported::{Lowered, collect_all};
use super::scope::Scope;
use super::value::Value;
use crate::diagnostic::Span;
use crate::expr::Op;
use crate::graph::{KernelForm, Symbol, Who};
use crate::space::Space;
use crate::syntax::{Node, NodeKind};

impl<'s> Lowering<'s> {
    /// From a list of rows, or a file's name.
    pub(super) fn matrix(&mut self, node: &'s Node) -> Lowered<KernelForm> {
        if !matches!(self.graph.space, Space::Patches(_)) {
            return self.fail(KernelFinding::MatrixWithoutPatches { span: node.span });
        }
        match node.as_text() {
            Some(file) => self.matrix_from_file(file, node.span),
            None => self.written_matrix(node),
        }
    }

    fn matrix_from_file(&mut self, file: &str, span: Span) -> Lowered<KernelForm> {
        let patches = self.graph.space.places();
        let matrix = self.data_at(span, self.source.files.matrix(file))?;
        if matrix.rows != patches || matrix.columns != patches {
            let shape = MatrixShape::File { file: file.to_owned(), rows: matrix.rows, columns: matrix.columns };
            return self.fail(KernelFinding::MisshapenMatrix { span, shape, patches });
        }
        self.warn_of_decimal_mark(span, matrix.decimal_warning().map(str::to_owned));
        let values = self.in_patch_order(&matrix, file, span)?;
        Ok(KernelForm::Matrix { values, entries: Vec::new() })
    }

    fn written_matrix(&mut self, node: &'s Node) -> Lowered<KernelForm> {
        let patches = self.graph.space.places();
        let rows = node.kind.children();
        if rows.len() != patches {
            let shape = MatrixShape::Rows(rows.len());
            return self.fail(KernelFinding::MisshapenMatrix { span: node.span, shape, patches });
        }

        let mut values = Vec::new();
        let mut entries = Vec::new();
        for (index, row) in rows.into_iter().enumerate() {
            let cells = entries_of(row);
            if cells.len() != patches {
                let shape = MatrixShape::Row { number: index + 1, entries: cells.len() };
                return self.fail(KernelFinding::MisshapenMatrix { span: row.span, shape, patches });
            }
            for entry in collect_all(cells.iter().map(|cell| self.constant(cell, "an entry of a matrix")))? {
                values.push(entry.value);
                entries.push(entry.formula);
            }
        }
        Ok(KernelForm::Matrix { values: values.into(), entries })
    }

    /// A written matrix as a formula that picks its row by `patch` and its column by `patch'`.
    pub(super) fn matrix_as_formula(&mut self, rows: &'s [Node], scope: &Scope) -> Lowered<Value> {
        let rows = collect_all(rows.iter().map(|row| self.values(entries_of(row), scope)))?;
        let rows = rows.into_iter().map(|entries| pick_by_patch(Who::Other, entries)).collect();
        Ok(pick_by_patch(Who::Focal, rows))
    }
}

/// `(patch == 1) * first + (patch == 2) * second + …`
fn pick_by_patch(who: Who, choices: Vec<Value>) -> Value {
    let mut terms = Vec::new();
    for (index, choice) in choices.into_iter().enumerate() {
        let patch = Value::symbol(Symbol::Patch(who));
        let is_chosen = Value::operation(Op::Equal, vec![patch, Value::number(index as f64 + 1.0)]);
        terms.push(Value::operation(Op::Mul, vec![is_chosen, choice]));
    }
    Value::operation(Op::Add, terms)
}

/// A matrix's row; a lone number is a row of one.
fn entries_of(row: &Node) -> &[Node] {
    if let NodeKind::List(entries) = &row.kind { entries } else { std::slice::from_ref(row) }
}
