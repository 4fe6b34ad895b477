//! The step of a length that the user gives. It is the plain reference.
//!
//! Each path is an Euler–Maruyama line, which events read as they come. At the end of the step the drift is found anew,
//! among whoever is then alive. It corrects the step by the trapezoid rule, and starts the next.

use super::formulas::MotionValues;
use super::path::TraitPath;
use crate::error::Result;
use crate::graph::StateId;
use crate::simulate::engine::Stream;
use crate::simulate::points::individual::IndividualKey;
use crate::simulate::points::model::CompiledState;
use crate::simulate::points::state::PointState;

impl PointState<'_> {
    /// Ends the current step, and starts the next.
    pub(super) fn next_fixed_step(&mut self, dt: f64, rng: &mut Stream) -> Result<()> {
        let model = self.model;
        let now = self.time;
        let mut values = std::mem::take(&mut self.motion.values);

        // Every drift is read before any path changes.
        for (state, compiled) in StateId::enumerate(&model.states) {
            if compiled.motion.is_some() {
                self.find_all_motion(state, &mut values[state])?;
            }
        }
        for (population, values) in self.populations.iter_mut().zip(&values) {
            let traits = population.traits.iter().cycle();
            for ((path, value), declared) in population.paths.iter_mut().zip(values).zip(traits) {
                path.end_fixed_step(value.drift, now, declared.range);
            }
        }

        self.motion.steps += 1;
        self.motion.end = (dt * self.motion.steps as f64).max(now.next_up());
        let times = self.rest_of_step();
        for (state, values) in StateId::enumerate(&values) {
            if !values.is_empty() {
                let population = &mut self.populations[state];
                start_lines(&model.states[state], &mut population.paths, values, times.high, rng);
                population.measure_extent(times);
            }
        }
        self.motion.values = values;
        Ok(())
    }

    /// Starts a newcomer on what is left of the step.
    pub(super) fn join_fixed_step(&mut self, key: IndividualKey, rng: &mut Stream) -> Result<()> {
        // Between the ends of steps the table is not in use, so its first row serves.
        let columns = self.populations[key.state].traits.len();
        let mut values = std::mem::take(&mut self.motion.values[key.state]);
        values.resize(values.len().max(columns), MotionValues::default());
        self.find_motion(key, &mut values[..columns])?;

        let row = self.populations[key.state].row(key.index);
        let paths = &mut self.populations[key.state].paths[row];
        start_lines(&self.model.states[key.state], paths, &values, self.motion.end, rng);
        self.motion.values[key.state] = values;
        Ok(())
    }

    /// Fills a table with the drift and noise of each path of a state.
    fn find_all_motion(&mut self, state: StateId, values: &mut Vec<MotionValues>) -> Result<()> {
        values.resize(self.populations[state].paths.len(), MotionValues::default());
        for index in self.populations[state].in_spatial_order() {
            let row = self.populations[state].row(index);
            self.find_motion(IndividualKey { state, index }, &mut values[row])?;
        }
        Ok(())
    }

    /// The drift and noise of each of an individual's traits, which have to be finite.
    #[inline]
    fn find_motion(&mut self, key: IndividualKey, values: &mut [MotionValues]) -> Result<()> {
        self.read_motion(key, values);
        for (column, value) in values.iter().enumerate() {
            value.check_finite(column).map_err(|bad| self.motion_error(key, bad))?;
        }
        Ok(())
    }
}

/// Sets whole rows of paths on their way, given the drift and noise of each path.
#[inline]
fn start_lines(state: &CompiledState, paths: &mut [TraitPath], values: &[MotionValues], end: f64, rng: &mut Stream) {
    let columns = state.traits.iter().zip(&state.absorbing).cycle();
    for ((path, &value), (declared, &absorbing)) in paths.iter_mut().zip(values).zip(columns) {
        path.start_fixed_step(value, end, declared.range, absorbing, rng);
    }
}
