//! What is known of each symbol while a model is translated.
//!
//! A symbol is translated when it is first read, and the result is kept. So the file may define things in any order, a
//! circle of definitions shows as a symbol that is read while it is being worked out, and what nothing reads need not
//! make sense. The methods that do this are in the files beside this one, one file to a kind of element.

use super::error::ImportResult;
use super::inventory::Inventory;
use super::role::SymbolRole;
use super::variable::{ImportedFormula, ReadAt, SymbolId};
use crate::data::sbml::names::UniqueNames;
use std::collections::{BTreeMap, HashMap, HashSet};

/// Its lists have an entry for each of the inventory's symbols.
pub struct Importer<'a> {
    pub inventory: &'a Inventory<'a>,
    /// Names that the language needs, and no symbol may take.
    pub reserved: &'a [&'static str],
    pub taken: UniqueNames,
    pub roles: Vec<SymbolRole>,
    /// The name of its parameter, `let` or function.
    pub names: Vec<String>,
    /// The name of its state, if it has one. After those of the symbols come the copies that events keep.
    pub states: Vec<String>,
    /// The name of the observable that reports it.
    pub columns: Vec<Option<String>>,
    /// The value of a constant, once it has been read.
    pub values: Vec<f64>,
    /// The definitions of the constants that have been read.
    pub constants: BTreeMap<SymbolId, ImportedFormula>,
    /// The constants whose values have been written into stoichiometries.
    pub in_stoichiometry: HashSet<SymbolId>,
    /// What each symbol stands for; `None` while that is being worked out.
    pub readings: HashMap<(SymbolId, ReadAt), Option<ImportedFormula>>,
    /// How many elements are being translated inside one another.
    pub open_elements: usize,
    /// How many symbols are being worked out, each for the one before.
    pub open_definitions: usize,
}

impl<'a> Importer<'a> {
    pub fn new(inventory: &'a Inventory<'a>, reserved: &'a [&'static str]) -> ImportResult<Self> {
        let mut importer = Self {
            inventory,
            reserved,
            taken: UniqueNames::default(),
            roles: inventory.symbols.iter().map(SymbolRole::of).collect::<ImportResult<_>>()?,
            names: Vec::new(),
            states: Vec::new(),
            columns: Vec::new(),
            values: vec![f64::NAN; inventory.symbols.len()],
            constants: BTreeMap::new(),
            in_stoichiometry: HashSet::new(),
            readings: HashMap::new(),
            open_elements: 0,
            open_definitions: 0,
        };
        importer.choose_names();
        Ok(importer)
    }
}
