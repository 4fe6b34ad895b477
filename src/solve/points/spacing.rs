//! Placing the faces of the cells along a trait, so that every scale (see `needs`) gets the same number of cells.
//!
//! States whose traits have one name share their faces, so that a value which is inherited stays in its cell.

use super::axis::Face;
use super::motion::TraitMotion;
use super::needs::{Need, Requirements};
use super::range::{is_same, length};
use super::support::Support;
use crate::expr::Interval;
use crate::graph::{Graph, TraitId};
use crate::limit::points::Balance;

#[derive(Clone, Debug)]
pub struct Spacing {
    /// With the anchors in order.
    required: Requirements,
}

/// The scale at a value. It is linear between one such point and the next.
#[derive(Clone, Copy)]
struct ScalePoint {
    value: f64,
    scale: f64,
}

impl Spacing {
    /// From the model's formulas alone, for the trait of this name.
    pub fn new(
        graph: &Graph,
        balance: &Balance,
        name: TraitId,
        motions: &[Option<TraitMotion>],
        supports: &[Support],
    ) -> Self {
        let mut required = Requirements::default();
        for motion in motions.iter().flatten().filter(|motion| motion.declared.name == name) {
            required.add_state(graph, balance, motion, &supports[motion.declared.state]);
        }
        required.anchors.sort_by(f64::total_cmp);
        Self { required }
    }

    /// The same, with these needs met too. Their scales are multiplied so that they take `weight` times as many cells as
    /// the formulas do.
    pub fn with(&self, needs: &[Need], weight: f64) -> Self {
        let asked: f64 = needs.iter().map(|need| length(need.stretch) / need.scale).sum();
        let had = scales_along(&self.profile(&self.required.anchors));
        let factor = asked / (weight * had);
        let mut spacing = self.clone();
        spacing.required.needs.extend(needs.iter().map(|need| Need { scale: factor * need.scale, ..*need }));
        spacing
    }

    /// About `cells` cells, each then cut into `parts`.
    pub fn faces(&self, cells: usize, parts: usize) -> Vec<Face> {
        let Requirements { anchors: essential, thresholds, .. } = &self.required;
        let range = Interval::new(essential[0], essential[essential.len() - 1]);
        let merged = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values.dedup_by(|a, b| is_same(*a, *b, range) || (*a - *b).abs() < 1e-200);
            values
        };
        let mut anchors = merged([&essential[..], thresholds].concat());
        if anchors.len() > 2 * cells + 2 {
            anchors = merged(essential.clone());
        }

        let profile = self.profile(&anchors);
        let all_scales = scales_along(&profile);
        let mut faces = Vec::new();
        for &[from, to] in anchors.array_windows() {
            let first = profile.partition_point(|point| point.value < from);
            let end = profile.partition_point(|point| point.value <= to);
            let between = &profile[first..end];
            let coarse_cells = (cells as f64 * scales_along(between) / all_scales).round() as usize;
            faces.push(Face::anchor(from));
            cut_evenly(between, coarse_cells.max(1) * parts, to, &mut faces);
        }
        faces.push(Face::anchor(range.high));
        faces
    }

    /// The longest scale that meets every need and changes gradually: by no more than the distance.
    fn profile(&self, anchors: &[f64]) -> Vec<ScalePoint> {
        let mut needs = self.required.needs.clone();
        for &[from, to] in anchors.array_windows() {
            if to - from > 0.0 {
                needs.push(Need { stretch: Interval::new(from, to), scale: to - from });
            }
        }
        let mut values: Vec<f64> = needs.iter().flat_map(|need| [need.stretch.low, need.stretch.high]).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();

        let mut points: Vec<_> = values.iter().map(|&value| ScalePoint { value, scale: f64::INFINITY }).collect();
        for need in needs {
            let first = values.partition_point(|&value| value < need.stretch.low);
            for point in points[first..].iter_mut().take_while(|point| point.value <= need.stretch.high) {
                point.scale = point.scale.min(need.scale);
            }
        }
        let mut limit = |from: usize, to: usize| {
            let distance = (points[to].value - points[from].value).abs();
            points[to].scale = points[to].scale.min(points[from].scale + distance);
        };
        for index in 1..values.len() {
            limit(index - 1, index);
        }
        for index in (1..values.len()).rev() {
            limit(index, index - 1);
        }
        points
    }
}

/// Adds the inner faces of `count` cells that hold equal numbers of scales, from the last face up to `end`.
fn cut_evenly(profile: &[ScalePoint], count: usize, end: f64, faces: &mut Vec<Face>) {
    let scales = scales_along(profile);
    let scales_before = |face: usize| face as f64 * scales / count as f64;
    let mut next_face = 1;
    let mut passed = 0.0;
    for &[from, to] in profile.array_windows() {
        let here = scales_between(from, to);
        while next_face < count && scales_before(next_face) <= passed + here {
            let value = value_after(from, to, scales_before(next_face) - passed);
            // Numbers themselves are only so fine.
            let narrowest = 64.0 * f64::EPSILON * value.abs();
            if value - faces[faces.len() - 1].value > narrowest && end - value > narrowest {
                faces.push(Face { value, is_anchor: false });
            }
            next_face += 1;
        }
        passed += here;
    }
}

/// How many scales there are from the first point to the last.
fn scales_along(profile: &[ScalePoint]) -> f64 {
    profile.array_windows().map(|&[from, to]| scales_between(from, to)).sum()
}

/// The integral of one over the scale, from one point to the next.
fn scales_between(from: ScalePoint, to: ScalePoint) -> f64 {
    let growth = to.scale / from.scale - 1.0;
    let factor = if growth.abs() < 1e-9 { 1.0 } else { (to.scale / from.scale).ln() / growth };
    factor * (to.value - from.value) / from.scale
}

/// The value that lies so many `scales` past the first of two points.
fn value_after(from: ScalePoint, to: ScalePoint, scales: f64) -> f64 {
    let slope = (to.scale - from.scale) / (to.value - from.value);
    let distance = if slope.abs() < 1e-9 { scales } else { (slope * scales).exp_m1() / slope };
    from.value + from.scale * distance
}
