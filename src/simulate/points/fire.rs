//! Firing a transition: drawing its products, and putting them in the reactant's place.
//!
//! Nothing is changed until every product has been drawn. So all of them read the state just before the event, and a
//! dispersal kernel can still reject it.

use super::dispersal::destination;
use super::error::PointError;
use super::individual::{Focal, Individual, IndividualKey, NO_PARENT};
use super::model::PointRule;
use super::motion::range::reflect;
use super::products::DrawnProduct;
use super::state::PointState;
use crate::error::{Error, Result};
use crate::graph::{KernelId, Product, StateId, Symbol, TraitId, Transition, TransitionId, Who};
use crate::simulate::engine::Stream;
use crate::space::{Boundary, Location, Point};

/// What a method has to be told of, to keep its rates current.
pub trait ChangeListener<'m> {
    fn before_removal(&mut self, replicate: &mut PointState<'m>, key: IndividualKey);

    /// `widens_extent` says that the newcomer's traits lie outside those of its state so far.
    fn after_insertion(&mut self, replicate: &mut PointState<'m>, key: IndividualKey, widens_extent: bool);
}

impl<'m> PointState<'m> {
    /// Fires a transition, unless its dispersal kernel rejects the place proposed.
    #[inline]
    pub fn fire(
        &mut self,
        transition: TransitionId,
        focal: Focal,
        listener: &mut impl ChangeListener<'m>,
        rng: &mut Stream,
    ) -> Result<()> {
        let rule = &self.model.rules[transition];
        let is_accepted = self.draw_products(rule, focal, rng)?;
        if !is_accepted {
            return Ok(());
        }
        self.events += 1;

        let reactant = match focal.key {
            Some(key) if !self.products.individuals.is_empty() => self.populations[key.state].individuals[key.index],
            // An arrival has no reactant, and a death has no need of the trip to memory.
            _ => Individual { point: focal.point, id: NO_PARENT, parent: NO_PARENT },
        };
        if let Some(key) = focal.key
            && !rule.leaves_reactant_unchanged
        {
            listener.before_removal(self, key);
            self.remove(key);
        }

        let all_traits = std::mem::take(&mut self.products.traits);
        let mut first_trait = 0;
        for position in 0..self.products.individuals.len() {
            let DrawnProduct { state, point, is_survivor, keeps_path } = self.products.individuals[position];
            let individual = if is_survivor {
                Individual { point, ..reactant }
            } else {
                Individual { point, id: self.new_id(), parent: reactant.id }
            };
            let traits = &all_traits[first_trait..][..self.populations[state].traits.len()];
            first_trait += traits.len();

            let key = self.insert(state, individual, traits);
            let mut widens_extent = !traits.is_empty() && self.start_paths(key, rng)?;
            if keeps_path && let Some(from) = focal.key {
                widens_extent |= self.hand_on_paths(from.state, key);
            }
            listener.after_insertion(self, key, widens_extent);
        }
        self.products.traits = all_traits;
        Ok(())
    }

    /// Gives a newcomer the paths of a reactant of this state. Says whether they lie outside its own state's extent.
    fn hand_on_paths(&mut self, reactant: StateId, key: IndividualKey) -> bool {
        let row = self.populations[key.state].row(key.index);
        for (column, &path) in self.products.reactant_paths.iter().enumerate() {
            let path = match self.populations.get_disjoint_mut([reactant.index(), key.state.index()]) {
                Ok([from, to]) => path.copied_to(&from.segments, &mut to.segments),
                // Within one state, the two can share the segments.
                Err(_) => path,
            };
            self.populations[key.state].paths[row.start + column] = path;
        }
        let times = self.rest_of_step();
        self.populations[key.state].widen_extent(key.index, times)
    }

    /// Fills [`Self::products`]. Gives false if a dispersal kernel rejects the event.
    #[inline]
    fn draw_products(&mut self, rule: &PointRule, focal: Focal, rng: &mut Stream) -> Result<bool> {
        let products = &rule.transition.products;
        if let Some(last) = products.last() {
            self.check_room(last.state, products.iter().map(|product| f64::from(product.count)).sum())?;
        }
        self.products.individuals.clear();
        self.products.traits.clear();
        self.products.reactant_traits.clear();
        if let Some(key) = focal.key {
            self.copy_reactant(rule, key, rng);
        }

        for (position, product) in products.iter().enumerate() {
            let has_survivor = rule.survivor == Some(position);
            // A reactant that stays as it was is neither removed nor added again.
            let first_copy = u32::from(has_survivor && rule.leaves_reactant_unchanged);
            for copy in first_copy..product.count {
                let first_trait = self.products.traits.len();
                if !self.populations[product.state].traits.is_empty() {
                    self.draw_traits(rule.transition, product, focal, rng)?;
                }

                let mut point = Some(focal.point);
                if let Some(kernel) = product.via {
                    let Some(offset) = self.draw_offset(kernel, focal, product.state, first_trait, rng)? else {
                        return Ok(false);
                    };
                    point = destination(self.model.domain, focal.point, offset);
                }
                match point {
                    Some(point) => self.products.individuals.push(DrawnProduct {
                        state: product.state,
                        point,
                        is_survivor: has_survivor && copy == 0,
                        keeps_path: rule.keeps_path[position],
                    }),
                    // It has left the space.
                    None => self.products.traits.truncate(first_trait),
                }
            }
        }
        Ok(true)
    }

    /// Keeps what the products may inherit, since the reactant is gone by the time that they are added.
    #[inline]
    fn copy_reactant(&mut self, rule: &PointRule, key: IndividualKey, rng: &mut Stream) {
        let population = &self.populations[key.state];
        if rule.keeps_path.contains(&true) {
            self.products.reactant_paths.clear();
            self.products.reactant_paths.extend_from_slice(&population.paths[population.row(key.index)]);
        }
        for (column, declared) in population.traits.iter().enumerate() {
            let path = population.path(key.index, column);
            let value = path.value_to_hand_on(self.time, self.motion.end, declared.range, &population.segments, rng);
            self.products.reactant_traits.push(value);
        }
    }

    fn reactant_trait(&self, name: TraitId, focal: Focal) -> f64 {
        focal.key.map_or(f64::NAN, |key| self.products.reactant_traits[self.populations[key.state].column(name)])
    }

    /// Draws the traits of one individual of a product. It inherits those that the transition does not set.
    fn draw_traits(
        &mut self,
        transition: &Transition,
        product: &Product,
        focal: Focal,
        rng: &mut Stream,
    ) -> Result<()> {
        for declared in self.populations[product.state].traits {
            let value = match product.traits.iter().find(|set| set.name == declared.name) {
                None => self.reactant_trait(declared.name, focal),
                Some(set) => set.formula.sample(rng, |&symbol| {
                    if let Symbol::Trait(name, _) = symbol {
                        self.reactant_trait(name, focal)
                    } else {
                        self.read(symbol, focal)
                    }
                }),
            };
            if !value.is_finite() {
                let graph = self.model.graph;
                return Err(Error::from(PointError::NonFiniteTrait {
                    origin: graph.cite(transition.line),
                    title: transition.title(),
                    state: graph.states[declared.state].clone(),
                    name: graph.trait_names[declared.name].clone(),
                    value,
                    time: self.time,
                }));
            }
            self.products.traits.push(reflect(value, declared.range));
        }
        Ok(())
    }

    /// The offset of a product of this state, unless the kernel rejects it. The product's traits are those that have
    /// been drawn from `first_trait` on.
    #[inline]
    fn draw_offset(
        &mut self,
        kernel: KernelId,
        focal: Focal,
        state: StateId,
        first_trait: usize,
        rng: &mut Stream,
    ) -> Result<Option<Point>> {
        let graph = self.model.graph;
        let domain = self.model.domain;
        let Some(dispersal) = &self.model.dispersals[kernel] else { return Ok(None) };
        let proposal = dispersal.propose(domain.dimensions, rng);
        let offset = proposal.offset;
        let Some(level) = proposal.level else { return Ok(Some(offset)) };

        let target = [focal.point[0] + offset[0], focal.point[1] + offset[1]];
        let inside = domain.fold(target);
        let here = Location::at(focal.point);
        let there = Location::at(inside.unwrap_or(target));
        let read_trait = |name: TraitId, who: Who| match (who, focal.key) {
            (Who::Focal, Some(key)) => self.products.reactant_traits[self.populations[key.state].column(name)],
            _ => self.products.traits[first_trait + self.populations[state].column(name)],
        };
        let weight = self.kernels[kernel].weight_with_traits(&here, &there, offset, read_trait);

        // A map has no value outside the space, so a kernel that reads it sends nothing there.
        let is_off_the_map = inside.is_none()
            && (domain.boundary == Boundary::Wall
                || graph.kernels[kernel].reads(|symbol| matches!(symbol, Symbol::Map(_, Who::Other))));
        if weight >= 0.0 || (weight.is_nan() && is_off_the_map) {
            return Ok((level < weight).then_some(offset));
        }
        Err(Error::from(PointError::BadDispersalWeight {
            origin: graph.cite(graph.kernels[kernel].line),
            kernel: graph.kernels[kernel].name.clone(),
            weight,
            dist: offset[0].hypot(offset[1]),
            place: graph.describe_location(&here),
            time: self.time,
        }))
    }
}
