//! Sums of products of whole powers of atoms.

use super::atoms::Atom;
use super::coefficient::Coefficient;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

#[derive(Clone, Debug)]
pub struct Term {
    pub coefficient: Coefficient,
    /// Once [tidied](Self::tidied): ascending by atom, each once, and no power is zero.
    pub factors: Vec<(Atom, i32)>,
}

impl Term {
    pub fn constant(coefficient: impl Into<Coefficient>) -> Self {
        Self { coefficient: coefficient.into(), factors: Vec::new() }
    }

    pub fn atom(atom: Atom) -> Self {
        Self { coefficient: Coefficient::ONE, factors: vec![(atom, 1)] }
    }

    /// Multiplies by a power of another term.
    pub fn absorb(&mut self, other: &Self, power: i32) {
        self.coefficient = self.coefficient * other.coefficient.power(power);
        self.factors.extend(other.factors.iter().map(|&(atom, own)| (atom, own.saturating_mul(power))));
    }

    pub fn tidied(mut self) -> Self {
        self.factors.sort_unstable();
        self.factors.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 = kept.1.saturating_add(next.1);
            }
            same
        });
        self.factors.retain(|factor| factor.1 != 0);
        self
    }
}

/// Like terms are collected where the first of them stood, and none is zero.
#[derive(Clone, Debug)]
pub struct Polynomial {
    pub terms: Vec<Term>,
}

impl Polynomial {
    pub fn as_constant(&self) -> Option<f64> {
        match &self.terms[..] {
            [] => Some(0.0),
            [term] if term.factors.is_empty() => Some(term.coefficient.value()),
            _ => None,
        }
    }

    pub fn times(&self, other: &Self) -> Self {
        let pairs = self.terms.iter().flat_map(|left| other.terms.iter().map(move |right| (left.clone(), right)));
        pairs
            .map(|(mut left, right)| {
                left.absorb(right, 1);
                left
            })
            .collect()
    }
}

impl From<Term> for Polynomial {
    fn from(term: Term) -> Self {
        Self { terms: if term.coefficient.value() == 0.0 { Vec::new() } else { vec![term.tidied()] } }
    }
}

impl FromIterator<Term> for Polynomial {
    fn from_iter<I: IntoIterator<Item = Term>>(all: I) -> Self {
        let (mut terms, mut places) = (Vec::<Term>::new(), HashMap::<_, usize>::new());
        for term in all.into_iter().map(Term::tidied) {
            match places.entry(term.factors.clone()) {
                Entry::Occupied(place) => {
                    let like = &mut terms[*place.get()];
                    like.coefficient = like.coefficient + term.coefficient;
                }
                Entry::Vacant(place) => {
                    place.insert(terms.len());
                    terms.push(term);
                }
            }
        }
        terms.retain(|term| term.coefficient.value() != 0.0);
        Self { terms }
    }
}
