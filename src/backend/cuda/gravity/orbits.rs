//! The peak of each set's rotation curve.

use crate::Result;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::driver::Device;
use crate::backend::cuda::sets::{Batch, Part, parts};
use crate::backend::{Backend, Orbit, Scales, Sets};
use crate::ground::space::lattice::Position;

pub fn peak_orbits(
    device: &Device,
    sets: Sets<'_>,
    centres: &[Position],
    scales: Scales,
    softening: f32,
) -> Result<Vec<Orbit>> {
    let mut peaks = Vec::with_capacity(sets.len());
    for part in parts(device, sets, None) {
        peaks.extend(match part {
            Part::Batch(range) => {
                of_batch(&Batch::upload(device, sets.only(range.clone()))?, &centres[range], scales, softening)?
            }
            // It is one sort of the whole set, which cannot be done in pieces.
            Part::Oversized(set) => {
                CpuBackend::new().peak_orbits(sets.only(set..set + 1), &centres[set..=set], scales, softening)?
            }
        });
    }
    Ok(peaks)
}

fn of_batch(batch: &Batch<'_>, centres: &[Position], scales: Scales, softening: f32) -> Result<Vec<Orbit>> {
    let (device, members, sets, count) = (batch.device, batch.thread_a_member(), batch.argument(), batch.len());
    let records = batch.by_distance(centres)?;
    let weigh = || {
        let (sums, wraps) = (device.counters(count)?, device.counters(count)?);
        device.weigh_members(members, sets, batch.bodies(), scales.mass, &records, &sums)?;
        device.scan(&sums)?;
        device.mark_wraps(members, count, &sums, &wraps)?;
        device.scan(&wraps).map(|()| (sums, wraps))
    };
    let (sums, wraps) = (!batch.has_equal_masses()).then(weigh).transpose()?.unzip();
    let peaks = device.zeros(batch.sets.len())?;
    device.find_peaks(members, sets, &records, sums.as_ref(), wraps.as_ref(), softening, &peaks)?;
    device.download(&peaks, 0..batch.sets.len())
}
