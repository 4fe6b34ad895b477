//! Gillespie's direct method: every individual's rates are kept current, and one is picked by its total.
//!
//! A rate that reads the time, a moving trait or a state's total is kept as a bound, and thinned.

use super::influx::Influx;
use super::neighbours::KeptSums;
use super::offspring::Ledger;
use super::outlook::Outlook;
use super::plan::sums_of;
use super::population::Key;
use super::world::World;
use super::{Method, Verdict};
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{StateId, Symbol, TransitionId};
use crate::simulate::Stream;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{is_rate, proposal_rate, sure_rate};

#[derive(Clone)]
pub struct Direct {
    outlook: Outlook,
    sums: KeptSums,
    /// By state.
    books: Vec<Book>,
    influxes: Vec<Influx>,
    /// By transition.
    rates: Vec<Program<Symbol>>,
    /// The bound of each transition of the individual last looked at.
    bounds: Vec<Interval>,
    /// The total for each state, and then for each kind of arrival.
    totals: Vec<f64>,
    stale: bool,
}

#[derive(Clone)]
struct Book {
    rates: Program<Symbol>,
    /// For each rate, the multiple of it at which events are proposed.
    boosts: Vec<f64>,
    /// Whether its rates change only when a neighbour comes or goes.
    steady: bool,
    /// Each individual's total rate.
    tree: SumTree,
    room: usize,
}

impl Direct {
    pub fn new(world: &World) -> Self {
        let plan = world.plan;
        let arrivals = || TransitionId::enumerate(&plan.rules).filter(|(_, rule)| rule.transition.focal().is_none());
        let books = plan.kinds.iter().map(|kind| {
            let varies = |&symbol: &Symbol| plan.flows(symbol) || matches!(symbol, Symbol::Global(_));
            let steady = !kind.rates.inputs().iter().any(varies);
            let boosts = kind.transitions.iter().map(|&own| plan.rules[own].boost).collect();
            Book { rates: kind.rates.clone(), boosts, steady, tree: SumTree::new(0), room: 0 }
        });
        Self {
            outlook: Outlook::new(plan, arrivals().flat_map(|(_, rule)| sums_of(&rule.rate))),
            sums: KeptSums::new(world),
            books: books.collect(),
            influxes: arrivals().map(|(index, rule)| Influx::new(world, index, &rule.rate)).collect(),
            rates: plan.rules.iter().map(|rule| rule.rate.clone()).collect(),
            bounds: Vec::new(),
            totals: Vec::new(),
            stale: true,
        }
    }

    /// Bounds each transition of an individual, and says whether all the bounds are proper.
    #[inline]
    fn bound(&mut self, world: &World, key: Key) -> bool {
        let (book, outlook, sums) = (&mut self.books[key.state], &self.outlook, &self.sums);
        let read = |&symbol: &Symbol| match symbol {
            Symbol::Sum(sum) => sums.range(world, key, sum),
            Symbol::Trait(name, _) => world.populations[key.state].trait_over(key.index, name, outlook.times),
            Symbol::Time | Symbol::Global(_) => outlook.range(symbol, Some(key.state), world),
            _ => world.read_own(symbol, world.focal(key)).into(),
        };
        let outputs = 0..world.plan.kinds[key.state].transitions.len();
        self.bounds.clear();
        book.rates.run_bounds(read);
        self.bounds.extend(outputs.map(|output| book.rates.output_bound(output)));
        self.bounds.iter().all(|bound| bound.is_proper_rate())
    }

    /// The total of an individual's rates, if they need no bounds and are all sound.
    #[inline]
    fn steady_total(&mut self, world: &World, key: Key) -> Option<f64> {
        let book = Some(&mut self.books[key.state]).filter(|book| book.steady)?;
        book.rates.run(|&symbol| match symbol {
            Symbol::Sum(sum) => self.sums.value(world, key, sum),
            _ => world.read_own(symbol, world.focal(key)),
        });
        let rates = book.boosts.iter().enumerate().map(|(output, boost)| (book.rates.output(output), boost));
        rates.map(|(rate, boost)| is_rate(rate).then_some(rate * boost)).sum()
    }

    /// Brings an individual's total rate up to date.
    #[inline]
    fn update(&mut self, world: &mut World, key: Key) -> Result<()> {
        world.work += 0.5;
        if let Some(total) = self.steady_total(world, key) {
            self.books[key.state].tree.set(key.index, total);
            return Ok(());
        }
        if !self.bound(world, key) {
            self.investigate(world, key)?;
        }
        let book = &mut self.books[key.state];
        let rates = self.bounds.iter().zip(&book.boosts).map(|(&bound, boost)| proposal_rate(bound) * boost);
        book.tree.set(key.index, rates.sum());
        Ok(())
    }

