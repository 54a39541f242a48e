//! Each set's profile.

use super::driver::Device;
use super::kernels::Blocks;
use super::sets::{Batch, Part, parts};
use super::vetting::vet;
use crate::Result;
use crate::backend::cpu::CpuBackend;
use crate::backend::sizes::{BLOCK, RING};
use crate::backend::{Backend, Frame, Profile, Sets, Yardstick};

pub fn profiles(device: &Device, sets: Sets<'_>, frames: &[Frame], yardstick: Yardstick) -> Result<Vec<Profile>> {
    let mut profiles = vec![Profile::default(); sets.len()];
    for part in parts(device, sets, None) {
        match part {
            Part::Batch(range) => {
                let batch = Batch::upload(device, sets.only(range.clone()))?;
                of_batch(&batch, &frames[range.clone()], yardstick, &mut profiles[range])?;
            }
            Part::Oversized(set) => {
                profiles[set] = CpuBackend::new().profiles(sets.only(set..set + 1), &frames[set..=set], yardstick)?[0];
            }
        }
    }
    // The catalogue's lists are cut by these counts.
    let counts_all = |(profile, size): (&Profile, usize)| {
        let counts = profile.totals.members_by_type;
        counts.iter().all(|&count| count == f64::from(count as u32)) && counts.iter().sum::<f64>() == size as f64
    };
    vet(profiles.iter().zip(sets.sizes()).all(counts_all), "a count of other members than it was given")?;
    Ok(profiles)
}

fn of_batch(batch: &Batch<'_>, frames: &[Frame], yardstick: Yardstick, found: &mut [Profile]) -> Result<()> {
    let (device, members, slots) = (batch.device, batch.members(), batch.slots(RING));
    let (frames, rings, profiles) = (&device.upload(frames)?, &device.allocate(slots)?, &device.zeros(found.len())?);
    device.sum_rings(Blocks::one_thread_each(slots), members, frames, yardstick, rings)?;
    device.add_up_rings(Blocks::one_warp_each(found.len()), members.batch, rings, profiles)?;
    device.read_rings(
        Blocks([slots.div_ceil(BLOCK), Profile::ALL + 1]),
        members,
        frames,
        yardstick,
        rings,
        profiles,
    )?;
    device.sum_spheres(Blocks::one_thread_each(found.len()), members, frames, yardstick, rings, profiles)?;
    device.download_into(profiles, 0, found)
}
