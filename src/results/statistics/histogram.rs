//! Quantiles in bounded memory.
//!
//! Each distinct value is counted until there are too many. From then on, values share a bin if they agree but for
//! their last bits, and as few bits are dropped as will do. So the bins follow from the set of values alone.

use crate::results::stored::StoredNumbers;

const MOST_BINS: usize = 1000;

/// Some values that agree in their leading bits.
#[derive(Clone, Copy, Debug)]
struct Bin {
    least: SortKey,
    greatest: SortKey,
    count: u64,
}

/// A double's bits, arranged to sort as it does. NaN comes last.
type SortKey = u64;

const SIGN_BIT: u64 = 1 << 63;

fn key(value: f64) -> SortKey {
    // Adding 0 turns −0 into 0.
    let bits = if value.is_nan() { !SIGN_BIT } else { (value + 0.0).to_bits() };
    if bits & SIGN_BIT == 0 { bits | SIGN_BIT } else { !bits }
}

fn value(key: SortKey) -> f64 {
    f64::from_bits(if key & SIGN_BIT != 0 { key ^ SIGN_BIT } else { !key })
}

impl Bin {
    fn absorb(&mut self, other: &Self) {
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
        self.count = self.count.saturating_add(other.count);
    }
}

/// Counts of values, from which any quantile can be read.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    /// In rising order.
    bins: Vec<Bin>,
    dropped_bits: u32,
}

impl Histogram {
    pub const MOST_BYTES: usize = MOST_BINS.next_power_of_two() * size_of::<Bin>();

    pub fn add(&mut self, value: f64) {
        self.insert(Bin { least: key(value), greatest: key(value), count: 1 });
    }

    pub fn merge(&mut self, other: &Self) {
        self.drop_bits(self.dropped_bits.max(other.dropped_bits));
        for &bin in &other.bins {
            self.insert(bin);
        }
    }

    fn insert(&mut self, bin: Bin) {
        let dropped = self.dropped_bits;
        match self.bins.binary_search_by_key(&(bin.least >> dropped), |known| known.least >> dropped) {
            Ok(index) => self.bins[index].absorb(&bin),
            Err(index) => self.bins.insert(index, bin),
        }
        while self.bins.len() > MOST_BINS {
            self.drop_bits(self.dropped_bits + 1);
        }
    }

    /// Joins the bins that differ only in so many last bits.
    fn drop_bits(&mut self, bits: u32) {
        self.dropped_bits = bits;
        self.bins.dedup_by(|next, kept| {
            let together = next.least >> bits == kept.least >> bits;
            if together {
                kept.absorb(next);
            }
            together
        });
    }

    /// Whether every bin holds a single value.
    pub fn is_exact(&self) -> bool {
        self.dropped_bits == 0
    }

    /// Interpolates between order statistics, as R and NumPy do by default (Hyndman and Fan 1996, type 7).
    pub fn quantile(&self, probability: f64) -> f64 {
        if self.bins.last().is_none_or(|bin| value(bin.greatest).is_nan()) {
            return f64::NAN;
        }
        let rank = (self.bins.iter().map(|bin| bin.count as f64).sum::<f64>() - 1.0) * probability;
        between(self.ranked(rank.floor() as u64), self.ranked(rank.ceil() as u64), rank.fract())
    }

    /// The value with `rank` others below it, taking a bin's values to be evenly spaced.
    fn ranked(&self, mut rank: u64) -> f64 {
        for bin in &self.bins {
            if rank < bin.count {
                return between(value(bin.least), value(bin.greatest), rank as f64 / (bin.count - 1) as f64);
            }
            rank -= bin.count;
        }
        f64::NAN
    }

    pub fn encode(&self, numbers: &mut Vec<f64>) {
        numbers.extend([f64::from(self.dropped_bits), self.bins.len() as f64]);
        numbers.extend(self.bins.iter().flat_map(|bin| [value(bin.least), value(bin.greatest), bin.count as f64]));
    }

    pub fn decode(numbers: &mut StoredNumbers) -> Option<Self> {
        let dropped_bits = numbers.take_one()? as u32;
        if dropped_bits >= SortKey::BITS {
            return None;
        }
        let mut histogram = Self { bins: Vec::new(), dropped_bits };
        for &[least, greatest, count] in numbers.take_records()? {
            histogram.insert(Bin { least: key(least), greatest: key(greatest), count: count as u64 });
        }
        Some(histogram)
    }
}

/// A share of the way from `low` to `high`, which may be infinitely far apart.
fn between(low: f64, high: f64, share: f64) -> f64 {
    if low == high {
        return low;
    }
    let gap = high - low;
    if gap.is_finite() { (low + gap * share).min(high) } else { low * (1.0 - share) + high * share }
}
