//! Each way of saving a file gives what the clean file does, or a message that names the cause and place.

mod assert;
mod matrices;
mod rasters;
mod tables;
mod text;
