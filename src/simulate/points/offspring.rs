//! Firing a transition: drawing its products, and putting them in the reactant's place.

use super::dispersal::destination;
use super::path::{Path, reflect};
use super::population::{Individual, Key};
use super::world::{Focal, World};
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::graph::{KernelId, Product, StateId, Symbol, TraitFormula, TraitId, Transition, TransitionId, Who};
use crate::simulate::Stream;
use crate::space::{Boundary, Location, Point};

/// What a method has to hear of, to keep its own books.
pub trait Ledger<'e> {
    /// Someone is about to be removed.
    fn leaving(&mut self, world: &mut World<'e>, key: Key);

    /// Someone has been added. `unusual` says that its traits lie outside those of its state so far.
    fn entered(&mut self, world: &mut World<'e>, key: Key, unusual: bool);
}

/// The products of an event. All are drawn before any is added, so that each reads the state before the event.
#[derive(Clone, Default)]
pub struct Brood {
    members: Vec<Member>,
    traits: Vec<f64>,
    /// The reactant's traits.
    bequest: Vec<f64>,
    /// Their paths, if a member keeps them.
    paths: Vec<Path>,
}

#[derive(Clone, Copy)]
struct Member {
    state: StateId,
    point: Point,
    /// Whether it is the reactant itself.
    is_heir: bool,
    keeps_path: bool,
}

impl<'e> World<'e> {
    /// Fires a transition, unless its dispersal kernel rejects the place proposed.
    #[inline]
    pub fn fire(
        &mut self,
        index: TransitionId,
        focal: Focal,
        ledger: &mut impl Ledger<'e>,
        rng: &mut Stream,
    ) -> Result<()> {
        let rule = &self.plan.rules[index];
        if !self.draw_brood(index, focal, rng)? {
            return Ok(());
        }
        self.events += 1;
        // A death has no need of the trip to memory.
        let [id, parent] = focal.key.filter(|_| !self.brood.members.is_empty()).map_or([0; 2], |key| {
            let reactant = &self.populations[key.state].individuals[key.index];
            [reactant.id, reactant.parent]
        });
        if let Some(key) = focal.key.filter(|_| !rule.unchanged) {
            ledger.leaving(self, key);
            self.remove(key);
        }
        let traits = std::mem::take(&mut self.brood.traits);
        let mut rest = &traits[..];
        for member in 0..self.brood.members.len() {
            let Member { state, point, is_heir, keeps_path } = self.brood.members[member];
            let (id, parent) = if is_heir { (id, parent) } else { (self.new_id(), id) };
            let own;
            (own, rest) = rest.split_at(self.populations[state].traits.len());
            let key = self.insert(state, Individual { point, id, parent }, own);
            let mut unusual = !own.is_empty() && self.set_out(key, rng)?;
            if let Some(reactant) = focal.key.filter(|_| keeps_path) {
                unusual |= self.hand_on_paths(reactant.state, key);
            }
            ledger.entered(self, key, unusual);
        }
        self.brood.traits = traits;
        Ok(())
    }

    /// Gives a newcomer the paths of a reactant of this state. Says whether they lie outside its own state's extent.
    fn hand_on_paths(&mut self, reactant: StateId, key: Key) -> bool {
        for (slot, &path) in self.brood.paths.iter().enumerate() {
            let path = match self.populations.get_disjoint_mut([reactant.index(), key.state.index()]) {
                Ok([from, to]) => path.moved(&from.segments, &mut to.segments),
                Err(_) => path,
            };
            self.populations[key.state].paths[key.index * self.brood.paths.len() + slot] = path;
        }
        let times = self.step_times();
        self.populations[key.state].extend_over(key.index, times)
    }

    #[inline]
    fn draw_brood(&mut self, index: TransitionId, focal: Focal, rng: &mut Stream) -> Result<bool> {
        let rule = &self.plan.rules[index];
        if let Some(last) = rule.transition.products.last() {
            self.afford(last.state, rule.transition.products.iter().map(|product| f64::from(product.count)).sum())?;
        }
        self.brood.members.clear();
        self.brood.traits.clear();
        self.brood.bequest.clear();
        if let Some(Key { state, index }) = focal.key {
            let population = &self.populations[state];
            if rule.keeps_path.contains(&true) {
                self.brood.paths.clear();
                self.brood
                    .paths
                    .extend_from_slice(&population.paths[index * population.traits.len()..][..population.traits.len()]);
            }
            for (slot, own) in population.traits.iter().enumerate() {
                self.brood.bequest.push(population.path(index, slot).bequest(
                    self.time,
                    self.motion.end,
                    own.ends(),
                    &population.segments,
                    rng,
                ));
            }
        }
        for (position, product) in rule.transition.products.iter().enumerate() {
            let has_heir = rule.heir == Some(position);
            for copy in u32::from(has_heir && rule.unchanged)..product.count {
                let first_trait = self.brood.traits.len();
                if !self.populations[product.state].traits.is_empty() {
                    self.draw_traits(rule.transition, product, focal, rng)?;
                }
                let mut point = Some(focal.point);
                if let Some(kernel) = product.via {
                    let Some(offset) = self.disperse(kernel, focal, product.state, first_trait, rng)? else {
                        return Ok(false);
                    };
                    point = destination(self.plan.domain, focal.point, offset);
                }
                match point {
                    Some(point) => self.brood.members.push(Member {
                        state: product.state,
                        point,
                        is_heir: has_heir && copy == 0,
                        keeps_path: rule.keeps_path[position],
                    }),
                    None => self.brood.traits.truncate(first_trait),
                }
            }
        }
        Ok(true)
    }

    fn inherited(&self, name: TraitId, focal: Focal) -> f64 {
        focal.key.map_or(f64::NAN, |key| self.brood.bequest[self.populations[key.state].slot(name)])
    }

    fn draw_traits(
        &mut self,
        transition: &Transition,
        product: &Product,
        focal: Focal,
        rng: &mut Stream,
    ) -> Result<()> {
        for own in self.populations[product.state].traits {
            let value = match product.traits.iter().find(|set| set.name == own.name) {
                None => self.inherited(own.name, focal),
                Some(TraitFormula { formula, .. }) => formula.sample(rng, |&symbol| match symbol {
                    Symbol::Trait(name, _) => self.inherited(name, focal),
                    _ => self.read(symbol, focal),
                }),
            };
            if !value.is_finite() {
                let graph = self.plan.graph;
                let (origin, title) = (graph.cite(transition.line), transition.title());
                let (state, name) = (&graph.states[own.state], &graph.trait_names[own.name]);
                let (fault, time) = (if value.is_nan() { "NaN (not a number)" } else { "infinite" }, brief(self.time));
                return Err(Error::run(format!(
                    "{origin}: `{title}` makes the trait {state}.{name} {fault} at t = {time}"
                )));
            }
            self.brood.traits.push(reflect(value, own.ends()));
        }
        Ok(())
    }

    /// The offset of a product of this state, whose traits are in the brood from `first_trait` on.
    #[inline]
    fn disperse(
        &mut self,
        kernel: KernelId,
        focal: Focal,
        state: StateId,
        first_trait: usize,
        rng: &mut Stream,
    ) -> Result<Option<Point>> {
        let (graph, domain) = (self.plan.graph, self.plan.domain);
        let Some(dispersal) = &self.plan.dispersals[kernel] else { return Ok(None) };
        let (offset, level) = dispersal.propose(domain.dimensions, rng);
        let Some(level) = level else { return Ok(Some(offset)) };
        let (here, there) = (Location::at(focal.point), [0, 1].map(|axis| focal.point[axis] + offset[axis]));
        let (inside, brood, populations) = (domain.fold(there), &self.brood, &self.populations);
        let read_trait = |name: TraitId, who: Who| match (who, focal.key) {
            (Who::Focal, Some(key)) => brood.bequest[populations[key.state].slot(name)],
            _ => brood.traits[first_trait + populations[state].slot(name)],
        };
        let weight =
            self.weighers[kernel].weight_with_traits(&here, &Location::at(inside.unwrap_or(there)), offset, read_trait);
        // A map has no value outside the space, so a kernel that reads it sends nothing there.
        let off_the_map = inside.is_none()
            && (domain.boundary == Boundary::Wall
                || graph.kernels[kernel].reads(|symbol| matches!(symbol, Symbol::Map(_, Who::Other))));
        if weight >= 0.0 || (weight.is_nan() && off_the_map) {
            return Ok((level < weight).then_some(offset));
        }
        let (own, fault) = (&graph.kernels[kernel], if weight < 0.0 { "negative" } else { "NaN (not a number)" });
        let (origin, place, dist) = (graph.cite(own.line), graph.describe_location(&here), offset[0].hypot(offset[1]));
        Err(Error::run(format!(
            "{origin}: kernel {} is used after `via` but is {fault} at dist = {}, for a parent {place} at t = {}",
            own.name,
            brief(dist),
            brief(self.time)
        )))
    }
}
