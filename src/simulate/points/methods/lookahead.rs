//! Random draws made early, so that what they will pick can be fetched from memory in time.

/// It holds the three draws that are in use, and is a power of two so that remainders are cheap.
const RING: usize = 4;

/// The next few draws.
#[derive(Default)]
pub struct Lookahead<T> {
    ring: [T; RING],
    drawn: usize,
}

/// `next` and `later` may be read only to prefetch: anything else would tie the run to its own future.
pub struct UpcomingDraws<'a, T> {
    pub due: &'a T,
    pub next: &'a T,
    pub later: &'a T,
}

impl<T> Lookahead<T> {
    /// Moves on by one draw. The first call makes three.
    #[inline(always)]
    pub fn advance(&mut self, mut draw: impl FnMut() -> T) -> UpcomingDraws<'_, T> {
        loop {
            self.ring[self.drawn % RING] = draw();
            self.drawn += 1;
            if self.drawn >= 3 {
                return UpcomingDraws {
                    due: &self.ring[(self.drawn - 3) % RING],
                    next: &self.ring[(self.drawn - 2) % RING],
                    later: &self.ring[(self.drawn - 1) % RING],
                };
            }
        }
    }
}

/// A copy of a run has to go on independently, so it makes its own draws.
impl<T: Default> Clone for Lookahead<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}
