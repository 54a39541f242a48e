//! The potential of a set that is larger than the device. The host sorts it and walks its tree, and the device sums
//! the sources that were listed, for as many members at a time as fit.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::Result;
use crate::backend::cpu::gravity::{OnThreads, SortedSet, Summation, Walk};
use crate::backend::cuda::driver::Device;
use crate::backend::cuda::kernels::Blocks;
use crate::backend::sizes::{DIRECT_LIMIT, WARP};
use crate::ground::algorithms::buckets;
use crate::ground::system::instructions::InstructionSet;

/// Groups of members whose sources are listed at a time.
const GROUPS: usize = 1 << 12;
/// A point and its sharpness, and a share of the depths.
const SOURCE_BYTES: usize = 24;

pub struct Pieces<'a> {
    instructions: InstructionSet,
    device: Mutex<&'a mut Device>,
}

/// `work` must sum one set only: a thread that holds the device may help with other tasks meanwhile.
pub fn in_pieces<T>(device: &mut Device, work: impl FnOnce(InstructionSet, &Pieces<'_>) -> Result<T>) -> Result<T> {
    let instructions = InstructionSet::best();
    work(instructions, &Pieces { instructions, device: Mutex::new(device) })
}

/// The three runs of one group's sources, as `sum_listed` takes them.
type Listed = [Vec<u32>; 3];

impl Summation for Pieces<'_> {
    fn sum(&self, set: &SortedSet, walk: &mut Walk, depths: &mut [f32]) -> Result<()> {
        if set.len() <= DIRECT_LIMIT {
            return OnThreads(self.instructions).sum(set, walk, depths);
        }
        let device = self.device.lock().unwrap_or_else(PoisonError::into_inner);
        for (index, mut depths) in depths.chunks_mut(GROUPS * WARP).enumerate() {
            let groups = index * GROUPS..index * GROUPS + depths.len().div_ceil(WARP);
            let list = |walk: &mut Walk, group| walk.listed(self.instructions, set, group);
            let listed: Vec<Listed> = groups.into_par_iter().map_init(Walk::default, list).collect();
            let mut waiting = &listed[..];
            while !waiting.is_empty() {
                let sizes = buckets::starts(waiting.iter().map(|runs| runs.iter().map(Vec::len).sum()));
                let fitting = sizes[1..].partition_point(|&size| size * SOURCE_BYTES <= device.budget().min(1 << 30));
                let (now, later) = waiting.split_at(fitting.max(1));
                let (own, rest) = depths.split_at_mut(depths.len().min(now.len() * WARP));
                sum_listed(&device, set, now, own)?;
                (waiting, depths) = (later, rest);
            }
        }
        Ok(())
    }
}

fn sum_listed(device: &Device, set: &SortedSet, groups: &[Listed], depths: &mut [f32]) -> Result<()> {
    device.finish()?;
    let (nodes, sources) = (groups.as_flattened().concat(), set.sources());
    let bounds = buckets::starts(groups.as_flattened().iter().map(Vec::len));
    let points = device.gather(nodes.len(), |index| sources.points[nodes[index] as usize])?;
    let is_spline = !sources.sharpness.is_empty();
    let sharpness =
        device.gather(if is_spline { nodes.len() } else { 0 }, |index| sources.sharpness[nodes[index] as usize])?;
    let (bounds, sums) =
        (device.gather(bounds.len(), |run| bounds[run] as u32)?, device.allocate(groups.len() * WARP)?);
    device.sum_listed(
        Blocks::one_warp_each(groups.len()),
        &points,
        &sharpness,
        &bounds,
        groups.len(),
        is_spline.into(),
        &sums,
    )?;
    device.download_into(&sums, 0, depths)
}
