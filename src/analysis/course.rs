//! A solution that is followed step by step, for as long as need be, across thresholds and along them.

use super::crossing::Crossing;
use super::flow::{Flow, Phase};
use crate::error::Result;
use crate::solve::time::{DenseOutput, Dynamics, Forcing, Integrator, Thresholds, Tolerance, shown};
use std::ops::Range;

/// An integrator needs an end. Each leg is this many times as long as the last, or as the fastest time scale.
const LEG: f64 = 1e6;

pub struct Course {
    /// Where it has got to.
    pub phase: Phase,
    /// The fastest rate of change at the start.
    pub pace: f64,
    integrator: Integrator,
    tolerance: f64,
    /// The time at which this leg began, and its length.
    began: f64,
    leg: f64,
    /// What cut the last step short.
    crossing: Option<Crossing>,
    /// The size below which each unknown needs no digits of its own, or none.
    pub floors: Vec<f64>,
}

/// The equations with each switch kept on its side.
struct OneSided<'a> {
    flow: &'a mut Flow,
    phase: &'a mut Phase,
    crossing: &'a mut Option<Crossing>,
    floors: &'a [f64],
}

impl Dynamics for OneSided<'_> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.phase.values[..state.len()].copy_from_slice(state);
        self.flow.sliding_slopes(time, self.phase, slope);
    }

    fn describe(&self, unknown: usize) -> String {
        self.flow.names().swap_remove(unknown)
    }

    fn states(&self) -> Vec<Range<usize>> {
        let places = self.flow.places();
        (0..self.flow.size()).step_by(places).map(|first| first..first + places).collect()
    }

    fn has_floors(&self) -> bool {
        !self.floors.is_empty()
    }

    fn floors(&mut self, _state: &[f64], floors: &mut [f64]) {
        floors.copy_from_slice(self.floors);
    }

    fn thresholds(&mut self) -> Option<&mut dyn Thresholds> {
        Some(self)
    }
}

impl Thresholds for OneSided<'_> {
    fn choose_sides(&mut self, time: f64, state: &mut [f64]) {
        let Some(crossing) = self.crossing.take() else { return };
        self.phase.values[..state.len()].copy_from_slice(state);
        for column in crossing.columns {
            self.flow.cross(time, self.phase, column);
        }
        self.flow.end_lost_slides(time, self.phase);
        state.copy_from_slice(&self.phase.values[..state.len()]);
    }

    fn first_crossing(&mut self, integrator: &dyn DenseOutput) -> Option<f64> {
        *self.crossing = self.flow.first_crossing(self.phase, integrator);
        self.crossing.as_ref().map(|crossing| crossing.time)
    }

    fn runs_out(&self, unknown: usize) -> bool {
        self.flow.may_run_out(unknown)
    }

    fn stop_locating(&mut self) -> bool {
        false
    }
}

impl Course {
    pub fn new(flow: &mut Flow, unknowns: &[f64], tolerance: f64) -> Self {
        let phase = flow.departure(0.0, unknowns.to_vec());
        let pace = pace(flow, &phase);
        let leg = LEG / pace;
        let integrator = Integrator::new(unknowns.to_vec(), leg, Tolerance::new(tolerance), Forcing::default());
        Self { phase, pace, integrator, tolerance, began: 0.0, leg, crossing: None, floors: Vec::new() }
    }

    pub fn unknowns(&self) -> &[f64] {
        &self.phase.values[..self.integrator.state().len()]
    }

    pub fn time(&self) -> f64 {
        self.span()[1]
    }

    /// The two ends of the last step.
    pub fn span(&self) -> [f64; 2] {
        [self.integrator.step_start(), self.integrator.time()].map(|time| self.began + time)
    }

    pub fn step(&mut self, flow: &mut Flow) -> Result<()> {
        if self.integrator.time() >= self.leg {
            self.began += self.leg;
            self.leg *= LEG;
            let tolerance = Tolerance::new(self.tolerance);
            self.integrator =
                Integrator::new(self.integrator.state().to_vec(), self.leg, tolerance, Forcing::default());
        }
        let outcome = self.integrator.step(&mut OneSided {
            flow,
            phase: &mut self.phase,
            crossing: &mut self.crossing,
            floors: &self.floors,
        });
        self.phase = self.phase_within(flow, self.integrator.time());
        outcome
    }

    /// The state at a time within the last step.
    pub fn at(&self, flow: &mut Flow, time: f64) -> Phase {
        self.phase_within(flow, time - self.began)
    }

    fn phase_within(&self, flow: &mut Flow, time: f64) -> Phase {
        let mut phase = self.phase.clone();
        let unknowns = &mut phase.values[..flow.size()];
        self.integrator.interpolate(time, unknowns);
        for value in unknowns {
            *value = shown(value.max(0.0));
        }
        flow.hold(0.0, &mut phase);
        phase
    }
}

/// The greatest rate at which any unknown is turned over, or 1 if nothing happens that has a time scale.
fn pace(flow: &mut Flow, phase: &Phase) -> f64 {
    let linear = flow.linearise(0.0, &phase.values);
    let mut fastest = 0.0f64;
    for channel in &linear.stoichiometry.channels {
        let rate = &linear.rates[channel.source];
        for &(unknown, _) in linear.stoichiometry.jump(channel) {
            let own_slope = rate.partials.iter().find(|partial| partial.column == unknown);
            let turnover = match phase.values[unknown] {
                0.0 => own_slope.map_or(0.0, |partial| partial.gross),
                amount => rate.gross / amount,
            };
            if turnover.is_finite() {
                fastest = fastest.max(channel.weight * turnover);
            }
        }
    }
    if fastest > 0.0 { fastest } else { 1.0 }
}
