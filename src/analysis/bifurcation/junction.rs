//! Branch switching: points to start from on the branches that leave a branch point, a threshold or a kink.
//!
//! At a branch point they lie along the Jacobian's null space. A null vector that brings in an absent state is an
//! invasion.

use super::continuation::Continuation;
use super::point::{ContinuationPoint, moved_along, parameter_of, set_parameter};
use super::tuning::{
    ACROSS_BRANCH, AT_CORNER, INVADER_SHARES, INVASION_OFFSETS, JUNCTION_OFFSET, MOST_DIRECTIONS,
    NEGLIGIBLE_PROJECTION, OPEN_AT_BRANCH_POINT, SAME_DIRECTION, WIDE_GAP,
};
use crate::analysis::newton::{BalanceEquations, Newton, active_unknowns, relative_gap};
use crate::analysis::vector_field::PhasePoint;
use crate::solve::vector::{add_scaled, dot};

impl Continuation<'_> {
    /// Points of the branches that cross at a branch point.
    pub fn switch_branches(&mut self, at: &ContinuationPoint) -> Vec<ContinuationPoint> {
        let mut seeds = self.beside(at, &at.position);
        if self.go_to(at.parameter()).is_err() {
            return seeds;
        }
        let linear = self.field.linearise(0.0, &at.position.values);
        let present = active_unknowns(&linear, &self.laws, &at.position);
        let absent: Vec<usize> = self.laws.all_but(&present);
        let balance =
            BalanceEquations::new(&self.field, &self.laws, &linear, &at.position, &[&present[..], &absent].concat());
        let echelon = balance.echelon(&at.position, OPEN_AT_BRANCH_POINT);

        let mut within = Vec::new();
        let mut invading = Vec::new();
        for &free in &echelon.free {
            let direction = balance.spread_over(&at.position, echelon.null_vector(free));
            if absent.contains(&balance.columns[free]) {
                invading.push(direction);
            } else {
                within.push(direction);
            }
        }
        // Several invaders are first tried together.
        if invading.len() > 1 {
            let together = (0..at.metric.len()).map(|column| invading.iter().map(|direction| direction[column]).sum());
            invading.insert(0, together.collect());
        }
        // Where the rates are not smooth, the Jacobian does not show who invades.
        if echelon.free.is_empty() && !absent.is_empty() {
            let size = |column: usize| if absent.contains(&column) { self.usual[column] } else { 0.0 };
            invading.push((0..at.metric.len()).map(size).collect());
        }

        for direction in invading.iter().take(MOST_DIRECTIONS) {
            seeds.extend(self.invaded(at, direction, &absent));
        }
        for direction in across(at, within) {
            seeds.extend(self.either_way(at, &direction));
        }
        seeds
    }

    /// Points at a short distance each way along a direction.
    fn either_way(&mut self, at: &ContinuationPoint, direction: &[f64]) -> Vec<ContinuationPoint> {
        let normal = at.normal(direction);
        let seed = |sign: f64| {
            let guess = moved_along(&at.position, sign * JUNCTION_OFFSET / at.length(direction), direction);
            let position = self.correct(&guess, &normal, at.scale())?;
            let is_sound = self.field.margins(0.0, &position).iter().all(|margin| margin.value >= -margin.round_off);
            let seed = self.point(position, &normal, at.scale())?;
            is_sound.then_some(seed)
        };
        [1.0, -1.0].into_iter().filter_map(seed).collect()
    }

    /// A point with a few of some `absent` unknowns. How few is not known, so ever fewer are tried.
    fn invaded(&mut self, at: &ContinuationPoint, direction: &[f64], absent: &[usize]) -> Option<ContinuationPoint> {
        let share = |&unknown: &usize| direction[unknown] / self.usual[unknown];
        let leader = absent.iter().copied().max_by(|a, b| share(a).total_cmp(&share(b)))?;
        let whole = share(&leader).max(at.length(direction));
        INVADER_SHARES.into_iter().find_map(|amplitude| {
            let mut guess = moved_along(&at.position, amplitude / whole, direction);
            for &unknown in absent {
                guess.values[unknown] = guess.values[unknown].max(0.0);
            }
            let normal: Vec<f64> = at.axis(leader).iter().map(|part| part / guess.values[leader]).collect();
            let position = self.correct(&guess, &normal, at.scale())?;
            let is_near = at.distance(&position, &at.position) < INVASION_OFFSETS * JUNCTION_OFFSET;
            let position = self.with_proper_sides(position)?;
            if is_near { self.point(position, &normal, at.scale()) } else { None }
        })
    }

    /// The equilibrium near a position, at its value of the parameter and with each switch on its proper side.
    fn with_proper_sides(&mut self, position: PhasePoint) -> Option<PhasePoint> {
        self.go_to(parameter_of(&position)).ok()?;
        Newton::default().find(&mut self.field, &self.laws, position)
    }

    /// The equilibria near a guess, for slightly less and slightly more of the parameter.
    fn beside(&mut self, at: &ContinuationPoint, guess: &PhasePoint) -> Vec<ContinuationPoint> {
        let seed = |sign: f64| {
            let value = (at.parameter() + sign * JUNCTION_OFFSET * at.scale()).clamp(self.range.low, self.range.high);
            let mut position = guess.clone();
            set_parameter(&mut position, value);
            let mut equilibrium = self.with_proper_sides(position)?;
            equilibrium.values.pop();
            self.seed(equilibrium, value)
        };
        [1.0, -1.0].into_iter().filter_map(seed).collect()
    }

    /// Points of whatever goes on from the end of a smooth stretch, whose tangent points onward.
    pub fn beyond_corner(&mut self, at: &ContinuationPoint) -> Vec<ContinuationPoint> {
        let mut seeds = self.beside(at, &at.position);
        if self.go_to(at.parameter()).is_err() {
            return seeds;
        }
        let linear = self.field.linearise(0.0, &at.position.values);
        let mut switches = self.field.switch_columns();
        switches.retain(|&column| {
            let is_inside = (AT_CORNER..1.0 - AT_CORNER).contains(&at.position.values[column]);
            linear.is_on_threshold(column, AT_CORNER) && !is_inside
        });
        if !switches.is_empty() {
            // They are tried all off, all on, and all sliding.
            let changes: [fn(&mut PhasePoint, usize); 3] =
                [PhasePoint::turn_off, PhasePoint::turn_on, PhasePoint::slide];
            for change in changes {
                let mut guess = at.position.clone();
                for &column in &switches {
                    change(&mut guess, column);
                }
                seeds.extend(self.beside(at, &guess));
            }
            return seeds;
        }

        // Just past a kink the Jacobian is that of the other side, and gives the direction there.
        let past = moved_along(&at.position, AT_CORNER, &at.tangent);
        if relative_gap(&self.laws, &past, &at.position) < WIDE_GAP
            && let Some(turned) = self.point_without_spectrum(past, &at.normal(&at.tangent), at.scale())
        {
            seeds.extend(self.either_way(at, &turned.tangent));
        }
        seeds
    }
}

