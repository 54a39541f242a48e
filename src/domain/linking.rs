//! Links each slab together with its buffer, and counts its groups.

use std::hint::select_unpredictable;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::Parcel;
use super::buffers::Guest;
use crate::backend::cpu::CpuBackend;
use crate::backend::{ALONE, Backend, Cloud, Groups, Labelled};
use crate::ground::algorithms::buckets;
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::memory;
use crate::{Error, Result};

/// A group as one slab sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct GroupKey {
    pub slab: u32,
    pub label: u32,
}

/// A linked particle of another slab, and the group of this one that it belongs to.
#[derive(Clone, Copy, Debug)]
pub struct Tie {
    pub slab: u32,
    pub particle: u32,
    pub label: u32,
}

/// The groups of one slab's own particles.
#[derive(Debug)]
pub struct SlabGroups {
    /// For each linked particle: its group, or [`ALONE`].
    pub labels: Vec<u32>,
    /// Whether those are still as the backend gave them.
    pub as_linked: bool,
    /// The group of each attached particle.
    pub attached: Vec<u32>,
    /// Own particles in each group, linked and attached.
    pub sizes: Vec<u32>,
    pub ties: Vec<Tie>,
}

impl SlabGroups {
    /// A linked particle's group, which is made for it if it was alone.
    #[inline]
    pub fn group_of(&mut self, particle: u32) -> u32 {
        let label = &mut self.labels[particle as usize];
        if *label == ALONE {
            (*label, self.as_linked) = (self.sizes.len() as u32, false);
            self.sizes.push(1);
        }
        *label
    }

    /// Replaces each of `hosts`, a linked particle or [`ALONE`], with its [`Self::group_of`], which grows by one.
    pub fn adopt(&mut self, hosts: &mut [u32]) {
        const CHUNK: usize = 1 << 14;
        const WANTED: u32 = ALONE - 1;
        let labels = memory::as_atomic(&mut self.labels);
        hosts.par_chunks(CHUNK).for_each(|hosts| {
            for label in hosts.iter().filter_map(|&host| labels.get(host as usize)) {
                label.store(label.load(Relaxed).min(WANTED), Relaxed);
            }
        });
        let wanted = |labels: &[u32]| labels.iter().filter(|&&label| label == WANTED).count();
        let firsts = buckets::starts(self.labels.par_chunks(CHUNK).map(wanted).collect::<Vec<_>>().into_iter());
        let (old, new) = (self.sizes.len(), firsts[firsts.len() - 1]);
        self.labels.par_chunks_mut(CHUNK).zip(firsts).for_each(|(labels, first)| {
            let mut next = (old + first) as u32;
            for label in labels {
                let is_new = *label == WANTED;
                *label = select_unpredictable(is_new, next, *label);
                next += u32::from(is_new);
            }
        });
        self.as_linked &= new == 0;

        hosts.par_chunks_mut(CHUNK).for_each(|hosts| {
            hosts.iter_mut().for_each(|host| *host = self.labels.get(*host as usize).copied().unwrap_or(ALONE));
        });
        let mut sizes = buckets::count(hosts, old + new + 1, |&label| (label as usize).min(old + new));
        sizes.pop();
        let each = sizes.par_iter_mut().enumerate().with_min_len(CHUNK);
        each.for_each(|(group, size)| *size += self.sizes.get(group).copied().unwrap_or(1));
        self.sizes = sizes;
    }
}

pub fn link_slabs(
    backend: &mut dyn Backend,
    slabs: Vec<Parcel>,
    buffers: Vec<Vec<Guest>>,
    linking: Linking,
) -> Result<(Vec<Cloud>, Vec<SlabGroups>)> {
    slabs.into_iter().zip(buffers).map(|(slab, buffer)| link_slab(backend, slab, &buffer, linking)).collect()
}

fn link_slab(
    backend: &mut dyn Backend,
    mut slab: Parcel,
    buffer: &[Guest],
    linking: Linking,
) -> Result<(Cloud, SlabGroups)> {
    let own = slab.positions.len();
    memory::append(&mut slab.positions, &buffer.iter().map(|guest| guest.position).collect::<Vec<_>>());
    let fits = slab.positions.len() <= backend.capacity();
    let Groups { mut labels, bound } =
        if fits { backend.link(&slab.positions, linking)? } else { link_oversized(&slab.positions, linking)? };
    slab.positions.truncate(own);
    let cloud = slab.into_cloud();
    if fits {
        backend.adopt_linked(&cloud);
    }

    let guest_labels = labels.split_off(own);
    let sizes = backend.count_groups(&Labelled { cloud: &cloud, labels: &mut labels, as_linked: true }, bound)?;
    let joins_in = |&(_, label): &(&Guest, u32)| label != ALONE && sizes[label as usize] > 0;
    let tie = |(guest, label): (&Guest, u32)| Tie { slab: guest.home_slab, particle: guest.home_index, label };
    let ties = buffer.iter().zip(guest_labels).filter(joins_in).map(tie).collect();
    Ok((cloud, SlabGroups { labels, as_linked: true, attached: Vec::new(), sizes, ties }))
}

/// For a slab that cannot be cut any thinner, because one linking length along x holds more than the device does.
fn link_oversized(positions: &[Position], linking: Linking) -> Result<Groups> {
    let mut cpu = CpuBackend::new();
    if positions.len() > cpu.capacity() {
        return Err(Error::new(
            format!("{} particles lie in one slab that cannot be cut thinner", positions.len()),
            "use a shorter linking length, or check the box size",
        ));
    }
    log::warn!("a slab of {} particles cannot be cut to fit the GPU, so the CPU links it", positions.len());
    cpu.link(positions, linking)
}
