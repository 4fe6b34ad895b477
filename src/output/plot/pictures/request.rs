//! Which kinds of picture a study gets, and whether they can be drawn. Both are known before anything is run.

use crate::api::{Bins, Model};
use crate::error::advice::Setting;
use crate::output::plot::error::PictureError;
use crate::results::Times;

/// More panels than this cannot be read.
const MOST_CASES: usize = 12;
/// The values that may be held for a picture's curves.
const MOST_VALUES: f64 = 5e7;

/// What a picture of a study shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureKind {
    /// The columns against time, with bands for an ensemble.
    Series,
    /// One column against another.
    Phase,
    /// A line or patches against time, or maps of a plane or lattice.
    Space,
    /// Histograms of a trait.
    Traits,
    /// The last values against the varied parameters.
    Sweep,
    /// The last values as dots, over the limit's equilibria.
    Bifurcation,
    /// The share of replicates that the stopping condition has not ended yet.
    Survival,
}

impl PictureKind {
    /// Whether it shows only how each case ended, and not its course.
    pub(super) fn shows_endings(self) -> bool {
        match self {
            Self::Sweep | Self::Bifurcation => true,
            Self::Series | Self::Phase | Self::Space | Self::Traits | Self::Survival => false,
        }
    }

    fn shows_only_states(self) -> bool {
        match self {
            Self::Space | Self::Traits | Self::Bifurcation => true,
            Self::Series | Self::Phase | Self::Sweep | Self::Survival => false,
        }
    }
}

/// What the user asked for.
#[derive(Default)]
pub struct PictureRequest<'a> {
    pub kind: Option<PictureKind>,
    /// Columns and traits.
    pub show: &'a [String],
    /// The trait that is the radius of an individual's disc.
    pub radius: Option<&'a str>,
    pub animated: bool,
}

/// What there will be to draw.
pub struct PictureSubject<'a> {
    pub model: &'a Model,
    pub times: Times,
    /// Each varied parameter with its values.
    pub varied: Vec<(&'a str, &'a [f64])>,
    pub replicates: u64,
    /// Whether a condition may stop a replicate early.
    pub stops: bool,
}

impl PictureSubject<'_> {
    fn cases(&self) -> usize {
        self.varied.iter().map(|(_, values)| values.len()).product()
    }
}

impl PictureRequest<'_> {
    /// The kind that was asked for, or else whatever suits the subject.
    pub(super) fn kinds(&self, subject: &PictureSubject) -> Vec<PictureKind> {
        if let Some(kind) = self.kind {
            return vec![kind];
        }
        if self.animated {
            return vec![PictureKind::Space];
        }
        if subject.cases() > 1 {
            return vec![PictureKind::Sweep];
        }
        if subject.stops && subject.replicates > 1 {
            return vec![PictureKind::Survival];
        }
        let mut kinds = vec![PictureKind::Space, PictureKind::Traits];
        kinds.retain(|&kind| self.check(kind, subject, 0).is_ok());
        kinds.push(PictureKind::Series);
        kinds
    }

    /// Whether a kind of picture can be drawn, with so many columns chosen.
    pub(super) fn check(
        &self,
        kind: PictureKind,
        subject: &PictureSubject,
        columns: usize,
    ) -> Result<(), PictureError> {
        let model = subject.model;
        if self.animated && (kind != PictureKind::Space || model.extent().len() != 2) {
            return Err(PictureError::CannotAnimate);
        }

        let cases_held = if kind.shows_endings() { 1 } else { subject.cases() };
        if cases_held > MOST_CASES {
            return Err(PictureError::TooManyCases { count: cases_held, most: MOST_CASES });
        }
        let values_held = cases_held as f64 * subject.times.rows() as f64 * (model.columns().len() + 1) as f64;
        if values_held > MOST_VALUES {
            return Err(PictureError::TooManyValues { count: values_held, most: MOST_VALUES });
        }

        match kind {
            PictureKind::Sweep | PictureKind::Bifurcation if subject.varied.is_empty() => {
                return Err(PictureError::Needs(Setting::Vary));
            }
            PictureKind::Phase if columns < 2 => return Err(PictureError::NeedsTwoColumns),
            PictureKind::Space if Bins::in_space(model, 1, 0).is_none() => return Err(PictureError::NoSpace),
            PictureKind::Traits if model.traits().is_empty() => return Err(PictureError::NoTrait),
            PictureKind::Survival if !subject.stops => return Err(PictureError::Needs(Setting::StopWhen)),
            _ => {}
        }

        let is_observable = |name: &&String| !model.states().contains(name) && !model.traits().contains(name);
        if kind.shows_only_states()
            && let Some(name) = self.show.iter().find(is_observable)
        {
            return Err(PictureError::NotAState { name: name.clone() });
        }
        Ok(())
    }
}
