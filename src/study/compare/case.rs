//! One case of a comparison. The limit is solved and the replicates are run, and their rows go to a [`Comparison`]
//! and to the picture.

use crate::api::{Bins, Comparison, Model, Simulator, Solver};
use crate::error::Result;
use crate::graph::Family;
use crate::output::plot::pictures::{Film, PictureCase, SITES_IN_A_BIN, StudyPicture};
use crate::results::{Row, Table};
use crate::study::progress::Progress;
use crate::study::results::RunLog;
use std::ops::ControlFlow;

/// Bins along a line, along the longer side of a plane, and along a trait.
const LINE_BINS: usize = 100;
const PLANE_BINS: usize = 32;
const TRAIT_BINS: usize = 32;
/// The same for points in a plane, which are usually far fewer than sites or nodes.
const POINTS_PLANE_BINS: usize = 12;
/// Patches have no order, so they are not pooled unless that is asked for.
const PATCH_BINS: usize = u32::MAX as usize;

/// How each case is compared.
#[derive(Clone, Debug)]
pub struct ComparisonSettings {
    pub simulator: Simulator,
    pub solver: Solver,
    pub replicates: u64,
    pub quantiles: Vec<f64>,
    /// Along an axis.
    pub bins: Option<usize>,
}

impl ComparisonSettings {
    /// The steps of progress in one case: the rows of each replicate, and those of the limit.
    pub fn steps(&self) -> f64 {
        (self.replicates as f64 + 1.0) * self.simulator.times.rows() as f64
    }
}

/// What the cases of one study share.
pub struct CaseComparer<'a> {
    pub settings: &'a ComparisonSettings,
    /// It says what has to be kept for drawing. The cases are added to it by the caller.
    pub picture: Option<&'a StudyPicture>,
    /// Whether the comparison in bins is wanted even if the picture has no use for it.
    pub wants_bins: bool,
    /// For the replicates of one case.
    pub threads: usize,
    pub progress: &'a Progress<'a>,
}

pub struct ComparedCase {
    pub comparison: Comparison,
    pub table: Table,
    pub for_picture: PictureCase,
    pub log: RunLog,
}

impl CaseComparer<'_> {
    pub fn compare(&self, model: &Model) -> Result<ComparedCase> {
        let settings = self.settings;
        let is_ensemble = settings.replicates > 1;
        let filmed = self.picture.filter(|picture| picture.needs_fields());
        let needs_fields = filmed.is_some() || self.wants_bins;

        let mut comparison = Comparison::new(model, settings.simulator.times, &settings.quantiles)?;
        let mut has_space = false;
        if self.wants_bins || (filmed.is_some() && is_ensemble) {
            if let Some(bins) = self.space_bins(model) {
                comparison = comparison.over(bins)?;
                has_space = true;
            }
            if let Some(bins) = self.trait_bins(model) {
                comparison = comparison.over(bins)?;
            }
        }

        let mut limit = DrawnRun::new("limit", model, filmed);
        let solver = settings.solver.for_model(model).fields(needs_fields);
        let mut log = RunLog::of_solution(solver.run(|row| {
            limit.add(&row);
            self.count_row()?;
            comparison.add_limit(&row)
        })?);

        let mut first_run = DrawnRun::new(if is_ensemble { "first run" } else { "simulation" }, model, filmed);
        let simulator = settings.simulator.for_model(model)?.threads(self.threads).fields(needs_fields);
        log.join(RunLog::of_simulation(simulator.run(1..=settings.replicates, |sample| {
            if sample.replicate == 1 {
                first_run.add(&sample.row);
            }
            self.count_row()?;
            comparison.add_run(&sample.row)
        })?));

        let table = comparison.table()?;
        let mean_film = match filmed {
            Some(picture) if is_ensemble => Some(self.film_of_mean(picture, model, &comparison, has_space)),
            _ => None,
        };
        let for_picture = PictureCase {
            run: Some(first_run.table),
            ensemble: is_ensemble.then(|| table.clone()),
            limit: Some(limit.table),
            films: [first_run.film, mean_film, limit.film].into_iter().flatten().collect(),
            ..PictureCase::default()
        };
        Ok(ComparedCase { comparison, table, for_picture, log })
    }

    /// Breaks if the study has been interrupted.
    fn count_row(&self) -> ControlFlow<()> {
        self.progress.advance(1);
        if self.progress.check().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn space_bins(&self, model: &Model) -> Option<Bins> {
        let default = match (model.extent().len(), model.family()) {
            (0, _) => PATCH_BINS,
            (1, _) => LINE_BINS,
            (_, Family::Points) => POINTS_PLANE_BINS,
            (_, Family::Sites | Family::Counts) => PLANE_BINS,
        };
        Bins::in_space(model, self.settings.bins.unwrap_or(default), SITES_IN_A_BIN)
    }

    /// Along the trait that the picture shows, or else the first.
    fn trait_bins(&self, model: &Model) -> Option<Bins> {
        let shown = self.picture.and_then(StudyPicture::shown_trait);
        let name = shown.or(model.traits().first().map(String::as_str))?;
        Bins::in_trait(model, name, self.settings.bins.unwrap_or(TRAIT_BINS))
    }

    /// The comparison has the bins of the space first, if there is one, and then those of the trait.
    fn film_of_mean(&self, picture: &StudyPicture, model: &Model, comparison: &Comparison, has_space: bool) -> Film {
        let mut film = picture.film("mean of runs", model);
        for (row, time) in self.settings.simulator.times.iter().enumerate() {
            if !film.wants(row) {
                continue;
            }
            let mean = |nth| comparison.fields(nth, row).ok().map(|[mean, ..]| mean);
            if has_space {
                film.add_binned(time, mean(0), mean(1));
            } else {
                film.add_binned(time, None, mean(0));
            }
        }
        film
    }
}

/// One run, or the limit, as a picture needs it.
struct DrawnRun {
    table: Table,
    film: Option<Film>,
}

impl DrawnRun {
    /// `filmed` is the picture, if it needs the spatial state.
    fn new(title: &str, model: &Model, filmed: Option<&StudyPicture>) -> Self {
        Self { table: Table::timed(&model.columns()), film: filmed.map(|picture| picture.film(title, model)) }
    }

    fn add(&mut self, row: &Row) {
        if let Some(film) = &mut self.film
            && let Some(fields) = &row.fields
            && film.wants(self.table.rows.len())
        {
            film.add(row.time, fields);
        }
        self.table.rows.push(row.cells());
    }
}
