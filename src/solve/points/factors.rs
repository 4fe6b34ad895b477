//! Kernels that read traits: their factors, and their spatial part for given values of the traits.

use super::mass;
use super::mesh::Mesh;
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::KernelId;
use crate::graph::{Direction, Formula, Graph, KernelForm, Symbol, Who};
use crate::solve::operator::Operator;

/// A kernel is the product of these.
pub struct Factors {
    /// What reads only the focal one's trait, only the other's, and both but nothing else.
    pub focal: Formula,
    pub other: Formula,
    pub mutual: Formula,
    /// What reads the places, and perhaps traits too. For a built-in kernel, 1.
    pub spatial: Formula,
}

fn reads_trait(formula: &Formula, who: Who) -> bool {
    formula.reads(|&symbol| matches!(symbol, Symbol::Trait(_, own) if own == who))
}

/// The value of a formula of the two traits.
pub fn at_traits(symbol: Symbol, [focal, other]: [f64; 2]) -> f64 {
    if symbol.who() == Who::Focal { focal } else { other }
}

impl Factors {
    pub fn of(graph: &Graph, kernel: KernelId) -> Self {
        let mut groups: [Vec<Formula>; 4] = Default::default();
        if let KernelForm::Formula { formula, .. } = &graph.kernels[kernel].form {
            for factor in graph.resolve(formula).factors() {
                let group = match [Who::Focal, Who::Other].map(|who| reads_trait(&factor, who)) {
                    _ if factor.reads(|symbol| !matches!(symbol, Symbol::Trait(..))) => 3,
                    [false, false] => 3,
                    [true, false] => 0,
                    [false, true] => 1,
                    [true, true] => 2,
                };
                groups[group].push(factor);
            }
        }
        let [focal, other, mutual, spatial] = groups.map(Expr::product);
        Self { focal, other, mutual, spatial }
    }

    /// Whether the spatial part reads the focal one's trait, and the other's.
    pub fn shaped(&self) -> [bool; 2] {
        [Who::Focal, Who::Other].map(|who| reads_trait(&self.spatial, who))
    }

    /// Whether each pair of values needs a weight of its own. Where the space is not `uniform` and the kernel's shape
    /// reads a trait, the mutual factor is interpolated with that instead.
    pub fn is_paired(&self, uniform: bool) -> bool {
        self.mutual.as_number().is_none() && (uniform || self.shaped() == [false; 2])
    }
}

/// The graph with a formula, at these values of the focal and the other's trait, in the place of a kernel's own.
pub fn with_kernel(graph: &Graph, kernel: KernelId, spatial: &Formula, traits: [f64; 2]) -> Graph {
    let mut graph = graph.clone();
    if let KernelForm::Formula { formula, .. } = &mut graph.kernels[kernel].form {
        *formula = spatial.substitute(&mut |&symbol| match symbol {
            Symbol::Trait(..) => at_traits(symbol, traits).into(),
            _ => Expr::Var(symbol),
        });
    }
    graph
}

/// A kernel that reads no trait, as an operator on the cells.
pub enum Spatial {
    /// In a uniform space, only its mass counts.
    Mass(f64),
    Cells(Box<Operator>),
}

impl Spatial {
    pub fn new(mesh: &Mesh, graph: &Graph, kernel: KernelId, direction: Direction) -> Result<Self> {
        Ok(match mesh.grid.as_ref().filter(|_| !mesh.uniform) {
            Some(grid) => Self::Cells(Box::new(Operator::on_cells(graph, kernel, grid, direction)?)),
            None => Self::Mass(mass::whole(graph, kernel, &mesh.locations[0])?),
        })
    }

    pub fn keep_digits(&mut self, depth: f64) -> f64 {
        match self {
            Self::Mass(_) => 0.0,
            Self::Cells(operator) => operator.keep_digits(depth),
        }
    }

    pub fn apply(&mut self, input: &[f64], out: &mut [f64]) {
        match self {
            Self::Mass(mass) => out[0] = *mass * input[0],
            Self::Cells(operator) => operator.apply(input, out),
        }
    }
}
