//! The depth that a few sources add at many targets.

use std::ops::Range;

use super::depths::vetted;
use crate::Result;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::sets::{Batch, for_each_member};
use crate::backend::sizes::WARP;
use crate::backend::{Backend, Frame, Gravity, Sets};

pub fn fields_of_batch(
    targets: &Batch<'_>,
    sources: &Batch<'_>,
    frames: &[Frame],
    gravity: Gravity,
) -> Result<Buffer<f32>> {
    let (device, blocks) = (targets.device, Blocks::one_warp_each(targets.slots(WARP)));
    let (frames, fields) = (device.upload(frames)?, device.allocate(targets.len())?);
    device.sum_fields(blocks, targets.members(), sources.members(), &frames, gravity, &fields)?;
    Ok(fields)
}

pub fn fields(
    device: &mut Device,
    targets: Sets<'_>,
    sources: Sets<'_>,
    frames: &[Frame],
    gravity: &Gravity,
) -> Result<Vec<f32>> {
    let of_batch = |batch: &Batch<'_>, range: Range<usize>, found: &mut [f32]| {
        let sources = batch.beside(sources.only(range.clone()))?;
        batch.device.download_into(&fields_of_batch(batch, &sources, &frames[range], *gravity)?, 0, found)
    };
    vetted(for_each_member(device, targets, Some(sources), of_batch, |_, set| {
        CpuBackend::new().fields(targets.only(set.clone()), sources.only(set.clone()), &frames[set], gravity)
    })?)
}
