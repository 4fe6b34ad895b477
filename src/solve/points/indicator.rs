//! What a trial run shows about where along a trait its errors arise: an error indicator, as adaptive meshes have.

use super::axis::TraitAxis;
use super::needs::Need;

/// One state's errors by cell, as shares of the state, and as means over the run.
#[derive(Clone)]
pub struct ErrorIndicator {
    errors: Vec<f64>,
}

impl ErrorIndicator {
    pub fn new(axis: &TraitAxis) -> Self {
        Self { errors: vec![0.0; axis.cells] }
    }

    /// Counts how far the density of some `amounts` by node bends, for a `share` of the run.
    pub fn add_bends(&mut self, axis: &TraitAxis, amounts: &[f64], share: f64) {
        let whole: f64 = amounts.iter().map(|amount| amount.abs()).sum();
        if !whole.is_normal() {
            return;
        }
        let density = |cell: usize| amounts[cell] / axis.width(cell);
        // Whether three cells, about this one, have no anchor between them.
        let is_smooth =
            |cell: usize| cell < axis.cells && !axis.faces[cell].is_anchor && !axis.faces[cell + 1].is_anchor;
        for (cell, error) in self.errors.iter_mut().enumerate() {
            // The two cells whose line this one is compared with.
            let others = if is_smooth(cell) {
                Some([cell - 1, cell + 1])
            } else if !axis.faces[cell + 1].is_anchor && is_smooth(cell + 1) {
                Some([cell + 1, cell + 2])
            } else if !axis.faces[cell].is_anchor && is_smooth(cell - 1) {
                Some([cell - 2, cell - 1])
            } else {
                None
            };
            // A cell that has no such line is taken to be off by a tenth.
            let bend = others.map_or(0.1 * amounts[cell].abs(), |[a, b]| {
                let along = (axis.nodes[cell] - axis.nodes[a]) / (axis.nodes[b] - axis.nodes[a]);
                let line = density(a) + along * (density(b) - density(a));
                ((density(cell) - line).abs() * axis.width(cell)).min(amounts[cell].abs() + amounts[a].abs())
            });
            *error += share * bend / whole;
        }
    }

    /// A cell that few survive may hold next to nobody, and yet decide the number of all those beyond it.
    /// `flows` are the masses times their drifts, and `losses` the masses times their rates of leaving.
    pub fn add_passages(&mut self, axis: &TraitAxis, masses: &[f64], flows: &[f64], losses: &[f64], share: f64) {
        let whole: f64 = masses.iter().sum();
        let in_cells: f64 = masses[..axis.cells].iter().sum();
        let mut below = 0.0;
        for (cell, error) in self.errors.iter_mut().enumerate() {
            let beyond = if flows[cell] > 0.0 { in_cells - below - masses[cell] } else { below };
            below += masses[cell];
            if flows[cell].is_normal() && whole.is_normal() {
                let hazard = (losses[cell] * axis.width(cell) / flows[cell]).abs().min(1.0);
                *error += share * 0.25 * hazard.powi(3) * beyond.max(0.0) / whole;
            }
        }
    }

    /// A cell's error falls as the cube of its width, so the sum is least where each has the same.
    pub fn needs(&self, axis: &TraitAxis) -> Vec<Need> {
        let need =
            |(cell, error): (usize, &f64)| Need { stretch: axis.extent(cell), scale: axis.width(cell) / error.cbrt() };
        self.errors.iter().enumerate().map(need).filter(|need| need.scale.is_normal()).collect()
    }

    pub fn error(&self) -> f64 {
        self.errors.iter().sum()
    }

    /// What the error would be with as many cells in the best places.
    pub fn least_error(&self) -> f64 {
        let roots: f64 = self.errors.iter().map(|error| error.cbrt()).sum();
        roots.powi(3) / (self.errors.len().max(1) as f64).powi(2)
    }
}
