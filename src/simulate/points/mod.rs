//! Individuals with positions and traits. `docs/points.md` describes the methods.

mod ahead;
mod beds;
mod ceiling;
mod crowding;
mod direct;
mod dispersal;
mod founders;
mod grid;
mod influx;
mod linear;
mod motion;
mod neighbours;
mod offspring;
mod outlook;
mod pairs;
mod path;
mod plan;
mod population;
mod referee;
mod stencil;
mod step;
mod thinning;
mod trace;
mod traced;
mod twins;
mod world;

use super::runaway::RunawayGuard;
use super::{Engine, Options, Process, Stream};
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::graph::Graph;
use crate::results::Fields;
use direct::Direct;
use outlook::Outlook;
use plan::Plan;
use rand::RngExt;
use rand_distr::Exp1;
use referee::Referee;
use thinning::Thinning;
use world::World;

pub fn engine(graph: &Graph, options: Options) -> Result<Box<dyn Engine + '_>> {
    Ok(Box::new(Plan::new(graph, options)?))
}

/// A way of proposing events.
trait Method<'e> {
    fn outlook(&mut self) -> &mut Outlook;

    /// Catches up with the last event. `expired` says that the bounds have run out.
    fn prepare(&mut self, world: &mut World<'e>, expired: bool) -> Result<Verdict>;

    /// Fires or rejects the candidate that `level`, between zero and the rate, stands for.
    fn try_candidate(&mut self, world: &mut World<'e>, level: f64, rng: &mut Stream) -> Result<()>;
}

enum Verdict {
    /// Candidates come at this rate.
    Rate(f64),
    /// The method has found no finite bound.
    Unbounded,
}

#[derive(Clone)]
enum InCharge<'e> {
    Direct(Direct),
    Thinning(Thinning<'e>),
}

#[derive(Clone)]
struct Run<'e> {
    world: World<'e>,
    method: InCharge<'e>,
    /// None if the direct method was asked for.
    referee: Option<Referee>,
    pace: RunawayGuard,
    last_engine: &'static str,
}

impl Engine for Plan<'_> {
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>> {
        let mut world = World::new(self);
        world.found(rng)?;
        if self.has_motion() {
            world.step(rng)?;
        }
        let referee = (self.options.method != crate::Method::Direct).then(Referee::new);
        let mut run = Run {
            method: InCharge::Direct(Direct::new(&world)),
            pace: RunawayGuard::new(self.options.horizon, &world.totals()),
            world,
            referee,
            last_engine: "direct",
        };
        run.begin_thinning();
        Ok(Box::new(run))
    }

    fn method(&self) -> super::engine::MethodAccount {
        let (name, account) = match self.options.method {
            crate::Method::Direct => {
                ("direct", "Gillespie's direct method over cell lists, with every rate kept current")
            }
            _ if self.thinning_name() == "pairs" => (
                "pairs",
                "one rival at a time is proposed from cell lists; the direct method takes over where it costs less",
            ),
            _ => (
                "thinning",
                "candidates are thinned under bounds on the rates; the direct method takes over where it costs less",
            ),
        };
        let step = match self.options.dt {
            _ if !self.has_motion() => String::new(),
            Some(dt) => format!("; traits move in steps of {}", brief(dt)),
            None => "; each path of a trait is drawn in steps fitted to it".into(),
        };
        super::engine::MethodAccount { name, description: format!("{account}{step}") }
    }
}

impl Plan<'_> {
    fn thinning_name(&self) -> &'static str {
        if self.rules.iter().any(|rule| !rule.terms.is_empty()) { "pairs" } else { "thinning" }
    }
}

