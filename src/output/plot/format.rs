//! The kinds of image file, and writing figures as them.

use super::draw;
use super::figure::Figure;
use super::layout::lay_out;
use std::io::{self, Write};
use std::path::Path;

/// The kind of file that a picture is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    /// Vector graphics.
    Svg,
    /// Pixels, fine enough to print.
    Png,
    /// Pixels, which can be animated.
    Gif,
}

impl ImageFormat {
    /// The format that a file's extension names, if it names one.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "svg" => Some(Self::Svg),
            "png" => Some(Self::Png),
            "gif" => Some(Self::Gif),
            _ => None,
        }
    }
}

impl Figure {
    /// `prefix` starts each id, which keeps several figures in one page apart.
    pub fn to_svg(&self, prefix: &str) -> String {
        draw::svg(&lay_out(self), prefix)
    }

    pub fn write(&self, format: ImageFormat, mut out: impl Write) -> io::Result<()> {
        match format {
            ImageFormat::Svg => out.write_all(self.to_svg("").as_bytes()),
            ImageFormat::Png => out.write_all(&draw::png(&lay_out(self))),
            ImageFormat::Gif => animate(1, |_| self.clone(), out),
        }
    }
}

/// Writes a GIF of figures that are all of one size.
pub fn animate(frames: usize, figure: impl Fn(usize) -> Figure, out: impl Write) -> io::Result<()> {
    draw::gif(frames, |frame| lay_out(&figure(frame)), out)
}
