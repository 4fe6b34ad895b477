//! The mean of a product of weighted sums of one state's Poisson counts at the places around the focal one.
//!
//! A joint cumulant of such sums is Σ mean · Π weight, over the places. A moment is the sum, over all partitions of its
//! factors into blocks, of the product of the blocks' cumulants. A set of factors is a bit mask throughout.

use super::neighbourhood::{Neighbourhoods, PlaceGroup, Weighting};
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{KernelId, StateId};
use crate::limit::equations::{Cumulant, System};
use crate::limit::quantity::{Quantity, named};

/// The mean of the product of a state's sums under these weightings, of which some may be the same.
pub fn moment(
    factors: &[Weighting],
    state: StateId,
    neighbourhoods: &mut Neighbourhoods,
    system: &mut System,
) -> Result<Expr<Quantity>> {
    let means = factors.iter().map(|&factor| neighbourhoods.mean(factor, state, system)).collect::<Result<Vec<_>>>()?;
    let mut distinct = factors.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    let groups = if factors.len() > 1 { neighbourhoods.groups(&distinct, state, system)? } else { Vec::new() };

    let mut cumulants = vec![Expr::Number(0.0)];
    for set in 1..1_usize << factors.len() {
        if set.is_power_of_two() {
            cumulants.push(means[set.ilog2() as usize].clone());
            continue;
        }
        let members: Vec<Weighting> =
            (0..factors.len()).filter(|member| set >> member & 1 == 1).map(|member| factors[member]).collect();
        let part = |group: &PlaceGroup| {
            let weight = |member: &Weighting| group.weights[distinct.partition_point(|other| other < member)].clone();
            group.mean.clone() * Expr::product(members.iter().map(weight))
        };
        let sum = Expr::sum(groups.iter().map(part)).simplified();
        let is_short = groups.len() == 1 || sum.variables().len() <= 1;
        cumulants.push(if is_short { sum } else { named_cumulant(sum, &members, state, system) });
    }
    Ok(from_cumulants(&cumulants))
}

/// A long cumulant as a named function, which is printed as the sum over places that it is.
fn named_cumulant(sum: Expr<Quantity>, members: &[Weighting], state: StateId, system: &mut System) -> Expr<Quantity> {
    let mut kernels: Vec<KernelId> = members.iter().filter_map(|member| member.kernel()).collect();
    kernels.sort_unstable();
    let cumulant = Cumulant { kernels, state };
    let name = cumulant.name();
    if !system.cumulants.contains(&cumulant) {
        system.cumulants.push(cumulant);
    }
    named(&name, sum)
}

/// The moment of all the factors, from the cumulant of each set of them.
fn from_cumulants(cumulants: &[Expr<Quantity>]) -> Expr<Quantity> {
    let mut moments = vec![Expr::Number(1.0)];
    for set in 1..cumulants.len() {
        // The block that holds the last member, with any partition of the others.
        let blocks = (1..=set).filter(|&block| block & set == block && block.ilog2() == set.ilog2());
        let partitions = blocks.map(|block| cumulants[block].clone() * moments[set ^ block].clone());
        moments.push(Expr::sum(partitions).simplified());
    }
    moments.swap_remove(cumulants.len() - 1)
}
