//! A kernel's weights at the offsets around a lattice node.
//!
//! A stationary kernel has the same weights around every node, and their list is its stencil. Each weight is checked
//! as it is worked out: it has to be finite, and not negative if the kernel disperses.

use super::error::GraphError;
use super::{CompiledKernel, Family, Graph, KernelId, Symbol, Who};
use crate::error::{Result, caps};
use crate::space::{Domain, Location, PlaceId, steps_within};

/// A kernel with no reach is followed until doubling the distance adds no more than this share to its mass.
const NEGLIGIBLE_TAIL: f64 = 1e-10;

/// A lattice kernel's weight at one offset (other minus focal).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StencilEntry {
    pub offset: [i64; 2],
    pub weight: f64,
}

/// How many nodes lie within so many steps of one node along each axis.
pub(super) fn nodes_within([along_x, along_y]: [i64; 2]) -> f64 {
    ((2 * along_x + 1) * (2 * along_y + 1)) as f64
}

/// Whether a kernel cannot have this weight.
pub(super) fn is_bad_weight(weight: f64, disperses: bool) -> bool {
    !weight.is_finite() || (disperses && weight < 0.0)
}

impl Graph {
    /// The weights that are not zero of a stationary kernel, on the unbounded lattice.
    pub fn stencil(&self, kernel: KernelId) -> Result<Vec<StencilEntry>> {
        let span = self.span(kernel)?;
        let mut compiled = CompiledKernel::new(self, kernel);
        let mut entries = Vec::new();
        self.weigh_offsets(&mut compiled, kernel, span, PlaceId::new(0), |entry| entries.push(entry))?;
        Ok(entries)
    }

    /// Whether some product goes `via` this kernel.
    pub(super) fn disperses(&self, kernel: KernelId) -> bool {
        self.transitions.iter().any(|transition| transition.via().is_some_and(|via| via.kernel == kernel))
    }

    /// Whether some sum over this kernel says `all`, and so counts the focal one itself.
    pub(super) fn counts_focal(&self, kernel: KernelId) -> bool {
        self.sums.iter().any(|sum| sum.kernel == kernel && sum.all)
    }

    /// How many steps along each axis a lattice kernel has to be followed.
    pub(super) fn span(&self, id: KernelId) -> Result<[i64; 2]> {
        let Some(domain) = self.space.domain() else { return Ok([0; 2]) };
        let kernel = &self.kernels[id];
        let steps = steps_within(kernel.reach);
        let mut span = [steps, if domain.dimensions == 2 { steps } else { 0.0 }];

        let matters_beyond_edge = domain.boundary.has_images() || self.disperses(id);
        if !matters_beyond_edge {
            span = [0, 1].map(|axis| span[axis].min(domain.length(axis) - 1.0));
        } else if kernel.reach.is_infinite() {
            return self.span_of_mass(id, domain);
        }

        let nodes = (2.0 * span[0] + 1.0) * (2.0 * span[1] + 1.0);
        if nodes > caps::STENCIL {
            let origin = self.cite(kernel.line);
            return Err(GraphError::TooManyNodes { origin, kernel: kernel.name.clone(), nodes }.into());
        }
        Ok(span.map(|steps| steps as i64))
    }

    /// What is sent beyond the edge counts too, so a dispersal formula is followed until its mass settles.
    fn span_of_mass(&self, id: KernelId, domain: &Domain) -> Result<[i64; 2]> {
        let mut compiled = CompiledKernel::new(self, id);
        let place = self.space.inside_places().next().unwrap_or_default();
        let mut mass_within = |span: [i64; 2]| -> Result<f64> {
            let mut mass = 0.0;
            self.weigh_offsets(&mut compiled, id, span, place, |entry| mass += entry.weight.abs())?;
            Ok(mass)
        };

        let [nx, ny] = domain.nodes();
        let mut span = [nx as i64, if domain.dimensions == 2 { ny as i64 } else { 0 }];
        let mut mass = mass_within(span)?;
        loop {
            let doubled = span.map(|steps| 2 * steps);
            if nodes_within(doubled) > caps::STENCIL {
                let kernel = &self.kernels[id];
                let origin = self.cite(kernel.line);
                return Err(GraphError::EndlessTail { origin, kernel: kernel.name.clone() }.into());
            }
            let wider_mass = mass_within(doubled)?;
            if wider_mass - mass <= NEGLIGIBLE_TAIL * wider_mass {
                return Ok(span);
            }
            span = doubled;
            mass = wider_mass;
        }
    }

    /// Visits the weights that are not zero within `span` of the node at `place`, row by row.
    pub(super) fn weigh_offsets(
        &self,
        compiled: &mut CompiledKernel,
        kernel: KernelId,
        span: [i64; 2],
        place: PlaceId,
        mut visit: impl FnMut(StencilEntry),
    ) -> Result<()> {
        let Some(domain) = self.space.domain() else { return Ok(()) };
        let focal = self.space.locate(place);
        let disperses = self.disperses(kernel);
        let is_stationary = self.kernels[kernel].is_stationary();
        // A site is alone on its node, so a kernel such as 1/dist is never read there.
        let skips_centre = self.family == Family::Sites && !self.counts_focal(kernel);
        // A map has no value outside the space, so a kernel that reads one there sends nothing beyond it.
        let skips_outside = self.kernels[kernel].reads(|symbol| matches!(symbol, Symbol::Map(_, Who::Other)));

        for dy in -span[1]..=span[1] {
            for dx in -span[0]..=span[0] {
                let offset = [dx, dy];
                let node = [0, 1].map(|axis| focal.point[axis] as i64 + offset[axis]);
                let inside = domain.node_at(node);
                let other = match inside {
                    Some(place) => self.space.locate(place),
                    None if is_stationary || disperses => Location::at(node.map(|x| x as f64)),
                    None => continue,
                };

                let weight = compiled.weight(&focal, &other, offset.map(|steps| steps as f64));
                let is_never_read = (skips_centre && offset == [0, 0]) || (skips_outside && inside.is_none());
                if weight == 0.0 || (is_never_read && !weight.is_finite()) {
                    continue;
                }
                if is_bad_weight(weight, disperses) {
                    let pair = if is_stationary {
                        describe_offset(domain, offset)
                    } else {
                        self.describe_pair(&focal, &other)
                    };
                    return Err(self.bad_weight(kernel, weight, &pair));
                }
                visit(StencilEntry { offset, weight });
            }
        }
        Ok(())
    }

    fn describe_pair(&self, focal: &Location, other: &Location) -> String {
        format!("for a focal one {} and another {}", self.describe_location(focal), self.describe_location(other))
    }
}

fn describe_offset(domain: &Domain, [dx, dy]: [i64; 2]) -> String {
    if domain.dimensions == 1 { format!("at dx = {dx}") } else { format!("at dx = {dx}, dy = {dy}") }
}
