//! Links each slab together with its buffer.

use super::Parcel;
use super::buffers::Guest;
use crate::backend::cpu::CpuBackend;
use crate::backend::{ALONE, Backend, Groups};
use crate::ground::algorithms::buckets;
use crate::ground::space::lattice::{Linking, Position};
use crate::{Error, Result};

/// A group as one slab sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct GroupKey {
    pub slab: u32,
    pub label: u32,
}

/// The groups of one slab's own particles.
#[derive(Debug)]
pub struct SlabGroups {
    /// For each own particle: its group, or [`ALONE`].
    pub labels: Vec<u32>,
    /// Own particles in each group.
    pub sizes: Vec<u32>,
    /// The buffer's particles that belong to a group with own particles, and that group.
    pub guests: Vec<(Guest, u32)>,
}

impl SlabGroups {
    /// Counts the groups that a backend found in a slab followed by its buffer.
    pub fn new(Groups { mut labels, bound }: Groups, buffer: Vec<Guest>) -> Self {
        let guest_labels = labels.split_off(labels.len() - buffer.len());
        // Counting the lone particles too, under one more label, saves a branch that cannot be predicted.
        let mut sizes = buckets::count(&labels, bound as usize + 1, |&label| label.min(bound) as usize);
        sizes.pop();
        let joins_in = |&(_, label): &(Guest, u32)| label != ALONE && sizes[label as usize] > 0;
        let guests = buffer.into_iter().zip(guest_labels).filter(joins_in).collect();
        Self { labels, sizes, guests }
    }

    /// A particle's group, which is made for it if it was alone.
    pub fn group_of(&mut self, particle: u32) -> u32 {
        let label = &mut self.labels[particle as usize];
        if *label == ALONE {
            *label = self.sizes.len() as u32;
            self.sizes.push(1);
        }
        *label
    }

    /// Adds one more particle, in the group of `host`.
    pub fn add_beside(&mut self, host: u32) {
        let label = self.group_of(host);
        self.labels.push(label);
        self.sizes[label as usize] = self.sizes[label as usize].saturating_add(1);
    }
}

/// The groups of each slab followed by its buffer, and whether `backend` still holds the only slab.
pub fn link_slabs(
    backend: &mut dyn Backend,
    slabs: &mut [Parcel],
    buffers: &[Vec<Guest>],
    linking: Linking,
) -> Result<(Vec<Groups>, bool)> {
    let capacity = backend.capacity();
    let resident = slabs.len() == 1 && slabs[0].particles.len() + buffers[0].len() <= capacity;
    let link_one = |(slab, buffer): (&mut Parcel, &Vec<Guest>)| {
        let positions = &mut slab.particles.positions;
        let own = positions.len();
        positions.reserve_exact(buffer.len());
        positions.extend(buffer.iter().map(|guest| guest.position));
        let groups = if positions.len() <= capacity {
            backend.link(positions, linking)
        } else {
            link_oversized(positions, linking)
        };
        positions.truncate(own);
        groups
    };
    Ok((slabs.iter_mut().zip(buffers).map(link_one).collect::<Result<_>>()?, resident))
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
