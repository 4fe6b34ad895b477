//! The spatial state, frame by frame, as CSV or .npz. `docs/studies.md` gives both layouts.

use super::file::OutputFile;
use super::npz::Archive;
use super::table::{TableFormat, TableWriter};
use crate::results::{Fields, GridAxis, GridFields, Individuals};
use ndarray::{Axis, Dimension};
use std::io::{self, Write};
use std::path::Path;

const FORMAT_VERSION: u64 = 1;
/// Names in an archive that a parameter or trait has to give way to.
const OWN_ARRAYS: [&str; 7] = ["format_version", "states", "values", "frame", "state", "id", "parent"];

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
        let archive = path.extension().is_some_and(|own| own.eq_ignore_ascii_case("npz")).then(|| Archive::new(folder));
        Self { file, keys, layers, archive, frames: 0, axes: Vec::new() }
    }

    pub fn write(&mut self, keys: &[f64], fields: &Fields) -> io::Result<()> {
        match (fields, &mut self.archive) {
            (Fields::Grid(grid), None) => self.list_grid(keys, grid),
            (Fields::Individuals(individuals), None) => self.list_individuals(keys, individuals),
            (Fields::Grid(grid), Some(archive)) => {
                if self.frames == 0 {
                    self.axes.clone_from(&grid.axes);
                } else if self.axes != grid.axes {
                    return Err(io::Error::other("an .npz file holds one grid, but it varies here; write CSV instead"));
                }
                archive.push("values", grid.values.shape(), grid.values.iter().copied())
            }
            (Fields::Individuals(individuals), Some(archive)) => archive_individuals(archive, self.frames, individuals),
            _ => Err(io::Error::other("this kind of spatial state cannot be written")),
        }?;
        self.frames += 1;
        let Some(archive) = &mut self.archive else { return Ok(()) };
        self.keys.iter().zip(keys).enumerate().try_for_each(|(index, (name, &key))| {
            // A varied parameter may be called `replicate`.
            let gives_way = self.keys[index + 1..].contains(name);
            archive.extend_numbers(&(array_name(name) + if gives_way { "_" } else { "" }), &[key])
        })
    }

    /// A writer for one frame's rows, which has written the header if this is the first.
    fn rows<'a>(
        file: &'a mut OutputFile,
        first: bool,
        header: &[&String],
    ) -> io::Result<TableWriter<&'a mut OutputFile>> {
        let mut rows = TableWriter::headless(file, TableFormat::Csv);
        if first {
            header.iter().fold(&mut rows, |rows, name| rows.text(name)).end_row()?;
        }
        Ok(rows)
    }

    fn list_grid(&mut self, keys: &[f64], grid: &GridFields) -> io::Result<()> {
        let header: Vec<_> =
            self.keys.iter().chain(grid.axes.iter().map(|axis| &axis.name)).chain(&self.layers).collect();
        let mut rows = Self::rows(&mut self.file, self.frames == 0, &header)?;
        let places = ndarray::indices(&grid.values.shape()[1..]).into_iter();
        for (place, layers) in places.zip(grid.values.lanes(Axis(0))) {
            if layers.iter().all(|value| value.is_nan()) {
                continue;
            }
            let coordinates = grid.axes.iter().zip(place.slice()).map(|(axis, &cell)| &axis.points[cell]);
            coordinates.chain(&layers).fold(rows.numbers(keys), |rows, &value| rows.numbers(&[value])).end_row()?;
        }
        Ok(())
    }

    fn list_individuals(&mut self, keys: &[f64], individuals: &Individuals) -> io::Result<()> {
        let own = ["id", "parent", "state"].map(String::from);
        let header: Vec<_> = self.keys.iter().chain(&own).chain(individuals.columns.iter().map(|own| &own.0)).collect();
        let mut rows = Self::rows(&mut self.file, self.frames == 0, &header)?;
        for (index, (&state, &id)) in individuals.states.iter().zip(&individuals.ids).enumerate() {
            let parent = individuals.parents.get(index).copied().unwrap_or(0);
            rows.numbers(keys).numbers(&[id as f64, parent as f64]).text(&self.layers[usize::from(state)]);
            individuals.columns.iter().fold(&mut rows, |rows, own| rows.numbers(&[own.1[index]])).end_row()?;
        }
        Ok(())
    }

    /// Writes whatever was held back.
    pub fn finish(mut self) -> io::Result<OutputFile> {
        if let Some(archive) = &mut self.archive {
            self.axes.iter().try_for_each(|axis| archive.extend_numbers(&array_name(&axis.name), &axis.points))?;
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
    archive.extend_integers("parent", everyone.map(|index| individuals.parents.get(index).copied().unwrap_or(0)))?;
    individuals.columns.iter().try_for_each(|(name, values)| archive.extend_numbers(&array_name(name), values))
}

fn array_name(name: &str) -> String {
    let plain = name.replace(['/', '\\'], "_");
    if OWN_ARRAYS.contains(&name) { plain + "_" } else { plain }
}
