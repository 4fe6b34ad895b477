//! Who is alive, where, and with what traits.

use super::beds::Beds;
use super::grid::Grid;
use super::path::{Path, Segment};
use crate::expr::Interval;
use crate::expr::prefetch;
use crate::graph::{Graph, StateId, Trait, TraitId};
use crate::results::{Fields, Individuals};
use crate::space::Point;

#[derive(Clone, Copy, Debug)]
pub struct Individual {
    pub point: Point,
    pub id: u64,
    pub parent: u64,
}

/// Names an individual until the next removal from its state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    pub state: StateId,
    pub index: usize,
}

/// The individuals of one state.
#[derive(Clone)]
pub struct Population<'e> {
    pub traits: &'e [&'e Trait],
    pub individuals: Vec<Individual>,
    /// Each individual's traits in turn.
    pub paths: Vec<Path>,
    /// Those of all the paths that have been traced in this step.
    pub segments: Vec<Segment>,
    /// For each trait, a range that holds everyone's until the end of the step; none in an empty population.
    pub extent: Vec<Option<Interval>>,
    /// By grid, made when first needed.
    beds: Vec<Option<Beds<'e>>>,
}

impl<'e> Population<'e> {
    pub fn new(traits: &'e [&'e Trait], grids: usize) -> Self {
        let (extent, beds) = (vec![None; traits.len()], vec![None; grids]);
        Self { traits, individuals: Vec::new(), paths: Vec::new(), segments: Vec::new(), extent, beds }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.individuals.len()
    }

    /// Where this state keeps the trait of that name.
    #[inline]
    pub fn slot(&self, name: TraitId) -> usize {
        self.traits.iter().position(|own| own.name == name).unwrap_or(0)
    }

    #[inline]
    pub fn path(&self, index: usize, slot: usize) -> &Path {
        &self.paths[index * self.traits.len() + slot]
    }

    #[inline]
    pub fn trait_at(&self, index: usize, name: TraitId, time: f64) -> f64 {
        let slot = self.slot(name);
        self.path(index, slot).at(time, self.traits[slot].ends(), &self.segments)
    }

    #[inline]
    pub fn trait_over(&self, index: usize, name: TraitId, times: Interval) -> Interval {
        let slot = self.slot(name);
        self.path(index, slot).over(times, self.traits[slot].ends(), &self.segments)
    }

    /// Widens the extent to hold one individual over these times, and says whether it had to.
    #[inline]
    pub fn extend_over(&mut self, index: usize, times: Interval) -> bool {
        let mut widened = false;
        for slot in 0..self.traits.len() {
            let own = self.path(index, slot).over(times, self.traits[slot].ends(), &self.segments);
            let extent = Some(self.extent[slot].map_or(own, |extent| extent.hull(own)));
            widened |= std::mem::replace(&mut self.extent[slot], extent) != extent;
        }
        widened
    }

    pub fn measure_extent(&mut self, times: Interval) {
        self.extent.fill(None);
        for index in 0..if self.traits.is_empty() { 0 } else { self.len() } {
            self.extend_over(index, times);
        }
    }

    #[inline]
    pub fn push(&mut self, individual: Individual, traits: &[f64], time: f64) {
        self.individuals.push(individual);
        self.paths.extend(traits.iter().map(|&value| Path::still(value, time)));
        for beds in self.beds.iter_mut().flatten() {
            beds.push(individual.point);
            if beds.is_outgrown() {
                *beds = Beds::new(beds.grid, &self.individuals);
            }
        }
    }

    /// The last individual takes the number of the one removed.
    #[inline]
    pub fn swap_remove(&mut self, index: usize) {
        self.individuals.swap_remove(index);
        swap_remove_row(&mut self.paths, self.traits.len(), index);
        self.beds.iter_mut().flatten().for_each(|beds| beds.swap_remove(index));
    }

    /// Starts to fetch what an event would read of an individual.
    #[inline]
    pub fn expect(&self, index: usize) {
        prefetch(&self.individuals[index]);
        self.beds.iter().flatten().for_each(|beds| prefetch(beds.seat(index)));
    }

    /// The same for its beds, once that has come.
    #[inline]
    pub fn expect_beds(&self, index: usize) {
        self.beds.iter().flatten().for_each(|beds| beds.expect(beds.seat(index)[0]));
    }

    /// Files the population on a grid, if it is not yet.
    #[inline]
    pub fn file(&mut self, grids: &'e [Grid], grid: usize) -> &mut Beds<'e> {
        self.beds[grid].get_or_insert_with(|| Beds::new(&grids[grid], &self.individuals))
    }

    #[inline]
    pub fn beds(&self, grid: usize) -> &Beds<'e> {
        self.beds[grid].as_ref().expect("a population is filed on a grid before it is searched")
    }

    /// Numbers everyone anew, so that neighbours lie together in memory.
    pub fn sort(&mut self) {
        let (order, width) = (self.in_order(), self.traits.len());
        self.individuals = order.iter().map(|&index| self.individuals[index]).collect();
        self.paths = order.iter().flat_map(|&index| &self.paths[index * width..][..width]).copied().collect();
        self.beds.iter_mut().flatten().for_each(|beds| *beds = Beds::new(beds.grid, &self.individuals));
    }

    pub fn forget_beds(&mut self) {
        self.beds.fill(None);
    }

    /// Everyone's number, with neighbours together where that is known, which spares the cache.
    pub fn in_order(&self) -> Vec<usize> {
        self.beds.iter().flatten().next().map_or_else(|| (0..self.len()).collect(), |beds| beds.in_order().collect())
    }
}

/// Removes a row of a table that is stored flat, and puts the last row in its place.
#[inline]
pub fn swap_remove_row<T: Copy>(table: &mut Vec<T>, width: usize, row: usize) {
    if width > 0 {
        let last = table.len() - width;
        table.copy_within(last.., row * width);
        table.truncate(last);
    }
}

/// Everyone, in the order of their ids.
pub fn fields(graph: &Graph, populations: &[Population], time: f64) -> Fields {
    let mut keys: Vec<Key> = StateId::enumerate(populations)
        .flat_map(|(state, population)| (0..population.len()).map(move |index| Key { state, index }))
        .collect();
    let individual = |key: &Key| &populations[key.state].individuals[key.index];
    keys.sort_by_cached_key(|key| individual(key).id);
    let coordinates = (["x", "y"].into_iter().enumerate().take(graph.space.dimensions()))
        .map(|(axis, name)| (name.to_owned(), keys.iter().map(|key| individual(key).point[axis]).collect()));
    let traits = TraitId::enumerate(&graph.trait_names).map(|(name, title)| {
        let value = |key: &Key| {
            let population = &populations[key.state];
            let has = population.traits.iter().any(|own| own.name == name);
            if has { population.trait_at(key.index, name, time) } else { f64::NAN }
        };
        (title.clone(), keys.iter().map(value).collect())
    });
    Fields::Individuals(Individuals {
        states: keys.iter().map(|key| key.state.index() as u16).collect(),
        ids: keys.iter().map(|key| individual(key).id).collect(),
        parents: keys.iter().map(|key| individual(key).parent).collect(),
        columns: coordinates.chain(traits).collect(),
    })
}
