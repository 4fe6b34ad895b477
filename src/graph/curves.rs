//! Warnings that a run reads a curve at times that its table does not cover.
//!
//! A curve is an `interpolate("file")`. Before the run, each formula is looked at for evenly spaced times, to count
//! how often each of its curves is read inside and outside the table.

use super::{Formula, Graph, Symbol};
use crate::expr::{Curve, Expr, Op, brief};

/// The times at which a run is sampled.
const SAMPLES: usize = 200;
/// A curve holds its end values beyond its table. That may serve for this share of the times at which it is read.
const HELD_SHARE: f64 = 0.5;

/// Where one call of a curve falls, over the sampled times at which its value matters.
struct CurveCoverage<'f> {
    call: &'f Formula,
    curve: &'f Curve,
    /// The least and the greatest argument that it is given.
    first: f64,
    last: f64,
    /// How many times it is read, in all and inside its table.
    all: usize,
    inside: usize,
    /// Those beyond an end at which the table had not already levelled off.
    held: usize,
}

/// A formula that is read as a run goes.
struct RunningFormula<'g> {
    formula: &'g Formula,
    /// Its place in the model, in words.
    origin: String,
}

impl Graph {
    /// Warnings of curves that a run to `until` reads mostly outside their tables. If it `may_stop` earlier, only
    /// those that it never reaches.
    pub fn warnings_of_curves(&self, until: f64, may_stop: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        for RunningFormula { formula, origin } in self.running_formulas() {
            let mut has_curve = false;
            formula.visit(&mut |node| has_curve |= matches!(node, Expr::Interpolate(..)));
            if !has_curve {
                continue;
            }
            let formula = self.resolve(formula);
            let mut found = Vec::new();
            for sample in 0..SAMPLES {
                let time = until * (sample as f64 + 0.5) / SAMPLES as f64;
                note_curves(&formula, time, &mut found);
            }
            for coverage in found.iter().filter(|coverage| coverage.deserves_warning(may_stop)) {
                let warning = coverage.warning(&origin);
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        warnings
    }

    fn running_formulas(&self) -> Vec<RunningFormula<'_>> {
        let mut formulas = Vec::new();
        let mut add = |formula, line| formulas.push(RunningFormula { formula, origin: self.cite(line).to_string() });
        for transition in &self.transitions {
            for set in transition.products.iter().flat_map(|product| &product.traits) {
                add(&set.formula, transition.line);
            }
            add(&transition.rate, transition.line);
        }
        for moving in &self.traits {
            for formula in moving.drift.iter().chain(&moving.noise) {
                add(formula, moving.line);
            }
        }
        // An assignment is read only when its line fires, which cannot be told here.
        for intervention in &self.interventions {
            add(&intervention.condition, intervention.line);
        }
        for observable in &self.observables {
            let origin = format!("{}, `{}`", self.file, observable.name);
            formulas.push(RunningFormula { formula: &observable.formula, origin });
        }
        formulas
    }
}

/// The value at a time, if nothing else bears on it.
fn value_at(formula: &Formula, time: f64) -> Option<f64> {
    (!formula.reads(|&symbol| symbol != Symbol::Time)).then(|| formula.value(|_| time))
}

/// Notes the curves that a formula reads at this time. It passes over those that an `if` or a factor switches off.
fn note_curves<'f>(formula: &'f Formula, time: f64, found: &mut Vec<CurveCoverage<'f>>) {
    let is_off = |factor: &Formula| matches!(factor, Expr::Call(..)) && value_at(factor, time) == Some(0.0);
    match formula {
        Expr::Call(Op::Mul | Op::And, factors) if factors.iter().any(is_off) => return,
        Expr::Call(Op::If, operands) => {
            if let Some(choice) = value_at(&operands[0], time) {
                note_curves(&operands[0], time, found);
                let branch = if choice == 0.0 { &operands[2] } else { &operands[1] };
                return note_curves(branch, time, found);
            }
        }
        Expr::Interpolate(curve, at) => {
            if let Some(at) = value_at(at, time) {
                let index = found.iter().position(|known| std::ptr::eq(known.call, formula)).unwrap_or_else(|| {
                    found.push(CurveCoverage { call: formula, curve, first: at, last: at, all: 0, inside: 0, held: 0 });
                    found.len() - 1
                });
                found[index].add(at);
            }
        }
        Expr::Call(..) | Expr::Apply(..) | Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) => {}
    }
    for child in formula.children() {
        note_curves(child, time, found);
    }
}

impl CurveCoverage<'_> {
    /// Counts one reading, at this argument.
    fn add(&mut self, at: f64) {
        let Curve { knots, values, .. } = self.curve;
        let is_level = |pair: Option<&[f64; 2]>| pair.is_none_or(|pair| pair[0] == pair[1]);
        self.first = self.first.min(at);
        self.last = self.last.max(at);
        self.all += 1;
        if at < knots[0] {
            self.held += usize::from(!is_level(values.first_chunk()));
        } else if at > knots[knots.len() - 1] {
            self.held += usize::from(!is_level(values.last_chunk()));
        } else {
            self.inside += 1;
        }
    }

    fn deserves_warning(&self, may_stop: bool) -> bool {
        let Curve { knots, values, .. } = self.curve;
        // A run that stops early may have lived wholly before the first sample.
        let at_start = value_at(&self.call.children()[0], 0.0).unwrap_or(self.first);
        let is_before_table = self.last < knots[0];
        let is_after_table = self.first.min(at_start) > knots[knots.len() - 1];
        let misses_table = self.inside == 0 && (is_before_table || is_after_table);
        let is_mostly_held = self.held as f64 > HELD_SHARE * self.all as f64;
        let varies = values.iter().any(|&value| value != values[0]);
        varies && (misses_table || (is_mostly_held && !may_stop))
    }

    fn warning(&self, origin: &str) -> String {
        let Curve { name, knots, .. } = self.curve;
        let from = brief(knots[0]);
        let to = brief(knots[knots.len() - 1]);
        let share = if self.inside == 0 { "nearly all" } else { "most" };
        let remedy = if self.first < knots[0] && knots[0] > 0.0 {
            format!("a run starts at t = 0, so write `{name}(t + {from})` if it should start with the table")
        } else {
            "repeat it with `mod`, or add rows that cover the run".to_owned()
        };
        format!(
            "warning: {origin}: the table of `{name}` covers {from} to {to}, but {share} of this run reads it outside \
             that, where it only holds its end value; {remedy}"
        )
    }
}
