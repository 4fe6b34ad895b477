//! Newton's method for an equilibrium. Each unknown is measured against itself, and each equation against its flows.

use super::conservation::{Laws, Tie, ties};
use super::echelon::{Echelon, SPECK};
use super::flow::{CANCELLED, Combination, Equation, Flow, Linearisation, Phase};
use crate::graph::Family;
use crate::solve::time::vector::{dot, largest};

/// An imbalance that cannot be bettered, and one that will do if it no longer falls.
pub const ROUND_OFF: f64 = 1e-15;
pub const BALANCED: f64 = 1e-11;
const ITERATIONS: usize = 80;
/// The least and greatest factor by which an unknown changes in one step.
pub const SHRINK: f64 = 0.05;
const GROW: f64 = 1e3;
/// An unknown that has fallen by this factor without a pause is on its way to 0.
const VANISHED: f64 = 1e-11;

/// The equations for an equilibrium, near one state.
pub struct Balance {
    /// What they are solved for: some unknowns, and then the sliding weights.
    pub columns: Vec<usize>,
    /// The levels of the sliding switches, the laws, and the changes of the `combinations`.
    pub equations: Vec<Equation>,
    combinations: Vec<Combination>,
}

/// The unknowns that are present or that something adds to. The rest are absent, and stay so.
pub fn active(linear: &Linearisation, laws: &Laws, phase: &Phase) -> Vec<usize> {
    let mut is_active: Vec<bool> = phase.values[..linear.size()].iter().map(|&value| value != 0.0).collect();
    if is_active.contains(&false) {
        for channel in &linear.stoichiometry.channels {
            let rate = &linear.rates[channel.source];
            if rate.value != 0.0 || rate.partials.iter().any(|partial| phase.slides(partial.column)) {
                for &(unknown, _) in linear.stoichiometry.jump(channel) {
                    is_active[unknown] = true;
                }
            }
        }
    }
    laws.kept.iter().copied().filter(|&unknown| is_active[unknown]).collect()
}

impl Balance {
    /// For the active unknowns.
    pub fn at(flow: &mut Flow, laws: &Laws, phase: &Phase) -> Self {
        let linear = flow.linearise(0.0, &phase.values);
        Self::new(flow, laws, &linear, phase, &active(&linear, laws, phase))
    }

    pub fn new(flow: &Flow, laws: &Laws, linear: &Linearisation, phase: &Phase, unknowns: &[usize]) -> Self {
        let columns = [unknowns, &phase.sliding].concat();
        let mut balance = Self { columns, equations: Vec::new(), combinations: Vec::new() };
        let strengths = linear.strengths(&balance.columns, &balance.sizes(phase));
        balance.combinations = linear.stoichiometry.separate(unknowns, &strengths, &phase.values).moving;
        balance.equations = balance.restated(flow, laws, linear, phase);
        balance
    }

    /// The same equations under another linearisation, such as that for other parameters.
    pub fn restated(&self, flow: &Flow, laws: &Laws, linear: &Linearisation, phase: &Phase) -> Vec<Equation> {
        let mut equations: Vec<Equation> =
            phase.sliding.iter().map(|&column| linear.level_equation(column, &self.columns)).collect();
        let start = &flow.setting.start;
        for tie in ties(&laws.conserved, &phase.values) {
            let law = tie.coefficients;
            let gross = law.iter().zip(start).zip(&phase.values).map(|((own, a), b)| own.abs() * (a + b.abs())).sum();
            let slopes = self.columns.iter().map(|&column| law.get(column).copied().unwrap_or(0.0)).collect();
            equations.push(Equation::exact(dot(&law, &phase.values) - dot(&law, start), gross, slopes));
        }
        equations.extend(linear.changes(&self.combinations, &self.columns));
        equations
    }

    /// How many of the equations are levels and laws.
    pub fn constraints(&self) -> usize {
        self.equations.len() - self.combinations.len()
    }

    /// The size of each column.
    pub fn sizes(&self, phase: &Phase) -> Vec<f64> {
        let size = |&column: &usize| if phase.slides(column) { 1.0 } else { phase.values[column].abs().max(SPECK) };
        self.columns.iter().map(size).collect()
    }

    /// The greatest residual, as a share of its equation's gross flows.
    pub fn imbalance(&self) -> f64 {
        self.equations.iter().map(Equation::imbalance).fold(0.0, f64::max)
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.equations.iter().map(|equation| equation.value).collect()
    }

    pub fn echelon(&self, phase: &Phase, tolerance: f64) -> Echelon {
        Echelon::new(self.equations.clone(), &self.sizes(phase), self.constraints(), tolerance)
    }

