//! The rate-graph: states, places, kernel sums, transitions, and what each reads and changes.
//! Knows nothing of model text or files.

mod coupling;
mod curves;
mod describe;
mod ends;
mod forcing;
mod kernel;
mod prepared;
mod start;
mod symbol;
mod ties;
mod transition;

pub use coupling::{Coupling, Direction, Tap};
pub use kernel::{Kernel, KernelForm, KernelSum, Weigher};
pub use prepared::Prepared;
pub use start::{Cohort, Placement, Sites, Start, Stems};
pub use symbol::{Symbol, Who};
pub use transition::{Intervention, Net, Per, Product, Transition};

use crate::expr::{Expr, Interval, Program};
use crate::space::{Location, Raster, Space};
use std::sync::Arc;

/// An expression of a model. `fn` and `let` stay in it by name.
pub type Formula = Expr<Symbol>;

/// The parameter by which exported SBML marks the terms that only a finite population has. Unless it is set, the
/// limit equations read it as 0.
pub const SELF_EXCLUSION: &str = "self_exclusion";

/// The three kinds of model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Fixed sites, each in one state.
    Sites,
    /// Numbers of individuals in one place, on patches or on a lattice.
    Counts,
    /// Individuals with positions, traits or both.
    Points,
}

#[derive(Clone, Debug)]
pub struct Graph {
    /// The model's file, for messages.
    pub file: String,
    /// Whether that is SBML, in which a reaction does not stop when its reactants run out.
    pub from_sbml: bool,
    pub family: Family,
    pub space: Space,
    /// Present exactly in the sites family.
    pub sites: Option<Sites>,
    pub states: Vec<String>,
    /// Each is defined only in terms of those before it.
    pub parameters: Vec<Parameter>,
    /// The parameter that grows in the large-population limit.
    pub scale: Option<usize>,
    pub maps: Vec<Map>,
    pub kernels: Vec<Kernel>,
    pub sums: Vec<KernelSum>,
    /// Trait names, each once, however many states have it.
    pub trait_names: Vec<String>,
    pub traits: Vec<Trait>,
    pub transitions: Vec<Transition>,
    pub interventions: Vec<Intervention>,
    pub observables: Vec<Observable>,
    pub start: Start,
}

/// A `param`, or a column of the patch table.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// One formula, or one a patch for a list. Empty for a column. A value that was set is a plain number.
    pub definition: Vec<Formula>,
    /// The formula that a value was set in place of. The value goes on growing with the scale as that did.
    pub replaced: Option<Formula>,
    /// One value, or one a patch if `by_patch`.
    pub values: Vec<f64>,
    pub by_patch: bool,
}

impl Parameter {
    pub fn vanishes_in_limit(&self) -> bool {
        self.name == SELF_EXCLUSION && self.replaced.is_none()
    }
}

#[derive(Clone, Debug)]
pub struct Map {
    pub name: String,
    /// In the coordinates of the model's space.
    pub raster: Arc<Raster>,
    /// The least and greatest value.
    pub range: Interval,
}

/// One state's trait, with dr = drift dt + noise dB, reflected at the ends of its range.
#[derive(Clone, Debug)]
pub struct Trait {
    pub state: usize,
    /// An index into [`Graph::trait_names`].
    pub name: usize,
    pub range: [f64; 2],
    pub drift: Option<Formula>,
    pub noise: Option<Formula>,
    pub line: usize,
}

/// A further output column. It reads only `Time`, `Param` and `Global`.
#[derive(Clone, Debug)]
pub struct Observable {
    pub name: String,
    pub formula: Formula,
}

impl Graph {
    /// The output columns: states, then observables.
    pub fn columns(&self) -> Vec<String> {
        self.states.iter().chain(self.observables.iter().map(|observable| &observable.name)).cloned().collect()
    }

    /// `file:line`, for messages.
    pub fn cite(&self, line: usize) -> String {
        format!("{}:{line}", self.file)
    }

    /// The formula with parameters replaced by their values and functions written out.
    pub fn resolve(&self, formula: &Formula) -> Formula {
        let valued = formula.substitute(&mut |symbol| match *symbol {
            Symbol::Param(index) => Expr::Number(self.parameters[index].values[0]),
            other => Expr::Var(other),
        });
        valued.inlined()
    }

