//! Distinct names, for the language that a model is written into.

use std::collections::HashMap;

/// The names that are in use or may not be used, each with how often it has been wished for since.
#[derive(Default)]
pub struct UniqueNames(HashMap<String, usize>);

impl UniqueNames {
    pub fn reserve<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        self.0.extend(names.into_iter().map(|name| (name.into(), 0)));
    }

    /// Takes the first that is free of `wish`, `wish_`, `wish_2`, `wish_3`, …
    pub fn fresh(&mut self, wish: &str) -> String {
        let mut name = wish.to_string();
        while self.0.contains_key(&name) {
            let wishes = self.0.entry(wish.into()).or_default();
            *wishes += 1;
            name = if *wishes == 1 { format!("{wish}_") } else { format!("{wish}_{wishes}") };
        }
        self.0.insert(name.clone(), 0);
        name
    }
}