    /// The directions that the equations leave open, but for this share of their terms. Each is tied to the column that
    /// it moves most, when each change is multiplied by its `weight`.
    pub fn open_directions(&self, phase: &Phase, tolerance: f64, weight: impl Fn(usize) -> f64) -> Vec<Tie> {
        let echelon = self.echelon(phase, tolerance);
        let direction = |&free: &usize| {
            let mut direction = vec![0.0; phase.values.len()];
            for (&column, value) in self.columns.iter().zip(echelon.null_vector(free)) {
                direction[column] = value;
            }
            direction
        };
        let directions: Vec<Vec<f64>> = echelon.free.iter().map(direction).collect();
        ties(&directions, &(0..phase.values.len()).map(weight).collect::<Vec<_>>())
    }

    /// The columns that can be held at any value, since the equations leave them open.
    pub fn open_columns(&self, phase: &Phase, tolerance: f64) -> Vec<usize> {
        let weight = |column: usize| if phase.slides(column) { 1.0 } else { 1.0 / phase.values[column].max(SPECK) };
        self.open_directions(phase, tolerance, weight).iter().map(|open| open.unknown).collect()
    }

    fn pin(&mut self, pinned: &[usize]) {
        for position in (0..self.columns.len()).filter(|&position| pinned.contains(&self.columns[position])) {
            for equation in &mut self.equations {
                equation.slopes[position] = 0.0;
                equation.gross_slopes[position] = 0.0;
            }
        }
    }

