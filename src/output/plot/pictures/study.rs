//! The picture of a study while it is being gathered, case by case. It keeps only what its kinds of picture need.

use super::case::PictureCase;
use super::columns::{AMOUNT, FRACTION, ShownColumn, choose_columns};
use super::ending::{CaseEnding, SweptQuantity};
use super::film::Film;
use super::request::{PictureKind, PictureRequest, PictureSubject};
use super::style::case_title;
use crate::api::Model;
use crate::error::Result;
use crate::graph::Family;
use crate::output::plot::colour::INK;
use crate::output::plot::error::PictureError;
use crate::results::{Table, Times};

#[derive(Clone)]
pub struct StudyPicture {
    /// From the top of the page down.
    pub(super) kinds: Vec<PictureKind>,
    pub(super) columns: Vec<ShownColumn>,
    pub(super) family: Family,
    pub(super) states: Vec<String>,
    /// The trait of the histograms.
    shown_trait: Option<String>,
    /// The trait that is the radius of an individual's disc.
    pub(super) radius: Option<String>,
    pub(super) is_animated: bool,
    pub(super) times: Times,
    pub(super) varied: Vec<String>,
    /// Whether a condition may stop a replicate early. A sweep then shows when they stopped, and not how they ended.
    pub(super) stops: bool,

    /// Each case is kept either whole, or as its ending.
    pub(super) cases: Vec<PictureCase>,
    pub(super) endings: Vec<CaseEnding>,
    /// The table of the limit's branches of equilibria.
    pub(super) branches: Option<Table>,
}

impl StudyPicture {
    /// Finds out before the run whether the picture can be drawn.
    pub fn new(request: &PictureRequest, subject: PictureSubject) -> Result<Self> {
        let model = subject.model;
        let is_trait = |name: &str| model.traits().iter().any(|known| known == name);

        let named_columns: Vec<String> = request.show.iter().filter(|name| !is_trait(name)).cloned().collect();
        let mut columns = choose_columns(&named_columns, &model.columns(), model.states().len())?;
        for column in &mut columns {
            if column.index < model.states().len() {
                column.range = if model.family() == Family::Sites { FRACTION } else { AMOUNT };
            }
        }

        let shown_trait = request.show.iter().find(|name| is_trait(name)).or(model.traits().first()).cloned();
        let radius = match request.radius {
            Some(name) if is_trait(name) => Some(name.to_owned()),
            Some(name) => return Err(PictureError::UnknownRadius { name: name.to_owned() }.into()),
            None => model.traits().iter().find(|name| matches!(name.as_str(), "r" | "radius")).cloned(),
        };

        let kinds = request.kinds(&subject);
        for &kind in &kinds {
            request.check(kind, &subject, columns.len())?;
        }
        Ok(Self {
            kinds,
            columns,
            family: model.family(),
            states: model.states().to_vec(),
            shown_trait,
            radius,
            is_animated: request.animated,
            times: subject.times,
            varied: subject.varied.iter().map(|&(name, _)| name.to_owned()).collect(),
            stops: subject.stops,
            cases: Vec::new(),
            endings: Vec::new(),
            branches: None,
        })
    }

    /// Gives a bifurcation picture the table of its branches.
    pub fn set_branches(&mut self, table: Table) -> Result<()> {
        if self.columns.iter().any(|column| !table.columns.contains(&column.name)) {
            return Err(PictureError::EquilibriaByPatch.into());
        }
        self.branches = Some(table);
        Ok(())
    }

    pub fn shows(&self, kind: PictureKind) -> bool {
        self.kinds.contains(&kind)
    }

    pub fn needs_fields(&self) -> bool {
        self.shows(PictureKind::Space) || self.shows(PictureKind::Traits)
    }

    pub fn shown_trait(&self) -> Option<&str> {
        self.shown_trait.as_deref()
    }

    /// Something to keep the fields that this picture needs. `title` tells it from the case's other films.
    pub fn film(&self, title: &str, model: &Model) -> Film {
        Film::new(title, model, self.times, self.shown_trait.clone(), self.is_animated)
    }

    pub fn add(&mut self, case: PictureCase) {
        if self.kinds.iter().any(|kind| kind.shows_endings()) {
            self.endings.push(CaseEnding::of(&case, &self.swept_quantities()));
        } else {
            self.cases.push(case);
        }
    }

    /// What is kept of each case's ending.
    pub(super) fn swept_quantities(&self) -> Vec<SweptQuantity> {
        if self.stops && self.shows(PictureKind::Sweep) {
            return vec![SweptQuantity { name: "t".into(), colour: INK, is_log: false, range: AMOUNT }];
        }
        let quantity = |column: &ShownColumn| SweptQuantity {
            name: column.name.clone(),
            colour: column.colour,
            is_log: false,
            range: column.range,
        };
        self.columns.iter().map(quantity).collect()
    }

    /// What the columns count, as the label of an axis.
    pub(super) fn unit(&self) -> String {
        if let [only] = &self.columns[..] {
            return only.name.clone();
        }
        let has_observable = self.columns.iter().any(|column| column.index >= self.states.len());
        if has_observable {
            return "value".into();
        }
        match self.family {
            Family::Sites => "fraction of sites".into(),
            Family::Counts | Family::Points => "individuals".into(),
        }
    }

    /// The values of the varied parameters; empty if there are none.
    pub(super) fn title_of(&self, case: &PictureCase) -> String {
        case_title(&self.varied, &case.values)
    }
}
