//! Sums under a disc, kept current as whole numbers. A disc has no smoothness to bracket by, but counting is exact
//! and vectorises, and one pass over the neighbours for each event is cheaper than one for each candidate.

use super::stencil::Stencil;
use super::{Form, Landscape};
use crate::graph::{KernelForm, Weigher};
use crate::graph::{KernelId, StateId};
use crate::space::Profile;

const MOST_STATES: usize = 8;

#[derive(Clone)]
pub struct Tally {
    kernel: KernelId,
    squared_reach: f64,
    /// What one neighbour adds to a sum.
    weight: f64,
    /// By state and site: the other sites of that state within reach, with their images.
    counts: Vec<Vec<i32>>,
}

impl Tally {
    /// None unless the kernel is a disc in a line or plane.
    pub fn new(landscape: &Landscape, kernel: KernelId) -> Option<Self> {
        let (terrain, states) = (landscape.terrain, landscape.totals.len());
        let KernelForm::BuiltIn { profile: Profile::Disc(radius), peak, .. } = terrain.graph.kernels[kernel].form
        else {
            return None;
        };
        let (squared_reach, weight) = (Weigher::squared_reach(radius), peak * terrain.share);
        let counts = (states <= MOST_STATES).then(|| vec![vec![0; landscape.states.len()]; states])?;
        let mut tally = Self { kernel, squared_reach, weight, counts };
        landscape.sites().for_each(|(site, state)| tally.add(landscape, site, state, 1));
        Some(tally)
    }

    fn stencil<'t>(&self, landscape: &Landscape<'t>) -> &'t Stencil {
        match &landscape.terrain.neighbourhood(self.kernel).form {
            Form::Scatter(stencil) => stencil,
            Form::Lattice { .. } => unreachable!("a lattice is not surveyed"),
        }
    }

    pub fn add(&mut self, landscape: &Landscape, site: usize, state: StateId, change: i32) {
        let (runs, points, reach) = (&self.stencil(landscape).runs, &landscape.sorted.points, self.squared_reach);
        let counts = &mut self.counts[state];
        let own = counts[site];
        landscape.terrain.cells().visit(&landscape.sorted, points[site], runs, |stretch, view| {
            for (count, &other) in counts[stretch.clone()].iter_mut().zip(&points[stretch]) {
                let [dx, dy] = view.offset_to(other);
                *count += change & -i32::from(dx * dx + dy * dy <= reach);
            }
        });
        counts[site] = own;
    }

    #[inline]
    pub fn warm(&self, site: usize) -> u64 {
        self.counts.iter().fold(0, |bits, counts| bits ^ counts[site] as u64)
    }

    /// The terms from other sites.
    #[inline]
    pub fn sum(&self, site: usize, state: StateId) -> f64 {
        self.weight * f64::from(self.counts[state][site])
    }
}
