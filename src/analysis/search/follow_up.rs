//! What the search does after its random starts: it works outward from the equilibria that those have found.

use super::scan::scan;
use super::searcher::{RootForm, Searcher};
use super::tuning::{AT_EDGE, CHECKED_POINTS, INVADING_SHARE};
use crate::analysis::vector_field::PhasePoint;
use std::ops::Range;

impl Searcher<'_> {
    /// Follows trajectories from each equilibrium with one state taken away, or a little of one that it lacks. They
    /// lead to what attracts in that set of states, however far off. Gives their number, which is at `most` so many.
    pub fn follow_into_faces(&mut self, most: usize, steps: usize) -> usize {
        let sizes = self.sampler.sizes();
        // For each face that has been tried, which states are present in it.
        let mut faces: Vec<Vec<bool>> = Vec::new();
        // The list grows as it is gone through.
        let mut index = 0;
        while index < self.found.len() && faces.len() < most {
            let point = self.found[index].point.clone();
            index += 1;
            for of_state in self.field.unknowns_by_state() {
                let Some(state) = self.with_state_toggled(&point, of_state, &sizes) else { continue };
                let face: Vec<bool> = state.chunks(self.field.places()).map(is_present).collect();
                if faces.len() < most && !faces.contains(&face) {
                    faces.push(face);
                    self.try_after(&state, steps);
                }
            }
        }
        faces.len()
    }

    /// The unknowns of a point with one state taken away if it is present, and otherwise brought in. None if the state
    /// is set aside, the laws do not allow that, or it would come straight back.
    fn with_state_toggled(&self, point: &PhasePoint, of_state: Range<usize>, sizes: &[f64]) -> Option<Vec<f64>> {
        let was_present = is_present(&point.values[of_state.clone()]);
        if !self.laws.kept.contains(&of_state.start) || (was_present && !self.is_closed[of_state.start]) {
            return None;
        }
        let mut change = vec![0.0; self.field.size()];
        for (unknown, &weight) in of_state.zip(&self.field.data.weights) {
            if weight > 0.0 {
                change[unknown] = if was_present { -point.values[unknown] } else { INVADING_SHARE * sizes[unknown] };
            }
        }
        let change = self.laws.solved_at(&point.values).completed(change);
        let state: Vec<f64> = change.iter().zip(&point.values).map(|(change, value)| value + change).collect();
        state.iter().all(|&value| value >= 0.0).then_some(state)
    }

    /// Starts from wherever something changes along each unknown, through each equilibrium and the model's own start.
    /// Gives the number of starts, which stays near the `most`.
    pub fn scan_from_found(&mut self, most: usize) -> usize {
        let sizes = self.sampler.sizes();
        let mut starts = 0;
        let mut lines = 0;
        let mut base = self.field.start();
        for index in 0.. {
            for &unknown in &self.laws.kept {
                if starts + lines >= most {
                    return starts;
                }
                lines += 1;
                let on_line = scan(self.field, self.laws, &base, unknown, sizes[unknown]);
                for point in on_line.into_iter().take(most - starts) {
                    self.try_point(point, RootForm::Plain);
                    starts += 1;
                }
            }
            let Some(next) = self.found.get(index) else { break };
            base = next.point.clone();
        }
        starts
    }

    /// A continuum that ends at a threshold is better shown by a point inside, where rounding changes nothing.
    pub fn move_off_edges(&mut self) {
        let columns = self.field.switch_columns();
        let mut count_edges = |point: &PhasePoint| {
            let linear = self.field.linearise(0.0, &point.values);
            columns.iter().filter(|&&column| linear.is_on_threshold(column, AT_EDGE)).count()
        };
        for found in self.found.iter_mut().filter(|found| !found.is_reached && !found.is_isolated()) {
            let edges = count_edges(&found.point);
            let mut others = found.continuum.iter_mut().take(CHECKED_POINTS);
            if edges > 0
                && let Some(inner) = others.find(|point| count_edges(point) < edges)
            {
                std::mem::swap(inner, &mut found.point);
            }
        }
    }
}

fn is_present(amounts: &[f64]) -> bool {
    amounts.iter().any(|&amount| amount > 0.0)
}
