//! A scene as SVG. Letters are outlines, with the text itself unseen above them for search and screen readers.

use super::scene::{Circle, DASH, DASH_GAP, Pen, Pixels, PlacedText, Rect, Scene, Shape};
use super::{font, raster};
use crate::expr::print::xml::escape;
use crate::output::plot::colour::{Colour, INK};
use crate::space::Point;
use std::collections::BTreeSet;
use tiny_skia::{PathSegment, Pixmap};

/// A panel whose marks would take more bytes than this is embedded as an image.
const MOST_BYTES: usize = 400_000;
/// Not every viewer honours `image-rendering`, so an image of few cells is enlarged to about so many pixels.
const ENLARGED_PIXELS: usize = 256;

/// `prefix` starts each id.
pub fn svg(scene: &Scene, prefix: &str) -> String {
    let mut writer = SvgWriter { prefix, glyphs: BTreeSet::new(), windows: 0 };
    let body = writer.shapes(&scene.shapes);
    let definition = |&glyph: &u16| format!("<path id=\"{prefix}g{glyph}\" d=\"{}\"/>\n", glyph_path(glyph));
    let glyphs: String = writer.glyphs.iter().map(definition).collect();
    let Scene { width, height, .. } = scene;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" \
         height=\"{height}\" viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\" font-family=\"sans-serif\">\n\
         <defs>\n{glyphs}</defs>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}

struct SvgWriter<'a> {
    prefix: &'a str,
    /// Those that have been used. Each is defined once, at the top of the file.
    glyphs: BTreeSet<u16>,
    /// How many clipping windows have been given ids.
    windows: usize,
}

impl SvgWriter<'_> {
    fn shapes(&mut self, shapes: &[Shape]) -> String {
        shapes.iter().map(|shape| self.shape(shape)).collect()
    }

    fn shape(&mut self, shape: &Shape) -> String {
        match shape {
            Shape::Lines(runs, _) if runs.is_empty() => String::new(),
            Shape::Lines(runs, pen) => {
                let path: String = runs.iter().map(|run| path_through(run)).collect();
                format!("<path d=\"{path}\" fill=\"none\"{}/>\n", pen_attributes(pen))
            }
            Shape::Area(corners, colour) => {
                format!("<path d=\"{}Z\"{}/>\n", path_through(corners), colour_attributes("fill", *colour))
            }
            Shape::Circles { circles, .. } if circles.is_empty() => String::new(),
            Shape::Circles { circles, fill, outline } => {
                let circles: String = circles.iter().map(circle_element).collect();
                let outline = outline.as_ref().map_or(String::new(), pen_attributes);
                format!("<g{}{outline}>{circles}</g>\n", colour_attributes("fill", *fill))
            }
            Shape::Image(place, pixels) => image_element(*place, &enlarged(pixels)),
            Shape::Text(text) if text.text.is_empty() => String::new(),
            Shape::Text(text) => self.text(text),
            Shape::Clipped(window, shapes) => self.clipped(*window, shapes),
        }
    }

    fn clipped(&mut self, window: Rect, shapes: &[Shape]) -> String {
        let inside = self.shapes(shapes);
        let is_an_image = matches!(shapes, [Shape::Image(..)]);
        if inside.len() > MOST_BYTES && !is_an_image {
            return image_element(window, &raster::region(shapes, window, raster::PRINT_SCALE));
        }
        self.windows += 1;
        let id = format!("{}w{}", self.prefix, self.windows);
        let window = rect_attributes(window);
        format!("<clipPath id=\"{id}\"><rect{window}/></clipPath>\n<g clip-path=\"url(#{id})\">\n{inside}</g>\n")
    }

    fn text(&mut self, text: &PlacedText) -> String {
        let start = rounded(-text.lead());

        // Text with a letter that the embedded font lacks is left to the viewer's own fonts.
        let mut outlines = String::new();
        let mut unseen = String::new();
        if font::has_all(&text.text) {
            outlines = format!("<g transform=\"translate({start}) scale({:.6})\">", text.size / font::EM);
            for glyph in font::glyphs(&text.text) {
                self.glyphs.insert(glyph.id);
                outlines += &format!("<use xlink:href=\"#{}g{}\" x=\"{}\"/>", self.prefix, glyph.id, glyph.start);
            }
            outlines += "</g>";
            unseen = format!(" fill-opacity=\"0\" textLength=\"{}\"", rounded(text.width()));
        }

        let [x, y] = text.at.map(rounded);
        let turn = if text.is_upright { " rotate(-90)" } else { "" };
        let ink = colour_attributes("fill", INK);
        let size = rounded(text.size);
        let words = escape(&text.text);
        format!(
            "<g transform=\"translate({x} {y}){turn}\"{ink}>{outlines}\
             <text x=\"{start}\" font-size=\"{size}\"{unseen}>{words}</text></g>\n"
        )
    }
}

