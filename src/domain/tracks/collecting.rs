//! Numbers the new tracks, finds the dead ones' descendants, and sends all to the ranks that hold their rows.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::descendants;
use crate::comm::{Operation, World};
use crate::domain::queries::ordinals;
use crate::domain::rows::send;
use crate::domain::{Anchor, Ranking, SortKey};
use crate::ground::algorithms::buckets;
use crate::ground::records::halo::{Member, Source};
use crate::ground::records::track::{NO_ROW, Track, TrackRows};
use crate::ground::system::memory;

/// A row takes about as much room as this many particles.
const ROW_LOAD: u64 = 40;

/// A track that has been carried to the new output.
pub struct Settled {
    pub track: Track,
    pub source: Vec<u32>,
    /// Its tracers, if it was resolved at the last output.
    pub heirs: Vec<Source>,
}

fn key_of(number: i64) -> SortKey {
    let mut anchor = Anchor::zeroed();
    anchor.id = number as u64;
    SortKey::new(0, anchor)
}

/// Gives new tracks the next IDs, in the order of their groups.
fn number_births(world: &World, settled: &mut [Settled]) {
    let older = world.reduce(settled.iter().filter(|one| one.track.id != NO_ROW).count() as u64, Operation::Sum);
    let births: Vec<&mut Track> =
        settled.iter_mut().map(|one| &mut one.track).filter(|track| track.id == NO_ROW).collect();
    let places = ordinals(world, &births.iter().map(|track| key_of(track.host)).collect::<Vec<_>>());
    births.into_iter().zip(places).for_each(|(track, place)| track.id = (older + place) as i64);
}

fn add_descendants(world: &World, settled: &mut [Settled], name: &impl Fn(u32) -> Member) {
    let has_died = |one: &Settled| one.track.bound == 0 && !one.heirs.is_empty();
    let heirs: Vec<&[Source]> = settled.iter().filter(|one| has_died(one)).map(|one| &one.heirs[..]).collect();
    let bound = settled.iter().flat_map(|Settled { track, source, .. }| {
        source[..track.bound as usize].iter().map(|&slot| (name(slot).source, track.id))
    });
    let found = descendants::find(world, &heirs, bound);
    settled.iter_mut().filter(|one| has_died(one)).zip(found).for_each(|(one, found)| one.track.descendant = found);
}

/// This rank's run of all the tracks, by ID. `name` gives the particle of each entry of a source.
pub fn collect_tracks(world: &World, mut settled: Vec<Settled>, name: impl Fn(u32) -> Member + Sync) -> TrackRows {
    number_births(world, &mut settled);
    add_descendants(world, &mut settled, &name);
    settled.par_sort_unstable_by_key(|one| one.track.id);
    let own = TrackRows {
        tracks: settled.iter().map(|one| one.track).collect(),
        ids: column(&settled, |slot| name(slot).id),
        types: column(&settled, |slot| name(slot).source.particle_type() as u8),
    };
    drop((settled, name));
    if world.size() == 1 { own } else { redistribute(world, own) }
}

fn column<T: Pod + Send>(settled: &[Settled], value: impl Fn(u32) -> T + Sync) -> Vec<T> {
    let mut values = memory::zeroed(settled.iter().map(|one| one.source.len()).sum());
    let lists = memory::split(&mut values, settled.iter().map(|one| one.source.len()));
    (lists, settled).into_par_iter().for_each(|(list, one)| {
        list.iter_mut().zip(&one.source).for_each(|(entry, &slot)| *entry = value(slot));
    });
    values
}

/// `own` is in the order of the IDs.
fn redistribute(world: &World, TrackRows { tracks, ids, types }: TrackRows) -> TrackRows {
    let loads = tracks.iter().map(|track| (key_of(track.id), track.source_len() as u64 + ROW_LOAD));
    let ranking = Ranking::balanced(world, loads);
    let cut = |rank: usize| tracks.partition_point(|track| ranking.holder(key_of(track.id)) < rank);
    let cuts: Vec<usize> = (0..=world.size()).map(cut).collect();
    let starts = buckets::starts(tracks.iter().map(Track::source_len));
    let source_cuts: Vec<usize> = cuts.iter().map(|&track| starts[track]).collect();

    let tracks = send(world, tracks, &cuts);
    let starts = buckets::starts(tracks.iter().map(Track::source_len));
    let mut order: Vec<usize> = (0..tracks.len()).collect();
    order.par_sort_unstable_by_key(|&track| tracks[track].id);
    fn arranged<T: Pod + Send + Sync>(values: Vec<T>, starts: &[usize], order: &[usize]) -> Vec<T> {
        memory::joined(&order.iter().map(|&track| &values[starts[track]..starts[track + 1]]).collect::<Vec<_>>())
    }
    TrackRows {
        ids: arranged(send(world, ids, &source_cuts), &starts, &order),
        types: arranged(send(world, types, &source_cuts), &starts, &order),
        tracks: order.iter().map(|&track| tracks[track]).collect(),
    }
}
