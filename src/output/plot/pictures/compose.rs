//! Draws a study's picture once all its cases are in: each of its kinds adds rows to one figure.

use super::maps::SpaceMaps;
use super::request::PictureKind;
use super::study::StudyPicture;
use super::style::time_title;
use super::sweep::SweepPicture;
use super::{branches, histograms, series};
use crate::output::plot::figure::Figure;
use crate::output::plot::format::{ImageFormat, animate};
use std::io::{self, Write};

impl StudyPicture {
    pub fn figure(&self) -> Figure {
        let mut figure = Figure::default();
        for kind in &self.kinds {
            match kind {
                PictureKind::Series => series::add_time_series(&mut figure, self),
                PictureKind::Phase => series::add_phase_portraits(&mut figure, self),
                PictureKind::Survival => series::add_survival_curves(&mut figure, self),
                PictureKind::Space => SpaceMaps::new(self).add_to(&mut figure),
                PictureKind::Traits => histograms::add_histograms(&mut figure, self),
                PictureKind::Sweep => self.add_sweep(&mut figure),
                PictureKind::Bifurcation => branches::add_endings_over_branches(&mut figure, self),
            }
        }
        figure
    }

    pub fn write(&self, format: ImageFormat, out: impl Write) -> io::Result<()> {
        if !self.is_animated {
            return self.figure().write(format, out);
        }
        let maps = SpaceMaps::new(self);
        animate(maps.frames(), |frame| maps.frame(frame), out)
    }

    fn add_sweep(&self, figure: &mut Figure) {
        let label = if self.stops { "stopping time".into() } else { self.unit() };
        let title = if self.stops { String::new() } else { time_title(self.times.until()) };
        let sweep = SweepPicture {
            varied: &self.varied,
            quantities: &self.swept_quantities(),
            endings: &self.endings,
            label: &label,
            title: &title,
        };
        sweep.add_to(figure);
    }
}
