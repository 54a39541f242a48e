//! Brings each halo's members to the rank that holds its row.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::{Fragments, Parcel, Ranking, SortKey};
use crate::comm::World;
use crate::ground::system::memory;
use crate::halo::Body;

/// The members of the halos that this rank holds.
pub struct MemberLists {
    bodies: Vec<Body>,
    /// Each fragment's halo and its place in `bodies`, sorted by halo.
    fragments: Vec<(SortKey, Range<usize>)>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Consignment {
    halo: SortKey,
    members: u64,
}

impl MemberLists {
    /// `keys` has each fragment's halo. Only the positions and masses of `slabs` are kept.
    pub fn gather(
        world: &World,
        ranking: &Ranking,
        slabs: &mut [Parcel],
        fragments: &[Fragments],
        keys: &[Vec<SortKey>],
    ) -> Self {
        let mut shipments = vec![Vec::new(); world.size()];
        for ((slab, fragments), keys) in slabs.iter().zip(fragments).zip(keys) {
            for (fragment, &key) in keys.iter().enumerate() {
                shipments[ranking.holder(key)].push((key, slab, fragments.members.get(fragment)));
            }
        }
        let consignments = world.deliver(shipments.iter().enumerate().flat_map(|(rank, shipment)| {
            shipment.iter().map(move |&(halo, _, members)| (rank, Consignment { halo, members: members.len() as u64 }))
        }));
        let packed = shipments.iter().map(|shipment| pack(shipment)).collect();
        for slab in slabs {
            (slab.particles.velocities, slab.particles.ids, slab.sources) = Default::default();
        }
        let bodies = world.all_to_all(packed);

        let mut end = 0;
        let place = |consignment: Consignment| {
            let start = end;
            end += consignment.members as usize;
            (consignment.halo, start..end)
        };
        let mut fragments: Vec<_> = consignments.into_iter().map(place).collect();
        fragments.par_sort_unstable_by_key(|&(halo, _)| halo);
        Self { bodies, fragments }
    }

    pub fn len(&self) -> usize {
        self.bodies.len()
    }

    /// One halo's members, in no particular order.
    pub fn of(&self, halo: SortKey) -> Vec<Body> {
        let first = self.fragments.partition_point(|(other, _)| *other < halo);
        let own = self.fragments[first..].iter().take_while(|(other, _)| *other == halo);
        own.map(|(_, place)| &self.bodies[place.clone()]).collect::<Vec<_>>().concat()
    }
}

fn pack(shipment: &[(SortKey, &Parcel, &[u32])]) -> Vec<Body> {
    let mut bodies = memory::zeroed(shipment.iter().map(|(_, _, members)| members.len()).sum());
    let places = memory::split(&mut bodies, shipment.iter().map(|(_, _, members)| members.len()));
    places.into_par_iter().zip(shipment).for_each(|(place, (_, slab, members))| {
        place.par_iter_mut().zip(*members).with_min_len(1 << 12).for_each(|(body, &i)| *body = slab.body(i as usize));
    });
    bodies
}
