//! `--plot`, and the options that choose what it shows.

use super::values::BadValue;
use ecoc::{ImageFormat, PictureKind, Plot};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct PlotOptions {
    /// Draw the result, as .svg or .png; a .gif animates two dimensions
    #[arg(long, value_name = "FILE", value_parser = image_path, help_heading = "Picture")]
    plot: Option<PathBuf>,
    /// The columns to draw, or a trait [default: the states]
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "plot", help_heading = "Picture")]
    show: Vec<String>,
}

fn image_path(text: &str) -> Result<PathBuf, BadValue> {
    ImageFormat::of(Path::new(text)).ok_or(BadValue::NotAnImage)?;
    Ok(text.into())
}

impl PlotOptions {
    /// None if no picture was asked for. Its file is already among the run's outputs.
    pub fn plot(&self) -> Option<Plot> {
        let format = ImageFormat::of(self.plot.as_deref()?)?;
        Some(Plot::new().show(&self.show).animated(format == ImageFormat::Gif))
    }
}

/// For the commands that follow a model through time, which have several pictures.
#[derive(clap::Args)]
pub struct PictureOptions {
    #[command(flatten)]
    plot: PlotOptions,
    /// Which picture [default: whatever suits the model and the study]
    #[arg(long, value_name = "KIND", requires = "plot", help_heading = "Picture")]
    picture: Option<PictureChoice>,
    /// The trait that is the radius of an individual's disc [default: r or radius]
    #[arg(long, value_name = "TRAIT", requires = "plot", help_heading = "Picture")]
    radius: Option<String>,
}

impl PictureOptions {
    /// None if no picture was asked for.
    pub fn plot(&self) -> Option<Plot> {
        let mut plot = self.plot.plot()?;
        if let Some(choice) = self.picture {
            plot = plot.kind(choice.into());
        }
        if let Some(name) = &self.radius {
            plot = plot.radius(name);
        }
        Some(plot)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PictureChoice {
    /// The columns against time, with bands for an ensemble
    Series,
    /// One column against another
    Phase,
    /// A line or patches against time, or maps of a plane or lattice
    Space,
    /// Histograms of a trait
    Traits,
    /// The last values against the varied parameters
    Sweep,
    /// The last values as dots, over the limit's equilibria
    Bifurcation,
    /// The share of replicates that --stop-when has not ended yet
    Survival,
}

impl From<PictureChoice> for PictureKind {
    fn from(choice: PictureChoice) -> Self {
        match choice {
            PictureChoice::Series => Self::Series,
            PictureChoice::Phase => Self::Phase,
            PictureChoice::Space => Self::Space,
            PictureChoice::Traits => Self::Traits,
            PictureChoice::Sweep => Self::Sweep,
            PictureChoice::Bifurcation => Self::Bifurcation,
            PictureChoice::Survival => Self::Survival,
        }
    }
}
