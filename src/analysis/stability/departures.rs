//! Small departures from an equilibrium, and the rate at which the equations themselves make them grow.
//!
//! Near a kink, or where two sexes meet at 0, the equations are homogeneous but not linear. Departures then grow at a
//! rate that no Jacobian gives. It is measured as a Lyapunov exponent is, by shrinking them back again and again.

use super::eigenvalues::Eigenvalue;
use super::reduced::Reduced;
use crate::analysis::conservation::{Laws, Tie, ties};
use crate::analysis::course::Course;
use crate::analysis::flow::{Flow, Linearisation, Phase};

/// A departure is followed in stages, each of which ends once it has changed by this factor.
const CHANGE: f64 = 100.0;
const STAGES: usize = 10;
/// The most steps in a stage, in a small model.
const STEPS: usize = 400;
/// The size of a departure that is to show a weak drift.
const WIDE: f64 = 3e-3;
/// The most states that are tried alone, and left out one at a time.
const SINGLED: usize = 6;
/// The share that such a departure still has of the others. At exactly 0 a root has no slope, and so no time scale.
const HINT: f64 = 1e-6;
/// A part of a departure that has faded to this share of it is not followed further down, which would take most steps.
const FADED: f64 = 1e-20;

/// What differs between departures in what is present and in what is absent.
struct Kind {
    /// Their size, as a share of the unknowns' own or likely sizes.
    amplitude: f64,
    /// Two such sizes, from which it is seen whether a derivative has a limit.
    near: [f64; 2],
    tolerance: f64,
    /// The longest stage, in the fastest time scale. After that, round-off would pass for growth.
    patience: f64,
    /// The share to which the rates of two stages have to agree for the rest to be spared.
    agreement: f64,
    may_fall: bool,
}

const PRESENT: Kind =
    Kind { amplitude: 1e-5, near: [1e-7, 1e-10], tolerance: 3e-11, patience: 1e12, agreement: 1e-3, may_fall: true };
const ABSENT: Kind =
    Kind { amplitude: 1e-25, near: [1e-25, 1e-45], tolerance: 1e-7, patience: 1e16, agreement: 1e-5, may_fall: false };

/// How far a departure had grown by some time.
#[derive(Clone, Copy, Default)]
struct Growth {
    time: f64,
    logarithm: f64,
}

impl Growth {
    /// The mean rate, or 0 if the logarithm changed by less than the `doubt`.
    fn rate_until(self, later: Self, doubt: f64) -> f64 {
        let change = later.logarithm - self.logarithm;
        if change.abs() > doubt { change / (later.time - self.time) } else { 0.0 }
    }
}

pub struct Departures<'a> {
    kind: Kind,
    laws: &'a Laws,
    phase: &'a Phase,
    /// The unknowns that depart, and what each unknown's departure is measured in.
    unknowns: Vec<usize>,
    units: Vec<f64>,
    ties: Vec<Tie>,
}

impl<'a> Departures<'a> {
    pub fn of_present(laws: &'a Laws, phase: &'a Phase, present: &[usize]) -> Self {
        let unknowns = present.iter().copied().filter(|&unknown| phase.values[unknown] > 0.0).collect();
        Self::new(PRESENT, laws, phase, unknowns, &phase.values)
    }

    pub fn of_absent(flow: &Flow, laws: &'a Laws, phase: &'a Phase, absent: &[usize], sizes: &[f64]) -> Self {
        let unknowns = absent.iter().copied().filter(|&unknown| !laws.forbids(unknown, &flow.setting.start)).collect();
        Self::new(ABSENT, laws, phase, unknowns, sizes)
    }

    fn new(kind: Kind, laws: &'a Laws, phase: &'a Phase, unknowns: Vec<usize>, sizes: &[f64]) -> Self {
        let mut units = vec![0.0; laws.kept.len() + laws.counters.len()];
        for &unknown in &unknowns {
            units[unknown] = sizes[unknown];
        }
        Self { kind, laws, phase, unknowns, units, ties: ties(&laws.conserved, &phase.values) }
    }

    /// Whether the laws leave nothing to depart.
    pub fn is_empty(&self) -> bool {
        self.unknowns.iter().all(|&unknown| self.ties.iter().any(|tie| tie.unknown == unknown))
    }

    /// Whether they change a combination of the unknowns.
    pub fn moves(&self, combination: &[f64]) -> bool {
        let change = self.change(|unknown| uneven(unknown, 0));
        let terms = || self.unknowns.iter().map(|&unknown| change[unknown] * combination[unknown]);
        terms().sum::<f64>().abs() > 1e-9 * terms().map(f64::abs).sum::<f64>()
    }

    /// A change within the laws, given each unknown's share of its unit.
    fn change(&self, share: impl Fn(usize) -> f64) -> Vec<f64> {
        self.within_laws(self.units.iter().enumerate().map(|(unknown, unit)| unit * share(unknown)).collect())
    }

