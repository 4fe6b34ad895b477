//! A scene as SVG. Letters are outlines, with the text itself unseen above them for search and screen readers.

use super::{Pen, Point, Rect, Scene, Shape, Text, font, raster};
use crate::expr::print::xml::escape;
use crate::output::plot::colour::{Colour, INK};
use std::collections::BTreeSet;
use tiny_skia::{PathSegment, Pixmap};

/// A panel whose marks would take more bytes than this is embedded as an image.
const MOST_BYTES: usize = 400_000;

pub fn svg(scene: &Scene, prefix: &str) -> String {
    let mut writer = Writer { prefix, glyphs: BTreeSet::new(), windows: 0 };
    let (body, Scene { width, height, .. }) = (writer.all(&scene.shapes), scene);
    let glyph = |&glyph: &u16| format!("<path id=\"{prefix}g{glyph}\" d=\"{}\"/>\n", glyph_path(glyph));
    let glyphs: String = writer.glyphs.iter().map(glyph).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" \
         height=\"{height}\" viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\" font-family=\"sans-serif\">\n\
         <defs>\n{glyphs}</defs>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}

struct Writer<'a> {
    prefix: &'a str,
    glyphs: BTreeSet<u16>,
    windows: usize,
}

impl Writer<'_> {
    fn all(&mut self, shapes: &[Shape]) -> String {
        shapes.iter().map(|shape| self.shape(shape)).collect()
    }

    fn shape(&mut self, shape: &Shape) -> String {
        match shape {
            Shape::Lines(runs, _) if runs.is_empty() => String::new(),
            Shape::Circles(circles, ..) if circles.is_empty() => String::new(),
            Shape::Lines(runs, pen) => {
                let path: String = runs.iter().map(|run| through(run)).collect();
                format!("<path d=\"{path}\" fill=\"none\"{}/>\n", stroke(pen))
            }
            Shape::Area(corners, colour) => format!("<path d=\"{}Z\"{}/>\n", through(corners), paint("fill", *colour)),
            Shape::Circles(circles, colour, pen) => {
                let circle = |circle: &[f64; 3]| {
                    let [x, y, radius] = circle.map(short);
                    format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\"/>")
                };
                let (circles, outline): (String, _) = (circles.iter().map(circle).collect(), pen.as_ref().map(stroke));
                format!("<g{}{}>{circles}</g>\n", paint("fill", *colour), outline.unwrap_or_default())
            }
            Shape::Image(place, pixels) => {
                // Not every viewer honours `image-rendering`, so few cells are enlarged here.
                let [width, height] = [pixels.width, pixels.height].map(|cells| cells * (256 / cells).max(1));
                image(*place, &raster::stretched(pixels, width, height))
            }
            Shape::Text(text) => self.text(text),
            Shape::Clipped(window, shapes) => {
                let inside = self.all(shapes);
                if inside.len() > MOST_BYTES && !matches!(shapes[..], [Shape::Image(..)]) {
                    return image(*window, &raster::region(shapes, *window, raster::PRINT_SCALE));
                }
                self.windows += 1;
                let (id, window) = (format!("{}w{}", self.prefix, self.windows), placed(*window));
                format!(
                    "<clipPath id=\"{id}\"><rect{window}/></clipPath>\n<g clip-path=\"url(#{id})\">\n{inside}</g>\n"
                )
            }
        }
    }

    fn text(&mut self, text: &Text) -> String {
        if text.text.is_empty() {
            return String::new();
        }
        let ([x, y], turn) = (text.at.map(short), if text.upright { " rotate(-90)" } else { "" });
        let (start, size, words) = (short(-text.lead()), short(text.size), escape(&text.text));
        // Letters that the embedded font lacks are left to the viewer's own fonts.
        let (mut outlines, mut unseen) = (String::new(), String::new());
        if font::has_all(&text.text) {
            outlines = format!("<g transform=\"translate({start}) scale({:.6})\">", text.size / font::EM);
            for (glyph, [offset, _]) in font::glyphs(&text.text) {
                self.glyphs.insert(glyph);
                outlines += &format!("<use xlink:href=\"#{}g{glyph}\" x=\"{offset}\"/>", self.prefix);
            }
            outlines += "</g>";
            unseen = format!(" fill-opacity=\"0\" textLength=\"{}\"", short(font::text_width(&text.text, text.size)));
        }
        format!(
            "<g transform=\"translate({x} {y}){turn}\"{}>{outlines}\
             <text x=\"{start}\" font-size=\"{size}\"{unseen}>{words}</text></g>\n",
            paint("fill", INK)
        )
    }
}

fn short(length: f64) -> f64 {
    (length * 100.0).round() / 100.0 + 0.0
}

fn through(points: &[Point]) -> String {
    let points: Vec<String> = points.iter().map(|&[x, y]| format!("{},{}", short(x), short(y))).collect();
    format!("M{}", points.join(" "))
}

fn glyph_path(glyph: u16) -> String {
    let segment = |segment| match segment {
        PathSegment::MoveTo(to) => format!("M{} {}", to.x, to.y),
        PathSegment::LineTo(to) => format!("L{} {}", to.x, to.y),
        PathSegment::QuadTo(a, to) => format!("Q{} {} {} {}", a.x, a.y, to.x, to.y),
        PathSegment::CubicTo(a, b, to) => format!("C{} {} {} {} {} {}", a.x, a.y, b.x, b.y, to.x, to.y),
        PathSegment::Close => "Z".into(),
    };
    font::outline(glyph).map_or(String::new(), |outline| outline.segments().map(segment).collect())
}

fn paint(what: &str, Colour([red, green, blue, opacity]): Colour) -> String {
    let faded = format!(" {what}-opacity=\"{:.2}\"", f64::from(opacity) / 255.0);
    format!(" {what}=\"#{red:02x}{green:02x}{blue:02x}\"{}", if opacity < 255 { &faded } else { "" })
}

fn stroke(pen: &Pen) -> String {
    let dashes = pen.dashes.map_or(String::new(), |[dash, gap]| format!(" stroke-dasharray=\"{dash} {gap}\""));
    format!("{} stroke-width=\"{}\"{dashes}", paint("stroke", pen.colour), pen.width)
}

fn placed(place: Rect) -> String {
    let [x, y, width, height] = [place.x, place.y, place.width, place.height].map(short);
    format!(" x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\"")
}

fn image(place: Rect, pixmap: &Pixmap) -> String {
    let cells_show = f64::from(pixmap.width()) < 2.0 * place.width;
    format!(
        "<image{} preserveAspectRatio=\"none\"{} xlink:href=\"data:image/png;base64,{}\"/>\n",
        placed(place),
        if cells_show { " image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\"" } else { "" },
        base64(&raster::encode(pixmap))
    )
}

fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let digits = bytes.chunks(3).flat_map(|group| {
        let bits = group.iter().zip([16, 8, 0]).fold(0, |bits, (&byte, shift)| bits | usize::from(byte) << shift);
        (0..4).map(move |index| if index > group.len() { b'=' } else { DIGITS[bits >> (18 - 6 * index) & 63] })
    });
    digits.map(char::from).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn base64_pads_as_its_standard_says() {
        assert_eq!([&b"f"[..], b"fo", b"foobar"].map(super::base64), ["Zg==", "Zm8=", "Zm9vYmFy"]);
    }
}
