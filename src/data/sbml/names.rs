//! Distinct names, for the language that a model is written into.

use std::collections::HashMap;

#[derive(Default)]
pub struct UniqueNames {
    /// The names that are in use or may not be used, each with how often it has been asked for since.
    requests: HashMap<String, usize>,
}

impl UniqueNames {
    pub fn reserve<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        for name in names {
            self.requests.insert(name.into(), 0);
        }
    }

    /// Takes the first that is free of `wanted`, `wanted_`, `wanted_2`, `wanted_3`, …
    pub fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_string();
        while self.requests.contains_key(&name) {
            let requests = self.requests.entry(wanted.into()).or_default();
            *requests += 1;
            name = if *requests == 1 { format!("{wanted}_") } else { format!("{wanted}_{requests}") };
        }
        self.requests.insert(name.clone(), 0);
        name
    }
}
