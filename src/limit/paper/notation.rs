//! How each quantity is written, with a record of what then has to be defined.

use super::letters::Letters;
use super::tidied;
use crate::expr::print::{Fence, Math, Notate};
use crate::expr::{Expr, Function, Op};
use crate::graph::{Direction, Family, Graph, KernelForm, Sites, Symbol, Who};
use crate::graph::{KernelId, MapId, ParameterId, StateId};
use crate::limit::Average;
use crate::limit::derive::PRESENCE;
use crate::limit::poisson::{Count, Operand, as_difference};
use crate::limit::{Cumulant, Expectation, Integral, Quantity, System};
use crate::space::{Profile, Space};
use std::collections::BTreeSet;
use std::sync::Arc;

pub struct Notation<'a> {
    pub(super) graph: &'a Graph,
    pub(super) system: &'a System,
    pub(super) letters: Letters,
    unknowns: Vec<Math>,
    /// The letters of the focal patch or site and of others, where places are numbered.
    indices: Vec<Math>,
    /// The law of the sites.
    pub(super) law: Math,
    /// How many sums enclose what is being written.
    depth: usize,
    pub(super) met: Met,
}

/// What has been written.
#[derive(Default)]
pub(super) struct Met {
    pub parameters: BTreeSet<ParameterId>,
    pub kernels: BTreeSet<KernelId>,
    pub maps: BTreeSet<MapId>,
    pub functions: Vec<(Arc<Function<Quantity>>, Math)>,
    /// Poisson counts, with their means and what they count.
    pub counts: Vec<(Math, Expr<Quantity>, String)>,
    pub operators: BTreeSet<Op>,
    pub curves: BTreeSet<String>,
    pub laplacian: bool,
    pub law: bool,
}

/// The notation of a summand: its counts by the given symbols, and the rest as usual.
pub struct Counted<'n>(pub &'n mut dyn Notate<Quantity>, pub &'n [Math]);

impl Notate<Operand> for Counted<'_> {
    fn variable(&mut self, operand: &Operand) -> Math {
        match operand {
            Operand::Count(count) => self.1[*count].clone(),
            Operand::Fixed(quantity) => self.0.variable(quantity),
        }
    }

    /// A function that reads counts has been written out.
    fn function(&mut self, function: &Arc<Function<Operand>>, arguments: Vec<Math>) -> Math {
        let (name, body) = (function.name.clone(), function.body.fixed_at(|_| f64::NAN.into()));
        self.0.function(&Arc::new(Function { name, arguments: function.arguments.clone(), body }), arguments)
    }
}

pub fn expectation(own: &Expectation, mut notation: Counted) -> Math {
    let summand = own.summand.collected(|operand| 2 * usize::from(operand.is_count()));
    Math::Row(vec![Math::Symbol('𝔼'), summand.math_with(&mut notation, &[]).fenced(Fence::Square)])
}

impl<'a> Notation<'a> {
    pub fn new(graph: &'a Graph, system: &'a System) -> Self {
        let mut letters = Letters::new(graph);
        let numbered = matches!(graph.space, Space::Patches(_)) || matches!(graph.sites, Some(Sites::Listed(_)));
        let indices = (0..if numbered { 3 } else { 0 }).map(|_| letters.fresh("ijklmnpq")).collect();
        let unknowns = match graph.family {
            Family::Sites => letters.by_state("Ppπ", &graph.states),
            _ if graph.scale.is_some() || system.average == Average::Poisson => letters.densities(&graph.states),
            _ => graph.states.iter().map(|state| letters.name(state)).collect(),
        };
        let law = letters.fresh("qQ");
        Self { graph, system, letters, unknowns, indices, law, depth: 0, met: Met::default() }
    }

