//! The positions and states that a replicate's sites start with.

use super::layout::{SiteId, SiteLayout};
use super::model::SiteModel;
use super::state::{NO_SITE, PackedState, SiteState, packed, unpacked};
use crate::error::Result;
use crate::graph::{CompiledKernel, Formula, KernelId, Start, StateId, Symbol};
use crate::simulate::engine::Stream;
use crate::space::SortedPoints;
use rand::RngExt;
use std::sync::Arc;

impl<'m> SiteState<'m> {
    pub fn start(model: &'m SiteModel<'m>, rng: &mut Stream) -> Result<Self> {
        let graph = model.graph;
        let mut landscape = Self {
            model,
            time: 0.0,
            events: 0,
            states: Vec::new(),
            totals: vec![0; graph.states.len()],
            sorted: place_sites(model, rng)?,
            kernels: KernelId::all(graph.kernels.len()).map(|kernel| CompiledKernel::new(graph, kernel)).collect(),
        };
        landscape.states = match &graph.start {
            Start::SiteStates(listed) => {
                landscape.sorted.origins.iter().map(|&origin| listed[origin as usize]).collect()
            }
            Start::Probabilities { formulas, .. } => landscape.draw_states(formulas, rng)?,
            Start::Counts(_) | Start::Points(_) => unreachable!("these families have engines of their own"),
        };
        for &state in &landscape.states {
            if state != NO_SITE {
                landscape.totals[unpacked(state)] += 1;
            }
        }
        Ok(landscape)
    }

    /// Draws each site's state by the formulas for its probabilities.
    fn draw_states(&self, formulas: &[Formula], rng: &mut Stream) -> Result<Vec<PackedState>> {
        let graph = self.model.graph;
        let has_draws = formulas.iter().any(|formula| formula.has_draw());
        let mut program = self.model.start.clone();
        let mut chances = vec![0.0; formulas.len()];

        let mut states = vec![NO_SITE; graph.space.places().max(self.sorted.points.len())];
        for site in SiteId::all(states.len()).filter(|site| graph.space.has_place(site.node())) {
            let location = self.locate(site);
            let read = |symbol: &Symbol| graph.read_local(*symbol, &location);
            program.run(read);
            for (index, chance) in chances.iter_mut().enumerate() {
                *chance = if has_draws { formulas[index].sample(rng, read) } else { program.output(index) };
            }
            graph.start_probabilities(&location, &mut chances)?;
            states[site] = pick_state(&chances, rng);
        }
        Ok(states)
    }
}

fn place_sites(model: &SiteModel, rng: &mut Stream) -> Result<Arc<SortedPoints>> {
    match &model.layout {
        SiteLayout::Lattice => Ok(Arc::default()),
        SiteLayout::Listed { sorted, .. } => Ok(sorted.clone()),
        SiteLayout::Drawn { cells, density } => {
            let mut density = density.clone();
            let mut points = Vec::with_capacity(model.sites);
            for _ in 0..model.sites {
                points.push(match &mut density {
                    Some(density) => density.draw(rng)?,
                    None => model.domain.uniform_point(rng),
                });
            }
            Ok(Arc::new(cells.sort(&points)))
        }
    }
}

/// If rounding leaves the chances short of 1, the last possible state takes what is left.
fn pick_state(chances: &[f64], rng: &mut Stream) -> PackedState {
    let mut level = rng.random::<f64>();
    let mut picked = NO_SITE;
    for (state, &chance) in StateId::enumerate(chances) {
        if chance > 0.0 && level >= 0.0 {
            picked = packed(state);
            level -= chance;
        }
    }
    picked
}
