//! Each batch's depths, and from them its energies, their order, and its sets' centres.

use super::batch::{Batch, Part, parts};
use super::oversized::in_pieces;
use crate::Result;
use crate::backend::cpu::gravity as on_host;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::structures::{Nodes, Record};
use crate::backend::sizes::{DIRECT_LIMIT, SOURCE_TILE, WARP};
use crate::backend::{Frame, Gravity, Ranks, Sets};
use crate::ground::system::memory;

/// A batch whose depths have been summed.
struct Summed {
    frames: Buffer<Frame>,
    /// The first is in the order of the depths.
    records: [Buffer<Record>; 2],
    points: Buffer<[f32; 4]>,
    radii_and_sharpness: Buffer<[f32; 2]>,
    depths: Buffer<f32>,
}

impl Summed {
    fn new(batch: &Batch<'_>, frames: &[Frame], gravity: Gravity) -> Result<Self> {
        let (device, count, members) = (batch.device, batch.len(), batch.thread_a_member());
        let levels = if batch.largest > DIRECT_LIMIT { (batch.largest - 1).ilog2() as usize / 2 + 1 } else { 1 };
        // As `Batch::first_node` of `kernels/sets.cuh` lays them out.
        let node_room = count + count / 3 + 4 + levels * (batch.sets() + 2);
        let mut summed = Self {
            frames: device.upload(frames)?,
            records: [device.allocate(count)?, device.allocate(count)?],
            points: device.allocate(node_room)?,
            radii_and_sharpness: device.allocate(node_room)?,
            depths: device.allocate(count)?,
        };
        let (sets, bodies, nodes, extents) =
            (batch.argument(), batch.bodies(), summed.nodes(), device.zeros(batch.sets())?);
        device.measure_sets(members, sets, bodies, &summed.frames, &summed.records[0], &extents)?;
        device.key_sets(members, sets, bodies, &summed.frames, &extents, &summed.records[0])?;
        batch.sort(&mut summed.records)?;
        device.load_members(members, sets, bodies, &summed.frames, gravity, &summed.records[0], nodes)?;
        for level in 1..levels {
            device.build_level(Blocks::one_thread_each(batch.slots(1 << (2 * level))), sets, level, nodes)?;
        }
        device.sum_depths(Blocks::one_warp_each(batch.slots(WARP)), sets, gravity.is_spline, nodes, &summed.depths)?;
        Ok(summed)
    }

    fn nodes(&self) -> Nodes {
        Nodes { points: *self.points.address(), radii_and_sharpness: *self.radii_and_sharpness.address() }
    }
}

pub fn depths(device: &mut Device, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Vec<f32>> {
    let mut depths = memory::zeroed(sets.members_in_all());
    for part in parts(device, sets) {
        match part {
            Part::Batch(range) => {
                let (batch, places) = (Batch::upload(device, sets, range.clone())?, sets.places(range.clone()));
                let Summed { frames, records: [sorted, _], depths: summed, .. } =
                    Summed::new(&batch, &frames[range], *gravity)?;
                let results = [device.allocate(batch.len())?, device.allocate(batch.len())?];
                let (members, sets, bodies) = (batch.thread_a_member(), batch.argument(), batch.bodies());
                device.find_energies(
                    members,
                    sets,
                    bodies,
                    &frames,
                    *gravity,
                    &sorted,
                    &summed,
                    &results[0],
                    &results[1],
                )?;
                device.download_into(&results[0], 0, &mut depths[places])?;
            }
            Part::Oversized(set) => {
                let job = (sets.only(set..set + 1), &frames[set..=set], gravity);
                let found = in_pieces(device, |instructions, pieces| on_host::depths(instructions, pieces, job))?;
                depths[sets.places(set..set + 1)].copy_from_slice(&found);
            }
        }
    }
    Ok(depths)
}

pub fn rank(device: &mut Device, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Ranks> {
    let (mut members, mut deepest) = (memory::zeroed(sets.members_in_all()), vec![0; sets.len()]);
    for part in parts(device, sets) {
        match part {
            Part::Batch(range) => {
                let batch = Batch::upload(device, sets, range.clone())?;
                let summed = Summed::new(&batch, &frames[range.clone()], *gravity)?;
                rank_batch(&batch, summed, *gravity, &mut members[sets.places(range.clone())], &mut deepest[range])?;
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

fn rank_batch(
    batch: &Batch<'_>,
    mut summed: Summed,
    gravity: Gravity,
    ranked: &mut [u32],
    deepest: &mut [u32],
) -> Result<()> {
    let (device, members, sets, nodes) = (batch.device, batch.thread_a_member(), batch.argument(), summed.nodes());
    let Summed { frames, records, depths, .. } = &mut summed;
    device.key_depths(members, batch.len(), depths, &records[0])?;
    batch.sort(records)?;
    let (totals, centres) = (device.zeros(WARP * batch.sets())?, device.allocate(batch.sets())?);
    device.sum_candidates(
        Blocks::one_warp_each(batch.slots(SOURCE_TILE)),
        sets,
        gravity.is_spline,
        nodes,
        &records[0],
        &totals,
    )?;
    device.pick_deepest(Blocks::one_warp_each(batch.sets()), sets, &records[0], &totals, &centres)?;

    device.key_energies(members, sets, batch.bodies(), frames, gravity, &records[0])?;
    batch.sort(records)?;
    let order = device.allocate(batch.len())?;
    device.list_ranked(members, sets, &records[0], &order)?;
    batch.download_bodies(&centres, deepest)?;
    batch.download_bodies(&order, ranked)
}
