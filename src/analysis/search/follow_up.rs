//! What the search does after its random starts: it works outward from the equilibria that those have found.

use super::scan::scan;
use super::{CHECKED, Searcher};
use crate::analysis::conservation::ties;
use crate::analysis::flow::Phase;

impl Searcher<'_> {
    /// Follows solutions from each equilibrium with one state taken away, or a little of one that it lacks. They lead to
    /// what attracts in that set of states, however far off. Gives their number, which is at `most` so many.
    pub(super) fn follow_into_faces(&mut self, most: usize, steps: usize) -> usize {
        let places = self.flow.places();
        let sizes = self.sampler.sizes();
        let mut faces: Vec<Vec<bool>> = Vec::new();
        let mut index = 0;
        while index < self.found.len() && faces.len() < most {
            let phase = self.found[index].phase.clone();
            index += 1;
            for first in (0..self.flow.size()).step_by(places).filter(|first| self.laws.kept.contains(first)) {
                let own = first..first + places;
                let is_present = phase.values[own.clone()].iter().any(|&value| value > 0.0);
                let mut change = vec![0.0; self.flow.size()];
                for unknown in own.filter(|&unknown| self.flow.setting.weights[unknown % places] > 0.0) {
                    change[unknown] = if is_present { -phase.values[unknown] } else { 1e-2 * sizes[unknown] };
                }
                for tie in ties(&self.laws.conserved, &phase.values) {
                    tie.complete(&mut change);
                }
                let state: Vec<f64> = change.iter().zip(&phase.values).map(|(change, value)| value + change).collect();
                let face: Vec<bool> = state.chunks(places).map(|values| values.iter().any(|&own| own > 0.0)).collect();
                let is_possible = state.iter().all(|&value| value >= 0.0) && (!is_present || self.is_closed[first]);
                if is_possible && faces.len() < most && !faces.contains(&face) {
                    faces.push(face);
                    self.try_after(&state, steps);
                }
            }
        }
        faces.len()
    }

    /// Starts from wherever something changes along each unknown, through each equilibrium and the model's own start.
    /// Gives the number of starts, which stays near the `most`.
    pub(super) fn scan_from_found(&mut self, most: usize) -> usize {
        let sizes = self.sampler.sizes();
        let mut starts = 0;
        let mut lines = 0;
        for index in 0.. {
            let base = match index {
                0 => self.flow.start(),
                _ if index <= self.found.len() => self.found[index - 1].phase.clone(),
                _ => break,
            };
            for &unknown in &self.laws.kept {
                if starts + lines >= most {
                    return starts;
                }
                lines += 1;
                for phase in scan(self.flow, self.laws, &base, unknown, sizes[unknown]).into_iter().take(most - starts)
                {
                    self.try_phase(phase, false);
                    starts += 1;
                }
            }
        }
        starts
    }

    /// A continuum that ends at a threshold is better shown by a point inside, where rounding changes nothing.
    pub(super) fn move_off_edges(&mut self) {
        let columns = self.flow.switch_columns();
        let mut edges = |phase: &Phase| {
            let linear = self.flow.linearise(0.0, &phase.values);
            columns.iter().filter(|&&column| linear.is_on_threshold(column, 1e-9)).count()
        };
        for found in self.found.iter_mut().filter(|found| !found.is_reached && !found.continuum.is_empty()) {
            let own = edges(&found.phase);
            if let Some(inner) = found.continuum.iter_mut().take(CHECKED).find(|point| own > 0 && edges(point) < own) {
                std::mem::swap(inner, &mut found.phase);
            }
        }
    }
}
