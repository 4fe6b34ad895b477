//! Loading a model, and setting its parameters.

use super::error::CallError;
use super::parameters::Parameters;
use crate::data;
use crate::diagnostic::{Diagnostic, nearest, render};
use crate::error::{Result, caps};
use crate::graph::{Family, Formula, Graph, Prepared};
use crate::lower::{CheckedModel, Files, ModelSource, ParameterValues};
use crate::syntax::{StatementKind, parse};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// A model that has been read and checked. Cloning is cheap.
///
/// ```
/// let model = ecoc::Model::parse("param b = 2\n states A\n A -> 2 A at b\n init A = 10")?;
/// assert_eq!(model.with("b", 3.0)?.parameter("b"), Some(&[3.0][..]));
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    /// As written.
    pub(crate) graph: Arc<Graph>,
    prepared: Arc<OnceLock<Prepared>>,
    source: Arc<ModelSource>,
    path: Option<PathBuf>,
    replaced: Parameters,
    warnings: Arc<[Diagnostic]>,
}

/// The ways to write out a rate-graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// For reading.
    Text,
    /// For Graphviz.
    Dot,
    /// For other programs.
    Json,
}

impl Model {
    /// Reads an `.eco` or SBML file. Paths in it are relative to the file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Parameters::new())
    }

    /// Reads a file with some parameters replaced.
    pub fn load_with(path: impl AsRef<Path>, parameters: &Parameters) -> Result<Self> {
        let path = path.as_ref();
        let text = data::read_text(path, caps::SBML_BYTES)?;
        let directory = path.parent().unwrap_or(Path::new(""));
        let source = read(path.display().to_string(), text, directory)?;
        Self::from_source(source, Some(path.to_owned()), parameters.clone())
    }

    /// Reads `.eco` or SBML text. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        let text = data::composed(text).replace("\r\n", "\n").replace('\r', "\n");
        Self::from_source(read("model".into(), text, Path::new(""))?, None, Parameters::new())
    }

    /// The same model with one parameter replaced. Data files are not read again.
    pub fn with(&self, name: &str, value: f64) -> Result<Self> {
        self.with_all(&Parameters::new().set(name, value))
    }

    /// The same model with several parameters replaced at once.
    pub fn with_all(&self, parameters: &Parameters) -> Result<Self> {
        Self::from_source(self.source.clone(), self.path.clone(), self.replaced.overridden_by(parameters))
    }

    fn from_source(source: Arc<ModelSource>, path: Option<PathBuf>, replaced: Parameters) -> Result<Self> {
        let settings = replaced.settings();
        // A parameter may seem unknown only because its line could not be read.
        if source.parsed.errors.is_empty() {
            check_settings(&source, &settings)?;
        }
        let CheckedModel { graph, warnings } = source.lower(&settings)?;
        Ok(Self { graph: Arc::new(graph), prepared: Arc::default(), source, path, replaced, warnings: warnings.into() })
    }

    /// The rate-graph for whatever makes numbers.
    pub(crate) fn prepared(&self) -> &Prepared {
        self.prepared.get_or_init(|| Prepared::new(&self.graph))
    }

    /// The same without the terms in `t` that are switched off, for an analysis of the long run.
    pub(crate) fn without_idle_forcing(&self) -> Prepared {
        self.prepared().without_idle_forcing()
    }

    /// A condition on the output columns and `t`, read as one more observable would be.
    pub(crate) fn condition(&self, text: &str) -> Result<Formula> {
        self.source.lower_condition(&self.replaced.settings(), text)
    }

    /// Whether it is a model of sites, counts or points.
    pub fn family(&self) -> Family {
        self.graph.family
    }

    /// The names of the states.
    pub fn states(&self) -> &[String] {
        &self.graph.states
    }

    /// The names of the traits, each once.
    pub fn traits(&self) -> &[String] {
        &self.graph.trait_names
    }

    /// The names of a [`Row`](crate::Row)'s values: the states, then the observables.
    pub fn columns(&self) -> Vec<String> {
        self.graph.columns()
    }

    /// A parameter's value, or its value in each patch.
    pub fn parameter(&self, name: &str) -> Option<&[f64]> {
        let name = data::composed(name);
        self.graph.parameters.iter().find(|parameter| parameter.name == name).map(|parameter| &parameter.values[..])
    }

    /// The value of the `scale` parameter, if there is one.
    pub fn scale(&self) -> Option<f64> {
        self.graph.scale.map(|scale| self.graph.parameters[scale].values[0])
    }

    /// The lower and upper end of each axis of a lattice, line or plane. Empty for other spaces.
    pub fn extent(&self) -> Vec<[f64; 2]> {
        let Some(domain) = self.graph.space.domain() else { return Vec::new() };
        (0..domain.dimensions).map(|axis| [domain.low[axis], domain.high[axis]]).collect()
    }

    /// The model as `.eco` text, without the replaced parameters. For SBML, this is the translation.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The model's file, if it has one, and the data files that it reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.path.iter().cloned().chain(self.data_files()).collect()
    }

    /// Its file, unless it was read from text.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub(crate) fn data_files(&self) -> Vec<PathBuf> {
        self.source.files.paths().into_iter().collect()
    }

    /// The parameters that have been given other values than the text's.
    pub(crate) fn replaced(&self) -> &Parameters {
        &self.replaced
    }

    /// The warnings, each quoting the model's text, with or without terminal colours. Empty if there are none.
    pub fn warnings(&self, coloured: bool) -> String {
        render(&self.warnings, &self.source.name, &self.source.text, coloured)
    }

    /// The rate-graph: states, kernel sums and transitions, with what each reads and changes.
    pub fn rate_graph(&self, format: GraphFormat) -> String {
        match format {
            GraphFormat::Text => self.graph.to_text(),
            GraphFormat::Dot => self.graph.to_dot(),
            GraphFormat::Json => self.graph.to_json(),
        }
    }
}

/// Parses a model's text, after translating it if it is SBML. Its data files are found from `directory`.
fn read(mut name: String, mut text: String, directory: &Path) -> Result<Arc<ModelSource>> {
    let from_sbml = data::sbml::is_sbml(&text);
    if from_sbml {
        text = data::sbml::import(&text, &name)?;
        name += " (imported)";
    }
    if text.len() > caps::MODEL_BYTES {
        return Err(CallError::ModelTooLong { file: name, bytes: text.len() }.into());
    }
    Ok(Arc::new(ModelSource { name, parsed: parse(&text), text, files: Files::new(directory), from_sbml }))
}

/// Refuses a value that is not a number, or is for a parameter that the model does not have.
fn check_settings(source: &ModelSource, settings: &ParameterValues) -> Result<()> {
    let mut declared = Vec::new();
    for statement in &source.parsed.statements {
        if let StatementKind::Param(bindings) = &statement.kind {
            declared.extend(bindings.iter().map(|binding| binding.name.text.as_str()));
        }
    }

    for (name, values) in settings {
        if !declared.contains(&name.as_str()) {
            let nearest = nearest(name, declared.iter().copied()).map(|near| near.to_string());
            return Err(CallError::UnknownParameter { file: source.name.clone(), name: name.clone(), nearest }.into());
        }
        if values.is_empty() || values.iter().any(|value| value.is_nan()) {
            return Err(CallError::ParameterNotANumber { name: name.clone() }.into());
        }
    }
    Ok(())
}
