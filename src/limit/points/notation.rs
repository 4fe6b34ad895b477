//! How densities, their arguments and the integrals over them are written.

use crate::expr::print::{Fence, Math, Notate, Style};
use crate::expr::{Expr, Function};
use crate::graph::{Graph, Symbol, Trait, Who};
use crate::graph::{KernelId, StateId, TraitId};
use crate::limit::paper::{self, tidied};
use crate::limit::{Integral, Quantity, System};
use std::collections::BTreeSet;
use std::sync::Arc;

/// One individual in a formula: how many primes its place and each trait have.
#[derive(Clone)]
pub struct Frame {
    pub place: usize,
    pub traits: Vec<usize>,
}

pub struct Notation<'a> {
    graph: &'a Graph,
    integrals: &'a [Integral],
    /// It names the parameters and maps, and lists their values.
    pub shared: paper::Notation<'a>,
    densities: Vec<Math>,
    pub focal: Frame,
    /// The most primes that an enclosing integral uses.
    pub depth: usize,
    /// The kernels and functions that have been written.
    pub kernels: BTreeSet<KernelId>,
    pub functions: Vec<Arc<Function<Quantity>>>,
}

pub fn primed(name: Math, primes: usize) -> Math {
    (0..primes).fold(name, |name, _| name.primed())
}

/// The first of some letters that the model does not use, even with a subscript.
pub fn free_letter(graph: &Graph, choices: &str) -> Math {
    let names = (graph.states.iter().chain(&graph.trait_names))
        .chain(graph.parameters.iter().map(|parameter| &parameter.name))
        .chain(graph.kernels.iter().map(|kernel| &kernel.name))
        .chain(graph.maps.iter().map(|map| &map.name));
    let mut names: Vec<String> = names.cloned().collect();
    let motions = graph.traits.iter().flat_map(|own| own.drift.iter().chain(&own.noise));
    for formula in graph.transitions.iter().map(|transition| &transition.rate).chain(motions) {
        formula.visit(&mut |part| {
            names.extend(if let Expr::Apply(own, _) = part { Some(own.name.clone()) } else { None })
        });
    }
    let base = |name: &String| Math::name(name.split('_').next().unwrap_or(name)).set(Style::Text);
    let taken: Vec<String> = names.iter().map(base).collect();
    let letter = choices.chars().find(|letter| !taken.contains(&letter.to_string()));
    letter.map_or_else(|| Math::name(choices.chars().take(2).collect::<String>()), Math::name)
}

impl<'a> Notation<'a> {
    pub fn new(graph: &'a Graph, system: &'a System) -> Self {
        let letter = free_letter(graph, "nξuρψ");
        let density =
            |state| if graph.states.len() == 1 { letter.clone() } else { letter.clone().sub(Math::name(state)) };
        Self {
            graph,
            integrals: &system.integrals,
            shared: paper::Notation::new(graph, system),
            densities: graph.states.iter().map(density).collect(),
            focal: Frame { place: 0, traits: vec![0; graph.trait_names.len()] },
            depth: 0,
            kernels: BTreeSet::new(),
            functions: Vec::new(),
        }
    }

    pub fn show(&mut self, expr: &Expr<Quantity>) -> Math {
        tidied(expr).math_with(self, &[])
    }

    /// The one that the next integral runs over.
    pub fn other(&self) -> Frame {
        Frame { place: self.depth + 1, traits: vec![self.depth + 1; self.graph.trait_names.len()] }
    }

    /// Writes something inside an integral, for another individual.
    pub fn inside<T>(&mut self, frame: Frame, write: impl FnOnce(&mut Self) -> T) -> T {
        let focal = std::mem::replace(&mut self.focal, frame);
        self.depth += 1;
        let written = write(self);
        (self.focal, self.depth) = (focal, self.depth - 1);
        written
    }

    /// None without a space.
    pub fn place(&self, frame: &Frame) -> Option<Math> {
        let letter =
            [Math::name("x"), Math::Symbol('𝐱')].into_iter().nth(self.graph.space.dimensions().checked_sub(1)?);
        letter.map(|letter| primed(letter, frame.place))
    }

    pub fn trait_of(&self, frame: &Frame, name: TraitId) -> Math {
        primed(Math::name(&self.graph.trait_names[name]), frame.traits[name])
    }

    pub fn traits(&self, state: StateId) -> impl DoubleEndedIterator<Item = &'a Trait> + use<'a> {
        self.graph.traits.iter().filter(move |own| own.state == state)
    }

    /// A state's density, without its arguments.
    pub fn letter(&self, state: StateId) -> Math {
        self.densities[state].clone()
    }

    pub fn density(&self, state: StateId, frame: &Frame) -> Math {
        let traits = self.traits(state).map(|own| self.trait_of(frame, own.name));
        self.letter(state).of(self.place(frame).into_iter().chain(traits).collect())
    }

    /// The place, if it is wanted, and those traits that are.
    fn arguments(&self, frame: &Frame, place: bool, mut reads: impl FnMut(TraitId) -> bool) -> Vec<Math> {
        let traits =
            TraitId::all(frame.traits.len()).filter(|&name| reads(name)).map(|name| self.trait_of(frame, name));
        self.place(frame).filter(|_| place).into_iter().chain(traits).collect()
    }

    pub fn kernel(&mut self, index: KernelId, pair: [&Frame; 2]) -> Math {
        self.kernels.insert(index);
        let kernel = &self.graph.kernels[index];
        let side =
            |frame, who| self.arguments(frame, true, |name| kernel.reads(|symbol| symbol == Symbol::Trait(name, who)));
        Math::name(&kernel.name).of([side(pair[0], Who::Focal), side(pair[1], Who::Other)].concat())
    }

