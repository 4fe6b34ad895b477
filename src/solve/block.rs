//! Storage for the long vectors that every evaluation streams through.

use memmap2::MmapMut;
use pulp::bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

/// In bytes.
const HUGE_PAGE: usize = 2 << 20;
/// Vectors that are read side by side must not all fall on the same sets of the cache. So they start at so many
/// different offsets in turn, each a small page and a few lines of the cache after the last.
const OFFSETS: usize = 16;
const OFFSET_BYTES: usize = 4096 + 256;

/// A vector of fixed length. A long one asks for huge pages, which spare a page fault and a walk of the page tables
/// for every 512 values.
pub struct Block<T = f64>(BlockStorage<T>);

enum BlockStorage<T> {
    Heap(Vec<T>),
    /// With the bytes of the map that are in use.
    Mapped(MmapMut, Range<usize>),
}

impl<T: Pod> Block<T> {
    pub fn zeros(length: usize) -> Self {
        Self(mapped(length * size_of::<T>()).unwrap_or_else(|| BlockStorage::Heap(vec![T::zeroed(); length])))
    }

    pub fn copy_of(values: &[T]) -> Self {
        let mut block = Self::zeros(values.len());
        block.copy_from_slice(values);
        block
    }
}

/// Memory that starts on a huge page, if so many bytes are worth it and the system has such pages.
fn mapped<T>(bytes: usize) -> Option<BlockStorage<T>> {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    if bytes < HUGE_PAGE / 4 || !cfg!(target_os = "linux") {
        return None;
    }
    let stagger = MADE.fetch_add(1, Ordering::Relaxed) % OFFSETS * OFFSET_BYTES;
    // A last page that would be less than a quarter full is left small.
    let whole_pages = (bytes + HUGE_PAGE * 3 / 4) / HUGE_PAGE * HUGE_PAGE;
    let map = MmapMut::map_anon(HUGE_PAGE + whole_pages.max(stagger + bytes)).ok()?;
    // The distance to the first boundary of a huge page.
    let first = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    // A refusal only leaves the pages small.
    #[cfg(target_os = "linux")]
    let _ = map.advise_range(memmap2::Advice::HugePage, first, whole_pages);
    Some(BlockStorage::Mapped(map, first + stagger..first + stagger + bytes))
}

impl<T: Pod> Deref for Block<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.0 {
            BlockStorage::Heap(values) => values,
            BlockStorage::Mapped(map, bytes) => cast_slice(&map[bytes.clone()]),
        }
    }
}

impl<T: Pod> DerefMut for Block<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            BlockStorage::Heap(values) => values,
            BlockStorage::Mapped(map, bytes) => cast_slice_mut(&mut map[bytes.clone()]),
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
        Self(BlockStorage::Heap(Vec::new()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_any_length_start_at_zero_and_keep_their_values() {
        for length in [0, 5, 65_535, 65_536, 262_144, 300_001].repeat(4) {
            let mut block = Block::<f64>::zeros(length);
            assert_eq!(block.len(), length);
            assert!(block.iter().all(|&value| value == 0.0));
            for (index, value) in block.iter_mut().enumerate() {
                *value = index as f64;
            }
            assert!(block.clone().iter().enumerate().all(|(index, &value)| value == index as f64));
        }
    }
}
