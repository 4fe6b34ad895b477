//! The request for a picture. `output/plot` does the drawing.

use super::error::StudyError;
use super::sweep::Sweep;
use crate::api::{Analysis, Model, PoissonMean};
use crate::data;
use crate::error::Result;
use crate::output::picture::Picture;
use crate::output::plot::pictures::{self, PictureKind, PictureRequest, PictureSubject, StudyPicture};
use crate::results::{Cell, Table};

/// Averaging matters most where there are only a few individuals to a node.
const LARGEST_DENSITY: f64 = 5.0;
/// The straight pieces in the curve of an expression.
const CURVE_STEPS: u32 = 100;

/// What a picture is to show. Give it to a [`Study`](crate::Study), a [`ComparisonStudy`](crate::ComparisonStudy) or a
/// [`Merge`](crate::Merge), or draw the result of an analysis with one of its own methods.
///
/// ```
/// use ecoc::{Analysis, ImageFormat, Model, Plot};
/// let model = Model::parse("param b = 2\n states A\n A -> 2 A at b\n A -> 0 at 1 + A / 50\n init A = 10")?;
/// let branches = Analysis::new(&model).bifurcate("b", 0.5..=2.0)?;
/// let mut svg = Vec::new();
/// Plot::new().bifurcation(&model, &branches)?.write(ImageFormat::Svg, &mut svg)?;
/// assert!(String::from_utf8_lossy(&svg).contains("<svg"));
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Plot {
    kind: Option<PictureKind>,
    show: Vec<String>,
    radius: Option<String>,
    animated: bool,
}

impl Plot {
    /// The states, in whatever way suits the model and the study.
    pub fn new() -> Self {
        Self::default()
    }

    /// The columns to draw, or a trait.
    pub fn show(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let show = names.into_iter().map(|name| data::composed(name.as_ref()).into_owned()).collect();
        Self { show, ..self }
    }

    /// Which of a study's pictures to draw.
    pub fn kind(self, kind: PictureKind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// The trait that is the radius of an individual's disc; by default `r` or `radius`.
    pub fn radius(self, name: &str) -> Self {
        Self { radius: Some(data::composed(name).into_owned()), ..self }
    }

    /// Whether a study's maps of two dimensions are kept at many times, to be written as a GIF.
    pub fn animated(self, animated: bool) -> Self {
        Self { animated, ..self }
    }

    /// Draws the table of [`Analysis::bifurcate`].
    pub fn bifurcation(&self, model: &Model, branches: &Table) -> Result<Picture> {
        pictures::bifurcation(branches, model.states(), &self.show).map(Picture::of_figure)
    }

    /// Draws the table of [`QuasiStationary::law`](crate::QuasiStationary::law), for each case of a sweep.
    pub fn quasi_stationary(&self, model: &Model, sweep: &Sweep, laws: &Table) -> Result<Picture> {
        pictures::quasi_stationary(laws, &sweep.names(), model.states(), &self.show).map(Picture::of_figure)
    }

    /// Draws the table of [`QuasiStationary::summary`](crate::QuasiStationary::summary) over a sweep.
    pub fn extinction(&self, model: &Model, sweep: &Sweep, summaries: &Table) -> Result<Picture> {
        pictures::extinction(summaries, &sweep.names(), model.states(), &self.show).map(Picture::of_figure)
    }

    /// Draws a model's [terms](Model::averaged_terms), plain and averaged, up to a density that is 5 by default.
    pub fn averaged_terms(&self, model: &Model, largest: Option<f64>) -> Result<Picture> {
        let table = model.averaged_terms(largest.unwrap_or(LARGEST_DENSITY))?;
        pictures::terms(&table, &self.show).map(Picture::of_figure)
    }

    /// Draws an expression, plain and averaged, as the mean of the first of these counts goes from 0 to the one given.
    pub fn poisson_mean(&self, expression: &PoissonMean, means: &[(&str, f64)]) -> Result<Picture> {
        let &(name, largest) = means.first().ok_or(StudyError::ExpressionWithoutMean)?;
        let text = &expression.text;
        let mut table =
            Table::new([format!("mean of {name}"), format!("{text} (plain)"), format!("{text} (averaged)")]);

        let mut means = means.to_vec();
        for step in 0..=CURVE_STEPS {
            let mean = largest * f64::from(step) / f64::from(CURVE_STEPS);
            means[0] = (name, mean);
            // The plain value need not exist everywhere, as with 1 / U at 0.
            let Ok(found) = expression.at(&means) else { continue };
            for row in found.rows {
                let plain_and_averaged = &row[..2];
                table.rows.push([&[Cell::from(mean)], plain_and_averaged].concat());
            }
        }
        pictures::terms(&table, &self.show).map(Picture::of_figure)
    }

    /// Whether it leaves the choice of picture wholly to the study.
    pub(super) fn leaves_kind_open(&self) -> bool {
        self.kind.is_none() && !self.animated
    }

    /// A picture with no cases yet. Whether it can be drawn is found out here, before the study runs.
    pub(super) fn start(&self, subject: PictureSubject) -> Result<StudyPicture> {
        let request = PictureRequest {
            kind: self.kind,
            show: &self.show,
            radius: self.radius.as_deref(),
            animated: self.animated,
        };
        let model = subject.model;
        let first_varied = subject.varied.first().copied();
        let mut picture = StudyPicture::new(&request, subject)?;

        if let Some((name, values)) = first_varied
            && picture.shows(PictureKind::Bifurcation)
        {
            let from = values.iter().copied().fold(f64::NAN, f64::min);
            let to = values.iter().copied().fold(f64::NAN, f64::max);
            picture.set_branches(Analysis::new(model).bifurcate(name, from..=to)?)?;
        }
        Ok(picture)
    }
}

/// The varied parameters as a picture's [`Subject`] has them.
pub fn varied_values(sweep: &Sweep) -> Vec<(&str, &[f64])> {
    sweep.varied().iter().map(|vary| (vary.name(), vary.values())).collect()
}