    /// The integral of `body` over a frame's place, if `over_place`, and over some of its traits.
    pub fn integrate(&self, body: Math, frame: &Frame, over_place: bool, traits: &[&Trait]) -> Math {
        let place = self.place(frame).filter(|_| over_place);
        let variables = traits.iter().map(|own| self.trait_of(frame, own.name)).chain(place.clone());
        let differentials: Vec<Math> = variables.map(|variable| Math::Row(vec![Math::word("d"), variable])).collect();
        let Some(inner) = differentials.len().checked_sub(1) else { return body };
        let factors = std::iter::repeat_n(Math::Symbol('∫'), inner).chain([body]).chain(differentials);
        Math::big('∫', place.map_or(Math::EMPTY, |_| Math::Symbol('Γ')), Math::product(factors))
    }

    /// A state's density, under a kernel or none, over all its places and traits.
    fn sum_over(&mut self, state: StateId, kernel: Option<KernelId>) -> Math {
        let (focal, other) = (self.focal.clone(), self.other());
        let weight = kernel.map(|kernel| self.kernel(kernel, [&focal, &other]));
        let body = Math::product(weight.into_iter().chain([self.density(state, &other)]));
        self.integrate(body, &other, true, &self.traits(state).collect::<Vec<_>>())
    }

    fn given(&mut self, symbol: Symbol) -> Math {
        let (focal, other) = (&self.focal, self.other());
        let frame = if symbol.who() == Who::Other { &other } else { focal };
        let coordinate = |axis: usize, frame: &Frame| primed(Math::name(["x", "y"][axis]), frame.place);
        let between = |from: Math, to: Math| Math::Sum(vec![(false, to), (true, from)]);
        match (symbol, self.place(focal).zip(self.place(&other))) {
            (Symbol::Trait(name, _), _) => self.trait_of(frame, name),
            (Symbol::Coordinate(axis, _), _) => coordinate(axis, frame),
            (Symbol::Offset(axis), _) => between(coordinate(axis, focal), coordinate(axis, &other)),
            (Symbol::Dist, Some((here, there))) => between(here, there).fenced(Fence::Bars),
            (Symbol::Map(map, _), _) => {
                let place = self.place(frame);
                self.shared.variable(&Quantity::Given(symbol));
                Math::name(&self.graph.maps[map].name).of(place.into_iter().collect())
            }
            _ => self.shared.variable(&Quantity::Given(symbol)),
        }
    }

    /// What an expression reads of the individuals and the time, through its kernel sums too.
    pub fn implied_arguments(&self, expr: &Expr<Quantity>) -> Vec<Math> {
        let reads = |wanted: &dyn Fn(Symbol) -> bool| {
            expr.reads(|&quantity| match quantity {
                Quantity::Given(symbol) => wanted(symbol),
                Quantity::Integral(index) => {
                    let kernel = &self.graph.kernels[self.integrals[index].kernel];
                    wanted(Symbol::Coordinate(0, Who::Focal))
                        || kernel.reads(|own| own.who() == Who::Focal && wanted(own) && !is_pair(own))
                }
                _ => false,
            })
        };
        let side = |frame: &Frame, who: Who| {
            let place = reads(&|symbol| is_pair(symbol) || (symbol.is_local() && symbol.who() == who));
            self.arguments(frame, place, |name| reads(&|symbol| symbol == Symbol::Trait(name, who)))
        };
        let time = reads(&|symbol| symbol == Symbol::Time).then(|| Math::name("t"));
        [time.into_iter().collect(), side(&self.focal, Who::Focal), side(&self.other(), Who::Other)].concat()
    }
}

fn is_pair(symbol: Symbol) -> bool {
    matches!(symbol, Symbol::Dist | Symbol::Offset(_))
}

impl Notate<Quantity> for Notation<'_> {
    fn variable(&mut self, quantity: &Quantity) -> Math {
        match *quantity {
            Quantity::Given(symbol) => self.given(symbol),
            Quantity::Unknown(state) => self.density(state, &self.focal),
            Quantity::Total(state) => self.sum_over(state, None),
            Quantity::Integral(index) => {
                let own = &self.integrals[index];
                let mut sums: Vec<_> =
                    own.states().into_iter().map(|state| (false, self.sum_over(state, Some(own.kernel)))).collect();
                if sums.len() == 1 { sums.remove(0).1 } else { Math::Sum(sums).fenced(Fence::Round) }
            }
            Quantity::Outflow(kernel) => {
                let (focal, other) = (self.focal.clone(), self.other());
                let there = Math::Row(std::iter::once(Math::word("d")).chain(self.place(&other)).collect());
                Math::big('∫', Math::EMPTY, Math::product([self.kernel(kernel, [&focal, &other]), there]))
            }
            Quantity::OwnWeight(_) | Quantity::Expectation(_) => Math::EMPTY,
        }
    }

    fn function(&mut self, function: &Arc<Function<Quantity>>, mut arguments: Vec<Math>) -> Math {
        if !self.functions.contains(function) {
            self.functions.push(function.clone());
        }
        // One definition can read differently in different transitions.
        let mut namesakes = self.functions.iter().filter(|known| known.name == function.name);
        let name = match namesakes.position(|known| known == function) {
            Some(rank @ 1..) => Math::name(&function.name).sub(Math::Number(rank as f64 + 1.0)),
            _ => Math::name(&function.name),
        };
        arguments.extend(self.implied_arguments(&function.body));
        name.of(arguments)
    }
}
