//! The spatial state, frame by frame, as CSV or .npz. `docs/studies.md` gives both layouts.

use super::error::WriteError;
use super::file::OutputFile;
use super::npz::Archive;
use super::table::{TableFormat, TableWriter};
use crate::results::{Fields, GridAxis, GridFields, Individuals};
use ndarray::{Axis, Dimension};
use std::io::{self, Write};
use std::path::Path;

const FORMAT_VERSION: u64 = 1;
/// Names in an archive that a parameter or trait has to give way to.
const RESERVED_NAMES: [&str; 7] = ["format_version", "states", "values", "frame", "state", "id", "parent"];

/// Writes frames as they come. A frame is one run at one time.
pub struct FieldsWriter {
    /// The names of the numbers that tell frames apart: the varied parameters, `replicate` and `t`.
    keys: Vec<String>,
    /// The states, or whatever else a grid has a layer for.
    layers: Vec<String>,
    /// None for CSV.
    archive: Option<Archive>,
    frames: u64,
    /// Those of the first frame.
    axes: Vec<GridAxis>,
    file: OutputFile,
}

impl FieldsWriter {
    /// The format is chosen by the extension of `path`.
    pub fn new(file: OutputFile, path: &Path, keys: Vec<String>, layers: Vec<String>) -> Self {
        let folder = file.draft().and_then(Path::parent).map_or_else(std::env::temp_dir, Path::to_owned);
        let is_npz = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npz"));
        let archive = is_npz.then(|| Archive::new(folder));
        Self { file, keys, layers, archive, frames: 0, axes: Vec::new() }
    }

    pub fn write(&mut self, keys: &[f64], fields: &Fields) -> io::Result<()> {
        match (fields, &mut self.archive) {
            (Fields::Grid(grid), None) => self.list_grid(keys, grid)?,
            (Fields::Individuals(individuals), None) => self.list_individuals(keys, individuals)?,
            (Fields::Grid(grid), Some(archive)) => {
                if self.frames == 0 {
                    self.axes.clone_from(&grid.axes);
                } else if self.axes != grid.axes {
                    return Err(WriteError::GridVaries.into());
                }
                archive.push("values", grid.values.shape(), grid.values.iter().copied())?;
            }
            (Fields::Individuals(individuals), Some(archive)) => {
                archive_individuals(archive, self.frames, individuals)?;
            }
        }
        self.frames += 1;
        self.archive_keys(keys)
    }

    fn archive_keys(&mut self, keys: &[f64]) -> io::Result<()> {
        let Some(archive) = &mut self.archive else { return Ok(()) };
        for (index, (name, &key)) in self.keys.iter().zip(keys).enumerate() {
            let mut array = array_name(name);
            // A varied parameter may be called `replicate`.
            if self.keys[index + 1..].contains(name) {
                array.push('_');
            }
            archive.extend_numbers(&array, &[key])?;
        }
        Ok(())
    }

    /// Writes the header of a CSV file: the keys, then these names.
    fn write_header(&mut self, names: Vec<String>) -> io::Result<()> {
        let mut header = TableWriter::headless(&mut self.file, TableFormat::Csv);
        for name in self.keys.iter().chain(&names) {
            header.text(name);
        }
        header.end_row()
    }

    /// A row for each place inside the space.
    fn list_grid(&mut self, keys: &[f64], grid: &GridFields) -> io::Result<()> {
        if self.frames == 0 {
            let names = grid.axes.iter().map(|axis| &axis.name).chain(&self.layers);
            self.write_header(names.cloned().collect())?;
        }
        let mut rows = TableWriter::headless(&mut self.file, TableFormat::Csv);
        let places = ndarray::indices(&grid.values.shape()[1..]).into_iter();
        for (place, layers) in places.zip(grid.values.lanes(Axis(0))) {
            if layers.iter().all(|value| value.is_nan()) {
                continue;
            }
            rows.numbers(keys);
            for (axis, &cell) in grid.axes.iter().zip(place.slice()) {
                rows.numbers(&[axis.points[cell]]);
            }
            for &value in &layers {
                rows.numbers(&[value]);
            }
            rows.end_row()?;
        }
        Ok(())
    }

    /// A row for each site or individual.
    fn list_individuals(&mut self, keys: &[f64], individuals: &Individuals) -> io::Result<()> {
        if self.frames == 0 {
            let mut names = vec!["id".to_owned(), "parent".to_owned(), "state".to_owned()];
            names.extend(individuals.columns.iter().map(|(name, _)| name.clone()));
            self.write_header(names)?;
        }
        let mut rows = TableWriter::headless(&mut self.file, TableFormat::Csv);
        for (index, (&state, &id)) in individuals.states.iter().zip(&individuals.ids).enumerate() {
            rows.numbers(keys);
            rows.numbers(&[id as f64, parent_of(individuals, index) as f64]);
            rows.text(&self.layers[usize::from(state)]);
            for (_, values) in &individuals.columns {
                rows.numbers(&[values[index]]);
            }
            rows.end_row()?;
        }
        Ok(())
    }

    /// Writes whatever was held back.
    pub fn finish(mut self) -> io::Result<OutputFile> {
        if let Some(archive) = &mut self.archive {
            for axis in &self.axes {
                archive.extend_numbers(&array_name(&axis.name), &axis.points)?;
            }
            archive.add_words("states", &self.layers)?;
            archive.extend_integers("format_version", [FORMAT_VERSION])?;
            archive.write(&mut self.file)?;
        }
        self.file.flush()?;
        Ok(self.file)
    }
}

fn archive_individuals(archive: &mut Archive, frame: u64, individuals: &Individuals) -> io::Result<()> {
    let everyone = 0..individuals.states.len();
    archive.extend_integers("frame", everyone.clone().map(|_| frame))?;
    archive.extend_integers("state", individuals.states.iter().map(|&state| state.into()))?;
    archive.extend_integers("id", individuals.ids.iter().copied())?;
    archive.extend_integers("parent", everyone.map(|index| parent_of(individuals, index)))?;
    for (name, values) in &individuals.columns {
        archive.extend_numbers(&array_name(name), values)?;
    }
    Ok(())
}

/// Sites have no parents, and are given 0.
fn parent_of(individuals: &Individuals, index: usize) -> u64 {
    individuals.parents.get(index).copied().unwrap_or(0)
}

/// A name that is safe for a file in a zip, and is not one of the archive's own.
fn array_name(name: &str) -> String {
    let plain = name.replace(['/', '\\'], "_");
    if RESERVED_NAMES.contains(&name) { plain + "_" } else { plain }
}
