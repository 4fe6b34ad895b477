//! The ESRI ASCII grid: a header of keywords with their values, and then the cells, row by row from the north.

use super::coding::{self, Packing, Precision, gdal_number};
use super::error::{RasterError, RasterResult};
use super::grid::{count_cells, flip_rows};
use crate::data::error::ReadError;
use crate::data::number;
use crate::space::Raster;

/// The format's no-data value where the header gives none.
const DEFAULT_NO_DATA: f64 = -9999.0;
/// What the header calls the number of cells along each axis, and the axis itself.
const COUNT_KEYWORDS: [&str; 2] = ["ncols", "nrows"];
const AXIS_LETTERS: [char; 2] = ['x', 'y'];

/// What the header has given so far. The pairs are over the two axes.
#[derive(Default)]
struct GridHeader {
    shape: [Option<f64>; 2],
    /// The south-west corner of the grid, or else the centre of the cell there.
    corner: [Option<f64>; 2],
    centre: [Option<f64>; 2],
    /// The sides of a cell, or else the one side of a square cell.
    cell: [Option<f64>; 2],
    cell_size: Option<f64>,
    no_data: Option<f64>,
}

pub fn read(text: &str, packing: Option<Packing>) -> RasterResult<Raster> {
    let is_blank = |line: &str| line.trim().is_empty() || line.trim_start().starts_with("# ");
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line)).peekable();

    // Whatever stands above the first keyword is a title.
    let mut header = GridHeader::default();
    let mut has_started = false;
    while let Some(&(line, text)) = lines.peek() {
        let is_keyword = header.read_line(text).map_err(|cause| ReadError::at(line, cause))?;
        if has_started && !is_keyword {
            break;
        }
        has_started |= is_keyword;
        lines.next();
    }
    if !has_started {
        return Err(RasterError::NotARaster.into());
    }

    let mut raster = header.empty_raster()?;
    raster.values = read_cells(lines, raster.shape)?;

    let no_data = header.no_data.unwrap_or(DEFAULT_NO_DATA);
    let is_whole = |value: &f64| value.fract() == 0.0 && value.abs() <= f64::from(i32::MAX);
    let all_whole = is_whole(&no_data) && raster.values.iter().all(is_whole);
    let precision = if all_whole { Precision::Whole } else { Precision::Double };
    coding::decode(&mut raster.values, precision, Some(no_data), packing);
    flip_rows(&mut raster.values, raster.shape[0]);
    Ok(raster)
}

impl GridHeader {
    /// False if the line does not start with a keyword.
    fn read_line(&mut self, line: &str) -> Result<bool, RasterError> {
        let mut words = line.split(|c: char| c.is_whitespace() || c == '=' || c == ':').filter(|word| !word.is_empty());
        let keyword = words.next().unwrap_or_default().to_ascii_lowercase();
        let slot = match &*keyword {
            "ncols" => &mut self.shape[0],
            "nrows" => &mut self.shape[1],
            "xllcorner" => &mut self.corner[0],
            "yllcorner" => &mut self.corner[1],
            "xllcenter" | "xllcentre" => &mut self.centre[0],
            "yllcenter" | "yllcentre" => &mut self.centre[1],
            "dx" | "xdim" => &mut self.cell[0],
            "dy" | "ydim" => &mut self.cell[1],
            "cellsize" => &mut self.cell_size,
            "nodata_value" | "nodata" => &mut self.no_data,
            _ => return Ok(false),
        };

        let (Some(word), None) = (words.next(), words.next()) else {
            return Err(RasterError::NotOneValue { keyword });
        };
        let Some(value) = cell_value(word).filter(|value| value.is_finite() || keyword.starts_with("nodata")) else {
            return Err(RasterError::KeywordNotANumber { keyword, text: word.into() });
        };
        if slot.is_some() {
            return Err(RasterError::RepeatedKeyword { keyword });
        }
        *slot = Some(value);
        Ok(true)
    }

    /// The raster that the header describes, without its values.
    fn empty_raster(&self) -> Result<Raster, RasterError> {
        let mut raster =
            Raster { shape: [0; 2], origin: [0.0; 2], cell: [0.0; 2], ascending: [true, false], values: Vec::new() };
        for axis in 0..2 {
            let keyword = COUNT_KEYWORDS[axis];
            let count = self.shape[axis].ok_or(RasterError::NoCount { keyword })?;
            if count < 1.0 || count.fract() != 0.0 {
                return Err(RasterError::BadCount { keyword, count });
            }
            raster.shape[axis] = count as usize;
            raster.cell[axis] = self.cell[axis].or(self.cell_size).ok_or(RasterError::NoCellSize)?;
            raster.origin[axis] = match (self.corner[axis], self.centre[axis]) {
                (Some(corner), None) => corner,
                (None, Some(centre)) => centre - raster.cell[axis] / 2.0,
                (None, None) => return Err(RasterError::NoOrigin { axis: AXIS_LETTERS[axis] }),
                (Some(_), Some(_)) => return Err(RasterError::TwoOrigins { axis: AXIS_LETTERS[axis] }),
            };
        }
        Ok(raster)
    }
}

/// A line that does not hold exactly one row.
struct OddLine {
    line: usize,
    cells: usize,
}

/// Rows may be broken across lines anywhere, so only the total has to match.
fn read_cells<'a>(lines: impl Iterator<Item = (usize, &'a str)>, shape: [usize; 2]) -> RasterResult<Vec<f64>> {
    let expected = count_cells(shape).map_err(RasterError::Size)?;
    let [columns, rows] = shape;

    let mut values = Vec::new();
    let mut line_count = 0;
    let mut first_odd_line = None;
    for (line, text) in lines {
        let before = values.len();
        for word in text.split_whitespace() {
            let Some(value) = cell_value(word) else {
                let column = values.len() % columns + 1;
                return Err(ReadError::at(line, RasterError::CellNotANumber { column, text: word.into() }));
            };
            values.push(value);
        }
        line_count += 1;
        let cells = values.len() - before;
        if cells != columns {
            first_odd_line.get_or_insert(OddLine { line, cells });
        }
    }

    let total_is_wrong = values.len() != expected;
    if let Some(odd) = first_odd_line {
        // Even with the right total, these two would scramble the picture.
        let has_uneven_rows = line_count == rows;
        let is_transposed = odd.cells == rows && line_count == columns;
        if total_is_wrong || has_uneven_rows || is_transposed {
            let cause = RasterError::WrongLineLength { rows, columns, in_line: odd.cells, in_file: values.len() };
            return Err(ReadError::at(odd.line, cause));
        }
    } else if total_is_wrong {
        return Err(RasterError::WrongRowCount { rows, columns, found: line_count }.into());
    }
    Ok(values)
}

/// NaN for a missing value, and None for a word that is neither that nor a number.
fn cell_value(word: &str) -> Option<f64> {
    gdal_number(word).or_else(|| (word == "*" || number::is_missing(word)).then_some(f64::NAN))
}
