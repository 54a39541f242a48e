//! Sums the moments of halos, in batches that fit the device.

use std::ops::Range;

use super::driver::{Buffer, Device};
use super::kernels::Blocks;
use super::sizes::{BLOCK, MEMBER_TILE, WARP};
use crate::Result;
use crate::backend::{Moments, Reduction};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;

/// A position or an index, a velocity, and a mass.
const MEMBER_BYTES: usize = 28;
/// The sums, an anchor, and a start.
const HALO_BYTES: usize = size_of::<Moments>() + 16;
/// Keeps a batch's member numbers well within 32 bits.
const LARGEST_BATCH_BYTES: usize = 1 << 31;

/// A stretch of the member list, and the halos that have members in it.
#[derive(Debug, PartialEq)]
struct Batch {
    members: Range<usize>,
    halos: Range<usize>,
}

/// Each batch takes at most `bytes`, but at least one member. A halo may be split among several.
fn batches(starts: &[usize], bytes: usize) -> Vec<Batch> {
    let mut batches: Vec<Batch> = Vec::new();
    let mut room = 0;
    for (halo, bounds) in starts.windows(2).enumerate() {
        let mut next = bounds[0];
        while next < bounds[1] {
            if room < HALO_BYTES + MEMBER_BYTES {
                batches.push(Batch { members: next..next, halos: halo..halo });
                room = bytes.clamp(HALO_BYTES + MEMBER_BYTES, LARGEST_BATCH_BYTES);
            }
            let taken = (bounds[1] - next).min((room - HALO_BYTES) / MEMBER_BYTES);
            room -= HALO_BYTES + taken * MEMBER_BYTES;
            next += taken;
            let batch = batches.last_mut().expect("a batch has been started");
            (batch.members.end, batch.halos.end) = (next, halo + 1);
        }
    }
    batches
}

/// `resident` has the particles' positions, if they are on the device. It may use `bytes` more of its memory.
pub fn reduce(
    device: &Device,
    reduction: Reduction<'_>,
    resident: Option<&Buffer<Position>>,
    bytes: usize,
) -> Result<Vec<Moments>> {
    let mut totals: Vec<Moments> = Vec::new();
    for batch in batches(reduction.starts, bytes) {
        let sums = sum_batch(device, reduction, resident, &batch)?;
        device.finish()?;
        let continued = totals.len() - batch.halos.start;
        totals[batch.halos.start..].iter_mut().zip(&sums).for_each(|(total, rest)| total.merge(rest));
        totals.reserve_exact(reduction.anchors.len() - totals.len());
        totals.extend_from_slice(&sums[continued..]);
    }
    Ok(totals)
}

fn sum_batch(
    device: &Device,
    Reduction { particles, starts, members, anchors, scales, .. }: Reduction<'_>,
    resident: Option<&Buffer<Position>>,
    batch: &Batch,
) -> Result<Vec<Moments>> {
    let (Range { start: first, end }, halo_count) = (batch.members.clone(), batch.halos.len());
    let members = &members[first..end];
    let particle = |member: usize| members[member] as usize;

    let gathered;
    let (positions, indices) = match resident {
        Some(positions) => (positions, Some(device.upload(members)?)),
        None => {
            gathered = device.gather(members.len(), |member| particles.positions[particle(member)])?;
            (&gathered, None)
        }
    };
    let velocities = device.gather(members.len(), |member| particles.velocities[particle(member)])?;
    let masses = match &particles.masses {
        Masses::Each(masses) => Some(device.gather(members.len(), |member| masses[particle(member)])?),
        Masses::Equal(_) => None,
    };
    let starts =
        device.gather(halo_count + 1, |halo| (starts[batch.halos.start + halo].clamp(first, end) - first) as u32)?;
    let (anchors, totals) = (device.upload(&anchors[batch.halos.clone()])?, device.zeros(halo_count)?);

    let (blocks, scales) = (Blocks::tiling(members.len(), BLOCK / WARP * MEMBER_TILE), [scales.velocity, scales.mass]);
    let (indices, masses) = (indices.as_ref(), masses.as_ref());
    device.sum_moments(
        blocks,
        positions,
        indices,
        &velocities,
        masses,
        scales,
        &starts,
        &anchors,
        halo_count,
        &totals,
    )?;
    device.download(&totals, 0..halo_count)
}

#[test]
fn a_halo_larger_than_a_batch_is_split() {
    let split = batches(&[0, 5, 60, 62], 2 * HALO_BYTES + 20 * MEMBER_BYTES);
    let expected = [(0..20, 0..2), (20..51, 1..2), (51..62, 1..3)];
    assert_eq!(split, expected.map(|(members, halos)| Batch { members, halos }));
}
