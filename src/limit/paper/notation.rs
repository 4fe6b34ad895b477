//! How each quantity of a sites or counts model is written, with a record of what then has to be defined.
//!
//! Patches and listed sites are told apart by subscripts i, j, k, and other places by arguments x, x′, x″. Which of
//! these is "here" depends on how many sums over places enclose what is being written.

use super::letters::Letters;
use super::phrases::{place_letter, primed};
use super::summand::SummandNotation;
use super::tidy::tidied;
use crate::expr::print::{Fence, Math, Notate};
use crate::expr::{Expr, Function, Op};
use crate::graph::{Family, Graph, KernelId, MapId, ParameterId, Sites, StateId, Symbol, Who};
use crate::limit::equations::{Average, System};
use crate::limit::poisson::{Expectation, PoissonCount, as_difference};
use crate::limit::presence::PRESENCE;
use crate::limit::quantity::Quantity;
use crate::space::{AXIS_NAMES, Space};
use std::collections::BTreeSet;
use std::sync::Arc;

/// So many letters are set aside for numbered places. Deeper sums put primes on the last.
const INDICES: usize = 3;

pub struct EquationNotation<'a> {
    pub(super) graph: &'a Graph,
    pub(super) system: &'a System,
    pub(super) letters: Letters,
    /// The symbol of each state's unknown.
    unknowns: Vec<Math>,
    /// The letters of the focal patch or site and of others, where places are numbered.
    indices: Vec<Math>,
    /// The letter of the law of the sites.
    pub(super) site_law: Math,
    /// How many sums enclose what is being written.
    depth: usize,
    pub(super) mentioned: Mentioned,
}

/// What has been written so far.
#[derive(Default)]
pub(super) struct Mentioned {
    pub parameters: BTreeSet<ParameterId>,
    pub kernels: BTreeSet<KernelId>,
    pub maps: BTreeSet<MapId>,
    pub functions: Vec<MentionedFunction>,
    pub counts: Vec<MentionedCount>,
    pub curves: BTreeSet<String>,
    pub ratio: bool,
    /// A product that is 0 where its first factor is, even if the second is undefined.
    pub guarded_product: bool,
    pub laplacian: bool,
    pub site_law: bool,
}

pub(super) struct MentionedFunction {
    pub function: Arc<Function<Quantity>>,
    symbol: Math,
}

#[derive(Clone)]
pub(super) struct MentionedCount {
    pub count: PoissonCount,
    /// How many counts with the same law come before it in its expectation. They are still different counts.
    twins_before: usize,
    pub symbol: Math,
}

impl<'a> EquationNotation<'a> {
    pub fn new(graph: &'a Graph, system: &'a System) -> Self {
        let mut letters = Letters::new(graph);
        let is_numbered = matches!(graph.space, Space::Patches(_)) || matches!(graph.sites, Some(Sites::Listed(_)));
        let indices = if is_numbered { (0..INDICES).map(|_| letters.fresh("ijklmnpq")).collect() } else { Vec::new() };
        let are_densities = graph.scale.is_some() || system.average == Average::Poisson;
        let unknowns = match graph.family {
            Family::Sites => letters.by_state("Ppπ", &graph.states),
            Family::Counts | Family::Points if are_densities => letters.densities(&graph.states),
            Family::Counts | Family::Points => graph.states.iter().map(|state| letters.name(state)).collect(),
        };
        let site_law = letters.fresh("qQ");
        Self { graph, system, letters, unknowns, indices, site_law, depth: 0, mentioned: Mentioned::default() }
    }

    /// An expression of the limit, tidied.
    pub fn show(&mut self, expr: &Expr<Quantity>) -> Math {
        self.note_conventions(expr);
        tidied(&self.with_laplacians(expr)).math_with(self, &[])
    }

    /// An expression at the place that a sum runs over.
    pub(super) fn show_there(&mut self, expr: &Expr<Quantity>) -> Math {
        self.depth += 1;
        let math = self.show(expr);
        self.depth -= 1;
        math
    }

    pub(super) fn condition(&mut self, expr: &Expr<Quantity>) -> Math {
        self.note_conventions(expr);
        expr.condition_with(self)
    }

