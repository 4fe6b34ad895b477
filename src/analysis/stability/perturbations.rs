//! Small perturbations of an equilibrium, and the rate at which the equations themselves make them grow.
//!
//! Near a kink, or where two sexes meet at 0, the equations are homogeneous but not linear. Perturbations then grow at
//! a rate that no Jacobian gives. It is measured as a Lyapunov exponent is, by scaling them back again and again
//! (Benettin and others 1980).

use super::jacobian::ReducedJacobian;
use super::tuning::{
    DIVERGING_RATE, FADED_PART, FEW_PEAKS, LAGGING_PART, LASTING_JUMP, LEAST_JUMP, MATCHING_EIGENVALUE,
    MOST_SINGLED_OUT, MOST_TRANSIENT_STAGES, OF_ABSENT, OF_PRESENT, PerturbationTuning, SHARE_OF_OTHERS,
    SIGNIFICANT_CHANGE_OF_PEAKS, SIGNIFICANT_STAGES, STAGE_FACTOR, STAGES, STEPS_PER_BRIEF_STAGE, STEPS_PER_STAGE,
    UNCHANGED_COMBINATION, UNKNOWNS_AT_FULL_STEPS, WIDE_AMPLITUDE,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::{Eigenvalue, ReducedBasis};
use crate::analysis::trajectory::Trajectory;
use crate::analysis::vector_field::{Differentiated, Linearisation, PhasePoint, VectorField};
use crate::graph::{StateId, TransitionId};

/// How far a perturbation had grown by some time.
#[derive(Clone, Copy, Default)]
struct LogGrowth {
    time: f64,
    logarithm: f64,
}

impl LogGrowth {
    /// The mean rate, or 0 if the logarithm changed by less than is `significant`.
    fn rate_until(self, later: Self, significant: f64) -> f64 {
        let change = later.logarithm - self.logarithm;
        if change.abs() > significant { change / (later.time - self.time) } else { 0.0 }
    }
}

/// How long a perturbation is followed.
#[derive(Clone, Copy, PartialEq)]
enum StageLength {
    Brief,
    /// Long enough to hold whole turns, so that its peaks can be compared.
    Full,
}

/// What a stage did to the length of a perturbation.
struct Stage {
    /// By how much it had grown at the end, and at most.
    factor: f64,
    peak: f64,
    /// Whether it has to be scaled back before it is followed further.
    needs_restart: bool,
}

/// A number with its gross size.
struct WithGross {
    value: f64,
    gross: f64,
}

/// The perturbations of some of an equilibrium's unknowns that keep the conservation laws.
pub struct Perturbations<'a> {
    tuning: PerturbationTuning,
    laws: &'a ConservationLaws,
    solved_laws: ReducedBasis,
    point: &'a PhasePoint,
    /// The unknowns that are perturbed, and what each unknown's change is measured in.
    unknowns: Vec<usize>,
    units: Vec<f64>,
}

impl<'a> Perturbations<'a> {
    pub fn of_present(laws: &'a ConservationLaws, point: &'a PhasePoint, present: &[usize]) -> Self {
        let unknowns = present.iter().copied().filter(|&unknown| point.values[unknown] > 0.0).collect();
        Self::new(OF_PRESENT, laws, point, unknowns, &point.values)
    }

    pub fn of_absent(
        field: &VectorField,
        laws: &'a ConservationLaws,
        point: &'a PhasePoint,
        absent: &[usize],
        sizes: &[f64],
    ) -> Self {
        let unknowns = absent.iter().copied().filter(|&unknown| !laws.forbids(unknown, &field.data.start)).collect();
        Self::new(OF_ABSENT, laws, point, unknowns, sizes)
    }

    fn new(
        tuning: PerturbationTuning,
        laws: &'a ConservationLaws,
        point: &'a PhasePoint,
        unknowns: Vec<usize>,
        sizes: &[f64],
    ) -> Self {
        let mut units = vec![0.0; laws.size()];
        for &unknown in &unknowns {
            units[unknown] = sizes[unknown];
        }
        Self { tuning, laws, solved_laws: laws.solved_at(&point.values), point, unknowns, units }
    }

    /// Whether the laws leave nothing to perturb.
    pub fn is_empty(&self) -> bool {
        self.unknowns.iter().all(|&unknown| self.solved_laws.has_pivot(unknown))
    }

    /// Whether they change a combination of the unknowns.
    pub fn moves(&self, combination: &[f64]) -> bool {
        let change = self.generic_change(0, 1.0);
        let terms = || self.unknowns.iter().map(|&unknown| change[unknown] * combination[unknown]);
        terms().sum::<f64>().abs() > UNCHANGED_COMBINATION * terms().map(f64::abs).sum::<f64>()
    }

