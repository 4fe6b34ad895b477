//! Figures made from results: which one suits a study, and a file for each kind.

mod analyses;
mod film;
mod maps;
mod series;
mod sweep;

pub use analyses::{bifurcation, convergence, extinction, quasi_stationary, terms};
pub use film::{Film, SITES_IN_A_BIN};

use super::axis::number;
use super::colour::Colour;
use super::error::PictureError;
use super::{Figure, ImageFormat, animate};
use crate::error::Result;
use crate::error::advice::Setting;
use crate::graph::Family;
use crate::results::{Table, Times};
use crate::{Bins, Model};
use maps::Maps;
use std::io::{self, Write};
use sweep::{Ending, Quantity};

/// More panels than this cannot be read.
const MOST_CASES: usize = 12;
/// Values that are held for a picture's curves.
const MOST_VALUES: f64 = 5e7;
const MOST_SHOWN: usize = 24;
const ANYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
const AMOUNT: [f64; 2] = [0.0, f64::INFINITY];

/// What a picture of a study shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureKind {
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
    /// The share of replicates that the stopping condition has not ended yet
    Survival,
}

/// What the user asked for.
#[derive(Default)]
pub struct Request<'a> {
    pub kind: Option<PictureKind>,
    /// Columns and traits.
    pub show: &'a [String],
    pub radius: Option<&'a str>,
    pub animated: bool,
}

/// What there will be to draw.
pub struct Subject<'a> {
    pub model: &'a Model,
    pub times: Times,
    /// Each varied parameter with its values.
    pub varied: Vec<(&'a str, &'a [f64])>,
    pub replicates: u64,
    pub stops: bool,
}

impl Subject<'_> {
    fn cases(&self) -> usize {
        self.varied.iter().map(|own| own.1.len()).product()
    }
}

/// The results for one set of values of the varied parameters. Each table starts with `t`.
#[derive(Clone, Default)]
pub struct Case {
    pub values: Vec<f64>,
    /// The first replicate.
    pub run: Option<Table>,
    pub ensemble: Option<Table>,
    pub limit: Option<Table>,
    /// Times, with the share of replicates that have not stopped by then.
    pub survival: Vec<[f64; 2]>,
    pub films: Vec<Film>,
}

#[derive(Clone)]
struct Column {
    name: String,
    /// Among the model's columns.
    index: usize,
    colour: Colour,
    /// The least and greatest value that it can have.
    range: [f64; 2],
}

/// A picture that is being gathered, case by case.
#[derive(Clone)]
pub struct StudyPicture {
    kinds: Vec<PictureKind>,
    columns: Vec<Column>,
    family: Family,
    states: Vec<String>,
    shown_trait: Option<String>,
    radius: Option<String>,
    animated: bool,
    times: Times,
    varied: Vec<String>,
    /// Whether a sweep shows when replicates stopped, and not how they ended.
    stops: bool,
    cases: Vec<Case>,
    endings: Vec<Ending>,
    /// The table of `bifurcate`.
    branches: Option<Table>,
}

impl StudyPicture {
    /// Finds out before the run whether the picture can be drawn.
    pub fn new(request: &Request, subject: Subject) -> Result<Self> {
        let Subject { model, .. } = subject;
        let (traits, columns): (Vec<String>, Vec<String>) =
            request.show.iter().cloned().partition(|name| model.traits().contains(name));
        let mut columns = choose(&columns, &model.columns(), model.states().len())?;
        for column in columns.iter_mut().filter(|column| column.index < model.states().len()) {
            column.range = if model.family() == Family::Sites { [0.0, 1.0] } else { AMOUNT };
        }
        if let Some(name) = request.radius.filter(|name| !model.traits().iter().any(|own| own == name)) {
            return Err(PictureError::UnknownRadius { name: name.into() }.into());
        }
        let by_name = model.traits().iter().find(|name| matches!(name.as_str(), "r" | "radius")).cloned();
        let kinds = kinds(request, &subject);
        kinds.iter().try_for_each(|&kind| check(kind, request, &subject, columns.len()))?;
        Ok(Self {
            kinds,
            columns,
            family: model.family(),
            states: model.states().to_vec(),
            shown_trait: traits.first().or(model.traits().first()).cloned(),
            radius: request.radius.map(String::from).or(by_name),
            animated: request.animated,
            times: subject.times,
            varied: subject.varied.iter().map(|own| own.0.into()).collect(),
            stops: subject.stops,
            cases: Vec::new(),
            endings: Vec::new(),
            branches: None,
        })
    }

