//! The nearest particle to each target. The targets are put in Hilbert order, so that a warp's are neighbours.

use super::tree::Tree;
use crate::Result;
use crate::backend::cuda::driver::Device;
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::vetting::{are_below_or_alone, vet};
use crate::backend::{ALONE, Cloud};
use crate::ground::space::hilbert::LEVELS_A_WORD;
use crate::ground::system::memory;

/// A position 12, two records 32, a limit 4, an answer 4, and the sort's short arrays.
const TARGET_BYTES: usize = 56;

pub fn nearest(device: &Device, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Result<Vec<u32>> {
    if cloud.len() == 0 || targets.len() == 0 {
        return Ok(vec![ALONE; targets.len()]);
    }
    let (tree, mut nearest) = (Tree::of(device, cloud)?, memory::untouched(targets.len()));
    // The tree takes less than a third of the memory.
    let piece = device.budget() / 2 / TARGET_BYTES;
    for (index, nearest) in nearest.chunks_mut(piece).enumerate() {
        let (count, blocks) = (nearest.len(), Blocks::one_thread_each(nearest.len()));
        let rows = index * piece..index * piece + count;
        let positions = if count == targets.len() {
            device.positions(targets)?
        } else {
            device.upload(&targets.positions()[rows.clone()])?.into()
        };
        let records = device.allocate(count)?;
        device.key_points(blocks, &positions, count, &records)?;
        let order = device.sort_records(records, 6 * LEVELS_A_WORD as usize)?;
        let (limits, answers) =
            (limits.map(|limits| device.upload(&limits[rows])).transpose()?, device.allocate(count)?);
        device.find_nearest(blocks, tree.argument(), &positions, &order, count, limits.as_ref(), &answers)?;
        device.download_into(&answers, 0, nearest)?;
    }
    vet(are_below_or_alone(&nearest, cloud.len()), "a nearest particle that does not exist").map(|()| nearest)
}
