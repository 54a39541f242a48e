//! Puts each set in order along a Hilbert curve that is zoomed to it.

use crate::Result;
use crate::backend::Frame;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::merge_sort::Tiling;
use crate::backend::cuda::structures::{Members, Record};

pub struct Curve<'a> {
    /// The sets, their positions, and what decides a tie.
    pub order: Members,
    /// Where the sets start.
    pub tiling: &'a Tiling,
    /// Each set's curve is about its frame's anchor.
    pub frames: &'a Buffer<Frame>,
    /// Sets of up to so many members get half the levels.
    pub coarse_limit: usize,
}

impl Curve<'_> {
    /// The first array is sorted, and the second is room for a later sort.
    pub fn sort(&self, device: &Device) -> Result<[Buffer<Record>; 2]> {
        let Members { batch, bodies } = self.order;
        let (count, extents) = (batch.count as usize, device.zeros(batch.sets as usize)?);
        let (blocks, records) = (Blocks::one_thread_each(count), [device.allocate(count)?, device.allocate(count)?]);
        device.measure_sets(blocks, batch, bodies, self.frames, &records[0], &extents)?;
        device.key_sets(blocks, batch, bodies, self.frames, &extents, self.coarse_limit, &records[0])?;
        self.tiling.sort(device, self.order, &records)?;
        Ok(records)
    }
}