    /// A change within the laws, given each unknown's share of its unit.
    fn change(&self, share: impl Fn(usize) -> f64) -> Vec<f64> {
        let change = self.units.iter().enumerate().map(|(unknown, unit)| unit * share(unknown)).collect();
        self.solved_laws.completed(change)
    }

    /// One of several changes with a little of everything in them. The shares lie between 0.2 and 1, and the numbers
    /// that make them are arbitrary, so that they follow no pattern of a model's.
    fn generic_change(&self, pattern: u32, sign: f64) -> Vec<f64> {
        let frequency = 2.3 + 1.9 * f64::from(pattern);
        self.change(|unknown| sign * (0.6 + 0.4 * (frequency * (unknown as f64 + 0.4)).sin()))
    }

    /// The greatest share of its unit by which an unknown changes.
    fn length(&self, change: &[f64]) -> f64 {
        self.unknowns.iter().map(|&unknown| change[unknown].abs() / self.units[unknown]).fold(0.0, f64::max)
    }

    /// The state at the end of a change that is cut to this `length`, with the switches as they were.
    fn displaced(&self, change: &[f64], length: f64) -> Vec<f64> {
        let factor = length / self.length(change);
        let mut values = self.point.values.clone();
        for (value, change) in values.iter_mut().zip(change) {
            *value = (*value + factor * change).max(0.0);
        }
        values
    }

    /// The unknowns after a perturbation of this `sign` and `length` that has a little of everything in it.
    pub fn nudged(&self, sign: f64, length: f64) -> Vec<f64> {
        let mut values = self.displaced(&self.generic_change(0, sign), length);
        values.truncate(self.units.len());
        values
    }

    /// A transition whose rate, or its derivative, does not tend to what it is at the equilibrium.
    pub fn kink(&self, field: &mut VectorField, linear: &Linearisation) -> Option<TransitionId> {
        if self.is_empty() {
            return None;
        }
        let backwards = if self.tuning.may_fall { -1.0 } else { 1.0 };
        for (pattern, sign) in [(0, 1.0), (1, 1.0), (0, backwards)] {
            let change = self.generic_change(pattern, sign);
            let near = field.linearise(0.0, &self.displaced(&change, self.tuning.near));
            let nearer = field.linearise(0.0, &self.displaced(&change, self.tuning.nearer));
            let slope = |rate: &Differentiated| self.slope_along(&change, rate);
            let value = |rate: &Differentiated| WithGross { value: rate.value, gross: rate.gross };

            for channels in linear.stoichiometry.channels.chunk_by(|a, b| a.source == b.source) {
                let source = channels[0].source;
                let rates = [&linear.rates[source], &nearer.rates[source], &near.rates[source]];
                if jumps(rates.map(slope)) || jumps(rates.map(value)) {
                    return Some(field.transition_of(source));
                }
            }
        }
        None
    }

    /// The derivative of a rate along a change of the unknowns that are perturbed.
    fn slope_along(&self, change: &[f64], rate: &Differentiated) -> WithGross {
        let moved = |unknown: usize| if self.units[unknown] > 0.0 { change[unknown] } else { 0.0 };
        let partials = || rate.partials.iter().filter(|partial| partial.column < change.len());
        WithGross {
            value: partials().map(|partial| partial.value * moved(partial.column)).sum(),
            gross: partials().map(|partial| partial.gross * moved(partial.column).abs()).sum(),
        }
    }

    /// Changes of many shapes: of everything, of one state, and of all but one.
    fn shapes(&self, field: &VectorField) -> Vec<Vec<f64>> {
        let mut states: Vec<StateId> = self.unknowns.iter().map(|&unknown| field.state_of(unknown)).collect();
        states.dedup();
        let mut changes = vec![self.generic_change(0, 1.0), self.generic_change(1, 1.0)];
        if states.len() > 1 {
            for &state in states.iter().take(MOST_SINGLED_OUT) {
                changes.push(self.change(|unknown| f64::from(field.state_of(unknown) == state).max(SHARE_OF_OTHERS)));
                if states.len() > 2 {
                    changes
                        .push(self.change(|unknown| f64::from(field.state_of(unknown) != state).max(SHARE_OF_OTHERS)));
                }
            }
        }
        if self.tuning.may_fall {
            let opposites: Vec<Vec<f64>> = changes.iter().map(|change| change.iter().map(|by| -by).collect()).collect();
            changes.extend(opposites);
        }
        changes
    }

