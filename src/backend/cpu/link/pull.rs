//! The sweep's inner loop: a block of particles, one in each lane, against one earlier particle at a time.
//!
//! It finds |a - b|² as |a|² + |b|² - 2 a·b in single precision, about a nearby origin. Only pairs that link by more
//! than the rounding are acted on, and near misses are reported, so the instruction set cannot change the answer.

use std::ops::Range;

use super::grid::Grid;
use super::lanes::{LANES, Lanes, Points, Vector};
use crate::ground::space::lattice::Position;

/// The sign of a distance's excess over the limit, which is carried over to a root to say that it is linked.
const LINKED: u32 = 1 << 31;

/// The roundings of one test add up to less than 32 × 2⁻²⁴ of the limit plus the largest squared length.
const ROUNDING: f32 = 1.0 / (1 << 18) as f32;

#[derive(Clone, Copy)]
pub struct Frame {
    origin: Position,
    /// The squared distance below which a pair is sure to link.
    sure: f32,
    /// A pair that exceeds it by more than this is sure not to.
    doubt: f32,
}

impl Frame {
    /// For the particles of a pencil whose z is among `heights`.
    #[inline(always)]
    pub fn new(grid: &Grid, [x, y, _]: Position, heights: Range<u64>) -> Self {
        let half_width = grid.width.div_ceil(2);
        let half_height = (heights.end.min(u32::MAX.into()) - heights.start).div_ceil(2) as u32;
        let origin = [x.wrapping_add(half_width), y.wrapping_add(half_width), heights.start as u32 + half_height];
        let limit = grid.linking.limit_squared as f32;
        let error = ROUNDING * (2.0 * (half_width as f32).powi(2) + (half_height as f32).powi(2) + limit);
        Self { origin, sure: limit - error, doubt: 2.0 * error }
    }
}

/// Points in a frame, and their squared lengths.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Local {
    axes: [[f32; LANES]; 3],
    squares: [f32; LANES],
}

impl Local {
    #[inline(always)]
    fn new<L: Lanes>(points: &Points, origin: Position) -> Self {
        let mut local = Self { axes: [[0.0; LANES]; 3], squares: [0.0; LANES] };
        for lane in 0..LANES {
            let offset = |axis: usize| points.0[axis].0[lane].wrapping_sub(origin[axis]) as i32 as f32;
            let (x, y, z) = (offset(0), offset(1), offset(2));
            (local.axes[0][lane], local.axes[1][lane], local.axes[2][lane]) = (x, y, z);
            local.squares[lane] = L::mul_add(z, z, L::mul_add(y, y, x * x));
        }
        local
    }
}

pub struct Pull<L> {
    lanes: L,
    frame: Frame,
    own: Local,
    /// -2a, and |a|² less the limit.
    terms: Local,
    /// The least and the greatest of the roots that each lane links to, with [`LINKED`].
    least: [u32; LANES],
    greatest: [u32; LANES],
    /// The bits of each lane's smallest excess that is not negative.
    nearest_miss: [u32; LANES],
}

impl<L: Lanes> Pull<L> {
    /// Each point starts with its own number for a root.
    #[inline(always)]
    pub fn new(lanes: L, frame: Frame, points: &Points, Vector(mut least): Vector) -> Self {
        let own = Local::new::<L>(points, frame.origin);
        let mut terms = own;
        terms.axes.as_flattened_mut().iter_mut().for_each(|offset| *offset *= -2.0);
        terms.squares.iter_mut().for_each(|square| *square -= frame.sure);
        least.iter_mut().for_each(|item| *item |= LINKED);
        Self { lanes, frame, own, terms, least, greatest: [0; LANES], nearest_miss: [u32::MAX; LANES] }
    }

    #[inline(always)]
    pub fn try_earlier(&mut self, points: &Points, roots: &Vector, wanted: impl Iterator<Item = usize>) {
        let others = Local::new::<L>(points, self.frame.origin);
        for other in wanted {
            self.try_one(&others, other % LANES, &[roots.0[other % LANES]; LANES], &[0; LANES]);
        }
    }

    /// The lanes whose least root so far is not this one.
    #[inline(always)]
    pub fn outside(&self, root: u32) -> u32 {
        self.lanes.other_than(&self.least, root | LINKED)
    }

    /// Tries the block against itself.
    #[inline(always)]
    pub fn try_own(&mut self) {
        /// A window on this keeps a particle from itself and from those before it.
        const BARRED: [[u32; LANES]; 2] = [[LINKED; LANES], [0; LANES]];
        let own = self.own;
        for other in 0..LANES - 1 {
            let barred = BARRED.as_flattened()[LANES - 1 - other..].first_chunk().expect("half of the table is left");
            let mut root = self.lanes.spread(self.least, other);
            root.iter_mut().for_each(|root| *root &= !LINKED);
            self.try_one(&own, other, &root, barred);
        }
    }

    /// Writes the block's parents. Returns the lanes with a second root or a near miss.
    #[inline(always)]
    pub fn finish(self, parents: &mut Vector) -> u32 {
        let mut in_doubt = [0; LANES];
        for (lane, least) in self.least.into_iter().enumerate() {
            parents.0[lane] = least & !LINKED;
            let is_near_miss = self.nearest_miss[lane] <= self.frame.doubt.to_bits();
            in_doubt[lane] = u32::from(is_near_miss) | self.greatest[lane].saturating_sub(least);
        }
        self.lanes.other_than(&in_doubt, 0)
    }

    /// The lanes in which `barred` is [`LINKED`] take no notice.
    #[inline(always)]
    fn try_one(&mut self, others: &Local, other: usize, root: &[u32; LANES], barred: &[u32; LANES]) {
        let (x, y, z) = (others.axes[0][other], others.axes[1][other], others.axes[2][other]);
        let Local { axes, squares } = &self.terms;
        for lane in 0..LANES {
            let mut excess = squares[lane] + others.squares[other];
            excess = L::mul_add(axes[0][lane], x, excess);
            excess = L::mul_add(axes[1][lane], y, excess);
            let excess = L::mul_add(axes[2][lane], z, excess).to_bits();
            // With its top bit set, a linked root is below the others if signed, and above them if not.
            let marked = excess & (LINKED ^ barred[lane]) | root[lane];
            self.least[lane] = (self.least[lane] as i32).min(marked as i32) as u32;
            self.greatest[lane] = self.greatest[lane].max(marked);
            self.nearest_miss[lane] = self.nearest_miss[lane].min(excess | barred[lane]);
        }
    }
}
