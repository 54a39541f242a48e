//! The passes of the radix sort.

use std::ops::Range;

use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::structures::{Digit, Grid, Particle};
use crate::backend::cuda::vetting::vet;
use crate::backend::sizes::{DIGIT_BITS, SORT_TILE};
use crate::ground::space::lattice::Position;

/// A 65,536th of a cell is finer than a snapshot's single-precision positions.
const LEVELS_WITHIN_A_CELL: usize = 8;

/// What the kernel `pack` finds of the positions' x.
type Extent = Buffer<[u32; 4]>;

struct Sorter<'a> {
    device: &'a Device,
    particles: &'a mut Buffer<Particle>,
    spare: Buffer<Particle>,
    digit_counts: Buffer<u32>,
}

impl<'a> Sorter<'a> {
    fn new(device: &'a Device, particles: &'a mut Buffer<Particle>) -> Result<Self> {
        let spare = device.allocate(particles.len())?;
        let digit_counts = device.allocate(particles.len().div_ceil(SORT_TILE) << DIGIT_BITS)?;
        Ok(Self { device, particles, spare, digit_counts })
    }

    fn all_tiles(&self) -> Blocks {
        Blocks::tiling(self.particles.len(), SORT_TILE)
    }

    fn count(&self, grid: Grid, digit: Digit, first_tile: usize, tiles: Blocks) -> Result<()> {
        let count = self.particles.len();
        self.device.count_digits(tiles, grid, digit, self.particles, count, first_tile, &self.digit_counts)
    }

    fn scatter(&mut self, grid: Grid, digit: Digit) -> Result<()> {
        let (tiles, count) = (self.all_tiles(), self.particles.len());
        self.device.scan(&self.digit_counts)?;
        self.device.scatter_digits(tiles, grid, digit, self.particles, count, &self.digit_counts, &self.spare)?;
        std::mem::swap(self.particles, &mut self.spare);
        Ok(())
    }

    fn pass(&mut self, grid: Grid, digit: Digit) -> Result<()> {
        self.count(grid, digit, 0, self.all_tiles())?;
        self.scatter(grid, digit)
    }

    /// Takes in some whole tiles of the positions, and counts their first digits.
    fn pack(&self, positions: &Buffer<Position>, piece: Range<usize>, whole_box: Grid, extent: &Extent) -> Result<()> {
        let (first_tile, tiles) = (piece.start / SORT_TILE, Blocks::tiling(piece.len(), SORT_TILE));
        self.device.pack(tiles, positions, positions.len(), first_tile, self.particles, extent)?;
        self.count(whole_box, whole_box.digits()[0], first_tile, tiles)
    }

    /// Sorts what has been packed, and returns the grid that is fitted to it.
    fn finish(mut self, whole_box: Grid, extent: &Extent) -> Result<Grid> {
        self.scatter(whole_box, whole_box.digits()[0])?;
        let extent = self.device.read(extent, 0)?;
        vet(extent[0] >= !extent[1] && extent[2] >= !extent[3], "a slab that ends before it starts")?;
        let grid = whole_box.fitted(extent, self.particles.len().div_ceil(2));
        grid.digits().into_iter().skip(1).try_for_each(|digit| self.pass(grid, digit))?;
        Ok(grid)
    }
}

/// Returns the positions in input order, the grid fitted to them, and the sorted particles.
pub fn upload_by_cell(
    device: &Device,
    positions: &[Position],
    whole_box: Grid,
) -> Result<(Buffer<Position>, Grid, Buffer<Particle>)> {
    let (mut particles, extent) = (device.allocate(positions.len())?, device.zeros(1)?);
    let sorter = Sorter::new(device, &mut particles)?;
    let fill = |first: usize, chunk: &mut [Position]| chunk.copy_from_slice(&positions[first..][..chunk.len()]);
    let pack = |uploaded: &Buffer<Position>, piece| sorter.pack(uploaded, piece, whole_box, &extent);
    let uploaded = device.upload_in_pieces(positions.len(), fill, pack)?;
    Ok((uploaded, sorter.finish(whole_box, &extent)?, particles))
}

/// The same for positions that are on the device.
pub fn by_cell(device: &Device, positions: Buffer<Position>, whole_box: Grid) -> Result<(Grid, Buffer<Particle>)> {
    let (mut particles, extent) = (device.allocate(positions.len())?, device.zeros(1)?);
    let sorter = Sorter::new(device, &mut particles)?;
    sorter.pack(&positions, 0..positions.len(), whole_box, &extent)?;
    Ok((sorter.finish(whole_box, &extent)?, particles))
}

/// Leaves each cell's particles where they are as a whole, but with near ones next to each other.
///
/// The first digit of a finer grid orders the 64 parts of each cell of the one above. Its other two bits only repeat
/// part of the next pass.
pub fn within_cells(device: &Device, grid: Grid, particles: &mut Buffer<Particle>) -> Result<()> {
    let mut sorter = Sorter::new(device, particles)?;
    let finer: Vec<Grid> =
        std::iter::successors(grid.finer(), |grid| grid.finer()).take(LEVELS_WITHIN_A_CELL).collect();
    finer.into_iter().rev().try_for_each(|grid| sorter.pass(grid, grid.digits()[0]))?;
    grid.digits().into_iter().try_for_each(|digit| sorter.pass(grid, digit))
}
