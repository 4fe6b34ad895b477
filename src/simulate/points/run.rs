//! One replicate under way: its state, the method that draws its events, and the changes from one method to the other.
//!
//! Thinning is the preferred method and the direct method the fallback; `selection` says when to change. Neither keeps
//! anything that the other needs, so each starts afresh from the state.

use super::methods::candidates::{CandidateMethod, StopAt, draw_events};
use super::methods::direct::PointDirect;
use super::methods::thinning::PointThinning;
use super::model::PointModel;
use super::population::list_individuals;
use super::selection::PointSelection;
use super::state::PointState;
use super::tuning::MOST_EVENTS_AT_ONCE;
use crate::error::Result;
use crate::expr::brief;
use crate::results::Fields;
use crate::simulate::engine::{Engine, Method, MethodAccount, Process, Stream};
use crate::simulate::runaway::RunawayGuard;
use crate::simulate::selection::EngineVerdict;

#[derive(Clone)]
struct PointRun<'m> {
    replicate: PointState<'m>,
    method: PointMethod<'m>,
    /// None if the direct method was asked for.
    selection: Option<PointSelection>,
    guard: RunawayGuard,
    /// The name of the method that made the last advance.
    last_engine: &'static str,
}

#[derive(Clone)]
enum PointMethod<'m> {
    Direct(PointDirect),
    Thinning(PointThinning<'m>),
}

impl Engine for PointModel<'_> {
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>> {
        let mut replicate = PointState::new(self);
        replicate.add_founders(rng)?;
        if self.has_motion() {
            replicate.next_step(rng)?;
        }
        let mut run = PointRun {
            method: PointMethod::Direct(PointDirect::new(self)),
            selection: (self.options.method != Method::Direct).then(PointSelection::new),
            guard: RunawayGuard::new(self.options.horizon, &replicate.totals()),
            replicate,
            last_engine: "direct",
        };
        run.switch_to_thinning();
        Ok(Box::new(run))
    }

    fn method(&self) -> MethodAccount {
        let name = if self.options.method == Method::Direct { "direct" } else { self.thinning_name() };
        let events = if self.options.method == Method::Direct {
            "Gillespie's direct method over cell lists, with every rate kept current"
        } else if self.proposes_pairs() {
            "one rival at a time is proposed from cell lists; the direct method takes over where it costs less"
        } else {
            "candidates are thinned under bounds on the rates; the direct method takes over where it costs less"
        };
        let traits = match self.options.dt {
            _ if !self.has_motion() => String::new(),
            Some(dt) => format!("; traits move in steps of {}", brief(dt)),
            None => "; each path of a trait is drawn in steps fitted to it".into(),
        };
        MethodAccount { name, description: format!("{events}{traits}") }
    }
}

impl PointModel<'_> {
    /// Whether any rate is linear in a kernel sum.
    fn proposes_pairs(&self) -> bool {
        self.rules.iter().any(|rule| !rule.terms.is_empty())
    }

    fn thinning_name(&self) -> &'static str {
        if self.proposes_pairs() { "pairs" } else { "thinning" }
    }
}

impl PointRun<'_> {
    /// Does nothing if the direct method was asked for.
    fn switch_to_thinning(&mut self) {
        let Some(selection) = &mut self.selection else { return };
        drop_cell_lists(&mut self.replicate);
        let mut thinning = PointThinning::new(&mut self.replicate);
        thinning.refit(&mut self.replicate);
        selection.thinning_begins(&self.replicate);
        self.method = PointMethod::Thinning(thinning);
    }

    fn switch_to_direct(&mut self) -> Result<()> {
        drop_cell_lists(&mut self.replicate);
        let work_before = self.replicate.work;
        let mut direct = PointDirect::new(self.replicate.model);
        // This finds everyone's rates, and so shows what starting up costs.
        direct.total_rate(&mut self.replicate)?;
        if let Some(selection) = &mut self.selection {
            selection.direct_begins(&self.replicate, self.replicate.work - work_before);
        }
        self.method = PointMethod::Direct(direct);
        Ok(())
    }
}

/// The two methods use different grids, and a cell list costs something at every event for as long as it is kept.
fn drop_cell_lists(replicate: &mut PointState) {
    for population in &mut replicate.populations {
        population.drop_cell_lists();
    }
}

impl Process for PointRun<'_> {
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let replicate = &mut self.replicate;
        let events_before = replicate.events;
        let stop = StopAt {
            time: until,
            events: events_before.saturating_add(budget.min(MOST_EVENTS_AT_ONCE)),
            work: self.selection.as_ref().map_or(f64::INFINITY, |selection| selection.next_review),
        };
        self.last_engine = match self.method {
            PointMethod::Direct(_) => "direct",
            PointMethod::Thinning(_) => replicate.model.thinning_name(),
        };

        match (&mut self.method, &mut self.selection) {
            (PointMethod::Thinning(thinning), Some(selection)) => {
                let mut verdict = draw_events(thinning, replicate, stop, rng)?;
                let is_review_due = replicate.work >= stop.work;
                if verdict == EngineVerdict::Keep && is_review_due {
                    verdict = selection.review(thinning, replicate);
                }
                match verdict {
                    EngineVerdict::Switch => self.switch_to_direct()?,
                    EngineVerdict::Keep if is_review_due => thinning.refit(replicate),
                    EngineVerdict::Keep => {}
                }
            }
            (PointMethod::Thinning(_), None) => self.switch_to_direct()?,
            (PointMethod::Direct(direct), _) => {
                draw_events(direct, replicate, stop, rng)?;
                if replicate.work >= stop.work {
                    self.switch_to_thinning();
                }
            }
        }

        let replicate = &self.replicate;
        let events = replicate.events - events_before;
        self.guard.note(events, events, replicate.time, &replicate.totals(), replicate.model.graph)
    }

    fn time(&self) -> f64 {
        self.replicate.time
    }

    fn events(&self) -> u64 {
        self.replicate.events
    }

    fn engine(&self) -> &'static str {
        self.last_engine
    }

    fn totals(&self, totals: &mut [f64]) {
        for (total, population) in totals.iter_mut().zip(&self.replicate.populations) {
            *total = population.len() as f64;
        }
    }

    fn fields(&self) -> Fields {
        list_individuals(self.replicate.model.graph, &self.replicate.populations, self.replicate.time)
    }

    fn fork<'s>(&self) -> Box<dyn Process + 's>
    where
        Self: 's,
    {
        let mut copy = self.clone();
        let model = self.replicate.model;
        if model.has_motion() && model.options.dt.is_none() {
            // Paths are drawn ahead, and the copy has to draw its own.
            copy.replicate.motion.cut_step(self.replicate.time);
        }
        Box::new(copy)
    }
}
