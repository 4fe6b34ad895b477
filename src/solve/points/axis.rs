//! The nodes that stand for a state's trait.

use super::range::{self, is_end, is_same};
use crate::expr::Interval;
use crate::graph::TraitId;
use std::ops::Range;

/// Nodes are of three kinds, in this order. *Cells* hold what is spread along the trait. *Stations* hold a point mass at
/// exactly one value. *Cohorts* hold founders that share a value, and move with it.
/// A state without a trait has one cell.
#[derive(Clone, Debug)]
pub struct TraitAxis {
    /// The trait's name.
    pub name: Option<TraitId>,
    pub range: Interval,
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
    pub paths: Vec<CohortPath>,
    /// Into how many cells each of the coarsest grid's has been cut.
    pub parts: usize,
}

/// The edge between two cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Face {
    pub value: f64,
    /// Whether it was put there because a formula or the density may jump.
    pub is_anchor: bool,
}

impl Face {
    pub fn anchor(value: f64) -> Self {
        Self { value, is_anchor: true }
    }
}

/// One path that founders follow.
#[derive(Clone, Copy, Debug)]
pub struct CohortPath {
    pub start: f64,
    /// If it stands for a stretch of a law.
    pub between: Option<AdjacentPaths>,
}

/// The paths on either side of one. At an end of the law, the outer one is that path itself.
#[derive(Clone, Copy, Debug)]
pub struct AdjacentPaths {
    pub below: usize,
    pub above: usize,
}

/// The nodes that an axis is to have.
pub struct Nodes<'a> {
    pub has_cells: bool,
    pub stations: &'a [f64],
    pub paths: Vec<CohortPath>,
    /// How many positions a cohort has.
    pub places: usize,
}

/// A mass at one node.
#[derive(Clone, Copy, Debug)]
pub struct NodeMass {
    pub node: usize,
    pub mass: f64,
}

impl NodeMass {
    const NOTHING: Self = Self { node: 0, mass: 0.0 };

    pub fn unit(node: usize) -> Self {
        Self { node, mass: 1.0 }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { mass: self.mass * factor, ..self }
    }
}

/// Masses at some of an axis's nodes.
pub type Masses = Vec<NodeMass>;

impl TraitAxis {
    /// The one cell of a state without a trait.
    pub fn none() -> Self {
        Self {
            name: None,
            range: Interval::new(0.0, 1.0),
            faces: vec![Face::anchor(0.0), Face::anchor(1.0)],
            cells: 1,
            fixed: 1,
            nodes: vec![0.5],
            positions: vec![],
            places: 1,
            paths: Vec::new(),
            parts: 1,
        }
    }

    /// Takes those of the `shared_faces` that lie in the range.
    pub fn new(name: TraitId, range: Interval, shared_faces: &[Face], parts: usize, wanted: Nodes) -> Self {
        let mut faces = vec![Face::anchor(range.low)];
        for &face in shared_faces {
            let is_inside = range.low < face.value && face.value < range.high;
            let is_at_end = is_same(face.value, range.low, range) || is_same(face.value, range.high, range);
            if is_inside && !is_at_end {
                faces.push(face);
            }
        }
        faces.push(Face::anchor(range.high));

        let Nodes { has_cells, stations, paths, places } = wanted;
        let cells = if has_cells { faces.len() - 1 } else { 0 };
        let mut nodes: Vec<f64> = (0..cells).map(|cell| faces[cell].value.midpoint(faces[cell + 1].value)).collect();
        nodes.extend(stations);
        let fixed = nodes.len();
        nodes.extend(paths.iter().map(|path| path.start));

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

    /// Points of quadrature for a law that is worked out only once, which can afford many in each cell.
    pub fn points_of_a_single_law(&self) -> usize {
        64 * self.cells.max(256)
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
        let value = self.value(node, 0);
        let between = self.paths[node - self.fixed].between?;
        if is_end(value, self.range) {
            return None;
        }
        let down = 0.5 * (self.positions[between.below] - value);
        let up = 0.5 * (self.positions[between.above] - value);
        // At an end of the law it reaches as far outwards as inwards.
        let first = value + if down == 0.0 { -up } else { down };
        let last = value + if up == 0.0 { -down } else { up };
        let Interval { low, high, .. } = self.range;
        Some(Interval::spanning(first.clamp(low, high), last.clamp(low, high)))
    }

    /// The cell that holds a value. One on a face belongs to the cell above.
    #[inline]
    pub fn cell_of(&self, value: f64) -> usize {
        let faces_below = self.faces.partition_point(|face| face.value <= value);
        faces_below.clamp(1, self.faces.len() - 1) - 1
    }

    /// The middle of the stretch between a face and the next, whether or not there are cells.
    pub fn middle_after(&self, face: usize) -> f64 {
        range::middle(Interval::new(self.faces[face].value, self.faces[face + 1].value))
    }

    /// The node among these, which are in order, that is nearest to a value.
    fn nearest(&self, nodes: Range<usize>, value: f64) -> Option<usize> {
        let above = nodes.start + self.nodes[nodes.clone()].partition_point(|&node| node < value);
        let candidates = above.saturating_sub(1).max(nodes.start)..(above + 1).min(nodes.end);
        let distance = |node: usize| (self.nodes[node] - value).abs();
        candidates.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    }

    /// The station that takes a value. Where there are no cells, one has to.
    #[inline]
    pub fn station_at(&self, value: f64) -> Option<usize> {
        let nearest = self.nearest(self.stations(), value);
        nearest.filter(|&node| self.cells == 0 || is_same(self.nodes[node], value, self.range))
    }

    /// The cohort that starts at a value.
    pub fn cohort_at(&self, value: f64) -> Option<usize> {
        let nearest = self.nearest(self.cohorts(), value);
        nearest.filter(|&node| is_same(self.nodes[node], value, self.range))
    }

    /// The two cells about a value, with the shares of a unit mass that keep its mean.
    #[inline]
    pub fn about(&self, value: f64) -> [NodeMass; 2] {
        let centres = &self.nodes[..self.cells];
        let above = centres.partition_point(|&centre| centre <= value);
        if above == 0 || above == self.cells {
            return [NodeMass::unit(above.saturating_sub(1)), NodeMass::NOTHING];
        }
        let share = (value - centres[above - 1]) / (centres[above] - centres[above - 1]);
        [NodeMass { node: above - 1, mass: 1.0 - share }, NodeMass { node: above, mass: share }]
    }

    /// The nodes that take a unit mass at a value. None of it is put on the wrong side of a threshold.
    #[inline]
    pub fn split(&self, value: f64) -> [NodeMass; 2] {
        if let Some(station) = self.station_at(value) {
            return [NodeMass::unit(station), NodeMass::NOTHING];
        }
        let [below, above] = self.about(value);
        if above.mass > 0.0 && self.faces[above.node].is_anchor {
            return [NodeMass::unit(self.cell_of(value)), NodeMass::NOTHING];
        }
        [below, above]
    }
}
