//! Kernels and their sums in a Python program.
//!
//! A kernel is the program's `Stencil` if it is the same all over a grid, and otherwise a matrix over the places.

use super::error::ProgramError;
use super::places::{grid, listed_sites};
use super::python_syntax::function;
use super::tuning::{MOST_LISTED_PLACES, REACH_PRECISION};
use super::writer::{CodeBlock, NamedThing, PlacesRead, ProgramWriter, Standing};
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Direction, Formula, Graph, Kernel, KernelForm, KernelId, Transition, Who};
use crate::limit::kernel::{mass, shape, width_or_one, within};
use crate::limit::quantity::{IntegralId, Quantity, given};
use crate::space::{Boundary, Profile, Space, allowing_rounding};

/// Refuses kernels that the program has no way to apply.
pub fn check_kernels(graph: &Graph) -> Result<()> {
    let places = listed_sites(graph).map_or(graph.space.places(), <[_]>::len);
    if grid(graph).is_none() && places > MOST_LISTED_PLACES && !graph.kernels.is_empty() {
        return Err(ProgramError::TooManyPlaces { file: graph.file.clone() }.into());
    }
    let is_open = graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Open);
    for via in graph.transitions.iter().filter_map(Transition::via) {
        let kernel = &graph.kernels[via.kernel];
        if is_open && (kernel.reach.is_infinite() || kernel.reads(|symbol| symbol.who() == Who::Other)) {
            let origin = graph.cite(kernel.line);
            return Err(ProgramError::UnknownOutflow { origin, kernel: kernel.name.clone() }.into());
        }
    }
    Ok(())
}

/// A kernel as formulas of the parameters and of a pair of places.
struct PrintedKernel {
    weight: Formula,
    reach: Formula,
    /// Whether the program has to scale the weights to a sum of 1 over a lattice.
    needs_unit_mass: bool,
}

impl PrintedKernel {
    fn built_in(graph: &Graph, kernel: &Kernel, profile: Profile, width: &Formula) -> Self {
        let dimensions = graph.space.dimensions();
        let edge = if profile.has_tail() { width.clone() } else { with_allowance(width) };
        let shape = shape(profile, &edge, dimensions);

        // As a multiple of the width, the reach follows a reader's changes to that.
        let width_value = graph.resolve(width).as_number().unwrap_or(1.0);
        let reach_in_widths = (kernel.reach / width_value * REACH_PRECISION).round() / REACH_PRECISION;
        let reach = Expr::Number(reach_in_widths) * width.clone();
        if let Space::Lattice(_) = graph.space {
            let reach = if width_value > 0.0 { reach } else { 0.0.into() };
            Self { weight: shape, reach, needs_unit_mass: profile.is_normalised() }
        } else {
            Self { weight: shape / mass(profile, width, dimensions), reach, needs_unit_mass: false }
        }
    }

    fn of_formula(formula: &Formula, reach: &Option<Formula>) -> Self {
        let Some(reach) = reach else {
            return Self { weight: formula.clone(), reach: f64::INFINITY.into(), needs_unit_mass: false };
        };
        let weight = Expr::call(Op::If, [within(with_allowance(reach)), formula.clone(), 0.0.into()]);
        Self { weight, reach: reach.clone(), needs_unit_mass: false }
    }
}

/// A distance made a little longer, so that places 0.1 apart are within 0.1 however their differences round.
fn with_allowance(edge: &Formula) -> Formula {
    Expr::Number(allowing_rounding(1.0)) * edge.clone()
}

impl ProgramWriter<'_> {
    /// The name of a kernel's sum of something over the places.
    pub fn integral(&mut self, id: IntegralId) -> String {
        let graph = self.graph;
        let integral = &self.problem.system.integrals[id];
        let method = match integral.direction {
            Direction::ToFocal => "arriving",
            Direction::FromFocal if integral.without_own => "others",
            Direction::FromFocal => "around",
        };
        let first_state = integral.states().into_iter().find_map(|state| graph.states.get(state.index()));
        let wanted = format!("{}_{}", graph.kernels[integral.kernel].name, first_state.map_or("mass", String::as_str));
        self.define(NamedThing::Quantity(Quantity::Integral(id)), Standing::InFunction, &wanted, |writer| {
            let integrand = writer.code(&integral.integrand);
            let integrand = if integrand.contains(' ') { format!("({integrand})") } else { integrand };
            format!("{}.{method}(SHARE * {integrand})", writer.kernel(integral.kernel))
        })
    }

    /// The name of the object that applies a kernel.
    pub fn kernel(&mut self, id: KernelId) -> String {
        let graph = self.graph;
        let kernel = &graph.kernels[id];
        self.define(NamedThing::Kernel(id), Standing::TopLevel, &kernel.name, |writer| match &kernel.form {
            KernelForm::Matrix { values, entries } => writer.matrix(values, entries),
            KernelForm::BuiltIn { profile, width, .. } => writer
                .by_weight_function(kernel, PrintedKernel::built_in(graph, kernel, *profile, &width_or_one(width))),
            KernelForm::Formula { formula, within } => {
                writer.by_weight_function(kernel, PrintedKernel::of_formula(formula, within))
            }
        })
    }

    /// With its entries as the model wrote them, or else as their values.
    fn matrix(&mut self, values: &[f64], entries: &[Formula]) -> String {
        let entries = if entries.is_empty() {
            self.numbers(values.iter().copied())
        } else {
            let formulas: Vec<_> = entries.iter().map(|entry| given(&entry.inlined())).collect();
            let block = self.block(PlacesRead::EveryPlace, &formulas);
            self.vector(&block.values)
        };
        format!("Matrix({entries}.reshape(x.size, x.size))")
    }

    /// Defines a function for the weight of a pair, and gives the code that makes a kernel of it.
    fn by_weight_function(&mut self, kernel: &Kernel, printed: PrintedKernel) -> String {
        let CodeBlock { definitions, values } =
            self.block(PlacesRead::Pairs, &[given(&printed.weight), given(&printed.reach)]);
        let weight = &values[0];
        let reach = &values[1];
        let name = self.names.fresh(&format!("{}_weight", kernel.name));
        self.top.lines.push(function(&format!("{name}(dx: Any, dy: Any, here: Any, there: Any)"), definitions, weight));

        if grid(self.graph).is_some() && kernel.is_stationary() {
            let unit_mass = if printed.needs_unit_mass { ", unit_mass=True" } else { "" };
            format!("Stencil(space, {name}, {reach}{unit_mass})")
        } else {
            format!("space.matrix({name}, {reach})")
        }
    }
}
