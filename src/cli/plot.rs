//! `--plot`, and the options that choose what it shows.

use super::{Outcome, outputs};
use crate::output::plot::pictures::{self, PictureKind, Request, StudyPicture, Subject};
use crate::output::plot::{Figure, ImageFormat};
use ecoc::{Analysis, Model, PoissonMean, Table};
use std::path::{Path, PathBuf};

/// Averaging matters most where there are only a few individuals to a node.
const LARGEST_DENSITY: f64 = 5.0;

#[derive(clap::Args)]
pub struct PlotOptions {
    /// Draw the result, as .svg or .png; a .gif animates two dimensions
    #[arg(long, value_name = "FILE", value_parser = image_path, help_heading = "Picture")]
    pub plot: Option<PathBuf>,
    /// The columns to draw, or a trait [default: the states]
    #[arg(long, value_name = "A,B", value_parser = super::options::name, value_delimiter = ',', requires = "plot", help_heading = "Picture")]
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
    pub fn draw(&self, figure: impl FnOnce(&[String]) -> ecoc::Result<Figure>) -> Outcome {
        let Some((path, format)) = self.plot.as_deref().zip(self.format()) else { return Ok(()) };
        let (figure, mut file) = (figure(&self.show)?, outputs::create_at(path)?);
        figure.write(format, &mut file)?;
        outputs::finish(file)
    }
}

/// The pictures of the analyses.
impl PlotOptions {
    pub fn branches(&self, model: &Model, table: &Table) -> Outcome {
        self.draw(|show| pictures::bifurcation(table, model.states(), show))
    }

    /// From either table of `qsd`, which starts with the `varied` parameters.
    pub fn quasi_stationary(&self, model: &Model, varied: &[String], table: &Table, summary: bool) -> Outcome {
        let picture = if summary { pictures::extinction } else { pictures::quasi_stationary };
        self.draw(|show| picture(table, varied, model.states(), show))
    }

    /// A model's terms, plain and averaged, up to a density.
    pub fn terms(&self, model: &Model, largest: Option<f64>) -> Outcome {
        let table = self.plot.as_ref().map(|_| model.averaged_terms(largest.unwrap_or(LARGEST_DENSITY))).transpose()?;
        table.map_or(Ok(()), |table| self.draw(|show| pictures::terms(&table, show)))
    }

    /// An expression, plain and averaged, as its first count's mean goes from 0 to the one given.
    pub fn expression(&self, text: &str, mean: &PoissonMean, at: &[(String, f64)]) -> Outcome {
        let (Some(_), Some((name, largest))) = (&self.plot, at.first()) else {
            return self.draw(|_| {
                Err(ecoc::Error::new(ecoc::ErrorKind::Usage, "to draw an expression, give the largest mean with --at"))
            });
        };
        let mut means: Vec<(&str, f64)> = at.iter().map(|(name, mean)| (name.as_str(), *mean)).collect();
        let mut table =
            Table::new([format!("mean of {name}"), format!("{text} (plain)"), format!("{text} (averaged)")]);
        for step in 0..=100 {
            means[0].1 = largest * f64::from(step) / 100.0;
            // The plain value need not exist everywhere, as with 1 / U at 0.
            let rows = mean.at(&means).map_or(Vec::new(), |found| found.rows);
            table.rows.extend(rows.iter().map(|row| [&[means[0].1.into()], &row[..2]].concat()));
        }
        self.draw(|show| pictures::terms(&table, show))
    }
}

/// For the commands that follow a model through time, which have several pictures.
#[derive(clap::Args)]
pub struct PictureOptions {
    #[command(flatten)]
    pub plot: PlotOptions,
    /// Which picture [default: whatever suits the model and the study]
    #[arg(long, value_name = "KIND", requires = "plot", help_heading = "Picture")]
    pub picture: Option<PictureKind>,
    /// The trait that is the radius of an individual's disc [default: r or radius]
    #[arg(long, value_name = "TRAIT", value_parser = super::options::name, requires = "plot", help_heading = "Picture")]
    radius: Option<String>,
}

impl PictureOptions {
    /// An empty picture, if one was asked for.
    pub fn start(&self, subject: Subject) -> Outcome<Option<StudyPicture>> {
        if self.plot.plot.is_none() {
            return Ok(None);
        }
        let (show, radius) = (&self.plot.show, self.radius.as_deref());
        let request = Request { kind: self.picture, show, radius, animated: self.plot.is_animated() };
        let (model, varied) = (subject.model, subject.varied.first().copied());
        let mut picture = StudyPicture::new(&request, subject)?;
        if let Some((name, values)) = varied.filter(|_| picture.shows(PictureKind::Bifurcation)) {
            let [from, to] = [f64::min, f64::max].map(|end| values.iter().copied().fold(f64::NAN, end));
            picture.set_branches(Analysis::new(model).bifurcate(name, from..=to)?)?;
        }
        Ok(Some(picture))
    }

    pub fn finish(&self, picture: &StudyPicture) -> Outcome {
        let Some((path, format)) = self.plot.plot.as_deref().zip(self.plot.format()) else { return Ok(()) };
        let mut file = outputs::create_at(path)?;
        picture.write(format, &mut file)?;
        outputs::finish(file)
    }
}
