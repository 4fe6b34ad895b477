//! Gathers what a study's picture needs of each case: its first run, and a summary of them all.

use super::entry::RunRow;
use super::plan::StudyPlan;
use crate::api::Model;
use crate::error::Result;
use crate::output::picture::Picture;
use crate::output::plot::pictures::{PictureCase, PictureSubject, StudyPicture};
use crate::results::{Table, timed_cells};
use crate::study::plot::{Plot, varied_values};

pub struct PictureCollector {
    picture: StudyPicture,
    model: Model,
    /// What has been gathered of the case under way.
    case: PictureCase,
}

impl PictureCollector {
    pub fn new(plot: &Plot, plan: &StudyPlan, model: &Model) -> Result<Self> {
        let subject = PictureSubject {
            model,
            times: plan.times,
            varied: varied_values(&plan.sweep),
            replicates: plan.replicates,
            stops: plan.stop_when.is_some(),
        };
        Ok(Self { picture: plot.start(subject)?, model: model.clone(), case: PictureCase::default() })
    }

    pub fn needs_fields(&self) -> bool {
        self.picture.needs_fields()
    }

    /// Adds the `index`th row of a case's first run.
    pub fn add_row(&mut self, plan: &StudyPlan, row: &RunRow, index: usize) -> Result<()> {
        let table = if plan.is_simulation() { &mut self.case.run } else { &mut self.case.limit };
        table.get_or_insert_with(|| Table::timed(&plan.columns)).rows.push(timed_cells(row.time, row.values));

        if let Some(fields) = row.fields
            && self.needs_fields()
        {
            if self.case.films.is_empty() {
                let model = plan.sweep.model(&self.model, plan.case_of(row.run))?;
                let title = if plan.replicates > 1 { "first run" } else { "" };
                self.case.films.push(self.picture.film(title, &model));
            }
            let film = &mut self.case.films[0];
            if film.wants(index) || row.stopped {
                film.add(row.time, fields);
            }
        }
        Ok(())
    }

    /// `values` are those of the varied parameters, and the others are from the case's summary.
    pub fn end_case(&mut self, values: Vec<f64>, ensemble: Option<Table>, survival: Vec<[f64; 2]>) {
        self.picture.add(PictureCase { values, ensemble, survival, ..std::mem::take(&mut self.case) });
    }

    pub fn finish(self) -> Picture {
        Picture::of_study(self.picture)
    }
}
