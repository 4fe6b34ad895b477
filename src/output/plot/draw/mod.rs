//! A scene of plain shapes, and the formats that it is written in.

mod font;
mod gif;
mod raster;
mod scene;
mod svg;

pub use font::text_width;
pub use gif::gif;
pub use raster::png;
pub use scene::{Anchor, Circle, Pen, Pixels, Rect, SMALL_TEXT, Scene, Shape, TEXT};
pub use svg::svg;
