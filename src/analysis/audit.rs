//! Checks, row by row, that a solution keeps the totals that the model's transitions conserve.

use super::linear_algebra::Combination;
use super::vector_field::Stoichiometry;
use crate::error::advice::Setting;
use crate::expr::brief;
use crate::graph::Graph;
use crate::results::Row;

/// A total may stray by this share of its terms, or by so many of the integrator's tolerances if that is more.
const STRAY_SHARE: f64 = 1e-6;
const STRAY_TOLERANCES: f64 = 100.0;
/// Finding the totals takes time in the square of the states, so a model with more than this goes unchecked.
const MOST_STATES: usize = 600;

struct ConservedTotal {
    weights: Combination,
    /// Its value in the first row, and the most that its terms have added up to.
    start: Option<f64>,
    size: f64,
}

/// The check on one solution.
pub struct Audit<'g> {
    graph: &'g Graph,
    totals: Vec<ConservedTotal>,
    /// The share by which a total may stray.
    allowed: f64,
    /// For the first total that strayed further.
    pub warning: Option<String>,
}

impl<'g> Audit<'g> {
    pub fn new(graph: &'g Graph, rtol: Option<f64>) -> Self {
        let states: Vec<usize> = (0..graph.states.len()).collect();
        let conserved = if states.len() <= MOST_STATES {
            Stoichiometry::of_totals(graph).separate_plainly(&states).still
        } else {
            Vec::new()
        };
        let totals = conserved.into_iter().map(|weights| ConservedTotal { weights, start: None, size: 0.0 }).collect();
        Self { graph, totals, allowed: STRAY_SHARE.max(STRAY_TOLERANCES * rtol.unwrap_or(0.0)), warning: None }
    }

    /// Checks the next row.
    pub fn see(&mut self, row: &Row) {
        for total in &mut self.totals {
            let terms = || total.weights.iter().zip(row.values).map(|(weight, value)| weight * value);
            let value: f64 = terms().sum();
            total.size = total.size.max(terms().map(f64::abs).sum());
            let start = *total.start.get_or_insert(value);
            if self.warning.is_none() && (value - start).abs() > self.allowed * total.size {
                let involved = self.graph.states.iter().zip(&total.weights).filter(|(_, weight)| **weight != 0.0);
                let names: Vec<&str> = involved.map(|(name, _)| name.as_str()).collect();
                self.warning = Some(format!(
                    "warning: the model conserves a total of {}, but by t = {} the solution has strayed from it by a \
                     share of {}, so it is no more exact than that; try a tighter {} or a finer grid",
                    names.join(", "),
                    brief(row.time),
                    brief((value - start).abs() / total.size),
                    Setting::Rtol
                ));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warning(text: &str, rows: [[f64; 2]; 2]) -> Option<String> {
        let model = crate::Model::parse(text).unwrap();
        let mut audit = Audit::new(&model.graph, None);
        for (time, values) in rows.iter().enumerate() {
            audit.see(&Row { time: time as f64, values, fields: None });
        }
        audit.warning
    }

    #[test]
    fn only_a_conserved_total_that_strays_is_warned_of() {
        let pairing = "states A, B\n2 A -> B at 1";
        assert_eq!(warning(pairing, [[10.0, 0.0], [4.0, 3.0]]), None);
        assert!(warning(pairing, [[10.0, 0.0], [4.0, 3.001]]).unwrap().contains("a total of A, B, but by t = 1"));
        assert_eq!(warning(&format!("{pairing}\nwhen t > 1: B = 0"), [[10.0, 0.0], [4.0, 0.0]]), None);
        let walk = |edge: &str| format!("space lattice(5) {edge}\nstates A, B\nkernel D = nearest\nA -> B via D at 1");
        assert_eq!(warning(&walk("open"), [[10.0, 0.0], [4.0, 5.0]]), None);
        assert!(warning(&walk("periodic"), [[10.0, 0.0], [4.0, 5.0]]).is_some());
    }
}