    /// The greatest rate of growth over perturbations of many shapes.
    pub fn growth(&self, field: &mut VectorField) -> Eigenvalue {
        let mut fastest = f64::NEG_INFINITY;
        let mut shape = Vec::new();
        for mut change in self.shapes(field) {
            let is_possible = change.iter().zip(&self.point.values).all(|(&by, &value)| by >= 0.0 || value > 0.0);
            if !is_possible || self.length(&change) == 0.0 {
                continue;
            }
            let growth = self.follow(field, &mut change, self.tuning.amplitude, StageLength::Full);
            // About a threshold a perturbation may circle ever faster as it shrinks, so that only a wide one is seen
            // to.
            if growth == 0.0 && self.tuning.may_fall && !self.point.sliding.is_empty() {
                return Eigenvalue::real(
                    self.follow(field, &mut change, WIDE_AMPLITUDE, StageLength::Full).max(fastest),
                );
            }
            if growth > fastest {
                fastest = growth;
                shape = change;
            }
        }
        if fastest.is_normal() { self.refined(field, fastest, shape) } else { Eigenvalue::real(fastest) }
    }

    /// The rate of growth of one perturbation that has a little of everything in it, from a short integration.
    pub fn sample_growth(&self, field: &mut VectorField) -> f64 {
        let mut change = self.generic_change(0, 1.0);
        self.follow(field, &mut change, self.tuning.amplitude, StageLength::Brief)
    }

