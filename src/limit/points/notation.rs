//! How densities, their arguments and the integrals over them are written.
//!
//! The individuals in a formula are told apart by primes: the focal one is at (x, r), and one that an integral runs
//! over at (x′, r′).

use crate::expr::print::{Fence, Math, Notate, Style};
use crate::expr::{Expr, Function};
use crate::graph::{Graph, KernelId, StateId, Symbol, Trait, TraitId, Who};
use crate::limit::equations::{Integral, System};
use crate::limit::paper::phrases::{GAMMA, differential, place_letter, primed};
use crate::limit::paper::{EquationNotation, names_in_model, tidied};
use crate::limit::quantity::Quantity;
use crate::space::AXIS_NAMES;
use std::collections::BTreeSet;
use std::sync::Arc;

/// One individual in a formula: how many primes its place and each trait have.
#[derive(Clone)]
pub struct Primes {
    pub place: usize,
    pub traits: Vec<usize>,
}

pub struct DensityNotation<'a> {
    graph: &'a Graph,
    integrals: &'a [Integral],
    /// It names the parameters and maps, and lists their values.
    pub shared: EquationNotation<'a>,
    /// The symbol of each state's density.
    densities: Vec<Math>,
    pub focal: Primes,
    /// The most primes that an enclosing integral uses.
    depth: usize,
    /// The kernels and functions that have been written.
    pub kernels: BTreeSet<KernelId>,
    pub functions: Vec<Arc<Function<Quantity>>>,
}

/// The first of some letters that the model does not use, even with a subscript. If it uses them all, the first two
/// together.
pub fn free_letter(graph: &Graph, choices: &str) -> Math {
    let rates = graph.transitions.iter().map(|transition| &transition.rate);
    let motions = graph.traits.iter().flat_map(|declared| declared.drift.iter().chain(&declared.noise));
    let names = names_in_model(graph, rates.chain(motions));
    let without_subscript = |name: &String| Math::name(name.split('_').next().unwrap_or(name)).set(Style::Text);
    let taken: Vec<String> = names.iter().chain(&graph.trait_names).map(without_subscript).collect();
    match choices.chars().find(|letter| !taken.contains(&letter.to_string())) {
        Some(letter) => Math::name(letter),
        None => Math::name(choices.chars().take(2).collect::<String>()),
    }
}

impl<'a> DensityNotation<'a> {
    pub fn new(graph: &'a Graph, system: &'a System) -> Self {
        let letter = free_letter(graph, "nξuρψ");
        let density =
            |state| if graph.states.len() == 1 { letter.clone() } else { letter.clone().sub(Math::name(state)) };
        Self {
            graph,
            integrals: &system.integrals,
            shared: EquationNotation::new(graph, system),
            densities: graph.states.iter().map(density).collect(),
            focal: Primes { place: 0, traits: vec![0; graph.trait_names.len()] },
            depth: 0,
            kernels: BTreeSet::new(),
            functions: Vec::new(),
        }
    }

    /// An expression of the limit, tidied.
    pub fn show(&mut self, expr: &Expr<Quantity>) -> Math {
        tidied(expr).math_with(self, &[])
    }

    /// The individual that the next integral runs over.
    pub fn other(&self) -> Primes {
        Primes { place: self.depth + 1, traits: vec![self.depth + 1; self.graph.trait_names.len()] }
    }

