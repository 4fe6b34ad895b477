//! What a picture shows, in the units of its data. Nothing here knows where on the page it will be.

use super::axis::Axis;
use super::colour::{Colour, Ramp};
use super::draw::{Circle, Pen, Pixels};
use crate::expr::Interval;
use crate::space::Point;

const MOST_PANELS_ACROSS: usize = 3;

/// Rows of panels, under one legend.
#[derive(Clone, Default)]
pub struct Figure {
    pub legend: Vec<LegendEntry>,
    pub rows: Vec<Vec<Panel>>,
}

#[derive(Clone)]
pub struct LegendEntry {
    pub name: String,
    pub swatch: Swatch,
}

/// The sample beside a name in the legend.
#[derive(Clone, Copy)]
pub enum Swatch {
    Line(Pen),
    Area(Colour),
    Dot(Colour),
}

/// One pair of axes, and what is drawn against them.
#[derive(Clone, Default)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Whether a unit is as long along one axis as along the other.
    pub is_map: bool,
    /// How many panels wide the grid is that it belongs to, if its own row may be shorter.
    pub across: usize,
    /// Later ones cover earlier ones.
    pub marks: Vec<Mark>,
    pub bar: Option<ColourBar>,
}

/// What the colours of an image stand for.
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
    Band(Vec<BandEdges>, Colour),
    /// The radius is in the units of the page.
    Dots {
        points: Vec<Point>,
        colour: Colour,
        radius: f64,
    },
    /// The radii are in the units of the data. Outlined discs can be seen through.
    Discs {
        discs: Vec<Circle>,
        colour: Colour,
        is_outlined: bool,
    },
    /// Fills the panel.
    Image(Pixels),
    /// A name beside a point, on the sides that it prefers if there is room.
    Label {
        point: Point,
        text: String,
        prefers_left: bool,
        prefers_under: bool,
    },
}

/// The lower and upper edge of a band at one x.
#[derive(Clone, Copy)]
pub struct BandEdges {
    pub x: f64,
    pub low: f64,
    pub high: f64,
}

impl BandEdges {
    /// So far to each side of a point.
    pub fn around([x, y]: Point, half_width: f64) -> Self {
        Self { x, low: y - half_width, high: y + half_width }
    }

    /// From zero up to a point.
    pub fn under([x, y]: Point) -> Self {
        Self { x, low: 0.0, high: y }
    }
}

impl Mark {
    /// The points that the axes have to reach.
    pub fn points(&self) -> Box<dyn Iterator<Item = Point> + '_> {
        match self {
            Self::Line(points, _) | Self::Dots { points, .. } => Box::new(points.iter().copied()),
            Self::Band(edges, _) => Box::new(edges.iter().flat_map(|at| [[at.x, at.low], [at.x, at.high]])),
            Self::Discs { discs, .. } => Box::new(discs.iter().map(|disc| disc.centre)),
            Self::Image(_) | Self::Label { .. } => Box::new(std::iter::empty()),
        }
    }
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, ..Self::default() }
    }

    /// The same panel, filled with an image.
    pub fn with_image(self, image: Pixels, bar: Option<ColourBar>) -> Self {
        Self { marks: vec![Mark::Image(image)], bar, ..self }
    }

    /// The levels at the ends of the x axis.
    pub fn x_span(&self) -> Interval {
        self.x.span(self.marks.iter().flat_map(Mark::points).map(|[x, _]| x))
    }

    pub fn y_span(&self) -> Interval {
        self.y.span(self.marks.iter().flat_map(Mark::points).map(|[_, y]| y))
    }
}

impl Figure {
    /// Does nothing if the legend has this name already.
    pub fn add_to_legend(&mut self, name: impl Into<String>, swatch: Swatch) {
        let name = name.into();
        if self.legend.iter().all(|entry| entry.name != name) {
            self.legend.push(LegendEntry { name, swatch });
        }
    }

    /// Adds panels in as many rows as they need. Four make a square.
    pub fn add_panels(&mut self, mut panels: Vec<Panel>) {
        let across = if panels.len() == 4 { 2 } else { panels.len().clamp(1, MOST_PANELS_ACROSS) };
        for panel in &mut panels {
            panel.across = across;
        }
        self.rows.extend(panels.chunks(across).map(<[Panel]>::to_vec));
    }

    /// The same for panels on one scale of colours, which need only one bar, at the end of each row.
    pub fn add_panels_sharing_bar(&mut self, panels: Vec<Panel>) {
        let first_row = self.rows.len();
        self.add_panels(panels);
        for row in &mut self.rows[first_row..] {
            let mut bar = None;
            for panel in row.iter_mut() {
                bar = panel.bar.take().or(bar);
            }
            if let Some(last) = row.last_mut() {
                last.bar = bar;
            }
        }
    }
}
