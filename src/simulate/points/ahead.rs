//! Random draws made early, so that what they will pick can be fetched from memory in time.

/// The next draws. They may be read only to prefetch: anything else would tie the run to its own future.
#[derive(Default)]
pub struct Ahead<T> {
    ring: [T; 4],
    drawn: usize,
}

impl<T> Ahead<T> {
    /// The draw that is due, and the two after it.
    #[inline(always)]
    pub fn next(&mut self, mut draw: impl FnMut() -> T) -> [&T; 3] {
        loop {
            self.ring[self.drawn % 4] = draw();
            self.drawn += 1;
            if self.drawn >= 3 {
                return [
                    &self.ring[(self.drawn - 3) % 4],
                    &self.ring[(self.drawn - 2) % 4],
                    &self.ring[(self.drawn - 1) % 4],
                ];
            }
        }
    }
}

/// A copy of a run has to go on independently, so it makes its own draws.
impl<T: Default> Clone for Ahead<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}
