//! Reading back results that were stored as a flat list of doubles, as summaries and spatial states are.

/// The numbers that have not been read yet. Each method gives None if there are too few.
pub struct StoredNumbers<'a>(&'a [f64]);

impl<'a> StoredNumbers<'a> {
    pub fn new(numbers: &'a [f64]) -> Self {
        Self(numbers)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take_one(&mut self) -> Option<f64> {
        self.0.split_off_first().copied()
    }

    /// The next list of numbers, which is stored after its length.
    pub fn take_list(&mut self) -> Option<&'a [f64]> {
        Some(self.take_records::<1>()?.as_flattened())
    }

    /// The same for a list whose items are each `WIDTH` numbers.
    pub fn take_records<const WIDTH: usize>(&mut self) -> Option<&'a [[f64; WIDTH]]> {
        let length = (self.take_one()? as usize).checked_mul(WIDTH)?;
        let (records, _) = self.0.split_off(..length)?.as_chunks();
        Some(records)
    }
}
