//! One replicate, by thinning for as long as that costs less than the direct method would. The process is Markov, so
//! a change of engine changes no law; and it is decided by counting work, so a seed always gives the same run.

use super::Landscape;
use super::direct::Direct;
use super::thinning::Thinning;
use crate::error::Result;
use crate::graph::SumId;
use crate::results::Fields;
use crate::simulate::Method;
use crate::simulate::pace::Pace;
use crate::simulate::{Process, Stream};

#[derive(Clone)]
enum Engine {
    /// With the work it has done beyond what the direct method would have, and the work left before it is worth
    /// surveying the ranges of the sums.
    Thinning {
        thinning: Box<Thinning>,
        debt: f64,
        until_survey: f64,
    },
    /// With the events left before thinning gets another try.
    Direct {
        direct: Box<Direct>,
        exile: u64,
    },
    Unchosen,
}

impl Engine {
    fn name(&self) -> &'static str {
        match self {
            Self::Thinning { .. } => "thinning",
            Self::Direct { .. } | Self::Unchosen => "direct",
        }
    }
}

#[derive(Clone)]
pub struct Run<'t> {
    landscape: Landscape<'t>,
    engine: Engine,
    pace: Pace,
    /// What the direct method costs to set up and for each event, in the meter's units.
    setup_cost: f64,
    event_cost: f64,
    last_exile: u64,
    last_engine: &'static str,
}

impl<'t> Run<'t> {
    pub fn new(landscape: Landscape<'t>) -> Self {
        let terrain = landscape.terrain;
        let (sites, neighbours, global) = (terrain.count as f64, terrain.neighbours(), terrain.reads_global());
        let (setup_cost, event_cost) =
            (sites * (40.0 + 8.0 * neighbours), 120.0 + 20.0 * if global { sites.max(neighbours) } else { neighbours });
        let (pace, last_exile) =
            (Pace::new(terrain.options.horizon, &[sites]), 100 + (4.0 * setup_cost / event_cost) as u64);
        Self { landscape, engine: Engine::Unchosen, pace, setup_cost, event_cost, last_exile, last_engine: "direct" }
    }

    fn go_direct(&mut self) -> Result<()> {
        // The old engine's memory is freed before the new one's is taken.
        self.engine = Engine::Unchosen;
        self.last_exile = self.last_exile.saturating_mul(2);
        let exile = if self.landscape.terrain.options.method == Method::Direct { u64::MAX } else { self.last_exile };
        self.engine = Engine::Direct { direct: Box::new(Direct::new(&mut self.landscape)?), exile };
        Ok(())
    }

    fn step(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let (before, landscape) = (self.landscape.events, &mut self.landscape);
        match &mut self.engine {
            Engine::Unchosen if landscape.terrain.options.method == Method::Direct => self.go_direct()?,
            Engine::Unchosen | Engine::Direct { exile: 0, .. } => {
                let thinning = Box::new(Thinning::new(landscape));
                let sums =
                    SumId::all(landscape.terrain.graph.sums.len()).map(|sum| thinning.meter.cost(landscape, sum));
                let until_survey = landscape.states.len() as f64 * sums.fold(0.0, f64::max);
                self.engine = Engine::Thinning { thinning, debt: 0.0, until_survey };
            }
            Engine::Direct { direct, exile } => {
                direct.run(landscape, until, budget.min(*exile).min(1 << 16), rng)?;
                *exile -= landscape.events - before;
            }
            Engine::Thinning { thinning, debt, until_survey } => {
                let fits = thinning.run(landscape, until, budget, rng)?;
                let (work, events) = (std::mem::take(&mut thinning.meter.work), (landscape.events - before) as f64);
                let allowance = 0.12 * self.setup_cost + 20.0 * self.event_cost;
                *debt = (*debt + work - events * self.event_cost).max(-allowance);
                *until_survey -= 4.0 * work;
                if *until_survey < 0.0 {
                    thinning.meter.survey(landscape);
                    (thinning.outgrown, *until_survey) = (true, f64::INFINITY);
                }
                if !fits || *debt > allowance {
                    self.go_direct()?;
                }
            }
        }
        Ok(())
    }
}

impl Process for Run<'_> {
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let first = self.landscape.events;
        self.last_engine = self.engine.name();
        while self.landscape.time < until
            && self.landscape.events - first < budget.min(1 << 20)
            && self.engine.name() == self.last_engine
        {
            self.step(until, budget - (self.landscape.events - first), rng)?;
        }
        let totals: Vec<f64> = self.landscape.totals.iter().map(|&total| total as f64).collect();
        let events = self.landscape.events - first;
        self.pace.note(events, events, self.landscape.time, &totals, self.landscape.terrain.graph)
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
        totals
            .iter_mut()
            .zip(&self.landscape.totals)
            .for_each(|(total, &count)| *total = count as f64 / self.landscape.terrain.count as f64);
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
