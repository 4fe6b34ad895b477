//! Letters as outlines from an embedded font, so that a picture looks the same everywhere.

use std::sync::LazyLock;
use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FONT: LazyLock<Face> = LazyLock::new(|| {
    Face::parse(include_bytes!("../../../../assets/DejaVuSans-subset.ttf"), 0).expect("the embedded font is sound")
});

/// Outlines are in these units, with y downward.
pub const EM: f64 = 2048.0;

/// One letter of a line of text, in the units of the outlines.
pub struct PlacedGlyph {
    pub id: u16,
    pub start: f64,
    end: f64,
}

/// Whether the font has every letter of a text.
pub fn has_all(text: &str) -> bool {
    text.chars().all(|character| FONT.glyph_index(character).is_some())
}

pub fn glyphs(text: &str) -> Vec<PlacedGlyph> {
    let mut glyphs = Vec::new();
    let mut start = 0.0;
    for character in text.chars() {
        let glyph = FONT.glyph_index(character).unwrap_or_default();
        let end = start + f64::from(FONT.glyph_hor_advance(glyph).unwrap_or(0));
        glyphs.push(PlacedGlyph { id: glyph.0, start, end });
        start = end;
    }
    glyphs
}

pub fn text_width(text: &str, size: f64) -> f64 {
    glyphs(text).last().map_or(0.0, |last| last.end * size / EM)
}

/// None for a space.
pub fn outline(glyph: u16) -> Option<Path> {
    let mut outline = GlyphOutline { path: PathBuilder::new() };
    FONT.outline_glyph(GlyphId(glyph), &mut outline)?;
    outline.path.finish()
}

/// Collects an outline from the font, in which y runs upward.
struct GlyphOutline {
    path: PathBuilder,
}

impl OutlineBuilder for GlyphOutline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(x, -y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(x, -y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(x1, -y1, x, -y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(x1, -y1, x2, -y2, x, -y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
