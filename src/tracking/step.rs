//! One output's step for a batch of groups and their tracks.

use rayon::prelude::*;

use super::family::{Family, Group, Nest, feed_central};
use super::follower::Follower;
use super::rules::Rules;
use super::{bookkeeping, gas, settling};
use crate::Result;
use crate::backend::{Backend, Bodies, Sets};
use crate::ground::algorithms::parts::{SHARE, in_parts};
use crate::ground::space::lattice::distance_squared;
use crate::ground::system::memory;
use crate::halo::Ordered;

/// `families` are `groups` in turn, or else tracks with no host, and have the `followers` in turn. Returns the groups'
/// members in an order that the particles alone decide.
pub fn advance(
    backend: &mut dyn Backend,
    bodies: &mut Bodies,
    group_starts: &[usize],
    families: &[Family],
    followers: &mut [Follower],
    rules: &Rules<'_>,
) -> Result<Vec<u32>> {
    let members = in_fixed_order(backend, bodies, group_starts, families)?;
    let nests: Vec<Nest> = families.iter().map(|family| family.nest(followers, rules)).collect();
    let own_tracks = memory::split(followers, families.iter().map(|family| family.tracks.len()));
    (families, &nests, own_tracks).into_par_iter().with_max_len(32).for_each(|(family, nest, own)| {
        if let Some(group) = &family.group {
            feed_central(own, nest.heads[0] - family.tracks.start, group, &members[group.members.clone()]);
        }
    });
    gas::reassign(backend, bodies, families, followers, rules)?;

    // The measures count thermal energy even where unbinding does not. No backend operation here reads it.
    let set_aside = (!rules.settings.thermal_energy).then(|| std::mem::take(&mut bodies.heats));
    settling::settle(backend, bodies, followers, rules)?;
    if let Some(heats) = set_aside {
        bodies.heats = heats;
    }

    bookkeeping::measure(backend, bodies, followers, rules)?;
    families.iter().zip(&nests).for_each(|(family, nest)| bookkeeping::rearrange(family, nest, followers, rules));
    Ok(members)
}

fn groups(families: &[Family]) -> Vec<&Group> {
    families.iter().filter_map(|family| family.group.as_ref()).collect()
}

/// From the centre of mass outwards. Floating-point sums follow this order, and so cannot depend on the ranks.
fn in_fixed_order(
    backend: &mut dyn Backend,
    bodies: &Bodies,
    starts: &[usize],
    families: &[Family],
) -> Result<Vec<u32>> {
    let members: Vec<u32> = (0..starts[starts.len() - 1] as u32).collect();
    if members.is_empty() {
        return Ok(members);
    }
    let sets = Sets { bodies, starts, members: &members };
    let mut keys: Vec<u32> = memory::zeroed(members.len());
    (groups(families), memory::split(&mut keys, sets.sizes())).into_par_iter().for_each(|(group, keys)| {
        in_parts(keys, SHARE, |first, keys| {
            for (key, &position) in keys.iter_mut().zip(&bodies.cloud.positions()[group.members.start + first..]) {
                *key = (distance_squared(group.frame.anchor, position) as f32).to_bits();
            }
        });
    });
    backend.sort(sets, &keys)
}

/// Each group's members by the rank of the track that binds them and then by energy, and last those that none binds.
/// Its centre is that of its heaviest track, or else its centre of mass. `members` is what [`advance`] returned.
pub fn list_members(bodies: &Bodies, families: &[Family], followers: &[Follower], mut members: Vec<u32>) -> Ordered {
    let groups = groups(families);
    let lists = memory::split(&mut members, groups.iter().map(|group| group.members.len()));
    let of_group = |(family, group, list): (&Family, &Group, &mut [u32])| {
        let mut by_rank: Vec<&Follower> = followers[family.tracks.clone()].iter().collect();
        by_rank.sort_unstable_by_key(|follower| follower.track.rank);
        let bound = by_rank.iter().flat_map(|follower| follower.bound());
        let mut ordered: Vec<u32> = bound.copied().filter(|&body| group.members.contains(&(body as usize))).collect();
        let mut is_bound = vec![false; list.len()];
        ordered.iter().for_each(|&body| is_bound[body as usize - group.members.start] = true);
        ordered.extend(list.iter().filter(|&&body| !is_bound[body as usize - group.members.start]));
        list.copy_from_slice(&ordered);
        by_rank[0].bound().first().map_or(group.frame.anchor, |&body| bodies.cloud.positions()[body as usize])
    };
    let centres = (families, groups, lists).into_par_iter().with_max_len(32).map(of_group).collect();
    Ordered { members, centres }
}