    fn within_laws(&self, mut change: Vec<f64>) -> Vec<f64> {
        for tie in &self.ties {
            tie.complete(&mut change);
        }
        change
    }

    /// The greatest share of its unit by which an unknown changes.
    fn length(&self, change: &[f64]) -> f64 {
        self.unknowns.iter().map(|&unknown| change[unknown].abs() / self.units[unknown]).fold(0.0, f64::max)
    }

    /// The state at the end of a change that is cut to this `length`, with the switches as they were.
    fn displaced(&self, change: &[f64], length: f64) -> Vec<f64> {
        let factor = length / self.length(change);
        let mut values = self.phase.values.clone();
        for (value, change) in values.iter_mut().zip(change) {
            *value = (*value + factor * change).max(0.0);
        }
        values
    }

    /// A state with a little of every departure in it.
    pub fn nudged(&self, way: f64, length: f64) -> Vec<f64> {
        let mut values = self.displaced(&self.change(|unknown| way * uneven(unknown, 0)), length);
        values.truncate(self.units.len());
        values
    }

    /// A transition whose rate, or its derivative, does not tend to what it is at the equilibrium.
    pub fn kink(&self, flow: &mut Flow, linear: &Linearisation) -> Option<usize> {
        if self.is_empty() {
            return None;
        }
        for (pattern, way) in [(0, 1.0), (1, 1.0), (0, -1.0)] {
            let way = if self.kind.may_fall { way } else { 1.0 };
            let change = self.change(|unknown| way * uneven(unknown, pattern));
            let [far, near] = self.kind.near.map(|length| flow.linearise(0.0, &self.displaced(&change, length)));
            let slope = |linear: &Linearisation, source: usize| {
                let partials = || linear.rates[source].partials.iter().filter(|own| own.column < change.len());
                let along: f64 = partials().map(|own| own.value * self.departing(&change, own.column)).sum();
                let gross: f64 = partials().map(|own| own.gross * self.departing(&change, own.column).abs()).sum();
                (along, gross)
            };
            let value =
                |linear: &Linearisation, source: usize| (linear.rates[source].value, linear.rates[source].gross);
            let jumps = |read: &dyn Fn(&Linearisation, usize) -> (f64, f64), source: usize| {
                let (own, _) = read(linear, source);
                let (nearby, gross) = read(&near, source);
                let gap = (nearby - own).abs();
                !own.is_finite() || (gap > 1e-6 * gross && gap > 0.5 * (read(&far, source).0 - own).abs())
            };
            let mut sources =
                linear.stoichiometry.channels.chunk_by(|a, b| a.source == b.source).map(|own| own[0].source);
            if let Some(source) = sources.find(|&source| jumps(&slope, source) || jumps(&value, source)) {
                return Some(source / flow.places());
            }
        }
        None
    }

    fn departing(&self, change: &[f64], unknown: usize) -> f64 {
        if self.units[unknown] > 0.0 { change[unknown] } else { 0.0 }
    }

    /// The greatest rate of growth over departures of many shapes.
    pub fn growth(&self, flow: &mut Flow) -> Eigenvalue {
        let places = flow.places();
        let mut states: Vec<usize> = self.unknowns.iter().map(|unknown| unknown / places).collect();
        states.dedup();
        let mut changes = vec![self.change(|unknown| uneven(unknown, 0)), self.change(|unknown| uneven(unknown, 1))];
        for &state in states.iter().take(SINGLED).filter(|_| states.len() > 1) {
            changes.push(self.change(|unknown| f64::from(unknown / places == state).max(HINT)));
            if states.len() > 2 {
                changes.push(self.change(|unknown| f64::from(unknown / places != state).max(HINT)));
            }
        }
        if self.kind.may_fall {
            changes.extend(changes.clone().iter().map(|change| change.iter().map(|own| -own).collect()));
        }
        let mut fastest = f64::NEG_INFINITY;
        let mut shape = Vec::new();
        for mut change in changes {
            let is_possible = change.iter().zip(&self.phase.values).all(|(&own, &value)| own >= 0.0 || value > 0.0);
            if !is_possible || self.length(&change) == 0.0 {
                continue;
            }
            let growth = self.follow(flow, &mut change, self.kind.amplitude, STEPS, true);
            // About a threshold a departure may circle ever faster as it shrinks, so that only a wide one is seen to.
            if growth == 0.0 && self.kind.may_fall && !self.phase.sliding.is_empty() {
                return Eigenvalue::real(self.follow(flow, &mut change, WIDE, STEPS, true).max(fastest));
            }
            if growth > fastest {
                fastest = growth;
                shape = change;
            }
        }
        if fastest.is_normal() { self.refined(flow, fastest, shape) } else { Eigenvalue::real(fastest) }
    }

