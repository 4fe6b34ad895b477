//! The joint law of kernel sums: the places around the focal one, grouped by the weights that they carry.

use crate::error::{Error, Result};
use crate::expr::{Expr, Op};
use crate::graph::{Coupling, Direction, Graph, KernelForm, Symbol, Who};
use crate::graph::{KernelId, StateId};
use crate::limit::derive::{named, unknown};
use crate::limit::{Integral, Quantity, System};
use crate::space::PlaceId;
use crate::space::{Boundary, Domain, Space};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

/// Unequal weights between more patches than this are not taken one by one.
const PATCHES: usize = 32;

/// A kernel, or none for the plain sum over all patches that `global` takes.
pub type Weighting = Option<KernelId>;

/// Places other than the focal one that carry the same weights. What they hold of a state is one Poisson count.
pub struct Group {
    pub mean: Expr<Quantity>,
    /// One for each weighting that was asked about.
    pub weights: Vec<Expr<Quantity>>,
}

type Stencil = BTreeMap<[i64; 2], f64>;

pub struct Neighbourhoods<'g> {
    graph: &'g Graph,
    stencils: HashMap<KernelId, Stencil>,
}

fn sum_over(kernel: KernelId, integrand: Expr<Quantity>, system: &mut System) -> Expr<Quantity> {
    system.integral(Integral { kernel, direction: Direction::FromFocal, integrand, without_own: false })
}

fn given(symbol: Symbol) -> Expr<Quantity> {
    Expr::Var(Quantity::Given(symbol))
}

