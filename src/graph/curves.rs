//! Warnings that a run reads a curve at times that its table does not cover.

use super::{Formula, Graph, Symbol};
use crate::expr::{Curve, Expr, Op, brief};

/// The times at which a run is sampled.
const SAMPLES: usize = 200;
/// A curve holds its end values beyond its table. That may serve for this share of the times at which it is read.
const HELD_SHARE: f64 = 0.5;

/// Where one call of a curve falls, over the sampled times at which its value matters.
struct Readings<'f> {
    call: &'f Formula,
    curve: &'f Curve,
    first: f64,
    last: f64,
    all: usize,
    inside: usize,
    /// Those beyond an end at which the table had not already levelled off.
    held: usize,
}

impl Graph {
    /// Warnings of curves that a run to `until` reads mostly outside their tables. If it `may_stop` earlier, only
    /// those that it never reaches.
    pub fn warnings_of_curves(&self, until: f64, may_stop: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        for (formula, origin) in self.running_formulas() {
            let mut has_curve = false;
            formula.visit(&mut |node| has_curve |= matches!(node, Expr::Interpolate(..)));
            if !has_curve {
                continue;
            }
            let formula = self.resolve(formula);
            let mut found = Vec::new();
            for sample in 0..SAMPLES {
                read(&formula, until * (sample as f64 + 0.5) / SAMPLES as f64, &mut found);
            }
            for readings in found.iter().filter(|readings| readings.is_doubtful(may_stop)) {
                let warning = readings.warning(&origin);
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        warnings
    }

    /// Those that are read as a run goes, each with its place in the model.
    fn running_formulas(&self) -> Vec<(&Formula, String)> {
        let mut formulas = Vec::new();
        for transition in &self.transitions {
            let traits = transition.products.iter().flat_map(|product| &product.traits).map(|set| &set.1);
            formulas.extend(traits.chain([&transition.rate]).map(|formula| (formula, self.cite(transition.line))));
        }
        for own in &self.traits {
            formulas.extend(own.drift.iter().chain(&own.noise).map(|formula| (formula, self.cite(own.line))));
        }
        // An assignment is read only when its line fires, which cannot be told here.
        formulas.extend(self.interventions.iter().map(|own| (&own.condition, self.cite(own.line))));
        formulas.extend(self.observables.iter().map(|own| (&own.formula, format!("{}, `{}`", self.file, own.name))));
        formulas
    }
}

/// The value at a time, if nothing else bears on it.
fn value_at(formula: &Formula, time: f64) -> Option<f64> {
    (!formula.reads(|&symbol| symbol != Symbol::Time)).then(|| formula.value(|_| time))
}

/// Notes the curves that a formula reads at this time. It passes over those that an `if` or a factor switches off.
fn read<'f>(formula: &'f Formula, time: f64, found: &mut Vec<Readings<'f>>) {
    let is_off = |factor: &Formula| matches!(factor, Expr::Call(..)) && value_at(factor, time) == Some(0.0);
    match formula {
        Expr::Call(Op::Mul | Op::And, factors) if factors.iter().any(is_off) => return,
        Expr::Call(Op::If, operands) => {
            if let Some(choice) = value_at(&operands[0], time) {
                read(&operands[0], time, found);
                return read(&operands[if choice == 0.0 { 2 } else { 1 }], time, found);
            }
        }
        Expr::Interpolate(curve, at) => {
            if let Some(at) = value_at(at, time) {
                let index = found.iter().position(|known| std::ptr::eq(known.call, formula)).unwrap_or_else(|| {
                    found.push(Readings { call: formula, curve, first: at, last: at, all: 0, inside: 0, held: 0 });
                    found.len() - 1
                });
                found[index].add(at);
            }
        }
        Expr::Call(..) | Expr::Apply(..) | Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) => {}
    }
    for child in formula.children() {
        read(child, time, found);
    }
}

impl Readings<'_> {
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

    fn is_doubtful(&self, may_stop: bool) -> bool {
        let Curve { knots, values, .. } = self.curve;
        // A run that stops early may have lived wholly before the first sample.
        let at_start = value_at(&self.call.children()[0], 0.0).unwrap_or(self.first);
        let misses = self.inside == 0 && (self.last < knots[0] || self.first.min(at_start) > knots[knots.len() - 1]);
        let varies = values.iter().any(|&value| value != values[0]);
        varies && (misses || (!may_stop && self.held as f64 > HELD_SHARE * self.all as f64))
    }

    fn warning(&self, origin: &str) -> String {
        let Curve { name, knots, .. } = self.curve;
        let (from, to) = (brief(knots[0]), brief(knots[knots.len() - 1]));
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
