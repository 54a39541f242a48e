//! Numbers the groups by their first members among all the ranks' shares, and tells each share its particles' numbers.
//!
//! Only linked particles that left their rows cost a message.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::distribute::{Arrivals, Origins, Run};
use super::{Crossings, GroupKey, Layout, SlabGroups};
use crate::backend::ALONE;
use crate::comm::World;
use crate::ground::algorithms::leaders::{self, Census, Leaders, NO_GROUP};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::system::memory;

/// A particle as its rank, in the upper half, and its row there. These sort as the joined shares do.
type Place = u64;
/// The first member of a group that is too small, or has no particle.
const NO_PLACE: Place = u64::MAX;
const CHUNK: usize = 1 << 12;

fn place(rank: usize, row: u32) -> Place {
    (rank as u64) << 32 | u64::from(row)
}

/// The linked particles of one run of arrivals.
struct Strangers {
    sender: usize,
    rows: Vec<u32>,
    /// Counted through all of this rank's slabs.
    groups: Vec<u32>,
}

/// The number of each of the `count` particles, fewer than 2³², in this rank's share. Groups below `min_members` get -1.
pub fn number_groups(
    world: &World,
    layout: &Layout,
    mut slabs: Vec<SlabGroups>,
    origins: Origins,
    count: usize,
    min_members: u64,
) -> Vec<i64> {
    let Origins::Sent { lot_rows, slabs: arrivals, residents, .. } = origins else {
        let mut numbers = memory::zeroed(count);
        leaders::number(&slabs[0].labels, slabs[0].sizes.len() as u32, min_members, &mut numbers);
        return numbers;
    };
    let crossings = Crossings::resolve(world, layout, &mut slabs);
    let (mut sizes, mut starts) = (Vec::new(), Vec::new());
    for slab in &slabs {
        starts.push(sizes.len() as u32);
        sizes.extend_from_slice(&slab.sizes);
    }

    // 1. Each group finds its first member here, and then over all slabs.
    let mut at_home = Vec::new();
    if let Some(residents) = residents {
        let of_arrivals = residents.take_arrivals(&mut slabs[0].labels);
        at_home = std::mem::replace(&mut slabs[0].labels, of_arrivals);
    }
    at_home.resize(count, ALONE);
    let Census { firsts, mut alone } = Census::take(&at_home, sizes.len(), 1);
    let rank = world.rank();
    let own = |&row: &u32| AtomicU64::new(if row == ALONE { NO_PLACE } else { place(rank, row) });
    let firsts: Vec<AtomicU64> = firsts.par_iter().with_min_len(CHUNK).map(own).collect();
    let mut strangers = Vec::new();
    for ((slab, Arrivals { rows, runs }), &start) in slabs.into_iter().zip(arrivals).zip(&starts) {
        let list = |run: &Run| Strangers::of(run, lot_rows, &rows, &slab.labels, start, &firsts);
        strangers.par_extend(runs.par_iter().map(list));
    }
    let group_of = |key: GroupKey| (starts[layout.place_of(key.slab)] + key.label) as usize;
    let firsts = firsts.into_iter().map(AtomicU64::into_inner).collect();
    let firsts = of_whole_groups(&crossings, group_of, firsts, &sizes, min_members);

    // 2. Each share learns which of its particles are linked, and which of those lead a group.
    let mut by_sender = vec![Vec::new(); world.size()];
    strangers.iter().for_each(|run| by_sender[run.sender].push(run));
    let rows_from = |runs: &Vec<&Strangers>| memory::joined(&runs.iter().map(|run| &run.rows).collect::<Vec<_>>());
    let travellers = world.all_to_all(by_sender.iter().map(rows_from).collect());
    if min_members > 1 {
        alone.fill(0);
    } else {
        travellers.iter().for_each(|&row| alone[row as usize / 64] &= !(1 << (row % 64)));
    }
    let (leaders, start, of_groups) = ask_leaders(world, &firsts, alone);

    // 3. The numbers go to the members.
    let mut numbers = memory::zeroed(count);
    leaders.number(&at_home, start, |label| of_groups[(label as usize).min(firsts.len())], &mut numbers);
    let numbers_for = |runs: &Vec<&Strangers>| {
        let lengths = || runs.iter().map(|run| run.groups.len());
        let mut numbers: Vec<i64> = memory::untouched(lengths().sum());
        memory::split(&mut numbers, lengths()).into_par_iter().zip(runs).for_each(|(numbers, run)| {
            numbers.iter_mut().zip(&run.groups).for_each(|(number, &group)| *number = of_groups[group as usize]);
        });
        numbers
    };
    let answers = world.all_to_all(by_sender.iter().map(numbers_for).collect());
    Scatter::new(&mut numbers).put_all(&travellers, |index| answers[index]);
    numbers
}

