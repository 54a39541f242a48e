//! Questions about the mass around a point, and their answers.
//!
//! A distance here is the bits of [`rounded_distance_squared`](crate::ground::space::lattice), which sort as its
//! values do and cut into bins that are almost even in log r. A weight is a mass as an integer, so sums are exact.

use bytemuck::{Pod, Zeroable};

/// The distances from `inner` to before `outer` about a centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Shell {
    pub centre: crate::ground::space::lattice::Position,
    pub inner: u32,
    pub outer: u32,
    /// A bin is 2^`shift` distances wide, but for the last. With [`Shell::LISTED`] there are no bins.
    pub shift: u32,
}

impl Shell {
    /// Asks for each particle of the shell.
    pub const LISTED: u32 = 32;

    pub fn is_listed(&self) -> bool {
        self.shift == Self::LISTED
    }

    /// Its share of [`Survey::weights`].
    pub fn slots(&self) -> usize {
        1 + if self.is_listed() { 0 } else { (self.outer - self.inner).div_ceil(1 << self.shift) as usize }
    }

    /// Where each shell's slots start, and their total.
    pub fn first_slots(shells: &[Self]) -> Vec<usize> {
        crate::ground::algorithms::buckets::starts(shells.iter().map(Self::slots))
    }
}

/// A particle in a listed shell.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Sighting {
    pub shell: u32,
    pub distance: u32,
    pub mass: f32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Survey {
    /// For each shell, the weight inside it and then that in each of its bins.
    pub weights: Vec<u64>,
    /// In no particular order.
    pub sightings: Vec<Sighting>,
}

/// `scale` is a power of two, so the product is exact. The conversion truncates.
#[inline(always)]
pub fn weight(mass: f32, scale: f32) -> u64 {
    (mass * scale) as i64 as u64
}
