//! The part of each halo that lies in one slab.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::{Crossings, GroupKey, Layout, Parcel, SlabGroups};
use crate::backend::ALONE;
use crate::ground::algorithms::buckets::Buckets;
use crate::ground::records::particles::Particles;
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
    /// The particles of each fragment.
    pub members: Buckets,
    /// The size of each fragment's whole halo.
    pub halo_sizes: Vec<u64>,
    /// The anchor of each fragment's whole halo.
    pub anchors: Vec<Anchor>,
    /// Whether each fragment is the one that stands for its halo.
    pub leads: Vec<bool>,
    /// The fragments that continue elsewhere, in order, each with its halo's name.
    crossing: Vec<(usize, GroupKey)>,
}

impl Fragments {
    /// Merges one value a fragment over each halo's fragments on all ranks, leaving the total with all of them.
    pub fn total<T: Pod>(slabs: &[Self], crossings: &Crossings<'_>, values: &mut [Vec<T>], merge: impl Fn(&mut T, &T)) {
        let mut parts = Vec::new();
        for (fragments, values) in slabs.iter().zip(values) {
            let mut crossing = fragments.crossing.iter().peekable();
            for (fragment, value) in values.iter_mut().enumerate() {
                parts.extend(crossing.next_if(|next| next.0 == fragment).map(|&(_, name)| (name, value)));
            }
        }
        crossings.total(parts, merge);
    }
}

/// Applies `np_min`, now that whole halos are known, and lists the members of those that remain.
pub fn collect_fragments(
    layout: &Layout,
    crossings: &Crossings<'_>,
    slabs: &[Parcel],
    groups: Vec<SlabGroups>,
    np_min: u64,
) -> Vec<Fragments> {
    let own_size = |key: GroupKey| u64::from(groups[layout.place_of(key.slab)].sizes[key.label as usize]);
    let mut sizes: Vec<u64> = crossings.names().iter().map(|&(key, _)| own_size(key)).collect();
    let names = crossings.names().iter().map(|&(_, name)| name);
    crossings.total(names.zip(&mut sizes).collect(), |total, size| *total += size);

    let mut crossing = crossings.names().iter().zip(sizes).peekable();
    let select = |(slab, groups): (usize, SlabGroups)| {
        let (mut halo_sizes, mut leads, mut continued) = (Vec::new(), Vec::new(), Vec::new());
        let mut fragment_of = groups.sizes;
        for (label, entry) in fragment_of.iter_mut().enumerate() {
            let key = GroupKey { slab: slab as u32, label: label as u32 };
            let whole = crossing.next_if(|((next, _), _)| *next == key);
            let size = whole.map_or(u64::from(*entry), |(_, size)| size);
            *entry = if size >= np_min { halo_sizes.len() as u32 } else { ALONE };
            if size >= np_min {
                continued.extend(whole.map(|(&(_, name), _)| (halo_sizes.len(), name)));
                leads.push(whole.is_none_or(|(&(_, name), _)| name == key));
                halo_sizes.push(size);
            }
        }
        let members = list_members(groups.labels, fragment_of, halo_sizes.len());
        Fragments { members, halo_sizes, anchors: Vec::new(), leads, crossing: continued }
    };
    let mut fragments: Vec<Fragments> = layout.own().zip(groups).map(select).collect();

    let mut anchors: Vec<_> = slabs.iter().zip(&fragments).map(|(s, f)| anchors(&s.particles, &f.members)).collect();
    Fragments::total(&fragments, crossings, &mut anchors, |least, anchor| *least = *anchor.min(least));
    fragments.iter_mut().zip(anchors).for_each(|(fragments, anchors)| fragments.anchors = anchors);
    fragments
}

fn list_members(mut labels: Vec<u32>, mut fragment_of: Vec<u32>, fragments: usize) -> Buckets {
    let lone = fragment_of.len();
    fragment_of.push(ALONE);
    labels.par_chunks_mut(1 << 14).for_each(|labels| {
        labels.iter_mut().for_each(|label| *label = fragment_of[(*label as usize).min(lone)]);
    });
    drop(fragment_of);
    Buckets::new(&labels, fragments, |&fragment| (fragment != ALONE).then_some(fragment as usize))
}

fn anchors(particles: &Particles, members: &Buckets) -> Vec<Anchor> {
    let anchor = |fragment: usize| {
        let members = members.get(fragment).iter().map(|&member| member as usize);
        let id = members.clone().map(|member| particles.ids[member]).min();
        let position = members.filter(|&m| Some(particles.ids[m]) == id).map(|m| particles.positions[m]).min();
        let (id, position) = id.zip(position).expect("a fragment has a member");
        Anchor { id, position, padding: 0 }
    };
    (0..members.len()).into_par_iter().map(anchor).collect()
}