    /// The rate of growth of one departure that has a little of everything in it, from a short integration.
    pub fn sample_growth(&self, flow: &mut Flow) -> f64 {
        let mut change = self.change(|unknown| uneven(unknown, 0));
        self.follow(flow, &mut change, self.kind.amplitude, STEPS / 4, false)
    }

    /// The limit of a rate of `growth` as its departure shrinks.
    fn refined(&self, flow: &mut Flow, growth: f64, change: Vec<f64>) -> Eigenvalue {
        // A rate that rises as the departure shrinks has no limit, as under a square root or at a jump.
        let nearer = self.follow(flow, &mut change.clone(), self.kind.amplitude / CHANGE, STEPS, true);
        if nearer / growth > 2.0 {
            return Eigenvalue::real(growth * f64::INFINITY);
        }
        // A departure that keeps its shape is an eigenvector of the Jacobian on its own side, which gives more digits.
        let mut unknowns = self.displaced(&change, self.kind.near[1]);
        unknowns.truncate(flow.size());
        let phase = flow.phase(0.0, unknowns);
        let linear = flow.linearise(0.0, &phase.values);
        let reduced = Reduced::new(&linear, &self.laws.conserved, &phase, &self.unknowns, &[]);
        let values = reduced.and_then(|reduced| reduced.spectrum().ok()).unwrap_or_default().values;
        let miss = |value: &Eigenvalue| (value.re - growth).abs();
        let nearest = values.into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b)));
        nearest.filter(|value| miss(value) < 0.02 * growth.abs()).unwrap_or(Eigenvalue::real(growth))
    }

    /// The mean rate of growth over the later stages, or 0 if none is to be seen. The `change` ends in its last shape.
    /// `by_peaks` says that a stage is long enough to hold whole turns.
    fn follow(&self, flow: &mut Flow, change: &mut Vec<f64>, amplitude: f64, steps: usize, by_peaks: bool) -> f64 {
        let steps = steps / flow.size().div_ceil(30);
        let start = |flow: &mut Flow, change: &[f64]| {
            let mut course = Course::new(flow, &self.displaced(change, amplitude)[..flow.size()], self.kind.tolerance);
            course.floors = self.units.iter().map(|unit| FADED * amplitude * unit).collect();
            course
        };
        let mut course = start(flow, change);
        // The time and the logarithm of the growth in the courses before this one.
        let mut earlier = Growth::default();
        let mut ends = Vec::new();
        let mut peaks = Vec::new();
        let mut last_rate = f64::NAN;
        for _ in 0..STAGES {
            let mut factor = 1.0;
            let mut peak = 0.0f64;
            let mut is_over = false;
            for _ in 0..steps {
                is_over = course.step(flow).is_err();
                *change = self.departure(course.unknowns());
                factor = self.length(change) / amplitude;
                peak = peak.max(factor);
                is_over |=
                    !(1.0 / CHANGE..CHANGE).contains(&factor) || course.time() * course.pace > self.kind.patience;
                if is_over {
                    break;
                }
            }
            // It came back in a finite time.
            if factor * amplitude < 1e-14 * f64::from(self.kind.may_fall) || factor == 0.0 {
                return f64::NEG_INFINITY;
            }
            let time = earlier.time + course.time();
            ends.push(Growth { time, logarithm: earlier.logarithm + factor.ln() });
            if !is_over {
                peaks.push(Growth { time, logarithm: earlier.logarithm + peak.ln() });
                continue;
            }
            let rate = factor.ln() / course.time();
            if factor.ln().abs() > 1.0 && (rate - last_rate).abs() < self.kind.agreement * rate.abs() {
                return rate;
            }
            last_rate = rate;
            earlier = ends[ends.len() - 1];
            peaks.clear();
            course = start(flow, change);
        }
        // A departure that only circles changes its length too, but within bounds, and its peaks stay as they are.
        match ends[STAGES / 2 - 1].rate_until(ends[STAGES - 1], 1.5 * CHANGE.ln()) {
            0.0 if by_peaks && peaks.len() > 4 => peaks[peaks.len() / 2].rate_until(peaks[peaks.len() - 1], 0.05),
            rate => rate,
        }
    }

    /// How some unknowns differ from the equilibrium's. Beside what was absent, all else is round-off.
    fn departure(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut change = vec![0.0; unknowns.len()];
        for &unknown in if self.kind.may_fall { &self.laws.kept } else { &self.unknowns } {
            change[unknown] = unknowns[unknown] - self.phase.values[unknown];
        }
        self.within_laws(change)
    }
}

/// Shares between 0.2 and 1 that follow no pattern of a model's.
fn uneven(unknown: usize, pattern: usize) -> f64 {
    0.6 + 0.4 * ((2.3 + 1.9 * pattern as f64) * (unknown as f64 + 0.4)).sin()
}
