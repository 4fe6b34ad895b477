//! The individuals of one state: who is alive, where, and with what traits.
//!
//! They are numbered from 0 with no gaps, so when one is removed the last takes its number. The table of paths and
//! every cell list follow that numbering.

use super::cells::grid::{GridId, PointGrid};
use super::cells::list::CellList;
use super::individual::{Individual, IndividualKey};
use super::motion::path::{PathSegment, TraitPath};
use crate::expr::{Interval, prefetch};
use crate::graph::{Graph, StateId, Trait, TraitId};
use crate::results::{Fields, Individuals};
use crate::space::AXIS_NAMES;
use std::ops::Range;

#[derive(Clone)]
pub struct Population<'m> {
    /// By column.
    pub traits: &'m [&'m Trait],
    pub individuals: Vec<Individual>,
    /// A flat table, with a row for each individual and a column for each trait.
    pub paths: Vec<TraitPath>,
    /// Those of all the paths that have been traced in this step.
    pub segments: Vec<PathSegment>,
    /// By column, a range that holds everyone's trait until the end of the step; none in an empty population.
    pub extent: Vec<Option<Interval>>,
    /// By grid, made when first needed.
    cell_lists: Vec<Option<CellList<'m>>>,
}

impl<'m> Population<'m> {
    pub fn new(traits: &'m [&'m Trait], grids: usize) -> Self {
        Self {
            traits,
            individuals: Vec::new(),
            paths: Vec::new(),
            segments: Vec::new(),
            extent: vec![None; traits.len()],
            cell_lists: vec![None; grids],
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.individuals.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.individuals.is_empty()
    }

    /// Where this state keeps the trait of that name.
    #[inline]
    pub fn column(&self, name: TraitId) -> usize {
        self.traits.iter().position(|declared| declared.name == name).unwrap_or(0)
    }

    /// Where an individual's paths are in [`Self::paths`].
    #[inline]
    pub fn row(&self, index: usize) -> Range<usize> {
        index * self.traits.len()..(index + 1) * self.traits.len()
    }

    #[inline]
    pub fn path(&self, index: usize, column: usize) -> &TraitPath {
        &self.paths[index * self.traits.len() + column]
    }

    #[inline]
    pub fn trait_at(&self, index: usize, name: TraitId, time: f64) -> f64 {
        let column = self.column(name);
        self.path(index, column).at(time, self.traits[column].range, &self.segments)
    }

    /// A range that holds an individual's trait over these times.
    #[inline]
    pub fn trait_over(&self, index: usize, name: TraitId, times: Interval) -> Interval {
        let column = self.column(name);
        self.path(index, column).over(times, self.traits[column].range, &self.segments)
    }

    /// Widens the extent to hold one individual over these times, and says whether it had to.
    #[inline]
    pub fn widen_extent(&mut self, index: usize, times: Interval) -> bool {
        let mut is_wider = false;
        for column in 0..self.traits.len() {
            let values = self.path(index, column).over(times, self.traits[column].range, &self.segments);
            let extent = Some(self.extent[column].map_or(values, |extent| extent.hull(values)));
            is_wider |= self.extent[column] != extent;
            self.extent[column] = extent;
        }
        is_wider
    }

    /// Fits the extent to those who are alive.
    pub fn measure_extent(&mut self, times: Interval) {
        if self.traits.is_empty() {
            return;
        }
        self.extent.fill(None);
        for index in 0..self.len() {
            self.widen_extent(index, times);
        }
    }

    /// Adds an individual whose traits stand still for now.
    #[inline]
    pub fn push(&mut self, individual: Individual, traits: &[f64], time: f64) {
        self.individuals.push(individual);
        self.paths.extend(traits.iter().map(|&value| TraitPath::still(value, time)));
        for list in self.cell_lists.iter_mut().flatten() {
            list.push(individual.point);
            if list.needs_rebuilding() {
                *list = CellList::new(list.grid, &self.individuals);
            }
        }
    }

    /// The last individual takes the number of the one removed.
    #[inline]
    pub fn swap_remove(&mut self, index: usize) {
        self.individuals.swap_remove(index);
        swap_remove_row(&mut self.paths, self.traits.len(), index);
        for list in self.cell_lists.iter_mut().flatten() {
            list.swap_remove(index);
        }
    }

    /// Starts to fetch what an event would read of an individual.
    #[inline]
    pub fn prefetch_individual(&self, index: usize) {
        prefetch(&self.individuals[index]);
        for list in self.cell_lists.iter().flatten() {
            prefetch(list.slot(index));
        }
    }

    /// Starts to fetch the buckets that it is in, which are known once [`Self::prefetch_individual`] is done.
    #[inline]
    pub fn prefetch_buckets(&self, index: usize) {
        for list in self.cell_lists.iter().flatten() {
            list.prefetch_bucket(list.slot(index).bucket);
        }
    }

    /// Makes the cell list on a grid, if there is none yet. From then on it is kept current.
    #[inline]
    pub fn ensure_cell_list(&mut self, grids: &'m [PointGrid], grid: GridId) -> &mut CellList<'m> {
        self.cell_lists[grid].get_or_insert_with(|| CellList::new(&grids[grid], &self.individuals))
    }

    #[inline]
    pub fn cell_list(&self, grid: GridId) -> &CellList<'m> {
        self.cell_lists[grid].as_ref().expect("a cell list is made before it is searched")
    }

    pub fn drop_cell_lists(&mut self) {
        self.cell_lists.fill(None);
    }

    /// Everyone's number, with neighbours together where that is known, which spares the cache.
    pub fn in_spatial_order(&self) -> Vec<usize> {
        match self.cell_lists.iter().flatten().next() {
            Some(list) => list.in_spatial_order().collect(),
            None => (0..self.len()).collect(),
        }
    }

    /// Numbers everyone anew, so that neighbours lie together in memory.
    pub fn sort_spatially(&mut self) {
        let order = self.in_spatial_order();
        self.individuals = order.iter().map(|&index| self.individuals[index]).collect();
        self.paths = order.iter().flat_map(|&index| &self.paths[self.row(index)]).copied().collect();
        for list in self.cell_lists.iter_mut().flatten() {
            *list = CellList::new(list.grid, &self.individuals);
        }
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

/// Everyone, in the order of their ids. A trait is NaN for those whose state lacks it.
pub fn list_individuals(graph: &Graph, populations: &[Population], time: f64) -> Fields {
    let mut keys = Vec::new();
    for (state, population) in StateId::enumerate(populations) {
        keys.extend((0..population.len()).map(|index| IndividualKey { state, index }));
    }
    let individual = |key: &IndividualKey| &populations[key.state].individuals[key.index];
    keys.sort_by_cached_key(|key| individual(key).id);

    let mut columns = Vec::new();
    for (axis, title) in AXIS_NAMES.into_iter().enumerate().take(graph.space.dimensions()) {
        columns.push((title.to_owned(), keys.iter().map(|key| individual(key).point[axis]).collect()));
    }
    for (name, title) in TraitId::enumerate(&graph.trait_names) {
        let value = |key: &IndividualKey| {
            let population = &populations[key.state];
            let has_trait = population.traits.iter().any(|declared| declared.name == name);
            if has_trait { population.trait_at(key.index, name, time) } else { f64::NAN }
        };
        columns.push((title.clone(), keys.iter().map(value).collect()));
    }

    Fields::Individuals(Individuals {
        states: keys.iter().map(|key| key.state.index() as u16).collect(),
        ids: keys.iter().map(|key| individual(key).id).collect(),
        parents: keys.iter().map(|key| individual(key).parent).collect(),
        columns,
    })
}
