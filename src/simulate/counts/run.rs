//! One replicate, handed from engine to engine. The process is Markov, so a change of engine changes no law; and it is
//! decided by counting work, so a seed always gives the same run.

use super::boxed::Boxed;
use super::direct::Direct;
use super::leap::Leaper;
use super::mass_action::Table;
use super::reactions::Reactions;
use super::walkers::Walkers;
use super::{Network, Population};
use crate::error::Result;
use crate::graph::StateId;
use crate::results::Fields;
use crate::simulate::pace::Pace;
use crate::simulate::{Process, Stream};
use crate::space::PlaceId;

/// The ways to go one event at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stepping {
    MassAction,
    Walkers,
    Boxed,
    Direct,
}

impl Stepping {
    pub fn name(self) -> &'static str {
        match self {
            Self::MassAction => "table",
            Self::Walkers => "walkers",
            Self::Boxed => "boxes",
            Self::Direct => "direct",
        }
    }
}

/// Whether an engine is still the one for the job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Fit,
    Unfit,
}

#[derive(Clone)]
enum Stepper<'n> {
    MassAction(&'n Table, &'n Reactions),
    Walkers(Walkers<'n>),
    Boxed(Boxed<'n>),
    Direct(Direct<'n>),
}

#[derive(Clone)]
pub struct Run<'n> {
    network: &'n Network<'n>,
    population: Population,
    pace: Pace,
    leaper: Option<Leaper<'n>>,
    /// Events to fire one at a time before leaping is tried again, and how many that was last time.
    pause: u64,
    last_pause: u64,
    stepper: Option<Stepper<'n>>,
    /// An index into the network's steppings.
    rank: usize,
    /// Events before the better steppings get another try, and how many that was last time.
    exile: u64,
    last_exile: u64,
    last_engine: &'static str,
}

const BATCH: u64 = 1 << 16;

impl<'n> Run<'n> {
    pub fn new(network: &'n Network<'n>, population: Population) -> Self {
        let pace = Pace::new(network.options.horizon, &population.totals);
        let last_exile = 1000 + 4 * (network.places * network.rules.len()) as u64;
        Self {
            network,
            population,
            pace,
            leaper: None,
            pause: 0,
            last_pause: 0,
            stepper: None,
            rank: 0,
            exile: 0,
            last_exile,
            last_engine: network.steppings[0].name(),
        }
    }

    /// Gives the work done, in events fired one at a time; none if leaping was not tried.
    fn leap(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<Option<u64>> {
        let network = self.network;
        if self.pause > 0 || !network.may_leap() {
            return Ok(None);
        }
        // Blocks hold about √count events, so with small counts there is no need to try.
        let has_crowd = self.population.counts.iter().any(|&count| count >= 300.0);
        let Some(reactions) = has_crowd.then(|| network.reactions()).flatten() else {
            self.pause = 1024 + 64 * (network.places * network.rules.len()) as u64;
            return Ok(None);
        };
        let leaper = self.leaper.get_or_insert_with(|| Leaper::new(self.network, reactions));
        if self.stepper.take().is_some() || leaper.blocks == 0 {
            leaper.restart();
        }
        self.last_engine = "leaping";
        let before = leaper.blocks;
        let verdict = leaper.run(&mut self.population, until, budget, rng)?;
        let (blocks, cost) = (leaper.blocks - before, leaper.block_cost() as u64);
        if verdict == Verdict::Unfit {
            self.last_pause = (2 * self.last_pause).clamp(32 * cost, 1024 * cost);
            self.pause = self.last_pause;
        } else if blocks > 32 {
            self.last_pause = 0;
        }
        Ok(Some(blocks * cost))
    }

    fn step(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<u64> {
        let (network, population) = (self.network, &mut self.population);
        let before = population.events;
        if self.stepper.is_none() {
            // With a handful of individuals every event leaves its box, and bounds only add to the work.
            if self.rank == 0 && population.totals.iter().sum::<f64>() <= network.handful {
                (self.rank, self.exile) = (network.steppings.len() - 1, 256);
            }
            self.stepper = match network.steppings[self.rank] {
                Stepping::MassAction => (network.mass_action.as_ref().zip(network.reactions()))
                    .map(|(table, reactions)| Stepper::MassAction(table, reactions)),
                Stepping::Walkers => {
                    Walkers::suits(network, population).then(|| Stepper::Walkers(Walkers::new(network, population)))
                }
                Stepping::Boxed => Some(Stepper::Boxed(Boxed::new(network, population)?)),
                Stepping::Direct => Some(Stepper::Direct(Direct::new(network, population)?)),
            };
        }
        self.last_engine = network.steppings[self.rank].name();
        let budget = [budget, BATCH, self.pause, self.exile].into_iter().filter(|&most| most > 0).min().unwrap_or(1);
        let verdict = match &mut self.stepper {
            Some(Stepper::MassAction(table, reactions)) => table.run(reactions, population, until, budget, rng),
            Some(Stepper::Walkers(walkers)) => walkers.run(population, until, budget, rng)?,
            Some(Stepper::Boxed(boxed)) => boxed.run(population, until, budget, rng)?,
            Some(Stepper::Direct(direct)) => direct.run(population, until, budget, rng).map(|()| Verdict::Fit)?,
            None => Verdict::Unfit,
        };
        let events = population.events - before;
        (self.pause, self.exile) = (self.pause.saturating_sub(events), self.exile.saturating_sub(events));
        if verdict == Verdict::Unfit {
            self.last_exile = self.last_exile.saturating_mul(2);
            (self.rank, self.exile, self.stepper) = (self.rank + 1, self.last_exile, None);
        } else if self.rank > 0 && self.exile == 0 {
            (self.rank, self.stepper) = (0, None);
        }
        Ok(events)
    }
}

impl Process for Run<'_> {
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let before = self.population.events;
        let work = self.leap(until, budget, rng)?.map_or_else(|| self.step(until, budget, rng), Ok)?;
        let Population { time, events, ref totals, .. } = self.population;
        self.pace.note(work, events - before, time, totals, self.network.graph)
    }

    fn time(&self) -> f64 {
        self.population.time
    }

    fn events(&self) -> u64 {
        self.population.events
    }

    fn engine(&self) -> &'static str {
        self.last_engine
    }

    fn totals(&self, totals: &mut [f64]) {
        totals
            .iter_mut()
            .zip(&self.population.totals)
            .for_each(|(total, count)| *total = count / self.network.all_sites);
    }

    fn fields(&self) -> Fields {
        Fields::on_places(self.network.graph, |place, state| {
            self.population.count(place, state) / self.network.unit(place)
        })
    }

    fn fork<'s>(&self) -> Box<dyn Process + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }

    fn set_count(&mut self, state: StateId, count: f64) {
        self.population.add(PlaceId::new(0), state, count - self.population.count(PlaceId::new(0), state));
        self.stepper = None;
        self.leaper.iter_mut().for_each(Leaper::restart);
    }
}