/// To two decimal places. Adding 0 turns −0 into 0.
fn rounded(length: f64) -> f64 {
    (length * 100.0).round() / 100.0 + 0.0
}

fn path_through(points: &[Point]) -> String {
    let points: Vec<String> = points.iter().map(|&[x, y]| format!("{},{}", rounded(x), rounded(y))).collect();
    format!("M{}", points.join(" "))
}

fn glyph_path(glyph: u16) -> String {
    let command = |segment| match segment {
        PathSegment::MoveTo(to) => format!("M{} {}", to.x, to.y),
        PathSegment::LineTo(to) => format!("L{} {}", to.x, to.y),
        PathSegment::QuadTo(a, to) => format!("Q{} {} {} {}", a.x, a.y, to.x, to.y),
        PathSegment::CubicTo(a, b, to) => format!("C{} {} {} {} {} {}", a.x, a.y, b.x, b.y, to.x, to.y),
        PathSegment::Close => "Z".into(),
    };
    font::outline(glyph).map_or(String::new(), |outline| outline.segments().map(command).collect())
}

/// `property` is `fill` or `stroke`.
fn colour_attributes(property: &str, Colour { red, green, blue, opacity }: Colour) -> String {
    let mut attributes = format!(" {property}=\"#{red:02x}{green:02x}{blue:02x}\"");
    if opacity < u8::MAX {
        attributes += &format!(" {property}-opacity=\"{:.2}\"", f64::from(opacity) / 255.0);
    }
    attributes
}

fn pen_attributes(pen: &Pen) -> String {
    let mut attributes = format!("{} stroke-width=\"{}\"", colour_attributes("stroke", pen.colour), pen.width);
    if pen.is_dashed {
        attributes += &format!(" stroke-dasharray=\"{DASH} {DASH_GAP}\"");
    }
    attributes
}

fn rect_attributes(Rect { x, y, width, height }: Rect) -> String {
    format!(" x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\"", rounded(x), rounded(y), rounded(width), rounded(height))
}

fn circle_element(&Circle { centre: [x, y], radius }: &Circle) -> String {
    format!("<circle cx=\"{}\" cy=\"{}\" r=\"{}\"/>", rounded(x), rounded(y), rounded(radius))
}

/// With the same whole number of pixels to each cell.
fn enlarged(pixels: &Pixels) -> Pixmap {
    let length = |cells: usize| cells * (ENLARGED_PIXELS / cells).max(1);
    raster::stretched(pixels, length(pixels.width), length(pixels.height))
}

fn image_element(place: Rect, pixmap: &Pixmap) -> String {
    let cells_show = f64::from(pixmap.width()) < 2.0 * place.width;
    let sharp = if cells_show { " image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\"" } else { "" };
    let place = rect_attributes(place);
    let png = base64(&raster::encode_png(pixmap));
    format!("<image{place} preserveAspectRatio=\"none\"{sharp} xlink:href=\"data:image/png;base64,{png}\"/>\n")
}

/// As in RFC 4648: each three bytes become four digits of six bits.
fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut text = String::new();
    for group in bytes.chunks(3) {
        let mut padded = [0; 4];
        padded[1..=group.len()].copy_from_slice(group);
        let bits = u32::from_be_bytes(padded) as usize;
        for (position, shift) in [18, 12, 6, 0].into_iter().enumerate() {
            text.push(if position <= group.len() { char::from(DIGITS[(bits >> shift) & 63]) } else { '=' });
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::base64;

    #[test]
    fn base64_pads_as_its_standard_says() {
        assert_eq!(base64(b"f"), "Zg==");
        assert_eq!(base64(b"fo"), "Zm8=");
        assert_eq!(base64(b"foobar"), "Zm9vYmFy");
    }
}
