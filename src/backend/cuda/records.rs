//! The radix sort of records by their keys.

use super::driver::{Buffer, Device};
use super::kernels::Blocks;
use super::structures::Record;
use crate::Result;
use crate::backend::sizes::{DIGIT_BITS, SORT_TILE};

impl Device {
    /// A stable sort of at least one record, by the low `bits` of the keys.
    pub fn sort_records(&self, mut records: Buffer<Record>, bits: usize) -> Result<Buffer<Record>> {
        let (count, tiles) = (records.len(), Blocks::tiling(records.len(), SORT_TILE));
        let mut spare = self.allocate(count)?;
        let digit_counts = self.allocate(count.div_ceil(SORT_TILE) << DIGIT_BITS)?;
        for shift in (0..bits).step_by(DIGIT_BITS) {
            self.count_key_digits(tiles, shift, &records, count, &digit_counts)?;
            self.scan(&digit_counts)?;
            self.scatter_key_digits(tiles, shift, &records, count, &digit_counts, &spare)?;
            std::mem::swap(&mut records, &mut spare);
        }
        Ok(records)
    }
}
