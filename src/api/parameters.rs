//! Values that replace a model's own.

use crate::data;
use crate::lower::ParameterValues;

/// Values that replace those of a model's `param` lines. Parameters defined from them follow.
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    /// In the order and spelling that they were given in, as reports and stored results repeat them.
    /// Of two with one name, the later counts.
    given: Vec<Replacement>,
}

/// One parameter's value, or its value in each patch.
#[derive(Clone, Debug)]
pub(crate) struct Replacement {
    pub name: String,
    pub values: Vec<f64>,
}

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
        self.given.push(Replacement { name: name.to_owned(), values: values.to_vec() });
        self
    }

    pub(crate) fn given(&self) -> &[Replacement] {
        &self.given
    }

    /// These, with the `later` ones in place of any of the same name.
    pub(super) fn overridden_by(&self, later: &Self) -> Self {
        let mut given = self.given.clone();
        given.retain(|earlier| later.given.iter().all(|other| other.name != earlier.name));
        given.extend_from_slice(&later.given);
        Self { given }
    }

    /// The values that count, by their names as a model's text has them.
    pub(super) fn settings(&self) -> ParameterValues {
        let mut settings = ParameterValues::new();
        for Replacement { name, values } in &self.given {
            settings.insert(data::composed(name.as_str()).into_owned(), values.clone());
        }
        settings
    }
}

impl PartialEq for Parameters {
    fn eq(&self, other: &Self) -> bool {
        self.settings() == other.settings()
    }
}
