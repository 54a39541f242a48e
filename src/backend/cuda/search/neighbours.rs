//! The searches in which a warp takes one target.

use std::ops::Range;

use bytemuck::Pod;

use super::tree::Tree;
use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::{ALONE, Cloud, Runs, Sets};
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// A position, and a number each way.
const TARGET_BYTES: usize = 24;

/// Has `launch` answer the targets, in as many pieces as a third of the device's memory needs.
fn for_targets<T: Pod>(
    device: &Device,
    targets: &Cloud,
    launch: impl Fn(&Buffer<Position>, Range<usize>, &Buffer<T>) -> Result<()>,
) -> Result<Vec<T>> {
    let mut results = memory::untouched(targets.len());
    let piece = device.budget() / 3 / TARGET_BYTES;
    for (index, results) in results.chunks_mut(piece).enumerate() {
        let rows = index * piece..index * piece + results.len();
        let positions = if rows.len() == targets.len() {
            device.positions(targets)?
        } else {
            device.upload(&targets.positions()[rows.clone()])?.into()
        };
        let answers = device.allocate(rows.len())?;
        launch(&positions, rows, &answers)?;
        device.download_into(&answers, 0, results)?;
    }
    Ok(results)
}

pub fn points_of(targets: Runs<'_>) -> Cloud {
    Cloud::of_points(targets.cloud.positions()[targets.particles()].to_vec())
}

pub fn smoothing_lengths(device: &Device, cloud: &Cloud, targets: &Cloud, count: usize) -> Result<Vec<f32>> {
    if cloud.len() <= count || targets.len() == 0 {
        return Ok(vec![f32::INFINITY; targets.len()]);
    }
    let tree = Tree::of(device, cloud)?;
    for_targets(device, targets, |positions, rows, lengths| {
        let blocks = Blocks::one_warp_each(rows.len());
        device.find_smoothing_lengths(blocks, tree.argument(), positions, rows.len(), count, lengths)
    })
}

pub fn smoothed_masses(
    device: &Device,
    cloud: &Cloud,
    targets: &Cloud,
    lengths: &[f32],
    scale: f32,
) -> Result<Vec<u64>> {
    if cloud.len() == 0 || targets.len() == 0 {
        return Ok(vec![0; targets.len()]);
    }
    let (tree, masses) = (Tree::of(device, cloud)?, device.masses(cloud)?);
    for_targets(device, targets, |positions, rows, sums| {
        let (count, lengths) = (rows.len(), device.upload(&lengths[rows])?);
        let blocks = Blocks::one_warp_each(count);
        device.smooth_masses(blocks, tree.argument(), masses.argument(), scale, positions, count, &lengths, sums)
    })
}

pub fn earlier_neighbours(device: &Device, sets: Sets<'_>, count: usize) -> Result<Vec<[u32; 2]>> {
    let (listed, first) = (sets.members_in_all(), sets.starts[0]);
    if listed == 0 {
        return Ok(Vec::new());
    }
    let position = |&body: &u32| sets.bodies.cloud.positions()[body as usize];
    let cloud = &Cloud::of_points(sets.members[first..][..listed].iter().map(position).collect());
    let (tree, places) = (Tree::of(device, cloud)?, device.gather(listed, |place| place as u32)?);
    let starts = device.gather(sets.len() + 1, |set| (sets.starts[set] - first) as u32)?;
    let (positions, earlier) = (device.positions(cloud)?, device.allocate(listed)?);
    let (blocks, tree) = (Blocks::one_warp_each(listed), tree.argument());
    device.find_earlier_neighbours(blocks, tree, &positions, &places, &places, &starts, sets.len(), count, &earlier)?;
    let mut earlier: Vec<[u32; 2]> = device.download(&earlier, 0..listed)?;
    for places in (0..sets.len()).map(|set| sets.places(set..set + 1)) {
        let found = earlier[places.clone()].as_flattened_mut().iter_mut();
        found.filter(|place| **place != ALONE).for_each(|place| *place -= places.start as u32);
    }
    Ok(earlier)
}
