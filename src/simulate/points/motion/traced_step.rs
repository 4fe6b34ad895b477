//! The default step: each path is traced to the end of the step, among the surroundings at its start.
//!
//! The *surroundings* are whatever an individual's formulas read besides the time and its own traits: kernel sums,
//! totals and its place. At the end of the step they are read anew, among whoever is then alive. They correct each path
//! by the trapezoid rule, and start the next. So one pass over the population gives second order, even when events
//! change the drift.

use super::path::TraitPath;
use super::trace::{PathTracer, TraceRequest};
use super::tuning::{
    LEAST_SEGMENTS_WANTED, MOST_SEGMENTS, MOST_SEGMENTS_WANTED, SEGMENT_OVERRUN, SEGMENT_OVERRUN_WHEN_FULL,
    STIFF_DAMPING, STORE, STORE_PER_PATH,
};
use crate::error::Result;
use crate::graph::StateId;
use crate::simulate::engine::Stream;
use crate::simulate::points::individual::IndividualKey;
use crate::simulate::points::state::PointState;

impl PointState<'_> {
    /// Ends the current step, and starts the next.
    pub(super) fn next_traced_step(&mut self, rng: &mut Stream) -> Result<()> {
        let mut tracers = std::mem::take(&mut self.motion.tracers);
        let mut tables = std::mem::take(&mut self.motion.surroundings);

        // All surroundings are read before any path changes.
        for (state, tracer) in moving_states(&mut tracers) {
            self.read_surroundings(state, tracer, &mut tables[state]);
        }
        for (state, tracer) in moving_states(&mut tracers) {
            self.end_paths(state, tracer, &tables[state], rng);
        }

        self.motion.steps += 1;
        self.motion.end = self.choose_step_end().max(self.time.next_up());
        self.motion.is_cut_short = false;
        for (state, tracer) in moving_states(&mut tracers) {
            self.trace_state(state, tracer, &tables[state], rng)?;
        }

        let times = self.rest_of_step();
        let mut segments_per_path: f64 = 0.0;
        for (state, _) in moving_states(&mut tracers) {
            let population = &mut self.populations[state];
            population.measure_extent(times);
            let mean = population.segments.len() as f64 / population.paths.len().max(1) as f64;
            segments_per_path = segments_per_path.max(mean);
        }
        self.motion.tracers = tracers;
        self.motion.surroundings = tables;
        self.note_segments(segments_per_path)
    }

    /// Starts a newcomer on what is left of the step.
    pub(super) fn join_traced_step(&mut self, key: IndividualKey, rng: &mut Stream) -> Result<()> {
        let population = &self.populations[key.state];
        let is_store_full = population.segments.len() > STORE + STORE_PER_PATH * population.paths.len();
        // If nothing is known of how fast this state's events come, the step has to be chosen again.
        let needs_trial = self.motion.control.request_trial_if_new(key.state);
        if needs_trial || is_store_full {
            self.motion.cut_step(self.time);
        }

        let Some(mut tracer) = self.motion.tracers[key.state].take() else { return Ok(()) };
        // Between the ends of steps the table is not in use, so it serves for this one row.
        let mut surroundings = std::mem::take(&mut self.motion.surroundings[key.state]);
        let focal = self.focal(key);
        surroundings.clear();
        surroundings.extend(tracer.surroundings().iter().map(|&symbol| self.read(symbol, focal)));

        let request = TraceRequest {
            end: self.motion.end,
            most_segments: MOST_SEGMENTS,
            longest_step: self.longest_step(),
            is_newborn: true,
        };
        self.trace_individual(key, &mut tracer, &surroundings, request, rng)?;
        self.motion.tracers[key.state] = Some(tracer);
        self.motion.surroundings[key.state] = surroundings;
        Ok(())
    }

    /// The segments to aim at for each path.
    pub(super) fn segments_wanted(&self) -> usize {
        (STORE / self.size().max(1)).clamp(LEAST_SEGMENTS_WANTED, MOST_SEGMENTS_WANTED)
    }

    /// Fills a table with a row for each individual.
    fn read_surroundings(&mut self, state: StateId, tracer: &PathTracer, table: &mut Vec<f64>) {
        let symbols = tracer.surroundings();
        table.resize(symbols.len() * self.populations[state].len(), 0.0);
        if symbols.is_empty() {
            return;
        }
        for index in self.populations[state].in_spatial_order() {
            let focal = self.focal(IndividualKey { state, index });
            for (value, &symbol) in table[index * symbols.len()..].iter_mut().zip(symbols) {
                *value = self.read(symbol, focal);
            }
        }
    }

    /// Brings each path to rest at its value now, corrected for the new surroundings in `table`.
    fn end_paths(&mut self, state: StateId, tracer: &mut PathTracer, table: &[f64], rng: &mut Stream) {
        let now = self.time;
        let population = &mut self.populations[state];
        let width = tracer.surroundings().len();
        // A path's drift is known only where it was meant to end.
        let can_correct = tracer.is_coupled() && !self.motion.is_cut_short;

        let mut old_paths = Vec::new();
        for (index, paths) in population.paths.chunks_mut(population.traits.len()).enumerate() {
            old_paths.clear();
            old_paths.extend_from_slice(paths);
            for (path, declared) in paths.iter_mut().zip(population.traits) {
                let value = path.last_value(now, declared.range, &population.segments, rng);
                *path = TraitPath::still(value, now);
            }
            if can_correct {
                tracer.move_to(paths, &table[index * width..][..width]);
                for (column, (path, old)) in paths.iter_mut().zip(&old_paths).enumerate() {
                    if let Some(correction) = tracer.correction(column, old.drift, now - old.since) {
                        path.value = correction.value;
                        self.motion.control.is_stiff |= correction.damping > STIFF_DAMPING;
                    }
                }
            }
        }
        population.segments.clear();
    }

    fn trace_state(&mut self, state: StateId, tracer: &mut PathTracer, table: &[f64], rng: &mut Stream) -> Result<()> {
        let width = tracer.surroundings().len();
        let wanted = self.segments_wanted();
        for index in 0..self.populations[state].len() {
            // If most paths need many segments, the step is far too long, and the next path cuts it down.
            let population = &self.populations[state];
            let allowed_so_far = MOST_SEGMENTS + SEGMENT_OVERRUN * wanted * index * population.traits.len();
            let most_segments = if population.segments.len() > allowed_so_far {
                SEGMENT_OVERRUN_WHEN_FULL * wanted
            } else {
                MOST_SEGMENTS.min(SEGMENT_OVERRUN * wanted * population.len())
            };
            let request = TraceRequest {
                end: self.motion.end,
                most_segments,
                longest_step: self.longest_step(),
                is_newborn: self.motion.steps == 1,
            };
            let surroundings = &table[index * width..][..width];
            self.trace_individual(IndividualKey { state, index }, tracer, surroundings, request, rng)?;
        }
        Ok(())
    }

    /// The step is cut short for everyone if this one's paths do not reach its end.
    fn trace_individual(
        &mut self,
        key: IndividualKey,
        tracer: &mut PathTracer,
        surroundings: &[f64],
        request: TraceRequest,
        rng: &mut Stream,
    ) -> Result<()> {
        let population = &mut self.populations[key.state];
        let row = population.row(key.index);
        let paths = &mut population.paths[row];
        tracer.move_to(paths, surroundings);
        let traced = tracer.trace(paths, &mut population.segments, request, rng);
        let reached = traced.map_err(|bad| self.motion_error(key, bad))?;
        self.motion.cut_step(reached);
        Ok(())
    }
}

/// The states whose traits move.
fn moving_states(tracers: &mut [Option<PathTracer>]) -> impl Iterator<Item = (StateId, &mut PathTracer)> {
    StateId::all(tracers.len()).zip(tracers).filter_map(|(state, tracer)| Some((state, tracer.as_mut()?)))
}
