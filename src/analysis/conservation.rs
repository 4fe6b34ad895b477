//! Linear conserved quantities, and the states that only pile up.

use super::echelon::{Echelon, SPECK};
use super::flow::{Combination, Equation, Flow};
use super::search::Sampler;
use crate::expr::{Expr, brief};
use crate::graph::Symbol;
use crate::limit::Quantity;
use crate::solve::time::vector::dot;

/// A combination whose changes cancel to this share of them, in states of all sizes, is conserved.
const CONSERVED: f64 = 1e-12;
/// Those sizes, as multiples of the likely ones. A term that is negligible at one of them shows at another.
const MAGNITUDES: [f64; 14] = [1.0, 0.03, 30.0, 0.3, 3.0, 1e-3, 1e3, 1e-6, 1e6, 1e-12, 1e12, 1e-20, 1e20, 1.0];
/// The most laws that a note lists.
const LISTED: usize = 6;

#[derive(Clone, Default)]
pub struct Laws {
    pub conserved: Vec<Combination>,
    /// The unknowns that are analysed. No law reads any other.
    pub kept: Vec<usize>,
    /// The unknowns that no rate reads, that never fall and that no law bounds.
    pub counters: Vec<usize>,
}

/// A law solved for one of its unknowns, whose coefficient is 1 here and 0 in the other ties.
pub struct Tie {
    pub unknown: usize,
    pub coefficients: Combination,
}

/// Solves each law for its greatest term, so that no small unknown is the difference of large ones.
pub fn ties(laws: &[Combination], sizes: &[f64]) -> Vec<Tie> {
    let mut ties: Vec<Tie> = Vec::new();
    for law in laws {
        let mut coefficients = law.clone();
        for tie in &ties {
            tie.remove_from(&mut coefficients);
        }
        let term = |&unknown: &usize| coefficients[unknown].abs() * sizes[unknown].abs().max(SPECK);
        let members = (0..law.len()).filter(|&unknown| coefficients[unknown] != 0.0);
        let Some(unknown) = members.max_by(|a, b| term(a).total_cmp(&term(b))) else { continue };
        let new = Tie { unknown, coefficients: coefficients.iter().map(|own| own / coefficients[unknown]).collect() };
        for tie in &mut ties {
            new.remove_from(&mut tie.coefficients);
        }
        ties.push(new);
    }
    ties
}

impl Tie {
    fn remove_from(&self, law: &mut [f64]) {
        let multiple = law[self.unknown];
        if multiple != 0.0 {
            for (own, other) in law.iter_mut().zip(&self.coefficients) {
                let rest = *own - multiple * other;
                *own = if rest.abs() <= CONSERVED * own.abs() { 0.0 } else { rest };
            }
        }
    }

    /// Sets the tied unknown's part of a change so that the law is kept.
    pub fn complete(&self, change: &mut [f64]) {
        change[self.unknown] = 0.0;
        change[self.unknown] = 0.0 - dot(&self.coefficients, change);
    }
}

impl Laws {
    pub fn of(flow: &mut Flow) -> Self {
        let all: Vec<usize> = (0..flow.size()).collect();
        let separation = flow.stoichiometry.separate_plainly(&all);
        let mut conserved = separation.still;
        conserved.extend(unchanging(flow, separation.moving));

        let sinks = sinks(flow);
        let sinks_first: Vec<f64> = sinks.iter().map(|&is_sink| f64::from(is_sink)).collect();
        let ties = ties(&conserved, &sinks_first);
        // Sinks that have one sign in a law share a total that the other unknowns fix, as the recovered and the dead do.
        let mut piles_up = sinks.clone();
        for tie in &ties {
            if all.iter().all(|&unknown| !sinks[unknown] || tie.coefficients[unknown] >= 0.0) {
                for &unknown in all.iter().filter(|&&unknown| tie.coefficients[unknown] != 0.0) {
                    piles_up[unknown] = false;
                }
            }
        }
        let (counters, kept): (Vec<usize>, Vec<usize>) = all.iter().partition(|&&unknown| piles_up[unknown]);
        if !counters.is_empty() {
            conserved = ties.into_iter().map(|tie| tie.coefficients).collect();
            conserved.retain(|law| counters.iter().all(|&counter| law[counter] == 0.0));
        }
        Self { conserved: as_totals(conserved), kept, counters }
    }

