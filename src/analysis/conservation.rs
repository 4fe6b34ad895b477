//! Linear conservation laws, and the states that only pile up.
//!
//! Either would make the Jacobian singular at every equilibrium. So the other analyses work within the laws, at the
//! values that the start gives them, and set those states aside.
//!
//! Most laws follow from the jumps alone. Others hold only because rates cancel, as when births just balance deaths,
//! and these are found by trying the equations at random states of all sizes.

use super::linear_algebra::{BasisRow, Combination, Echelon, LinearEquation, ReducedBasis, TINY, is_total};
use super::sampler::Sampler;
use super::vector_field::VectorField;
use crate::expr::{Expr, brief};
use crate::graph::{StateId, Symbol};
use crate::limit::Quantity;
use crate::solve::vector::dot;

/// A combination whose changes cancel to this share of them, in states of all sizes, is conserved.
const CONSERVED: f64 = 1e-12;
/// Those sizes, as multiples of the likely ones. A term that is negligible at one of them shows at another.
const MAGNITUDES: [f64; 14] = [1.0, 0.03, 30.0, 0.3, 3.0, 1e-3, 1e3, 1e-6, 1e6, 1e-12, 1e12, 1e-20, 1e20, 1.0];
/// The most laws that a note lists.
const LISTED_LAWS: usize = 6;

#[derive(Clone, Default)]
pub struct ConservationLaws {
    pub conserved: Vec<Combination>,
    /// The unknowns that are analysed. No law reads any other.
    pub kept: Vec<usize>,
    /// The unknowns that no rate reads, that never fall and that no law bounds.
    pub counters: Vec<usize>,
}

impl ConservationLaws {
    pub fn of(field: &mut VectorField) -> Self {
        let all: Vec<usize> = (0..field.size()).collect();
        let separation = field.stoichiometry.separate_plainly(&all);
        let mut conserved = separation.still;
        conserved.extend(conserved_by_rates(field, separation.moving));

        let sinks = sinks(field);
        let sinks_first: Vec<f64> = sinks.iter().map(|&is_sink| f64::from(is_sink)).collect();
        let solved = ReducedBasis::new(&conserved, &sinks_first);
        // Sinks that have one sign in a law share a total that the other unknowns fix, as the recovered and the dead
        // do.
        let mut piles_up = sinks.clone();
        for law in &solved.rows {
            if all.iter().all(|&unknown| !sinks[unknown] || law.coefficients[unknown] >= 0.0) {
                for &unknown in all.iter().filter(|&&unknown| law.coefficients[unknown] != 0.0) {
                    piles_up[unknown] = false;
                }
            }
        }

        let (counters, kept): (Vec<usize>, Vec<usize>) = all.iter().partition(|&&unknown| piles_up[unknown]);
        if !counters.is_empty() {
            conserved = solved.rows.into_iter().map(|law| law.coefficients).collect();
            conserved.retain(|law| counters.iter().all(|&counter| law[counter] == 0.0));
        }
        Self { conserved: as_totals(conserved), kept, counters }
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.kept.len() + self.counters.len()
    }

    /// Each law solved for the unknown that has its greatest term at these values.
    pub fn solved_at(&self, values: &[f64]) -> ReducedBasis {
        ReducedBasis::new(&self.conserved, values)
    }

    /// The kept unknowns that are not among some that are `present`.
    pub fn all_but(&self, present: &[usize]) -> Vec<usize> {
        self.kept.iter().copied().filter(|unknown| !present.contains(unknown)).collect()
    }

    /// Whether a kept unknown is above a bound.
    pub fn any_above(&self, values: &[f64], bound: f64) -> bool {
        self.kept.iter().any(|&unknown| values[unknown] > bound)
    }

    /// Whether they conserve the same quantities, as far as round-off shows.
    pub fn is_like(&self, other: &Self) -> bool {
        let basis = self.solved_at(&vec![1.0; self.size()]);
        other.conserved.iter().all(|law| basis.remainder(law).iter().all(|&coefficient| coefficient == 0.0))
    }

    /// Whether the unknown is held at 0 by a total that starts there.
    pub fn forbids(&self, unknown: usize, start: &[f64]) -> bool {
        let has_one_sign = |law: &Combination| law.iter().all(|&coefficient| coefficient * law[unknown] >= 0.0);
        self.conserved.iter().any(|law| law[unknown] != 0.0 && has_one_sign(law) && dot(law, start) == 0.0)
    }