    /// Turns the slopes into those of the growth per head of some unknowns, for which 0 is then no longer a root.
    fn per_head(&mut self, flow: &mut Flow, phase: &Phase, unknowns: &[bool]) {
        let mut slopes = vec![0.0; flow.size()];
        flow.slopes(0.0, &phase.values, &mut slopes);
        let constraints = self.constraints();
        for (position, &column) in self.columns.iter().enumerate() {
            if unknowns.get(column) == Some(&true) && phase.values[column] > 0.0 {
                for (equation, combination) in self.equations[constraints..].iter_mut().zip(&self.combinations) {
                    equation.slopes[position] -= combination[column] * slopes[column] / phase.values[column];
                }
            }
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Newton<'a> {
    /// Unknowns that keep their values.
    pub pinned: &'a [usize],
    /// For each unknown, whether to solve for its growth per head; empty for none.
    pub per_head: &'a [bool],
}

/// Where the iteration ended.
pub struct Outcome {
    pub phase: Phase,
    pub imbalance: f64,
    pub is_root: bool,
}

impl Newton<'_> {
    /// An equilibrium at which each switch is on its proper side, or slides where it can hold the state.
    pub fn find(self, flow: &mut Flow, laws: &Laws, mut phase: Phase) -> Option<Phase> {
        for _ in 0..6 {
            let outcome = self.iterate(flow, laws, phase);
            if !outcome.is_root {
                return None;
            }
            phase = outcome.phase;
            if !correct_sides(flow, &mut phase) {
                return with_true_sliding(flow, laws, phase);
            }
        }
        None
    }

    /// Iterates with every switch kept on its side, and no unknown going negative.
    pub fn iterate(self, flow: &mut Flow, laws: &Laws, mut phase: Phase) -> Outcome {
        let mut falls = vec![1.0; flow.size()];
        let mut last_imbalance = f64::INFINITY;
        let mut last_move = f64::INFINITY;
        let mut blocked = 0;
        for _ in 0..ITERATIONS {
            let mut balance = Balance::at(flow, laws, &phase);
            let imbalance = balance.imbalance();
            let has_stalled = last_move < 1e-6 && imbalance > 0.9 * last_imbalance;
            if imbalance <= ROUND_OFF || has_stalled || !imbalance.is_finite() {
                return Outcome { phase, imbalance, is_root: imbalance <= BALANCED };
            }
            last_imbalance = imbalance;
            balance.pin(self.pinned);
            if !self.per_head.is_empty() {
                balance.per_head(flow, &phase, self.per_head);
            }
            let step = balance.echelon(&phase, CANCELLED).solve(balance.residuals());
            let is_blocked =
                |(&column, &step): (&usize, &f64)| column < falls.len() && step > 0.0 && phase.values[column] == 0.0;
            blocked += usize::from(balance.columns.iter().zip(&step).any(is_blocked));
            last_move = take_step(flow, &mut phase, &balance.columns, &step, &mut falls);
            let greatest = laws.kept.iter().map(|&unknown| phase.values[unknown]).fold(0.0, f64::max);
            if blocked > 3 || greatest > flow.ceiling() || !step.iter().all(|step| step.is_finite()) {
                break;
            }
        }
        Outcome { phase, imbalance: f64::INFINITY, is_root: false }
    }
}

/// Takes away a step, and gives the greatest share by which anything moved. `falls` holds the factor by which each
/// unknown has fallen without a pause.
fn take_step(flow: &Flow, phase: &mut Phase, columns: &[usize], step: &[f64], falls: &mut [f64]) -> f64 {
    // Rates of sites often turn sharply within the range of a fraction.
    let damping = if flow.graph.family == Family::Sites { (0.2 / largest(step)).min(1.0) } else { 1.0 };
    let mut greatest_move = 0.0f64;
    let mut one_vanished = false;
    for (&column, step) in columns.iter().zip(step) {
        let before = phase.values[column];
        let aim = before - damping * step;
        let is_zero = aim.abs() <= CANCELLED * before.abs();
        if column >= flow.size() {
            phase.values[column] = if is_zero { 0.0 } else { aim.clamp(-1e3, 1e3) };
            greatest_move = greatest_move.max(step.abs());
        } else if before == 0.0 {
            phase.values[column] = aim.max(0.0);
            greatest_move = greatest_move.max(f64::from(aim > 0.0));
        } else {
            let factor = if is_zero { 0.0 } else { (aim / before).clamp(SHRINK, GROW) };
            phase.values[column] = if factor == aim / before { aim } else { factor * before };
            falls[column] = if factor < 0.9 { falls[column] * factor } else { 1.0 };
            one_vanished |= falls[column] < VANISHED;
            greatest_move = greatest_move.max((factor - 1.0).abs());
        }
    }
    // Those that feed each other, as the exposed and the infectious do, have to vanish together.
    for (value, fall) in phase.values.iter_mut().zip(falls).filter(|_| one_vanished) {
        if *fall < VANISHED.sqrt() {
            *value = 0.0;
            *fall = 1.0;
        }
    }
    greatest_move
}

/// Moves each switch that is on the wrong side one step towards the other, and tells whether there was any.
fn correct_sides(flow: &mut Flow, phase: &mut Phase) -> bool {
    let levels = flow.levels(0.0, &phase.values).to_vec();
    let mut any = false;
    for column in flow.switch_columns() {
        let weight = phase.values[column];
        if !phase.slides(column) {
            if flow.is_on(column, levels[column - flow.size()]) != (weight == 1.0) {
                phase.slide(column);
                any = true;
            }
        } else if (-BALANCED..=1.0 + BALANCED).contains(&weight) {
            phase.values[column] = weight.clamp(0.0, 1.0);
        } else {
            phase.set_side(column, weight > 1.0);
            any = true;
        }
    }
    any
}

/// Lets just those switches slide that hold the state. None if the state needs a mixture that nothing keeps up, as on a
/// threshold from which both sides lead away.
fn with_true_sliding(flow: &mut Flow, laws: &Laws, mut phase: Phase) -> Option<Phase> {
    let linear = flow.linearise(0.0, &phase.values);
    for column in flow.switch_columns() {
        if !phase.slides(column) && !linear.is_on_threshold(column, CANCELLED) {
            continue;
        }
        let feedback = linear.feedback(column);
        if feedback < 0.0 {
            phase.slide(column);
        } else if phase.slides(column) {
            let mut as_written = phase.clone();
            as_written.set_side(column, flow.is_on(column, 0.0));
            if Balance::at(flow, laws, &as_written).imbalance() <= BALANCED {
                phase = as_written;
            } else if feedback > 0.0
                || Balance::at(flow, laws, &phase).open_columns(&phase, CANCELLED).contains(&column)
            {
                return None;
            }
        }
    }
    Some(phase)
}

/// Whether two equilibria are one. Those at a multiple root are known less well, but nothing lies between them.
pub fn coincide(flow: &mut Flow, laws: &Laws, a: &Phase, b: &Phase) -> bool {
    let gap = gap(laws, a, b);
    if !(1e-9..=1e-2).contains(&gap) {
        return gap < 1e-9;
    }
    [0.3, 0.5].into_iter().all(|share| {
        let between = a.values.iter().zip(&b.values).map(|(a, b)| a + share * (b - a)).collect();
        let between = Phase { values: between, sliding: a.sliding.clone() };
        Balance::at(flow, laws, &between).imbalance() < CANCELLED.max(10.0 * Balance::at(flow, laws, a).imbalance())
    })
}

/// The greatest share by which an unknown differs between two states.
pub fn gap(laws: &Laws, a: &Phase, b: &Phase) -> f64 {
    let share = |&unknown: &usize| {
        let (a, b) = (a.values[unknown], b.values[unknown]);
        if a == b { 0.0 } else { (a - b).abs() / a.max(b) }
    };
    laws.kept.iter().map(share).fold(0.0, f64::max)
}
