//! Points to start from on the branches that leave a branch point, a threshold or a kink.

use super::curve::{Continuation, Point, moved, parameter};
use crate::analysis::flow::Phase;
use crate::analysis::newton::{Balance, Newton, active, gap};
use crate::solve::time::vector::{add_scaled, dot};

/// How far from the junction they are looked for.
const OFFSET: f64 = 3e-3;
/// At a branch point, the equations leave a direction open but for this share of their terms.
const OPEN: f64 = 1e-6;
/// The most directions that are tried where several open at once, as they do among like patches.
const DIRECTIONS: usize = 32;

impl Continuation<'_> {
    /// Points of the branches that cross at a branch point.
    pub fn crossing(&mut self, at: &Point) -> Vec<Point> {
        let mut seeds = self.beside(at, &at.position);
        if self.go_to(at.parameter()).is_err() {
            return seeds;
        }
        let linear = self.flow.linearise(0.0, &at.position.values);
        let present = active(&linear, &self.laws, &at.position);
        let absent: Vec<usize> = self.laws.kept.iter().copied().filter(|own| !present.contains(own)).collect();
        let balance = Balance::new(&self.flow, &self.laws, &linear, &at.position, &[&present[..], &absent].concat());
        let echelon = balance.echelon(&at.position, OPEN);
        let mut within = Vec::new();
        let mut invading = Vec::new();
        for &free in &echelon.free {
            let mut direction = vec![0.0; at.metric.len()];
            for (&column, value) in balance.columns.iter().zip(echelon.null_vector(free)) {
                direction[column] = value;
            }
            if absent.contains(&balance.columns[free]) { &mut invading } else { &mut within }.push(direction);
        }
        if invading.len() > 1 {
            invading.insert(0, (0..at.metric.len()).map(|at| invading.iter().map(|own| own[at]).sum()).collect());
        }
        // Where the rates are not smooth, the Jacobian does not show who invades.
        if echelon.free.is_empty() && !absent.is_empty() {
            let size = |column: usize| if absent.contains(&column) { self.usual[column] } else { 0.0 };
            invading.push((0..at.metric.len()).map(size).collect());
        }
        for direction in invading.iter().take(DIRECTIONS) {
            seeds.extend(self.invaded(at, direction, &absent));
        }
        for direction in across(at, within) {
            seeds.extend(self.either_way(at, &direction));
        }
        seeds
    }

    /// Points at a short distance each way along a direction.
    fn either_way(&mut self, at: &Point, direction: &[f64]) -> Vec<Point> {
        let normal = at.normal(direction);
        let seed = |way: f64| {
            let guess = moved(&at.position, way * OFFSET / at.length(direction), direction);
            let position = self.correct(&guess, &normal, at.span())?;
            let is_sound = self.flow.margins(0.0, &position).iter().all(|margin| margin.value >= -margin.round_off);
            self.point(position, &normal, at.span()).filter(|_| is_sound)
        };
        [1.0, -1.0].into_iter().filter_map(seed).collect()
    }

    /// A point with a few of some `absent` unknowns. How few is not known, so ever fewer are tried.
    fn invaded(&mut self, at: &Point, direction: &[f64], absent: &[usize]) -> Option<Point> {
        let share = |&unknown: &usize| direction[unknown] / self.usual[unknown];
        let leader = absent.iter().copied().max_by(|a, b| share(a).total_cmp(&share(b)))?;
        let whole = share(&leader).max(at.length(direction));
        [1e-3, 1e-6, 1e-9, 1e-13].into_iter().find_map(|amplitude| {
            let mut guess = moved(&at.position, amplitude / whole, direction);
            for &unknown in absent {
                guess.values[unknown] = guess.values[unknown].max(0.0);
            }
            let normal: Vec<f64> = at.axis(leader).iter().map(|own| own / guess.values[leader]).collect();
            let position = self.correct(&guess, &normal, at.span())?;
            let is_near = at.distance(&position, &at.position) < 10.0 * OFFSET;
            let position = self.with_own_sides(position).filter(|_| is_near)?;
            self.point(position, &normal, at.span())
        })
    }

    fn with_own_sides(&mut self, position: Phase) -> Option<Phase> {
        self.go_to(parameter(&position)).ok()?;
        Newton::default().find(&mut self.flow, &self.laws, position)
    }

    /// The equilibria near a guess, for slightly less and slightly more of the parameter.
    fn beside(&mut self, at: &Point, guess: &Phase) -> Vec<Point> {
        let seed = |way: f64| {
            let value = (at.parameter() + way * OFFSET * at.span()).clamp(self.range.low, self.range.high);
            let mut position = guess.clone();
            *position.values.last_mut()? = value;
            let mut phase = self.with_own_sides(position)?;
            phase.values.pop();
            self.seed(phase, value)
        };
        [1.0, -1.0].into_iter().filter_map(seed).collect()
    }

    /// Points of whatever goes on from the end of a smooth stretch, whose tangent points onward.
    pub fn beyond_corner(&mut self, at: &Point) -> Vec<Point> {
        let mut seeds = self.beside(at, &at.position);
        if self.go_to(at.parameter()).is_err() {
            return seeds;
        }
        let linear = self.flow.linearise(0.0, &at.position.values);
        let mut switches = self.flow.switch_columns();
        switches.retain(|&column| {
            let is_inside = (1e-6..1.0 - 1e-6).contains(&at.position.values[column]);
            linear.is_on_threshold(column, 1e-6) && !is_inside
        });
        for side in [Some(false), Some(true), None].into_iter().filter(|_| !switches.is_empty()) {
            let mut guess = at.position.clone();
            for &column in &switches {
                match side {
                    Some(is_on) => guess.set_side(column, is_on),
                    None => guess.slide(column),
                }
            }
            seeds.extend(self.beside(at, &guess));
        }
        // Just past a kink the Jacobian is that of the other side, and gives the direction there.
        let past = moved(&at.position, 1e-6, &at.tangent);
        if switches.is_empty()
            && gap(&self.laws, &past, &at.position) < 0.5
            && let Some(turned) = self.point_without_spectrum(past, &at.normal(&at.tangent), at.span())
        {
            seeds.extend(self.either_way(at, &turned.tangent));
        }
        seeds
    }
}

/// Directions in the span of some `open` ones that are square to the known branch: each unknown's own, if there are many.
fn across(at: &Point, mut open: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for index in 0..open.len() {
        let (earlier, own) = open.split_at_mut(index);
        for other in earlier {
            let along = dot(&at.normal(other), &own[0]) / at.length(other);
            add_scaled(&mut own[0], -along, other);
        }
    }
    let mut directions: Vec<Vec<f64>> = Vec::new();
    for unknown in (0..at.metric.len() - 1).filter(|&unknown| at.metric[unknown] > 0.0).take(DIRECTIONS) {
        let mut own = vec![0.0; at.metric.len()];
        for other in &open {
            add_scaled(&mut own, other[unknown] * at.metric[unknown] / at.length(other).powi(2), other);
        }
        let length = at.length(&own);
        if length < 1e-6 {
            continue;
        }
        let along = dot(&at.normal(&at.tangent), &own);
        add_scaled(&mut own, -along, &at.tangent);
        // On the side branch of a pitchfork, the open direction is the branch's own.
        if at.length(&own) < 0.03 * length {
            own = at.along_parameter();
        }
        if directions.iter().all(|known| dot(&at.normal(known), &own).abs() < 0.999 * at.length(&own)) {
            directions.push(own);
        }
    }
    directions
}
