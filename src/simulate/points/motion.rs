//! Moving all traits on together, a step at a time.
//!
//! By default each path is `traced` within the step. The fixed step of `--dt` is here, and is the plain reference: an
//! Euler–Maruyama line that events read as they come. At its end the drift is found anew, among whoever is then alive;
//! it corrects the step by the trapezoid rule, and starts the next.

use super::path::Path;
use super::plan::{Kind, Plan};
use super::population::Key;
use super::step::StepControl;
use super::trace::Tracer;
use super::world::World;
use crate::error::{Error, Result};
use crate::expr::{Interval, Program, brief};
use crate::graph::{StateId, Symbol};
use crate::simulate::Stream;

#[derive(Clone)]
pub struct Motion {
    /// The end of the current step; never, if no trait moves.
    pub end: f64,
    pub steps: u64,
    pub control: StepControl,
    /// Whether it ends before the time that its paths were traced to.
    pub is_cut_short: bool,
    /// By state.
    pub tracers: Vec<Option<Tracer>>,
    pub surroundings: Vec<Vec<f64>>,
    programs: Vec<Option<Program<Symbol>>>,
    /// The drift and noise of each path of each state.
    found: Vec<Vec<[f64; 2]>>,
}

impl Motion {
    pub fn new(plan: &Plan) -> Self {
        Self {
            end: if plan.has_motion() { 0.0 } else { f64::INFINITY },
            steps: 0,
            control: StepControl::new(plan),
            is_cut_short: true,
            tracers: plan.kinds.iter().map(|kind| kind.tracer.clone()).collect(),
            surroundings: vec![Vec::new(); plan.kinds.len()],
            programs: plan.kinds.iter().map(|kind| kind.motion.clone()).collect(),
            found: vec![Vec::new(); plan.kinds.len()],
        }
    }
}

impl Kind<'_> {
    /// Sets some individuals' paths on their way, given the drift and noise of each.
    #[inline]
    fn launch(&self, paths: &mut [Path], found: &[[f64; 2]], end: f64, rng: &mut Stream) {
        let traits = self.traits.iter().zip(&self.absorbing).cycle();
        for ((path, &motion), (own, &absorbs)) in paths.iter_mut().zip(found).zip(traits) {
            path.launch(motion, end, own.ends(), absorbs, rng);
        }
    }
}

impl World<'_> {
    /// What is left of the step.
    pub fn step_times(&self) -> Interval {
        Interval::new(self.time, self.motion.end)
    }

    /// Ends the current step, and starts the next.
    pub fn step(&mut self, rng: &mut Stream) -> Result<()> {
        let Some(dt) = self.plan.options.dt else { return self.traced_step(rng) };
        let (mut found, now) = (std::mem::take(&mut self.motion.found), self.time);
        for (state, found) in
            self.plan.graph.state_ids().zip(&mut found).filter(|(state, _)| self.plan.kinds[*state].motion.is_some())
        {
            let traits = self.populations[state].traits.len();
            found.resize(self.populations[state].paths.len(), [0.0; 2]);
            for index in self.populations[state].in_order() {
                self.find_motion(Key { state, index }, &mut found[index * traits..][..traits])?;
            }
        }
        for (population, found) in self.populations.iter_mut().zip(&found) {
            let paths = population.paths.iter_mut().zip(population.traits.iter().cycle());
            paths.zip(found).for_each(|((path, own), [drift, _])| path.land(*drift, now, own.ends()));
        }
        self.motion.steps += 1;
        self.motion.end = (dt * self.motion.steps as f64).max(now.next_up());
        let times = self.step_times();
        for (state, found) in StateId::enumerate(&found).filter(|(_, found)| !found.is_empty()) {
            let (kind, population) = (&self.plan.kinds[state], &mut self.populations[state]);
            kind.launch(&mut population.paths, found, times.high, rng);
            population.measure_extent(times);
        }
        self.motion.found = found;
        Ok(())
    }

    /// Starts a newcomer on what is left of the step. Says whether its traits lie outside its state's extent so far.
    pub fn set_out(&mut self, key: Key, rng: &mut Stream) -> Result<bool> {
        let traits = self.populations[key.state].traits;
        let moves = self.motion.programs[key.state].is_some();
        if moves && self.plan.options.dt.is_none() {
            self.trace_newcomer(key, rng)?;
        } else if moves {
            let mut found = std::mem::take(&mut self.motion.found[key.state]);
            found.resize(found.len().max(traits.len()), [0.0; 2]);
            self.find_motion(key, &mut found[..traits.len()])?;
            let paths = &mut self.populations[key.state].paths[key.index * traits.len()..];
            self.plan.kinds[key.state].launch(paths, &found, self.motion.end, rng);
            self.motion.found[key.state] = found;
        }
        let times = self.step_times();
        Ok(self.populations[key.state].extend_over(key.index, times))
    }

    /// The drift and noise of each of an individual's traits, whatever they are.
    #[inline]
    pub fn read_motion(&mut self, key: Key, found: &mut [[f64; 2]]) {
        let Some(mut program) = self.motion.programs[key.state].take() else { return };
        let focal = self.focal(key);
        program.run(|&symbol| self.read(symbol, focal));
        for (slot, motion) in found.iter_mut().enumerate() {
            *motion = [program.output(2 * slot), program.output(2 * slot + 1)];
        }
        self.motion.programs[key.state] = Some(program);
    }

    #[inline]
    fn find_motion(&mut self, key: Key, found: &mut [[f64; 2]]) -> Result<()> {
        self.read_motion(key, found);
        match found.as_flattened().iter().position(|value| !value.is_finite()) {
            None => Ok(()),
            Some(bad) => Err(self.bad_motion(key, bad / 2, bad % 2 == 1, found.as_flattened()[bad])),
        }
    }

    #[cold]
    pub fn bad_motion(&mut self, key: Key, slot: usize, noise: bool, value: f64) -> Error {
        let (graph, own, focal) = (self.plan.graph, self.populations[key.state].traits[slot], self.focal(key));
        let (word, formula) = if noise { ("noise", &own.noise) } else { ("drift", &own.drift) };
        let read: Vec<String> = (formula.iter().flat_map(|formula| formula.variables()))
            .map(|symbol| format!("{} = {}", graph.name_of(symbol), brief(self.read(symbol, focal))))
            .collect();
        let read = if read.is_empty() { String::new() } else { format!("; it read {}", read.join(", ")) };
        let (origin, state, name) = (graph.cite(own.line), &graph.states[own.state], &graph.trait_names[own.name]);
        let (fault, time) = (if value.is_nan() { "NaN (not a number)" } else { "infinite" }, brief(self.time));
        Error::run(format!("{origin}: the {word} of the trait {state}.{name} is {fault} at t = {time}{read}"))
    }
}
