//! Chooses the grid of cells, the digits of its sort key, and the directory that finds its bricks.

use bytemuck::Zeroable;

use crate::backend::cuda::structures::{Digit, Grid};
use crate::backend::sizes::{BRICK_BITS, DIGIT_BITS, PAGE_SLOTS};
use crate::ground::space::lattice::Linking;

/// Cells along an edge of a brick.
pub const BRICK_SIDE: u32 = 1 << (BRICK_BITS / 3);

/// The bits needed for numbers below `count`.
fn bits_for(count: u64) -> u32 {
    count.next_power_of_two().ilog2()
}

impl Grid {
    /// The coarsest grid over the whole box in which the particles of a cell all link. It has no directory yet.
    pub fn new(linking: Linking) -> Self {
        let side = (1u64 << 32).div_ceil(u64::from(linking.clique_side()) * u64::from(BRICK_SIDE)) as u32;
        Self { limit_squared: linking.limit_squared, side, depth: side, ..Self::zeroed() }
    }

    /// Keeps only the layers that hold particles, given the `extent` that the kernel `pack` found, and sizes the
    /// directory to at most `pages`. The first digit of the key stays the same.
    pub fn fitted(mut self, extent: [u32; 4], pages: usize) -> Self {
        let [high, low, moved_high, moved_low] = [extent[0], !extent[1], extent[2], !extent[3]];
        let (width, start) = (high - low, low).min((moved_high - moved_low, moved_low ^ 1 << 31));
        let layer = |x: u64| ((x * u64::from(self.side)) >> 32) as u32;
        let (first, last) = (layer(start.into()), layer(u64::from(start) + u64::from(width)));
        (self.first_x, self.depth) = (first, self.side.min(last - first + 1));

        let slots = (pages as u64 * PAGE_SLOTS as u64).min(1 << 32);
        let shift_to_fit = |count: u64, room: u64| (0..).find(|shift| (count - 1) >> shift < room).unwrap();
        self.row_shift = shift_to_fit(self.rows(), slots);
        self.z_shift = shift_to_fit(self.side.into(), (slots / self.rows()).max(1));
        self.row_slots = ((self.side - 1) >> self.z_shift) + 1;
        self
    }

    /// The grid over the whole box whose bricks are this one's cells, unless its cells would be smaller than a step.
    pub fn finer(self) -> Option<Self> {
        let side = self.side.checked_mul(BRICK_SIDE).filter(|&side| side <= 1 << 30)?;
        Some(Self { side, depth: side, first_x: 0, ..self })
    }

    fn rows(self) -> u64 {
        u64::from(self.depth) * u64::from(self.side)
    }

    pub fn pages(self) -> usize {
        ((((self.rows() - 1) >> self.row_shift) as usize + 1) * self.row_slots as usize).div_ceil(PAGE_SLOTS)
    }

    /// In steps. Some cells are one step wider.
    pub fn narrowest_cell(self) -> u64 {
        (1 << 32) / (u64::from(self.side) * u64::from(BRICK_SIDE))
    }

    /// The digits of the sort key, least significant first. The first has no bit of the row.
    pub fn digits(self) -> Vec<Digit> {
        let low_bits = (bits_for(self.side.into()) + BRICK_BITS as u32).max(DIGIT_BITS as u32);
        let digit = |shift: u32| Digit {
            low_right: shift.min(low_bits),
            row_left: low_bits.saturating_sub(shift).min(DIGIT_BITS as u32),
            row_right: shift.saturating_sub(low_bits),
        };
        (0..low_bits + bits_for(self.rows())).step_by(DIGIT_BITS).map(digit).collect()
    }
}

#[test]
fn a_thin_slab_across_the_edge_of_the_box_keeps_only_its_layers() {
    // Cells of 2²⁰ steps, so 1024 layers of 2²² steps.
    let grid = Grid::new(Linking { limit_squared: 3 * ((1u64 << 20) - 1).pow(2) });
    let (first, last) = (0u32.wrapping_sub(3 << 22), (5 << 22) - 1);
    let fitted = grid.fitted([u32::MAX, !0, last ^ 1 << 31, !(first ^ 1 << 31)], 1 << 15);
    assert_eq!((fitted.side, fitted.first_x, fitted.depth, fitted.pages()), (1024, 1021, 8, 1 << 15));
    assert_eq!((grid.digits().len(), fitted.digits().len()), (5, 4));
}
