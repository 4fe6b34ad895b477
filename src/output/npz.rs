//! NumPy's .npz: a zip of .npy arrays. Arrays grow in temporary files, so that memory does not.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::PathBuf;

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
        let array = self.array(name, "<f8", shape)?;
        array.entries += 1;
        values.into_iter().try_for_each(|value| array.data.write_all(&value.to_le_bytes()))
    }

    pub fn extend_numbers(&mut self, name: &str, values: &[f64]) -> io::Result<()> {
        self.array(name, "<f8", &[])?.extend(values.iter().map(|value| value.to_le_bytes()))
    }

    pub fn extend_integers(&mut self, name: &str, values: impl IntoIterator<Item = u64>) -> io::Result<()> {
        self.array(name, "<i8", &[])?.extend(values.into_iter().map(u64::to_le_bytes))
    }

    pub fn add_words(&mut self, name: &str, words: &[String]) -> io::Result<()> {
        let width = words.iter().map(|word| word.chars().count()).fold(1, usize::max);
        let padded = words.iter().map(|word| {
            let characters = word.chars().map(u32::from).chain(std::iter::repeat(0));
            characters.take(width).flat_map(u32::to_le_bytes).collect::<Vec<u8>>()
        });
        self.array(name, &format!("<U{width}"), &[])?.extend(padded)
    }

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
    fn extend(&mut self, mut entries: impl Iterator<Item = impl AsRef<[u8]>>) -> io::Result<()> {
        entries.try_for_each(|bytes| {
            self.entries += 1;
            self.data.write_all(bytes.as_ref())
        })
    }

    /// Version 1.0 of the format, padded so that the data start at a multiple of 64 bytes.
    fn header(&self) -> Vec<u8> {
        let shape: String = std::iter::once(&self.entries).chain(&self.entry).map(|size| format!("{size},")).collect();
        let fields = format!("{{'descr': '{}', 'fortran_order': False, 'shape': ({shape})}}", self.kind);
        let length = (fields.len() + 11).next_multiple_of(64) - 10;
        let padded = format!("{fields:0$}\n", length - 1);
        [b"\x93NUMPY\x01\x00", &(length as u16).to_le_bytes()[..], padded.as_bytes()].concat()
    }
}
