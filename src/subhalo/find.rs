//! From a batch of halos to their subhalos' rows and their members' order.

use rayon::prelude::*;

use super::candidates;
use super::properties::{Bound, measure};
use super::rules::Rules;
use crate::Result;
use crate::backend::{Backend, Candidate, Outlines, Sets, Survivor, Unbound};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::{map_parts, mapped};
use crate::ground::algorithms::sorting::{list_values, sort_with_ties, word};
use crate::ground::records::subhalo::Subhalo;
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;
use crate::halo::Ordered;

/// Each halo's subhalos by rank, and its members by subhalo and energy with the unbound ones last. A halo's centre is
/// that of its largest subhalo, or else its entry of `anchors`. `densities` has one for each body.
pub fn find(
    backend: &mut dyn Backend,
    halos: Sets<'_>,
    densities: &[f32],
    anchors: &[Position],
    rules: &Rules,
) -> Result<(Vec<Vec<Subhalo>>, Ordered)> {
    let (least, starts) = (rules.link_neighbours, &buckets::starts(halos.sizes()));
    let (mut members, candidates) = candidates::of_each(backend, halos, densities, least)?;
    let outlined = Sets { starts, members: &members, ..halos };
    let outlines = Outlines { halos: outlined, candidates: &candidates, anchors, gravity: &rules.gravity(), least };

    let (mut subhalos, mut centres) = (Vec::new(), anchors.to_vec());
    for unbound in backend.unbind(outlines)? {
        let run = subhalos.len()..subhalos.len() + unbound.firsts.len() - 1;
        for (centre, own) in centres[run.clone()].iter_mut().zip(unbound.firsts.windows(2)) {
            if let [largest, ..] = unbound.survivors[own[0]..own[1]] {
                *centre = halos.bodies.cloud.positions()[largest.centre as usize];
            }
        }
        list_members(halos.only(run.clone()), &unbound, &mut members[halos.places(run.clone())]);
        subhalos.extend(rows(backend, halos, &unbound, &candidates[run], rules)?);
    }
    Ok((subhalos, Ordered { members, centres }))
}

/// Those of each halo that has these `candidates`.
fn rows(
    backend: &mut dyn Backend,
    halos: Sets<'_>,
    Unbound { survivors, firsts, starts, by_energy, by_distance, .. }: &Unbound,
    candidates: &[Vec<Candidate>],
    rules: &Rules,
) -> Result<Vec<Vec<Subhalo>>> {
    let bound = |(survivor, &start): (&Survivor, &usize)| Bound {
        most_bound: by_energy[start],
        centre: halos.bodies.cloud.positions()[survivor.centre as usize],
        potential_energy: survivor.potential_energy,
    };
    let bound: Vec<Bound> = survivors.iter().zip(starts).map(bound).collect();
    let rows = measure(backend, Sets { starts, members: by_distance, ..halos }, &bound, rules)?;
    let of_halo = |(own, candidates): (&[usize], &Vec<Candidate>)| {
        let parents = parent_ranks(candidates, &survivors[own[0]..own[1]]);
        let ranked = |((&row, parent_rank), rank)| Subhalo { rank, parent_rank, ..row };
        rows[own[0]..own[1]].iter().zip(parents).zip(0..).map(ranked).collect()
    };
    Ok(firsts.par_windows(2).zip(candidates).with_min_len(64).map(of_halo).collect())
}

/// Each halo's bound members, and then its fuzz.
fn list_members(halos: Sets<'_>, Unbound { firsts, starts, by_energy, fuzz, .. }: &Unbound, members: &mut [u32]) {
    let of_halo = |(halo, list): (usize, &mut [u32])| {
        let own = starts[firsts[halo]]..starts[firsts[halo + 1]];
        let (bound, rest) = list.split_at_mut(own.len());
        list_fuzz(halos, &fuzz[halos.places(0..halo).end - own.start..][..rest.len()], rest);
        memory::copy(&by_energy[own], bound);
    };
    memory::split(members, halos.sizes()).into_par_iter().enumerate().with_max_len(16).for_each(of_halo);
}

/// The members of no subhalo, by type and ID.
fn list_fuzz(Sets { bodies, .. }: Sets<'_>, fuzz: &[u32], list: &mut [u32]) {
    // The key has the type, and as much of the ID as fits beside it.
    let bits_of = |_, fuzz: &[u32]| fuzz.iter().fold(0, |bits, &body| bits | bodies.ids[body as usize]);
    let largest = map_parts(fuzz, bits_of, |a, b| a | b);
    let shift = (u64::BITS - largest.leading_zeros()).saturating_sub(29);
    let key = |body: usize| (bodies.sources[body].particle_type() as u32) << 29 | (bodies.ids[body] >> shift) as u32;
    let mut words = mapped(fuzz, |&body| word(key(body as usize), body));
    sort_with_ties(&mut words, &mut Vec::new(), |body| bodies.precedence(body as usize));
    list_values(&words, list);
}

/// For each survivor, the rank of the innermost other that encloses it, or 0.
fn parent_ranks(candidates: &[Candidate], survivors: &[Survivor]) -> Vec<u32> {
    let mut ranks = vec![None; candidates.len()];
    survivors.iter().zip(0..).for_each(|(survivor, rank)| ranks[survivor.candidate] = Some(rank));
    let parent = |&candidate: &usize| candidates[candidate].parent;
    let enclosing =
        |survivor: &Survivor| std::iter::successors(parent(&survivor.candidate), parent).find_map(|outer| ranks[outer]);
    survivors.iter().map(|survivor| enclosing(survivor).unwrap_or(0)).collect()
}
