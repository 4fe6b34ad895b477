//! The spatial state of a model on patches or a lattice.

use crate::graph::Graph;
use crate::graph::StateId;
use crate::results::{Fields, GridAxis, GridFields};
use crate::space::PlaceId;
use crate::space::Space;
use ndarray::ArrayD;

impl Fields {
    /// `value` gives the amount in a place of a state.
    pub(super) fn on_places(graph: &Graph, value: impl Fn(PlaceId, StateId) -> f64) -> Self {
        let axis = |name: &str, first: usize, count: usize| GridAxis {
            name: name.to_owned(),
            points: (first..first + count).map(|index| index as f64).collect(),
        };
        let axes = match &graph.space {
            Space::Patches(patches) => vec![axis("patch", 1, patches.count)],
            Space::Lattice(domain) => {
                (0..domain.dimensions).map(|along| axis(["x", "y"][along], 0, domain.nodes()[along])).collect()
            }
            _ => Vec::new(),
        };
        let shape: Vec<usize> =
            std::iter::once(graph.states.len()).chain(axes.iter().map(|own| own.points.len())).collect();
        let values = ArrayD::from_shape_fn(shape.as_slice(), |index| {
            let place = (1..shape.len()).rev().fold(0, |place, along| place * shape[along] + index[along]);
            let place = PlaceId::new(place);
            if graph.space.has_place(place) { value(place, StateId::new(index[0])) } else { f64::NAN }
        });
        Self::Grid(GridFields { axes, values })
    }
}
