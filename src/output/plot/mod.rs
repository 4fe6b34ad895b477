//! Pictures, which are made in three stages:
//!
//! 1. `pictures` makes a [`Figure`] from results: panels of lines, bands and images, in the units of the data.
//! 2. `layout` and `marks` place it on the page, as a scene of plain shapes.
//! 3. `draw` writes that scene as SVG, PNG or a frame of a GIF.

mod axis;
mod colour;
mod diagram;
mod draw;
mod error;
mod figure;
mod format;
mod layout;
mod marks;
mod numbers;
pub mod pictures;

pub use diagram::rate_graph_svg;
pub use figure::Figure;
pub use format::ImageFormat;
pub use numbers::number;
