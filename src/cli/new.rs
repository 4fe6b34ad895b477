//! `ecoc new`.

use super::{Failure, Outcome, note, print};
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

/// Each name with its model, as `models/NAME.eco` has it. A test holds the list to that folder.
macro_rules! gallery {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../../models/", $name, ".eco")))),*] };
}

const GALLERY: &[(&str, &str)] = gallery!("savanna");

/// List the gallery of models, or write one of them out to start from
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc new\n  ecoc new savanna\n  ecoc new sir measles.eco")]
pub struct Args {
    /// A model of the gallery; without one, they are listed
    name: Option<String>,
    /// Where to write it [default: NAME.eco]
    file: Option<PathBuf>,
}

pub fn run(args: Args) -> Outcome {
    let Some(name) = args.name.as_deref().map(|name| name.trim_end_matches(".eco")) else {
        let line = |(name, text): &(&str, &str)| format!("{name:<24}{}\n", text.lines().next().unwrap_or("").trim_start_matches("# "));
        return print(&GALLERY.iter().map(line).collect::<String>());
    };
    let Some((_, text)) = GALLERY.iter().find(|model| model.0 == name) else {
        return Err(Failure::usage(format!("the gallery has no model `{name}`; `ecoc new` lists them")));
    };
    let path = args.file.unwrap_or_else(|| format!("{name}.eco").into());
    let text = text.replace(&format!("models/{name}.eco"), &path.display().to_string().replace('\n', " "));
    let failure = |error: std::io::Error| match error.kind() {
        ErrorKind::AlreadyExists => Failure::run(format!("{} is already there; name another file", path.display())),
        _ => Failure::run(format!("{} could not be written: {error}", path.display())),
    };
    let written = File::create_new(&path).map_err(failure)?.write_all(text.as_bytes());
    written.inspect_err(|_| drop(std::fs::remove_file(&path))).map_err(failure)?;
    note(&format!("Wrote {}.", path.display()));
    text.lines().filter_map(|line| line.strip_prefix("# ")).filter(|line| line.starts_with("Try: ")).for_each(note);
    Ok(())
}
