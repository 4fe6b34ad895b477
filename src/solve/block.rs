//! Storage for the long vectors that every evaluation streams through.

use memmap2::MmapMut;
use pulp::bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

const HUGE_PAGE: usize = 2 << 20;

/// A vector of fixed length. A long one asks for huge pages, which spare a page fault and a walk of the page tables
/// for every 512 values.
pub struct Block<T = f64>(Storage<T>);

enum Storage<T> {
    Heap(Vec<T>),
    Mapped(MmapMut, Range<usize>),
}

impl<T: Pod> Block<T> {
    pub fn zeros(length: usize) -> Self {
        Self(mapped(length * size_of::<T>()).unwrap_or_else(|| Storage::Heap(vec![T::zeroed(); length])))
    }

    pub fn copy_of(values: &[T]) -> Self {
        let mut block = Self::zeros(values.len());
        block.copy_from_slice(values);
        block
    }
}

fn mapped<T>(bytes: usize) -> Option<Storage<T>> {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    if bytes < HUGE_PAGE / 4 || !cfg!(target_os = "linux") {
        return None;
    }
    // Vectors that are read side by side must not all fall on the same sets of the cache.
    let stagger = MADE.fetch_add(1, Ordering::Relaxed) % 16 * (4096 + 256);
    let whole_pages = (bytes + HUGE_PAGE * 3 / 4) / HUGE_PAGE * HUGE_PAGE;
    let map = MmapMut::map_anon(HUGE_PAGE + whole_pages.max(stagger + bytes)).ok()?;
    let first = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    // A refusal only leaves the pages small.
    #[cfg(target_os = "linux")]
    let _ = map.advise_range(memmap2::Advice::HugePage, first, whole_pages);
    Some(Storage::Mapped(map, first + stagger..first + stagger + bytes))
}

impl<T: Pod> Deref for Block<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Storage::Heap(values) => values,
            Storage::Mapped(map, bytes) => cast_slice(&map[bytes.clone()]),
        }
    }
}

impl<T: Pod> DerefMut for Block<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Heap(values) => values,
            Storage::Mapped(map, bytes) => cast_slice_mut(&mut map[bytes.clone()]),
        }
    }
}

impl<T: Pod> Clone for Block<T> {
    fn clone(&self) -> Self {
        Self::copy_of(self)
    }
}

impl<T> Default for Block<T> {
    fn default() -> Self {
        Self(Storage::Heap(Vec::new()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_any_length_start_at_zero_and_keep_their_values() {
        for length in [0, 5, 65_535, 65_536, 262_144, 300_001].repeat(4) {
            let mut block = Block::<f64>::zeros(length);
            assert!(block.len() == length && block.iter().all(|&value| value == 0.0));
            block.iter_mut().enumerate().for_each(|(index, value)| *value = index as f64);
            assert!(block.clone().iter().enumerate().all(|(index, &value)| value == index as f64));
        }
    }
}
