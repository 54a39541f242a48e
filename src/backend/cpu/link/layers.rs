//! A pencil's particles, sorted into layers along z that are at least a linking length thick, and by y within a layer.

use std::mem::replace;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::grid::Grid;
use super::lanes::{LANES, Lanes, Points, Vector};
use super::scratch::{Scratch, at_least, zeros};
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// Marks the entry of a particle that belongs to another pencil.
pub const OVERLAPS: u32 = 1 << 31;

/// A layer is cut along y into a row for every so many of its particles, which have no order within a row.
const ROW_POPULATION: u32 = 4;

/// A position and an entry.
type Item = [u32; 4];

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Block {
    pub points: Points,
    /// Each particle's index in the slab, perhaps with [`OVERLAPS`].
    entries: Vector,
}

#[derive(Default)]
pub struct Layers {
    pub len: usize,
    pub corner: Position,
    /// The lanes past the last particle hold left-overs.
    pub blocks: Vec<Block>,
    count: usize,
    /// Stretches the pencil's width towards 2³².
    y_scale: u32,
    /// The first row of each layer, and one more.
    first_rows: Vec<u32>,
    /// The first particle of each row, and two more.
    row_starts: Vec<u32>,
}

/// Which of `parts` equal parts of 2³² holds `value`.
#[inline(always)]
fn part(value: u32, parts: usize) -> usize {
    ((u64::from(value) * parts as u64) >> 32) as usize
}

#[inline(always)]
fn row(first_rows: &[u32], layer: usize, scaled_y: u32) -> usize {
    let (first, end) = (first_rows[layer] as usize, first_rows[layer + 1] as usize);
    first + part(scaled_y, end - first)
}

impl Layers {
    /// Gathers and sorts the particles of pencil `index`, which are its own and then those that overlap it.
    #[inline(always)]
    pub fn load(
        &mut self,
        lanes: impl Lanes,
        grid: &Grid,
        index: usize,
        parts: [&[u32]; 4],
        positions: &[Position],
        scratch: &mut Scratch,
    ) {
        self.len = parts.iter().map(|part| part.len()).sum();
        self.corner = grid.corner(index);
        self.count = self.len.min((u32::MAX / grid.reach.max(1)) as usize);
        self.y_scale = u32::MAX / grid.width;
        let (items, rows) = scratch.arrays(self.len);
        self.gather(parts, positions, items);
        self.count_rows(items, rows);
        self.place(items, rows);
        for block in &mut self.blocks[..self.len.div_ceil(LANES)] {
            *block = bytemuck::cast(lanes.transposed(bytemuck::cast(*block)));
        }
    }

    /// Leaves each layer's population in `first_rows`.
    #[inline(never)]
    fn gather(&mut self, parts: [&[u32]; 4], positions: &[Position], mut items: &mut [Item]) {
        const AHEAD: usize = 24;
        let populations = &mut zeros(&mut self.first_rows, self.count + 1)[..self.count];
        for (particles, flag) in parts.into_iter().zip([0, OVERLAPS, OVERLAPS, OVERLAPS]) {
            let items = items.split_off_mut(..particles.len()).expect("the parts make up the length");
            for (place, (item, &particle)) in items.iter_mut().zip(particles).enumerate() {
                if let Some(&ahead) = particles.get(place + AHEAD) {
                    memory::prefetch(positions, ahead as usize);
                }
                let [x, y, z] = positions[particle as usize];
                *item = [x, y, z, particle | flag];
                populations[part(z, populations.len())] += 1;
            }
        }
    }

    /// Leaves each row's start in the place of the next row's, which it becomes when the row is filled.
    #[inline(never)]
    fn count_rows(&mut self, items: &[Item], rows: &mut [u32]) {
        let first_rows = &mut self.first_rows[..];
        let row_count = first_rows.iter_mut().fold(0, |first, slot| first + 1 + replace(slot, first) / ROW_POPULATION);
        let starts = &mut zeros(&mut self.row_starts, row_count as usize + 1)[1..];
        let (bottom, scale, layers) = (self.corner[1], self.y_scale, self.count);
        for (key, &[_, y, z, _]) in rows.iter_mut().zip(items) {
            let row = row(first_rows, part(z, layers), y.wrapping_sub(bottom) * scale);
            *key = row as u32;
            starts[row] += 1;
        }
        starts.iter_mut().fold(0, |start, slot| start + replace(slot, start));
    }

    /// Writes whole items into the blocks, which takes one store each. They are still to be parted into fields.
    #[inline(never)]
    fn place(&mut self, items: &[Item], rows: &[u32]) {
        let sorted: &mut [Item] = bytemuck::cast_slice_mut(at_least(&mut self.blocks, self.len.div_ceil(LANES)));
        let cursors = &mut self.row_starts[1..];
        for (&row, &item) in rows.iter().zip(items) {
            let place = cursors[row as usize];
            cursors[row as usize] = place + 1;
            sorted[place as usize] = item;
        }
    }

    #[inline(always)]
    pub fn position(&self, item: usize) -> Position {
        self.blocks[item / LANES].points.get(item)
    }

    #[inline(always)]
    pub fn entry(&self, item: usize) -> u32 {
        self.blocks[item / LANES].entries.0[item % LANES]
    }

    #[inline(always)]
    pub fn layer_of(&self, item: usize) -> usize {
        part(self.position(item)[2], self.count)
    }

    pub fn top(&self) -> usize {
        self.count - 1
    }

    /// In steps, rounded up.
    pub fn thickness(&self) -> u64 {
        (1u64 << 32).div_ceil(self.count as u64)
    }

    /// The first particle of a layer, or the end for the layer above the top.
    #[inline(always)]
    pub fn start(&self, layer: usize) -> usize {
        self.row_starts[self.first_rows[layer] as usize] as usize
    }

    /// Encloses the particles of a layer whose y is from `low` to `high` above the corner's.
    #[inline(always)]
    pub fn between(&self, layer: usize, low: u32, high: u32) -> Range<usize> {
        let row = |y: u32| row(&self.first_rows, layer, y.saturating_mul(self.y_scale));
        self.row_starts[row(low)] as usize..self.row_starts[row(high) + 1] as usize
    }
}
