//! From formulas to numbers: putting in the parameters, compiling, and the values and ranges of symbols.

use super::{Formula, Graph, Symbol};
use crate::expr::{Expr, Interval, Program};
use crate::space::{Location, Space};

impl Graph {
    /// The formula with parameters replaced by their values and functions written out.
    pub fn resolve(&self, formula: &Formula) -> Formula {
        let with_values = formula.substitute(&mut |&symbol| {
            if let Symbol::Param(parameter) = symbol {
                Expr::Number(self.parameters[parameter].values[0])
            } else {
                Expr::Var(symbol)
            }
        });
        with_values.inlined()
    }

    /// The formula, resolved and ready to be evaluated many times.
    pub fn compile(&self, formula: &Formula) -> Program<Symbol> {
        Program::of(&self.resolve(formula))
    }

    /// A program with an output for each observable.
    pub fn compile_observables(&self) -> Program<Symbol> {
        let formulas: Vec<Formula> =
            self.observables.iter().map(|observable| self.resolve(&observable.formula)).collect();
        Program::new(&formulas)
    }

    /// The value at `location` of a symbol that depends on nothing else, primed or not; NaN for any other symbol.
    #[inline]
    pub fn read_local(&self, symbol: Symbol, location: &Location) -> f64 {
        match symbol {
            Symbol::Param(parameter) => self.parameters[parameter].values[0],
            Symbol::ByPatch(parameter, _) => self.parameters[parameter].values[location.place],
            Symbol::Coordinate(axis, _) => location.point[axis],
            Symbol::Patch(_) => (location.place.index() + 1) as f64,
            Symbol::Map(map, _) => self.maps[map].raster.at(location.point),
            Symbol::Time
            | Symbol::Trait(..)
            | Symbol::State(_)
            | Symbol::Global(_)
            | Symbol::Sum(_)
            | Symbol::Dist
            | Symbol::Offset(_) => f64::NAN,
        }
    }

    /// The range over the whole space of a local symbol or a trait; everything for any other symbol.
    pub fn range(&self, symbol: Symbol) -> Interval {
        match symbol {
            Symbol::Param(parameter) | Symbol::ByPatch(parameter, _) => {
                range_of(self.parameters[parameter].values.iter().copied())
            }
            Symbol::Coordinate(axis, _) => self.coordinate_range(axis),
            Symbol::Patch(_) => Interval::new(1.0, self.space.places() as f64),
            Symbol::Map(map, _) => self.maps[map].range,
            Symbol::Trait(name, _) => {
                let of_this_name = self.traits.iter().filter(|declared| declared.name == name);
                range_of(of_this_name.flat_map(|declared| [declared.range.low, declared.range.high]))
            }
            Symbol::Time | Symbol::State(_) | Symbol::Global(_) | Symbol::Sum(_) | Symbol::Dist | Symbol::Offset(_) => {
                Interval::EVERYTHING
            }
        }
    }

    fn coordinate_range(&self, axis: usize) -> Interval {
        match &self.space {
            Space::Mixed => Interval::EVERYTHING,
            Space::Patches(patches) => range_of(patches.positions.iter().map(|point| point[axis])),
            // The domain reaches half a step beyond the last node.
            Space::Lattice(domain) => Interval::new(0.0, domain.high[axis] - 0.5),
            Space::Continuum(domain) => Interval::new(domain.low[axis], domain.high[axis]),
        }
    }
}

/// From the least of some values to the greatest.
fn range_of(values: impl Iterator<Item = f64>) -> Interval {
    values.map(Interval::point).reduce(Interval::hull).unwrap_or(Interval::ZERO)
}
