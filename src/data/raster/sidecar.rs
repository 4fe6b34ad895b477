//! The `.aux.xml` file in which GDAL, QGIS and ArcGIS keep what they did not write into the raster itself.

use super::coding::{Packing, gdal_number};
use super::error::{RasterError, RasterResult};
use super::grid::GeoTransform;
use crate::data::error::ReadError;
use crate::data::text::{decode, read_bytes};
use crate::error::{Result, caps};
use roxmltree::{Document, Node};
use std::path::{Path, PathBuf};

/// What it gives takes the place of what a TIFF says of itself.
#[derive(Debug, Default)]
pub struct Sidecar {
    pub no_data: Option<f64>,
    pub packing: Option<Packing>,
    pub transform: Option<GeoTransform>,
    /// Whether it places the raster by ground control points.
    pub has_control_points: bool,
}

/// The file whose name is the raster's with `ending` added, in small letters or capitals, if there is one.
pub fn beside(raster: &Path, ending: &str) -> Option<PathBuf> {
    let with = |ending: String| {
        let mut name = raster.as_os_str().to_owned();
        name.push(ending);
        PathBuf::from(name)
    };
    [ending.to_owned(), ending.to_uppercase()].into_iter().map(with).find(|path| path.is_file())
}

/// The sidecar of a raster, if it has one.
pub fn sidecar_of(raster: &Path) -> Option<PathBuf> {
    beside(raster, ".aux.xml")
}

impl Sidecar {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = read_bytes(path, caps::SBML_BYTES)?;
        Ok(Self::parse(&bytes).map_err(|error| error.in_file(path.display()))?)
    }

    fn parse(bytes: &[u8]) -> RasterResult<Self> {
        let text = decode(bytes)?;
        if text.trim().is_empty() {
            return Ok(Self::default());
        }
        let document = Document::parse(text.trim_start()).map_err(RasterError::SidecarNotXml)?;
        let root = document.root_element();

        let is_first = |band: &Node| band.attribute("band").is_some_and(|number| number.trim() == "1");
        let band = children(root, "PAMRasterBand").find(is_first);
        let of_band = |tag| band.and_then(|band| children(band, tag).next()).map(number).transpose();
        let mut items = children(root, "Metadata").flat_map(|metadata| children(metadata, "MDI"));
        let of_all_bands = items.find(|item| item.attribute("key") == Some("NODATA_VALUES")).map(number).transpose()?;
        Ok(Self {
            no_data: of_all_bands.or(of_band("NoDataValue")?),
            packing: Packing::of(of_band("Scale")?, of_band("Offset")?),
            transform: children(root, "GeoTransform").next().map(transform).transpose()?,
            has_control_points: root.descendants().any(|node| matches!(node.tag_name().name(), "GCP" | "SourceGCPs")),
        })
    }
}

fn children<'a>(parent: Node<'a, 'a>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |child| child.tag_name().name().eq_ignore_ascii_case(tag))
}

fn number(element: Node) -> RasterResult<f64> {
    gdal_number(element.text().unwrap_or_default()).ok_or_else(|| malformed(element, "a number"))
}

fn transform(element: Node) -> RasterResult<GeoTransform> {
    let numbers: Option<Vec<f64>> = element.text().unwrap_or_default().split(',').map(gdal_number).collect();
    let Some(&[x, x_by_column, x_by_row, y, y_by_column, y_by_row]) = numbers.as_deref() else {
        return Err(malformed(element, "six numbers"));
    };
    Ok(GeoTransform { x, y, x_by_column, y_by_row, x_by_row, y_by_column })
}

fn malformed(element: Node, expected: &'static str) -> ReadError<RasterError> {
    let line = element.document().text_pos_at(element.range().start).row as usize;
    let tag = element.tag_name().name().into();
    let text = element.text().unwrap_or_default().trim().into();
    ReadError::at(line, RasterError::MalformedSidecar { tag, text, expected })
}
