//! Kernels that read traits: their factors, and their spatial part for given values of the traits.

use super::mass;
use super::quantities::is_trait_symbol;
use super::space_cells::SpaceCells;
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{Direction, Formula, Graph, KernelForm, KernelId, Symbol, Who};
use crate::solve::operator::Operator;

/// Something of each of the two individuals that a kernel joins.
#[derive(Clone, Copy, PartialEq)]
pub struct Both<T> {
    pub focal: T,
    pub other: T,
}

impl Both<f64> {
    /// Of two traits' values, the one that a symbol reads.
    pub fn read(self, symbol: Symbol) -> f64 {
        match symbol.who() {
            Who::Focal => self.focal,
            Who::Other => self.other,
        }
    }
}

/// A kernel is the product of these.
pub struct KernelFactors {
    /// What reads only the focal one's trait.
    pub focal: Formula,
    /// What reads only the other's trait.
    pub other: Formula,
    /// What reads both traits and nothing else.
    pub mutual: Formula,
    /// What reads the places, and perhaps traits too. For a built-in kernel, 1.
    pub spatial: Formula,
}

/// Whose trait a formula reads.
fn traits_read(formula: &Formula) -> Both<bool> {
    let reads = |who: Who| formula.reads(|symbol| is_trait_symbol(symbol) && symbol.who() == who);
    Both { focal: reads(Who::Focal), other: reads(Who::Other) }
}

impl KernelFactors {
    pub fn of(graph: &Graph, kernel: KernelId) -> Self {
        let mut focal = Vec::new();
        let mut other = Vec::new();
        let mut mutual = Vec::new();
        let mut spatial = Vec::new();
        if let KernelForm::Formula { formula, .. } = &graph.kernels[kernel].form {
            for factor in graph.resolve(formula).factors() {
                if factor.reads(|symbol| !is_trait_symbol(symbol)) {
                    spatial.push(factor);
                    continue;
                }
                match traits_read(&factor) {
                    Both { focal: false, other: false } => spatial.push(factor),
                    Both { focal: true, other: false } => focal.push(factor),
                    Both { focal: false, other: true } => other.push(factor),
                    Both { focal: true, other: true } => mutual.push(factor),
                }
            }
        }
        Self {
            focal: Expr::product(focal),
            other: Expr::product(other),
            mutual: Expr::product(mutual),
            spatial: Expr::product(spatial),
        }
    }

    /// Whose trait the spatial part reads.
    pub fn shaped_by(&self) -> Both<bool> {
        traits_read(&self.spatial)
    }

    /// Whether some factor joins the two traits.
    pub fn has_mutual(&self) -> bool {
        self.mutual.as_number().is_none()
    }

    /// Whether each pair of values needs a weight of its own where the space is not uniform. If the kernel's shape reads
    /// a trait, the mutual factor is interpolated with that instead.
    pub fn is_paired_in_space(&self) -> bool {
        let shaped_by = self.shaped_by();
        self.has_mutual() && !shaped_by.focal && !shaped_by.other
    }

    /// Whether each pair of values needs a weight of its own on these cells.
    pub fn is_paired(&self, space: &SpaceCells) -> bool {
        if space.uniform { self.has_mutual() } else { self.is_paired_in_space() }
    }
}

/// The graph with a formula, at these values of the traits, in the place of a kernel's own.
pub fn with_kernel(graph: &Graph, kernel: KernelId, spatial: &Formula, traits: Both<f64>) -> Graph {
    let mut graph = graph.clone();
    if let KernelForm::Formula { formula, .. } = &mut graph.kernels[kernel].form {
        *formula = spatial.substitute(&mut |&symbol| {
            if is_trait_symbol(&symbol) { traits.read(symbol).into() } else { Expr::Var(symbol) }
        });
    }
    graph
}

/// A kernel that reads no trait, as an operator on the cells.
pub enum SpatialPart {
    /// In a uniform space, only its mass counts.
    Mass(f64),
    Cells(Box<Operator>),
}

impl SpatialPart {
    pub fn new(space: &SpaceCells, graph: &Graph, kernel: KernelId, direction: Direction) -> Result<Self> {
        Ok(match space.varying_grid() {
            Some(grid) => Self::Cells(Box::new(Operator::on_cells(graph, kernel, grid, direction)?)),
            None => Self::Mass(mass::whole(graph, kernel, &space.locations[0])?),
        })
    }

    pub fn as_mass(&self) -> Option<f64> {
        match self {
            Self::Mass(mass) => Some(*mass),
            Self::Cells(_) => None,
        }
    }

    /// Keeps values down to `depth` times the largest, and gives the share below which it cannot.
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

/// At an end of the range there may well be nobody, and a factor such as 1/r^2 need not be defined there.
pub fn finite_or_zero(factor: f64) -> f64 {
    if factor.is_finite() { factor } else { 0.0 }
}
