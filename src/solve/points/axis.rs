//! The nodes that stand for a state's trait.

use super::samples::Path;
use super::values::Values;
use crate::expr::Interval;
use crate::graph::TraitId;
use std::ops::Range;

/// Nodes are of three kinds, in this order. *Cells* hold what is spread along the trait. *Stations* hold what lies at
/// exactly one value. *Cohorts* hold founders that share a value, and move with it.
/// A state without a trait has one cell.
#[derive(Clone, Debug)]
pub struct Axis {
    /// The trait's name.
    pub name: Option<TraitId>,
    pub range: [f64; 2],
    /// The edges of the cells. A state that needs no cells keeps them, as the scale on which its formulas change.
    pub faces: Vec<Face>,
    pub cells: usize,
    /// How many nodes are cells or stations.
    pub fixed: usize,
    /// The centres of the cells, the values of the stations, and the values at which the cohorts start.
    pub nodes: Vec<f64>,
    /// Where the cohorts are now: by cohort, and then by cell of the space if `places` is not 1.
    pub positions: Vec<f64>,
    pub places: usize,
    /// By cohort.
    pub paths: Vec<Path>,
    /// Into how many cells each of the coarsest grid's has been cut.
    pub parts: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Face {
    pub value: f64,
    /// Whether it was put there because a formula or the density may jump.
    pub is_anchor: bool,
}

/// Masses at some of an axis's nodes.
pub type Masses = Vec<(usize, f64)>;

/// Whether two values differ only by rounding, such as 0.1 + 0.2 and 0.3.
pub fn is_same(a: f64, b: f64, range: [f64; 2]) -> bool {
    (a - b).abs() <= 16.0 * f64::EPSILON * a.abs().max(b.abs()) + 1e-15 * (range[1] - range[0]).min(range[0].abs())
        || (range[0] == 0.0 && a.min(b) == 0.0 && a.max(b) <= 1e-15 * range[1])
}

/// The point of the range that a value is a mirror image of.
pub fn reflect(value: f64, [low, high]: [f64; 2]) -> f64 {
    if (low..=high).contains(&value) {
        return value;
    }
    let turn = (value - low).rem_euclid(2.0 * (high - low));
    low + turn.min(2.0 * (high - low) - turn)
}

impl Axis {
    pub fn none() -> Self {
        let faces = [0.0, 1.0].map(|value| Face { value, is_anchor: true }).to_vec();
        Self {
            name: None,
            range: [0.0, 1.0],
            faces,
            cells: 1,
            fixed: 1,
            nodes: vec![0.5],
            positions: vec![],
            places: 1,
            paths: Vec::new(),
            parts: 1,
        }
    }

