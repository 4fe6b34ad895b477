//! The model's file, and `--set`.

use super::seed::command_words;
use super::values::{BadValue, number};
use crate::cli::terminal::{note, use_colour};
use ecoc::{Model, Outputs, Parameters, Result};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct ModelOptions {
    /// An .eco or SBML file
    pub model: PathBuf,
    #[command(flatten)]
    pub settings: SetOptions,
}

impl ModelOptions {
    pub fn load(&self, outputs: &Outputs) -> Result<Model> {
        self.settings.load(&self.model, outputs)
    }
}

#[derive(clap::Args)]
pub struct SetOptions {
    /// Replace a parameter, as in N=1e5 or size=[1,2,3]; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = SetValue::parse)]
    pub set: Vec<SetValue>,
}

impl SetOptions {
    pub fn parameters(&self) -> Parameters {
        let mut parameters = Parameters::new();
        for SetValue { name, values } in &self.set {
            parameters = parameters.set_by_patch(name, values);
        }
        parameters
    }

    /// Loads a model with these values, records it as what the outputs are made from, and shows its warnings.
    pub fn load(&self, path: &Path, outputs: &Outputs) -> Result<Model> {
        let model = Model::load_with(path, &self.parameters())?;
        outputs.protect(model.inputs())?;
        outputs.record_model(&model)?;
        outputs.record_command(&command_words(), None);

        let warnings = model.warnings(use_colour());
        if !warnings.is_empty() {
            note(&warnings);
        }
        Ok(model)
    }
}

/// One `--set`: a parameter's value, or its value in each patch.
#[derive(Clone)]
pub struct SetValue {
    pub name: String,
    pub values: Vec<f64>,
}

impl SetValue {
    fn parse(text: &str) -> std::result::Result<Self, BadValue> {
        let (name, value) = text.split_once('=').ok_or(BadValue::Form("NAME=VALUE"))?;
        let values = match value.trim().strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
            Some(list) => list.split(',').map(number).collect::<Result<_>>()?,
            None => vec![number(value)?],
        };
        Ok(Self { name: name.trim().to_owned(), values })
    }
}