    /// Writes something inside an integral, with another individual as the focal one.
    pub fn inside<T>(&mut self, individual: &Primes, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.focal, individual.clone());
        self.depth += 1;
        let written = write(self);
        self.depth -= 1;
        self.focal = outer;
        written
    }

    /// None without a space.
    pub fn place(&self, individual: &Primes) -> Option<Math> {
        let dimensions = self.graph.space.dimensions();
        (dimensions > 0).then(|| primed(place_letter(dimensions), individual.place))
    }

    pub fn trait_of(&self, individual: &Primes, name: TraitId) -> Math {
        primed(Math::name(&self.graph.trait_names[name]), individual.traits[name])
    }

    /// The traits that a state has.
    pub fn traits(&self, state: StateId) -> impl Iterator<Item = &'a Trait> + use<'a> {
        self.graph.traits.iter().filter(move |declared| declared.state == state)
    }

    /// A state's density, without its arguments.
    pub fn letter(&self, state: StateId) -> Math {
        self.densities[state].clone()
    }

    pub fn density(&self, state: StateId, individual: &Primes) -> Math {
        let mut arguments = Vec::from_iter(self.place(individual));
        arguments.extend(self.traits(state).map(|declared| self.trait_of(individual, declared.name)));
        self.letter(state).of(arguments)
    }

    /// Those of an individual's traits that are wanted.
    fn chosen_traits(&self, individual: &Primes, is_wanted: impl Fn(TraitId) -> bool) -> Vec<Math> {
        let names = TraitId::all(individual.traits.len()).filter(|&name| is_wanted(name));
        names.map(|name| self.trait_of(individual, name)).collect()
    }

    /// A kernel's weight between two individuals, at their places and the traits that it reads.
    pub fn kernel(&mut self, id: KernelId, focal: &Primes, other: &Primes) -> Math {
        self.kernels.insert(id);
        let kernel = &self.graph.kernels[id];
        let mut arguments = Vec::new();
        for (who, individual) in [(Who::Focal, focal), (Who::Other, other)] {
            arguments.extend(self.place(individual));
            arguments
                .extend(self.chosen_traits(individual, |name| kernel.reads(|read| read == Symbol::Trait(name, who))));
        }
        Math::name(&kernel.name).of(arguments)
    }

    /// The same between the focal individual and the one that the next integral runs over.
    pub fn kernel_to_other(&mut self, id: KernelId) -> Math {
        self.kernel(id, &self.focal.clone(), &self.other())
    }

    /// The integral of `body` over some of an individual's traits, and over a place if one is given.
    pub fn integrate(&self, body: Math, individual: &Primes, traits: &[TraitId], place: Option<Math>) -> Math {
        let range = if place.is_some() { GAMMA } else { Math::EMPTY };
        let variables = traits.iter().map(|&name| self.trait_of(individual, name)).chain(place);
        let differentials: Vec<Math> = variables.map(differential).collect();
        if differentials.is_empty() {
            return body;
        }
        let inner_signs = std::iter::repeat_n(Math::Symbol('∫'), differentials.len() - 1);
        Math::big('∫', range, Math::product(inner_signs.chain([body]).chain(differentials)))
    }

    /// A state's density, under a kernel or none, over all its places and traits.
    fn sum_over(&mut self, state: StateId, kernel: Option<KernelId>) -> Math {
        let other = self.other();
        let mut body = self.density(state, &other);
        if let Some(kernel) = kernel {
            body = Math::product([self.kernel_to_other(kernel), body]);
        }
        let traits: Vec<TraitId> = self.traits(state).map(|declared| declared.name).collect();
        self.integrate(body, &other, &traits, self.place(&other))
    }

    fn given(&mut self, symbol: Symbol) -> Math {
        let other = self.other();
        let individual = if symbol.who() == Who::Other { &other } else { &self.focal };
        let coordinate = |axis: usize, individual: &Primes| primed(Math::name(AXIS_NAMES[axis]), individual.place);
        match symbol {
            Symbol::Trait(name, _) => self.trait_of(individual, name),
            Symbol::Coordinate(axis, _) => coordinate(axis, individual),
            Symbol::Offset(axis) => coordinate(axis, &other).minus(coordinate(axis, &self.focal)),
            Symbol::Dist => match self.place(&self.focal).zip(self.place(&other)) {
                Some((here, there)) => there.minus(here).fenced(Fence::Bars),
                None => self.shared.variable(&Quantity::Given(symbol)),
            },
            Symbol::Map(map, _) => {
                let place = Vec::from_iter(self.place(individual));
                // The shared notation has to see the map, so that it says where that comes from.
                self.shared.variable(&Quantity::Given(symbol));
                Math::name(&self.graph.maps[map].name).of(place)
            }
            Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Time
            | Symbol::Patch(_)
            | Symbol::State(_)
            | Symbol::Global(_)
            | Symbol::Sum(_) => self.shared.variable(&Quantity::Given(symbol)),
        }
    }

    /// What an expression reads of the time and the individuals, as the arguments of a function.
    pub fn implied_arguments(&self, expr: &Expr<Quantity>) -> Vec<Math> {
        let mut arguments = Vec::new();
        if self.depends_on(expr, |symbol| symbol == Symbol::Time) {
            arguments.push(Math::name("t"));
        }
        for (who, individual) in [(Who::Focal, &self.focal), (Who::Other, &self.other())] {
            if self.depends_on(expr, |symbol| is_of_pair(symbol) || (symbol.is_local() && symbol.who() == who)) {
                arguments.extend(self.place(individual));
            }
            let is_read = |name| self.depends_on(expr, |symbol| symbol == Symbol::Trait(name, who));
            arguments.extend(self.chosen_traits(individual, is_read));
        }
        arguments
    }

    /// Whether an expression reads a wanted symbol. A kernel sum reads the focal place, and what its kernel reads of
    /// the focal individual.
    fn depends_on(&self, expr: &Expr<Quantity>, wanted: impl Fn(Symbol) -> bool) -> bool {
        expr.reads(|&quantity| match quantity {
            Quantity::Given(symbol) => wanted(symbol),
            Quantity::Integral(id) => {
                let kernel = &self.graph.kernels[self.integrals[id].kernel];
                wanted(Symbol::Coordinate(0, Who::Focal))
                    || kernel.reads(|read| read.who() == Who::Focal && wanted(read) && !is_of_pair(read))
            }
            _ => false,
        })
    }
}

