//! Sorts records by their keys.

use bytemuck::Zeroable;

use super::driver::{Buffer, Device};
use super::kernels::Blocks;
use super::merge_sort::Tiling;
use super::structures::{Members, Record};
use super::vetting::vet;
use crate::Result;
use crate::backend::sizes::{DIGIT_BITS, MERGE_TILE, SORT_TILE};

/// Up to this many bits, radix passes alone are quickest.
const RADIX_BITS: usize = 32;
/// Beyond that they order enough leading bits to leave this many records tied, were the keys even.
const MEAN_STRETCH: usize = 64;

impl Device {
    /// A stable sort of at least one record, whose keys have `bits` bits. The indices must rise and the sets be equal.
    pub fn sort_records(&self, records: Buffer<Record>, bits: usize) -> Result<Buffer<Record>> {
        let count = records.len();
        let mut arrays = [records, self.allocate(count)?];
        if bits <= RADIX_BITS {
            self.sort_by_digits(&mut arrays, 0..bits)?;
        } else {
            let starts = if count <= MERGE_TILE { vec![0, count] } else { self.sort_roughly(&mut arrays, bits)? };
            Tiling::new(self, &starts)?.sort(self, Members::zeroed(), &arrays)?;
        }
        let [sorted, _] = arrays;
        Ok(sorted)
    }

    fn sort_by_digits(&self, arrays: &mut [Buffer<Record>; 2], bits: std::ops::Range<usize>) -> Result<()> {
        let (count, tiles) = (arrays[0].len(), Blocks::tiling(arrays[0].len(), SORT_TILE));
        let digit_counts = self.allocate(count.div_ceil(SORT_TILE) << DIGIT_BITS)?;
        for shift in bits.step_by(DIGIT_BITS) {
            self.count_key_digits(tiles, shift, &arrays[0], count, &digit_counts)?;
            self.scan(&digit_counts)?;
            self.scatter_key_digits(tiles, shift, &arrays[0], count, &digit_counts, &arrays[1])?;
            arrays.swap(0, 1);
        }
        Ok(())
    }

    /// Sorts by the leading bits, and returns the starts of parts that can then be sorted each by itself.
    fn sort_roughly(&self, arrays: &mut [Buffer<Record>; 2], bits: usize) -> Result<Vec<usize>> {
        let count = arrays[0].len();
        let shift = bits - ((count / MEAN_STRETCH).ilog2() as usize).next_multiple_of(DIGIT_BITS);
        self.sort_by_digits(arrays, shift..bits)?;
        // Parts this short fill the tiles well.
        let stride = MERGE_TILE / 4;
        let ends = self.allocate(count.div_ceil(stride))?;
        self.find_stretches(Blocks::one_thread_each(ends.len()), &arrays[0], count, shift, stride, &ends)?;
        let ends = self.download(&ends, 0..ends.len())?;
        let mut starts: Vec<usize> = ends.as_flattened().iter().map(|&end| count.min(end as usize)).collect();
        starts.extend([0, count]);
        starts.sort_unstable();
        Ok(starts)
    }

    /// For the self-test, whose halos are too small to need a merge. Most keys share their leading bits, and many tie.
    pub fn check_sort(&self, count: usize) -> Result<()> {
        let record = |index: u32| {
            let scrambled = index.wrapping_mul(0x9e37_79b1);
            [scrambled >> 30, scrambled >> if index.is_multiple_of(8) { 0 } else { 21 }, index, 0]
        };
        let mut records: Vec<[u32; 4]> = (0..count as u32).map(record).collect();
        let sorted = self.sort_records(self.upload(bytemuck::cast_slice(&records))?, 64)?;
        records.sort_by_key(|&[low, high, ..]| (high, low));
        let is_right = bytemuck::cast_slice::<_, [u32; 4]>(&self.download(&sorted, 0..count)?) == records;
        vet(is_right, "a wrong order of records")
    }
}