impl<'g> Neighbourhoods<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self { graph, stencils: HashMap::new() }
    }

    fn lattice(&self) -> Option<&'g Domain> {
        if let Space::Lattice(domain) = &self.graph.space { Some(domain) } else { None }
    }

    /// The weights around an inner node, if they are the same for every node. A torus is wrapped, and a mirror ignored.
    fn stencil(&mut self, kernel: KernelId) -> Result<Option<&Stencil>> {
        let Some(domain) = self.lattice().filter(|_| self.graph.kernels[kernel].is_stationary()) else {
            return Ok(None);
        };
        let entry = match self.stencils.entry(kernel) {
            Entry::Occupied(known) => return Ok(Some(known.into_mut())),
            Entry::Vacant(entry) => entry,
        };
        let mut stencil = Stencil::new();
        for tap in self.graph.taps(kernel)? {
            let wrapped = [0, 1].map(|axis| tap.offset[axis].rem_euclid(domain.nodes()[axis] as i64));
            *stencil.entry(if domain.boundary == Boundary::Periodic { wrapped } else { tap.offset }).or_default() +=
                tap.weight;
        }
        Ok(Some(entry.insert(stencil)))
    }

    pub fn own_weight(&mut self, kernel: KernelId) -> Result<Expr<Quantity>> {
        let own = self.stencil(kernel)?.map(|stencil| stencil.get(&[0, 0]).copied().unwrap_or(0.0));
        Ok(own.map_or(Expr::Var(Quantity::OwnWeight(kernel)), Expr::Number))
    }

    /// A lattice kernel's sum over the nodes, the focal one included.
    pub fn mass(&mut self, kernel: KernelId, system: &mut System) -> Result<Expr<Quantity>> {
        let (graph, whole) = (self.graph, self.lattice().is_some_and(|domain| domain.boundary.has_images()));
        let mass = match (&graph.kernels[kernel].form, self.stencil(kernel)?.filter(|_| whole)) {
            (KernelForm::BuiltIn { profile, .. }, Some(_)) if profile.is_normalised() => Some(1.0),
            // A number would hide how the kernel changes with the scale.
            (KernelForm::Formula { .. }, _) if graph.scale.is_some() => None,
            (_, stencil) => stencil.map(|stencil| stencil.values().sum()),
        };
        Ok(mass.map_or_else(|| sum_over(kernel, 1.0.into(), system), Expr::Number))
    }

    /// The mean of a weighted sum of a state over the places other than the focal one.
    pub fn mean(&mut self, weighting: Weighting, state: StateId, system: &mut System) -> Result<Expr<Quantity>> {
        let Some(kernel) = weighting else { return Ok(Expr::Var(Quantity::Total(state)) - unknown(state)) };
        let whole = match self.lattice() {
            Some(_) => self.mass(kernel, system)? * unknown(state),
            None => sum_over(kernel, unknown(state), system),
        };
        Ok((whole - self.own_weight(kernel)? * unknown(state)).simplified())
    }

    pub fn groups(&mut self, weightings: &[Weighting], state: StateId, system: &mut System) -> Result<Vec<Group>> {
        if let [only] = weightings
            && let Some(weight) = self.common_weight(*only)?
        {
            let mean = (self.mean(*only, state, system)? / Expr::Number(weight)).simplified();
            return Ok(vec![Group { mean, weights: vec![weight.into()] }]);
        }
        let groups = match self.lattice() {
            Some(domain) => self.node_groups(domain, weightings, state)?,
            None => self.patch_groups(weightings, state, system),
        };
        groups.ok_or_else(|| {
            let names: Vec<&str> =
                weightings.iter().flatten().map(|&kernel| self.graph.kernels[kernel].name.as_str()).collect();
            Error::run(format!(
                "the Poisson average needs the law of the sum under {}, whose weights differ from place to place too \
                 much to group; only a rate that is linear in that sum can be averaged, or use `--average none`",
                names.join(" and ")
            ))
        })
    }

    /// The one weight that a kernel gives to every other place that it reaches.
    fn common_weight(&mut self, weighting: Weighting) -> Result<Option<f64>> {
        let Some(kernel) = weighting else { return Ok(Some(1.0)) };
        let (mut common, mut differs) = (None, false);
        let mut meet = |weight: f64| differs |= weight != 0.0 && *common.get_or_insert(weight) != weight;
        match (self.lattice(), self.graph, self.stencil(kernel)?) {
            (_, _, Some(stencil)) => stencil.iter().filter(|tap| *tap.0 != [0, 0]).for_each(|tap| meet(*tap.1)),
            (Some(_), ..) => return Ok(None),
            (None, graph, _) => {
                let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
                for place in PlaceId::all(graph.space.places()) {
                    coupling.row(place, |other, weight| meet(if other == place { 0.0 } else { weight }));
                }
            }
        }
        Ok((!differs).then(|| common.unwrap_or(1.0)))
    }

    fn node_groups(&mut self, domain: &Domain, weightings: &[Weighting], state: StateId) -> Result<Option<Vec<Group>>> {
        let mut weights: BTreeMap<[i64; 2], Vec<u64>> = BTreeMap::new();
        for (index, &kernel) in weightings.iter().flatten().enumerate() {
            let Some(stencil) = self.stencil(kernel)?.filter(|_| domain.outline.is_none()) else { return Ok(None) };
            for (offset, weight) in stencil.iter().filter(|tap| *tap.0 != [0, 0]) {
                weights.entry(*offset).or_insert_with(|| vec![0; weightings.len()])[index] = weight.to_bits();
            }
        }
        let mut alike: BTreeMap<Vec<u64>, Vec<[i64; 2]>> = BTreeMap::new();
        weights.into_iter().for_each(|(offset, weights)| alike.entry(weights).or_default().push(offset));
        let groups = alike.into_iter().rev().map(|(weights, offsets)| Group {
            mean: nodes(domain, &offsets) * unknown(state),
            weights: weights.into_iter().map(|bits| f64::from_bits(bits).into()).collect(),
        });
        Ok(Some(groups.collect()))
    }

    /// Each other patch is a group. Its weight and its density are read through sums that pick it out.
    fn patch_groups(&self, weightings: &[Weighting], state: StateId, system: &mut System) -> Option<Vec<Group>> {
        let (places, patch) = (self.graph.space.places(), given(Symbol::Patch(Who::Focal)));
        let groups = (1..=places).map(|other| {
            let is_other = |op: Op| Expr::call(op, [patch.clone(), Expr::Number(other as f64)]);
            let mut weight = |kernel: KernelId| sum_over(kernel, is_other(Op::Equal), system);
            let weights: Vec<_> =
                weightings.iter().map(|weighting| weighting.map_or(1.0.into(), &mut weight)).collect();
            let mut mean = None;
            for (kernel, weight) in weightings.iter().zip(&weights) {
                let weighed = sum_over((*kernel)?, is_other(Op::Equal) * unknown(state), system);
                let density = Expr::call(Op::Ratio, [weighed, weight.clone()]);
                mean = Some(mean.map_or(density.clone(), |seen| Expr::call(Op::Max, [seen, density])));
            }
            Some(Group { mean: is_other(Op::NotEqual) * mean?, weights })
        });
        if places <= PATCHES { groups.collect() } else { None }
    }
}

/// How many of these offsets from the focal node lie inside the lattice.
fn nodes(domain: &Domain, offsets: &[[i64; 2]]) -> Expr<Quantity> {
    if domain.boundary.has_images() {
        return Expr::Number(offsets.len() as f64);
    }
    let inside = |axis: usize, steps: i64| {
        let (op, edge) =
            if steps < 0 { (Op::GreaterEq, -steps) } else { (Op::Less, domain.nodes()[axis] as i64 - steps) };
        let test = Expr::call(op, [given(Symbol::Coordinate(axis, Who::Focal)), Expr::Number(edge as f64)]);
        if steps == 0 { Expr::Number(1.0) } else { test }
    };
    let body = Expr::sum(offsets.iter().map(|offset| inside(0, offset[0]) * inside(1, offset[1])));
    named("nodes".into(), body)
}
