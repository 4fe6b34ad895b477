//! The joint law of kernel sums: the places around the focal one, grouped by the weights that they carry.
//!
//! A sum of Poisson counts is Poisson, so each group holds one Poisson count of a state, and the groups are
//! independent. On a lattice every node of a neighbourhood is given the focal node's density.

use super::error::PoissonError;
use super::tuning::MOST_GROUPED_PATCHES;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Coupling, Direction, Graph, KernelForm, KernelId, StateId, Symbol, Who};
use crate::limit::equations::{Integral, System};
use crate::limit::quantity::{Quantity, given_symbol, named, total, unknown};
use crate::space::{Boundary, Domain, PlaceId, Space};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

/// How the other places are weighted in a sum.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weighting {
    /// All patches alike, as `global` takes them.
    Equal,
    Kernel(KernelId),
}

impl Weighting {
    pub fn kernel(self) -> Option<KernelId> {
        match self {
            Self::Equal => None,
            Self::Kernel(kernel) => Some(kernel),
        }
    }
}

/// Places other than the focal one that carry the same weights. What they hold of a state is one Poisson count.
pub struct PlaceGroup {
    pub mean: Expr<Quantity>,
    /// One for each weighting that was asked about.
    pub weights: Vec<Expr<Quantity>>,
}

/// Steps along each axis from the focal node.
type NodeOffset = [i64; 2];
const FOCAL_NODE: NodeOffset = [0, 0];

type WeightsByOffset = BTreeMap<NodeOffset, f64>;

/// The neighbourhoods of one model's kernels.
pub struct Neighbourhoods<'g> {
    graph: &'g Graph,
    stencils: HashMap<KernelId, WeightsByOffset>,
}

impl<'g> Neighbourhoods<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self { graph, stencils: HashMap::new() }
    }

    fn lattice(&self) -> Option<&'g Domain> {
        if let Space::Lattice(domain) = &self.graph.space { Some(domain) } else { None }
    }

    /// The weights around an inner node, if they are the same for every node. A torus is wrapped, and a mirror ignored.
    fn stencil(&mut self, kernel: KernelId) -> Result<Option<&WeightsByOffset>> {
        let Some(domain) = self.lattice() else { return Ok(None) };
        if !self.graph.kernels[kernel].is_stationary() {
            return Ok(None);
        }
        let vacancy = match self.stencils.entry(kernel) {
            Entry::Occupied(known) => return Ok(Some(known.into_mut())),
            Entry::Vacant(vacancy) => vacancy,
        };
        let mut weights = WeightsByOffset::new();
        for entry in self.graph.stencil(kernel)? {
            let offset = match domain.boundary {
                Boundary::Periodic => {
                    std::array::from_fn(|axis| entry.offset[axis].rem_euclid(domain.nodes()[axis] as i64))
                }
                Boundary::Reflecting | Boundary::Open | Boundary::Wall => entry.offset,
            };
            *weights.entry(offset).or_default() += entry.weight;
        }
        Ok(Some(vacancy.insert(weights)))
    }

    /// A kernel's weight between the focal place and itself.
    pub fn self_weight(&mut self, kernel: KernelId) -> Result<Expr<Quantity>> {
        Ok(match self.stencil(kernel)? {
            Some(stencil) => Expr::Number(stencil.get(&FOCAL_NODE).copied().unwrap_or(0.0)),
            None => Expr::Var(Quantity::OwnWeight(kernel)),
        })
    }

    /// A lattice kernel's sum over the nodes, the focal one included. It is a number if it is the same at every node.
    pub fn mass(&mut self, kernel: KernelId, system: &mut System) -> Result<Expr<Quantity>> {
        let graph = self.graph;
        let has_images = self.lattice().is_some_and(|domain| domain.boundary.has_images());
        let number = match self.stencil(kernel)? {
            Some(stencil) if has_images => match &graph.kernels[kernel].form {
                KernelForm::BuiltIn { profile, .. } if profile.is_normalised() => Some(1.0),
                // A number would hide how the kernel changes with the scale.
                KernelForm::Formula { .. } if graph.scale.is_some() => None,
                KernelForm::BuiltIn { .. } | KernelForm::Formula { .. } | KernelForm::Matrix { .. } => {
                    Some(stencil.values().sum())
                }
            },
            Some(_) | None => None,
        };
        Ok(match number {
            Some(mass) => Expr::Number(mass),
            None => system.integral(Integral::around(kernel, 1.0.into())),
        })
    }

    /// The mean of a weighted sum of a state over the places other than the focal one.
    pub fn mean(&mut self, weighting: Weighting, state: StateId, system: &mut System) -> Result<Expr<Quantity>> {
        let Weighting::Kernel(kernel) = weighting else { return Ok(total(state) - unknown(state)) };
        let whole = match self.lattice() {
            Some(_) => self.mass(kernel, system)? * unknown(state),
            None => system.integral(Integral::around(kernel, unknown(state))),
        };
        Ok((whole - self.self_weight(kernel)? * unknown(state)).simplified())
    }

    /// The other places, in groups within which each of these weightings is constant.
    pub fn groups(&mut self, weightings: &[Weighting], state: StateId, system: &mut System) -> Result<Vec<PlaceGroup>> {
        if let [only] = weightings
            && let Some(weight) = self.common_weight(*only)?
        {
            let mean = (self.mean(*only, state, system)? / Expr::Number(weight)).simplified();
            return Ok(vec![PlaceGroup { mean, weights: vec![weight.into()] }]);
        }
        let groups = match self.lattice() {
            Some(domain) => self.node_groups(domain, weightings, state)?,
            None => self.patch_groups(weightings, state, system),
        };
        groups.ok_or_else(|| {
            let kernels = weightings.iter().filter_map(|weighting| weighting.kernel());
            let kernels = kernels.map(|kernel| self.graph.kernels[kernel].name.clone()).collect();
            PoissonError::UnevenWeights { kernels }.into()
        })
    }

    /// The one weight that is given to every other place that is reached.
    fn common_weight(&mut self, weighting: Weighting) -> Result<Option<f64>> {
        let Weighting::Kernel(kernel) = weighting else { return Ok(Some(1.0)) };
        let mut first = None;
        let mut differs = false;
        let mut note = |weight: f64| {
            if weight != 0.0 && *first.get_or_insert(weight) != weight {
                differs = true;
            }
        };

        if self.lattice().is_some() {
            let Some(stencil) = self.stencil(kernel)? else { return Ok(None) };
            for (_, weight) in without_focal_node(stencil) {
                note(weight);
            }
        } else {
            let coupling = Coupling::new(self.graph, kernel, Direction::FromFocal)?;
            for place in PlaceId::all(self.graph.space.places()) {
                coupling.row(place, |other, weight| {
                    if other != place {
                        note(weight);
                    }
                });
            }
        }
        Ok((!differs).then(|| first.unwrap_or(1.0)))
    }

    /// None if the weights differ from node to node, or the lattice has an outline.
    fn node_groups(
        &mut self,
        domain: &Domain,
        weightings: &[Weighting],
        state: StateId,
    ) -> Result<Option<Vec<PlaceGroup>>> {
        // Weights are kept as their bits, so that they can be keys.
        let mut weights_at: BTreeMap<NodeOffset, Vec<u64>> = BTreeMap::new();
        for (index, kernel) in weightings.iter().filter_map(|weighting| weighting.kernel()).enumerate() {
            let (Some(stencil), None) = (self.stencil(kernel)?, &domain.outline) else { return Ok(None) };
            for (offset, weight) in without_focal_node(stencil) {
                weights_at.entry(offset).or_insert_with(|| vec![0; weightings.len()])[index] = weight.to_bits();
            }
        }
        let mut offsets_with: BTreeMap<Vec<u64>, Vec<NodeOffset>> = BTreeMap::new();
        for (offset, weights) in weights_at {
            offsets_with.entry(weights).or_default().push(offset);
        }
        let groups = offsets_with.into_iter().rev().map(|(weights, offsets)| PlaceGroup {
            mean: nodes_inside(domain, &offsets) * unknown(state),
            weights: weights.into_iter().map(|bits| f64::from_bits(bits).into()).collect(),
        });
        Ok(Some(groups.collect()))
    }

    /// Each patch is a group. None if there are too many.
    fn patch_groups(&self, weightings: &[Weighting], state: StateId, system: &mut System) -> Option<Vec<PlaceGroup>> {
        let patches = self.graph.space.places();
        if patches > MOST_GROUPED_PATCHES {
            return None;
        }
        let kernels = weightings.iter().map(|weighting| weighting.kernel()).collect::<Option<Vec<_>>>()?;
        (1..=patches).map(|number| patch_group(number, &kernels, state, system)).collect()
    }
}

