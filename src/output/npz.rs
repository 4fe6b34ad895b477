//! NumPy's .npz: a zip of .npy arrays. Arrays grow in temporary files, so that memory does not.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::PathBuf;

/// What a .npy file starts with: its mark, and version 1.0 of the format.
const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// The format has an array's data start at a multiple of so many bytes.
const ALIGNMENT: usize = 64;
/// NumPy's names for little-endian doubles and 64-bit integers.
const DOUBLE: &str = "<f8";
const INTEGER: &str = "<i8";

/// Named arrays that each grow along their first axis.
pub struct Archive {
    folder: PathBuf,
    arrays: Vec<Array>,
}

struct Array {
    name: String,
    /// NumPy's name for the type.
    kind: String,
    /// The shape of one entry along the first axis.
    entry: Vec<usize>,
    entries: usize,
    data: BufWriter<File>,
}

impl Archive {
    /// `folder` takes the temporary files.
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, arrays: Vec::new() }
    }

    /// Adds one entry of this shape to an array of doubles.
    pub fn push(&mut self, name: &str, shape: &[usize], values: impl IntoIterator<Item = f64>) -> io::Result<()> {
        let array = self.array(name, DOUBLE, shape)?;
        array.entries += 1;
        for value in values {
            array.data.write_all(&value.to_le_bytes())?;
        }
        Ok(())
    }

    pub fn extend_numbers(&mut self, name: &str, values: &[f64]) -> io::Result<()> {
        self.array(name, DOUBLE, &[])?.extend(values.iter().map(|value| value.to_le_bytes()))
    }

    pub fn extend_integers(&mut self, name: &str, values: impl IntoIterator<Item = u64>) -> io::Result<()> {
        self.array(name, INTEGER, &[])?.extend(values.into_iter().map(u64::to_le_bytes))
    }

    /// NumPy holds words in UTF-32, each padded to the length of the longest.
    pub fn add_words(&mut self, name: &str, words: &[String]) -> io::Result<()> {
        let width = words.iter().map(|word| word.chars().count()).max().unwrap_or(0).max(1);
        let padded = words.iter().map(|word| {
            let characters = word.chars().map(u32::from).chain(std::iter::repeat(0));
            characters.take(width).flat_map(u32::to_le_bytes).collect::<Vec<u8>>()
        });
        self.array(name, &format!("<U{width}"), &[])?.extend(padded)
    }

    /// The array of this name, which is started if there is none yet.
    fn array(&mut self, name: &str, kind: &str, entry: &[usize]) -> io::Result<&mut Array> {
        let index = self.arrays.iter().position(|array| array.name == name).unwrap_or(self.arrays.len());
        if index == self.arrays.len() {
            let data = BufWriter::new(tempfile::tempfile_in(&self.folder)?);
            self.arrays.push(Array { name: name.into(), kind: kind.into(), entry: entry.into(), entries: 0, data });
        }
        Ok(&mut self.arrays[index])
    }

    pub fn write(&mut self, out: impl Write) -> io::Result<()> {
        let mut zip = rawzip::ZipArchiveWriter::new(out);
        for array in &mut self.arrays {
            let name = format!("{}.npy", array.name);
            let (mut entry, config) = zip.new_file(name.as_str()).start().map_err(io::Error::other)?;
            let mut writer = config.wrap(&mut entry);
            writer.write_all(&array.header())?;
            array.data.rewind()?;
            io::copy(array.data.get_mut(), &mut writer)?;
            let (_, descriptor) = writer.finish().map_err(io::Error::other)?;
            entry.finish(descriptor).map_err(io::Error::other)?;
        }
        zip.finish().map(drop).map_err(io::Error::other)
    }
}

impl Array {
    fn extend(&mut self, entries: impl Iterator<Item = impl AsRef<[u8]>>) -> io::Result<()> {
        for bytes in entries {
            self.entries += 1;
            self.data.write_all(bytes.as_ref())?;
        }
        Ok(())
    }

    /// The magic bytes, the length of the rest, and a line of Python that describes the array.
    fn header(&self) -> Vec<u8> {
        let shape: String = std::iter::once(&self.entries).chain(&self.entry).map(|size| format!("{size},")).collect();
        let description = format!("{{'descr': '{}', 'fortran_order': False, 'shape': ({shape})}}", self.kind);

        let before_line = MAGIC.len() + size_of::<u16>();
        let length = (before_line + description.len() + 1).next_multiple_of(ALIGNMENT) - before_line;
        let line = format!("{description:width$}\n", width = length - 1);
        [MAGIC, &(length as u16).to_le_bytes()[..], line.as_bytes()].concat()
    }
}
