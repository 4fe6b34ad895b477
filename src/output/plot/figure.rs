//! What a picture shows, in the units of its data.

use super::axis::Axis;
use super::colour::{Colour, Ramp};
use super::draw::{Pen, Pixels, Point};

/// Rows of panels, under one legend.
#[derive(Clone, Default)]
pub struct Figure {
    pub legend: Vec<(String, Swatch)>,
    pub rows: Vec<Vec<Panel>>,
}

#[derive(Clone, Copy)]
pub enum Swatch {
    Line(Pen),
    Area(Colour),
    Dot(Colour),
}

#[derive(Clone, Default)]
pub struct Panel {
    pub title: String,
    pub axes: [Axis; 2],
    /// Whether a unit is as long along one axis as along the other.
    pub is_map: bool,
    /// How many panels wide the grid is that it belongs to, if its own row may be shorter.
    pub across: usize,
    pub marks: Vec<Mark>,
    pub bar: Option<ColourBar>,
}

#[derive(Clone)]
pub struct ColourBar {
    /// Has a range.
    pub axis: Axis,
    pub ramp: Ramp,
}

#[derive(Clone)]
pub enum Mark {
    /// Broken wherever a point is not finite.
    Line(Vec<Point>, Pen),
    /// Each x with the lower and upper edge there.
    Band(Vec<[f64; 3]>, Colour),
    /// With a radius on the page.
    Dots(Vec<Point>, Colour, f64),
    /// Each centre with its radius in the units of the data, and whether they are outlined and can be seen through.
    Discs(Vec<[f64; 3]>, Colour, bool),
    /// Fills the panel.
    Image(Pixels),
    /// A name beside a point, and whether it goes to its left and under it where there is a choice.
    Label(Point, String, [bool; 2]),
}

impl Mark {
    /// The points that the axes have to reach.
    pub fn points(&self) -> Box<dyn Iterator<Item = Point> + '_> {
        match self {
            Self::Line(points, _) | Self::Dots(points, ..) => Box::new(points.iter().copied()),
            Self::Band(edges, _) => Box::new(edges.iter().flat_map(|&[x, low, high]| [[x, low], [x, high]])),
            Self::Discs(discs, ..) => Box::new(discs.iter().map(|&[x, y, _]| [x, y])),
            Self::Image(_) | Self::Label(..) => Box::new(std::iter::empty()),
        }
    }
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), axes: [x, y], ..Self::default() }
    }
}

impl Figure {
    /// Adds to the legend, unless it has this name already.
    pub fn key(&mut self, name: impl Into<String>, swatch: Swatch) {
        let name = name.into();
        if self.legend.iter().all(|entry| entry.0 != name) {
            self.legend.push((name, swatch));
        }
    }

    /// Adds panels in rows of up to three.
    pub fn add_wrapped(&mut self, mut panels: Vec<Panel>) {
        let across = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
        panels.iter_mut().for_each(|panel| panel.across = across);
        self.rows.extend(panels.chunks(across).map(<[Panel]>::to_vec));
    }
}
