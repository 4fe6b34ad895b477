//! Scenes as the frames of a GIF.
//!
//! The frames share one palette, so that colours do not flicker. A pixel that is as in the frame before is written as
//! transparent, which makes whatever stays still cost almost nothing.

use super::raster;
use super::scene::Scene;
use std::collections::BTreeMap;
use std::io::{self, Write};
use tiny_skia::Pixmap;

/// Pixels to a unit of the page.
const SCALE: f64 = 1.25;
/// How long a frame is shown, in hundredths of a second.
const DELAY: u16 = 10;
const LAST_DELAY: u16 = 150;
/// The last of the palette's 256 entries is the transparent one.
const TRANSPARENT: u8 = u8::MAX;
/// Above any squared distance between two colours.
const FARTHEST: u64 = 1 << 20;

type Rgb = [u8; 3];

pub fn gif(frames: usize, scene: impl Fn(usize) -> Scene, out: impl Write) -> io::Result<()> {
    let render = |frame: usize| raster::whole(&scene(frame), SCALE);
    let samples = [0, frames / 4, frames / 2, frames.saturating_sub(1)].map(render);
    let mut palette = Palette::new(&samples);
    let width = samples[0].width() as u16;
    let height = samples[0].height() as u16;
    let mut encoder = gif::Encoder::new(out, width, height, &palette.to_bytes()).map_err(as_io)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(as_io)?;

    let mut on_screen = vec![TRANSPARENT; usize::from(width) * usize::from(height)];
    for index in 0..frames {
        let mut changes = Vec::with_capacity(on_screen.len());
        for (colour, shown) in colours(&render(index)).zip(&mut on_screen) {
            let entry = palette.nearest(colour);
            changes.push(if entry == *shown { TRANSPARENT } else { entry });
            *shown = entry;
        }
        let mut frame = gif::Frame::from_indexed_pixels(width, height, changes, Some(TRANSPARENT));
        frame.delay = if index + 1 == frames { LAST_DELAY } else { DELAY };
        frame.dispose = gif::DisposalMethod::Keep;
        encoder.write_frame(&frame).map_err(as_io)?;
    }
    encoder.into_inner().map_err(as_io)?;
    Ok(())
}

struct Palette {
    colours: Vec<Rgb>,
    /// For every possible colour, its nearest entry; the transparent one until that has been asked for.
    known_nearest: Vec<u8>,
}

/// A colour that the frames have.
struct UsedColour {
    colour: Rgb,
    /// The root of the number of its pixels.
    weight: u64,
    /// To the nearest entry so far.
    squared_distance: u64,
}

impl Palette {
    /// Again and again, takes the colour that is served worst, with more weight on the common ones.
    fn new(samples: &[Pixmap]) -> Self {
        let mut counts: BTreeMap<Rgb, u64> = BTreeMap::new();
        for colour in samples.iter().flat_map(colours) {
            *counts.entry(colour).or_insert(0) += 1;
        }
        let mut used: Vec<UsedColour> = Vec::new();
        for (colour, count) in counts {
            used.push(UsedColour { colour, weight: count.isqrt(), squared_distance: FARTHEST });
        }

        let mut chosen = Vec::new();
        while chosen.len() < usize::from(TRANSPARENT)
            && let Some(worst) = used.iter().max_by_key(|other| other.weight * other.squared_distance)
            && worst.squared_distance > 0
        {
            let entry = worst.colour;
            chosen.push(entry);
            for other in &mut used {
                other.squared_distance = other.squared_distance.min(squared_distance(other.colour, entry));
            }
        }
        Self { colours: chosen, known_nearest: vec![TRANSPARENT; 1 << 24] }
    }

    /// All 256 entries, of which those not in use are black.
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.colours.concat();
        bytes.resize(3 * 256, 0);
        bytes
    }

    fn nearest(&mut self, colour: Rgb) -> u8 {
        let [red, green, blue] = colour;
        let known = &mut self.known_nearest[u32::from_be_bytes([0, red, green, blue]) as usize];
        if *known == TRANSPARENT {
            let nearest = (0..self.colours.len()).min_by_key(|&entry| squared_distance(self.colours[entry], colour));
            *known = nearest.unwrap_or(0) as u8;
        }
        *known
    }
}

fn colours(pixmap: &Pixmap) -> impl Iterator<Item = Rgb> {
    pixmap.data().chunks_exact(4).map(|rgba| [rgba[0], rgba[1], rgba[2]])
}

fn squared_distance(a: Rgb, b: Rgb) -> u64 {
    a.iter().zip(b).map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum()
}

fn as_io(error: gif::EncodingError) -> io::Error {
    if let gif::EncodingError::Io(error) = error { error } else { io::Error::other(error) }
}
