//! Smoothing lengths and smoothed masses, for as many targets at a time as fit the device.

use std::ops::Range;

use bytemuck::Zeroable;

use super::tree::Tree;
use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::merge_sort::Tiling;
use crate::backend::cuda::resident::Resident;
use crate::backend::cuda::sets::Curve;
use crate::backend::cuda::structures::{self, Batch, Bodies, Members, Record};
use crate::backend::cuda::vetting::{all, vet};
use crate::backend::sizes::{SHORTLIST_SHARE, SMALLEST_TEAM, WARP};
use crate::backend::{Cloud, Frame, Runs, Smoothed};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// A position 12, two records 32, a length 4 and a sum 8, and 32 in case it is a run by itself.
const TARGET_BYTES: usize = 88;

/// Some consecutive targets on the device, with each run in Hilbert order. A run may be cut anywhere.
struct Piece {
    targets: structures::Targets,
    _arrays: (Resident<Position>, Buffer<u32>, Buffer<Record>),
}

/// The places of each piece among the targets. The tree and its masses take about a third of the memory.
fn pieces(device: &Device, targets: Runs<'_>) -> impl Iterator<Item = Range<usize>> {
    let (len, piece) = (targets.particles().len(), device.budget() / 2 / TARGET_BYTES);
    (0..len).step_by(piece).map(move |first| first..len.min(first + piece))
}

impl Piece {
    fn upload(device: &Device, Runs { cloud, starts }: Runs<'_>, places: Range<usize>) -> Result<Self> {
        // This frees the last piece.
        device.finish()?;
        let rows = starts[0] + places.start..starts[0] + places.end;
        let inside =
            starts.partition_point(|&start| start <= rows.start)..starts.partition_point(|&start| start < rows.end);
        let mut starts = [&[rows.start], &starts[inside], &[rows.end]].concat();
        starts.dedup();
        let (positions, skipped) = match size_of_val(cloud.positions()) <= device.budget() / 8 {
            true => (device.positions(cloud)?, rows.start),
            false => (device.upload(&cloud.positions()[rows.clone()])?.into(), 0),
        };
        let first_position = positions.address() + (skipped * size_of::<Position>()) as u64;

        let (count, bounds) = (starts.len() - 1, device.gather(starts.len(), |run| (starts[run] - rows.start) as u32)?);
        let runs = Batch { starts: *bounds.address(), members: 0, sets: count as u32, count: rows.len() as u32 };
        let frame = |run: usize| Frame { anchor: cloud.positions()[starts[run]], ..Frame::default() };
        let (frames, tiling) = (&device.gather(count, frame)?, &Tiling::new(device, &starts)?);
        let order = Members { batch: runs, bodies: Bodies { positions: first_position, ..Bodies::zeroed() } };
        let [sorted, _] = Curve { order, tiling, frames, coarse_limit: 0 }.sort(device)?;
        let targets = structures::Targets { runs, positions: first_position, order: *sorted.address() };
        Ok(Self { targets, _arrays: (positions, bounds, sorted) })
    }

    /// A warp for each packet, when each target takes `team` lanes.
    fn packets(&self, team: usize) -> Blocks {
        Blocks::one_warp_each(self.targets.runs.count as usize / (WARP / team) + self.targets.runs.sets as usize)
    }

    fn sum_masses(&self, device: &Device, cloud: &Cloud, scale: f32, lengths: &Buffer<f32>) -> Result<Buffer<u64>> {
        let (tree, masses, sums) = (Tree::of(device, cloud)?, device.masses(cloud)?, device.allocate(lengths.len())?);
        let packets = self.packets(SMALLEST_TEAM);
        device.smooth_masses(packets, tree.argument(), masses.argument(), scale, self.targets, lengths, &sums)?;
        device.copy_twins(Blocks::one_thread_each(lengths.len()), self.targets, lengths, &sums)?;
        Ok(sums)
    }
}

/// The fewest lanes whose shortlist seldom fills: it has room for half as many again as it must keep, and a leaf.
fn team_for(count: usize) -> usize {
    (3 * (count + 1) / 2 + WARP).div_ceil(SHORTLIST_SHARE).next_power_of_two().max(SMALLEST_TEAM)
}

pub fn smooth(device: &Device, cloud: &Cloud, targets: Runs<'_>, count: usize, scale: f32) -> Result<Smoothed> {
    let (len, team) = (targets.particles().len(), team_for(count));
    if cloud.len() <= count {
        let lengths = vec![f32::INFINITY; len];
        return Ok(Smoothed { sums: smoothed_masses(device, cloud, targets, &lengths, scale)?, lengths });
    }
    let mut found = Smoothed { lengths: memory::untouched(len), sums: memory::untouched(len) };
    for places in pieces(device, targets) {
        let (tree, piece) = (Tree::of(device, cloud)?, Piece::upload(device, targets, places.clone())?);
        let lengths = device.allocate(places.len())?;
        let find_lengths = |weight, sums| {
            device.find_lengths(
                piece.packets(team),
                tree.argument(),
                piece.targets,
                count,
                team,
                weight,
                &lengths,
                sums,
            )
        };
        let sums;
        if let Masses::Equal(mass) = *cloud.masses() {
            sums = device.allocate(places.len())?;
            find_lengths(mass as f32 * scale, Some(&sums))?;
        } else {
            find_lengths(0.0, None)?;
            sums = piece.sum_masses(device, cloud, scale, &lengths)?;
        }
        device.download_into(&lengths, 0, &mut found.lengths[places.clone()])?;
        device.download_into(&sums, 0, &mut found.sums[places])?;
    }
    vet(all(&found.lengths, |length| (0.0..=u32::MAX as f32).contains(&length)), "a length beyond the box")?;
    vetted(cloud, &found.sums).map(|()| found)
}

pub fn smoothed_masses(
    device: &Device,
    cloud: &Cloud,
    targets: Runs<'_>,
    lengths: &[f32],
    scale: f32,
) -> Result<Vec<u64>> {
    let mut found = memory::untouched(lengths.len());
    for places in pieces(device, targets).filter(|_| cloud.len() > 0) {
        // Building the tree needs the memory that the piece will take.
        let (_tree, piece) = (Tree::of(device, cloud)?, Piece::upload(device, targets, places.clone())?);
        let sums = piece.sum_masses(device, cloud, scale, &device.upload(&lengths[places.clone()])?)?;
        device.download_into(&sums, 0, &mut found[places])?;
    }
    vetted(cloud, &found).map(|()| found)
}

fn vetted(cloud: &Cloud, sums: &[u64]) -> Result<()> {
    vet(all(sums, |sum| sum >> 31 <= cloud.len() as u64), "a smoothed mass above that of all the particles")
}
