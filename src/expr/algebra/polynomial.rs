//! Polynomials in atoms: sums of terms, each a coefficient times whole powers of atoms. A power may be negative.

use super::atoms::Atom;
use super::coefficient::Coefficient;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AtomPower {
    pub atom: Atom,
    pub power: i32,
}

#[derive(Clone, Debug)]
pub struct PolynomialTerm {
    pub coefficient: Coefficient,
    /// Once [tidied](Self::tidied): ascending by atom, each once, and no power is zero.
    pub factors: Vec<AtomPower>,
}

impl PolynomialTerm {
    pub fn constant(coefficient: impl Into<Coefficient>) -> Self {
        Self { coefficient: coefficient.into(), factors: Vec::new() }
    }

    pub fn atom(atom: Atom) -> Self {
        Self { coefficient: Coefficient::ONE, factors: vec![AtomPower { atom, power: 1 }] }
    }

    /// Multiplies by a power of another term.
    pub fn multiply_by(&mut self, other: &Self, power: i32) {
        self.coefficient = self.coefficient * other.coefficient.power(power);
        for factor in &other.factors {
            self.factors.push(AtomPower { atom: factor.atom, power: factor.power.saturating_mul(power) });
        }
    }

    /// With the powers of each atom added together.
    pub fn tidied(mut self) -> Self {
        self.factors.sort_unstable();
        self.factors.dedup_by(|next, kept| {
            let is_same_atom = next.atom == kept.atom;
            if is_same_atom {
                kept.power = kept.power.saturating_add(next.power);
            }
            is_same_atom
        });
        self.factors.retain(|factor| factor.power != 0);
        self
    }
}

/// Like terms are collected where the first of them stood, and none is zero.
#[derive(Clone, Debug)]
pub struct Polynomial {
    pub terms: Vec<PolynomialTerm>,
}

impl Polynomial {
    pub fn constant(value: impl Into<Coefficient>) -> Self {
        PolynomialTerm::constant(value).into()
    }

    pub fn as_constant(&self) -> Option<f64> {
        match &self.terms[..] {
            [] => Some(0.0),
            [term] if term.factors.is_empty() => Some(term.coefficient.value()),
            _ => None,
        }
    }

    pub fn times(&self, other: &Self) -> Self {
        let product = |left: &PolynomialTerm, right: &PolynomialTerm| {
            let mut product = left.clone();
            product.multiply_by(right, 1);
            product
        };
        self.terms.iter().flat_map(|left| other.terms.iter().map(move |right| product(left, right))).collect()
    }
}

impl From<PolynomialTerm> for Polynomial {
    fn from(term: PolynomialTerm) -> Self {
        Self { terms: if term.coefficient.value() == 0.0 { Vec::new() } else { vec![term.tidied()] } }
    }
}

/// The sum of the terms.
impl FromIterator<PolynomialTerm> for Polynomial {
    fn from_iter<I: IntoIterator<Item = PolynomialTerm>>(all: I) -> Self {
        let mut terms: Vec<PolynomialTerm> = Vec::new();
        let mut positions: HashMap<Vec<AtomPower>, usize> = HashMap::new();
        for term in all.into_iter().map(PolynomialTerm::tidied) {
            match positions.entry(term.factors.clone()) {
                Entry::Occupied(position) => {
                    let like = &mut terms[*position.get()];
                    like.coefficient = like.coefficient + term.coefficient;
                }
                Entry::Vacant(position) => {
                    position.insert(terms.len());
                    terms.push(term);
                }
            }
        }
        terms.retain(|term| term.coefficient.value() != 0.0);
        Self { terms }
    }
}
