//! A scene of plain shapes, and the formats it is written in. Units are CSS pixels, with y downward.

mod font;
mod gif;
mod raster;
mod svg;

pub use font::text_width;
pub use gif::gif;
pub use raster::png;
pub use svg::svg;

use super::colour::Colour;

pub type Point = [f64; 2];

pub struct Scene {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}

pub enum Shape {
    Lines(Vec<Vec<Point>>, Pen),
    Area(Vec<Point>, Colour),
    /// Centres and radii, their fill, and perhaps an outline.
    Circles(Vec<[f64; 3]>, Colour, Option<Pen>),
    Image(Rect, Pixels),
    Text(Text),
    Clipped(Rect, Vec<Shape>),
}

#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths of a dash and a gap.
    pub dashes: Option<[f64; 2]>,
}

impl Pen {
    pub fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: None }
    }

    pub fn dashed(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: Some([5.5, 3.0]) }
    }
}

#[derive(Clone, Copy)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    /// Once round, and on to the second corner so that the first is joined like the others.
    pub fn corners(self) -> Vec<Point> {
        let (right, bottom) = (self.x + self.width, self.y + self.height);
        [[self.x, self.y], [right, self.y], [right, bottom], [self.x, bottom]].into_iter().cycle().take(6).collect()
    }
}

/// Opaque pixels, row by row from the top.
#[derive(Clone)]
pub struct Pixels {
    width: usize,
    height: usize,
    colours: Vec<Colour>,
}

impl Pixels {
    /// `colour` is asked for each column and row, with rows counted from the bottom.
    pub fn new(width: usize, height: usize, colour: impl Fn(usize, usize) -> Colour) -> Self {
        let cells = (0..height).rev().flat_map(|row| (0..width).map(move |column| (column, row)));
        Self { width, height, colours: cells.map(|(column, row)| colour(column, row)).collect() }
    }
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct Text {
    text: String,
    /// On the baseline.
    at: Point,
    size: f64,
    anchor: Anchor,
    /// Whether it reads upward.
    upright: bool,
}

impl Text {
    /// How far before `at` it starts.
    fn lead(&self) -> f64 {
        let width = text_width(&self.text, self.size);
        match self.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => width / 2.0,
            Anchor::End => width,
        }
    }
}

impl Shape {
    pub fn text(text: &str, at: Point, size: f64, anchor: Anchor) -> Self {
        Self::Text(Text { text: text.into(), at, size, anchor, upright: false })
    }

    /// Centred text, made smaller if it would be wider than `room`.
    pub fn fitted(text: &str, at: Point, size: f64, room: f64) -> Self {
        Self::text(text, at, size * (room / text_width(text, size)).min(1.0), Anchor::Middle)
    }

    pub fn upright(self) -> Self {
        match self {
            Self::Text(text) => Self::Text(Text { upright: true, ..text }),
            other => other,
        }
    }
}
