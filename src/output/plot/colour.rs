//! Colours that stay apart for the colour-blind, and in grey print where that can be had.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub [u8; 4]);

const fn hex(code: u32) -> Colour {
    Colour((code << 8 | 0xff).to_be_bytes())
}

pub const INK: Colour = hex(0x222222);
pub const GREY: Colour = hex(0x777777);
pub const WHITE: Colour = hex(0xffffff);
/// Where there is no value.
pub const NOWHERE: Colour = hex(0xd9d9d9);

/// Okabe and Ito's palette, then some of Tol's.
const STATES: [Colour; 12] = [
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

impl Colour {
    /// The colour of a model's column, which is the same in every picture.
    pub fn of_column(index: usize) -> Self {
        STATES[index % STATES.len()]
    }

    /// The `index`th of `count` colours that stand for rising values.
    pub fn in_order(index: usize, count: usize) -> Self {
        Ramp::viridis().at(0.85 * index as f64 / (count.max(2) - 1) as f64)
    }

    pub fn faded(self, opacity: f64) -> Self {
        Self([self.0[0], self.0[1], self.0[2], (255.0 * opacity).round() as u8])
    }

    pub fn towards(self, other: Self, share: f64) -> Self {
        Self::blend([(self, 1.0 - share), (other, share)])
    }

    /// The mean of colours, by weights that add up to 1.
    pub fn blend(parts: impl IntoIterator<Item = (Self, f64)>) -> Self {
        let mut sum = [0.0; 4];
        for (colour, weight) in parts {
            sum.iter_mut().zip(colour.0).for_each(|(sum, channel)| *sum += weight * f64::from(channel));
        }
        Self(sum.map(|channel: f64| channel.round() as u8))
    }
}

/// Evenly spaced colours, for values from 0 to 1.
#[derive(Clone, Debug)]
pub struct Ramp(pub Vec<Colour>);

impl Ramp {
    pub fn viridis() -> Self {
        Self(VIRIDIS.into())
    }

    /// From white, through a colour, to nearly black.
    pub fn through(colour: Colour) -> Self {
        Self(vec![WHITE, WHITE.towards(colour, 0.5), colour, colour.towards(hex(0), 0.55)])
    }

    pub fn at(&self, share: f64) -> Colour {
        if share.is_nan() {
            return NOWHERE;
        }
        let position = share.clamp(0.0, 1.0) * (self.0.len() - 1) as f64;
        let below = (position as usize).min(self.0.len() - 2);
        self.0[below].towards(self.0[below + 1], position - below as f64)
    }
}
