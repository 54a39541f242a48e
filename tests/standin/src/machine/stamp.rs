//! Who last touched a word, and whether a barrier orders that access before another.

use crate::ptx::Strength;

/// From the top: the block's serial number, its barriers so far, the warp, its warp barriers so far, the lane, the
/// spread, and whether the access was strong.
///
/// One stamp can stand for several accesses. Its spread then says how far apart their threads were: in one thread,
/// one warp, one block, or anywhere.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp(u64);

const STRONG: u64 = 1;
const SPREAD: u32 = 1;
const LANE: u32 = 3;
const WARP_BARRIERS: u32 = 8;
const WARP: u32 = 21;
const BARRIERS: u32 = 26;
const BLOCK: u32 = 42;

const ANYWHERE: u64 = 3;

const fn bits(from: u32, to: u32) -> u64 {
    (1 << to) - (1 << from)
}

impl Stamp {
    /// The count of a block's barriers wraps at this.
    pub const BARRIER_PERIOD: u64 = 1 << (BLOCK - BARRIERS);
    /// Serial numbers are below this.
    pub const SERIALS: u64 = 1 << (u64::BITS - BLOCK);
    pub const NEVER: Self = Self(0);
    /// A copy or a memset, which is older than every launch.
    pub const HOST: Self = Self(1);

    /// Serial numbers start at 1 and go on from launch to launch, so a stamp also tells its launch.
    pub fn of_block(serial: u64) -> Self {
        Self(serial << BLOCK)
    }

    pub fn of_warp(self, barriers: u64, warp: usize, warp_barriers: u64) -> Self {
        let warp_barriers = warp_barriers << WARP_BARRIERS & bits(WARP_BARRIERS, WARP);
        Self(self.0 | barriers << BARRIERS & bits(BARRIERS, BLOCK) | (warp as u64) << WARP | warp_barriers)
    }

    pub fn of_access(self, strength: Strength) -> Self {
        match strength {
            Strength::ReadOnly => Self(self.0 | ANYWHERE << SPREAD),
            Strength::Weak => self,
            Strength::Strong => Self(self.0 | STRONG),
        }
    }

    pub fn of_lane(self, lane: usize) -> Self {
        Self(self.0 | (lane as u64) << LANE)
    }

    /// Stands for the same access by two or more lanes of the warp.
    pub fn of_several_lanes(self) -> Self {
        Self(self.0 | 1 << SPREAD)
    }

    /// How far apart the threads are, or 0 if program order or a barrier puts `self` first.
    #[inline(always)]
    fn unordered_spread(self, later: Self) -> u64 {
        let differ = |from, to| (self.0 ^ later.0) & bits(from, to) != 0;
        let spread = (self.0 >> SPREAD & 3).max(later.0 >> SPREAD & 3);
        if spread == ANYWHERE || (self.0 ^ later.0) >> BLOCK != 0 {
            ANYWHERE
        } else if differ(BARRIERS, BLOCK) {
            0
        } else if spread == 2 || differ(WARP, BARRIERS) {
            2
        } else {
            u64::from(!differ(WARP_BARRIERS, WARP) && (spread == 1 || differ(LANE, WARP_BARRIERS)))
        }
    }

    /// For two accesses of which one is a write. `launch` is the stamp of the launch's first block.
    #[inline(always)]
    pub fn races_with(self, later: Self, launch: Self) -> bool {
        self >= launch && self.0 & later.0 & STRONG == 0 && self.unordered_spread(later) > 0
    }

    /// One stamp for this access and a later one of the same kind.
    #[inline(always)]
    pub fn joined(self, later: Self, launch: Self) -> Self {
        if self < launch {
            return later;
        }
        let passed_barrier = (self.0 ^ later.0) >> BARRIERS != 0;
        match self.unordered_spread(later) {
            0 if passed_barrier => later,
            spread => {
                Self(later.0 & !bits(0, LANE) | spread.max(later.0 >> SPREAD & 3) << SPREAD | self.0 & later.0 & STRONG)
            }
        }
    }
}
