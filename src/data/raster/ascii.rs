//! The ESRI ASCII grid.

use super::coding::{self, Packing, Precision};
use super::{count_cells, flip_rows, gdal_number};
use crate::data::{Fault, excerpt, number};
use crate::space::Raster;

/// The format's no-data value where the header gives none.
const DEFAULT_NO_DATA: f64 = -9999.0;

#[derive(Default)]
struct Header {
    shape: [Option<f64>; 2],
    corner: [Option<f64>; 2],
    centre: [Option<f64>; 2],
    cell: [Option<f64>; 2],
    cell_size: Option<f64>,
    no_data: Option<f64>,
}

pub fn read(text: &str, packing: Option<Packing>) -> Result<Raster, Fault> {
    let is_blank = |line: &str| line.trim().is_empty() || line.trim_start().starts_with("# ");
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line)).peekable();
    let mut header = Header::default();
    // Whatever stands above the first keyword is a title.
    let mut started = false;
    while let Some(&(line, text)) = lines.peek() {
        let is_keyword = header.read_line(text).map_err(|cause| Fault::at(line, cause))?;
        if started && !is_keyword {
            break;
        }
        started |= is_keyword;
        lines.next();
    }
    if !started {
        return Err(Fault::new("the file is neither a GeoTIFF nor an ESRI ASCII grid, which starts with `ncols`"));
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

impl Header {
    /// False if the line does not start with a keyword.
    fn read_line(&mut self, line: &str) -> Result<bool, String> {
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
            return Err(format!("`{keyword}` takes one number"));
        };
        let value = cell_value(word).filter(|value| value.is_finite() || keyword.starts_with("nodata"));
        let value = value.ok_or_else(|| format!("`{keyword}` is {}, which is not a number", excerpt(word)))?;
        match slot.replace(value) {
            Some(_) => Err(format!("`{keyword}` is given twice")),
            None => Ok(true),
        }
    }

    fn empty_raster(&self) -> Result<Raster, Fault> {
        let mut raster =
            Raster { shape: [0; 2], origin: [0.0; 2], cell: [0.0; 2], ascending: [true, false], values: Vec::new() };
        let lacks = |what: &str| Fault::new(format!("the raster's header has no {what}"));
        for (axis, (count, name)) in [("ncols", 'x'), ("nrows", 'y')].into_iter().enumerate() {
            let cells = self.shape[axis].ok_or_else(|| lacks(&format!("`{count}`")))?;
            if cells < 1.0 || cells.fract() != 0.0 {
                return Err(Fault::new(format!("`{count}` is {cells}, and must be a positive whole number")));
            }
            raster.shape[axis] = cells as usize;
            raster.cell[axis] =
                self.cell[axis].or(self.cell_size).ok_or_else(|| lacks("`cellsize`, or `dx` and `dy`"))?;
            raster.origin[axis] = match (self.corner[axis], self.centre[axis]) {
                (Some(corner), None) => corner,
                (None, Some(centre)) => centre - raster.cell[axis] / 2.0,
                (None, None) => return Err(lacks(&format!("`{name}llcorner` or `{name}llcenter`"))),
                _ => return Err(Fault::new(format!("the header has both `{name}llcorner` and `{name}llcenter`"))),
            };
        }
        Ok(raster)
    }
}

/// Rows may be broken across lines anywhere, so only the total has to match.
fn read_cells<'a>(lines: impl Iterator<Item = (usize, &'a str)>, shape: [usize; 2]) -> Result<Vec<f64>, Fault> {
    let (expected, [columns, rows]) = (count_cells(shape)?, shape);
    let mut values = Vec::new();
    let (mut line_count, mut first_odd_line) = (0, None);
    for (line, text) in lines {
        let before = values.len();
        for word in text.split_whitespace() {
            let Some(value) = cell_value(word) else {
                let column = values.len() % columns + 1;
                return Err(Fault::at(line, format!("in column {column}, {} is not a number", excerpt(word))));
            };
            values.push(value);
        }
        line_count += 1;
        if values.len() - before != columns {
            first_odd_line.get_or_insert((line, values.len() - before));
        }
    }
    let promise = format!("the header promises {rows} rows of {columns} cells");
    match first_odd_line {
        // As many lines as `ncols`, each of `nrows` cells: the total is right, and the picture would be scrambled.
        Some((line, found))
            if values.len() != expected || line_count == rows || (found, line_count) == (rows, columns) =>
        {
            Err(Fault::at(line, format!("{promise}, but this line has {found}, and the file {}", values.len())))
        }
        None if values.len() != expected => Err(Fault::new(format!("{promise}, but the file has {line_count} rows"))),
        _ => Ok(values),
    }
}

fn cell_value(word: &str) -> Option<f64> {
    gdal_number(word).or_else(|| (word == "*" || number::is_missing(word)).then_some(f64::NAN))
}
