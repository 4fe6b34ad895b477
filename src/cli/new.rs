//! `ecoc new`.

use super::{Failure, Outcome, note, print};
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

/// Each name with its model, as `models/NAME.eco` has it. A test holds the list to that folder.
macro_rules! gallery {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../../models/", $name, ".eco")))),*] };
}

const GALLERY: &[(&str, &str)] = gallery!(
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

pub fn run(args: Args) -> Outcome {
    let Some(name) = args.name.as_deref().map(|name| name.trim_end_matches(".eco")) else {
        return print(
            &GALLERY.iter().map(|(name, text)| format!("{name:<22}{}\n", first_sentence(text))).collect::<String>(),
        );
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

fn first_sentence(model: &str) -> String {
    let comment = model
        .lines()
        .map_while(|line| line.strip_prefix("# "))
        .collect::<Vec<_>>()
        .join(" ")
        .replace("et al. ", "et al.\u{a0}");
    comment.split(". ").next().unwrap_or_default().replace('\u{a0}', " ")
}
