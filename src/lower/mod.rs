//! Names, checks and sugar: the syntax tree becomes a rate-graph, and every fault that shows without a run is found.
//! Knows nothing of any engine.

mod definitions;
mod files;
mod formula;
mod free;
mod kernel;
mod names;
mod near_match;
mod patch_names;
mod scope;
mod sites;
mod space;
mod start;
mod tables;
mod traits;
mod transition;
mod widths;

pub use files::Files;
pub use free::expression;

use crate::diagnostic::{Code, Diagnostic, MOST_SHOWN, Span};
use crate::graph::{Family, Graph, KernelSum, ParameterId, Start, SumId};
use crate::space::{Raster, Space};
use crate::syntax::{Name, Parsed, Statement, StatementKind};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

/// Values that replace those of a model's `param` lines: one number, or one a patch.
pub type Settings = BTreeMap<String, Vec<f64>>;

/// A model's text with what is needed to read it.
#[derive(Debug)]
pub struct Source {
    /// The file's name, for messages.
    pub name: String,
    pub text: String,
    pub parsed: Parsed,
    pub files: Files,
    /// Whether the text is a translation of SBML.
    pub from_sbml: bool,
}

/// The rate-graph and any warnings, or the errors.
pub fn lower(source: &Source, settings: &Settings) -> Result<(Graph, Vec<Diagnostic>), Vec<Diagnostic>> {
    let mut lowering = Lowering::new(source, settings);
    // A failure here leaves the later steps nothing sound to work on.
    let _: Lowered<()> = lowering.run();
    let (warnings, errors): (Vec<_>, Vec<_>) =
        lowering.diagnostics.into_iter().partition(|found| found.code.is_warning());
    if errors.is_empty() { Ok((lowering.graph, warnings)) } else { Err(errors) }
}

/// Proof that a failure has been reported, so that what depends on it stays quiet.
#[derive(Clone, Copy, Debug)]
struct Reported;

type Lowered<T> = Result<T, Reported>;

struct Lowering<'s> {
    source: &'s Source,
    settings: &'s Settings,
    graph: Graph,
    diagnostics: Vec<Diagnostic>,
    names: HashMap<&'s str, names::Entry<'s>>,
    used: HashSet<&'s str>,
    sums: HashMap<KernelSum, SumId>,
    patch_table: Option<tables::Selection<'s>>,
    /// The patch table's columns that have been read, as parameters.
    columns: HashMap<String, Lowered<ParameterId>>,
    /// The columns that `table(…)` maps and nothing has read yet.
    unread_mappings: Vec<&'s Name>,
    /// The kernels whose formulas are being lowered, outermost first.
    open_kernels: Vec<&'s str>,
    has_space: bool,
    /// The raster that a lattice was taken from, in its own coordinates.
    frame: Option<Arc<Raster>>,
    /// Operations so far, with functions written out.
    expansion: f64,
}

impl<'s> Lowering<'s> {
    fn new(source: &'s Source, settings: &'s Settings) -> Self {
        let graph = Graph {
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
        };
        Self {
            source,
            settings,
            graph,
            diagnostics: source.parsed.errors.clone(),
            names: HashMap::new(),
            used: HashSet::new(),
            sums: HashMap::new(),
            patch_table: None,
            columns: HashMap::new(),
            unread_mappings: Vec::new(),
            open_kernels: Vec::new(),
            has_space: false,
            frame: None,
            expansion: 0.0,
        }
    }

    fn run(&mut self) -> Lowered<()> {
        let shapes_the_model = |words: &Vec<String>| ["space", "sites", "trait", "states"].contains(&words[0].as_str());
        if self.source.parsed.unread.iter().any(shapes_the_model) {
            return Err(Reported);
        }
        self.declare();
        if self.graph.states.is_empty() {
            return self.missing(
                Code::NoStates.at(Span::default(), "the model has no states").help("add a line such as `states A, B`"),
            );
        }
        self.space()?;
        self.definitions();
        let (sites, traits, kernels) = (self.sites(), self.traits(), self.kernels());
        self.transitions(traits.and(kernels).is_ok());
        self.start(sites?, traits.is_ok())?;
        kernels?;
        self.warn_of_narrow_kernels();
        self.warn_of_wide_kernels();
        self.warn_of_unused();
        Ok(())
    }

    fn statements(&self) -> &'s [Statement] {
        &self.source.parsed.statements
    }

    /// The statement of a kind that a model may have only once.
    fn only<T>(&mut self, word: &str, pick: impl Fn(&'s StatementKind) -> Option<T>) -> Option<(T, &'s Statement)> {
        let mut found = self.statements().iter().filter_map(|statement| Some((pick(&statement.kind)?, statement)));
        let first = found.next()?;
        for (_, again) in found {
            let message = format!("a model has one `{word}` line");
            self.report(Code::Repeated.at(again.span, message).help(format!("the first is line {}", first.1.line)));
        }
        Some(first)
    }

    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        let same = |other: &Diagnostic| other.span == diagnostic.span && other.code == diagnostic.code;
        let alike = self.diagnostics.iter().filter(|other| other.code.is_warning() == diagnostic.code.is_warning());
        if alike.count() <= MOST_SHOWN && !self.diagnostics.iter().any(same) {
            self.diagnostics.push(diagnostic);
        }
        Reported
    }

    fn fail<T>(&mut self, diagnostic: Diagnostic) -> Lowered<T> {
        Err(self.report(diagnostic))
    }

    /// Reports that something is missing, unless it may have been in a line that could not be read.
    fn missing<T>(&mut self, diagnostic: Diagnostic) -> Lowered<T> {
        if self.source.parsed.unread.is_empty() { self.fail(diagnostic) } else { Err(Reported) }
    }

    /// The model's own words at a span, on one line.
    fn quote(&self, span: Span) -> String {
        let words = self.source.text[span.start..span.end].lines().map(without_comment).flat_map(str::split_whitespace);
        words.collect::<Vec<_>>().join(" ")
    }
}

fn without_comment(line: &str) -> &str {
    let mut in_name = false;
    let opens_comment = |character| {
        in_name ^= character == '`';
        character == '#' && !in_name
    };
    &line[..line.find(opens_comment).unwrap_or(line.len())]
}

/// Every result, or a failure; unlike `collect`, it goes on after a failure so that each one is reported.
fn all<T>(results: impl IntoIterator<Item = Lowered<T>>) -> Lowered<Vec<T>> {
    results.into_iter().collect::<Vec<_>>().into_iter().collect()
}