    /// Gives a bifurcation picture the table of `bifurcate`.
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
        Film::new(title, model, self.times, self.shown_trait.clone(), self.animated)
    }

    pub fn add(&mut self, case: Case) {
        if self.shows(PictureKind::Sweep) || self.shows(PictureKind::Bifurcation) {
            self.endings.push(Ending::of(&case, &self.quantities()));
        } else {
            self.cases.push(case);
        }
    }

    fn quantities(&self) -> Vec<Quantity> {
        if self.stops && self.shows(PictureKind::Sweep) {
            return vec![Quantity { name: "t".into(), colour: super::colour::INK, log: false, range: AMOUNT }];
        }
        self.columns
            .iter()
            .map(|own| Quantity { name: own.name.clone(), colour: own.colour, log: false, range: own.range })
            .collect()
    }

    /// What the columns count.
    fn unit(&self) -> String {
        match (&self.columns[..], self.family) {
            ([only], _) => only.name.clone(),
            (columns, _) if columns.iter().any(|column| column.index >= self.states.len()) => "value".into(),
            (_, Family::Sites) => "fraction of sites".into(),
            _ => "individuals".into(),
        }
    }

    pub fn figure(&self) -> Figure {
        let mut figure = Figure::default();
        for kind in &self.kinds {
            match kind {
                PictureKind::Series => series::over_time(&mut figure, self),
                PictureKind::Phase => series::phase(&mut figure, self),
                PictureKind::Survival => series::survival(&mut figure, self),
                PictureKind::Space => Maps::new(self).draw(&mut figure),
                PictureKind::Traits => series::traits(&mut figure, self),
                PictureKind::Sweep => {
                    let (unit, until) = (self.unit(), number(self.times.until()));
                    let [label, title] = if self.stops {
                        ["stopping time".into(), String::new()]
                    } else {
                        [unit, format!("t = {until}")]
                    };
                    sweep::draw(&mut figure, &self.varied, &self.quantities(), &self.endings, [&label, &title]);
                }
                PictureKind::Bifurcation => analyses::endings_over_branches(&mut figure, self),
            }
        }
        figure
    }

    pub fn write(&self, format: ImageFormat, out: impl Write) -> io::Result<()> {
        if !self.animated {
            return self.figure().write(format, out);
        }
        let maps = Maps::new(self);
        animate(maps.frames(), |frame| maps.frame(frame), out)
    }
}

/// The columns that `show` names, or else the first `by_default` of them.
fn choose(show: &[String], names: &[String], by_default: usize) -> Result<Vec<Column>> {
    let column =
        |index: usize| Column { name: names[index].clone(), index, colour: Colour::of_column(index), range: ANYTHING };
    if show.is_empty() {
        return Ok((0..by_default.min(MOST_SHOWN)).map(column).collect());
    }
    let unknown = |name: &String| {
        PictureError::UnknownColumn { name: name.clone(), known: names.to_vec(), most: MOST_SHOWN }.into()
    };
    if show.len() > MOST_SHOWN {
        return Err(PictureError::TooManyColumns { count: show.len(), most: MOST_SHOWN }.into());
    }
    show.iter().map(|name| names.iter().position(|own| own == name).map(column).ok_or_else(|| unknown(name))).collect()
}

fn kinds(request: &Request, subject: &Subject) -> Vec<PictureKind> {
    match request.kind {
        Some(kind) => vec![kind],
        None if request.animated => vec![PictureKind::Space],
        None if subject.cases() > 1 => vec![PictureKind::Sweep],
        None if subject.stops && subject.replicates > 1 => vec![PictureKind::Survival],
        None => {
            let shows_states = request
                .show
                .iter()
                .all(|name| subject.model.states().contains(name) || subject.model.traits().contains(name));
            let fitting = [PictureKind::Space, PictureKind::Traits].into_iter();
            let fitting = fitting.filter(|&kind| shows_states && check(kind, request, subject, 0).is_ok());
            fitting.chain([PictureKind::Series]).collect()
        }
    }
}

fn check(kind: PictureKind, request: &Request, subject: &Subject, columns: usize) -> Result<()> {
    let (model, by_case) = (subject.model, !matches!(kind, PictureKind::Sweep | PictureKind::Bifurcation));
    let held = if by_case { subject.cases() } else { 1 };
    let values = held as f64 * subject.times.rows() as f64 * (model.columns().len() + 1) as f64;
    let is_observable = |name: &&String| !model.states().contains(name) && !model.traits().contains(name);
    Err(match (kind, request.show.iter().find(is_observable)) {
        _ if request.animated && (kind != PictureKind::Space || model.extent().len() != 2) => {
            PictureError::CannotAnimate
        }
        _ if by_case && subject.cases() > MOST_CASES => {
            PictureError::TooManyCases { count: subject.cases(), most: MOST_CASES }
        }
        _ if values > MOST_VALUES => PictureError::TooManyValues { count: values, most: MOST_VALUES },
        _ if !by_case && subject.varied.is_empty() => PictureError::Needs(Setting::Vary),
        (PictureKind::Phase, _) if columns < 2 => PictureError::NeedsTwoColumns,
        (PictureKind::Space, _) if Bins::in_space(model, 1, 0).is_none() => PictureError::NoSpace,
        (PictureKind::Traits, _) if model.traits().is_empty() => PictureError::NoTrait,
        (PictureKind::Space | PictureKind::Traits | PictureKind::Bifurcation, Some(name)) => {
            PictureError::NotAState { name: name.clone() }
        }
        (PictureKind::Survival, _) if !subject.stops => PictureError::Needs(Setting::StopWhen),
        _ => return Ok(()),
    }
    .into())
}

/// As in `J = 0.5, N = 100`.
fn describe(names: &[String], values: &[f64]) -> String {
    names.iter().zip(values).map(|(name, &value)| format!("{name} = {}", number(value))).collect::<Vec<_>>().join(", ")
}

/// The parts of a title that are not empty.
fn joined(parts: &[&str]) -> String {
    parts.iter().copied().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}

/// One column against another; empty if the table lacks either.
fn curve(table: &Table, x: &str, y: &str) -> Vec<[f64; 2]> {
    let (xs, ys) = (table.column(x).into_iter().flatten(), table.column(y).into_iter().flatten());
    xs.zip(ys).map(Into::into).collect()
}
