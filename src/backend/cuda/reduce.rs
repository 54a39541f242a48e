//! Sums the moments of halos, in batches that fit the device.

use std::ops::Range;

use rayon::prelude::*;

use super::driver::Device;
use super::kernels::Blocks;
use super::resident::VELOCITIES;
use super::vetting::vet;
use crate::Result;
use crate::backend::sizes::{BLOCK, MEMBER_TILE, WARP};
use crate::backend::{Moments, Reduction};
use crate::ground::records::particles::Masses;

/// A position, a velocity, and a mass.
const MEMBER_BYTES: usize = 28;
/// The sums, an anchor, and a start.
const HALO_BYTES: usize = size_of::<Moments>() + 16;
/// Keeps a batch's member numbers well within 32 bits.
const LARGEST_BATCH_BYTES: usize = 28 << 31;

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

pub fn reduce(device: &Device, reduction: Reduction<'_>) -> Result<Vec<Moments>> {
    let mut totals: Vec<Moments> = Vec::new();
    for batch in batches(reduction.starts, device.budget() - device.budget() / 16) {
        let sums = sum_batch(device, reduction, &batch)?;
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
    Reduction { bodies, starts, anchors, scales }: Reduction<'_>,
    batch: &Batch,
) -> Result<Vec<Moments>> {
    let (members, halo_count, cloud) = (batch.members.clone(), batch.halos.len(), &bodies.cloud);
    let (positions, velocities, masses) = if members.len() == cloud.len() {
        (device.positions(cloud)?, device.column(cloud, VELOCITIES, &bodies.velocities)?, device.masses(cloud)?.each)
    } else {
        let masses = match cloud.masses() {
            Masses::Each(masses) => Some(device.upload(&masses[members.clone()])?.into()),
            Masses::Equal(_) => None,
        };
        let positions = device.upload(&cloud.positions()[members.clone()])?;
        (positions.into(), device.upload(&bodies.velocities[members.clone()])?.into(), masses)
    };
    let start =
        |halo: usize| (starts[batch.halos.start + halo].clamp(members.start, members.end) - members.start) as u32;
    let starts = device.gather(halo_count + 1, start)?;
    let (anchors, totals) = (device.upload(&anchors[batch.halos.clone()])?, device.zeros(halo_count)?);
    let (blocks, scales) = (Blocks::tiling(members.len(), BLOCK / WARP * MEMBER_TILE), [scales.velocity, scales.mass]);
    device.sum_moments(
        blocks,
        &positions,
        &velocities,
        masses.as_deref(),
        scales,
        &starts,
        &anchors,
        halo_count,
        &totals,
    )?;
    let totals: Vec<Moments> = device.download(&totals, 0..halo_count)?;
    let is_sound = |(halo, sums)| are_possible(sums, start(halo + 1) - start(halo));
    vet(totals.par_iter().enumerate().with_min_len(1 << 10).all(is_sound), "impossible moments").map(|()| totals)
}

/// Weights, offsets and velocities have 32 bits each, and no weight is 0.
fn are_possible(sums: &Moments, members: u32) -> bool {
    let are_within =
        |sums: &[i128], bits: u32, weight: i128| sums.iter().all(|sum| sum.unsigned_abs() >> bits <= weight as u128);
    let Moments { weight, x, v, xx, vv, xv } = sums;
    (i128::from(members)..=i128::from(members) << 32).contains(weight)
        && [x, v].into_iter().all(|first| are_within(first, 31, *weight))
        && [&xx[..], vv, xv].into_iter().all(|second| are_within(second, 63, *weight))
}

#[test]
fn a_halo_larger_than_a_batch_is_split() {
    let split = batches(&[0, 5, 60, 62], 2 * HALO_BYTES + 20 * MEMBER_BYTES);
    let expected = [(0..20, 0..2), (20..51, 1..2), (51..62, 1..3)];
    assert_eq!(split, expected.map(|(members, halos)| Batch { members, halos }));
}