impl Strangers {
    /// Also lowers their groups' `firsts`. The slab's groups are counted from `start`.
    fn of(run: &Run, lot_rows: usize, rows: &[u32], labels: &[u32], start: u32, firsts: &[AtomicU64]) -> Self {
        // Each is written and only a linked one is kept, since a branch could not be predicted.
        let (room, first_row) = (|| vec![0; run.particles.len()], (run.lot * lot_rows) as u32);
        let (mut linked, mut len) = (Self { sender: run.sender, rows: room(), groups: room() }, 0);
        for (&row, &label) in rows[run.particles.clone()].iter().zip(&labels[run.particles.clone()]) {
            (linked.rows[len], linked.groups[len]) = (first_row + row, start.wrapping_add(label));
            len += usize::from(label != ALONE);
        }
        linked.rows.truncate(len);
        linked.groups.truncate(len);
        for (&row, &group) in linked.rows.iter().zip(&linked.groups) {
            // Reading first spares nearly all the locked writes.
            let (first, place) = (&firsts[group as usize], place(run.sender, row));
            if first.load(Relaxed) > place {
                first.fetch_min(place, Relaxed);
            }
        }
        linked
    }
}

/// Turns the first member of each group's part in a slab into that of the whole, if that is large enough.
fn of_whole_groups(
    crossings: &Crossings<'_>,
    group_of: impl Fn(GroupKey) -> usize,
    mut firsts: Vec<Place>,
    sizes: &[u32],
    min_members: u64,
) -> Vec<Place> {
    let part = |&(key, _): &(GroupKey, GroupKey)| [firsts[group_of(key)], sizes[group_of(key)].into()];
    let mut wholes: Vec<[u64; 2]> = crossings.names().iter().map(part).collect();
    let names = crossings.names().iter().map(|&(_, name)| name);
    crossings
        .total(names.zip(&mut wholes).collect(), |whole, part| *whole = [whole[0].min(part[0]), whole[1] + part[1]]);

    let if_large = |first: Place, size: u64| if size >= min_members { first } else { NO_PLACE };
    let each = firsts.par_iter_mut().zip(sizes).with_min_len(CHUNK);
    each.for_each(|(first, &size)| *first = if_large(*first, size.into()));
    for (&(key, _), [first, size]) in crossings.names().iter().zip(wholes) {
        firsts[group_of(key)] = if_large(first, size);
    }
    firsts
}

/// Returns this share's leaders, the number of the first, and that of each group and then of no group.
fn ask_leaders(world: &World, firsts: &[Place], singles: Vec<u64>) -> (Leaders, i64, Vec<i64>) {
    let (rank, rank_of) = (world.rank(), |first: Place| (first >> 32) as usize);
    let is_foreign = |&group: &usize| firsts[group] != NO_PLACE && rank_of(firsts[group]) != rank;
    let mut foreign = vec![Vec::new(); world.size()];
    (0..firsts.len()).filter(is_foreign).for_each(|group| foreign[rank_of(firsts[group])].push(group));
    let questions: Vec<Vec<u32>> =
        foreign.iter().map(|groups| groups.iter().map(|&group| firsts[group] as u32).collect()).collect();
    let asked_by = world.incoming_counts(&questions.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let mut asked = world.all_to_all(questions);

    let own = firsts.iter().filter(|&&first| rank_of(first) == rank).map(|&first| first as u32);
    let leaders = Leaders::new(singles, own.chain(asked.iter().copied()));
    let start = world.sums_before(&[leaders.count.into()])[0] as i64;
    let answer = |rows: &mut [u32]| rows.iter().map(|&row| start + leaders.number_of(row)).collect();
    let answers = world.all_to_all(memory::split(&mut asked, asked_by.into_iter()).into_iter().map(answer).collect());

    let if_own = |first: Place| if rank_of(first) == rank { start + leaders.number_of(first as u32) } else { NO_GROUP };
    let of_group = |group: usize| firsts.get(group).map_or(NO_GROUP, |&first| if_own(first));
    let mut numbers: Vec<i64> = (0..firsts.len() + 1).into_par_iter().with_min_len(CHUNK).map(of_group).collect();
    foreign.into_iter().flatten().zip(answers).for_each(|(group, number)| numbers[group] = number);
    (leaders, start, numbers)
}
