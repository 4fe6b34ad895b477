//! Following a trajectory until it comes to rest.

use super::tuning::{
    FADED, GAP_AT_REST, LAST_REST_TOLERANCES, LONGEST_TIME, OPEN_AT_REST, REST_TOLERANCES, STEPS_PER_LOOK,
    STILL_FALLING,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::newton::{BalanceEquations, Newton, relative_gap};
use crate::analysis::trajectory::Trajectory;
use crate::analysis::vector_field::{PhasePoint, VectorField};

pub struct TrajectoryEnd {
    /// Where the integration stopped, or the equilibrium at which it came to rest.
    pub point: PhasePoint,
    pub is_at_rest: bool,
    /// The greatest value of each unknown on the way.
    pub peaks: Vec<f64>,
}

/// Integrates until the solution is at rest, for at most so many `steps`.
pub fn settle(
    field: &mut VectorField,
    laws: &ConservationLaws,
    unknowns: &[f64],
    steps: usize,
    tolerance: f64,
) -> TrajectoryEnd {
    let mut trajectory = Trajectory::new(field, unknowns, tolerance);
    let mut peaks = unknowns.to_vec();
    for step in 0..steps {
        if step.is_multiple_of(STEPS_PER_LOOK)
            && let Some(point) = rest(field, laws, &trajectory, &peaks, REST_TOLERANCES * tolerance)
        {
            return TrajectoryEnd { point, is_at_rest: true, peaks };
        }
        if trajectory.step(field).is_err() || laws.any_above(trajectory.unknowns(), field.ceiling()) {
            break;
        }
        for (peak, &value) in peaks.iter_mut().zip(trajectory.unknowns()) {
            *peak = peak.max(value);
        }
        if trajectory.time() * trajectory.fastest_rate > LONGEST_TIME {
            break;
        }
    }
    let rest = rest(field, laws, &trajectory, &peaks, LAST_REST_TOLERANCES * tolerance);
    TrajectoryEnd { is_at_rest: rest.is_some(), point: rest.unwrap_or(trajectory.point), peaks }
}

/// The equilibrium at which a trajectory has arrived, if its equations balance to this share.
fn rest(
    field: &mut VectorField,
    laws: &ConservationLaws,
    trajectory: &Trajectory,
    peaks: &[f64],
    share: f64,
) -> Option<PhasePoint> {
    let mut point = trajectory.point.clone();
    let velocity = field.velocity(&point.values);
    for &unknown in &laws.kept {
        let value = &mut point.values[unknown];
        if *value < FADED * peaks[unknown] && velocity[unknown] * trajectory.time() < -STILL_FALLING * *value {
            *value = 0.0;
        }
    }
    field.update_weights(0.0, &mut point);
    let balance = BalanceEquations::at(field, laws, &point);
    if balance.imbalance() > share {
        return None;
    }

    // On a continuum, Newton's method must not wander off along it.
    let open = balance.open_columns(&point, OPEN_AT_REST * share);
    let mut nearby_root = |newton: Newton| {
        let root = newton.find(field, laws, point.clone())?;
        (relative_gap(laws, &root, &point) < GAP_AT_REST * share).then_some(root)
    };
    nearby_root(Newton::pinning(&open)).or_else(|| nearby_root(Newton::default()))
}
