//! Finds each track's host, and sends the track to that group's rank. A hostless one stays where it is.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::shares::Particle;
use super::sought::Sought;
use super::whereabouts::{Place, Whereabouts};
use crate::comm::{Operation, World};
use crate::domain::queries::ROUND;
use crate::ground::algorithms::buckets;
use crate::ground::records::halo::Source;
use crate::tracking::{self, Arrival, Candidate, Rules, Survival};

/// The tracks that this rank works on.
pub struct Guests {
    pub arrivals: Vec<Arrival>,
    /// Track by track: held bodies, or `strays`, which count on from the last of those.
    pub sources: Vec<u32>,
    pub source_starts: Vec<usize>,
    pub strays: Vec<Particle>,
    /// For each, the particles that choose its descendant if it dies.
    pub heirs: Vec<Vec<Source>>,
    /// Of all ranks' tracks.
    pub survival: Survival,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Lengths {
    source: u64,
    heirs: u64,
}

/// What goes to each rank.
struct Mail {
    arrivals: Vec<Vec<Arrival>>,
    lengths: Vec<Vec<Lengths>>,
    /// A slot there, for each particle of each source. The strays are listed again, with their ranks.
    sources: Vec<Vec<u32>>,
    strays: Vec<Vec<Place>>,
    heirs: Vec<Vec<Source>>,
}

/// `held` is the number of bodies that this rank holds, and `large` as for [`tracking::arrive`].
pub fn send_to_hosts(
    world: &World,
    sought: Sought,
    whereabouts: Whereabouts<'_>,
    held: usize,
    large: i64,
    rules: &Rules<'_>,
) -> Guests {
    let (mail, survival) = address(world, &sought, &whereabouts, large, rules);
    drop(sought);
    let Mail { arrivals, lengths, sources, strays, heirs } = mail;
    let strays = whereabouts.into_strays(|| world.all_to_all(strays));
    let (arrivals, lengths) = (world.all_to_all(arrivals), world.all_to_all(lengths));

    let mut sources = world.all_to_all(sources);
    let of_strays = sources.iter_mut().filter(|slot| Place { rank: 0, slot: **slot }.is_stray());
    of_strays.zip(held as u32..).for_each(|(slot, stray)| *slot = stray);
    let source_starts = buckets::starts(lengths.iter().map(|lengths| lengths.source as usize));
    let mut heirs = world.all_to_all(heirs).into_iter();
    let heirs = lengths.iter().map(|lengths| heirs.by_ref().take(lengths.heirs as usize).collect()).collect();
    Guests { arrivals, sources, source_starts, strays, heirs, survival }
}

fn address(
    world: &World,
    sought: &Sought,
    whereabouts: &Whereabouts<'_>,
    large: i64,
    rules: &Rules<'_>,
) -> (Mail, Survival) {
    fn for_each_rank<T: Clone>(world: &World) -> Vec<Vec<T>> {
        vec![Vec::new(); world.size()]
    }
    let (arrivals, lengths, sources) = (for_each_rank(world), for_each_rank(world), for_each_rank(world));
    let mut mail = Mail { arrivals, lengths, sources, strays: for_each_rank(world), heirs: for_each_rank(world) };
    let (Sought { tracks, starts, is_own, .. }, mut survival) = (sought, [0; 2]);

    let mut batches: Vec<_> = buckets::batches(starts, ROUND / 2 * rayon::current_num_threads()).collect();
    batches.resize(world.reduce(batches.len() as u64, Operation::Max) as usize, 0..0);
    for batch in batches {
        let first = starts[batch.start];
        let places = &whereabouts.places[first..starts[batch.end]];
        let sightings = whereabouts.sightings(places);
        let arrive = |track: usize| {
            let list = starts[track]..starts[track + 1];
            let sightings = &sightings[list.start - first..list.end - first];
            tracking::arrive(&Candidate { track: &tracks[track], sightings, is_own: &is_own[list] }, large, rules)
        };
        for (track, arrived) in batch.clone().zip(batch.into_par_iter().map(arrive).collect::<Vec<_>>()) {
            let (places, sightings) = (&places[starts[track] - first..], &sightings[starts[track] - first..]);
            let rank = arrived.in_host.map_or(world.rank(), |voter| places[voter as usize].rank as usize);
            let source = || arrived.source.iter().map(|&place| places[place as usize]);
            mail.arrivals[rank].push(arrived.arrival);
            mail.lengths[rank].push(Lengths { source: arrived.source.len() as u64, heirs: arrived.heirs.len() as u64 });
            mail.sources[rank].extend(source().map(|place| place.slot));
            mail.strays[rank].extend(source().filter(|place| place.is_stray()));
            mail.heirs[rank].extend(arrived.heirs.iter().map(|&place| sightings[place as usize].source));
            survival = [survival[0] + arrived.survival.tried, survival[1] + arrived.survival.dissolved];
        }
    }
    world.reduce_each(&mut survival, Operation::Sum);
    (mail, Survival { tried: survival[0], dissolved: survival[1] })
}