    /// Whether they conserve the same quantities, as far as round-off shows.
    pub fn is_like(&self, other: &Self) -> bool {
        let ties = ties(&self.conserved, &vec![1.0; self.kept.len() + self.counters.len()]);
        other.conserved.iter().all(|law| {
            let mut rest = law.clone();
            for tie in &ties {
                tie.remove_from(&mut rest);
            }
            rest.iter().all(|&coefficient| coefficient == 0.0)
        })
    }

    /// Whether the unknown is held at 0 by a total that starts there.
    pub fn forbids(&self, unknown: usize, start: &[f64]) -> bool {
        let is_empty = |law: &Combination| law.iter().all(|&own| own * law[unknown] >= 0.0) && dot(law, start) == 0.0;
        self.conserved.iter().any(|law| law[unknown] != 0.0 && is_empty(law))
    }

    /// What a reader should be told. It goes without saying that the fractions of sites sum to 1.
    pub fn notes(&self, flow: &Flow) -> Vec<String> {
        let mut notes = Vec::new();
        let names = flow.names();
        let of_place = |&weight: &f64| if weight > 0.0 { 1 } else { flow.graph.states.len() };
        let obvious = if flow.graph.sites.is_some() { flow.setting.weights.iter().map(of_place).sum() } else { 0 };
        if self.conserved.len() > obvious {
            let laws: Vec<String> = self.conserved.iter().take(LISTED).map(|law| written(flow, law, &names)).collect();
            let more = if self.conserved.len() > LISTED { "; …" } else { "" };
            notes.push(format!("Conserved, at the starting values: {}{more}.", laws.join("; ")));
        }
        notes.extend(self.counters_note(flow));
        notes
    }

