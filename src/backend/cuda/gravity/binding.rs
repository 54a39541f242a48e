//! From each batch's depths to its sets' centres, and the order of its energies.

use super::depths::{Nodes, Summed};
use super::oversized::in_pieces;
use crate::Result;
use crate::backend::cpu::{CpuBackend, gravity as on_host};
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::sets::{Batch, Part, parts};
use crate::backend::sizes::{SOURCE_TILE, WARP};
use crate::backend::{ALONE, Backend, Frame, Gravity, Ranks, Sets};
use crate::ground::system::memory;

pub fn deepest(
    device: &Device,
    sets: Sets<'_>,
    depths: &[f32],
    frames: &[Frame],
    gravity: &Gravity,
) -> Result<Vec<u32>> {
    let mut deepest = vec![ALONE; sets.len()];
    for part in parts(device, sets, None) {
        match part {
            Part::Batch(range) => {
                let batch = Batch::upload(device, sets.only(range.clone()))?;
                let depths = device.upload(&depths[sets.places(range.clone())])?;
                deepest_of_batch(&batch, depths, &frames[range.clone()], *gravity, &mut deepest[range])?;
            }
            Part::Oversized(set) => {
                let (depths, frame) = (&depths[sets.places(set..set + 1)], &frames[set..=set]);
                deepest[set] = CpuBackend::new().deepest(sets.only(set..set + 1), depths, frame, gravity)?[0];
            }
        }
    }
    Ok(deepest)
}

pub fn deepest_of_batch(
    batch: &Batch<'_>,
    depths: Buffer<f32>,
    frames: &[Frame],
    gravity: Gravity,
    deepest: &mut [u32],
) -> Result<()> {
    // The members keep their order, and have no tree.
    let (device, records, frames) = (batch.device, batch.room_for_records()?, batch.device.upload(frames)?);
    device.key_given(batch.thread_a_member(), batch.argument(), None, &records[0])?;
    let nodes = Nodes::build(batch, &frames, gravity, &records[0], 1)?;
    find_centres(batch, &Summed { frames, tiling: batch.tiling()?, records, nodes, depths }, gravity, deepest)
}

pub fn rank(device: &mut Device, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Ranks> {
    let (mut members, mut deepest) = (memory::zeroed(sets.members_in_all()), vec![ALONE; sets.len()]);
    for part in parts(device, sets, None) {
        match part {
            Part::Batch(range) => {
                let batch = Batch::upload(device, sets.only(range.clone()))?;
                let summed = Summed::new(&batch, &frames[range.clone()], *gravity)?;
                find_centres(&batch, &summed, *gravity, &mut deepest[range.clone()])?;
                let (Summed { frames, tiling, records, .. }, blocks) = (&summed, batch.thread_a_member());
                device.key_energies(blocks, batch.argument(), batch.bodies(), frames, *gravity, &records[0])?;
                tiling.sort(device, batch.members(), records)?;
                batch.download_members(&records[0], &mut members[sets.places(range)])?;
            }
            Part::Oversized(set) => {
                let job = (sets.only(set..set + 1), &frames[set..=set], gravity);
                let found = in_pieces(device, |instructions, pieces| on_host::rank(instructions, pieces, job))?;
                members[sets.places(set..set + 1)].copy_from_slice(&found.members);
                deepest[set] = found.deepest[0];
            }
        }
    }
    Ok(Ranks { members, deepest })
}

/// It leaves the records in order of depth.
fn find_centres(batch: &Batch<'_>, summed: &Summed, gravity: Gravity, deepest: &mut [u32]) -> Result<()> {
    let (device, sets, Summed { tiling, records, nodes, depths, .. }) = (batch.device, batch.argument(), summed);
    device.key_depths(batch.thread_a_member(), batch.len(), depths, &records[0])?;
    tiling.sort(device, batch.members(), records)?;
    let (totals, centres) = (device.zeros(WARP * deepest.len())?, device.allocate(deepest.len())?);
    let tiles = Blocks::one_warp_each(batch.slots(SOURCE_TILE));
    device.sum_candidates(tiles, sets, gravity.is_spline, nodes.argument(), &records[0], &totals)?;
    device.pick_deepest(Blocks::one_warp_each(deepest.len()), sets, &records[0], &totals, &centres)?;
    batch.download_one_of_each_set(&centres, deepest)
}
