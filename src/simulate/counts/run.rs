//! One replicate, handed from engine to engine by the policy of `simulate/selection.rs`.
//!
//! There are two choices, each with a back-off. Leaping is preferred to going one event at a time. Among the engines
//! that do the latter, one that gives up hands over to the next in the model's list, and after the back-off the first
//! is tried again.

use super::direct::CountDirect;
use super::leap::Leaper;
use super::mass_action::MassActionTable;
use super::methods::{CountMethods, LEAPING, Stepping};
use super::reactions::ReactionList;
use super::rssa::Rssa;
use super::state::CountState;
use super::tuning;
use super::walkers::Walkers;
use crate::error::Result;
use crate::graph::StateId;
use crate::results::Fields;
use crate::simulate::engine::{Engine, MethodAccount, Process, Stream};
use crate::simulate::runaway::RunawayGuard;
use crate::simulate::selection::{BackOff, EngineVerdict};
use crate::space::PlaceId;

impl Engine for CountMethods<'_> {
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>> {
        let population = CountState::start(&self.model, rng)?;
        Ok(Box::new(CountRun::new(self, population)))
    }

    fn method(&self) -> MethodAccount {
        self.account()
    }
}

/// An engine that goes one event at a time, set up for the present counts.
#[derive(Clone)]
enum CountStepper<'m> {
    MassAction(&'m MassActionTable, &'m ReactionList),
    Walkers(Walkers<'m>),
    Rssa(Rssa<'m>),
    Direct(CountDirect<'m>),
}

impl<'m> CountStepper<'m> {
    /// None if this way of stepping does not suit the counts.
    fn new(stepping: Stepping, methods: &'m CountMethods<'m>, population: &mut CountState) -> Result<Option<Self>> {
        let model = &methods.model;
        Ok(match stepping {
            Stepping::MassAction => {
                let tables = methods.mass_action.as_ref().zip(methods.reactions());
                tables.map(|(table, reactions)| Self::MassAction(table, reactions))
            }
            Stepping::Walkers => {
                Walkers::suits(model, population).then(|| Self::Walkers(Walkers::new(model, population)))
            }
            Stepping::Rssa => Some(Self::Rssa(Rssa::new(model, population)?)),
            Stepping::Direct => Some(Self::Direct(CountDirect::new(model, population)?)),
        })
    }

    fn run(&mut self, population: &mut CountState, until: f64, budget: u64, rng: &mut Stream) -> Result<EngineVerdict> {
        match self {
            Self::MassAction(table, reactions) => Ok(table.run(reactions, population, until, budget, rng)),
            Self::Walkers(walkers) => walkers.run(population, until, budget, rng),
            Self::Rssa(rssa) => rssa.run(population, until, budget, rng),
            Self::Direct(direct) => {
                direct.run(population, until, budget, rng)?;
                Ok(EngineVerdict::Keep)
            }
        }
    }
}

#[derive(Clone)]
struct CountRun<'m> {
    methods: &'m CountMethods<'m>,
    population: CountState,
    guard: RunawayGuard,
    /// Made when leaping is first tried.
    leaper: Option<Leaper<'m>>,
    /// Events to fire one at a time before leaping is tried again.
    leap_back_off: BackOff,
    /// None when it has to be set up afresh, because the counts have changed without it.
    stepper: Option<CountStepper<'m>>,
    /// Which of the model's steppings is in use. The best is 0.
    rank: usize,
    /// Events before the best stepping gets another try.
    step_back_off: BackOff,
    last_engine: &'static str,
}

impl<'m> CountRun<'m> {
    fn new(methods: &'m CountMethods<'m>, population: CountState) -> Self {
        let channels = methods.model.channels() as u64;
        Self {
            methods,
            guard: RunawayGuard::new(methods.model.options.horizon, &population.totals),
            population,
            leaper: None,
            leap_back_off: BackOff::new(0),
            stepper: None,
            rank: 0,
            step_back_off: BackOff::new(tuning::STEP_BACK_OFF + tuning::STEP_BACK_OFF_PER_CHANNEL * channels),
            last_engine: methods.steppings[0].name(),
        }
    }

    /// The reactions to leap over, if leaping is worth a try now.
    fn reactions_to_leap(&mut self) -> Option<&'m ReactionList> {
        let methods = self.methods;
        if self.leap_back_off.is_waiting() || !methods.may_leap() {
            return None;
        }
        let has_large_count = self.population.counts.iter().any(|&count| count >= tuning::LEAST_COUNT_TO_LEAP);
        if has_large_count && let Some(reactions) = methods.reactions() {
            return Some(reactions);
        }
        let channels = methods.model.channels() as u64;
        self.leap_back_off.wait_for(tuning::LEAP_CHECK_EVENTS + tuning::LEAP_CHECK_EVENTS_PER_CHANNEL * channels);
        None
    }

    /// Leaps, and gives the work done, in events fired one at a time.
    fn leap(&mut self, reactions: &'m ReactionList, until: f64, budget: u64, rng: &mut Stream) -> Result<u64> {
        let model = &self.methods.model;
        let leaper = self.leaper.get_or_insert_with(|| Leaper::new(model, reactions));
        let was_stepping = self.stepper.take().is_some();
        if was_stepping || leaper.blocks == 0 {
            leaper.restart();
        }

        self.last_engine = LEAPING;
        let blocks_before = leaper.blocks;
        let verdict = leaper.run(&mut self.population, until, budget, rng)?;
        let blocks = leaper.blocks - blocks_before;
        let block_cost = leaper.block_cost() as u64;

        if verdict == EngineVerdict::Switch {
            let shortest = tuning::SHORTEST_LEAP_BACK_OFF * block_cost;
            let longest = tuning::LONGEST_LEAP_BACK_OFF * block_cost;
            self.leap_back_off.fail_within(shortest, longest);
        } else if blocks > tuning::BLOCKS_OF_SUCCESS {
            self.leap_back_off.forget_failures();
        }
        Ok(blocks * block_cost)
    }

    /// Fires events one at a time, and gives their number.
    fn step(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<u64> {
        if self.stepper.is_none() {
            self.set_up_stepper()?;
        }
        self.last_engine = self.methods.steppings[self.rank].name();

        let budget = budget.min(tuning::EVENTS_BETWEEN_LOOKS);
        let budget = self.leap_back_off.limit(budget);
        let budget = self.step_back_off.limit(budget);
        let events_before = self.population.events;
        let verdict = match &mut self.stepper {
            Some(stepper) => stepper.run(&mut self.population, until, budget, rng)?,
            None => EngineVerdict::Switch,
        };
        let events = self.population.events - events_before;
        self.leap_back_off.count(events);
        self.step_back_off.count(events);

        if verdict == EngineVerdict::Switch {
            self.step_back_off.fail();
            self.rank += 1;
            self.stepper = None;
        } else if self.rank > 0 && !self.step_back_off.is_waiting() {
            self.rank = 0;
            self.stepper = None;
        }
        Ok(events)
    }

    fn set_up_stepper(&mut self) -> Result<()> {
        let methods = self.methods;
        if self.rank == 0 && methods.direct_suits_few && self.population.individuals() <= tuning::FEW_INDIVIDUALS {
            self.rank = methods.steppings.len() - 1;
            self.step_back_off.wait_for(tuning::EVENTS_WHILE_FEW);
        }
        self.stepper = CountStepper::new(methods.steppings[self.rank], methods, &mut self.population)?;
        Ok(())
    }
}

impl Process for CountRun<'_> {
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let events_before = self.population.events;
        let work = match self.reactions_to_leap() {
            Some(reactions) => self.leap(reactions, until, budget, rng)?,
            None => self.step(until, budget, rng)?,
        };
        let population = &self.population;
        let events = population.events - events_before;
        self.guard.note(work, events, population.time, &population.totals, self.methods.model.graph)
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
        for (total, count) in totals.iter_mut().zip(&self.population.totals) {
            *total = count / self.methods.model.all_sites;
        }
    }

    fn fields(&self) -> Fields {
        self.methods.model.fields(&self.population)
    }

    fn fork<'s>(&self) -> Box<dyn Process + 's>
    where
        Self: 's,
    {
        Box::new(self.clone())
    }

    fn set_count(&mut self, state: StateId, count: f64) {
        let only_place = PlaceId::new(0);
        self.population.add(only_place, state, count - self.population.count(only_place, state));
        self.stepper = None;
        if let Some(leaper) = &mut self.leaper {
            leaper.restart();
        }
    }
}
