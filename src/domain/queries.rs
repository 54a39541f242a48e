//! Questions and messages for whichever rank holds something. They go in rounds, so they need little memory.

use bytemuck::Pod;
use rayon::prelude::*;

use super::{Ranking, SortKey};
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets::Buckets;
use crate::ground::algorithms::parts::{in_parts, mapped};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::system::memory;

/// It is small in debug builds, so that the tests have several.
pub const ROUND: usize = if cfg!(debug_assertions) { 1 << 12 } else { 1 << 17 };

/// The answers to `count` questions. Each is answered on the rank that it is for.
pub fn ask<Q: Pod + Send + Sync, A: Pod + Send + Sync>(
    world: &World,
    count: usize,
    question: impl Fn(usize) -> Q + Sync,
    rank_of: impl Fn(&Q) -> usize + Sync,
    answer: impl Fn(&Q) -> A + Sync,
) -> Vec<A> {
    let mut answers: Vec<A> = memory::zeroed(count);
    if world.size() == 1 {
        in_parts(&mut answers, 1 << 12, |first, answers| {
            answers.iter_mut().zip(first..).for_each(|(slot, index)| *slot = answer(&question(index)));
        });
        return answers;
    }
    for round in 0..world.reduce(count.div_ceil(ROUND) as u64, Operation::Max) as usize {
        let own = count.min(round * ROUND)..count.min((round + 1) * ROUND);
        let questions: Vec<Q> = own.clone().into_par_iter().with_min_len(1 << 12).map(&question).collect();
        let sent = Sent::new(world, &questions, &rank_of);
        let mut given = mapped(&sent.arrived, &answer);
        let outgoing: Vec<&[A]> =
            memory::split(&mut given, sent.from.iter().copied()).into_iter().map(|part| &*part).collect();
        let counts: Vec<usize> = (0..world.size()).map(|rank| sent.by_rank.get(rank).len()).collect();
        let mut returned = memory::zeroed(own.len());
        world.exchange(&outgoing, &counts, &mut returned);
        Scatter::new(&mut answers[own]).put_all(&sent.by_rank.items, |index| returned[index]);
    }
    answers
}

/// Shows each item to `receive` on the rank that it is for, in no fixed order.
pub fn tell<T: Pod + Send + Sync>(
    world: &World,
    mut items: impl Iterator<Item = T>,
    rank_of: impl Fn(&T) -> usize + Sync,
    mut receive: impl FnMut(&[T]),
) {
    let mut round = Vec::new();
    loop {
        round.clear();
        items.by_ref().take(ROUND).for_each(|item| round.push(item));
        if world.reduce(round.len() as u64, Operation::Max) == 0 {
            return;
        }
        match world.size() {
            1 => receive(&round),
            _ => receive(&Sent::new(world, &round, &rank_of).arrived),
        }
    }
}

/// Each key's place in the order of all ranks' keys.
pub fn ordinals(world: &World, keys: &[SortKey]) -> Vec<u64> {
    let ranking = Ranking::balanced(world, keys.iter().map(|&key| (key, 1)));
    let held = ranking.sort(world, keys.to_vec(), |&key| key);
    let before = world.sums_before(&[held.len() as u64])[0];
    let place = |key: &SortKey| before + held.partition_point(|other| other < key) as u64;
    ask(world, keys.len(), |index| keys[index], |&key| ranking.holder(key), place)
}

struct Sent<T> {
    by_rank: Buckets,
    arrived: Vec<T>,
    /// How many of those came from each rank.
    from: Vec<usize>,
}

impl<T: Pod + Send + Sync> Sent<T> {
    fn new(world: &World, items: &[T], rank_of: &(impl Fn(&T) -> usize + Sync)) -> Self {
        let by_rank = Buckets::new(items, world.size(), |item| Some(rank_of(item)));
        let sorted = mapped(&by_rank.items, |&index| items[index as usize]);
        let outgoing: Vec<&[T]> = by_rank.starts.windows(2).map(|part| &sorted[part[0]..part[1]]).collect();
        let from = world.incoming_counts(&outgoing);
        let mut arrived = memory::zeroed(from.iter().sum());
        world.exchange(&outgoing, &from, &mut arrived);
        Self { by_rank, arrived, from }
    }
}