    /// An expression of the limit, tidied.
    pub fn show(&mut self, expr: &Expr<Quantity>) -> Math {
        // What arrives from the nearest nodes is what is here, plus a multiple of the lattice's Laplacian.
        let diffusing = expr.substitute(&mut |&quantity| match quantity {
            Quantity::Integral(index) if self.is_laplacian(&self.system.integrals[index]) => {
                let neighbours = Expr::Number(2.0 * self.graph.space.dimensions() as f64);
                Expr::Var(quantity) / neighbours + self.system.integrals[index].integrand.clone()
            }
            _ => Expr::Var(quantity),
        });
        self.note(expr);
        tidied(&diffusing).math_with(self, &[])
    }

    pub(super) fn condition(&mut self, expr: &Expr<Quantity>) -> Math {
        self.note(expr);
        expr.condition_with(self)
    }

    pub(super) fn note(&mut self, expr: &Expr<Quantity>) {
        match expr {
            Expr::Call(op @ (Op::Ratio | Op::Times), _) if as_difference(expr).is_none() => {
                _ = self.met.operators.insert(*op)
            }
            Expr::Interpolate(curve, _) => _ = self.met.curves.insert(curve.name.clone()),
            _ => {}
        }
        expr.children().iter().for_each(|child| self.note(child));
    }

    fn is_laplacian(&self, integral: &Integral) -> bool {
        let form = &self.graph.kernels[integral.kernel].form;
        integral.direction == Direction::ToFocal
            && matches!(form, KernelForm::BuiltIn { profile: Profile::Nearest, .. })
    }

    pub(super) fn is_indexed(&self) -> bool {
        !self.indices.is_empty()
    }

    /// The place of what is being written (0), or one that it sums over (1).
    pub(super) fn place(&self, further: usize) -> Math {
        let depth = self.depth + further;
        let (first, primes) = match (self.indices.get(depth.min(2)), self.graph.space.dimensions()) {
            (Some(index), _) => (index.clone(), depth.saturating_sub(2)),
            (None, 1) => (Math::name("x"), depth),
            (None, _) => (Math::Symbol('𝐱'), depth),
        };
        (0..primes).fold(first, |place, _| place.primed())
    }

    /// The focal place, with its coordinates.
    pub(super) fn position(&self) -> Math {
        let coordinates = Math::List(vec![Math::name("x"), Math::name("y")]).fenced(Fence::Round);
        if self.graph.space.dimensions() == 2 { self.place(0).equals(coordinates) } else { self.place(0) }
    }

    /// Something that differs from place to place. Reaction–diffusion equations leave the focal place unsaid.
    fn at(&self, name: Math, further: usize, mut arguments: Vec<Math>) -> Math {
        let unsaid = self.graph.family == Family::Counts && self.depth + further == 0;
        match self.graph.space {
            _ if self.is_indexed() => return name.sub(self.place(further)).of(arguments),
            Space::Mixed => {}
            _ => arguments.extend((!unsaid).then(|| self.place(further))),
        }
        name.of(arguments)
    }

    pub fn unknown(&self, state: StateId) -> Math {
        self.at(self.unknowns[state].clone(), 0, Vec::new())
    }

    pub(super) fn parameter(&mut self, index: ParameterId) -> Math {
        self.met.parameters.insert(index);
        self.letters.name(&self.graph.parameters[index].name)
    }

    /// A kernel's weight between two places.
    pub(super) fn kernel(&mut self, kernel: KernelId, pair: [Math; 2]) -> Math {
        self.met.kernels.insert(kernel);
        let (name, [focal, other]) = (self.letters.name(&self.graph.kernels[kernel].name), pair);
        if self.is_indexed() { name.sub(Math::Row(vec![focal, other])) } else { name.of(vec![focal, other]) }
    }

