//! What changes the state of a model: transitions, which fire at random, and the interventions of `when` lines.

use super::{Formula, KernelId, StateId, TraitId};

/// One kind of event, with its rate. A line such as `G, S -> F at r` gives two of these, and so does a `net` line.
#[derive(Clone, Debug)]
pub struct Transition {
    pub label: Option<String>,
    /// Reactants and products as a model writes them, such as `A -> A + A via D`.
    pub scheme: String,
    pub line: usize,
    /// Each state once.
    pub reactants: Vec<Reactant>,
    /// In the order written; a state may come twice.
    pub products: Vec<Product>,
    pub rate: Formula,
    pub per: Per,
    /// Which half it is, if it comes from a `net` line.
    pub net: Option<Net>,
}

/// So many individuals of one state, which a transition takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reactant {
    pub state: StateId,
    pub count: u32,
}

/// What one firing adds to the count of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Change {
    pub state: StateId,
    pub by: i64,
}

/// A product that a kernel sends elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Via {
    pub kernel: KernelId,
    pub state: StateId,
}

/// The formula that gives a new individual one of its traits.
#[derive(Clone, Debug)]
pub struct TraitFormula {
    pub name: TraitId,
    pub formula: Formula,
}

/// So many individuals of one state, which a transition makes.
#[derive(Clone, Debug)]
pub struct Product {
    pub state: StateId,
    pub count: u32,
    /// The kernel that sends it elsewhere. At most one product has one, and its count is 1.
    pub via: Option<KernelId>,
    /// The formulas read the parent's traits, and may hold draws.
    pub traits: Vec<TraitFormula>,
}

/// What a rate is counted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Per {
    /// Each ordered choice of distinct reactants in a place; with no reactants, each place or unit of length or area.
    Choice,
    /// The whole place, provided that its reactants are there.
    Place,
}

/// The two halves of `net A at r`, which stand next to each other. Their rates are max(r, 0) and max(−r, 0).
#[derive(Clone, Debug)]
pub enum Net {
    /// The births, with r itself.
    Births(Formula),
    Deaths,
}

impl Transition {
    /// The state of the one individual or site that the rate applies to, which its kernel sums leave out.
    pub fn focal(&self) -> Option<StateId> {
        match (self.per, &self.reactants[..]) {
            (Per::Choice, &[Reactant { state, count: 1 }]) => Some(state),
            (Per::Choice | Per::Place, _) => None,
        }
    }

    /// The kernel and state of the product that lands elsewhere.
    pub fn via(&self) -> Option<Via> {
        self.products.iter().find_map(|product| Some(Via { kernel: product.via?, state: product.state }))
    }

    /// The changes to the counts where it fires, leaving out the product that lands elsewhere, and any zeros.
    pub fn local_changes(&self) -> Vec<Change> {
        let loss = |reactant: &Reactant| Change { state: reactant.state, by: -i64::from(reactant.count) };
        let mut changes: Vec<Change> = self.reactants.iter().map(loss).collect();
        for product in self.products.iter().filter(|product| product.via.is_none()) {
            match changes.iter_mut().find(|change| change.state == product.state) {
                Some(change) => change.by += i64::from(product.count),
                None => changes.push(Change { state: product.state, by: i64::from(product.count) }),
            }
        }
        changes.retain(|change| change.by != 0);
        changes
    }

    /// Its label and scheme, for messages.
    pub fn title(&self) -> String {
        match &self.label {
            Some(label) => format!("{label}: {}", self.scheme),
            None => self.scheme.clone(),
        }
    }
}

/// `when CONDITION: A = EXPR, …`
#[derive(Clone, Debug)]
pub struct Intervention {
    pub condition: Formula,
    pub assignments: Vec<Assignment>,
    pub line: usize,
}

/// `A = EXPR` in a `when` line.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub state: StateId,
    pub formula: Formula,
}
