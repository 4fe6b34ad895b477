//! Scenes as the frames of a GIF. They share one palette, so that colours do not flicker.

use super::{Scene, raster};
use std::collections::BTreeMap;
use std::io::{self, Write};

const SCALE: f64 = 1.25;
/// In hundredths of a second.
const DELAY: u16 = 10;
const LAST_DELAY: u16 = 150;
/// The palette entry that shows the frame before, which makes whatever stays still cost almost nothing.
const UNCHANGED: u8 = 255;

type Rgb = [u8; 3];

pub fn gif(frames: usize, scene: impl Fn(usize) -> Scene, out: impl Write) -> io::Result<()> {
    let samples =
        [0, frames / 4, frames / 2, frames.saturating_sub(1)].map(|frame| raster::whole(&scene(frame), SCALE));
    let palette = palette(samples.iter().flat_map(|sample| colours(sample.data())));
    let (width, height) = (samples[0].width() as u16, samples[0].height() as u16);
    let mut entries = palette.concat();
    entries.resize(3 * 256, 0);
    let mut encoder = gif::Encoder::new(out, width, height, &entries).map_err(as_io)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(as_io)?;
    let mut nearest = vec![UNCHANGED; 1 << 24];
    let mut shown = vec![UNCHANGED; usize::from(width) * usize::from(height)];
    for index in 0..frames {
        let pixmap = raster::whole(&scene(index), SCALE);
        let changes = colours(pixmap.data()).zip(&mut shown).map(|(colour @ [red, green, blue], shown)| {
            let entry = &mut nearest[u32::from_be_bytes([0, red, green, blue]) as usize];
            if *entry == UNCHANGED {
                *entry = (0..palette.len()).min_by_key(|&entry| distance(palette[entry], colour)).unwrap_or(0) as u8;
            }
            if std::mem::replace(shown, *entry) == *entry { UNCHANGED } else { *entry }
        });
        let frame = gif::Frame::from_indexed_pixels(width, height, changes.collect::<Vec<_>>(), Some(UNCHANGED));
        let delay = if index + 1 == frames { LAST_DELAY } else { DELAY };
        encoder.write_frame(&gif::Frame { delay, dispose: gif::DisposalMethod::Keep, ..frame }).map_err(as_io)?;
    }
    encoder.into_inner().map(drop).map_err(as_io)
}

fn as_io(error: gif::EncodingError) -> io::Error {
    if let gif::EncodingError::Io(error) = error { error } else { io::Error::other(error) }
}

fn colours(rgba: &[u8]) -> impl Iterator<Item = Rgb> {
    rgba.chunks_exact(4).map(|pixel| [pixel[0], pixel[1], pixel[2]])
}

fn distance(a: Rgb, b: Rgb) -> u64 {
    a.iter().zip(b).map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum()
}

/// Again and again, takes the colour that is served worst, with more weight on the common ones.
fn palette(pixels: impl Iterator<Item = Rgb>) -> Vec<Rgb> {
    let mut counts = BTreeMap::new();
    pixels.for_each(|colour| *counts.entry(colour).or_insert(0_u64) += 1);
    let mut wanted: Vec<_> = counts.into_iter().map(|(colour, count)| (colour, count.isqrt(), 1 << 20)).collect();
    let mut palette = Vec::new();
    while let Some(&(worst, _, gap)) = wanted.iter().max_by_key(|(_, weight, gap)| weight * gap)
        && gap > 0
        && palette.len() < usize::from(UNCHANGED)
    {
        palette.push(worst);
        wanted.iter_mut().for_each(|(colour, _, gap)| *gap = distance(*colour, worst).min(*gap));
    }
    palette
}