/// Goes on until the time, the event or the work that is given. Gives false if the method found no bound.
fn drive<'e>(
    method: &mut impl Method<'e>,
    world: &mut World<'e>,
    (until, last_event, last_work): (f64, u64, f64),
    rng: &mut Stream,
) -> Result<bool> {
    let mut expired = false;
    loop {
        if world.time >= world.motion.end {
            // Steps cost both methods the same.
            let work = world.work;
            world.step(rng)?;
            (world.work, expired) = (work + 1.0, expired || method.outlook().flows());
        }
        expired |= method.outlook().window.renew(world.time);
        let Verdict::Rate(rate) = method.prepare(world, std::mem::take(&mut expired))? else { return Ok(false) };
        if !rate.is_finite() {
            let (file, time) = (&world.plan.graph.file, brief(world.time));
            return Err(Error::run(format!("{file}: the total rate of events is infinite at t = {time}")));
        }
        if world.time >= until || world.events >= last_event || world.work >= last_work {
            return Ok(true);
        }
        let (events, end) = (world.events, method.outlook().end(world).min(until));
        while world.events == events && world.work < last_work && !expired {
            world.time += rng.sample::<f64, _>(Exp1) / rate.abs();
            if world.time >= end || world.time.is_nan() {
                world.time = end;
                break;
            }
            world.work += 1.0;
            method.try_candidate(world, rate * rng.random::<f64>(), rng)?;
            expired = method.outlook().window.renew(world.time);
        }
    }
}

impl Run<'_> {
    fn begin_thinning(&mut self) {
        let Some(referee) = &mut self.referee else { return };
        self.world.populations.iter_mut().for_each(|population| population.forget_beds());
        let mut thinning = Thinning::new(&mut self.world);
        thinning.review(&mut self.world);
        referee.thinning_begins(&self.world);
        self.method = InCharge::Thinning(thinning);
    }

    fn begin_direct(&mut self) -> Result<()> {
        self.world.populations.iter_mut().for_each(|population| population.forget_beds());
        let (mut direct, work) = (Direct::new(&self.world), self.world.work);
        direct.prepare(&mut self.world, true)?;
        if let Some(referee) = &mut self.referee {
            referee.direct_begins(&self.world, self.world.work - work);
        }
        self.method = InCharge::Direct(direct);
        Ok(())
    }
}

impl Process for Run<'_> {
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let due = self.referee.as_ref().map_or(f64::INFINITY, |referee| referee.due);
        let world = &mut self.world;
        self.last_engine = match self.method {
            InCharge::Direct(_) => "direct",
            InCharge::Thinning(_) => world.plan.thinning_name(),
        };
        let (events, goal) = (world.events, (until, world.events.saturating_add(budget.min(1 << 20)), due));
        match (&mut self.method, &mut self.referee) {
            (InCharge::Thinning(thinning), Some(referee)) => {
                let bounded = drive(thinning, world, goal, rng)?;
                if !bounded || (world.work >= due && referee.dismisses(thinning, world)) {
                    self.begin_direct()?;
                } else if world.work >= due {
                    thinning.review(world);
                }
            }
            (InCharge::Direct(direct), _) => {
                drive(direct, world, goal, rng)?;
                if world.work >= due {
                    self.begin_thinning();
                }
            }
            (InCharge::Thinning(_), None) => self.begin_direct()?,
        }
        let (world, events) = (&self.world, self.world.events - events);
        self.pace.note(events, events, world.time, &world.totals(), world.plan.graph)
    }

    fn time(&self) -> f64 {
        self.world.time
    }

    fn events(&self) -> u64 {
        self.world.events
    }

    fn engine(&self) -> &'static str {
        self.last_engine
    }

    fn totals(&self, totals: &mut [f64]) {
        totals.iter_mut().zip(&self.world.populations).for_each(|(total, own)| *total = own.len() as f64);
    }

    fn fields(&self) -> Fields {
        population::fields(self.world.plan.graph, &self.world.populations, self.world.time)
    }

    fn fork<'s>(&self) -> Box<dyn Process + 's>
    where
        Self: 's,
    {
        let mut copy = self.clone();
        if self.world.plan.has_motion() && self.world.plan.options.dt.is_none() {
            // Paths are drawn ahead, and the copy has to draw its own.
            copy.world.cut_step(self.world.time);
        }
        Box::new(copy)
    }
}