    fn given(&mut self, symbol: Symbol) -> Math {
        let further = usize::from(symbol.who() == Who::Other);
        let coordinate = |axis: usize, further: usize| match Math::name(["x", "y"][axis]) {
            name if self.is_indexed() => name.sub(self.place(further)),
            name => (0..self.depth + further).fold(name, |name, _| name.primed()),
        };
        let between = |[focal, other]: [Math; 2]| Math::Sum(vec![(false, other), (true, focal)]);
        match symbol {
            Symbol::Param(index) => self.parameter(index),
            Symbol::ByPatch(index, _) => self.parameter(index).sub(self.place(further)),
            Symbol::Coordinate(axis, _) => coordinate(axis, further),
            Symbol::Patch(_) => self.place(further),
            Symbol::Map(index, _) => {
                self.met.maps.insert(index);
                self.at(self.letters.name(&self.graph.maps[index].name), further, Vec::new())
            }
            Symbol::Offset(axis) => between([0, 1].map(|further| coordinate(axis, further))),
            Symbol::Dist if self.is_indexed() => Math::word("dist").sub(Math::Row(vec![self.place(0), self.place(1)])),
            Symbol::Dist => between([0, 1].map(|further| self.place(further))).fenced(Fence::Bars),
            _ => Math::name(self.graph.name_of(symbol)),
        }
    }

    fn elsewhere(&mut self, expr: &Expr<Quantity>) -> Math {
        self.depth += 1;
        let math = self.show(expr);
        self.depth -= 1;
        math
    }

    fn differential(&mut self, weighted: bool) -> Math {
        self.met.law |= weighted;
        Math::Row(vec![
            Math::word("d"),
            if weighted { self.law.clone().of(vec![self.place(1)]) } else { self.place(1) },
        ])
    }

    fn integral(&mut self, integral: &Integral) -> Math {
        if self.is_laplacian(integral) {
            self.met.laplacian = true;
            let operand = self.show(&integral.integrand);
            let bare = matches!(integral.integrand, Expr::Var(Quantity::Unknown(_)));
            return Math::Row(vec![Math::Symbol('Δ'), if bare { operand } else { operand.fenced(Fence::Square) }]);
        }
        let (here, there) = (self.place(0), self.place(1));
        let pair = if integral.direction == Direction::FromFocal {
            [here.clone(), there.clone()]
        } else {
            [there.clone(), here.clone()]
        };
        let body = Math::product([self.kernel(integral.kernel, pair), self.elsewhere(&integral.integrand)]);
        let (space, range) = (Math::Symbol('Γ'), if integral.without_own { there.related('≠', here) } else { there });
        match &self.graph.sites {
            Some(Sites::Drawn { density, .. }) => {
                let integral =
                    Math::big('∫', space.clone(), Math::product([body, self.differential(density.is_some())]));
                if density.is_some() { Math::product([space.fenced(Fence::Bars), integral]) } else { integral }
            }
            Some(Sites::Listed(points)) => Math::product([
                space.fenced(Fence::Bars).over(Math::Number(points.len() as f64)),
                Math::big('∑', range, body),
            ]),
            _ => Math::big('∑', range, body),
        }
    }

    fn cumulant(&mut self, cumulant: &Cumulant) -> Math {
        let (here, there, density) = (self.place(0), self.place(1), Expr::Var(Quantity::Unknown(cumulant.state)));
        let weights = cumulant.kernels.chunk_by(PartialEq::eq).map(|same| {
            let weight = self.kernel(same[0], [here.clone(), there.clone()]);
            if same.len() > 1 { weight.pow(Math::Number(same.len() as f64)) } else { weight }
        });
        let (weights, range) = (Math::product(weights), there.related('≠', here));
        // Every node of a neighbourhood has the focal node's density.
        if self.is_indexed() {
            Math::big('∑', range, Math::product([weights, self.elsewhere(&density)]))
        } else {
            Math::product([self.show(&density), Math::big('∑', range, weights)])
        }
    }

    fn total(&mut self, state: StateId) -> Math {
        let there = self.elsewhere(&Expr::Var(Quantity::Unknown(state)));
        match &self.graph.sites {
            Some(Sites::Drawn { .. }) => {
                Math::big('∫', Math::Symbol('Γ'), Math::product([there, self.differential(true)]))
            }
            Some(_) => {
                self.met.law = true;
                Math::big('∑', self.place(1), Math::product([self.at(self.law.clone(), 1, Vec::new()), there]))
            }
            None => Math::big('∑', self.place(1), there),
        }
    }

