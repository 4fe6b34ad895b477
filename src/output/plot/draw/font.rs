//! Letters as outlines from an embedded font, so that a picture looks the same everywhere.

use std::sync::LazyLock;
use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FONT: LazyLock<Face> = LazyLock::new(|| {
    Face::parse(include_bytes!("../../../../assets/DejaVuSans-subset.ttf"), 0).expect("the embedded font is sound")
});

/// Outlines are in these units, with y downward.
pub const EM: f64 = 2048.0;

pub fn has_all(text: &str) -> bool {
    text.chars().all(|character| FONT.glyph_index(character).is_some())
}

/// Each glyph, with the place where it starts and ends.
pub fn glyphs(text: &str) -> impl Iterator<Item = (u16, [f64; 2])> {
    text.chars().scan(0.0, |pen, character| {
        let (glyph, start) = (FONT.glyph_index(character).unwrap_or_default(), *pen);
        *pen += f64::from(FONT.glyph_hor_advance(glyph).unwrap_or(0));
        Some((glyph.0, [start, *pen]))
    })
}

pub fn text_width(text: &str, size: f64) -> f64 {
    glyphs(text).last().map_or(0.0, |(_, [_, end])| end * size / EM)
}

/// None for a space.
pub fn outline(glyph: u16) -> Option<Path> {
    let mut tracer = Tracer(PathBuilder::new());
    FONT.outline_glyph(GlyphId(glyph), &mut tracer)?;
    tracer.0.finish()
}

struct Tracer(PathBuilder);

impl OutlineBuilder for Tracer {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, -y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, -y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, -y1, x, -y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, -y1, x2, -y2, x, -y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
