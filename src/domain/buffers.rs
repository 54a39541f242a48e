//! Copies of the particles that lie within a linking length above each slab.
//!
//! One side is enough: of two linked particles in different slabs, one is above the other's upper edge.

use bytemuck::{Pod, Zeroable};

use super::{Layout, Parcel, strip};
use crate::comm::World;
use crate::ground::space::lattice::{Linking, Position};

/// A particle in another slab's buffer.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Guest {
    pub position: Position,
    pub home_slab: u32,
    /// Its index in its home slab.
    pub home_index: u32,
    host_slab: u32,
}

/// The buffer of each own slab. It draws on as many slabs as the linking length spans.
pub fn exchange_buffers(world: &World, layout: &Layout, slabs: &[Parcel], linking: Linking) -> Vec<Vec<Guest>> {
    let mut buffers = vec![Vec::new(); slabs.len()];
    if layout.slabs() == 1 {
        return buffers;
    }
    let reach = linking.reach();
    let guests = layout.own().zip(slabs).flat_map(|(home, slab)| {
        let (span, positions) = (layout.span(home), &slab.positions);
        let travellers = strip::outside(span.start + u64::from(reach)..span.end, positions);
        travellers.into_iter().flat_map(move |index| {
            let position = positions[index as usize];
            layout.slabs_below(home, position[0], reach).map(move |host| Guest {
                position,
                home_slab: home as u32,
                home_index: index,
                host_slab: host as u32,
            })
        })
    });
    for guest in world.deliver(guests.map(|guest| (layout.rank_of(guest.host_slab), guest))) {
        buffers[layout.place_of(guest.host_slab)].push(guest);
    }
    buffers
}