    /// A count at a node has its state's name, and any other gets a letter.
    fn count(&mut self, count: &Count) -> Math {
        let known = self
            .met
            .counts
            .iter()
            .find(|known| known.1 == count.mean && known.2 == count.name)
            .map(|known| known.0.clone());
        let name = known.unwrap_or_else(|| {
            let name = match count.mean {
                Expr::Var(Quantity::Unknown(state)) if self.graph.states[state] == count.name => {
                    self.letters.name(&count.name)
                }
                _ => self.letters.fresh("NMLKJZYXW"),
            };
            self.met.counts.push((name.clone(), count.mean.clone(), count.name.clone()));
            name
        });
        self.at(name, 0, Vec::new())
    }

    pub(super) fn located(&self, name: Math) -> Math {
        self.at(name, 0, Vec::new())
    }
}

impl Notate<Quantity> for Notation<'_> {
    fn variable(&mut self, quantity: &Quantity) -> Math {
        let system = self.system;
        match *quantity {
            Quantity::Given(symbol) => self.given(symbol),
            Quantity::Unknown(state) => self.unknown(state),
            Quantity::Total(state) => self.total(state),
            Quantity::Integral(index) => self.integral(&system.integrals[index]),
            Quantity::Outflow(kernel) => {
                Math::big('∑', self.place(1), self.kernel(kernel, [self.place(0), self.place(1)]))
            }
            Quantity::OwnWeight(kernel) => self.kernel(kernel, [self.place(0), self.place(0)]),
            Quantity::Expectation(index) => {
                let own = &system.expectations[index];
                let mut counts: Vec<Math> = Vec::new();
                for count in &own.counts {
                    // Two counts with one law are still two counts.
                    let twins = own.counts[..counts.len()].iter().filter(|other| *other == count).count();
                    counts.push(self.count(&Count { name: count.name.clone() + &"′".repeat(twins), ..count.clone() }));
                }
                expectation(own, Counted(self, &counts))
            }
        }
    }

    fn function(&mut self, function: &Arc<Function<Quantity>>, mut arguments: Vec<Math>) -> Math {
        if function.name == PRESENCE {
            return Math::Row(vec![
                Math::Symbol('𝟙'),
                arguments.remove(0).related('>', Math::Number(0.0)).fenced(Fence::Square),
            ]);
        }
        if let Some(cumulant) = self.system.cumulants.iter().find(|cumulant| cumulant.name() == function.name) {
            return self.cumulant(cumulant);
        }
        let namesakes: Vec<_> = self.met.functions.iter().filter(|known| known.0.name == function.name).collect();
        let name = match namesakes.iter().find(|known| known.0 == *function) {
            Some(known) => known.1.clone(),
            None => {
                // One definition can read differently in different transitions.
                let name = self.letters.name(&function.name);
                let name =
                    if namesakes.is_empty() { name } else { name.sub(Math::Number(namesakes.len() as f64 + 1.0)) };
                self.met.functions.push((function.clone(), name.clone()));
                name
            }
        };
        let reads = |wanted: &dyn Fn(Symbol) -> bool| {
            function.body.reads(|quantity| matches!(quantity, Quantity::Given(symbol) if wanted(*symbol)))
        };
        if reads(&|symbol| symbol.who() == Who::Other || matches!(symbol, Symbol::Dist | Symbol::Offset(_))) {
            arguments.extend([self.place(0), self.place(1)]);
            return name.of(arguments);
        }
        arguments.extend(reads(&|symbol| symbol == Symbol::Time).then(|| Math::name("t")));
        let is_local = reads(&Symbol::is_local)
            || function.body.reads(|quantity| !matches!(quantity, Quantity::Given(_) | Quantity::Total(_)));
        if is_local { self.at(name, 0, arguments) } else { name.of(arguments) }
    }
}
