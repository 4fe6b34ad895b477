//! The public form of a finished picture, which hides how `plot` holds it.

use super::plot::pictures::StudyPicture;
use super::plot::{Figure, ImageFormat};
use crate::error::Result;
use std::io::Write;

/// A picture that is ready to be written. A [`Plot`](crate::Plot) says what it shows.
#[derive(Clone)]
pub struct Picture(Content);

#[derive(Clone)]
enum Content {
    Figure(Figure),
    /// Not yet a figure, as it may be animated.
    Study(Box<StudyPicture>),
}

impl Picture {
    pub(crate) fn of_figure(figure: Figure) -> Self {
        Self(Content::Figure(figure))
    }

    pub(crate) fn of_study(picture: StudyPicture) -> Self {
        Self(Content::Study(Box::new(picture)))
    }

    /// Writes it as an image. A GIF has one frame, unless the plot was [animated](crate::Plot::animated).
    pub fn write(&self, format: ImageFormat, mut out: impl Write) -> Result<()> {
        self.write_to(format, &mut out)
    }

    /// Not generic, so that the encoders are compiled once.
    fn write_to(&self, format: ImageFormat, out: &mut dyn Write) -> Result<()> {
        match &self.0 {
            Content::Figure(figure) => figure.write(format, out)?,
            Content::Study(picture) if format == ImageFormat::Gif => picture.write(format, out)?,
            Content::Study(picture) => picture.figure().write(format, out)?,
        }
        Ok(())
    }
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Picture").finish_non_exhaustive()
    }
}
