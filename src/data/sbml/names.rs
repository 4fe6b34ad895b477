//! Distinct names, for the language that a model is written into.

use std::collections::HashSet;

/// The names that are in use, or may not be used.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn reserve<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        self.0.extend(names.into_iter().map(String::from));
    }

    /// Takes `wish`, with as many underscores after it as make it new.
    pub fn fresh(&mut self, wish: &str) -> String {
        let mut name = wish.to_string();
        while !self.0.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}
