//! Each set's tree of monopoles, and the depth of its potential at every member.

use std::ops::Range;

use super::oversized::in_pieces;
use crate::Result;
use crate::backend::cpu::gravity as on_host;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::merge_sort::Tiling;
use crate::backend::cuda::sets::{Batch, Curve, for_each_member};
use crate::backend::cuda::structures::{self, Record};
use crate::backend::cuda::vetting::{all, vet};
use crate::backend::sizes::{COARSE_KEY_LIMIT, DIRECT_LIMIT, WARP};
use crate::backend::{Frame, Gravity, Sets};

/// A batch's members in some order, and the levels of nodes above them.
pub struct Nodes {
    points: Buffer<[f32; 4]>,
    radii_and_sharpness: Buffer<[f32; 2]>,
}

impl Nodes {
    pub fn build(
        batch: &Batch<'_>,
        frames: &Buffer<Frame>,
        gravity: Gravity,
        order: &Buffer<Record>,
        levels: usize,
    ) -> Result<Self> {
        let (device, count, sets) = (batch.device, batch.len(), batch.argument());
        // As `Batch::first_node` of `kernels/sets.cuh` lays them out.
        let room = count + count / 3 + 4 + levels * (batch.sets.len() + 2);
        let nodes = Self { points: device.allocate(room)?, radii_and_sharpness: device.allocate(room)? };
        device.load_members(batch.thread_a_member(), batch.members(), frames, gravity, order, nodes.argument())?;
        for level in 1..levels {
            device.build_level(
                Blocks::one_thread_each(batch.slots(1 << (2 * level))),
                sets,
                level,
                nodes.argument(),
            )?;
        }
        Ok(nodes)
    }

    pub fn argument(&self) -> structures::Nodes {
        structures::Nodes { points: *self.points.address(), radii_and_sharpness: *self.radii_and_sharpness.address() }
    }
}

/// A batch with a depth for each member.
pub struct Summed {
    pub frames: Buffer<Frame>,
    pub tiling: Tiling,
    /// The first is in the order of the depths and of the nodes.
    pub records: [Buffer<Record>; 2],
    pub nodes: Nodes,
    pub depths: Buffer<f32>,
}

impl Summed {
    pub fn new(batch: &Batch<'_>, frames: &[Frame], gravity: Gravity) -> Result<Self> {
        let (device, frames, tiling) = (batch.device, batch.device.upload(frames)?, batch.tiling()?);
        let curve = Curve { order: batch.members(), tiling: &tiling, frames: &frames, coarse_limit: COARSE_KEY_LIMIT };
        let (records, largest) = (curve.sort(device)?, batch.sets.sizes().max().unwrap_or(0));
        let levels = if largest > DIRECT_LIMIT { (largest - 1).ilog2() as usize / 2 + 1 } else { 1 };
        let (nodes, depths) =
            (Nodes::build(batch, &frames, gravity, &records[0], levels)?, device.allocate(batch.len())?);
        let blocks = Blocks::one_warp_each(batch.slots(WARP));
        device.sum_depths(blocks, batch.argument(), gravity.is_spline, nodes.argument(), &depths)?;
        Ok(Self { frames, tiling, records, nodes, depths })
    }
}

/// In the order of the batch's members.
pub fn depths_of_batch(batch: &Batch<'_>, frames: &[Frame], gravity: Gravity) -> Result<Buffer<f32>> {
    let Summed { records: [sorted, _], depths, .. } = Summed::new(batch, frames, gravity)?;
    let given = batch.device.allocate(batch.len())?;
    batch.device.unsort_depths(batch.thread_a_member(), batch.len(), &sorted, &depths, &given)?;
    Ok(given)
}

pub fn depths(device: &mut Device, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Vec<f32>> {
    let of_batch = |batch: &Batch<'_>, range: Range<usize>, found: &mut [f32]| {
        batch.device.download_into(&depths_of_batch(batch, &frames[range], *gravity)?, 0, found)
    };
    vetted(for_each_member(device, sets, None, of_batch, |device, set| {
        let job = (sets.only(set.clone()), &frames[set], gravity);
        in_pieces(device, |instructions, pieces| on_host::depths(instructions, pieces, job))
    })?)
}

/// Only an overflow gives a NaN, and the CPU would give it too.
pub fn vetted(depths: Vec<f32>) -> Result<Vec<f32>> {
    vet(all(&depths, |depth| depth >= 0.0 || depth.is_nan()), "a potential that repels").map(|()| depths)
}
