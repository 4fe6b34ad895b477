//! ESRI ASCII grids and GeoTIFFs.

use super::assert::assert_refused;
use crate::data::raster::parse_raster;
use crate::error::Result;
use crate::space::Raster;
use std::io::Cursor;
use tiff::encoder::colortype::{ColorType, Gray8, Gray32Float, GrayI16, RGB8};
use tiff::encoder::{Compression, TiffEncoder, TiffValue};
use tiff::tags::Tag;

const GRID: &str = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 2\nNODATA_value -9999\n1 2 -9999\n4 5 6\n";

fn grid(text: &str) -> Result<Raster> {
    parse_raster(text.as_bytes(), "a.asc")
}

#[track_caller]
fn assert_is_the_grid(raster: Result<Raster>) {
    let raster = raster.unwrap();
    assert_eq!((raster.shape, raster.origin, raster.cell), ([3, 2], [10.0, 20.0], [2.0, 2.0]));
    assert_eq!(raster.values[..5], [4.0, 5.0, 6.0, 1.0, 2.0]);
    assert!(raster.values[5].is_nan());
}

#[test]
fn ways_to_save_one_grid() {
    for text in [
        GRID.into(),
        GRID.to_uppercase().replace(' ', "\t"),
        GRID.replace('\n', " \r\n\r\n"),
        format!("Habitat map\n{GRID}"),
        GRID.replace("xllcorner 10\nyllcorner 20", "xllcenter 11\nyllcenter 21"),
        GRID.replace("cellsize 2", "dx 2\ndy 2"),
        GRID.replace("cellsize 2", "cellsize 2,000").replace('5', "5,0"),
        GRID.replace("-9999", "nan"),
        GRID.replace("NODATA_value -9999\n", ""),
        GRID.replace("value -9999", "value -3.40282e+38").replace("-9999", "-3.4028234663852886e+38"),
        GRID.replace("-9999\n4 5 6", "-9999 4\n5\n6"),
    ] {
        assert_is_the_grid(grid(&text));
    }
    assert_eq!(grid(&GRID.replace("cellsize 2", "dx 2\ndy 3")).unwrap().end(), [16.0, 26.0]);
}

#[test]
fn faults_in_a_grid() {
    assert_refused(grid("x,y\n1,2\n"), "neither a GeoTIFF nor an ESRI ASCII grid");
    assert_refused(grid(&GRID.replace("cellsize 2\n", "")), "no `cellsize`");
    assert_refused(grid(&GRID.replace("cellsize 2", "cellsize -2")), "no finite, positive extent");
    assert_refused(grid(&GRID.replace("4 5 6", "4 5")), "a.asc:8: the header promises 2 rows of 3 cells");
    assert_refused(grid(&GRID.replace("ncols 3\nnrows 2", "ncols 2\nnrows 3")), "this line has 3");
    assert_refused(grid(&GRID.replace(" 5 ", " five ")), "a.asc:8: in column 2, `five` is not a number");
    assert_refused(grid(&GRID.replace("nrows 2", "nrows 1e9")), "3 × 1000000000 cells, and the limit is 2e8");
}

enum TagEntry<'a> {
    Doubles(Tag, &'a [f64]),
    Shorts(Tag, &'a [u16]),
    Text(Tag, &'a str),
}
use TagEntry::*;

const SCALE: TagEntry = Doubles(Tag::ModelPixelScaleTag, &[2.0, 2.0, 0.0]);
const CORNER: TagEntry = Doubles(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 10.0, 24.0, 0.0]);
const NO_DATA: TagEntry = Text(Tag::GdalNodata, "9");
const CELLS: [u8; 6] = [1, 2, 9, 4, 5, 6];

fn tiff<C: ColorType>(cells: &[C::Inner], entries: &[TagEntry]) -> Result<Raster>
where
    [C::Inner]: TiffValue,
{
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(Compression::Lzw);
    let mut image = encoder.new_image::<C>(3, 2).unwrap();
    for entry in entries {
        match *entry {
            Doubles(tag, values) => image.encoder().write_tag(tag, values).unwrap(),
            Shorts(tag, values) => image.encoder().write_tag(tag, values).unwrap(),
            Text(tag, text) => image.encoder().write_tag(tag, text).unwrap(),
        }
    }
    image.write_data(cells).unwrap();
    parse_raster(bytes.get_ref(), "a.tif")
}

#[test]
fn ways_to_save_one_geotiff() {
    assert_is_the_grid(tiff::<Gray8>(&CELLS, &[SCALE, CORNER, NO_DATA]));
    assert_is_the_grid(tiff::<Gray32Float>(&[1.0, 2.0, f32::NAN, 4.0, 5.0, 6.0], &[SCALE, CORNER]));
    assert_is_the_grid(tiff::<Gray32Float>(
        &[1.0, 2.0, -0.1, 4.0, 5.0, 6.0],
        &[SCALE, CORNER, Text(Tag::GdalNodata, "-0.1")],
    ));

    let centre = Doubles(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 11.0, 23.0, 0.0]);
    let pixel_is_point = Shorts(Tag::GeoKeyDirectoryTag, &[1, 1, 0, 1, 1025, 0, 1, 2]);
    assert_is_the_grid(tiff::<Gray8>(&CELLS, &[SCALE, centre, pixel_is_point, NO_DATA]));

    let south_up =
        Doubles(Tag::ModelTransformationTag, &[2., 0., 0., 10., 0., 2., 0., 20., 0., 0., 0., 0., 0., 0., 0., 1.]);
    assert_is_the_grid(tiff::<Gray8>(&[4, 5, 6, 1, 2, 9], &[south_up, NO_DATA]));

    let packing = Text(Tag::Unknown(42112), r#"<Item role="offset">3</Item><Item role="scale">0.5</Item>"#);
    assert_is_the_grid(tiff::<GrayI16>(&[-4, -2, 9, 2, 4, 6], &[SCALE, CORNER, NO_DATA, packing]));
}

#[test]
fn files_written_by_gdal() {
    assert_is_the_grid(parse_raster(include_bytes!("../../../tests/it/data/tiled.tif"), "a.tif"));
    assert_is_the_grid(parse_raster(include_bytes!("../../../tests/it/data/big.tif"), "a.tif"));
}

#[test]
fn colours_leave_the_values_alone() {
    for photometric in [[0], [3]] {
        let colours = Shorts(Tag::PhotometricInterpretation, &photometric);
        assert_is_the_grid(tiff::<Gray8>(&CELLS, &[SCALE, CORNER, NO_DATA, colours]));
    }
}

#[test]
fn faults_in_a_geotiff() {
    assert_refused(tiff::<RGB8>(&[0; 18], &[SCALE, CORNER]), "3 bands");
    assert_refused(tiff::<Gray8>(&CELLS, &[]), "no coordinates");
    assert_refused(tiff::<Gray8>(&CELLS, &[Doubles(Tag::ModelTransformationTag, &[1.0; 16])]), "rotated");
    let sparse = include_bytes!("../../../tests/it/data/sparse.tif");
    assert_refused(parse_raster(sparse, "a.tif"), "sparse");
    assert_refused(parse_raster(include_bytes!("../../../tests/it/data/mask.tif"), "a.tif"), "mask");
    assert_refused(parse_raster(b"II*\0\x08\0\0\0\x05", "a.tif"), "a.tif: the TIFF is damaged");
}
