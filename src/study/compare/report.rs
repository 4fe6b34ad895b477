//! A web page that shows a model whole. A model with no limit still has one, which says why.

use super::builder::ComparisonStudy;
use super::case::{CaseComparer, ComparedCase};
use crate::api::{GraphFormat, Model, Notation};
use crate::error::{ErrorKind, Result};
use crate::output::page::Page;
use crate::output::plot::{self, pictures::StudyPicture};
use crate::output::provenance::RELEASE;
use crate::output::table::exact;
use crate::study::monitor::Monitor;
use crate::study::progress::Progress;
use crate::study::results::EventCount;

/// What [`ComparisonStudy::report`] makes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// A web page that needs nothing but itself: no scripts, no fonts and no network.
    pub html: String,
    /// What was simulated for it. None if the comparison could not be made.
    pub events: Option<EventCount>,
}

impl ComparisonStudy {
    /// One web page with the model, its rate-graph, its equations, and this comparison for the model as it is, with
    /// nothing varied. A part that does not suit the model is explained in its place. The monitor is given the page's
    /// warnings as notes.
    pub fn report(&self, title: &str, monitor: &dyn Monitor) -> Result<Report> {
        let model = self.model();
        let picture = self.plot.clone().unwrap_or_default().start(self.subject())?;
        let mut page = Page::new(title);

        page.add("h2", "Model");
        add_model(&mut page, model);

        page.add("h2", "Rate-graph");
        page.rate_graph(&model.graph);
        page.add("pre", &model.rate_graph(GraphFormat::Text));

        page.add("h2", "Limit equations");
        let equations = model.equations(Notation::MathMl, self.settings.solver.options.average);
        if let Some(equations) = or_explain(&mut page, equations, monitor)? {
            page.markup(&equations);
        }

        page.add("h2", "Simulation and limit");
        let events = self.add_comparison(&mut page, picture, monitor)?;

        page.add("p", &format!("Made by ecoc {RELEASE}."));
        Ok(Report { html: page.finish(), events })
    }

    fn add_comparison(
        &self,
        page: &mut Page,
        mut picture: StudyPicture,
        monitor: &dyn Monitor,
    ) -> Result<Option<EventCount>> {
        let progress = Progress::new(monitor, self.settings.steps());
        let comparer = CaseComparer {
            settings: &self.settings,
            picture: Some(&picture),
            wants_bins: false,
            threads: self.threads(),
            progress: &progress,
        };
        // Only an interruption ends the report here. The comparison's own errors go on the page.
        let compared = progress.during(|| Ok(comparer.compare(self.model())))?;
        let Some(ComparedCase { comparison, table, for_picture, log }) = or_explain(page, compared, monitor)? else {
            return Ok(None);
        };

        page.add("p", &self.caption(comparison.rms_error()?));
        picture.add(for_picture);
        page.figure(&picture.figure());
        for text in log.warnings.iter().chain(&table.notes) {
            page.add("p", text);
            if text.starts_with("warning") {
                monitor.note(text);
            }
        }
        page.folded_table("The numbers", &table);
        Ok(Some(log.events))
    }

    fn caption(&self, rms_error: f64) -> String {
        let runs = match self.settings.replicates {
            1 => "One exact run".into(),
            replicates => format!("{replicates} exact runs"),
        };
        let until = exact(self.settings.simulator.times.until());
        let seed = self.settings.simulator.seed;
        let scaled = if self.model().scale().is_some() { ", divided by the scale," } else { "" };
        let error = plot::number(rms_error);
        format!(
            "{runs} to t = {until} from seed {seed}. The root mean square distance of a run from the limit{scaled} is \
             {error}."
        )
    }
}

fn add_model(page: &mut Page, model: &Model) {
    page.add("pre", model.text());
    let given = model.replaced().given();
    for (index, replaced) in given.iter().enumerate() {
        let is_set_again = given[index + 1..].iter().any(|later| later.name == replaced.name);
        if is_set_again {
            continue;
        }
        let values: Vec<String> = replaced.values.iter().map(|&value| exact(value)).collect();
        page.add("p", &format!("In this report, {} = {}.", replaced.name, values.join(", ")));
    }
}

/// Puts an error on the page in place of a part, unless it is the caller's fault.
fn or_explain<T>(page: &mut Page, part: Result<T>, monitor: &dyn Monitor) -> Result<Option<T>> {
    match part {
        Ok(part) => Ok(Some(part)),
        Err(error) if error.kind() == ErrorKind::Usage => Err(error),
        Err(error) => {
            monitor.note(&format!("warning: a part of the report is missing: {error}"));
            page.add("pre", &format!("This part could not be made: {error}"));
            Ok(None)
        }
    }
}