    /// What a reader should be told.
    pub fn notes(&self, field: &VectorField) -> Vec<String> {
        // It goes without saying that the fractions of sites sum to 1, and that a patch without sites stays empty.
        let of_place = |&weight: &f64| if weight > 0.0 { 1 } else { field.graph.states.len() };
        let obvious = if field.graph.sites.is_some() { field.data.weights.iter().map(of_place).sum() } else { 0 };

        let mut notes = Vec::new();
        if self.conserved.len() > obvious {
            let names = field.names();
            let laws: Vec<String> =
                self.conserved.iter().take(LISTED_LAWS).map(|law| written(field, law, &names)).collect();
            let more = if self.conserved.len() > LISTED_LAWS { "; …" } else { "" };
            notes.push(format!("Conserved, at the starting values: {}{more}.", laws.join("; ")));
        }
        notes.extend(self.counters_note(field));
        notes
    }

    pub fn counters_note(&self, field: &VectorField) -> Option<String> {
        let mut states: Vec<&str> =
            self.counters.iter().map(|&counter| &*field.graph.states[field.state_of(counter)]).collect();
        states.dedup();
        match states[..] {
            [] => None,
            [state] => Some(format!("{state} only piles up and no rate reads it, so it is set aside.")),
            _ => Some(format!("{} only pile up and no rate reads them, so they are set aside.", states.join(", "))),
        }
    }
}

/// The same laws, with no negative coefficients where adding other laws does away with them.
fn as_totals(mut laws: Vec<Combination>) -> Vec<Combination> {
    // A law that has become a total may help an earlier one, so there are two passes.
    for _ in 0..2 {
        for index in 0..laws.len() {
            let negated = laws[index].iter().map(|coefficient| 0.0 - coefficient).collect();
            let total = as_total(laws[index].clone(), &laws, index).or_else(|| as_total(negated, &laws, index));
            if let Some(total) = total {
                laws[index] = total;
            }
        }
    }
    laws
}

/// Adds totals to a law until it is one too. They come from all of the `laws` but that at its own `index`.
fn as_total(mut law: Combination, laws: &[Combination], index: usize) -> Option<Combination> {
    while let Some(negative) = law.iter().position(|&coefficient| coefficient < 0.0) {
        let helps = |&other: &usize| other != index && laws[other][negative] > 0.0 && is_total(&laws[other]);
        let total = &laws[(0..laws.len()).find(helps)?];
        BasisRow::new(total, negative).remove_from(&mut law);
    }
    Some(law)
}

/// Such as `A + 2 B = 10`.
fn written(field: &VectorField, law: &[f64], names: &[String]) -> String {
    let terms = || law.iter().copied().zip(names).filter(|&(coefficient, _)| coefficient != 0.0);
    let least = terms().map(|(coefficient, _)| coefficient.abs()).fold(f64::INFINITY, f64::min);
    let first = terms().next().map_or(1.0, |(coefficient, _)| coefficient);
    let unit = least.copysign(first);

    let mut sum = String::new();
    for (coefficient, name) in terms() {
        sum += if coefficient / unit < 0.0 { " - " } else { " + " };
        let size = brief((coefficient / unit).abs());
        sum += &if size == "1" { name.clone() } else { format!("{size} {name}") };
    }
    let value = dot(law, &field.data.start) / unit * field.unit();
    format!("{} = {}", sum.trim_start_matches(" + "), brief(value))
}

/// The sums of some `candidates` that the equations never change, although the jumps do.
fn conserved_by_rates(field: &mut VectorField, mut candidates: Vec<Combination>) -> Vec<Combination> {
    let mut sampler = Sampler::new(field);
    let all: Vec<usize> = (0..field.size()).collect();
    let is_finite =
        |change: &LinearEquation| change.gross.is_finite() && change.gross_slopes.iter().all(|gross| gross.is_finite());
    let mut is_tested = false;
    for (round, magnitude) in MAGNITUDES.into_iter().chain(MAGNITUDES).enumerate() {
        if candidates.is_empty() {
            break;
        }
        let state = if round < MAGNITUDES.len() { sampler.inside(magnitude) } else { sampler.uneven(magnitude) };
        let mut point = field.point_at(0.0, state);
        // Both sides of every threshold count.
        sampler.mix(&mut point.values[all.len()..]);
        let changes = field.linearise(0.0, &point.values).changes(&candidates, &all);
        if changes.iter().all(is_finite) {
            is_tested = true;
            candidates = unchanging_sums(&candidates, &changes, all.len());
        }
    }
    if is_tested { candidates } else { Vec::new() }
}

