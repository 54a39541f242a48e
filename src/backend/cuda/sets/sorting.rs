//! Sorts each set's members. A sort cannot be done in pieces, so the CPU takes a set that does not fit the device.

use super::batch::Batch;
use super::parts::for_each_member;
use crate::Result;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::driver::Device;
use crate::backend::{Backend, Sets};
use crate::ground::space::lattice::Position;

pub fn sort(device: &mut Device, sets: Sets<'_>, keys: &[u32]) -> Result<Vec<u32>> {
    let of_batch = |batch: &Batch<'_>, range, sorted: &mut [u32]| {
        let (device, records) = (batch.device, batch.room_for_records()?);
        let keys = device.upload(&keys[sets.places(range)])?;
        device.key_given(batch.thread_a_member(), batch.argument(), Some(&keys), &records[0])?;
        batch.tiling()?.sort(device, batch.members(), &records)?;
        batch.download_members(&records[0], sorted)
    };
    for_each_member(device, sets, None, of_batch, |_, set| {
        CpuBackend::new().sort(sets.only(set.clone()), &keys[sets.places(set)])
    })
}

pub fn sort_by_distance(device: &mut Device, sets: Sets<'_>, centres: &[Position]) -> Result<Vec<u32>> {
    let of_batch = |batch: &Batch<'_>, range, sorted: &mut [u32]| {
        batch.download_members(&batch.by_distance(&centres[range])?, sorted)
    };
    for_each_member(device, sets, None, of_batch, |_, set| {
        CpuBackend::new().sort_by_distance(sets.only(set.clone()), &centres[set])
    })
}
