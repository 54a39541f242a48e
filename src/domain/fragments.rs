//! The part of each halo that lies in one slab.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::{Crossings, GroupKey, Layout, SlabGroups};
use crate::backend::{ALONE, Bodies};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::map_parts;
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::space::lattice::Position;

/// The member about which a halo's moments are taken: that with the smallest ID, then position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Anchor {
    pub id: u64,
    pub position: Position,
    padding: u32,
}

/// One slab's parts of the halos that have at least `np_min` members over all slabs.
#[derive(Debug)]
pub struct Fragments {
    /// Where each fragment's members start among the slab's, and where the last end.
    pub starts: Vec<usize>,
    /// The size of each fragment's whole halo.
    pub halo_sizes: Vec<u64>,
    /// Whether each fragment is the one that stands for its halo.
    pub leads: Vec<bool>,
    /// The fragments that continue elsewhere, in order, each with its halo's name.
    crossing: Vec<(usize, GroupKey)>,
}

impl Fragments {
    pub fn len(&self) -> usize {
        self.leads.len()
    }

    pub fn members(&self, fragment: usize) -> std::ops::Range<usize> {
        self.starts[fragment]..self.starts[fragment + 1]
    }

    /// Merges one value a fragment over each halo's fragments on all ranks, leaving the total with all of them.
    pub fn total<T: Pod>(slabs: &[Self], crossings: &Crossings<'_>, values: &mut [Vec<T>], merge: impl Fn(&mut T, &T)) {
        let mut parts = Vec::new();
        for (fragments, values) in slabs.iter().zip(values) {
            let (mut rest, mut passed) = (values.iter_mut(), 0);
            for &(fragment, name) in &fragments.crossing {
                parts.extend(rest.nth(fragment - passed).map(|value| (name, value)));
                passed = fragment + 1;
            }
        }
        crossings.total(parts, merge);
    }
}

/// A group's label, the size of its whole halo, and that halo's name if it crosses an edge.
type Kept = (u32, u64, Option<GroupKey>);

/// Applies `np_min`, now that whole halos are known. Each group's size is replaced with its fragment, or [`ALONE`].
pub fn collect_fragments(
    layout: &Layout,
    crossings: &Crossings<'_>,
    groups: &mut [SlabGroups],
    np_min: u64,
) -> Vec<Fragments> {
    let own_size = |key: GroupKey| u64::from(groups[layout.place_of(key.slab)].sizes[key.label as usize]);
    let mut sizes: Vec<u64> = crossings.names().iter().map(|&(key, _)| own_size(key)).collect();
    let names = crossings.names().iter().map(|&(_, name)| name);
    crossings.total(names.zip(&mut sizes).collect(), |total, size| *total += size);

    let mut crossing = crossings.names().iter().zip(sizes).peekable();
    let select = |(slab, groups): (usize, &mut SlabGroups)| {
        // Most groups are too small and cross no edge, and all threads pass over those.
        let is_large = |(_, size): &(usize, &u32)| u64::from(**size) >= np_min;
        let large = groups.sizes.par_iter().enumerate().with_min_len(1 << 14).filter(is_large);
        let mut kept: Vec<Kept> = large.map(|(label, &size)| (label as u32, size.into(), None)).collect();
        let own = kept.len();
        while let Some((&(key, name), size)) = crossing.next_if(|((key, _), _)| key.slab == slab as u32) {
            kept.extend((size >= np_min).then_some((key.label, size, Some(name))));
        }
        if kept.len() > own {
            kept.par_sort_by_key(|&(label, _, name)| (label, name.is_none()));
            kept.dedup_by_key(|&mut (label, ..)| label);
        }

        let each = || kept.par_iter().with_min_len(1 << 12);
        let own_sizes: Vec<u32> = each().map(|&(label, ..)| groups.sizes[label as usize]).collect();
        let leads = |&(label, _, name): &Kept| name.is_none_or(|name| name == GroupKey { slab: slab as u32, label });
        let fragments = Fragments {
            starts: buckets::starts(own_sizes.into_iter().map(|size| size as usize)),
            halo_sizes: each().map(|&(_, size, _)| size).collect(),
            leads: each().map(leads).collect(),
            crossing: each().enumerate().filter_map(|(fragment, &(.., name))| Some((fragment, name?))).collect(),
        };
        groups.sizes.par_chunks_mut(1 << 14).for_each(|entries| entries.fill(ALONE));
        let entries = Scatter::new(&mut groups.sizes);
        each().enumerate().for_each(|(fragment, &(label, ..))| entries.set(label, fragment as u32));
        fragments
    };
    layout.own().zip(groups).map(select).collect()
}

/// The anchor of each fragment's whole halo.
pub fn find_anchors(crossings: &Crossings<'_>, fragments: &[Fragments], bodies: &[Bodies]) -> Vec<Vec<Anchor>> {
    let of_slab = |(fragments, bodies): (&Fragments, &Bodies)| {
        let anchor = |fragment: usize| {
            let (ids, positions) =
                (&bodies.ids[fragments.members(fragment)], &bodies.cloud.positions()[fragments.members(fragment)]);
            let of_part = |first: usize, ids: &[u64]| {
                let mut least = Anchor { id: ids[0], position: positions[first], padding: 0 };
                for (&id, position) in ids.iter().zip(&positions[first..]) {
                    if id <= least.id {
                        least = least.min(Anchor { id, position: *position, padding: 0 });
                    }
                }
                least
            };
            map_parts(ids, of_part, Anchor::min)
        };
        (0..fragments.len()).into_par_iter().map(anchor).collect()
    };
    let mut anchors: Vec<_> = fragments.iter().zip(bodies).map(of_slab).collect();
    Fragments::total(fragments, crossings, &mut anchors, |least, anchor| *least = *anchor.min(least));
    anchors
}
