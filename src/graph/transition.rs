//! Transitions and interventions.

use super::{Formula, Graph, Symbol};
use crate::Error;
use crate::expr::brief;

/// `G, S -> F` has become two of these, and so has `net`.
#[derive(Clone, Debug)]
pub struct Transition {
    pub label: Option<String>,
    /// Reactants and products as a model writes them, such as `A -> A + A via D`.
    pub scheme: String,
    pub line: usize,
    /// Each state once, with how many of it.
    pub reactants: Vec<(usize, u32)>,
    /// In the order written; a state may come twice.
    pub products: Vec<Product>,
    pub rate: Formula,
    pub per: Per,
    pub net: Option<Net>,
}

#[derive(Clone, Debug)]
pub struct Product {
    pub state: usize,
    pub count: u32,
    /// The kernel that sends it elsewhere. At most one product has one, and its count is 1.
    pub via: Option<usize>,
    /// Trait names with the formulas that set them, which read the parent's traits and may hold draws.
    pub traits: Vec<(usize, Formula)>,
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
    pub fn focal(&self) -> Option<usize> {
        match (self.per, &self.reactants[..]) {
            (Per::Choice, &[(state, 1)]) => Some(state),
            _ => None,
        }
    }

    /// The kernel and state of the product that lands elsewhere.
    pub fn via(&self) -> Option<(usize, usize)> {
        self.products.iter().find_map(|product| Some((product.via?, product.state)))
    }

    /// The changes to the counts where it fires, leaving out the product that lands elsewhere, and any zeros.
    pub fn local_changes(&self) -> Vec<(usize, i64)> {
        let mut changes: Vec<(usize, i64)> = self.reactants.iter().map(|&(state, n)| (state, -i64::from(n))).collect();
        for product in self.products.iter().filter(|product| product.via.is_none()) {
            match changes.iter_mut().find(|change| change.0 == product.state) {
                Some(change) => change.1 += i64::from(product.count),
                None => changes.push((product.state, i64::from(product.count))),
            }
        }
        changes.retain(|change| change.1 != 0);
        changes
    }

    /// Its label and scheme, for messages.
    pub fn title(&self) -> String {
        self.label.as_ref().map_or_else(|| self.scheme.clone(), |label| format!("{label}: {}", self.scheme))
    }
}

/// `when CONDITION: A = EXPR, …`
#[derive(Clone, Debug)]
pub struct Intervention {
    pub condition: Formula,
    pub assignments: Vec<(usize, Formula)>,
    pub line: usize,
}

impl Graph {
    /// The error for a rate that is negative, infinite or NaN, with the values that `read` gives for what it reads.
    /// `place` is empty or a phrase such as "in patch 2".
    pub fn bad_rate(
        &self,
        transition: &Transition,
        rate: f64,
        time: f64,
        place: &str,
        mut read: impl FnMut(Symbol) -> f64,
    ) -> Error {
        let fault = match rate {
            _ if rate.is_nan() => "NaN (not a number)".into(),
            _ if rate.is_infinite() => "infinite".into(),
            _ => format!("negative ({})", brief(rate)),
        };
        let values: Vec<String> = (transition.rate.variables().into_iter())
            .map(|symbol| match symbol {
                Symbol::Param(index) => (symbol, self.parameters[index].values[0]),
                Symbol::Time => (symbol, time),
                _ => (symbol, read(symbol)),
            })
            .map(|(symbol, value)| format!("{} = {}", self.name_of(symbol), brief(value)))
            .collect();
        let place = if place.is_empty() { String::new() } else { format!(" {place}") };
        let values = if values.is_empty() { String::new() } else { format!("; it read {}", values.join(", ")) };
        let (origin, title, time) = (self.cite(transition.line), transition.title(), brief(time));
        Error::run(format!("{origin}: the rate of `{title}` is {fault} at t = {time}{place}{values}"))
    }

    /// A phrase for messages, such as "in patch 2" or "at x = 0.5"; empty in a well-mixed model.
    pub fn describe_location(&self, location: &crate::space::Location) -> String {
        let [x, y] = location.point.map(brief);
        match (&self.space, self.space.dimensions()) {
            (crate::space::Space::Patches(_), _) => format!("in patch {}", location.place + 1),
            (_, 0) => String::new(),
            (_, 1) => format!("at x = {x}"),
            _ => format!("at x = {x}, y = {y}"),
        }
    }
}
