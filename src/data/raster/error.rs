//! What can be wrong with a raster.

use crate::data::error::{ReadError, TextError, excerpt};
use crate::error::caps;
use crate::expr::brief;
use std::path::PathBuf;

pub type RasterResult<T> = Result<T, ReadError<RasterError>>;
/// A TIFF has no lines.
pub type TiffResult<T> = Result<T, GeoTiffError>;

#[derive(Debug, thiserror::Error)]
pub enum RasterError {
    // Any raster.
    #[error(transparent)]
    Size(RasterSizeError),
    #[error("its outline is in the mask {}; save it with a no-data value instead", mask.display())]
    MaskFile { mask: PathBuf },
    #[error("cells of {} by {} give the raster no finite, positive extent", brief(*width), brief(*height))]
    NoExtent { width: f64, height: f64 },
    #[error("the cell in row {row}, column {column} is infinite")]
    InfiniteCell { row: usize, column: usize },
    #[error("every cell of the raster is no-data")]
    AllNoData,

    #[error(transparent)]
    Tiff(GeoTiffError),

    // An ASCII grid.
    #[error(transparent)]
    NotText(TextError),
    #[error("the file is neither a GeoTIFF nor an ESRI ASCII grid, which starts with `ncols`")]
    NotARaster,
    #[error("`{keyword}` takes one number")]
    NotOneValue { keyword: String },
    #[error("`{keyword}` is {}, which is not a number", excerpt(text))]
    KeywordNotANumber { keyword: String, text: String },
    #[error("`{keyword}` is given twice")]
    RepeatedKeyword { keyword: String },
    #[error("the raster's header has no `{keyword}`")]
    NoCount { keyword: &'static str },
    #[error("`{keyword}` is {count}, and must be a positive whole number")]
    BadCount { keyword: &'static str, count: f64 },
    #[error("the raster's header has no `cellsize`, or `dx` and `dy`")]
    NoCellSize,
    #[error("the raster's header has no `{axis}llcorner` or `{axis}llcenter`")]
    NoOrigin { axis: char },
    #[error("the header has both `{axis}llcorner` and `{axis}llcenter`")]
    TwoOrigins { axis: char },
    #[error("in column {column}, {} is not a number", excerpt(text))]
    CellNotANumber { column: usize, text: String },
    #[error("the header promises {rows} rows of {columns} cells, but this line has {in_line}, and the file {in_file}")]
    WrongLineLength { rows: usize, columns: usize, in_line: usize, in_file: usize },
    #[error("the header promises {rows} rows of {columns} cells, but the file has {found} rows")]
    WrongRowCount { rows: usize, columns: usize, found: usize },

    // A sidecar.
    #[error("the raster's sidecar is not well-formed XML: {0}")]
    SidecarNotXml(roxmltree::Error),
    #[error("<{tag}> is {}, and should be {expected}", excerpt(text))]
    MalformedSidecar { tag: String, text: String, expected: &'static str },
}

impl From<TextError> for ReadError<RasterError> {
    fn from(error: TextError) -> Self {
        RasterError::NotText(error).into()
    }
}

#[derive(Debug, thiserror::Error)]
pub enum RasterSizeError {
    #[error("the raster has no cells")]
    Empty,
    #[error("the raster has {columns} × {rows} cells, and the limit is {}", brief(caps::PLACES))]
    TooLarge { columns: usize, rows: usize },
}

#[derive(Debug, thiserror::Error)]
pub enum GeoTiffError {
    #[error(transparent)]
    Size(#[from] RasterSizeError),
    #[error("the TIFF is damaged or cut short ({0})")]
    Damaged(#[from] TiffDamage),
    /// In the words of the `tiff` crate.
    #[error("this kind of TIFF cannot be read ({0}); save it again with GDAL")]
    Unsupported(String),
    #[error("the TIFF has {bands} bands, and a map has one; save the band you need by itself")]
    SeveralBands { bands: u16 },
    #[error("the TIFF holds several images, and a map has one; save the one you need by itself")]
    SeveralImages,
    #[error("the TIFF marks its outline with a mask; save it with a no-data value instead")]
    Mask,
    #[error("the TIFF has no coordinates, and a world file is not read; save it as a GeoTIFF")]
    NoCoordinates,
    #[error("the GeoTIFF is rotated or warped; resample it so that north is up")]
    Rotated,
    #[error("by its .aux.xml, the GeoTIFF is rotated or warped; resample it so that north is up")]
    RotatedBySidecar,
    #[error("the TIFF's {what} is {}, which is not a number", excerpt(text))]
    TagNotANumber { what: &'static str, text: String },
    #[error("the TIFF holds complex numbers, and a map holds real ones")]
    Complex,
    #[error("the TIFF has {bits}-bit cells; save it with 8, 16, 32 or 64 bits")]
    OddBits { bits: usize },
    #[error("the TIFF is sparse, with its empty blocks left out; save it without SPARSE_OK")]
    Sparse,
    #[error(
        "the TIFF is compressed by {}, which cannot be read; save it with DEFLATE, LZW or no compression",
        name_of_compression(*code)
    )]
    UnknownCompression { code: usize },
}

#[derive(Debug, thiserror::Error)]
pub enum TiffDamage {
    /// In the words of the `tiff` crate.
    #[error("{0}")]
    InTags(String),
    #[error("a tag is longer than the file")]
    LongTag,
    #[error("it has a predictor, and cells that are not whole bytes")]
    PredictorOnBits,
    #[error("it lists no strips or tiles")]
    NoBlocks,
    #[error("its tiles are far wider than its image")]
    WideTiles,
    #[error("block {number} of {blocks} cannot be read to its end")]
    ShortBlock { number: usize, blocks: usize },
}

impl From<tiff::TiffError> for GeoTiffError {
    fn from(error: tiff::TiffError) -> Self {
        match error {
            tiff::TiffError::UnsupportedError(what) => Self::Unsupported(what.to_string()),
            error => TiffDamage::InTags(error.to_string()).into(),
        }
    }
}

fn name_of_compression(code: usize) -> String {
    match code {
        2..=4 => "CCITT".into(),
        6 | 7 => "JPEG".into(),
        34887 => "LERC".into(),
        34925 => "LZMA".into(),
        50000 => "ZSTD".into(),
        50001 => "WebP".into(),
        _ => format!("method {code}"),
    }
}