/// Whether it depends on the places of both individuals.
fn is_of_pair(symbol: Symbol) -> bool {
    matches!(symbol, Symbol::Dist | Symbol::Offset(_))
}

impl Notate<Quantity> for DensityNotation<'_> {
    fn variable(&mut self, quantity: &Quantity) -> Math {
        match *quantity {
            Quantity::Given(symbol) => self.given(symbol),
            Quantity::Unknown(state) => self.density(state, &self.focal),
            Quantity::Total(state) => self.sum_over(state, None),
            Quantity::Integral(id) => {
                let integral = &self.integrals[id];
                let mut sums: Vec<Math> =
                    integral.states().into_iter().map(|state| self.sum_over(state, Some(integral.kernel))).collect();
                if sums.len() == 1 { sums.remove(0) } else { Math::sum(sums).fenced(Fence::Round) }
            }
            Quantity::Outflow(kernel) => {
                let mut over_places = vec![Math::word("d")];
                over_places.extend(self.place(&self.other()));
                Math::big('∫', Math::EMPTY, Math::product([self.kernel_to_other(kernel), Math::Row(over_places)]))
            }
            // The equations of a points model hold neither.
            Quantity::OwnWeight(_) | Quantity::Expectation(_) => Math::EMPTY,
        }
    }

    fn function(&mut self, function: &Arc<Function<Quantity>>, mut arguments: Vec<Math>) -> Math {
        if !self.functions.contains(function) {
            self.functions.push(function.clone());
        }
        // One definition can read differently in different transitions, and then the later readings are numbered.
        let mut namesakes = self.functions.iter().filter(|known| known.name == function.name);
        let name = match namesakes.position(|known| known == function) {
            Some(earlier @ 1..) => Math::name(&function.name).sub(Math::Number(earlier as f64 + 1.0)),
            Some(0) | None => Math::name(&function.name),
        };
        arguments.extend(self.implied_arguments(&function.body));
        name.of(arguments)
    }
}
