//! A page of plain shapes, which every format can draw. Units are CSS pixels, with y downward.

use super::font::text_width;
use crate::output::plot::colour::Colour;
use crate::space::Point;

/// The size of titles, axis labels and the legend.
pub const TEXT: f64 = 13.0;
/// The size of the labels of ticks and points.
pub const SMALL_TEXT: f64 = 11.5;
/// The lengths in a dashed line.
pub const DASH: f64 = 5.5;
pub const DASH_GAP: f64 = 3.0;

pub struct Scene {
    pub width: f64,
    pub height: f64,
    /// Later ones cover earlier ones.
    pub shapes: Vec<Shape>,
}

pub enum Shape {
    /// Several runs of points, each joined up.
    Lines(Vec<Vec<Point>>, Pen),
    /// A filled polygon.
    Area(Vec<Point>, Colour),
    Circles {
        circles: Vec<Circle>,
        fill: Colour,
        outline: Option<Pen>,
    },
    Image(Rect, Pixels),
    Text(PlacedText),
    /// Shapes that are seen only within a window.
    Clipped(Rect, Vec<Shape>),
}

impl Shape {
    pub fn line(points: Vec<Point>, pen: Pen) -> Self {
        Self::Lines(vec![points], pen)
    }

    pub fn text(text: &str, at: Point, size: f64, anchor: Anchor) -> Self {
        Self::Text(PlacedText { text: text.into(), at, size, anchor, is_upright: false })
    }

    /// Centred text, made smaller if it would be wider than `room`.
    pub fn fitted(text: &str, at: Point, size: f64, room: f64) -> Self {
        let shrinkage = (room / text_width(text, size)).min(1.0);
        Self::text(text, at, size * shrinkage, Anchor::Middle)
    }

    /// Turns text so that it reads upward.
    pub fn upright(mut self) -> Self {
        if let Self::Text(text) = &mut self {
            text.is_upright = true;
        }
        self
    }
}

/// How a line is drawn.
#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub is_dashed: bool,
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, is_dashed: false }
    }

    pub const fn dashed(colour: Colour, width: f64) -> Self {
        Self { colour, width, is_dashed: true }
    }
}

#[derive(Clone, Copy)]
pub struct Circle {
    pub centre: Point,
    pub radius: f64,
}

/// `x` and `y` are those of the top left corner.
#[derive(Clone, Copy)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(self) -> f64 {
        self.x + self.width
    }

    pub fn bottom(self) -> f64 {
        self.y + self.height
    }

    /// Once round, and on to the second corner so that the first is joined like the others.
    pub fn corners(self) -> Vec<Point> {
        let top_left = [self.x, self.y];
        let top_right = [self.right(), self.y];
        vec![top_left, top_right, [self.right(), self.bottom()], [self.x, self.bottom()], top_left, top_right]
    }
}

/// An opaque image.
#[derive(Clone)]
pub struct Pixels {
    pub(super) width: usize,
    pub(super) height: usize,
    /// Row by row from the top.
    pub(super) colours: Vec<Colour>,
}

impl Pixels {
    /// `colour` is asked for each column and row, with rows counted from the bottom.
    pub fn new(width: usize, height: usize, colour: impl Fn(usize, usize) -> Colour) -> Self {
        let mut colours = Vec::with_capacity(width * height);
        for row in (0..height).rev() {
            colours.extend((0..width).map(|column| colour(column, row)));
        }
        Self { width, height, colours }
    }
}

/// Which part of a text is at its given place.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct PlacedText {
    pub(super) text: String,
    /// On the baseline.
    pub(super) at: Point,
    pub(super) size: f64,
    anchor: Anchor,
    /// Whether it reads upward.
    pub(super) is_upright: bool,
}

impl PlacedText {
    pub(super) fn width(&self) -> f64 {
        text_width(&self.text, self.size)
    }

    /// How far before `at` it starts.
    pub(super) fn lead(&self) -> f64 {
        match self.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => self.width() / 2.0,
            Anchor::End => self.width(),
        }
    }
}
