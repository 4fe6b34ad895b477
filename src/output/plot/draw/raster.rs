//! A scene as pixels.

use super::{Pen, Pixels, Point, Rect, Scene, Shape, Text, font};
use crate::output::plot::colour::{Colour, INK};
use tiny_skia::{
    Color, FillRule, IntSize, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, Stroke, StrokeDash, Transform,
};

/// Pixels to a unit, which gives 300 to the inch across a page's column and a half.
pub const PRINT_SCALE: f64 = 2.5;

pub fn png(scene: &Scene) -> Vec<u8> {
    encode(&whole(scene, PRINT_SCALE))
}

pub fn encode(pixmap: &Pixmap) -> Vec<u8> {
    pixmap.encode_png().expect("writing to memory cannot fail")
}

pub fn whole(scene: &Scene, scale: f64) -> Pixmap {
    region(&scene.shapes, Rect { x: 0.0, y: 0.0, width: scene.width, height: scene.height }, scale)
}

/// What is seen of the shapes through a window, on white.
pub fn region(shapes: &[Shape], window: Rect, scale: f64) -> Pixmap {
    let [left, top, right, bottom] =
        [window.x, window.y, window.x + window.width, window.y + window.height].map(|edge| (edge * scale).round());
    let [width, height] = [right - left, bottom - top].map(|length| (length as u32).max(1));
    let mut pixmap = Pixmap::new(width, height).expect("a figure has a modest size");
    pixmap.fill(Color::WHITE);
    let transform = Transform::from_scale(scale as f32, scale as f32).post_translate(-left as f32, -top as f32);
    let mut painter = Painter { pixmap, transform };
    shapes.iter().for_each(|shape| painter.draw(shape));
    painter.pixmap
}

/// Stretched to a size, with no blurring between cells.
pub fn stretched(pixels: &Pixels, width: usize, height: usize) -> Pixmap {
    let source = |index: usize, from: usize, to: usize| (2 * index + 1) * from / (2 * to);
    let columns: Vec<usize> = (0..width).map(|column| source(column, pixels.width, width)).collect();
    let rows = (0..height).map(|row| &pixels.colours[source(row, pixels.height, height) * pixels.width..]);
    let bytes = rows.flat_map(|row| columns.iter().flat_map(move |&column| row[column].0)).collect();
    let size = IntSize::from_wh(width as u32, height as u32);
    size.and_then(|size| Pixmap::from_vec(bytes, size)).expect("an image has at least one pixel")
}

struct Painter {
    pixmap: Pixmap,
    transform: Transform,
}

impl Painter {
    fn draw(&mut self, shape: &Shape) {
        match shape {
            Shape::Lines(runs, pen) => {
                runs.iter().filter_map(|run| through(run)).for_each(|run| self.stroke(&run, pen))
            }
            Shape::Area(corners, colour) => {
                through(corners).iter().for_each(|area| self.fill(area, *colour, self.transform))
            }
            Shape::Circles(circles, colour, pen) => {
                for circle in
                    circles.iter().filter_map(|&[x, y, r]| PathBuilder::from_circle(x as f32, y as f32, r as f32))
                {
                    self.fill(&circle, *colour, self.transform);
                    pen.iter().for_each(|pen| self.stroke(&circle, pen));
                }
            }
            Shape::Image(place, pixels) => {
                let [left, top, right, bottom] = self.edges(*place);
                let [width, height] = [right - left, bottom - top].map(|length| length.max(1) as usize);
                self.paste(left, top, &stretched(pixels, width, height));
            }
            Shape::Text(text) => self.write(text),
            Shape::Clipped(window, shapes) => {
                let [left, top, ..] = self.edges(*window);
                self.paste(left, top, &region(shapes, *window, self.transform.sx.into()));
            }
        }
    }

    fn edges(&self, Rect { x, y, width, height }: Rect) -> [i32; 4] {
        let Transform { sx, tx, ty, .. } = self.transform;
        [(x, tx), (y, ty), (x + width, tx), (y + height, ty)]
            .map(|(edge, shift)| (edge * f64::from(sx)).round() as i32 + shift as i32)
    }

    fn paste(&mut self, left: i32, top: i32, patch: &Pixmap) {
        self.pixmap.draw_pixmap(left, top, patch.as_ref(), &PixmapPaint::default(), Transform::identity(), None);
    }

    fn fill(&mut self, path: &Path, colour: Colour, transform: Transform) {
        self.pixmap.fill_path(path, &paint(colour), FillRule::Winding, transform, None);
    }

    fn stroke(&mut self, path: &Path, pen: &Pen) {
        let dash = pen.dashes.and_then(|lengths| StrokeDash::new(lengths.map(|length| length as f32).into(), 0.0));
        let stroke = Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
        self.pixmap.stroke_path(path, &paint(pen.colour), &stroke, self.transform, None);
    }

    fn write(&mut self, text: &Text) {
        let (size, turn) = ((text.size / font::EM) as f32, if text.upright { -90.0 } else { 0.0 });
        let anchor = self.transform.pre_translate(text.at[0] as f32, text.at[1] as f32);
        let start = anchor.pre_rotate(turn).pre_translate(-text.lead() as f32, 0.0).pre_scale(size, size);
        for (glyph, [offset, _]) in font::glyphs(&text.text) {
            font::outline(glyph)
                .iter()
                .for_each(|outline| self.fill(outline, INK, start.pre_translate(offset as f32, 0.0)));
        }
    }
}

fn paint(Colour([red, green, blue, opacity]): Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}

fn through(points: &[Point]) -> Option<Path> {
    let (mut path, ([x, y], rest)) = (PathBuilder::new(), points.split_first()?);
    path.move_to(*x as f32, *y as f32);
    rest.iter().for_each(|&[x, y]| path.line_to(x as f32, y as f32));
    path.finish()
}
