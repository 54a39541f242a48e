//! A value for each lane of a warp.

use std::array::from_fn;

pub const LANES: usize = 32;

/// The halves are apart, so that most instructions touch only `low`. Those leave `high` as it was, so a value must be
/// read at no more than the width of its register. A predicate is 0 or 1.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Row {
    pub low: [u32; LANES],
    pub high: [u32; LANES],
}

impl Row {
    #[inline(always)]
    pub fn splat(value: u64) -> Self {
        Self { low: [value as u32; LANES], high: [(value >> 32) as u32; LANES] }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> u64 {
        u64::from(self.high[lane]) << 32 | u64::from(self.low[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: u64) {
        (self.low[lane], self.high[lane]) = (value as u32, (value >> 32) as u32);
    }

    #[inline(always)]
    pub fn blend(&mut self, from: &Self, lanes: u32) {
        blend(&mut self.low, &from.low, lanes);
        blend(&mut self.high, &from.high, lanes);
    }

    /// A bit for each lane whose low half passes a test.
    #[inline(always)]
    pub fn lanes_where(&self, test: impl Fn(u32) -> bool) -> u32 {
        (0..LANES).fold(0, |lanes, lane| lanes | u32::from(test(self.low[lane])) << lane)
    }

    #[inline(always)]
    pub fn true_lanes(&self) -> u32 {
        self.lanes_where(|predicate| predicate & 1 == 1)
    }

    pub fn counting_from(first: usize) -> Self {
        Self { low: from_fn(|lane| (first + lane) as u32), ..Self::default() }
    }
}

/// Copies the values of some lanes.
#[inline(always)]
pub fn blend(to: &mut [u32; LANES], from: &[u32; LANES], lanes: u32) {
    if lanes == u32::MAX {
        *to = *from;
        return;
    }
    for lane in 0..LANES {
        to[lane] ^= (to[lane] ^ from[lane]) & (lanes >> lane & 1).wrapping_neg();
    }
}