    /// The limit of a rate of `growth` as its perturbation shrinks.
    fn refined(&self, field: &mut VectorField, growth: f64, change: Vec<f64>) -> Eigenvalue {
        // A rate that rises as the perturbation shrinks has no limit, as under a square root or at a jump.
        let nearer = self.follow(field, &mut change.clone(), self.tuning.amplitude / STAGE_FACTOR, StageLength::Full);
        if nearer / growth > DIVERGING_RATE {
            return Eigenvalue::real(growth * f64::INFINITY);
        }

        // A perturbation that keeps its shape is an eigenvector of the Jacobian on its own side, which gives more
        // digits.
        let mut unknowns = self.displaced(&change, self.tuning.nearer);
        unknowns.truncate(field.size());
        let point = field.point_at(0.0, unknowns);
        let linear = field.linearise(0.0, &point.values);
        let jacobian = ReducedJacobian::new(&linear, &self.laws.conserved, &point, &self.unknowns, &[]);
        let values = jacobian.and_then(|jacobian| jacobian.spectrum().ok()).unwrap_or_default().values;
        let miss = |value: &Eigenvalue| (value.re - growth).abs();
        let nearest = values.into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b)));
        nearest.filter(|value| miss(value) < MATCHING_EIGENVALUE * growth.abs()).unwrap_or(Eigenvalue::real(growth))
    }

    /// The trajectory from a change that is cut to this `amplitude`.
    fn start(&self, field: &mut VectorField, change: &[f64], amplitude: f64) -> Trajectory {
        let unknowns = &self.displaced(change, amplitude)[..field.size()];
        let mut trajectory = Trajectory::new(field, unknowns, self.tuning.tolerance);
        trajectory.floors = self.units.iter().map(|unit| FADED_PART * amplitude * unit).collect();
        trajectory
    }

    /// The mean rate of growth over the later stages, or 0 if none is to be seen. The `change` ends in its last shape.
    fn follow(&self, field: &mut VectorField, change: &mut Vec<f64>, amplitude: f64, length: StageLength) -> f64 {
        let steps = if length == StageLength::Full { STEPS_PER_STAGE } else { STEPS_PER_BRIEF_STAGE };
        let steps = steps / field.size().div_ceil(UNKNOWNS_AT_FULL_STEPS);
        let mut trajectory = self.start(field, change, amplitude);
        // The growth along the trajectories before this one, at the end of each stage, and at the peaks of this one.
        let mut earlier = LogGrowth::default();
        let mut ends = Vec::new();
        let mut peaks = Vec::new();
        let mut last_rate = f64::NAN;
        let mut transient_stages = 0;
        let mut first_shape = change.clone();
        while ends.len() < STAGES {
            let Stage { factor, peak, needs_restart } = self.stage(field, &mut trajectory, change, amplitude, steps);
            // It came back in a finite time.
            if factor * amplitude < self.tuning.returned || factor == 0.0 {
                return f64::NEG_INFINITY;
            }

            let time = earlier.time + trajectory.time();
            let end = LogGrowth { time, logarithm: earlier.logarithm + factor.ln() };
            ends.push(end);
            if !needs_restart {
                peaks.push(LogGrowth { time, logarithm: earlier.logarithm + peak.ln() });
                continue;
            }
            let rate = factor.ln() / trajectory.time();
            if factor.ln().abs() > 1.0 && self.agree(rate, last_rate) {
                let is_final = length == StageLength::Brief || transient_stages == MOST_TRANSIENT_STAGES;
                if is_final || self.lasts(field, rate, self.limit_shape(&first_shape, change), amplitude, steps) {
                    return rate;
                }
                // The rate rests on a part that is being left behind, so what counts is what comes after it.
                transient_stages += 1;
                ends.clear();
            }
            first_shape.clone_from(change);
            last_rate = rate;
            earlier = end;
            peaks.clear();
            trajectory = self.start(field, change, amplitude);
        }

        // A perturbation that only circles changes its length too, but within bounds, and its peaks stay as they are.
        let rate = ends[STAGES / 2 - 1].rate_until(ends[STAGES - 1], SIGNIFICANT_STAGES * STAGE_FACTOR.ln());
        if rate == 0.0 && length == StageLength::Full && peaks.len() > FEW_PEAKS {
            return peaks[peaks.len() / 2].rate_until(peaks[peaks.len() - 1], SIGNIFICANT_CHANGE_OF_PEAKS);
        }
        rate
    }

    /// Follows a trajectory for one stage, of at most so many `steps`. The `change` ends as what it has become.
    fn stage(
        &self,
        field: &mut VectorField,
        trajectory: &mut Trajectory,
        change: &mut Vec<f64>,
        amplitude: f64,
        steps: usize,
    ) -> Stage {
        let mut stage = Stage { factor: 1.0, peak: 0.0, needs_restart: false };
        for _ in 0..steps {
            let has_failed = trajectory.step(field).is_err();
            *change = self.change_to(trajectory.unknowns());
            stage.factor = self.length(change) / amplitude;
            stage.peak = stage.peak.max(stage.factor);
            stage.needs_restart = has_failed
                || !(1.0 / STAGE_FACTOR..STAGE_FACTOR).contains(&stage.factor)
                || trajectory.time() * trajectory.fastest_rate > self.tuning.longest_stage;
            if stage.needs_restart {
                break;
            }
        }
        stage
    }

    fn agree(&self, rate: f64, other: f64) -> bool {
        (rate - other).abs() < self.tuning.agreement * rate.abs()
    }

    /// The shape that a change is heading for: without the parts that have lagged behind since an `earlier` one. None
    /// if there are no such parts.
    fn limit_shape(&self, earlier: &[f64], change: &[f64]) -> Option<Vec<f64>> {
        let factor = self.length(change) / self.length(earlier);
        let mut limit = change.to_vec();
        for &unknown in &self.unknowns {
            if change[unknown].abs() < LAGGING_PART * factor * earlier[unknown].abs() {
                limit[unknown] = 0.0;
            }
        }
        if limit == change {
            return None;
        }
        Some(self.solved_laws.completed(limit)).filter(|limit| self.length(limit) > 0.0)
    }

    /// Whether a `rate` still holds in the `limit` of its shape. It does not if it is fed by something that runs out.
    fn lasts(&self, field: &mut VectorField, rate: f64, limit: Option<Vec<f64>>, amplitude: f64, steps: usize) -> bool {
        let Some(mut change) = limit else { return true };
        let mut trajectory = self.start(field, &change, amplitude);
        let stage = self.stage(field, &mut trajectory, &mut change, amplitude, steps);
        self.agree(rate, stage.factor.ln() / trajectory.time())
    }

    /// How some unknowns differ from the equilibrium's. Beside what was absent, all else is round-off.
    fn change_to(&self, unknowns: &[f64]) -> Vec<f64> {
        let changing = if self.tuning.may_fall { &self.laws.kept } else { &self.unknowns };
        let mut change = vec![0.0; unknowns.len()];
        for &unknown in changing {
            change[unknown] = unknowns[unknown] - self.point.values[unknown];
        }
        self.solved_laws.completed(change)
    }
}

/// Whether a number fails to tend to what it is at the equilibrium, given it there and at two distances.
fn jumps([there, nearer, near]: [WithGross; 3]) -> bool {
    let gap = (nearer.value - there.value).abs();
    !there.value.is_finite()
        || (gap > LEAST_JUMP * nearer.gross && gap > LASTING_JUMP * (near.value - there.value).abs())
}
