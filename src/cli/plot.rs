//! `--plot`, and the options that choose what it shows.

use super::{Failure, Outcome, outputs};
use crate::output::plot::pictures::{Kind, Picture, Request, Subject};
use crate::output::plot::{Figure, ImageFormat};
use ecoc::Analysis;
use std::path::{Path, PathBuf};

#[derive(Default, clap::Args)]
pub struct PlotOptions {
    /// Draw the result, as .svg or .png; a .gif animates two dimensions
    #[arg(long, value_name = "FILE", value_parser = image_path, help_heading = "Picture")]
    pub plot: Option<PathBuf>,
    /// The columns to draw, or a trait [default: the states]
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "plot", help_heading = "Picture")]
    pub show: Vec<String>,
}

fn image_path(text: &str) -> Result<PathBuf, String> {
    ImageFormat::of(Path::new(text))
        .map(|_| text.into())
        .ok_or_else(|| "the name has to end in .svg, .png or .gif".into())
}

impl PlotOptions {
    fn format(&self) -> Option<ImageFormat> {
        ImageFormat::of(self.plot.as_deref()?)
    }

    pub fn is_animated(&self) -> bool {
        self.format() == Some(ImageFormat::Gif)
    }

    /// Draws a figure of the shown columns, if one was asked for.
    pub fn draw(&self, figure: impl FnOnce(&[String]) -> Result<Figure, String>) -> Outcome {
        let Some((path, format)) = self.plot.as_deref().zip(self.format()) else { return Ok(()) };
        let (figure, mut file) = (figure(&self.show).map_err(Failure::usage)?, outputs::create_at(path)?);
        figure.write(format, &mut file)?;
        outputs::finish(file)
    }
}

/// For the commands that follow a model through time, which have several pictures.
#[derive(Default, clap::Args)]
pub struct PictureOptions {
    #[command(flatten)]
    pub plot: PlotOptions,
    /// Which picture [default: whatever suits the model and the study]
    #[arg(long, value_name = "KIND", requires = "plot", help_heading = "Picture")]
    pub picture: Option<Kind>,
    /// The trait that is the radius of an individual's disc [default: r or radius]
    #[arg(long, value_name = "TRAIT", requires = "plot", help_heading = "Picture")]
    radius: Option<String>,
}

impl PictureOptions {
    /// An empty picture, if one was asked for.
    pub fn start(&self, subject: Subject) -> Outcome<Option<Picture>> {
        if self.plot.plot.is_none() {
            return Ok(None);
        }
        let (show, radius) = (&self.plot.show, self.radius.as_deref());
        let request = Request { kind: self.picture, show, radius, animated: self.plot.is_animated() };
        let (model, varied) = (subject.model, subject.varied.first().copied());
        let mut picture = Picture::new(&request, subject).map_err(Failure::usage)?;
        if let Some((name, values)) = varied.filter(|_| picture.shows(Kind::Bifurcation)) {
            let [from, to] = [f64::min, f64::max].map(|end| values.iter().copied().fold(f64::NAN, end));
            picture.set_branches(Analysis::new(model).bifurcate(name, from..=to)?).map_err(Failure::usage)?;
        }
        Ok(Some(picture))
    }

    pub fn finish(&self, picture: &Picture) -> Outcome {
        let Some((path, format)) = self.plot.plot.as_deref().zip(self.plot.format()) else { return Ok(()) };
        let mut file = outputs::create_at(path)?;
        picture.write(format, &mut file)?;
        outputs::finish(file)
    }
}