fn without_focal_node(stencil: &WeightsByOffset) -> impl Iterator<Item = (NodeOffset, f64)> {
    stencil.iter().map(|(&offset, &weight)| (offset, weight)).filter(|&(offset, _)| offset != FOCAL_NODE)
}

/// The patch of this number as a group, which is empty if it is the focal one. The equations cannot name another
/// patch, so its weights and its density are read through kernel sums that pick it out.
fn patch_group(number: usize, kernels: &[KernelId], state: StateId, system: &mut System) -> Option<PlaceGroup> {
    let patch_is = |op: Op| Expr::call(op, [given_symbol(Symbol::Patch(Who::Focal)), Expr::Number(number as f64)]);
    let weights: Vec<_> =
        kernels.iter().map(|&kernel| system.integral(Integral::around(kernel, patch_is(Op::Equal)))).collect();
    let densities = kernels.iter().zip(&weights).map(|(&kernel, weight)| {
        let weighted = system.integral(Integral::around(kernel, patch_is(Op::Equal) * unknown(state)));
        Expr::call(Op::Ratio, [weighted, weight.clone()])
    });
    // A kernel that does not reach the patch gives 0, and all that do give the same.
    let density = densities.reduce(|seen, density| Expr::call(Op::Max, [seen, density]))?;
    Some(PlaceGroup { mean: patch_is(Op::NotEqual) * density, weights })
}

/// How many of these offsets from the focal node lie inside the lattice.
fn nodes_inside(domain: &Domain, offsets: &[NodeOffset]) -> Expr<Quantity> {
    if domain.boundary.has_images() {
        return Expr::Number(offsets.len() as f64);
    }
    let is_inside = |axis: usize, steps: i64| {
        let coordinate = given_symbol(Symbol::Coordinate(axis, Who::Focal));
        let nodes = domain.nodes()[axis] as i64;
        match steps {
            0 => Expr::Number(1.0),
            ..0 => Expr::call(Op::GreaterEq, [coordinate, Expr::Number(-steps as f64)]),
            1.. => Expr::call(Op::Less, [coordinate, Expr::Number((nodes - steps) as f64)]),
        }
    };
    named("nodes", Expr::sum(offsets.iter().map(|&[x, y]| is_inside(0, x) * is_inside(1, y))))
}
