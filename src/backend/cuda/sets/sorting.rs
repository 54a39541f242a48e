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
        batch.download_members(&batch.by_keys(&batch.device.upload(&keys[sets.places(range)])?)?, sorted)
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
