//! One replicate, by thinning for as long as that costs less than the direct method would, under the policy of
//! `simulate/selection.rs`.

use super::direct::SiteDirect;
use super::model::{DIRECT, SiteModel, THINNING};
use super::state::SiteState;
use super::thinning::SiteThinning;
use super::tuning;
use crate::error::Result;
use crate::results::Fields;
use crate::simulate::engine::{Engine, Method, MethodAccount, Process, Stream};
use crate::simulate::runaway::RunawayGuard;
use crate::simulate::selection::{BackOff, CostBalance, EngineVerdict};

impl Engine for SiteModel<'_> {
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>> {
        let landscape = SiteState::start(self, rng)?;
        Ok(Box::new(SiteRun::new(landscape)))
    }

    fn method(&self) -> MethodAccount {
        self.account()
    }
}

/// The engine that is in use.
#[derive(Clone)]
enum SiteStepper {
    Thinning {
        thinning: Box<SiteThinning>,
        balance: CostBalance,
        /// The work left before it is worth surveying the ranges of the sums.
        until_survey: f64,
    },
    Direct(Box<SiteDirect>),
    Unchosen,
}

impl SiteStepper {
    fn name(&self) -> &'static str {
        match self {
            Self::Thinning { .. } => THINNING,
            Self::Direct(_) | Self::Unchosen => DIRECT,
        }
    }
}

/// What the direct method would cost, in the units of `tuning`.
#[derive(Clone, Copy)]
struct DirectCosts {
    setup: f64,
    event: f64,
}

impl DirectCosts {
    fn new(model: &SiteModel) -> Self {
        let sites = model.sites as f64;
        let neighbours = model.neighbours();
        let refreshed = if model.reads_global() { sites.max(neighbours) } else { neighbours };
        Self {
            setup: sites * (tuning::DIRECT_SITE_COST + tuning::DIRECT_NEIGHBOUR_COST * neighbours),
            event: tuning::DIRECT_EVENT_COST + tuning::DIRECT_REFRESH_COST * refreshed,
        }
    }

    /// How far thinning may fall behind before it is given up.
    fn allowance(self) -> f64 {
        tuning::ALLOWED_SETUP_SHARE * self.setup + tuning::ALLOWED_EVENTS * self.event
    }

    fn back_off(self) -> BackOff {
        BackOff::new(tuning::BACK_OFF_EVENTS + (tuning::BACK_OFF_SETUPS * self.setup / self.event) as u64)
    }
}

#[derive(Clone)]
struct SiteRun<'m> {
    landscape: SiteState<'m>,
    stepper: SiteStepper,
    guard: RunawayGuard,
    direct_costs: DirectCosts,
    /// Events for the direct method to fire before thinning gets another try.
    back_off: BackOff,
    last_engine: &'static str,
}

impl<'m> SiteRun<'m> {
    fn new(landscape: SiteState<'m>) -> Self {
        let model = landscape.model;
        let direct_costs = DirectCosts::new(model);
        Self {
            landscape,
            stepper: SiteStepper::Unchosen,
            guard: RunawayGuard::new(model.options.horizon, &[model.sites as f64]),
            direct_costs,
            back_off: direct_costs.back_off(),
            last_engine: DIRECT,
        }
    }

    fn begin_thinning(&mut self) {
        let thinning = Box::new(SiteThinning::new(&self.landscape));
        let until_survey = thinning.sum_bounds.survey_cost(&self.landscape);
        self.stepper = SiteStepper::Thinning { thinning, balance: CostBalance::default(), until_survey };
    }

    fn begin_direct(&mut self) -> Result<()> {
        // The old engine's memory is freed before the new one's is taken.
        self.stepper = SiteStepper::Unchosen;
        self.stepper = SiteStepper::Direct(Box::new(SiteDirect::new(&mut self.landscape)?));
        Ok(())
    }

    /// Either fires some events or changes engine, or both in that order.
    fn step(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let landscape = &mut self.landscape;
        let events_before = landscape.events;
        match &mut self.stepper {
            SiteStepper::Unchosen if landscape.model.options.method == Method::Direct => {
                self.back_off.wait_for(u64::MAX);
                self.begin_direct()?;
            }
            SiteStepper::Direct(direct) if self.back_off.is_waiting() => {
                let budget = self.back_off.limit(budget).min(tuning::DIRECT_EVENTS_AT_ONCE);
                direct.run(landscape, until, budget, rng)?;
                self.back_off.count(landscape.events - events_before);
            }
            SiteStepper::Unchosen | SiteStepper::Direct(_) => self.begin_thinning(),
            SiteStepper::Thinning { thinning, balance, until_survey } => {
                let verdict = thinning.run(landscape, until, budget, rng)?;
                let work = thinning.work.take();
                let events = (landscape.events - events_before) as f64;

                *until_survey -= tuning::SURVEY_EAGERNESS * work;
                if *until_survey < 0.0 {
                    thinning.survey(landscape);
                    *until_survey = f64::INFINITY;
                }

                let allowance = self.direct_costs.allowance();
                balance.spend(work);
                balance.save(events * self.direct_costs.event);
                balance.cap_lead(allowance);
                if verdict == EngineVerdict::Switch || balance.is_behind_by(allowance) {
                    self.back_off.fail();
                    self.begin_direct()?;
                }
            }
        }
        Ok(())
    }
}

impl Process for SiteRun<'_> {
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let first_event = self.landscape.events;
        let most_events = budget.min(tuning::EVENTS_PER_ADVANCE);
        let mut events = 0;

        // An advance ends when the engine changes, so that its events are put down to the right one.
        self.last_engine = self.stepper.name();
        while self.landscape.time < until && events < most_events && self.stepper.name() == self.last_engine {
            self.step(until, budget - events, rng)?;
            events = self.landscape.events - first_event;
        }

        let totals: Vec<f64> = self.landscape.totals.iter().map(|&total| total as f64).collect();
        self.guard.note(events, events, self.landscape.time, &totals, self.landscape.model.graph)
    }

    fn time(&self) -> f64 {
        self.landscape.time
    }

    fn events(&self) -> u64 {
        self.landscape.events
    }

    fn engine(&self) -> &'static str {
        self.last_engine
    }

    fn totals(&self, totals: &mut [f64]) {
        for (total, &count) in totals.iter_mut().zip(&self.landscape.totals) {
            *total = count as f64 / self.landscape.model.sites as f64;
        }
    }

    fn fields(&self) -> Fields {
        self.landscape.fields()
    }

    fn fork<'s>(&self) -> Box<dyn Process + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }
}
