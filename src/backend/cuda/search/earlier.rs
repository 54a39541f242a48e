//! Each member's two nearest earlier neighbours, from one tree over a batch's sets.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::tree::Tree;
use crate::Result;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::driver::Device;
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::sets::{Batch, Curve, for_each_member};
use crate::backend::cuda::structures::{Bodies, Members};
use crate::backend::cuda::vetting::{PIECE, vet};
use crate::backend::sizes::WARP;
use crate::backend::{Backend, Frame, Sets};

pub fn earlier_neighbours(device: &mut Device, sets: Sets<'_>, count: usize) -> Result<Vec<[u32; 2]>> {
    let found = for_each_member(
        device,
        sets,
        None,
        |batch, _, earlier| of_batch(batch, count, earlier),
        |_, set| CpuBackend::new().earlier_neighbours(sets.only(set), count),
    )?;
    vet(all_are_earlier(sets, &found), "a neighbour that does not come earlier")?;
    Ok(found)
}

fn of_batch(batch: &Batch<'_>, count: usize, earlier: &mut [[u32; 2]]) -> Result<()> {
    let (device, sets, positions) = (batch.device, batch.sets, batch.sets.bodies.cloud.positions());
    let frame = |set| {
        let anchor = sets.get(set).first().map_or([0; 3], |&body| positions[body as usize]);
        Frame { anchor, ..Frame::default() }
    };
    let frames = &device.gather(sets.len(), frame)?;
    // With no IDs to go by, members that coincide stay in the order given.
    let bodies = Bodies { positions: batch.bodies().positions, ..Bodies::zeroed() };
    let order = Members { batch: batch.argument(), bodies };
    let [records, _] = Curve { order, tiling: &batch.tiling()?, frames, coarse_limit: 0 }.sort(device)?;

    let particles = device.allocate(batch.len())?;
    device.gather_sets(batch.thread_a_member(), order.batch, bodies, frames, &records, &particles)?;
    let (tree, found) = (Tree::over(device, particles)?, device.allocate(batch.len())?);
    device.find_earlier(Blocks::one_warp_each(batch.slots(WARP)), tree.argument(), order.batch, count, &found)?;
    device.download_into(&found, 0, earlier)
}

fn all_are_earlier(sets: Sets<'_>, found: &[[u32; 2]]) -> bool {
    // `ALONE` wraps round to 0.
    let are_before = |(piece, pairs): (usize, &[[u32; 2]])| {
        let is_before = |(place, [a, b]): (u32, &[u32; 2])| a.wrapping_add(1).max(b.wrapping_add(1)) <= place;
        ((piece * PIECE) as u32..).zip(pairs).fold(true, |all, pair| all & is_before(pair))
    };
    (0..sets.len()).into_par_iter().all(|set| match &found[sets.places(set..set + 1)] {
        pairs if pairs.len() <= PIECE => are_before((0, pairs)),
        pairs => pairs.par_chunks(PIECE).enumerate().all(are_before),
    })
}
