//! Sums over a candidate's members, in an order that threads, vectors and `kernels/crew.cuh` can all keep.
//!
//! The members are cut into parts of [`SUM_PART`], whose totals are added in order. Within a part, the terms go to
//! [`SUM_LANES`] lanes in turn.

use crate::backend::cpu::vectors::LANES;
use crate::backend::sizes::{SUM_LANES, SUM_PART};
use crate::ground::algorithms::parts::added;

/// The sums of one part.
pub struct LaneSums<const N: usize>([[f64; SUM_LANES]; N]);

impl<const N: usize> LaneSums<N> {
    pub const ZERO: Self = Self([[0.0; SUM_LANES]; N]);

    /// `terms` gives those of one lane of the next block of members.
    #[inline(always)]
    pub fn add_block(&mut self, terms: impl Fn(usize) -> [f64; N]) {
        let mut columns = [[0.0; LANES]; N];
        for lane in 0..LANES {
            columns.iter_mut().zip(terms(lane)).for_each(|(column, term)| column[lane] = term);
        }
        for (sums, column) in self.0.iter_mut().zip(&columns) {
            for &terms in column.as_chunks().0 {
                *sums = added(*sums, terms);
            }
        }
    }

    pub fn totals(&self) -> [f64; N] {
        self.0.map(|[a, b, c, d, e, f, g, h]| ((a + e) + (c + g)) + ((b + f) + (d + h)))
    }
}

/// The sums of `terms` of the numbers below `count`, which it is asked for in order.
#[inline(always)]
pub fn add_in_order<const N: usize>(count: usize, mut terms: impl FnMut(usize) -> [f64; N]) -> [f64; N] {
    let of_part = |first: usize| {
        let mut sums = LaneSums::<N>::ZERO;
        for index in first..count.min(first + SUM_PART) {
            sums.0.iter_mut().zip(terms(index)).for_each(|(lanes, term)| lanes[index % SUM_LANES] += term);
        }
        sums.totals()
    };
    (0..count).step_by(SUM_PART).map(of_part).fold([0.0; N], added)
}
