//! A trajectory of the vector field, followed step by step for as long as need be, across thresholds and along them.

use super::vector_field::{JumpEntry, PhasePoint, SwitchCrossing, VectorField};
use crate::error::Result;
use crate::solve::time::{DenseOutput, Dynamics, Forcing, Integrator, Thresholds, Tolerance, shown};
use std::ops::Range;

/// An integrator needs an end. Each leg is this many times as long as the last, or as the fastest time scale.
const LEG_GROWTH: f64 = 1e6;

/// A solution from time 0, of equations that do not read the time.
pub struct Trajectory {
    /// Where it has got to.
    pub point: PhasePoint,
    /// The fastest rate of change at the start.
    pub fastest_rate: f64,
    integrator: Integrator,
    tolerance: f64,
    /// The time at which this leg began, and its length.
    began: f64,
    leg: f64,
    /// What cut the last step short.
    crossing: Option<SwitchCrossing>,
    /// The size below which each unknown needs no digits of its own, or none.
    pub floors: Vec<f64>,
}

/// The equations with each switch kept on its side.
struct SmoothPiece<'a> {
    field: &'a mut VectorField,
    point: &'a mut PhasePoint,
    crossing: &'a mut Option<SwitchCrossing>,
    floors: &'a [f64],
}

impl Dynamics for SmoothPiece<'_> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.point.set_unknowns(state);
        self.field.write_sliding_velocity(time, self.point, slope);
    }

    fn describe(&self, unknown: usize) -> String {
        self.field.names().swap_remove(unknown)
    }

    fn states(&self) -> Vec<Range<usize>> {
        self.field.unknowns_by_state().collect()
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

impl Thresholds for SmoothPiece<'_> {
    fn choose_sides(&mut self, time: f64, state: &mut [f64]) {
        let Some(crossing) = self.crossing.take() else { return };
        self.point.set_unknowns(state);
        for column in crossing.columns {
            self.field.cross(time, self.point, column);
        }
        self.field.end_impossible_slides(time, self.point);
        state.copy_from_slice(&self.point.values[..state.len()]);
    }

    fn first_crossing(&mut self, integrator: &dyn DenseOutput) -> Option<f64> {
        *self.crossing = self.field.first_crossing(self.point, integrator);
        self.crossing.as_ref().map(|crossing| crossing.time)
    }

    fn runs_out(&self, unknown: usize) -> bool {
        self.field.may_run_out(unknown)
    }

    fn stop_locating(&mut self) -> bool {
        false
    }
}

impl Trajectory {
    pub fn new(field: &mut VectorField, unknowns: &[f64], tolerance: f64) -> Self {
        let point = field.initial_point(0.0, unknowns.to_vec());
        let fastest_rate = fastest_turnover(field, &point);
        let leg = LEG_GROWTH / fastest_rate;
        let integrator = Integrator::new(unknowns.to_vec(), leg, Tolerance::new(tolerance), Forcing::default());
        Self { point, fastest_rate, integrator, tolerance, began: 0.0, leg, crossing: None, floors: Vec::new() }
    }

    pub fn unknowns(&self) -> &[f64] {
        &self.point.values[..self.integrator.state().len()]
    }

    pub fn time(&self) -> f64 {
        self.began + self.integrator.time()
    }

    /// The time at which the last step began.
    pub fn step_start(&self) -> f64 {
        self.began + self.integrator.step_start()
    }

    pub fn step(&mut self, field: &mut VectorField) -> Result<()> {
        if self.integrator.time() >= self.leg {
            self.began += self.leg;
            self.leg *= LEG_GROWTH;
            let tolerance = Tolerance::new(self.tolerance);
            self.integrator =
                Integrator::new(self.integrator.state().to_vec(), self.leg, tolerance, Forcing::default());
        }
        let outcome = self.integrator.step(&mut SmoothPiece {
            field,
            point: &mut self.point,
            crossing: &mut self.crossing,
            floors: &self.floors,
        });
        self.point = self.point_within(field, self.integrator.time());
        outcome
    }

    /// The state at a time within the last step.
    pub fn at(&self, field: &mut VectorField, time: f64) -> PhasePoint {
        self.point_within(field, time - self.began)
    }

    /// The same for a time that is counted from the start of this leg.
    fn point_within(&self, field: &mut VectorField, time: f64) -> PhasePoint {
        let mut point = self.point.clone();
        let unknowns = &mut point.values[..field.size()];
        self.integrator.interpolate(time, unknowns);
        for value in unknowns {
            *value = shown(value.max(0.0));
        }
        field.update_weights(0.0, &mut point);
        point
    }
}

/// The greatest rate at which any unknown is turned over, or 1 if nothing happens that has a time scale.
fn fastest_turnover(field: &mut VectorField, point: &PhasePoint) -> f64 {
    let linear = field.linearise(0.0, &point.values);
    let mut fastest = 0.0f64;
    for channel in &linear.stoichiometry.channels {
        let rate = &linear.rates[channel.source];
        for &JumpEntry { index: unknown, .. } in linear.stoichiometry.jump(channel) {
            let by_itself = rate.partials.iter().find(|partial| partial.column == unknown);
            let turnover = match point.values[unknown] {
                0.0 => by_itself.map_or(0.0, |partial| partial.gross),
                amount => rate.gross / amount,
            };
            if turnover.is_finite() {
                fastest = fastest.max(channel.weight * turnover);
            }
        }
    }
    if fastest > 0.0 { fastest } else { 1.0 }
}