    /// An improper bound comes from a bad rate, from rounding in a running sum, or from too wide a range.
    #[cold]
    fn investigate(&mut self, world: &mut World, key: Key) -> Result<()> {
        self.sums.recount(world, key);
        self.bound(world, key);
        for (&bound, &own) in self.bounds.iter().zip(&world.plan.kinds[key.state].transitions) {
            if !bound.is_proper_rate() {
                world.rate(&mut self.rates[own], own, world.focal(key))?;
                self.stale = self.stale || self.outlook.narrow(world.time, bound);
                if !self.stale && proposal_rate(bound) == f64::INFINITY {
                    return Err(world.bad_rate(own, world.focal(key)));
                }
            }
        }
        Ok(())
    }

    fn renew(&mut self, world: &mut World) -> Result<()> {
        self.stale = false;
        self.outlook.renew(world, 1 + world.size() + self.influxes.iter().map(Influx::cost).sum::<usize>());
        self.sums.renew(world, self.outlook.times);
        for state in StateId::all(self.books.len()) {
            let (book, size) = (&mut self.books[state], world.populations[state].len());
            if size > book.room {
                (book.tree, book.room) = (SumTree::new(size + size / 2 + 16), size + size / 2 + 16);
            } else if book.steady {
                continue;
            }
            (0..size).try_for_each(|index| self.update(world, Key { state, index }))?;
        }
        for influx in &mut self.influxes {
            let bound = influx.renew(world, &self.outlook);
            if !bound.is_proper_rate() {
                self.stale = self.stale || self.outlook.narrow(world.time, bound);
                if !self.stale {
                    influx.audit(world)?;
                }
            }
        }
        Ok(())
    }

    /// Picks one of an individual's transitions by the level that has fallen into its total.
    fn choose(&mut self, world: &mut World, key: Key, mut level: f64) -> Result<Option<TransitionId>> {
        self.bound(world, key);
        for (&bound, &own) in self.bounds.iter().zip(&world.plan.kinds[key.state].transitions) {
            let boost = world.plan.rules[own].boost;
            if level < proposal_rate(bound) * boost {
                let accepted = level < sure_rate(bound) * boost
                    || level < world.rate(&mut self.rates[own], own, world.focal(key))? * boost;
                return Ok(accepted.then_some(own));
            }
            level -= proposal_rate(bound) * boost;
        }
        Ok(None)
    }
}

impl<'e> Ledger<'e> for Direct {
    fn leaving(&mut self, world: &mut World<'e>, key: Key) {
        self.sums.leaving(world, key);
        let (tree, last) = (&mut self.books[key.state].tree, world.populations[key.state].len() - 1);
        tree.set(key.index, tree.get(last));
        tree.set(last, 0.0);
    }

    fn entered(&mut self, world: &mut World<'e>, key: Key, _: bool) {
        self.sums.entered(world, key);
        self.stale |= key.index >= self.books[key.state].room;
    }
}

impl<'e> Method<'e> for Direct {
    fn outlook(&mut self) -> &mut Outlook {
        &mut self.outlook
    }

    fn prepare(&mut self, world: &mut World<'e>, expired: bool) -> Result<Verdict> {
        self.stale = self.stale || expired || !self.outlook.holds(world);
        while self.stale || !self.sums.touched.is_empty() {
            if self.stale {
                self.renew(world)?;
            }
            while let Some(key) = self.sums.touched.pop() {
                self.update(world, key)?;
            }
        }
        self.totals.clear();
        self.totals.extend(self.books.iter_mut().map(|book| book.tree.settle()));
        self.totals.extend(self.influxes.iter().map(|influx| influx.total));
        Ok(Verdict::Rate(self.totals.iter().sum()))
    }

    fn try_candidate(&mut self, world: &mut World<'e>, mut level: f64, rng: &mut Stream) -> Result<()> {
        let mut source = 0;
        while source + 1 < self.totals.len() && level >= self.totals[source] {
            (level, source) = (level - self.totals[source], source + 1);
        }
        let event = if let Some(influx) = source.checked_sub(self.books.len()).map(|own| &mut self.influxes[own]) {
            influx.propose(world, rng)?.map(|focal| (influx.transition, focal))
        } else {
            let (index, level) = self.books[source].tree.find(level);
            let key = Key { state: StateId::new(source), index };
            if index >= world.populations[source].len() {
                return Ok(());
            }
            self.choose(world, key, level)?.map(|transition| (transition, world.focal(key)))
        };
        match event {
            Some((transition, focal)) => world.fire(transition, focal, self, rng)?,
            None => self.outlook.window.reject(),
        }
        Ok(())
    }
}
