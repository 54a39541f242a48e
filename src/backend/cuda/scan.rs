//! Prefix sums on the device.

use super::driver::{Buffer, Device};
use super::kernels::Blocks;
use crate::Result;
use crate::backend::sizes::{BLOCK, SCAN_ITEMS};

impl Device {
    /// Zeros for `len` counts, padded so that after [`Device::scan`] their total is at index `len`.
    pub fn counters(&self, len: usize) -> Result<Buffer<u32>> {
        self.zeros((len + 1).next_multiple_of(SCAN_ITEMS))
    }

    /// Replaces each count with the sum of those before it. The length is a multiple of [`SCAN_ITEMS`].
    pub fn scan(&self, counts: &Buffer<u32>) -> Result<()> {
        let vectors = counts.len() / SCAN_ITEMS;
        let blocks = Blocks::one_thread_each(vectors);
        if vectors <= BLOCK {
            return self.scan_tiles(blocks, counts, vectors, None);
        }
        let tile_sums = self.counters(vectors.div_ceil(BLOCK))?;
        self.sum_tiles(blocks, counts, vectors, &tile_sums)?;
        self.scan(&tile_sums)?;
        self.scan_tiles(blocks, counts, vectors, Some(&tile_sums))
    }
}
