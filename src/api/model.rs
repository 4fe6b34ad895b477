//! Loading a model, and setting its parameters.

use crate::diagnostic::{Diagnostic, nearest, render};
use crate::graph::{Family, Graph, Prepared};
use crate::lower::{Files, Settings, Source, lower};
use crate::syntax::{StatementKind, parse};
use crate::{Error, Result, data, limits};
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
    source: Arc<Source>,
    path: Option<PathBuf>,
    settings: Parameters,
    warnings: Arc<[Diagnostic]>,
}

/// Values that replace those of a model's `param` lines. Parameters defined from them follow.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters(Settings);

impl Parameters {
    /// No replacements.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a parameter one value.
    pub fn set(self, name: &str, value: f64) -> Self {
        self.set_by_patch(name, &[value])
    }

    /// Gives a parameter one value a patch.
    pub fn set_by_patch(mut self, name: &str, values: &[f64]) -> Self {
        self.0.insert(data::composed(name).into_owned(), values.to_vec());
        self
    }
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
        let text = data::read_text(path, limits::SBML_BYTES)?;
        let source = read(path.display().to_string(), text, path.parent().unwrap_or(Path::new("")))?;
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
        let mut settings = self.settings.clone();
        settings.0.extend(parameters.0.clone());
        Self::from_source(self.source.clone(), self.path.clone(), settings)
    }

    fn from_source(source: Arc<Source>, path: Option<PathBuf>, settings: Parameters) -> Result<Self> {
        if source.parsed.errors.is_empty() {
            check_settings(&source, &settings.0)?;
        }
        let (graph, warnings) = lower(&source, &settings.0).map_err(|errors| {
            let [plain, coloured] = [false, true].map(|colour| render(&errors, &source.name, &source.text, colour));
            Error::diagnosed(plain, coloured)
        })?;
        Ok(Self { graph: Arc::new(graph), prepared: Arc::default(), source, path, settings, warnings: warnings.into() })
    }

    /// The rate-graph for whatever makes numbers.
    pub(crate) fn prepared(&self) -> &Prepared {
        self.prepared.get_or_init(|| Prepared::new(&self.graph))
    }

    /// The same for an analysis of the long run.
    pub(crate) fn unforced(&self) -> Prepared {
        self.prepared().without_idle_forcing()
    }

    /// A condition on the output columns and `t`, read as one more observable would be.
    pub(crate) fn condition(&self, text: &str) -> Result<crate::graph::Formula> {
        let text = &*data::composed(text);
        if let Err(fault) = crate::syntax::parse_formula(text) {
            return Err(Error::usage(format!("the condition `{text}` cannot be read: {}", fault.message)));
        }
        let extended = format!("{}\nobserve `the condition` = (\n{text}\n)", self.source.text);
        let source = Source {
            parsed: parse(&extended),
            text: extended,
            name: String::new(),
            files: self.source.files.clone(),
            from_sbml: false,
        };
        match lower(&source, &self.settings.0) {
            Ok((mut graph, _)) => Ok(graph.observables.pop().expect("the condition is an observable").formula),
            Err(errors) => {
                let help = errors[0].help.as_ref().map_or(String::new(), |help| format!("; {help}"));
                Err(Error::usage(format!("in the condition `{text}`: {}{help}", errors[0].message)))
            }
        }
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
        self.graph.scale.map(|index| self.graph.parameters[index].values[0])
    }

    /// The lower and upper end of each axis of a lattice, line or plane. Empty for other spaces.
    pub fn extent(&self) -> Vec<[f64; 2]> {
        let domain = self.graph.space.domain();
        domain.iter().flat_map(|own| (0..own.dimensions).map(|axis| [own.low[axis], own.high[axis]])).collect()
    }

    /// The model as `.eco` text, without the replaced parameters. For SBML, this is the translation.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The model's file, if it has one, and the data files that it reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.path.iter().cloned().chain(self.source.files.paths()).collect()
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

fn read(name: String, text: String, directory: &Path) -> Result<Arc<Source>> {
    let from_sbml = data::sbml::is_sbml(&text);
    let (name, text) = if from_sbml {
        let imported = data::sbml::import(&text, &name)?;
        (format!("{name} (imported)"), imported)
    } else {
        (name, text)
    };
    if text.len() > limits::MODEL_BYTES {
        return Err(Error::model(format!("{name} has {} bytes, and the limit is {}", text.len(), limits::MODEL_BYTES)));
    }
    Ok(Arc::new(Source { name, parsed: parse(&text), text, files: Files::new(directory), from_sbml }))
}

fn check_settings(source: &Source, settings: &Settings) -> Result<()> {
    let declared = source.parsed.statements.iter().flat_map(|statement| match &statement.kind {
        StatementKind::Param(bindings) => &bindings[..],
        _ => &[],
    });
    let names = declared.map(|binding| binding.name.text.as_str());
    for (name, values) in settings {
        if !names.clone().any(|known| known == name) {
            let advice = nearest(name, names.clone()).map_or(String::new(), |near| format!("; did you mean {near}?"));
            return Err(Error::usage(format!("{} has no parameter `{name}`{advice}", source.name)));
        }
        if values.is_empty() || values.iter().any(|value| value.is_nan()) {
            return Err(Error::usage(format!("the value given for `{name}` is not a number")));
        }
    }
    Ok(())
}
