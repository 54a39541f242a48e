//! Uploads positions, sorts them by cell, and lists the occupied cells and bricks.

use super::sort;
use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::structures::{Brick, Grid, Heads, IndexedCells, Particle};
use crate::backend::cuda::vetting::vet;
use crate::backend::sizes::WARP;
use crate::ground::space::lattice::{Linking, Position};

/// The sorted particles, and the cells that they fall in.
pub struct Cells {
    pub grid: Grid,
    pub particles: Buffer<Particle>,
    pub heads: Buffer<Heads>,
    /// The cells that start before each run of 32 particles.
    pub cells_before: Buffer<u32>,
    pub starts: Buffer<u32>,
    /// The union-find forest, in which each cell starts as its own root.
    pub parents: Buffer<u32>,
}

/// What finds a cell's neighbours.
pub struct Index {
    pub bricks: Buffer<Brick>,
    pub used_slots: Buffer<u32>,
    pub page_starts: Buffer<u32>,
}

impl Cells {
    pub fn with(&self, index: &Index) -> IndexedCells {
        IndexedCells {
            particles: *self.particles.address(),
            starts: *self.starts.address(),
            bricks: *index.bricks.address(),
            used_slots: *index.used_slots.address(),
            page_starts: *index.page_starts.address(),
            count: self.parents.len() as u64,
        }
    }
}

/// For at least one position. The first buffer has the positions in input order.
pub fn bin(device: &Device, positions: &[Position], linking: Linking) -> Result<(Buffer<Position>, Cells, Index)> {
    let (uploaded, grid, particles) = sort::upload_by_cell(device, positions, Grid::new(linking))?;
    let (cells, index) = list_cells(device, grid, particles)?;
    device.finish()?;
    Ok((uploaded, cells, index))
}

/// The same for positions that are on the device, and not needed again.
pub fn bin_resident(device: &Device, positions: Buffer<Position>, linking: Linking) -> Result<(Cells, Index)> {
    let (grid, particles) = sort::by_cell(device, positions, Grid::new(linking))?;
    let listed = list_cells(device, grid, particles)?;
    device.finish().map(|()| listed)
}

fn list_cells(device: &Device, grid: Grid, particles: Buffer<Particle>) -> Result<(Cells, Index)> {
    let count = particles.len();
    let (blocks, warps) = (Blocks::one_thread_each(count), count.div_ceil(WARP));
    let (heads, cells_before, bricks_before) =
        (device.allocate(warps)?, device.counters(warps)?, device.counters(warps)?);
    device.find_heads(blocks, grid, &particles, count, &heads, &cells_before, &bricks_before)?;
    device.scan(&cells_before)?;
    device.scan(&bricks_before)?;
    let (cell_count, brick_count) = (device.read(&cells_before, warps)?, device.read(&bricks_before, warps)?);
    vet((1..=cell_count).contains(&brick_count) && cell_count as usize <= count, "an impossible number of cells")?;
    // This frees the sort's spare array, to make room for the bricks.
    device.finish()?;

    let (starts, parents) = (device.allocate(cell_count as usize + 1)?, device.allocate(cell_count as usize)?);
    let bricks = device.zeros(brick_count as usize)?;
    let (used_slots, page_starts) = (device.zeros(grid.pages())?, device.counters(grid.pages())?);
    device.list_cells(
        blocks,
        grid,
        &particles,
        count,
        &heads,
        &cells_before,
        &bricks_before,
        &starts,
        &parents,
        &bricks,
        &used_slots,
        &page_starts,
    )?;
    device.scan(&page_starts)?;
    Ok((Cells { grid, particles, heads, cells_before, starts, parents }, Index { bricks, used_slots, page_starts }))
}