    /// Records the operators and curves in an expression that call for a remark.
    pub(super) fn note_conventions(&mut self, expr: &Expr<Quantity>) {
        match expr {
            Expr::Call(Op::Ratio, _) => self.mentioned.ratio = true,
            Expr::Call(Op::Times, _) if as_difference(expr).is_none() => self.mentioned.guarded_product = true,
            Expr::Interpolate(curve, _) => {
                self.mentioned.curves.insert(curve.name.clone());
            }
            _ => {}
        }
        for child in expr.children() {
            self.note_conventions(child);
        }
    }

    /// Whether places are written as subscripts.
    pub(super) fn is_indexed(&self) -> bool {
        !self.indices.is_empty()
    }

    /// How many sums deep the focal place or the other lies.
    fn depth_of(&self, who: Who) -> usize {
        match who {
            Who::Focal => self.depth,
            Who::Other => self.depth + 1,
        }
    }

    fn place(&self, who: Who) -> Math {
        let depth = self.depth_of(who);
        if self.is_indexed() {
            let index = depth.min(INDICES - 1);
            primed(self.indices[index].clone(), depth - index)
        } else {
            primed(place_letter(self.graph.space.dimensions()), depth)
        }
    }

    /// The place of what is being written.
    pub(super) fn here(&self) -> Math {
        self.place(Who::Focal)
    }

    /// The place that a sum from here runs over.
    pub(super) fn there(&self) -> Math {
        self.place(Who::Other)
    }

    /// Something that differs from place to place. Reaction–diffusion equations leave the focal place unsaid.
    pub(super) fn at(&self, name: Math, who: Who, mut arguments: Vec<Math>) -> Math {
        if self.is_indexed() {
            return name.sub(self.place(who)).of(arguments);
        }
        let is_unsaid = self.graph.family == Family::Counts && self.depth_of(who) == 0;
        if !is_unsaid && !matches!(self.graph.space, Space::Mixed) {
            arguments.push(self.place(who));
        }
        name.of(arguments)
    }

    pub(super) fn at_here(&self, name: Math) -> Math {
        self.at(name, Who::Focal, Vec::new())
    }

    pub fn unknown(&self, state: StateId) -> Math {
        self.at_here(self.unknowns[state].clone())
    }

    pub(super) fn parameter(&mut self, parameter: ParameterId) -> Math {
        self.mentioned.parameters.insert(parameter);
        self.letters.name(&self.graph.parameters[parameter].name)
    }

    /// A kernel's weight between two places.
    pub(super) fn kernel(&mut self, kernel: KernelId, focal: Math, other: Math) -> Math {
        self.mentioned.kernels.insert(kernel);
        let name = self.letters.name(&self.graph.kernels[kernel].name);
        if self.is_indexed() { name.sub(Math::Row(vec![focal, other])) } else { name.of(vec![focal, other]) }
    }

    fn coordinate(&self, axis: usize, who: Who) -> Math {
        let name = Math::name(AXIS_NAMES[axis]);
        if self.is_indexed() { name.sub(self.place(who)) } else { primed(name, self.depth_of(who)) }
    }

    fn given(&mut self, symbol: Symbol) -> Math {
        match symbol {
            Symbol::Param(parameter) => self.parameter(parameter),
            Symbol::ByPatch(parameter, who) => self.parameter(parameter).sub(self.place(who)),
            Symbol::Coordinate(axis, who) => self.coordinate(axis, who),
            Symbol::Patch(who) => self.place(who),
            Symbol::Map(map, who) => {
                self.mentioned.maps.insert(map);
                self.at(self.letters.name(&self.graph.maps[map].name), who, Vec::new())
            }
            Symbol::Offset(axis) => self.coordinate(axis, Who::Other).minus(self.coordinate(axis, Who::Focal)),
            Symbol::Dist if self.is_indexed() => Math::word("dist").sub(Math::Row(vec![self.here(), self.there()])),
            Symbol::Dist => self.there().minus(self.here()).fenced(Fence::Bars),
            Symbol::Time | Symbol::Trait(..) | Symbol::State(_) | Symbol::Global(_) | Symbol::Sum(_) => {
                Math::name(self.graph.name_of(symbol))
            }
        }
    }

