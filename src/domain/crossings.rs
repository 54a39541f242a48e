//! Duplicate resolution: which groups of different slabs are one halo.
//!
//! A buffer particle has a group in its home slab and another in its host's. Those pairs are the edges of a graph that
//! is spread over the ranks, and each of its connected components is a halo, named by its smallest group.

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::{GroupKey, Layout, SlabGroups};
use crate::comm::{Operation, World};
use crate::ground::algorithms::disjoint_sets::DisjointSets;

/// This rank's groups that continue in another slab.
pub struct Crossings<'a> {
    world: &'a World,
    layout: Layout,
    /// Each such group and its halo's name, sorted.
    names: Vec<(GroupKey, GroupKey)>,
}

/// A message about group `to`, for the rank that owns it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Note {
    to: GroupKey,
    other: GroupKey,
}

impl<'a> Crossings<'a> {
    pub fn resolve(world: &'a World, layout: &Layout, groups: &mut [SlabGroups]) -> Self {
        let send = |notes: Vec<Note>| world.deliver(notes.into_iter().map(|note| (layout.rank_of(note.to.slab), note)));

        // 1. Hosts tell each guest's home which group it joined. Here `to.label` is still the particle's index.
        let reports = layout.own().zip(groups.iter_mut()).flat_map(|(slab, groups)| {
            std::mem::take(&mut groups.ties).into_iter().map(move |tie| Note {
                to: GroupKey { slab: tie.slab, label: tie.particle },
                other: GroupKey { slab: slab as u32, label: tie.label },
            })
        });
        let mut edges = send(reports.collect());
        for edge in &mut edges {
            edge.to.label = groups[layout.place_of(edge.to.slab)].group_of(edge.to.label);
        }
        edges.sort_unstable();
        edges.dedup();

        // 2. Both ends learn of each edge.
        edges.extend(send(edges.iter().map(|edge| Note { to: edge.other, other: edge.to }).collect()));

        // 3. Each rank contracts the part of the graph that it sees. Nodes are sorted, so a set's root is its smallest.
        let mut nodes: Vec<GroupKey> = edges.iter().flat_map(|edge| [edge.to, edge.other]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let index = |key: GroupKey| nodes.partition_point(|&node| node < key) as u32;
        let sets = DisjointSets::new(nodes.len());
        edges.iter().for_each(|edge| sets.join(index(edge.to), index(edge.other)));
        let roots: Vec<usize> = (0..nodes.len() as u32).map(|node| sets.find(node) as usize).collect();

        // 4. The smallest name spreads, one rank a round, until nothing changes.
        let is_own = |&node: &usize| layout.rank_of(nodes[node].slab) == world.rank();
        let (own, foreign): (Vec<usize>, Vec<usize>) = (0..nodes.len()).partition(is_own);
        let mut names = nodes.clone();
        let mut changed = vec![true; nodes.len()];
        loop {
            let news = foreign.iter().filter(|&&node| changed[roots[node]]);
            let notes: Vec<Note> = news.map(|&node| Note { to: nodes[node], other: names[roots[node]] }).collect();
            if world.reduce(notes.len() as u64, Operation::Max) == 0 {
                break;
            }
            changed.fill(false);
            for note in send(notes) {
                let root = roots[index(note.to) as usize];
                changed[root] |= note.other < names[root];
                names[root] = names[root].min(note.other);
            }
        }
        Self {
            world,
            layout: layout.clone(),
            names: own.into_iter().map(|node| (nodes[node], names[roots[node]])).collect(),
        }
    }

    /// The crossing groups of this rank, in order, each with its halo's name.
    pub fn names(&self) -> &[(GroupKey, GroupKey)] {
        &self.names
    }

    /// Replaces each value with the merge of all the values, on all ranks, that have the same halo's name.
    pub fn total<T: Pod>(&self, mut parts: Vec<(GroupKey, &mut T)>, merge: impl Fn(&mut T, &T)) {
        let combine = |pairs: &mut dyn Iterator<Item = (GroupKey, T)>| {
            let mut totals = FxHashMap::default();
            for (name, value) in pairs {
                totals.entry(name).and_modify(|total| merge(total, &value)).or_insert(value);
            }
            totals
        };
        let (world, layout) = (self.world, &self.layout);

        // Merging here first bounds what one halo, however large, sends to the rank that names it.
        let mut local: Vec<_> = combine(&mut parts.iter().map(|(name, value)| (*name, **value))).into_iter().collect();
        local.sort_unstable_by_key(|&(name, _)| name);
        let names = world.deliver(local.iter().map(|&(name, _)| (layout.rank_of(name.slab), name)));
        let senders = world.deliver(local.iter().map(|(name, _)| (layout.rank_of(name.slab), world.rank() as u32)));
        let values = world.deliver(local.iter().map(|&(name, value)| (layout.rank_of(name.slab), value)));

        // The answers come back in rank order, and so in the order of `local`.
        let totals = combine(&mut names.iter().copied().zip(values));
        let answers = world.deliver(senders.iter().zip(&names).map(|(&rank, name)| (rank as usize, totals[name])));
        for (name, value) in &mut parts {
            **value = answers[local.partition_point(|(other, _)| other < name)];
        }
    }
}
