//! The factor of a kernel that reads both traits, such as `r' > r`, between a value and the nodes of an axis.

use super::axis::TraitAxis;
use super::factors::Both;
use super::jumps::{cut_at_jumps, switches};
use super::range::{along, length};
use crate::expr::{Interval, Program};
use crate::graph::{Formula, Symbol, Who};

pub struct MutualFactor {
    program: Program<Symbol>,
    /// Its comparisons and roundings.
    switches: Vec<Program<Symbol>>,
}

impl MutualFactor {
    pub fn new(formula: &Formula) -> Self {
        Self { program: Program::of(formula), switches: switches(formula, |_| true) }
    }

    /// By focal node and then the other's, for cells and stations.
    pub fn matrix(&mut self, Both { focal, other }: Both<&TraitAxis>) -> Vec<Vec<f64>> {
        let mut rows = Vec::new();
        for node in 0..focal.fixed {
            // With two values for a cell, half of its members outrank the rest.
            let values = if self.switches.is_empty() || node >= focal.cells {
                vec![focal.nodes[node]]
            } else {
                vec![along(focal.extent(node), 0.25), along(focal.extent(node), 0.75)]
            };
            let mut row = vec![0.0; other.fixed];
            for &value in &values {
                for (sum, mean) in row.iter_mut().zip(self.means(Who::Focal, value, other)) {
                    *sum += mean / values.len() as f64;
                }
            }
            rows.push(row);
        }
        // A station may lie anywhere in a focal cell, which two values cannot tell.
        if focal.cells > 0 {
            for station in other.stations() {
                for (row, mean) in rows.iter_mut().zip(self.means(Who::Other, other.nodes[station], focal)) {
                    row[station] = mean;
                }
            }
        }
        rows
    }

    /// The mean over each of an axis's cells and stations, where the one `who` has this value and the other lies there.
    pub fn means(&mut self, who: Who, value: f64, axis: &TraitAxis) -> Vec<f64> {
        let mut means = against_each(&mut self.program, who, value, &axis.nodes[..axis.fixed]);
        if self.switches.is_empty() || axis.cells == 0 {
            return means;
        }
        let faces: Vec<f64> = axis.faces.iter().map(|face| face.value).collect();
        // A band about the value itself may be narrower than its cell.
        let mut cut_cells = vec![axis.cell_of(value)];
        for switch in &mut self.switches {
            let sides = against_each(switch, who, value, &faces);
            cut_cells.extend((0..axis.cells).filter(|&cell| sides[cell] != sides[cell + 1]));
        }
        cut_cells.sort_unstable();
        cut_cells.dedup();
        for cell in cut_cells {
            means[cell] = self.mean_over(who, value, axis.extent(cell));
        }
        means
    }

    /// With each of some values of the other one.
    pub fn values(&mut self, focal: f64, others: &[f64]) -> Vec<f64> {
        against_each(&mut self.program, Who::Focal, focal, others)
    }

    /// Between members of one sample, of whom half are greater and half less, however close together they have come.
    pub fn within(&mut self, focal: f64, stretch: Interval) -> f64 {
        let step = 0.25 * length(stretch);
        let mut against = |other: f64| self.program.value(|&symbol| Both { focal, other }.read(symbol));
        let below = against((focal - step).min(focal.next_down()));
        let above = against((focal + step).max(focal.next_up()));
        below.midpoint(above)
    }

    /// The mean over a cell in which the factor jumps, piece by piece.
    fn mean_over(&mut self, who: Who, value: f64, extent: Interval) -> f64 {
        let read = |symbol: &Symbol, at: f64| if symbol.who() == who { value } else { at };
        let nearest = value.clamp(extent.low, extent.high);
        let mut sum = 0.0;
        for part in [Interval::new(extent.low, nearest), Interval::new(nearest, extent.high)] {
            // The ends are left out, which spares a search for the commonest jump: the one at the value itself.
            let inner = part.widened(-1e-9 * length(part));
            let mut cuts = cut_at_jumps(inner, self.switches.len(), 1, |switch, at| {
                self.switches[switch].value(|symbol| read(symbol, at))
            });
            let last = cuts.len() - 1;
            cuts[0] = part.low;
            cuts[last] = part.high;
            for &[from, to] in cuts.array_windows() {
                if from < to {
                    sum += (to - from) * self.program.value(|symbol| read(symbol, from.midpoint(to)));
                }
            }
        }
        sum / length(extent)
    }
}

/// A formula of two traits, where the one `who` has this value and the other has each of the `others` in turn.
fn against_each(program: &mut Program<Symbol>, who: Who, value: f64, others: &[f64]) -> Vec<f64> {
    let mut results = Vec::with_capacity(others.len());
    program.run_many(
        others.len(),
        |symbol, stretch, lane| {
            if symbol.who() == who { lane.fill(value) } else { lane.copy_from_slice(&others[stretch]) }
        },
        |_, _, lane| results.extend_from_slice(lane),
    );
    results
}
