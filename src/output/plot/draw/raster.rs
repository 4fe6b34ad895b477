//! A scene as pixels, painted by `tiny_skia`.

use super::font;
use super::scene::{Circle, DASH, DASH_GAP, Pen, Pixels, PlacedText, Rect, Scene, Shape};
use crate::output::plot::colour::{Colour, INK};
use crate::space::Point;
use tiny_skia::{
    Color, FillRule, IntSize, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, Stroke, StrokeDash, Transform,
};

/// Pixels to a unit, which gives 300 to the inch across a page's column and a half.
pub const PRINT_SCALE: f64 = 2.5;

pub fn png(scene: &Scene) -> Vec<u8> {
    encode_png(&whole(scene, PRINT_SCALE))
}

pub fn encode_png(pixmap: &Pixmap) -> Vec<u8> {
    pixmap.encode_png().expect("writing to memory cannot fail")
}

/// The whole page, at so many pixels to a unit.
pub fn whole(scene: &Scene, scale: f64) -> Pixmap {
    region(&scene.shapes, Rect { x: 0.0, y: 0.0, width: scene.width, height: scene.height }, scale)
}

/// What is seen of the shapes through a window, on white.
pub fn region(shapes: &[Shape], window: Rect, scale: f64) -> Pixmap {
    let in_pixels = |edge: f64| (edge * scale).round();
    let left = in_pixels(window.x);
    let top = in_pixels(window.y);
    let width = (in_pixels(window.right()) - left) as u32;
    let height = (in_pixels(window.bottom()) - top) as u32;
    let mut pixmap = Pixmap::new(width.max(1), height.max(1)).expect("a figure has a modest size");
    pixmap.fill(Color::WHITE);

    let transform = Transform::from_scale(scale as f32, scale as f32).post_translate(-left as f32, -top as f32);
    let mut painter = Painter { pixmap, transform };
    for shape in shapes {
        painter.draw(shape);
    }
    painter.pixmap
}

/// An image stretched to a size, with no blurring between its cells.
pub fn stretched(pixels: &Pixels, width: usize, height: usize) -> Pixmap {
    // Which of so many cells lies under the middle of one of so many pixels.
    let cell_under = |pixel: usize, pixels: usize, cells: usize| (2 * pixel + 1) * cells / (2 * pixels);
    let columns: Vec<usize> = (0..width).map(|x| cell_under(x, width, pixels.width)).collect();
    let mut bytes = Vec::with_capacity(4 * width * height);
    for y in 0..height {
        let row = &pixels.colours[cell_under(y, height, pixels.height) * pixels.width..];
        for &column in &columns {
            bytes.extend(row[column].to_rgba());
        }
    }
    let size = IntSize::from_wh(width as u32, height as u32);
    size.and_then(|size| Pixmap::from_vec(bytes, size)).expect("an image has at least one pixel")
}

struct Painter {
    pixmap: Pixmap,
    /// From the page to the pixmap.
    transform: Transform,
}

impl Painter {
    fn draw(&mut self, shape: &Shape) {
        match shape {
            Shape::Lines(runs, pen) => {
                for path in runs.iter().filter_map(|run| path_through(run)) {
                    self.stroke(&path, pen);
                }
            }
            Shape::Area(corners, colour) => {
                if let Some(path) = path_through(corners) {
                    self.fill(&path, *colour, self.transform);
                }
            }
            Shape::Circles { circles, fill, outline } => {
                for path in circles.iter().filter_map(path_of_circle) {
                    self.fill(&path, *fill, self.transform);
                    if let Some(pen) = outline {
                        self.stroke(&path, pen);
                    }
                }
            }
            Shape::Image(place, pixels) => {
                let [left, top] = self.pixel_at([place.x, place.y]);
                let [right, bottom] = self.pixel_at([place.right(), place.bottom()]);
                let width = (right - left).max(1) as usize;
                let height = (bottom - top).max(1) as usize;
                self.paste(*place, &stretched(pixels, width, height));
            }
            Shape::Text(text) => self.write(text),
            Shape::Clipped(window, shapes) => {
                let scale = f64::from(self.transform.sx);
                self.paste(*window, &region(shapes, *window, scale));
            }
        }
    }

    /// The corner of a pixel that is nearest to a point of the page.
    fn pixel_at(&self, [x, y]: Point) -> [i32; 2] {
        let scale = f64::from(self.transform.sx);
        [(x * scale).round() as i32 + self.transform.tx as i32, (y * scale).round() as i32 + self.transform.ty as i32]
    }

    /// Copies pixels in, from the top left corner of a place.
    fn paste(&mut self, place: Rect, patch: &Pixmap) {
        let [left, top] = self.pixel_at([place.x, place.y]);
        self.pixmap.draw_pixmap(left, top, patch.as_ref(), &PixmapPaint::default(), Transform::identity(), None);
    }

    fn fill(&mut self, path: &Path, colour: Colour, transform: Transform) {
        self.pixmap.fill_path(path, &paint(colour), FillRule::Winding, transform, None);
    }

    fn stroke(&mut self, path: &Path, pen: &Pen) {
        let dash = if pen.is_dashed { StrokeDash::new(vec![DASH as f32, DASH_GAP as f32], 0.0) } else { None };
        let stroke = Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
        self.pixmap.stroke_path(path, &paint(pen.colour), &stroke, self.transform, None);
    }

    fn write(&mut self, text: &PlacedText) {
        let [x, y] = text.at;
        let degrees = if text.is_upright { -90.0 } else { 0.0 };
        let scale = (text.size / font::EM) as f32;
        let at_anchor = self.transform.pre_translate(x as f32, y as f32).pre_rotate(degrees);
        let at_start = at_anchor.pre_translate(-text.lead() as f32, 0.0).pre_scale(scale, scale);
        for glyph in font::glyphs(&text.text) {
            if let Some(outline) = font::outline(glyph.id) {
                self.fill(&outline, INK, at_start.pre_translate(glyph.start as f32, 0.0));
            }
        }
    }
}

fn paint(colour: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(colour.red, colour.green, colour.blue, colour.opacity);
    paint
}

fn path_through(points: &[Point]) -> Option<Path> {
    let (&[x, y], rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(x as f32, y as f32);
    for &[x, y] in rest {
        path.line_to(x as f32, y as f32);
    }
    path.finish()
}

fn path_of_circle(&Circle { centre: [x, y], radius }: &Circle) -> Option<Path> {
    PathBuilder::from_circle(x as f32, y as f32, radius as f32)
}
