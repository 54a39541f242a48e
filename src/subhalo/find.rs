//! From a batch of halos' outlines to their subhalos' rows and their members' order.

use rayon::prelude::*;

use super::candidates::Outline;
use super::properties::measure;
use super::rules::Rules;
use super::unbinding::{Survivor, unbind};
use crate::Result;
use crate::backend::{Backend, Bodies, Frame, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::records::subhalo::Subhalo;
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;
use crate::halo::Ordered;

/// Each halo's subhalos by rank, and its members by subhalo and energy with the unbound ones last. A halo's centre is
/// that of its largest subhalo, or else its entry of `anchors`.
pub fn find(
    backend: &mut dyn Backend,
    bodies: &Bodies,
    outlines: &[Outline],
    anchors: &[Position],
    rules: &Rules,
) -> Result<(Vec<Vec<Subhalo>>, Ordered)> {
    let gravity = rules.gravity();
    let mut survivors = unbind(backend, bodies, outlines, anchors, &gravity, rules.link_neighbours)?;
    survivors.iter_mut().for_each(|own| own.sort_by_key(|survivor| (!survivor.members.len(), survivor.candidate)));

    let all: Vec<&Survivor> = survivors.iter().flatten().collect();
    let starts = buckets::starts(all.iter().map(|survivor| survivor.members.len()));
    let members = all.iter().map(|survivor| &survivor.members[..]).collect::<Vec<_>>().concat();
    let frames: Vec<Frame> = all.iter().map(|survivor| survivor.frame).collect();
    let ranks = backend.rank(Sets { bodies, starts: &starts, members: &members }, &frames, &gravity)?;
    let centre = |subhalo: usize| bodies.cloud.positions()[ranks.deepest[subhalo] as usize];

    let firsts = buckets::starts(survivors.iter().map(Vec::len));
    let mut members = memory::zeroed(outlines.iter().map(|outline| outline.bodies.len()).sum());
    let lists = memory::split(&mut members, outlines.iter().map(|outline| outline.bodies.len()));
    let of_halo = |(halo, list): (usize, &mut [u32])| {
        let own = firsts[halo]..firsts[halo + 1];
        let (bound, fuzz) = list.split_at_mut(starts[own.end] - starts[own.start]);
        bound.copy_from_slice(&ranks.members[starts[own.start]..starts[own.end]]);
        list_fuzz(bodies, &outlines[halo], &survivors[halo], fuzz);
        let parents = parent_ranks(&outlines[halo], &survivors[halo]);
        let row = |(rank, subhalo): (usize, usize)| {
            let members = &ranks.members[starts[subhalo]..starts[subhalo + 1]];
            let measured = measure(bodies, members, centre(subhalo), all[subhalo].potential_energy, rules);
            Subhalo { rank: rank as u32, parent_rank: parents[rank], ..measured }
        };
        own.into_par_iter().enumerate().with_min_len(8).map(row).collect()
    };
    let subhalos = lists.into_par_iter().enumerate().with_max_len(16).map(of_halo).collect();
    let centres =
        (0..outlines.len()).map(|halo| if survivors[halo].is_empty() { anchors[halo] } else { centre(firsts[halo]) });
    Ok((subhalos, Ordered { members, centres: centres.collect() }))
}

/// The members of no subhalo, by type and ID.
fn list_fuzz(bodies: &Bodies, outline: &Outline, survivors: &[Survivor], fuzz: &mut [u32]) {
    let mut is_taken = vec![false; outline.bodies.len()];
    survivors.iter().for_each(|survivor| survivor.mark(outline, &mut is_taken));
    let free = outline.bodies.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken);
    fuzz.iter_mut().zip(free).for_each(|(slot, (&body, _))| *slot = body);
    fuzz.sort_by_cached_key(|&body| (bodies.sources[body as usize].particle_type(), bodies.precedence(body as usize)));
}

/// For each survivor, the rank of the innermost other that encloses it, or 0.
fn parent_ranks(outline: &Outline, survivors: &[Survivor]) -> Vec<u32> {
    let mut ranks = vec![None; outline.candidates.len()];
    survivors.iter().zip(0..).for_each(|(survivor, rank)| ranks[survivor.candidate] = Some(rank));
    let parent = |&candidate: &usize| outline.candidates[candidate].parent;
    let enclosing =
        |survivor: &Survivor| std::iter::successors(parent(&survivor.candidate), parent).find_map(|outer| ranks[outer]);
    survivors.iter().map(|survivor| enclosing(survivor).unwrap_or(0)).collect()
}
