//! From a batch of halos' outlines to their subhalos' rows and their members' order.

use rayon::prelude::*;

use super::candidates::Outline;
use super::properties::{Bound, measure};
use super::rules::Rules;
use super::unbinding::{Survivor, Unbound, unbind};
use crate::Result;
use crate::backend::{Backend, Frame, Sets};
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
    let (bodies, gravity) = (halos.bodies, rules.gravity());
    let outlines = Outline::of_each(backend, halos, densities, rules.link_neighbours)?;
    let unbound = unbind(backend, bodies, &outlines, anchors, &gravity, rules.link_neighbours)?;
    let all: Vec<&Survivor> = unbound.iter().flat_map(|halo| &halo.survivors).collect();
    let Measured { starts, by_energy, centres, rows } = Measured::of(backend, halos, &all, rules)?;

    let firsts = buckets::starts(unbound.iter().map(|halo| halo.survivors.len()));
    let mut members = memory::zeroed(halos.members_in_all());
    let of_halo = |(halo, list): (usize, &mut [u32])| {
        let (own, Unbound { survivors, fuzz }) = (firsts[halo]..firsts[halo + 1], &unbound[halo]);
        let (bound, rest) = list.split_at_mut(starts[own.end] - starts[own.start]);
        memory::copy(&by_energy[starts[own.start]..starts[own.end]], bound);
        list_fuzz(halos, fuzz, rest);
        let ranked = |((&row, parent_rank), rank)| Subhalo { rank, parent_rank, ..row };
        rows[own].iter().zip(parent_ranks(&outlines[halo], survivors)).zip(0..).map(ranked).collect()
    };
    let lists = memory::split(&mut members, halos.sizes());
    let subhalos = lists.into_par_iter().enumerate().with_max_len(16).map(of_halo).collect();
    let centre = |halo: usize| if firsts[halo] < firsts[halo + 1] { centres[firsts[halo]] } else { anchors[halo] };
    Ok((subhalos, Ordered { members, centres: (0..halos.len()).map(centre).collect() }))
}

/// All survivors, one after another.
struct Measured {
    starts: Vec<usize>,
    by_energy: Vec<u32>,
    centres: Vec<Position>,
    rows: Vec<Subhalo>,
}

impl Measured {
    fn of(backend: &mut dyn Backend, halos: Sets<'_>, all: &[&Survivor], rules: &Rules) -> Result<Self> {
        let joined =
            |column: fn(&Survivor) -> &[u32]| memory::joined(&all.iter().copied().map(column).collect::<Vec<_>>());
        let starts = buckets::starts(all.iter().map(|survivor| survivor.binding.members.len()));
        let sets = Sets { starts: &starts, members: &joined(|survivor| &survivor.binding.members), ..halos };
        let frames: Vec<Frame> = all.iter().map(|survivor| survivor.binding.frame).collect();
        let depths = joined(|survivor| bytemuck::cast_slice(&survivor.binding.depths));
        let deepest = backend.deepest(sets, bytemuck::cast_slice(&depths), &frames, &rules.gravity())?;
        drop(depths);
        let centres = mapped(&deepest, |&body| halos.bodies.cloud.positions()[body as usize]);
        let by_energy = backend.sort(sets, &joined(|survivor| &survivor.binding.energy_keys))?;
        let by_distance = backend.sort_by_distance(sets, &centres)?;
        let bound = |subhalo: usize| Bound {
            most_bound: by_energy[starts[subhalo]],
            centre: centres[subhalo],
            potential_energy: all[subhalo].binding.potential_energy,
        };
        let bound: Vec<Bound> = (0..all.len()).map(bound).collect();
        let rows = measure(backend, Sets { members: &by_distance, ..sets }, &bound, rules)?;
        Ok(Self { starts, by_energy, centres, rows })
    }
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
fn parent_ranks(outline: &Outline, survivors: &[Survivor]) -> Vec<u32> {
    let mut ranks = vec![None; outline.candidates.len()];
    survivors.iter().zip(0..).for_each(|(survivor, rank)| ranks[survivor.candidate] = Some(rank));
    let parent = |&candidate: &usize| outline.candidates[candidate].parent;
    let enclosing =
        |survivor: &Survivor| std::iter::successors(parent(&survivor.candidate), parent).find_map(|outer| ranks[outer]);
    survivors.iter().map(|survivor| enclosing(survivor).unwrap_or(0)).collect()
}