    /// Takes those of the `faces` that lie in the range.
    pub fn new(
        name: TraitId,
        range: [f64; 2],
        faces: &[Face],
        parts: usize,
        values: &Values,
        paths: Vec<Path>,
    ) -> Self {
        let inside = |face: &&Face| range[0] < face.value && face.value < range[1];
        let [first, last] = range.map(|value| Face { value, is_anchor: true });
        let is_apart = |face: &&Face| !range.iter().any(|&end| is_same(face.value, end, range));
        let between = faces.iter().filter(inside).filter(is_apart).copied();
        let faces: Vec<Face> = [first].into_iter().chain(between).chain([last]).collect();
        let cells = if values.is_spread { faces.len() - 1 } else { 0 };
        let mut nodes: Vec<f64> = (0..cells).map(|cell| faces[cell].value.midpoint(faces[cell + 1].value)).collect();
        nodes.extend(&values.stations);
        let fixed = nodes.len();
        nodes.extend(paths.iter().map(|path| path.start));
        let places = values.places;
        let positions = paths.iter().flat_map(|path| std::iter::repeat_n(path.start, places)).collect();
        Self { name: Some(name), range, faces, cells, fixed, nodes, positions, places, paths, parts }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn stations(&self) -> Range<usize> {
        self.cells..self.fixed
    }

    pub fn cohorts(&self) -> Range<usize> {
        self.fixed..self.len()
    }

    pub fn width(&self, cell: usize) -> f64 {
        self.faces[cell + 1].value - self.faces[cell].value
    }

    /// The values that a cell or a station stands for.
    pub fn extent(&self, node: usize) -> Interval {
        if node < self.cells {
            Interval::new(self.faces[node].value, self.faces[node + 1].value)
        } else {
            Interval::point(self.nodes[node])
        }
    }

    /// A node's value now, in a cell of the space.
    #[inline]
    pub fn value(&self, node: usize, place: usize) -> f64 {
        match node.checked_sub(self.fixed) {
            Some(cohort) => self.positions[cohort * self.places + place % self.places],
            None => self.nodes[node],
        }
    }

    /// The values that a cohort now stands for, if it is a sample of a law and not at rest at an end of the range.
    pub fn stretch(&self, node: usize) -> Option<Interval> {
        let own = self.value(node, 0);
        let between = self.paths[node - self.fixed].between.filter(|_| !self.range.contains(&own))?;
        let halves = between.map(|path| 0.5 * (self.positions[path] - own));
        // At an end of the law it reaches as far outwards as inwards.
        let ends = [0, 1].map(|side| own + if halves[side] == 0.0 { -halves[1 - side] } else { halves[side] });
        Some(Interval::spanning(
            ends[0].clamp(self.range[0], self.range[1]),
            ends[1].clamp(self.range[0], self.range[1]),
        ))
    }

    /// The cell that holds a value. One on a face belongs to the cell above.
    #[inline]
    pub fn cell_of(&self, value: f64) -> usize {
        self.faces.partition_point(|face| face.value <= value).clamp(1, self.faces.len() - 1) - 1
    }

    /// The node among these, which are in order, that is nearest to a value.
    fn nearest(&self, nodes: Range<usize>, value: f64) -> Option<usize> {
        let above = nodes.start + self.nodes[nodes.clone()].partition_point(|&node| node < value);
        let about = above.saturating_sub(1).max(nodes.start)..(above + 1).min(nodes.end);
        about.min_by(|&a, &b| (self.nodes[a] - value).abs().total_cmp(&(self.nodes[b] - value).abs()))
    }

    /// The station that takes a value. Where there are no cells, one has to.
    #[inline]
    pub fn station_at(&self, value: f64) -> Option<usize> {
        let nearest = self.nearest(self.stations(), value);
        nearest.filter(|&node| self.cells == 0 || is_same(self.nodes[node], value, self.range))
    }

    /// The cohort that starts at a value.
    pub fn cohort_at(&self, value: f64) -> Option<usize> {
        self.nearest(self.cohorts(), value).filter(|&node| is_same(self.nodes[node], value, self.range))
    }

    /// The two cells about a value, with the shares of a unit mass that keep its mean.
    #[inline]
    pub fn about(&self, value: f64) -> [(usize, f64); 2] {
        let centres = &self.nodes[..self.cells];
        let above = centres.partition_point(|&centre| centre <= value);
        if above == 0 || above == self.cells {
            return [(above.saturating_sub(1), 1.0), (0, 0.0)];
        }
        let share = (value - centres[above - 1]) / (centres[above] - centres[above - 1]);
        [(above - 1, 1.0 - share), (above, share)]
    }

    /// The nodes that take a unit mass at a value. None of it is put on the wrong side of a threshold.
    #[inline]
    pub fn split(&self, value: f64) -> [(usize, f64); 2] {
        if let Some(station) = self.station_at(value) {
            return [(station, 1.0), (0, 0.0)];
        }
        match self.about(value) {
            [_, (above, share)] if share > 0.0 && self.faces[above].is_anchor => [(self.cell_of(value), 1.0), (0, 0.0)],
            shares => shares,
        }
    }
}
