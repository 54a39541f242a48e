//! Which cells a cell must look at, so that each pair is visited from exactly one of its two ends.

use bytemuck::Zeroable;

use super::grid::BRICK_SIDE;
use crate::backend::cuda::structures::{Grid, Visit};
use crate::backend::sizes::{BRICK_BITS, MOST_VISITS};

const CELLS: usize = 1 << BRICK_BITS;

fn coordinates(index: usize, side: i32) -> [i32; 3] {
    [side * side, side, 1].map(|stride| index as i32 / stride % side)
}

/// True for one of each two opposite offsets. A cell reaches towards one corner of its brick, and whichever corner
/// that is, this gives it three of the faces and edges that meet there. So all lanes have the same number of look-ups.
fn is_ours(offset: [i32; 3]) -> bool {
    match offset {
        [ahead, 0, 0] | [0, ahead, 0] | [0, 0, ahead] => ahead >= 0,
        [first, _, 0] | [0, first, _] | [_, 0, first] => first < 0,
        [x, y, z] => x * y * z > 0,
    }
}

/// The cells that share a face or an edge. With fewer or more, the two linking kernels together do more work.
pub fn adjacent() -> Vec<Visit> {
    table(|apart| apart.iter().map(|cells| cells * cells).sum::<u32>() <= 2)
}

/// Every cell that can hold a linked particle. These are at most two cells away, or up to four when the linking
/// length is so long that whole bricks fit the box badly.
pub fn within_reach(grid: Grid) -> Vec<Visit> {
    let gap = |cells: u32| cells.checked_sub(1).map_or(0, |between| u64::from(between) * grid.narrowest_cell() + 1);
    let squares: [u128; 8] = std::array::from_fn(|cells| u128::from(gap(cells as u32)).pow(2));
    table(|apart| apart.iter().map(|&cells| squares[cells as usize]).sum::<u128>() <= grid.limit_squared.into())
}

/// Laid out as `Stencil` in `kernels/neighbours.cuh`. Cells that need fewer visits than others have empty ones.
/// `wanted` is told how many cells apart a pair is along each axis.
fn table(wanted: impl Fn([u32; 3]) -> bool) -> Vec<Visit> {
    let side = BRICK_SIDE as i32;
    let places: [[i32; 3]; CELLS] = std::array::from_fn(|bit| coordinates(bit, side));
    let mut offsets: Vec<_> = (0..27).map(|index| coordinates(index, 3).map(|step| step - 1)).collect();
    offsets.retain(|&offset| is_ours(offset));
    assert_eq!(offsets.len(), MOST_VISITS);
    // Nearer bricks first, so that the lanes' visits of one round are of a like size.
    offsets.sort_by_key(|offset| offset.map(i32::abs).iter().sum::<i32>());

    let mut table = Vec::new();
    for (cell, here) in places.iter().enumerate() {
        let visit = |&offset: &[i32; 3]| {
            let apart = |other: usize| [0, 1, 2].map(|i| (offset[i] * side + places[other][i]).abs_diff(here[i]));
            let others = if offset == [0; 3] { cell + 1..CELLS } else { 0..CELLS };
            let cells = others.filter(|&other| wanted(apart(other))).fold(0, |cells, other| cells | 1 << other);
            let [x, y, z] = offset.map(|step| (step + 1) as u8);
            (cells != 0).then_some(Visit { cells, offset: [x, y, z, 0, 0, 0, 0, 0] })
        };
        for (round, visit) in offsets.iter().filter_map(visit).enumerate() {
            table.resize(table.len().max((round + 1) * CELLS), Visit::zeroed());
            table[round * CELLS + cell] = visit;
        }
    }
    table
}

#[test]
fn the_usual_stencil_visits_each_of_the_124_neighbours_from_one_end() {
    let stencil = within_reach(Grid::new(crate::ground::space::lattice::Linking::new(0.2, 100.0)));
    assert_eq!(stencil.len(), 5 * 64);
    let pairs: u32 = stencil.iter().map(|visit| visit.cells.count_ones()).sum();
    assert_eq!(pairs, 64 * 124 / 2);
}
