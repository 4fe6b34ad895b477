//! The weights between the fixed nodes of two trait axes, stored so that their sums are quick.

use crate::solve::vector::{add_scaled, combine, dot};

pub enum PairMatrix {
    /// By focal node, and then the other's.
    Dense(Vec<Vec<f64>>),
    /// Under a kernel such as `r' > r`, each focal node's sum is that of the one before it and a few more terms.
    Running(Vec<Increment>),
}

/// What a focal node has beyond the one before it.
pub struct Increment {
    node: usize,
    gains: Vec<OtherWeight>,
}

struct OtherWeight {
    other: usize,
    weight: f64,
}

impl PairMatrix {
    /// Running sums are taken the way that subtracts nothing.
    pub fn new(rows: Vec<Vec<f64>>) -> Self {
        /// Running sums pay only while they have about so many terms for each node.
        const TERMS_FOR_A_NODE: usize = 8;

        let totals: Vec<f64> = rows.iter().map(|row| row.iter().sum()).collect();
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_by(|&a, &b| totals[a].total_cmp(&totals[b]));

        let mut increments = Vec::new();
        let mut terms_left = TERMS_FOR_A_NODE * (rows.len() + rows.first().map_or(0, Vec::len));
        for (rank, &node) in order.iter().enumerate() {
            let before = |other: usize| if rank == 0 { 0.0 } else { rows[order[rank - 1]][other] };
            let mut gains = Vec::new();
            for (other, weight) in rows[node].iter().enumerate() {
                let weight = weight - before(other);
                if weight != 0.0 {
                    gains.push(OtherWeight { other, weight });
                }
            }
            if gains.len() > terms_left || gains.iter().any(|gain| gain.weight < -1e-12 * before(gain.other)) {
                return Self::Dense(rows);
            }
            terms_left -= gains.len();
            increments.push(Increment { node, gains });
        }
        Self::Running(increments)
    }

    /// Writes each focal node's sum over the others' `masses`, both by node and cell.
    pub fn apply(&self, masses: &[f64], cells: usize, sums: &mut [f64]) {
        match self {
            Self::Dense(rows) => {
                for (row, sum) in rows.iter().zip(sums.chunks_mut(cells)) {
                    weighted_sum(row, masses, sum);
                }
            }
            Self::Running(increments) => {
                let mut running = vec![0.0; cells];
                for Increment { node, gains } in increments {
                    for &OtherWeight { other, weight } in gains {
                        add_scaled(&mut running, weight, &masses[other * cells..][..cells]);
                    }
                    sums[node * cells..][..cells].copy_from_slice(&running);
                }
            }
        }
    }
}

/// Sets `out`, by cell, to the sum over nodes of their weights times their masses.
pub fn weighted_sum(weights: &[f64], masses: &[f64], out: &mut [f64]) {
    if let [out] = out {
        *out = dot(weights, masses);
    } else {
        let terms = weights.iter().copied().zip(masses.chunks(out.len())).filter(|&(weight, _)| weight != 0.0);
        combine(out, &terms.collect::<Vec<_>>());
    }
}
