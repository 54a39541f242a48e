//! Sorts records within sets: cuts the sets into the tiles of `kernels/merge_sort.cuh`, and launches its passes.

use std::cmp::Reverse;

use super::driver::{Buffer, Device};
use super::kernels::Blocks;
use super::structures::{Members, Record, Tile};
use crate::Result;
use crate::backend::sizes::MERGE_TILE;

/// The tiles of some sets. It serves for any number of sorts.
pub struct Tiling {
    /// Those of the largest sets come first, so that each pass takes the first few.
    tiles: Buffer<Tile>,
    merged_in_pass: Vec<usize>,
}

/// Small sets share a tile, as many as fit, and a large one has several to itself.
fn tiles_of(starts: &[usize]) -> Vec<Tile> {
    let mut tiles: Vec<Tile> = Vec::new();
    for set in starts.windows(2).filter(|set| set[1] > set[0]) {
        let (set_start, set_size) = ((set[0] - starts[0]) as u32, (set[1] - set[0]) as u32);
        match tiles.last_mut() {
            Some(last) if (last.set_size + set_size) as usize <= MERGE_TILE => {
                last.count += set_size;
                last.set_size += set_size;
            }
            _ => tiles.extend((0..set_size).step_by(MERGE_TILE).map(|done| {
                let count = (set_size - done).min(MERGE_TILE as u32);
                Tile { first: set_start + done, count, set_start, set_size }
            })),
        }
    }
    tiles.sort_by_key(|tile| Reverse(tile.set_size));
    tiles
}

impl Tiling {
    /// Set `s` has the records from `starts[s]` to before `starts[s + 1]`, counted from `starts[0]`.
    pub fn new(device: &Device, starts: &[usize]) -> Result<Self> {
        let tiles = tiles_of(starts);
        let merged_in = |pass| tiles.partition_point(|tile| tile.set_size as usize > MERGE_TILE << pass);
        let merged_in_pass = (0..).map(merged_in).take_while(|&count| count > 0).collect();
        Ok(Self { tiles: device.upload(&tiles)?, merged_in_pass })
    }

    /// Sorts the first array, with the second as room. The records' `set` must not fall from one set to the next.
    pub fn sort(&self, device: &Device, order: Members, [records, spare]: &[Buffer<Record>; 2]) -> Result<()> {
        device.sort_tiles(Blocks([self.tiles.len(), 1]), &self.tiles, order, records, spare)?;
        for (pass, &count) in self.merged_in_pass.iter().enumerate() {
            device.merge_tiles(Blocks([count, 1]), &self.tiles, order, pass, records, spare)?;
        }
        Ok(())
    }
}
