//! The spatial state of a model on patches or a lattice, as a row of output carries it.

use crate::graph::{Graph, StateId};
use crate::results::{Fields, GridAxis, GridFields};
use crate::space::{AXIS_NAMES, PlaceId, Space};
use ndarray::ArrayD;

/// An array by state and then by patch, or by x and y. A node outside the space holds NaN.
pub fn fields_on_places(graph: &Graph, amount: impl Fn(PlaceId, StateId) -> f64) -> Fields {
    let axes = match &graph.space {
        Space::Patches(patches) => vec![numbered_axis("patch", 1, patches.count)],
        Space::Lattice(domain) => {
            (0..domain.dimensions).map(|axis| numbered_axis(AXIS_NAMES[axis], 0, domain.nodes()[axis])).collect()
        }
        Space::Mixed | Space::Continuum(_) => Vec::new(),
    };
    let mut shape = vec![graph.states.len()];
    shape.extend(axes.iter().map(|axis| axis.points.len()));

    let values = ArrayD::from_shape_fn(shape.as_slice(), |index| {
        // Places are numbered with x changing fastest.
        let mut place = 0;
        for axis in (1..shape.len()).rev() {
            place = place * shape[axis] + index[axis];
        }
        let place = PlaceId::new(place);
        if graph.space.has_place(place) { amount(place, StateId::new(index[0])) } else { f64::NAN }
    });
    Fields::Grid(GridFields { axes, values })
}

fn numbered_axis(name: &str, first: usize, count: usize) -> GridAxis {
    GridAxis { name: name.to_owned(), points: (first..first + count).map(|index| index as f64).collect() }
}
