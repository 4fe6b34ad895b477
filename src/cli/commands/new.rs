//! `ecoc new`.

use crate::cli::terminal::{note, print, wrong_call};
use ecoc::{Error, ErrorKind, Outputs, Result};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

struct GalleryModel {
    name: &'static str,
    text: &'static str,
}

/// Each name with its model, as `models/NAME.eco` has it. A test holds the list to that folder.
macro_rules! gallery {
    ($($name:literal)*) => {
        &[$(GalleryModel { name: $name, text: include_str!(concat!("../../../models/", $name, ".eco")) }),*]
    };
}

const GALLERY: &[GalleryModel] = gallery!(
    "beddington_deangelis" "boxes" "contact" "drylands" "foraging" "forest_island" "forest_parcel" "front_pinning"
    "grass_forest" "hawk_dove" "holling_2" "holling_3" "invasion_front" "janzen_connell" "lattice_logistic"
    "logistic_chain" "malaria" "metapopulation" "ratio_dependent" "ring" "rosenzweig_macarthur" "savanna"
    "savanna_plane" "seasonal_seir" "sir" "spatial_logistic" "spatial_sir" "three_boxes" "torus" "trait_evolution"
    "two_plants" "vilar"
);

/// List the gallery of models, or write one of them out to start from
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc new\n  ecoc new savanna\n  ecoc new sir measles.eco")]
pub struct Args {
    /// A model of the gallery; without one, they are listed
    name: Option<String>,
    /// Where to write it [default: NAME.eco]
    file: Option<PathBuf>,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let Some(name) = args.name.as_deref().map(|name| name.trim_end_matches(".eco")) else {
        return print(outputs, &listing());
    };
    let Some(model) = GALLERY.iter().find(|model| model.name == name) else {
        return Err(wrong_call(format!("the gallery has no model `{name}`; `ecoc new` lists them")));
    };

    // The commands that its comments suggest have to name the new file.
    let path = args.file.unwrap_or_else(|| format!("{name}.eco").into());
    let text = model.text.replace(&format!("models/{name}.eco"), &path.display().to_string().replace('\n', " "));
    write_new_file(&path, &text).map_err(|error| not_written(&path, &error))?;

    note(&format!("Wrote {}.", path.display()));
    for comment in text.lines().filter_map(|line| line.strip_prefix("# ")) {
        if comment.starts_with("Try: ") {
            note(comment);
        }
    }
    Ok(())
}

fn listing() -> String {
    GALLERY.iter().map(|model| format!("{:<22}{}\n", model.name, first_sentence(model.text))).collect()
}

/// Of the comment that a model opens with.
fn first_sentence(model: &str) -> String {
    let lines: Vec<&str> = model.lines().map_while(|line| line.strip_prefix("# ")).collect();
    // A no-break space keeps "et al." from ending the sentence.
    let comment = lines.join(" ").replace("et al. ", "et al.\u{a0}");
    comment.split(". ").next().unwrap_or_default().replace('\u{a0}', " ")
}

/// Writes over nothing, and leaves no file that is cut short.
fn write_new_file(path: &Path, text: &str) -> io::Result<()> {
    let written = File::create_new(path)?.write_all(text.as_bytes());
    if written.is_err() {
        let _ = std::fs::remove_file(path);
    }
    written
}

fn not_written(path: &Path, error: &io::Error) -> Error {
    let message = match error.kind() {
        io::ErrorKind::AlreadyExists => format!("{} is already there; name another file", path.display()),
        _ => format!("{} could not be written: {error}", path.display()),
    };
    Error::new(ErrorKind::Run, message)
}
