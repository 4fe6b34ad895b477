//! SBML levels 2 and 3 core, to `.eco` text. What the language cannot say is refused by name.
//!
//! There are three steps. An [`Inventory`] lists what the file declares. An [`Importer`] translates that into the parts
//! of a model: states, transitions, `when` lines and observables. `listing.rs` writes those out as text, which a user
//! can keep and edit.

mod error;
mod events;
mod formulas;
mod importer;
mod inventory;
mod listing;
mod naming;
mod operators;
mod parts;
mod reactions;
mod role;
mod signs;
mod symbols;
mod variable;
mod xml;

use crate::error::Result;
use error::ImportResult;
use importer::Importer;
use inventory::Inventory;
use listing::Listing;
use xml::Element;

/// The model as `.eco` text. `file` is its name, for messages.
pub fn import(text: &str, file: &str) -> Result<String> {
    Ok(translate(text).map_err(|error| error.in_file(file))?)
}

fn translate(text: &str) -> ImportResult<String> {
    let text = xml::with_declaration_first(text);
    let document = xml::parse(&text)?;
    let inventory = Inventory::take(Element(document.root_element()))?;

    // A model may have its own `pi` or `max`, unless it needs the built-in one too. That shows once it is written.
    let mut reserved = vec!["t"];
    let draft = write(&inventory, &reserved)?;
    if draft.built_ins.is_empty() {
        return Ok(draft.text);
    }
    reserved.extend(draft.built_ins);
    Ok(write(&inventory, &reserved)?.text)
}

/// The model, with none of its symbols taking a `reserved` name.
fn write(inventory: &Inventory, reserved: &[&'static str]) -> ImportResult<Listing> {
    let mut importer = Importer::new(inventory, reserved)?;
    let parts = importer.parts()?;
    Ok(listing::write(&importer, &parts))
}
