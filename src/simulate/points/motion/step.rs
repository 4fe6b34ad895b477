//! What the rest of the engine asks of a step, whichever kind it is, and what the two kinds share.

use super::formulas::{BadMotion, DriftOrNoise, MotionValues, drift_output, noise_output};
use crate::error::{Error, Result};
use crate::expr::Interval;
use crate::simulate::engine::Stream;
use crate::simulate::points::error::PointError;
use crate::simulate::points::individual::IndividualKey;
use crate::simulate::points::state::PointState;

impl PointState<'_> {
    /// The times that are left of the step.
    pub fn rest_of_step(&self) -> Interval {
        Interval::new(self.time, self.motion.end)
    }

    /// Ends the current step, and starts the next.
    pub fn next_step(&mut self, rng: &mut Stream) -> Result<()> {
        match self.model.options.dt {
            Some(dt) => self.next_fixed_step(dt, rng),
            None => self.next_traced_step(rng),
        }
    }

    /// Starts a newcomer on what is left of the step. Says whether its traits lie outside its state's extent so far.
    pub fn start_paths(&mut self, key: IndividualKey, rng: &mut Stream) -> Result<bool> {
        if self.motion.programs[key.state].is_some() {
            match self.model.options.dt {
                Some(_) => self.join_fixed_step(key, rng)?,
                None => self.join_traced_step(key, rng)?,
            }
        }
        let times = self.rest_of_step();
        Ok(self.populations[key.state].widen_extent(key.index, times))
    }

    /// Fills `values` with the drift and noise of each of an individual's traits, finite or not.
    #[inline]
    pub(super) fn read_motion(&mut self, key: IndividualKey, values: &mut [MotionValues]) {
        // The program is taken out for a moment, as reading a kernel sum borrows the whole replicate.
        let Some(mut program) = self.motion.programs[key.state].take() else { return };
        let focal = self.focal(key);
        program.run(|&symbol| self.read(symbol, focal));
        for (column, value) in values.iter_mut().enumerate() {
            value.drift = program.output(drift_output(column));
            value.noise = program.output(noise_output(column));
        }
        self.motion.programs[key.state] = Some(program);
    }

    #[cold]
    pub(super) fn motion_error(&mut self, key: IndividualKey, bad: BadMotion) -> Error {
        let graph = self.model.graph;
        let declared = self.populations[key.state].traits[bad.column];
        let (part, formula) = match bad.part {
            DriftOrNoise::Drift => ("drift", &declared.drift),
            DriftOrNoise::Noise => ("noise", &declared.noise),
        };
        let focal = self.focal(key);
        let symbols = formula.as_ref().map_or(Vec::new(), |formula| formula.variables());
        let inputs = symbols.into_iter().map(|symbol| (graph.name_of(symbol), self.read(symbol, focal))).collect();
        Error::from(PointError::NonFiniteMotion {
            origin: graph.cite(declared.line),
            part,
            state: graph.states[declared.state].clone(),
            name: graph.trait_names[declared.name].clone(),
            value: bad.value,
            time: self.time,
            inputs,
        })
    }
}
