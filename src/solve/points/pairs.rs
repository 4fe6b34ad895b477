//! The factor of a kernel that reads both traits, such as `r' > r`, between a value and the nodes of an axis.

use super::axis::Axis;
use super::factors::at_traits;
use super::jumps::{cut_at_jumps, switches};
use crate::expr::{Interval, Program};
use crate::graph::{Formula, Symbol, Who};

pub struct Mutual {
    program: Program<Symbol>,
    switches: Vec<Program<Symbol>>,
}

impl Mutual {
    pub fn new(formula: &Formula) -> Self {
        Self { program: Program::of(formula), switches: switches(formula, |_| true) }
    }

    /// By focal node and then the other's, for cells and stations.
    pub fn matrix(&mut self, [focal, other]: [&Axis; 2]) -> Vec<Vec<f64>> {
        let mut rows = Vec::new();
        for node in 0..focal.fixed {
            // Half of a cell's members then outrank the rest.
            let shares: &[f64] = if self.switches.is_empty() || node >= focal.cells { &[0.5] } else { &[0.25, 0.75] };
            let extent = focal.extent(node);
            let mut row = vec![0.0; other.fixed];
            for share in shares {
                let value =
                    if shares.len() == 1 { focal.nodes[node] } else { extent.low + share * (extent.high - extent.low) };
                let means = self.means(Who::Focal, value, other);
                row.iter_mut().zip(means).for_each(|(sum, mean)| *sum += mean / shares.len() as f64);
            }
            rows.push(row);
        }
        // A station may lie anywhere in a focal cell, which two values cannot tell.
        for station in other.stations().filter(|_| focal.cells > 0) {
            let means = self.means(Who::Other, other.nodes[station], focal);
            rows.iter_mut().zip(means).for_each(|(row, mean)| row[station] = mean);
        }
        rows
    }

    /// The mean over each of an axis's cells and stations, where the one `who` has this value and the other lies there.
    pub fn means(&mut self, who: Who, value: f64, axis: &Axis) -> Vec<f64> {
        let mut means = along(&mut self.program, who, value, &axis.nodes[..axis.fixed]);
        if self.switches.is_empty() || axis.cells == 0 {
            return means;
        }
        let faces: Vec<f64> = axis.faces.iter().map(|face| face.value).collect();
        // A band about the value itself may be narrower than its cell.
        let mut cut = vec![axis.cell_of(value)];
        for switch in &mut self.switches {
            let sides = along(switch, who, value, &faces);
            cut.extend((0..axis.cells).filter(|&cell| sides[cell] != sides[cell + 1]));
        }
        cut.sort_unstable();
        cut.dedup();
        for cell in cut {
            means[cell] = self.mean_over(who, value, axis.extent(cell));
        }
        means
    }

    /// With each of some values of the other one.
    pub fn values(&mut self, focal: f64, others: &[f64]) -> Vec<f64> {
        along(&mut self.program, Who::Focal, focal, others)
    }

    /// Between members of one sample, of whom half are greater and half less, however close together they have come.
    pub fn within(&mut self, value: f64, stretch: Interval) -> f64 {
        let step = 0.25 * (stretch.high - stretch.low);
        let others = [(value - step).min(value.next_down()), (value + step).max(value.next_up())];
        let [below, above] = others.map(|other| self.program.value(|symbol| at_traits(*symbol, [value, other])));
        below.midpoint(above)
    }

    fn mean_over(&mut self, who: Who, value: f64, extent: Interval) -> f64 {
        let read = |symbol: &Symbol, at: f64| if symbol.who() == who { value } else { at };
        let middle = value.clamp(extent.low, extent.high);
        let mut sum = 0.0;
        for part in [Interval::new(extent.low, middle), Interval::new(middle, extent.high)] {
            // The ends are left out, which spares a search for the commonest jump: the one at the value itself.
            let inner = part.widened(-1e-9 * (part.high - part.low));
            let mut cuts = cut_at_jumps(inner, self.switches.len(), 1, |switch, at| {
                self.switches[switch].value(|symbol| read(symbol, at))
            });
            let last = cuts.len() - 1;
            cuts[0] = part.low;
            cuts[last] = part.high;
            for ends in cuts.windows(2).filter(|ends| ends[0] < ends[1]) {
                sum += (ends[1] - ends[0]) * self.program.value(|symbol| read(symbol, ends[0].midpoint(ends[1])));
            }
        }
        sum / (extent.high - extent.low)
    }
}

fn along(program: &mut Program<Symbol>, who: Who, value: f64, others: &[f64]) -> Vec<f64> {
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
