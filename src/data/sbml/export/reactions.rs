//! Transitions to reactions: one in each place, or with `via` one for each pair of places.

use super::document::Reaction;
use super::{Exporter, Math, Term, read};
use crate::data::sbml::kinetics::vanishes;
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Per, SELF_EXCLUSION, Symbol, Transition};

impl Exporter<'_> {
    pub fn add_reactions(&mut self, index: usize, transition: &Transition) {
        let numbered = format!("transition{}", index + 1);
        let label = transition.label.as_ref().unwrap_or(&numbered);
        for place in 0..self.graph.space.places() {
            let name = self.at_place(label, place);
            let mut law = self.law(transition, place);
            if let Some(in_limit) = self.limit.rates[index].as_ref().map(|rate| self.formula(rate, place)) {
                law = Expr::call(Op::If, [self.excluded(1.0.into()), law, in_limit]);
            }
            let Some((kernel, _)) = transition.via() else {
                self.add_reaction(transition, &name, [place; 2], law);
                continue;
            };
            for (target, weight) in self.weights[&kernel][place].clone() {
                self.add_reaction(
                    transition,
                    &format!("{name}_to_{}", target + 1),
                    [place, target],
                    weight * law.clone(),
                );
            }
        }
    }

    fn add_reaction(&mut self, transition: &Transition, name: &str, [place, target]: [usize; 2], law: Math) {
        let taken = transition.reactants.iter().map(|&(state, count)| (self.species[state][place].clone(), count));
        let (reactants, mut products) = (taken.collect(), Vec::<(String, u32)>::new());
        for product in &transition.products {
            let id = &self.species[product.state][if product.via.is_some() { target } else { place }];
            match products.iter_mut().find(|(own, _)| own == id) {
                Some((_, count)) => *count = count.saturating_add(product.count),
                None => products.push((id.clone(), product.count)),
            }
        }
        if reactants != products {
            let id = self.fresh(name);
            self.document.reactions.push(Reaction { id, name: transition.scheme.clone(), reactants, products, law });
        }
    }

    /// The rate at which the transition fires in a place.
    fn law(&mut self, transition: &Transition, place: usize) -> Math {
        let rate = self.rate(transition, place);
        let (mut factors, mut conditions) = (vec![rate.clone()], Vec::new());
        for &(state, count) in &transition.reactants {
            let id = self.species[state][place].clone();
            let is_implied = match transition.per {
                Per::Choice => {
                    factors.extend((0..count).map(|chosen| read(&id) - self.excluded(f64::from(chosen).into())));
                    true
                }
                Per::Place => count == 1 && vanishes(&rate, &Term::Id(id.clone()), &|_| f64::NAN),
            };
            // A rate need only be defined where there is someone for it to apply to.
            if !is_implied || may_be_undefined(&transition.rate) {
                conditions.push(Expr::call(Op::Greater, [read(&id), self.excluded(f64::from(count - 1).into())]));
            }
        }
        let law = Expr::product(factors);
        match conditions.into_iter().reduce(|a, b| Expr::call(Op::And, [a, b])) {
            Some(condition) => Expr::call(Op::If, [condition, law, 0.0.into()]),
            None => law,
        }
    }

    /// The rate, with the focal one taken out of its kernel sums.
    fn rate(&mut self, transition: &Transition, place: usize) -> Math {
        let mut translate = |&symbol: &Symbol| {
            let whole = self.symbol(symbol, [place; 2]);
            let Symbol::Sum(index) = symbol else { return whole };
            let sum = &self.graph.sums[index];
            match self.weights[&sum.kernel][place].iter().find(|(other, _)| *other == place) {
                Some((_, own)) if sum.leaves_out(transition.focal()) => {
                    whole - self.excluded(self.share(own.clone(), place))
                }
                _ => whole,
            }
        };
        transition.rate.substitute(&mut translate).inlined()
    }

    /// An amount that is there because nobody meets themselves. The equations leave it out, and a parameter of the
    /// SBML model does the same.
    fn excluded(&mut self, amount: Math) -> Math {
        if amount.as_number() == Some(0.0) {
            return amount;
        }
        let id = self.self_exclusion.take().unwrap_or_else(|| self.add_constant(SELF_EXCLUSION.into(), 1.0, None));
        amount * read(self.self_exclusion.insert(id))
    }
}

/// Whether a population stands in a divisor, a root, a logarithm or a power that is not whole.
fn may_be_undefined(rate: &Formula) -> bool {
    let mut found = false;
    rate.inlined().visit(&mut |node| {
        let is_whole =
            |exponent: &Formula| exponent.as_number().is_some_and(|value| value >= 0.0 && value.fract() == 0.0);
        let operand = match node {
            Expr::Call(Op::Div | Op::Mod, operands) => &operands[1],
            Expr::Call(Op::Log | Op::Log10 | Op::Sqrt, operands) => &operands[0],
            Expr::Call(Op::Pow, operands) if !is_whole(&operands[1]) => &operands[0],
            _ => return,
        };
        found = found || operand.reads(|symbol| symbol.is_population());
    });
    found
}