/// Directions in the span of some `open` ones that are square to the known branch: each unknown's own, if there are
/// many.
fn across(at: &ContinuationPoint, mut open: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    // Gram–Schmidt, in the point's metric.
    for index in 0..open.len() {
        let (earlier, rest) = open.split_at_mut(index);
        let direction = &mut rest[0];
        for other in earlier {
            let along = dot(&at.normal(other), direction) / at.length(other);
            add_scaled(direction, -along, other);
        }
    }

    let mut directions: Vec<Vec<f64>> = Vec::new();
    for unknown in (0..at.metric.len() - 1).filter(|&unknown| at.metric[unknown] > 0.0).take(MOST_DIRECTIONS) {
        // The projection of the unknown's axis on the open directions.
        let mut direction = vec![0.0; at.metric.len()];
        for other in &open {
            add_scaled(&mut direction, other[unknown] * at.metric[unknown] / at.length(other).powi(2), other);
        }
        let length = at.length(&direction);
        if length < NEGLIGIBLE_PROJECTION {
            continue;
        }

        let along = dot(&at.normal(&at.tangent), &direction);
        add_scaled(&mut direction, -along, &at.tangent);
        // On the side branch of a pitchfork, the open direction is the branch's own.
        if at.length(&direction) < ACROSS_BRANCH * length {
            direction = at.along_parameter();
        }
        if directions
            .iter()
            .all(|known| dot(&at.normal(known), &direction).abs() < SAME_DIRECTION * at.length(&direction))
        {
            directions.push(direction);
        }
    }
    directions
}
