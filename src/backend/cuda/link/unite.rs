//! Unites the cells, and labels the particles.

use super::bin::{Cells, Index};
use super::{sort, stencil};
use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::kernels::{Blocks, Stencil};
use crate::backend::cuda::structures::{Crowding, Pair};
use crate::backend::cuda::vetting::vet;
use crate::backend::sizes::{BLOCK, LEAF};

/// As in [`crate::backend::Groups`], but still on the device.
pub struct Labels {
    pub labels: Buffer<u32>,
    pub bound: u32,
}

/// `crowded_room` is the length of the list of crowded pairs. Any gives the same groups.
pub fn link(device: &Device, cells: Cells, index: Index, crowded_room: usize) -> Result<Labels> {
    // Enough to fill any device, but not a huge cell's worth for each of many small pairs.
    const CROWDED_BLOCKS: usize = 1 << 15;
    link_in_blocks(device, cells, index, crowded_room, CROWDED_BLOCKS)
}

/// The crowded pairs share about `blocks` blocks. Any number gives the same groups.
pub fn link_in_blocks(
    device: &Device,
    mut cells: Cells,
    index: Index,
    crowded_room: usize,
    blocks: usize,
) -> Result<Labels> {
    let roots = device.allocate(cells.parents.len())?;
    let (crowded, crowded_count) = link_neighbours(device, &cells, index, &roots, crowded_room)?;
    // This frees the index, to make room for what follows.
    device.finish()?;
    if crowded_count > 0 {
        link_crowded(device, &mut cells, &crowded, crowded_count, blocks)?;
        device.finish()?;
    }
    label(device, &cells, &roots)
}

/// Returns the pairs of cells that it has left undecided, and their number.
fn link_neighbours(
    device: &Device,
    cells: &Cells,
    index: Index,
    roots: &Buffer<u32>,
    room: usize,
) -> Result<(Buffer<Pair>, usize)> {
    let (grid, parents, indexed) = (cells.grid, &cells.parents, cells.with(&index));
    let blocks = Blocks::one_thread_each(parents.len());

    let adjacent = device.table("adjacent", &stencil::adjacent())?;
    device.link_adjacent(blocks, grid, indexed, Stencil(&adjacent.1), parents)?;
    device.find_roots(blocks, parents, parents.len(), roots)?;

    let within_reach = device.table("within reach", &stencil::within_reach(grid))?;
    let (crowded, found) = (device.allocate(room)?, device.zeros(1)?);
    device.link_all(blocks, grid, indexed, Stencil(&within_reach.1), parents, roots, &crowded, room, &found)?;
    Ok((crowded, device.read(&found, 0)?.min(room as u64) as usize))
}

fn link_crowded(
    device: &Device,
    cells: &mut Cells,
    pairs: &Buffer<Pair>,
    pair_count: usize,
    most_blocks: usize,
) -> Result<()> {
    let Cells { grid, particles, starts, parents, .. } = cells;
    let (open_pairs, totals) = (device.allocate(pair_count)?, device.zeros(1)?);
    let blocks = Blocks::one_thread_each(pair_count);
    device.sift_crowded(blocks, pairs, pair_count, starts, parents, &open_pairs, &totals)?;
    let Crowding { pairs: pair_count, largest_cell } = device.read(&totals, 0)?;
    vet(pair_count as usize <= open_pairs.len(), "more crowded cells than there are")?;
    if pair_count == 0 {
        return Ok(());
    }
    sort::within_cells(device, *grid, particles)?;
    // This frees the sort's spare array, to make room for the tree.
    device.finish()?;

    let leaves = particles.len().div_ceil(LEAF).next_power_of_two();
    let tree = device.allocate(2 * leaves)?;
    device.bound_leaves(Blocks::one_thread_each(leaves), particles, particles.len(), leaves, &tree)?;
    for width in (0..leaves.ilog2()).rev().map(|level| 1 << level) {
        device.bound_level(Blocks::one_thread_each(width), particles, particles.len(), leaves, &tree, width)?;
    }
    let shares = (largest_cell as usize).div_ceil(BLOCK).min(most_blocks / pair_count as usize).max(1);
    let blocks = Blocks([pair_count as usize, shares]);
    device.link_crowded(blocks, *grid, particles, starts, &tree, leaves, &open_pairs, parents)
}

fn label(device: &Device, cells: &Cells, roots: &Buffer<u32>) -> Result<Labels> {
    let Cells { particles, heads, cells_before, starts, parents, .. } = cells;
    let (count, cell_count) = (particles.len(), parents.len());
    let (groups_before, labels) = (device.counters(cell_count)?, device.allocate(count)?);
    device.mark_groups(Blocks::one_thread_each(cell_count), parents, cell_count, starts, roots, &groups_before)?;
    device.scan(&groups_before)?;
    let blocks = Blocks::one_thread_each(count);
    device.write_labels(blocks, particles, count, heads, cells_before, roots, &groups_before, &labels)?;
    let bound = device.read(&groups_before, cell_count)?;
    vet(bound as usize <= count / 2, "more groups than there can be")?;
    Ok(Labels { labels, bound })
}
