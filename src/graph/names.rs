//! Symbols and locations in the model's own words, for messages and printed equations.

use super::{Graph, KernelSum, Symbol, Who};
use crate::expr::brief;
use crate::space::{AXIS_NAMES, Location, Space};

impl Graph {
    /// A symbol as a model writes it.
    pub fn name_of(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Time => "t".into(),
            Symbol::Param(parameter) => self.parameters[parameter].name.clone(),
            Symbol::ByPatch(parameter, who) => primed(&self.parameters[parameter].name, who),
            Symbol::Global(state) if self.has_local_states() => format!("global({})", self.states[state]),
            Symbol::State(state) | Symbol::Global(state) => self.states[state].clone(),
            Symbol::Sum(sum) => self.name_of_sum(&self.sums[sum]),
            Symbol::Coordinate(axis, who) => primed(AXIS_NAMES[axis], who),
            Symbol::Patch(who) => primed("patch", who),
            Symbol::Map(map, who) => primed(&self.maps[map].name, who),
            Symbol::Trait(name, who) => primed(&self.trait_names[name], who),
            Symbol::Dist => "dist".into(),
            Symbol::Offset(axis) => format!("d{}", AXIS_NAMES[axis]),
        }
    }

    fn name_of_sum(&self, sum: &KernelSum) -> String {
        let kernel = &self.kernels[sum.kernel].name;
        let all = if sum.all { "all " } else { "" };
        let states: Vec<&str> = sum.states.iter().map(|&state| self.states[state].as_str()).collect();
        format!("{kernel}[{all}{}]", states.join(" + "))
    }

    /// A phrase for messages, such as "in patch 2" or "at x = 0.5"; empty in a well-mixed model.
    pub fn describe_location(&self, location: &Location) -> String {
        let [x, y] = location.point.map(brief);
        match &self.space {
            Space::Mixed => String::new(),
            Space::Patches(_) => format!("in patch {}", location.place.index() + 1),
            Space::Lattice(domain) | Space::Continuum(domain) if domain.dimensions == 1 => format!("at x = {x}"),
            Space::Lattice(_) | Space::Continuum(_) => format!("at x = {x}, y = {y}"),
        }
    }
}

fn primed(name: &str, who: Who) -> String {
    match who {
        Who::Focal => name.to_owned(),
        Who::Other => format!("{name}'"),
    }
}