    fn expectation(&mut self, expectation: &Expectation) -> Math {
        let mut counts = Vec::new();
        for (index, count) in expectation.counts.iter().enumerate() {
            let twins_before = expectation.counts[..index].iter().filter(|other| *other == count).count();
            let symbol = self.count_symbol(count, twins_before);
            counts.push(self.at_here(symbol));
        }
        SummandNotation { counts: &counts, outer: self }.expectation(expectation)
    }

    /// A count at a node has its state's name, and any other gets a letter.
    fn count_symbol(&mut self, count: &PoissonCount, twins_before: usize) -> Math {
        let is_same = |known: &&MentionedCount| known.count == *count && known.twins_before == twins_before;
        if let Some(known) = self.mentioned.counts.iter().find(is_same) {
            return known.symbol.clone();
        }
        let name = count.name();
        let symbol = match count.mean {
            Expr::Var(Quantity::Unknown(state)) if twins_before == 0 && self.graph.states[state] == name => {
                self.letters.name(&name)
            }
            _ => self.letters.fresh("NMLKJZYXW"),
        };
        self.mentioned.counts.push(MentionedCount { count: count.clone(), twins_before, symbol: symbol.clone() });
        symbol
    }

    /// One definition can read differently in different transitions, and then the later readings are numbered.
    fn function_symbol(&mut self, function: &Arc<Function<Quantity>>) -> Math {
        let mentioned = &mut self.mentioned.functions;
        if let Some(known) = mentioned.iter().find(|known| known.function == *function) {
            return known.symbol.clone();
        }
        let namesakes = mentioned.iter().filter(|known| known.function.name == function.name).count();
        let mut symbol = self.letters.name(&function.name);
        if namesakes > 0 {
            symbol = symbol.sub(Math::Number(namesakes as f64 + 1.0));
        }
        mentioned.push(MentionedFunction { function: function.clone(), symbol: symbol.clone() });
        symbol
    }
}

impl Notate<Quantity> for EquationNotation<'_> {
    fn variable(&mut self, quantity: &Quantity) -> Math {
        let system = self.system;
        match *quantity {
            Quantity::Given(symbol) => self.given(symbol),
            Quantity::Unknown(state) => self.unknown(state),
            Quantity::Total(state) => self.total(state),
            Quantity::Integral(id) => self.integral(&system.integrals[id]),
            Quantity::Outflow(kernel) => Math::big('∑', self.there(), self.kernel(kernel, self.here(), self.there())),
            Quantity::OwnWeight(kernel) => self.kernel(kernel, self.here(), self.here()),
            Quantity::Expectation(id) => self.expectation(&system.expectations[id]),
        }
    }

    /// The time and the places that a function reads are added to its arguments.
    fn function(&mut self, function: &Arc<Function<Quantity>>, mut arguments: Vec<Math>) -> Math {
        if function.name == PRESENCE {
            let is_present = arguments.remove(0).related('>', Math::Number(0.0));
            return Math::Row(vec![Math::Symbol('𝟙'), is_present.fenced(Fence::Square)]);
        }
        if let Some(cumulant) = self.system.cumulants.iter().find(|cumulant| cumulant.name() == function.name) {
            return self.cumulant(cumulant);
        }

        let name = self.function_symbol(function);
        let reads = |wanted: fn(Symbol) -> bool| {
            function.body.reads(|quantity| matches!(quantity, Quantity::Given(symbol) if wanted(*symbol)))
        };
        if reads(|symbol| symbol.who() == Who::Other || matches!(symbol, Symbol::Dist | Symbol::Offset(_))) {
            arguments.extend([self.here(), self.there()]);
            return name.of(arguments);
        }
        if reads(|symbol| symbol == Symbol::Time) {
            arguments.push(Math::name("t"));
        }
        let is_local = reads(Symbol::is_local)
            || function.body.reads(|quantity| !matches!(quantity, Quantity::Given(_) | Quantity::Total(_)));
        if is_local { self.at(name, Who::Focal, arguments) } else { name.of(arguments) }
    }
}
