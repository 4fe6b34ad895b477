//! Colours that stay apart for the colour-blind, and in grey print where that can be had.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour {
    pub red: u8,
    pub green: u8,
    pub blue: u8,
    pub opacity: u8,
}

/// An opaque colour, written as on the web.
const fn hex(code: u32) -> Colour {
    let [_, red, green, blue] = code.to_be_bytes();
    Colour { red, green, blue, opacity: u8::MAX }
}

pub const INK: Colour = hex(0x222222);
pub const GREY: Colour = hex(0x777777);
pub const WHITE: Colour = hex(0xffffff);
const BLACK: Colour = hex(0x000000);
pub const NO_VALUE: Colour = hex(0xd9d9d9);

/// Okabe and Ito's palette, then some of Tol's.
const COLUMNS: [Colour; 12] = [
    hex(0xe69f00),
    hex(0x0072b2),
    hex(0xcc79a7),
    hex(0x009e73),
    hex(0xd55e00),
    hex(0x56b4e9),
    hex(0x332288),
    hex(0x999933),
    hex(0x882255),
    hex(0x44aa99),
    hex(0x661100),
    hex(0x888888),
];

const VIRIDIS: [Colour; 9] = [
    hex(0x440154),
    hex(0x472d7b),
    hex(0x3b528b),
    hex(0x2c728e),
    hex(0x21918c),
    hex(0x28ae80),
    hex(0x5ec962),
    hex(0xaddc30),
    hex(0xfde725),
];

/// The share of viridis that lines use. Its last yellow is hard to see on white.
const VIRIDIS_FOR_LINES: f64 = 0.85;

impl Colour {
    /// The colour of a model's column, which is the same in every picture.
    pub fn of_column(index: usize) -> Self {
        COLUMNS[index % COLUMNS.len()]
    }

    /// The `index`th of `count` colours that stand for rising values.
    pub fn in_order(index: usize, count: usize) -> Self {
        let last = count.max(2) - 1;
        Ramp::viridis().at(VIRIDIS_FOR_LINES * index as f64 / last as f64)
    }

    pub fn to_rgba(self) -> [u8; 4] {
        [self.red, self.green, self.blue, self.opacity]
    }

    /// With an opacity between 0 and 1.
    pub fn faded(self, opacity: f64) -> Self {
        Self { opacity: (255.0 * opacity).round() as u8, ..self }
    }

    /// The colour that is this share of the way to another.
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self::blend([(self, 1.0 - share), (other, share)])
    }

    /// The mean of colours, by weights that add up to 1.
    pub fn blend(parts: impl IntoIterator<Item = (Self, f64)>) -> Self {
        let mut sums = [0.0_f64; 4];
        for (colour, weight) in parts {
            for (sum, channel) in sums.iter_mut().zip(colour.to_rgba()) {
                *sum += weight * f64::from(channel);
            }
        }
        let [red, green, blue, opacity] = sums.map(|sum| sum.round() as u8);
        Self { red, green, blue, opacity }
    }
}

/// A colour for each value from 0 to 1.
#[derive(Clone, Debug)]
pub struct Ramp {
    /// At least two, evenly spaced.
    stops: Vec<Colour>,
}

impl Ramp {
    pub fn viridis() -> Self {
        Self { stops: VIRIDIS.into() }
    }

    pub fn between(low: Colour, high: Colour) -> Self {
        Self { stops: vec![low, high] }
    }

    /// From white, through a colour, to nearly black.
    pub fn through(colour: Colour) -> Self {
        Self { stops: vec![WHITE, WHITE.towards(colour, 0.5), colour, colour.towards(BLACK, 0.55)] }
    }

    pub fn at(&self, share: f64) -> Colour {
        if share.is_nan() {
            return NO_VALUE;
        }
        let position = share.clamp(0.0, 1.0) * (self.stops.len() - 1) as f64;
        let below = (position as usize).min(self.stops.len() - 2);
        self.stops[below].towards(self.stops[below + 1], position - below as f64)
    }
}