    pub fn counters_note(&self, flow: &Flow) -> Option<String> {
        let mut states: Vec<&str> = self.counters.iter().map(|own| &*flow.graph.states[own / flow.places()]).collect();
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
    let is_total = |law: &Combination| law.iter().all(|&own| own >= 0.0);
    let negated = |law: &Combination| law.iter().map(|own| 0.0 - own).collect::<Combination>();
    for index in (0..laws.len()).chain(0..laws.len()) {
        let mended = [laws[index].clone(), negated(&laws[index])].into_iter().find_map(|mut law| {
            while let Some(negative) = law.iter().position(|&own| own < 0.0) {
                let mut others = laws.iter().enumerate().filter(|other| other.0 != index).map(|other| other.1);
                let total = others.find(|other| other[negative] > 0.0 && is_total(other))?;
                let coefficients = total.iter().map(|own| own / total[negative]).collect();
                Tie { unknown: negative, coefficients }.remove_from(&mut law);
            }
            Some(law)
        });
        if let Some(law) = mended {
            laws[index] = law;
        }
    }
    laws
}

fn written(flow: &Flow, law: &[f64], names: &[String]) -> String {
    let terms = || law.iter().zip(names).filter(|term| *term.0 != 0.0);
    let least = terms().map(|term| term.0.abs()).fold(f64::INFINITY, f64::min);
    let unit = least.copysign(terms().next().map_or(1.0, |term| *term.0));
    let mut sum = String::new();
    for (coefficient, name) in terms() {
        sum += if coefficient / unit < 0.0 { " - " } else { " + " };
        let size = brief((coefficient / unit).abs());
        sum += &if size == "1" { name.clone() } else { format!("{size} {name}") };
    }
    format!("{} = {}", sum.trim_start_matches(" + "), brief(dot(law, &flow.setting.start) / unit * flow.unit()))
}

/// The sums of some `candidates` that the equations never change, as when births just balance deaths.
fn unchanging(flow: &mut Flow, mut candidates: Vec<Combination>) -> Vec<Combination> {
    let mut sampler = Sampler::new(flow);
    let all: Vec<usize> = (0..flow.size()).collect();
    let mut is_tested = false;
    for (round, magnitude) in MAGNITUDES.into_iter().chain(MAGNITUDES).enumerate() {
        if candidates.is_empty() {
            break;
        }
        let state = if round < MAGNITUDES.len() { sampler.inside(magnitude) } else { sampler.uneven(magnitude) };
        let mut phase = flow.phase(0.0, state);
        // Both sides of every threshold count.
        sampler.mix(&mut phase.values[all.len()..]);
        let changes = flow.linearise(0.0, &phase.values).changes(&candidates, &all);
        if !changes
            .iter()
            .all(|change| change.gross.is_finite() && change.gross_slopes.iter().all(|own| own.is_finite()))
        {
            continue;
        }
        is_tested = true;
        // A sum is unchanging if its slope is 0, and so is the derivative of that by each unknown.
        let mut conditions = vec![Equation::zero(candidates.len()); all.len() + 1];
        for (candidate, change) in changes.iter().enumerate() {
            let values = change.slopes.iter().chain([&change.value]);
            let grosses = change.gross_slopes.iter().chain([&change.gross]);
            for ((condition, &value), &gross) in conditions.iter_mut().zip(values).zip(grosses) {
                condition.slopes[candidate] = value;
                condition.gross_slopes[candidate] = gross;
            }
        }
        let sizes: Vec<f64> = changes.iter().map(|change| 1.0 / change.gross.max(SPECK)).collect();
        let echelon = Echelon::new(conditions, &sizes, 0, CONSERVED);
        candidates = echelon.free.iter().map(|&free| sum_of(&candidates, &echelon.null_vector(free))).collect();
    }
    if is_tested { candidates } else { Vec::new() }
}

fn sum_of(combinations: &[Combination], multiples: &[f64]) -> Combination {
    let coefficient = |unknown: usize| {
        let terms = || combinations.iter().zip(multiples).map(|(own, multiple)| multiple * own[unknown]);
        let sum: f64 = terms().sum();
        if sum.abs() <= CONSERVED * terms().map(f64::abs).sum::<f64>() { 0.0 } else { sum }
    };
    (0..combinations[0].len()).map(coefficient).collect()
}

/// For each unknown, whether it never falls and is read by no rate that changes anything but such unknowns.
fn sinks(flow: &Flow) -> Vec<bool> {
    let rates: Vec<Expr<Quantity>> = flow.system.terms.iter().map(|term| with_parameters(flow, &term.rate)).collect();
    let live = || flow.system.terms.iter().zip(&rates).filter(|term| !term.1.is_zero());
    let falls = |state: usize| {
        live().flat_map(|term| &term.0.changes).any(|change| change.state.index() == state && change.by < 0)
    };
    let mut is_sink = vec![false; flow.graph.states.len()];
    loop {
        let mut is_read = vec![false; is_sink.len()];
        for (term, rate) in live() {
            let mut changed = term.changes.iter().map(|change| change.state).chain(term.via.map(|via| via.state));
            if changed.any(|state| !is_sink[state]) {
                mark_read(flow, rate, &mut is_read);
            }
        }
        let found: Vec<bool> = (0..is_sink.len()).map(|state| !is_read[state] && !falls(state)).collect();
        if found == is_sink {
            return (0..flow.size()).map(|unknown| is_sink[unknown / flow.places()]).collect();
        }
        is_sink = found;
    }
}

fn with_parameters(flow: &Flow, rate: &Expr<Quantity>) -> Expr<Quantity> {
    let rate = rate.substitute(&mut |&quantity| match quantity {
        Quantity::Given(Symbol::Param(index)) => flow.graph.parameters[index].values[0].into(),
        _ => Expr::Var(quantity),
    });
    rate.inlined().simplified()
}

fn mark_read(flow: &Flow, expr: &Expr<Quantity>, is_read: &mut [bool]) {
    for quantity in flow.system.inputs(expr) {
        match quantity {
            Quantity::Unknown(state) | Quantity::Total(state) => is_read[state] = true,
            Quantity::Integral(index) => mark_read(flow, &flow.system.integrals[index].integrand, is_read),
            Quantity::Given(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => {}
        }
    }
}
