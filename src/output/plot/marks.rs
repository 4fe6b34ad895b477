//! Turns a panel's marks, which are in the units of the data, into shapes on the page.

use super::axis::share_along;
use super::colour::{Colour, INK};
use super::draw::{Anchor, Circle, Pen, Rect, SMALL_TEXT, Shape, text_width};
use super::figure::{BandEdges, Mark, Panel};
use crate::expr::Interval;
use crate::space::Point;

/// A smaller disc could not be seen.
const LEAST_DISC_RADIUS: f64 = 0.5;
/// The height that a label needs above or under its point.
const LABEL_HEIGHT: f64 = 20.0;
/// A line is simplified within strips of the page, so many to a unit. That is finer than the pixels of a PNG.
const STRIPS_PER_UNIT: f64 = 3.0;

/// A panel in its place on the page.
pub struct PanelFrame<'a> {
    panel: &'a Panel,
    rect: Rect,
    /// The levels at the ends of its axes.
    pub x_span: Interval,
    pub y_span: Interval,
}

/// The edges of a band at one x, on the page.
struct PlacedEdges {
    lower: Point,
    upper: Point,
}

impl<'a> PanelFrame<'a> {
    pub fn new(panel: &'a Panel, rect: Rect) -> Self {
        Self { panel, rect, x_span: panel.x_span(), y_span: panel.y_span() }
    }

    pub fn shapes_of_marks(&self) -> Vec<Shape> {
        self.panel.marks.iter().flat_map(|mark| self.shapes(mark)).collect()
    }

    fn on_page(&self, [x, y]: Point) -> Point {
        let across = self.rect.width * share_along(self.x_span, self.panel.x.level(x));
        let up = self.rect.height * share_along(self.y_span, self.panel.y.level(y));
        [self.rect.x + across, self.rect.bottom() - up]
    }

    fn shapes(&self, mark: &Mark) -> Vec<Shape> {
        match *mark {
            Mark::Line(ref points, pen) => self.line(points, pen),
            Mark::Band(ref edges, colour) => self.band(edges, colour),
            Mark::Dots { ref points, colour, radius } => {
                let centres = points.iter().map(|&point| self.on_page(point)).filter(is_finite);
                let circles = centres.map(|centre| Circle { centre, radius }).collect();
                vec![Shape::Circles { circles, fill: colour, outline: None }]
            }
            Mark::Discs { ref discs, colour, is_outlined } => {
                let circles = discs.iter().map(|disc| self.disc(disc)).collect();
                let fill = if is_outlined { colour.faded(0.35) } else { colour };
                let outline = is_outlined.then(|| Pen::solid(colour.towards(INK, 0.3), 0.6));
                vec![Shape::Circles { circles, fill, outline }]
            }
            Mark::Image(ref pixels) => vec![Shape::Image(self.rect, pixels.clone())],
            Mark::Label { point, ref text, prefers_left, prefers_under } => {
                vec![self.label(point, text, prefers_left, prefers_under)]
            }
        }
    }

    /// A point with a gap on both sides is drawn as a dot.
    fn line(&self, points: &[Point], pen: Pen) -> Vec<Shape> {
        let points: Vec<Point> = points.iter().map(|&point| self.on_page(point)).collect();
        let mut runs = Vec::new();
        let mut dots = Vec::new();
        for run in points.split(|point| !is_finite(point)) {
            match *run {
                [] => {}
                [centre] => dots.push(Circle { centre, radius: pen.width }),
                _ => runs.push(simplified(run)),
            }
        }
        vec![Shape::Lines(runs, pen), Shape::Circles { circles: dots, fill: pen.colour, outline: None }]
    }

    /// An area for each stretch in which both edges are finite.
    fn band(&self, edges: &[BandEdges], colour: Colour) -> Vec<Shape> {
        let place = |&BandEdges { x, low, high }: &BandEdges| PlacedEdges {
            lower: self.on_page([x, low]),
            upper: self.on_page([x, high]),
        };
        let edges: Vec<PlacedEdges> = edges.iter().map(place).collect();

        let mut areas = Vec::new();
        for run in edges.split(|at| !is_finite(&at.lower) || !is_finite(&at.upper)) {
            if run.len() > 1 {
                let lower: Vec<Point> = run.iter().map(|at| at.lower).collect();
                let upper: Vec<Point> = run.iter().map(|at| at.upper).collect();
                let mut outline = simplified(&lower);
                outline.extend(simplified(&upper).into_iter().rev());
                areas.push(Shape::Area(outline, colour));
            }
        }
        areas
    }

    fn disc(&self, disc: &Circle) -> Circle {
        let scale = self.rect.width / (self.x_span.high - self.x_span.low);
        Circle { centre: self.on_page(disc.centre), radius: (disc.radius * scale).max(LEAST_DISC_RADIUS) }
    }

    /// It goes to the right and above, unless there is no room there, or it prefers the other side and that has room.
    fn label(&self, point: Point, text: &str, prefers_left: bool, prefers_under: bool) -> Shape {
        let [x, y] = self.on_page(point);
        let width = 10.0 + text_width(text, SMALL_TEXT);
        let goes_left = x + width > self.rect.right() || (prefers_left && x - width > self.rect.x);
        let goes_under = y < self.rect.y + LABEL_HEIGHT || (prefers_under && y < self.rect.bottom() - LABEL_HEIGHT);

        let baseline = if goes_under { y + 16.0 } else { y - 6.0 };
        if goes_left {
            Shape::text(text, [x - 7.0, baseline], SMALL_TEXT, Anchor::End)
        } else {
            Shape::text(text, [x + 7.0, baseline], SMALL_TEXT, Anchor::Start)
        }
    }
}

fn is_finite(point: &Point) -> bool {
    point.iter().all(|coordinate| coordinate.is_finite())
}

/// Of points in a row that share a narrow strip of the page, only the first, last, lowest and highest can be seen.
fn simplified(points: &[Point]) -> Vec<Point> {
    let strip_of = |&[x, _]: &Point| (STRIPS_PER_UNIT * x).floor();
    let mut kept = Vec::new();
    for strip in points.chunk_by(|a, b| strip_of(a) == strip_of(b)) {
        let by_y = |&a: &usize, &b: &usize| strip[a][1].total_cmp(&strip[b][1]);
        let least = (0..strip.len()).min_by(by_y).unwrap_or(0);
        let greatest = (0..strip.len()).max_by(by_y).unwrap_or(0);
        let mut visible = vec![0, least, greatest, strip.len() - 1];
        visible.sort_unstable();
        visible.dedup();
        kept.extend(visible.into_iter().map(|index| strip[index]));
    }
    kept
}