/// The sums of some `candidates` whose `changes` cancel, as do the derivatives of those by each of so many `unknowns`.
fn unchanging_sums(candidates: &[Combination], changes: &[LinearEquation], unknowns: usize) -> Vec<Combination> {
    // Each condition is an equation in the multiples of the candidates.
    let mut conditions = vec![LinearEquation::zero(candidates.len()); unknowns + 1];
    for (candidate, change) in changes.iter().enumerate() {
        let values = change.slopes.iter().chain([&change.value]);
        let grosses = change.gross_slopes.iter().chain([&change.gross]);
        for ((condition, &value), &gross) in conditions.iter_mut().zip(values).zip(grosses) {
            condition.slopes[candidate] = value;
            condition.gross_slopes[candidate] = gross;
        }
    }
    let sizes: Vec<f64> = changes.iter().map(|change| 1.0 / change.gross.max(TINY)).collect();
    let echelon = Echelon::new(conditions, &sizes, 0, CONSERVED);
    echelon.free.iter().map(|&free| sum_of(candidates, &echelon.null_vector(free))).collect()
}

fn sum_of(combinations: &[Combination], multiples: &[f64]) -> Combination {
    let coefficient = |unknown: usize| {
        let terms =
            || combinations.iter().zip(multiples).map(|(combination, multiple)| multiple * combination[unknown]);
        let sum: f64 = terms().sum();
        if sum.abs() <= CONSERVED * terms().map(f64::abs).sum::<f64>() { 0.0 } else { sum }
    };
    (0..combinations[0].len()).map(coefficient).collect()
}

/// For each unknown, whether it is a sink: it never falls, and is read by no rate that changes anything but sinks.
fn sinks(field: &VectorField) -> Vec<bool> {
    let rates: Vec<Expr<Quantity>> = field.system.terms.iter().map(|term| with_parameters(field, &term.rate)).collect();
    let live = || field.system.terms.iter().zip(&rates).filter(|(_, rate)| !rate.is_zero());
    let falls = |state: StateId| {
        live().flat_map(|(term, _)| &term.changes).any(|change| change.state == state && change.by < 0)
    };

    let mut is_sink = vec![false; field.graph.states.len()];
    loop {
        let mut is_read = vec![false; is_sink.len()];
        for (term, rate) in live() {
            let mut changed = term.changes.iter().map(|change| change.state).chain(term.via.map(|via| via.state));
            if changed.any(|state| !is_sink[state]) {
                mark_read(field, rate, &mut is_read);
            }
        }
        let found: Vec<bool> = field.graph.state_ids().map(|state| !is_read[state] && !falls(state)).collect();
        if found == is_sink {
            return (0..field.size()).map(|unknown| is_sink[field.state_of(unknown)]).collect();
        }
        is_sink = found;
    }
}

/// A rate with numbers for its parameters, so that one which is switched off is seen to be 0.
fn with_parameters(field: &VectorField, rate: &Expr<Quantity>) -> Expr<Quantity> {
    let rate = rate.substitute(&mut |&quantity| {
        if let Quantity::Given(Symbol::Param(parameter)) = quantity {
            field.graph.parameters[parameter].values[0].into()
        } else {
            Expr::Var(quantity)
        }
    });
    rate.inlined().simplified()
}

fn mark_read(field: &VectorField, expr: &Expr<Quantity>, is_read: &mut [bool]) {
    for quantity in field.system.inputs(expr) {
        match quantity {
            Quantity::Unknown(state) | Quantity::Total(state) => is_read[state] = true,
            Quantity::Integral(index) => mark_read(field, &field.system.integrals[index].integrand, is_read),
            Quantity::Given(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => {}
        }
    }
}
