//! The state that the passes share, and how they report what they find.

use super::error::{NameFinding, TableFinding};
use super::meaning::NameEntry;
use super::reported::{Lowered, Reported};
use super::selection::TableSelection;
use super::source::{ModelSource, ParameterValues};
use crate::diagnostic::{Diagnostic, MOST_SHOWN, Span};
use crate::graph::{Family, Graph, KernelSum, ParameterId, Start, SumId};
use crate::space::{Raster, Space};
use crate::syntax::{Name, Statement, StatementKind};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// One model on its way from a syntax tree to a rate-graph.
pub struct Lowering<'s> {
    pub source: &'s ModelSource,
    pub replacements: &'s ParameterValues,
    /// The text that the nodes being lowered come from: the model's, or that of a condition.
    pub text: &'s str,
    /// The graph so far.
    pub graph: Graph,
    pub diagnostics: Vec<Diagnostic>,

    /// Every name that the model declares.
    pub names: HashMap<&'s str, NameEntry<'s>>,
    /// The names that something has read.
    pub used: HashSet<&'s str>,
    /// The kernel sums so far, so that one that is written twice is kept once.
    pub sums: HashMap<KernelSum, SumId>,
    pub patch_table: Option<TableSelection<'s>>,
    /// The patch table's columns that have been read, as parameters.
    pub patch_columns: HashMap<String, Lowered<ParameterId>>,
    /// The columns that `table(…)` maps and nothing has read yet.
    pub unread_mappings: Vec<&'s Name>,
    /// The kernels whose formulas are being lowered, outermost first.
    pub open_kernels: Vec<&'s str>,
    /// The raster that a lattice was taken from, in the coordinates of its file.
    pub lattice_raster: Option<Arc<Raster>>,
    /// How many operations the model's formulas have so far, with functions written out.
    pub operations: f64,

    /// Each of these three turns true once its part of the graph is complete and can be relied on.
    pub space_is_known: bool,
    pub traits_are_known: bool,
    pub kernels_are_known: bool,
}

impl<'s> Lowering<'s> {
    pub fn new(source: &'s ModelSource, replacements: &'s ParameterValues) -> Self {
        Self {
            source,
            replacements,
            text: &source.text,
            graph: empty_graph(source),
            diagnostics: source.parsed.errors.clone(),
            names: HashMap::new(),
            used: HashSet::new(),
            sums: HashMap::new(),
            patch_table: None,
            patch_columns: HashMap::new(),
            unread_mappings: Vec::new(),
            open_kernels: Vec::new(),
            lattice_raster: None,
            operations: 0.0,
            space_is_known: false,
            traits_are_known: false,
            kernels_are_known: false,
        }
    }

    pub fn statements(&self) -> &'s [Statement] {
        &self.source.parsed.statements
    }

    /// The statement of a kind that a model may have only once, with what `pick` takes from it.
    pub fn only_statement<T>(
        &mut self,
        word: &'static str,
        pick: impl Fn(&'s StatementKind) -> Option<T>,
    ) -> Option<(T, &'s Statement)> {
        let mut found = self.statements().iter().filter_map(|statement| Some((pick(&statement.kind)?, statement)));
        let (picked, first) = found.next()?;
        for (_, again) in found {
            self.report(NameFinding::SecondLine { span: again.span, word, first_line: first.line });
        }
        Some((picked, first))
    }

    /// Records an error or a warning, unless it repeats one or there are already more of its sort than are shown.
    pub fn report(&mut self, finding: impl Into<Diagnostic>) -> Reported {
        let new: Diagnostic = finding.into();
        let is_repeat = self.diagnostics.iter().any(|old| old.span == new.span && old.code == new.code);
        let of_its_sort = self.diagnostics.iter().filter(|old| old.code.is_warning() == new.code.is_warning()).count();
        if !is_repeat && of_its_sort <= MOST_SHOWN {
            self.diagnostics.push(new);
        }
        Reported
    }

    pub fn fail<T>(&mut self, finding: impl Into<Diagnostic>) -> Lowered<T> {
        Err(self.report(finding))
    }

    /// Reports that something is missing, unless it may have been in a line that could not be read.
    pub fn fail_as_missing<T>(&mut self, finding: impl Into<Diagnostic>) -> Lowered<T> {
        if self.source.parsed.unread.is_empty() { self.fail(finding) } else { Err(Reported) }
    }

    /// What was read from a file, or its error at the place in the model that names the file.
    pub fn data_at<T>(&mut self, span: Span, read: crate::error::Result<T>) -> Lowered<T> {
        read.map_err(|cause| self.report(TableFinding::Unreadable { span, cause }))
    }

    /// Passes on a reader's warning, if it has one, that it had to guess a file's decimal mark.
    pub fn warn_of_decimal_mark(&mut self, span: Span, warning: Option<String>) {
        if let Some(warning) = warning {
            self.report(TableFinding::DecimalMark { span, warning });
        }
    }

    /// The modeller's words at a span, on one line.
    pub fn quote(&self, span: Span) -> String {
        let lines = span.text_in(self.text).lines().map(without_comment);
        let words: Vec<&str> = lines.flat_map(str::split_whitespace).collect();
        words.join(" ")
    }
}

fn empty_graph(source: &ModelSource) -> Graph {
    Graph {
        file: source.name.clone(),
        from_sbml: source.from_sbml,
        family: Family::Counts,
        space: Space::Mixed,
        sites: None,
        states: Vec::new(),
        parameters: Vec::new(),
        scale: None,
        maps: Vec::new(),
        kernels: Vec::new(),
        sums: Vec::new(),
        trait_names: Vec::new(),
        traits: Vec::new(),
        transitions: Vec::new(),
        interventions: Vec::new(),
        observables: Vec::new(),
        start: Start::Counts(Vec::new()),
    }
}

fn without_comment(line: &str) -> &str {
    let mut in_backticks = false;
    for (at, character) in line.char_indices() {
        match character {
            '`' => in_backticks = !in_backticks,
            '#' if !in_backticks => return &line[..at],
            _ => {}
        }
    }
    line
}
