//! The default step: each path is traced to the end of the step among the surroundings at its start.
//!
//! At the end the surroundings are read anew, among whoever is then alive. They correct each path by the trapezoid
//! rule, and start the next. So one pass over the population gives second order, even when events change the drift.

use super::path::Path;
use super::population::Key;
use super::trace::{Leg, Tracer};
use super::world::World;
use crate::error::Result;
use crate::graph::StateId;
use crate::simulate::Stream;

/// The most segments in one path. One that needs more cuts the step short.
const MOST_SEGMENTS: usize = 4096;
/// The segments of a state that are kept at once, or a few for each individual if that is more.
const STORE: usize = 1 << 21;

impl World<'_> {
    /// Ends the current step, and starts the next.
    pub fn traced_step(&mut self, rng: &mut Stream) -> Result<()> {
        let mut tracers = std::mem::take(&mut self.motion.tracers);
        let mut tables = std::mem::take(&mut self.motion.surroundings);
        for (state, tracer) in moving(&mut tracers) {
            self.read_surroundings(state, tracer, &mut tables[state]);
        }
        for (state, tracer) in moving(&mut tracers) {
            self.land_all(state, tracer, &tables[state], rng);
        }
        self.motion.steps += 1;
        self.motion.end = self.choose_end().max(self.time.next_up());
        self.motion.is_cut_short = false;
        for (state, tracer) in moving(&mut tracers) {
            self.trace_all(state, tracer, &tables[state], rng)?;
        }
        let times = self.step_times();
        let mut segments: f64 = 0.0;
        for (state, _) in moving(&mut tracers) {
            let population = &mut self.populations[state];
            population.measure_extent(times);
            segments = segments.max(population.segments.len() as f64 / population.paths.len().max(1) as f64);
        }
        self.motion.tracers = tracers;
        self.motion.surroundings = tables;
        self.review_step(segments)
    }

    /// Starts a newcomer on what is left of the step.
    pub fn trace_newcomer(&mut self, key: Key, rng: &mut Stream) -> Result<()> {
        let population = &self.populations[key.state];
        let is_full = population.segments.len() > STORE + 16 * population.paths.len();
        // If nothing is known of how fast this state's events come, the step has to be chosen again.
        if !self.motion.control.has_seen(key.state) || is_full {
            self.cut_step(self.time);
        }
        let Some(mut tracer) = self.motion.tracers[key.state].take() else { return Ok(()) };
        let mut surroundings = std::mem::take(&mut self.motion.surroundings[key.state]);
        let focal = self.focal(key);
        surroundings.clear();
        surroundings.extend(tracer.surroundings().iter().map(|&symbol| self.read(symbol, focal)));
        self.trace(key, &mut tracer, &surroundings, self.leg(MOST_SEGMENTS, true), rng)?;
        self.motion.tracers[key.state] = Some(tracer);
        self.motion.surroundings[key.state] = surroundings;
        Ok(())
    }

    pub fn cut_step(&mut self, end: f64) {
        if end < self.motion.end {
            self.motion.end = end;
            self.motion.is_cut_short = true;
        }
    }

    /// Fills a table with a row for each individual.
    fn read_surroundings(&mut self, state: StateId, tracer: &Tracer, table: &mut Vec<f64>) {
        let symbols = tracer.surroundings();
        table.resize(symbols.len() * self.populations[state].len(), 0.0);
        if symbols.is_empty() {
            return;
        }
        for index in self.populations[state].in_order() {
            let focal = self.focal(Key { state, index });
            for (value, &symbol) in table[index * symbols.len()..].iter_mut().zip(symbols) {
                *value = self.read(symbol, focal);
            }
        }
    }

    /// Brings each path to rest at its value now.
    fn land_all(&mut self, state: StateId, tracer: &mut Tracer, table: &[f64], rng: &mut Stream) {
        let population = &mut self.populations[state];
        let (now, width) = (self.time, tracer.surroundings().len());
        // A path's drift is known only where it was meant to end.
        let corrects = tracer.is_coupled() && !self.motion.is_cut_short;
        let mut old = Vec::new();
        for (index, paths) in population.paths.chunks_mut(population.traits.len()).enumerate() {
            old.clear();
            old.extend_from_slice(paths);
            for (path, own) in paths.iter_mut().zip(population.traits) {
                *path = Path::still(path.last_value(now, own.ends(), &population.segments, rng), now);
            }
            if corrects {
                tracer.place(paths, &table[index * width..][..width]);
                for (slot, (path, old)) in paths.iter_mut().zip(&old).enumerate() {
                    self.motion.control.is_stiff |= tracer.correct(slot, old.drift, now - old.since, &mut path.value);
                }
            }
        }
        population.segments.clear();
    }

    fn trace_all(&mut self, state: StateId, tracer: &mut Tracer, table: &[f64], rng: &mut Stream) -> Result<()> {
        let (width, wanted) = (tracer.surroundings().len(), self.segments_wanted());
        for index in 0..self.populations[state].len() {
            // If most paths need many segments, the step is far too long, and the next path cuts it down.
            let population = &self.populations[state];
            let is_lavish = population.segments.len() > MOST_SEGMENTS + 4 * wanted * index * population.traits.len();
            let most = if is_lavish { 2 * wanted } else { MOST_SEGMENTS.min(4 * wanted * population.len()) };
            self.trace(
                Key { state, index },
                tracer,
                &table[index * width..][..width],
                self.leg(most, self.motion.steps == 1),
                rng,
            )?;
        }
        Ok(())
    }

    /// The segments to aim at for each path. More would loosen the bounds on rates, and fill memory.
    pub fn segments_wanted(&self) -> usize {
        (STORE / self.size().max(1)).clamp(4, 32)
    }

    fn leg(&self, most_segments: usize, is_first: bool) -> Leg {
        Leg { end: self.motion.end, most_segments, longest: self.longest_step(), is_first }
    }

    fn trace(&mut self, key: Key, tracer: &mut Tracer, surroundings: &[f64], leg: Leg, rng: &mut Stream) -> Result<()> {
        let population = &mut self.populations[key.state];
        let paths = &mut population.paths[key.index * population.traits.len()..][..population.traits.len()];
        tracer.place(paths, surroundings);
        match tracer.trace(paths, &mut population.segments, leg, rng) {
            Ok(reached) => self.cut_step(reached),
            Err(bad) => return Err(self.bad_motion(key, bad.slot, bad.is_noise, bad.value)),
        }
        Ok(())
    }
}

/// The states whose traits move.
fn moving(tracers: &mut [Option<Tracer>]) -> impl Iterator<Item = (StateId, &mut Tracer)> {
    tracers.iter_mut().enumerate().filter_map(|(state, tracer)| Some((StateId::new(state), tracer.as_mut()?)))
}