    pub fn compile(&self, formula: &Formula) -> Program<Symbol> {
        Program::of(&self.resolve(formula))
    }

    /// A program with an output for each observable.
    pub fn compile_observables(&self) -> Program<Symbol> {
        Program::new(&self.observables.iter().map(|observable| self.resolve(&observable.formula)).collect::<Vec<_>>())
    }

    /// The value at `location` of a symbol that depends on nothing else, primed or not; NaN for any other symbol.
    #[inline]
    pub fn read_local(&self, symbol: Symbol, location: &Location) -> f64 {
        match symbol {
            Symbol::Param(index) => self.parameters[index].values[0],
            Symbol::ByPatch(index, _) => self.parameters[index].values[location.place],
            Symbol::Coordinate(axis, _) => location.point[axis],
            Symbol::Patch(_) => (location.place + 1) as f64,
            Symbol::Map(index, _) => self.maps[index].raster.at(location.point),
            _ => f64::NAN,
        }
    }

    /// The range over the whole space of a local symbol or a trait; everything for any other symbol.
    pub fn range(&self, symbol: Symbol) -> Interval {
        let hull = |values: &mut dyn Iterator<Item = f64>| {
            values.map(Interval::point).reduce(Interval::hull).unwrap_or(Interval::ZERO)
        };
        match (symbol, &self.space) {
            (Symbol::Param(index) | Symbol::ByPatch(index, _), _) => {
                hull(&mut self.parameters[index].values.iter().copied())
            }
            (Symbol::Coordinate(axis, _), Space::Patches(patches)) => {
                hull(&mut patches.positions.iter().map(|point| point[axis]))
            }
            (Symbol::Coordinate(axis, _), Space::Lattice(domain)) => Interval::new(0.0, domain.high[axis] - 0.5),
            (Symbol::Coordinate(axis, _), Space::Continuum(domain)) => {
                Interval::new(domain.low[axis], domain.high[axis])
            }
            (Symbol::Patch(_), space) => Interval::new(1.0, space.places() as f64),
            (Symbol::Map(index, _), _) => self.maps[index].range,
            (Symbol::Trait(name, _), _) => {
                hull(&mut self.traits.iter().filter(|own| own.name == name).flat_map(|own| own.range))
            }
            _ => Interval::EVERYTHING,
        }
    }

    /// A symbol as a model writes it.
    pub fn name_of(&self, symbol: Symbol) -> String {
        let primed = |name: &str, who: Who| format!("{name}{}", if who == Who::Other { "'" } else { "" });
        match symbol {
            Symbol::Time => "t".into(),
            Symbol::Param(index) => self.parameters[index].name.clone(),
            Symbol::ByPatch(index, who) => primed(&self.parameters[index].name, who),
            Symbol::State(state) => self.states[state].clone(),
            Symbol::Global(state) if self.has_local_states() => format!("global({})", self.states[state]),
            Symbol::Global(state) => self.states[state].clone(),
            Symbol::Sum(index) => {
                let sum = &self.sums[index];
                let states: Vec<&str> = sum.states.iter().map(|&state| self.states[state].as_str()).collect();
                format!(
                    "{}[{}{}]",
                    self.kernels[sum.kernel].name,
                    if sum.all { "all " } else { "" },
                    states.join(" + ")
                )
            }
            Symbol::Coordinate(axis, who) => primed(["x", "y"][axis], who),
            Symbol::Patch(who) => primed("patch", who),
            Symbol::Map(index, who) => primed(&self.maps[index].name, who),
            Symbol::Trait(name, who) => primed(&self.trait_names[name], who),
            Symbol::Dist => "dist".into(),
            Symbol::Offset(axis) => ["dx", "dy"][axis].into(),
        }
    }

    /// Whether a state's amount at the focal place can differ from its amount in the whole space.
    pub fn has_local_states(&self) -> bool {
        matches!((&self.space, self.family), (Space::Patches(_), _) | (Space::Lattice(_), Family::Counts))
    }
}
