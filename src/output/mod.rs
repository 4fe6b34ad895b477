//! Tables, pictures and web pages, and files that appear whole. Knows nothing of how results were made.

pub mod companion;
mod error;
pub mod fields;
pub mod file;
mod npz;
pub mod outputs;
pub mod page;
pub mod picture;
pub mod plot;
pub mod provenance;
pub mod table;
pub mod target;

pub use outputs::Outputs;
pub use picture::Picture;
pub use plot::ImageFormat;
pub use plot::pictures::PictureKind;
pub use table::TableFormat;
