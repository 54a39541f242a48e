//! What lanes get from each other: the sources of shuffles and the results of votes.

use super::warp::Warp;
use crate::ptx::{BlockVote, Row, Shuffle, Tally};

/// The lane to read from, if it is in range. `limits` packs the segment mask above the clamp.
#[inline(always)]
pub fn shuffle_source(mode: Shuffle, lane: i32, choice: i32, limits: i32) -> Option<usize> {
    let (choice, clamp, segment) = (choice & 31, limits & 31, limits >> 8 & 31);
    let bound = lane & segment | clamp & !segment;
    let source = match mode {
        Shuffle::Up => return (lane - choice >= bound).then_some((lane - choice) as usize),
        Shuffle::Down => lane + choice,
        Shuffle::Butterfly => lane ^ choice,
        Shuffle::Index => lane & segment | choice & !segment,
    };
    (source <= bound).then_some(source as usize)
}

#[inline(always)]
pub fn tallied(tally: Tally, ballot: u32, ayes: u32, voters: u32) -> u64 {
    match tally {
        Tally::Ballot => ballot.into(),
        Tally::Count => ayes.into(),
        Tally::Any => (ayes > 0).into(),
        Tally::All => (ayes == voters).into(),
        Tally::Uniform => (ayes == 0 || ayes == voters).into(),
    }
}

/// For the warps of a block, once they have all reached the barrier.
pub fn vote_in_block(BlockVote { tally, to, vote }: BlockVote, warps: &mut [Warp]) {
    let ayes = warps.iter().map(|warp| (warp.rows[vote].true_lanes() & warp.all_lanes).count_ones()).sum();
    let voters = warps.iter().map(|warp| warp.all_lanes.count_ones()).sum();
    for warp in warps {
        warp.rows[to].blend(&Row::splat(tallied(tally, 0, ayes, voters)), warp.all_lanes);
    }
}
