//! Links each slab together with its buffer, and counts its groups.

use bytemuck::{Pod, Zeroable};

use super::Parcel;
use super::buffers::Guest;
use crate::backend::cpu::CpuBackend;
use crate::backend::{ALONE, Backend, Cloud, Groups, Labelled};
use crate::ground::space::lattice::{Linking, Position};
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
    slab.positions.reserve_exact(buffer.len());
    slab.positions.extend(buffer.iter().map(|guest| guest.position));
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
