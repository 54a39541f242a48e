//! The pencils: a square grid in x and y, over the part of the box that has particles.

use std::ops::Range;

use rayon::prelude::*;

use crate::ground::space::lattice::{Linking, Position, STEPS};

/// Particles per linking length along a pencil of mean density. Wider pencils overlap less but test more pairs.
const LINE_DENSITY: f64 = 0.8;

/// Keeps the cost of a pencil small beside that of its particles.
const LEAST_MEAN_POPULATION: f64 = 128.0;

#[derive(Clone, Copy)]
pub struct Grid {
    pub linking: Linking,
    pub reach: u32,
    /// No particle of a pencil is as far as this from its corner, in x or y, unless one pencil holds all.
    pub width: u32,
    /// Pencils across the whole box.
    side: u64,
    /// Pencils along x that can have particles, from `x_origin` on.
    planes: usize,
    x_origin: u32,
}

impl Grid {
    pub fn new(positions: &[Position], linking: Linking) -> Self {
        let reach = linking.reach();
        let (x_origin, extent) = occupied_arc(positions, reach);
        let lengths = STEPS / f64::from(reach.max(1));
        let in_full_box = positions.len() as f64 * STEPS / (f64::from(extent) + 1.0);
        let width = ((LINE_DENSITY * lengths.powi(3) / in_full_box).sqrt() - 1.0).clamp(4.0, 16.0);
        let side = (lengths / width).min((in_full_box / LEAST_MEAN_POPULATION).sqrt()).min(positions.len() as f64);
        let side = if lengths < 8.0 { 1 } else { (side as u64).max(2) };
        let planes = ((u64::from(extent) * side) >> 32) as usize + 1;
        let width = (u32::MAX / side as u32).saturating_add(reach).saturating_add(2);
        Self { linking, reach, width, side, planes, x_origin }
    }

    pub fn pencils(&self) -> usize {
        self.planes * self.side as usize
    }

    /// Whether the box is so few linking lengths across that one pencil holds all of it.
    pub fn is_single(&self) -> bool {
        self.side == 1
    }

    /// Each pencil has four bins, by which of its lower neighbours a particle is within reach of: neither, that in x,
    /// both, and that in y. What one neighbour needs is then consecutive.
    pub fn bins(&self) -> usize {
        4 * self.pencils()
    }

    #[inline(always)]
    pub fn find_bins(self, positions: &[Position], bins: &mut [u32]) {
        for (bin, &position) in bins.iter_mut().zip(positions) {
            *bin = self.bin_of(position);
        }
    }

    #[inline(always)]
    fn bin_of(&self, [x, y, _]: Position) -> u32 {
        // In 32 bits where they are enough, which vectors do twice as fast.
        let side = self.side as u32;
        let margin = (u64::from(self.reach) * self.side).min(u32::MAX.into()) as u32;
        let strip = |coordinate: u32| ((u64::from(coordinate) * u64::from(side)) >> 32) as u32;
        let is_near = |coordinate: u32| u32::from(coordinate.wrapping_mul(side) < margin);
        let x = x.wrapping_sub(self.x_origin);
        4 * (strip(x) * side + strip(y)) + (is_near(x) ^ (3 * is_near(y)))
    }

    /// The bins with a pencil's own particles, then those of its upper neighbours' that are within reach of it. Any
    /// two particles that link then share a pencil.
    pub fn bins_of(&self, pencil: usize) -> [Range<usize>; 4] {
        let side = self.side as usize;
        let (plane, column) = (pencil / side, pencil % side);
        let bins = |plane: usize, column: usize, kinds: Range<usize>| {
            let first = 4 * (plane % side * side + column % side);
            if side > 1 && first < self.bins() { first + kinds.start..first + kinds.end } else { 0..0 }
        };
        let own = 4 * pencil..4 * pencil + 4;
        [own, bins(plane + 1, column, 1..3), bins(plane + 1, column + 1, 2..3), bins(plane, column + 1, 2..4)]
    }

    /// A point at or just below the pencil's corner, from which its particles are reached without wrapping.
    pub fn corner(&self, pencil: usize) -> Position {
        let edge = |strip: u64| ((strip << 32) / self.side) as u32;
        [edge(pencil as u64 / self.side).wrapping_add(self.x_origin), edge(pencil as u64 % self.side), 0]
    }
}

/// The start and the length, less one, of an arc of x that covers the particles and `reach` below them.
fn occupied_arc(positions: &[Position], reach: u32) -> (u32, u32) {
    let Some(&[reference, ..]) = positions.first() else { return (0, u32::MAX) };
    let widen = |(low, high): (i32, i32), position: &Position| {
        let x = position[0].wrapping_sub(reference) as i32;
        (low.min(x), high.max(x))
    };
    // A sample usually shows that the box is full, which saves a pass.
    let (low, high) = positions.iter().step_by(positions.len() / 64 + 1).fold((0, 0), widen);
    if high.abs_diff(low) > 1 << 31 {
        return (0, u32::MAX);
    }
    let chunks = positions.par_chunks(1 << 14).map(|chunk| chunk.iter().fold((0, 0), widen));
    let (low, high) = chunks.reduce(|| (0, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
    (reference.wrapping_add_signed(low).wrapping_sub(reach), high.abs_diff(low).saturating_add(reach))
}
